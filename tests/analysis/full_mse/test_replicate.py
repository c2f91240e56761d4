from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from refpts_cli.analysis.full_mse import replicate
from refpts_cli.analysis.full_mse.design import design_of
from refpts_cli.analysis.full_mse.monitoring import Monitoring
from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.assessment.state_space.fit import StateSpace
from refpts_cli.errors import RefptsError
from refpts_cli.projection.harvest_rule import HarvestRule
from refpts_cli.projection.management_procedure import Procedure, QuotaFishery
from refpts_cli.settings.key_tracking import with_keys
from tests.analysis.full_mse import quiet_stock
from tests.assessment.state_space import small_stock
from tests.assessment.state_space.sam_files import load_with
from tests.support import load


def design_for(stock):
    with np.errstate(all="ignore"):
        return design_of(StockAnalysis(stock))


@cache
def example_design():
    return design_for(load("state-space", simulate__years=4))


def observed_years(design, number=0):
    """Fish at the last F throughout; return each true year with the data that were then at hand."""
    model = design.operating_model(number)
    monitoring = Monitoring(design, model, design.stream("observation", number))
    seen = []

    def observe(year):
        seen.append((year.numbers.ravel(), year.fishing.f.ravel(), monitoring.observe(year)))

    fishery = QuotaFishery(np.ones((design.years, 1)))
    model.managed(Procedure(observe, lambda _: None, None, fishery), 1, np.arange(1))
    return seen


@pytest.mark.parametrize("ahead", [0, 1])
def test_new_data_keep_the_timing_of_the_real_data_and_follow_the_true_stock(tmp_path, ahead):
    seen = observed_years(design_for(load(quiet_stock.write(tmp_path, ahead), simulate__years=4)))
    for number, (_, _, data) in enumerate(seen):
        this_year = 2025 + ahead + number
        catch_years, survey_years = (
            data.years[np.isfinite(fleet.values).all(axis=1)] for fleet in data.fleets
        )
        assert list(catch_years) == list(range(2000, this_year))
        assert list(survey_years) == list(range(2000, this_year + ahead))
    numbers, f, _ = seen[0]
    catch, survey = (fleet.values[25 + ahead] for fleet in seen[-1][2].fleets)
    assert catch == pytest.approx(quiet_stock.catch_numbers(numbers, f[-1]), rel=0.03)
    assert survey == pytest.approx(0.01 * numbers, rel=0.03)


def test_new_catches_scatter_by_the_fitted_sd():
    design = example_design()
    log_errors = []
    for number in range(25):
        (numbers, f, _), (_, _, data), _ = observed_years(design, number)
        z = f + data.biology["m"][-1]
        log_errors += list(np.log(data.fleets[0].values[-1] / (numbers * f / z * -np.expm1(-z))))
    fitted = dict(zip(design.fit.parameter_names, np.exp(design.fit.parameters), strict=True))
    assert np.std(log_errors) == pytest.approx(fitted["sd_observation_0"], rel=0.15)
    assert abs(np.mean(log_errors)) < 0.2 * fitted["sd_observation_0"]


def test_a_warm_refit_agrees_with_a_fit_from_scratch():
    design = example_design()
    refits = replicate.Refits(design)
    for _, _, data in observed_years(design):
        warm = refits.estimate(data)
    cold = StateSpace(data, design.fit_options).estimate(design.fit.curve.name)
    assert warm.ssb == pytest.approx(cold.at_age.ssb, rel=0.005)


def test_a_failed_fit_is_counted_and_keeps_the_last_quota(monkeypatch):
    design = example_design()
    usual = StateSpace.estimate

    def failing_after_the_first(model, *arguments):
        if len(model.data.years) > len(design.stock.at_age.years):
            raise RefptsError("did not converge")
        return usual(model, *arguments)

    monkeypatch.setattr(StateSpace, "estimate", failing_after_the_first)
    run = replicate.run_replicate(design, HarvestRule(0.2), 0)
    assert run.failed_fits == 2
    assert run.trajectories.catch[2:].ravel() == pytest.approx(
        run.trajectories.catch[1].item(), 1e-3
    )


