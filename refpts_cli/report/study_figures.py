"""The studies' figures: panels of estimates against one factor of the design."""

from typing import NamedTuple

import numpy as np

from refpts_cli.report import style
from refpts_cli.report.style import column, grouped
from refpts_cli.results.rows import Table


class Layout(NamedTuple):
    where: dict[str, object]  # the records to draw
    quantities: dict[str, float | None]  # a row of panels each, with its ideal value
    x: str
    columns: str | None = None  # the factor that a row's panels differ in
    title: str = ""


_LAYOUTS = {
    "thresholds": Layout(
        {"range": 2, "development": "random", "truth": "hockey-stick"},
        {"bias": 0, "interval_width": None},
        "pairs",
        "cv",
        "Median relative error of the threshold, and the width of its central 95%",
    ),
    "spline": Layout(
        {},
        {"fmsy_bias": 0, "bmsy_bias": 0, "fmsy_rmse": None, "bmsy_rmse": None},
        "truth",
        title="Relative to the truth",
    ),
    "catch-at-age": Layout(
        {},
        dict.fromkeys(("r0_mare", "fmsy_mare", "ssb_mare", "fbar_mare")),
        "case",
        title="Median absolute relative error",
    ),
    "coverage": Layout(
        {},
        {"fmsy_bias": 0, "bmsy_bias": 0, "fmsy_coverage": 0.95, "bmsy_coverage": 0.95},
        "truth",
        title="Median relative error, and coverage",
    ),
    "advice-rules": Layout(
        {"test": "robustness", "grouping": "productivity"},
        {"risk_prob3_type1": 0.05, "risk_prob3_type2": 0.05, "yield_ratio": 0.95, "ssb_over_bmsy": 1},
        "group",
        title="Robustness tests: the median over stocks, with the central 95%",
    ),
}


_FITTED_COVERAGE = Layout(
    {},
    {"fmsy_bias": 0} | {f"{name}_coverage": 0.95 for name in ("fmsy", "bmsy", "b0", "btrg", "msy")},
    "rho",
    title="Fitted curves: median relative error, and the coverage of 95% intervals",
)


def study_figure(name: str, records: Table, suffix: str) -> bytes:
    layout = _FITTED_COVERAGE if name == "coverage" and "rho" in records[0] else _LAYOUTS[name]
    wanted = [record for record in records if record["quantity"] in layout.quantities and layout.x in record]
    for key, value in layout.where.items():
        wanted = [record for record in wanted if record.get(key) == value] or wanted
    groups = dict(sorted(grouped(wanted, layout.columns).items())) if layout.columns else {"": wanted}
    panels = [(quantity, level, own) for quantity in layout.quantities for level, own in groups.items()]
    with style.house_style():
        figure = style.new_figure(6.2)
        grid = figure.subplots(
            2, max(len(panels) // 2, 1), sharey="row" if layout.columns else False, squeeze=False
        ).ravel()
        for axes, (quantity, level, own) in zip(grid, panels, strict=False):
            methods = grouped([record for record in own if record["quantity"] == quantity], "method")
            ticks = list(dict.fromkeys(record[layout.x] for record in own))
            for number, (method, found) in enumerate(methods.items()):
                x = np.array([ticks.index(record[layout.x]) for record in found]) + 0.6 * (
                    (number + 0.5) / len(methods) - 0.5
                )
                colour = (*style.COLOURS, "black")[number % 7]
                axes.vlines(x, column(found, "lower"), column(found, "upper"), color=colour, lw=1)
                axes.plot(
                    x, column(found, "value"), style.MARKERS[number % 8], color=colour, markersize=4, label=method
                )
            if (ideal := layout.quantities[quantity]) is not None:
                axes.axhline(ideal, color="0.25", lw=0.7, linestyle=":")
            axes.set_xticks(range(len(ticks)), map(str, ticks), rotation=60 * (len(ticks) > 4 and layout.x == "truth"))
            style.label(
                axes, layout.x, quantity.replace("_", " "), f"{layout.columns} = {level}" if layout.columns else ""
            )
        figure.suptitle(f"{name}. {layout.title}")
        if (entries := grid[0].get_legend_handles_labels())[0]:
            figure.legend(*entries, loc="outside lower center", ncols=7 if len(max(entries[1], key=len)) < 20 else 3)
        return style.rendered([figure], suffix)
