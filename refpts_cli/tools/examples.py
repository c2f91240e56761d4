"""The example stocks, and the starter that `init` writes. The folders in stocks/ come from here."""

import json
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from refpts_cli.assessment.catch_at_age import li_2021_cases
from refpts_cli.data.stock import AtAge
from refpts_cli.formats.stock.loader import STOCK_FILE
from refpts_cli.formats.stock.toml_settings import json_schema
from refpts_cli.formats.stock.writer import Folder, at_age_file, stock_folder, table_file
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.random_streams import generator
from refpts_cli.tools.simulated_stocks import LIFE_HISTORIES, simulated_stock

_DIGITS = 5
_SCHEMA_FILE = "stock.schema.json"
_LONGEST_NAME = 200
_BIOLOGY = ("m", "maturity", "stock_weight")
# Observation errors, as standard deviations on the log scale.
_SURVEY_SD = 0.25
_CATCH_SD = 0.15


def _at_age_table(at_age: AtAge, *names: str) -> bytes:
    tables = {name: at_age.flat(name) for name in names}
    return at_age_file(at_age.years, at_age.ages, tables, _DIGITS)


def _example_folder(
    name: str, description: str, settings: dict[str, object], files: Folder
) -> Folder:
    heading = {"name": f"example-{name}", "description": f"Simulated data: {description}."}
    return stock_folder({**heading, **settings}, files)


def _at_age_example(productivity: str) -> Folder:
    """Return the folder of a simulated stock with results at age."""
    life = LIFE_HISTORIES[productivity]
    at_age = simulated_stock(productivity)
    table = _at_age_table(at_age, "numbers", "f", *_BIOLOGY, "catch_numbers", "catch_weight")
    return _example_folder(
        productivity,
        f"a stock of {productivity} productivity, with a true steepness of {life.steepness}",
        settings={
            "fbar_ages": life.fbar_ages,
            "data": {"at_age": "at_age.csv"},
            "recruitment": {"steepness_prior": {"mean": life.steepness, "logit_sd": 0.5}},
        },
        files={"at_age.csv": table},
    )


def _series_example() -> Folder:
    """Return the folder of a simulated stock that has only a yearly series."""
    series = simulated_stock("medium").series()
    log_se = np.geomspace(0.05, 0.15, len(series.years))
    columns = {
        "year": series.years,
        "ssb": series.ssb,
        "recruits": series.recruits,
        "fbar": series.fbar,
        "catch": series.catch,
        "ssb_log_se": log_se,
        "fbar_log_se": log_se,
    }
    advice = {"fmsy": 0.2, "blim": 50_000, "bpa": 70_000, "btrigger": 70_000, "bmsy": 160_000}
    return _example_folder(
        "series",
        "only a yearly series, with invented agreed reference points",
        settings={"data": {"series": "series.csv", "recruitment_age": 1}, "advice": advice},
        files={"series.csv": table_file(columns, _DIGITS)},
    )


def _survey_columns(
    at_age: AtAge,
    rng: np.random.Generator,
    name: str,
    *,
    time: float,
    years_missed: int,
    age_count: int,
) -> dict[str, Array]:
    """Simulate a survey that sees 1% of the fish alive at `time`, a fraction of the year."""
    alive = at_age.flat("numbers") * np.exp(-time * (at_age.flat("f") + at_age.flat("m")))
    true_index = alive[years_missed:, :age_count].ravel() / 100
    years, ages = np.meshgrid(at_age.years[years_missed:], at_age.ages[:age_count], indexing="ij")
    return {
        "survey": np.full(true_index.size, name),
        "year": years.ravel(),
        "age": ages.ravel(),
        "index": true_index * np.exp(rng.normal(0, _SURVEY_SD, true_index.size)),
        "time": np.full(true_index.size, time),
    }


