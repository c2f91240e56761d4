"""The one loop over years. What decides each year's F is passed in."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

from refpts_cli.equilibrium.schedule import Fishing, Schedule
from refpts_cli.numerics.arrays import Array
from refpts_cli.projection.population import Population, Recruiter, total


class Future(Protocol):
    @property
    def years(self) -> int: ...

    def schedule_in(self, year: int) -> Schedule: ...

    def recruiter(self, year: int) -> Recruiter: ...


class Steady(NamedTuple):
    """A future in which every year is alike."""

    years: int
    schedule: Schedule
    expected: Recruiter

    def schedule_in(self, year: int) -> Schedule:
        return self.schedule

    def recruiter(self, year: int) -> Recruiter:
        return self.expected


class Opening(NamedTuple):
    """A year whose F is still to be decided."""

    number: int
    population: Population
    schedule: Schedule
    recruiter: Recruiter

    def spawn(self, fishing: Fishing) -> Array:
        """Sets the year's recruits and gives its SSB, were it fished so. The last call holds."""
        return self.population.spawn(fishing, self.recruiter)


class Year(NamedTuple):
    """A year as it went."""

    number: int
    numbers: Array  # at its start, with its recruits
    fishing: Fishing
    ssb: Array

    @property
    def landings(self) -> Array:
        return total(self.numbers, self.fishing.landed)

    @property
    def catch(self) -> Array:
        return total(self.numbers, self.fishing.catch)


Control = Callable[[Opening], tuple[Fishing, Array]]  # gives the year's fishing, and its SSB


def run(population: Population, future: Future, control: Control, kept_years: int | None = None) -> Iterator[Year]:
    """Yields every year, or only the last ones."""
    first_kept = future.years - (kept_years or future.years)
    for number in range(future.years):
        fishing, ssb = control(Opening(number, population, future.schedule_in(number), future.recruiter(number)))
        if number >= first_kept:
            yield Year(number, population.numbers, fishing, ssb)
        population.age(fishing, ssb)


def at_constant(fishing: Fishing) -> Control:
    """For a schedule that never changes, whose rates are then worked out once."""
    return lambda year: (fishing, year.spawn(fishing))


def at_yearly(fbar: Callable[[int], Array]) -> Control:
    def control(year: Opening) -> tuple[Fishing, Array]:
        fishing = Fishing(year.schedule, fbar(year.number))
        return fishing, year.spawn(fishing)

    return control
