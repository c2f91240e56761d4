"""A stock as plain arrays, and the formulas that turn numbers into spawners and catch."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from refpts_cli.data.observations import CatchAtAgeData, StateSpaceData
from refpts_cli.data.state_errors import StateErrors
from refpts_cli.errors import RefptsError
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.checksums import digest
from refpts_cli.results.stock_warnings import StockWarning
from refpts_cli.settings.key_tracking import Choices
from refpts_cli.settings.stock_keys import Settings
from refpts_cli.settings.value_types import Window

Number = Any  # a number, a numpy array or a casadi expression
Relative = Literal["", "spawners", "all"]  # which biomasses are in no unit of weight

# The tables of `AtAge` that are [year, group, season, age].
STOCK_TABLES = (
    "numbers",
    "m",
    "maturity",
    "stock_weight",
    "f_before_spawning",
    "m_before_spawning",
)
# The tables of `AtAge` that are [year, fleet, group, season, age].
FLEET_TABLES = ("f", "catch_numbers", "catch_weight", "landed_fraction", "landings_weight")
# The fields that only a forecast reads. The results that a data checksum guards do not use them.
_NOT_IN_FINGERPRINT = (
    "discards_weight",
    "has_fecundity",
    "has_catch_weight",
    "later_biology",
    "repeated_after",
)


def surviving_to_spawn(
    f: Number, m: Number, f_before: Number, m_before: Number, xp: Any = np
) -> Number:
    """Return the share of the starting numbers alive at spawning: exp(-F f_before - M m_before).

    `f_before` and `m_before` are the fractions of F and M that act before spawning. `xp` is the
    module whose functions fit the arguments: numpy or casadi.
    """
    return xp.exp(-f * f_before - m * m_before)


def caught_fraction(f: Number, z: Number, survival: Number) -> Number:
    """Return the share of the starting numbers that is caught, by Baranov's equation.

    It is F / Z * (1 - exp(-Z)). `survival` is exp(-Z), which callers already have.
    """
    return f / z * (1 - survival)


def caught_at_mid_season(f: Array, m: Array) -> Array:
    """Return the share of the starting numbers that is caught, by Pope's equation.

    It is H exp(-M / 2), where the harvest rate at mid-season is H = 1 - exp(-F).
    """
    return -np.expm1(-f) * np.exp(-m / 2)


@dataclass(frozen=True)
class Series:
    """A stock's summary: one value per year, NaN where unknown, in tonnes and thousands."""

    years: Array
    ssb: Array
    recruits: Array  # in the year in which they recruit
    fbar: Array
    catch: Array
    recruitment_age: int
    # The standard errors of the logs of ssb, recruits, fbar or catch, by those names.
    log_se: dict[str, Array] = field(default_factory=dict)

    @classmethod
    def empty(cls) -> "Series":
        """Return a series without years, as a life history has."""
        nothing = np.empty(0)
        return cls(
            years=nothing.astype(int),
            ssb=nothing,
            recruits=nothing,
            fbar=nothing,
            catch=nothing,
            recruitment_age=0,
        )

    def log_se_of(self, name: str) -> Array:
        """Return the standard error of a quantity's log by year, NaN where it is unknown."""
        return self.log_se.get(name, np.full(len(self.years), np.nan))


@dataclass(frozen=True)
class Structure:
    """A stock's parts. A group is a sex, an area or a growth pattern.

    A plain stock has one group, one fleet and one season. Seasons are counted from 0.
    """

    groups: tuple[str, ...] = ("",)
    fleets: tuple[str, ...] = ("",)
    shares: tuple[float, ...] = (1.0,)  # of the recruits, by group
    birth_seasons: tuple[int, ...] = (0,)  # by group
    spawning_season: int = 0
    seasons: tuple[str, ...] = ("",)
    # Each group's labels, such as (("sex", "female"), ("area", "north")).
    group_parts: tuple[tuple[tuple[str, str], ...], ...] = ((),)