def _state_space_example() -> Folder:
    """Return the folder of a simulated stock with the observations of a state-space model."""
    truth = simulated_stock("medium", survival_sd=0.1)
    rng = generator(1, "observations")
    spring = _survey_columns(truth, rng, "spring", time=0.2, years_missed=5, age_count=7)
    autumn = _survey_columns(truth, rng, "autumn", time=0.8, years_missed=15, age_count=5)
    indices = {column: np.concatenate([spring[column], autumn[column]]) for column in spring}
    catch_errors = np.exp(rng.normal(0, _CATCH_SD, truth.f.shape))
    observed = replace(truth, catch_numbers=truth.catch_numbers * catch_errors)
    return _example_folder(
        "state-space",
        "catch at age and two surveys",
        settings={
            "fbar_ages": truth.fbar_ages,
            "assessment": {
                "model": "state-space",
                "at_age": "at_age.csv",
                "indices": "indices.csv",
                "f_correlation": "constant",
                "f_plateau_age": 6,
            },
            "recruitment": {"model": "beverton-holt"},
        },
        files={
            "at_age.csv": _at_age_table(observed, "catch_numbers", *_BIOLOGY, "catch_weight"),
            "indices.csv": table_file(indices, _DIGITS),
        },
    )


def _catch_at_age_example() -> Folder:
    """Return the folder of a stock that is simulated from the first case of Li et al."""
    case = li_2021_cases.CASE_1_AS_PRINTED
    data, _, _ = li_2021_cases.simulate(case, seed=1, replicate=0)
    fleets = (data.landings, *data.surveys)
    biology = {name: data.biology[name][0] for name in (*_BIOLOGY, "catch_weight")}
    totals = {fleet.name: fleet.totals for fleet in fleets}
    proportions = {fleet.name: fleet.proportions for fleet in fleets}
    return _example_folder(
        "catch-at-age",
        "case 1 of Li et al. (2021); maturity counts females only",
        settings={
            "assessment": {
                "model": "catch-at-age",
                "at_age": "biology.csv",
                "totals": "totals.csv",
                "age_proportions": "age_proportions.csv",
                "landings_cv": data.landings.cv,
                "survey_cv": data.surveys[0].cv,
                "sample_size": li_2021_cases.SAMPLE_SIZE,
                "steepness": li_2021_cases.STEEPNESS,
            },
            "recruitment": {"sigma": case.sigma},
        },
        files={
            "biology.csv": table_file({"age": data.ages} | biology, _DIGITS),
            "totals.csv": table_file({"year": data.years} | totals, _DIGITS),
            "age_proportions.csv": at_age_file(data.years, data.ages, proportions, _DIGITS),
        },
    )


# For each example, the function that makes its files.
EXAMPLES: dict[str, Callable[[], Folder]] = {
    **{productivity: partial(_at_age_example, productivity) for productivity in LIFE_HISTORIES},
    "series": _series_example,
    "state-space": _state_space_example,
    "catch-at-age": _catch_at_age_example,
}

_STARTER = """\
#:schema ./{schema}
# Paths are relative to this file. `refpts check` lists what is wrong with it; \
`man refpts-stock` lists every setting.
format = 1
name = {name}
description = "Simulated data, until you replace at_age.csv with your own."
# species = "Gadus morhua"   # chooses the prior on steepness
fbar_ages = [3, 7]
plus_group = true
# system = "ices"            # the advice framework; the default, "wkref", is not ICES's own

[units]                      # of the tables; results are in tonnes and thousands
numbers = "thousands"        # or "ones", "millions", "billions"
weight = "kg"                # or "g", "tonnes"

[data]
# Needs year, age, numbers, f, m, maturity and stock_weight. May add \
catch_numbers, catch_weight, landings_numbers,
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

[advice]                     # the agreed reference points, which catch advice uses
# fmsy = 0.2
# blim = 50000
# bpa = 70000
# btrigger = 70000
"""


def starter(name: str) -> Folder:
    """Return the files of a new stock: a commented stock file, its schema and simulated data."""
    quoted_name = json.dumps(name[:_LONGEST_NAME], ensure_ascii=False)  # valid as a TOML string
    text = _STARTER.format(name=quoted_name, schema=_SCHEMA_FILE)
    return EXAMPLES["medium"]() | {STOCK_FILE: text.encode(), _SCHEMA_FILE: json_schema()}
