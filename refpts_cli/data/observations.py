"""The raw data of the two assessment models, and the choices that shape them."""

from dataclasses import dataclass
from enum import IntEnum

from refpts_cli.numerics.arrays import Array

UNUSED = -1  # the key of an age that has no such parameter


class Measure(IntEnum):
    """What an index without ages is proportional to."""

    SSB = 0
    CATCH = 1
    LANDINGS = 2
    FISHABLE = 3  # the mid-year biomass, each age weighted by its share of F
    STOCK = 4
    NUMBERS = 5


@dataclass(frozen=True)
class Fleet:
    """The catch, or a survey, as the state-space model sees it.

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


@dataclass(frozen=True)
class StateSpaceData:
    """The observations and the parameter keys of the state-space model. See `Fleet` for keys."""

    years: Array
    ages: Array
    biology: dict[str, Array]  # [year, age], by AtAge's names
    fbar_ages: tuple[int, int]
    plus_group: bool
    fleets: tuple[Fleet, ...]  # the catch first
    f_keys: Array  # [age], the F state
    f_variance_keys: Array  # [age]
    f_correlation: str  # none, constant or ar1
    n_variance_keys: Array  # [age]
    scale_keys: Array  # [year, age], of the catch's scaling
    recruitment_model: str = "random-walk"
    knots: tuple[float, ...] = ()  # of a spline, on log SSB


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
