"""Choose the ticks of an axis, and draw them.

Matplotlib builds five artists for each tick, which took longer than all the data of a report. Here
one artist draws all ticks of an axis. Distances are in points, 72 to the inch.
"""

from collections.abc import Iterator, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis, YAxis
from matplotlib.backend_bases import RendererBase
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.ticker import FixedFormatter, FixedLocator, MaxNLocator
from matplotlib.transforms import Bbox, IdentityTransform

from refpts_cli.numerics.arrays import Array

TICK_ROOM = 7  # for a tick and the gap before its label

_TICK_LENGTH = 3.5
_WHOLE_NUMBER_AXES = ("Year", "Age", "Refit", "Number")  # the first words of their titles
_ROOM_PER_X_TICK = 42
_ROOM_PER_Y_TICK = 24
_MOST_INTERVALS = 8
_LARGER_UNITS = {
    "tonnes": ("thousand tonnes", "million tonnes"),
    "thousands": ("millions", "billions"),
}


class _BareXAxis(XAxis):
    majorTicks = minorTicks = ()  # type: ignore[assignment]

    def get_ticks_position(self) -> Literal["bottom"]:
        """Say where the ticks are. Matplotlib would ask the first tick, and there is none."""
        return "bottom"


class _BareYAxis(YAxis):
    majorTicks = minorTicks = ()  # type: ignore[assignment]

    def get_ticks_position(self) -> Literal["left"]:
        """Say where the ticks are. Matplotlib would ask the first tick, and there is none."""
        return "left"


class BarePanel(Axes):
    """A panel that builds none of matplotlib's own ticks, which halves the time to make it."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for side in ("bottom", "left"):  # Otherwise the first tick would put the spine in place.
            self.spines[side].set_position(("outward", 0))

    def _init_axis(self) -> None:
        self.xaxis = _BareXAxis(self, clear=False)
        self.yaxis = _BareYAxis(self, clear=False)
        for side, axis in (("bottom", self.xaxis), ("left", self.yaxis)):
            self.spines[side].register_axis(axis)


class Ticks(NamedTuple):
    """The ticks of one axis."""

    values: Array
    labels: list[str]


def name_ticks(axis: Axis, names: Sequence[str], at: Sequence[float] | None = None) -> None:
    """Give an axis a tick for each name: at these values, or else at 0, 1, 2 and so on."""
    axis.set_major_locator(FixedLocator(range(len(names)) if at is None else at))
    axis.set_major_formatter(FixedFormatter(names))


def choose_ticks(axis: Axis, length: float) -> Ticks:
    """Return the ticks that an axis of this length shows: those that were named, or round ones."""
    low, high = sorted(axis.get_view_interval())
    slack = 1e-9 * (high - low)

    def in_view(values: Array) -> Array:
        return np.flatnonzero((values >= low - slack) & (values <= high + slack))

    formatter = axis.get_major_formatter()
    if isinstance(formatter, FixedFormatter):
        values = np.asarray(axis.get_majorticklocs(), dtype=float)
        return Ticks(values[in_view(values)], [formatter.seq[i] for i in in_view(values)])

    is_whole = axis.get_label_text().startswith(_WHOLE_NUMBER_AXES)
    room = _ROOM_PER_X_TICK if isinstance(axis, XAxis) else _ROOM_PER_Y_TICK
    intervals = int(np.clip(length // room + 1, 3, _MOST_INTERVALS))
    locator = MaxNLocator(
        intervals, steps=[1, 2, 5, 10], integer=is_whole, min_n_ticks=1 if is_whole else 3
    )
    values = np.asarray(locator.tick_values(low, high))
    values = values[in_view(values)]
    if is_whole:
        return Ticks(values, [f"{value:z.0f}" for value in values])
    return Ticks(values, _with_equal_decimals(values / _change_unit(axis, high)))


def _change_unit(axis: Axis, highest: float) -> int:
    """Title an axis of amounts with the unit that keeps its numbers short, and return its size."""
    name, _, unit = axis.get_label_text().removesuffix(")").rpartition(" (")
    if unit not in _LARGER_UNITS:
        return 1
    units = (unit, *_LARGER_UNITS[unit])  # each is 1000 times the one before
    power = int(np.clip(np.log10(max(highest / 2, 1)) // 3, 0, len(units) - 1))
    axis.set_label_text(f"{name} ({units[power]})")
    return int(1000**power)


def _with_equal_decimals(values: Array) -> list[str]:
    step = values[1] - values[0] if len(values) > 1 else 1
    decimals = max(0, int(np.ceil(-np.log10(step) - 1e-6)))
    return [f"{value:z,.{decimals}f}".replace("-", "\N{MINUS SIGN}") for value in values]


class TickMarks(Artist):
    """The ticks of an axis with their labels, below or to the left of the panel."""

    zorder = 2.5  # that of matplotlib's own axes

    def __init__(self, axis: Axis, ticks: Ticks, *, is_slanted: bool = False) -> None:
        """Prepare these ticks for an axis. Slanted labels end at their ticks."""
        super().__init__()
        self._axis = axis
        self._ticks = ticks
        self._outwards = np.array([0, -1] if isinstance(axis, XAxis) else [-1, 0])
        # One text is moved from tick to tick.
        if is_slanted:
            self._label = Text(ha="right", va="top", rotation=45, rotation_mode="anchor")
        elif isinstance(axis, XAxis):
            self._label = Text(ha="center", va="top")
        else:
            self._label = Text(ha="right", va="center_baseline")
        self._label.set_figure(axis.axes.figure)
        self.set_clip_on(False)

    def _places(self, distance: float) -> Array:
        """Return the display coordinates of each tick at this distance from the panel's edge."""
        axes = self._axis.axes
        values = self._ticks.values
        places = axes.transData.transform(np.column_stack([values, values]))
        on_edge = np.where(self._outwards, axes.bbox.min, places)
        return on_edge + self._outwards * distance * axes.figure.dpi / 72

    def labels(self) -> Iterator[Text]:
        """Yield each label in its place. It is valid only until the next is yielded."""
        for (x, y), label in zip(self._places(TICK_ROOM), self._ticks.labels, strict=False):
            self._label.set_position((x, y))
            self._label.set_text(label)
            yield self._label

    def draw(self, renderer: RendererBase) -> None:
        """Draw the ticks as one path, and then their labels."""
        vertices = np.stack([self._places(0), self._places(_TICK_LENGTH)], axis=1).reshape(-1, 2)
        codes = np.resize([Path.MOVETO, Path.LINETO], len(vertices))
        context = renderer.new_gc()
        context.set_linewidth(0.8)
        renderer.draw_path(context, Path(vertices, codes), IdentityTransform())
        context.restore()
        for label in self.labels():
            label.draw(renderer)

    def get_window_extent(self, renderer: RendererBase | None = None) -> Bbox:
        """Return the box that holds the panel and these labels."""
        boxes = [label.get_window_extent(renderer) for label in self.labels()]
        return Bbox.union([self._axis.axes.bbox, *boxes])
