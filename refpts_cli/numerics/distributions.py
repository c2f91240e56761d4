"""The few distribution functions that every run needs. Importing scipy's would take longer than most steps do."""

import math
from functools import cache

import numpy as np

from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.solvers import find_root

Z95 = 1.959963984540054
_TAIL = 0.025


def normal_cdf(scores: Array) -> Array:
    values = map(math.erfc, (-scores / math.sqrt(2)).ravel().tolist())
    return np.fromiter(values, float, scores.size).reshape(scores.shape) / 2


@cache
def t95(freedom: float) -> float:
    """The 97.5% quantile of Student's t, whose arctangent over the root of its freedom has a cosine's density."""
    if freedom > 1e5:
        return Z95
    angles = np.linspace(0, min(math.pi / 2, 9 / math.sqrt(freedom)), 4001)
    mass = np.append(0, np.cumsum(np.cos((angles[1:] + angles[:-1]) / 2) ** (freedom - 1)))
    return math.sqrt(freedom) * math.tan(np.interp(1 - 2 * _TAIL, mass / mass[-1], angles))


def binomial_limits(shares: Array, trials: Array) -> tuple[Array, Array]:
    """Clopper and Pearson's exact 95% limits."""
    n = np.round(trials) + 0 * shares
    events = np.round(shares * n)
    lower, mirrored = np.split(_lower_limit(np.append(events, n - events), np.append(n, n)), 2)
    return np.minimum(lower, shares), np.maximum(1 - mirrored, shares)


def _lower_limit(events: Array, n: Array) -> Array:
    """The chance at which so many events, or more, are as rare as the tail. Far terms are too small to count."""
    k = np.maximum(events, 1)[:, None] + np.arange(int(4 * math.sqrt(n.max())) + 20)
    first = [
        math.lgamma(size + 1) - math.lgamma(x + 1) - math.lgamma(size - x + 1)
        for x, size in zip(k[:, 0], n, strict=True)
    ]
    with np.errstate(all="ignore"):
        steps = np.log(np.maximum(n[:, None] - k[:, :-1], 0) / k[:, 1:])
        ways = np.column_stack([first, steps]).cumsum(axis=1)

        def tail(log_p: Array) -> Array:
            """On log scales it is nearly straight."""
            terms = ways + k * log_p[:, None] + (n[:, None] - k) * np.log(-np.expm1(log_p))[:, None]
            top = terms.max(axis=1)
            return top + np.log(np.exp(terms - top[:, None]).sum(axis=1) / _TAIL)

        highest = np.log(np.minimum(k[:, 0] / n, 1 - 1e-12))
        return np.where(events > 0, np.exp(find_root(tail, highest - 4 / np.sqrt(k[:, 0]), highest, 1e-9)), 0)
