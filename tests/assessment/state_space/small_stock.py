"""A small simulated stock with two catch fleets, as SAM's files, and its truth."""

from typing import NamedTuple

import numpy as np

from tests.assessment.state_space.sam_files import default_config, table_text

FIRST_YEAR, YEARS, AGES = 2001, 20, 4  # the ages are 1 to 4
SURVEY_TIME = 0.5


class Truth(NamedTuple):
    numbers: np.ndarray  # [year, age]
    f: np.ndarray  # [year, fleet, age]
    tables: dict  # by file name, [year, age]
    catch: np.ndarray  # observed, [year, fleet, age]
    survey: np.ndarray  # observed, [year, age]


def baranov(numbers, f, m):
    z = (f.sum(axis=1) + m)[:, None]
    return numbers[:, None] * f / z * (1 - np.exp(-z))


def simulate(seed=1, recruitment_step=0.0):
    """Log recruitment falls by `recruitment_step` after the tenth year."""
    rng = np.random.default_rng(seed)
    shape = YEARS, AGES
    tables = {
        "nm": np.array([0.5, 0.3, 0.2, 0.2]) * rng.lognormal(0, 0.05, shape),
        "sw": np.array([0.2, 0.6, 1.2, 2.0]) * rng.lognormal(0, 0.05, shape),
        "mo": 1 / (1 + np.exp(-rng.normal([-2, 0, 1.5, 3], 0.2, shape))),
        "cw_00001": np.array([0.3, 0.7, 1.3, 2.0]) * rng.lognormal(0, 0.05, shape),
        "cw_00002": np.array([0.4, 0.9, 1.5, 2.2]) * rng.lognormal(0, 0.05, shape),
        "pf_00001": np.full(shape, 0.1),
        "pf_00002": np.full(shape, 0.4),
        "pm": np.full(shape, 0.25),
    }
    steps = rng.normal(0, 0.12, (YEARS, 2, 1)) + rng.normal(0, 0.12, (YEARS, 2, AGES))
    steps[..., -1] = steps[..., -2]
    f = np.array([[0.2, 0.3, 0.2, 0.2], [0.02, 0.15, 0.35, 0.35]]) * np.exp(steps.cumsum(axis=0))
    z = f.sum(axis=1) + tables["nm"]
    numbers = np.tile([1e4, 5e3, 2e3, 2e3], (YEARS, 1))
    numbers[:, 0] *= rng.lognormal(-recruitment_step * (np.arange(YEARS) >= 10), 0.3)
    for year in range(1, YEARS):
        survivors = numbers[year - 1] * np.exp(-z[year - 1])
        survivors[-2] += survivors[-1]
        numbers[year, 1:] = survivors[:-1] * rng.lognormal(0, 0.2, AGES - 1)
    catch = baranov(numbers, f, tables["nm"]) * rng.lognormal(0, 0.15, f.shape)
    survey = 0.01 * numbers * np.exp(-SURVEY_TIME * z) * rng.lognormal(0, 0.15, shape)
    survey *= rng.lognormal(0, 0.15, (YEARS, 1))  # so that the ages' errors correlate
    return Truth(numbers, f, tables, catch, survey)


def survey_text(surveys):
    """`surveys` holds by name a table [year, age], or a vector [year] for a biomass index."""
    lines = ["surveys", str(100 + len(surveys))]
    for name, values in surveys.items():
        lines += [
            name,
            f"{FIRST_YEAR} {FIRST_YEAR + YEARS - 1}",
            f"1 1 {SURVEY_TIME} {SURVEY_TIME}",
        ]
        lines.append("-1 -1" if values.ndim == 1 else f"1 {values.shape[1]}")
        lines += ["1 " + " ".join(map(str, np.ravel(row))).replace("nan", "NA") for row in values]
    return "\n".join(lines) + "\n"


def write_table(folder, name, values, first_year=FIRST_YEAR, **attributes):
    (folder / f"{name}.dat").write_text(table_text(values, first_year, 1, **attributes))


def write(folder, truth, summed_years=0, **more_surveys):
    """Write the files, with only the fleets' sum in the first years. Return the default config."""
    for name, values in truth.tables.items():
        write_table(folder, name, values)
    for fleet in range(2):
        catch = truth.catch[summed_years:, fleet]
        write_table(folder, f"cn_{fleet + 1:05d}", catch, FIRST_YEAR + summed_years)
    if summed_years:
        write_table(folder, "cn_sum", truth.catch[:summed_years].sum(axis=1), sumof=[1, 2])
    (folder / "survey.dat").write_text(survey_text({"Q3": truth.survey} | more_surveys))
    return default_config(folder)


def process_options(*names, code=1):
    by_age = list(range(AGES))
    options = {
        "sw": {"stockWeightModel": code, "keyStockWeightMean": by_age},
        "cw": {"catchWeightModel": code, "keyCatchWeightMean": [by_age, by_age]},
        "mo": {"matureModel": code, "keyMatureMean": by_age},
        "nm": {"mortalityModel": code, "keyMortalityMean": by_age},
    }
    options["sw"]["keyStockWeightObsVar"] = options["nm"]["keyMortalityObsVar"] = [0] * AGES
    options["cw"]["keyCatchWeightObsVar"] = [[0] * AGES] * 2
    return {option: value for name in names for option, value in options[name].items()}
