import numpy as np
import pytest

from refpts_cli.results.glossary import unit_of
from tests.support import curve_rows, edit_table, results, table

MODEL = "conditioned-beverton-holt"


@pytest.mark.parametrize(
    ("stock", "spr", "biomass", "trigger"),
    [("low", 40, 35, 0.8), ("medium", 40, 35, 0.8), ("high", 50, 40, 1)],
)
def test_targets_follow_table_4(stock, spr, biomass, trigger):
    found = results(stock, "brp")
    btrg = found.value("brp", "selected", "btrg")
    assert found["brp", "leslie", "productivity"].label == stock
    assert found.value("brp", "selected", "fbrp") == found.value("brp", "per-recruit", f"fspr{spr}")
    assert [
        found.value("brp", "selected", name) for name in ("btrigger", "bthresh")
    ] == pytest.approx([trigger * btrg, 0.8 * btrg])
    assert results(stock, "brp", brp__proxy="biomass").value(
        "brp", "selected", "btrg"
    ) == pytest.approx(biomass / 100 * found.value("brp", MODEL, "b0"))


def test_any_percentage():
    found = results("medium", "brp", brp__also=[22.5], brp__percent=60)
    assert (
        found.value("brp", "per-recruit", "fspr22.5")
        > found.value("brp", MODEL, "fb22.5")
        > found.value("brp", "selected", "fbrp")
    )
    assert found["brp", "selected", "fbrp"].label == "fspr60"


def test_a_stock_that_collapses_at_fbrp_is_a_result():
    found = results(
        "medium",
        "run",
        curve_rows("beverton-holt", r0=5e4, steepness=0.3, sigma=0.2, rho=0),
        blim__method="b0-fraction",
    )
    assert all(
        "collapses at F40%SPR" in found["brp", "selected", name].note
        for name in ("btrg", "btrigger", "bthresh")
    )
    assert found["fp05", "selected", "ftrg"].label == "fp05"
    assert "Bthreshold" in found["classify", "wkref", "zone"].note


def test_a_blim_beyond_reach_is_a_result():
    found = results("medium", "run", blim__method="advice", advice__blim=2e6)
    assert "even unfished" in found["brp", MODEL, "flim"].note
    assert "Even without fishing" in found["fp05", "selected", "ftrg"].note
    assert found["classify", "wkref", "zone"].label == "critical"


def test_a_curve_without_density_dependence_gives_no_biomass_points():
    found = results("medium", "run", curve_rows("ricker", alpha=1, beta=0))
    assert [found.value("brp", "ricker", name) for name in ("b0", "bmsy", "fmsy")] == [None] * 3
    assert found.value("brp", "ricker", "fcrash") > 0


def test_the_mean_curve_is_the_median_times_the_lognormal_factor_and_later_steps_follow():
    given = curve_rows("beverton-holt", alpha=1, beta=2e-5, sigma=0.6, rho=0)
    mean = results("medium", "brp", given, brp__basis="mean")
    same = results("medium", "brp", curve_rows("beverton-holt", alpha=np.exp(0.18), beta=2e-5))
    assert mean.value("brp", "beverton-holt", "msy") == pytest.approx(
        same.value("brp", "beverton-holt", "msy")
    )
    assert (
        mean["brp", "beverton-holt", "basis"].label,
        same["brp", "beverton-holt", "basis"].label,
    ) == (
        "mean",
        "median",
    )
    key = "fp05", "constant-f", "mmy"
    assert results("medium", "fp05", mean.whole).value(*key) == results(
        "medium", "fp05", given, brp__basis="mean"
    ).value(*key)


def test_discards_lower_the_yield_unless_it_counts_the_catch(medium):
    edit_table(
        medium / "at_age.csv", lambda row: row.update(landings_numbers=3, discards_numbers=1)
    )
    key, whole = ("brp", MODEL, "msy"), results("medium", "brp")
    assert results(medium, "brp").value(*key) == pytest.approx(0.75 * whole.value(*key))
    assert results(medium, "brp", brp__yield="catch").value(*key) == pytest.approx(
        whole.value(*key)
    )


