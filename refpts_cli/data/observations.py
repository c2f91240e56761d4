"""The raw data of the two assessment models, and the choices that shape them."""

from dataclasses import dataclass, field, replace
from enum import IntEnum, StrEnum
from typing import Any, Literal

from refpts_cli.numerics.arrays import Array

UNUSED = -1  # the key of an age that has no such parameter
CONSTANT_RECRUITMENT = "geometric-mean"  # the curve whose level may differ between periods

# How a catch fleet's steps in log F correlate between ages.
FCorrelation = Literal["none", "constant", "ar1", "nearly-perfect", "separable"]


class Measure(IntEnum):
    """What an index without ages is proportional to."""

    SSB = 0
    CATCH = 1
    LANDINGS = 2
    FISHABLE = 3  # the mid-year biomass, each age weighted by its share of F
    STOCK = 4
    NUMBERS = 5
    FBAR = 6


class Role(StrEnum):
    """What a fleet of the state-space model observes."""

    CATCH = "catch"  # its own catch at age
    SURVEY = "survey"  # an index, with a catchability and a variance of its own
    TOTAL = "total"  # all catch or landings in tonnes, with the variance of the catches at age
    SUM = "sum"  # the catch at age of several catch fleets together


@dataclass(frozen=True)
class Weights:
    """The numbers w on a fleet's observations. The sd is s / sqrt(w), or sqrt(w) for variances."""

    values: Array  # [year, age], NaN where an observation has none
    are_variances: bool = False


@dataclass(frozen=True)
class Fleet:
    """A catch, or a survey, as the state-space model sees it.

    Keys number the parameters, as in SAM: ages with equal keys share one, and UNUSED has none.
    """

    name: str
    values: Array  # [year, age], NaN where missing; a biomass index stands under the first age
    scheduled: Array  # [year, age], the cells that its table spans, missing or not
    variance_keys: Array  # [age]
    catchability_keys: Array  # [age]
    power_keys: Array  # [age]
    link_keys: Array  # [age], of the link from prediction to variance
    # [age], of the distance to the next age; None if the ages' errors are independent.
    correlation_keys: Array | None = None
    time: float = 0.0  # as a fraction of the year
    plus_age: int | None = None  # the position of the age that sums all older ones
    biomass: bool = False  # whether it is an index without ages
    measure: Measure = Measure.SSB  # of a biomass index
    role: Role = Role.SURVEY
    parts: tuple[int, ...] = ()  # the positions of the catch fleets that a sum adds up
    weights: Weights | None = None
    extra_sd_keys: Array | None = None  # [year, age], of multipliers on the sd
    unstructured_ages: tuple[int, ...] = ()  # the positions of ages whose errors correlate freely

    @property
    def is_correlated(self) -> bool:
        """Whether the fleet has correlations of its own between the errors of its ages."""
        return self.correlation_keys is not None or bool(self.unstructured_ages)


@dataclass(frozen=True)
class BiologyProcess:
    """A table of biology that the model takes as observations of a smooth process."""

    table: str  # stock_weight, catch_weight, maturity or m
    fleet: int  # the position of the catch fleet whose catch weight it is, and otherwise 0
    observed: Array  # [year, age] from the model's first year, NaN where missing
    mean_keys: Array  # [age]
    variance_keys: Array  # [age], of the observations
    joins_last_age: bool  # whether the last age is smoothed over years once more

    @property
    def cells(self) -> Any:
        """The index that picks this process's [year, age] from its table of the biology."""
        return (slice(None), self.fleet) if self.table == "catch_weight" else slice(None)


@dataclass(frozen=True)
class StateSpaceData:
    """The observations and the parameter keys of the state-space model. See `Fleet` for keys."""

    years: Array
    ages: Array
    # By AtAge's names. The catch's tables and f_before_spawning are [year, catch fleet, age], and
    # the others are [year, age].
    biology: dict[str, Array]
    fbar_ages: tuple[int, int]
    plus_group: bool
    fleets: tuple[Fleet, ...]  # the catch fleets, then the surveys, then any sum fleets
    f_keys: Array  # [catch fleet, age], the F state
    f_variance_keys: Array  # [catch fleet, age]
    f_correlations: tuple[FCorrelation, ...]  # by catch fleet
    n_variance_keys: Array  # [age]
    scale_keys: Array  # [year, age], of the catch's scaling
    recruitment_model: str = "random-walk"
    knots: tuple[float, ...] = ()  # of a spline, on log SSB
    # The years that end a period of constant recruitment.
    recruitment_breaks: tuple[float, ...] = ()
    processes: tuple[BiologyProcess, ...] = ()
    fixed: dict[str, float] = field(default_factory=dict)  # parameters, on their natural scales
    # The rows of `biology` for the years after the last, which only a forecast reads.
    later_biology: dict[str, Array] = field(default_factory=dict)
    # For each of the catch's tables that ends before the model does, its last year. The later rows
    # of `biology` only repeat that year, so a forecast does not take them for data.
    repeated_after: dict[str, int] = field(default_factory=dict)

    @property
    def catch_fleets(self) -> tuple[Fleet, ...]:
        """The fleets that have an F."""
        return self.fleets[: len(self.f_keys)]

    def with_m_times(self, factor: float) -> "StateSpaceData":
        """Return the data with all natural mortality multiplied by a factor."""
        processes = tuple(
            replace(process, observed=process.observed * factor)
            if process.table == "m"
            else process
            for process in self.processes
        )
        biology = self.biology | {"m": self.biology["m"] * factor}
        return replace(self, biology=biology, processes=processes)


@dataclass(frozen=True)
class SampledFleet:
    """The landings or a survey, for the catch-at-age model."""

    name: str
    totals: Array  # [year]: tonnes landed, or an index of numbers
    proportions: Array  # [year, age]
    cv: float  # of the totals
    selectivity: str  # the name of its shape
    time: float = 0.0  # as a fraction of the year


@dataclass(frozen=True)
class CatchAtAgeData:
    """The observations of the catch-at-age model."""

    years: Array
    ages: Array
    biology: dict[str, Array]  # [year, age], by AtAge's names
    landings: SampledFleet
    surveys: tuple[SampledFleet, ...] = ()
    # By default the most selected age, so that F is apical.
    fbar_ages: tuple[int, int] | None = None
    plus_group: bool = True

    def with_m_times(self, factor: float) -> "CatchAtAgeData":
        """Return the data with all natural mortality multiplied by a factor."""
        return replace(self, biology=self.biology | {"m": self.biology["m"] * factor})
