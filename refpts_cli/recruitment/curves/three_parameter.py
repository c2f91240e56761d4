"""The curves that add a shape, gamma, to Ricker's or Beverton and Holt's.

Their working parameters are the log of scaled recruitment at the typical SSB, the log of a
*density*, which measures density dependence there, and log gamma. In `slopes`, S is SSB over the
typical SSB.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from refpts_cli.data.stock import Number
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.solvers import lambert_w_of_exp
from refpts_cli.recruitment.curves.base import Curve, Parameters, Scales, Solution
from refpts_cli.recruitment.curves.least_squares import Slopes, bounded_regression
from refpts_cli.recruitment.curves.two_parameter import (
    DENSITY_GRID,
    FAR,
    BevertonHolt,
    Power,
    Ricker,
    Smooth,
)
from refpts_cli.recruitment.pairs import Pairs, Sample
from refpts_cli.settings.stock_keys import Recruitment

_LOG_GAMMA_GRID = np.log([1e-6, 1e-3, 0.03, 0.1, 0.2, 0.35, 0.5, 0.7, 1, 1.4, 2, 3, 4.5, 7, 10])
_LOWEST_LOG = -690  # about log(1e-300)
# Beside 1, a term this small counts for nothing, and one this large for everything.
_NEGLIGIBLE, _DOMINANT = 1e-4, 1e4

_BEVERTON_HOLT = BevertonHolt()
_RICKER = Ricker()
_POWER = Power()


@lru_cache(3)
def _observed_fit(curve: Curve, ssb: bytes, recruits: bytes) -> Solution:
    """Fit a simpler curve once, since the curves here start from the same three fits."""
    pairs = Pairs.of(np.frombuffer(ssb), np.frombuffer(recruits))
    return curve.solve(Sample.observed(pairs), Recruitment())


def _simpler_fit(curve: Curve, sample: Sample) -> Solution:
    """Fit a simpler curve to start from. Its fit to the observed data is kept for reuse."""
    pairs = sample.pairs
    is_observed = (
        len(sample) == 1
        and np.all(sample.counts == 1)
        and np.array_equal(sample.log_recruits[0], np.log(pairs.recruits))
    )
    if not is_observed:
        return curve.solve(sample, Recruitment())
    ssb = pairs.ssb.astype(float).tobytes()
    recruits = pairs.recruits.astype(float).tobytes()
    return _observed_fit(curve, ssb, recruits)


def _start_from(simpler: Curve, sample: Sample, *, log_gamma: float) -> Array:
    """Return the shapes [replicate, 2] with a simpler curve's fitted density, and this gamma."""
    working = _simpler_fit(simpler, sample).working
    assert working is not None
    return np.column_stack([working[:, 1], np.full(len(sample), log_gamma)])


def _start_from_power(sample: Sample) -> Array:
    """Return the shapes [replicate, 2] with no density, and the power curve's beta as gamma."""
    exponent = _simpler_fit(_POWER, sample).parameters["beta"]
    return np.column_stack([np.full(len(sample), -FAR), np.log(exponent)])


def _saturation(size: Array) -> tuple[Array, Array, Array]:
    """Return log(1 + size), and its first and second derivatives in log(size)."""
    inverse = 1 / (1 + size)
    first = size * inverse
    return np.log1p(size), first, first * inverse


