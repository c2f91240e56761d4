"""The ICES sequence again and again, with one choice changed at a time."""

from collections.abc import Iterator
from typing import Any

from refpts_cli.analysis.inputs.dependencies import EQSIM
from refpts_cli.analysis.inputs.given_rows import Entry
from refpts_cli.analysis.inputs.precedence import UsageLog
from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.errors import RefptsError
from refpts_cli.results.rows import Table
from refpts_cli.settings.stock_keys import split_names

_POINTS = ("fmsy", "fpa", "btrigger")
_TYPES = (1, 2, 5, 6)


def _changes(analysis: StockAnalysis) -> Iterator[tuple[str, str, dict[str, Any]]]:
    """What is changed, to what, and by which keys. The stock's own choices are left out."""
    options, years = analysis.stock.settings.eqsim, analysis.chosen.pairs.years.tolist()
    for model in ("ricker", "hockey-stick", "beverton-holt"):
        if split_names(options.models) != [model] or (model == "hockey-stick" and options.breakpoint):
            yield "curves", model, {"eqsim.models": model, "eqsim.breakpoint": None}
    if (split_names(options.models), options.breakpoint) != (["hockey-stick"], "blim"):
        yield "curves", "hockey-stick at Blim", {"eqsim.models": "hockey-stick", "eqsim.breakpoint": "blim"}
    for count in (3, 5, 10):
        if (options.biology_years, options.selectivity_years) != (count, count):
            keys = {"eqsim.biology_years": count, "eqsim.selectivity_years": count}
            yield "biology and selectivity years", f"the last {count}", keys
    for first, last in ((years[len(years) // 2], years[-1]), (years[0], years[-3])):
        yield "recruitment years", f"{first} to {last}", {"recruitment.years": [first, last]}
    is_on = options.autocorrelation is False
    yield "autocorrelation", "each fit's own" if is_on else "none", {"eqsim.autocorrelation": is_on}
    for number in _TYPES:
        if number != analysis.ices_type:
            yield "Blim type", str(number), {"blim.ices_type": number, "blim.method": "auto"}


def _record(analysis: StockAnalysis) -> dict[str, Any]:
    points = {name: analysis.stochastic(EQSIM, name) for name in _POINTS}
    reason = next((f"{name}: {point.note}" for name, point in points.items() if not point.exists), "")
    return {"blim": analysis.blim.value} | {name: point.value for name, point in points.items()} | {"note": reason}


def table(analysis: StockAnalysis) -> Table:
    """Every run has the same random draws. What was given by hand stands, unless it is what is changed."""
    own = _record(analysis)
    records = [{"choice": "none", "changed_to": ""} | own]
    for choice, level, keys in _changes(analysis):
        replaced = {"Blim type": "blim", "curves": "fit-sr"}.get(choice)

        def keeps(entry: Entry, replaced: str | None = replaced) -> bool:
            return entry.provenance is None and entry.row.step != replaced

        try:
            found = _record(analysis.variant(keys, keeps, UsageLog()))
        except RefptsError as error:
            found = dict.fromkeys(own, float("nan")) | {"note": str(error)}
        records.append({"choice": choice, "changed_to": level} | found)
    return [
        {name: value for name, value in record.items() if name != "note"}
        | {f"{name}_change": record[name] / own[name] - 1 if own[name] else float("nan") for name in _POINTS}
        | {"note": record["note"]}
        for record in records
    ]
