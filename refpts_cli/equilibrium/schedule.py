"""The biology and selectivity that stand for the future, and what a year's fishing does under them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from refpts_cli.errors import RefptsError
from refpts_cli.numerics import Array, known_mean
from refpts_cli.stock import AtAge, caught_fraction, surviving_to_spawn

BIOLOGY = ("m", "maturity", "stock_weight", "catch_weight", "landings_weight", "f_before_spawning", "m_before_spawning")
_STAND_INS = {"catch_weight": "stock_weight", "landings_weight": "catch_weight"}
_ARRAYS = ("m", "selectivity", "mature_weight", "f_before_spawning", "landed_weight", "catch_weight")


@dataclass(frozen=True)
class Schedule:
    """Arrays are [age, ., .], and the last two axes broadcast against those of an Fbar."""

    first_age: int
    plus_group: bool
    m: Array
    selectivity: Array  # F over Fbar
    mature_weight: Array  # the SSB that one fish gives if it is not fished before spawning
    f_before_spawning: Array
    landed_weight: Array  # landings per fish caught
    catch_weight: Array

    @classmethod
    def of(cls, stock: AtAge, values: dict[str, Array]) -> "Schedule":
        """From arrays named in BIOLOGY, with selectivity and landed_fraction."""
        alive = surviving_to_spawn(0, values["m"], 0, values["m_before_spawning"])
        return cls(
            int(stock.ages[0]),
            stock.plus_group,
            np.maximum(values["m"], 1e-9),
            values["selectivity"],
            values["maturity"] * values["stock_weight"] * alive,
            values["f_before_spawning"],
            values["landed_fraction"] * values["landings_weight"],
            values["catch_weight"],
        )

    def counting(self, kind: str) -> "Schedule":
        """The schedule whose yield is the 'landings' or the 'catch'."""
        return replace(self, landed_weight=self.catch_weight) if kind == "catch" else self

    def astype(self, dtype: Any) -> "Schedule":
        arrays: dict[str, Any] = {name: getattr(self, name).astype(dtype) for name in _ARRAYS}
        return replace(self, **arrays)

    def take(self, columns: Array) -> "Schedule":
        """The schedule with these entries of its last axis."""
        arrays: dict[str, Any] = {name: getattr(self, name).take(columns, axis=2) for name in _ARRAYS}
        return replace(self, **arrays)


class Fishing:
    """One year at a given Fbar. Every array is per fish alive at the year's start, [age, ., .]."""

    def __init__(self, schedule: Schedule, fbar: Array) -> None:
        self.schedule, self.fbar = schedule, fbar
        self.f = schedule.selectivity * fbar
        self.z = self.f + schedule.m
        self.survival = np.exp(-self.z)

    @cached_property
    def spawning(self) -> Array:
        before = self.schedule.f_before_spawning
        weight = self.schedule.mature_weight
        return weight * surviving_to_spawn(self.f, 0, before, 0) if before.any() else weight

    @cached_property
    def caught(self) -> Array:
        return caught_fraction(self.f, self.z, self.survival)

    @cached_property
    def landed(self) -> Array:
        return self.caught * self.schedule.landed_weight

    @cached_property
    def survivorship(self) -> Array:
        alive = np.ones_like(self.survival)
        np.cumprod(self.survival[:-1], axis=0, out=alive[1:])
        if self.schedule.plus_group:
            alive[-1] /= -np.expm1(-self.z[-1])
        return alive

    @property
    def spawners_per_recruit(self) -> Array:
        return (self.survivorship * self.spawning).sum(axis=0)

    @property
    def yield_per_recruit(self) -> Array:
        return (self.survivorship * self.landed).sum(axis=0)


def selectivity_by_year(stock: AtAge) -> Array:
    return stock.f / np.where(stock.fbar > 0, stock.fbar, np.nan)[:, None]


def mean_values(stock: AtAge, biology_years: Array, selectivity_years: Array) -> dict[str, Array]:
    """Age by age over the given positions, skipping missing cells: [age]."""
    values = {name: known_mean(getattr(stock, name)[biology_years]) for name in BIOLOGY}
    values["selectivity"] = known_mean(selectivity_by_year(stock)[selectivity_years])
    values["landed_fraction"] = np.nan_to_num(known_mean(stock.landed_fraction[selectivity_years]), nan=1.0)
    for name, stand_in in _STAND_INS.items():
        values[name] = np.where(np.isnan(values[name]), values[stand_in], values[name])
    for name, by_age in values.items():
        if np.isnan(by_age).any():
            key = "selectivity_years" if name == "selectivity" else "biology_years"
            raise RefptsError(
                f"{name} at age {stock.ages[np.isnan(by_age)][0]} is unknown in every averaging year; "
                f"fill it in, or choose other averaging.{key}"
            )
    return values


def averaged(stock: AtAge, biology_years: Array, selectivity_years: Array) -> Schedule:
    values = mean_values(stock, biology_years, selectivity_years)
    return Schedule.of(stock, {name: by_age[:, None, None] for name, by_age in values.items()})


def combinations(stock: AtAge, biology_years: Array, selectivity_years: Array) -> Schedule:
    """Every pairing of a biology year with a selectivity year, along the last axis. Gaps take the mean."""
    means = mean_values(stock, biology_years, selectivity_years)
    fished = selectivity_years[stock.fbar[selectivity_years] > 0]
    biology, selection = (grid.ravel() for grid in np.meshgrid(biology_years, fished))
    tables = {name: getattr(stock, name)[biology] for name in BIOLOGY}
    tables |= {
        "selectivity": selectivity_by_year(stock)[selection],
        "landed_fraction": stock.landed_fraction[selection],
    }
    return Schedule.of(stock, {name: np.where(np.isnan(x), means[name], x).T[:, None] for name, x in tables.items()})


def filled(table: Array) -> Array:
    """A [year, age] table whose gaps hold that age's mean."""
    return np.where(np.isnan(table), known_mean(table), table)


def unfished_by_year(stock: AtAge) -> Fishing:
    """Each year's own biology without fishing: [age, 1, year]."""
    values = {name: filled(getattr(stock, name)).T[:, None] for name in BIOLOGY}
    nothing = np.zeros_like(values["m"])
    return Fishing(Schedule.of(stock, {**values, "selectivity": nothing, "landed_fraction": nothing}), np.zeros((1, 1)))
