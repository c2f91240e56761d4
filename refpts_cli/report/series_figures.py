"""Figures over time: the stock's past, its assessment, and the tables that go by year."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase

from refpts_cli.execution.runner import Outcome
from refpts_cli.report import style
from refpts_cli.report.step_figures import F_AXIS, biomass_unit, why_not
from refpts_cli.report.style import column, grouped, label, line_style, mark
from refpts_cli.report.summary import Summary
from refpts_cli.report.wording import title_of
from refpts_cli.results.rows import Table


def _four_panels(figure: FigureBase, records: Table, unit: str) -> dict[str, Axes]:
    """Catch, recruits, F and SSB, as an advice sheet has them."""
    titles = {"catch": "Catch (tonnes)", "recruits": "Recruits (thousands)", "fbar": F_AXIS, "ssb": f"SSB ({unit})"}
    panels, year = dict(zip(titles, figure.subplots(2, 2).flat, strict=True)), column(records, "year")
    for name, axes in panels.items():
        value, lower, upper = (column(records, name + end) for end in ("", "_lower", "_upper"))
        if not np.nansum(value) > 0:
            style.nothing(axes, f"The data hold no {title_of(name) if name == 'fbar' else name}")
            continue
        if name in ("catch", "recruits"):
            axes.bar(year, value, color=style.SKY, lw=0)
            axes.vlines(year, lower, upper, color="0.2", lw=min(0.7, 25 / len(year)))
        else:
            axes.fill_between(year, lower, upper, color=style.BLUE, alpha=0.2, lw=0)
            axes.plot(year, value, color=style.BLUE, marker="o" * (len(year) < 3))
        top = 1.08 * min(np.nanmax([*upper, *value]), 1.6 * np.nanmax(value))
        axes.set(xlim=(year[0] - 1, year[-1] + 1), ylim=(0, top))
        label(
            axes,
            "Year",
            titles[name],
            {"fbar": "Fishing mortality", "ssb": "Spawning stock biomass"}.get(name, title_of(name)),
        )
    return panels


def past(figure: FigureBase, outcome: Outcome) -> None:
    if not (records := outcome.tables.get(("classify", "series"))):
        return style.nothing(figure.subplots(), "Nothing to draw: the data hold no years")
    panels, points = _four_panels(figure, records, biomass_unit(outcome)), Summary(outcome.rows).references
    for name, axes in panels.items():
        own = {
            title_of(key): row.value or 0
            for key, row in points.items()
            if key[0] == {"ssb": "b", "fbar": "f"}.get(name) and key != "b0"
        }
        if own and axes.axison:
            top = axes.get_ylim()[1]
            axes.set_ylim(
                0,
                max(top, *(1.15 * value for value in own.values() if value < 3 * top))
                if min(own.values()) < 3 * top
                else top,
            )
            mark(axes, {**own}, vertical=False, at_start=True)


def assessment(figure: FigureBase, outcome: Outcome) -> None:
    fleets = grouped(outcome.tables.get(("assess", "residuals"), []), "fleet")
    top, bottom = figure.subfigures(2, 1, squeeze=False, height_ratios=(1, 1.1)).flat
    _four_panels(top, outcome.tables["classify", "series"], "tonnes")
    _residuals(bottom, fleets)


def residuals(figure: FigureBase, outcome: Outcome) -> None:
    _residuals(figure, grouped(outcome.tables.get(("assess", "residuals"), []), "fleet"))


def _residuals(figure: FigureBase, fleets: dict[str, Table]) -> None:
    columns = min(len(fleets), 3)
    grid = figure.subplots(-(-len(fleets) // columns), columns, squeeze=False).ravel()
    for axes, (fleet, records) in zip(grid, fleets.items(), strict=False):
        ages, scores = column(records, "age"), column(records, "residual")
        ages = np.where(np.isnan(ages), np.nanmin(np.append(ages, 999)) - 1 if np.isfinite(ages).any() else 0, ages)
        for sign, look in ((1, {"color": style.BLUE}), (-1, {"facecolor": "none", "edgecolor": style.VERMILION})):
            own = sign * scores > 0
            axes.scatter(column(records, "year")[own], ages[own], s=9 * np.abs(scores[own]), lw=0.6, **look)
        axes.set_ylim(ages.min() - 0.7, ages.max() + 0.7)
        axes.yaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)
        label(axes, "Year", "Age", fleet[:30])
    for axes in grid[len(fleets) :]:
        axes.set_axis_off()
    figure.suptitle(
        "Standardised residuals by area: filled above the fit, open below. Totals stand below the first age.",
        fontsize=9,
    )


def by_group(
    table: tuple[str, str], group: str, x: str, titles: dict[str, str], figure: FigureBase, outcome: Outcome
) -> None:
    """A table's columns against one of them: a panel for each column, and a line for each group."""
    if not (records := outcome.tables.get(table)):
        return why_not(figure, outcome, table[0])
    for axes, (name, title) in zip(figure.subplots(1, len(titles), squeeze=False)[0], titles.items(), strict=True):
        for number, (level, own) in enumerate(grouped(records, group).items()):
            axes.plot(
                column(own, x),
                column(own, name),
                label=f"{level}" if isinstance(level, str) else f"{group} {level}",
                **line_style(number),
            )
        axes.set_ylim(0, None)
        label(axes, x.capitalize(), title.replace("tonnes", biomass_unit(outcome)))
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=5)
