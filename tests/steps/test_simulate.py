from dataclasses import replace

import numpy as np
import pytest

from refpts_cli.analysis.management.harvest_rules import GRID
from refpts_cli.data.state_errors import StateErrors
from refpts_cli.errors import RefptsError
from refpts_cli.results.rows import Row
from tests.support import load, refpts, results

MODEL = "conditioned-beverton-holt"


def test_the_grid_has_32_rules_that_share_their_draws():
    grid, alone = (
        results("medium", "simulate", simulate__rule=rule, simulate__iterations=60)
        for rule in ("grid", "fb35-2blim")
    )
    assert len(set(GRID)) == 32 and {row.method for row in grid.rows} == {*GRID, "selected"}
    assert [row.value for row in alone.rows] == pytest.approx(
        [row.value for row in grid.rows if row.method == "fb35-2blim"], rel=1e-5
    )
    ssb = [
        grid.value("simulate", f"fspr{percent}-0.8btrg", "median_ssb")
        for percent in (35, 40, 45, 50)
    ]
    assert ssb == sorted(ssb)
    best = grid["simulate", "selected", "rule"].label
    assert grid.value("simulate", best, "objectives_met") == max(
        grid.value("simulate", rule, "objectives_met") for rule in GRID
    )


def test_each_named_rule_takes_its_own_points():
    keys = {"advice__fmsy": 0.3, "advice__btrigger": 9e4, "brp__also": [33]}
    found = results(
        "medium",
        "simulate",
        simulate__rule="wkref,ices,nz,fmsy-0.8btrg,fspr33-1bpa,f0.25-2blim",
        simulate__iterations=20,
        **{**keys, "brp__also": []},
    )
    run = results("medium", "run", **keys)
    expected = {
        "wkref": (run.value("fp05", "selected", "ftrg"), run.value("brp", "selected", "btrigger")),
        "ices": (0.3, 9e4),
        "nz": (
            run.value("brp", "per-recruit", "fspr40"),
            0.8 * 0.35 * run.value("brp", MODEL, "b0"),
        ),
        "fmsy-0.8btrg": (run.value("brp", MODEL, "fmsy"), 0.8 * run.value("brp", MODEL, "bmsy")),
        "fspr33-1bpa": (
            run.value("brp", "per-recruit", "fspr33"),
            run.value("blim", "selected", "bpa"),
        ),
        "f0.25-2blim": (0.25, 2 * run.value("blim", "selected", "blim")),
    }
    for rule, values in expected.items():
        assert (
            found.value("simulate", rule, "ftrg"),
            found.value("simulate", rule, "btrigger"),
        ) == pytest.approx(values), rule


def test_without_noise_fmsy_gives_msy_and_overfishing_misses_the_first_objective():
    found = results(
        "medium",
        "simulate",
        simulate__rule="fmsy-0.1btrg,f1-0.1btrg",
        simulate__iterations=20,
        recruitment__sigma=0,
    )
    assert [
        found.value("simulate", "fmsy-0.1btrg", name)
        for name in ("yield_ratio", "ssb_over_bmsy", "objectives_met")
    ] == pytest.approx([1, 1, 3], abs=0.01)
    assert (
        found.value("simulate", "f1-0.1btrg", "risk_prob3_type2"),
        found["simulate", "f1-0.1btrg", "objectives_met"].label,
    ) == (1, "misses-risk")


def test_a_rule_may_believe_another_curve_than_the_truth():
    found = results(
        "medium",
        "simulate",
        simulate__rule="fmsy-0.8btrg",
        simulate__rule_model="ricker",
        simulate__iterations=20,
    )
    assert found.value("simulate", "fmsy-0.8btrg", "ftrg") == results(
        "medium", "brp", recruitment__model="ricker"
    ).value("brp", "ricker", "fmsy")


