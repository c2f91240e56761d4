"""Running steps on one stock. A task holds all that it needs, so it can travel to another process or machine."""

from dataclasses import dataclass, field

import numpy as np

from refpts_cli.analysis.inputs.given_rows import decode
from refpts_cli.analysis.inputs.unused_inputs import warn_of_unused_inputs
from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.data.stock import Stock
from refpts_cli.errors import RefptsError
from refpts_cli.formats.result_table.row_writer import RowWriter
from refpts_cli.formats.stock.writer import Folder
from refpts_cli.results.rows import Placed, Row, Table
from refpts_cli.results.stock_warnings import StockWarning
from refpts_cli.steps import assess
from refpts_cli.steps.catalogue import STEPS
from refpts_cli.steps.merge_rows import result_table

TableName = tuple[str, str]  # the step, and the table


@dataclass(frozen=True)
class Task:
    stock: Stock
    steps: tuple[str, ...]
    given: list[Placed] = field(default_factory=list)
    tables: tuple[TableName, ...] = ()
    optional_tables: tuple[TableName, ...] = ()  # for figures, which do without what a stock lacks
    save: bool = False
    strict: bool = False
    debug: bool = False


@dataclass
class Outcome:
    stock: str
    rows: list[Row] = field(default_factory=list)  # those passed on, then the steps' own
    tables: dict[TableName, Table] = field(default_factory=dict)
    folder: Folder | None = None
    warnings: list[StockWarning] = field(default_factory=list)
    error: str = ""


def perform(task: Task) -> Outcome:
    """Raises RefptsError if the stock cannot be worked on."""
    name, relative = task.stock.name, task.stock.relative
    stock, outcome = StockAnalysis(task.stock, decode(task.given, task.stock)), Outcome(name)
    with np.errstate(all="ignore"):  # what does not exist is NaN until it becomes an empty value with its reason
        own = {step: STEPS[step].rows(stock, RowWriter(name, step, relative)) for step in task.steps}
        for step, table in dict.fromkeys(task.tables + task.optional_tables):
            try:
                outcome.tables[step, table] = [{"stock": name} | record for record in STEPS[step].tables[table](stock)]
            except RefptsError:
                if (step, table) in task.tables:
                    raise
        outcome.folder = assess.as_folder(stock) if task.save else None
    outcome.rows = result_table(stock.inputs, own)
    warn_of_unused_inputs(stock.inputs, task.steps)
    outcome.warnings = stock.warnings
    if task.strict and any(warning.fails_strict for warning in outcome.warnings):
        error = f"{task.stock.path}: under --strict, nothing that is given or set may go unused; see the warnings"
        return Outcome(name, [placed.row for placed in task.given], warnings=outcome.warnings, error=error)
    return outcome


def attempt(task: Task) -> Outcome:
    """A failure becomes part of the outcome, so that the other stocks go on."""
    try:
        return perform(task)
    except Exception as error:
        if task.debug:
            raise
        reason = (
            str(error)
            if isinstance(error, RefptsError)
            else f"internal error ({error!r}); run with --debug and report it"
        )
        return Outcome(
            task.stock.name,
            [placed.row for placed in task.given],
            warnings=list(task.stock.warnings),
            error=f"{task.stock.path}: {reason}",
        )
