"""The names that Python users import from refpts_cli. Each step returns the result table as a polars frame."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import polars as pl

from refpts_cli.data.stock import Stock
from refpts_cli.errors import RefptsError, UsageError, suggest
from refpts_cli.execution import runner
from refpts_cli.formats.result_table.csv_json import plain_value
from refpts_cli.formats.result_table.reader import records_sheet, rows_of
from refpts_cli.results.rows import Row
from refpts_cli.steps import catalogue

__all__ = [
    "RefptsError",
    "assess",
    "blim",
    "brp",
    "classify",
    "fit_sr",
    "forecast",
    "fp05",
    "load_stock",
    "run",
    "simulate",
]

_NUMBERS: dict[str, Any] = {"year": pl.Int64, **dict.fromkeys(("value", "se", "lower", "upper"), pl.Float64)}
_SCHEMA = {column: _NUMBERS.get(column, pl.String) for column in Row._fields}


def load_stock(path: str | os.PathLike[str], settings: Mapping[str, Any] | None = None) -> Stock:
    """Reads a stock file, or a folder that holds one. `settings` are keys as for --set: {"blim.method": "p80"}."""
    return catalogue.load(Path(path), settings or {})


def _perform(steps: tuple[str, ...], stock: Stock, given: pl.DataFrame | None, table: str | None) -> pl.DataFrame:
    known = catalogue.STEPS[steps[-1]].tables
    if table is not None and table not in known:
        raise UsageError(f"{steps[-1]} has no table {table!r}; {suggest(table, known)}")
    rows = [] if given is None or given.is_empty() else rows_of(records_sheet(given.to_dicts(), "given"))
    own, tables = [placed for placed in rows if placed.row.stock == stock.name], ((steps[-1], table),) if table else ()
    outcome = runner.perform(runner.Task(catalogue.following(stock, own), steps, own, tables))
    for warning in outcome.warnings:
        warnings.warn(warning.message, stacklevel=3)
    if tables:
        records = [{name: plain_value(cell) for name, cell in record.items()} for record in outcome.tables[tables[0]]]
        return pl.DataFrame(records, infer_schema_length=None)
    return pl.DataFrame(
        [tuple(row) for row in outcome.rows + [row for row, *_ in rows if row.stock != stock.name]],
        _SCHEMA,
        orient="row",
    )


def assess(stock: Stock, given: pl.DataFrame | None = None, table: str | None = None) -> pl.DataFrame:
    """Fits the stock's assessment model."""
    return _perform(("assess",), stock, given, table)


def fit_sr(stock: Stock, given: pl.DataFrame | None = None, table: str | None = None) -> pl.DataFrame:
    """Fits stock-recruit curves."""
    return _perform(("fit-sr",), stock, given, table)


def blim(stock: Stock, given: pl.DataFrame | None = None, table: str | None = None) -> pl.DataFrame:
    """Estimates Blim and Bpa."""
    return _perform(("blim",), stock, given, table)


def brp(stock: Stock, given: pl.DataFrame | None = None, table: str | None = None) -> pl.DataFrame:
    """Per-recruit and equilibrium points, productivity and targets."""
    return _perform(("brp",), stock, given, table)


def fp05(stock: Stock, given: pl.DataFrame | None = None, table: str | None = None) -> pl.DataFrame:
    """Stochastic points, and Ftrg."""
    return _perform(("fp05",), stock, given, table)


def simulate(stock: Stock, given: pl.DataFrame | None = None, table: str | None = None) -> pl.DataFrame:
    """Tests harvest rules with feedback."""
    return _perform(("simulate",), stock, given, table)


def classify(stock: Stock, given: pl.DataFrame | None = None, table: str | None = None) -> pl.DataFrame:
    """Stock status by year."""
    return _perform(("classify",), stock, given, table)


def forecast(stock: Stock, given: pl.DataFrame | None = None, table: str | None = None) -> pl.DataFrame:
    """Next year's catch and SSB under each scenario."""
    return _perform(("forecast",), stock, given, table)


def run(stock: Stock, given: pl.DataFrame | None = None, table: str | None = None) -> pl.DataFrame:
    """fit_sr, blim, brp, fp05 and classify."""
    return _perform(catalogue.CHAIN, stock, given, table)
