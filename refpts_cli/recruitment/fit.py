"""Fitting a curve to the pairs, and the ensemble that carries the fit's uncertainty."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.random_streams import generator
from refpts_cli.recruitment.autocorrelation import Residuals, hat_matrix
from refpts_cli.recruitment.curves.base import Curve, Parameters, Solution
from refpts_cli.recruitment.curves.hockey_stick import HockeyStick
from refpts_cli.recruitment.pairs import Pairs, Sample
from refpts_cli.results.intervals import axis_steps, loadings
from refpts_cli.settings.stock_keys import Recruitment

PLAIN_PAIRS = "plain pairs"
_VAGUEST = 2.0  # a working parameter with a larger standard error is too far from normal for the delta method


@dataclass(frozen=True)
class Fit:
    curve: Curve
    pairs: Pairs
    options: Recruitment
    solution: Solution

    @property
    def parameters(self) -> dict[str, float]:
        return {name: float(self.solution.parameters[name][0, 0]) for name in self.curve.parameters}

    @property
    def residuals(self) -> Array:
        return np.log(self.pairs.recruits) - self.solution.fitted[0]

    @property
    def sigma(self) -> float:
        return float(np.sqrt(np.mean(self.residuals**2)))

    @property
    def freedom(self) -> float:
        return max(len(self.pairs) - self.solution.count, 1)

    @property
    def loglik(self) -> float:
        """Of log R, without any prior."""
        return -len(self.pairs) / 2 * (math.log(2 * math.pi * max(self.sigma, 1e-12) ** 2) + 1)

    @property
    def aicc(self) -> float:
        return corrected_aic(self.loglik, self.solution.count + 1, len(self.pairs))

    @property
    def has_fixed_breakpoint(self) -> bool:
        return type(self.curve) is HockeyStick and self.options.breakpoint is not None

    @cached_property
    def boundary(self) -> str:
        return "" if self.has_fixed_breakpoint else self.curve.boundary(self.parameters, self.pairs)

    @cached_property
    def errors(self) -> Residuals:
        return Residuals(self.residuals, self.pairs.years)

    @cached_property
    def _linearised(self) -> tuple[Array, Array] | None:
        """The Jacobian over sigma [parameter, pair], and the inverse of the information, the prior's included."""
        working = self.solution.working
        if working is None or not self.curve.delta_method:
            return None
        jacobian = loadings(self._at(working + axis_steps(np.eye(working.shape[1]))).fitted) / max(self.sigma, 1e-12)
        information = jacobian @ jacobian.T + self.curve.prior_precision(self.options)
        if not np.isfinite(information).all() or np.linalg.cond(information) > 1e12:
            return None
        return jacobian, np.linalg.inv(information)

    @cached_property
    def _working_covariance(self) -> Array | None:
        """The sandwich covariance under AR(1) residuals; None if the information is singular."""
        if self._linearised is None:
            return None
        jacobian, inverse = self._linearised
        inflation = self.errors.variance(jacobian.T @ inverse @ jacobian) / max(self.sigma, 1e-12) ** 2
        scores = inflation * jacobian @ self.errors.correlation @ jacobian.T
        return inverse @ (scores + self.curve.prior_precision(self.options)) @ inverse

    @property
    def prior_share(self) -> float:
        """How far the steepness follows its prior's centre, from 0 to 1; NaN without a prior."""
        precision = self.curve.prior_precision(self.options)
        if self._linearised is None or not np.any(precision):
            return math.nan
        return float(np.trace(self._linearised[1] @ precision))

    def _at(self, working: Array) -> Solution:
        return self.curve.at_working(working, self.pairs, self.options)

    @property
    def delta_obstacle(self) -> str:
        """Why the delta method would mislead; nothing if it is valid."""
        if not self.curve.delta_method:
            return "a spline"
        if self.boundary:
            return "a fit on a boundary"
        if self.curve.kinked:
            return "a kinked curve"
        covariance = self._working_covariance
        return "a weakly determined curve" if covariance is None or np.diag(covariance).max() > _VAGUEST**2 else ""

    def covariance(self) -> Array | None:
        """Of the estimated parameters, on the scale of `transformed`."""
        if self._working_covariance is None or self.boundary or self.solution.working is None:
            return None
        members = self._at(self.solution.working + axis_steps(self._working_covariance)).parameters
        changes = loadings(transformed(self.curve, members))
        return changes.T @ changes

    def resampled(self, resample: str, replicates: int, seed: int) -> Sample:
        """'residuals' and 'pairs' keep the autocorrelation; PLAIN_PAIRS does not."""
        rng, pairs = generator(seed, "resample"), self.pairs
        if resample == PLAIN_PAIRS:
            return Sample.of_pairs(pairs, replicates, rng)
        scores = generator(seed, "prior").standard_normal((replicates, 1))
        if resample == "pairs":
            return replace(Sample.of_blocks(pairs, replicates, rng, self.errors.block_length), prior_scores=scores)
        # A line in log SSB stands for the curve in what a fit takes of the residuals.
        hat = hat_matrix(np.log(pairs.ssb) * self.curve.uses_ssb)
        log_recruits = self.solution.fitted + self.errors.simulated(hat, replicates, rng)
        return Sample(pairs, log_recruits, np.ones(log_recruits.shape), scores, is_around_fit=True)

    def bootstrap(self, resample: str, replicates: int, seed: int) -> tuple[Sample, Solution]:
        sample = self.resampled(resample, replicates, seed)
        return sample, solve(self.curve, sample, self.options, self.solution)


def solve(curve: Curve, sample: Sample, options: Recruitment, like: Solution | None = None) -> Solution:
    with np.errstate(all="ignore"):  # the far corners of a search overflow, and lose
        return curve.solve(sample, options, like)


def fit_curve(curve: Curve, pairs: Pairs, options: Recruitment) -> Fit:
    return Fit(curve, pairs, options, solve(curve, Sample.observed(pairs), options))


def estimated(curve: Curve) -> list[str]:
    return [name for name in curve.parameters if name not in curve.fixed]


def transformed(curve: Curve, p: Parameters) -> Array:
    """The estimated parameters [member, parameter], as logs unless they are signed."""
    return np.hstack([p[name] if name in curve.signed else np.log(p[name]) for name in estimated(curve)])


def shifted(curve: Curve, p: Parameters, offsets: Array, names: list[str]) -> dict[str, Array]:
    """Parameters moved by offsets[member, name], which are on the scale of `transformed`."""
    members = {name: np.full((len(offsets), 1), value) for name, value in p.items()}
    for name, offset in zip(names, offsets.T[:, :, None], strict=True):
        members[name] = p[name] + offset if name in curve.signed else p[name] * np.exp(offset)
    return members


def corrected_aic(loglik: float, k: float, n: int) -> float:
    return -2 * loglik + 2 * k + 2 * k * (k + 1) / (n - k - 1) if n > k + 1 else math.nan


def akaike_weights(criteria: Array) -> Array:
    relative = np.nan_to_num(np.exp(-(criteria - np.nanmin(criteria)) / 2))
    return relative / relative.sum()
