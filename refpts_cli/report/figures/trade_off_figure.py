"""The figure of the trade-off between catch and risk under harvest rules."""

from matplotlib.figure import FigureBase

from refpts_cli.execution.runner import Outcome
from refpts_cli.projection.f_scan import ACCEPTED_RISK
from refpts_cli.report.figures import style
from refpts_cli.report.figures.step_figures import explain_empty
from refpts_cli.report.figures.style import column, grouped, label

_TITLES = {"short": "Years 1 to 5", "medium": "Years 6 to 10", "long": "The judged years"}
_MOST_IN_LEGEND = 12  # More rules than this are named beside their points, where there is room.


def catch_against_risk(figure: FigureBase, outcome: Outcome) -> None:
    """Draw each rule's median catch against its risk, with a panel for each term."""
    terms = grouped(outcome.tables.get(("simulate", "trade-off"), []), "term")
    if not terms:
        explain_empty(figure, outcome, "simulate")
        return
    panels = figure.subplots(1, len(terms), sharex=True, sharey=True, squeeze=False)[0]
    for axes, records in zip(panels, terms.values(), strict=True):
        for number, record in enumerate(records):
            risk, catch = record["risk"], record["catch"]
            colour = style.COLOURS[number % len(style.COLOURS)]
            limit_style = {"color": colour, "lw": 0.8, "alpha": 0.6}
            axes.plot([record["risk_lower"], record["risk_upper"]], [catch, catch], **limit_style)
            axes.plot([risk, risk], [record["catch_lower"], record["catch_upper"]], **limit_style)
            marker = style.marker(number)
            axes.plot(risk, catch, marker, color=colour, label=record["rule"][:30], clip_on=False)
        axes.axvline(ACCEPTED_RISK, **style.GUIDE_LINE)

    panels[0].set_xlim(0, min(panels[0].get_xlim()[1], 1))
    panels[0].set_ylim(0, 1.05 * panels[0].get_ylim()[1])
    for axes, (term, records) in zip(panels, terms.items(), strict=True):
        label(
            axes, x="Highest yearly P(SSB < Blim)", y="Median catch (tonnes)", title=_TITLES[term]
        )
        axes.label_outer()
        if len(records) > _MOST_IN_LEGEND:
            names = [record["rule"] for record in records]
            points = zip(names, column(records, "risk"), column(records, "catch"), strict=True)
            style.name_points(axes, points, fontsize=6)
    handles, names = panels[0].get_legend_handles_labels()
    if len(names) <= _MOST_IN_LEGEND:
        figure.legend(handles, names, loc="outside right center")
