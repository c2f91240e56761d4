"""The status plot: the zones of a status classification, the harvest rule and the stock's path.

It follows figure 1 of Winker et al. (draft).
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase
from matplotlib.patches import Patch, Rectangle

from refpts_cli.analysis.management.systems import ALL_SCHEMES
from refpts_cli.equilibrium.status_schemes import UNKNOWN_ZONE, Scheme
from refpts_cli.execution.runner import Outcome
from refpts_cli.numerics.arrays import Array
from refpts_cli.report.figures import style
from refpts_cli.report.figures.naming import mark, name_area, name_points
from refpts_cli.report.figures.step_figures import biomass_unit
from refpts_cli.report.figures.ticks import name_ticks
from refpts_cli.report.names import capitalised, scheme_owner, zone_name
from refpts_cli.report.overview import overview_line, shared_titles
from refpts_cli.report.summary import Summary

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
_UNKNOWN_STATUS = "status unknown"

# In the overview, a stock whose ratio lies beyond these is drawn on the edge.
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
        style.empty_panel(axes, "There is nothing to draw, as the data hold no years.")
        return
    scheme = ALL_SCHEMES[summary.scheme]
    rows = [row for row in outcome.rows if row.step == "classify" and row.method == summary.scheme]
    points = {row.quantity: row.estimate.value for row in rows if row.year is None}
    years = [row.year or 0 for row in rows if row.quantity == "ssb"]
    ssb = np.array([row.estimate.value for row in rows if row.quantity == "ssb"])
    fbar = np.array([row.estimate.value for row in rows if row.quantity == "fbar"])
    titled = summary.status_title_of
    biomass_points = {titled(name): points[name] for name in points if name.startswith("b")}
    f_points = {titled(name): points[name] for name in points if name.startswith("f")}
    f_target = points[scheme.f_point]

    # The view takes in the biomass points, but neither B0 nor any that would dwarf the data.
    wanted_in_view = [value for title, value in biomass_points.items() if title != titled("b0")]
    right = 1.12 * min(np.nanmax([*ssb, *wanted_in_view]), 4 * np.nanmax(ssb))
    top = 1.2 * np.nanmax([*fbar, 1.5 * f_target, 0.05])

    zones = _zone_rectangles(scheme, points, right=right, top=top)
    trigger = points.get("btrigger", np.nan)
    if np.isfinite(f_target) and np.isfinite(trigger):
        rule_ssb = [0, trigger, max(right, trigger)]
        axes.plot(
            rule_ssb, [0, f_target, f_target], color="black", lw=2, label="Harvest control rule"
        )
    axes.set(xlim=(0, right), ylim=(0, top))
    named_years = _draw_path(axes, years, ssb=ssb, fbar=fbar)
    mark(axes, biomass_points)
    mark(axes, f_points, vertical=False)
    style.label(
        axes,
        x=f"SSB ({biomass_unit(outcome)})",
        y=style.F_AXIS,
        title=f"Stock status, by the classification of {scheme_owner(summary.scheme)}",
    )
    name_points(axes, named_years, has_leaders=True)
    patches = _draw_zones(axes, scheme, zones)
    style.legend_beside(figure, [*patches, *axes.get_legend_handles_labels()[0]])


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
        label="The stock, by year",
    )
    axes.plot(ssb[last], fbar[last], "o", ms=9, markerfacecolor="white", color="black", zorder=2.2)
    decades = [i for i in between if years[i] % 10 == 0]
    return [(str(years[i]), ssb[i], fbar[i]) for i in (*last, *first, *decades)]


class _Rectangle(NamedTuple):
    """A part of the status plot that lies in one zone."""

    zone: int  # the position in the scheme's zones, or UNKNOWN_ZONE
    ssb: tuple[float, float]
    f: tuple[float, float]


def _zone_rectangles(
    scheme: Scheme, points: dict[str, float], *, right: float, top: float
) -> list[_Rectangle]:
    """Cut the panel at the scheme's edges of SSB and, where the zone changes there, at its F."""
    point_arrays = {name: np.array(value) for name, value in points.items()}
    ssb_cuts = {float(edge) for edge in scheme.edges(point_arrays) if 0 < edge < right}
    f_point = points[scheme.f_point]
    f_spans = [(0.0, f_point), (f_point, top)] if 0 < f_point < top else [(0.0, top)]
    rectangles = []
    for ssb in pairwise([0.0, *sorted(ssb_cuts), right]):
        zones = scheme.zone_numbers(np.mean([ssb], axis=1), np.mean(f_spans, axis=1), point_arrays)
        spans = f_spans if zones[0] != zones[-1] else [(0.0, top)]
        rectangles += [_Rectangle(int(zone), ssb, f) for zone, f in zip(zones, spans, strict=False)]
    return rectangles


def _draw_zones(axes: Axes, scheme: Scheme, rectangles: list[_Rectangle]) -> list[Patch]:
    """Fill and name the zones, and return their entries for the legend, from the best."""
    paints = {
        number: (zone_name(zone), colour)
        for number, (zone, colour) in reversed(list(enumerate(zone_colours(scheme).items())))
    }
    if any(rectangle.zone == UNKNOWN_ZONE for rectangle in rectangles):
        paints[UNKNOWN_ZONE] = (_UNKNOWN_STATUS, _UNKNOWN)
    for zone, ssb, f in rectangles:
        name, colour = paints[zone]
        area = Rectangle((ssb[0], f[0]), ssb[1] - ssb[0], f[1] - f[0], color=colour, lw=0.3)
        axes.add_artist(area)
        name_area(axes, capitalised(name), x=ssb, y=f)
    return [Patch(color=colour, label=capitalised(name)) for name, colour in paints.values()]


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
            label=capitalised(zone_name(zone) or _UNKNOWN_STATUS),
            marker=style.marker(number),
            edgecolors="black",
            linewidths=0.6,
            clip_on=False,
        )
    axes.set(xscale="log", yscale="log")
    x_limits = _ratio_limits([stock.ssb_ratio for stock in stocks])
    y_limits = _ratio_limits([stock.f_ratio for stock in stocks])
    for axis in (axes.xaxis, axes.yaxis):
        name_ticks(axis, [f"{tick:g}" for tick in _RATIO_TICKS], at=_RATIO_TICKS)
    axes.set(xlim=x_limits, ylim=y_limits)
    axes.axvline(1, color="0.25", lw=0.8)
    axes.axhline(1, color="0.25", lw=0.8)
    names = [(stock.name, stock.ssb_ratio, stock.f_ratio) for stock in stocks]
    titles = shared_titles(summaries)
    style.label(
        axes,
        x=f"SSB / {titles['biomass']}",
        y=f"F / {titles['f']}",
        title=f"Latest status: {len(stocks)} of {len(summaries)} stocks have both ratios",
    )
    style.legend_below(figure, axes)
    name_points(axes, names, has_leaders=True, fontsize=6.5, zorder=2)


def _last_status(summary: Summary) -> _StockStatus | None:
    """Return a stock's place in the overview, or None if it lacks one of the two ratios."""
    values = {
        key: row.estimate.value if row else np.nan for key, row in overview_line(summary).items()
    }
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
