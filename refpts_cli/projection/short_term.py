"""A forecast year by year, with each year's F fixed or solved for.

Every array ends in the axes [1, iteration]. Catches and SSB are in tonnes. A deterministic
forecast has one iteration, so that its values are their own medians.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from refpts_cli.equilibrium.schedule import Schedule
from refpts_cli.equilibrium.search import HIGHEST_F
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.solvers import find_root, golden_peak
from refpts_cli.projection import engine
from refpts_cli.projection.harvest_rule import HarvestRule
from refpts_cli.projection.population import (
    Population,
    Recruiter,
    aged,
    recruits_in,
    total,
    with_recruits,
)

# What a catch option may fix. "next_ssb" is the SSB of the year after the fishing.
Measure = Literal["f", "catch", "landings", "ssb", "next_ssb"]

_F_TOLERANCE = 1e-11
_F_LADDER = np.concatenate([[0], np.geomspace(0.02, HIGHEST_F, 28)])


class YearAhead(NamedTuple):
    """What is assumed of one year of a forecast."""

    schedule: Schedule
    recruits: Array  # thousands; or with a curve, the multiplier on what it gives
    # Each iteration's Fbar over the median Fbar, where F itself is uncertain.
    f_spread: Array | float = 1.0
    # [cell, 1, iteration]: multiplies the survivors that enter this year from the one before.
    survival_noise: Array | float = 1.0
    # The survivors are worked out under this schedule, if it is not the one that gives the catch.
    survival_schedule: Schedule | None = None
    curve: Recruiter | None = None  # gives the recruits from the SSB of their parents

    def recruiter(self, parents: Array) -> Array:
        """Return the year's recruits, given the SSB of their parents."""
        if self.curve is None:
            return self.recruits
        return self.curve(parents) * self.recruits


