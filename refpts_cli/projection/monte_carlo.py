"""Statistics of simulated values [year, case, iteration], with replicates that measure their Monte Carlo error.

Iterations fall into 20 groups, and resampling the groups gives the replicates. A statistic comes as
[case, 1 + replicate], the estimate first, so that whatever is worked out from it carries its error along.
"""

import numpy as np

from refpts_cli.numerics import Array, generator
from refpts_cli.results import Estimate
from refpts_cli.uncertainty import normal

_GROUPS = 20
_WEIGHTS = generator(0, "groups").multinomial(_GROUPS, np.full(_GROUPS, 1 / _GROUPS), 100).T / _GROUPS
_DEPARTURES = np.hstack([np.zeros((_GROUPS, 1)), (_WEIGHTS - 1 / _GROUPS) * np.sqrt(_GROUPS / (_GROUPS - 1))])
LEVELS = {"p05": 0.05, "p25": 0.25, "median": 0.5, "p75": 0.75, "p95": 0.95}


def _grouped(values: Array) -> Array:
    """[..., iteration within group, group]"""
    whole = values.shape[-1] // _GROUPS * _GROUPS
    return values[..., :whole].reshape(*values.shape[:-1], -1, _GROUPS)


def quantiles(values: Array, levels: list[float]) -> Array:
    """Along the last axis: [..., level]. Sorting outruns numpy's own quantile here."""
    ordered = np.sort(values, axis=-1)
    position = np.array(levels) * (ordered.shape[-1] - 1)
    below, above = (ordered[..., index.astype(int)].astype(float) for index in (np.floor(position), np.ceil(position)))
    return below + (above - below) * (position % 1)


def pooled(values: Array) -> Array:
    """[case, year and iteration]"""
    return values.transpose(1, 0, 2).reshape(values.shape[1], -1)


def quantile(values: Array, level: float = 0.5) -> Array:
    groups = _grouped(values).transpose(1, 3, 0, 2).reshape(values.shape[1], _GROUPS, -1)
    return quantiles(pooled(values), [level]) + quantiles(groups, [level])[..., 0] @ _DEPARTURES


def probability(events: Array, kind: str = "prob1") -> Array:
    """The mean (prob1) or the highest (prob3) of the yearly frequencies."""
    groups = _grouped(events)
    by_group = groups.sum(axis=-2, dtype=np.int32) / groups.shape[-2]
    yearly = np.count_nonzero(events, axis=-1)[..., None] / events.shape[-1] + by_group @ _DEPARTURES
    return np.clip(yearly.max(axis=0) if kind == "prob3" else yearly.mean(axis=0), 0, 1)


def with_error(statistic: Array, note: str = "", highest: float = np.inf) -> Estimate:
    """The estimate that one case's [1 + replicate] values stand for."""
    replicates = statistic[1:][np.isfinite(statistic[1:])]
    if len(replicates) < 2:
        return Estimate(float(statistic[0]), note=note)
    estimate = normal(float(statistic[0]), float(np.std(replicates - statistic[0])), note)
    bounded = Estimate(estimate.value, estimate.se, max(estimate.lower, 0), min(estimate.upper, highest), note)
    return bounded.noting("Monte Carlo error")
