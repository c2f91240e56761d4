"""The loop's advice is that of `refpts forecast`, on the real assessment and on later ones."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from refpts_cli.analysis.closed_loop.agreed_years import agreed_years
from refpts_cli.analysis.full_mse import replicate
from refpts_cli.analysis.full_mse.yearly_advice import yearly_advice
from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.errors import RefptsError
from refpts_cli.projection.harvest_rule import HarvestRule
from refpts_cli.results.stock_warnings import WarningCode
from refpts_cli.steps.simulate import designed_rule
from tests.analysis.full_mse import quiet_stock
from tests.analysis.full_mse.test_replicate import design_for
from tests.support import load, results

RULE = {"rules__own__f": 0.3, "rules__own__trigger": 1e6, "forecast__scenario": "own"}
LIMITED = {"rules__own__max_decrease": 0.1}
TAC = 9000


@cache
def with_discards():
    """Return estimates to 2025 whose discards have weights that the catch weights do not match."""
    at_age = load("medium").at_age
    trend = np.linspace(0.6, 1, len(at_age.years))[:, None, None, None, None]
    return replace(
        at_age,
        landed_fraction=trend * np.linspace(0.2, 1, len(at_age.ages)),
        discards_weight=0.8 * at_age.catch_weight,
    )


def stock_of(at_age, keys):
    return replace(load("medium", **RULE | keys), at_age=at_age, series=at_age.series())


def real_advice(keys):
    return results(stock_of(with_discards(), keys), "forecast").value("forecast", "own", "catch")


def loops_advice(keys, years_on, last_quota=np.nan):
    """Return the advice in 2026 of a loop whose real assessment is so many years older."""
    at_age = with_discards()
    analysis = StockAnalysis(stock_of(at_age.first_years(len(at_age.years) - years_on), keys))
    advice = yearly_advice(analysis, agreed_years(analysis))
    return advice.quota(designed_rule(analysis, "own").rule, at_age, last_quota).catch


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"forecast__fsq_years": 5},
        {"forecast__intermediate": "catch=5000"},
        {"forecast__intermediate": "landings=5000"},
        {"forecast__intermediate": "fspr40"},
        {"forecast__intermediate": "fsq,tac", "forecast__tac": 2000},
        {"forecast__recruits": "2015:2024"},
        {"forecast__recruits": 9000},
        {"forecast__recruits": "curve"},
        {"forecast__biology_years": [2015, 2024], "forecast__landed_years": 9},
        {"forecast__rho": 0.2},
        LIMITED,
        LIMITED | {"forecast__tac": TAC},
        LIMITED | {"forecast__advice": TAC},
    ],
    ids=str,
)
def test_the_first_advice_is_the_real_one(keys):
    assert loops_advice(keys, years_on=0) == pytest.approx(real_advice(keys), rel=1e-6)
    assert not keys or real_advice(keys) != pytest.approx(real_advice({}), rel=1e-5)


@pytest.mark.parametrize(
    ("then", "now"),
    [
        ({"forecast__intermediate": "catch=5000"}, {"forecast__intermediate": f"catch={TAC}"}),
        ({"forecast__intermediate": "f=0.05"}, {}),
        ({"forecast__intermediate": "0.5fsq"}, {"forecast__intermediate": "0.5fsq"}),
        (
            {"forecast__intermediate": "fsq,tac", "forecast__tac": 1e6},
            {"forecast__intermediate": "fsq,tac", "forecast__tac": TAC},
        ),
        ({"forecast__recruits": "2000:2019"}, {"forecast__recruits": "2000:2024"}),
        ({"forecast__recruits": "2000:2010"}, {"forecast__recruits": "2000:2010"}),
        ({"averaging__biology_years": [2016, 2020]}, {"forecast__biology_years": [2021, 2025]}),
        ({"forecast__landed_years": [2015, 2017]}, {"forecast__landed_years": [2020, 2022]}),
        ({"forecast__landed_years": [2015, 2016]}, {"forecast__landed_years": [2015, 2016]}),
        (LIMITED | {"forecast__tac": 1}, LIMITED | {"forecast__tac": TAC}),
    ],
    ids=str,
)
def test_five_years_on_the_settings_have_moved_with_the_assessment(then, now):
    assert loops_advice(then, 5, last_quota=TAC) == pytest.approx(real_advice(now), rel=1e-6)


def test_a_quota_that_the_assessed_stock_cannot_give_falls_back_on_the_status_quo():
    keys = {"forecast__intermediate": "catch=5000"}
    assert loops_advice(keys, 5, last_quota=1e9) == pytest.approx(real_advice({}), rel=1e-6)


@pytest.mark.parametrize(
    ("key", "value"),
    [("method", "sam"), ("recruits", {"2027": 5e4}), ("advice_year", 2029)],
)
def test_a_setting_of_the_stock_file_that_cannot_act_is_named(key, value):
    stock = load("medium", **{f"forecast__{key}": value})
    choices = replace(stock.choices, in_this_call=frozenset(), in_stock_file={f"forecast.{key}"})
    analysis = StockAnalysis(replace(stock, choices=choices))
    yearly_advice(analysis, {})
    (warning,) = analysis.warnings
    assert warning.subject == f"forecast.{key}"
    assert warning.code in (WarningCode.UNUSED_KEY, WarningCode.DOUBTFUL_SETTING)


def test_after_a_last_year_of_surveys_the_first_projected_year_takes_the_real_advice(tmp_path):
    keys = {"simulate__years": 3, "forecast__intermediate": "catch=3000"}
    stock = load(quiet_stock.write(tmp_path, 1), forecast__scenario="flat", **keys)
    real = results(stock, "forecast")
    run = replicate.run_replicate(design_for(stock), HarvestRule(0.25), 0).trajectories
    assert run.catch[0].item() == pytest.approx(real.value("forecast", "flat", "catch"), rel=2e-4)
    assert run.ssb[0].item() == pytest.approx(real.value("forecast", "flat", "ssb", 2026), rel=0.02)
    assert run.fbar.ravel() == pytest.approx(0.25, rel=0.03)


def test_the_ices_rule_protects_blim_as_the_msy_approach_does():
    keys = {"advice__fmsy": 0.6, "advice__btrigger": 1000, "simulate__assessment": "refit"}
    keys |= {"forecast__scenario": "msy,fmsy", "advice__blim": 1}
    unprotected = results("medium", "forecast", **keys).value("forecast", "msy", "ssb", 2028)
    stock = load("medium", **keys | {"advice__blim": 1.1 * unprotected})
    real = results(stock, "forecast")
    analysis = StockAnalysis(stock)
    rule = designed_rule(analysis, "ices").rule
    quota = yearly_advice(analysis, {}).quota(rule, stock.at_age, np.nan)
    assert 0 < quota.fbar < 0.6
    assert quota.catch == pytest.approx(real.value("forecast", "msy", "catch"), rel=1e-6)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"forecast__biology_years": [1900, 1910]}, "forecast.biology_years is"),
        ({"forecast__recruits": [5e4] * 9}, "forecast.recruits lists 9 years"),
        ({"forecast__fsq_years": 200}, "forecast.fsq_years is 200"),
    ],
)
def test_a_setting_that_real_advice_refuses_is_refused_before_the_loop(keys, message):
    with pytest.raises(RefptsError, match=message):
        yearly_advice(StockAnalysis(load("medium", **keys)), {})


def test_after_a_closure_the_status_quo_is_no_fishing_and_the_last_selectivity_serves(tmp_path):
    keys = {"simulate__years": 3, "forecast__tac": 0, "forecast__selectivity_years": [2024, 2024]}
    design = design_for(load(quiet_stock.write(tmp_path), **keys))
    run = replicate.run_replicate(design, HarvestRule(0.25), 0)
    assert run.failed_fits == 0
    closed, reopened, _ = run.trajectories.fbar.ravel()
    last_f = design.stock.at_age.fbar[-1]
    assert closed == 0
    # The first forecast wrongly assumed the last F, and the second wrongly assumes none.
    numbers = quiet_stock.survivors(design.stock.at_age.flat("numbers")[-1], last_f)
    expected = [
        quiet_stock.survivors(numbers, last_f),
        quiet_stock.survivors(quiet_stock.survivors(numbers, 0), 0),
    ]
    quotas = [quiet_stock.catch_numbers(one, 0.25) @ quiet_stock.WEIGHTS for one in expected]
    assert 0 < reopened < 0.25
    assert run.trajectories.catch[1:].ravel() == pytest.approx(quotas, rel=0.03)
