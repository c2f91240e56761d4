"""Figures over time: the stock's summary, and the tables that have a line for each year."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase

from refpts_cli.execution.runner import Outcome, TableName
from refpts_cli.report.advice_blocks import PointInForce, points_of, status_biomass_points
from refpts_cli.report.advice_sheet import system_in
from refpts_cli.report.figures import style
from refpts_cli.report.figures.step_figures import biomass_unit, groups_or_reason
from refpts_cli.report.figures.style import column, label, line_style
from refpts_cli.results.rows import Table

_LEAST_DISCARD_SHARE = 1e-4  # of the catch; less is a rounding error
_POINT_LINES: tuple[dict[str, Any], ...] = (
    {"color": style.ORANGE, "lw": 1.6},
    {"color": "black", "lw": 1, "linestyle": ":"},
    {"color": "black", "lw": 1, "linestyle": "--"},
)
_X_TITLES = {"year": "Year", "pairs": "Number of years of stock-recruitment data"}
_PANEL_TITLES = {
    "catch": "Catch",
    "recruits": "Recruitment",
    "fbar": "Fishing mortality",
    "ssb": "Spawning-stock biomass",
}


def stock_summary(figure: FigureBase, outcome: Outcome) -> None:
    """Draw catch, recruits, F and SSB by year, with the reference points in force."""
    records = outcome.tables.get(("classify", "series"))
    if not records:
        style.empty_panel(figure.subplots(), "There is nothing to draw, as the data hold no years.")
        return
    # ICES's summary has the reported catch, where the series has the one that N and F imply.
    reported = outcome.tables["classify", "sag"]
    records = [
        record
        | {"catch": sag["Catches"], "discards": sag["Discards"]}
        | {"catch_lower": np.nan, "catch_upper": np.nan}
        for record, sag in zip(records, reported, strict=True)
    ]
    panels = four_panels(figure, records, ssb_unit=biomass_unit(outcome))
    _draw_discards(panels["catch"], records)
    points = points_of(outcome)
    f_point = system_in(outcome.rows).scheme.f_point
    f_points = [f_point, "fpa", "flim"] if f_point == "fmsy" else [f_point]
    for name, names in (("fbar", f_points), ("ssb", status_biomass_points(points))):
        _draw_reference_points(panels[name], [points[one] for one in names if one in points])
    for axes in panels.values():
        axes.xaxis.label.set_visible(False)
        style.panel_legend(axes)


def _draw_discards(axes: Axes, records: Table) -> None:
    """Colour the discarded part of each catch bar, if anything is discarded."""
    catch = column(records, "catch")
    discards = column(records, "discards")
    if not np.nansum(discards) > _LEAST_DISCARD_SHARE * np.nansum(catch):
        return
    axes.patches[0].set_label("Landings")
    years = column(records, "year")
    style.bars(axes, years, catch, bottom=catch - discards, color=style.VERMILION, label="Discards")


def _draw_reference_points(axes: Axes, points: list[PointInForce]) -> None:
    """Draw the points as lines, and raise the axis to show any that would not dwarf the data."""
    if not axes.axison:
        return
    _, top = axes.get_ylim()
    for point, line in zip(points, _POINT_LINES, strict=False):
        value = point.row.value
        if value is None:
            continue
        if value > 3 * top:
            axes.plot([], [], label=f"{point.title} (off the scale)", **line)
            continue
        axes.axhline(value, label=point.title, **line)
        axes.set_ylim(0, max(axes.get_ylim()[1], 1.1 * value))


def four_panels(figure: FigureBase, records: Table, ssb_unit: str) -> dict[str, Axes]:
    """Draw catch, recruits, F and SSB as an advice sheet has them, and return the panels."""
    axis_titles = {
        "catch": "Catch (tonnes)",
        "recruits": style.RECRUITMENT_AXIS,
        "fbar": style.F_AXIS,
        "ssb": f"SSB ({ssb_unit})",
    }
    panels = dict(zip(axis_titles, figure.subplots(2, 2).flat, strict=True))
    for name, axes in panels.items():
        if np.nansum(column(records, name)) > 0:
            _draw_series(axes, records, name)
            label(axes, x="Year", y=axis_titles[name], title=_PANEL_TITLES[name])
        else:
            style.empty_panel(axes, f"The data hold no {_PANEL_TITLES[name].lower()}.")
    return panels


def _draw_series(axes: Axes, records: Table, name: str) -> None:
    """Draw catch or recruitment as bars, or F or SSB as a line, with its 95% intervals."""
    years = column(records, "year")
    values = column(records, name)
    lower = column(records, f"{name}_lower")
    upper = column(records, f"{name}_upper")
    if name in ("catch", "recruits"):
        style.bars(axes, years, values, color=style.SKY)
        style.whiskers(
            axes, years, lower, upper, color="0.2", alpha=0.6, lw=min(0.7, 25 / len(years))
        )
    else:
        axes.fill_between(years, lower, upper, color=style.BLUE, alpha=0.2, lw=0)
        axes.plot(years, values, color=style.BLUE, marker="o" if len(years) < 3 else "")
    top = 1.08 * min(np.nanmax([*upper, *values]), 1.6 * np.nanmax(values))  # cuts wide intervals
    axes.set(xlim=(years[0] - 1, years[-1] + 1), ylim=(0, top))


def lines_by_group(
    figure: FigureBase,
    outcome: Outcome,
    *,
    table: TableName,
    group: str,
    name_of: Callable[[Any], str],
    x: str,
    titles: dict[str, str],
) -> None:
    """Draw a table's columns against its column `x`, with a line for each value of `group`.

    `name_of` gives a line's name from that value, and `titles` holds the axis title of each column
    that gets a panel.
    """
    lines = groups_or_reason(figure, outcome, table, by=group)
    if not lines:
        return
    panels = figure.subplots(1, len(titles), squeeze=False).ravel()
    for axes, (name, title) in zip(panels, titles.items(), strict=True):
        for number, (level, line) in enumerate(lines.items()):
            axes.plot(
                column(line, x), column(line, name), label=name_of(level), **line_style(number)
            )
        axes.set_ylim(0, None)
        label(axes, x=_X_TITLES[x], y=title.replace("tonnes", biomass_unit(outcome)))
    style.legend_below(figure, panels[-1])
