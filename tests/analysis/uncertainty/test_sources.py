import math

import numpy as np
import pytest

from refpts_cli.recruitment.curves import CURVES
from tests.analysis.uncertainty.support import stock_of, table_at_age
from tests.support import curve_rows, refpts, results, table

DEFAULT = "conditioned-beverton-holt"
EVERYTHING = {"uncertainty__m_cv": 0.2, "uncertainty__include": "all"}
QUICK = {"fp05__iterations": 60, "blim__resamples": 40}


def by_quantity(records):
    return {record["quantity"]: record for record in records}


def test_the_choice_of_curve_is_the_weighted_departure_of_the_rivals():
    models = [DEFAULT, "ricker", "hockey-stick"]
    each = results("medium", "run", recruitment__model=models, recruitment__resamples=20, **QUICK)
    weights = np.array([each.value("fit-sr", model, "aicc_weight") for model in models])
    log_fmsy = np.log([each.value("brp", model, "fmsy") for model in models])
    record = by_quantity(table("medium", "brp", "uncertainty"))["fmsy"]
    assert record["curve"] == pytest.approx(np.sqrt(weights @ (log_fmsy - log_fmsy[0]) ** 2), 1e-3)


@pytest.mark.parametrize("system", ["wkref", "ices"])
def test_further_sources_widen_every_interval_and_move_no_value(system):
    plain = results("medium", "run", system=system, **QUICK)
    wide = results("medium", "run", system=system, **QUICK, **EVERYTHING)
    compared = 0
    for before, after in zip(plain.rows, wide.rows, strict=True):
        if before.step in ("blim", "brp", "fp05"):
            assert after.value == before.value
            if before.unit in ("tonnes", "per year") and before.se and before.quantity != "r":
                assert after.lower < before.lower and after.upper > before.upper, before
                compared += 1
    assert compared > 30


def test_the_tables_total_is_the_error_of_an_interval_with_every_source():
    run = results("medium", "run", tables=["uncertainty"], **QUICK, **EVERYTHING)
    by_name = {(row.method, row.quantity): row for row in run.rows if row.step != "classify"}
    for record in run.tables["classify", "uncertainty"]:
        row = by_name[record["method"], record["quantity"]]
        parts = [record[source] for source in ("fit", "drift", "m", "curve")]
        assert math.isnan(record["assessment"])
        assert record["total"] == pytest.approx(math.hypot(*parts))
        assert record["total"] == pytest.approx(row.se / row.value, abs=1e-5)


@pytest.mark.real
def test_a_pipe_and_a_lone_command_agree():
    keys = ("--set", "uncertainty.m_cv=0.2", "--set", "uncertainty.include=all")
    fitted = refpts("fit-sr", "stocks/medium").stdout
    limits = refpts("blim", "stocks/medium", "--from", "-", *keys, stdin=fitted).stdout
    for options in (("--table", "uncertainty"), ()):
        piped = refpts("brp", "stocks/medium", "--from", "-", "--strict", *options, stdin=limits)
        alone = refpts("brp", "stocks/medium", *keys, *options)
        assert set(alone.stdout.splitlines()) <= set(piped.stdout.splitlines())


@pytest.mark.real
@pytest.mark.parametrize("model", CURVES)
def test_every_curve_takes_every_source(model):
    keys = {"recruitment__model": model, "recruitment__resamples": 20, "blim__method": "bloss"}
    fbrp = by_quantity(table("medium", "brp", "uncertainty", **keys, **EVERYTHING))["fbrp"]
    assert fbrp["m"] > 0.1 and fbrp["drift"] > 0 and fbrp["curve"] == 0


def test_a_supplied_curve_is_kept_and_a_supplied_point_has_no_sources():
    rows = [*curve_rows("ricker", alpha=1.5, beta=5e-6), ("brp", "selected", "fbrp", 0.2)]
    brp = results("medium", "brp", rows, tables=["uncertainty"], **EVERYTHING)
    records = by_quantity(brp.tables["brp", "uncertainty"])
    assert math.isnan(records["fbrp"]["total"]) and "supplied" in records["fbrp"]["note"]
    assert math.isnan(records["b0"]["fit"]) and math.isnan(records["b0"]["curve"])
    assert "reflects only" in brp["brp", "ricker", "b0"].note
    assert "leaves out the choice of recruitment model" in brp["brp", "ricker", "b0"].note


def test_a_source_that_cannot_count_is_named():
    series = results("series", "blim", uncertainty__m_cv=0.2)
    assert any("natural mortality" in warning for warning in series.warnings)
    forecast = results("medium", "forecast", uncertainty__m_cv=0.2, **QUICK)
    assert any("uncertainty.m_cv has no effect" in warning for warning in forecast.warnings)
    without_cv = results("medium", "blim", uncertainty__include="m")
    assert any("uncertainty.m_cv" in warning for warning in without_cv.warnings)
    assert (
        "drift" in refpts("brp", "stocks/low", "--set", "uncertainty.include=drfit", code=2).stderr
    )


def test_an_interval_of_eqsim_is_never_narrower_than_its_monte_carlo_error():
    keys = {"eqsim__models": "hockey-stick", "eqsim__breakpoint": "bloss", "system": "ices"}
    fp05 = results(stock_of(table_at_age(np.full(30, 0.2)), **keys, **QUICK), "fp05")
    checked = 0
    for noise in (row for row in fp05.rows if row.quantity.endswith("_mc_se")):
        row = fp05["fp05", "eqsim", noise.quantity.removesuffix("_mc_se")]
        if row.se is not None:
            assert row.se >= noise.value and row.upper - row.value >= 1.959 * noise.value
            checked += 1
    assert checked


@pytest.mark.parametrize("proxy", ["spr", "biomass", "msy"])
def test_r0_on_its_bound_gives_no_b0_and_a_target_from_mean_recruitment(proxy):
    # There are more recruits per spawner than the prior's slope allows under any ceiling.
    at_age = table_at_age(np.full(40, 0.2), f=2.0)
    prior = {"mean": 0.5, "logit_sd": 0.01}
    keys = {"brp__proxy": proxy, "brp__percent": 40, "recruitment__steepness_prior": prior}
    run = results(stock_of(at_age, **keys, **QUICK), "run")
    assert run["fit-sr", DEFAULT, "boundary"].label == "r0"
    for key in [
        ("fit-sr", DEFAULT, "r0"),
        ("fp05", "constant-f", "mmy"),
        *(("brp", DEFAULT, name) for name in ("b0", "r0", "bmsy", "msy", "ssb_fb35")),
    ]:
        assert run[key].value is None and run[key].label == "on-boundary", key
    fbrp = run.value("brp", "selected", "fbrp")
    btrg = run["brp", "selected", "btrg"]
    assert btrg.value == pytest.approx(at_age.recruits.mean() / (1 - np.exp(-0.2 - fbrp)))
    assert btrg.lower < btrg.value < btrg.upper


def test_the_table_has_a_figure(tmp_path):
    figure = tmp_path / "sources.svg"
    options = ("--table", "uncertainty", "--plot", figure)
    refpts("brp", "stocks/medium", "--set", "blim.resamples=40", *options)
    assert figure.stat().st_size > 10_000
