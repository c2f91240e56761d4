"""The biology and selectivity used in equilibria and projections, and a year's fishing under them.

A cell is one age of one group (a sex, an area or a growth pattern). Cells are ordered by age and
then by group. The last two axes of every array here, written `., .`, broadcast against those of
an Fbar. Weights are in kg, and F and M are each season's own amount.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from refpts_cli.data.stock import caught_fraction, surviving_to_spawn
from refpts_cli.numerics.arrays import Array

_Value = TypeVar("_Value")
_ARRAY_FIELDS = (
    "m",
    "selectivity",
    "mature_weight",
    "f_before_spawning",
    "landed_weight",
    "catch_weight",
)


class Fleets(NamedTuple):
    """Each fleet's part in a schedule, as arrays [fleet, season, cell, ., .]."""

    names: tuple[str, ...]
    shares: Array  # of the cell's F
    landed_weight: Array
    catch_weight: Array


@dataclass(frozen=True, eq=False)
class Schedule:
    """A stock's biology and selectivity by cell, which are taken to hold in the future."""

    lag: int  # the years from spawning to recruitment
    plus_group: bool
    # [season, cell, ., .]. Recruits meet neither M nor F before their season of birth.
    m: Array
    selectivity: Array  # [season, cell, ., .]: F over Fbar
    # [cell, ., .]: the SSB from one fish at the spawning season's start, if it is not fished.
    mature_weight: Array
    f_before_spawning: Array  # [cell, ., .]: the fraction of the spawning season's F
    landed_weight: Array  # [season, cell, ., .]: landings per fish caught
    catch_weight: Array  # [season, cell, ., .]
    shares: tuple[float, ...] = (1.0,)  # of the recruits, by group
    spawning_season: int = 0
    fleets: Fleets | None = None  # only if there are several

    @property
    def groups(self) -> int:
        """The number of groups."""
        return len(self.shares)

    @property
    def cells(self) -> int:
        """The number of cells, which is ages times groups."""
        return self.m.shape[1]

    @cached_property
    def fished_before_spawning(self) -> bool:
        """Whether a year's F can change that year's SSB."""
        return self.spawning_season > 0 or bool(self.f_before_spawning.any())

    @cached_property
    def recruits_spawn(self) -> bool:
        """Whether a year's recruits are among their own parents."""
        return self.lag == 0 and bool(self.mature_weight[: self.groups].any())

    def by_group(self, recruits: Array) -> Array:
        """Share recruits out among the groups; the result broadcasts to [group, ., .]."""
        if self.groups == 1:
            return recruits
        return recruits * np.array(self.shares, self.m.dtype)[:, None, None]

    def counting(self, kind: str) -> "Schedule":
        """Return the schedule whose yield is the "landings" or the "catch", as `kind` says."""
        if kind == "catch":
            return replace(self, landed_weight=self.catch_weight)
        return self

    def astype(self, dtype: Any) -> "Schedule":
        """Return the schedule with its arrays in another floating-point type."""
        arrays: dict[str, Any] = {name: getattr(self, name).astype(dtype) for name in _ARRAY_FIELDS}
        return replace(self, **arrays)

    def with_only_landings(self) -> "Schedule":
        """Return a smaller schedule, for projections that never ask for the catch.

        The catch weight keeps only the first entry of its last axis. So does any other array whose
        entries are all alike.
        """
        shrunk: dict[str, Any] = {}
        for name in _ARRAY_FIELDS:
            array = getattr(self, name)
            first_entry = array[..., :1]
            if name == "catch_weight" or np.all(array == first_entry):
                shrunk[name] = first_entry
        return replace(self, **shrunk)

    @cached_property
    def _varying_fields(self) -> list[str]:
        return [name for name in _ARRAY_FIELDS if getattr(self, name).shape[-1] > 1]

    def take(self, columns: Array) -> "Schedule":
        """Return the schedule with only these entries of its last axis, and without its fleets."""
        arrays: dict[str, Any] = {
            name: getattr(self, name).take(columns, axis=-1) for name in self._varying_fields
        }
        return replace(self, **arrays, fleets=None)


def _sum_over_seasons(values: Array) -> Array:
    if len(values) == 1:  # spares a copy
        return values[0]
    return values.sum(axis=0)


class _computed_once(Generic[_Value]):
    """A functools.cached_property without the lock that makes it slow in Python 3.11."""

    def __init__(self, method: Callable[[Any], _Value]) -> None:
        self.method = method

    def __get__(self, instance: Any, _owner: type) -> _Value:
        value = self.method(instance)
        instance.__dict__[self.method.__name__] = value
        return value


