"""How uncertainty travels: as an ensemble of alternative inputs, each pushed through the same code as the estimate.

A bootstrap's members are its replicates. The delta method's members are small steps, up and down, along the axes
of a covariance matrix, so that any smooth result gets its standard error from the differences between them.
"""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.distributions import Z95, binomial_limits, t95
from refpts_cli.numerics.statistics import quantiles
from refpts_cli.results.estimates import Estimate

_STEP = 1e-4  # of a standard deviation
_NOISE = 1e-5  # a relative spread this small is the solvers' own
_WIDEST_LOG_SE = 10


def axis_steps(covariance: Array) -> Array:
    """The delta method's offsets from the estimate: [member, variable]."""
    scale = np.sqrt(np.maximum(np.diag(covariance), 1e-300))
    variances, axes = np.linalg.eigh(covariance / np.outer(scale, scale))
    root = (axes * np.sqrt(np.maximum(variances, 0))).T * scale
    return _STEP * np.vstack([root, -root])


def loadings(members: Array) -> Array:
    """A result's change per standard deviation along each axis, from its values over axis_steps' members."""
    half = len(members) // 2
    return (members[:half] - members[half:]) / (2 * _STEP)


def normal(value: float, se: float, note: str = "", reach: float = Z95) -> Estimate:
    """`reach` is the 95% interval's, in standard errors."""
    return Estimate(value, se, value - reach * se, value + reach * se, note)


def lognormal(value: float, log_se: float, note: str = "", reach: float = Z95) -> Estimate:
    """An estimate whose 95% interval is symmetric on the log scale."""
    if not math.isfinite(log_se):
        return Estimate(value, note=note)
    if reach * log_se > Z95 * _WIDEST_LOG_SE:
        return Estimate(value, note=note).noting("no interval: the data do not bound it")
    return Estimate(value, value * log_se, value * math.exp(-reach * log_se), value * math.exp(reach * log_se), note)


def binomial(share: float, trials: int, note: str = "") -> Estimate:
    """With exact limits."""
    lower, upper = binomial_limits(np.array([share]), np.array([trials]))
    return Estimate(share, math.sqrt(share * (1 - share) / trials), lower.item(), upper.item(), note)


@dataclass(frozen=True)
class Ensemble:
    kind: Literal["delta", "bootstrap", "none"]
    note: str  # the method, or why there is none
    freedom: float = math.inf  # of Student's t, for the delta method

    def summarise(self, value: float, members: Array | None, *, log: bool = True) -> Estimate:
        if self.kind == "none" or members is None:
            return Estimate(value, note=self.note)
        members = np.ravel(members)
        if np.ptp(members) <= (_STEP if self.kind == "delta" else 1) * _NOISE * abs(value):
            members = np.full(len(members), value)
        if self.kind == "bootstrap":
            return self._percentiles(value, members)
        se = float(np.linalg.norm(loadings(members))) if len(members) > 1 else 0.0
        if not math.isfinite(se):
            return Estimate(value, note="no interval: it is not smooth at the estimate")
        if se == 0:
            return Estimate(value, note="no interval: it does not vary with anything that is estimated")
        if log and value > 0:
            return lognormal(value, se / value, self.note, t95(self.freedom))
        return normal(value, se, self.note, t95(self.freedom))

    def _percentiles(self, value: float, members: Array) -> Estimate:
        answers = members[np.isfinite(members)]
        missing = len(members) - len(answers)
        note = self.note + (f"; {missing} of {len(members)} replicates had no answer" if missing else "")
        if len(answers) <= len(members) / 2:
            return Estimate(value, note=f"no interval: {note}")
        lower, upper = quantiles(answers, [0.025, 0.975])
        if max(lower - value, value - upper) > _NOISE * abs(value):
            note += "; the estimate lies outside the replicates' interval, so trust neither"
        else:
            lower, upper = min(lower, value), max(upper, value)
        scale = np.abs(answers).max() or 1.0  # the squares of a free parameter can overflow
        departures = answers / scale
        departures -= departures.sum() / len(answers)
        se = scale * math.sqrt(departures @ departures / max(len(answers) - 1, 1))
        return Estimate(value, float(se), float(lower), float(upper), note)


def scaled(estimate: Estimate, factor: float) -> Estimate:
    numbers = {name: getattr(estimate, name) * factor for name in ("value", "se", "lower", "upper", "noise")}
    return replace(estimate, label="", **numbers)


def at_scores(estimate: Estimate, scores: Array) -> Array:
    """The estimate at standard normal scores, taking it as lognormal on each side of its value."""
    value = estimate.value
    if not value > 0:
        return np.full(scores.shape, value)
    below = above = estimate.se / value if estimate.se > 0 else 0.0
    if estimate.upper >= estimate.lower >= 0:
        below = max(math.log(value / max(estimate.lower, value * 1e-6)), 0) / Z95
        above = max(math.log(max(estimate.upper, value * 1e-6) / value), 0) / Z95
    return value * np.exp(scores * np.where(scores < 0, below, above))


def mixture(estimates: list[Estimate], weights: Array) -> Estimate:
    """The weighted geometric mean, with the 95% interval of the weighted mixture of the estimates' distributions."""
    weights = weights / weights.sum()
    scores = np.linspace(-4, 4, 801)
    values = np.concatenate([at_scores(estimate, scores) for estimate in estimates])
    mass = np.outer(weights, np.exp(-(scores**2) / 2)).ravel()
    mass /= mass.sum()
    order = np.argsort(values, kind="stable")
    lower, upper = np.interp([0.025, 0.975], np.cumsum(mass[order]), values[order])
    value = math.exp(weights @ np.log([estimate.value for estimate in estimates]))
    se = math.sqrt(mass @ (values - mass @ values) ** 2)
    return Estimate(value, se, min(float(lower), value), max(float(upper), value))