@dataclass(frozen=True)
class AtAge:
    """An assessment's results at age, in thousands and kilograms, NaN where unknown.

    STOCK_TABLES and FLEET_TABLES give each table's axes. F and M are each season's own amount, so
    that they add up to the year's.
    """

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
    discards_weight: Array | None = None  # with the axes of FLEET_TABLES, if the data have one
    has_fecundity: bool = False  # `stock_weight` holds a fecundity, and `maturity` is 0 or 1
    has_catch_weight: bool = True  # if not, the stock weight stands in for it
    fbar_weights: Literal["equal", "numbers"] = "equal"
    catch_equation: Literal["baranov", "pope"] = "baranov"

    @classmethod
    def plain(
        cls,
        years: Array,
        ages: Array,
        fbar_ages: tuple[int, int],
        plus_group: bool,
        **tables: Array,
    ) -> "AtAge":
        """Build the data of a stock with one fleet, group and season from tables [year, age]."""
        with_parts: dict[str, Any] = {
            name: table[:, None, None] if name in STOCK_TABLES else table[:, None, None, None]
            for name, table in tables.items()
        }
        return cls(years, ages, fbar_ages, plus_group, **with_parts)

    def first_years(self, count: int) -> "AtAge":
        """Return the data of only the first years."""
        names = ["years", *STOCK_TABLES, *FLEET_TABLES]
        if self.discards_weight is not None:
            names.append("discards_weight")
        return replace(self, **{name: getattr(self, name)[:count] for name in names})

    def without_later_years(self) -> "AtAge":
        """Return the data without any years at the end that have neither numbers nor F."""
        has_numbers = (self.numbers > 0).any(axis=(1, 2, 3))
        is_assessed = np.asarray(has_numbers | (self.total_f > 0).any(axis=(1, 2, 3)))
        if is_assessed[-1] or not is_assessed.any():
            return self
        return self.first_years(int(np.flatnonzero(is_assessed)[-1]) + 1)

    def flat(self, name: str) -> Array:
        """Return a table of a stock with one fleet, group and season as [year, age]."""
        return np.reshape(getattr(self, name), (len(self.years), len(self.ages)))

    @property
    def recruitment_lag(self) -> int:
        """The years from spawning to recruitment."""
        if self.recruitment_age is None:
            return int(self.ages[0])
        return self.recruitment_age

    @property
    def in_fbar(self) -> Array:
        """Whether each age counts in Fbar."""
        first, last = self.fbar_ages
        return (self.ages >= first) & (self.ages <= last)

    def by_age(self, rates: Array) -> Array:
        """Convert rates [..., group, season, age] to yearly rates [..., age].

        The seasons are summed, and the groups are averaged by their shares of the recruits.
        """
        return np.einsum("...gsa,g->...a", rates, np.array(self.structure.shares))

    def as_fbar(self, f: Array) -> Array:
        """Convert F [..., group, season, age] to its plain yearly mean over the Fbar ages."""
        return self.by_age(f)[..., self.in_fbar].mean(axis=-1)

    @cached_property
    def total_f(self) -> Array:
        """F summed over the fleets: [year, group, season, age]."""
        return self.f.sum(axis=1)

    def as_fishing_rates(self, f: Array) -> Array:
        """Convert F [., fleet, group, season, age] to what grows in proportion to effort.

        That is F, or under Pope's equations each fleet's share of the harvest rate 1 - exp(-F).
        """
        if self.catch_equation == "baranov":
            return f
        total_f = np.maximum(np.nansum(f, axis=1, keepdims=True), 1e-300)
        return f / total_f * -np.expm1(-total_f)

    @cached_property
    def fishing_rates(self) -> Array:
        """The stock's own F as `as_fishing_rates` gives it."""
        return self.as_fishing_rates(self.f)

    @cached_property
    def fbar(self) -> Array:
        """Fbar by year: the plain mean of F over the Fbar ages, or sum(N F) / sum(N) over them."""
        if self.fbar_weights == "equal" or self.years[0] == 0:  # A life history has no numbers.
            return self.as_fbar(self.total_f)
        numbers = self.starting_numbers[..., self.in_fbar]
        f = self.total_f.sum(axis=2)[..., self.in_fbar]
        with np.errstate(invalid="ignore"):
            return (numbers * f).sum(axis=(1, 2)) / numbers.sum(axis=(1, 2))

    @cached_property
    def starting_numbers(self) -> Array:
        """Numbers [year, group, age] at the year's start, but the first age's at its birth."""
        numbers = self.numbers[:, :, 0].copy()
        for group, birth_season in enumerate(self.structure.birth_seasons):
            numbers[:, group, 0] = self.numbers[:, group, birth_season, 0]
        return numbers

    @property
    def recruits(self) -> Array:
        """Numbers at the first age by year, summed over the groups."""
        return self.starting_numbers[:, :, 0].sum(axis=1)

    @cached_property
    def ssb(self) -> Array:
        """SSB by year, in tonnes.

        It is the sum over groups and ages of N * maturity * weight * survival to spawning, all in
        the spawning season.
        """

        def at_spawning(table: Array) -> Array:
            return table[:, :, self.structure.spawning_season]

        numbers = at_spawning(self.numbers)
        maturity = at_spawning(self.maturity)
        f_before = at_spawning(self.f_before_spawning)
        survival = surviving_to_spawn(
            # A year whose F is unknown still has an SSB if it spawns before any fishing.
            f=np.where(f_before == 0, 0, at_spawning(self.total_f)),
            m=at_spawning(self.m),
            f_before=f_before,
            m_before=at_spawning(self.m_before_spawning),
        )
        biomass = numbers * maturity * at_spawning(self.stock_weight) * survival
        has_no_spawners = (maturity == 0) | (numbers == 0)  # so its other values may be unknown
        return np.where(has_no_spawners, 0, biomass).sum(axis=(1, 2))

    @property
    def catch(self) -> Array:
        """The catch by year that N and F imply, in tonnes: the sum of N F / Z (1 - exp(-Z)) weight.

        Pope's equation takes the place of that one if the stock uses it. A blank catch weight takes
        the stock weight.
        """
        z = np.maximum(self.total_f + self.m, 1e-300)[:, None]
        if self.catch_equation == "pope":
            total_f = np.maximum(self.total_f, 1e-300)[:, None]
            fraction = self.f / total_f * caught_at_mid_season(total_f, self.m[:, None])
        else:
            fraction = caught_fraction(self.f, z, survival=np.exp(-z))
        caught = self.numbers[:, None] * fraction
        is_blank = np.isnan(self.catch_weight)
        weight = np.where(is_blank, self.stock_weight[:, None], self.catch_weight)
        has_no_catch = (self.f == 0) | (caught == 0)  # so its other values may be unknown
        return np.where(has_no_catch, 0, caught * weight).sum(axis=(1, 2, 3, 4))

    def series(self, log_se: dict[str, Array] | None = None) -> Series:
        """Return the yearly summary of these data, with any standard errors of its logs."""
        return Series(
            years=self.years,
            ssb=self.ssb,
            recruits=self.recruits,
            fbar=self.fbar,
            catch=self.catch,
            recruitment_age=self.recruitment_lag,
            log_se=log_se or {},
        )

    def year_positions(self, window: Window, key: str) -> Array:
        """Return the positions of the last N years with catch, or of the years [first, last].

        `key` is the setting that holds the window, for the error.
        """
        if isinstance(window, int):
            return self._fished_positions[-window:]
        first, last = window
        if not self.years[0] <= first <= last <= self.years[-1]:
            raise RefptsError(
                f"{key} is [{first}, {last}]; choose years from {self.years[0]} to {self.years[-1]}"
            )
        return np.arange(first, last + 1) - self.years[0]

    @cached_property
    def _fished_positions(self) -> Array:
        """The positions of the years with F and a catch, or with F if none has a catch."""
        has_f = self.fbar > 0
        if not has_f.any():
            raise RefptsError(
                "no year has an Fbar above 0, so there is no selectivity; check f and fbar_ages"
            )
        has_catch = has_f & (np.nansum(self.catch_numbers, axis=(1, 2, 3, 4)) > 0)
        return np.flatnonzero(has_catch if has_catch.any() else has_f)


