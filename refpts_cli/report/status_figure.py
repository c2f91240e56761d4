"""The status plot: a scheme's zones, the harvest rule and the stock's path (Winker et al., figure 1)."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import FigureBase
from matplotlib.patches import Patch

from refpts_cli.equilibrium.status_schemes import SCHEMES, Scheme
from refpts_cli.execution.runner import Outcome
from refpts_cli.numerics.arrays import Array
from refpts_cli.report import style
from refpts_cli.report.step_figures import F_AXIS, biomass_unit
from refpts_cli.report.summary import Summary, shared_titles
from refpts_cli.report.wording import title_of

# From the worst zone to the best. They differ in lightness too, so that grey print and colour-blind eyes can tell them.
_CRITICAL, _RED, _YELLOW, _ORANGE, _GREEN, _UNKNOWN = "#D0808A", "#F0A780", "#FBF6B8", "#F6D488", "#8FD6C2", "#EEEEEE"
ZONE_COLOURS = {
    5: (_CRITICAL, _RED, _YELLOW, _ORANGE, _GREEN),
    4: (_RED, _ORANGE, _YELLOW, _GREEN),
    3: (_RED, _YELLOW, _GREEN),
}


_RATIOS = 0.05, 20  # a stock beyond these stands on the edge


def zone_colours(scheme: Scheme) -> dict[str, str]:
    colours = dict(zip(scheme.zones, ZONE_COLOURS[len(scheme.zones)], strict=True))
    return colours | {zone: colour for zone, colour in (("yellow", _YELLOW), ("orange", _ORANGE)) if zone in colours}


def status(figure: FigureBase, outcome: Outcome) -> None:
    name = (summary := Summary(outcome.rows)).scheme
    if not summary.status:
        return style.nothing(figure.subplots(), "Nothing to draw: the data hold no years")
    rows = [row for row in outcome.rows if row.step == "classify" and row.method == name]
    points = {row.quantity: np.array(row.estimate.value) for row in rows if row.year is None}
    years = [row.year for row in rows if row.quantity == "ssb"]
    ssb, fbar = (
        np.array([row.estimate.value for row in rows if row.quantity == quantity]) for quantity in ("ssb", "fbar")
    )
    biomasses, fs = ({title_of(key): float(x) for key, x in points.items() if key[0] == kind} for kind in "bf")
    right = 1.12 * min(np.nanmax([*ssb, *(x for key, x in biomasses.items() if key != "B0")]), 4 * np.nanmax(ssb))
    top = 1.2 * np.nanmax([*fbar, 1.5 * points[SCHEMES[name].f_point], 0.05])
    axes = figure.subplots()
    colours = _zones(axes, SCHEMES[name], points, right, top)
    f, trigger = float(points[SCHEMES[name].f_point]), float(points.get("btrigger", np.nan))
    if np.isfinite(f + trigger):
        axes.plot([0, trigger, max(right, trigger)], [0, f, f], color="black", lw=2, label="harvest rule")
    known = np.flatnonzero(np.isfinite(ssb + fbar))
    axes.plot(ssb[known], fbar[known], "o-", color="#1B2A49", lw=0.8, markersize=3, label="the stock, by year")
    axes.plot(ssb[known[-1:]], fbar[known[-1:]], "o", markersize=9, markerfacecolor="white", color="black")
    axes.set(xlim=(0, right), ylim=(0, top))
    named = [*known[-1:], *known[:1], *(at for at in known[1:-1] if (years[at] or 0) % 10 == 0)]
    style.name_points(axes, ((str(years[at]), ssb[at], fbar[at]) for at in named))
    style.mark(axes, {**biomasses})
    style.mark(axes, {**fs}, vertical=False)
    style.label(axes, f"SSB ({biomass_unit(outcome)})", F_AXIS, f"Status under the {name} scheme")
    patches = [Patch(color=colour, label=zone) for zone, colour in colours.items()]
    figure.legend(handles=[*patches[::-1], *axes.get_legend_handles_labels()[0]], loc="outside right center")


def _zones(axes: Axes, scheme: Scheme, points: dict[str, Array], right: float, top: float) -> dict[str, str]:
    """Every zone is a rectangle, whose edges are where a fine grid changes zone."""
    x, y = np.linspace(0, right, 1500), np.linspace(0, top, 800)
    zones = scheme.zone_numbers(x[None], y[:, None], points)
    columns, rows = (np.append(0, np.flatnonzero(np.diff(zones, axis=axis).any(axis=1 - axis)) + 1) for axis in (1, 0))
    colours = zone_colours(scheme)
    palette = ListedColormap([_UNKNOWN, *colours.values()])
    axes.pcolormesh(
        [*x[columns], right],
        [*y[rows], top],
        zones[np.ix_(rows, columns)],
        cmap=palette,
        vmin=-1.5,
        vmax=len(colours) - 0.5,
    )
    for number, zone in enumerate(colours):
        across, up = (x[(zones == number).any(axis=0)], y[(zones == number).any(axis=1)])
        if across.size and np.ptp(across) > right / 30 and np.ptp(up) > top / 20:
            is_narrow = np.ptp(across) < right * len(zone) / 70
            look: dict[str, Any] = {
                "rotation": 90 * is_narrow,
                "color": "0.15",
                "style": "italic",
                "fontsize": 8,
                "ha": "center",
            }
            if not is_narrow or np.ptp(up) > top * len(zone) / 45:
                axes.text(
                    across.mean(),
                    up.min() + np.ptp(up) * (0.62 if is_narrow else 0.4 if up.min() == 0 and up.max() < top else 0.8),
                    zone,
                    va="center",
                    **look,
                )
    return colours | ({"cannot be told": _UNKNOWN} if (zones < 0).any() else {})


def of_many(figure: FigureBase, summaries: list[Summary]) -> None:
    """Every stock's last year, against the points of its own scheme."""
    axes, titles, points = figure.subplots(), shared_titles(summaries), list[Any]()
    for summary in summaries:
        line = {key: row.estimate.value if row else np.nan for key, row in summary.overview().items()}
        if line["biomass"] > 0 and line["f"] > 0 and line["ssb"] + line["fbar"] > 0:
            zone, x, y = summary.status["zone"].estimate.label, line["ssb"] / line["biomass"], line["fbar"] / line["f"]
            points.append(
                (
                    summary.rows[0].stock[:20],
                    *np.clip([x, y], *_RATIOS),
                    zone,
                    zone_colours(SCHEMES[summary.scheme]).get(zone, _UNKNOWN),
                )
            )
    for number, zone in enumerate(dict.fromkeys(point[3] for point in points)):
        _, across, up, _, colours = zip(*(point for point in points if point[3] == zone), strict=True)
        look: dict[str, Any] = {
            "marker": style.MARKERS[number % 8],
            "edgecolors": "black",
            "linewidths": 0.6,
            "clip_on": False,
        }
        axes.scatter(across, up, c=colours, s=42, zorder=3, label=zone or "cannot be told", **look)
    axes.set(xscale="log", yscale="log")
    ends = [
        np.clip([min(0.5, 0.8 * min(x)), max(2, 1.25 * max(x))], *_RATIOS)
        for x in zip((1, 1), *(point[1:3] for point in points), strict=True)
    ]
    for axis, (low, high) in zip((axes.xaxis, axes.yaxis), ends, strict=True):
        ticks = [tick for tick in (0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20) if low <= tick <= high]
        axis.set_ticks(ticks, [f"{tick:g}" for tick in ticks])
        axis.set_ticks([], minor=True)
    axes.set(xlim=ends[0], ylim=ends[1])
    axes.axvline(1, color="0.25", lw=0.8)
    axes.axhline(1, color="0.25", lw=0.8)
    style.name_points(axes, ((name, x, y) for name, x, y, *_ in points), fontsize=6.5, zorder=2)
    style.label(
        axes,
        f"SSB / {titles['biomass']}",
        f"F / {titles['f']}",
        f"{len(points)} of {len(summaries)} stocks have both ratios",
    )
    if points:
        figure.legend(loc="outside lower center", ncols=6)
