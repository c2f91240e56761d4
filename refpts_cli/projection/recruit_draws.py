"""Random recruits that do not depend on the SSB, drawn from the recruitment that was seen."""

from typing import NamedTuple

import numpy as np

from refpts_cli.equilibrium.schedule import Schedule
from refpts_cli.numerics.arrays import Array
from refpts_cli.projection.population import Recruiter


def interpolated_draws(seen: Array, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    """Draw from the empirical distribution of the estimates, as AGEPRO does.

    The k-th smallest of n estimates lies at probability (k - 1) / (n - 1), with straight lines
    between them.
    """
    return np.interp(rng.random(shape), np.linspace(0, 1, len(seen)), np.sort(seen))


def inverse_gaussian_draws(seen: Array, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    """Draw from the inverse Gaussian distribution that fits the estimates best.

    Its mean is theirs, and its squared CV is their arithmetic over their harmonic mean, less 1.
    """
    mean = seen.mean()
    squared_cv = mean * (1 / seen).mean() - 1
    if squared_cv < 1e-12:  # All the estimates are alike.
        return np.full(shape, mean)
    return rng.wald(mean, mean / squared_cv, shape)


class DrawnRecruits(NamedTuple):
    """An `engine.Future` with one schedule, whose recruits [year, 1, run] are already drawn."""

    schedule: Schedule
    recruits: Array

    @property
    def years(self) -> int:
        return len(self.recruits)

    def schedule_in(self, year: int) -> Schedule:
        return self.schedule

    def recruiter(self, year: int) -> Recruiter:
        return lambda _ssb: self.recruits[year]
