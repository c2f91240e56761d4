"""The curves that add a shape, gamma, to Ricker's or Beverton and Holt's."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from refpts_cli.data.stock import Number
from refpts_cli.numerics.arrays import Array
from refpts_cli.recruitment.curves.base import Curve, Parameters, Scales, Slopes, Solution
from refpts_cli.recruitment.curves.two_parameter import DENSITY_GRID, FAR, BevertonHolt, Power, Ricker, Smooth
from refpts_cli.recruitment.pairs import Pairs, Sample
from refpts_cli.settings.stock_keys import Recruitment

_LOG_GAMMA = np.log([1e-6, 1e-3, 0.03, 0.1, 0.2, 0.35, 0.5, 0.7, 1, 1.4, 2, 3, 4.5, 7, 10])


_SIMPLER = BevertonHolt(), Ricker(), Power()


@lru_cache(len(_SIMPLER))
def _observed_fit(curve: Curve, ssb: bytes, recruits: bytes) -> Solution:
    """All four curves start from the same simpler fits."""
    return curve.solve(Sample.observed(Pairs.of(np.frombuffer(ssb), np.frombuffer(recruits))), Recruitment())


def _fit_of(kind: type[Curve], sample: Sample) -> Solution:
    curve, pairs = next(curve for curve in _SIMPLER if type(curve) is kind), sample.pairs
    if (
        len(sample) == 1
        and np.all(sample.counts == 1)
        and np.array_equal(sample.log_recruits[0], np.log(pairs.recruits))
    ):
        return _observed_fit(curve, pairs.ssb.astype(float).tobytes(), pairs.recruits.astype(float).tobytes())
    return curve.solve(sample, Recruitment())


def _as_nested(kind: type[Curve], sample: Sample, log_gamma: float) -> Array:
    working = _fit_of(kind, sample).working
    assert working is not None
    return np.column_stack([working[:, 1], np.full(len(sample), log_gamma)])


def _as_power(sample: Sample) -> Array:
    return np.column_stack([np.full(len(sample), -FAR), np.log(_fit_of(Power, sample).parameters["beta"])])


def _slope_by_gamma(p: Parameters) -> Number:
    return p["alpha"] * np.select([p["gamma"] < 1, p["gamma"] > 1], [np.inf, 0.0], 1.0)


def _saturation(size: Array) -> tuple[Array, Array, Array]:
    """log(1 + size), with its first two derivatives in log size."""
    rest = 1 / (1 + size)
    share = size * rest
    return np.log1p(size), share, share * rest


class Shaped(Smooth):
    parameters = ("alpha", "beta", "gamma")
    grid = (DENSITY_GRID, _LOG_GAMMA)

    def log_recruits(self, p: Parameters, ssb: Number, xp: Any) -> Number:
        """These curves are defined by their logs, which a fit needs and which spare it most of its powers."""
        raise NotImplementedError

    def recruits(self, p: Parameters, ssb: Number, xp: Any = np) -> Number:
        with np.errstate(divide="ignore", over="ignore"):
            return xp.exp(self.log_recruits(p, ssb, xp))

    def log_rate(self, p: Parameters, ssb: Array) -> Array:
        return np.maximum(self.log_recruits(p, ssb, np) - np.log(ssb), -690)

    def predict(self, p: Parameters, pairs: Pairs) -> Array:
        with np.errstate(divide="ignore", over="ignore"):
            return np.maximum(self.log_recruits(p, pairs.ssb, np), -690)

    def boundary(self, p: Parameters, pairs: Pairs) -> str:
        log_gamma, ends = np.log(p["gamma"]), self.grid[1]
        at_end = np.all((log_gamma < ends[0] + 1e-6) | (log_gamma > ends[-1] - 1e-6))
        return super().boundary(p, pairs) or ("shape" if at_end or self.is_limit(p, pairs) else "")

    def is_limit(self, p: Parameters, pairs: Pairs) -> bool:
        """Whether, over the data, a parameter has run off and left a simpler curve."""
        raise NotImplementedError


class Shepherd(Shaped):
    name = "shepherd"
    equation = "R = alpha S / (1 + (S / beta)^gamma)"
    grid = (DENSITY_GRID, _LOG_GAMMA[3:])

    def log_recruits(self, p: Parameters, ssb: Number, xp: Any) -> Number:
        return xp.log(p["alpha"] * ssb / (1 + xp.exp(p["gamma"] * (xp.log(ssb) - xp.log(p["beta"])))))

    def equilibrium(self, p: Parameters, spr: Array) -> Array:
        return p["beta"] * np.maximum(p["alpha"] * spr - 1, 0) ** (1 / p["gamma"])

    def natural(self, working: Sequence[Number], scales: Scales, xp: Any = np) -> dict[str, Number]:
        level, density, gamma = working[0], working[1], xp.exp(working[2])
        alpha = xp.exp(level) * (1 + xp.exp(density)) * scales.recruits / scales.ssb
        return {"alpha": alpha, "beta": scales.ssb * xp.exp(-density / gamma), "gamma": gamma}

    def slopes(self, density: Array, log_gamma: Array, x: Array) -> Slopes:
        power = np.exp(log_gamma) * x
        loss, share, bend = _saturation(np.exp(density + power))
        return Slopes(
            x - loss, (-share, mixed := -share * power), (-bend, cross := -bend * power, cross * power + mixed)
        )

    def nested_starts(self, sample: Sample, options: Recruitment) -> list[Array]:
        return [_as_nested(BevertonHolt, sample, 0.0)]

    def is_limit(self, p: Parameters, pairs: Pairs) -> bool:
        return bool(np.all((pairs.ssb.min() / p["beta"]) ** p["gamma"] > 1e4))


class Hassell(Shaped):
    name = "hassell"
    equation = "R = alpha S / (1 + gamma beta S)^gamma"
    grid = (DENSITY_GRID, np.array([*_LOG_GAMMA[2:], 4, 7, 12, 18]))

    def log_recruits(self, p: Parameters, ssb: Number, xp: Any) -> Number:
        return xp.log(p["alpha"]) + xp.log(ssb) - p["gamma"] * xp.log1p(p["gamma"] * p["beta"] * ssb)

    def equilibrium(self, p: Parameters, spr: Array) -> Array:
        return np.expm1(np.log(p["alpha"] * spr) / p["gamma"]) / (p["gamma"] * p["beta"])

    def natural(self, working: Sequence[Number], scales: Scales, xp: Any = np) -> dict[str, Number]:
        # The density is gamma² beta, which stays finite on the way to the Ricker curve at infinite gamma.
        level, density, gamma = working[0], xp.exp(working[1]), xp.exp(working[2])
        alpha = xp.exp(level + xp.fmin(gamma * xp.log1p(density / gamma), 300)) * scales.recruits / scales.ssb
        return {"alpha": alpha, "beta": density / (gamma**2 * scales.ssb), "gamma": gamma}

    def slopes(self, density: Array, log_gamma: Array, x: Array) -> Slopes:
        loss, share, bend = (-np.exp(log_gamma) * part for part in _saturation(np.exp(density - log_gamma) * np.exp(x)))
        return Slopes(x + loss, (share, loss - share), (bend, share - bend, loss - 2 * share + bend))

    def nested_starts(self, sample: Sample, options: Recruitment) -> list[Array]:
        return [_as_nested(BevertonHolt, sample, 0.0), _as_nested(Ricker, sample, np.inf)]

    def is_limit(self, p: Parameters, pairs: Pairs) -> bool:
        return bool(np.all((p["gamma"] > 1e3) | (p["gamma"] * p["beta"] * pairs.ssb.min() > 1e4)))


class SailaLorda(Shaped):
    name = "saila-lorda"
    equation = "R = alpha S^gamma exp(-beta S)"
    grid = (Ricker.grid[0], _LOG_GAMMA)
    compensatory = False

    def log_recruits(self, p: Parameters, ssb: Number, xp: Any) -> Number:
        return xp.log(p["alpha"]) + p["gamma"] * xp.log(ssb) - p["beta"] * ssb

    def equilibrium(self, p: Parameters, spr: Array) -> Array | None:
        if np.any(p["gamma"] >= 1) or np.any(p["beta"] == 0):
            return None
        from scipy.special import wrightomega  # W(exp(x)), without the overflow

        rest = 1 - p["gamma"]
        return rest / p["beta"] * wrightomega(np.log(p["beta"] / rest) + np.log(p["alpha"] * spr) / rest)

    def origin_slope(self, p: Parameters) -> Number:
        return _slope_by_gamma(p)

    def natural(self, working: Sequence[Number], scales: Scales, xp: Any = np) -> dict[str, Number]:
        density, gamma = xp.exp(working[1]), xp.exp(working[2])
        alpha = xp.exp(working[0] + density) * scales.recruits / scales.ssb**gamma
        return {"alpha": alpha, "beta": density / scales.ssb, "gamma": gamma}

    def slopes(self, density: Array, log_gamma: Array, x: Array) -> Slopes:
        power, loss = np.exp(log_gamma) * x, -np.exp(density) * np.exp(x)
        return Slopes(power + loss, (loss, power), (loss, 0 * power, power))

    def nested_starts(self, sample: Sample, options: Recruitment) -> list[Array]:
        return [_as_nested(Ricker, sample, 0.0), _as_power(sample)]

    def is_limit(self, p: Parameters, pairs: Pairs) -> bool:
        return bool(np.all((p["beta"] * pairs.ssb.max() < 1e-4) | (p["gamma"] < 1e-4)))


class SigmoidalBevertonHolt(Shaped):
    name = "sigmoidal-beverton-holt"
    equation = "R = alpha S^gamma / (1 + beta S^gamma)"
    compensatory = False

    def log_recruits(self, p: Parameters, ssb: Number, xp: Any) -> Number:
        return xp.log(p["alpha"] / (xp.exp(-p["gamma"] * xp.log(ssb)) + p["beta"]))

    def origin_slope(self, p: Parameters) -> Number:
        return _slope_by_gamma(p)

    def natural(self, working: Sequence[Number], scales: Scales, xp: Any = np) -> dict[str, Number]:
        density, gamma = xp.exp(working[1]), xp.exp(working[2])
        alpha = xp.exp(working[0]) * (1 + density) * scales.recruits / scales.ssb**gamma
        return {"alpha": alpha, "beta": density / scales.ssb**gamma, "gamma": gamma}

    def slopes(self, density: Array, log_gamma: Array, x: Array) -> Slopes:
        """Shepherd's curve times S^(gamma - 1)."""
        (value, (by_density, by_gamma), (*others, twice)), power = (
            Shepherd().slopes(density, log_gamma, x),
            np.exp(log_gamma) * x,
        )
        return Slopes(value + power - x, (by_density, by_gamma + power), (others[0], others[1], twice + power))

    def nested_starts(self, sample: Sample, options: Recruitment) -> list[Array]:
        return [_as_nested(BevertonHolt, sample, 0.0), _as_power(sample)]

    def is_limit(self, p: Parameters, pairs: Pairs) -> bool:
        return bool(np.all(p["beta"] * pairs.ssb.max() ** p["gamma"] < 1e-4))
