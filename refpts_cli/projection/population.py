"""One year in the life of a projected population.

Numbers are [cell, case, iteration], in thousands. A cell is an age of a group, with the groups of
the first age first. A case is an F or a harvest rule. SSB is [case, iteration], in tonnes.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from refpts_cli.data.stock import AtAge
from refpts_cli.equilibrium.averaging import as_cells
from refpts_cli.equilibrium.fishing import Fishing
from refpts_cli.equilibrium.schedule import Schedule
from refpts_cli.numerics.arrays import Array
from refpts_cli.recruitment.relationship import UNBOUNDED, Relationship

# Stochastic projections run in single precision. It is three times as fast, and its rounding is
# far below the Monte Carlo error.
REAL = np.float32

# The size of an array in the inner loop at which a year's work stays in the processor's cache.
_CACHED_CELLS = 250_000
_FEWEST_ITERATIONS_AT_ONCE = 200
# The size of an array of results, so that memory does not grow with the number of cases.
_STORED_CELLS = 20_000_000
_MOST_CASES_AT_ONCE = 24

_VANISHING_SSB = 1e-12  # times the highest observed SSB
_MOST_SECANT_STEPS = 60
_STEEPEST_SECANT = 0.9

# Gives recruits [case, iteration] from the SSB of their parents.
Recruiter = Callable[[Array], Array]


def total(numbers: Array, per_fish: Array) -> Array:
    """Return the sum over cells of numbers times an amount per fish, [case, iteration]."""
    return np.einsum("a...,a...->...", numbers, per_fish)


def expected_recruits(recruitment: Relationship, ssb: Array) -> Array:
    """Return a stock-recruit curve's recruits, with SSB kept above zero and below infinity.

    The result is in single precision if the SSB is, and if the curve is safe in it.
    """
    if ssb.dtype == REAL and recruitment.in_single_precision is not None:
        recruitment = recruitment.in_single_precision
    else:
        ssb = ssb.astype(float, copy=False)
    highest_ssb = float(recruitment.highest_ssb)
    return recruitment.recruits(ssb.clip(_VANISHING_SSB * highest_ssb, UNBOUNDED * highest_ssb))


def aged(numbers: Array, survival: Array, schedule: Schedule) -> Array:
    """Return next year's numbers, with no recruits yet.

    N[a + 1] = N[a] survival[a], and a plus group also keeps its own survivors.
    """
    groups = schedule.groups
    cells, *other_axes = map(max, numbers.shape, survival.shape)
    older = np.empty((cells + groups, *other_axes), numbers.dtype)  # with one age beyond the last
    older[:groups] = 0
    np.multiply(numbers, survival, out=older[groups:])
    if schedule.plus_group:
        last_age = older[cells - groups : cells]
        last_age += older[cells:]
    return older[:cells]


def with_recruits(numbers: Array, recruits: Array, schedule: Schedule) -> Array:
    """Share recruits among the groups at the first age of `numbers`, in place, and return it."""
    numbers[: schedule.groups] = schedule.by_group(recruits)
    return numbers


def recruits_in(numbers: Array, schedule: Schedule) -> Array:
    """Return the numbers at the first age, summed over groups: [case, iteration]."""
    if schedule.groups == 1:
        return numbers[0]
    return numbers[: schedule.groups].sum(axis=0)


class Population:
    """The numbers at the start of a year, and the past SSB whose offspring have yet to recruit.

    `past_ssb` holds as many years as the lag of recruitment, the oldest first.
    """

    def __init__(self, numbers: Array, past_ssb: list[Array]) -> None:
        self.numbers = numbers
        self.past_ssb = past_ssb

    @classmethod
    def at_equilibrium(cls, fishing: Fishing, recruits: Array, iterations: int) -> "Population":
        """Return the population that steady fishing and recruitment leave, in every iteration."""
        numbers = (fishing.survivorship * recruits).astype(fishing.survival.dtype)
        numbers = np.broadcast_to(numbers, (*numbers.shape[:2], iterations)).copy()
        ssb = total(numbers, fishing.spawning)
        return cls(numbers, [ssb] * fishing.schedule.lag)

    @classmethod
    def after(
        cls, at_age: AtAge, year: int, schedule: Schedule, shape: tuple[int, int]
    ) -> "Population":
        """Return the population at the start of the year after an assessed one.

        `year` is the assessed year's position, and `shape` is (cases, iterations).
        """
        dtype = schedule.m.dtype
        numbers = survivors_of(at_age, year, schedule)
        numbers = np.broadcast_to(numbers, (len(numbers), *shape)).astype(dtype, order="C")
        past_ssb = [
            np.full(shape, ssb, dtype) for ssb in parents_to_come(at_age, year, schedule.lag)
        ]
        return cls(numbers, past_ssb)

    def spawn(self, fishing: Fishing, recruiter: Recruiter) -> Array:
        """Set this year's recruits, and return this year's SSB."""
        schedule = fishing.schedule
        if self.past_ssb:
            with_recruits(self.numbers, recruiter(self.past_ssb[0]), schedule)
            return total(self.numbers, fishing.spawning)

        # At a lag of 0 the recruits come from this year's SSB, to which they may add themselves.
        groups = schedule.groups
        ssb = total(self.numbers[groups:], fishing.spawning[groups:])
        if schedule.recruits_spawn:
            ssb_per_recruit = recruits_in(schedule.by_group(fishing.spawning[:groups]), schedule)
            ssb = _ssb_with_own_recruits(ssb, ssb_per_recruit, recruiter)
        with_recruits(self.numbers, recruiter(ssb), schedule)
        return ssb

    def age(self, fishing: Fishing, ssb: Array) -> None:
        """Move on to the start of the next year, given this year's fishing and SSB."""
        self.numbers = aged(self.numbers, fishing.survival, fishing.schedule)
        self.past_ssb = [*self.past_ssb, ssb][1:]


