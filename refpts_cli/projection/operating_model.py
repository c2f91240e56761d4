"""The true stock of a management strategy evaluation: where it starts, and its random future.

Numbers are [cell, rule, iteration], in thousands. SSB and catches are [rule, iteration], in tonnes.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from refpts_cli.data.stock import FLEET_TABLES, STOCK_TABLES, AtAge
from refpts_cli.equilibrium.averaging import as_cells
from refpts_cli.equilibrium.fishing import Fishing
from refpts_cli.equilibrium.schedule import Schedule
from refpts_cli.numerics.arrays import Array
from refpts_cli.projection import engine
from refpts_cli.projection.management_procedure import (
    HIGHEST_FBAR,
    Advice,
    Management,
    Procedure,
    fishing_for_quota,
)
from refpts_cli.projection.population import REAL, Population, aged, total
from refpts_cli.projection.random_future import RandomFuture


class Trajectories(NamedTuple):
    """The true stock in some years of a projection. Each array is [year, rule, iteration]."""

    ssb: Array
    landings: Array
    catch: Array
    fbar: Array

    def in_rows(self, rows: slice | Array) -> "Trajectories":
        """Return only some of the years."""
        return Trajectories(*(values[rows] for values in self))


def kept_year_numbers(years: int, last_years: int, first_years: int) -> Array:
    """Return the numbers of a projection's first years and then of its last. Some may be both."""
    return np.concatenate([np.arange(first_years), np.arange(years - last_years, years)])


class AgreedYear(NamedTuple):
    """A year whose fishing is settled before any rule acts: a forecast's intermediate year."""

    fbar: float
    schedule: Schedule  # the biology and selectivity that the forecast assumes for the year
    catch: float | None = None  # in tonnes; if given, it is taken whatever F that needs
    is_status_quo: bool = False  # if so, Fbar is scaled by each iteration's error in the last F
    tac: float | None = None  # the base of a rule's limit on change, if that is not the catch


