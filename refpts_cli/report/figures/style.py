"""What all figures share: colours that the colour-blind can tell apart, and repeatable files.

Distances on the page are in points, 72 to the inch, unless they are said to be in inches.
"""

import io
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator
from matplotlib.transforms import Affine2D, Bbox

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
_LEADER_LENGTHS = (7, 16, 26, 36, 48, 60)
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


def rendered(figures: Sequence[Figure], suffix: str, **saving: Any) -> bytes:
    """Return the file for this suffix, without a date. Only a PDF takes more than one figure."""
    for figure in figures:
        format_all_ticks(figure)
    content = io.BytesIO()
    file_format = suffix.lower().lstrip(".")
    if file_format == "pdf":
        with PdfPages(content, metadata={"CreationDate": None}) as pages:
            for figure in figures:
                pages.savefig(figure, **saving)
    else:
        metadata = {"Date": None} if file_format == "svg" else None
        figures[0].savefig(content, format=file_format, dpi=200, metadata=metadata, **saving)
    return content.getvalue()


def rendered_panels(figure: Figure, suffix: str) -> list[bytes]:
    """Return a file for each panel of a figure, row by row. Each gets the figure's legend."""
    format_all_ticks(figure)
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    parts: list[Any] = [figure, *figure.subfigs]
    files = []
    for panel in [axes for axes in figure.axes if axes.axison or axes.texts]:
        for axes in figure.axes:
            axes.set_visible(axes is panel)
        for part in parts:
            for text in part.texts:
                text.set_visible(False)
            for legend in part.legends:
                legend.set_visible(part is panel.figure)
                legend.set_loc("upper center")
                legend.set_bbox_to_anchor((0.5, -0.2), transform=panel.transAxes)
        shown = [panel, *panel.figure.legends]
        crop = Bbox.union([box for artist in shown if (box := artist.get_tightbbox())])
        inches = crop.transformed(figure.dpi_scale_trans.inverted()).padded(0.1)
        files.append(rendered([figure], suffix, bbox_inches=inches))
    return files


def format_all_ticks(figure: Figure) -> None:
    """Give every axis of a figure its final ticks, as rendering does."""
    for axes in figure.axes:
        _format_ticks(axes.xaxis)
        _format_ticks(axes.yaxis)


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


def _lay_out(axes: Axes) -> None:
    """Lay the figure out, so that distances within a panel are those of the final image."""
    figure = axes.figure.figure
    engine = figure.get_layout_engine()
    if engine:
        engine.execute(figure)


def name_points(
    axes: Axes,
    points: Iterable[tuple[str, float, float]],
    *,
    has_leaders: bool = False,
    **text_style: Any,
) -> None:
    """Write each name where it is clear of the points and of earlier names, or leave it out.

    A name lies directly beside its point, and nearer to it than to any other. With `has_leaders` it
    lies further off, at the end of a thin line. Call this once the panel is otherwise complete.
    """
    _lay_out(axes)
    font_size = text_style.setdefault("fontsize", 8)
    to_points = Affine2D().scale(_POINTS_PER_INCH / axes.figure.dpi)
    panel = axes.bbox.transformed(to_points).padded(3)
    named = list(points)
    places = np.array([(axes.transData + to_points).transform((x, y)) for _, x, y in named])
    occupied = [Bbox.from_bounds(x - 2, y - 2, 4, 4) for x, y in places]
    occupied += [text.get_window_extent().transformed(to_points) for text in axes.texts]
    if has_leaders:
        text_style["arrowprops"] = {"arrowstyle": "-", "lw": 0.5, "color": "0.4", "shrinkA": 0}
    for (name, x, y), place in zip(named, places, strict=True):
        size = np.array([_CHARACTER_WIDTH * font_size * len(name), font_size])
        for offset in _offsets(size, _LEADER_LENGTHS if has_leaders else (3,)):
            box = Bbox([place + offset, place + offset + size])
            is_inside = panel.contains(*box.min) and panel.contains(*box.max)
            if not is_inside or box.padded(0.5).count_overlaps(occupied):
                continue
            distances = np.hypot(*(places - place - offset - size / 2).T)
            if not has_leaders and distances.min() < np.hypot(*(offset + size / 2)) - 0.5:
                continue
            occupied.append(box.padded(1))
            text = axes.annotate(
                name,
                xy=(x, y),
                xytext=tuple(offset + size / 2),
                textcoords="offset points",
                ha="center",
                va="center",
                bbox=_TEXT_BACKING,
                **text_style,
            )
            text.set_in_layout(False)
            break


