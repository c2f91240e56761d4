"""On other people's data, which lie beside the checkout."""

import pytest

from refpts_cli.recruitment.curves import CURVES
from tests.support import assert_explained, records, refpts, results


def on_all(shared, step, *options, stdin=""):
    done = refpts(step, *sorted(shared.glob("stocks/ices/*/stock.toml")), *options, stdin=stdin)
    rows = records(done.stdout)
    assert_explained(rows)
    assert len({row["stock"] for row in rows if row["step"] == ("classify" if step == "run" else step)}) == 78
    return done, rows


def test_run_and_simulate(shared):
    done, rows = on_all(shared, "run")
    assert all(doubt in done.stderr for doubt in ("maturity is above 1", "is negative", "Fbar is 0", "from the catch"))
    assert max(float(row["value"]) for row in rows if row["unit"] == "per year" and row["value"]) <= 10
    on_all(shared, "simulate", "--rule", "wkref", "--from", "-", stdin=done.stdout)


def test_eqsim(shared):
    _, rows = on_all(shared, "fp05", "--method", "eqsim", "--iterations", 60)
    assert sum(row["quantity"] == "fmsy" and bool(row["value"]) for row in rows) > 70


def test_all_curves_into_brp(shared):
    done, rows = on_all(shared, "fit-sr", "--model", "all", "--resamples", 20)
    loglik = {(row["stock"], row["method"]): float(row["value"]) for row in rows if row["quantity"] == "loglik"}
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
