"""Simulated example stocks, and the starter that `init` writes. The folders in stocks/ come from here."""

import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from refpts_cli.assessment.catch_at_age import li_2021_cases
from refpts_cli.data.stock import AtAge
from refpts_cli.equilibrium.averaging import averaged
from refpts_cli.equilibrium.points import Equilibrium
from refpts_cli.equilibrium.schedule import Fishing
from refpts_cli.formats.stock.loader import STOCK_FILE
from refpts_cli.formats.stock.toml_settings import json_schema
from refpts_cli.formats.stock.writer import Folder, at_age_file, stock_folder, table_file
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.random_streams import generator
from refpts_cli.projection import engine
from refpts_cli.projection.population import Population
from refpts_cli.projection.random_future import Variability, simple_world
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.recruitment.relationship import Relationship
from refpts_cli.recruitment.steepness import from_steepness

_YEARS = np.arange(1986, 2026)
_DIGITS = 5
_SCHEMA_FILE = "stock.schema.json"


@dataclass(frozen=True)
class LifeHistory:
    last_age: int
    m: float
    growth: float  # von Bertalanffy's K
    full_weight: float
    mature_at: float
    steepness: float
    r0: float
    sigma: float
    fbar_ages: tuple[int, int]
    fbar: tuple[float, float, float, float]  # in the first year, after 15 and 26 years, and in the last


LIFE_HISTORIES = {
    "low": LifeHistory(16, 0.1, 0.14, 3.0, 8, 0.7, 20_000, 0.35, (8, 13), (0.03, 0.2, 0.22, 0.05)),
    "medium": LifeHistory(10, 0.2, 0.25, 6.0, 3.5, 0.75, 60_000, 0.4, (3, 7), (0.1, 0.6, 0.65, 0.17)),
    "high": LifeHistory(6, 0.7, 0.6, 0.04, 1.3, 0.8, 20_000_000, 0.5, (2, 4), (0.2, 1.5, 1.2, 0.55)),
}


def simulated(name: str, survival_sd: float = 0.0) -> AtAge:
    """A Beverton-Holt stock that is fished down and then allowed to recover."""
    life, rng = LIFE_HISTORIES[name], generator(1, name)
    ages, ones = np.arange(1, life.last_age + 1), np.ones((len(_YEARS), life.last_age))
    weight = ones * life.full_weight * (1 - np.exp(-life.growth * (ages + 0.5))) ** 3
    weight *= np.exp(np.cumsum(rng.normal(0, 0.015, (len(_YEARS), 1)), axis=0))
    ogive = ones / (1 + np.exp(-8 * (ages / life.mature_at - 1)))
    pattern = ones / (1 + np.exp(-6 * (ages / life.mature_at - 0.8))) * np.exp(rng.normal(0, 0.05, ones.shape))
    tables = dict.fromkeys(("numbers", "catch_numbers", "landed_fraction"), ones)
    tables |= dict.fromkeys(("stock_weight", "catch_weight", "landings_weight"), weight)
    tables |= dict.fromkeys(("f_before_spawning", "m_before_spawning"), 0 * ones)
    tables |= {"f": pattern, "m": life.m * ones, "maturity": ogive}
    stock = AtAge.plain(_YEARS, ages, life.fbar_ages, True, **tables)
    fbar = np.interp(np.arange(len(_YEARS)), [0, 15, 26, len(_YEARS) - 1], life.fbar) * np.exp(
        rng.normal(0, 0.08, len(_YEARS))
    )
    schedules = [averaged(stock, year, year) for year in np.arange(len(_YEARS))[:, None]]
    years = [Fishing(schedule, np.full((1, 1), f)) for schedule, f in zip(schedules, fbar, strict=True)]
    spr0 = Fishing(schedules[0], np.zeros((1, 1))).spawners_per_recruit.item()
    curve = Relationship(
        CURVES["beverton-holt"], from_steepness("beverton-holt", life.r0, life.steepness, spr0), life.r0 * spr0
    )
    world = simple_world(schedules[0], curve, Variability(life.sigma, 0.2), len(_YEARS), 1, seed=life.last_age)
    population = Population.at_equilibrium(years[0], Equilibrium(schedules[0], curve).recruits(years[0].fbar), 1)

    def control(year: engine.Opening) -> tuple[Fishing, Array]:
        year.population.numbers *= np.exp(rng.normal(0, survival_sd, year.population.numbers.shape))
        return years[year.number], year.spawn(years[year.number])

    numbers = np.array([year.numbers.ravel() for year in engine.run(population, world, control)])
    f = np.array([(fishing.schedule.selectivity * fishing.fbar).ravel() for fishing in years])
    tables |= {"numbers": numbers, "f": f, "catch_numbers": numbers * [fishing.caught.ravel() for fishing in years]}
    return AtAge.plain(_YEARS, ages, life.fbar_ages, True, **tables)