class ThreeParameterCurve(Smooth):
    """A curve in alpha, beta and gamma that is defined by its log.

    A fit needs the log, and it spares most of the powers.
    """

    parameters = ("alpha", "beta", "gamma")
    grid = (DENSITY_GRID, _LOG_GAMMA_GRID)

    def log_recruits(self, parameters: Parameters, ssb: Number, xp: Any) -> Number:
        """Return the log of median recruitment from an SSB."""
        raise NotImplementedError

    def is_simpler_curve(self, parameters: Parameters, pairs: Pairs) -> bool:
        """Return whether, over the data, a parameter has run off and left a simpler curve."""
        raise NotImplementedError

    def recruits(self, parameters: Parameters, ssb: Number, xp: Any = np) -> Number:
        with np.errstate(divide="ignore", over="ignore"):
            return xp.exp(self.log_recruits(parameters, ssb, xp))

    def log_rate(self, parameters: Parameters, ssb: Array) -> Array:
        return np.maximum(self.log_recruits(parameters, ssb, np) - np.log(ssb), _LOWEST_LOG)

    def predict(self, parameters: Parameters, pairs: Pairs) -> Array:
        with np.errstate(divide="ignore", over="ignore"):
            return np.maximum(self.log_recruits(parameters, pairs.ssb, np), _LOWEST_LOG)

    def boundary(self, parameters: Parameters, pairs: Pairs) -> str:
        """Name the boundary of the fit: "shape" if gamma is at its bound or has no effect."""
        linear_or_flat = super().boundary(parameters, pairs)
        if linear_or_flat:
            return linear_or_flat
        log_gamma = np.log(parameters["gamma"])
        lowest, highest = self.grid[1][[0, -1]]
        is_at_bound = np.all((log_gamma < lowest + 1e-6) | (log_gamma > highest - 1e-6))
        if is_at_bound or self.is_simpler_curve(parameters, pairs):
            return "shape"
        return ""


class Shepherd(ThreeParameterCurve):
    """Shepherd's curve, which is Beverton and Holt's at gamma = 1, and has a peak above that."""

    name = "shepherd"
    equation = "R = alpha S / (1 + (S / beta)^gamma)"
    grid = (DENSITY_GRID, _LOG_GAMMA_GRID[3:])  # gamma from 0.1

    def allows(self, name: str, value: float) -> bool:
        """Refuse a beta of zero: here beta is an SSB, and zero would leave no recruits at all."""
        return value > 0

    def log_recruits(self, parameters: Parameters, ssb: Number, xp: Any) -> Number:
        alpha, beta = parameters["alpha"], parameters["beta"]
        gamma = parameters["gamma"]
        return xp.log(alpha * ssb / (1 + xp.exp(gamma * (xp.log(ssb) - xp.log(beta)))))

    def equilibrium(self, parameters: Parameters, spr: Array) -> Array:
        surplus = np.maximum(parameters["alpha"] * spr - 1, 0)
        return parameters["beta"] * surplus ** (1 / parameters["gamma"])

    def natural(self, working: Sequence[Number], scales: Scales, xp: Any = np) -> dict[str, Number]:
        """Convert from working parameters whose density is (the typical SSB / beta)^gamma."""
        log_level, log_density, log_gamma = working
        gamma = xp.exp(log_gamma)
        alpha = xp.exp(log_level) * (1 + xp.exp(log_density)) * scales.recruits / scales.ssb
        return {"alpha": alpha, "beta": scales.ssb * xp.exp(-log_density / gamma), "gamma": gamma}

    def slopes(self, log_density: Array, log_gamma: Array, log_ssb: Array) -> Slopes:
        """Differentiate log S - log(1 + density S^gamma)."""
        log_power = np.exp(log_gamma) * log_ssb
        saturation, first, second = _saturation(np.exp(log_density + log_power))
        by_gamma = -first * log_power
        by_both = -second * log_power
        return Slopes(
            value=log_ssb - saturation,
            by_density=-first,
            by_gamma=by_gamma,
            by_density_twice=-second,
            by_both=by_both,
            by_gamma_twice=by_both * log_power + by_gamma,
        )

    def nested_starts(self, sample: Sample, options: Recruitment) -> list[Array]:
        return [_start_from(_BEVERTON_HOLT, sample, log_gamma=0.0)]

    def is_simpler_curve(self, parameters: Parameters, pairs: Pairs) -> bool:
        """Return whether (S / beta)^gamma dwarfs 1 at every SSB, which leaves a power curve."""
        lowest_density = (pairs.ssb.min() / parameters["beta"]) ** parameters["gamma"]
        return bool(np.all(lowest_density > _DOMINANT))


