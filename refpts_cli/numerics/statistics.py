"""Summary statistics of arrays."""

import numpy as np

from refpts_cli.numerics.arrays import Array


def trend(x: Array, y: Array) -> tuple[float, float]:
    """The least-squares slope of y on x and its standard error, over the points where y is known."""
    x, y = x[np.isfinite(y)], y[np.isfinite(y)]
    if len(x) < 3:
        return np.nan, np.nan
    x, y = x - x.mean(), y - y.mean()
    slope = x @ y / (x @ x)
    return float(slope), float(np.sqrt(np.sum((y - slope * x) ** 2) / (len(x) - 2) / (x @ x)))


def quantiles(values: Array, levels: list[float]) -> Array:
    """Along the last axis: [..., level]. Sorting outruns numpy's own quantile here."""
    ordered = np.sort(values, axis=-1)
    position = np.array(levels) * (ordered.shape[-1] - 1)
    below, above = (ordered[..., index.astype(int)].astype(float) for index in (np.floor(position), np.ceil(position)))
    return below + (above - below) * (position % 1)


def known_mean(values: Array, axis: int = 0) -> Array:
    """The mean of the known cells; NaN, quietly, where there is none."""
    known = np.isfinite(values)
    count = known.sum(axis=axis)
    return np.where(known, values, 0).sum(axis=axis) / np.where(count > 0, count, np.nan)