class _Mortality(NamedTuple):
    """Mortality within each season, as arrays [season, cell, ., .]."""

    minus_f: Array
    minus_z: Array
    survival: Array  # exp(-Z)


class Fishing:
    """One year of fishing at a given Fbar.

    Results are per fish alive at the year's start, with the axes [cell, ., .], unless they say
    otherwise. In each season F = selectivity * Fbar and Z = F + M.
    """

    def __init__(self, schedule: Schedule, fbar: Array) -> None:
        self.schedule = schedule
        self.fbar = fbar

    @_computed_once
    def _mortality(self) -> _Mortality:
        # Negated once here, which saves a pass over the array in the inner loop.
        minus_f = self.schedule.selectivity * -self.fbar
        minus_z = minus_f - self.schedule.m
        return _Mortality(minus_f, minus_z, np.exp(minus_z))

    @_computed_once
    def _alive_at_season_end(self) -> Array:
        survival = self._mortality.survival
        if len(survival) == 1:
            return survival
        return np.cumprod(survival, axis=0)

    @property
    def survival(self) -> Array:
        """The fraction that outlives the year, exp(-Z) with Z summed over the seasons."""
        return self._alive_at_season_end[-1]

    @_computed_once
    def spawning(self) -> Array:
        """The SSB in kg: maturity * weight * the fraction that is still alive at spawning."""
        schedule = self.schedule
        season = schedule.spawning_season
        ssb = schedule.mature_weight  # it already allows for the season's M before spawning
        if season > 0:
            ssb = ssb * self._alive_at_season_end[season - 1]
        if not schedule.fished_before_spawning:
            return ssb
        f = schedule.selectivity[season] * self.fbar
        return ssb * surviving_to_spawn(f, m=0, f_before=schedule.f_before_spawning, m_before=0)

    @_computed_once
    def caught(self) -> Array:
        """The numbers caught, [season, cell, ., .], by Baranov's equation F / Z * (1 - exp(-Z))."""
        minus_f, minus_z, survival = self._mortality
        caught = caught_fraction(minus_f, minus_z, survival)  # the two signs cancel
        if len(caught) > 1:
            caught[1:] *= self._alive_at_season_end[:-1]
        return caught

    @_computed_once
    def landed(self) -> Array:
        """The year's landings in kg."""
        return _sum_over_seasons(self.caught * self.schedule.landed_weight)

    @_computed_once
    def catch(self) -> Array:
        """The year's catch in kg, discards included."""
        return _sum_over_seasons(self.caught * self.schedule.catch_weight)

    def by_fleet(self) -> dict[str, tuple[Array, Array]]:
        """Return each fleet's catch and landings in kg, or nothing if there is only one fleet."""
        fleets = self.schedule.fleets
        if fleets is None:
            return {}
        yields = {}
        for fleet, name in enumerate(fleets.names):
            caught = self.caught * fleets.shares[fleet]
            catch = _sum_over_seasons(caught * fleets.catch_weight[fleet])
            landings = _sum_over_seasons(caught * fleets.landed_weight[fleet])
            yields[name] = catch, landings
        return yields

    @_computed_once
    def survivorship(self) -> Array:
        """The equilibrium numbers from one recruit.

        l[first age] = 1 and l[a + 1] = l[a] * exp(-Z[a]). A plus group is divided by 1 - exp(-Z).
        Each group then takes its share of the recruit.
        """
        groups = self.schedule.groups
        shape = self.survival.shape
        survival = self.survival.reshape(-1, groups, *shape[1:])  # [age, group, ., .]
        alive = np.empty_like(survival)
        alive[0] = 1
        np.multiply.accumulate(survival[:-1], axis=0, out=alive[1:])
        if self.schedule.plus_group:
            minus_z_of_last_age = _sum_over_seasons(self._mortality.minus_z[:, -groups:])
            alive[-1] /= -np.expm1(minus_z_of_last_age)
        return self.schedule.by_group(alive).reshape(shape)

    @property
    def spawners_per_recruit(self) -> Array:
        """SSB per recruit in kg, [., .]: the sum over cells of survivorship * SSB per fish."""
        return (self.survivorship * self.spawning).sum(axis=0)

    @property
    def yield_per_recruit(self) -> Array:
        """Yield per recruit in kg, [., .]: the sum over cells of survivorship * landings."""
        return (self.survivorship * self.landed).sum(axis=0)
