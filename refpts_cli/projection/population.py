"""The population step. Numbers are [age, case, iteration], where a case is an F or a harvest rule."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from refpts_cli.equilibrium.schedule import Fishing, Schedule
from refpts_cli.numerics import Array
from refpts_cli.recruitment.relationship import UNBOUNDED, Relationship
from refpts_cli.stock import AtAge

# Stochastic projections run in single precision: three times as fast, and its rounding is far below Monte Carlo error.
REAL = np.float32
_CACHED_CELLS = 60_000  # in one array of the inner loop, so that a year's work stays in the processor's cache
_STORED_CELLS = 20_000_000  # in one array of results, so that memory does not grow with the number of cases

Recruiter = Callable[[Array], Array]


def total(numbers: Array, per_fish: Array) -> Array:
    return np.einsum("a...,a...->...", numbers, per_fish)


def for_projection(schedule: Schedule, dtype: type = REAL) -> Schedule:
    """Age 0 cannot spawn the year class that it is."""
    spawns = (np.arange(len(schedule.m)) + schedule.first_age > 0)[:, None, None]
    return replace(schedule, mature_weight=schedule.mature_weight * spawns).astype(dtype)


def expected_recruits(recruitment: Relationship, ssb: Array) -> Array:
    bounded = np.minimum(
        np.maximum(ssb, 1e-12 * recruitment.highest_ssb, dtype=float), UNBOUNDED * recruitment.highest_ssb
    )
    return recruitment.recruits(bounded)


def survivors(numbers: Array, fishing: Fishing) -> Array:
    """Next year's numbers, with no recruits yet."""
    older = np.empty(np.broadcast_shapes(numbers.shape, fishing.survival.shape), numbers.dtype)
    older[0] = 0
    np.multiply(numbers[:-1], fishing.survival[:-1], out=older[1:])
    if fishing.schedule.plus_group:
        older[-1] += numbers[-1] * fishing.survival[-1]
    return older


class Population:
    def __init__(self, numbers: Array, past_ssb: list[Array]) -> None:
        """`past_ssb` holds as many years as the age of recruitment, the oldest first."""
        self.numbers, self.past_ssb = numbers, past_ssb

    @classmethod
    def at_equilibrium(cls, fishing: Fishing, recruits: Array, iterations: int) -> "Population":
        numbers = (fishing.survivorship * recruits).astype(fishing.survival.dtype)
        numbers = np.broadcast_to(numbers, (*numbers.shape[:2], iterations)).copy()
        return cls(numbers, [total(numbers, fishing.spawning)] * fishing.schedule.first_age)

    @classmethod
    def after(cls, stock: AtAge, year: int, schedule: Schedule, shape: tuple[int, int]) -> "Population":
        """At the start of the year that follows the assessment's year at this position."""
        dtype = schedule.m.dtype
        as_assessed = replace(schedule, m=stock.m[year, :, None, None], selectivity=stock.f[year, :, None, None])
        numbers = survivors(stock.numbers[year, :, None, None], Fishing(as_assessed, np.ones((1, 1))))
        known = stock.ssb[: year + 1][np.isfinite(stock.ssb[: year + 1])]
        past = [np.full(shape, known[max(len(known) - back, 0)], dtype) for back in range(schedule.first_age, 0, -1)]
        return cls(np.broadcast_to(numbers, (len(numbers), *shape)).astype(dtype, order="C"), past)

    def spawn(self, fishing: Fishing, recruiter: Recruiter) -> Array:
        """Adds this year's recruits, and gives this year's SSB."""
        if self.past_ssb:
            self.numbers[0] = recruiter(self.past_ssb[0])
            return total(self.numbers, fishing.spawning)
        ssb = total(self.numbers, fishing.spawning)
        self.numbers[0] = recruiter(ssb)
        return ssb

    def age(self, fishing: Fishing, ssb: Array) -> None:
        self.numbers = survivors(self.numbers, fishing)
        self.past_ssb = [*self.past_ssb, ssb][1:]


def last_complete_year(stock: AtAge) -> int | None:
    complete = np.flatnonzero(np.isfinite(stock.numbers + stock.f + stock.m).all(axis=1) & np.isfinite(stock.ssb))
    return int(complete[-1]) if complete.size else None


def iteration_blocks(ages: int, cases: int, iterations: int) -> Iterator[slice]:
    count = -(-iterations // max(_CACHED_CELLS // (ages * cases), 200))
    return (slice(iterations * k // count, iterations * (k + 1) // count) for k in range(count))


def case_blocks(cases: int, years: int, iterations: int) -> Iterator[slice]:
    size = min(max(_STORED_CELLS // (years * iterations), 1), 16)
    count = -(-cases // size)
    return (slice(cases * k // count, cases * (k + 1) // count) for k in range(count))
