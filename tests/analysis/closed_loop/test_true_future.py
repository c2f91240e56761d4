import numpy as np
import pytest

from refpts_cli.errors import RefptsError
from tests.analysis.closed_loop import exact_stock
from tests.analysis.closed_loop.exact_stock import (
    AGES,
    LAST_F,
    RECRUITS,
    WEIGHTS,
    M,
    caught,
    equilibrium,
    medians,
    ssb,
    survivors,
)
from tests.support import results


@pytest.fixture(scope="module")
def exact(tmp_path_factory):
    return exact_stock.write(tmp_path_factory.mktemp("exact"))


@pytest.mark.parametrize(
    ("keys", "future", "weight_factor"),
    [
        ({"simulate__true_m_factor": 1.5}, {"m": 1.5 * M}, 1),
        ({"simulate__true_selectivity_years": [2000, 2009]}, {"selectivity": np.ones(AGES)}, 1),
        ({"simulate__true_biology_years": [2000, 2009]}, {}, 2),
        ({"simulate__true_recruitment_years": [2001, 2009]}, {"recruits": 2 * RECRUITS}, 1),
    ],
    ids=str,
)
def test_the_stock_settles_under_the_truth_and_its_quota_under_what_is_assumed(
    exact, keys, future, weight_factor
):
    run = medians(exact, **keys)
    fbar = run["fbar"][-1]
    numbers = equilibrium(fbar, **future)
    assert run["ssb"][-1] == pytest.approx(weight_factor * ssb(numbers), rel=1e-3)
    forecast = survivors(numbers, fbar, recruits=numbers[0])
    assert run["catch"][-1] == pytest.approx(caught(forecast, 0.25) @ WEIGHTS, rel=1e-3)


def test_the_past_keeps_the_assessed_m(exact):
    run = medians(exact, simulate__true_m_factor=2)
    assert run["ssb"][0] == pytest.approx(ssb(equilibrium(LAST_F)), rel=1e-5)


def test_a_true_model_mirrors_a_rule_model():
    keys = {"simulate__rule": "fmsy-0.8btrg", "simulate__iterations": 40}
    keys |= {"blim__method": "advice", "advice__blim": 3e4}
    one = results(
        "medium",
        "simulate",
        recruitment__model="beverton-holt",
        simulate__true_model="ricker",
        **keys,
    )
    other = results(
        "medium",
        "simulate",
        recruitment__model="ricker",
        simulate__rule_model="beverton-holt",
        **keys,
    )
    assert [row.value for row in one.rows] == [row.value for row in other.rows]
    assert not one.warnings


def test_yield_is_judged_against_the_true_fmsy():
    keys = {"simulate__rule": "fmsy-0.1btrg", "simulate__iterations": 20, "recruitment__sigma": 0}
    assumed = results("medium", "simulate", **keys)
    true = results("medium", "simulate", simulate__true_m_factor=1.5, **keys)
    rule = "simulate", "fmsy-0.1btrg"
    assert true.value(*rule, "ftrg") == assumed.value(*rule, "ftrg")
    assert true.value(*rule, "median_landings") < 0.8 * assumed.value(*rule, "median_landings")
    assert 0.85 < true.value(*rule, "yield_ratio") <= 1.001


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"simulate__true_model": "rickr"}, "did you mean 'ricker'"),
        ({"simulate__true_model": "random-walk"}, "has no equilibrium"),
        ({"simulate__true_biology_years": [1900, 1910]}, "simulate.true_biology_years is"),
        ({"simulate__true_recruitment_years": [2010, 2000]}, "first year first"),
        ({"simulate__true_recruitment_years": [1900, 1910]}, "simulate.true_recruitment_years"),
    ],
)
def test_a_truth_that_cannot_be_had_is_refused(keys, message):
    with pytest.raises(RefptsError, match=message):
        results("medium", "simulate", **keys)


def test_restating_the_years_of_a_curve_inside_the_assessment_changes_nothing():
    def simulated(**keys):
        keys |= {"simulate__rule": "f0.3-2blim", "simulate__iterations": 20}
        return results("state-space", "simulate", **keys).rows

    usual = simulated()
    assert simulated(simulate__true_recruitment_years=[1900, 2100]) == usual
    assert simulated(simulate__true_recruitment_years=[2005, 2100]) != usual
