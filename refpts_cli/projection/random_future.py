"""The random side of a projection, drawn once so that every F and every rule meets the same future."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from refpts_cli.equilibrium.schedule import Schedule
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.random_streams import generator
from refpts_cli.projection.population import REAL, Recruiter, expected_recruits
from refpts_cli.recruitment.relationship import Relationship

_YEARLY = ("deviations", "drawn", "f_error", "ssb_error")


def autocorrelated(rng: np.random.Generator, shape: tuple[int, int], sigma: Array | float, rho: Array | float) -> Array:
    """A stationary AR(1) series [year, iteration] with marginal sd sigma."""
    series = rng.standard_normal(shape, dtype=REAL)
    rho = np.asarray(rho, REAL)
    innovation = np.sqrt(1 - rho**2)
    for year in range(1, shape[0]):
        series[year] = rho * series[year - 1] + innovation * series[year]
    return series * np.asarray(sigma, REAL)


@dataclass(frozen=True)
class RandomFuture:
    schedule: Schedule  # the mean, or along its last axis the alternatives that `drawn` picks from
    curves: tuple[tuple[slice, Relationship], ...]  # by run of iterations; array parameters follow the run
    deviations: Array  # multiply recruits, [year, iteration]
    drawn: Array | None = None  # [year, iteration]
    f_error: Array | None = None  # multiplies F, [year, iteration]
    first_recruits: float | None = None  # by default the equilibrium's
    ssb_error: Array | None = None  # multiplies the SSB that a rule sees, [year, iteration]

    @property
    def years(self) -> int:
        return self.deviations.shape[0]

    @property
    def iterations(self) -> int:
        return self.deviations.shape[1]

    def part(self, block: slice) -> "RandomFuture":
        curves = []
        for run, curve in self.curves:
            start, stop = max(run.start, block.start), min(run.stop, block.stop)
            if start < stop:
                own = slice(start - run.start, stop - run.start)
                values = {name: x[own] if np.size(x) > 1 else x for name, x in curve.parameters.items()}
                curves.append((slice(start - block.start, stop - block.start), curve.having(values)))
        drawn: dict[str, Any] = {name: x[:, block] for name in _YEARLY if (x := getattr(self, name)) is not None}
        return replace(self, curves=tuple(curves), **drawn)

    def schedule_in(self, year: int) -> Schedule:
        return self.schedule if self.drawn is None else self.schedule.take(self.drawn[year])

    def recruiter(self, year: int) -> Recruiter:
        def recruits(ssb: Array) -> Array:
            if len(self.curves) == 1:
                return (expected_recruits(self.curves[0][1], ssb) * self.deviations[year]).astype(ssb.dtype, copy=False)
            expected = np.empty_like(ssb)
            for run, curve in self.curves:
                expected[:, run] = expected_recruits(curve, ssb[:, run])
            return expected * self.deviations[year]

        return recruits


@dataclass(frozen=True)
class Variability:
    """Of log recruitment."""

    sigma: float
    rho: float
    bias_correction: bool = False


def simple_world(
    schedule: Schedule, curve: Relationship, noise: Variability, years: int, iterations: int, seed: int
) -> RandomFuture:
    """One curve and one schedule, with autocorrelated lognormal recruitment."""
    errors = autocorrelated(generator(seed, "recruitment"), (years, iterations), noise.sigma, noise.rho)
    deviations = np.exp(errors - REAL(noise.bias_correction * noise.sigma**2 / 2))
    return RandomFuture(schedule.astype(REAL), ((slice(0, iterations), curve),), deviations)
