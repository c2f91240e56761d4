"""Lay a figure out in one pass: choose its ticks, and give its panels the room that is left.

Matplotlib's constrained layout measures every tick label many times over, which took most of a
report's time. Here each text is measured once. All distances are in points, 72 to the inch.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure, SubFigure
from matplotlib.legend import Legend
from matplotlib.text import Text
from matplotlib.ticker import NullLocator
from matplotlib.transforms import Bbox

from refpts_cli.numerics.arrays import Array
from refpts_cli.report.figures.compact_svg import CompactRenderer, text_width
from refpts_cli.report.figures.ticks import TICK_ROOM, BarePanel, TickMarks, Ticks, choose_ticks

FONT_SIZE = 9
TITLE_SIZE = 10

_POINTS_PER_INCH = 72
_PAD = 4
_LINE_HEIGHT = 1.3  # in font sizes
_USUAL_MARGINS = 50  # above and below a panel, for use before the true ones are known


class Chart(Figure):
    """A figure that is laid out once, when all of its content has been added.

    Its resolution is 72 dots to the inch, so that display coordinates are points.
    """

    def __init__(self, width: float, height: float) -> None:
        super().__init__(figsize=(width, height), dpi=_POINTS_PER_INCH)
        self._is_finished = False
        self._last_touches: list[Callable[[], None]] = []

    def add_subplot(self, *args: Any, **kwargs: Any) -> Any:
        """Add a panel whose ticks are left to the layout."""
        return super().add_subplot(*args, axes_class=BarePanel, **kwargs)

    def after_layout(self, touch: Callable[[], None]) -> None:
        """Put off a step, such as placing a name, until the panels have their final size."""
        self._last_touches.append(touch)

    def finish(self, *, panels_stand_alone: bool = False) -> None:
        """Lay the figure out and take the steps that were put off, unless that has been done.

        Of panels that share an axis only the outermost labels it, unless they are to stand alone.
        """
        if self._is_finished:
            return
        self._is_finished = True
        _lay_out(self, taken_at_top=0, panels_stand_alone=panels_stand_alone)
        for touch in self._last_touches:
            touch()


def wrapped(text: str, width: float, font_size: float) -> str:
    """Break a text into lines of at most this width, as far as its spaces allow."""
    lines = []
    for paragraph in text.split("\n"):
        line, *words = paragraph.split(" ")
        for word in words:
            if text_width(f"{line} {word}", font_size) > width:
                lines.append(line)
                line = word
            else:
                line += f" {word}"
        lines.append(line)
    return "\n".join(lines)


def _height_of(text: str, font_size: float) -> float:
    return _LINE_HEIGHT * font_size * (text.count("\n") + 1) if text else 0


def _extent_of(artist: Legend | Text) -> Bbox:
    return artist.get_window_extent(CompactRenderer(0, 0))


def _lay_out(part: Figure | SubFigure, taken_at_top: float, *, panels_stand_alone: bool) -> None:
    """Place a figure's or a subfigure's title and legend, and then its panels or subfigures."""
    width, height = part.bbox.size
    for title in part.texts:
        size = float(title.get_fontsize())
        title.set_text(wrapped(title.get_text(), width - 2 * _PAD, size))
        title.set_y(1 - (taken_at_top + _PAD) / height)
        taken_at_top += _height_of(title.get_text(), size) + _PAD
    for number, subfigure in enumerate(part.subfigs):  # They lie above each other.
        _lay_out(
            subfigure, taken_at_top if number == 0 else 0, panels_stand_alone=panels_stand_alone
        )

    left, bottom, right, top = part.bbox.extents
    for legend in part.legends:
        box = _extent_of(legend)
        if box.x0 > (left + right) / 2:
            right = box.x0
        else:
            bottom = box.y1
    panels = [axes for axes in part.get_axes() if axes.figure is part]
    if panels:
        room = Bbox.from_extents(left, bottom, right, top - taken_at_top)
        _place_panels(panels, room, stand_alone=panels_stand_alone)


def _place_panels(panels: list[Axes], room: Bbox, *, stand_alone: bool) -> None:
    """Share the room among a grid of panels, so that they line up and their texts fit.

    The y axes come first: their labels settle the panels' widths, on which the x axes depend.
    """
    cells = [cell for axes in panels if (cell := axes.get_subplotspec())]
    grid = cells[0].get_gridspec()
    # Panels that share an axis share its `major`, which is the key to its ticks and title here.
    chosen: dict[object, tuple[Ticks, str]] = {}

    def ticks_of(axis: Axis, length: float, *, is_outermost: bool) -> Ticks:
        """Return an axis's ticks, and give it the title that goes with them."""
        if axis.major not in chosen:
            chosen[axis.major] = (choose_ticks(axis, length), axis.get_label_text())
        ticks, title = chosen[axis.major]
        sharing = [one for one in panels if axis.major in (one.xaxis.major, one.yaxis.major)]
        is_labelled = len(sharing) == 1 or is_outermost or stand_alone
        axis.label.set_text(title if is_labelled else "")
        return ticks if is_labelled else ticks._replace(labels=[])

    drawn = [(axes, cell) for axes, cell in zip(panels, cells, strict=True) if axes.axison]
    across = np.full((grid.ncols, 2), (_PAD, 3 * _PAD), dtype=float)  # left and right of a column
    height = room.height / grid.nrows - _USUAL_MARGINS
    for axes, cell in drawn:
        ticks = ticks_of(axes.yaxis, height, is_outermost=cell.is_first_col())
        column = cell.colspan.start
        across[column, 0] = max(across[column, 0], _PAD + _add_y_axis(axes, ticks, height))
    lefts, widths = _spans(room.width, across, np.array(grid.get_width_ratios()))

    down = np.full((grid.nrows, 2), _PAD, dtype=float)  # above and below a row
    x_axis_heights = {}
    for axes, cell in drawn:
        width = widths[cell.colspan.start]
        ticks = ticks_of(axes.xaxis, width, is_outermost=cell.is_last_row())
        x_axis_heights[axes] = _add_x_axis(axes, ticks, width)
        needed = np.array([_fit_title(axes, width), x_axis_heights[axes] + _legend_height(axes)])
        down[cell.rowspan.start] = np.maximum(down[cell.rowspan.start], _PAD + needed)
    tops, heights = _spans(room.height, down, np.ones(grid.nrows))

    for axes, cell in zip(panels, cells, strict=True):
        row, column = cell.rowspan.start, cell.colspan.start
        bottom = room.y1 - tops[row] - heights[row]
        box = Bbox.from_bounds(room.x0 + lefts[column], bottom, widths[column], heights[row])
        _move_panel(axes, box, left=across[column, 0] - _PAD, below=x_axis_heights.get(axes, 0))


