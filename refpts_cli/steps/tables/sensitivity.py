"""The sensitivity of EqSim's reference points: the ICES procedure with one choice changed."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from refpts_cli.analysis.inputs.dependencies import EQSIM
from refpts_cli.analysis.inputs.given_results import GivenRow
from refpts_cli.analysis.inputs.precedence import UsageLog
from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.errors import RefptsError
from refpts_cli.results.estimates import for_lack_of
from refpts_cli.results.labels import point_label
from refpts_cli.results.rows import Table
from refpts_cli.results.stock_warnings import WarningCode
from refpts_cli.settings.stock_keys import Eqsim, split_names

_POINTS = ("fmsy", "fpa", "btrigger")
_BLIM_TYPES = (1, 2, 5, 6)


class _Change(NamedTuple):
    choice: str
    changed_to: str
    keys: dict[str, Any]
    replaces_step: str = ""  # the step whose hand-written rows give way to this change


class _Outcome(NamedTuple):
    values: dict[str, float]
    note: str


def _changes(options: Eqsim, pair_years: list[int], ices_type: int | None) -> Iterator[_Change]:
    """Yield the usual alternatives, except those that the stock already uses."""
    models = split_names(options.models)
    for model in ("ricker", "hockey-stick", "beverton-holt"):
        if models != [model] or (model == "hockey-stick" and options.breakpoint):
            keys: dict[str, Any] = {"eqsim.models": model, "eqsim.breakpoint": None}
            yield _Change("curves", model, keys, replaces_step="fit-sr")
    if models != ["hockey-stick"] or options.breakpoint != "blim":
        keys = {"eqsim.models": "hockey-stick", "eqsim.breakpoint": "blim"}
        yield _Change("curves", "hockey-stick at Blim", keys, replaces_step="fit-sr")

    for count in (3, 5, 10):
        if options.biology_years != count or options.selectivity_years != count:
            keys = {"eqsim.biology_years": count, "eqsim.selectivity_years": count}
            yield _Change("biology and selectivity years", f"the last {count}", keys)

    later_half = (pair_years[len(pair_years) // 2], pair_years[-1])
    without_last_two = (pair_years[0], pair_years[-3])
    for first, last in (later_half, without_last_two):
        yield _Change(
            "recruitment years", f"{first} to {last}", {"recruitment.years": [first, last]}
        )

    if options.autocorrelation is False:
        yield _Change("autocorrelation", "each fit's own", {"eqsim.autocorrelation": True})
    else:
        yield _Change("autocorrelation", "none", {"eqsim.autocorrelation": False})

    for number in _BLIM_TYPES:
        if number != ices_type:
            keys = {"blim.ices_type": number, "blim.method": "auto"}
            yield _Change("Blim type", str(number), keys, replaces_step="blim")


def _outcome(analysis: StockAnalysis) -> _Outcome:
    points = {name: analysis.stochastic.point(EQSIM, name) for name in _POINTS}
    values = {"blim": analysis.limits.blim.value}
    values |= {name: point.value for name, point in points.items()}
    reasons = [
        for_lack_of(point_label(name), point).note
        for name, point in points.items()
        if not point.exists
    ]
    return _Outcome(values, reasons[0] if reasons else "")


def _outcome_under(analysis: StockAnalysis, change: _Change) -> _Outcome:
    def keeps(entry: GivenRow) -> bool:
        return entry.is_by_hand and entry.row.step != change.replaces_step

    try:
        return _outcome(analysis.variant(change.keys, keeps, UsageLog()))
    except RefptsError as error:
        return _Outcome(dict.fromkeys(("blim", *_POINTS), math.nan), str(error))


def _record(change: _Change, outcome: _Outcome, base: _Outcome) -> dict[str, Any]:
    record: dict[str, Any] = {"choice": change.choice, "changed_to": change.changed_to}
    record |= outcome.values
    for name in _POINTS:
        before = base.values[name]
        record[f"{name}_change"] = outcome.values[name] / before - 1 if before else math.nan
    return record | {"note": outcome.note}


def table(analysis: StockAnalysis) -> Table:
    """List Fmsy, Fpa and MSY Btrigger under each change. All runs share their random draws."""
    if analysis.inputs.system.council:
        analysis.warn(
            WarningCode.DOUBTFUL_RESULT,
            "This table's FMSY, Fpa and MSY Btrigger are from the ICES procedure (EqSim). They are "
            "not the council's reference points, and its advice does not use them.",
        )
    base = _outcome(analysis)
    records = [_record(_Change("none", "", {}), base, base)]
    pair_years = analysis.curves.chosen.pairs.years.tolist()
    for change in _changes(analysis.stock.settings.eqsim, pair_years, analysis.limits.ices_type):
        records.append(_record(change, _outcome_under(analysis, change), base))
    return records
