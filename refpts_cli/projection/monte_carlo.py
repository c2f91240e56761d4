"""Statistics of simulated values [year, case, iteration], with replicates that measure their Monte Carlo error.

Iterations fall into 20 groups, and resampling the groups gives the replicates. A statistic comes as
[case, 1 + replicate], the estimate first, so that whatever is worked out from it carries its error along.
"""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.distributions import binomial_limits
from refpts_cli.numerics.random_streams import generator
from refpts_cli.numerics.statistics import quantiles
from refpts_cli.results.estimates import Estimate
from refpts_cli.results.intervals import normal

_GROUPS = 20
_MARGIN = 4  # times the Monte Carlo variance, which is itself an estimate
_WEIGHTS = generator(0, "groups").multinomial(_GROUPS, np.full(_GROUPS, 1 / _GROUPS), 100).T / _GROUPS
_DEPARTURES = np.hstack([np.zeros((_GROUPS, 1)), (_WEIGHTS - 1 / _GROUPS) * np.sqrt(_GROUPS / (_GROUPS - 1))])
LEVELS = {"p05": 0.05, "p25": 0.25, "median": 0.5, "p75": 0.75, "p95": 0.95}


def _grouped(values: Array) -> Array:
    """[..., iteration within group, group]"""
    return values.take(_dealt(values.shape[-1]), axis=-1)


@cache
def _dealt(iterations: int) -> Array:
    """At random: EqSim sorts its iterations by curve, and how many each curve wins is part of the error."""
    return generator(0, "deal").permutation(iterations)[: iterations // _GROUPS * _GROUPS].reshape(-1, _GROUPS)


def pooled(values: Array) -> Array:
    """[case, year and iteration]"""
    return values.transpose(1, 0, 2).reshape(values.shape[1], -1)


def quantile(values: Array, level: float = 0.5) -> Array:
    groups = _grouped(values).transpose(1, 3, 0, 2).reshape(values.shape[1], _GROUPS, -1)
    return quantiles(pooled(values), [level]) + quantiles(groups, [level])[..., 0] @ _DEPARTURES


def probability(events: Array, kind: str = "prob1", *, denoised: bool = False) -> Array:
    """The mean (prob1) or the highest (prob3) of the yearly frequencies.

    The highest of many noisy frequencies is too high. `denoised` keeps only as much of the differences between years
    as clearly exceeds their Monte Carlo error.
    """
    groups = _grouped(events)
    by_group = groups.sum(axis=-2, dtype=np.int32) / groups.shape[-2]
    yearly = np.count_nonzero(events, axis=-1)[..., None] / events.shape[-1] + by_group @ _DEPARTURES
    mean = yearly.mean(axis=0)
    if kind != "prob3":
        return np.clip(mean, 0, 1)
    real: Array | float = 1.0
    if denoised:
        noise = (by_group - by_group.mean(axis=0)).var(axis=-1, ddof=1).mean(axis=0) / _GROUPS
        real = np.sqrt(np.maximum(1 - _MARGIN * noise / np.maximum(yearly[..., 0].var(axis=0), 1e-300), 0))[:, None]
    return np.clip(mean + real * (yearly.max(axis=0) - mean), 0, 1)


def _error(statistic: Array) -> float:
    replicates = statistic[1:][np.isfinite(statistic[1:])]
    return float(np.std(replicates - statistic[0])) if len(replicates) > 1 else math.nan


def with_noise(statistic: Array) -> Estimate:
    """The value that one case's [1 + replicate] values stand for, with its Monte Carlo error kept apart."""
    return Estimate(float(statistic[0]), noise=_error(statistic))


def with_error(statistic: Array) -> Estimate:
    """The same, for an amount whose only error is Monte Carlo's."""
    estimate = normal(float(statistic[0]), _error(statistic), "Monte Carlo error")
    return replace(estimate, lower=max(estimate.lower, 0))


def with_limits(statistics: Array, iterations: int, years: int) -> list[Estimate]:
    """Probabilities [case, 1 + replicate] that pool so many years of each iteration, with exact binomial limits.

    An iteration's years are not independent, so they count for as many trials as the replicates' spread shows.
    """
    shares, errors = np.nan_to_num(statistics[:, 0]), np.array([_error(statistic) for statistic in statistics])
    trials = np.clip(shares * (1 - shares) / np.fmax(errors**2, 1e-300), iterations, iterations * years)
    note = "Monte Carlo error, with exact binomial limits"
    return [
        Estimate(share, error, lower, upper, note)
        for share, error, lower, upper in zip(statistics[:, 0], errors, *binomial_limits(shares, trials), strict=True)
    ]
