"""The biology and selectivity that stand for the future, and what a year's fishing does under them.

A cell is an age of a group, with the groups of the first age first. The last two axes of every array here broadcast
against those of an Fbar.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from refpts_cli.data.stock import caught_fraction, surviving_to_spawn
from refpts_cli.numerics.arrays import Array

_T = TypeVar("_T")
_ARRAYS = ("m", "selectivity", "mature_weight", "f_before_spawning", "landed_weight", "catch_weight")


class Fleets(NamedTuple):
    """Each array is [fleet, season, cell, ., .]."""

    names: tuple[str, ...]
    shares: Array  # of the cell's F
    landed_weight: Array
    catch_weight: Array


@dataclass(frozen=True, eq=False)
class Schedule:
    lag: int  # the years from spawning to recruitment
    plus_group: bool
    m: Array  # [season, cell, ., .]; recruits meet neither M nor F before their season of birth
    selectivity: Array  # F over Fbar, likewise
    mature_weight: Array  # [cell, ., .]: the SSB from one fish at the spawning season's start, if it is not fished
    f_before_spawning: Array  # [cell, ., .], within that season
    landed_weight: Array  # [season, cell, ., .]: landings per fish caught
    catch_weight: Array
    shares: tuple[float, ...] = (1.0,)  # of the recruits, by group
    spawning_season: int = 0
    fleets: Fleets | None = None  # if there are several

    @property
    def groups(self) -> int:
        return len(self.shares)

    @property
    def cells(self) -> int:
        return self.m.shape[1]

    @cached_property
    def fished_before_spawning(self) -> bool:
        return self.spawning_season > 0 or bool(self.f_before_spawning.any())

    @cached_property
    def recruits_spawn(self) -> bool:
        """Whether a year's recruits are among their own parents."""
        return self.lag == 0 and bool(self.mature_weight[: self.groups].any())

    def by_group(self, recruits: Array) -> Array:
        """[group, ., .]"""
        return recruits if self.groups == 1 else recruits * np.array(self.shares, self.m.dtype)[:, None, None]

    def counting(self, kind: str) -> "Schedule":
        """The schedule whose yield is the 'landings' or the 'catch'."""
        return replace(self, landed_weight=self.catch_weight) if kind == "catch" else self

    def astype(self, dtype: Any) -> "Schedule":
        arrays: dict[str, Any] = {name: getattr(self, name).astype(dtype) for name in _ARRAYS}
        return replace(self, **arrays)

    @cached_property
    def _varying(self) -> list[str]:
        return [name for name in _ARRAYS if getattr(self, name).shape[-1] > 1]

    def with_only_landings(self) -> "Schedule":
        """Smaller, for projections that never ask for the catch. What is alike in every entry is kept once."""
        arrays: dict[str, Any] = {}
        for name in _ARRAYS:
            if name == "catch_weight" or np.all(getattr(self, name) == getattr(self, name)[..., :1]):
                arrays[name] = getattr(self, name)[..., :1]
        return replace(self, **arrays)

    def take(self, columns: Array) -> "Schedule":
        """The schedule with these entries of its last axis."""
        arrays: dict[str, Any] = {name: getattr(self, name).take(columns, axis=-1) for name in self._varying}
        return replace(self, **arrays, fleets=None)


def _over_seasons(values: Array) -> Array:
    return values[0] if len(values) == 1 else values.sum(axis=0)


class _once(Generic[_T]):
    """As functools.cached_property, without the lock that makes it slow in Python 3.11."""

    def __init__(self, method: Callable[[Any], _T]) -> None:
        self.method = method

    def __get__(self, instance: Any, _: type) -> _T:
        value = instance.__dict__[self.method.__name__] = self.method(instance)
        return value


class Fishing:
    """One year at a given Fbar. Its results are per fish alive at the year's start, [cell, ., .]."""

    def __init__(self, schedule: Schedule, fbar: Array) -> None:
        self.schedule, self.fbar = schedule, fbar

    @_once
    def _rates(self) -> tuple[Array, Array, Array]:
        """Minus F, minus Z, and the share that outlives each season: [season, cell, ., .]."""
        f = self.schedule.selectivity * -self.fbar
        z = f - self.schedule.m
        return f, z, np.exp(z)

    @_once
    def _alive(self) -> Array:
        """At each season's end."""
        alive = self._rates[2]
        return alive if len(alive) == 1 else np.cumprod(alive, axis=0)

    @property
    def survival(self) -> Array:
        return self._alive[-1]

    @_once
    def spawning(self) -> Array:
        schedule, season = self.schedule, self.schedule.spawning_season
        weight = schedule.mature_weight * self._alive[season - 1] if season else schedule.mature_weight
        if not schedule.fished_before_spawning:
            return weight
        return weight * surviving_to_spawn(schedule.selectivity[season] * self.fbar, 0, schedule.f_before_spawning, 0)

    @_once
    def caught(self) -> Array:
        """Numbers, [season, cell, ., .]."""
        caught = caught_fraction(*self._rates)  # the two signs cancel
        if len(caught) > 1:
            caught[1:] *= self._alive[:-1]
        return caught

    @_once
    def landed(self) -> Array:
        return _over_seasons(self.caught * self.schedule.landed_weight)

    @_once
    def catch(self) -> Array:
        return _over_seasons(self.caught * self.schedule.catch_weight)

    def by_fleet(self) -> dict[str, tuple[Array, Array]]:
        """Each fleet's catch and landings."""
        if (fleets := self.schedule.fleets) is None:
            return {}
        return {
            name: (_over_seasons(self.caught * share * catch), _over_seasons(self.caught * share * landed))
            for name, share, landed, catch in zip(*fleets, strict=True)
        }

    @_once
    def survivorship(self) -> Array:
        """The equilibrium numbers from one recruit."""
        groups, shape = self.schedule.groups, self.survival.shape
        survival = self.survival.reshape(-1, groups, *shape[1:])
        alive = np.empty_like(survival)
        alive[0] = 1
        np.multiply.accumulate(survival[:-1], axis=0, out=alive[1:])
        if self.schedule.plus_group:
            alive[-1] /= -np.expm1(_over_seasons(self._rates[1][:, -groups:]))
        return self.schedule.by_group(alive).reshape(shape)

    @property
    def spawners_per_recruit(self) -> Array:
        return (self.survivorship * self.spawning).sum(axis=0)

    @property
    def yield_per_recruit(self) -> Array:
        return (self.survivorship * self.landed).sum(axis=0)
