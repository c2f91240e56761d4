"""A quicker way through the years of a projection whose F and biology never change.

Recruits have no say in later recruitment until they have matured and their own offspring have
recruited. So the recruits of all the years in that *stride* can be worked out at once. All else in
those years is linear in the numbers of fish, and one matrix product takes the stock through them.
`engine` supplies the matrix, so the results are its own, to rounding.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from refpts_cli.equilibrium.fishing import Fishing
from refpts_cli.equilibrium.schedule import Schedule
from refpts_cli.numerics.arrays import Array
from refpts_cli.projection import engine
from refpts_cli.projection.population import Population, total
from refpts_cli.projection.random_future import RandomFuture
from refpts_cli.projection.recruit_draws import DrawnRecruits

# With more cells than this for each year of a stride, the matrix is slower than a year at a time.
_MOST_CELLS_PER_YEAR = 12


class Stride(NamedTuple):
    """Some consecutive years. The arrays are [year, case, iteration], and are soon overwritten."""

    first_year: int  # counted from 0
    ssb: Array  # tonnes
    landings: Array  # tonnes
    recruits: Array  # thousands


def stride_length(schedule: Schedule) -> int:
    """Return the years from recruitment to the recruitment of the first offspring."""
    is_mature = schedule.mature_weight.reshape(schedule.cells // schedule.groups, -1).any(axis=1)
    immature_ages = int(is_mature.argmax())
    return immature_ages + schedule.lag


def suits(schedule: Schedule) -> bool:
    """Return whether a projection under this schedule can go by strides, and gains by it."""
    if schedule.is_fbar_by_numbers:  # F at age then depends on the numbers.
        return False
    return schedule.cells <= _MOST_CELLS_PER_YEAR * stride_length(schedule)


def run(
    equilibrium: Population, future: RandomFuture, fishing: Fishing, first_kept_year: int
) -> Iterator[Stride]:
    """Project a population that is at equilibrium under this fishing, and yield its last years."""
    schedule = fishing.schedule
    length = stride_length(schedule)
    matrix = _stride_matrix(fishing, length)
    _, effect_count, kind_count = matrix.shape
    # A state is [row, case, iteration]. Its first rows are a stride's recruits, which with the
    # older fish are what the matrix multiplies. All the later rows hold the last product.
    older_fish = slice(length, kind_count)
    parents = slice(kind_count, kind_count + length)
    ssb = slice(parents.stop, parents.stop + length)
    landings = slice(ssb.stop, None)
    shape = length + effect_count, *equilibrium.numbers.shape[1:]
    state, next_state = np.zeros((2, *shape), matrix.dtype)
    state[older_fish] = equilibrium.numbers[schedule.groups :]
    state[parents] = total(equilibrium.numbers, fishing.spawning)

    for first in range(0, future.years, length):
        years = slice(first, first + length)
        count = min(length, future.years - first)
        state[:count] = future.recruiter(years)(state[parents][:count])
        is_kept = years.stop > first_kept_year
        # Until a year is kept, its SSB and landings need not be worked out.
        effects = next_state[older_fish.start : None if is_kept else parents.stop]
        fish = state[: older_fish.stop]
        np.matmul(matrix[:, : len(effects)], fish.swapaxes(0, 1), out=effects.swapaxes(0, 1))
        if is_kept:
            kept = slice(max(first_kept_year - first, 0), count)
            yield Stride(
                first + kept.start,
                ssb=next_state[ssb][kept],
                landings=next_state[landings][kept],
                recruits=state[kept],
            )
        state, next_state = next_state, state


def _stride_matrix(fishing: Fishing, length: int) -> Array:
    """Return the effect of one fish of each kind on a stride, as [case, effect, kind of fish].

    The kinds are a recruit in each year, and then a fish in each older cell at the start. The
    effects are on the numbers in those cells at the end, on the SSB that spawns each of the next
    stride's recruits, and on each year's SSB and landings. Some of those parents spawn after the
    stride's end, but before the next stride's recruits have matured.
    """
    schedule = fishing.schedule
    groups = schedule.groups
    kind_count = length + schedule.cells - groups
    one_of_each = np.eye(kind_count, dtype=fishing.survival.dtype)[:, None]  # [kind, 1, kind]
    numbers = np.zeros((schedule.cells, len(fishing.fbar), kind_count), one_of_each.dtype)
    numbers[groups:] = one_of_each[length:]
    parent_years = slice(length - schedule.lag, 2 * length - schedule.lag)
    recruits = np.zeros((max(parent_years.stop, length + 1), 1, kind_count), one_of_each.dtype)
    recruits[:length] = one_of_each[:length]

    # The recruits are given, so their parents' SSB is of no account.
    population = Population(numbers, past_ssb=[np.zeros(1)])
    future = DrawnRecruits(schedule, recruits)
    years = list(engine.run(population, future, engine.at_constant(fishing)))
    effects = [
        years[length].numbers[groups:],
        np.array([year.ssb for year in years[parent_years]]),
        np.array([year.ssb for year in years[:length]]),
        np.array([year.landings for year in years[:length]]),
    ]
    return np.ascontiguousarray(np.concatenate(effects).swapaxes(0, 1))
