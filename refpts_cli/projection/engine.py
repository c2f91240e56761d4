"""The loop over years that every projection shares. What decides each year's F is passed in.

Numbers are [cell, case, iteration], in thousands. SSB and yields are [case, iteration], in tonnes.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

import numpy as np

from refpts_cli.equilibrium.fishing import Fishing
from refpts_cli.equilibrium.schedule import Schedule
from refpts_cli.numerics.arrays import Array
from refpts_cli.projection.population import Population, Recruiter, total


class Future(Protocol):
    """The biology, selectivity and recruitment of each projected year, counted from 0."""

    @property
    def years(self) -> int:
        """The number of years to project."""

    def schedule_in(self, year: int) -> Schedule:
        """Return the biology and selectivity of a year."""

    def recruiter(self, year: int) -> Recruiter:
        """Return the function that gives a year's recruits from their parents' SSB."""


class SteadyFuture(NamedTuple):
    """A `Future` in which every year is alike."""

    years: int
    schedule: Schedule
    expected_recruits: Recruiter

    def schedule_in(self, year: int) -> Schedule:
        return self.schedule

    def recruiter(self, year: int) -> Recruiter:
        return self.expected_recruits


class YearStart(NamedTuple):
    """The start of a projected year, whose F is still to be decided."""

    number: int  # counted from 0
    population: Population
    schedule: Schedule
    recruiter: Recruiter

    def spawn(self, fishing: Fishing) -> Array:
        """Set the year's recruits and return its SSB, were the stock fished in this way.

        This may be called more than once. The population keeps the recruits of the last call.
        """
        population = self.population
        if fishing.schedule.is_fbar_by_numbers:
            # The recruits may count in Fbar, so they are set first, as if there were no fishing.
            unfished = Fishing(fishing.schedule, np.zeros_like(fishing.fbar), population.numbers)
            population.spawn(unfished, self.recruiter)
            fishing = Fishing(fishing.schedule, fishing.fbar, population.numbers)
        return population.spawn(fishing, self.recruiter)


class Year(NamedTuple):
    """The record of one projected year."""

    number: int  # counted from 0
    numbers: Array  # at the year's start, with its recruits
    fishing: Fishing
    ssb: Array

    @property
    def landings(self) -> Array:
        """The year's landings in tonnes, [case, iteration]."""
        return total(self.numbers, self.fishing.landed)

    @property
    def catch(self) -> Array:
        """The year's landings and discards in tonnes, [case, iteration]."""
        return total(self.numbers, self.fishing.catch)


# A control decides a year's F. It calls `YearStart.spawn`, and returns the fishing and the SSB.
Control = Callable[[YearStart], tuple[Fishing, Array]]


def run(
    population: Population, future: Future, control: Control, kept_years: int | None = None
) -> Iterator[Year]:
    """Project a population in place, and yield every year, or only the last `kept_years`."""
    first_kept = future.years - kept_years if kept_years else 0
    for number in range(future.years):
        opening = YearStart(
            number, population, future.schedule_in(number), future.recruiter(number)
        )
        fishing, ssb = control(opening)
        fishing = fishing.on(population.numbers)
        if number >= first_kept:
            yield Year(number, population.numbers, fishing, ssb)
        population.age(fishing, ssb)


def at_constant(fishing: Fishing) -> Control:
    """Return the control that fishes every year alike, so that the rates are worked out once.

    It suits only a future whose schedule never changes.
    """

    def control(year: YearStart) -> tuple[Fishing, Array]:
        return fishing, year.spawn(fishing)

    return control


def at_yearly(fbar_in: Callable[[int], Array]) -> Control:
    """Return the control that fishes each year at the Fbar which `fbar_in` gives for its number."""

    def control(year: YearStart) -> tuple[Fishing, Array]:
        fishing = Fishing(year.schedule, fbar_in(year.number))
        return fishing, year.spawn(fishing)

    return control
