import numpy as np
import pytest

from refpts_cli.recruitment.autocorrelation import Residuals, lag_one_correlation


def test_years_on_either_side_of_a_gap_are_not_neighbours():
    years = np.array([1, 2, 3, 4, 9, 10, 11])
    residuals = np.array([0.1, 0.4, 0.3, 0.9, -0.8, -0.2, -0.5])
    expected = np.corrcoef([0.1, 0.4, 0.3, -0.8, -0.2], [0.4, 0.3, 0.9, -0.2, -0.5])[0, 1]
    assert lag_one_correlation(residuals, years) == pytest.approx(expected)


def test_the_degrees_of_freedom_follow_the_effective_number_of_years():
    """The mean of n correlated years has the variance of one of n^2 / sum(C) independent ones."""
    noise = np.random.default_rng(1).standard_normal(1001)
    residuals = Residuals(noise[1:] + noise[:-1], np.arange(1000))
    assert residuals.rho == pytest.approx(0.5, abs=0.06)
    effective_years = 1000**2 / residuals.correlation.sum()
    assert residuals.freedom == pytest.approx(effective_years - 1, rel=0.003)
