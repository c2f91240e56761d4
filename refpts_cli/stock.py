"""A stock as plain arrays, and the two formulas that turn numbers into spawners and catch."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from refpts_cli.choices import Choices
from refpts_cli.errors import RefptsError
from refpts_cli.numerics import Array, digest
from refpts_cli.observations import CatchAtAgeData, StateSpaceData
from refpts_cli.settings import Settings, Window

# A number, a numpy array or a casadi expression; `xp` is the module whose functions fit it.
Number = Any


def surviving_to_spawn(f: Number, m: Number, f_before: Number, m_before: Number, xp: Any = np) -> Number:
    return xp.exp(-f * f_before - m * m_before)


def caught_fraction(f: Number, z: Number, survival: Number) -> Number:
    """Baranov's equation: the share of a year's starting numbers that is caught."""
    return f / z * (1 - survival)


@dataclass(frozen=True)
class Series:
    """One value per year, NaN where unknown. Biomass is in tonnes and recruits are in thousands."""

    years: Array
    ssb: Array
    recruits: Array
    fbar: Array
    catch: Array
    recruitment_age: int
    log_se: dict[str, Array] = field(default_factory=dict)  # of ssb, recruits, fbar or catch

    def log_se_of(self, name: str) -> Array:
        return self.log_se.get(name, np.full(len(self.years), np.nan))


@dataclass(frozen=True)
class AtAge:
    """An assessment's results. Every table is [year, age], NaN where unknown, in thousands and kilograms."""

    years: Array
    ages: Array
    fbar_ages: tuple[int, int]
    plus_group: bool
    numbers: Array
    f: Array
    m: Array
    maturity: Array
    stock_weight: Array
    catch_numbers: Array
    catch_weight: Array
    landed_fraction: Array
    landings_weight: Array
    f_before_spawning: Array
    m_before_spawning: Array

    @property
    def in_fbar(self) -> Array:
        return (self.ages >= self.fbar_ages[0]) & (self.ages <= self.fbar_ages[1])

    @cached_property
    def fbar(self) -> Array:
        return self.f[:, self.in_fbar].mean(axis=1)

    @cached_property
    def ssb(self) -> Array:
        # A year whose F is unknown still has an SSB if it spawns before any fishing.
        f = np.where(self.f_before_spawning == 0, 0, self.f)
        alive = surviving_to_spawn(f, self.m, self.f_before_spawning, self.m_before_spawning)
        return np.where(self.maturity == 0, 0, self.numbers * self.maturity * self.stock_weight * alive).sum(axis=1)

    @property
    def catch(self) -> Array:
        """The catch that N and F imply."""
        z = np.maximum(self.f + self.m, 1e-300)
        caught = self.numbers * caught_fraction(self.f, z, np.exp(-z))
        return np.where(self.f == 0, 0, caught * self.catch_weight).sum(axis=1)

    def series(self, log_se: dict[str, Array] | None = None) -> Series:
        return Series(self.years, self.ssb, self.numbers[:, 0], self.fbar, self.catch, int(self.ages[0]), log_se or {})

    def window(self, window: Window, key: str) -> Array:
        """The positions of the last N years with catch, or of the years [first, last]."""
        if isinstance(window, int):
            fished = self.fbar > 0
            recorded = fished & (np.nansum(self.catch_numbers, axis=1) > 0)
            chosen = np.flatnonzero(recorded if recorded.any() else fished)[-window:]
            if not chosen.size:
                raise RefptsError("no year has an Fbar above 0, so there is no selectivity; check f and fbar_ages")
            return chosen
        first, last = window
        if not self.years[0] <= first <= last <= self.years[-1]:
            raise RefptsError(f"{key} is [{first}, {last}]; choose years from {self.years[0]} to {self.years[-1]}")
        return np.arange(first, last + 1) - self.years[0]


@dataclass(frozen=True)
class Stock:
    """A stock file and everything it points to, so that work on it needs no further file."""

    settings: Settings
    path: str = ""
    at_age: AtAge | None = None
    series: Series | None = None
    observations: StateSpaceData | CatchAtAgeData | None = None
    warnings: tuple[str, ...] = ()
    checksums: dict[str, str] = field(default_factory=dict)  # SHA-256 by file
    choices: Choices = field(default_factory=Choices)

    @property
    def name(self) -> str:
        return self.settings.name

    @property
    def has_ages(self) -> bool:
        return self.at_age is not None or self.observations is not None

    @cached_property
    def fingerprint(self) -> str:
        """Of the data as they were understood, however their files spell them."""
        return digest(self.observations or self.at_age or self.series)
