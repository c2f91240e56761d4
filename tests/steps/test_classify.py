import numpy as np
import pytest
from scipy.stats import norm

from refpts_cli.equilibrium.status_schemes import SCHEMES
from refpts_cli.results.rows import Row
from tests.support import load, results


@pytest.mark.parametrize("stock", ["medium", "series"])
def test_every_scheme_gives_every_year_a_zone_whose_probabilities_sum_to_one(stock):
    found = results(stock, "classify", classify__scheme="all", fp05__iterations=100)
    for name, scheme in SCHEMES.items():
        zones = [row.label for row in found.rows if row.method == name and row.quantity == "zone"]
        assert len(zones) == 40 and set(zones) <= set(scheme.zones)
        assert sum(
            found.value("classify", name, f"p_{zone.replace('-', '_')}") for zone in scheme.zones
        ) == pytest.approx(1)


def test_a_series_goes_by_its_advice_in_a_run_as_alone():
    alone, run = results("series", "classify"), results("series", "run")
    assert [alone.value("classify", "wkref", name) for name in ("blim", "bthresh", "ftrg")] == [
        50_000,
        128_000,
        0.2,
    ]
    assert alone.rows == [row for row in run.rows if row.step == "classify"]
    assert (
        results("series", "classify", blim__method="bloss").value("classify", "wkref", "blim")
        == load("series").series.ssb[:-1].min()
    )


def test_probabilities_join_the_points_error_with_the_assessments():
    series = load("series").series
    blim = Row("example-series", "blim", "selected", "blim", value=1e5, se=2e4)
    found = results("series", "classify", [blim])
    assert found.value("classify", "wkref", "p_below_blim") == pytest.approx(
        norm.cdf(np.log(1e5 / series.ssb[-1]) / np.hypot(0.2, 0.15)), abs=1e-6
    )
    assert found.value("classify", "wkref", "p_above_ftrg") == pytest.approx(
        norm.cdf(np.log(series.fbar[-1] / 0.2) / 0.15), abs=1e-6
    )


def test_a_probability_names_what_it_takes_as_known():
    notes = {
        row.quantity: row.note for row in results("medium", "classify", fp05__iterations=100).rows
    }
    assert notes["p_below_blim"] == (
        "The probability includes the uncertainty of the SSB limit. The data give no standard "
        "error for SSB, so classify.cv is used."
    )
    assert notes["p_above_ftrg"] == (
        "The probability includes the uncertainty of Ftarget. The data give no standard error "
        "for F, so classify.cv is used."
    )
    given = results("medium", "classify", [("fp05", "selected", "ftrg", 0.2)])
    assert given["classify", "wkref", "p_above_ftrg"].note == (
        "The data give no standard error for F, so classify.cv is used. No error is assumed "
        "in Ftarget."
    )


def test_the_ices_scheme_places_f_too():
    found = results(
        "series", "classify", classify__scheme="ices", advice__fpa=0.3, advice__flim=0.5
    )
    assert {row.label for row in found.rows if row.quantity == "pressure"} == {
        "below-fmsy",
        "above-fmsy",
        "above-fpa",
        "above-flim",
    }


@pytest.mark.parametrize("cv", [0.1, 0.2, 0.4])
def test_without_errors_in_the_data_the_stand_in_gives_a_real_probability(cv):
    fbar = load("medium").series.fbar[-1]
    found = results(
        "medium", "classify", [("fp05", "selected", "ftrg", 1.02 * fbar)], classify__cv=cv
    )
    assert found.value("classify", "wkref", "p_above_ftrg") == pytest.approx(
        norm.cdf(-np.log(1.02) / cv)
    )


@pytest.mark.parametrize(
    ("ssb", "zone"), [(400, "critical"), (400.1, "cautious"), (799.9, "cautious"), (800, "healthy")]
)
def test_dfo_zones_change_at_40_and_80_percent_of_bmsy(ssb, zone):
    scheme = SCHEMES["dfo"]
    points = {"bmsy": np.array(1000.0), "fmsy": np.array(0.2)}
    assert scheme.zones[scheme.zone_numbers(np.array(ssb), np.array(0.1), points)] == zone
