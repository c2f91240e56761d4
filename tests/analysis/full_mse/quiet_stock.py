"""A simulated stock whose processes and observations have almost no error."""

import numpy as np

YEARS, AGES, M = 25, 4, 0.3
WEIGHTS = np.array([0.2, 0.6, 1.2, 2.0])
MATURITY = np.array([0.0, 0.5, 1.0, 1.0])
SELECTIVITY = np.array([0.3, 1.0, 1.0, 1.0])
TRAWL_SHARE = np.array([0.9, 0.4, 0.4, 0.4])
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


def equilibrium(fbar, catch_weights=WEIGHTS):
    """Return the SSB and the catch."""
    numbers = np.full(AGES, RECRUITS)
    for _ in range(200):
        numbers = survivors(numbers, fbar)
    return numbers @ (WEIGHTS * MATURITY), catch_numbers(numbers, fbar) @ catch_weights


def write(folder, survey_years_ahead=0, *, has_two_fleets=False):
    """Write the stock. Of two fleets, one takes mostly the young and catches lighter fish."""
    rng = np.random.default_rng(1)
    numbers = RECRUITS * np.array([1, 0.6, 0.3, 0.3])
    fleets = {"": (1, WEIGHTS)}  # each with its share of F, and its catch weights
    if has_two_fleets:
        fleets = {"trawl,": (TRAWL_SHARE, 0.8 * WEIGHTS), "gill,": (1 - TRAWL_SHARE, 1.3 * WEIGHTS)}
    columns = "year,age,catch_numbers,m,maturity,stock_weight,catch_weight"
    at_age = [f"fleet,{columns}" if has_two_fleets else columns]
    indices = ["survey,year,age,index,time"]
    for year in range(YEARS + survey_years_ahead):
        fbar = 0.4 * np.exp(0.5 * np.sin(year / 2))
        for fleet, (share, catch_weights) in fleets.items():
            catch = share * catch_numbers(numbers, fbar) * rng.lognormal(0, NOISE, AGES)
            for age in range(AGES):
                caught = catch[age] if year < YEARS else ""
                biology = f"{M},{MATURITY[age]},{WEIGHTS[age]},{catch_weights[age]}"
                at_age.append(f"{fleet}{2000 + year},{age + 1},{caught},{biology}")
        index = 0.01 * numbers * rng.lognormal(0, NOISE, AGES)
        indices += [f"winter,{2000 + year},{age + 1},{index[age]},0" for age in range(AGES)]
        numbers = survivors(numbers, fbar) * rng.lognormal(0, NOISE, AGES)
    (folder / "at_age.csv").write_text("\n".join(at_age) + "\n")
    (folder / "indices.csv").write_text("\n".join(indices) + "\n")
    (folder / "stock.toml").write_text(STOCK_FILE)
    return folder
