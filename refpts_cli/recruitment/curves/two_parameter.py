"""The smooth stock-recruit curves with two parameters.

A curve's *density* is beta times the typical SSB: the strength of its density dependence.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from refpts_cli.data.stock import Number
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.minimisation import minimise
from refpts_cli.recruitment.curves.base import Curve, Parameters, Scales, Solution, linear_or_flat
from refpts_cli.recruitment.curves.least_squares import sums_of_squares
from refpts_cli.recruitment.pairs import Pairs, Sample
from refpts_cli.settings.stock_keys import Recruitment

FAR = 20.0  # a log density of ±FAR stands for infinity and zero
# The log densities at which a search begins.
DENSITY_GRID = np.array([-FAR, -12, -8, -6, *np.arange(-4.5, 4.6, 0.5), 6, 8, 12, FAR])


class Smooth(Curve):
    """A curve without a corner, whose parameters are positive, except that beta may be zero."""

    def allows(self, name: str, value: float) -> bool:
        return value > 0 or (name == "beta" and value == 0)

    def boundary(self, parameters: Parameters, pairs: Pairs) -> str:
        return linear_or_flat(self, parameters, pairs)


class CurveWithMaximum(Smooth):
    """A curve whose maximum recruitment a fit can hold at or below the highest observed.

    That is Cadigan's (2013) remedy for fits that run off to a straight line through the origin,
    doi:10.1093/icesjms/fss183.
    """

    keys: tuple[str, ...] = ("cap_in_fit",)

    def maximum(self, parameters: Parameters) -> Number:
        """Return the recruitment that the curve never exceeds, in thousands."""
        raise NotImplementedError

    def solve_freely(self, sample: Sample, options: Recruitment) -> Solution:
        """Fit the curve with no limit on its maximum."""
        raise NotImplementedError

    def solve(self, sample: Sample, options: Recruitment, like: Solution | None = None) -> Solution:
        """Fit freely. Under `cap_in_fit`, refit the replicates whose maximum exceeds the cap."""
        solution = self.solve_freely(sample, options)
        if options.cap_in_fit:
            exceeds_cap = self.maximum(solution.parameters) > sample.pairs.recruits.max()
            if exceeds_cap.any():
                assert solution.working is not None
                working = np.where(exceeds_cap, self._fit_at_cap(sample, options), solution.working)
                return self.at_working(working, sample.pairs, options)
        return _with_zero_beta_at_bound(solution)

    def _fit_at_cap(self, sample: Sample, options: Recruitment) -> Array:
        """Return the best working parameters [replicate, 2] whose maximum equals the cap."""
        pairs = sample.pairs
        scales = Scales.of(pairs, options)

        def log_level(log_density: Array) -> Array:
            return np.log(
                pairs.recruits.max() / self.maximum(self.natural([0, log_density], scales))
            )

        def log_curve(log_density: Array) -> Array:
            return self.predict(self.natural([log_level(log_density), log_density], scales), pairs)

        def objective(log_density: Array, replicates: Array) -> Array:
            residuals = sample.log_recruits[replicates, None] - log_curve(log_density)
            return (residuals**2 * sample.counts[replicates, None]).sum(axis=-1)

        grid = self.grid[0][:, None]
        start = grid[sums_of_squares(sample, log_curve(grid), free_level=False).argmin(axis=1)]
        log_density, _ = minimise(objective, start, grid[0], grid[-1])
        return np.hstack([log_level(log_density), log_density])

    def boundary(self, parameters: Parameters, pairs: Pairs) -> str:
        limit = super().boundary(parameters, pairs)
        if limit:
            return limit
        is_at_cap = np.allclose(self.maximum(parameters), pairs.recruits.max(), rtol=1e-12, atol=0)
        return "cap" if is_at_cap else ""


class Ricker(CurveWithMaximum):
    """Ricker's curve, which has the slope alpha at the origin and peaks at S = 1 / beta."""

    name = "ricker"
    equation = "R = alpha S exp(-beta S)"
    grid = (DENSITY_GRID[DENSITY_GRID < 4],)
    is_tame = True

    def recruits(self, parameters: Parameters, ssb: Number, xp: Any = np) -> Number:
        return parameters["alpha"] * ssb * xp.exp(-parameters["beta"] * ssb)

    def equilibrium(self, parameters: Parameters, spr: Array) -> Array:
        return np.log(parameters["alpha"] * spr) / parameters["beta"]

    def natural(self, working: Sequence[Number], scales: Scales, xp: Any = np) -> dict[str, Number]:
        """Convert from the log slope at the origin, in scaled units, and the log density."""
        log_level, log_density = working
        return {
            "alpha": xp.exp(log_level) * scales.recruits / scales.ssb,
            "beta": xp.exp(log_density) / scales.ssb,
        }

    def maximum(self, parameters: Parameters) -> Number:
        return parameters["alpha"] / (parameters["beta"] * np.e)

    def solve_freely(self, sample: Sample, options: Recruitment) -> Solution:
        """Fit the line log(R / S) = log(alpha) - beta S, with beta at least zero."""
        pairs = sample.pairs
        ssb = pairs.ssb / pairs.ssb_scale
        log_rate = sample.log_recruits - np.log(pairs.recruit_scale * ssb)
        centred_ssb = ssb - sample.mean(ssb)
        ssb_variance = np.maximum(sample.mean(centred_ssb**2), 1e-20)
        density = np.maximum(-sample.mean(centred_ssb * log_rate) / ssb_variance, 0)
        log_level = sample.mean(log_rate + density * ssb)
        log_density = np.log(np.maximum(density, np.exp(-FAR)))
        return self.at_working(np.hstack([log_level, log_density]), pairs, options)


