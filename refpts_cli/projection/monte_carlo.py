"""Statistics of simulated values [year, case, iteration], with their Monte Carlo error.

The iterations fall into 20 or 50 groups, and reweighting those gives 100 replicates of a statistic.
A statistic comes as [case, 1 + replicate], with the estimate in column 0, so that whatever is
worked out from it carries its error along.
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

LEVELS = {"p05": 0.05, "p25": 0.25, "median": 0.5, "p75": 0.75, "p95": 0.95}

_FEWEST_GROUPS = 20
_MOST_GROUPS = 50
_LEAST_GROUP_SIZE = 10  # iterations, if the most groups are to be used
_REPLICATES = 100
# Differences between years count as real only beyond this many times their Monte Carlo variance,
# which is itself an estimate.
_NOISE_MARGIN = 4


@cache
def _departure_weights(groups: int) -> Array:
    """Return weights [group, 1 + replicate] for each replicate's departure from the estimate.

    A statistic's values by group, times these, give the departures. Column 0 is all zero. The
    weights are random, but balanced: the departures have a mean of exactly 0, and a variance of
    exactly s^2 / n, where s^2 is the variance among the n groups.
    """
    draws = generator(0, "groups").standard_normal((_REPLICATES, groups))
    orthonormal, _ = np.linalg.qr(draws - draws.mean(axis=0))  # [replicate, group]
    contrasts = orthonormal.T - orthonormal.T.mean(axis=0)
    departures = contrasts * math.sqrt(_REPLICATES / (groups * (groups - 1)))
    return np.hstack([np.zeros((groups, 1)), departures])


def _departures(by_group: Array) -> Array:
    """Turn a statistic's values [..., group] into its departures [..., 1 + replicate]."""
    *other_axes, groups = by_group.shape
    return (by_group.reshape(-1, groups) @ _departure_weights(groups)).reshape(*other_axes, -1)


@cache
def _group_members(iterations: int) -> Array:
    """Deal the iterations into equal groups, [member, group], leaving out any remainder.

    They are dealt at random, because EqSim sorts its iterations by curve, and how many each curve
    wins is part of the error.
    """
    shuffled = generator(0, "deal").permutation(iterations)
    groups = _MOST_GROUPS if iterations >= _MOST_GROUPS * _LEAST_GROUP_SIZE else _FEWEST_GROUPS
    return shuffled[: iterations // groups * groups].reshape(-1, groups)


def pooled(values: Array) -> Array:
    """Reshape values [year, case, iteration] to [case, year and iteration]."""
    return values.transpose(1, 0, 2).reshape(values.shape[1], -1)


def quantile(values: Array, level: float = 0.5) -> Array:
    """Return a quantile over all years and iterations, [case, 1 + replicate]."""
    members = _group_members(values.shape[-1])
    groups = values.transpose(1, 2, 0).take(members.T, axis=1)  # [case, group, member, year]
    pooled_by_group = groups.reshape(*groups.shape[:2], -1)
    by_group = quantiles(pooled_by_group, [level])[..., 0]
    return quantiles(pooled(values), [level]) + _departures(by_group)


def probability(events: Array, kind: str = "prob1", *, denoised: bool = False) -> Array:
    """Return the probability [case, 1 + replicate] of events [year, case, iteration].

    It is the mean of the yearly frequencies for "prob1", and the highest for "prob3". The highest
    of many noisy frequencies is too high. `denoised` keeps only as much of the differences between
    years as clearly exceeds their Monte Carlo error.
    """
    members = _group_members(events.shape[-1])
    by_iteration = np.ascontiguousarray(events.transpose(2, 0, 1))  # whose sums are quicker
    group_counts = by_iteration.take(members, axis=0).sum(axis=0, dtype=np.int32)
    counts_by_year = group_counts.transpose(1, 2, 0)  # [year, case, group]
    by_group = np.ascontiguousarray(counts_by_year) / len(members)
    frequency = by_iteration.sum(axis=0, dtype=np.int32)[..., None] / len(by_iteration)
    yearly = _departures(by_group)  # [year, case, 1 + replicate]
    yearly += frequency
    mean = yearly.mean(axis=0)
    if kind != "prob3":
        return mean.clip(0, 1)
    excess = yearly.max(axis=0) - mean
    if denoised:
        excess = _real_share(yearly[..., 0], by_group)[:, None] * excess
    return (mean + excess).clip(0, 1)


def _real_share(yearly: Array, by_group: Array) -> Array:
    """Return the share [case] of the spread between years that is not Monte Carlo error.

    It is sqrt(1 - 4 noise variance / variance between years), and at least 0. The frequencies are
    `yearly` [year, case] and `by_group` [year, case, group].
    """
    years, _, groups = by_group.shape
    departures = by_group - by_group.sum(axis=0) / years
    departures -= np.einsum("ycg->yc", departures)[..., None] / groups
    variance_of_a_group = np.einsum("ycg,ycg->c", departures, departures) / (years * (groups - 1))
    noise_variance = variance_of_a_group / groups
    between_years = np.maximum(yearly.var(axis=0), 1e-300)
    return np.sqrt(np.maximum(1 - _NOISE_MARGIN * noise_variance / between_years, 0))


def _standard_error(statistic: Array) -> float:
    """Return the sd of the finite replicates in [1 + replicate] values; NaN without two."""
    replicates = statistic[1:]
    replicates = replicates[np.isfinite(replicates)]
    if len(replicates) < 2:
        return math.nan
    return float(np.std(replicates - statistic[0]))


def with_noise(statistic: Array) -> Estimate:
    """Turn [1 + replicate] values into an estimate whose Monte Carlo error is kept in `noise`."""
    return Estimate(float(statistic[0]), monte_carlo_se=_standard_error(statistic))


def with_error(statistic: Array) -> Estimate:
    """Turn [1 + replicate] values into an estimate whose interval is its Monte Carlo error.

    It suits an amount that has no other error and cannot be negative.
    """
    estimate = normal(
        float(statistic[0]), _standard_error(statistic), "The interval shows Monte Carlo error."
    )
    return replace(estimate, lower=max(estimate.lower, 0))


def with_limits(statistics: Array, iterations: int, years: int) -> list[Estimate]:
    """Turn probabilities [case, 1 + replicate] into estimates with exact binomial limits.

    Each probability pools `years` years of every iteration. Those years are not independent, so
    they count for as many trials as the replicates' spread shows: p (1 - p) / se^2, from one for
    each iteration to one for each year of each.
    """
    values = statistics[:, 0]
    shares = np.nan_to_num(values)
    errors = np.array([_standard_error(statistic) for statistic in statistics])
    trials = shares * (1 - shares) / np.fmax(errors**2, 1e-300)
    lowers, uppers = binomial_limits(shares, np.clip(trials, iterations, iterations * years))
    note = "The interval shows Monte Carlo error, with exact binomial limits."
    return [
        Estimate(value, se=error, lower=lower, upper=upper, note=note)
        for value, error, lower, upper in zip(values, errors, lowers, uppers, strict=True)
    ]