@dataclass(frozen=True)
class Outlook:
    """A stock at the start of a year, and what is assumed of that year and the later ones."""

    numbers: Array  # [cell, 1, iteration]; the first age is set from the year's recruits
    years: Sequence[YearAhead]
    past_ssb: tuple[Array, ...] = ()  # as `Population` holds it, if any year has a curve

    def first_year(self, fbar: Array | float) -> engine.Year:
        """Project the first year at an Fbar, which is a number or one for each iteration."""
        year = self.years[0]
        future = engine.SteadyFuture(1, year.schedule, year.recruiter)
        # Where the recruits are given, any past SSB will do.
        past_ssb = list(self.past_ssb) if year.curve else [np.zeros(1)]
        population = Population(self.numbers.copy(), past_ssb)
        control = engine.at_yearly(lambda _year: np.reshape(fbar, (1, -1)) * year.f_spread)
        return next(engine.run(population, future, control))

    def after(self, first_year: engine.Year) -> "Outlook":
        """Return the outlook a year later, given how the first year went."""
        this_year, next_year = self.years[:2]
        fishing = first_year.fishing
        if this_year.survival_schedule is not None:
            fishing = fishing.under(this_year.survival_schedule)
        survivors = aged(first_year.numbers, fishing.survival, this_year.schedule)
        past_ssb = (*self.past_ssb, first_year.ssb)[1:]
        return Outlook(survivors * next_year.survival_noise, self.years[1:], past_ssb)

    def fished(self, fbar: Array | float, years: int = 2) -> list[engine.Year]:
        """Project the first years, all at one Fbar."""
        outlook = self
        projected = [outlook.first_year(fbar)]
        for _ in range(years - 1):
            outlook = outlook.after(projected[-1])
            projected.append(outlook.first_year(fbar))
        return projected

    def fished_like(self, other_years: Sequence[engine.Year]) -> list[engine.Year]:
        """Project the first years under the F at age that another version of the stock met."""
        outlook = self
        projected: list[engine.Year] = []
        for other in other_years:
            if projected:
                outlook = outlook.after(projected[-1])
            year = outlook.years[0]
            recruits = recruits_in(other.numbers, year.schedule) if year.curve else year.recruits
            numbers = with_recruits(outlook.numbers.copy(), recruits, year.schedule)
            ssb = total(numbers, other.fishing.spawning)
            projected.append(engine.Year(other.number, numbers, other.fishing, ssb))
        return projected

    def measured(self, measure: Measure, fbar: Array | float) -> Array:
        """Return a measure in each iteration, when the stock is fished at an Fbar."""
        if measure == "next_ssb":
            return self.fished(fbar, years=2)[1].ssb
        year = self.first_year(fbar)
        if measure == "f":
            return year.fishing.fbar
        if measure == "ssb":
            return year.ssb
        return year.catch if measure == "catch" else landings_within_catch(year)

    def median(self, measure: Measure, fbar: Array | float) -> float:
        """Return the median of a measure over the iterations, at an Fbar."""
        return median_of(self.measured(measure, fbar))

    def _may_have_a_peak(self, measure: Measure) -> bool:
        """Return whether a measure can first rise and then fall with F.

        A catch can if the year has seasons, as fishing early leaves fewer fish for later.
        """
        has_seasons = len(self.years[0].schedule.m) > 1
        return has_seasons and measure in ("catch", "landings")

    def f_for(self, measure: Measure, amount: float) -> float:
        """Find the lowest Fbar at which a measure's median has this amount, or else NaN."""
        if measure == "f":
            return amount
        highest_f = HIGHEST_F
        if self._may_have_a_peak(measure):
            highest_f = self._first_f_reaching(measure, amount)
        return _zero_of(lambda fbar: self.median(measure, fbar) - amount, highest_f)

    def _first_f_reaching(self, measure: Measure, amount: float) -> float:
        for fbar in _F_LADDER:
            if self.median(measure, fbar) >= amount:
                return float(fbar)
        return self.f_nearest(measure, amount)

    def f_nearest(self, measure: Measure, amount: float) -> float:
        """Find the Fbar that comes nearest to an amount that is out of reach."""
        if not self._may_have_a_peak(measure):
            return min(0.0, HIGHEST_F, key=lambda fbar: abs(self.median(measure, fbar) - amount))
        best = int(np.argmax([self.median(measure, fbar) for fbar in _F_LADDER]))
        if best == len(_F_LADDER) - 1:
            return HIGHEST_F
        peak, _ = golden_peak(
            lambda fbar: np.array(self.median(measure, fbar)),
            np.array(_F_LADDER[max(best - 1, 0)]),
            np.array(_F_LADDER[best + 1]),
        )
        return float(peak)

    def f_in_each_iteration(
        self, measure: Measure, amount: Array | float, highest_f: Array | float = HIGHEST_F
    ) -> Array:
        """Find each iteration's lowest Fbar that meets an amount.

        Where none does, it is the F that takes as much of a catch as can be, or 0 for an SSB.
        """
        shape = self.numbers.shape[1:]
        highest_f = np.full(shape, highest_f)
        if self._may_have_a_peak(measure) and (highest_f == HIGHEST_F).all():
            # Stop at the first step of the ladder that reaches the amount, else at the best one.
            taken = np.array([self.measured(measure, fbar) for fbar in _F_LADDER])
            highest_f = _F_LADDER[np.minimum(taken, amount).argmax(axis=0)]
        fbar = find_root(
            lambda fbar: self.measured(measure, fbar) - amount,
            np.zeros(shape),
            highest_f,
            _F_TOLERANCE,
        )
        if measure in ("ssb", "next_ssb"):
            highest_f = np.where(self.measured(measure, 0) < amount, 0, highest_f)
        return np.where(np.isnan(fbar), highest_f, fbar)

    def f_by_rule_in_each_iteration(
        self, rule: HarvestRule, last_catch: Array | float = math.nan
    ) -> Array:
        """Return the Fbar that a rule advises in each iteration, on that iteration's own SSB."""
        fbar = rule.advised_f(self.measured("ssb", 0))
        if rule.trigger and self.years[0].schedule.fished_before_spawning:
            fbar = find_root(
                lambda fbar: fbar - rule.advised_f(self.measured("ssb", fbar)),
                np.zeros_like(fbar),
                np.full_like(fbar, rule.f),
                _F_TOLERANCE,
            )
        if rule.escapement:
            fbar = self.f_in_each_iteration("next_ssb", rule.escapement, highest_f=fbar)
        if rule.limits_change:
            year = self.first_year(fbar)
            catch = rule.limit_change(year.catch, last_catch=np.array(last_catch), ssb=year.ssb)
            fbar = np.where(catch == year.catch, fbar, self.f_in_each_iteration("catch", catch))
        return fbar

    def f_leaving(self, ssb: float, highest_f: float) -> float:
        """Return `highest_f`, lowered if need be to leave this SSB in the year after.

        The result is 0 if even a closure leaves less.
        """
        if self.median("next_ssb", highest_f) < ssb:
            fbar = self.f_for("next_ssb", ssb)
            return 0.0 if math.isnan(fbar) else fbar
        return highest_f

    def f_by_rule(self, rule: HarvestRule, last_catch: float) -> float:
        """Return the Fbar that a rule advises, after its escapement and its limit on change.

        Where fishing comes before spawning, the advice year's SSB depends on that year's F, so the
        two are solved together. A `last_catch` of NaN sets no limit.
        """

        def excess_over_advice(fbar: float) -> float:
            return fbar - rule.advised_f(np.array(self.median("ssb", fbar))).item()

        fbar = _zero_of(excess_over_advice, highest_f=float(rule.f))
        if rule.escapement:
            fbar = self.f_leaving(float(rule.escapement), highest_f=fbar)
        year = self.first_year(fbar)
        unlimited_catch = median_of(year.catch)
        catch = rule.limit_change(
            np.array(unlimited_catch),
            last_catch=np.array(last_catch),
            ssb=np.array(median_of(year.ssb)),
        ).item()
        if catch == unlimited_catch:
            return fbar
        return self.f_for("catch", catch)


# Gives a year's Fbar in each iteration, from the outlook, the year and the last catch.
Policy = Callable[[Outlook, int, Array | float], Array | float]


def projected_under(
    policy: Policy, outlook: Outlook, years: Iterable[int], last_catch: Array | float = math.nan
) -> Iterator[tuple[Outlook, engine.Year]]:
    """Project year after year. Yield the outlook at each year's start, and how that year went."""
    fished = None
    for year in years:
        if fished is not None:
            outlook = outlook.after(fished)
            last_catch = fished.catch
        fished = outlook.first_year(policy(outlook, year, last_catch))
        yield outlook, fished


def landings_within_catch(year: engine.Year) -> Array:
    """Return a year's landings in tonnes, and at most its catch.

    Under SAM's forecast the catch has weights of its own, which may be below the landings'.
    """
    return np.minimum(year.landings, year.catch)


def median_of(values: Array) -> float:
    """Return the median over the iterations."""
    return float(values.item() if values.size == 1 else np.median(values))


def _zero_of(gap: Callable[[float], float], highest_f: float) -> float:
    """Return the F from 0 to `highest_f` at which a function is 0, or NaN if there is none."""
    root = find_root(
        lambda fbar: np.array(gap(float(fbar))), np.array(0.0), np.array(highest_f), _F_TOLERANCE
    )
    return float(root)