def _offsets(size: Array, gaps: Iterable[float]) -> Iterator[Array]:
    """Yield the places to try for the lower left corner of a text, relative to its point."""
    for gap in gaps:
        for direction in np.array([(1, 1), (-1, -1), (1, -1), (-1, 1), (0, 1), (0, -1)]):
            yield direction * gap + (direction - 1) / 2 * size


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

    The name of a horizontal line is at its right end, or with `at_start` at its left. Of two lines
    that are close, each has its name on the side that faces away from the other. Names that would
    still touch step along their lines.
    """
    low, high = axes.get_xlim() if vertical else axes.get_ylim()
    names_at: dict[float, list[str]] = {}
    for name, value in points.items():
        if value is not None and low <= value <= high:
            names_at.setdefault(value, []).append(name)

    values = sorted(names_at)
    shares = (np.array(values) - low) / (high - low)
    gaps = np.diff(shares, prepend=-np.inf, append=np.inf)  # gaps[i] lies before line i
    least_gap = 0.09  # as a share of the axis
    offset = 0.0  # of the name, along its line
    for number, value in enumerate(values):
        name = " = ".join(names_at[value])
        gap_before, gap_after = gaps[number], gaps[number + 1]
        if gap_before >= least_gap:
            offset = 2.0
        is_crowded = min(gap_before, gap_after) < least_gap
        is_beyond = gap_after > gap_before if is_crowded else not vertical
        if shares[number] < 0.04:  # There is no room before the line.
            is_beyond = True
        if vertical:
            _vertical_line(axes, name, value, offset=offset, is_on_right=is_beyond)
        else:
            _horizontal_line(
                axes, name, value, offset=offset, at_start=at_start, is_above=is_beyond
            )
        offset += 4.8 * len(name) + 6  # the name's length and a gap


_LINE_NAME: dict[str, Any] = {"textcoords": "offset points", "fontsize": 8, "bbox": _TEXT_BACKING}


def _vertical_line(axes: Axes, name: str, x: float, *, offset: float, is_on_right: bool) -> None:
    axes.axvline(x, **GUIDE_LINE)
    text = axes.annotate(
        name,
        xy=(x, 1),
        xytext=(2 if is_on_right else -1, -offset),
        xycoords=axes.get_xaxis_transform(),
        rotation=90,
        va="top",
        ha="left" if is_on_right else "right",
        **_LINE_NAME,
    )
    text.set_in_layout(False)


def _horizontal_line(
    axes: Axes, name: str, y: float, *, offset: float, at_start: bool, is_above: bool
) -> None:
    axes.axhline(y, **GUIDE_LINE)
    text = axes.annotate(
        name,
        xy=(0 if at_start else 1, y),
        xytext=(offset if at_start else -offset, 1 if is_above else -2),
        xycoords=axes.get_yaxis_transform(),
        va="bottom" if is_above else "top",
        ha="left" if at_start else "right",
        **_LINE_NAME,
    )
    text.set_in_layout(False)


def empty_panel(axes: Axes, reason: str) -> None:
    """Replace a panel by the reason why there is nothing to draw."""
    axes.set_axis_off()
    axes.text(0.5, 0.5, reason, ha="center", va="center", wrap=True, transform=axes.transAxes)
