"""Write the names of points, lines and areas where they hide nothing and cannot be mistaken.

A name is placed only once its figure is laid out. Distances are in points, 72 to the inch. A box is
four numbers: its left, bottom, right and top.
"""

from collections.abc import Callable, Iterable, Mapping
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.lines import Line2D

from refpts_cli.numerics.arrays import Array
from refpts_cli.report.figures.compact_svg import text_width
from refpts_cli.report.figures.layout import Chart
from refpts_cli.report.figures.style import GUIDE_LINE

_FONT_SIZE = 8
_LEADER_LENGTHS = (7, 14, 22, 32, 44, 58)
_DIRECTIONS = np.array([(1, 1), (-1, -1), (1, -1), (-1, 1), (0, 1), (0, -1), (1, 0), (-1, 0)])
_ALONG_LEADER = np.linspace(0.1, 0.9, 9)  # the places that stand for a leader, as shares of it
_POINT_RADIUS = 4
_BACKING = {"fc": "white", "ec": "none", "alpha": 0.8, "pad": 0.6}
_INK_SPACING = 3  # between the places along a line that stand for it
_AREA_CLEARANCE = 5  # around an area's name, both sides together
_LARGEST_PLAIN_SYMBOL = 6  # No name may lie over a larger symbol.
_CROWDED = 16  # Lines that are closer than this have no room for a name between them.


def _overlapping(boxes: Array, others: Array, margin: float) -> Array:
    """Return [box, other]: whether the two come within the margin of each other."""
    one, other = boxes[:, None], others[None]
    return (
        (one[..., 0] < other[..., 2] + margin)
        & (one[..., 2] > other[..., 0] - margin)
        & (one[..., 1] < other[..., 3] + margin)
        & (one[..., 3] > other[..., 1] - margin)
    )


def _boxes_around(centres: Array, size: Array) -> Array:
    return np.hstack([centres - size / 2, centres + size / 2])


def _size_of(name: str, font_size: float, *, is_upright: bool = False) -> Array:
    size = np.array([text_width(name, font_size), font_size * (1 + 1.2 * name.count("\n"))])
    return size[::-1] if is_upright else size


def _places_along(vertices: Array, longest: float) -> Array:
    """Return places at short, even distances along a line, which may have gaps."""
    steps = np.nan_to_num(np.hypot(*np.diff(vertices, axis=0).T))
    distances = np.append(0, np.cumsum(np.minimum(steps, longest) + 1e-9))
    wanted = np.arange(0, distances[-1], _INK_SPACING)
    return np.column_stack([np.interp(wanted, distances, values) for values in vertices.T])


class _Room:
    """What is already drawn in a panel: its lines and symbols, and its names."""

    def __init__(self, axes: Axes) -> None:
        """Survey a panel that is laid out."""
        self.axes = axes
        self.extents = np.array(axes.bbox.extents)
        places = [np.empty((0, 2))]
        for line in axes.lines:
            vertices = line.get_transform().transform(line.get_xydata())
            if line.get_marker() not in ("None", ""):
                places.append(vertices)
            if line.get_linestyle() != "None" and len(vertices) > 1:
                places.append(_places_along(vertices, longest=10 * axes.bbox.width))
        for symbols in axes.collections:
            if isinstance(symbols, PathCollection):
                places.append(axes.transData.transform(np.asarray(symbols.get_offsets())))
        self._ink = np.tile(np.vstack(places), 2)  # as boxes without a size
        self._taken = np.empty((0, 4))
        self._names = np.empty((0, 4))  # the boxes that `write` has filled
        for line in axes.lines:
            if line.get_markersize() > _LARGEST_PLAIN_SYMBOL:
                self.take(
                    axes.transData.transform(line.get_xydata()), np.full(2, line.get_markersize())
                )
        for text in axes.texts:
            size = _size_of(
                text.get_text(), float(text.get_fontsize()), is_upright=bool(text.get_rotation())
            )
            self.take(text.get_transform().transform([text.get_position()]), size)

    def take(self, centres: Array, size: Array) -> None:
        """Keep names off the boxes of this size around these centres."""
        self._taken = np.vstack([self._taken, _boxes_around(centres, size)])

    def hidden_by(self, centres: Array, size: Array) -> Array:
        """Return how much ink a name would hide at each centre; infinity where it cannot go."""
        boxes = _boxes_around(centres, size)
        is_inside = (boxes[:, :2] >= self.extents[:2]) & (boxes[:, 2:] <= self.extents[2:] + 3)
        is_free = is_inside.all(axis=1) & ~_overlapping(boxes, self._taken, 1.5).any(axis=1)
        reach = np.append(boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0))
        ink_nearby = self._ink[_overlapping(reach[None], self._ink, 1.5)[0]]
        return np.where(is_free, _overlapping(boxes, ink_nearby, 1.5).sum(axis=1), np.inf)

    def crosses_a_name(self, paths: Array) -> Array:
        """Return whether each line does so. The axes of `paths` are [place, line, x and y]."""
        places = np.tile(paths.reshape(-1, 2), 2)
        is_on_name = _overlapping(places, self._names, 0.5).any(axis=1)
        return np.asarray(is_on_name.reshape(paths.shape[:2]).any(axis=0))

    def write(self, name: str, centre: Array, size: Array, *, hides: float, **style: Any) -> None:
        """Write a name around a centre. If it hides any ink, it gets a pale backing."""
        self.take(centre[None], size)
        self._names = np.vstack([self._names, _boxes_around(centre[None], size)])
        x, y = self.in_panel(centre)
        if hides:
            style["bbox"] = _BACKING
        self.axes.text(x, y, name, transform=self.axes.transAxes, ha="center", va="center", **style)

    def in_panel(self, places: Array) -> Array:
        """Convert display coordinates to shares of the panel, which hold at any resolution."""
        return (places - self.extents[:2]) / (self.extents[2:] - self.extents[:2])


