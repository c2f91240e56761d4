"""The studies' figures: panels of estimates against one factor of the design."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from refpts_cli.report.figures import advice_rule_figures, style
from refpts_cli.report.figures.layout import Chart
from refpts_cli.report.figures.style import column, grouped
from refpts_cli.report.figures.ticks import name_ticks
from refpts_cli.report.names import blim_method_name, capitalised, model_name, rule_name
from refpts_cli.results.labels import quantity_label
from refpts_cli.results.rows import Table

_METHOD_COLOURS = (*style.COLOURS, "black")
_METHOD_SPREAD = 0.6  # the methods at one tick stand side by side over this share of a step
_MOST_ORDERS = 4
_USUAL_ADVICE_RULE_FIGURE = 7
_AXIS_NAMES = {
    "risk_prob3_type1": "P(SSB < Type 1 Blim)",
    "risk_prob3_type2": "P(SSB < Type 2 Blim)",
    "yield_ratio": "Yield / MSY",
    "ssb_over_bmsy": "SSB / BMSY",
    "bias": "Median relative error",
    "interval_width": "Width of the central 95%",
    "truth": "True stock-recruitment model",
    "group": "Group of stocks",
    "stock": "Stocks",
    "pairs": "Years of stock-recruitment data",
    "cv": "CV of recruitment",
    "case": "Case",
    "rho": "Autocorrelation of recruitment",
}
# Other quantities are named for an estimate and one of these statistics, as fmsy_bias is.
_STATISTICS = {
    "bias": "Relative bias",
    "rmse": "Relative RMSE",
    "mare": "Median absolute relative error",
    "coverage": "Interval coverage",
    "mean_rank": "Mean rank",
    "median_relative_width": "Relative interval width",
}
_METHOD_NAMES = {
    "spline-gcv": "Spline, smoothed by GCV",
    "spline-df3": "Spline, 3 degrees of freedom",
    "spline-df4": "Spline, 4 degrees of freedom",
    "per-recruit": "From per-recruit analysis",
    "forecast": "From long-term projection",
    "ices.ar": "ICES advice rule",
    "fmsy.bh": "FMSY rule, Beverton-Holt",
    "nz.bh": "New Zealand rule, Beverton-Holt",
    "fspr.bh": "F%SPR rule, Beverton-Holt",
    "fspr.hs": "F%SPR rule, segmented regression",
    "fb.bh": "F at a share of B0, Beverton-Holt",
    "fb.hs": "F at a share of B0, segmented regression",
}
_VARIANTS = {"cap-in-fit": "capped in the fit", "bootstrap": "bootstrapped"}


class Layout(NamedTuple):
    """What a study's figure shows."""

    where: dict[str, object]  # the level at which each of these factors is held
    quantities: dict[str, float | None]  # those to draw, each with its ideal value if it has one
    x: str  # the factor along the x axis
    columns: str | None = None  # the factor that gives a quantity a panel for each level
    title: str = ""
    usual_name: Callable[[str], str] = model_name  # of a method that _METHOD_NAMES does not hold

    def method_name(self, method: str) -> str:
        """Return a method's name for the legend."""
        identifier, _, variant = method.partition(" ")
        name = _METHOD_NAMES.get(identifier) or self.usual_name(identifier)
        return f"{name}, {_VARIANTS.get(variant, variant)}" if variant else name


