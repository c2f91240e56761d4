"""What all figures share: colours that the colour-blind can tell apart, and repeatable files.

Distances on the page are in points, 72 to the inch, unless they are said to be in inches.
"""

import io
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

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
BLUE = "#0072B2"
VERMILION = "#D55E00"
GREEN = "#009E73"
ORANGE = "#E69F00"
PINK = "#CC79A7"
SKY = "#56B4E9"
COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PINK, SKY)
WIDTH = 9.0  # inches
F_AXIS = "F (per year)"
GUIDE_LINE: dict[str, Any] = {"color": "0.25", "lw": 0.7, "linestyle": ":"}

_MARKERS = ("o", "s", "^", "D", "v", "<", ">", "P")
_DASHES = ("-", "--", ":", "-.")
_DISTINCT_LINES = 12  # after so many lines, colour and dashes would repeat together
_LARGER_UNITS = {
    "tonnes": ("thousand tonnes", "million tonnes"),
    "thousands": ("millions", "billions"),
}
_POINTS_PER_INCH = 72
_CHARACTER_WIDTH = 0.6  # of the font size, on average
_TEXT_BACKING = {"fc": "white", "ec": "none", "alpha": 0.75, "pad": 0.6}
_SETTINGS: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "text.parse_math": False,  # a stock's name may hold a dollar sign
    "svg.hashsalt": "refpts",  # without it, an SVG's ids are random
    "pdf.fonttype": 42,  # TrueType
}


def line_style(number: int) -> dict[str, Any]:
    """Return the colour and dashes of the line with this number, from 0."""
    dashes = (number + number // _DISTINCT_LINES) % len(_DASHES)
    return {"color": COLOURS[number % len(COLOURS)], "linestyle": _DASHES[dashes]}


def marker(number: int) -> str:
    """Return the marker of the group of points with this number, from 0."""
    return _MARKERS[number % len(_MARKERS)]


@contextmanager
def house_style(*, keeps_text: bool = False) -> Iterator[None]:
    """Draw and render figures in the shared style within this context.

    An SVG that keeps its text as text is far smaller, but leaves the font to its viewer.
    """
    fonts: dict[Any, Any] = {"svg.fonttype": "none" if keeps_text else "path"}
    with matplotlib.rc_context(_SETTINGS | fonts), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def new_figure(height: float) -> Figure:
    """Return an empty figure of the shared width and this height in inches."""
    return Figure(figsize=(WIDTH, height), layout="constrained")


def rendered(figures: Sequence[Figure], suffix: str) -> bytes:
    """Return the file for this suffix, without a date. Only a PDF takes more than one figure."""
    for figure in figures:
        for axes in figure.axes:
            _format_ticks(axes.xaxis)
            _format_ticks(axes.yaxis)
    content = io.BytesIO()
    file_format = suffix.lower().lstrip(".")
    if file_format == "pdf":
        with PdfPages(content, metadata={"CreationDate": None}) as pages:
            for figure in figures:
                pages.savefig(figure)
    else:
        metadata = {"Date": None} if file_format == "svg" else None
        figures[0].savefig(content, format=file_format, dpi=200, metadata=metadata)
    return content.getvalue()


def _format_ticks(axis: Axis) -> None:
    """Give an axis of amounts the unit that keeps its numbers short, and years whole ticks."""
    title = axis.get_label_text()
    name, _, unit = title.removesuffix(")").rpartition(" (")
    if unit in _LARGER_UNITS:
        units = (unit, *_LARGER_UNITS[unit])  # each is 1000 times the one before
        middle = max(max(axis.get_view_interval()) / 2, 1)
        power = int(np.clip(np.log10(middle) // 3, 0, len(units) - 1))
        axis.set_label_text(f"{name} ({units[power]})")
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value / 1000**power:,g}"))
    elif title.startswith("Year"):
        axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))


def label(axes: Axes, x: str, y: str, title: str = "") -> None:
    """Set a panel's axis titles, each with its unit in brackets, and its title."""
    axes.set(xlabel=x, ylabel=y, title=title)


class _TextBox(NamedTuple):
    left: float
    bottom: float
    width: float
    height: float

    def is_clear_of(self, other: "_TextBox") -> bool:
        return (
            abs(self.bottom - other.bottom) > self.height
            or self.left > other.left + other.width
            or self.left + self.width < other.left
        )

    def lies_within(self, *, width: float, height: float) -> bool:
        """Return whether the box is inside a panel of this size, or overhangs it only a little."""
        return 0 <= self.left <= width - self.width + 8 and -2 <= self.bottom <= height


