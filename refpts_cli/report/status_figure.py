"""The status plot: a scheme's zones, the harvest rule and the stock's path (Winker et al., figure 1)."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import FigureBase
from matplotlib.patches import Patch

from refpts_cli.equilibrium.status import SCHEMES, Scheme
from refpts_cli.execution.runner import Outcome
from refpts_cli.numerics import Array
from refpts_cli.report import style
from refpts_cli.report.step_figures import biomass_unit
from refpts_cli.report.summary import scheme_of

# From the worst zone to the best. They differ in lightness too, so that grey print and colour-blind eyes can tell them.
_CRITICAL, _RED, _YELLOW, _ORANGE, _GREEN, _UNKNOWN = "#9C4A52", "#E0835A", "#F8F1A0", "#F2C166", "#7FCDB9", "#EEEEEE"
ZONE_COLOURS = {
    5: (_CRITICAL, _RED, _YELLOW, _ORANGE, _GREEN),
    4: (_RED, _ORANGE, _YELLOW, _GREEN),
    3: (_RED, _YELLOW, _GREEN),
}
_TITLES = {"b0": "B0"}


def zone_colours(scheme: Scheme) -> dict[str, str]:
    colours = dict(zip(scheme.zones, ZONE_COLOURS[len(scheme.zones)], strict=True))
    return colours | {zone: colour for zone, colour in (("yellow", _YELLOW), ("orange", _ORANGE)) if zone in colours}


def status(figure: FigureBase, outcome: Outcome) -> None:
    name = scheme_of(outcome.rows)
    rows = [row for row in outcome.rows if row.step == "classify" and row.method == name]
    points = {row.quantity: np.array(row.estimate.value) for row in rows if row.year is None}
    years = [row.year for row in rows if row.quantity == "ssb"]
    ssb, fbar = (
        np.array([row.estimate.value for row in rows if row.quantity == quantity]) for quantity in ("ssb", "fbar")
    )
    biomasses, fs = (
        {_TITLES.get(key, key.capitalize()): float(x) for key, x in points.items() if key[0] == kind} for kind in "bf"
    )
    right = 1.12 * np.nanmax([*ssb, *(x for key, x in biomasses.items() if key != "B0")])
    top = 1.2 * np.nanmax([*fbar, 1.5 * points[SCHEMES[name].f_point], 0.05])
    axes = figure.subplots()
    colours = _zones(axes, SCHEMES[name], points, right, top)
    f, trigger = float(points[SCHEMES[name].f_point]), float(points.get("btrigger", np.nan))
    axes.plot(
        [0, trigger, right], [0, f, f], color="black", lw=2, label="harvest rule" if np.isfinite(f + trigger) else None
    )
    known = np.flatnonzero(np.isfinite(ssb + fbar))
    axes.plot(ssb[known], fbar[known], "o-", color="#1B2A49", lw=0.8, markersize=3, label="the stock, by year")
    for at in known:
        if at in known[[0, -1]] or (years[at] or 0) % 10 == 0:
            weight = "bold" if at == known[-1] else "normal"
            axes.annotate(
                str(years[at]),
                (ssb[at], fbar[at]),
                xytext=(5, 5),
                textcoords="offset points",
                fontsize=8,
                weight=weight,
            )
    axes.plot(ssb[known[-1:]], fbar[known[-1:]], "o", markersize=9, markerfacecolor="white", color="black")
    axes.set(xlim=(0, right), ylim=(0, top))
    style.mark(axes, {**biomasses})
    style.mark(axes, {**fs}, vertical=False)
    style.label(axes, f"SSB ({biomass_unit(outcome)})", "Fbar (per year)", f"Status under the {name} scheme")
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
    return colours | ({"cannot be told": _UNKNOWN} if (zones < 0).any() else {})
