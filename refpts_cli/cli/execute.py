"""Carry out a call: load the stocks, work on them, report any problems, and write the results."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import typer

from refpts_cli.analysis.inputs.given_rows import misnamed_rows
from refpts_cli.cli.inputs import load_stocks, read_given, stock_paths
from refpts_cli.cli.options import Call
from refpts_cli.cli.outputs import (
    check_destination,
    check_table_destination,
    chosen_format,
    write_csv_rows,
    write_rows,
    write_table,
)
from refpts_cli.cli.streams import complain, complain_of_each, progress_display
from refpts_cli.errors import RefptsError, UsageError
from refpts_cli.execution.runner import Outcome, Task, attempt, attempt_as_csv
from refpts_cli.execution.workers import Workers, start_workers
from refpts_cli.formats.files import Sources, safe_file_name, write_files, write_new_files
from refpts_cli.results.rows import PlacedRow, Row
from refpts_cli.settings.stock_keys import split_names
from refpts_cli.steps.catalogue import CHAIN, with_keys_from_rows

_FIGURE_SUFFIXES = (".png", ".svg", ".pdf")
_PAGE_SUFFIXES = (".html", ".htm", "")
_MOST_STOCKS_IN_AN_IMAGE = 12


class _Plan(NamedTuple):
    tasks: list[Task]
    other_stocks_rows: list[Row]  # given rows of stocks that are not in the call
    has_failure: bool  # whether a stock failed before it got a task


def execute(command: str, call: Call) -> None:
    """Carry out `run` or the command of one step, and exit with 1 if any stock failed."""
    steps = CHAIN if command == "run" else (command,)
    with _workers_for(call, may_have_parts=command == "simulate") as workers:
        have_all_succeeded = _run_steps(steps, call, workers)
    raise typer.Exit(0 if have_all_succeeded else 1)


def report(call: Call, *, is_advice_only: bool = False) -> None:
    """Write the report or the advice sheet, and exit with 1 if any stock failed."""
    from refpts_cli.report.advice_document import WORD_SUFFIX, advice_document, advice_section
    from refpts_cli.report.page import page, section

    assert call.output is not None
    suffix = call.output.suffix.lower()
    if suffix == WORD_SUFFIX and not is_advice_only:
        raise UsageError(
            f"{call.output}: only the advice sheet is written for Word; "
            "add --advice, or end the name in .html"
        )
    check_destination(
        call.output, (*_PAGE_SUFFIXES, WORD_SUFFIX) if is_advice_only else _PAGE_SUFFIXES
    )
    work = partial(advice_section, suffix=suffix) if is_advice_only else section
    with _workers_for(call) as workers:
        plan = _plan(call, CHAIN, workers)
        with _showing_progress(workers) as shown:
            sections = shown.map(work, plan.tasks)
    outcomes = [stock_section.outcome for stock_section in sections]
    _print_problems(outcomes)
    if any(not outcome.error for outcome in outcomes):
        if is_advice_only:
            content = advice_document(sections, suffix)
        else:
            content = page(sections, _checksums_of_given_files(call))
        write_files({call.output: content})
    # A full report is of use without a forecast, but an advice sheet is not.
    failures = [outcome.has_failed if is_advice_only else outcome.error for outcome in outcomes]
    raise typer.Exit(1 if plan.has_failure or any(failures) else 0)


def study(
    name: str, replicates: int | None, only: str | None, figure: int | None, call: Call
) -> None:
    """Run a paper's simulation study, and exit with 1 if any part of it failed."""
    from refpts_cli.studies import STUDIES
    from refpts_cli.studies.design import Design

    if figure is not None and (name != "advice-rules" or not call.plot):
        raise UsageError(
            "--figure picks the figure that advice-rules draws with --plot; "
            "use them together, or leave it out"
        )
    _check_destinations(call)
    stocks, has_failure = load_stocks(call)
    if has_failure and not stocks:
        raise typer.Exit(1)
    seed = 1 if call.seed is None else call.seed
    with progress_display() as bars, start_workers(call.jobs, call.scheduler, bars) as workers:
        design = Design(stocks, replicates, seed, split_names(only or ""), workers)
        findings = STUDIES[name](design)
    complain_of_each("warning", design.warnings)
    complain_of_each("error", design.errors)
    records = [finding.record() for finding in findings]
    if call.plot and findings:
        from refpts_cli.report.figures.study_figures import study_figure

        write_files({call.plot: study_figure(name, records, call.plot.suffix, figure)})
    if call.table:
        write_table(records, call.format, call.output)
    elif findings:
        write_rows([finding.row() for finding in findings], ("study",), call.format, call.output)
    raise typer.Exit(1 if has_failure or design.errors else 0)


def _workers_for(call: Call, *, may_have_parts: bool = False) -> AbstractContextManager[Workers]:
    """Start the workers: at most one for each stock, unless a stock's work may be shared out."""
    process_count = call.jobs
    if not may_have_parts:
        process_count = min(call.jobs, len(stock_paths(call.stocks)))
    return start_workers(process_count, call.scheduler, Workers().progress)


@contextmanager
def _showing_progress(workers: Workers) -> Iterator[Workers]:
    """Provide the same workers, whose progress a terminal shows until this block ends."""
    with progress_display() as bars:
        yield replace(workers, progress=bars)


def _check_destinations(call: Call) -> None:
    """Refuse, before any work is done, an output or a figure that could not be written."""
    if call.output and call.plot and call.output.resolve() == call.plot.resolve():
        raise UsageError(
            f"-o and --plot both name {call.output}; give the results and the figure a file each"
        )
    check_table_destination(call.output, call.format)
    check_destination(call.plot, _FIGURE_SUFFIXES)


