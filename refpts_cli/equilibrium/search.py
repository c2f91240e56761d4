"""Finding the F at which a criterion is met, globally or next to a known answer.

A member is one schedule and stock-recruit curve of an ensemble. A point is one of several values
of F that are sought at once.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.solvers import find_root

HIGHEST_F = 10.0
MSY_RANGE = 0.95  # the yield at the ends of the Fmsy range, over MSY
_F_GRID = np.concatenate([[0], np.geomspace(1e-4, 0.01, 8)[:-1], np.geomspace(0.01, HIGHEST_F, 72)])
# In steps of 1%, where the usual grid has steps of 10%.
_FINE_F_GRID = np.concatenate([_F_GRID[_F_GRID < 0.01], np.geomspace(0.01, HIGHEST_F, 700)])
_BRACKET_CUTS = np.linspace(0, 1, 65)[:, None]
_MOST_ROUNDS = 4
_STRAIGHTNESS = 0.02  # the share by which a slope may vary along a bracket that counts as straight
_SLOPE_STEP = 1e-6
# The delta method would take a slope's rounding error for uncertainty. This longer step has less,
# and its bias is the same for every member.
_QUIET_SLOPE_STEP = 1e-4
_IMPLICIT_SLOPE_STEP = 1e-3
_STEP_OFFSET = 0.01  # steps are relative to F plus this, so that they do not vanish at F = 0
_NEARLY_ZERO_F = 1e-7

# Takes Fbar [member or 1, point] and gives [member, point].
Criterion = Callable[[Array], Array]


def slope(function: Criterion, f: Array, step: float = _SLOPE_STEP) -> Array:
    """Return the derivative with respect to F, by a central difference with a relative step."""
    points = f.shape[1]
    half_width = step * (f + _STEP_OFFSET)
    values = function(np.concatenate([f - half_width, f + half_width], axis=1))
    return (values[:, points:] - values[:, :points]) / (2 * half_width)


def slope_at_zero(function: Criterion) -> Array:
    """Return the derivative at F = 0 of a function that is 0 there, such as yield per recruit."""
    return function(np.full((1, 1), _NEARLY_ZERO_F)) / _NEARLY_ZERO_F


def _root_between(function: Criterion, lower: Array, upper: Array) -> Array:
    """Find a root in each bracket [member, point]; NaN where the sign does not change.

    For a single member, a call costs the same for many values of F as for one. So each round
    cuts the bracket into many pieces and keeps the first with a change of sign, and a straight line
    across the last piece gives the root. A smooth function needs two rounds for ten digits. One
    with a kink or a jump at the root gets more.
    """
    if len(lower) > 1:
        return find_root(function, lower, upper, 1e-11)
    points = np.arange(lower.shape[1])
    is_bracketed = np.ones(lower.shape[1], bool)
    for round_number in range(_MOST_ROUNDS):
        f = lower + _BRACKET_CUTS * (upper - lower)  # [cut, point]
        values = function(f)
        signs = np.sign(values)
        changes_sign = signs[:-1] * signs[1:] <= 0
        is_bracketed = is_bracketed & changes_sign.any(axis=0)
        piece = changes_sign.argmax(axis=0)
        lower, upper = f[piece, points], f[piece + 1, points]
        if not is_bracketed.any() or (round_number > 0 and _is_straight(values[:, is_bracketed])):
            break
    at_lower, at_upper = values[piece, points], values[piece + 1, points]
    fraction = at_lower / np.where(at_lower == at_upper, np.inf, at_lower - at_upper)
    root = lower + np.fmax(fraction, 0) * (upper - lower)
    return np.where(is_bracketed, root, np.nan)[None]


def _is_straight(values: Array) -> bool:
    """Return whether each column of values[cut, point] lies on a nearly straight line."""
    rises = values[1:] - values[:-1]
    return bool((np.abs(rises - rises[0]) < _STRAIGHTNESS * np.abs(rises[0])).all())


def _highest_between(function: Criterion, lower: Array, upper: Array) -> Array:
    """Return the F of each member's highest value between two bounds, from ever finer grids."""
    for _ in range(_MOST_ROUNDS):
        f = lower + _BRACKET_CUTS.T * (upper - lower)  # [member, cut]
        best = np.fmax(function(f), -np.inf).argmax(axis=1, keepdims=True)  # NaN is the lowest
        lower = np.take_along_axis(f, np.maximum(best - 1, 0), axis=1)
        upper = np.take_along_axis(f, np.minimum(best + 1, f.shape[1] - 1), axis=1)
    return np.take_along_axis(f, best, axis=1)


