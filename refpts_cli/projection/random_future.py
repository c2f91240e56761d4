"""The random side of a projection, drawn once so that every F and rule meets the same future."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from refpts_cli.equilibrium.schedule import Schedule
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.random_streams import generator
from refpts_cli.projection.population import REAL, Recruiter, expected_recruits
from refpts_cli.recruitment.relationship import Relationship

# The fields of a RandomFuture that are [year, iteration].
_YEARLY_DRAWS = ("deviations", "schedule_choices", "f_error", "ssb_error")


def autocorrelated(
    rng: np.random.Generator, shape: tuple[int, int], sigma: Array | float, rho: Array | float
) -> Array:
    """Draw stationary AR(1) series [year, iteration], in single precision.

    e[y] = rho e[y - 1] + sqrt(1 - rho^2) d[y], where d and the first e are N(0, sigma^2), so sigma
    is the sd of e itself. `sigma` and `rho` are numbers, or arrays [iteration].
    """
    series = rng.standard_normal(shape, dtype=REAL)
    rho = np.asarray(rho, REAL)
    series[1:] *= np.sqrt(1 - rho**2)
    for last_year, this_year in pairwise(series):
        this_year += rho * last_year
    return series * np.asarray(sigma, REAL)


@dataclass(frozen=True)
class RandomFuture:
    """An `engine.Future` with all its random draws made. The draws are [year, iteration]."""

    # The mean schedule; or, along its last axis, the alternatives for `schedule_choices`.
    schedule: Schedule
    # Each stock-recruit curve, with the run of iterations that use it. A parameter that is an
    # array has one value for each iteration of the run.
    curves: tuple[tuple[slice, Relationship], ...]
    deviations: Array  # multiply recruits
    schedule_choices: Array | None = None  # positions among the alternative schedules
    f_error: Array | None = None  # multiplies F
    first_recruits: float | None = None  # by default the equilibrium's
    ssb_error: Array | None = None  # multiplies the SSB that a rule sees

    @property
    def years(self) -> int:
        """The number of years drawn."""
        return self.deviations.shape[0]

    @property
    def iterations(self) -> int:
        """The number of iterations drawn."""
        return self.deviations.shape[1]

    def for_iterations(self, block: slice) -> "RandomFuture":
        """Return the future of a block of the iterations."""
        curves = []
        for run, curve in self.curves:
            start = max(run.start, block.start)
            stop = min(run.stop, block.stop)
            if start >= stop:
                continue
            within_run = slice(start - run.start, stop - run.start)
            within_block = slice(start - block.start, stop - block.start)
            parameters = {
                name: values[within_run] if np.size(values) > 1 else values
                for name, values in curve.parameters.items()
            }
            curves.append((within_block, curve.with_parameters(parameters)))

        draws: dict[str, Any] = {}
        for name in _YEARLY_DRAWS:
            if getattr(self, name) is not None:
                draws[name] = getattr(self, name)[:, block]
        return replace(self, curves=tuple(curves), **draws)

    def schedule_in(self, year: int) -> Schedule:
        """Return a year's biology and selectivity, for each iteration if they are drawn."""
        if self.schedule_choices is None:
            return self.schedule
        return self.schedule.take(self.schedule_choices[year])

    def recruiter(self, year: int | slice) -> Recruiter:
        """Return the function that gives a year's recruits: the curve's, times the deviation.

        For a slice of years, its SSB and recruits are [year, case, iteration].
        """
        deviations = self.deviations[year, None]

        def recruits(ssb: Array) -> Array:
            if len(self.curves) == 1:
                _, curve = self.curves[0]
                drawn = expected_recruits(curve, ssb) * deviations
                return drawn.astype(ssb.dtype, copy=False)
            expected = np.empty_like(ssb)
            for run, curve in self.curves:
                expected[..., run] = expected_recruits(curve, ssb[..., run])
            return expected * deviations

        return recruits


@dataclass(frozen=True)
class Variability:
    """The sd and lag-1 autocorrelation of log recruitment around its curve."""

    sigma: float
    rho: float
    bias_correction: bool = False  # whether the deviations have a mean of 1, not a median of 1

    def deviations(self, rng: np.random.Generator, shape: tuple[int, int]) -> Array:
        """Draw multipliers on recruitment, [year, iteration].

        They are exp(e), where e is an AR(1) series; or with a bias correction exp(e - sigma^2 / 2).
        """
        log_deviations = autocorrelated(rng, shape, sigma=self.sigma, rho=self.rho)
        if self.bias_correction:
            log_deviations = log_deviations - REAL(self.sigma**2 / 2)
        return np.exp(log_deviations)


def simple_future(
    schedule: Schedule,
    curve: Relationship,
    noise: Variability,
    years: int,
    iterations: int,
    seed: int,
) -> RandomFuture:
    """Draw a future with one curve, one schedule and autocorrelated lognormal recruitment."""
    deviations = noise.deviations(generator(seed, "recruitment"), (years, iterations))
    curves = ((slice(0, iterations), curve),)
    return RandomFuture(schedule.astype(REAL), curves, deviations)
