"""Each step's figure, and the files that --plot writes."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure, FigureBase

from refpts_cli.execution.runner import Outcome, TableName
from refpts_cli.formats.files import safe_name
from refpts_cli.report import advice_figures, series_figures, status_figure, step_figures, style
from refpts_cli.report.step_figures import F_AXIS


class Drawing(NamedTuple):
    draw: Callable[[FigureBase, Outcome], None]
    height: float  # inches
    tables: tuple[TableName, ...] = ()


def _lines(table: TableName, group: str, x: str, **titles: str) -> Drawing:
    return Drawing(partial(series_figures.by_group, table, group, x, titles), 4, (table,))


_PAIRS, _SERIES, _RESIDUALS = ("fit-sr", "residuals"), ("classify", "series"), ("assess", "residuals")
_HISTORY = _lines(("blim", "history"), "method", "year", blim="Blim from the pairs up to the year (tonnes)")
# By step; and by step and table, where a table has a figure of its own.
FIGURES = {
    "classify": Drawing(status_figure.status, 4.8),
    "classify series": Drawing(series_figures.past, 5.4, (_SERIES,)),
    "assess": Drawing(series_figures.assessment, 9.5, (_RESIDUALS, _SERIES)),
    "assess residuals": Drawing(series_figures.residuals, 4.5, (_RESIDUALS,)),
    "assess retrospective": _lines(
        ("assess", "retrospective"), "peel", "year", ssb="SSB (tonnes)", fbar=F_AXIS, recruits="Recruits (thousands)"
    ),
    "fit-sr": Drawing(step_figures.recruitment, 4.4, (("fit-sr", "curves"), _PAIRS)),
    "blim": Drawing(step_figures.limits, 3.8, (_PAIRS,)),
    "blim alternatives": Drawing(step_figures.limits, 3.8, (_PAIRS, ("blim", "alternatives"))),
    "blim history": _HISTORY,
    "blim slopes": _HISTORY,
    "blim precision": _lines(("blim", "precision"), "method", "pairs", median="Median Blim (tonnes)", cv="CV of Blim"),
    "brp": Drawing(step_figures.equilibria, 4, (("brp", "curves"),)),
    "brp window": _lines(
        ("brp", "window"), "model", "year", fmsy="Fmsy (per year)", fspr40="Fspr40 (per year)", b0="B0 (tonnes)"
    ),
    "fp05": Drawing(step_figures.risk_and_yield, 3.4, (("fp05", "profile"),)),
    "simulate": Drawing(advice_figures.rules, 6.4, (("simulate", "trajectories"),)),
    "forecast": Drawing(advice_figures.scenarios, 4, (("forecast", "series"),)),
}


def drawing_for(step: str, table: str | None) -> Drawing:
    return FIGURES.get(f"{step} {table}", FIGURES[step])


def _stacked(drawing: Drawing, outcomes: list[Outcome]) -> Figure:
    figure = style.new_figure(drawing.height * len(outcomes))
    parts: list[FigureBase] = (
        list(figure.subfigures(len(outcomes), 1, squeeze=False).flat) if len(outcomes) > 1 else [figure]
    )
    for part, outcome in zip(parts, outcomes, strict=True):
        part.suptitle(outcome.stock[:80], weight="bold")
        drawing.draw(part, outcome)
    return figure


def figure_bytes(drawing: Drawing, outcomes: list[Outcome], suffix: str) -> bytes:
    """Many stocks are a PDF's pages, or stand above each other in an image."""
    with style.house_style():
        pages = [[outcome] for outcome in outcomes] if suffix.lower() == ".pdf" else [outcomes]
        return style.rendered([_stacked(drawing, page) for page in pages], suffix)


def figure_files(drawing: Drawing, outcomes: list[Outcome], path: Path) -> dict[Path, bytes]:
    if "{stock}" not in str(path):
        return {path: figure_bytes(drawing, outcomes, path.suffix)}
    return {
        Path(str(path).replace("{stock}", safe_name(one.stock))): figure_bytes(drawing, [one], path.suffix)
        for one in outcomes
    }
