"""Each step's figure, the files that --plot writes, and the images for documents."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.figure import FigureBase

from refpts_cli.execution.runner import Outcome, TableName
from refpts_cli.formats.files import safe_file_name
from refpts_cli.report.figures import (
    advice_figures,
    assessment_figures,
    rebuilding_figure,
    series_figures,
    status_figure,
    step_figures,
    style,
    trade_off_figure,
    uncertainty_figure,
)
from refpts_cli.report.figures.compact_svg import svg_bytes
from refpts_cli.report.figures.layout import Chart
from refpts_cli.report.names import blim_method_name, capitalised, model_name

_LONGEST_TITLE = 80  # characters


class Drawing(NamedTuple):
    """One kind of figure: the function that draws a stock's outcome, and the tables it needs."""

    draw: Callable[[FigureBase, Outcome], None]
    height: float  # inches
    tables: tuple[TableName, ...] = ()


def _line_chart(
    table: TableName, *, group: str, name_of: Callable[[Any], str], x: str, titles: dict[str, str]
) -> Drawing:
    """Return the figure that draws a table's columns as lines; see `lines_by_group`."""
    draw = partial(
        series_figures.lines_by_group, table=table, group=group, name_of=name_of, x=x, titles=titles
    )
    return Drawing(draw, 4, (table,))


def _refits_chart(table: str, *, group: str, name_of: Callable[[Any], str]) -> Drawing:
    titles = {"ssb": "SSB (tonnes)", "fbar": style.F_AXIS, "recruits": style.RECRUITMENT_AXIS}
    return _line_chart(("assess", table), group=group, name_of=name_of, x="year", titles=titles)


def _peel_name(peel: int) -> str:
    if peel == 0:
        return "All years"
    return "Without the last year" if peel == 1 else f"Without the last {peel} years"


def _uncertainty_chart(step: str) -> Drawing:
    table = (step, "uncertainty")
    return Drawing(partial(uncertainty_figure.by_source, table=table), 4.6, (table,))


_PAIRS = ("fit-sr", "residuals")
REGRESSION = ("blim", "regression")  # The figure of Blim can do without this table.
_SERIES = ("classify", "series")
_RESIDUALS = ("assess", "residuals")
_BLIM_HISTORY = _line_chart(
    ("blim", "history"),
    group="method",
    name_of=blim_method_name,
    x="year",
    titles={"blim": "Blim from the data up to the year (tonnes)"},
)
# The key is a step, or a step and a table where that table has a figure of its own.
FIGURES = {
    "classify": Drawing(status_figure.status, 4.8),
    "classify series": Drawing(
        series_figures.stock_summary, 5.6, (_SERIES, ("classify", "sag"), ("classify", "points"))
    ),
    "assess": Drawing(assessment_figures.assessment, 9.5, (_RESIDUALS, _SERIES)),
    "assess residuals": Drawing(assessment_figures.residuals, 4.5, (_RESIDUALS,)),
    "assess one-step-ahead": Drawing(
        assessment_figures.one_step_ahead, 4.5, (("assess", "one-step-ahead"),)
    ),
    "assess retrospective": _refits_chart("retrospective", group="peel", name_of=_peel_name),
    "assess leave-one-out": _refits_chart("leave-one-out", group="fit", name_of=capitalised),
    "assess jitter": Drawing(assessment_figures.jitter, 3.8, (("assess", "jitter"),)),
    "fit-sr": Drawing(step_figures.recruitment, 4.4, (("fit-sr", "curves"), _PAIRS)),
    "blim": Drawing(step_figures.limits, 3.8, (_PAIRS, REGRESSION)),
    "blim alternatives": Drawing(
        step_figures.limits, 3.8, (_PAIRS, REGRESSION, ("blim", "alternatives"))
    ),
    "blim history": _BLIM_HISTORY,
    "blim slopes": _BLIM_HISTORY,
    "blim precision": _line_chart(
        ("blim", "precision"),
        group="method",
        name_of=blim_method_name,
        x="pairs",
        titles={"median": "Median Blim (tonnes)", "cv": "CV of Blim"},
    ),
    "brp": Drawing(step_figures.equilibria, 4, (("brp", "curves"),)),
    "brp window": _line_chart(
        ("brp", "window"),
        group="model",
        name_of=model_name,
        x="year",
        titles={"fmsy": "FMSY (per year)", "fspr40": "F40%SPR (per year)", "b0": "B0 (tonnes)"},
    ),
    "fp05": Drawing(step_figures.risk_and_yield, 3.4, (("fp05", "profile"),)),
    **{f"{step} uncertainty": _uncertainty_chart(step) for step in ("brp", "fp05", "classify")},
    "simulate": Drawing(advice_figures.rules, 6.4, (("simulate", "trajectories"),)),
    "simulate trade-off": Drawing(
        trade_off_figure.catch_against_risk, 3.6, (("simulate", "trade-off"),)
    ),
    "forecast": Drawing(advice_figures.scenarios, 4, (("forecast", "series"),)),
    "rebuild": Drawing(rebuilding_figure.recovery, 3.8, (("rebuild", "recovery"),)),
}


