"""What all figures share: colours that the colour-blind can tell apart, and repeatable files."""

import io
import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import FigureBase
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.transforms import Bbox

from refpts_cli.numerics.arrays import Array
from refpts_cli.report.figures.compact_svg import text_width
from refpts_cli.report.figures.layout import FONT_SIZE, TITLE_SIZE, Chart, wrapped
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
RECRUITMENT_AXIS = "Recruitment (thousands)"
GUIDE_LINE: dict[str, Any] = {"color": "0.25", "lw": 0.7, "linestyle": ":"}

_MARKERS = ("o", "s", "^", "D", "v", "<", ">", "P")
_DASHES = ("-", "--", ":", "-.")
_DISTINCT_LINES = 12  # after so many lines, colour and dashes would repeat together
_LEGEND_FONT_SIZE = 8
_LEGEND_ENTRY_ROOM = 35  # points, for an entry's symbol and the gap after its name
_SETTINGS: dict[Any, Any] = {
    "font.size": FONT_SIZE,
    "axes.titlesize": TITLE_SIZE,
    "axes.titley": 1.0,  # Left to itself, matplotlib measures all ticks again to place a title.
    "figure.titlesize": TITLE_SIZE + 1,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "legend.fontsize": _LEGEND_FONT_SIZE,
    "legend.columnspacing": 1.5,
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
def house_style() -> Iterator[None]:
    """Draw and render figures in the shared style within this context."""
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def new_figure(height: float) -> Chart:
    """Return an empty figure of the shared width and this height in inches."""
    return Chart(WIDTH, height)


def rendered(figures: Sequence[Chart], suffix: str, **saving: Any) -> bytes:
    """Return the file for this suffix, without a date. Only a PDF takes more than one figure."""
    for figure in figures:
        figure.finish()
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


def rendered_panels(figure: Chart, suffix: str) -> list[bytes]:
    """Return a file for each panel of a figure, row by row. Each gets the figure's legend."""
    figure.finish(panels_stand_alone=True)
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


def label(axes: Axes, x: str, y: str, title: str = "") -> None:
    """Set a panel's axis titles, each with its unit in brackets, and its title."""
    axes.set(xlabel=x, ylabel=y, title=title)


def _columns_that_fit(names: Sequence[str], width: float) -> int:
    """Return the number of columns that gives a legend the fewest rows within this width."""
    widths = [text_width(name, _LEGEND_FONT_SIZE) + _LEGEND_ENTRY_ROOM for name in names]
    for row_count in range(1, len(names)):
        column_count = math.ceil(len(names) / row_count)
        if sum(max(part) for part in np.array_split(widths, column_count)) <= width:
            return column_count
    return 1


def legend_below(figure: FigureBase, axes: Axes) -> None:
    """Put the legend of one panel's labelled marks below the whole figure, if it has any."""
    handles, names = axes.get_legend_handles_labels()
    if handles:
        column_count = _columns_that_fit(names, axes.figure.bbox.width)
        figure.legend(handles, names, loc="lower center", ncols=column_count)


def legend_beside(figure: FigureBase, handles: Sequence[Artist]) -> None:
    """Put a legend of these labelled marks to the right of the whole figure."""
    names = [wrapped(str(one.get_label()), 130, _LEGEND_FONT_SIZE) for one in handles]
    figure.legend(handles, names, loc="center right")


def panel_legend(axes: Axes) -> None:
    """Put a panel's legend below it, where no name can hide the data. It may have no entries."""
    handles, names = axes.get_legend_handles_labels()
    if handles:
        column_count = _columns_that_fit(names, axes.bbox.width + _LEGEND_ENTRY_ROOM)
        axes.legend(handles, names, loc="upper center", ncols=column_count, borderaxespad=0)


def bars(axes: Axes, x: Array, top: Array, bottom: Array | float = 0, **paint: Any) -> None:
    """Draw a bar at each x as one shape, which is far quicker than one shape for each bar."""
    left, right = x - 0.4, x + 0.4
    bottom = np.broadcast_to(bottom, x.shape)
    corners = np.array([(left, bottom), (left, top), (right, top), (right, bottom), (left, bottom)])
    corners = corners.transpose(2, 0, 1)[np.isfinite(top - bottom)]  # [bar, corner, x and y]
    axes.add_artist(PathPatch(Path.make_compound_path_from_polys(corners[:, :4]), lw=0, **paint))
    axes.update_datalim(corners.reshape(-1, 2))
    axes.autoscale_view()


def whiskers(
    axes: Axes, at: Array, lower: Array, upper: Array, *, vertical: bool = True, **line: Any
) -> None:
    """Draw an interval at each position, as one line with gaps."""
    gaps = np.full(len(at), np.nan)
    positions = np.column_stack([at, at, gaps]).ravel()
    ends = np.column_stack([lower, upper, gaps]).ravel()
    x, y = (positions, ends) if vertical else (ends, positions)
    axes.plot(x, y, solid_capstyle="butt", **line)


def estimates_by_line(axes: Axes, estimates: Array, *, is_marked: Array) -> None:
    """Draw estimates below each other, from y = 0. Their axes are [estimate, value and limits]."""
    values, lower, upper = estimates.T
    for drawn, symbol, colour, fill in (
        (~is_marked, "o", BLUE, "white"),
        (is_marked, "D", VERMILION, VERMILION),
    ):
        positions = np.flatnonzero(drawn)
        whiskers(axes, positions, lower[drawn], upper[drawn], vertical=False, color=colour)
        axes.plot(values[drawn], positions, symbol, color=colour, markerfacecolor=fill)
    axes.set_ylim(len(estimates) - 0.5, -0.5)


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


def empty_panel(axes: Axes, reason: str) -> None:
    """Replace a panel by the reason why there is nothing to draw."""
    axes.set_axis_off()
    text = wrapped(reason, axes.bbox.width, FONT_SIZE)
    axes.text(0.5, 0.5, text, ha="center", va="center", transform=axes.transAxes)
