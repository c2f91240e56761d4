"""Every step by name, with its tables; and the check that a stock file names only things that exist."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path

import msgspec

from refpts_cli.analysis.catch_advice import assumptions, scenarios
from refpts_cli.analysis.inputs.inherited_settings import with_carried
from refpts_cli.analysis.management import harvest_rules
from refpts_cli.analysis.reference_points import blim_methods
from refpts_cli.analysis.reference_points.blim_selection import AUTO
from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.data.stock import Stock
from refpts_cli.equilibrium.status_schemes import SCHEMES
from refpts_cli.errors import UsageError, suggest
from refpts_cli.formats.result_table.row_writer import RowWriter
from refpts_cli.formats.stock.loader import read_stock
from refpts_cli.formats.stock.toml_settings import Overrides, check_overrides, overridden
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.results.rows import SELECTED, Placed, Row, Table
from refpts_cli.settings.key_tracking import value_of
from refpts_cli.settings.stock_keys import FORMAT, Settings, split_names
from refpts_cli.settings.value_types import Names
from refpts_cli.steps import (
    alternatives,
    assess,
    blim,
    blim_tables,
    brp,
    brp_tables,
    classify,
    fit_sr,
    fit_sr_tables,
    forecast,
    fp05,
    fp05_tables,
    sensitivity,
    simulate,
)


@dataclass(frozen=True)
class Step:
    rows: Callable[[StockAnalysis, RowWriter], list[Row]]
    tables: dict[str, Callable[[StockAnalysis], Table]] = field(default_factory=dict)


STEPS = {
    "assess": Step(
        assess.rows,
        {
            "at-age": assess.at_age_table,
            "residuals": assess.residual_table,
            "parameters": assess.parameter_table,
            "retrospective": assess.retrospective_table,
        },
    ),
    "fit-sr": Step(
        fit_sr.rows,
        {
            "curves": fit_sr_tables.curve_table,
            "residuals": fit_sr_tables.residual_table,
            "alternatives": alternatives.curve_table,
        },
    ),
    "blim": Step(
        blim.rows,
        {
            "history": blim_tables.history_table,
            "slopes": blim_tables.slope_table,
            "precision": blim_tables.precision_table,
            "alternatives": alternatives.blim_table,
        },
    ),
    "brp": Step(
        brp.rows,
        {"curves": brp_tables.curve_table, "window": brp_tables.window_table, "fleets": brp_tables.fleet_table},
    ),
    "fp05": Step(
        fp05.rows,
        {
            "profile": fp05_tables.profile_table,
            "curves": fp05_tables.share_table,
            "series": fp05_tables.series_table,
            "sensitivity": sensitivity.table,
        },
    ),
    "simulate": Step(simulate.rows, {"trajectories": simulate.trajectory_table}),
    "forecast": Step(
        forecast.rows,
        {"assumptions": forecast.assumption_table, "at-age": forecast.at_age_table, "series": classify.series_table},
    ),
    "classify": Step(
        classify.rows,
        {
            "status": classify.status_table,
            "series": classify.series_table,
            "sources": classify.source_table,
            "sensitivity": sensitivity.table,
        },
    ),
}
CHAIN = ("fit-sr", "blim", "brp", "fp05", "classify")


def _unknown(key: str, names: Names | None, known: Iterable[str], alone: tuple[str, ...] = ()) -> list[str]:
    listed, known = split_names(names or ""), list(known)
    if names is None or (len(listed) == 1 and listed[0] in alone):
        return []
    return [
        f"{key}: {name!r} cannot be one of a list; give it alone"
        if name in alone
        else f"{key}: {name!r} is not known; {suggest(name, [*known, *alone])}"
        for name in listed or [""]
        if name not in known
    ]


def review(settings: Settings, *, whole: bool = True) -> list[str]:
    """Without `whole`, the settings are only a call's, and a stock file may yet define the rule that it names."""
    eqsim_curves = [name for name, curve in CURVES.items() if curve.delta_method and curve.stationary and name != "ar1"]
    found = [
        *_unknown("recruitment.model", settings.recruitment.model, CURVES, ("all", "best")),
        *_unknown("blim.method", settings.blim.method, [*blim_methods.METHODS, AUTO], ("all",)),
        *_unknown("eqsim.models", settings.eqsim.models, eqsim_curves, (SELECTED,)),
        *_unknown("eqsim.averaged", settings.eqsim.averaged or None, ("biology", "selectivity")),
        *_unknown("simulate.rule_model", settings.simulate.rule_model and [settings.simulate.rule_model], CURVES),
        *_unknown("classify.scheme", settings.classify.scheme, SCHEMES, ("all",)),
        *harvest_rules.problems(settings, own_rules_known=whole),
        *scenarios.problems(settings, own_rules_known=whole),
        *assumptions.problems(settings),
    ]
    for key in ("recruitment.years", "blim.years"):
        if (years := value_of(settings, key)) and years[0] > years[1]:
            found.append(f"{key} is {list(years)}; give the first year first")
    return found


def check_call(overrides: Overrides) -> None:
    """A mistake in the call is one error for the call, not one for every stock."""
    check_overrides(overrides)
    try:
        settings = msgspec.convert(overridden({"format": FORMAT, "name": "call"}, overrides), Settings)
    except msgspec.ValidationError:  # a section that only the stock file completes
        return
    if problems := review(settings, whole=False):
        raise UsageError(problems[0])


def load(path: Path, overrides: Overrides) -> Stock:
    return read_stock(path, overrides, review)


def following(stock: Stock, given: list[Placed]) -> Stock:
    """The stock under the choices that its given rows carry."""
    return with_carried(stock, given, load, review)
