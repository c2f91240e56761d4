"""A stock at age without any error, whose futures can be worked out by hand."""

import numpy as np

from tests.analysis.full_mse.quiet_stock import AGES, MATURITY, SELECTIVITY, WEIGHTS, M
from tests.support import load, table

LAST_F = 0.4
# Until 2009 recruitment and weights were twice as high, and the fishery took every age alike.
RECRUITS = 1e4
STOCK_FILE = """format = 1
name = "exact"
fbar_ages = [2, 4]
[data]
at_age = "at_age.csv"
[recruitment]
model = "geometric-mean"
years = [2010, 2019]
sigma = 0
rho = 0
[blim]
method = "advice"
[advice]
blim = 5000
[simulate]
rule = "flat"
iterations = 20
[rules.flat]
f = 0.25
"""


def survivors(numbers, fbar, m=M, selectivity=SELECTIVITY, recruits=RECRUITS):
    alive = numbers * np.exp(-m - fbar * selectivity)
    return np.array([recruits, *alive[:-2], alive[-2] + alive[-1]])


def equilibrium(fbar, **future):
    numbers = np.full(AGES, RECRUITS)
    for _ in range(300):
        numbers = survivors(numbers, fbar, **future)
    return numbers


def ssb(numbers):
    return numbers @ (WEIGHTS * MATURITY)


def caught(numbers, fbar, m=M, selectivity=SELECTIVITY):
    f = fbar * selectivity
    return numbers * f / (f + m) * -np.expm1(-f - m)


def f_for(catch, numbers, **future):
    grid = np.linspace(0, 3, 3001)
    return np.interp(catch, caught(numbers, grid[:, None], **future) @ WEIGHTS, grid)


def write(folder, *, last_has_catch=True):
    """Write 2000 to 2019. From 2010 the stock is in equilibrium, but F was 0.1 in 2018."""
    lines = ["year,age,numbers,f,m,maturity,stock_weight,catch_weight,catch_numbers"]
    for year in range(2000, 2020):
        scale = 2 if year < 2010 else 1
        selectivity = np.ones(AGES) if year < 2010 else SELECTIVITY
        fbar = 0.1 if year == 2018 else LAST_F
        numbers = scale * equilibrium(LAST_F)
        catch = caught(numbers, fbar, selectivity=selectivity)
        for age in range(AGES):
            weight = scale * WEIGHTS[age]
            cells = [year, age + 1, numbers[age], fbar * selectivity[age], M, MATURITY[age], weight]
            cells += [weight, catch[age] if last_has_catch or year < 2019 else ""]
            lines.append(",".join(map(str, cells)))
    (folder / "at_age.csv").write_text("\n".join(lines) + "\n")
    (folder / "stock.toml").write_text(STOCK_FILE)
    return folder


def medians(folder, **keys):
    """Return the median SSB, catch and Fbar of each projected year."""
    records = table(load(folder, **keys), "simulate", "trajectories")
    return {
        name: np.array([record[f"{name}_median"] for record in records])
        for name in ("ssb", "catch", "fbar")
    }
