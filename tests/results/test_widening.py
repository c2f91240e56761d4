import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from refpts_cli.results.estimates import Estimate
from refpts_cli.results.intervals import (
    Contribution,
    Ensemble,
    at_least_monte_carlo_error,
    axis_steps,
    independent_axis_steps,
    lognormal,
    widened,
)

log_errors = st.floats(0.01, 2)


@given(log_errors, log_errors, log_errors)
def test_lognormal_errors_add_in_quadrature(own, first, second):
    further = [Contribution("a", "one thing", first), Contribution("b", "another", second)]
    estimate = widened(lognormal(3.0, own), further)
    log_se = math.sqrt(own**2 + first**2 + second**2)
    assert estimate.se == pytest.approx(3 * log_se)
    assert (estimate.lower, estimate.upper) == pytest.approx(
        3 * np.exp(np.array([-1.959964, 1.959964]) * log_se), rel=1e-5
    )


def test_a_value_that_the_data_do_not_bound_gets_no_interval_from_a_small_source():
    unbounded = lognormal(3.0, 50)
    assert math.isnan(widened(unbounded, [Contribution("a", "one thing", 0.1)]).upper)


def test_a_source_that_is_unknown_is_named_and_adds_nothing():
    estimate = widened(lognormal(3.0, 0.2), [Contribution("a", "one thing", math.nan, "no data")])
    assert estimate.se == pytest.approx(0.6) and "one thing" in estimate.note


def test_independent_sources_are_told_apart():
    steps = independent_axis_steps(np.array([[0.09, 0.03], [0.03, 0.04]]), np.array([[0.16]]))
    ensemble = Ensemble("delta", "", source="assessment", fit_axes=2)
    estimate = ensemble.summarise(1.0, np.exp(steps.sum(axis=1)))
    assert estimate.log_se_by_source == pytest.approx({"fit": math.sqrt(0.19), "assessment": 0.4})


@pytest.mark.parametrize(("se", "expected"), [(0.009, 0.01), (0.011, 0.011)])
def test_an_interval_is_at_least_its_monte_carlo_error(se, expected):
    narrow = Estimate(1, se=se, lower=1 - 1.96 * se, upper=1 + 1.96 * se, monte_carlo_se=0.01)
    estimate = at_least_monte_carlo_error(narrow)
    assert estimate.se == expected
    assert (estimate.lower, estimate.upper) == pytest.approx(
        (1 - 1.96 * expected, 1 + 1.96 * expected)
    )


def test_a_ratios_upper_limit_is_fiellers():
    covariance = np.array([[0.04, 0.006], [0.006, 0.01]])
    numerator, denominator = (np.array([2.0, 0.5]) + axis_steps(covariance)).T
    estimate = Ensemble("delta", "").summarise(4.0, numerator / denominator, divisor=denominator)
    # At the limit x, numerator - x denominator is 1.96 of its standard errors below zero.
    weights = np.array([1, -estimate.upper])
    score = weights @ [2.0, 0.5] / np.sqrt(weights @ covariance @ weights)
    assert score == pytest.approx(-1.959964, rel=1e-5)


@pytest.mark.parametrize(("offset", "holds_estimate"), [(1.001, True), (1.01, False)])
def test_replicates_that_miss_the_estimate_only_by_their_tables_noise(offset, holds_estimate):
    replicates = 0.375 * offset * np.linspace(1, 1.0001, 100)
    estimate = Ensemble("bootstrap", "100 resamples").summarise(0.375, replicates)
    assert (estimate.lower <= 0.375 <= estimate.upper) == holds_estimate
    assert ("understate" in estimate.note) == holds_estimate
    assert ("trust neither" in estimate.note) != holds_estimate
