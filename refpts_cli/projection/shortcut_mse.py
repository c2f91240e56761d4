"""The shortcut management strategy evaluation of Winker et al., section 4.3."""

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
from refpts_cli.projection.population import REAL, Population, aged, iteration_blocks, recruits_in, total, with_recruits
from refpts_cli.projection.random_future import RandomFuture, autocorrelated
from refpts_cli.settings.stock_keys import Simulate

HIGHEST_FBAR = 3.0
_RECENT_YEARS = 3
_TINY = REAL(1e-20)


class HarvestRule(NamedTuple):
    """Numbers; or, for many rules at once, columns [rule, 1]."""

    f: float | Array
    trigger: float | Array = 0.0
    stop: float | Array = 0.0
    max_change: float | Array = np.inf
    free_below_trigger: float | Array = 0.0
    escapement: float | Array = 0.0

    def advised_f(self, ssb: Array) -> Array:
        share = (ssb - self.stop) / np.maximum(self.trigger - self.stop, _TINY)
        return self.f * np.minimum(np.maximum(share, 0), 1)

    def steadied(self, catch: Array, last_catch: Array, ssb: Array) -> Array:
        """A closure, and the reopening after it, are exempt from the limit on change."""
        if np.isinf(self.max_change).all():
            return catch
        held = np.isfinite(self.max_change) & (catch > 0) & (last_catch > 0)
        held &= (ssb >= self.trigger) | (self.free_below_trigger == 0)
        change = np.where(held, self.max_change, 0) * last_catch
        return np.where(held, np.clip(catch, last_catch - change, last_catch + change), catch)


class Trajectories(NamedTuple):
    """Each is [year, rule, iteration], for the last years of a projection."""

    ssb: Array
    landings: Array
    catch: Array
    fbar: Array


@dataclass(frozen=True)
class Errors:
    """Multipliers [year, iteration] on the numbers that a rule sees and on the catch that is taken."""

    assessment: Array
    implementation: Array

    @classmethod
    def drawn(cls, options: Simulate, seed: int) -> "Errors":
        def multipliers(purpose: str, sigma: float, rho: float) -> Array:
            shape = options.years, options.iterations
            if not sigma:
                return np.broadcast_to(REAL(1), shape)
            return np.exp(autocorrelated(generator(seed, purpose), shape, sigma, rho) - REAL(sigma**2 / 2))

        return cls(
            multipliers("assessment", options.assessment_cv, options.assessment_autocorrelation),
            multipliers("implementation", options.implementation_cv, 0),
        )


@dataclass(frozen=True)
class Experiment:
    stock: AtAge
    last_year: int  # the position of the assessment's last year
    world: RandomFuture
    errors: Errors

    def run(self, rules: Sequence[HarvestRule], kept_years: int) -> Trajectories:
        columns = HarvestRule(*np.array(rules, REAL).T[:, :, None])
        shape = kept_years, len(rules), self.world.iterations
        result = Trajectories(*(np.empty(shape, REAL) for _ in Trajectories._fields))
        for block in iteration_blocks(self.world.schedule.cells, len(rules), self.world.iterations):
            errors = Errors(self.errors.assessment[:, block], self.errors.implementation[:, block])
            with np.errstate(over="ignore", under="ignore"):
                part = replace(self, world=self.world.part(block), errors=errors)
                part._run(columns, Trajectories(*(x[..., block] for x in result)))
        return result

    def at_constant_f(self, fbar: float, kept_years: int) -> Array:
        """The landings [year, 1, iteration] when the true F is held, with no rule in between."""
        world = self.world
        population = Population.after(self.stock, self.last_year, world.schedule, (1, world.iterations))
        control = engine.at_constant(Fishing(world.schedule, np.full((1, 1), fbar, REAL)))
        return np.array([year.landings for year in engine.run(population, world, control, kept_years)])

    def _run(self, rule: HarvestRule, result: Trajectories) -> None:
        shape = result.ssb.shape[1:]
        population = Population.after(self.stock, self.last_year, self.world.schedule, shape)
        for at, year in enumerate(engine.run(population, self.world, _Management(self, rule, shape), len(result.ssb))):
            for store, value in zip(result, (year.ssb, year.landings, year.catch, year.fishing.fbar), strict=True):
                store[at] = value


