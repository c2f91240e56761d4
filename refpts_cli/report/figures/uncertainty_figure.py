"""The figure of --table uncertainty: which source matters for each reference point."""

import numpy as np
from matplotlib.figure import FigureBase

from refpts_cli.analysis.diagnostics.uncertainty_by_source import DESCRIPTIONS
from refpts_cli.analysis.inputs.dependencies import EQSIM
from refpts_cli.execution.runner import Outcome, TableName
from refpts_cli.report.figures import style
from refpts_cli.report.figures.ticks import name_ticks
from refpts_cli.report.names import capitalised
from refpts_cli.results.labels import point_label, quantity_label
from refpts_cli.results.sentences import listed, sentences


def by_source(figure: FigureBase, outcome: Outcome, *, table: TableName) -> None:
    """Draw each point's total standard error as a bar, split by the sources' shares of variance."""
    records = outcome.tables.get(table, [])
    totals = style.column(records, "total")
    axes = figure.subplots()
    if not (totals > 0).any():
        reason = records[0]["note"] if records else ""
        style.empty_panel(axes, sentences("There is nothing to draw.", reason))
        return

    positions = np.arange(len(records))
    left = np.zeros(len(records))
    unknown = []
    for colour, (source, description) in zip(style.COLOURS, DESCRIPTIONS.items(), strict=False):
        log_errors = style.column(records, source)
        if np.isnan(log_errors).all():
            unknown.append(description)
        widths = np.nan_to_num(log_errors**2 / np.where(totals > 0, totals, np.nan))
        if widths.any():
            name = capitalised(description)
            axes.barh(positions, widths, left=left, color=colour, edgecolor="white", label=name)
        left += widths

    for position, total in zip(positions, totals, strict=True):
        text = "There is none; the table's note says why." if np.isnan(total) else f"{total:.2f}"
        axes.annotate(
            text, (left[position], position), (4, 0), textcoords="offset points", va="center"
        )
    name_ticks(axes.yaxis, [_name_of(record["method"], record["quantity"]) for record in records])
    axes.set(xlim=(0, 1.08 * left.max()), ylim=(len(records) - 0.4, -0.6))
    title = "Each bar is split by the sources' shares of the variance."
    if unknown:
        title += f" The standard errors leave out {listed(unknown)}."
    style.label(axes, x="Standard error of the log value", y="", title=title)
    style.legend_below(figure, axes)


def _name_of(method: str, quantity: str) -> str:
    name = capitalised(point_label(quantity) if method == EQSIM else quantity_label(quantity))
    return f"{name} (EqSim)" if method == EQSIM else name