def _after_layout(axes: Axes, place: Callable[[_Room], None]) -> None:
    chart = axes.figure.figure
    assert isinstance(chart, Chart)
    chart.after_layout(lambda: place(_Room(axes)))


def name_points(
    axes: Axes,
    points: Iterable[tuple[str, float, float]],
    *,
    has_leaders: bool = False,
    fontsize: float = _FONT_SIZE,
    **style: Any,
) -> None:
    """Write each name where it is clear of the points and of earlier names, or leave it out.

    A name lies directly beside its point, and nearer to it than to any other. With `has_leaders` it
    lies further off, at the end of a thin line, which crosses no other point or name.
    """
    named = [point for point in points if np.isfinite(point[1:]).all()]
    gaps = np.repeat(_LEADER_LENGTHS if has_leaders else (3.6,), len(_DIRECTIONS))
    directions = np.resize(_DIRECTIONS, (len(gaps), 2))

    def place(room: _Room) -> None:
        """Give each name in turn the nearest place that hides the least."""
        places = axes.transData.transform([point[1:] for point in named])
        room.take(places, np.array([4, 4]))
        leaders = []
        for (name, _, _), own in zip(named, places, strict=True):
            size = _size_of(name, fontsize)
            centres = own + directions * (gaps[:, None] + size / 2)
            hidden = room.hidden_by(centres, size)
            if has_leaders:
                paths = own + _ALONG_LEADER[:, None, None] * directions * gaps[:, None]
                others = places[np.linalg.norm(places - own, axis=1) > 2 * _POINT_RADIUS]
                distances = np.linalg.norm(paths[:, :, None] - others, axis=3)
                passes_a_point = (distances < _POINT_RADIUS).any(axis=(0, 2))
                hidden[passes_a_point | room.crosses_a_name(paths)] = np.inf
            else:
                distances = np.linalg.norm(centres[:, None] - places, axis=2).min(axis=1)
                hidden[distances < np.linalg.norm(centres - own, axis=1) - 0.5] = np.inf
            best = np.argmin(hidden + gaps / 10)
            if np.isfinite(hidden[best]):
                room.write(
                    name, centres[best], size, hides=hidden[best], fontsize=fontsize, **style
                )
                if has_leaders:
                    room.take(paths[:, best], np.zeros(2))
                leaders += [own, own + directions[best] * (gaps[best] - 1), (np.nan, np.nan)]
        if has_leaders and leaders:
            x, y = room.in_panel(np.array(leaders)).T
            axes.add_artist(Line2D(x, y, lw=0.5, color="0.35", transform=axes.transAxes))

    if named:
        _after_layout(axes, place)