def test_the_forecast_finds_the_same_fmsy():
    found = results("medium", "brp", brp__forecast=True)
    own, other = found["brp", MODEL, "fmsy"], found["brp", MODEL, "fmsy_forecast"]
    assert (other.value, other.se) == pytest.approx((own.value, own.se), rel=0.01)


def test_a_forecast_that_has_not_settled_warns():
    found = results(
        "low", "brp", curve_rows("beverton-holt", r0=3e6, steepness=0.3), brp__forecast=True
    )
    assert any("has not settled" in warning for warning in found.warnings)


def test_the_tables_agree_with_the_points():
    found = results("medium", "brp", tables=["curves", "window"])
    assert max(record["yield"] for record in found.tables["brp", "curves"]) == pytest.approx(
        found.value("brp", MODEL, "msy"), rel=1e-3
    )
    window = found.tables["brp", "window"]
    assert (window[0]["year"], window[-1]["fmsy"]) == (
        1988,
        pytest.approx(found.value("brp", MODEL, "fmsy")),
    )
    assert window[0]["b0"] != pytest.approx(window[-1]["b0"], rel=0.01)
    assert table("medium", "brp", "curves")[0]["ssb"] == pytest.approx(
        found.value("brp", MODEL, "b0")
    )


def test_a_given_fbrp_carries_the_other_targets_with_it():
    usual = results("medium", "brp")
    found = results(
        "medium", "run", [("brp", "selected", "fbrp", usual.value("brp", MODEL, "fmsy"))]
    )
    assert found.value("brp", "selected", "bthresh") == pytest.approx(
        0.8 * usual.value("brp", MODEL, "bmsy")
    )


def test_every_quantity_is_in_the_glossary():
    keys = {
        "recruitment__model": "all",
        "recruitment__resamples": 20,
        "recruitment__cap": True,
        "classify__scheme": "all",
    }
    rows = results(
        "medium", "run", fp05__method="eqsim", fp05__iterations=20, blim__method="all", **keys
    ).rows
    rows += results("medium", "simulate", simulate__rule="wkref,nz", simulate__iterations=20).rows
    rows += (
        results("state-space", "assess", assessment__peels=1).rows
        + results("state-space", "run", recruitment__model="cmp-spline").rows
    )
    assert {row.quantity for row in rows if unit_of(row.quantity) is None} == set()


def test_fitting_options_that_the_given_rows_overrule_get_a_warning():
    given = results("medium", "fit-sr", recruitment__model="ricker").whole
    asked = [
        {"recruitment__model": "ricker"},
        {"recruitment__model": "power"},
        {"recruitment__exclude": [2000]},
    ]
    warned = [bool(results("medium", "brp", given, **keys).warnings) for keys in asked]
    assert warned == [False, True, True]


def test_a_year_of_closure_among_the_selectivity_years_gets_a_warning(medium):
    edit_table(
        medium / "at_age.csv",
        lambda row: row["year"] == "2024" and row["age"] > "2" and row.update(f=1e-4),
    )
    assert "in 2024 is" in results(medium, "brp").warnings[0]
    assert not results(medium, "brp", averaging__selectivity_years=1).warnings


def test_an_msy_far_below_the_data_says_so():
    found = results("medium", "brp", curve_rows("ricker", alpha=2, beta=1e-3))
    assert "far below the lowest observed SSB" in found["brp", "ricker", "fmsy"].note


def test_a_given_curve_needs_no_pairs(medium):
    lines = (medium / "at_age.csv").read_text().splitlines()
    (medium / "at_age.csv").write_text("\n".join([lines[0], *lines[-30:]]))
    given = [*curve_rows("beverton-holt", alpha=1, beta=2e-5), ("blim", "selected", "blim", 5e4)]
    key = "brp", "beverton-holt", "fmsy"
    assert results(medium, "brp", given).value(*key) == results("medium", "brp", given).value(*key)