class _Management:
    """Takes each year's quota, and advises the next from an assessment that ends in the year before."""

    def __init__(self, experiment: Experiment, rule: HarvestRule, shape: tuple[int, ...]) -> None:
        stock, last = experiment.stock, experiment.last_year
        known = stock.recruits[: last + 1]
        self.rule, self.errors = rule, experiment.errors
        self.log_recruits: list[Any] = [REAL(np.log(x)) for x in known[known > 0][-_RECENT_YEARS:]]
        # Until the first advice takes effect, fishing goes on at the last F.
        self.fishing = Fishing(experiment.world.schedule, np.full(shape, min(stock.fbar[last], HIGHEST_FBAR), REAL))
        self.intended, self.ssb = self.fishing, np.full(shape, stock.ssb[last], REAL)
        self.quota: Array | None = None

    def __call__(self, year: engine.Opening) -> tuple[Fishing, Array]:
        rule, numbers, seen = self.rule, year.population.numbers, self.errors.assessment[year.number]
        recent, seen_ssb = np.exp(sum(self.log_recruits) / REAL(len(self.log_recruits))), self.ssb * seen
        forecast = _forecast(numbers, self.fishing, recent) * seen
        self._take_quota(year)
        # Blind to this year's catch, an escapement rule would chase its own mistakes in cycles.
        if np.any(rule.escapement):
            forecast = np.where(rule.escapement, _forecast(numbers, self.fishing, recent) * seen, forecast)
        self.intended = Fishing(year.schedule, _escaping(rule, rule.advised_f(seen_ssb), forecast, year.schedule))
        last_catch = _catch(numbers, self.fishing) if self.quota is None else self.quota
        self.quota = rule.steadied(_catch(forecast, self.intended), last_catch, seen_ssb)
        self.log_recruits = [*self.log_recruits, np.log(recruits_in(numbers, year.schedule) + _TINY)][-_RECENT_YEARS:]
        return self.fishing, self.ssb

    def _take_quota(self, year: engine.Opening) -> None:
        self.ssb = year.spawn(self.intended)
        if self.quota is None:
            return
        target, numbers = self.quota * self.errors.implementation[year.number], year.population.numbers
        self.fishing = taking(target, numbers, self.intended)
        if year.schedule.fished_before_spawning:
            self.ssb = year.spawn(self.fishing)
            if year.schedule.lag == 0:  # the recruits, which are fished, have moved with the SSB
                self.fishing = taking(target, numbers, self.fishing)


def _catch(numbers: Array, fishing: Fishing) -> Array:
    return total(numbers, fishing.catch)


def _forecast(numbers: Array, fishing: Fishing, recruits: Array) -> Array:
    """Next year's numbers, if this year's and next year's recruits are as given."""
    schedule = fishing.schedule
    return with_recruits(
        aged(with_recruits(numbers.copy(), recruits, schedule), fishing.survival, schedule), recruits, schedule
    )


@lru_cache(1)
def _lightly(schedule: Schedule) -> Fishing:
    return Fishing(schedule, np.full((1, 1), 1e-4, REAL))


def taking(quota: Array, numbers: Array, guess: Fishing) -> Fishing:
    """The fishing that catches the quota, or as much of it as the highest Fbar does.

    F / catch is nearly a straight line in F, so a secant through it lands within 0.01% in two or three steps.
    """
    schedule, fishing = guess.schedule, guess
    light = _lightly(schedule)
    last_f, last_ratio = light.fbar, light.fbar / (_catch(numbers, light) + _TINY)
    for _ in range(30):
        f, catch = fishing.fbar, _catch(numbers, fishing)
        done = (np.abs(catch - quota) <= 1e-4 * quota) | ((f >= HIGHEST_FBAR) & (catch < quota))
        if done.all():
            break
        ratio = np.where(f > 0, f / (catch + _TINY), last_ratio)
        gap = np.where(np.abs(f - last_f) > 1e-6, f - last_f, np.inf)
        slope = np.maximum((ratio - last_ratio) / gap, 0)
        room = 1 - quota * slope
        solved = np.where(room > 0, quota * (ratio - slope * f) / np.maximum(room, REAL(1e-6)), HIGHEST_FBAR)
        last_f, last_ratio = f, ratio
        fishing = Fishing(schedule, np.where(done, f, np.minimum(np.maximum(solved, 0), HIGHEST_FBAR)))
    return fishing


def _escaping(rule: HarvestRule, fbar: Array, numbers: Array, schedule: Schedule) -> Array:
    """At most `fbar`, and low enough to leave the escapement to spawn in the year after."""
    if not np.any(rule.escapement):
        return fbar

    unfished = Fishing(schedule, np.zeros((1, 1), fbar.dtype))

    def leaves_enough(f: Array) -> Array:
        left = _forecast(numbers, Fishing(schedule, f), recruits_in(numbers, schedule))
        return total(left, unfished.spawning) >= rule.escapement

    low, high = np.zeros_like(fbar), fbar
    for _ in range(14):
        middle = (low + high) / 2
        enough = leaves_enough(middle)
        low, high = np.where(enough, middle, low), np.where(enough, high, middle)
    return np.where(leaves_enough(fbar), fbar, low)