def parents_to_come(at_age: AtAge, year: int, lag: int) -> list[float]:
    """Return the SSBs whose offspring recruit after the year at this position, the oldest first.

    Where the lag reaches back before the first known SSB, that SSB stands in.
    """
    ssb = at_age.ssb[: year + 1]
    known_ssb = ssb[np.isfinite(ssb)]
    return [known_ssb[max(len(known_ssb) - years_back, 0)] for years_back in range(lag, 0, -1)]


def survivors_of(at_age: AtAge, year: int, schedule: Schedule) -> Array:
    """Return the numbers [cell, 1, 1] that outlive the assessed year at this position.

    They are N exp(-Z) of its last season, a year older, with no recruits yet.
    """
    numbers = as_cells(at_age.numbers[year : year + 1])[-1]
    z = as_cells((at_age.total_f + at_age.m)[year : year + 1])[-1]
    return aged(numbers, np.exp(-z), schedule)


def _ssb_with_own_recruits(older_ssb: Array, ssb_per_recruit: Array, recruiter: Recruiter) -> Array:
    """Solve S = older_ssb + ssb_per_recruit R(S) for S, by the secant method.

    The secant's slope is kept below 1, so that no step turns back from the right-hand side.
    """
    tolerance = 100 * np.finfo(older_ssb.dtype).eps
    last_ssb = older_ssb
    ssb = older_ssb + ssb_per_recruit * recruiter(older_ssb)
    right_side = ssb
    for _ in range(_MOST_SECANT_STEPS):
        last_right_side = right_side
        right_side = older_ssb + ssb_per_recruit * recruiter(ssb)
        if not (np.abs(right_side - ssb) > tolerance * ssb).any():
            break
        slope = (right_side - last_right_side) / np.where(ssb == last_ssb, np.inf, ssb - last_ssb)
        step = (right_side - ssb) / (1 - np.minimum(slope, _STEEPEST_SECANT))
        last_ssb = ssb
        ssb = np.maximum(ssb + step, older_ssb)
    return right_side


def last_complete_year(at_age: AtAge) -> int | None:
    """Return the position of the last year whose N, F, M and SSB are all known, if any is."""
    has_tables = np.isfinite(at_age.numbers + at_age.total_f + at_age.m).all(axis=(1, 2, 3))
    complete = np.flatnonzero(has_tables & np.isfinite(at_age.ssb))
    return int(complete[-1]) if complete.size else None


def iteration_blocks(cells: int, cases: int, iterations: int) -> Iterator[slice]:
    """Split the iterations into blocks whose numbers fit in the processor's cache."""
    largest = max(_CACHED_CELLS // (cells * cases), _FEWEST_ITERATIONS_AT_ONCE)
    return _even_blocks(iterations, largest)


def case_blocks(cases: int, years: int, iterations: int) -> Iterator[slice]:
    """Split the cases into blocks whose results over so many years take bounded memory."""
    largest = min(max(_STORED_CELLS // (years * iterations), 1), _MOST_CASES_AT_ONCE)
    return _even_blocks(cases, largest)


def _even_blocks(length: int, largest: int) -> Iterator[slice]:
    count = math.ceil(length / largest)
    for block in range(count):
        yield slice(length * block // count, length * (block + 1) // count)
