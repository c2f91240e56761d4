import shutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from refpts_cli.analysis.uncertainty.natural_mortality import rebuilt_cohorts
from tests.analysis.uncertainty.support import fspr40_by_plain_sums, stock_of, table_at_age
from tests.support import STOCKS, edit_table, load, results


def catch_at_age(at_age):
    f, m, numbers = (at_age.flat(name) for name in ("f", "m", "numbers"))
    return numbers * f / (f + m) * (1 - np.exp(-f - m))


@given(st.floats(0.4, 2.5), st.floats(0.01, 1.5), st.booleans())
def test_rebuilt_cohorts_give_the_same_catches_and_stay_cohorts(factor, f, plus_group):
    at_age = table_at_age(np.linspace(0.15, 0.3, 12), f=f, plus_group=plus_group)
    rebuilt = rebuilt_cohorts(at_age, factor)
    assert rebuilt.m == pytest.approx(factor * at_age.m)
    assert catch_at_age(rebuilt) == pytest.approx(catch_at_age(at_age), rel=1e-8)
    numbers = rebuilt.flat("numbers")
    survivors = numbers * np.exp(-rebuilt.flat("f") - rebuilt.flat("m"))
    assert survivors[:-1, :-2] == pytest.approx(numbers[1:, 1:-1], rel=1e-8)
    assert rebuilt.flat("f")[-1] == pytest.approx(f)


def test_the_same_m_gives_a_table_with_process_error_back():
    at_age = table_at_age(np.full(12, 0.2))
    at_age.numbers[...] *= np.random.default_rng(1).lognormal(0, 0.1, at_age.numbers.shape)
    at_age.f[3] = 0
    at_age.f[-1] = np.nan
    rebuilt = rebuilt_cohorts(at_age, 1.0)
    np.testing.assert_allclose(rebuilt.numbers, at_age.numbers, rtol=1e-9)
    np.testing.assert_allclose(rebuilt.f, at_age.f, rtol=1e-9)
    assert np.isfinite(rebuilt_cohorts(at_age, 1.3).numbers).all()


def share_of_m(stock, step="brp", **keys):
    records = results(stock, step, tables=["uncertainty"], **keys).tables[step, "uncertainty"]
    return {record["quantity"]: record["m"] for record in records}


def half_log_difference(values):
    return abs(np.log(values[1] / values[0])) / 2


def test_fbrp_follows_m_with_the_selectivity_kept():
    at_age = load("high").at_age
    expected = half_log_difference([fspr40_by_plain_sums(at_age, k) for k in np.exp([-0.3, 0.3])])
    share = share_of_m("high", uncertainty__m_cv=0.3, brp__percent=40)
    assert share["fbrp"] == pytest.approx(expected, abs=1e-6)


def test_the_curve_and_blim_are_estimated_again_from_the_rebuilt_cohorts():
    at_age = load("medium").at_age
    keys = {"recruitment__model": "ricker", "blim__method": "bmax20"}
    b0, blim = [], []
    for factor in np.exp([-0.2, 0.2]):
        rebuilt = results(stock_of(rebuilt_cohorts(at_age, factor), **keys), "brp")
        b0.append(rebuilt.value("brp", "ricker", "b0"))
        blim.append(rebuilt_cohorts(at_age, factor).ssb[:-1].max())
    share = share_of_m("medium", uncertainty__m_cv=0.2, **keys)
    assert share["b0"] == pytest.approx(half_log_difference(b0), abs=1e-6)
    assert share["blim"] == pytest.approx(half_log_difference(blim), abs=1e-6)


@pytest.mark.real
def test_an_assessment_is_fitted_again(tmp_path):
    b0 = []
    for factor in np.exp([-0.1, 0.1]):
        folder = shutil.copytree(STOCKS / "catch-at-age", tmp_path / str(factor))
        table = folder / load("catch-at-age").settings.assessment.at_age
        edit_table(table, lambda row, factor=factor: row.update(m=float(row["m"]) * factor))
        b0.append(results(folder, "brp", blim__method="bloss").value("brp", "beverton-holt", "b0"))
    share = share_of_m("catch-at-age", uncertainty__m_cv=0.1, blim__method="bloss")
    assert share["b0"] == pytest.approx(half_log_difference(b0), abs=1e-4)
