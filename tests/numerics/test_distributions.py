import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from refpts_cli.numerics.distributions import binomial_limits, normal_cdf, t95


@given(st.floats(2, 1e6))
def test_students_t(freedom):
    assert t95(freedom) == pytest.approx(stats.t.ppf(0.975, freedom), rel=1e-4)


def test_the_normal_distribution_far_into_its_tail():
    scores = np.linspace(-20, 8, 30).reshape(5, 6)
    assert normal_cdf(scores) == pytest.approx(stats.norm.cdf(scores), rel=1e-10, abs=0)


@given(st.integers(1, 100_000), st.floats(0, 1))
def test_binomial_limits(trials, share):
    events = round(share * trials)
    limits = binomial_limits(np.array([events / trials]), np.array([trials]))
    assert np.ravel(limits) == pytest.approx(
        tuple(stats.binomtest(events, trials).proportion_ci()), rel=1e-6, abs=1e-11
    )