def name_points(axes: Axes, points: Iterable[tuple[str, float, float]], **text_style: Any) -> None:
    """Write each name beside its x and y where it is clear of earlier names, or leave it out.

    Call this once the limits of the axes are set.
    """
    font_size = text_style.setdefault("fontsize", 8)
    size_in_pixels = np.multiply(axes.get_position().size, axes.figure.bbox.size)
    width, height = size_in_pixels / axes.figure.dpi * _POINTS_PER_INCH
    to_share_of_panel = axes.transData + axes.transAxes.inverted()
    written: list[_TextBox] = []
    for name, x, y in points:
        x_share, y_share = to_share_of_panel.transform((x, y))
        text_width = _CHARACTER_WIDTH * font_size * len(name)
        right, left = 4, -text_width - 4
        above, below = 3, -font_size - 1
        for x_offset, y_offset in ((right, above), (right, below), (left, above), (left, below)):
            box = _TextBox(
                left=x_share * width + x_offset,
                bottom=y_share * height + y_offset,
                width=text_width,
                height=font_size,
            )
            if box.lies_within(width=width, height=height) and all(map(box.is_clear_of, written)):
                written.append(box)
                text = axes.annotate(
                    name,
                    xy=(x, y),
                    xytext=(x_offset, y_offset),
                    textcoords="offset points",
                    bbox=_TEXT_BACKING,
                    **text_style,
                )
                text.set_in_layout(False)
                break


def column(records: Table, name: str) -> Array:
    """Return one column of a table as floats, with NaN for an empty cell."""
    return np.array([record[name] for record in records], dtype=float)


def grouped(records: Table, name: str) -> dict[Any, Table]:
    """Split a table by the values of one column, in their order of appearance."""
    groups: dict[Any, Table] = {}
    for record in records:
        groups.setdefault(record[name], []).append(record)
    return groups


def fan(
    axes: Axes, x: Array, records: Table, name: str, number: int = 0, legend: str | None = None
) -> None:
    """Draw a quantity's median. The line with number 0 also gets bands that hold 90% and 50%."""
    if number == 0:
        for low, high in (("p05", "p95"), ("p25", "p75")):
            lower = column(records, f"{name}_{low}")
            upper = column(records, f"{name}_{high}")
            axes.fill_between(x, lower, upper, color=BLUE, alpha=0.18, lw=0)
    axes.plot(x, column(records, f"{name}_median"), label=legend, **line_style(number))


def mark(
    axes: Axes, points: Mapping[str, float | None], *, vertical: bool = True, at_start: bool = False
) -> None:
    """Draw a named line at each value that lies in view.

    The name of a horizontal line is at its right end, or with `at_start` at its left. Names that
    would touch step along their lines.
    """
    low, high = axes.get_xlim() if vertical else axes.get_ylim()
    names_at: dict[float, list[str]] = {}
    for name, value in points.items():
        if value is not None and low <= value <= high:
            names_at.setdefault(value, []).append(name)

    least_gap = 0.05 if vertical else 0.08  # as a share of the axis
    previous_share = -np.inf
    offset = 0.0  # of the name, along its line
    for value, names in sorted(names_at.items()):
        name = " = ".join(names)
        share = (value - low) / (high - low)
        if share - previous_share >= least_gap:
            offset = 2.0
        if vertical:
            _vertical_line(axes, name, value, offset=offset, is_at_left_edge=share < 0.04)
        else:
            _horizontal_line(axes, name, value, offset=offset, at_start=at_start)
        previous_share = share
        offset += 4.8 * len(name) + 6  # the name's length and a gap


_LINE_NAME: dict[str, Any] = {"textcoords": "offset points", "fontsize": 8, "bbox": _TEXT_BACKING}


def _vertical_line(
    axes: Axes, name: str, x: float, *, offset: float, is_at_left_edge: bool
) -> None:
    axes.axvline(x, **GUIDE_LINE)
    text = axes.annotate(
        name,
        xy=(x, 1),
        xytext=(0, -offset),
        xycoords=axes.get_xaxis_transform(),
        rotation=90,
        va="top",
        ha="left" if is_at_left_edge else "right",
        **_LINE_NAME,
    )
    text.set_in_layout(False)


def _horizontal_line(axes: Axes, name: str, y: float, *, offset: float, at_start: bool) -> None:
    axes.axhline(y, **GUIDE_LINE)
    text = axes.annotate(
        name,
        xy=(0 if at_start else 1, y),
        xytext=(offset if at_start else -offset, 1),
        xycoords=axes.get_yaxis_transform(),
        va="bottom",
        ha="left" if at_start else "right",
        **_LINE_NAME,
    )
    text.set_in_layout(False)


def empty_panel(axes: Axes, reason: str) -> None:
    """Replace a panel by the reason why there is nothing to draw."""
    axes.set_axis_off()
    axes.text(0.5, 0.5, reason, ha="center", va="center", wrap=True, transform=axes.transAxes)
