"""Root finding and minimisation for many small problems at once.

A bootstrap solves thousands of one- to three-parameter problems. Solving them side by side, in array operations,
is about a hundred times faster than calling scipy on each, and spares every command the import of scipy.optimize.
"""

from collections.abc import Callable
from functools import cache
from itertools import combinations

import numpy as np

from refpts_cli.numerics.arrays import Array


def find_root(
    function: Callable[[Array], Array],
    lower: Array,
    upper: Array,
    tolerance: float = 1e-13,
    *,
    ends: tuple[Array, Array] | None = None,
    steps: int = 100,
) -> Array:
    """Chandrupatla's (1997) bracketing method, element by element. NaN where the ends do not bracket a root.

    `ends` holds the function's values there, if they are known.
    """
    a, b = (np.array(end, dtype=float) for end in np.broadcast_arrays(lower, upper))
    fa, fb = ends or (function(a), function(b))
    bracketed = np.sign(fa) * np.sign(fb) <= 0
    active = bracketed
    with np.errstate(all="ignore"):
        step = np.fmin(np.fmax(fa / (fa - fb), 0.05), 0.95)  # the first is the chord's
        for _ in range(steps):
            x = np.where(active, a + step * (b - a), a)
            fx = np.where(active, function(x), fa)
            same_side = np.sign(fx) == np.sign(fa)
            c, fc = np.where(same_side, a, b), np.where(same_side, fa, fb)
            b, fb = np.where(same_side, b, a), np.where(same_side, fb, fa)
            a, fa = x, fx
            width, rise, far_rise = b - a, fb - fa, fb - fc
            least = tolerance * (np.abs(a) + 1e-3) / np.abs(width)
            active = active & (least < 0.5) & (np.abs(fa) > 0) & (fb != 0)
            if not active.any():
                break
            xi, phi = width / (b - c), rise / far_rise
            quadratic = fa / far_rise * (fc / rise - (c - a) / width * fb / (fc - fa))
            step = np.where((phi * phi < xi) & ((1 - phi) ** 2 < 1 - xi), quadratic, 0.5)
            step = np.minimum(np.maximum(step, least), 1 - least)
        root = np.where(active, a + step * (b - a), np.where(np.abs(fa) <= np.abs(fb), a, b))
    return np.where(bracketed & ~np.isnan(fa), root, np.nan)


def solve_positive(matrix: Array, right: Array) -> Array:
    """Positive definite systems matrix[row, column, system] x = right[row, system]. It overwrites the matrix.

    For many small ones, elimination across them all is several times as fast as LAPACK on each in turn.
    """
    if matrix.shape[2] == 1:  # one serves them all
        return np.linalg.solve(matrix[:, :, 0], right)
    if right.shape[1] < 100:
        return np.linalg.solve(matrix.transpose(2, 0, 1), right.T[:, :, None])[:, :, 0].T
    x, size = right.copy(), len(right)
    for k in range(size - 1):
        factors = matrix[k, k + 1 :] / matrix[k, k]
        for row in range(k + 1, size):
            matrix[row, row:] -= factors[row - k - 1] * matrix[k, row:]
        x[k + 1 :] -= factors * x[k]
    for k in reversed(range(size)):
        x[k] /= matrix[k, k]
        x[:k] -= matrix[:k, k] * x[k]
    return x


def golden_peak(function: Callable[[Array], Array], lower: Array, upper: Array) -> tuple[Array, Array]:
    """Where a function with one peak between the ends is highest, to 2e-4 of their distance; and its value."""
    ratio = (5**0.5 - 1) / 2
    best = lower + ratio * (upper - lower)
    value = function(best)
    for _ in range(17):
        other = lower + upper - best
        found = function(other)
        is_better = found > value
        best, worse, value = np.where(is_better, other, best), np.where(is_better, best, other), np.fmax(found, value)
        lower, upper = np.where(worse < best, worse, lower), np.where(worse < best, upper, worse)
    return best, value


# Takes points [problem, point, parameter] and the problems' numbers; gives values [problem, point].
Objective = Callable[[Array, Array], Array]
# Takes a point [problem, parameter] and the problems' numbers; gives the gradients and the Hessians.
Derivatives = Callable[[Array, Array], tuple[Array, Array]]
_DIFFERENCE = 1e-4


@cache
def _stencil(size: int) -> Array:
    unit = np.eye(size)
    corners = [sign * (unit[i] + unit[j]) for i, j in combinations(range(size), 2) for sign in (1, -1)]
    return _DIFFERENCE * np.vstack([unit, -unit, *corners])


