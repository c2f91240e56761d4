"""The figures of Winker et al. (draft) that have a form of their own: 3 to 6, and 9."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from refpts_cli.report.figures import style
from refpts_cli.report.figures.layout import Chart
from refpts_cli.report.figures.style import column, grouped
from refpts_cli.report.figures.ticks import name_ticks
from refpts_cli.report.names import rule_name, trigger_name
from refpts_cli.results.rows import Table

_TRIGGERS = ("0.6btrg", "0.8btrg", "1btrg", "2blim")
_BLIM_TYPES = {"type1": "Type 1 Blim", "type2": "Type 2 Blim"}
_PROXIES = {"fspr": "The target is an F%SPR", "fb": "The target is F at a share of B0"}
_BAR_WIDTH = 0.38


class SelfTest(NamedTuple):
    """What one figure of the self-test shows."""

    quantities: dict[str, str]  # each with its name in the legend
    title: str
    y_label: str
    objectives: tuple[float, ...]


RISK = SelfTest(
    quantities={f"risk_prob3_{kind}": name for kind, name in _BLIM_TYPES.items()},
    title="The highest yearly probability of SSB below Blim",
    y_label="P(SSB < Blim)",
    objectives=(0.05,),
)
YIELD = SelfTest(
    quantities={"yield_ratio": ""},
    title="Long-term yield relative to the yield at the true FMSY",
    y_label="Yield / MSY",
    objectives=(0.95, 1),
)
ABOVE_THRESHOLD = SelfTest(
    quantities={"p_above_bthresh": ""},
    title="The probability of SSB above Bthreshold",
    y_label="P(SSB > Bthreshold)",
    objectives=(0.5,),
)


def _of_productivity_classes(records: Table, test: str) -> Table:
    return [
        record
        for record in records
        if record["test"] == test and record.get("grouping") == "productivity"
    ]


def blim_types_figure(records: Table) -> Chart:
    """Draw each stock's Type 1 Blim against its Type 2 Blim, on log scales (Figure 3)."""
    figure = style.new_figure(6)
    axes = figure.subplots()
    by_stock = [record for record in records if "stock" in record]
    for number, (productivity, members) in enumerate(grouped(by_stock, "group").items()):
        by_type = grouped(members, "method")
        axes.loglog(
            column(by_type["type2"], "value"),
            column(by_type["type1"], "value"),
            style.marker(number),
            color=style.COLOURS[number],
            label=f"{productivity.capitalize()} productivity",
        )
    values = column(by_stock, "value")
    ends = [np.nanmin(values) / 2, np.nanmax(values) * 2]
    axes.plot(ends, ends, label="1:1", **style.GUIDE_LINE)
    decades = 10.0 ** np.arange(np.floor(np.log10(ends[0])), np.log10(ends[1]))
    ticks = np.outer(decades, [1] if len(decades) > 3 else [1, 2, 5]).ravel().tolist()
    for axis in (axes.xaxis, axes.yaxis):
        name_ticks(axis, [f"{tick:,.10g}" for tick in ticks], at=ticks)
    style.legend_below(figure, axes)
    style.label(
        axes,
        x="Type 2 Blim, 10% of B0, in tonnes",
        y="Type 1 Blim, the breakpoint, in tonnes",
        title="The two types of Blim, with one point for each stock",
    )
    return figure


def self_test_figure(test: SelfTest, records: Table) -> Chart:
    """Draw a measure for every rule, by Btrigger and productivity (Figures 4 to 6)."""
    by_class = grouped(_of_productivity_classes(records, "self-test"), "group")
    figure = style.new_figure(8.5)
    grid = figure.subplots(len(_TRIGGERS), len(by_class), sharex=True, sharey=True, squeeze=False)
    for row, trigger in zip(grid, _TRIGGERS, strict=True):
        for axes, (productivity, members) in zip(row, by_class.items(), strict=True):
            rules = [record for record in members if record["method"].endswith(f"-{trigger}")]
            _draw_rules(axes, rules, test)
            axes.set_title(
                f"{productivity.capitalize()} productivity,\ntrigger {trigger_name(trigger)}"
            )
    figure.suptitle(f"{test.title}, by productivity: the median and central 95% of stocks")
    grid[0, 0].set(xlabel="Target F", ylabel=test.y_label)  # All panels share their axes.
    if len(test.quantities) > 1:
        style.legend_below(figure, grid[0, 0])
    return figure


def _draw_rules(axes: Axes, records: Table, test: SelfTest) -> None:
    """Draw the median and central 95% of stocks for each rule, by the rule's target F."""
    by_quantity = grouped(records, "quantity")
    for number, (quantity, name) in enumerate(test.quantities.items()):
        rules = by_quantity[quantity]
        x = np.arange(len(rules)) + 0.3 * (number - (len(test.quantities) - 1) / 2)
        colour = style.COLOURS[number]
        axes.vlines(x, column(rules, "lower"), column(rules, "upper"), color=colour, lw=1)
        axes.plot(x, column(rules, "value"), style.marker(number), color=colour, ms=4, label=name)
    targets = [rule_name(record["method"].partition("-")[0]) for record in rules]
    name_ticks(axes.xaxis, targets)
    for objective in test.objectives:
        axes.axhline(objective, **style.GUIDE_LINE)


def capped_targets_figure(records: Table) -> Chart:
    """Draw the share of stocks whose Fp.05 is below the target F, by productivity (Figure 9)."""
    by_proxy = grouped(_of_productivity_classes(records, "fp05"), "method")
    figure = style.new_figure(4)
    grid = figure.subplots(1, len(_PROXIES), sharey=True)
    for axes, (proxy, title) in zip(grid, _PROXIES.items(), strict=True):
        by_quantity = grouped(by_proxy[proxy], "quantity")
        for number, (kind, name) in enumerate(_BLIM_TYPES.items()):
            shares = by_quantity[f"capped_{kind}"]
            x = np.arange(len(shares)) + _BAR_WIDTH * (number - 0.5)
            axes.bar(
                x, column(shares, "value"), _BAR_WIDTH, color=style.COLOURS[number], label=name
            )
            axes.vlines(x, column(shares, "lower"), column(shares, "upper"), color="0.25", lw=1)
        name_ticks(axes.xaxis, [record["group"] for record in shares])
        axes.set(xlabel="Productivity", title=title)
    grid[0].set_ylabel("Share of stocks")
    style.legend_below(figure, grid[0])
    figure.suptitle("How often Fp.05 caps the target F, with 95% confidence intervals")
    return figure
