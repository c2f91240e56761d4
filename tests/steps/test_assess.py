import shutil
from dataclasses import replace

import numpy as np
import pytest

from refpts_cli import errors
from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.assessment.catch_at_age import li_2021_cases
from refpts_cli.assessment.state_space.fit import StateSpace
from refpts_cli.data.observations import UNUSED
from refpts_cli.errors import RefptsError
from refpts_cli.settings.stock_keys import Recruitment
from refpts_cli.tools.simulated_stocks import simulated_stock
from tests.support import STOCKS, load, records, refpts, results


def yearly(found, quantity, column="value"):
    return np.array(
        [
            getattr(row, column)
            for row in found.rows
            if row.step == "assess" and row.quantity == quantity
        ]
    )


def test_the_state_space_model_recovers_a_simulated_stock():
    found = results(
        "state-space",
        "assess",
        tables=["at-age", "residuals", "parameters", "retrospective"],
        assessment__peels=2,
    )
    truth = simulated_stock("medium", survival_sd=0.1)
    assert np.median(np.abs(yearly(found, "ssb") / truth.ssb - 1)) < 0.07
    assert (
        np.mean(
            (yearly(found, "ssb", "lower") < truth.ssb)
            & (truth.ssb < yearly(found, "ssb", "upper"))
        )
        > 0.8
    )
    assert found.value("assess", "state-space", "gradient") < 1e-3
    parameters = {
        record["parameter"]: record["value"] for record in found.tables["assess", "parameters"]
    }
    assert [parameters[f"sd_observation_{fleet}"] for fleet in range(3)] == pytest.approx(
        [0.15, 0.25, 0.25], rel=0.15
    )
    assert [
        r["numbers_se"] for r in found.tables["assess", "at-age"] if r["age"] == 1
    ] == pytest.approx(yearly(found, "recruits", "se"), rel=1e-4)
    assert 0.7 < np.std([record["residual"] for record in found.tables["assess", "residuals"]]) < 1
    ssb = {
        (record["peel"], record["year"]): record["ssb"]
        for record in found.tables["assess", "retrospective"]
    }
    rho = np.mean([ssb[peel, 2025 - peel] / ssb[0, 2025 - peel] - 1 for peel in (1, 2)])
    assert found.value("assess", "state-space", "mohn_rho_ssb") == pytest.approx(rho)


def test_a_biomass_index_and_a_survey_plus_group_recover_their_catchability():
    data, truth, rng = (
        load("state-space").observations,
        simulated_stock("medium", survival_sd=0.1),
        np.random.default_rng(1),
    )
    catch, spring, autumn = data.fleets
    summed, index = spring.values.copy(), np.full(spring.values.shape, np.nan)
    summed[5:, 6] = (
        (truth.numbers * np.exp(-0.2 * (truth.total_f + truth.m)))[5:, 0, 0, 6:].sum(axis=1)
        / 100
        * rng.lognormal(0, 0.25, 35)
    )
    index[:, 0], key = (
        0.003 * truth.ssb * rng.lognormal(0, 0.1, 40),
        np.where(np.arange(10) == 0, 99, UNUSED),
    )
    fleets = (
        catch,
        replace(spring, values=summed, plus_age=6),
        replace(autumn, values=index, biomass=True, catchability_keys=key),
    )
    estimates = StateSpace(replace(data, fleets=fleets), Recruitment()).fit("random-walk").estimates
    assert (estimates["catchability_5"].value, estimates["catchability_99"].value) == pytest.approx(
        (0.01, 0.003), rel=0.1
    )


def test_every_step_works_on_an_assessed_stock_and_carries_its_uncertainty():
    found = results("state-space", "run")
    for key in (
        ("per-recruit", "fspr40"),
        ("beverton-holt", "fmsy"),
        ("beverton-holt", "ssb_over_bmsy"),
        ("selected", "btrg"),
    ):
        assert found[("brp", *key)].lower < found[("brp", *key)].value < found[("brp", *key)].upper
    assert found.value("brp", "beverton-holt", "fmsy_forecast") == pytest.approx(
        found.value("brp", "beverton-holt", "fmsy"), rel=0.01
    )
    assert (
        found["classify", "wkref", "p_below_blim"].note
        == "The probability includes the uncertainty of SSB and the SSB limit."
    )
    assert (
        results("state-space", "simulate", found.rows).value("simulate", "wkref", "yield_ratio")
        > 0.8
    )


def test_later_steps_follow_the_curve_that_assess_used():
    given = results("state-space", "assess", recruitment__model="ricker").rows
    assert results("state-space", "brp", given).value("brp", "ricker", "fmsy") > 0


def test_a_random_walks_targets_are_the_conditioned_curves_on_its_estimates(tmp_path):
    found = results("state-space", "run", recruitment__model="random-walk")
    assert found.value("brp", "random-walk", "fmsy") is None
    assert found.value("brp", "random-walk", "fmsy_forecast") == pytest.approx(
        found.value("brp", "per-recruit", "fmax"), rel=1e-3
    )
    refpts(
        "assess",
        STOCKS / "state-space",
        "--set",
        "recruitment.model=random-walk",
        "--save",
        tmp_path,
    )
    saved = results(tmp_path, "run", recruitment__model="conditioned-beverton-holt")
    assert found["brp", "selected", "model"].label == "conditioned-beverton-holt"
    for key in (
        ("brp", "selected", "btrg"),
        ("blim", "selected", "blim"),
        ("fp05", "selected", "ftrg"),
    ):
        assert found.value(*key) == pytest.approx(saved.value(*key), rel=1e-3)


