"""WHAM fits in both layouts, written here from the simulated example stock."""

import struct
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pytest
from hypothesis import given

from refpts_cli.errors import RefptsError
from tests.formats.importers.test_importers import imported
from tests.formats.samples import NOT_DATA, STOCK, _r_pairs, r_list, r_value, rds
from tests.support import mangled, results

YEARS = len(STOCK.years)
SPAWNING_TIME = 0.25
Z = STOCK.f + STOCK.m
SSB = (STOCK.numbers * STOCK.maturity * STOCK.stock_weight * np.exp(-SPAWNING_TIME * Z)).sum(axis=1)
SHARES = np.array([0.75, 0.25])[:, None, None]


def projected(table):
    """Add two projected years to a table [year, ...]."""
    return np.concatenate([table, 2 * table[-2:]])


def environment(**variables):
    null = struct.pack(">i", 254)
    return struct.pack(">iii", 4, 0, 253) + _r_pairs(variables) + 2 * null


def fit(layout, stocks=1, data=None, **reported):
    """With several stocks, each has a region and a fleet of its own, and the second is double."""
    numbers, f, m = map(projected, (STOCK.numbers, STOCK.f, STOCK.m))
    elements = {
        "n_years_model": YEARS,
        "waa": np.array([projected(STOCK.catch_weight), projected(STOCK.stock_weight)]),
        "waa_pointer_fleets": [1, 1],
        "waa_pointer_ssb": [2] * stocks,
        "Fbar_ages": [3, 4, 5, 6, 7],
        "percentSPR": 35,
        "fracyr_SSB": np.full((YEARS, stocks), SPAWNING_TIME),
        "mature": STOCK.maturity,
    } | (data or {})
    report = {"NAA": numbers, "MAA": m, "FAA": (SHARES * f).swapaxes(0, 1), "SSB": projected(SSB)}
    if layout == "new":
        sizes = np.diag(1.0 + np.arange(stocks))
        elements["mature"] = np.array([STOCK.maturity] * stocks)
        report = {
            "NAA": sizes[:, :, None, None] * numbers,
            "MAA": np.ones_like(sizes)[:, :, None, None] * m,
            "FAA": SHARES * f if stocks == 1 else np.array([f, f]),
            "SSB": projected(SSB)[:, None] * sizes.sum(axis=0),
            "pred_stock_CAA": sizes[:, :, None, None] * STOCK.numbers * STOCK.f / Z * -np.expm1(-Z),
        }
    if layout == "earliest":
        holder = {"env": environment(data=r_list(**elements))}
    else:
        holder = {"input": r_list(data=r_list(**elements))}
    labels = r_value(["log_SSB"] * (YEARS + 2) * stocks)
    sdrep = r_list(
        value=r_value(np.ones((YEARS + 2) * stocks), names=labels),
        sd=np.repeat(0.1 * (1 + np.arange(stocks)), YEARS + 2),
    )
    return r_list(
        fn=NOT_DATA,
        years=STOCK.years,
        rep=r_list(**report, **reported),
        opt=r_list(convergence=0),
        sdrep=sdrep,
        parList=r_list(log_NAA_sigma=np.log([0.5, 0.2])),
        **holder,
    )


@pytest.mark.parametrize("layout", ["earliest", "old", "new"])
def test_a_fit_gives_its_assessed_years(tmp_path, layout):
    stocks, said = imported(tmp_path, {"x.rds": rds(fit(layout))})
    stock = stocks["x"]
    assert stock.series.ssb == pytest.approx(SSB)
    assert stock.series.fbar == pytest.approx(STOCK.fbar)
    assert stock.series.catch == pytest.approx(STOCK.catch)
    assert stock.series.log_se["ssb"] == pytest.approx(0.1)
    assert stock.schedule.fbar == pytest.approx(STOCK.fbar[-5:].mean())
    assert stock.settings.brp.percent == 35
    assert "scaled" not in said


def test_each_stock_of_a_fit_meets_only_its_own_regions_fleet(tmp_path):
    stocks, said = imported(tmp_path, {"x.rds": rds(fit("new", stocks=2))})
    second = stocks["x-stock_2"]
    assert second.series.ssb == pytest.approx(2 * SSB)
    assert second.series.fbar == pytest.approx(STOCK.fbar)
    assert second.series.log_se["ssb"] == pytest.approx(0.2)
    assert not second.at_age.f[:, 0].any()
    assert "pooled" not in said


@pytest.mark.parametrize(("code", "model"), [(3, "beverton-holt"), (4, "ricker")])
def test_the_fits_curve_gives_the_same_recruits(tmp_path, code, model):
    a, b = 3.0, 2e-5
    curve = {"log_SR_a": np.full(YEARS, np.log(a)), "log_SR_b": np.full(YEARS, np.log(b))}
    content = rds(fit("new", data={"recruit_model": code}, **curve))
    found = results(imported(tmp_path, {"x.rds": content})[0]["x"], "brp")
    b0, r0 = (found.value("brp", model, name) for name in ("b0", "r0"))
    assert r0 == pytest.approx(a * b0 / (1 + b * b0) if code == 3 else a * b0 * np.exp(-b * b0))


@given(mangled(rds(fit("new"))))
def test_a_mangled_fit_imports_or_gives_one_clear_error(content):
    with TemporaryDirectory() as folder, suppress(RefptsError):
        assert imported(Path(folder), {"x.rds": content})[0]
