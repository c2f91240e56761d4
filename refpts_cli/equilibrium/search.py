"""Finding the F at which a criterion is met: globally, or by the implicit function theorem next to a known answer."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.solvers import find_root

HIGHEST_F = 10.0
_GRID = np.concatenate([[0], np.geomspace(1e-4, 0.01, 8)[:-1], np.geomspace(0.01, HIGHEST_F, 72)])[None]
_CUTS = np.linspace(0, 1, 33)[:, None]
_STEP = 1e-6
_AT_ZERO = 1e-7

# Takes Fbar [member or 1, point] and gives [member, point].
Criterion = Callable[[Array], Array]


def slope(function: Criterion, f: Array, step: float = _STEP) -> Array:
    h = step * (f + 0.01)
    values = function(np.concatenate([f - h, f + h], axis=1))
    return (values[:, f.shape[1] :] - values[:, : f.shape[1]]) / (2 * h)


def slope_at_zero(function: Criterion) -> Array:
    return function(np.full((1, 1), _AT_ZERO)) / _AT_ZERO


def _root(function: Criterion, lower: Array, upper: Array, rounds: int) -> Array:
    """For one stock a call costs the same for many F values as for one, so each round cuts the bracket in many."""
    if len(lower) > 1:
        return find_root(function, lower, upper, 1e-11)
    points, is_bracketed = np.arange(lower.shape[1]), np.ones(lower.shape[1], bool)
    for _ in range(rounds):
        values = function(f := lower + _CUTS * (upper - lower))
        changes = np.sign(values[:-1]) * np.sign(values[1:]) <= 0
        at, is_bracketed = changes.argmax(axis=0), is_bracketed & changes.any(axis=0)
        lower, upper = f[at, points], f[at + 1, points]
    before, after = values[at, points], values[at + 1, points]
    share = before / np.where(before == after, np.inf, before - after)
    return np.where(is_bracketed, lower + np.fmax(share, 0) * (upper - lower), np.nan)[None]


@dataclass(frozen=True)
class Search:
    """With `near`, members are a hair from the estimate whose answers those are, and need no search."""

    near: Array | None = None  # [1, point]

    def falling_to(self, function: Criterion, levels: Array) -> Array:
        """The lowest F in (0, 10] at which the function falls to each of levels[member, point]; else NaN."""
        if self.near is not None:
            return self._implicit(function, levels)
        below = function(_GRID)[:, None, :] <= levels[:, :, None]
        first = np.maximum(below.argmax(axis=-1), 1)
        root = _root(lambda f: function(f) - levels, _GRID[0, first - 1], _GRID[0, first], 3)
        return np.where(below.any(axis=-1) & ~below[..., 0], root, np.nan)

    def ends(self, function: Criterion, levels: Array, peak: Array) -> Array:
        """The lowest and the highest F at which a function reaches levels below its peak: [member, 2]."""
        if self.near is not None:
            return self._implicit(function, levels)
        is_high = function(_GRID) >= levels
        first = np.minimum(np.where(is_high, _GRID, np.inf).min(axis=1, keepdims=True), peak)
        last = np.maximum(np.where(is_high, _GRID, 0).max(axis=1, keepdims=True), peak)
        outer = np.hstack([np.searchsorted(_GRID[0], first) - 1, np.searchsorted(_GRID[0], last, "right")])
        return _root(lambda f: function(f) - levels, np.hstack([first, last]), _GRID[0].take(outer, mode="clip"), 4)

    def highest(self, function: Criterion) -> Array:
        """The F of the global maximum, [member, 1]; NaN unless that lies inside (0, 10)."""
        if self.near is not None:
            return self._implicit(lambda f: slope(function, f), 0.0)
        grid = np.append(_GRID, HIGHEST_F * 1.001)
        values = np.nan_to_num(function(grid[None]), nan=-np.inf)
        best = values.argmax(axis=1, keepdims=True)
        inside = (best > 0) & (best < len(grid) - 1) & (values.max(axis=1, keepdims=True) > values[:, -1:] * (1 + 1e-9))
        best = np.clip(best, 1, len(grid) - 2)

        def rising(f: Array) -> Array:
            gradient = slope(function, f)
            return np.where(gradient == 0, -1.0, gradient)  # past a collapse there is nothing to climb

        upward = rising(grid[best]) > 0
        root = _root(rising, grid[best - 1 + upward], grid[best + upward], 4)
        # At a cliff the root is the edge itself; step back to where the stock still stands.
        behind = root - 3 * _STEP * (root + 0.01)
        root = np.where(function(root) < 0.999 * function(behind), behind, root)
        return np.where(inside & (root <= HIGHEST_F), root, np.nan)

    def _implicit(self, criterion: Criterion, levels: Array | float) -> Array:
        """dF = -d(criterion) / (d(criterion)/dF): Albertsen and Trijoulet (2020), section 2.3.3."""
        assert self.near is not None
        return self.near - (criterion(self.near) - levels) / slope(criterion, self.near, 1e-3)
