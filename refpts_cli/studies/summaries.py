"""Statistics over a study's replicates, each with its Monte Carlo error."""

from collections.abc import Callable

import numpy as np

from refpts_cli.numerics.arrays import Array
from refpts_cli.results.estimates import Estimate, undefined
from refpts_cli.results.intervals import binomial, normal

_RESAMPLES = 100


def summarised(
    values: Array, statistic: Callable[[Array], float], of: str = "replicates"
) -> Estimate:
    """Return a statistic of values[replicate, ...], with an error from resampling the replicates.

    A replicate with any value that is not finite is left out, and the note says so. `of` is the
    note's word for the replicates.
    """
    values = values.reshape(len(values), -1)
    complete = values[np.isfinite(values).all(axis=1)]
    note = ""
    if len(complete) < len(values):
        note = f"{len(values) - len(complete)} of the {len(values)} {of} gave no value."
    if len(complete) == 0:
        return undefined(note)
    resamples = np.random.default_rng(0).integers(len(complete), size=(_RESAMPLES, len(complete)))
    se = np.std([statistic(complete[resample]) for resample in resamples])
    return normal(float(statistic(complete)), float(se), note)


def median_of(values: Array, of: str = "replicates") -> Estimate:
    """Return the median of values[replicate, ...]."""
    return summarised(values, np.median, of)


def share_of(events: Array, of: str = "replicates") -> Estimate:
    """Return the share of ones among values that are 0, 1 or NaN, with exact binomial limits."""
    mean = summarised(events, np.mean, of)
    if not mean.exists:
        return mean
    return binomial(mean.value, int(np.isfinite(events).sum()), mean.note)


def error_and_coverage(estimate: Estimate, true_value: float) -> tuple[float, float]:
    """Return the relative error, and 1 or 0 for whether the interval holds the true value.

    The second is NaN if there is no interval or no true value.
    """
    relative_error = estimate.value / true_value - 1
    if not (np.isfinite(estimate.lower) and np.isfinite(true_value)):
        return relative_error, np.nan
    return relative_error, float(estimate.lower <= true_value <= estimate.upper)
