"""Fitting a stock-recruit curve to the pairs, and the uncertainty of the fit.

Errors are lognormal and the fit is by maximum likelihood, so a fitted curve predicts the median.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.random_streams import generator
from refpts_cli.recruitment.autocorrelation import Residuals, hat_matrix
from refpts_cli.recruitment.curves.base import Curve, Parameters, Solution
from refpts_cli.recruitment.curves.hockey_stick import HockeyStick
from refpts_cli.recruitment.curves.two_parameter import Ricker
from refpts_cli.recruitment.pairs import Pairs, Sample
from refpts_cli.results.intervals import axis_steps, loadings
from refpts_cli.settings.stock_keys import Recruitment

PLAIN_PAIRS = "plain pairs"
# A working parameter with a larger standard error is too far from normal for the delta method.
_LARGEST_DELTA_SE = 2.0
_SMALLEST_SIGMA = 1e-12  # stands in for the sigma of a perfect fit
_SINGULAR_CONDITION = 1e12


class _Linearised(NamedTuple):
    """A fit to first order in its working parameters."""

    jacobian: Array  # [parameter, pair]: the derivatives of log recruitment, over sigma
    inverse_information: Array  # [parameter, parameter], with the prior's precision included


@dataclass(frozen=True)
class Fit:
    """A curve fitted to the observed pairs. Its solution has one replicate."""

    curve: Curve
    pairs: Pairs
    options: Recruitment
    solution: Solution

    @property
    def parameters(self) -> dict[str, float]:
        """The curve's parameters, by name."""
        return {name: float(self.solution.parameters[name][0, 0]) for name in self.curve.parameters}

    @property
    def residuals(self) -> Array:
        """Observed less fitted log recruitment, [pair]."""
        return np.log(self.pairs.recruits) - self.solution.fitted[0]

    @property
    def sigma(self) -> float:
        """The maximum-likelihood sd of log recruitment: the residuals' root mean square."""
        return float(np.sqrt(np.mean(self.residuals**2)))

    @property
    def _positive_sigma(self) -> float:
        return max(self.sigma, _SMALLEST_SIGMA)

    @property
    def freedom(self) -> float:
        """The residual degrees of freedom, with no allowance for autocorrelation; at least 1."""
        return max(len(self.pairs) - self.solution.parameter_count, 1)

    @property
    def loglik(self) -> float:
        """The log likelihood of log R without any prior: -n/2 (log(2 pi sigma^2) + 1)."""
        return -len(self.pairs) / 2 * (math.log(2 * math.pi * self._positive_sigma**2) + 1)

    @property
    def aicc(self) -> float:
        """The corrected AIC, with sigma counted as a parameter."""
        return corrected_aic(self.loglik, self.solution.parameter_count + 1, len(self.pairs))

    @property
    def has_fixed_breakpoint(self) -> bool:
        """Whether the curve is a plain hockey stick whose breakpoint the user set."""
        return type(self.curve) is HockeyStick and self.options.breakpoint is not None

    @cached_property
    def boundary(self) -> str:
        """The key in BOUNDARIES of the limit that the fit has run to, or an empty string."""
        if self.has_fixed_breakpoint:
            return ""
        return self.curve.boundary(self.parameters, self.pairs)

    @cached_property
    def ar1_residuals(self) -> Residuals:
        """The residuals, as an AR(1) series.

        Ricker's curve is a regression on an SSB that earlier residuals have built, which biases its
        slope (Walters 1985, doi:10.1139/f85-018). In simulations its intervals are too narrow
        unless they count the error in rho. Those of the Beverton-Holt curves are wide enough.
        """
        is_ricker = isinstance(self.curve, Ricker)
        return Residuals(self.residuals, self.pairs.years, counts_error_in_rho=is_ricker)

    def _at_working(self, working: Array) -> Solution:
        return self.curve.at_working(working, self.pairs, self.options)

    @cached_property
    def _linearised(self) -> _Linearised | None:
        """The linearised fit; None if the curve allows none, or the information is singular."""
        working = self.solution.working
        if working is None or not self.curve.delta_method:
            return None
        nudged = self._at_working(working + axis_steps(np.eye(working.shape[1])))
        jacobian = loadings(nudged.fitted) / self._positive_sigma
        information = jacobian @ jacobian.T + self.curve.prior_precision(self.options)
        if not np.isfinite(information).all() or np.linalg.cond(information) > _SINGULAR_CONDITION:
            return None
        return _Linearised(jacobian, np.linalg.inv(information))

    @cached_property
    def _working_covariance(self) -> Array | None:
        """The working parameters' sandwich covariance under AR(1) residuals, if there is one.

        It is A (k J C J' + P) A, where J is the Jacobian over sigma, P the prior's precision,
        A = (J J' + P)^-1, C the residuals' correlation, and k their corrected variance / sigma^2.
        """
        if self._linearised is None:
            return None
        jacobian, inverse = self._linearised
        hat = jacobian.T @ inverse @ jacobian
        inflation = self.ar1_residuals.variance(hat) / self._positive_sigma**2
        score_covariance = inflation * jacobian @ self.ar1_residuals.correlation @ jacobian.T
        return inverse @ (score_covariance + self.curve.prior_precision(self.options)) @ inverse

    @property
    def prior_share(self) -> float:
        """How far the steepness follows its prior's centre, from 0 to 1; NaN without a prior."""
        precision = self.curve.prior_precision(self.options)
        if self._linearised is None or not np.any(precision):
            return math.nan
        return float(np.trace(self._linearised.inverse_information @ precision))

    @property
    def delta_obstacle(self) -> str:
        """Why the delta method would mislead for this fit, or an empty string if it is valid."""
        if not self.curve.delta_method:
            return "a spline"
        if self.boundary:
            return "a fit on a boundary"
        if self.curve.kinked:
            return "a kinked curve"
        covariance = self._working_covariance
        if covariance is None or np.diag(covariance).max() > _LARGEST_DELTA_SE**2:
            return "a weakly determined curve"
        return ""

    def covariance(self) -> Array | None:
        """Return the estimated parameters' covariance, on the scale of `to_interval_scale`.

        It is None for a fit that is on a boundary or cannot be linearised.
        """
        if self._working_covariance is None or self.boundary or self.solution.working is None:
            return None
        members = self._at_working(self.solution.working + axis_steps(self._working_covariance))
        changes = loadings(to_interval_scale(self.curve, members.parameters))
        return changes.T @ changes

    def resampled(self, method: str, replicates: int, seed: int) -> Sample:
        """Draw a bootstrap's data sets.

        The method "residuals" adds simulated AR(1) residuals to the fitted curve, and "pairs" draws
        blocks of neighbouring pairs. Both keep the autocorrelation, and move any prior's centre.
        PLAIN_PAIRS draws single pairs, and does neither.
        """
        pairs = self.pairs
        if method == PLAIN_PAIRS:
            return Sample.of_pairs(pairs, replicates, generator(seed, "resample"))

        drawn, prior_scores = _draws(len(pairs), replicates, seed)
        if method == "pairs":
            rng = generator(seed, "resample")
            blocks = Sample.of_blocks(pairs, replicates, rng, self.ar1_residuals.block_length)
            return replace(blocks, prior_scores=prior_scores)

        # A line in log SSB stands for the curve in what a fit takes of the residuals.
        predictor = np.log(pairs.ssb) if self.curve.uses_ssb else np.zeros(len(pairs))
        residuals = self.ar1_residuals.simulated(hat_matrix(predictor), drawn)
        log_recruits = self.solution.fitted + residuals
        return Sample(
            pairs,
            log_recruits,
            counts=np.ones(log_recruits.shape),
            prior_scores=prior_scores,
            is_around_fit=True,
        )

    def bootstrap(self, method: str, replicates: int, seed: int) -> tuple[Sample, Solution]:
        """Return the data sets of `resampled`, and the curve fitted to each."""
        sample = self.resampled(method, replicates, seed)
        return sample, solve(self.curve, sample, self.options, like=self.solution)


