"""The sentences, labels and warnings of a report are true of the numbers beside them."""

import math
import shutil

import numpy as np
import pytest

from refpts_cli.analysis.catch_advice.outcomes import with_interval
from refpts_cli.report.advice_sheet import AdviceSheet
from refpts_cli.report.blocks import Grid, Paragraph
from refpts_cli.report.summary import Summary
from refpts_cli.results.rows import Row
from tests.report.test_advice_document import AGREED, blocks_of, of_kind
from tests.support import STOCKS, edit_table, refpts, results, table


def text_of(blocks):
    return " ".join(block.text for block in of_kind(blocks, Paragraph))


def points_in(blocks):
    return {line[0]: line for line in of_kind(blocks, Grid)[-1].table.cells}


def test_a_councils_risk_names_an_agreed_blim_that_is_not_the_overfished_level():
    blocks = blocks_of("medium", system="pfmc", advice__blim=1234)
    assert "Risk is the probability that SSB is below Blim." in text_of(blocks)
    points = points_in(blocks)
    assert points["Blim"][1] == "1,234 t" and points["Overfished level"][1] != "1,234 t"


@pytest.mark.parametrize("system", ["pfmc", "npfmc", "nefsc"])
def test_a_councils_own_limit_is_the_overfished_level_and_its_notes_use_its_words(system):
    sheet = AdviceSheet(results("medium", "forecast", system=system).whole)
    assert sheet.has_overfished_limit
    titles = [line[0] for line in sheet.assumptions().cells]
    assert titles.count("Overfished level") == 1 and "Blim" not in titles
    notes = " ".join(row.note for row in results("medium", "run", system=system).rows)
    assert "times the target SSB" in notes
    assert "Btarget" not in notes and "Bthreshold" not in notes


def test_agreed_values_that_a_council_cannot_use_are_not_called_the_default():
    text = text_of(blocks_of("medium", system="npfmc", advice__b0=500000))
    assert text.count("None of these reference points is an agreed one") == 1
    assert "are the default" not in text and "--points" not in text


def test_an_inferred_species_group_is_not_called_the_default():
    outcome = results("medium", "brp", system="pfmc", forecast__ramp=[0.25, 0.05])
    (group,) = [row for row in outcome.rows if row.quantity == "species_group"]
    assert group.label == "flatfish" and "inferred from forecast.ramp" in group.note


@pytest.mark.parametrize(("setting", "year"), [("next", 2028), ("advice", 2027)])
def test_an_ssb_scenario_is_labelled_with_the_year_of_its_target(setting, year):
    keys = AGREED | {"forecast__ssb_year": setting, "forecast__scenario": "ssb=blim"}
    label = f"SSB ({year}) = Blim"
    assert AdviceSheet(results("medium", "forecast", **keys).whole).label("ssb=blim") == label
    assert table("medium", "forecast", "scenarios", **keys)[0]["basis"] == label


@pytest.mark.parametrize(("bpa", "is_warned"), [(100, True), (10**7, False)])
def test_an_estimated_blim_above_the_agreed_bpa_gets_a_warning(bpa, is_warned):
    outcome = results("medium", "forecast", system="ices", advice__fmsy=0.2, advice__bpa=bpa)
    assert any("lies above Bpa" in text for text in outcome.warnings) is is_warned


def test_an_estimates_interval_comes_with_what_it_covers():
    basis = points_in(blocks_of("medium", system="ices", fp05__iterations=100))["FMSY"][3]
    assert "The 95% interval is" in basis and "bootstrapped stock-recruitment fits" in basis