def name_area(axes: Axes, name: str, *, x: tuple[float, float], y: tuple[float, float]) -> None:
    """Write a name in a rectangle, near its middle and clear of all else, or leave it out.

    The name is level if there is room, on one line or on two, and otherwise upright.
    """
    shares = np.linspace(0, 1, 15)
    spots = np.array([(across, up) for across in shares for up in shares])
    spots = spots[np.argsort(np.hypot(*(spots - (0.5, 0.6)).T), kind="stable")]
    on_two_lines = "\n".join(name.rsplit(" ", 1))

    def place(room: _Room) -> None:
        """Write the name at the first clear spot, in the first form that has one."""
        low, high = axes.transData.transform(np.transpose([x, y]))
        for text, is_upright in ((name, False), (on_two_lines, False), (name, True)):
            size = _size_of(text, _FONT_SIZE, is_upright=is_upright)
            slack = high - low - size - _AREA_CLEARANCE
            if slack.min() < 0:
                continue
            centres = low + (size + _AREA_CLEARANCE) / 2 + spots * slack
            clear = np.flatnonzero(room.hidden_by(centres, size + _AREA_CLEARANCE) == 0)
            if clear.size:
                style = {"fontsize": _FONT_SIZE, "style": "italic", "color": "0.15"}
                rotation = 90 if is_upright else 0
                room.write(text, centres[clear[0]], size, hides=0, rotation=rotation, **style)
                return

    _after_layout(axes, place)


def mark(
    axes: Axes, points: Mapping[str, float | None], *, vertical: bool = True, at_start: bool = False
) -> None:
    """Draw a named line at each value that lies in view.

    A name is as near the top, or the right end, as the data allow; with `at_start` it is near the
    other end. Of two close lines, each has its name on the side that faces away from the other.
    """
    low, high = axes.get_xlim() if vertical else axes.get_ylim()
    names_at: dict[float, list[str]] = {}
    for name, value in points.items():
        if value is not None and low <= value <= high:
            names_at.setdefault(value, []).append(name)
    values = sorted(names_at)
    across = 0 if vertical else 1
    for value in values:
        ends = ([value, value], [0, 1]) if vertical else ([0, 1], [value, value])
        transform = axes.get_xaxis_transform() if vertical else axes.get_yaxis_transform()
        axes.add_artist(Line2D(*ends, transform=transform, **GUIDE_LINE))

    def place(room: _Room) -> None:
        positions = axes.transData.transform(np.column_stack([values, values]))[:, across]
        gaps = np.diff(positions, prepend=-np.inf, append=np.inf)
        for value, position, (before, after) in zip(values, positions, pairwise(gaps), strict=True):
            sides = _sides_of_line(before, after, vertical=vertical)
            name = " = ".join(names_at[value])
            _name_line(room, name, position, sides, vertical=vertical, at_start=at_start)

    if values:
        _after_layout(axes, place)


def _sides_of_line(gap_before: float, gap_after: float, *, vertical: bool) -> list[int]:
    """Return where a line's name may go, best first: before it (-1), after it (1) or on it (0)."""
    has_room = {-1: gap_before >= _CROWDED, 1: gap_after >= _CROWDED}
    return [side for side in ((-1, 1) if vertical else (1, -1)) if has_room[side]] + [0]


def _name_line(
    room: _Room, name: str, position: float, sides: list[int], *, vertical: bool, at_start: bool
) -> None:
    """Write a name along the line at this display coordinate, where it hides the least."""
    along = 1 if vertical else 0
    size = _size_of(name, _FONT_SIZE, is_upright=vertical)
    start, end = room.extents[along::2]
    offsets = np.arange(2, max(end - start - size[along], 3), 6)
    spots = start + offsets + size[along] / 2 if at_start else end - offsets - size[along] / 2
    near_edge, far_edge = room.extents[1 - along :: 2]
    on_line = np.clip(position, near_edge + _FONT_SIZE / 2 + 1, far_edge - _FONT_SIZE / 2)
    beside = [position + side * (_FONT_SIZE / 2 + 2) if side else on_line for side in sides]
    centres = np.array([(across, spot) for across in beside for spot in spots])
    if not vertical:
        centres = centres[:, ::-1]
    hidden = room.hidden_by(centres, size)
    # A name moves 100 points along its line to spare one place of ink.
    best = np.argmin(hidden + np.tile(offsets, len(sides)) / 100)
    rotation = 90 if vertical else 0
    room.write(
        name, centres[best], size, hides=hidden[best], fontsize=_FONT_SIZE, rotation=rotation
    )
