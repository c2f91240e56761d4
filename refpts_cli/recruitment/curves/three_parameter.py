"""The curves that add a shape, gamma, to Ricker's or Beverton and Holt's."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from refpts_cli.numerics import Array
from refpts_cli.recruitment.curves.base import Curve, Parameters, Scales
from refpts_cli.recruitment.curves.two_parameter import DENSITY_GRID, FAR, BevertonHolt, Power, Ricker, Smooth
from refpts_cli.recruitment.pairs import Pairs, Sample
from refpts_cli.settings import Recruitment
from refpts_cli.stock import Number

_LOG_GAMMA = np.log([1e-6, 1e-3, 0.03, 0.1, 0.2, 0.35, 0.5, 0.7, 1, 1.4, 2, 3, 4.5, 7, 10])


def _as_nested(curve: Curve, sample: Sample, options: Recruitment, log_gamma: float) -> Array:
    working = curve.solve(sample, options).working
    assert working is not None
    return np.column_stack([working[:, 1], np.full(len(sample), log_gamma)])


def _as_power(sample: Sample, options: Recruitment) -> Array:
    return np.column_stack([np.full(len(sample), -FAR), np.log(Power().solve(sample, options).parameters["beta"])])


def _slope_by_gamma(p: Parameters) -> Number:
    return p["alpha"] * np.select([p["gamma"] < 1, p["gamma"] > 1], [np.inf, 0.0], 1.0)


class Shaped(Smooth):
    parameters = ("alpha", "beta", "gamma")
    grid = (DENSITY_GRID, _LOG_GAMMA)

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

    def recruits(self, p: Parameters, ssb: Number, xp: Any = np) -> Number:
        return p["alpha"] * ssb / (1 + (ssb / p["beta"]) ** p["gamma"])

    def equilibrium(self, p: Parameters, spr: Array) -> Array:
        return p["beta"] * np.maximum(p["alpha"] * spr - 1, 0) ** (1 / p["gamma"])

    def natural(self, working: Sequence[Number], scales: Scales, xp: Any = np) -> dict[str, Number]:
        level, density, gamma = working[0], working[1], xp.exp(working[2])
        alpha = xp.exp(level) * (1 + xp.exp(density)) * scales.recruits / scales.ssb
        return {"alpha": alpha, "beta": scales.ssb * xp.exp(-density / gamma), "gamma": gamma}

    def nested_starts(self, sample: Sample, options: Recruitment) -> list[Array]:
        return [_as_nested(BevertonHolt(), sample, options, 0.0)]

    def is_limit(self, p: Parameters, pairs: Pairs) -> bool:
        return bool(np.all((pairs.ssb.min() / p["beta"]) ** p["gamma"] > 1e4))


class Hassell(Shaped):
    name = "hassell"
    equation = "R = alpha S / (1 + gamma beta S)^gamma"
    grid = (DENSITY_GRID, np.array([*_LOG_GAMMA[2:], 4, 7, 12, 18]))

    def recruits(self, p: Parameters, ssb: Number, xp: Any = np) -> Number:
        return p["alpha"] * ssb * xp.exp(-p["gamma"] * xp.log1p(p["gamma"] * p["beta"] * ssb))

    def equilibrium(self, p: Parameters, spr: Array) -> Array:
        return np.expm1(np.log(p["alpha"] * spr) / p["gamma"]) / (p["gamma"] * p["beta"])

    def natural(self, working: Sequence[Number], scales: Scales, xp: Any = np) -> dict[str, Number]:
        # The density is gamma² beta, which stays finite on the way to the Ricker curve at infinite gamma.
        level, density, gamma = working[0], xp.exp(working[1]), xp.exp(working[2])
        alpha = xp.exp(level + xp.fmin(gamma * xp.log1p(density / gamma), 300)) * scales.recruits / scales.ssb
        return {"alpha": alpha, "beta": density / (gamma**2 * scales.ssb), "gamma": gamma}

    def nested_starts(self, sample: Sample, options: Recruitment) -> list[Array]:
        return [_as_nested(BevertonHolt(), sample, options, 0.0), _as_nested(Ricker(), sample, options, np.inf)]

    def is_limit(self, p: Parameters, pairs: Pairs) -> bool:
        return bool(np.all((p["gamma"] > 1e3) | (p["gamma"] * p["beta"] * pairs.ssb.min() > 1e4)))


class SailaLorda(Shaped):
    name = "saila-lorda"
    equation = "R = alpha S^gamma exp(-beta S)"
    grid = (Ricker.grid[0], _LOG_GAMMA)
    compensatory = False

    def recruits(self, p: Parameters, ssb: Number, xp: Any = np) -> Number:
        return p["alpha"] * ssb ** p["gamma"] * xp.exp(-p["beta"] * ssb)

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

    def nested_starts(self, sample: Sample, options: Recruitment) -> list[Array]:
        return [_as_nested(Ricker(), sample, options, 0.0), _as_power(sample, options)]

    def is_limit(self, p: Parameters, pairs: Pairs) -> bool:
        return bool(np.all((p["beta"] * pairs.ssb.max() < 1e-4) | (p["gamma"] < 1e-4)))


class SigmoidalBevertonHolt(Shaped):
    name = "sigmoidal-beverton-holt"
    equation = "R = alpha S^gamma / (1 + beta S^gamma)"
    compensatory = False

    def recruits(self, p: Parameters, ssb: Number, xp: Any = np) -> Number:
        return p["alpha"] / (ssb ** -p["gamma"] + p["beta"])

    def origin_slope(self, p: Parameters) -> Number:
        return _slope_by_gamma(p)

    def natural(self, working: Sequence[Number], scales: Scales, xp: Any = np) -> dict[str, Number]:
        density, gamma = xp.exp(working[1]), xp.exp(working[2])
        alpha = xp.exp(working[0]) * (1 + density) * scales.recruits / scales.ssb**gamma
        return {"alpha": alpha, "beta": density / scales.ssb**gamma, "gamma": gamma}

    def nested_starts(self, sample: Sample, options: Recruitment) -> list[Array]:
        return [_as_nested(BevertonHolt(), sample, options, 0.0), _as_power(sample, options)]

    def is_limit(self, p: Parameters, pairs: Pairs) -> bool:
        return bool(np.all(p["beta"] * pairs.ssb.max() ** p["gamma"] < 1e-4))
