"""The shortcut management strategy evaluation of Winker et al. (draft), section 4.3.

In year y the rule sees the SSB of year y - 1. A forecast carries the numbers through y at the F of
y - 1, with the geometric mean of the last three recruitments, and turns the rule's F into a quota
for y + 1. The true stock gives up that quota, at an Fbar of at most 3. No assessment is fitted: the
rule sees the true stock times an error.

Numbers are [cell, rule, iteration], in thousands. SSB and catches are [rule, iteration], in tonnes.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from refpts_cli.data.stock import AtAge
from refpts_cli.equilibrium.schedule import Fishing, Schedule
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.random_streams import generator
from refpts_cli.projection import engine
from refpts_cli.projection.harvest_rule import TINY, HarvestRule
from refpts_cli.projection.population import (
    REAL,
    Population,
    aged,
    iteration_blocks,
    recruits_in,
    total,
    with_recruits,
)
from refpts_cli.projection.random_future import RandomFuture, autocorrelated
from refpts_cli.settings.management_keys import Simulate

HIGHEST_FBAR = 3.0
_RECENT_YEARS = 3  # of recruitment, whose geometric mean the forecast assumes
_QUOTA_TOLERANCE = 1e-4  # relative
_MOST_SECANT_STEPS = 30
_LIGHT_FBAR = 1e-4
_BISECTIONS = 14


class Trajectories(NamedTuple):
    """The true stock in the last years of a projection. Each array is [year, rule, iteration]."""

    ssb: Array
    landings: Array
    catch: Array
    fbar: Array


@dataclass(frozen=True)
class ManagementErrors:
    """The errors of management, as lognormal multipliers [year, iteration] with a mean of 1."""

    assessment: Array  # on the numbers and SSB that a rule sees
    implementation: Array  # on the catch that is taken

    @classmethod
    def drawn(cls, options: Simulate, seed: int) -> "ManagementErrors":
        """Draw each error as exp(e - sigma^2 / 2), where e is an AR(1) series with sd sigma."""
        shape = options.years, options.iterations

        def multipliers(stream: str, *, sigma: float, rho: float) -> Array:
            if not sigma:
                return np.broadcast_to(REAL(1), shape)
            log_errors = autocorrelated(generator(seed, stream), shape, sigma=sigma, rho=rho)
            return np.exp(log_errors - REAL(sigma**2 / 2))

        return cls(
            assessment=multipliers(
                "assessment", sigma=options.assessment_cv, rho=options.assessment_autocorrelation
            ),
            implementation=multipliers("implementation", sigma=options.implementation_cv, rho=0),
        )

    def for_iterations(self, block: slice) -> "ManagementErrors":
        """Return the errors of a block of the iterations."""
        return ManagementErrors(
            assessment=self.assessment[:, block], implementation=self.implementation[:, block]
        )


@dataclass(frozen=True)
class Experiment:
    """An assessed stock, with the random future and the errors under which rules are tested."""

    at_age: AtAge
    last_year: int  # the position of the assessment's last year
    future: RandomFuture
    errors: ManagementErrors

    def run(self, rules: Sequence[HarvestRule], kept_years: int) -> Trajectories:
        """Manage the stock by each rule, on the same draws, and return the last `kept_years`."""
        all_rules = HarvestRule(*np.array(rules, REAL).T[:, :, None])  # each field is [rule, 1]
        shape = kept_years, len(rules), self.future.iterations
        result = Trajectories(*(np.empty(shape, REAL) for _ in Trajectories._fields))
        for block in iteration_blocks(
            self.future.schedule.cells, len(rules), self.future.iterations
        ):
            views = Trajectories(*(values[..., block] for values in result))
            with np.errstate(over="ignore", under="ignore"):
                self._for_iterations(block)._run_into(views, all_rules)
        return result

    def at_constant_f(self, fbar: float, kept_years: int) -> Array:
        """Return the landings [year, 1, iteration] when the true F is held, with no rule."""
        schedule = self.future.schedule
        shape = 1, self.future.iterations
        population = Population.after(self.at_age, self.last_year, schedule, shape)
        control = engine.at_constant(Fishing(schedule, np.full((1, 1), fbar, REAL)))
        years = engine.run(population, self.future, control, kept_years)
        return np.array([year.landings for year in years])

    def _for_iterations(self, block: slice) -> "Experiment":
        return replace(
            self, future=self.future.for_iterations(block), errors=self.errors.for_iterations(block)
        )

    def _run_into(self, result: Trajectories, rule: HarvestRule) -> None:
        kept_years, rule_count, iterations = result.ssb.shape
        shape = rule_count, iterations
        population = Population.after(self.at_age, self.last_year, self.future.schedule, shape)
        management = _Management(self, rule, shape)
        for row, year in enumerate(engine.run(population, self.future, management, kept_years)):
            result.ssb[row] = year.ssb
            result.landings[row] = year.landings
            result.catch[row] = year.catch
            result.fbar[row] = year.fishing.fbar


class _Management:
    """The `engine.Control` that takes each year's quota and advises the next year's.

    The advice rests on an assessment that ends in the year before.
    """

    def __init__(self, experiment: Experiment, rule: HarvestRule, shape: tuple[int, int]) -> None:
        at_age = experiment.at_age
        last_year = experiment.last_year
        self.rule = rule
        self.errors = experiment.errors

        recruits = at_age.recruits[: last_year + 1]
        recent_recruits = recruits[recruits > 0][-_RECENT_YEARS:]
        self.recent_log_recruits: list[Any] = [REAL(np.log(value)) for value in recent_recruits]

        # Until the first advice takes effect, fishing goes on at the last F.
        last_fbar = np.full(shape, min(at_age.fbar[last_year], HIGHEST_FBAR), REAL)
        self.fishing = Fishing(experiment.future.schedule, last_fbar)  # as last realised
        self.advised_fishing = self.fishing
        self.ssb = np.full(shape, at_age.ssb[last_year], REAL)
        self.quota: Array | None = None

    def __call__(self, year: engine.YearStart) -> tuple[Fishing, Array]:
        rule = self.rule
        numbers = year.population.numbers
        assessment_error = self.errors.assessment[year.number]
        log_recruits = self.recent_log_recruits
        assumed_recruits = np.exp(sum(log_recruits) / REAL(len(log_recruits)))

        # Until the quota is taken, `self.ssb` and `self.fishing` are still last year's.
        perceived_ssb = self.ssb * assessment_error
        forecast = _next_numbers(numbers, self.fishing, assumed_recruits) * assessment_error
        self._take_quota(year)
        if np.any(rule.escapement):
            # Blind to this year's catch, an escapement rule would chase its own mistakes in cycles.
            informed = _next_numbers(numbers, self.fishing, assumed_recruits) * assessment_error
            forecast = np.where(rule.escapement, informed, forecast)
        self._advise(year, forecast, perceived_ssb)

        newest = np.log(recruits_in(numbers, year.schedule) + TINY)
        self.recent_log_recruits = [*log_recruits, newest][-_RECENT_YEARS:]
        return self.fishing, self.ssb

    def _take_quota(self, year: engine.YearStart) -> None:
        """Set the year's recruits and SSB, and the fishing that takes its quota, if it has one."""
        self.ssb = year.spawn(self.advised_fishing)
        if self.quota is None:
            return
        numbers = year.population.numbers
        catch = self.quota * self.errors.implementation[year.number]
        self.fishing = fishing_for_quota(catch, numbers, guess=self.advised_fishing)
        if year.schedule.fished_before_spawning:
            self.ssb = year.spawn(self.fishing)
            if year.schedule.lag == 0:  # the recruits, which are fished, have moved with the SSB
                self.fishing = fishing_for_quota(catch, numbers, guess=self.fishing)

    def _advise(self, year: engine.YearStart, forecast: Array, perceived_ssb: Array) -> None:
        """Set next year's F and quota, given the forecast of its numbers."""
        rule = self.rule
        fbar = rule.advised_f(perceived_ssb)
        if np.any(rule.escapement):
            fbar = _f_leaving_escapement(rule.escapement, fbar, forecast, year.schedule)
        self.advised_fishing = Fishing(year.schedule, fbar)

        last_catch = self.quota
        if last_catch is None:
            last_catch = _catch(year.population.numbers, self.fishing)
        advised_catch = _catch(forecast, self.advised_fishing)
        self.quota = rule.limit_change(advised_catch, last_catch=last_catch, ssb=perceived_ssb)