def _table(stock: AtAge, *names: str) -> bytes:
    return at_age_file(stock.years, stock.ages, {name: stock.flat(name) for name in names}, _DIGITS)


def _folder(name: str, description: str, keys: dict[str, object], files: Folder) -> Folder:
    return stock_folder({"name": f"example-{name}", "description": f"Simulated data: {description}.", **keys}, files)


def _at_age(name: str) -> Folder:
    life = LIFE_HISTORIES[name]
    keys = {"fbar_ages": life.fbar_ages, "data": {"at_age": "at_age.csv"}}
    keys["recruitment"] = {"steepness_prior": {"mean": life.steepness, "logit_sd": 0.5}}
    table = _table(simulated(name), "numbers", "f", "m", "maturity", "stock_weight", "catch_numbers", "catch_weight")
    return _folder(
        name,
        f"a stock of {name} productivity, with a true steepness of {life.steepness}",
        dict(keys),
        {"at_age.csv": table},
    )


def _series() -> Folder:
    series = simulated("medium").series()
    columns = {"year": series.years} | {name: getattr(series, name) for name in ("ssb", "recruits", "fbar", "catch")}
    columns |= dict.fromkeys(("ssb_log_se", "fbar_log_se"), np.geomspace(0.05, 0.15, len(series.years)))
    advice = {"fmsy": 0.2, "blim": 50_000, "bpa": 70_000, "btrigger": 70_000, "bmsy": 160_000}
    keys = {"data": {"series": "series.csv", "recruitment_age": 1}, "advice": advice}
    return _folder(
        "series",
        "only a yearly series, with invented official values",
        dict(keys),
        {"series.csv": table_file(columns, _DIGITS)},
    )


def _state_space() -> Folder:
    stock, rng, surveys = simulated("medium", survival_sd=0.1), generator(1, "observations"), []
    for name, time, first_year, ages in (("spring", 0.2, 5, slice(0, 7)), ("autumn", 0.8, 15, slice(0, 5))):
        index = (stock.flat("numbers") * np.exp(-time * (stock.flat("f") + stock.flat("m"))))[first_year:, ages] / 100
        year, age = (
            labels.ravel() for labels in np.meshgrid(stock.years[first_year:], stock.ages[ages], indexing="ij")
        )
        observed = index.ravel() * np.exp(rng.normal(0, 0.25, index.size))
        surveys.append(
            {
                "survey": np.full(index.size, name),
                "year": year,
                "age": age,
                "index": observed,
                "time": np.full(index.size, time),
            }
        )
    stock = replace(stock, catch_numbers=stock.catch_numbers * np.exp(rng.normal(0, 0.15, stock.f.shape)))
    files = {
        "at_age.csv": _table(stock, "catch_numbers", "m", "maturity", "stock_weight", "catch_weight"),
        "indices.csv": table_file(
            {name: np.concatenate([survey[name] for survey in surveys]) for name in surveys[0]}, _DIGITS
        ),
    }
    assessment = {
        "model": "state-space",
        "at_age": "at_age.csv",
        "indices": "indices.csv",
        "f_correlation": "constant",
        "f_plateau_age": 6,
    }
    keys = {"fbar_ages": stock.fbar_ages, "assessment": assessment, "recruitment": {"model": "beverton-holt"}}
    return _folder("state-space", "catch at age and two surveys", dict(keys), files)


