"""The figure of the trade-off between catch and risk under harvest rules."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import FigureBase

from refpts_cli.execution.runner import Outcome
from refpts_cli.projection.f_scan import ACCEPTED_RISK
from refpts_cli.report.figures import style
from refpts_cli.report.figures.step_figures import groups_or_reason
from refpts_cli.report.figures.style import grouped, label
from refpts_cli.report.names import rule_name, trigger_name

_TABLE = ("simulate", "trade-off")
_TITLES = {"short": "Years 1 to 5", "medium": "Years 6 to 10", "long": "The evaluation period"}
_RULE_COLOURS = (*style.COLOURS, "black", "0.6")


def catch_against_risk(figure: FigureBase, outcome: Outcome) -> None:
    """Draw each rule's median catch against its risk, with a panel for each term."""
    terms = groups_or_reason(figure, outcome, _TABLE, by="term")
    if not terms:
        return
    panels = figure.subplots(1, len(terms), sharex=True, sharey=True, squeeze=False)[0]
    symbols = rule_symbols(panels[0], list(grouped(outcome.tables[_TABLE], "rule")))
    for axes, (term, records) in zip(panels, terms.items(), strict=True):
        for record in records:
            risk, catch = record["risk"], record["catch"]
            symbol = symbols[record["rule"]]
            limit_style = {"color": symbol["color"], "lw": 0.8, "alpha": 0.6}
            axes.plot([record["risk_lower"], record["risk_upper"]], [catch, catch], **limit_style)
            axes.plot([risk, risk], [record["catch_lower"], record["catch_upper"]], **limit_style)
            axes.plot(risk, catch, clip_on=False, **symbol)
        axes.axvline(ACCEPTED_RISK, **style.GUIDE_LINE)
        label(
            axes, x="Highest yearly P(SSB < Blim)", y="Median catch (tonnes)", title=_TITLES[term]
        )
    panels[0].set_xlim(0, min(panels[0].get_xlim()[1], 1))
    panels[0].set_ylim(0, 1.05 * panels[0].get_ylim()[1])
    style.legend_below(figure, panels[0])


def rule_symbols(legend_axes: Axes, rules: list[str]) -> dict[str, dict[str, Any]]:
    """Return each harvest rule's plotting style, and add their entries to a panel's legend.

    Among many rules, one named as fspr40-0.8btrg has a colour for its F and a marker for its
    trigger, and the legend names each F and each trigger once.
    """
    if len(rules) <= len(_RULE_COLOURS):
        symbols = {rule: _symbol(colour=number, marker=number) for number, rule in enumerate(rules)}
        entries = {rule_name(rule): symbol for rule, symbol in symbols.items()}
    else:
        parts = {rule: rule.partition("-")[::2] for rule in rules}
        targets = list(dict.fromkeys(target for target, _ in parts.values()))
        triggers = list(dict.fromkeys(trigger for _, trigger in parts.values()))
        symbols = {
            rule: _symbol(colour=targets.index(target), marker=triggers.index(trigger))
            for rule, (target, trigger) in parts.items()
        }
        entries = {
            rule_name(target): _symbol(colour=number, marker=0)
            for number, target in enumerate(targets)
        }
        for number, trigger in enumerate(triggers):
            if trigger:
                symbol = _symbol(colour=0, marker=number) | {"color": "0.35"}
                entries[f"Trigger {trigger_name(trigger)}"] = symbol
    for name, symbol in entries.items():
        legend_axes.plot([], [], label=name[:40], **symbol)
    return symbols


def _symbol(*, colour: int, marker: int) -> dict[str, Any]:
    """Return a rule's style. Markers are open, to hide no other, until the colours run out."""
    return {
        "marker": style.marker(marker),
        "linestyle": "none",
        "color": _RULE_COLOURS[colour % len(_RULE_COLOURS)],
        "fillstyle": "none" if colour < len(_RULE_COLOURS) else "full",
        "markeredgewidth": 1.3,
    }