@pytest.mark.parametrize(("fpa", "is_capped"), [(0.2, True), (0.5, False)])
def test_a_warning_about_blim_reaches_the_eqsim_values_that_depend_on_it(fpa, is_capped):
    fmsy = Row("s", "fp05", "eqsim", "fmsy", value=0.2)
    trigger = Row("s", "fp05", "eqsim", "btrigger", value=140.0)
    summary = Summary(
        [
            Row("s", "fit-sr", "selected", "model", label="ricker"),
            Row("s", "fit-sr", "ricker", "doubt_prior", value=1.0),
            Row("s", "blim", "selected", "blim", value=100.0, label="b0-fraction"),
            Row("s", "fp05", "eqsim", "fpa", value=fpa),
            fmsy,
            trigger,
        ]
    )
    assert summary.doubts_about(trigger) == (1,)
    assert bool(summary.doubts_about(fmsy)) is is_capped


@pytest.mark.parametrize("step", ["fit-sr", "brp"])
def test_the_curves_include_the_model_that_replaces_a_random_walk(step):
    records = table("medium", step, "curves", recruitment__model="random-walk")
    in_use = [one for one in records if one["model"] == "conditioned-beverton-holt"]
    assert in_use and any(one["recruits"] > 0 for one in in_use)


def test_tables_that_are_not_a_councils_say_so():
    for step, name in (("brp", "window"), ("fp05", "sensitivity")):
        outcome = results("medium", step, tables=[name], system="npfmc", fp05__iterations=20)
        assert any("not the council's reference points" in text for text in outcome.warnings)
    assert not results("medium", "brp", tables=["window"]).warnings


def test_a_report_on_a_benchmark_explains_its_new_status_and_passes_strict(tmp_path):
    call = [STOCKS / "medium", "--system", "ices", "--set", "advice.fmsy=0.15"]
    call += ["--set", "advice.blim=45000", "--set", "fp05.iterations=100"]
    refpts("run", *call, "-o", tmp_path / "b.csv")
    call += ["--from", tmp_path / "b.csv", "--advice", "--strict", "-o", tmp_path / "b.html"]
    said = refpts("report", *call).stderr
    assert "uses the estimated reference points" in said and "warning" not in said


def test_simulations_that_are_not_centred_on_the_mean_forecast_get_a_warning():
    fitted = results("medium", "fit-sr", system="pfmc")
    sigma = next(row.value for row in fitted.rows if row.quantity == "sigma")
    share = math.exp((1.0**2 - sigma**2) / 2)  # the ratio of two lognormal means
    outcome = results("medium", "forecast", system="pfmc", recruitment__sigma=1.0)
    assert any(f"averages {share:.0%} of the mean" in text for text in outcome.warnings)
    assert not results("medium", "forecast", system="pfmc").warnings


@pytest.mark.parametrize(("value", "is_noted"), [(50.0, False), (120.0, True), (0.5, True)])
def test_an_interval_that_is_widened_to_its_value_says_so(value, is_noted):
    assert ("widened" in with_interval(value, np.arange(1.0, 101)).note) is is_noted


def test_a_curve_without_an_unfished_size_has_no_amounts_in_its_tables(tmp_path):
    """Recruitment that is proportional to SSB sets no limit to R0."""
    shutil.copytree(STOCKS / "medium", tmp_path / "s")
    spawners = {}

    def add_up(row):
        biomass = float(row["numbers"]) * float(row["stock_weight"]) * float(row["maturity"])
        if row["age"] != "1":
            spawners[int(row["year"])] = spawners.get(int(row["year"]), 0) + biomass

    def convex(row):
        year = int(row["year"])
        if row["age"] == "1" and year - 1 in spawners:
            noise = 1 + 0.2 * (-1) ** year
            row["numbers"] = noise * spawners[year - 1] ** 1.3 / 50

    for change in (add_up, convex):
        edit_table(tmp_path / "s/at_age.csv", change)
    keys = {"recruitment__model": "conditioned-beverton-holt"}
    outcome = results(tmp_path / "s", "brp", tables=["curves", "window"], **keys)
    assert outcome["brp", "conditioned-beverton-holt", "b0"].label == "on-boundary"
    assert all(math.isnan(one["ssb"]) and one["spr"] > 0 for one in outcome.tables["brp", "curves"])
    assert all(math.isnan(one["b0"]) for one in outcome.tables["brp", "window"])
