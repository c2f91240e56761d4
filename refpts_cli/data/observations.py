"""The raw data of the two assessment models, and the choices that shape them."""

from dataclasses import dataclass, field
from enum import IntEnum

from refpts_cli.numerics.arrays import Array

UNUSED = -1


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
    """The catch, or a survey. Keys number the parameters: equal keys share one, and UNUSED has none."""

    name: str
    values: Array  # [year, age], NaN where missing; a biomass index stands under the first age
    scheduled: Array  # [year, age], the cells that its table spans, missing or not
    variance_keys: Array  # [age]
    catchability_keys: Array  # [age]
    power_keys: Array  # [age]
    link_keys: Array  # [age], of the link from prediction to variance
    correlation_keys: Array | None = None  # [age], of the distance to the next age; None if independent
    time: float = 0.0
    plus_age: int | None = None  # the position of the age that sums all older ones
    biomass: bool = False
    measure: Measure = Measure.SSB  # of a biomass index


@dataclass(frozen=True)
class StateSpaceData:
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
class Sampled:
    """The landings or a survey, for the catch-at-age model."""

    name: str
    totals: Array  # [year]: tonnes landed, or an index of numbers
    proportions: Array  # [year, age]
    cv: float
    selectivity: str
    time: float = 0.0


@dataclass(frozen=True)
class CatchAtAgeData:
    years: Array
    ages: Array
    biology: dict[str, Array]  # [year, age], by AtAge's names
    landings: Sampled
    surveys: tuple[Sampled, ...] = field(default=())
    fbar_ages: tuple[int, int] | None = None  # by default the most selected age, so that F is apical
    plus_group: bool = True