def _move_panel(axes: Axes, box: Bbox, *, left: float, below: float) -> None:
    """Put a panel in a box, with the outer edges of its axis titles at these distances from it."""
    axes.set_position(box.transformed(axes.figure.transSubfigure.inverted()))
    axes.xaxis.set_label_coords(0.5, (_title_height(axes.xaxis) - below) / box.height)
    axes.yaxis.set_label_coords((_title_height(axes.yaxis) - left) / box.width, 0.5)
    legend = axes.get_legend()
    if legend:
        legend.set_bbox_to_anchor((0.5, -below / box.height))


def _spans(length: float, margins: Array, ratios: Array) -> tuple[Array, Array]:
    """Return the start and size of each panel in a line, given the margins before and after it."""
    sizes = ratios / ratios.sum() * max(length - margins.sum(), length / 10)
    ends = np.cumsum(margins.sum(axis=1) + sizes)
    return ends - margins[:, 1] - sizes, sizes


def _legend_height(axes: Axes) -> float:
    """Return the height of a panel's own legend, which lies below it."""
    legend = axes.get_legend()
    return _extent_of(legend).height if legend else 0


def _title_height(axis: Axis) -> float:
    return _height_of(axis.get_label_text(), FONT_SIZE) if axis.label.get_visible() else 0


def _fit_title(axes: Axes, width: float) -> float:
    """Wrap a panel's title to its width, and return the room that it needs."""
    title = wrapped(axes.get_title("left"), width + 2 * _PAD, TITLE_SIZE)
    if "\n" in title:
        axes.set_title(title, loc="left")
    return _PAD + _height_of(title, TITLE_SIZE)


def _add_axis(axis: Axis, marks: TickMarks, length: float) -> None:
    """Put these ticks in the place of matplotlib's own, and wrap the axis title to fit."""
    axis.axes.add_artist(marks)
    axis.set_major_locator(NullLocator())
    axis.set_minor_locator(NullLocator())
    title = axis.get_label_text()
    length += 4 * _PAD
    if text_width(title, FONT_SIZE) > length:
        unit_on_own_line = "\n(".join(title.rsplit(" (", 1))
        axis.label.set_text(wrapped(unit_on_own_line, length, FONT_SIZE))


def _widest(labels: list[str]) -> float:
    return max((text_width(label, FONT_SIZE) for label in labels), default=0)


def _add_y_axis(axes: Axes, ticks: Ticks, height: float) -> float:
    """Add a panel's y ticks, and return the room that they and the axis title need."""
    _add_axis(axes.yaxis, TickMarks(axes.yaxis, ticks), height)
    return TICK_ROOM + _widest(ticks.labels) + _PAD + _title_height(axes.yaxis)


def _add_x_axis(axes: Axes, ticks: Ticks, width: float) -> float:
    """Add a panel's x ticks, and return the room that they and the axis title need.

    Labels that would touch are wrapped or, if that is not enough, slanted.
    """
    room = width / max(len(ticks.labels), 1) - _PAD
    labels = [wrapped(label, room, FONT_SIZE) for label in ticks.labels]
    if _widest(labels) <= room:
        marks = TickMarks(axes.xaxis, ticks._replace(labels=labels))
        height = max((_height_of(label, FONT_SIZE) for label in labels), default=0)
    else:
        marks = TickMarks(axes.xaxis, ticks, is_slanted=True)
        height = (_widest(ticks.labels) + FONT_SIZE) * np.sin(np.pi / 4)
    _add_axis(axes.xaxis, marks, width)
    return TICK_ROOM + height + _PAD / 2 + _title_height(axes.xaxis)