def _catch(numbers: Array, fishing: Fishing) -> Array:
    return total(numbers, fishing.on(numbers).catch)


def _next_numbers(numbers: Array, fishing: Fishing, recruits: Array) -> Array:
    """Return next year's numbers, if both this year and the next have the given recruits."""
    schedule = fishing.schedule
    this_year = with_recruits(numbers.copy(), recruits, schedule)
    survivors = aged(this_year, fishing.on(this_year).survival, schedule)
    return with_recruits(survivors, recruits, schedule)


@lru_cache(1)
def _light_fishing(schedule: Schedule) -> Fishing:
    return Fishing(schedule, np.full((1, 1), _LIGHT_FBAR, REAL))


def fishing_for_quota(quota: Array, numbers: Array, guess: Fishing) -> Fishing:
    """Find the fishing that catches the quota, or as much of it as an Fbar of 3 does.

    The ratio F / catch is nearly a straight line in F. With a secant's slope b through the ratio r
    at the current F, the catch equals the quota Q at Q (r - b F) / (1 - Q b). That lands within
    0.01% in two or three steps. The first secant runs from a very light F to the guess.
    """
    schedule = guess.schedule
    light = _light_fishing(schedule)
    last_fbar = light.fbar
    last_ratio = light.fbar / (_catch(numbers, light) + TINY)
    fishing = guess
    for _ in range(_MOST_SECANT_STEPS):
        fbar = fishing.fbar
        catch = _catch(numbers, fishing)
        is_taken = np.abs(catch - quota) <= _QUOTA_TOLERANCE * quota
        is_out_of_reach = (fbar >= HIGHEST_FBAR) & (catch < quota)
        is_done = is_taken | is_out_of_reach
        if is_done.all():
            break
        ratio = np.where(fbar > 0, fbar / (catch + TINY), last_ratio)
        # Two F values too close to give a slope get a slope of zero.
        f_change = np.where(np.abs(fbar - last_fbar) > 1e-6, fbar - last_fbar, np.inf)
        slope = np.maximum((ratio - last_ratio) / f_change, 0)
        divisor = 1 - quota * slope  # not positive where no F on the secant takes the quota
        solved = quota * (ratio - slope * fbar) / np.maximum(divisor, REAL(1e-6))
        solved = np.where(divisor > 0, solved, HIGHEST_FBAR)
        solved = np.minimum(np.maximum(solved, 0), HIGHEST_FBAR)
        last_fbar, last_ratio = fbar, ratio
        fishing = Fishing(schedule, np.where(is_done, fbar, solved))
    return fishing


def _f_leaving_escapement(
    escapement: float | Array, highest_fbar: Array, numbers: Array, schedule: Schedule
) -> Array:
    """Lower an Fbar, by bisection, until it leaves the escapement to spawn in the year after."""
    unfished = Fishing(schedule, np.zeros((1, 1), highest_fbar.dtype))

    def leaves_enough(fbar: Array) -> Array:
        survivors = _next_numbers(numbers, Fishing(schedule, fbar), recruits_in(numbers, schedule))
        return total(survivors, unfished.spawning) >= escapement

    lower, upper = np.zeros_like(highest_fbar), highest_fbar
    for _ in range(_BISECTIONS):
        middle = (lower + upper) / 2
        is_enough = leaves_enough(middle)
        lower = np.where(is_enough, middle, lower)
        upper = np.where(is_enough, upper, middle)
    return np.where(leaves_enough(highest_fbar), highest_fbar, lower)
