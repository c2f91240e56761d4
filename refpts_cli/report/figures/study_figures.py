"""The studies' figures: panels of estimates against one factor of the design."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from refpts_cli.report.figures import advice_rule_figures, style
from refpts_cli.report.figures.style import column, grouped
from refpts_cli.results.rows import Table

_METHOD_COLOURS = (*style.COLOURS, "black")
_METHOD_SPREAD = 0.6  # the methods at one tick stand side by side over this share of a step
_MOST_ORDERS = 4
_USUAL_ADVICE_RULE_FIGURE = 7
# For the quantities and factors whose own names do not read as words.
_AXIS_NAMES = {
    "risk_prob3_type1": "P(SSB < Type 1 Blim)",
    "risk_prob3_type2": "P(SSB < Type 2 Blim)",
    "yield_ratio": "Yield / MSY",
    "ssb_over_bmsy": "SSB / Bmsy",
    "fmsy_mean_rank": "Mean rank of Fmsy",
    "bmsy_mean_rank": "Mean rank of Bmsy",
    "fmsy_median_relative_width": "Median relative width for Fmsy",
    "bmsy_median_relative_width": "Median relative width for Bmsy",
    "truth": "True stock-recruitment model",
    "group": "Group of stocks",
    "stock": "Stocks",
}


class Layout(NamedTuple):
    """What a study's figure shows."""

    where: dict[str, object]  # the level at which each of these factors is held
    quantities: dict[str, float | None]  # those to draw, each with its ideal value if it has one
    x: str  # the factor along the x axis
    columns: str | None = None  # the factor that gives a quantity a panel for each level
    title: str = ""


_LAYOUTS = {
    "thresholds": Layout(
        where={"range": 2, "development": "random", "truth": "hockey-stick"},
        quantities={"bias": 0, "interval_width": None},
        x="pairs",
        columns="cv",
        title="Median relative error of the threshold, and the width of its central 95%",
    ),
    "spline": Layout(
        where={},
        quantities={"fmsy_bias": 0, "bmsy_bias": 0, "fmsy_rmse": None, "bmsy_rmse": None},
        x="truth",
        title="Relative to the truth",
    ),
    "curve-comparison": Layout(
        where={"stock": "all"},
        quantities={
            "fmsy_mean_rank": None,
            "bmsy_mean_rank": None,
            "fmsy_median_relative_width": None,
            "bmsy_median_relative_width": None,
        },
        x="stock",
        title="Ranks from the lowest estimate, and widths of 95% intervals over the estimate",
    ),
    "catch-at-age": Layout(
        where={},
        quantities={"r0_mare": None, "fmsy_mare": None, "ssb_mare": None, "fbar_mare": None},
        x="case",
        title="Median absolute relative error",
    ),
    "coverage": Layout(
        where={},
        quantities={"fmsy_bias": 0, "bmsy_bias": 0, "fmsy_coverage": 0.95, "bmsy_coverage": 0.95},
        x="truth",
        title="Median relative error, and coverage",
    ),
    "advice-rules": Layout(
        where={"test": "robustness", "grouping": "productivity"},
        quantities={
            "risk_prob3_type1": 0.05,
            "risk_prob3_type2": 0.05,
            "yield_ratio": 0.95,
            "ssb_over_bmsy": 1,
        },
        x="group",
        title="Robustness tests: the median over stocks, with the central 95%",
    ),
}
_FITTED_COVERAGE = Layout(
    where={},
    quantities={
        "fmsy_bias": 0,
        **{f"{name}_coverage": 0.95 for name in ("fmsy", "bmsy", "b0", "btrg", "msy")},
    },
    x="rho",
    title="Fitted curves: median relative error, and the coverage of 95% intervals",
)


def study_figure(name: str, records: Table, suffix: str, number: int | None = None) -> bytes:
    """Return a study's figure as a file of the format that the suffix names.

    `number` picks one figure of advice-rules, by its number in the paper. Without it a PDF has
    them all, and any other format has the robustness tests by productivity.
    """
    with style.house_style():
        if not any(record["method"] != "all" for record in records):
            figure = style.new_figure(2)
            style.empty_panel(figure.subplots(), "There is nothing to draw, as every run failed.")
            figures = [figure]
        elif name != "advice-rules":
            is_of_fitted_curves = name == "coverage" and "rho" in records[0]
            layout = _FITTED_COVERAGE if is_of_fitted_curves else _LAYOUTS[name]
            figures = [_panels_figure(name, layout, records)]
        elif number is None and suffix.lower() == ".pdf":
            figures = [draw(records) for draw in _ADVICE_RULE_FIGURES.values()]
        else:
            figures = [_ADVICE_RULE_FIGURES[number or _USUAL_ADVICE_RULE_FIGURE](records)]
        return style.rendered(figures, suffix)


