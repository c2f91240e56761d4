"""The status plot: a scheme's zones, the harvest rule and the stock's path.

It follows figure 1 of Winker et al. (draft).
"""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import ListedColormap
from matplotlib.figure import FigureBase
from matplotlib.patches import Patch

from refpts_cli.analysis.management.systems import ALL_SCHEMES
from refpts_cli.equilibrium.status_schemes import Scheme
from refpts_cli.execution.runner import Outcome
from refpts_cli.numerics.arrays import Array
from refpts_cli.report.figures import style
from refpts_cli.report.figures.step_figures import biomass_unit
from refpts_cli.report.summary import Summary, shared_titles

# These differ in lightness too, so that grey print and colour-blind eyes can tell them apart.
_CRITICAL = "#D0808A"
_RED = "#F0A780"
_YELLOW = "#FBF6B8"
_ORANGE = "#F6D488"
_GREEN = "#8FD6C2"
_UNKNOWN = "#EEEEEE"
# By a scheme's number of zones, from its worst zone to its best.
ZONE_COLOURS = {
    5: (_CRITICAL, _RED, _YELLOW, _ORANGE, _GREEN),
    4: (_RED, _ORANGE, _YELLOW, _GREEN),
    3: (_RED, _YELLOW, _GREEN),
}
_UNKNOWN_ZONE = "cannot be told"

# In the overview, a stock whose ratio lies beyond these stands on the edge.
_LOWEST_RATIO = 0.05
_HIGHEST_RATIO = 20
_RATIO_TICKS = (0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20)


def zone_colours(scheme: Scheme) -> dict[str, str]:
    """Return the colour of each of a scheme's zones. A zone named for a colour gets that one."""
    colours = dict(zip(scheme.zones, ZONE_COLOURS[len(scheme.zones)], strict=True))
    if "yellow" in colours:
        colours["yellow"] = _YELLOW
    if "orange" in colours:
        colours["orange"] = _ORANGE
    return colours


def status(figure: FigureBase, outcome: Outcome) -> None:
    """Draw one stock's F against its SSB, year by year, over the zones of its first scheme."""
    summary = Summary(outcome.rows)
    axes = figure.subplots()
    if not summary.status:
        style.empty_panel(axes, "Nothing to draw: the data hold no years")
        return
    scheme = ALL_SCHEMES[summary.scheme]
    rows = [row for row in outcome.rows if row.step == "classify" and row.method == summary.scheme]
    points = {row.quantity: row.estimate.value for row in rows if row.year is None}
    years = [row.year or 0 for row in rows if row.quantity == "ssb"]
    ssb = np.array([row.estimate.value for row in rows if row.quantity == "ssb"])
    fbar = np.array([row.estimate.value for row in rows if row.quantity == "fbar"])
    titled = summary.title_of
    biomass_points = {titled(name): points[name] for name in points if name.startswith("b")}
    f_points = {titled(name): points[name] for name in points if name.startswith("f")}
    f_target = points[scheme.f_point]

    # The view takes in the biomass points, but neither B0 nor any that would dwarf the data.
    wanted_in_view = [value for title, value in biomass_points.items() if title != titled("b0")]
    right = 1.12 * min(np.nanmax([*ssb, *wanted_in_view]), 4 * np.nanmax(ssb))
    top = 1.2 * np.nanmax([*fbar, 1.5 * f_target, 0.05])

    colours = _draw_zones(axes, scheme, points, right=right, top=top)
    trigger = points.get("btrigger", np.nan)
    if np.isfinite(f_target) and np.isfinite(trigger):
        rule_ssb = [0, trigger, max(right, trigger)]
        axes.plot(rule_ssb, [0, f_target, f_target], color="black", lw=2, label="harvest rule")
    axes.set(xlim=(0, right), ylim=(0, top))
    named_years = _draw_path(axes, years, ssb=ssb, fbar=fbar)
    style.mark(axes, biomass_points)
    style.mark(axes, f_points, vertical=False)
    style.label(
        axes,
        x=f"SSB ({biomass_unit(outcome)})",
        y=style.F_AXIS,
        title=f"Status under the {summary.scheme} scheme",
    )
    patches = [Patch(color=colour, label=zone) for zone, colour in reversed(colours.items())]
    lines, _ = axes.get_legend_handles_labels()
    figure.legend(handles=[*patches, *lines], loc="outside right center")
    style.name_points(axes, named_years, has_leaders=True)


def _draw_path(
    axes: Axes, years: list[int], *, ssb: Array, fbar: Array
) -> list[tuple[str, float, float]]:
    """Draw the years that have both values. Return the last, the first and each decade, to name."""
    known = np.flatnonzero(np.isfinite(ssb) & np.isfinite(fbar))
    first, between, last = known[:1], known[1:-1], known[-1:]  # all empty if no year is known
    axes.plot(
        ssb[known],
        fbar[known],
        "o-",
        color="#1B2A49",
        lw=0.8,
        markersize=3,
        label="the stock, by year",
    )
    axes.plot(ssb[last], fbar[last], "o", markersize=9, markerfacecolor="white", color="black")
    decades = [i for i in between if years[i] % 10 == 0]
    return [(str(years[i]), ssb[i], fbar[i]) for i in (*last, *first, *decades)]