_LAYOUTS = {
    "thresholds": Layout(
        where={"range": 2, "development": "random", "truth": "hockey-stick"},
        quantities={"bias": 0, "interval_width": None},
        x="pairs",
        columns="cv",
        title="The bias and precision of methods for Blim",
        usual_name=blim_method_name,
    ),
    "spline": Layout(
        where={},
        quantities={"fmsy_bias": 0, "bmsy_bias": 0, "fmsy_rmse": None, "bmsy_rmse": None},
        x="truth",
        title="Errors of each fitted model's MSY reference points, relative to their true values",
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
        title="Each model's rank from the lowest estimate, and its 95% interval's median width",
    ),
    "catch-at-age": Layout(
        where={},
        quantities={"r0_mare": None, "fmsy_mare": None, "ssb_mare": None, "fbar_mare": None},
        x="case",
        title="Errors of the catch-at-age model in each simulated case",
    ),
    "coverage": Layout(
        where={},
        quantities={"fmsy_bias": 0, "bmsy_bias": 0, "fmsy_coverage": 0.95, "bmsy_coverage": 0.95},
        x="truth",
        title="The state-space model's median relative error, and the coverage of its intervals",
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
        title="Robustness tests: the median and central 95% of stocks",
        usual_name=rule_name,
    ),
}
_FITTED_COVERAGE = Layout(
    where={},
    quantities={
        "fmsy_bias": 0,
        **{f"{name}_coverage": 0.95 for name in ("fmsy", "bmsy", "b0", "btrg", "msy")},
    },
    x="rho",
    title="Fitted models: the median relative error, and the coverage of 95% intervals",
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
            figures = [_panels_figure(layout, records)]
        elif number is None and suffix.lower() == ".pdf":
            figures = [draw(records) for draw in _ADVICE_RULE_FIGURES.values()]
        else:
            figures = [_ADVICE_RULE_FIGURES[number or _USUAL_ADVICE_RULE_FIGURE](records)]
        return style.rendered(figures, suffix)


def _robustness_by_order(records: Table) -> Chart:
    """Draw the robustness tests for the taxonomic orders that have the most stocks."""
    by_order = [record for record in records if record.get("grouping") == "order"]
    counts = [record for record in by_order if record["quantity"] == "stocks"]
    counts.sort(key=lambda record: -record["value"])
    largest_orders = {record["group"] for record in counts[:_MOST_ORDERS]}
    layout = _LAYOUTS["advice-rules"]._replace(where={"test": "robustness"})
    shown = [record for record in by_order if record["group"] in largest_orders]
    return _panels_figure(layout, shown)


def _panels_figure(layout: Layout, records: Table) -> Chart:
    """Draw a panel for each quantity of a layout, in two rows."""
    records = _records_to_draw(records, layout)
    records_by_title = {"": records}
    if layout.columns:
        levels = sorted(grouped(records, layout.columns).items())
        records_by_title = {
            f"{_AXIS_NAMES[layout.columns]} = {level}": group for level, group in levels
        }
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
        y_label = _quantity_name(quantity)
        style.label(axes, x=_AXIS_NAMES[layout.x], y=y_label, title=title)
    figure.suptitle(layout.title)
    style.legend_below(figure, grid[0])
    return figure


# By their numbers in Winker et al.
_ADVICE_RULE_FIGURES: dict[int, Callable[[Table], Chart]] = {
    3: advice_rule_figures.blim_types_figure,
    4: partial(advice_rule_figures.self_test_figure, advice_rule_figures.RISK),
    5: partial(advice_rule_figures.self_test_figure, advice_rule_figures.YIELD),
    6: partial(advice_rule_figures.self_test_figure, advice_rule_figures.ABOVE_THRESHOLD),
    7: partial(_panels_figure, _LAYOUTS["advice-rules"]),
    8: _robustness_by_order,
    9: advice_rule_figures.capped_targets_figure,
}


def _quantity_name(quantity: str) -> str:
    if quantity in _AXIS_NAMES:
        return _AXIS_NAMES[quantity]
    estimate, _, statistic = quantity.partition("_")
    return f"{_STATISTICS[statistic]} of {quantity_label(estimate)}"


def _level_name(factor: str, level: object) -> str:
    if factor == "truth":
        return model_name(str(level)).removesuffix(" model")
    return capitalised(str(level))


def _records_to_draw(records: Table, layout: Layout) -> Table:
    """Return the records of a layout's quantities, at the levels at which it holds the factors."""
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
        axes.plot(
            x,
            values,
            style.marker(number),
            color=colour,
            markersize=4,
            label=layout.method_name(method),
        )
    ideal = layout.quantities[quantity]
    if ideal is not None:
        axes.axhline(ideal, **style.GUIDE_LINE)
    name_ticks(axes.xaxis, [_level_name(layout.x, level) for level in levels])