def _robustness_by_order(records: Table) -> Figure:
    """Draw the robustness tests for the taxonomic orders that have the most stocks."""
    by_order = [record for record in records if record.get("grouping") == "order"]
    counts = [record for record in by_order if record["quantity"] == "stocks"]
    counts.sort(key=lambda record: -record["value"])
    largest_orders = {record["group"] for record in counts[:_MOST_ORDERS]}
    layout = _LAYOUTS["advice-rules"]._replace(where={"test": "robustness"})
    shown = [record for record in by_order if record["group"] in largest_orders]
    return _panels_figure("advice-rules", layout, shown)


def _panels_figure(name: str, layout: Layout, records: Table) -> Figure:
    records = _records_to_draw(records, layout)
    records_by_title = {"": records}
    if layout.columns:
        levels = sorted(grouped(records, layout.columns).items())
        records_by_title = {f"{layout.columns} = {level}": group for level, group in levels}
    panels = [(quantity, title) for quantity in layout.quantities for title in records_by_title]

    figure = style.new_figure(6.2)
    grid = figure.subplots(
        nrows=2,
        ncols=max(len(panels) // 2, 1),
        sharey="row" if layout.columns else False,
        squeeze=False,
    ).ravel()
    for axes, (quantity, title) in zip(grid, panels, strict=False):
        _draw_panel(axes, records_by_title[title], quantity, layout)
        y_label = _AXIS_NAMES.get(quantity, quantity.replace("_", " "))
        style.label(axes, x=_AXIS_NAMES.get(layout.x, layout.x), y=y_label, title=title)
    figure.suptitle(f"{name}. {layout.title}")
    handles, methods = grid[0].get_legend_handles_labels()
    if handles:
        are_names_short = all(len(method) < 20 for method in methods)
        column_count = 7 if are_names_short else 3
        figure.legend(handles, methods, loc="outside lower center", ncols=column_count)
    return figure


# By their numbers in Winker et al.
_ADVICE_RULE_FIGURES: dict[int, Callable[[Table], Figure]] = {
    3: advice_rule_figures.blim_types_figure,
    4: partial(advice_rule_figures.self_test_figure, advice_rule_figures.RISK),
    5: partial(advice_rule_figures.self_test_figure, advice_rule_figures.YIELD),
    6: partial(advice_rule_figures.self_test_figure, advice_rule_figures.ABOVE_THRESHOLD),
    7: partial(_panels_figure, "advice-rules", _LAYOUTS["advice-rules"]),
    8: _robustness_by_order,
    9: advice_rule_figures.capped_targets_figure,
}


def _records_to_draw(records: Table, layout: Layout) -> Table:
    records = [
        record
        for record in records
        if record["quantity"] in layout.quantities and layout.x in record
    ]
    for factor, level in layout.where.items():
        at_level = [record for record in records if record.get(factor) == level]
        if at_level:  # --only may have left that level out
            records = at_level
    return records


def _draw_panel(axes: Axes, records: Table, quantity: str, layout: Layout) -> None:
    """Draw one quantity with its interval, for each method at each level of the x factor."""
    levels = list(dict.fromkeys(record[layout.x] for record in records))
    methods = grouped([record for record in records if record["quantity"] == quantity], "method")
    for number, (method, estimates) in enumerate(methods.items()):
        shift = _METHOD_SPREAD * ((number + 0.5) / len(methods) - 0.5)
        x = np.array([levels.index(record[layout.x]) for record in estimates]) + shift
        colour = _METHOD_COLOURS[number % len(_METHOD_COLOURS)]
        axes.vlines(x, column(estimates, "lower"), column(estimates, "upper"), color=colour, lw=1)
        values = column(estimates, "value")
        axes.plot(x, values, style.marker(number), color=colour, markersize=4, label=method)
    ideal = layout.quantities[quantity]
    if ideal is not None:
        axes.axhline(ideal, **style.GUIDE_LINE)
    is_crowded = layout.x == "truth" and len(levels) > 4
    axes.set_xticks(range(len(levels)), map(str, levels))
    if is_crowded:
        for tick_label in axes.get_xticklabels():
            tick_label.set(rotation=45, horizontalalignment="right")
    if any(len(str(level)) > 14 for level in levels):
        axes.tick_params(axis="x", labelsize=7)
