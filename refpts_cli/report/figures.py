"""Each step's figure, and the files that --plot writes."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure, FigureBase

from refpts_cli.execution.runner import Outcome, TableName
from refpts_cli.formats.files import safe_name
from refpts_cli.report import status_figure, step_figures, style


class Drawing(NamedTuple):
    draw: Callable[[FigureBase, Outcome], None]
    height: float  # inches
    tables: tuple[TableName, ...]
    caption: str


FIGURES = {
    "classify": Drawing(status_figure.status, 4.8, (), "The stock's path through the zones."),
    "assess": Drawing(step_figures.assessment, 8.5, (("assess", "residuals"),), "The assessment and its residuals."),
    "fit-sr": Drawing(
        step_figures.recruitment, 4.6, (("fit-sr", "curves"), ("fit-sr", "residuals")), "Recruitment against SSB."
    ),
    "blim": Drawing(step_figures.limits, 3.4, (), "Blim by method."),
    "brp": Drawing(step_figures.equilibria, 4.2, (("brp", "curves"),), "Equilibrium yield and SSB against F."),
    "fp05": Drawing(
        step_figures.risk_and_yield,
        3.4,
        (("fp05", "profile"),),
        "Risk, yield and SSB against F in stochastic projections.",
    ),
    "simulate": Drawing(
        step_figures.rules, 6.4, (("simulate", "trajectories"),), "The harvest rules' trade-offs and trajectories."
    ),
}


def _stacked(step: str, outcomes: list[Outcome]) -> Figure:
    drawing = FIGURES[step]
    figure = style.new_figure(drawing.height * len(outcomes))
    parts: list[FigureBase] = (
        list(figure.subfigures(len(outcomes), 1, squeeze=False).flat) if len(outcomes) > 1 else [figure]
    )
    for part, outcome in zip(parts, outcomes, strict=True):
        part.suptitle(outcome.stock[:80], weight="bold")
        drawing.draw(part, outcome)
    return figure


def figure_bytes(step: str, outcomes: list[Outcome], suffix: str) -> bytes:
    """Many stocks are a PDF's pages, or stand above each other in an image."""
    with style.house_style():
        pages = [[outcome] for outcome in outcomes] if suffix.lower() == ".pdf" else [outcomes]
        return style.rendered([_stacked(step, page) for page in pages], suffix)


def figure_files(step: str, outcomes: list[Outcome], path: Path) -> dict[Path, bytes]:
    if "{stock}" not in str(path):
        return {path: figure_bytes(step, outcomes, path.suffix)}
    return {
        Path(str(path).replace("{stock}", safe_name(one.stock))): figure_bytes(step, [one], path.suffix)
        for one in outcomes
    }
