"""Every step by name, with its tables; and the loading of a stock for them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import msgspec

from refpts_cli.analysis.diagnostics import uncertainty_by_source
from refpts_cli.analysis.inputs.inherited_settings import with_inherited_settings
from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.data.stock import Stock
from refpts_cli.errors import UsageError
from refpts_cli.formats.result_table.row_writer import RowWriter
from refpts_cli.formats.stock.loader import read_stock
from refpts_cli.formats.stock.toml_settings import Overrides, check_overrides, with_overrides
from refpts_cli.results.rows import PlacedRow, Row, Table
from refpts_cli.settings.stock_keys import FORMAT, Settings
from refpts_cli.steps import assess, blim, brp, classify, fit_sr, forecast, fp05, rebuild, simulate
from refpts_cli.steps.setting_checks import problems_in
from refpts_cli.steps.tables import (
    alternatives,
    blim_tables,
    brp_tables,
    fit_sr_tables,
    fp05_tables,
    hand_in,
    sensitivity,
)


@dataclass(frozen=True)
class Step:
    """What a step writes: its rows of the result table, and its other tables by name."""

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
            "one-step-ahead": assess.one_step_ahead_table,
            "leave-one-out": assess.leave_one_out_table,
            "jitter": assess.jitter_table,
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
            "regression": blim_tables.regression_table,
        },
    ),
    "brp": Step(
        brp.rows,
        {
            "curves": brp_tables.curve_table,
            "window": brp_tables.window_table,
            "fleets": brp_tables.fleet_table,
            "uncertainty": partial(uncertainty_by_source.table, with_projections=False),
        },
    ),
    "fp05": Step(
        fp05.rows,
        {
            "profile": fp05_tables.profile_table,
            "curves": fp05_tables.share_table,
            "series": fp05_tables.series_table,
            "sensitivity": sensitivity.table,
            "uncertainty": uncertainty_by_source.table,
        },
    ),
    "simulate": Step(
        simulate.rows,
        {"trajectories": simulate.trajectory_table, "trade-off": simulate.trade_off_table},
    ),
    "forecast": Step(
        forecast.rows,
        {
            "assumptions": forecast.assumption_table,
            "scenarios": forecast.scenario_table,
            "years": forecast.year_table,
            "at-age": forecast.at_age_table,
            "series": classify.series_table,
            "sag": hand_in.sag_table_with_forecast,
            "sag-info": hand_in.sag_info_table,
        },
    ),
    "rebuild": Step(
        rebuild.rows, {"recovery": rebuild.recovery_table, "assumptions": rebuild.assumption_table}
    ),
    "classify": Step(
        classify.rows,
        {
            "status": classify.status_table,
            "series": classify.series_table,
            "points": hand_in.point_table,
            "sag": hand_in.sag_table,
            "sag-info": hand_in.sag_info_table,
            "flr": hand_in.flr_table,
            "sources": classify.source_table,
            "sensitivity": sensitivity.table,
            "uncertainty": uncertainty_by_source.table,
        },
    ),
}
CHAIN = ("fit-sr", "blim", "brp", "fp05", "classify")


def check_call(overrides: Overrides) -> None:
    """Refuse a mistake in the command line's keys once, instead of once for every stock."""
    check_overrides(overrides)
    try:
        document = with_overrides({"format": FORMAT, "name": "call"}, overrides)
        settings = msgspec.convert(document, Settings)
    except msgspec.ValidationError:  # A section is incomplete, and a stock file may complete it.
        return
    problems = problems_in(settings, own_rules_known=False)
    if problems:
        raise UsageError(problems[0])


def load(path: Path, overrides: Overrides) -> Stock:
    """Read a stock file with these keys set, and check the names in its settings."""
    return read_stock(path, overrides, problems_in)


def with_keys_from_rows(stock: Stock, given: list[PlacedRow]) -> Stock:
    """Return the stock with the keys that the steps which wrote these rows were called with."""
    return with_inherited_settings(stock, given, load, problems_in)
