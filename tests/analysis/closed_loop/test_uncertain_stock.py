from dataclasses import replace

import numpy as np
import pytest

from refpts_cli.analysis.closed_loop.shortcut import shortcut
from refpts_cli.analysis.closed_loop.true_future import true_future
from refpts_cli.analysis.closed_loop.uncertain_stock import uncertain_stock
from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.data.state_errors import StateErrors
from refpts_cli.projection.harvest_rule import HarvestRule
from refpts_cli.recruitment.curves import CURVES
from tests.analysis.closed_loop import exact_stock
from tests.analysis.closed_loop.exact_stock import LAST_F, WEIGHTS, caught, equilibrium, ssb
from tests.analysis.full_mse.test_replicate import design_for
from tests.support import load

MANY = {"simulate__iterations": 4000, "simulate__years": 12}


def imported(stock, survival_sd=0.0):
    """Return a stock as if it had been imported with a covariance, though one of zeros."""
    ages = len(stock.at_age.ages)
    zeros = np.zeros((2 * ages, 2 * ages))
    steps = np.diag(np.append(np.broadcast_to(survival_sd, ages) ** 2, np.zeros(ages)))
    return replace(stock, state_errors=StateErrors(int(stock.at_age.years[-1]), ages, zeros, steps))


def shortcut_of(stock):
    with np.errstate(all="ignore"):
        return shortcut(true_future(StockAnalysis(stock)), {})


@pytest.fixture(scope="module")
def exact(tmp_path_factory):
    return exact_stock.write(tmp_path_factory.mktemp("exact"))


def test_survival_has_the_fitted_noise(exact):
    loop = shortcut_of(imported(load(exact, **MANY), survival_sd=np.array([9, 0, 0.3, 0])))
    first_ssb = loop.at_constant_f(LAST_F, 1, first_years=1).ssb[0, 0]
    numbers = equilibrium(LAST_F)
    at_age_3 = numbers[2] * WEIGHTS[2]
    log_noise = np.log((first_ssb - ssb(numbers) + at_age_3) / at_age_3)
    assert (log_noise.mean(), log_noise.std()) == pytest.approx((0, 0.3), abs=0.015)


def test_each_year_draws_its_biology_and_the_forecast_assumes_their_mean(exact):
    loop = shortcut_of(imported(load(exact, averaging__biology_years=[2009, 2010], **MANY)))
    numbers = equilibrium(LAST_F)
    ratio = loop.at_constant_f(LAST_F, 2).ssb[:, 0] / ssb(numbers)
    assert np.unique(ratio.round(3)).tolist() == [1, 2]
    assert np.mean(ratio[0] > 1.5) == pytest.approx(0.5, abs=0.03)
    assert abs(np.corrcoef(ratio)[0, 1]) < 0.05
    first_quota = loop.run([HarvestRule(0.25)], 1, first_years=2).catch[1]
    assert first_quota == pytest.approx(1.5 * caught(numbers, 0.25) @ WEIGHTS, rel=2e-4)


def test_the_true_catch_is_the_sum_of_landings_and_discards(exact):
    stock = load(exact, **MANY)
    weight = stock.at_age.catch_weight
    at_age = replace(stock.at_age, landed_fraction=0.75 + 0 * weight, discards_weight=weight / 2)
    run = shortcut_of(imported(replace(stock, at_age=at_age))).at_constant_f(LAST_F, 1)
    whole = caught(equilibrium(LAST_F), LAST_F) @ WEIGHTS
    assert run.landings == pytest.approx(0.75 * whole, rel=1e-5)
    assert run.catch == pytest.approx((0.75 + 0.25 / 2) * whole, rel=1e-5)


def test_a_drawn_mean_recruitment_has_the_standard_error_of_a_mean():
    stock = imported(load("medium", recruitment__model="geometric-mean", **MANY))
    ((_, curve),) = shortcut_of(stock).model.future.curves
    log_recruits = np.log(stock.at_age.recruits[stock.at_age.recruitment_lag :])
    residuals = log_recruits - log_recruits.mean()
    rho = residuals[1:] @ residuals[:-1] / (residuals @ residuals)
    error = residuals.std(ddof=1) * np.sqrt((1 + rho) / (1 - rho) / len(residuals))
    assert np.log(curve.parameters["alpha"]).std() == pytest.approx(error, rel=0.25)


@pytest.mark.real
@pytest.mark.parametrize("model", [name for name, curve in CURVES.items() if curve.stationary])
def test_each_iteration_follows_its_own_draw_of_any_curve(model):
    stock = imported(load("medium", recruitment__model=model, simulate__years=12))
    with np.errstate(all="ignore"):
        uncertain = uncertain_stock(true_future(StockAnalysis(stock)), {})
        together, alone = (
            uncertain.operating_model(iterations).at_constant_f(0.2, np.arange(12)).ssb
            for iterations in (slice(0, 300), slice(260, 261))
        )
    assert np.isfinite(together).all()
    assert together[..., 260:261] == pytest.approx(alone, rel=1e-4)


def test_the_shortcut_and_the_full_loop_meet_the_same_true_stock():
    stock = load("state-space", simulate__years=12, simulate__iterations=300)
    in_shortcut = shortcut_of(stock).at_constant_f(0.3, 12).ssb
    design = design_for(stock)
    for number in (0, 249, 250):
        in_full_loop = design.operating_model(number).at_constant_f(0.3, np.arange(12)).ssb
        assert in_full_loop.ravel() == pytest.approx(in_shortcut[:, 0, number], rel=1e-5)


def test_without_a_covariance_only_recruitment_varies():
    model = shortcut_of(load("medium")).model
    ((_, curve),) = model.future.curves
    assert model.start_errors is model.survival_noise is model.future.schedule_choices is None
    assert all(np.size(value) == 1 for value in curve.parameters.values())