class BevertonHolt(CurveWithMaximum):
    """Beverton and Holt's curve, with the slope alpha at the origin and a ceiling alpha / beta."""

    name = "beverton-holt"
    equation = "R = alpha S / (1 + beta S)"
    grid = (DENSITY_GRID,)
    is_tame = True

    def recruits(self, parameters: Parameters, ssb: Number, xp: Any = np) -> Number:
        return parameters["alpha"] * ssb / (1 + parameters["beta"] * ssb)

    def equilibrium(self, parameters: Parameters, spr: Array) -> Array:
        return (parameters["alpha"] * spr - 1) / parameters["beta"]

    def natural(self, working: Sequence[Number], scales: Scales, xp: Any = np) -> dict[str, Number]:
        """Convert from log scaled recruitment at the typical SSB, and the log density."""
        log_level, log_density = working
        density = xp.exp(log_density)
        return {
            "alpha": xp.exp(log_level) * (1 + density) * scales.recruits / scales.ssb,
            "beta": density / scales.ssb,
        }

    def maximum(self, parameters: Parameters) -> Number:
        return parameters["alpha"] / parameters["beta"]

    def solve_freely(self, sample: Sample, options: Recruitment) -> Solution:
        """Search the whole grid to full precision, even for a bootstrap's replicates."""
        return self.search(sample, options, self.grid[0][:, None], more_starts=[])


class Power(Smooth):
    """The power curve, with 0 < beta < 1. Its slope at the origin is infinite."""

    name = "power"
    equation = "R = alpha S^beta"
    grid = (np.array([-14, -8, -5, *np.arange(-3, 3.1, 0.5), 5, 8, 14]),)

    def recruits(self, parameters: Parameters, ssb: Number, xp: Any = np) -> Number:
        return parameters["alpha"] * ssb ** parameters["beta"]

    def equilibrium(self, parameters: Parameters, spr: Array) -> Array:
        return (parameters["alpha"] * spr) ** (1 / (1 - parameters["beta"]))

    def allows(self, name: str, value: float) -> bool:
        if name == "beta":
            return 0 < value < 1
        return value > 0

    def origin_slope(self, parameters: Parameters) -> Number:
        return np.inf * parameters["alpha"]  # one infinity for each member

    def natural(self, working: Sequence[Number], scales: Scales, xp: Any = np) -> dict[str, Number]:
        """Convert from log scaled recruitment at the typical SSB, and the logit of beta."""
        log_level, logit_beta = working
        beta = 1 / (1 + xp.exp(-logit_beta))
        return {"alpha": xp.exp(log_level) * scales.recruits / scales.ssb**beta, "beta": beta}


def _with_zero_beta_at_bound(solution: Solution) -> Solution:
    """Report no density dependence as beta = 0, not as the end of the search."""
    assert solution.working is not None
    log_density = solution.working[:, 1:]
    beta = np.where(log_density <= -FAR, 0.0, solution.parameters["beta"])
    return replace(solution, parameters={**solution.parameters, "beta": beta})