def _draw_zones(
    axes: Axes, scheme: Scheme, points: dict[str, float], *, right: float, top: float
) -> dict[str, str]:
    """Fill and name the zones, and return their colours for the legend.

    The zones are made of rectangles, whose edges are where a fine grid changes zone.
    """
    ssb = np.linspace(0, right, 1500)
    f = np.linspace(0, top, 800)
    point_arrays = {name: np.array(value) for name, value in points.items()}
    zones = scheme.zone_numbers(ssb[None], f[:, None], point_arrays)  # [f, ssb]; -1 is unknown
    ssb_edges = np.append(0, np.flatnonzero(np.diff(zones, axis=1).any(axis=0)) + 1)
    f_edges = np.append(0, np.flatnonzero(np.diff(zones, axis=0).any(axis=1)) + 1)
    colours = zone_colours(scheme)
    axes.pcolormesh(
        [*ssb[ssb_edges], right],
        [*f[f_edges], top],
        zones[np.ix_(f_edges, ssb_edges)],
        cmap=ListedColormap([_UNKNOWN, *colours.values()]),
        vmin=-1.5,  # each zone number is then in the middle of its colour's band
        vmax=len(colours) - 0.5,
    )
    for number, zone in enumerate(colours):
        is_in_zone = zones == number
        if is_in_zone.any():
            zone_ssb = ssb[is_in_zone.any(axis=0)]
            zone_f = f[is_in_zone.any(axis=1)]
            _name_zone(axes, zone, ssb=zone_ssb, f=zone_f, right=right, top=top)
    if (zones < 0).any():
        colours[_UNKNOWN_ZONE] = _UNKNOWN
    return colours


def _name_zone(axes: Axes, name: str, *, ssb: Array, f: Array, right: float, top: float) -> None:
    """Write a name in the zone that spans these SSBs and Fs: upright if narrow, and if it fits."""
    width = np.ptp(ssb)
    height = np.ptp(f)
    if width <= right / 30 or height <= top / 20:
        return
    # The panel is about 70 characters wide and 45 high.
    is_narrow = width < right * len(name) / 70
    if is_narrow and height <= top * len(name) / 45:
        return
    if is_narrow:
        share_of_height = 0.62
    elif f.min() == 0 and f.max() < top:  # another zone lies above it
        share_of_height = 0.4
    else:
        share_of_height = 0.8
    axes.text(
        ssb.mean(),
        f.min() + height * share_of_height,
        name,
        rotation=90 if is_narrow else 0,
        color="0.15",
        style="italic",
        fontsize=8,
        ha="center",
        va="center",
    )


class _StockStatus(NamedTuple):
    name: str
    ssb_ratio: float
    f_ratio: float
    zone: str
    colour: str


def overview(figure: FigureBase, summaries: list[Summary]) -> None:
    """Draw every stock's last F and SSB, each over the reference points of its own scheme."""
    axes = figure.subplots()
    stocks = [stock for stock in map(_last_status, summaries) if stock is not None]
    for number, zone in enumerate(dict.fromkeys(stock.zone for stock in stocks)):
        in_zone = [stock for stock in stocks if stock.zone == zone]
        axes.scatter(
            [stock.ssb_ratio for stock in in_zone],
            [stock.f_ratio for stock in in_zone],
            c=[stock.colour for stock in in_zone],
            s=42,
            zorder=3,
            label=zone or _UNKNOWN_ZONE,
            marker=style.marker(number),
            edgecolors="black",
            linewidths=0.6,
            clip_on=False,
        )
    axes.set(xscale="log", yscale="log")
    x_limits = _ratio_limits([stock.ssb_ratio for stock in stocks])
    y_limits = _ratio_limits([stock.f_ratio for stock in stocks])
    _set_ratio_ticks(axes.xaxis, x_limits)
    _set_ratio_ticks(axes.yaxis, y_limits)
    axes.set(xlim=x_limits, ylim=y_limits)
    axes.axvline(1, color="0.25", lw=0.8)
    axes.axhline(1, color="0.25", lw=0.8)
    names = [(stock.name, stock.ssb_ratio, stock.f_ratio) for stock in stocks]
    titles = shared_titles(summaries)
    style.label(
        axes,
        x=f"SSB / {titles['biomass']}",
        y=f"F / {titles['f']}",
        title=f"{len(stocks)} of {len(summaries)} stocks have both ratios",
    )
    if stocks:
        figure.legend(loc="outside lower center", ncols=6)
    style.name_points(axes, names, has_leaders=True, fontsize=6.5, zorder=2)


def _last_status(summary: Summary) -> _StockStatus | None:
    """Return a stock's place in the overview, or None if it lacks one of the two ratios."""
    values = {key: row.estimate.value if row else np.nan for key, row in summary.overview().items()}
    # Each comparison is false for a missing value.
    has_ratios = values["biomass"] > 0 and values["f"] > 0 and values["ssb"] + values["fbar"] > 0
    if not has_ratios:
        return None
    zone = summary.status["zone"].estimate.label
    return _StockStatus(
        name=summary.rows[0].stock[:20],
        ssb_ratio=np.clip(values["ssb"] / values["biomass"], _LOWEST_RATIO, _HIGHEST_RATIO),
        f_ratio=np.clip(values["fbar"] / values["f"], _LOWEST_RATIO, _HIGHEST_RATIO),
        zone=zone,
        colour=zone_colours(ALL_SCHEMES[summary.scheme]).get(zone, _UNKNOWN),
    )


def _ratio_limits(ratios: list[float]) -> Array:
    """Return the ends of an axis that shows these ratios with a margin, and at least 0.5 to 2."""
    low = min(0.5, 0.8 * min(ratios, default=1))
    high = max(2, 1.25 * max(ratios, default=1))
    return np.clip([low, high], _LOWEST_RATIO, _HIGHEST_RATIO)


def _set_ratio_ticks(axis: Axis, limits: Array) -> None:
    low, high = limits
    ticks = [tick for tick in _RATIO_TICKS if low <= tick <= high]
    axis.set_ticks(ticks, [f"{tick:g}" for tick in ticks])
    axis.set_ticks([], minor=True)
