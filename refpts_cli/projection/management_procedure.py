"""A management procedure as four stages: observe, estimate, decide and implement.

Each year the true stock gives up the quota that was advised the year before. It is then observed,
its state is estimated, and the next year's quota is decided.

Numbers are [cell, rule, iteration], in thousands. SSB and catches are [rule, iteration], in tonnes.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from refpts_cli.equilibrium.fishing import Fishing
from refpts_cli.equilibrium.schedule import Schedule
from refpts_cli.numerics.arrays import Array
from refpts_cli.projection import engine
from refpts_cli.projection.harvest_rule import TINY
from refpts_cli.projection.population import REAL, total
from refpts_cli.projection.random_future import autocorrelated

HIGHEST_FBAR = 3.0
_QUOTA_TOLERANCE = 1e-4  # relative
_MOST_SECANT_STEPS = 30
_ALMOST_NO_FBAR = 1e-4


class Advice(NamedTuple):
    """What is decided for a year: a quota, and the fishing that is expected to take it."""

    fishing: Fishing
    quota: Array | None = None  # without one, the stock is fished at the Fbar of `fishing`
    tac: Array | None = None  # the base of next year's limit on change, if that is not the catch


class Procedure(NamedTuple):
    """The stages of a management procedure. Each of the first three feeds the next."""

    observe: Callable[[engine.Year], Any]  # gives data, from the true stock's year
    estimate: Callable[[Any], Any | None]  # gives the perceived stock, or None if that fails
    # Gives advice from the perceived stock and the last quota, or None if that fails.
    decide: Callable[[Any, Array], Advice | None]
    implement: Callable[[engine.YearStart, Advice], tuple[Fishing, Array]]  # gives F and SSB


class Management:
    """The `engine.Control` that takes each year's quota and advises the next year's.

    `settled` holds the advice that was given before the projection, by year number. It includes the
    first year. If an estimate or a decision fails, the last advice is kept.
    """

    def __init__(self, procedure: Procedure, settled: Mapping[int, Advice], years: int) -> None:
        self._procedure = procedure
        self._settled = settled
        self._advice = settled[0]
        self._years = years

    def __call__(self, start: engine.YearStart) -> tuple[Fishing, Array]:
        self._advice = self._settled.get(start.number, self._advice)
        fishing, ssb = self._procedure.implement(start, self._advice)
        if start.number + 1 < self._years:
            self._advise(engine.Year(start.number, start.population.numbers, fishing, ssb))
        return fishing, ssb

    def _advise(self, year: engine.Year) -> None:
        """Observe a year, estimate the stock, and replace the advice with the next year's."""
        perceived = self._procedure.estimate(self._procedure.observe(year))
        if perceived is None:
            return
        last_catch = self._advice.quota if self._advice.tac is None else self._advice.tac
        if last_catch is None:
            last_catch = catch_of(year.numbers, year.fishing)
        self._advice = self._procedure.decide(perceived, last_catch) or self._advice


def error_multipliers(
    rng: np.random.Generator, shape: tuple[int, int], *, sigma: float, rho: float = 0
) -> Array:
    """Draw exp(e - sigma^2 / 2), [year, iteration], where e is an AR(1) series with sd sigma."""
    if not sigma:
        return np.broadcast_to(REAL(1), shape)
    return np.exp(autocorrelated(rng, shape, sigma=sigma, rho=rho) - REAL(sigma**2 / 2))


@dataclass(frozen=True)
class QuotaFishery:
    """The implementing stage: the stock gives up its quota, at an Fbar of at most 3."""

    errors: Array  # [year, iteration], multiply the quota

    def __call__(self, year: engine.YearStart, advice: Advice) -> tuple[Fishing, Array]:
        """Fish the true stock for a year: at the advised F, or at the F that takes the quota."""
        fishing = advice.fishing
        if fishing.schedule is not year.schedule:
            fishing = Fishing(year.schedule, fishing.fbar)
        ssb = year.spawn(fishing)
        if advice.quota is None:
            return fishing, ssb
        numbers = year.population.numbers
        catch = advice.quota * self.errors[year.number]
        fishing = fishing_for_quota(catch, numbers, guess=fishing)
        if year.schedule.fished_before_spawning:
            ssb = year.spawn(fishing)
            if year.schedule.lag == 0:  # the recruits, which are fished, have moved with the SSB
                fishing = fishing_for_quota(catch, numbers, guess=fishing)
        return fishing, ssb


def catch_of(numbers: Array, fishing: Fishing) -> Array:
    """Return the catch in tonnes that a year's fishing takes from its starting numbers."""
    return total(numbers, fishing.on(numbers).catch)


@lru_cache(1)
def _almost_no_fishing(schedule: Schedule) -> Fishing:
    return Fishing(schedule, np.full((1, 1), _ALMOST_NO_FBAR, REAL))


def fishing_for_quota(quota: Array, numbers: Array, guess: Fishing) -> Fishing:
    """Find the fishing that catches the quota, or as much of it as an Fbar of 3 does.

    The ratio F / catch is nearly a straight line in F. With a secant's slope b through the ratio r
    at the current F, the catch equals the quota Q at Q (r - b F) / (1 - Q b). That lands within
    0.01% in two or three steps. The first secant runs from an F near 0 to the guess.
    """
    schedule = guess.schedule
    almost_none = _almost_no_fishing(schedule)
    last_fbar = almost_none.fbar
    last_ratio = almost_none.fbar / (catch_of(numbers, almost_none) + TINY)
    fishing = guess
    for _ in range(_MOST_SECANT_STEPS):
        fbar = fishing.fbar
        catch = catch_of(numbers, fishing)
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
