"""A few years ahead on given recruits, with each year's F fixed or solved for. Every array ends in [1, iteration]."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from refpts_cli.equilibrium.schedule import Schedule
from refpts_cli.equilibrium.search import HIGHEST_F
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.solvers import find_root
from refpts_cli.projection import engine
from refpts_cli.projection.population import Population, Recruiter, aged
from refpts_cli.projection.shortcut_mse import HarvestRule

Measure = Literal["f", "catch", "landings", "ssb"]  # the last is the SSB of the year after


@dataclass(frozen=True)
class Outlook:
    """A stock at the start of a year, and what is assumed of that year and the later ones."""

    numbers: Array  # [cell, 1, iteration]; the first age is set from `recruits`
    schedules: Sequence[Schedule]  # by year
    recruits: Array  # [year, 1, iteration]

    @property
    def years(self) -> int:
        return len(self.schedules)

    def schedule_in(self, year: int) -> Schedule:
        return self.schedules[year]

    def recruiter(self, year: int) -> Recruiter:
        return lambda _: self.recruits[year]

    def fished(self, fbar: Array | float, years: int = 2) -> list[engine.Year]:
        """The first years, all at this F."""
        near = Outlook(self.numbers, self.schedules[:years], self.recruits)
        population = Population(self.numbers.copy(), [np.zeros(1)])  # no SSB bears on these recruits
        return list(engine.run(population, near, engine.at_yearly(lambda _: np.reshape(fbar, (1, -1)))))

    def after(self, year: engine.Year) -> "Outlook":
        """A year on, once the first has gone so."""
        numbers = aged(year.numbers, year.fishing.survival, self.schedules[0])
        return Outlook(numbers, self.schedules[1:], self.recruits[1:])

    def measured(self, measure: Measure, fbar: Array | float) -> Array:
        if measure == "ssb":
            return self.fished(fbar)[1].ssb
        return np.reshape(fbar, (1, -1)) if measure == "f" else getattr(self.fished(fbar, 1)[0], measure)

    def _root(self, gap: Callable[[Array], Array], highest: float = HIGHEST_F) -> Array:
        return find_root(gap, np.zeros(self.numbers.shape[1:]), np.array(highest), 1e-11)

    def f_for(self, measure: Measure, amount: float) -> Array:
        """NaN where no F up to the highest gives that amount."""
        if measure == "f":
            return np.full(self.numbers.shape[1:], amount)
        return self._root(lambda f: self.measured(measure, f) - amount)

    def f_leaving(self, ssb: float, most: float) -> float:
        """At most so much, and no more than leaves this SSB in the year after."""
        if not self.measured("ssb", most).item() < ssb:
            return most
        return float(np.nan_to_num(self.f_for("ssb", ssb).item()))

    def f_by_rule(self, rule: HarvestRule, last_catch: float) -> float:
        """Where fishing comes before spawning, the rule sees the SSB that its own F leaves."""
        f = self._root(lambda f: f - rule.advised_f(self.fished(f, 1)[0].ssb), float(rule.f)).item()
        f = self.f_leaving(float(rule.escapement), f)
        (year,) = self.fished(f, 1)
        catch = rule.steadied(year.catch, np.array(last_catch), year.ssb).item()
        return f if catch == year.catch.item() else self.f_for("catch", catch).item()
