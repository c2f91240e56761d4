"""On other people's data, which lie beside the checkout."""

from collections import Counter, defaultdict

import numpy as np
import pytest

from refpts_cli.recruitment.curves import CURVES
from tests.support import assert_explained, load, records, refpts, results

pytestmark = pytest.mark.real


def on_all(shared, step, *options, stdin="", code=0):
    stocks = sorted(shared.glob("stocks/ices/*/stock.toml"))
    done = refpts(step, *stocks, *options, stdin=stdin, code=code)
    rows = records(done.stdout)
    assert_explained(rows)
    assert (
        len(
            {row["stock"] for row in rows if row["step"] == ("classify" if step == "run" else step)}
        )
        == 78
    )
    return done, rows


def from_the_table(path):
    """SSB per recruit as a function of Fbar, and the yearly SSB, by plain sums over the stock's
    tables.
    """
    stock = load(path).at_age
    names = [
        "numbers",
        "f",
        "m",
        "maturity",
        "stock_weight",
        "f_before_spawning",
        "m_before_spawning",
    ]
    n, f, *biology = (stock.flat(name) for name in names)
    years = stock.year_positions(3, "")
    pattern = np.nanmean(f[years] / f[years][:, stock.in_fbar].mean(axis=1, keepdims=True), axis=0)

    def spawning(n, f, m, maturity, weight, f_before, m_before):
        return np.nansum(
            n * maturity * weight * np.exp(-np.nan_to_num(f) * f_before - m * m_before), axis=-1
        )

    def spr(fbar):
        means = [np.nanmean(table[years], axis=0) for table in biology]
        z = fbar * pattern + means[0]
        alive = np.exp(z - np.cumsum(z))
        alive[-1] /= 1 - stock.plus_group * np.exp(-z[-1])
        return spawning(alive, fbar * pattern, *means)

    return spr, spawning(n, f, *biology)


def test_run_and_simulate(shared):
    done, rows = on_all(shared, "run")
    assert all(
        doubt in done.stderr
        for doubt in ("maturity is above 1", "is negative", "Fbar is 0", "from the catch")
    )
    value = {
        (row["stock"], row["method"], row["quantity"]): float(row["value"] or "nan") for row in rows
    }
    counts = Counter()
    for path in sorted(shared.glob("stocks/ices/*")):
        name, (spr, ssb) = path.name, from_the_table(path)
        blim, bthresh, ftrg = (
            value[name, "selected", point] for point in ("blim", "bthresh", "ftrg")
        )
        counts.update(
            above_bthresh=blim > bthresh,
            beyond_data=blim > ssb.max() * 1.0001,
            no_ftrg=np.isnan(ftrg),
        )
        if np.isfinite(fspr := value[name, "per-recruit", "fspr40"]):
            assert spr(fspr) / spr(0) == pytest.approx(0.4, rel=1e-6), name
    assert counts["above_bthresh"] <= 2 and counts["beyond_data"] == 0 and counts["no_ftrg"] <= 2, (
        counts
    )
    # One herring collapses at its Fbrp. It has no rule to test, so the step fails for it alone.
    _, rows = on_all(
        shared, "simulate", "--rule", "wkref", "--from", "-", stdin=done.stdout, code=1
    )
    risks = {row["stock"]: row["value"] for row in rows if row["quantity"] == "risk_prob3"}
    assert [name for name, risk in risks.items() if not risk] == ["her.27.6a7bc"]


def test_an_ices_benchmark_keeps_its_points_in_order(shared):
    _, rows = on_all(shared, "run", "--system", "ices", "--iterations", 60)
    points = defaultdict(dict)
    for row in rows:
        if (
            row["step"] in ("blim", "fp05")
            and row["value"]
            and row["method"] in ("selected", "eqsim")
        ):
            points[row["stock"]][row["quantity"]] = float(row["value"])
    complete = [own for own in points.values() if {"fmsy", "fmsy_lower", "fpa"} <= own.keys()]
    assert len(complete) > 70
    for own in complete:
        assert own["blim"] < own["bpa"] <= own["btrigger"]
        assert own["fmsy_lower"] <= own["ftrg"] == own["fmsy"] <= own["fmsy_upper"] <= own["fpa"]


def test_all_curves_into_brp(shared):
    done, rows = on_all(shared, "fit-sr", "--model", "all", "--resamples", 20)
    loglik = {
        (row["stock"], row["method"]): float(row["value"])
        for row in rows
        if row["quantity"] == "loglik"
    }
    for stock, model in loglik:
        for simpler in {
            "shepherd": ["beverton-holt"],
            "hassell": ["beverton-holt", "ricker"],
            "saila-lorda": ["ricker"],
        }.get(model, []):
            assert loglik[stock, model] >= loglik[stock, simpler] - 1e-6
    on_all(shared, "brp", "--from", "-", stdin=done.stdout)


def test_all_curves_converge_on_northeast_arctic_cod_and_the_estimators_agree(shared):
    found = results(shared / "stocks/sam/nea-cod", "brp", recruitment__model="all")
    assert not any("did not converge" in warning for warning in found.warnings)
    for name, curve in CURVES.items():
        if curve.compensatory and curve.stationary and not curve.needs_biology:
            assert found.value("brp", name, "fmsy_forecast") == pytest.approx(
                found.value("brp", name, "fmsy"), rel=0.01
            ), name


def test_a_stock_without_density_dependence_gets_no_bmsy(shared):
    found = results(shared / "stocks/sam/ns-cod", "brp", recruitment__model="ricker")
    assert "too little density dependence" in found["brp", "ricker", "bmsy"].note
    assert any("do not identify recruitment_shape_1" in warning for warning in found.warnings)


def test_every_stock_has_advice_that_adds_up(shared):
    _, rows = on_all(
        shared, "forecast", "--system", "ices", "--scenario", "msy,fsq,f=0", "--iterations", 50
    )
    value = {
        (row["stock"], row["method"], row["quantity"]): float(row["value"] or "nan") for row in rows
    }
    for path in shared.glob("stocks/ices/*"):
        fished, closed = (value[path.name, scenario, "ssb"] for scenario in ("fsq", "f=0"))
        assert 0 < fished <= closed and value[path.name, "f=0", "catch"] == 0, path.name
