"""Pope's equations and fleets at a fixed F, against loops written out by hand."""

import numpy as np
import pytest
from scipy.optimize import brentq

from refpts_cli.errors import RefptsError
from tests.support import load, results

AGES = np.arange(1, 7)
M = 0.3
WEIGHT = 0.4 * AGES
MATURE_WEIGHT = WEIGHT * (AGES > 2)
TRAWL = np.array([0.02, 0.1, 0.3, 0.4, 0.4, 0.4])
SHRIMP = np.array([0.5, 0.2, 0.05, 0.01, 0, 0])
SHRIMP_WEIGHT = 0.5 * WEIGHT
IN_FBAR = slice(2, 5)
START = 1000 * np.exp(-0.6 * AGES)


@pytest.fixture
def folder(tmp_path):
    rows = ["year,fleet,age,numbers,f,m,maturity,stock_weight,catch_weight"]
    for year in (2020, 2021, 2022):
        for fleet, f, weight in (("trawl", TRAWL, WEIGHT), ("shrimp", SHRIMP, SHRIMP_WEIGHT)):
            rows += [
                f"{year},{fleet},{age},{START[i]},{f[i]},{M},{int(age > 2)},{WEIGHT[i]},{weight[i]}"
                for i, age in enumerate(AGES)
            ]
    (tmp_path / "at_age.csv").write_text("\n".join(rows))
    (tmp_path / "stock.toml").write_text(
        'format = 1\nname = "two"\nfbar_ages = [3, 5]\n[data]\nat_age = "at_age.csv"\n'
        '[recruitment.curve]\nmodel = "beverton-holt"\nr0 = 1000\nsteepness = 0.8\nsigma = 0.3\n'
    )
    return tmp_path


def survivorship(survival):
    alive = np.append(1, np.cumprod(survival[:-1]))
    alive[-1] /= 1 - survival[-1]
    return alive


SPR0 = survivorship(np.full(6, np.exp(-M))) @ MATURE_WEIGHT


def with_fixed_shrimp(effort):
    """Return Fbar, survival and the catch per fish when only the trawl's F varies."""
    f = effort * TRAWL + SHRIMP
    z = f + M
    catch = (effort * TRAWL * WEIGHT + SHRIMP * SHRIMP_WEIGHT) / z * (1 - np.exp(-z))
    return f[IN_FBAR].mean(), np.exp(-z), catch


def under_pope(effort):
    f = TRAWL + SHRIMP
    harvest = np.minimum(effort * (1 - np.exp(-f)), 0.999)
    catch = harvest * np.exp(-M / 2) * (TRAWL * WEIGHT + SHRIMP * SHRIMP_WEIGHT) / f
    return -np.log(1 - harvest[IN_FBAR]).mean(), np.exp(-M) * (1 - harvest), catch


MODELS = [
    ({"averaging.fixed_fleets": ["shrimp"]}, with_fixed_shrimp),
    ({"data.catch_equation": "pope"}, under_pope),
]


@pytest.mark.parametrize(("keys", "model"), MODELS)
def test_the_equilibrium_points(folder, keys, model):
    def equilibrium(effort):
        fbar, survival, catch = model(effort)
        spr = survivorship(survival) @ MATURE_WEIGHT
        recruits = 1000 * (4 * 0.8 * spr - 0.2 * SPR0) / ((5 * 0.8 - 1) * spr)
        return fbar, spr, recruits * spr, recruits * (survivorship(survival) @ catch)

    grid = np.array([equilibrium(effort) for effort in np.linspace(0.01, 2, 8000)])
    fmsy, _, bmsy, msy = grid[grid[:, 3].argmax()]
    f35 = equilibrium(brentq(lambda effort: equilibrium(effort)[1] - 0.35 * SPR0, 0, 2))[0]
    found = results(load(folder, **keys), "brp")
    points = [found.value("brp", "beverton-holt", name) for name in ("b0", "fmsy", "bmsy", "msy")]
    assert points == pytest.approx([1000 * SPR0, fmsy, bmsy, msy], rel=1e-3)
    assert found.value("brp", "per-recruit", "fspr35") == pytest.approx(f35, rel=1e-6)


def test_f01_is_by_the_slope_of_the_fleets_that_vary(folder):
    def slope(effort):
        low, high = (with_fixed_shrimp(effort + step) for step in (0, 1e-7))
        return (survivorship(high[1]) @ high[2] - survivorship(low[1]) @ low[2]) / 1e-7

    f01 = with_fixed_shrimp(brentq(lambda effort: slope(effort) - 0.1 * slope(0), 0, 5))[0]
    found = results(load(folder, **{"averaging.fixed_fleets": ["shrimp"]}), "brp")
    assert found.value("brp", "per-recruit", "f01") == pytest.approx(f01, rel=1e-3)


@pytest.mark.parametrize(("keys", "model"), MODELS)
def test_a_forecast_fishes_in_the_same_way(folder, keys, model):
    fbar, _, catch = model(0.5)
    survivors = START * np.exp(-M - TRAWL - SHRIMP)
    numbers = np.append(700, survivors[:-1])
    numbers[-1] += survivors[-1]
    forecast = {"forecast.intermediate": f"f={fbar}", "forecast.recruits": 700}
    found = results(load(folder, **keys, **forecast, **{"forecast.scenario": "f=0"}), "forecast")
    assert found["forecast", "intermediate", "catch"].value == pytest.approx(numbers @ catch)
    assert found["forecast", "f=0", "catch"].value == 0


@pytest.mark.parametrize(("keys", "model"), MODELS)
def test_the_history_has_the_catch_of_its_equation(folder, keys, model):
    assert load(folder, **keys).series.catch == pytest.approx(START @ model(1)[2])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"averaging.fixed_fleets": ["shrimps"]}, "'shrimps' is no fleet"),
        ({"averaging.fixed_fleets": ["shrimp", "trawl"]}, "leaves no fleet"),
        ({"averaging.fixed_fleets": ["shrimp"], "fbar_weights": "numbers"}, "together"),
        (
            {"averaging.fixed_fleets": ["shrimp"], "averaging.fleet_shares": {"shrimp": 0.2}},
            "both name shrimp",
        ),
    ],
)
def test_fixed_fleets_that_make_no_sense_are_refused(folder, keys, message):
    with pytest.raises(RefptsError, match=message):
        results(load(folder, **keys), "brp")
