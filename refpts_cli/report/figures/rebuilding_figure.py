"""The figure of a rebuilding analysis."""

from matplotlib.figure import FigureBase

from refpts_cli.execution.runner import Outcome
from refpts_cli.report.figures import style
from refpts_cli.report.figures.naming import mark
from refpts_cli.report.figures.step_figures import (
    biomass_unit,
    groups_or_reason,
    value_of,
)
from refpts_cli.report.figures.style import column, label
from refpts_cli.report.names import rebuilding_scenario_name
from refpts_cli.results.rows import ASSUMED, SELECTED

_BANDED_SCENARIOS = 2  # no fishing, and Frebuild


def recovery(figure: FigureBase, outcome: Outcome) -> None:
    """Draw each scenario's probability of being rebuilt, and its SSB, by year."""
    scenarios = groups_or_reason(figure, outcome, ("rebuild", "recovery"), by="scenario")
    if not scenarios:
        return
    probability_axes, ssb_axes = figure.subplots(1, 2)
    for number, (name, records) in enumerate(scenarios.items()):
        years = column(records, "year")
        line = style.line_style(number)
        probability_axes.plot(
            years, column(records, "p_rebuilt"), label=rebuilding_scenario_name(name)[:40], **line
        )
        ssb_axes.plot(years, column(records, "ssb"), **line)
        if number < _BANDED_SCENARIOS:
            limits = column(records, "ssb_lower"), column(records, "ssb_upper")
            ssb_axes.fill_between(years, *limits, color=line["color"], alpha=0.15, lw=0)

    def result(quantity: str) -> float | None:
        return value_of(outcome, "rebuild", SELECTED, quantity)

    probability_axes.set_ylim(-0.02, 1.02)
    label(probability_axes, x="Year", y="Probability", title="Probability of being rebuilt")
    years_to_mark = {"Tmin": result("tmin"), "Tmax": result("tmax")}
    if result("deadline") != result("tmax"):
        years_to_mark["Deadline"] = result("deadline")
    mark(probability_axes, years_to_mark)
    wanted = value_of(outcome, "rebuild", ASSUMED, "probability")
    probability_axes.axhline(wanted or 0, **style.GUIDE_LINE)

    target = result("target") or 0
    ssb_axes.set_ylim(0, max(ssb_axes.get_ylim()[1], 1.1 * target))
    unit = biomass_unit(outcome)
    label(ssb_axes, x="Year", y=f"SSB ({unit})", title="Median SSB, with 95% of the iterations")
    mark(ssb_axes, {"Target": target}, vertical=False, at_start=True)
    style.legend_below(figure, probability_axes)
