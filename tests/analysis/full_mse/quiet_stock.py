"""A simulated stock whose processes and observations have almost no error."""

import numpy as np

YEARS, AGES, M = 25, 4, 0.3
WEIGHTS = np.array([0.2, 0.6, 1.2, 2.0])
MATURITY = np.array([0.0, 0.5, 1.0, 1.0])
SELECTIVITY = np.array([0.3, 1.0, 1.0, 1.0])
RECRUITS = 1e4
NOISE = 0.004
STOCK_FILE = """format = 1
name = "quiet"
fbar_ages = [2, 4]
[assessment]
model = "state-space"
at_age = "at_age.csv"
indices = "indices.csv"
f_correlation = "constant"
f_plateau_age = 2
[recruitment]
model = "geometric-mean"
[blim]
method = "advice"
[advice]
blim = 5000
[rules.flat]
f = 0.25
[rules.sloped]
f = 0.5
trigger = 20000
"""


def survivors(numbers, fbar):
    alive = numbers * np.exp(-M - fbar * SELECTIVITY)
    return np.array([RECRUITS, *alive[:-2], alive[-2] + alive[-1]])


def catch_numbers(numbers, fbar):
    f = fbar * SELECTIVITY
    return numbers * f / (f + M) * (1 - np.exp(-f - M))


def equilibrium(fbar):
    """Return the SSB and the catch."""
    numbers = np.full(AGES, RECRUITS)
    for _ in range(200):
        numbers = survivors(numbers, fbar)
    return numbers @ (WEIGHTS * MATURITY), catch_numbers(numbers, fbar) @ WEIGHTS


def write(folder, survey_years_ahead=0):
    rng = np.random.default_rng(1)
    numbers = RECRUITS * np.array([1, 0.6, 0.3, 0.3])
    at_age = ["year,age,catch_numbers,m,maturity,stock_weight,catch_weight"]
    indices = ["survey,year,age,index,time"]
    for year in range(YEARS + survey_years_ahead):
        fbar = 0.4 * np.exp(0.5 * np.sin(year / 2))
        catch = catch_numbers(numbers, fbar) * rng.lognormal(0, NOISE, AGES)
        index = 0.01 * numbers * rng.lognormal(0, NOISE, AGES)
        for age in range(AGES):
            caught = catch[age] if year < YEARS else ""
            weight = WEIGHTS[age]
            at_age.append(f"{2000 + year},{age + 1},{caught},{M},{MATURITY[age]},{weight},{weight}")
            indices.append(f"winter,{2000 + year},{age + 1},{index[age]},0")
        numbers = survivors(numbers, fbar) * rng.lognormal(0, NOISE, AGES)
    (folder / "at_age.csv").write_text("\n".join(at_age) + "\n")
    (folder / "indices.csv").write_text("\n".join(indices) + "\n")
    (folder / "stock.toml").write_text(STOCK_FILE)
    return folder
