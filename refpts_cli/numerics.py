"""Root finding and minimisation for many small problems at once.

A bootstrap solves thousands of one- to three-parameter problems. Solving them side by side, in array operations,
is about a hundred times faster than calling scipy on each, and spares every command the import of scipy.optimize.
"""

import hashlib
import zlib
from collections.abc import Callable, Iterator
from dataclasses import fields, is_dataclass
from functools import cache
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def generator(seed: int, purpose: str) -> np.random.Generator:
    """An independent stream for each purpose, so that no result depends on what else was computed."""
    return np.random.default_rng([seed, zlib.crc32(purpose.encode())])


def find_root(function: Callable[[Array], Array], lower: Array, upper: Array, tolerance: float = 1e-13) -> Array:
    """Chandrupatla's (1997) bracketing method, element by element. NaN where the ends do not bracket a root."""
    a, b = (np.array(end, dtype=float) for end in np.broadcast_arrays(lower, upper))
    fa, fb = function(a), function(b)
    bracketed = np.sign(fa) * np.sign(fb) <= 0
    active, step = bracketed, np.full(fa.shape, 0.5)
    for _ in range(100):
        x = np.where(active, a + step * (b - a), a)
        fx = np.where(active, function(x), fa)
        same_side = np.sign(fx) == np.sign(fa)
        c, fc = np.where(same_side, a, b), np.where(same_side, fa, fb)
        b, fb = np.where(same_side, b, a), np.where(same_side, fb, fa)
        a, fa = x, fx
        with np.errstate(all="ignore"):
            least = tolerance * (np.abs(a) + 1e-3) / np.abs(b - a)
            active = active & (least < 0.5) & (fa != 0) & (fb != 0) & ~np.isnan(fa)
            if not active.any():
                break
            xi, phi = (a - b) / (c - b), (fa - fb) / (fc - fb)
            quadratic = fa / (fb - fa) * fc / (fb - fc) + (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
            step = np.where((phi**2 < xi) & ((1 - phi) ** 2 < 1 - xi), quadratic, 0.5)
            step = np.minimum(np.maximum(step, least), 1 - least)
    return np.where(bracketed & ~np.isnan(fa), np.where(np.abs(fa) <= np.abs(fb), a, b), np.nan)


# Takes points [problem, point, parameter] and the problems' numbers; gives values [problem, point].
Objective = Callable[[Array, Array], Array]
_DIFFERENCE = 1e-4


@cache
def _stencil(size: int) -> Array:
    unit = np.eye(size)
    corners = [sign * (unit[i] + unit[j]) for i, j in combinations(range(size), 2) for sign in (1, -1)]
    return _DIFFERENCE * np.vstack([np.zeros(size), unit, -unit, *corners])


def _derivatives(objective: Objective, x: Array, problems: Array) -> tuple[Array, Array, Array]:
    size = x.shape[1]
    values = objective(x[:, None] + _stencil(size), problems)
    centre, up, down = values[:, :1], values[:, 1 : size + 1], values[:, size + 1 : 2 * size + 1]
    bends = up + down - 2 * centre
    hessian = bends[:, :, None] * np.eye(size)
    for number, (i, j) in enumerate(combinations(range(size), 2)):
        corners = values[:, 2 * size + 1 + 2 * number :][:, :2].sum(axis=1) - 2 * centre[:, 0]
        hessian[:, i, j] = hessian[:, j, i] = (corners - bends[:, i] - bends[:, j]) / 2
    return centre[:, 0], (up - down) / (2 * _DIFFERENCE), hessian / _DIFFERENCE**2


def _newton_step(gradient: Array, hessian: Array, free: Array) -> Array:
    """Downhill even where the Hessian is indefinite, and at most 2 long."""
    size = gradient.shape[1]
    hessian = np.nan_to_num(np.where(free[:, :, None] & free[:, None, :], hessian, np.eye(size)))
    curvature, axes = np.linalg.eigh(hessian) if size > 1 else (hessian[:, 0], np.ones_like(hessian))
    along = np.einsum("bij,bi->bj", axes, np.nan_to_num(gradient * free)) / np.maximum(np.abs(curvature), 1e-7)
    return -np.einsum("bij,bj->bi", axes, np.clip(along, -2, 2))


def minimise(objective: Objective, start: Array, lower: Array, upper: Array) -> tuple[Array, Array]:
    """Newton's method within bounds, from start[problem, parameter]. Gives the minima and the values there."""
    x, best = start.astype(float), np.full(len(start), np.inf)
    active = np.arange(len(start))
    for _ in range(100):
        here = x[active]
        value, gradient, hessian = _derivatives(objective, here, active)
        free = ~(((here <= lower) & (gradient > 0)) | ((here >= upper) & (gradient < 0)))
        step = _newton_step(gradient, hessian, free)
        best[active], searching = value, np.arange(len(active))
        for length in (1.0, 0.25, 0.03, 0.002):
            trial = np.clip(here[searching] + length * step[searching], lower, upper)
            found = objective(trial[:, None], active[searching])[:, 0]
            better = found <= value[searching] + 1e-13
            x[active[searching[better]]], best[active[searching[better]]] = trial[better], found[better]
            searching = searching[~better]
            if not searching.size:
                break
        active = active[(value - best[active] > 1e-10) & (np.abs(x[active] - here).max(axis=1) > 1e-6)]
        if not active.size:
            break
    return x, best


def trend(x: Array, y: Array) -> tuple[float, float]:
    """The least-squares slope of y on x and its standard error, over the points where y is known."""
    x, y = x[np.isfinite(y)], y[np.isfinite(y)]
    if len(x) < 3:
        return np.nan, np.nan
    x, y = x - x.mean(), y - y.mean()
    slope = x @ y / (x @ x)
    return float(slope), float(np.sqrt(np.sum((y - slope * x) ** 2) / (len(x) - 2) / (x @ x)))


def known_mean(values: Array, axis: int = 0) -> Array:
    """The mean of the known cells; NaN, quietly, where there is none."""
    known = np.isfinite(values)
    count = known.sum(axis=axis)
    return np.where(known, values, 0).sum(axis=axis) / np.where(count > 0, count, np.nan)


def digest(data: object) -> str:
    """A short name for the numbers in an array, or in dataclasses and collections of them, to about seven digits."""

    def parts(item: Any) -> Iterator[bytes]:
        if is_dataclass(item):
            item = [getattr(item, field.name) for field in fields(item)]
        if isinstance(item, dict | list | tuple):
            for inner in item.values() if isinstance(item, dict) else item:
                yield from parts(inner)
        elif isinstance(item, np.ndarray | float | int):
            with np.errstate(over="ignore"):
                yield (np.nan_to_num(np.asarray(item, "<f4"), nan=-1) + 0).tobytes()

    return f"sha256:{hashlib.sha256(b''.join(parts(data))).hexdigest()[:12]}"
