"""Fits of a simulated stock: fleets, periods, processes, fixed parameters and refits."""

from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.assessment.estimation import likelihood_terms
from refpts_cli.assessment.state_space import subsets
from refpts_cli.assessment.state_space.fit import StateSpace
from refpts_cli.assessment.state_space.one_step_ahead import one_step_ahead
from refpts_cli.assessment.state_space.simulate import with_drawn_observations
from refpts_cli.errors import RefptsError
from refpts_cli.execution import runner
from refpts_cli.numerics import progress
from refpts_cli.settings.stock_keys import Recruitment
from refpts_cli.steps import catalogue
from tests.assessment.state_space import small_stock
from tests.assessment.state_space.sam_files import load_with
from tests.assessment.state_space.small_stock import AGES, YEARS
from tests.support import results

TRUTH = small_stock.simulate(recruitment_step=1.0)
IN_PERIODS = {"stockRecruitmentModelCode": 3, "constRecBreaks": [2010]}
CURVE = "geometric-mean"


@pytest.fixture(scope="module")
def stock(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fleets")
    index = 0.1 * (TRUTH.numbers * TRUTH.tables["sw"] * TRUTH.tables["mo"]).sum(axis=1)
    index *= np.random.default_rng(2).lognormal(0, 0.2, YEARS)
    config = small_stock.write(folder, TRUTH, summed_years=4, eggs=index)
    config["keyCorObs"][2] = 0
    return load_with(folder, config | IN_PERIODS | {"obsCorStruct": ["ID", "ID", "AR", "ID", "NA"]})


@pytest.fixture(scope="module")
def fit(stock):
    return StockAnalysis(stock).assessment


def test_the_fleets_and_the_periods_are_recovered(fit):
    assert fit.at_age.structure.fleets == ("catch_1", "catch_2")
    assert np.median(np.abs(np.log(fit.at_age.f[:, :, 0, 0] / TRUTH.f))) < 0.15
    log_recruits = np.log(TRUTH.numbers[:, 0])
    assert np.log(fit.parameters["alpha"]) == pytest.approx(log_recruits[10:].mean(), abs=0.15)
    step = log_recruits[1:10].mean() - log_recruits[10:].mean()
    assert np.log(fit.estimates["recruitment_ratio_0"].value) == pytest.approx(step, abs=0.15)
    assert fit.period_log_ratios[2010] > 0 and fit.period_log_ratios[2011] == 0
    summed = fit.at_age.catch_numbers[:4, :, 0, 0].sum(axis=1)
    assert summed == pytest.approx(TRUTH.catch[:4].sum(axis=1))


def test_the_errors_of_the_fleets_states_add_up_to_that_of_fbar(fit):
    errors = fit.state_errors
    f = fit.at_age.f[-1, :, 0, 0] * fit.at_age.in_fbar
    slopes = np.append(np.zeros(AGES), f / f.sum())
    log_se = np.sqrt(slopes @ errors.covariance @ slopes)
    assert log_se == pytest.approx(fit.series.log_se["fbar"][-1], rel=1e-4)
    sds = [fit.estimates[name].value for name in ("sd_n_0", "sd_n_1", "sd_f_0", "sd_f_1")]
    assert np.diag(errors.step_covariance) == pytest.approx(np.repeat(sds, [1, 3, 4, 4]) ** 2)
    assert not errors.step_covariance[AGES : 2 * AGES, 2 * AGES :].any()


def test_a_saved_stock_of_fleets_gives_the_same_points_and_forecast(stock, tmp_path):
    for name, content in runner.perform(runner.Task(stock, ("assess",), save=True)).folder.items():
        (tmp_path / name).write_bytes(content)
    keys = {"forecast.method": "sam", "forecast.scenario": "f=0.3", "advice.blim": 1000}
    fitted, saved = (catalogue.load(path, keys) for path in (Path(stock.path), tmp_path))
    for step, *row in (("brp", "per-recruit", "fspr40"), ("forecast", "f=0.3", "catch")):
        expected = results(saved, step).value(step, *row)
        assert results(fitted, step).value(step, *row) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("shorten", [subsets.peeled, subsets.without_fleet])
def test_a_refit_from_an_earlier_fit_ends_where_one_from_scratch_does(stock, fit, shorten):
    model = StateSpace(shorten(stock.observations, 3), Recruitment())
    refit, from_scratch = model.estimate(CURVE, start=fit.restart), model.fit(CURVE)
    assert refit.nll == pytest.approx(from_scratch.nll, abs=1e-4)
    assert refit.at_age.ssb == pytest.approx(from_scratch.series.ssb, rel=1e-3)
    longer = StateSpace(stock.observations, Recruitment()).estimate(CURVE, start=refit)
    assert longer.nll == pytest.approx(fit.nll, abs=1e-4)


def test_a_refit_to_other_values_differentiates_nothing_anew(fit):
    start = fit.restart
    rng = np.random.default_rng(1)
    data = with_drawn_observations(start.structure, start.states, start.parameters, rng)
    differentiated = likelihood_terms._differentiate.cache_info().misses
    refit = StateSpace(data, Recruitment()).estimate(CURVE, start, tolerance=1e-3)
    assert likelihood_terms._differentiate.cache_info().misses == differentiated
    assert refit.at_age.ssb == pytest.approx(fit.series.ssb, rel=0.3)


def test_a_parameter_fixed_at_its_estimate_changes_only_the_count(stock, fit):
    fixed = {name: fit.estimates[name].value for name in ("correlation_observation_0", "sd_f_1")}
    held = StateSpace(replace(stock.observations, fixed=fixed), Recruitment()).fit(CURVE)
    assert held.nll == pytest.approx(fit.nll, abs=1e-4)
    assert held.parameter_count == fit.parameter_count - 2
    assert held.health.unidentified == fit.health.unidentified


@pytest.mark.parametrize(
    ("fixed", "message"),
    [({"sd_n1": 0.1}, "sd_n_1"), ({"sd_n_1": 0}, "above 0"), ({"correlation_f_0": 1}, "below 1")],
)
def test_an_impossible_fixed_parameter_is_refused(stock, fixed, message):
    with pytest.raises(RefptsError, match=message):
        StateSpace(replace(stock.observations, fixed=fixed), Recruitment()).fit(CURVE)


def test_one_step_ahead_residuals_are_standard_normal_and_ignore_later_years(stock, fit):
    records, failed_years = one_step_ahead(fit.restart)
    residuals = np.array([record["residual"] for record in records if record["year"] > 2002])
    assert not failed_years and len(records) == len(fit.residuals)
    assert abs(residuals.mean()) < 0.15 and residuals.std() == pytest.approx(1, abs=0.1)

    fleets = list(stock.observations.fleets)
    fleets[2] = replace(fleets[2], values=fleets[2].values.copy())
    fleets[2].values[12, 1] *= 3
    model = StateSpace(replace(stock.observations, fleets=tuple(fleets)), Recruitment())
    changed, _ = one_step_ahead(replace(fit.restart, structure=model.structure))
    order = {fleet.name: number for number, fleet in enumerate(fleets)}
    for before, after in zip(records, changed, strict=True):
        place = before["year"], order[before["fleet"]], before["age"] or 0
        if place <= (2013, 2, 2):
            assert after["predicted"] == pytest.approx(before["predicted"])
        if place == (2013, 2, 3):
            assert after["predicted"] != pytest.approx(before["predicted"], rel=0.01)


def test_the_diagnostics_rows_and_their_progress(stock):
    counts = []

    @contextmanager
    def display(count):
        counts.append(count)
        yield lambda: None

    keys = {"assessment.leave_out": True, "assessment.jitter": 2}
    with progress.shown_by(display):
        outcome = results(
            catalogue.load(Path(stock.path), keys), "assess", tables=["leave-one-out"]
        )
    assert counts == [3, 2, 2]  # the stages of the fit, the jitters, and the surveys
    assert outcome.value("assess", "state-space", "jitter_nll") < 1e-3
    assert outcome.value("assess", "state-space", "jitter_ssb") < 1e-3
    without_eggs = StateSpace(subsets.without_fleet(stock.observations, 3), Recruitment())
    expected = without_eggs.fit(CURVE).series.ssb[-1]
    assert outcome.value("assess", "without-eggs", "ssb") == pytest.approx(expected, rel=1e-3)
    fits = {record["fit"] for record in outcome.tables["assess", "leave-one-out"]}
    assert fits == {"all surveys", "without Q3", "without eggs"}


def test_a_process_and_a_tables_later_rows_reach_the_forecast(tmp_path):
    config = small_stock.write(tmp_path, TRUTH) | small_stock.process_options("sw")
    usual = load_with(tmp_path, config)
    later_maturity = [[0, 0, 0, 0], [0, 0, 0, 0.5]]  # the first row only holds the place of 2021
    small_stock.write_table(tmp_path, "mo", np.vstack([TRUTH.tables["mo"], later_maturity]))
    keys = {"forecast__scenario": "f=0.3", "advice__blim": 1000}
    stock = load_with(tmp_path, config, **keys)
    assert stock.fingerprint == usual.fingerprint

    later = StockAnalysis(stock).history.later_years
    assert later.years[-1] == 2030
    assert later.flat("stock_weight")[-1] == pytest.approx([0.2, 0.6, 1.2, 2.0], rel=0.05)
    assert np.isnan(later.flat("maturity")[YEARS]).all()
    assert later.flat("maturity")[YEARS + 1].tolist() == later_maturity[1]
    rows = results(stock, "forecast").rows
    ssb = {row.year: row.value for row in rows if row.quantity == "ssb"}
    assert ssb[2022] < 0.4 * min(ssb[2021], ssb[2023])


@pytest.mark.parametrize("has_last_weights", [False, True])
def test_a_year_without_catch_weights_is_forecast_with_the_mean_ones(tmp_path, has_last_weights):
    config = small_stock.write(tmp_path, TRUTH)
    weights = np.tile([0.3, 0.7, 1.3, 2.0], (YEARS, 1))
    weights[-2:] *= 3  # in the last year with catch, and in the year of the last survey
    for fleet in (1, 2):
        small_stock.write_table(tmp_path, f"cn_{fleet:05d}", TRUTH.catch[:-1, fleet - 1])
        own_weights = weights if has_last_weights else weights[:-1]
        small_stock.write_table(tmp_path, f"cw_{fleet:05d}", own_weights)
    last_year = small_stock.FIRST_YEAR + YEARS - 1

    def catch_in_last_year(biology_years):
        keys = {"forecast__scenario": "f=0.3", "forecast__biology_years": biology_years}
        found = results(load_with(tmp_path, config, advice__blim=1000, **keys), "forecast")
        return found.value("forecast", "intermediate", "catch", last_year)

    # Over two years the mean weights are (1 + 3) / 2 times the usual ones, and over one 3 times.
    expected = 1 if has_last_weights else 2 / 3
    assert catch_in_last_year(2) / catch_in_last_year(1) == pytest.approx(expected)
