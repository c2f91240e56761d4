"""Summary statistics of arrays."""

import math

import numpy as np

from refpts_cli.numerics.arrays import Array

_FEWEST_TO_PARTITION = 2000  # values; for fewer, a whole sort is faster


def trend(x: Array, y: Array) -> tuple[float, float]:
    """Return the least-squares slope of y on x, and its standard error, where y is known.

    The slope is Sxy / Sxx, and its variance RSS / (n - 2) / Sxx. Both are NaN below three points.
    """
    is_known = np.isfinite(y)
    x, y = x[is_known], y[is_known]
    if len(x) < 3:
        return np.nan, np.nan
    x, y = x - x.mean(), y - y.mean()
    slope = x @ y / (x @ x)
    residual_variance = np.sum((y - slope * x) ** 2) / (len(x) - 2)
    return float(slope), float(np.sqrt(residual_variance / (x @ x)))


def quantiles(values: Array, levels: list[float]) -> Array:
    """Return linearly interpolated quantiles along the last axis, as [..., level].

    At the sizes used here, this is several times as fast as numpy's own `quantile`.
    """
    count = values.shape[-1]
    positions = [level * (count - 1) for level in levels]
    if len(levels) == 1 and count >= _FEWEST_TO_PARTITION:
        # Only the two values around the one position need to be in their places.
        lower, upper = math.floor(positions[0]), math.ceil(positions[0])
        ordered = np.partition(values, upper, axis=-1)
        ordered[..., lower] = ordered[..., : lower + 1].max(axis=-1)
    else:
        ordered = np.sort(values, axis=-1)
    below = ordered.take([math.floor(position) for position in positions], axis=-1).astype(float)
    above = ordered.take([math.ceil(position) for position in positions], axis=-1)
    return below + (above - below) * [position % 1 for position in positions]


def known_mean(values: Array, axis: int = 0) -> Array:
    """Return the mean of the finite values along an axis: NaN, without a warning, if none is."""
    is_known = np.isfinite(values)
    if values.size and is_known.all():  # the usual case, which is much quicker
        return values.sum(axis=axis) / values.shape[axis]
    count = is_known.sum(axis=axis)
    return np.where(is_known, values, 0).sum(axis=axis) / np.where(count > 0, count, np.nan)