@dataclass(frozen=True)
class Stock:
    """A stock file and everything it points to, so that work on it needs no further file."""

    settings: Settings
    path: str = ""
    at_age: AtAge | None = None
    series: Series | None = None
    schedule: AtAge | None = None  # one year of biology and selectivity, for projections
    # The tables that are given for the forecast's years, by year and then by quantity.
    forecast_tables: dict[int, dict[str, Array]] = field(default_factory=dict)
    observations: StateSpaceData | CatchAtAgeData | None = None
    warnings: tuple[StockWarning, ...] = ()
    checksums: dict[str, str] = field(default_factory=dict)  # SHA-256 by file
    choices: Choices = field(default_factory=Choices)
    # The data at age with their rows for years after the assessment's last, if they have any.
    with_later_years: AtAge | None = None
    state_errors: StateErrors | None = None
    # The tables of data.forecast, arranged as `forecast_tables` are.
    own_forecast_tables: dict[int, dict[str, Array]] = field(default_factory=dict)
    longer_series: Series | None = None  # one with recruits from before the data at age
    starting_draws: Array | None = None  # of the last numbers at age, [draw, age]

    @property
    def name(self) -> str:
        """The stock's name."""
        return self.settings.name

    @property
    def has_ages(self) -> bool:
        """Whether the stock has data at age, or observations to estimate them from."""
        return self.at_age is not None or self.observations is not None

    @property
    def relative(self) -> Relative:
        """Which biomasses are in no unit of weight. With data at age, yields are in tonnes."""
        if self.settings.units.biomass != "relative":
            return ""
        return "spawners" if self.has_ages else "all"

    @cached_property
    def fingerprint(self) -> str:
        """A checksum of the data as they were understood, however their files spell them."""
        data: StateSpaceData | CatchAtAgeData | AtAge | Series | None
        if self.observations is not None:
            data = self.observations
        elif self.at_age is not None:
            data = self.with_later_years or self.at_age
        else:
            data = self.series
        return digest((data, self.schedule), without=_NOT_IN_FINGERPRINT)