def test_a_rule_of_ones_own_and_its_trajectories():
    rules = {
        "free": {"f": "fspr40"},
        "steady": {"f": "fspr40", "trigger": "0.8btrg", "stop": "blim", "max_change": 0.03},
    }
    found = results(
        "medium",
        "simulate",
        tables=["trajectories"],
        rules=rules,
        simulate__rule="free,steady,ices",
    )
    assert (
        found.value("simulate", "steady", "catch_variability")
        <= 0.031
        < found.value("simulate", "free", "catch_variability")
    )
    assert "from EqSim" in found["simulate", "ices", "ftrg"].note
    years = [
        record["year"]
        for record in found.tables["simulate", "trajectories"]
        if record["rule"] == "free"
    ]
    assert years == list(range(2026, 2086))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"simulate__rule": "wkrf"}, "did you mean 'wkref'"),
        ({"rules": {"a": {"f": "fast"}}}, "rules.a.f"),
    ],
)
def test_a_wrong_rule_is_refused(keys, message):
    with pytest.raises(RefptsError, match=message):
        load("medium", **keys)


def test_the_short_and_medium_terms_are_the_first_five_years_and_the_next_five():
    keys = {"simulate__rule": "nz", "simulate__iterations": 60, "simulate__judged_years": 5}
    whole = results("medium", "simulate", tables=["trajectories"], simulate__years=20, **keys)
    ten_years = results("medium", "simulate", simulate__years=10, **keys)
    for quantity in ("median_ssb", "median_catch", "catch_variability", "yield_ratio"):
        medium = whole.value("simulate", "nz", f"{quantity}_medium")
        assert medium == pytest.approx(ten_years.value("simulate", "nz", quantity))
    ssb = [record["ssb_median"] for record in whole.tables["simulate", "trajectories"]]
    assert min(ssb[:5]) < whole.value("simulate", "nz", "median_ssb_short") < max(ssb[:5])
    assert whole["simulate", "nz", "median_catch_short"].unit == "tonnes"

    seven_years = results("medium", "simulate", simulate__years=7, **keys)
    quantities = {row.quantity for row in seven_years.rows}
    assert "median_ssb_short" in quantities and "median_ssb_medium" not in quantities


def test_an_imported_covariance_spreads_the_first_year_as_a_lognormal():
    stock = load("medium", simulate__rule="nz", simulate__iterations=4000, simulate__years=12)
    ages = len(stock.at_age.ages)
    covariance = np.zeros((2 * ages, 2 * ages))
    covariance[:ages, :ages] = 0.3**2  # one error for the numbers at all ages
    errors = StateErrors(int(stock.at_age.years[-1]), ages, covariance, 0 * covariance)

    def first_year(stock):
        tables = results(stock, "simulate", tables=["trajectories"]).tables
        return tables["simulate", "trajectories"][0]

    exact = first_year(stock)
    drawn = first_year(replace(stock, state_errors=errors))
    assert exact["ssb_p95"] == pytest.approx(exact["ssb_p05"], rel=0.02)
    assert drawn["ssb_median"] == pytest.approx(exact["ssb_median"], rel=0.02)
    assert np.log(drawn["ssb_p95"] / drawn["ssb_p05"]) == pytest.approx(2 * 1.645 * 0.3, rel=0.05)


def test_the_trade_off_table_repeats_the_rows_and_is_drawn(tmp_path):
    found = results("low", "simulate", tables=["trade-off"], simulate__rule="nz,fmsy-0.8btrg")
    table = found.tables["simulate", "trade-off"]
    assert [record["term"] for record in table] == 2 * ["short", "medium", "long"]
    assert table[1]["catch"] == found.value("simulate", "nz", "median_catch_medium")
    assert table[5]["risk_upper"] == found["simulate", "fmsy-0.8btrg", "risk_prob3"].upper
    refpts("simulate", "stocks/low", "--table", "trade-off", "--plot", tmp_path / "figure.svg")
    assert (tmp_path / "figure.svg").stat().st_size > 10_000


@pytest.mark.parametrize("table", ["trade-off", "trajectories"])
def test_a_table_warns_of_a_rule_that_it_leaves_out(table):
    keys = {"simulate__iterations": 20, "rules__flat__f": 0.2, "simulate__rule": "flat,f0.2-2blim"}
    without_blim = [Row("example-medium", "blim", "selected", "blim", note="None was agreed.")]
    outcome = results("medium", "simulate", without_blim, tables=[table], **keys)
    assert {record["rule"] for record in outcome.tables["simulate", table]} == {"flat"}
    assert any("leaves out the rule f0.2-2blim" in message for message in outcome.warnings)
