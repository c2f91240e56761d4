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
from tests.analysis.full_mse import quiet_stock
from tests.support import load, results


def design_for(stock):
    with np.errstate(all="ignore"):
        return design_of(StockAnalysis(stock).curves.chosen)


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


def test_the_deciding_stage_gives_the_advice_of_forecast():
    design = example_design()
    window = len(design.biology_years)
    real = results(
        "state-space",
        "forecast",
        rules__own__f=0.3,
        rules__own__trigger=1e6,
        forecast__scenario="own",
        forecast__biology_years=window,
        forecast__selectivity_years=window,
    )
    advice = replicate.decide(design, HarvestRule(0.3, 1e6), design.at_age, np.full((1, 1), np.nan))
    assert advice.fishing.fbar.item() < 0.3
    assert advice.quota.item() == pytest.approx(real.value("forecast", "own", "catch"), rel=1e-5)


def test_a_failed_fit_is_counted_and_keeps_the_last_quota(monkeypatch):
    design = example_design()
    usual = StateSpace.estimate

    def failing_after_the_first(model, *arguments):
        if len(model.data.years) > len(design.at_age.years):
            raise RefptsError("did not converge")
        return usual(model, *arguments)

    monkeypatch.setattr(StateSpace, "estimate", failing_after_the_first)
    run = replicate.run_replicate(design, HarvestRule(0.2), 0)
    assert run.failed_fits == 2
    assert run.trajectories.catch[2:].ravel() == pytest.approx(
        run.trajectories.catch[1].item(), 1e-3
    )


def test_a_closed_fishery_takes_nothing_and_is_still_assessed():
    run = replicate.run_replicate(replace(example_design(), years=7), HarvestRule(0.0), 0)
    assert run.failed_fits == 0
    assert not run.trajectories.catch[1:].any()


def test_the_catch_that_is_observed_was_taken_when_fbar_is_weighted_by_numbers(tmp_path):
    keys = {"simulate__years": 3, "fbar_weights": "numbers", "fbar_ages": [1, 4]}
    design = design_for(load(quiet_stock.write(tmp_path), **keys))
    # Without recruits the stock is far from the age structure of its equilibrium.
    design = replace(design, curves=replace(design.curves, factor=0.01))
    _, _, data = observed_years(design)[-1]
    model = design.operating_model(0)
    taken = model.at_constant_f(model.start.fbar.item(), np.arange(1)).catch.item()
    assert data.fleets[0].values[-1] @ quiet_stock.WEIGHTS == pytest.approx(taken, rel=0.01)