def _plan(call: Call, steps: tuple[str, ...], workers: Workers) -> _Plan:
    """Load the stocks and the given rows, and make a task for each stock that can be worked on."""
    stocks, has_failure = load_stocks(call, workers)
    given_by_stock: dict[str, list[PlacedRow]] = defaultdict(list)
    for placed in read_given(call.given or []):
        given_by_stock[placed.row.stock].append(placed)
    called_names = {stock.name for stock in stocks}
    other_names = [name for name in given_by_stock if name not in called_names]

    of_other_stocks = [placed for name in other_names for placed in given_by_stock[name]]

    tasks = []
    for stock in stocks:
        given = given_by_stock.get(stock.name, [])
        if call.given and not given:
            complain(
                "warning",
                f"{stock.name}: --from has no rows for this stock, so all its results are "
                "calculated from its stock file.",
            )
        try:
            if call.strict and other_names and not given:
                examples = ", ".join(sorted(other_names)[:3])
                raise RefptsError(
                    f"under --strict, the rows in --from must name this stock; they name {examples}"
                )
            task = Task(
                with_keys_from_rows(stock, given),
                steps,
                given,
                misnamed=misnamed_rows(stock.name, of_other_stocks),
                strict=call.strict,
                debug=call.debug,
            )
            tasks.append(task)
        except RefptsError as error:
            complain("error", f"{stock.path}: {error}")
            has_failure = True
    return _Plan(tasks, [placed.row for placed in of_other_stocks], has_failure)


def _run_steps(steps: tuple[str, ...], call: Call, workers: Workers) -> bool:
    """Run the steps and write whatever the call asks for. Return whether every stock succeeded."""
    _check_destinations(call)
    plan = _plan(call, steps, workers)
    last_step = steps[-1]
    tables = ((last_step, call.table),) if call.table else ()
    tasks = [replace(task, tables=tables, save=call.save is not None) for task in plan.tasks]
    if call.plot:
        # Imported only here, because matplotlib is slow to load.
        from refpts_cli.report.figures.catalogue import drawing_for, figure_files

        drawing = drawing_for(last_step, call.table)
        _check_room_in_figure(call.plot, stock_count=len(tasks))
        tasks = [replace(task, optional_tables=drawing.tables) for task in tasks]

    is_csv = chosen_format(call.format, call.output) == "csv"
    is_plain_csv = is_csv and not call.table and not call.plot
    work = attempt_as_csv if is_plain_csv else attempt
    refits = any(task.stock.settings.simulate.assessment == "refit" for task in tasks)
    with _showing_progress(workers) as shown:
        if last_step == "simulate" and refits:  # One stock's replicates can occupy every worker.
            outcomes = shown.map_in_parts(work, tasks)
        else:
            outcomes = shown.map(work, tasks)
    _print_problems(outcomes)
    succeeded = [outcome for outcome in outcomes if not outcome.error]
    if succeeded:
        if call.save:
            _save_stock_folders(call.save, succeeded, several=len(tasks) > 1, force=call.force)
        if call.plot:
            write_files(figure_files(drawing, succeeded, call.plot))
        if call.table:
            table_name = (last_step, call.table)
            records = [record for outcome in succeeded for record in outcome.tables[table_name]]
            write_table(records, call.format, call.output)
        elif is_plain_csv:
            lines = [outcome.csv for outcome in outcomes]
            write_csv_rows(lines, plan.other_stocks_rows, call.output)
        else:
            rows = [row for outcome in outcomes for row in outcome.rows] + plan.other_stocks_rows
            settings = {task.stock.name: task.stock.settings for task in tasks}
            write_rows(rows, steps, call.format, call.output, settings, is_verbose=call.verbose)
    return not plan.has_failure and not any(outcome.has_failed for outcome in outcomes)


def _check_room_in_figure(plot: Path, stock_count: int) -> None:
    """Refuse to draw more stocks in one image than can be read there."""
    is_one_image = plot.suffix.lower() != ".pdf" and "{stock}" not in str(plot)
    if is_one_image and stock_count > _MOST_STOCKS_IN_AN_IMAGE:
        raise UsageError(
            f"--plot {plot}: {stock_count} stocks do not fit one image; "
            "use .pdf, or {stock} in the name"
        )


def _print_problems(outcomes: list[Outcome]) -> None:
    """Print each stock's warnings and its error, if any, to standard error."""
    for outcome in outcomes:
        for warning in outcome.warnings:
            complain("note" if warning.is_note else "warning", warning.message)
        if outcome.error:
            complain("error", outcome.error)


def _save_stock_folders(
    parent: Path, outcomes: list[Outcome], *, several: bool, force: bool
) -> None:
    """Write assessed stocks into `parent`, or into a folder each if the call has several."""
    files_by_folder = {}
    for outcome in outcomes:
        folder = parent / safe_file_name(outcome.stock) if several else parent
        files_by_folder[folder] = outcome.folder or {}
    contents = {
        folder / name: content
        for folder, files in files_by_folder.items()
        for name, content in files.items()
    }
    write_new_files(contents, force)


def _checksums_of_given_files(call: Call) -> dict[str, str]:
    """Return the checksum of each file of --from, by its name, for the report to list."""
    sources = Sources(Path())
    for name in call.given or []:
        if Path(name).is_file():  # standard input cannot be read a second time
            sources.read(Path(name))
    return sources.checksums
