"""The simulated populations behind the example stocks."""

from dataclasses import dataclass

import numpy as np

from refpts_cli.data.stock import AtAge
from refpts_cli.equilibrium.averaging import mean_schedule
from refpts_cli.equilibrium.fishing import Fishing
from refpts_cli.equilibrium.points import Equilibrium
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.random_streams import generator
from refpts_cli.projection import engine
from refpts_cli.projection.population import Population
from refpts_cli.projection.random_future import Variability, simple_future
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.recruitment.relationship import Relationship
from refpts_cli.recruitment.steepness import from_steepness

_YEARS = np.arange(1986, 2026)
_FBAR_TURNING_POINTS = (0, 15, 26, len(_YEARS) - 1)  # in years from the first
_RECRUITMENT_RHO = 0.2
# Standard deviations on the log scale.
_WEIGHT_STEP_SD = 0.015
_SELECTIVITY_SD = 0.05
_FBAR_SD = 0.08


@dataclass(frozen=True)
class LifeHistory:
    """The true biology and fishing history of a simulated stock."""

    last_age: int
    m: float
    growth: float  # von Bertalanffy's K
    full_weight: float  # kg
    mature_at: float  # the age at 50% maturity
    steepness: float
    r0: float  # thousands
    sigma: float  # the sd of log recruitment
    fbar_ages: tuple[int, int]
    fbar: tuple[float, float, float, float]  # at _FBAR_TURNING_POINTS


# By productivity.
LIFE_HISTORIES = {
    "low": LifeHistory(
        last_age=16,
        m=0.1,
        growth=0.14,
        full_weight=3.0,
        mature_at=8,
        steepness=0.7,
        r0=20_000,
        sigma=0.35,
        fbar_ages=(8, 13),
        fbar=(0.03, 0.2, 0.22, 0.05),
    ),
    "medium": LifeHistory(
        last_age=10,
        m=0.2,
        growth=0.25,
        full_weight=6.0,
        mature_at=3.5,
        steepness=0.75,
        r0=60_000,
        sigma=0.4,
        fbar_ages=(3, 7),
        fbar=(0.1, 0.6, 0.65, 0.17),
    ),
    "high": LifeHistory(
        last_age=6,
        m=0.7,
        growth=0.6,
        full_weight=0.04,
        mature_at=1.3,
        steepness=0.8,
        r0=20_000_000,
        sigma=0.5,
        fbar_ages=(2, 4),
        fbar=(0.2, 1.5, 1.2, 0.55),
    ),
}


def simulated_stock(name: str, survival_sd: float = 0.0) -> AtAge:
    """Simulate a Beverton-Holt stock that is fished down and then allowed to recover.

    `name` is one of LIFE_HISTORIES, and `survival_sd` is the sd of yearly noise on log numbers.
    """
    life = LIFE_HISTORIES[name]
    rng = generator(1, name)
    ages = np.arange(1, life.last_age + 1)
    tables = _biology_and_selectivity(life, ages, rng)
    template = AtAge.plain(_YEARS, ages, life.fbar_ages, plus_group=True, **tables)

    fbar_trend = np.interp(np.arange(len(_YEARS)), _FBAR_TURNING_POINTS, life.fbar)
    fbar = fbar_trend * np.exp(rng.normal(0, _FBAR_SD, len(_YEARS)))
    fishing_by_year = []
    for position, year_fbar in enumerate(fbar):
        this_year = np.array([position])
        schedule = mean_schedule(template, biology_years=this_year, selectivity_years=this_year)
        fishing_by_year.append(Fishing(schedule, np.full((1, 1), year_fbar)))

    numbers = _projected_numbers(life, fishing_by_year, survival_sd, rng)
    f = [(fishing.schedule.selectivity * fishing.fbar).ravel() for fishing in fishing_by_year]
    caught_fractions = [fishing.caught.ravel() for fishing in fishing_by_year]
    tables |= {"numbers": numbers, "f": np.array(f), "catch_numbers": numbers * caught_fractions}
    return AtAge.plain(_YEARS, ages, life.fbar_ages, plus_group=True, **tables)


def _biology_and_selectivity(
    life: LifeHistory, ages: Array, rng: np.random.Generator
) -> dict[str, Array]:
    """Return a stock's tables [year, age], with selectivity as F and placeholders for numbers.

    Weight follows von Bertalanffy's curve at mid-year, times a random walk over the years.
    Maturity and selectivity are logistic, and fish are selected a little before they mature.
    """
    ones = np.ones((len(_YEARS), len(ages)))
    zeros = np.zeros_like(ones)
    weight = ones * life.full_weight * (1 - np.exp(-life.growth * (ages + 0.5))) ** 3
    weight *= np.exp(np.cumsum(rng.normal(0, _WEIGHT_STEP_SD, (len(_YEARS), 1)), axis=0))
    relative_age = ages / life.mature_at
    maturity = ones / (1 + np.exp(-8 * (relative_age - 1)))
    selectivity = ones / (1 + np.exp(-6 * (relative_age - 0.8)))
    selectivity *= np.exp(rng.normal(0, _SELECTIVITY_SD, ones.shape))
    return {
        "numbers": ones,
        "catch_numbers": ones,
        "landed_fraction": ones,
        "stock_weight": weight,
        "catch_weight": weight,
        "landings_weight": weight,
        "f_before_spawning": zeros,
        "m_before_spawning": zeros,
        "f": selectivity,
        "m": life.m * ones,
        "maturity": maturity,
    }


def _projected_numbers(
    life: LifeHistory, fishing_by_year: list[Fishing], survival_sd: float, rng: np.random.Generator
) -> Array:
    """Return numbers [year, age], starting from the equilibrium of the first year's fishing."""
    first_fishing = fishing_by_year[0]
    schedule = first_fishing.schedule
    spr0 = Fishing(schedule, np.zeros((1, 1))).spawners_per_recruit.item()
    parameters = from_steepness("beverton-holt", r0=life.r0, steepness=life.steepness, spr0=spr0)
    curve = Relationship(CURVES["beverton-holt"], parameters, highest_ssb=life.r0 * spr0)
    variability = Variability(sigma=life.sigma, rho=_RECRUITMENT_RHO)
    future = simple_future(
        schedule, curve, variability, years=len(_YEARS), iterations=1, seed=life.last_age
    )
    first_recruits = Equilibrium(schedule, curve).recruits(first_fishing.fbar)
    population = Population.at_equilibrium(first_fishing, first_recruits, iterations=1)

    def control(year: engine.YearStart) -> tuple[Fishing, Array]:
        year.population.numbers *= np.exp(rng.normal(0, survival_sd, year.population.numbers.shape))
        fishing = fishing_by_year[year.number]
        return fishing, year.spawn(fishing)

    return np.array([year.numbers.ravel() for year in engine.run(population, future, control)])
