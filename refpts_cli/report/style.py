"""What all figures share: colours that the colour-blind can tell apart, and files whose bytes repeat."""

import io
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from refpts_cli.numerics.arrays import Array
from refpts_cli.results.rows import Table

# Okabe and Ito's palette.
BLUE, VERMILION, GREEN, ORANGE, PINK, SKY = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
)
COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PINK, SKY)
MARKERS = "os^Dv<>P"
WIDTH = 9.0  # inches
_LINES = ("-", "--", ":", "-.")
_LARGER_UNITS = {"tonnes": ("thousand tonnes", "million tonnes"), "thousands": ("millions", "billions")}
_BACKING = {"fc": "white", "ec": "none", "alpha": 0.75, "pad": 0.6}
_SETTINGS: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "text.parse_math": False,
    "svg.hashsalt": "refpts",
    "pdf.fonttype": 42,
}


def line_style(number: int) -> dict[str, Any]:
    return {"color": COLOURS[number % len(COLOURS)], "linestyle": _LINES[(number + number // 12) % len(_LINES)]}


@contextmanager
def house_style(*, keeps_text: bool = False) -> Iterator[None]:
    """An SVG that keeps its text is far smaller, but leaves the font to its viewer."""
    fonts: dict[Any, Any] = {"svg.fonttype": "none" if keeps_text else "path"}
    with matplotlib.rc_context(_SETTINGS | fonts), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def new_figure(height: float) -> Figure:
    return Figure(figsize=(WIDTH, height), layout="constrained")


def rendered(figures: Sequence[Figure], suffix: str) -> bytes:
    """Only a PDF takes more than one figure."""
    content, kind = io.BytesIO(), suffix.lower().lstrip(".")
    for axes in (axes for figure in figures for axes in figure.axes):
        _rescale(axes.xaxis)
        _rescale(axes.yaxis)
    if kind == "pdf":
        with PdfPages(content, metadata={"CreationDate": None}) as pages:
            for figure in figures:
                pages.savefig(figure)
    else:
        figures[0].savefig(content, format=kind, dpi=200, metadata={"Date": None} if kind == "svg" else None)
    return content.getvalue()


def label(axes: Axes, x: str, y: str, title: str = "") -> None:
    axes.set(xlabel=x, ylabel=y, title=title)


def _rescale(axis: Axis) -> None:
    """An axis of amounts takes the unit that keeps its numbers short."""
    name, _, unit = axis.get_label_text().removesuffix(")").rpartition(" (")
    if larger := _LARGER_UNITS.get(unit):
        power = int(np.clip(np.log10(max(max(axis.get_view_interval()) / 2, 1)) // 3, 0, len(larger)))
        axis.set_label_text(f"{name} ({(unit, *larger)[power]})")
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value / 1000**power:,g}"))
    elif axis.get_label_text().startswith("Year"):
        axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))


def name_points(axes: Axes, points: Iterable[tuple[str, float, float]], **look: Any) -> None:
    """Each name goes where it is clear of the earlier ones, or is left out. Call this once the limits are set."""
    size, taken = look.setdefault("fontsize", 8), list[tuple[float, float, float]]()
    width, height = np.multiply(axes.get_position().size, axes.figure.bbox.size) / axes.figure.dpi * 72
    for name, x, y in points:
        across, up = (axes.transData + axes.transAxes.inverted()).transform((x, y))
        length = 0.6 * size * len(name)
        for right, above in ((4, 3), (4, -size - 1), (-length - 4, 3), (-length - 4, -size - 1)):
            left, bottom = across * width + right, up * height + above
            is_clear = all(abs(bottom - y0) > size or left > x0 + w or left + length < x0 for x0, y0, w in taken)
            if is_clear and 0 <= left <= width - length + 8 and -2 <= bottom <= height:
                taken.append((left, bottom, length))
                axes.annotate(
                    name, (x, y), (right, above), textcoords="offset points", bbox=_BACKING, **look
                ).set_in_layout(False)
                break


def column(records: Table, name: str) -> Array:
    return np.array([record[name] for record in records], dtype=float)


def grouped(records: Table, name: str) -> dict[Any, Table]:
    groups: dict[Any, Table] = {}
    for record in records:
        groups.setdefault(record[name], []).append(record)
    return groups


def fan(axes: Axes, x: Array, records: Table, name: str, number: int = 0, text: str | None = None) -> None:
    """The median; for the first of several, within bands that hold 50% and 90%."""
    for low, high in () if number else (("p05", "p95"), ("p25", "p75")):
        axes.fill_between(
            x, column(records, f"{name}_{low}"), column(records, f"{name}_{high}"), color=BLUE, alpha=0.18, lw=0
        )
    axes.plot(x, column(records, f"{name}_median"), label=text, **line_style(number))


def mark(axes: Axes, points: dict[str, float | None], *, vertical: bool = True, at_start: bool = False) -> None:
    """Named lines at the points that lie in view. Names that would touch step aside."""
    low, high = axes.get_xlim() if vertical else axes.get_ylim()
    names: dict[float, list[str]] = {}
    for name, value in points.items():
        if value is not None and low <= value <= high:
            names.setdefault(value, []).append(name)
    last, offset = -np.inf, 0.0  # in points
    for value, own in sorted(names.items()):
        share, name = (value - low) / (high - low), " = ".join(own)
        offset, last = offset if share - last < (0.05 if vertical else 0.08) else 2.0, share
        (axes.axvline if vertical else axes.axhline)(value, color="0.25", lw=0.7, linestyle=":")
        look: dict[str, Any] = {"textcoords": "offset points", "fontsize": 8, "bbox": _BACKING}
        if vertical:
            look |= {"rotation": 90, "va": "top", "ha": "left" if share < 0.04 else "right"}
            text = axes.annotate(name, (value, 1), (0, -offset), axes.get_xaxis_transform(), **look)
        else:
            look |= {"va": "bottom", "ha": "left" if at_start else "right"}
            place, shift = (0, offset) if at_start else (1, -offset)
            text = axes.annotate(name, (place, value), (shift, 1), axes.get_yaxis_transform(), **look)
        text.set_in_layout(False)
        offset += 4.8 * len(name) + 6


def nothing(axes: Axes, reason: str) -> None:
    axes.set_axis_off()
    axes.text(0.5, 0.5, reason, ha="center", va="center", wrap=True, transform=axes.transAxes)