def _derivatives(objective: Objective, x: Array, problems: Array, centre: Array) -> tuple[Array, Array]:
    size = x.shape[1]
    values = objective(x[:, None] + _stencil(size), problems)
    up, down = values[:, :size], values[:, size : 2 * size]
    bends = up + down - 2 * centre
    hessian = bends[:, :, None] * np.eye(size)
    for number, (i, j) in enumerate(combinations(range(size), 2)):
        corners = values[:, 2 * size + 2 * number :][:, :2].sum(axis=1) - 2 * centre[:, 0]
        hessian[:, i, j] = hessian[:, j, i] = (corners - bends[:, i] - bends[:, j]) / 2
    return (up - down) / (2 * _DIFFERENCE), hessian / _DIFFERENCE**2


def _eigen(matrices: Array) -> tuple[Array, Array]:
    """As numpy's eigh, with the closed forms for one and two rows."""
    if matrices.shape[1] != 2:
        return np.linalg.eigh(matrices) if matrices.shape[1] > 2 else (matrices[:, 0], np.ones_like(matrices))
    a, b, c = matrices[:, 0, 0], matrices[:, 0, 1], matrices[:, 1, 1]
    angle, mean, radius = np.arctan2(2 * b, a - c) / 2, (a + c) / 2, np.hypot((a - c) / 2, b)
    cos, sin = np.cos(angle), np.sin(angle)
    return np.array([mean + radius, mean - radius]).T, np.array([[cos, sin], [-sin, cos]]).T


def _newton_step(gradient: Array, hessian: Array, free: Array, least_curvature: float) -> Array:
    """Downhill even where the Hessian is indefinite, and at most 2 long."""
    size = gradient.shape[1]
    hessian = np.where(free[:, :, None] & free[:, None, :] & np.isfinite(hessian), hessian, np.eye(size))
    curvature, axes = _eigen(hessian)
    along = np.einsum("bij,bi->bj", axes, np.where(free & np.isfinite(gradient), gradient, 0)) / np.maximum(
        np.abs(curvature), least_curvature
    )
    return -np.einsum("bij,bj->bi", axes, np.clip(along, -2, 2))


def has_settled(gain: Array, last_gain: Array, moved: Array) -> Array:
    """Whether a bootstrap's fit may stop after a step. It needs few digits, but must reach a flat valley's end."""
    return (np.abs(gain) < 1e-8) | ((gain >= 0) & (gain < np.minimum(3e-4, last_gain / 20)) & (moved < 0.05))


def are_stragglers(active: Array, replicates: int, steps: int) -> bool:
    """Whether so few of a bootstrap's fits still creep that they cannot move its percentiles."""
    return steps >= 15 and len(active) <= 0.005 * replicates


def stride(gain: Array, moved: Array) -> Array:
    """How far to stretch the next step. Where a parameter runs off, each of Newton's moves it by only about 1."""
    return np.where((moved > 0.4) & (gain > 0) & (gain < 1e-2), 3.0, 1.0)


def minimise(
    objective: Objective,
    start: Array,
    lower: Array,
    upper: Array,
    is_replicate: bool = False,
    exact: Derivatives | None = None,
    at_start: Array | None = None,
) -> tuple[Array, Array]:
    """Newton's method within bounds, from start[problem, parameter]. Gives the minima and the values there."""
    x, active, last_gain = start.astype(float), np.arange(len(start)), np.full(len(start), 2e-4)
    best, stretch = objective(x[:, None], active)[:, 0] if at_start is None else at_start, np.ones((len(start), 1))
    for count in range(100):
        here, value = x[active], best[active]
        gradient, hessian = exact(here, active) if exact else _derivatives(objective, here, active, value[:, None])
        free = ~(((here <= lower) & (gradient > 0)) | ((here >= upper) & (gradient < 0)))
        step = _newton_step(gradient, hessian, free, 1e-12 if exact else 1e-7) * stretch[active]
        searching = np.arange(len(active))
        for length in (1.0, 0.25, 0.03, 0.002):
            trial = np.clip(here[searching] + length * step[searching], lower, upper)
            found = objective(trial[:, None], active[searching])[:, 0]
            better = found <= value[searching] + 1e-13
            x[active[searching[better]]], best[active[searching[better]]] = trial[better], found[better]
            searching = searching[~better]
            if not searching.size:
                break
        gain, moved = value - best[active], np.abs(x[active] - here).max(axis=1)
        stretch[active, 0] = stride(gain, moved)
        is_done, last_gain[active] = is_replicate & has_settled(gain, last_gain[active], moved), gain
        active = active[(gain > 1e-10) & (moved > 1e-6) & ~is_done]
        if not active.size or (is_replicate and are_stragglers(active, len(x), count)):
            break
    return x, best
