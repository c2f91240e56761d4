"""Figures over time: the stock's summary, and the tables that go by year."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase

from refpts_cli.execution.runner import Outcome, TableName
from refpts_cli.report.figures import style
from refpts_cli.report.figures.step_figures import biomass_unit, explain_empty
from refpts_cli.report.figures.style import column, grouped, label, line_style, mark
from refpts_cli.report.summary import Summary
from refpts_cli.report.wording import title_of
from refpts_cli.results.rows import Table

_PANEL_TITLES = {
    "catch": "Catch",
    "recruits": "Recruits",
    "fbar": "Fishing mortality",
    "ssb": "Spawning stock biomass",
}


def stock_summary(figure: FigureBase, outcome: Outcome) -> None:
    """Draw catch, recruits, F and SSB by year, with the reference points that the status uses."""
    records = outcome.tables.get(("classify", "series"))
    if not records:
        style.empty_panel(figure.subplots(), "Nothing to draw: the data hold no years")
        return
    panels = four_panels(figure, records, ssb_unit=biomass_unit(outcome))
    f_points = {}
    biomass_points = {}
    for name, row in Summary(outcome.rows).references.items():
        if name.startswith("f"):
            f_points[title_of(name)] = row.estimate.value
        elif name.startswith("b") and name != "b0":
            biomass_points[title_of(name)] = row.estimate.value
    _mark_reference_points(panels["fbar"], f_points)
    _mark_reference_points(panels["ssb"], biomass_points)


def _mark_reference_points(axes: Axes, points: dict[str, float]) -> None:
    """Draw the points as lines, and raise the axis to show any that would not dwarf the data."""
    if not points or not axes.axison:
        return
    _, top = axes.get_ylim()
    room_needed = [1.15 * value for value in points.values() if value < 3 * top]
    axes.set_ylim(0, max([top, *room_needed]))
    mark(axes, points, vertical=False, at_start=True)


def four_panels(figure: FigureBase, records: Table, ssb_unit: str) -> dict[str, Axes]:
    """Draw catch, recruits, F and SSB as an advice sheet has them, and return the panels."""
    axis_titles = {
        "catch": "Catch (tonnes)",
        "recruits": "Recruits (thousands)",
        "fbar": style.F_AXIS,
        "ssb": f"SSB ({ssb_unit})",
    }
    panels = dict(zip(axis_titles, figure.subplots(2, 2).flat, strict=True))
    for name, axes in panels.items():
        if np.nansum(column(records, name)) > 0:
            _draw_series(axes, records, name)
            label(axes, x="Year", y=axis_titles[name], title=_PANEL_TITLES[name])
        else:
            style.empty_panel(axes, f"The data hold no {'F' if name == 'fbar' else name}")
    return panels


def _draw_series(axes: Axes, records: Table, name: str) -> None:
    years = column(records, "year")
    values = column(records, name)
    lower = column(records, f"{name}_lower")
    upper = column(records, f"{name}_upper")
    if name in ("catch", "recruits"):
        axes.bar(years, values, color=style.SKY, lw=0)
        axes.vlines(years, lower, upper, color="0.2", lw=min(0.7, 25 / len(years)))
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
    x: str,
    titles: dict[str, str],
) -> None:
    """Draw a table's columns against its column `x`, with a line for each value of `group`.

    `titles` holds the axis title of each column that gets a panel.
    """
    records = outcome.tables.get(table)
    if not records:
        step, _ = table
        explain_empty(figure, outcome, step)
        return
    panels = figure.subplots(1, len(titles), squeeze=False).ravel()
    for axes, (name, title) in zip(panels, titles.items(), strict=True):
        for number, (level, line) in enumerate(grouped(records, group).items()):
            legend = level if isinstance(level, str) else f"{group} {level}"
            axes.plot(column(line, x), column(line, name), label=legend, **line_style(number))
        axes.set_ylim(0, None)
        label(axes, x=x.capitalize(), y=title.replace("tonnes", biomass_unit(outcome)))
    figure.legend(*panels[-1].get_legend_handles_labels(), loc="outside lower center", ncols=5)