@dataclass(frozen=True)
class OperatingModel:
    """An assessed stock with the random draws of its future."""

    at_age: AtAge
    last_year: int  # the position of the assessment's last year
    future: RandomFuture
    # The errors of that year's log N by age and then log F by age, [2 ages, iteration].
    start_errors: Array | None = None
    # Multiplies the survivors that enter each year, [year, cell, 1, iteration].
    survival_noise: Array | None = None
    # By the number of the projected year. The number -1 overrides the F of the assessment's last.
    agreed: Mapping[int, AgreedYear] = field(default_factory=dict)

    def for_iterations(self, block: slice) -> "OperatingModel":
        """Return the model of a block of the iterations."""
        draws: dict[str, Any] = {
            name: getattr(self, name)[..., block]
            for name in ("start_errors", "survival_noise")
            if getattr(self, name) is not None
        }
        return replace(self, future=self.future.for_iterations(block), **draws)

    @cached_property
    def start(self) -> AtAge:
        """The true stock in the assessment's last year, with iterations in the place of years.

        Without `start_errors` it has one entry, which is the assessment's estimate.
        """
        count = 1 if self.start_errors is None else self.future.iterations
        tables: dict[str, Any] = {}
        for name in ("years", *STOCK_TABLES, *FLEET_TABLES):
            table = getattr(self.at_age, name)
            tables[name] = np.broadcast_to(table[self.last_year], (count, *table.shape[1:]))
        if self.start_errors is not None:
            of_numbers, of_f = np.split(np.exp(self.start_errors.T), 2, axis=1)
            tables["numbers"] = tables["numbers"] * of_numbers[:, None, None]
            tables["f"] = tables["f"] * of_f[:, None, None, None]
        return replace(self.at_age, discards_weight=None, **tables)

    def _agreed_fbar(self, year: AgreedYear) -> Array:
        """Return the Fbar of a settled year, [1, iteration]."""
        fbar = np.full((1, self.future.iterations), year.fbar)
        assessed_fbar = self.at_age.fbar[self.last_year]
        if year.is_status_quo and assessed_fbar > 0:
            fbar = fbar * self.start.fbar / assessed_fbar
        return np.minimum(fbar, HIGHEST_FBAR)

    @cached_property
    def _starting_numbers(self) -> Array:
        return as_cells(self.start.starting_numbers[:, :, None])[0]

    @cached_property
    def agreed_start(self) -> Fishing | None:
        """The fishing of the assessment's last year, if a settled catch or F overrides its own."""
        year = self.agreed.get(-1)
        if year is None:
            return None
        fishing = Fishing(year.schedule, self._agreed_fbar(year))
        if year.catch is not None:
            fishing = fishing_for_quota(np.array(year.catch), self._starting_numbers, guess=fishing)
        return fishing.on(self._starting_numbers)

    def last_ssb(self, rules: int) -> Array:
        """Return the SSB of the assessment's last year, [rule, iteration]."""
        ssb = self.start.ssb
        if self.agreed_start is not None:
            ssb = total(self._starting_numbers, self.agreed_start.spawning)
        return np.full((rules, self.future.iterations), ssb, REAL)

    def last_fbar(self, rules: int) -> Array:
        """Return the Fbar of the assessment's last year, [rule, iteration]."""
        fbar = self.start.fbar if self.agreed_start is None else self.agreed_start.fbar
        return np.full((rules, self.future.iterations), np.minimum(fbar, HIGHEST_FBAR), REAL)

    def _population(self, rules: int) -> Population:
        """Return the population that every rule starts from, with any errors in its start."""
        schedule = self.future.schedule
        shape = rules, self.future.iterations
        population = Population.after(self.at_age, self.last_year, schedule, shape)
        if self.agreed_start is not None:
            survivors = aged(self._starting_numbers, self.agreed_start.survival, schedule)
        elif self.start_errors is not None:
            z = as_cells(self.start.total_f + self.start.m)[-1]
            survivors = aged(as_cells(self.start.numbers)[-1], np.exp(-z), schedule)
        else:
            return population
        population.numbers[:] = survivors
        if population.past_ssb:
            population.past_ssb[-1] = self.last_ssb(rules)
        return population

    def _settled_advice(self, rules: int) -> dict[int, Advice]:
        """Return the advice of the settled years. Without any, the first year has the last F."""
        shape = rules, self.future.iterations
        schedule = self.future.schedule
        settled = {0: Advice(Fishing(schedule, self.last_fbar(rules)))}
        for number, year in self.agreed.items():
            settled[number] = Advice(
                Fishing(schedule, np.full(shape, self._agreed_fbar(year), REAL)),
                quota=None if year.catch is None else np.full(shape, year.catch, REAL),
                tac=None if year.tac is None else np.full(shape, year.tac, REAL),
            )
        return settled

    def _years(self, control: engine.Control, rules: int) -> Iterator[engine.Year]:
        """Project the stock, with the survival noise applied at the start of each year."""

        def after_noise(year: engine.YearStart) -> tuple[Fishing, Array]:
            if self.survival_noise is not None:
                year.population.numbers *= self.survival_noise[year.number]
            return control(year)

        return engine.run(self._population(rules), self.future, after_noise)

    def _recorded(self, control: engine.Control, rules: int, kept: Array) -> Trajectories:
        """Run the projection, and keep SSB, landings, catch and F in the years that are wanted."""
        shape = len(kept), rules, self.future.iterations
        result = Trajectories(*(np.empty(shape, REAL) for _ in Trajectories._fields))
        wanted = kept.tolist()
        with np.errstate(over="ignore", under="ignore"):
            for year in self._years(control, rules):
                if year.number in wanted:
                    rows = kept == year.number
                    result.ssb[rows] = year.ssb
                    result.landings[rows] = year.landings
                    result.catch[rows] = year.catch
                    result.fbar[rows] = year.fishing.fbar
        return result

    def managed(
        self, procedure: Procedure, rules: int, kept: Array, first_advice: Advice | None = None
    ) -> Trajectories:
        """Manage the stock by a procedure, and return the years whose numbers are in `kept`.

        `rules` is the number of harvest control rules that the procedure applies side by side.
        The first year takes what is settled for it, or else `first_advice`, or else the last F.
        """
        settled = self._settled_advice(rules)
        if first_advice is not None and 0 not in self.agreed:
            settled[0] = first_advice
        management = Management(procedure, settled, self.future.years)
        return self._recorded(management, rules, kept)

    def at_constant_f(self, fbar: float, kept: Array) -> Trajectories:
        """Return the `kept` years when the true F is held, with no rule."""
        held = np.full((1, 1), fbar, REAL)
        if self.future.schedule_choices is None:
            control = engine.at_constant(Fishing(self.future.schedule, held))
        else:
            control = engine.at_yearly(lambda _year: held)
        return self._recorded(control, 1, kept)


def side_by_side(parts: list[Trajectories], axis: int = -1) -> Trajectories:
    """Join the trajectories of several blocks of iterations, or along axis 1 of several rules."""
    return Trajectories(*(np.concatenate(values, axis) for values in zip(*parts, strict=True)))