def _implicit_step(criterion: Criterion, levels: Array | float, near: Array) -> Array:
    """Solve criterion(F) = level to first order around `near`, by the implicit function theorem.

        F = near - (criterion(near) - level) / criterion'(near)

    Source: Albertsen and Trijoulet (2020), section 2.3.3, doi:10.1016/j.fishres.2020.105618.
    """
    return near - (criterion(near) - levels) / slope(criterion, near, _IMPLICIT_SLOPE_STEP)


@dataclass(frozen=True)
class Search:
    """A way to find F: globally over (0, 10], or in one step from the answers in `near`.

    The members of a delta-method ensemble differ only slightly from the estimate. Given the
    estimate's own answers as `near`, they need no global search.
    """

    near: Array | None = None  # [1, point]
    may_jump: bool = False  # The function may have cliffs, and several peaks close together.

    @property
    def grid(self) -> Array:
        """The values of F at which a global search begins."""
        return _FINE_F_GRID if self.may_jump else _F_GRID

    def falling_to(self, function: Criterion, levels: Array) -> Array:
        """Return the lowest F at which the function falls to each of levels[member, point].

        It is NaN where the function starts at or below the level, or never falls to it.
        """
        if self.near is not None:
            return _implicit_step(function, levels, self.near)
        is_below = function(self.grid[None])[:, None, :] <= levels[:, :, None]  # [member, point, F]
        first_below = np.maximum(is_below.argmax(axis=-1), 1)
        root = _root_between(
            lambda f: function(f) - levels, self.grid[first_below - 1], self.grid[first_below]
        )
        return np.where(is_below.any(axis=-1) & ~is_below[..., 0], root, np.nan)

    def ends(self, function: Criterion, levels: Array, peak: Array) -> Array:
        """Return the lowest and the highest F at which the function reaches a level: [member, 2].

        `peak` is the F of the function's maximum, and the level lies below that maximum.
        """
        if self.near is not None:
            return _implicit_step(function, levels, self.near)
        is_high = function(self.grid[None]) >= levels
        lowest = np.minimum(np.where(is_high, self.grid, np.inf).min(axis=1, keepdims=True), peak)
        highest = np.maximum(np.where(is_high, self.grid, 0).max(axis=1, keepdims=True), peak)
        # Each end lies between the outermost F that reaches the level and the next on the grid.
        next_below = np.searchsorted(self.grid, lowest) - 1
        next_above = np.searchsorted(self.grid, highest, "right")
        inner = np.hstack([lowest, highest])
        outer = self.grid.take(np.hstack([next_below, next_above]), mode="clip")
        return _root_between(lambda f: function(f) - levels, inner, outer)

    def f_of_maximum(self, function: Criterion) -> Array:
        """Return the F of the global maximum, [member, 1]; NaN unless it lies inside (0, 10)."""
        if self.near is not None:
            return _implicit_step(lambda f: slope(function, f, _QUIET_SLOPE_STEP), 0.0, self.near)
        grid = np.append(self.grid, HIGHEST_F * 1.001)  # one more F shows whether it still rises
        values = np.fmax(function(grid[None]), -np.inf)  # NaN counts as the lowest
        best = values.argmax(axis=1, keepdims=True)
        highest_on_grid = values.max(axis=1, keepdims=True)
        falls_again = highest_on_grid > values[:, -1:] * (1 + 1e-9)
        is_interior = (best > 0) & (best < len(grid) - 1) & falls_again
        if not is_interior.any():
            return np.full(best.shape, np.nan)
        best = np.where(is_interior, best, 1)

        def gradient_at(f: Array) -> Array:
            gradient = slope(function, f)
            # Past a collapse the function is flat, and the peak lies at a lower F.
            return np.where(gradient == 0, -1.0, gradient)

        is_still_rising = gradient_at(grid[best]) > 0
        bracket_start = np.where(is_still_rising, best, best - 1)
        peak = _root_between(gradient_at, grid[bracket_start], grid[bracket_start + 1])
        # At a cliff the root is the edge itself, so step back to where the stock still persists.
        just_before = peak - 3 * _SLOPE_STEP * (peak + _STEP_OFFSET)
        values = function(np.concatenate([peak, just_before], axis=1))
        is_over_the_edge = values[:, :1] < 0.999 * values[:, 1:]
        peak = np.where(is_over_the_edge, just_before, peak)

        # The slope misleads where the function drops and then rises again.
        at_peak = np.where(is_over_the_edge, values[:, 1:], values[:, :1])
        is_missed = is_interior & (np.isnan(peak) | (at_peak < highest_on_grid * (1 - 1e-6)))
        if is_missed.any():
            by_values = _highest_between(function, grid[best - 1], grid[best + 1])
            peak = np.where(is_missed, by_values, peak)
        return np.where(is_interior & (peak <= HIGHEST_F), peak, np.nan)
