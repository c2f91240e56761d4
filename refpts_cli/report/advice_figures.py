"""The figures of forecast and simulate."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase

from refpts_cli.execution.runner import Outcome
from refpts_cli.report import style
from refpts_cli.report.advice_sheet import AdviceSheet
from refpts_cli.report.step_figures import biomass_unit, value_of, why_not
from refpts_cli.report.style import column, fan, grouped, label, mark
from refpts_cli.results.rows import ASSUMED, INTERMEDIATE, SELECTED, Row, find

_MOST_TRAJECTORIES = 4
_PAST_YEARS = 15


def scenarios(figure: FigureBase, outcome: Outcome) -> None:
    sheet, past = AdviceSheet(outcome.rows), outcome.tables.get(("forecast", "series"), [])
    ends = {name: (sheet.cell(name, "catch"), sheet.cell(name, "ssb", 1)) for name in sheet.names}
    known = {name: (catch.estimate, ssb.estimate) for name, (catch, ssb) in ends.items() if catch and ssb and ssb.value}
    if not known:
        return why_not(figure, outcome, "forecast")
    (course, choice), first, unit = figure.subplots(1, 2), next(iter(known)), biomass_unit(outcome)
    ahead = sheet.by_year(INTERMEDIATE, "ssb") + sheet.by_year(first, "ssb")
    past = [record for record in past if record["year"] < (ahead[0].year or 0)][-_PAST_YEARS:]
    year, value, lower, upper = np.array([(x.year, x.value, x.lower, x.upper) for x in ahead], float).T
    course.plot(column(past, "year"), column(past, "ssb"), color="black")
    course.fill_between(year, lower, upper, color=style.BLUE, alpha=0.2, lw=0)
    course.plot([*column(past, "year")[-1:], *year], [*column(past, "ssb")[-1:], *value], "o--", color=style.BLUE, ms=3)
    label(course, "Year", f"SSB ({unit})", f"Under {first[:30]}, with 95% band")
    for name, (catch, ssb) in known.items():
        colour, marker = (style.VERMILION, "D") if name == first else (style.BLUE, "o")
        choice.plot([catch.value] * 2, [ssb.lower, ssb.upper], color=colour, lw=0.7, alpha=0.6)
        choice.plot(catch.value, ssb.value, marker, color=colour, ms=5, zorder=3 + (name == first), clip_on=False)
    label(
        choice,
        f"Catch in {sheet.year} (tonnes)",
        f"SSB in {sheet.year + 1} ({unit})",
        "Each scenario, with 95% interval",
    )
    choice.set_xlim(0, 1.1 * max(catch.value for catch, _ in known.values()) or 1)
    for axes in (course, choice):
        axes.set_ylim(0, max(axes.get_ylim()[1], 1.1 * (blim := value_of(outcome, "forecast", ASSUMED, "blim") or 0)))
        mark(axes, {"Blim": blim or None}, vertical=False, at_start=True)
    style.name_points(choice, ((name[:20], catch.value, ssb.value) for name, (catch, ssb) in known.items()), fontsize=7)


def rules(figure: FigureBase, outcome: Outcome) -> None:
    runs = grouped(outcome.tables.get(("simulate", "trajectories"), []), "rule")
    if not runs:
        return why_not(figure, outcome, "simulate")
    (risk, threshold), (ssb, landings) = figure.subplots(2, 2)
    many, choice = len(runs) > 8, find(outcome.rows, "simulate", SELECTED, "rule")
    families, triggers = (list(dict.fromkeys(name.partition("-")[side] for name in runs)) for side in (0, 2))
    for number, name in enumerate(runs):
        family, _, trigger = name.partition("-")
        shade = families.index(family) if many else number
        look: dict[str, Any] = {
            "marker": style.MARKERS[(triggers.index(trigger) if many else number) % 8],
            "linestyle": "none",
        }
        look |= {"color": (*style.COLOURS, "black", "0.6")[shade % 8], "fillstyle": "full" if shade < 8 else "none"}
        y = value_of(outcome, "simulate", name, "yield_ratio" if _has_ratio(outcome.rows) else "median_landings")
        for axes, measure in ((risk, "risk_prob3"), (threshold, "p_above_bthresh")):
            named = axes is risk and (not many or name == next(own for own in runs if own.partition("-")[0] == family))
            axes.plot(
                *np.array([[value_of(outcome, "simulate", name, measure)], [y]], float),
                label=(family if many else name) * named,
                clip_on=False,
                **look,
            )
    for trigger in filter(None, triggers if many else ()):
        risk.plot([], [], style.MARKERS[triggers.index(trigger) % 8], color="black", fillstyle="none", label=trigger)
    for axes, title, limit in ((risk, "Highest yearly P(SSB < Blim)", 0.05), (threshold, "P(SSB > Bthresh)", 0.5)):
        axes.set_xlim(0, min(max(axes.get_xlim()[1], 1.3 * limit), 1))
        axes.axvline(limit, color="0.25", lw=0.7, linestyle=":")
        if _has_ratio(outcome.rows):
            axes.axhline(0.95, color="0.25", lw=0.7, linestyle=":")
        label(
            axes,
            title,
            "Yield / MSY" if _has_ratio(outcome.rows) else "Landings (tonnes)",
            "Trade-off; the objectives are dotted",
        )
    drawn = [choice.label] if choice and len(runs) > _MOST_TRAJECTORIES else list(runs)[:_MOST_TRAJECTORIES]
    _trajectories({"ssb": ssb, "landings": landings}, {name: runs[name] for name in drawn})
    figure.legend(*risk.get_legend_handles_labels(), loc="outside right center")


def _has_ratio(rows: list[Row]) -> bool:
    return any(row.quantity == "yield_ratio" and row.value is not None for row in rows)


def _trajectories(panels: dict[str, Axes], runs: dict[str, Any]) -> None:
    for name, axes in panels.items():
        for number, (rule, records) in enumerate(runs.items()):
            fan(axes, column(records, "year"), records, name, number, rule)
        axes.set_ylim(0, None)
        label(
            axes,
            "Year",
            "SSB (tonnes)" if name == "ssb" else "Landings (tonnes)",
            "Medians; the first rule's 50% and 90%",
        )
    panels["ssb"].legend(loc="upper right", frameon=True, edgecolor="none")
