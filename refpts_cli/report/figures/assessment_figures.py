"""The figures of an assessment: its estimates, its residuals and its jitter."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase

from refpts_cli.execution.runner import Outcome
from refpts_cli.numerics.arrays import Array
from refpts_cli.report.figures import style
from refpts_cli.report.figures.series_figures import four_panels
from refpts_cli.report.figures.style import column, grouped, label
from refpts_cli.results.rows import Table

_MOST_FLEETS_IN_A_ROW = 3
_KEY_SCORES = (-3, -2, -1, 1, 2, 3)
_SMALLEST_NLL_RANGE = 0.01  # so that rounding errors do not look like differences


def assessment(figure: FigureBase, outcome: Outcome) -> None:
    """Draw an assessment's estimates by year, above its residuals."""
    top, bottom = figure.subfigures(2, 1, squeeze=False, height_ratios=(1, 1.1)).flat
    four_panels(top, outcome.tables["classify", "series"], ssb_unit="tonnes")
    residuals(bottom, outcome)


def residuals(figure: FigureBase, outcome: Outcome) -> None:
    """Draw an assessment's residuals as bubbles by year and age, with a panel for each fleet."""
    _by_fleet(figure, outcome.tables.get(("assess", "residuals"), []), "Standardised residuals")


def one_step_ahead(figure: FigureBase, outcome: Outcome) -> None:
    """Draw the one-step-ahead residuals in the same way."""
    _by_fleet(figure, outcome.tables["assess", "one-step-ahead"], "One-step-ahead residuals")


def _by_fleet(figure: FigureBase, all_records: Table, title: str) -> None:
    """Draw residuals with a panel for each fleet, above a key to the sizes of the bubbles."""
    fleets = grouped(all_records, "fleet")
    column_count = min(len(fleets), _MOST_FLEETS_IN_A_ROW)
    row_count = math.ceil(len(fleets) / column_count)
    grid = figure.subplots(row_count, column_count, squeeze=False).ravel()
    for axes, (fleet, records) in zip(grid, fleets.items(), strict=False):
        _draw_bubbles(axes, records)
        label(axes, x="Year", y="Age", title=fleet[:30])
    for axes in grid[len(fleets) :]:
        axes.set_axis_off()
    title += ". Bubble size shows the residual."
    if np.isnan(column(all_records, "age")).any():
        title += " Residuals of totals are drawn below the first age."
    figure.text(0.5, 1, title, ha="center", va="top")
    key = [
        grid[0].scatter([], [], label=f"{score:+d}", **_bubble_style(np.array([score]), score > 0))
        for score in _KEY_SCORES
    ]
    figure.legend(handles=key, loc="lower center", ncols=len(key))


def _bubble_style(scores: Array, is_positive: bool) -> dict[str, Any]:
    """Return the style of residuals of one sign: filled above the prediction, and open below."""
    size = {"s": 9 * np.abs(scores), "lw": 0.6}
    if is_positive:
        return size | {"color": style.BLUE}
    return size | {"facecolor": "none", "edgecolor": style.VERMILION}


def _draw_bubbles(axes: Axes, records: Table) -> None:
    """Draw one fleet's residuals by year and age, with any totals below the first age."""
    years = column(records, "year")
    ages = column(records, "age")
    is_total = np.isnan(ages)
    ages[is_total] = 0 if is_total.all() else np.nanmin(ages) - 1
    scores = column(records, "residual")
    for is_positive in (True, False):
        drawn = scores > 0 if is_positive else scores < 0
        axes.scatter(years[drawn], ages[drawn], **_bubble_style(scores[drawn], is_positive))
    axes.set_ylim(ages.min() - 0.7, ages.max() + 0.7)


def jitter(figure: FigureBase, outcome: Outcome) -> None:
    """Draw every refit's SSB over the reported SSB, and each refit's change in likelihood."""
    runs = grouped(outcome.tables["assess", "jitter"], "run")
    reported = runs.pop(0)
    ssb_axes, nll_axes = figure.subplots(1, 2)
    years = column(reported, "year")
    ssb_axes.plot(years, column(reported, "ssb"), color=style.SKY, lw=4, label="The reported fit")
    for number, records in enumerate(runs.values()):
        legend = "The refits" if number == 0 else None
        ssb_axes.plot(years, column(records, "ssb"), color="0.1", lw=0.7, label=legend)
    ssb_axes.set_ylim(0, None)
    style.panel_legend(ssb_axes)
    label(ssb_axes, x="Year", y="SSB (tonnes)", title="Refits from other starting values")

    changes = np.array([column(records, "nll")[0] for records in runs.values()])
    changes -= column(reported, "nll")[0]
    nll_axes.axhline(0, color=style.SKY, lw=4)
    nll_axes.plot(list(runs), changes, "o", color="0.1")
    reach = max(1.2 * np.abs(changes).max(initial=0), _SMALLEST_NLL_RANGE)
    nll_axes.set_ylim(-reach, reach)
    label(
        nll_axes,
        x="Refit",
        y="Change in negative log likelihood",
        title="A refit below 0 is better than the reported fit",
    )