class Hassell(ThreeParameterCurve):
    """Hassell's curve, which is Beverton and Holt's at gamma = 1, and tends to Ricker's above."""

    name = "hassell"
    equation = "R = alpha S / (1 + gamma beta S)^gamma"
    grid = (DENSITY_GRID, np.array([*_LOG_GAMMA_GRID[2:], 4, 7, 12, 18]))  # gamma from 0.03

    def log_recruits(self, parameters: Parameters, ssb: Number, xp: Any) -> Number:
        alpha, beta = parameters["alpha"], parameters["beta"]
        gamma = parameters["gamma"]
        return xp.log(alpha) + xp.log(ssb) - gamma * xp.log1p(gamma * beta * ssb)

    def equilibrium(self, parameters: Parameters, spr: Array) -> Array:
        """Return ((alpha spr)^(1 / gamma) - 1) / (gamma beta)."""
        gamma = parameters["gamma"]
        return np.expm1(np.log(parameters["alpha"] * spr) / gamma) / (gamma * parameters["beta"])

    def natural(self, working: Sequence[Number], scales: Scales, xp: Any = np) -> dict[str, Number]:
        """Convert from working parameters whose density is gamma^2 beta times the typical SSB.

        That stays finite on the way to the Ricker curve at infinite gamma.
        """
        log_level, log_density, log_gamma = working
        density = xp.exp(log_density)
        gamma = xp.exp(log_gamma)
        log_divisor = xp.fmin(gamma * xp.log1p(density / gamma), 300)  # capped against overflow
        alpha = xp.exp(log_level + log_divisor) * scales.recruits / scales.ssb
        return {"alpha": alpha, "beta": density / (gamma**2 * scales.ssb), "gamma": gamma}

    def slopes(self, log_density: Array, log_gamma: Array, log_ssb: Array) -> Slopes:
        """Differentiate log S - gamma log(1 + density S / gamma)."""
        size = np.exp(log_density - log_gamma) * np.exp(log_ssb)
        log_survival, first, second = (-np.exp(log_gamma) * term for term in _saturation(size))
        return Slopes(
            value=log_ssb + log_survival,
            by_density=first,
            by_gamma=log_survival - first,
            by_density_twice=second,
            by_both=first - second,
            by_gamma_twice=log_survival - 2 * first + second,
        )

    def nested_starts(self, sample: Sample, options: Recruitment) -> list[Array]:
        return [
            _start_from(_BEVERTON_HOLT, sample, log_gamma=0.0),
            _start_from(_RICKER, sample, log_gamma=np.inf),
        ]

    def is_simpler_curve(self, parameters: Parameters, pairs: Pairs) -> bool:
        """Return whether the curve has become Ricker's (a huge gamma) or a power curve."""
        gamma = parameters["gamma"]
        is_ricker = gamma > 1e3
        is_power = gamma * parameters["beta"] * pairs.ssb.min() > _DOMINANT
        return bool(np.all(is_ricker | is_power))


class PowerAtLowSsb(ThreeParameterCurve):
    """A curve that tends to alpha S^gamma at low SSB, and so is depensatory if gamma is above 1."""

    compensatory = False

    def origin_slope(self, parameters: Parameters) -> Number:
        """Return infinity, alpha or zero, as gamma is below, at or above 1."""
        gamma = parameters["gamma"]
        return parameters["alpha"] * np.select([gamma < 1, gamma > 1], [np.inf, 0.0], default=1.0)


