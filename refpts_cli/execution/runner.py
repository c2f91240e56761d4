"""Run steps on one stock."""

from dataclasses import dataclass, field, replace

import numpy as np

from refpts_cli.analysis.inputs.given_rows import decode
from refpts_cli.analysis.inputs.unused_inputs import warn_of_unused_inputs
from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.data.stock import Stock
from refpts_cli.errors import RefptsError
from refpts_cli.formats.result_table.csv_json import csv_lines
from refpts_cli.formats.result_table.row_writer import RowWriter
from refpts_cli.formats.stock.writer import Folder
from refpts_cli.results.rows import PlacedRow, Row, Table
from refpts_cli.results.stock_warnings import StockWarning, WarningCode
from refpts_cli.steps import assess
from refpts_cli.steps.catalogue import STEPS
from refpts_cli.steps.merge_rows import result_table

TableName = tuple[str, str]  # the step, and the table


@dataclass(frozen=True)
class Task:
    """The work on one stock. It holds all that it needs, so it can travel to another machine."""

    stock: Stock
    steps: tuple[str, ...]
    given: list[PlacedRow] = field(default_factory=list)
    tables: tuple[TableName, ...] = ()
    optional_tables: tuple[TableName, ...] = ()  # for figures, which do without what a stock lacks
    misnamed: tuple[StockWarning, ...] = ()  # about given rows under nearly this stock's name
    save: bool = False  # whether to return the assessment's estimates as a stock folder
    strict: bool = False
    debug: bool = False


@dataclass
class Outcome:
    """The results of one task, or its error."""

    stock: str
    rows: list[Row] = field(default_factory=list)  # the given rows passed on, then the steps' own
    tables: dict[TableName, Table] = field(default_factory=dict)
    folder: Folder | None = None
    warnings: list[StockWarning] = field(default_factory=list)
    error: str = ""
    csv: bytes = b""  # holds the rows instead, after `attempt_as_csv`

    @property
    def has_failed(self) -> bool:
        """Whether the stock failed, or a step could give none of its results."""
        codes = [warning.code for warning in self.warnings]
        return bool(self.error) or WarningCode.STEP_FAILED in codes


def perform(task: Task) -> Outcome:
    """Run a task's steps. Raise RefptsError if the stock cannot be worked on."""
    stock = task.stock
    analysis = StockAnalysis(stock, decode(task.given, stock), steps=task.steps)
    analysis.inputs.log.warnings += task.misnamed
    # What does not exist is NaN, until it becomes an empty value with its reason.
    with np.errstate(all="ignore"):
        rows_by_step = {
            step: _rows_of(step, analysis)
            for step in task.steps
            if len(task.steps) == 1 or step not in analysis.inputs.system.left_out_of_run
        }
        tables = _tables(task, analysis)
        folder = assess.as_folder(analysis) if task.save else None
    if len(task.steps) == 1 and not task.given:
        _fail_without_results(analysis, task.steps[0], rows_by_step[task.steps[0]])
    rows = result_table(analysis.inputs, rows_by_step)
    warn_of_unused_inputs(analysis.inputs, task.steps)
    warnings = analysis.warnings
    if task.strict and any(warning.fails_strict for warning in warnings):
        reason = "under --strict, nothing that is given or set may go unused; see the warnings"
        return _failure(task, reason, warnings)
    return Outcome(stock.name, rows=rows, tables=tables, folder=folder, warnings=warnings)


def _rows_of(step: str, analysis: StockAnalysis) -> list[Row]:
    """Run one step, and mark the warnings that it raised with its name."""
    warnings = analysis.inputs.log.warnings
    earlier = list(warnings)
    stock = analysis.stock
    rows = STEPS[step].rows(analysis, RowWriter(stock.name, step, stock.relative))
    warnings[:] = [one if one in earlier else replace(one, step=step) for one in warnings]
    return rows


def _fail_without_results(analysis: StockAnalysis, step: str, rows: list[Row]) -> None:
    """Fail a lone step that has no value to give. In a pipe it still passes its given rows on."""
    has_said_so = any(warning.code is WarningCode.STEP_FAILED for warning in analysis.warnings)
    if all(row.is_empty for row in rows) and not has_said_so:
        analysis.warn(WarningCode.STEP_FAILED, f"{step} could give none of its results", step)


def attempt(task: Task) -> Outcome:
    """Run a task, and make any failure part of its outcome, so that the other stocks go on."""
    try:
        return perform(task)
    except Exception as error:
        if task.debug:
            raise
        if isinstance(error, RefptsError):
            reason = str(error)
        else:
            reason = f"internal error ({error!r}); run with --debug and report it"
        return _failure(task, reason, list(task.stock.warnings))


def attempt_as_csv(task: Task) -> Outcome:
    """Run a task as `attempt` does, and turn its rows into lines of CSV.

    Workers then share that work, which would otherwise wait until the last stock is done.
    """
    outcome = attempt(task)
    return replace(outcome, rows=[], csv=csv_lines(outcome.rows))


def _tables(task: Task, analysis: StockAnalysis) -> dict[TableName, Table]:
    """Return the task's tables, leaving out any optional one that the stock cannot have."""
    tables: dict[TableName, Table] = {}
    for step, name in dict.fromkeys(task.tables + task.optional_tables):
        try:
            records = STEPS[step].tables[name](analysis)
            tables[step, name] = [{"stock": task.stock.name} | record for record in records]
        except RefptsError:
            if (step, name) in task.tables:
                raise
    return tables


def _failure(task: Task, reason: str, warnings: list[StockWarning]) -> Outcome:
    """Return the outcome of a failed stock, which still passes its given rows on."""
    return Outcome(
        task.stock.name,
        rows=[placed.row for placed in task.given],
        warnings=warnings,
        error=f"{task.stock.path}: {reason}",
    )
