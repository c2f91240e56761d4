"""A forecast of a few years on given recruits, with each year's F fixed or solved for.

Every array ends in the axes [1, iteration]. Catches and SSB are in tonnes.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from refpts_cli.equilibrium.schedule import Schedule
from refpts_cli.equilibrium.search import HIGHEST_F
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.solvers import find_root
from refpts_cli.projection import engine
from refpts_cli.projection.harvest_rule import HarvestRule
from refpts_cli.projection.population import Population, Recruiter, aged

# What a catch option may fix. "ssb" is that of the year after the fishing.
Measure = Literal["f", "catch", "landings", "ssb"]

_F_TOLERANCE = 1e-11


@dataclass(frozen=True)
class Outlook:
    """A stock at the start of a year, and what is assumed of that year and the later ones."""

    numbers: Array  # [cell, 1, iteration]; the first age is set from `recruits`
    schedules: Sequence[Schedule]  # by year
    recruits: Array  # [year, 1, iteration]

    @property
    def years(self) -> int:
        """The number of years for which there are assumptions."""
        return len(self.schedules)

    def schedule_in(self, year: int) -> Schedule:
        """Return the biology and selectivity of a year, counted from 0."""
        return self.schedules[year]

    def recruiter(self, year: int) -> Recruiter:
        """Return a function that gives a year's assumed recruits, whatever the SSB."""
        return lambda _ssb: self.recruits[year]

    def fished(self, fbar: Array | float, years: int = 2) -> list[engine.Year]:
        """Project the first years, all at one Fbar, which is a number or one for each iteration."""
        first_years = Outlook(self.numbers, self.schedules[:years], self.recruits)
        # The recruits are given, so any past SSB will do.
        population = Population(self.numbers.copy(), past_ssb=[np.zeros(1)])
        control = engine.at_yearly(lambda _year: np.reshape(fbar, (1, -1)))
        return list(engine.run(population, first_years, control))

    def after(self, first_year: engine.Year) -> "Outlook":
        """Return the outlook a year later, given how the first year went."""
        numbers = aged(first_year.numbers, first_year.fishing.survival, self.schedules[0])
        return Outlook(numbers, self.schedules[1:], self.recruits[1:])

    def measured(self, measure: Measure, fbar: Array | float) -> Array:
        """Return the first year's F, catch or landings at an Fbar, or the next year's SSB."""
        if measure == "f":
            return np.reshape(fbar, (1, -1))
        if measure == "ssb":
            return self.fished(fbar, years=2)[1].ssb
        (year,) = self.fished(fbar, years=1)
        return year.catch if measure == "catch" else year.landings

    def _f_at_zero_of(self, gap: Callable[[Array], Array], highest_f: float = HIGHEST_F) -> Array:
        no_fishing = np.zeros(self.numbers.shape[1:])
        return find_root(gap, no_fishing, np.array(highest_f), _F_TOLERANCE)

    def f_for(self, measure: Measure, amount: float) -> Array:
        """Find the Fbar at which a measure has this amount; NaN where no F up to 10 gives it."""
        if measure == "f":
            return np.full(self.numbers.shape[1:], amount)
        return self._f_at_zero_of(lambda fbar: self.measured(measure, fbar) - amount)

    def f_leaving(self, ssb: float, highest_f: float) -> float:
        """Return `highest_f`, lowered if need be to leave this SSB in the year after.

        The result is 0 if even a closure leaves less. The outlook must have one iteration.
        """
        if self.measured("ssb", highest_f).item() < ssb:
            fbar = self.f_for("ssb", ssb).item()
            return 0.0 if math.isnan(fbar) else fbar
        return highest_f

    def f_by_rule(self, rule: HarvestRule, last_catch: float) -> float:
        """Return the Fbar that a rule advises, after its escapement and its limit on change.

        Where fishing comes before spawning, the rule sees the SSB that its own F leaves. A
        `last_catch` of NaN sets no limit. The outlook must have one iteration.
        """

        def excess_over_advice(fbar: Array) -> Array:
            (year,) = self.fished(fbar, years=1)
            return fbar - rule.advised_f(year.ssb)

        fbar = self._f_at_zero_of(excess_over_advice, highest_f=float(rule.f)).item()
        fbar = self.f_leaving(float(rule.escapement), highest_f=fbar)
        (year,) = self.fished(fbar, years=1)
        catch = rule.limit_change(year.catch, last_catch=np.array(last_catch), ssb=year.ssb).item()
        if catch == year.catch.item():
            return fbar
        return self.f_for("catch", catch).item()
