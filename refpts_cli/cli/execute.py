"""Carrying a call out: load, work, tell what went wrong, write."""

from collections import defaultdict
from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import Path

import typer

from refpts_cli.cli.inputs import load_stocks, read_given, stock_paths
from refpts_cli.cli.options import Call
from refpts_cli.cli.outputs import check_destination, write_rows, write_table
from refpts_cli.cli.streams import complain, progress_bar
from refpts_cli.errors import RefptsError, UsageError
from refpts_cli.execution.runner import Outcome, Task, attempt
from refpts_cli.execution.workers import Workers, start_workers
from refpts_cli.formats.files import Sources, safe_name, write_files, write_new_files
from refpts_cli.results.rows import Row
from refpts_cli.settings.stock_keys import split_names
from refpts_cli.steps.catalogue import CHAIN, following

_FIGURE_SUFFIXES = (".png", ".svg", ".pdf")
_MOST_STACKED = 12


def _workers(call: Call) -> AbstractContextManager[Workers]:
    """No more processes than there are stocks."""
    return start_workers(min(call.jobs, len(stock_paths(call.stocks))), call.scheduler, progress_bar)


def _check_destinations(call: Call) -> None:
    if call.output and call.plot and call.output.resolve() == call.plot.resolve():
        raise UsageError(f"-o and --plot both name {call.output}; give the results and the figure a file each")
    check_destination(call.output)
    check_destination(call.plot, _FIGURE_SUFFIXES)


def _tasks(call: Call, steps: tuple[str, ...]) -> tuple[list[Task], list[Row], bool]:
    """The tasks, the given rows of stocks that are not in the call, and whether a stock failed to load."""
    _check_destinations(call)
    stocks, failed = load_stocks(call)
    given = defaultdict(list)
    for placed in read_given(call.given or []):
        given[placed.row.stock].append(placed)
    others, tasks = {name: given[name] for name in given.keys() - {stock.name for stock in stocks}}, []
    for stock in stocks:
        if call.given and stock.name not in given:
            complain(
                "warning", f"{stock.name}: --from has no rows for this stock, so all is worked out from its stock file"
            )
        try:
            if call.strict and others and stock.name not in given:
                raise RefptsError(
                    f"under --strict, the given rows must name it; they name {', '.join(sorted(others)[:3])}"
                )
            own = given.get(stock.name, [])
            tasks.append(Task(following(stock, own), steps, own, strict=call.strict, debug=call.debug))
        except RefptsError as error:
            complain("error", f"{stock.path}: {error}")
            failed = True
    return tasks, [placed.row for name in given if name in others for placed in given[name]], failed


def _told(outcomes: list[Outcome]) -> list[Outcome]:
    """Prints every warning and error, and gives the outcomes that succeeded."""
    for outcome in outcomes:
        for warning in outcome.warnings:
            complain("warning", warning.message)
        if outcome.error:
            complain("error", outcome.error)
    return [outcome for outcome in outcomes if not outcome.error]


def execute(name: str, call: Call) -> None:
    with _workers(call) as workers:
        succeeded = _perform(CHAIN if name == "run" else (name,), call, workers)
    raise typer.Exit(int(not succeeded))


def _perform(steps: tuple[str, ...], call: Call, workers: Workers) -> bool:
    """Whether every stock succeeded."""
    tasks, others, failed = _tasks(call, steps)
    tables = ((steps[-1], call.table),) if call.table else ()
    tasks = [replace(task, tables=tables, save=call.save is not None) for task in tasks]
    if call.plot:
        from refpts_cli.report.figures import drawing_for, figure_files

        drawing = drawing_for(steps[-1], call.table)
        if len(tasks) > _MOST_STACKED and call.plot.suffix.lower() != ".pdf" and "{stock}" not in str(call.plot):
            raise UsageError(
                f"--plot {call.plot}: {len(tasks)} stocks do not fit one image; use .pdf, or {{stock}} in the name"
            )
        tasks = [replace(task, optional_tables=drawing.tables) for task in tasks]
    outcomes = workers.map(attempt, tasks)
    if succeeded := _told(outcomes):
        if call.save:
            _save(call.save, succeeded, several=len(tasks) > 1, force=call.force)
        if call.plot:
            write_files(figure_files(drawing, succeeded, call.plot))
        if tables:
            write_table(
                [record for outcome in succeeded for record in outcome.tables[tables[0]]], call.format, call.output
            )
        else:
            rows = [row for outcome in outcomes for row in outcome.rows] + others
            settings = {task.stock.name: task.stock.settings for task in tasks}
            write_rows(rows, steps, call.format, call.output, settings, call.verbose)
    return not failed and len(succeeded) == len(outcomes)


def _save(parent: Path, outcomes: list[Outcome], *, several: bool, force: bool) -> None:
    folders = {(parent / safe_name(outcome.stock) if several else parent): outcome.folder or {} for outcome in outcomes}
    write_new_files(
        {folder / name: content for folder, files in folders.items() for name, content in files.items()}, force
    )


def report(call: Call) -> None:
    from refpts_cli.report.page import page, section

    with _workers(call) as workers:
        tasks, _, failed = _tasks(call, CHAIN)
        sections = workers.map(section, tasks)
    if succeeded := _told([part.outcome for part in sections]):
        assert call.output is not None
        given = Sources(Path())
        for name in call.given or []:
            if Path(name).is_file():
                given.read(Path(name))
        write_files({call.output: page(sections, given.checksums)})
    raise typer.Exit(int(failed or len(succeeded) < len(sections)))


def study(name: str, replicates: int | None, only: str | None, call: Call) -> None:
    from refpts_cli.studies import STUDIES
    from refpts_cli.studies.design import Design

    _check_destinations(call)
    stocks, failed = load_stocks(call)
    if failed and not stocks:
        raise typer.Exit(1)
    with start_workers(call.jobs, call.scheduler, progress_bar) as workers:
        design = Design(stocks, replicates, 1 if call.seed is None else call.seed, split_names(only or ""), workers)
        findings = STUDIES[name](design)
    for kind, texts in (("warning", design.warnings), ("error", design.errors)):
        for text in texts:
            complain(kind, text)
    records = [finding.record() for finding in findings]
    if call.plot and findings:
        from refpts_cli.report.study_figures import study_figure

        write_files({call.plot: study_figure(name, records, call.plot.suffix)})
    if call.table:
        write_table(records, call.format, call.output)
    elif findings:
        write_rows([finding.row() for finding in findings], ("study",), call.format, call.output)
    raise typer.Exit(int(failed or bool(design.errors)))