def drawing_for(step: str, table: str | None) -> Drawing:
    """Return the table's own figure if it has one, and otherwise the step's."""
    return FIGURES.get(f"{step} {table}", FIGURES[step])


def _stacked(drawing: Drawing, outcomes: list[Outcome]) -> Chart:
    """Draw the stocks above each other in one figure."""
    figure = style.new_figure(drawing.height * len(outcomes))
    parts: list[FigureBase] = [figure]
    if len(outcomes) > 1:
        parts = list(figure.subfigures(len(outcomes), 1, squeeze=False).flat)
    for part, outcome in zip(parts, outcomes, strict=True):
        part.suptitle(outcome.stock[:_LONGEST_TITLE], weight="bold")
        drawing.draw(part, outcome)
    return figure


def figure_bytes(drawing: Drawing, outcomes: list[Outcome], suffix: str) -> bytes:
    """Return a PDF with a page for each stock, or an image with the stocks above each other."""
    with style.house_style():
        if suffix.lower() == ".pdf":
            figures = [_stacked(drawing, [outcome]) for outcome in outcomes]
        else:
            figures = [_stacked(drawing, outcomes)]
        return style.rendered(figures, suffix)


def figure_files(drawing: Drawing, outcomes: list[Outcome], path: Path) -> dict[Path, bytes]:
    """Return the files for --plot.

    With "{stock}" in the path each stock gets a file, and with "{panel}" each panel does.
    """
    groups = {str(path): outcomes}
    if "{stock}" in str(path):
        groups = {
            str(path).replace("{stock}", safe_file_name(outcome.stock)): [outcome]
            for outcome in outcomes
        }
    files = {}
    for name, group in groups.items():
        if "{panel}" not in str(path):
            files[Path(name)] = figure_bytes(drawing, group, path.suffix)
            continue
        with style.house_style():
            panels = style.rendered_panels(_stacked(drawing, group), path.suffix)
        for number, content in enumerate(panels, 1):
            files[Path(name.replace("{panel}", str(number)))] = content
    return files


def image_of(
    draw: Callable[[Any, Any], None], subject: object, *, height: float, suffix: str = ".svg"
) -> bytes:
    """Return the image file of a figure of this height, in inches, for a document."""
    with style.house_style(), _collecting_garbage_afterwards():
        figure = style.new_figure(height)
        draw(figure, subject)
        figure.finish()
        image = svg_bytes(figure) if suffix == ".svg" else style.rendered([figure], suffix)
        del figure
    return image


@contextmanager
def _collecting_garbage_afterwards() -> Iterator[None]:
    """Pause Python's garbage collector, so that it can free a figure in one cheap pass.

    A figure that outlives a few passes is freed only by a search through all of memory.
    """
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
