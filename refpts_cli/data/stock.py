"""A stock as plain arrays, and the two formulas that turn numbers into spawners and catch."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np

from refpts_cli.data.observations import CatchAtAgeData, StateSpaceData
from refpts_cli.errors import RefptsError
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.checksums import digest
from refpts_cli.results.stock_warnings import StockWarning
from refpts_cli.settings.key_tracking import Choices
from refpts_cli.settings.stock_keys import Settings
from refpts_cli.settings.value_types import Window

# A number, a numpy array or a casadi expression; `xp` is the module whose functions fit it.
Number = Any
Relative = Literal["", "spawners", "all"]  # the biomasses that are in no unit of weight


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

    @classmethod
    def empty(cls) -> "Series":
        nothing = np.empty(0)
        return cls(nothing.astype(int), nothing, nothing, nothing, nothing, 0)

    def log_se_of(self, name: str) -> Array:
        return self.log_se.get(name, np.full(len(self.years), np.nan))


# A stock's tables are [year, group, season, age], and those of its fleets [year, fleet, group, season, age].
STOCK_TABLES = ("numbers", "m", "maturity", "stock_weight", "f_before_spawning", "m_before_spawning")
FLEET_TABLES = ("f", "catch_numbers", "catch_weight", "landed_fraction", "landings_weight")


@dataclass(frozen=True)
class Structure:
    """A stock's parts. A group is a sex, an area or a growth pattern. The plain stock has one of each."""

    groups: tuple[str, ...] = ("",)
    fleets: tuple[str, ...] = ("",)
    shares: tuple[float, ...] = (1.0,)  # of the recruits, by group
    birth_seasons: tuple[int, ...] = (0,)  # positions, by group
    spawning_season: int = 0


@dataclass(frozen=True)
class AtAge:
    """An assessment's results, NaN where unknown, in thousands and kilograms. F and M are each season's own amount."""

    years: Array
    ages: Array
    fbar_ages: tuple[int, int]
    plus_group: bool
    numbers: Array  # at the season's start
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
    structure: Structure = Structure()
    recruitment_age: int | None = None  # by default the first age

    @classmethod
    def plain(cls, years: Array, ages: Array, fbar_ages: tuple[int, int], plus_group: bool, **tables: Array) -> "AtAge":
        """From tables [year, age]."""
        shaped: dict[str, Any] = {
            name: table[:, None, None, None] if name in FLEET_TABLES else table[:, None, None]
            for name, table in tables.items()
        }
        return cls(years, ages, fbar_ages, plus_group, **shaped)

    def flat(self, name: str) -> Array:
        """A plain stock's table as [year, age]."""
        return np.reshape(getattr(self, name), (len(self.years), len(self.ages)))

    @property
    def lag(self) -> int:
        return int(self.ages[0]) if self.recruitment_age is None else self.recruitment_age

    @property
    def in_fbar(self) -> Array:
        return (self.ages >= self.fbar_ages[0]) & (self.ages <= self.fbar_ages[1])

    def by_age(self, rates: Array) -> Array:
        """Rates [..., group, season, age] over the whole year, averaged over groups by their shares: [..., age]."""
        return np.einsum("...gsa,g->...a", rates, np.array(self.structure.shares))

    def as_fbar(self, f: Array) -> Array:
        return self.by_age(f)[..., self.in_fbar].mean(axis=-1)

    @cached_property
    def total_f(self) -> Array:
        return self.f.sum(axis=1)

    @cached_property
    def fbar(self) -> Array:
        return self.as_fbar(self.total_f)

    @cached_property
    def starting_numbers(self) -> Array:
        """[year, group, age]: at the year's start, but the first age in its season of birth."""
        numbers, births = self.numbers[:, :, 0].copy(), self.structure.birth_seasons
        numbers[:, :, 0] = self.numbers[:, range(len(births)), births, 0]
        return numbers

    @property
    def recruits(self) -> Array:
        return self.starting_numbers[:, :, 0].sum(axis=1)

    @cached_property
    def ssb(self) -> Array:
        tables = self.numbers, self.total_f, self.m, self.maturity, self.stock_weight
        numbers, f, m, maturity, weight, f_before, m_before = (
            table[:, :, self.structure.spawning_season]
            for table in (*tables, self.f_before_spawning, self.m_before_spawning)
        )
        # A year whose F is unknown still has an SSB if it spawns before any fishing.
        alive = surviving_to_spawn(np.where(f_before == 0, 0, f), m, f_before, m_before)
        return np.where((maturity == 0) | (numbers == 0), 0, numbers * maturity * weight * alive).sum(axis=(1, 2))

    @property
    def catch(self) -> Array:
        """The catch that N and F imply. A blank weight takes the stock's."""
        z = np.maximum(self.total_f + self.m, 1e-300)[:, None]
        caught = self.numbers[:, None] * caught_fraction(self.f, z, np.exp(-z))
        weight = np.where(np.isnan(self.catch_weight), self.stock_weight[:, None], self.catch_weight)
        return np.where((self.f == 0) | (caught == 0), 0, caught * weight).sum(axis=(1, 2, 3, 4))

    def series(self, log_se: dict[str, Array] | None = None) -> Series:
        return Series(self.years, self.ssb, self.recruits, self.fbar, self.catch, self.lag, log_se or {})

    def window(self, window: Window, key: str) -> Array:
        """The positions of the last N years with catch, or of the years [first, last]."""
        if isinstance(window, int):
            fished = self.fbar > 0
            recorded = fished & (np.nansum(self.catch_numbers, axis=(1, 2, 3, 4)) > 0)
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
    schedule: AtAge | None = None  # of one year, which stands for the future
    ahead: dict[int, dict[str, Array]] = field(default_factory=dict)  # tables for the forecast's years, by year
    observations: StateSpaceData | CatchAtAgeData | None = None
    warnings: tuple[StockWarning, ...] = ()
    checksums: dict[str, str] = field(default_factory=dict)  # SHA-256 by file
    choices: Choices = field(default_factory=Choices)

    @property
    def name(self) -> str:
        return self.settings.name

    @property
    def has_ages(self) -> bool:
        return self.at_age is not None or self.observations is not None

    @property
    def relative(self) -> Relative:
        return "" if self.settings.units.biomass != "relative" else "spawners" if self.has_ages else "all"

    @cached_property
    def fingerprint(self) -> str:
        """Of the data as they were understood, however their files spell them."""
        return digest((self.observations or self.at_age or self.series, self.schedule))