@pytest.mark.parametrize("stock", ["state-space", "catch-at-age"])
def test_a_saved_assessment_is_an_ordinary_stock(stock, tmp_path):
    refpts("assess", STOCKS / stock, "--save", tmp_path / "saved")
    assert (
        "exists already"
        in refpts("assess", STOCKS / stock, "--save", tmp_path / "saved", code=1).stderr
    )
    fitted, saved = results(stock, "run"), results(tmp_path / "saved", "run")
    assert saved.value("brp", "per-recruit", "fspr40") == pytest.approx(
        fitted.value("brp", "per-recruit", "fspr40")
    )
    assert saved["classify", "wkref", "ssb"].se == pytest.approx(
        fitted["classify", "wkref", "ssb"].se
    )


def test_the_operating_model_has_the_papers_truth():
    expected = {
        "spr0": 10.25625,
        "fmsy": 0.192,
        "msy": 1044.3,
        "bmsy": 3313,
        "f_low": 0.082,
        "f_high": 0.387,
    }
    assert li_2021_cases.true_points(li_2021_cases.CASES[0]) == pytest.approx(expected, rel=0.006)


def test_the_two_bias_adjustments_describe_one_stock():
    r0, steepness = li_2021_cases.Case(sigma=0.4, bias_adjustment="mean").r0_and_steepness
    median = results("catch-at-age", "brp", assessment__bias_adjustment="median")
    mean = results(
        "catch-at-age", "brp", assessment__bias_adjustment="mean", assessment__steepness=steepness
    )
    assert r0 > 1000 and mean["brp", "beverton-holt", "basis"].label == "mean"
    assert mean.value("brp", "beverton-holt", "msy") == pytest.approx(
        median.value("brp", "beverton-holt", "msy"), rel=1e-5
    )


def test_the_catch_at_age_model_says_what_its_r0_and_steepness_rest_on():
    free = results("catch-at-age", "fit-sr")
    assert not any("first year as an equilibrium" in row.note for row in free.rows)
    in_equilibrium = results("catch-at-age", "fit-sr", assessment__initial_f="first-year")
    notes = {row.quantity: row.note for row in in_equilibrium.rows}
    assert (
        "first year as an equilibrium" in notes["r0"]
        and "fixed by assessment.steepness" in notes["steepness"]
    )


def test_the_catch_at_age_model_estimates_a_ricker_steepness_and_an_initial_f(tmp_path):
    folder = shutil.copytree(STOCKS / "catch-at-age", tmp_path / "stock")
    (folder / "stock.toml").write_text(
        (folder / "stock.toml").read_text().replace("steepness = 0.75", "")
    )
    found = results(
        folder,
        "assess",
        tables=["parameters"],
        recruitment__model="ricker",
        assessment__initial_f="estimate",
    )
    estimates = {record["parameter"]: record for record in found.tables["assess", "parameters"]}
    truth = li_2021_cases.simulate(li_2021_cases.CASE_1_AS_PRINTED, 1, 0)[1]
    assert np.median(np.abs(yearly(found, "ssb") / truth.ssb - 1)) < 0.1
    assert (
        estimates["steepness"]["lower"] < estimates["steepness"]["upper"]
        and estimates["initial_f"]["value"] < 0.1
    )


@pytest.mark.parametrize("name", ["simulated-c1", "simulated-c2"])
def test_the_catch_at_age_model_on_li_et_als_own_data(shared, name):
    folder = shared / "stocks/catch-at-age" / name
    keys = {
        "totals": str(folder / "totals.csv"),
        "age_proportions": str(folder / "age_proportions.csv"),
        "landings_cv": 0.01,
    }
    stock = load("catch-at-age", **{f"assessment__{key}": value for key, value in keys.items()})
    true_ssb = np.array(
        [float(record["ssb"]) for record in records((folder / "truth.csv").read_text())]
    )
    assert np.median(np.abs(yearly(results(stock, "assess"), "ssb") / true_ssb - 1)) < 0.05
    assert results(stock, "brp").value("brp", "beverton-holt", "fmsy") == pytest.approx(
        0.192, rel=0.03
    )


def test_without_the_extra_the_error_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr(errors, "find_spec", lambda name: None)
    with pytest.raises(RefptsError, match=r'pip install "\.\[assess\]"'):
        results("state-space", "brp")


@pytest.mark.parametrize("stock", ["state-space", "catch-at-age"])
def test_a_status_ratio_carries_the_error_of_its_own_numerator(stock):
    """Whatever the correlation, the log-se of x / y lies within the log-se of y of that of x."""
    assessed = results(stock, "assess")
    points = results(stock, "brp")

    def log_se(row):
        return np.log(row.upper / row.lower) / (2 * 1.959964)

    last_fbar = log_se(assessed["assess", stock, "fbar"])
    fspr40 = log_se(points["brp", "per-recruit", "fspr40"])
    assert log_se(points["brp", "per-recruit", "fbar_over_fspr40"]) == pytest.approx(
        last_fbar, abs=fspr40
    )

    members = StockAnalysis(load(stock)).curves.chosen.members
    for quantity, multipliers in (("ssb", members.ssb), ("fbar", members.fbar)):
        expected = log_se(assessed["assess", stock, quantity])
        assert log_se(members.ensemble.summarise(1.0, multipliers)) == pytest.approx(
            expected, rel=1e-3
        )


def test_a_curve_limited_to_some_years_is_fitted_to_the_assessments_estimates():
    usual = results("state-space", "assess", recruitment__model="random-walk")
    assessed = [row for row in usual.rows if row.quantity == "recruits"]
    recruits = [row.value for row in assessed if 2012 <= row.year <= 2020]
    found = results(
        "state-space",
        "fit-sr",
        recruitment__model="geometric-mean",
        recruitment__years=[2012, 2020],
    )
    assert found.value("fit-sr", "geometric-mean", "alpha") == pytest.approx(
        np.exp(np.log(recruits).mean())
    )