def test_a_closed_fishery_takes_nothing_and_is_still_assessed():
    run = replicate.run_replicate(
        design_for(load("state-space", simulate__years=7)), HarvestRule(0.0), 0
    )
    assert run.failed_fits == 0
    assert not run.trajectories.catch[1:].any()


def test_the_catch_that_is_observed_was_taken_when_fbar_is_weighted_by_numbers(tmp_path):
    keys = {"simulate__years": 3, "fbar_weights": "numbers", "fbar_ages": [1, 4]}
    design = design_for(load(quiet_stock.write(tmp_path), **keys))
    # Without recruits the stock is far from the age structure of its equilibrium.
    curves = replace(design.stock.curves, factor=0.01)
    design = replace(design, stock=replace(design.stock, curves=curves))
    _, _, data = observed_years(design)[-1]
    model = design.operating_model(0)
    taken = model.at_constant_f(model.start.fbar.item(), np.arange(1)).catch.item()
    assert data.fleets[0].values[-1] @ quiet_stock.WEIGHTS == pytest.approx(taken, rel=0.01)


def test_surveys_see_the_true_m_and_the_assessment_is_given_the_assumed_one(tmp_path):
    design = design_for(
        load(quiet_stock.write(tmp_path), simulate__years=4, simulate__true_m_factor=2)
    )
    (numbers, f, _), (next_numbers, _, data), _ = observed_years(design)
    z = f + 2 * quiet_stock.M
    assert next_numbers[1:3] == pytest.approx((numbers * np.exp(-z))[:2], rel=0.02)
    assert data.fleets[0].values[-1] == pytest.approx(numbers * f / z * -np.expm1(-z), rel=0.03)
    assert data.biology["m"] == pytest.approx(quiet_stock.M)


@pytest.fixture(scope="module")
def two_fleets(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fleets")
    config = small_stock.write(folder, small_stock.simulate(), summed_years=4)
    stock = load_with(folder, config | {"stockRecruitmentModelCode": 3})
    settings = with_keys(stock.settings, {"simulate.years": 4, "averaging.selectivity_years": 1})
    return design_for(replace(stock, settings=settings))


def test_each_fleets_catch_follows_its_own_share_of_f(two_fleets):
    last_f = two_fleets.stock.at_age.f[-1, :, 0, 0]
    log_errors = []
    for number in range(25):
        (numbers, f, _), (_, _, data), _ = observed_years(two_fleets, number)
        z = f + data.biology["m"][-1]
        expected = numbers * f * last_f / last_f.sum(axis=0) / z * -np.expm1(-z)
        observed = np.array([fleet.values[-1] for fleet in data.catch_fleets])
        assert data.biology["catch_numbers"][-1] == pytest.approx(observed)
        assert np.isnan(data.fleets[-1].values[-1]).all()  # The sum of the fleets has ended.
        log_errors.append(np.log(observed / expected))
    assert np.abs(np.mean(log_errors, axis=0)).max() < 0.12
    assert np.std(log_errors) == pytest.approx(0.15, abs=0.06)


def test_with_almost_no_error_two_fleets_settle_on_the_exact_equilibrium(tmp_path):
    design = design_for(load(quiet_stock.write(tmp_path, has_two_fleets=True), simulate__years=20))
    run = replicate.run_replicate(design, HarvestRule(0.25), 0)
    share = quiet_stock.TRAWL_SHARE
    weights = (0.8 * share + 1.3 * (1 - share)) * quiet_stock.WEIGHTS
    ssb, catch = quiet_stock.equilibrium(0.25, weights)
    assert run.failed_fits == 0
    last_years = run.trajectories.in_rows(slice(-5, None))
    assert (
        last_years.ssb.mean(),
        last_years.catch.mean(),
        last_years.fbar.mean(),
    ) == pytest.approx((ssb, catch, 0.25), rel=0.01)
