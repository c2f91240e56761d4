"""One year of a population. Numbers are [cell, case, iteration], where a case is an F or a harvest rule."""

from collections.abc import Callable, Iterator

import numpy as np

from refpts_cli.data.stock import AtAge
from refpts_cli.equilibrium.averaging import as_cells
from refpts_cli.equilibrium.schedule import Fishing, Schedule
from refpts_cli.numerics.arrays import Array
from refpts_cli.recruitment.relationship import UNBOUNDED, Relationship

# Stochastic projections run in single precision: three times as fast, and its rounding is far below Monte Carlo error.
REAL = np.float32
_CACHED_CELLS = 60_000  # in one array of the inner loop, so that a year's work stays in the processor's cache
_STORED_CELLS = 20_000_000  # in one array of results, so that memory does not grow with the number of cases

Recruiter = Callable[[Array], Array]


def total(numbers: Array, per_fish: Array) -> Array:
    return np.einsum("a...,a...->...", numbers, per_fish)


def expected_recruits(recruitment: Relationship, ssb: Array) -> Array:
    curve = (ssb.dtype == REAL and recruitment.in_single_precision) or recruitment
    lowest, highest = 1e-12 * float(curve.highest_ssb), UNBOUNDED * float(curve.highest_ssb)
    return curve.recruits(np.minimum(np.maximum(ssb, lowest, dtype=float if curve is recruitment else REAL), highest))


def aged(numbers: Array, survival: Array, schedule: Schedule) -> Array:
    """Next year's numbers, with no recruits yet."""
    older, groups = np.empty(tuple(map(max, numbers.shape, survival.shape)), numbers.dtype), schedule.groups
    older[:groups] = 0
    np.multiply(numbers[:-groups], survival[:-groups], out=older[groups:])
    if schedule.plus_group:
        older[-groups:] += numbers[-groups:] * survival[-groups:]
    return older


def with_recruits(numbers: Array, recruits: Array, schedule: Schedule) -> Array:
    numbers[: schedule.groups] = schedule.by_group(recruits)
    return numbers


def recruits_in(numbers: Array, schedule: Schedule) -> Array:
    return numbers[0] if schedule.groups == 1 else numbers[: schedule.groups].sum(axis=0)


class Population:
    def __init__(self, numbers: Array, past_ssb: list[Array]) -> None:
        """`past_ssb` holds as many years as the lag of recruitment, the oldest first."""
        self.numbers, self.past_ssb = numbers, past_ssb

    @classmethod
    def at_equilibrium(cls, fishing: Fishing, recruits: Array, iterations: int) -> "Population":
        numbers = (fishing.survivorship * recruits).astype(fishing.survival.dtype)
        numbers = np.broadcast_to(numbers, (*numbers.shape[:2], iterations)).copy()
        return cls(numbers, [total(numbers, fishing.spawning)] * fishing.schedule.lag)

    @classmethod
    def after(cls, stock: AtAge, year: int, schedule: Schedule, shape: tuple[int, int]) -> "Population":
        """At the start of the year that follows the assessment's year at this position."""
        dtype, numbers = schedule.m.dtype, survivors_of(stock, year, schedule)
        known = stock.ssb[: year + 1][np.isfinite(stock.ssb[: year + 1])]
        past = [np.full(shape, known[max(len(known) - back, 0)], dtype) for back in range(schedule.lag, 0, -1)]
        return cls(np.broadcast_to(numbers, (len(numbers), *shape)).astype(dtype, order="C"), past)

    def spawn(self, fishing: Fishing, recruiter: Recruiter) -> Array:
        """Sets this year's recruits, and gives this year's SSB."""
        schedule, groups = fishing.schedule, fishing.schedule.groups
        if self.past_ssb:
            return total(with_recruits(self.numbers, recruiter(self.past_ssb[0]), schedule), fishing.spawning)
        ssb = total(self.numbers[groups:], fishing.spawning[groups:])
        if schedule.recruits_spawn:
            ssb = _with_own_recruits(
                ssb, recruits_in(schedule.by_group(fishing.spawning[:groups]), schedule), recruiter
            )
        with_recruits(self.numbers, recruiter(ssb), schedule)
        return ssb

    def age(self, fishing: Fishing, ssb: Array) -> None:
        self.numbers = aged(self.numbers, fishing.survival, fishing.schedule)
        self.past_ssb = [*self.past_ssb, ssb][1:]


def survivors_of(stock: AtAge, year: int, schedule: Schedule) -> Array:
    """[cell, 1, 1], from the last season of the assessment's year at this position."""
    numbers, z = (as_cells(table[year : year + 1])[-1] for table in (stock.numbers, stock.total_f + stock.m))
    return aged(numbers, np.exp(-z), schedule)


def _with_own_recruits(older: Array, per_recruit: Array, recruiter: Recruiter) -> Array:
    """Solves S = older + per_recruit R(S), by secant steps that never turn back."""
    tolerance, before = 100 * np.finfo(older.dtype).eps, older
    ssb = image = older + per_recruit * recruiter(older)
    for _ in range(60):
        last_image, image = image, older + per_recruit * recruiter(ssb)
        if not (np.abs(image - ssb) > tolerance * ssb).any():
            break
        slope = (image - last_image) / np.where(ssb == before, np.inf, ssb - before)
        before, ssb = ssb, np.maximum(ssb + (image - ssb) / (1 - np.minimum(slope, 0.9)), older)
    return image


def last_complete_year(stock: AtAge) -> int | None:
    complete = np.flatnonzero(
        np.isfinite(stock.numbers + stock.total_f + stock.m).all(axis=(1, 2, 3)) & np.isfinite(stock.ssb)
    )
    return int(complete[-1]) if complete.size else None


def iteration_blocks(cells: int, cases: int, iterations: int) -> Iterator[slice]:
    count = -(-iterations // max(_CACHED_CELLS // (cells * cases), 200))
    return (slice(iterations * k // count, iterations * (k + 1) // count) for k in range(count))


def case_blocks(cases: int, years: int, iterations: int) -> Iterator[slice]:
    size = min(max(_STORED_CELLS // (years * iterations), 1), 16)
    count = -(-cases // size)
    return (slice(cases * k // count, cases * (k + 1) // count) for k in range(count))