def _catch_at_age() -> Folder:
    case = li_2021_cases.CASES[1]
    data, _, _ = li_2021_cases.simulate(case, seed=1, replicate=0)
    fleets = (data.landings, *data.surveys)
    biology = {name: data.biology[name][0] for name in ("m", "maturity", "stock_weight", "catch_weight")}
    files = {
        "biology.csv": table_file({"age": data.ages} | biology, _DIGITS),
        "totals.csv": table_file({"year": data.years} | {fleet.name: fleet.totals for fleet in fleets}, _DIGITS),
        "age_proportions.csv": at_age_file(
            data.years, data.ages, {fleet.name: fleet.proportions for fleet in fleets}, _DIGITS
        ),
    }
    assessment = {
        "model": "catch-at-age",
        "at_age": "biology.csv",
        "totals": "totals.csv",
        "age_proportions": "age_proportions.csv",
    }
    assessment |= {"landings_cv": data.landings.cv, "survey_cv": data.surveys[0].cv}  # type: ignore[dict-item]
    keys = {
        "assessment": {**assessment, "sample_size": li_2021_cases.SAMPLE_SIZE, "steepness": li_2021_cases.STEEPNESS}
    }
    return _folder(
        "catch-at-age",
        "case 1 of Li et al. (2021); maturity counts females only",
        {**keys, "recruitment": {"sigma": case.sigma}},
        files,
    )


EXAMPLES: dict[str, Callable[[], Folder]] = {
    **{name: partial(_at_age, name) for name in LIFE_HISTORIES},
    "series": _series,
    "state-space": _state_space,
    "catch-at-age": _catch_at_age,
}

_STARTER = """\
#:schema ./{schema}
# Paths are relative to this file. `refpts check` lists what is wrong with it; `man refpts-stock` has every key.
format = 1
name = {name}
description = "Simulated data, until you replace at_age.csv with your own."
# species = "Gadus morhua"   # picks a steepness prior
fbar_ages = [3, 7]
plus_group = true

[units]                      # of the tables; results are in tonnes and thousands
numbers = "thousands"        # or "ones", "millions", "billions"
weight = "kg"                # or "g", "tonnes"

[data]
# Needs year, age, numbers, f, m, maturity and stock_weight. May add catch_numbers, catch_weight, landings_numbers,
# landings_weight, discards_numbers, discards_weight, f_before_spawning and m_before_spawning.
at_age = "at_age.csv"
# Or only year, ssb, recruits, fbar and catch, which is enough for fit-sr, blim and classify:
# series = "series.csv"
# recruitment_age = 1

[averaging]
biology_years = 3            # the last 3, or [2011, 2020]
selectivity_years = 3

[recruitment]
model = "conditioned-beverton-holt"   # "best" is the lowest AICc
# steepness_prior = {{ mean = 0.75, logit_sd = 0.5 }}
# exclude = [2024, 2025]     # years of recruitment that are not yet well known

[blim]
method = "auto"

[brp]
proxy = "spr"                # or "biomass", "msy"
# percent = 40               # default: by productivity

[advice]                     # the official values, to compare with
# fmsy = 0.2
# blim = 50000
# btrigger = 70000
"""


def starter(name: str) -> Folder:
    text = _STARTER.format(name=json.dumps(name[:200], ensure_ascii=False), schema=_SCHEMA_FILE)
    return EXAMPLES["medium"]() | {STOCK_FILE: text.encode(), _SCHEMA_FILE: json_schema()}
