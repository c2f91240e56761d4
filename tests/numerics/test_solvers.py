import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from refpts_cli.numerics.random_streams import generator
from refpts_cli.numerics.solvers import find_root, lambert_w_of_exp
from refpts_cli.numerics.statistics import trend
from refpts_cli.results.estimates import Estimate
from refpts_cli.results.intervals import Ensemble, axis_steps, lognormal, mixture


@given(st.floats(1e-3, 9), st.floats(0.2, 6))
def test_a_root_is_found_to_rounding(root, power):
    found = find_root(lambda x: x**power - root**power, np.zeros(1), np.full(1, 10.0))
    assert found[0] == pytest.approx(root, rel=1e-10)


def test_no_root_is_given_where_none_is_bracketed():
    found = find_root(lambda x: x - np.array([0.5, 2]), np.zeros(2), np.ones(2))
    assert found[0] == 0.5 and np.isnan(found[1])


@given(st.floats(-700, 1e15) | st.floats(-3, 3))
def test_lamberts_function_is_scipys(x):
    assert lambert_w_of_exp(np.array(x)) == pytest.approx(special.wrightomega(x), rel=1e-13, abs=0)


def test_trend_is_ordinary_regression():
    x, y = generator(1, "").normal(size=(2, 30))
    line = stats.linregress(x, y)
    assert trend(x, y) == pytest.approx((line.slope, line.stderr))


def test_the_delta_ensemble_gives_the_variance_of_a_product():
    covariance = np.array([[0.04, -0.01], [-0.01, 0.09]])
    members = 6 * np.exp(axis_steps(covariance).sum(axis=1))
    assert Ensemble("delta", "").summarise(6, members).se == pytest.approx(
        6 * np.sqrt(covariance.sum())
    )


def test_the_bootstrap_counts_replicates_without_an_answer():
    members = np.append(np.arange(1.0, 81), np.full(20, np.nan))
    assert (
        "20 of the 100 bootstrap samples gave no value"
        in Ensemble("bootstrap", "").summarise(40, members).note
    )
    assert np.isnan(Ensemble("bootstrap", "").summarise(40, members[65:]).lower)


def test_a_mixture_spans_its_parts():
    one = lognormal(2, 0.1)
    assert mixture([one], np.ones(1)).upper == pytest.approx(one.upper, rel=2e-3)
    both = mixture([Estimate(1), Estimate(4)], np.ones(2))
    assert (both.value, both.lower, both.upper) == pytest.approx((2, 1, 4))
