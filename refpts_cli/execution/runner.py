"""Running steps on one stock. A task holds all that it needs, so it can travel to another process or machine."""

from dataclasses import dataclass, field

import numpy as np

from refpts_cli.errors import RefptsError
from refpts_cli.formats.stock_folder import Folder
from refpts_cli.results import Row, Table
from refpts_cli.steps import assess
from refpts_cli.steps.analysis import Analysis
from refpts_cli.steps.catalogue import STEPS
from refpts_cli.stock import Stock

TableName = tuple[str, str]  # the step, and the table


@dataclass(frozen=True)
class Task:
    stock: Stock
    steps: tuple[str, ...]
    given: list[Row] = field(default_factory=list)
    tables: tuple[TableName, ...] = ()
    optional_tables: tuple[TableName, ...] = ()  # for figures, which do without what a stock lacks
    save: bool = False
    debug: bool = False


@dataclass
class Outcome:
    stock: str
    rows: list[Row] = field(default_factory=list)  # those passed on, then the steps' own
    tables: dict[TableName, Table] = field(default_factory=dict)
    folder: Folder | None = None
    warnings: list[str] = field(default_factory=list)
    error: str = ""


def perform(task: Task) -> Outcome:
    """Raises RefptsError if the stock cannot be worked on."""
    analysis, outcome = Analysis(task.stock, list(task.given)), Outcome(task.stock.name)
    with np.errstate(all="ignore"):  # what does not exist is NaN until it becomes an empty value with its reason
        outcome.rows = _alone(analysis, task.steps[0]) if len(task.steps) == 1 else _chain(analysis, task.steps)
        for step, name in dict.fromkeys(task.tables + task.optional_tables):
            try:
                outcome.tables[step, name] = [
                    {"stock": outcome.stock} | record for record in STEPS[step].tables[name](analysis)
                ]
            except RefptsError:
                if (step, name) in task.tables:
                    raise
        outcome.folder = assess.as_folder(analysis) if task.save else None
    outcome.warnings = analysis.all_warnings()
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
            task.stock.name, list(task.given), warnings=list(task.stock.warnings), error=f"{task.stock.path}: {reason}"
        )


def _alone(analysis: Analysis, step: str) -> list[Row]:
    """A step that is asked for by name works afresh, and its rows replace any given for the same methods."""
    given = analysis.given
    analysis.given = [row for row in given if row.step != step]
    own = STEPS[step].rows(analysis)
    methods = {row.method for row in own}
    passed_on = [row for row in given if row.step != step or row.method not in methods]
    if len(passed_on) < len(given):
        analysis.warn(
            f"the given {step} rows are replaced; rows that were worked out from them are passed on as they are"
        )
    return passed_on + own


def _chain(analysis: Analysis, steps: tuple[str, ...]) -> list[Row]:
    """As a pipeline, but what was given stands, and a step only adds what is missing."""
    for name in steps:
        step = STEPS[name]
        own = (step.completion if step.completion and analysis.given_in(name) else step.rows)(analysis)
        known = {row.key for row in analysis.given}
        analysis.given += [row for row in own if row.key not in known]
    return analysis.given
