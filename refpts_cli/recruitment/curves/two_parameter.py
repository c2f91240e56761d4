"""The smooth curves with two parameters."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from refpts_cli.data.stock import Number
from refpts_cli.numerics.arrays import Array
from refpts_cli.recruitment.curves.base import Curve, Parameters, Scales, Solution, density_dependence
from refpts_cli.recruitment.pairs import Pairs, Sample
from refpts_cli.settings.stock_keys import Recruitment

FAR = 20.0  # exp(±FAR) times the typical SSB stands for infinity and zero
DENSITY_GRID = np.array([-FAR, -12, -8, -6, *np.arange(-4.5, 4.6, 0.5), 6, 8, 12, FAR])


class Smooth(Curve):
    def allows(self, name: str, value: float) -> bool:
        return value > 0 or (name == "beta" and value == 0)

    def boundary(self, p: Parameters, pairs: Pairs) -> str:
        return density_dependence(self, p, pairs)


class Ricker(Smooth):
    name = "ricker"
    equation = "R = alpha S exp(-beta S)"
    grid = (DENSITY_GRID[DENSITY_GRID < 4],)
    is_tame = True

    def recruits(self, p: Parameters, ssb: Number, xp: Any = np) -> Number:
        return p["alpha"] * ssb * xp.exp(-p["beta"] * ssb)

    def equilibrium(self, p: Parameters, spr: Array) -> Array:
        return np.log(p["alpha"] * spr) / p["beta"]

    def natural(self, working: Sequence[Number], scales: Scales, xp: Any = np) -> dict[str, Number]:
        level, density = working
        return {"alpha": xp.exp(level) * scales.recruits / scales.ssb, "beta": xp.exp(density) / scales.ssb}

    def solve(self, sample: Sample, options: Recruitment, like: Solution | None = None) -> Solution:
        """A straight line through log(R / S)."""
        pairs = sample.pairs
        x = pairs.ssb / pairs.ssb_scale
        y = sample.log_recruits - np.log(pairs.recruit_scale * x)
        centred = x - sample.mean(x)
        slope = np.maximum(-sample.mean(centred * y) / np.maximum(sample.mean(centred**2), 1e-20), 0)
        working = np.hstack([sample.mean(y + slope * x), np.log(np.maximum(slope, np.exp(-FAR)))])
        return _zero_at_bound(self.at_working(working, pairs, options))


class BevertonHolt(Smooth):
    name = "beverton-holt"
    equation = "R = alpha S / (1 + beta S)"
    grid = (DENSITY_GRID,)
    is_tame = True

    def recruits(self, p: Parameters, ssb: Number, xp: Any = np) -> Number:
        return p["alpha"] * ssb / (1 + p["beta"] * ssb)

    def equilibrium(self, p: Parameters, spr: Array) -> Array:
        return (p["alpha"] * spr - 1) / p["beta"]

    def natural(self, working: Sequence[Number], scales: Scales, xp: Any = np) -> dict[str, Number]:
        level, density = working[0], xp.exp(working[1])
        return {"alpha": xp.exp(level) * (1 + density) * scales.recruits / scales.ssb, "beta": density / scales.ssb}

    def solve(self, sample: Sample, options: Recruitment, like: Solution | None = None) -> Solution:
        return _zero_at_bound(super().solve(sample, options))


class Power(Smooth):
    name = "power"
    equation = "R = alpha S^beta"
    grid = (np.array([-14, -8, -5, *np.arange(-3, 3.1, 0.5), 5, 8, 14]),)

    def recruits(self, p: Parameters, ssb: Number, xp: Any = np) -> Number:
        return p["alpha"] * ssb ** p["beta"]

    def equilibrium(self, p: Parameters, spr: Array) -> Array:
        return (p["alpha"] * spr) ** (1 / (1 - p["beta"]))

    def allows(self, name: str, value: float) -> bool:
        return value > 0 and (name != "beta" or value < 1)

    def origin_slope(self, p: Parameters) -> Number:
        return np.inf * p["alpha"]

    def natural(self, working: Sequence[Number], scales: Scales, xp: Any = np) -> dict[str, Number]:
        beta = 1 / (1 + xp.exp(-working[1]))
        return {"alpha": xp.exp(working[0]) * scales.recruits / scales.ssb**beta, "beta": beta}


def _zero_at_bound(solution: Solution) -> Solution:
    """Reports no density dependence as beta = 0, not as the end of the search."""
    assert solution.working is not None
    beta = np.where(solution.working[:, 1:] <= -FAR, 0.0, solution.parameters["beta"])
    return replace(solution, parameters={**solution.parameters, "beta": beta})
