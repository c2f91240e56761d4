"""The few distribution functions that every run needs.

Importing scipy's would take longer than most steps do.
"""

import math
from functools import cache

import numpy as np

from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.solvers import find_root

Z95 = 1.959963984540054  # the 97.5% quantile of the standard normal distribution
_TAIL = 0.025  # the probability beyond each end of a 95% interval
_FREEDOM_OF_NORMAL = 1e5  # above this, Student's t is taken as normal


def normal_cdf(scores: Array) -> Array:
    """Return the standard normal distribution function at each score z: erfc(-z / sqrt(2)) / 2."""
    doubled = map(math.erfc, (-scores / math.sqrt(2)).ravel().tolist())
    return np.fromiter(doubled, float, scores.size).reshape(scores.shape) / 2


@cache
def t95(freedom: float) -> float:
    """Return the 97.5% quantile of Student's t with so many degrees of freedom.

    The angle arctan(t / sqrt(freedom)) has a density proportional to cos(angle)^(freedom - 1),
    which is integrated here by the midpoint rule.
    """
    if freedom > _FREEDOM_OF_NORMAL:
        return Z95
    widest_angle = min(math.pi / 2, 9 / math.sqrt(freedom))  # nine standard deviations suffice
    angles = np.linspace(0, widest_angle, 4001)
    midpoints = (angles[1:] + angles[:-1]) / 2
    cumulative = np.append(0, np.cumsum(np.cos(midpoints) ** (freedom - 1)))
    angle = np.interp(1 - 2 * _TAIL, cumulative / cumulative[-1], angles)
    return math.sqrt(freedom) * math.tan(angle)


def binomial_limits(shares: Array, trials: Array) -> tuple[Array, Array]:
    """Return Clopper and Pearson's exact lower and upper 95% limits for shares of some trials.

    Trials and events are rounded to whole numbers, and the limits are widened to hold the share.
    """
    trials = np.where(np.isfinite(shares), np.round(trials), np.nan)  # one count for each share
    events = np.round(shares * trials)
    # The upper limit for the events is 1 minus the lower limit for the other trials.
    limits = _lower_limit(np.append(events, trials - events), trials=np.append(trials, trials))
    lower, lower_of_others = np.split(limits, 2)
    return np.minimum(lower, shares), np.maximum(1 - lower_of_others, shares)


def _lower_limit(events: Array, trials: Array) -> Array:
    """Return the p at which P(X >= events) is 2.5%, for X binomial; or 0 if there are no events.

    P is the sum over k >= events of choose(n, k) p^k (1 - p)^(n - k). Arrays are [case, term].
    """
    term_count = int(4 * math.sqrt(trials.max())) + 20  # later terms are too small to count
    fewest = np.maximum(events, 1)
    k = fewest[:, None] + np.arange(term_count)
    n = trials[:, None]
    log_first_coefficients = [
        math.lgamma(size + 1) - math.lgamma(count + 1) - math.lgamma(size - count + 1)
        for count, size in zip(fewest, trials, strict=True)
    ]
    with np.errstate(all="ignore"):
        # choose(n, k + 1) = choose(n, k) * (n - k) / (k + 1)
        log_ratios = np.log(np.maximum(n - k[:, :-1], 0) / k[:, 1:])
        log_coefficients = np.column_stack([log_first_coefficients, log_ratios]).cumsum(axis=1)

        def log_tail_ratio(log_p: Array) -> Array:
            """Return log(P / 2.5%), which is nearly straight in log p."""
            log_complement = np.log(-np.expm1(log_p))
            log_terms = log_coefficients + k * log_p[:, None] + (n - k) * log_complement[:, None]
            largest = log_terms.max(axis=1)
            return largest + np.log(np.exp(log_terms - largest[:, None]).sum(axis=1) / _TAIL)

        highest = np.log(np.minimum(fewest / trials, 1 - 1e-12))
        lowest = highest - 4 / np.sqrt(fewest)
        log_limit = find_root(log_tail_ratio, lowest, highest, tolerance=1e-9)
        return np.where(events > 0, np.exp(log_limit), 0)
