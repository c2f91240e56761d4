"""Roots and peaks in one variable, for many small problems at once.

A bootstrap solves thousands of such problems. Solving them side by side, in array operations, is
about a hundred times faster than calling scipy on each, and spares every command the import of
scipy.optimize.
"""

from collections.abc import Callable

import numpy as np

from refpts_cli.numerics.arrays import Array

_ROOT_SCALE_FLOOR = 1e-3  # near zero, a root's relative tolerance becomes an absolute one
_GOLDEN_RATIO = (5**0.5 - 1) / 2
_GOLDEN_STEPS = 17


def find_root(
    function: Callable[[Array], Array],
    lower: Array,
    upper: Array,
    tolerance: float = 1e-13,
    *,
    ends: tuple[Array, Array] | None = None,
    steps: int = 100,
) -> Array:
    """Find a root between two bounds, element by element; NaN where they do not bracket one.

    This is Chandrupatla's (1997) method: inverse quadratic interpolation where that is safe, and
    bisection elsewhere. In its notation, a is the newest point, b the other end of the bracket and
    c the point last discarded, with the values fa, fb and fc. The next point is a + t (b - a).

    `tolerance` is relative. `ends` holds the function's values at the bounds, if they are known.
    """
    a, b = (np.array(bound, dtype=float) for bound in np.broadcast_arrays(lower, upper))
    if ends is None:
        ends = (function(a), function(b))
    fa, fb = ends
    is_bracketed = np.sign(fa) * np.sign(fb) <= 0
    is_active = is_bracketed
    with np.errstate(all="ignore"):
        t = np.fmin(np.fmax(fa / (fa - fb), 0.05), 0.95)  # the chord's root, kept off the ends
        for _ in range(steps):
            trial = np.where(is_active, a + t * (b - a), a)
            f_trial = np.where(is_active, function(trial), fa)
            is_on_side_of_a = np.sign(f_trial) == np.sign(fa)
            c, fc = np.where(is_on_side_of_a, a, b), np.where(is_on_side_of_a, fa, fb)
            b, fb = np.where(is_on_side_of_a, b, a), np.where(is_on_side_of_a, fb, fa)
            a, fa = trial, f_trial
            width = b - a
            least_t = tolerance * (np.abs(a) + _ROOT_SCALE_FLOOR) / np.abs(width)
            # A search ends with a narrow bracket, an exact root, or an fa that is NaN.
            is_active = is_active & (least_t < 0.5) & (np.abs(fa) > 0) & (fb != 0)
            if not is_active.any():
                break
            rise_from_a = fb - fa
            rise_from_c = fb - fc
            xi = width / (b - c)
            phi = rise_from_a / rise_from_c
            can_interpolate = (phi * phi < xi) & ((1 - phi) ** 2 < 1 - xi)
            quadratic_t = fa / rise_from_c * (fc / rise_from_a - (c - a) / width * fb / (fc - fa))
            t = np.where(can_interpolate, quadratic_t, 0.5)
            t = np.minimum(np.maximum(t, least_t), 1 - least_t)
        better_end = np.where(np.abs(fa) <= np.abs(fb), a, b)
        root = np.where(is_active, a + t * (b - a), better_end)
    return np.where(is_bracketed & ~np.isnan(fa), root, np.nan)


def lambert_w_of_exp(x: Array) -> Array:
    """Return W(exp(x)), which is the w that solves w + log(w) = x, without overflow.

    Newton's method in log(w) starts above the root and falls to it, to rounding in six steps.
    Importing scipy's function would take longer than fitting every curve to a stock.
    """
    log_w = np.where(x < 1, x, np.log(np.maximum(x, 1)))
    for _ in range(6):
        w = np.exp(log_w)
        log_w = log_w - (w + log_w - x) / (w + 1)
    return np.exp(log_w)


def golden_peak(
    function: Callable[[Array], Array], lower: Array, upper: Array
) -> tuple[Array, Array]:
    """Return where a function with one peak between two bounds is highest, and its value there.

    This is golden-section search, element by element, to 2e-4 of the distance between the bounds.
    Each trial is a shorter step from the best point so far: onwards after a gain, and else back.
    """
    best = lower + _GOLDEN_RATIO * (upper - lower)
    best_value = function(best)
    step = lower + upper - 2 * best
    for _ in range(_GOLDEN_STEPS):
        trial_value = function(best + step)
        is_better = trial_value > best_value
        best = best + np.where(is_better, step, 0)
        best_value = np.fmax(trial_value, best_value)
        step = step * np.where(is_better, _GOLDEN_RATIO, -_GOLDEN_RATIO)
    return best, best_value