@lru_cache(maxsize=2)  # A stock's splines share 2000 samples, and its other curves 1000.
def _draws(pair_count: int, replicates: int, seed: int) -> tuple[Array, Array]:
    """Return random positions of pairs [pair, replicate], and normal scores [replicate, 1]."""
    positions = generator(seed, "resample").integers(pair_count, size=(pair_count, replicates))
    return positions, generator(seed, "prior").standard_normal((replicates, 1))


def solve(
    curve: Curve, sample: Sample, options: Recruitment, like: Solution | None = None
) -> Solution:
    """Fit a curve to each replicate of a sample. `like` is the fit that a bootstrap repeats."""
    with np.errstate(all="ignore"):  # the far corners of a search overflow, and lose
        return curve.solve(sample, options, like)


def fit_curve(curve: Curve, pairs: Pairs, options: Recruitment) -> Fit:
    """Fit a curve to the observed pairs."""
    return Fit(curve, pairs, options, solve(curve, Sample.observed(pairs), options))


def estimated_names(curve: Curve) -> list[str]:
    """Return the names of the curve's parameters that are estimated, not fixed."""
    return [name for name in curve.parameters if name not in curve.fixed]


def to_interval_scale(curve: Curve, parameters: Parameters) -> Array:
    """Return the estimated parameters [member, parameter], as logs unless they are signed."""
    columns = [
        parameters[name] if name in curve.signed else np.log(parameters[name])
        for name in estimated_names(curve)
    ]
    return np.hstack(columns)


def shifted_parameters(
    curve: Curve, parameters: Parameters, offsets: Array, names: list[str]
) -> dict[str, Array]:
    """Return parameters [member, 1], with those in `names` moved by offsets[member, name].

    The offsets are on the scale of `to_interval_scale`.
    """
    members = {name: np.full((len(offsets), 1), value) for name, value in parameters.items()}
    for name, offset in zip(names, offsets.T[:, :, None], strict=True):
        if name in curve.signed:
            members[name] = parameters[name] + offset
        else:
            members[name] = parameters[name] * np.exp(offset)
    return members


def corrected_aic(loglik: float, k: float, n: int) -> float:
    """Return the AICc of k parameters and n observations; NaN unless n > k + 1.

    AICc = -2 loglik + 2 k + 2 k (k + 1) / (n - k - 1).
    """
    if n > k + 1:
        return -2 * loglik + 2 * k + 2 * k * (k + 1) / (n - k - 1)
    return math.nan


def akaike_weights(criteria: Array) -> Array:
    """Return weights in proportion to exp(-AIC / 2) that sum to 1. An AIC of NaN gets none."""
    relative_likelihoods = np.nan_to_num(np.exp(-(criteria - np.nanmin(criteria)) / 2))
    return relative_likelihoods / relative_likelihoods.sum()