class SailaLorda(PowerAtLowSsb):
    """Saila and Lorda's curve, which is Ricker's at gamma = 1, and depensatory above that."""

    name = "saila-lorda"
    equation = "R = alpha S^gamma exp(-beta S)"
    grid = (Ricker.grid[0], _LOG_GAMMA_GRID)

    def log_recruits(self, parameters: Parameters, ssb: Number, xp: Any) -> Number:
        alpha, beta = parameters["alpha"], parameters["beta"]
        return xp.log(alpha) + parameters["gamma"] * xp.log(ssb) - beta * ssb

    def equilibrium(self, parameters: Parameters, spr: Array) -> Array | None:
        """Return (c / beta) W((beta / c) (alpha spr)^(1 / c)), with c = 1 - gamma and Lambert's W.

        That needs gamma < 1 and beta > 0. Otherwise the result is None.
        """
        alpha, beta = parameters["alpha"], parameters["beta"]
        if np.any(parameters["gamma"] >= 1) or np.any(beta == 0):
            return None
        c = 1 - parameters["gamma"]
        return c / beta * lambert_w_of_exp(np.log(beta / c) + np.log(alpha * spr) / c)

    def natural(self, working: Sequence[Number], scales: Scales, xp: Any = np) -> dict[str, Number]:
        """Convert from working parameters whose density is beta times the typical SSB."""
        log_level, log_density, log_gamma = working
        density = xp.exp(log_density)
        gamma = xp.exp(log_gamma)
        alpha = xp.exp(log_level + density) * scales.recruits / scales.ssb**gamma
        return {"alpha": alpha, "beta": density / scales.ssb, "gamma": gamma}

    def solve(self, sample: Sample, options: Recruitment, like: Solution | None = None) -> Solution:
        """Fit exactly: log R = level - density S + gamma log S is a regression within bounds."""
        pairs = sample.pairs
        ssb = pairs.ssb / pairs.ssb_scale
        lower, upper = np.exp([[values.min(), values.max()] for values in self.grid]).T
        shapes = np.log(bounded_regression(sample, (-ssb, np.log(ssb)), lower=lower, upper=upper))
        return self.at_best_level(sample, options, shapes)

    def is_simpler_curve(self, parameters: Parameters, pairs: Pairs) -> bool:
        """Return whether only alpha S^gamma is left of the curve, or only alpha exp(-beta S)."""
        is_power = parameters["beta"] * pairs.ssb.max() < _NEGLIGIBLE
        is_exponential = parameters["gamma"] < _NEGLIGIBLE
        return bool(np.all(is_power | is_exponential))


class SigmoidalBevertonHolt(PowerAtLowSsb):
    """Beverton and Holt's curve in S^gamma, which is depensatory where gamma is above 1."""

    name = "sigmoidal-beverton-holt"
    equation = "R = alpha S^gamma / (1 + beta S^gamma)"

    def log_recruits(self, parameters: Parameters, ssb: Number, xp: Any) -> Number:
        inverse_power = xp.exp(-parameters["gamma"] * xp.log(ssb))
        return xp.log(parameters["alpha"] / (inverse_power + parameters["beta"]))

    def natural(self, working: Sequence[Number], scales: Scales, xp: Any = np) -> dict[str, Number]:
        """Convert from working parameters whose density is beta times (the typical SSB)^gamma."""
        log_level, log_density, log_gamma = working
        density = xp.exp(log_density)
        gamma = xp.exp(log_gamma)
        alpha = xp.exp(log_level) * (1 + density) * scales.recruits / scales.ssb**gamma
        return {"alpha": alpha, "beta": density / scales.ssb**gamma, "gamma": gamma}

    def slopes(self, log_density: Array, log_gamma: Array, log_ssb: Array) -> Slopes:
        """Differentiate the log of Shepherd's curve times S^(gamma - 1)."""
        shepherd = Shepherd().slopes(log_density, log_gamma, log_ssb)
        log_power = np.exp(log_gamma) * log_ssb
        return shepherd._replace(
            value=shepherd.value + log_power - log_ssb,
            by_gamma=shepherd.by_gamma + log_power,
            by_gamma_twice=shepherd.by_gamma_twice + log_power,
        )

    def nested_starts(self, sample: Sample, options: Recruitment) -> list[Array]:
        return [_start_from(_BEVERTON_HOLT, sample, log_gamma=0.0), _start_from_power(sample)]

    def is_simpler_curve(self, parameters: Parameters, pairs: Pairs) -> bool:
        """Return whether beta S^gamma is negligible at every SSB, leaving R = alpha S^gamma."""
        highest_density = parameters["beta"] * pairs.ssb.max() ** parameters["gamma"]
        return bool(np.all(highest_density < _NEGLIGIBLE))
