from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import multivariate_normal

from refpts_cli.assessment.estimation import banded, densities
from refpts_cli.assessment.estimation.laplace import Laplace
from refpts_cli.assessment.estimation.likelihood_terms import Term
from refpts_cli.assessment.state_space.fit import StateSpace
from refpts_cli.assessment.state_space.likelihood.fishing import FishingWalk
from refpts_cli.assessment.state_space.starting_values import first_guess
from refpts_cli.data.observations import UNUSED
from refpts_cli.numerics.random_streams import generator
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.recruitment.curves.base import Scales
from refpts_cli.settings.stock_keys import Recruitment
from tests.support import load


@given(st.integers(2, 30), st.integers(1, 8))
def test_the_inverse_on_the_band(size, width):
    width = min(width, size - 1)
    root = np.triu(np.tril(generator(size, "").normal(size=(size, size))), -width) + 4 * np.eye(
        size
    )

    def band(matrix):
        return np.array(
            [np.append(np.diag(matrix, -depth), np.zeros(depth)) for depth in range(width + 1)]
        )

    matrix = root @ root.T
    assert banded.inverse_band(banded.cholesky(band(matrix))) == pytest.approx(
        band(np.linalg.inv(matrix)), abs=1e-12
    )


def step(inputs, xp):
    return densities.normal(inputs["now"] - 0.5 * inputs["before"], inputs["log_sd"], xp)


def observation(inputs, xp):
    return densities.normal(inputs["y"] - inputs["state"], inputs["log_sd"], xp)


def test_the_approximation_is_exact_for_a_gaussian_model():
    y, at = generator(1, "").normal(size=9), np.arange(9)
    terms = [
        Term(step, {"now": at, "before": at - 1}, {"log_sd": 0 * at}, {}),
        Term(observation, {"state": at}, {"log_sd": 0 * at + 1}, {"y": y}),
    ]
    root = np.linalg.inv(np.eye(9) - 0.5 * np.eye(9, k=-1))
    exact = -multivariate_normal(cov=0.7**2 * root @ root.T + 0.4**2 * np.eye(9)).logpdf(y)
    assert Laplace(terms, 9, 2).mode(np.log([0.7, 0.4]), np.zeros(9)).nll == pytest.approx(exact)


@pytest.mark.parametrize("kind", ["constant", "ar1"])
def test_the_f_walk_is_multivariate_normal(kind):
    steps, sds, rho, lags = (
        np.array([0.1, -0.2, 0.3, 0.05]),
        np.array([0.2, 0.3, 0.3, 0.4]),
        0.6,
        np.abs(np.subtract.outer(range(4), range(4))),
    )
    inputs = {
        "now": steps,
        "before": 0 * steps,
        "log_sd": np.log(sds),
        "correlation": np.arctanh(rho),
    }
    correlation = rho ** (lags if kind == "ar1" else lags > 0)
    assert FishingWalk(kind)(inputs, np) == pytest.approx(
        -multivariate_normal(cov=correlation * np.outer(sds, sds)).logpdf(steps)
    )


def test_the_gradient_is_exact_with_every_option_on():
    data = load("state-space").observations
    catch, spring, autumn = data.fleets
    gappy, keys = spring.values.copy(), np.where(spring.variance_keys == UNUSED, UNUSED, 0)
    gappy[10, 2] = gappy[12, :2] = np.nan
    spring = replace(
        spring, values=gappy, correlation_keys=keys, power_keys=keys, link_keys=keys, plus_age=6
    )
    index = replace(
        autumn, values=np.where(np.arange(10) == 0, autumn.values, np.nan), biomass=True
    )
    scale_keys = data.scale_keys.copy()
    scale_keys[20:23] = 0
    model = StateSpace(
        replace(data, fleets=(catch, spring, index), scale_keys=scale_keys), Recruitment()
    )
    problem = model.optimiser(CURVES["ricker"], Scales(2e5, 5e4)).problem
    states, parameters = first_guess(model.structure)
    mode = problem.mode(np.append(parameters, [0.5, -0.5]), states)
    shifts = 1e-5 * np.eye(len(mode.parameters))
    up, down = (
        np.array([problem.mode(mode.parameters + sign * x, mode.states, 1e-11).nll for x in shifts])
        for sign in (1, -1)
    )
    assert problem.differentiate(mode).gradient == pytest.approx(
        (up - down) / 2e-5, rel=1e-4, abs=1e-4
    )


def test_the_gradient_holds_beside_an_observation_that_is_almost_exact():
    """With x ~ N(0, 1) and y ~ N(x + q, 1e-4^2), the nll's slope in q is q - y."""

    def formula(inputs, xp):
        error = 2 - inputs["state"] - inputs["q"]
        return densities.normal(inputs["state"], 0.0, xp) + densities.normal(
            error, np.log(1e-4), xp
        )

    terms = [Term(formula, {"state": np.arange(2)}, {"q": np.arange(2)}, {})]
    problem = Laplace(terms, 2, 2)
    within_tolerance = 1.5 + np.array([5e-8, -5e-8])
    mode = problem.mode(np.array([0.5, 0.5]), within_tolerance)
    assert problem.differentiate(mode).gradient == pytest.approx([-1.5, -1.5], rel=1e-6)
