import numpy as np
import pytest

from refpts_cli.analysis.reference_points.blim_methods import METHODS
from refpts_cli.errors import RefptsError
from tests.support import curve_rows, edit_table, load, results, table

FROM_PAIRS = METHODS.keys() - {"advice", "lowest-ssb", "highest-ssb", "from-bpa"}


def test_every_method_has_an_interval_or_a_reason():
    found = results("medium", "blim", blim__method="all")
    for method in FROM_PAIRS:
        row = found["blim", method, "blim"]
        assert row.lower <= row.value <= row.upper and found.value("blim", method, "cv") > 0
    assert "no advice.blim" in found["blim", "advice", "blim"].note
    assert found.value("blim", "selected", "bpa") == pytest.approx(
        found.value("blim", "selected", "blim") * np.exp(0.329)
    )


@pytest.mark.parametrize(
    ("stock", "method", "reason"),
    [
        ("low", "hockey-stick", "is well estimated"),
        ("high", "b0-fraction", "needs 3 on each side"),
        ("medium", "b0-fraction", "is not under 0.3"),
        ("series", "p80", "no B0"),
    ],
)
def test_auto_says_why(stock, method, reason):
    row = results(stock, "blim")["blim", "selected", "blim"]
    assert row.label == method and reason in row.note


def test_a_breakpoint_at_the_edge_is_not_taken(medium):
    edit_table(
        medium / "at_age.csv",
        lambda row: (
            row.update(numbers=1e4 * 1.05 ** (int(row["year"]) - 1986))
            if row["age"] == "1"
            else None
        ),
    )
    assert "not inside the data" in results(medium, "blim")["blim", "selected", "blim"].note


def test_b0_fraction_follows_a_given_curve():
    given = curve_rows("beverton-holt", r0=5e4, steepness=0.8)
    blim = results("medium", "blim", given, blim__method="b0-fraction", blim__fraction=0.2).value(
        "blim", "selected", "blim"
    )
    assert blim == pytest.approx(
        0.2 * results("medium", "brp", given).value("brp", "beverton-holt", "b0")
    )


def test_bpa_takes_the_assessments_error_when_it_is_larger():
    found = results("series", "blim", blim__method="advice", blim__sigma=0.3)
    assert found.value("blim", "selected", "bpa") == pytest.approx(50_000 * np.exp(1.645 * 0.3))


def test_one_given_candidate_is_followed_and_two_need_a_choice():
    found = results("medium", "run", [("blim", "p80", "blim", 12_345)])
    assert (
        found.value("blim", "selected", "blim")
        == 12_345
        == found.value("classify", "wkref", "blim")
    )
    with pytest.raises(RefptsError, match="select none"):
        results("medium", "brp", [("blim", "p80", "blim", 1), ("blim", "p50", "blim", 2)])


def test_the_history_ends_at_the_estimate_and_more_pairs_are_more_precise():
    found = results(
        "medium",
        "blim",
        tables=["history", "slopes", "precision"],
        blim__method="all",
        blim__resamples=100,
    )
    last = {record["method"]: record["blim"] for record in found.tables["blim", "history"]}
    assert last == pytest.approx(
        {method: found.value("blim", method, "blim") for method in FROM_PAIRS}
    )
    bloss = next(record for record in found.tables["blim", "slopes"] if record["method"] == "bloss")
    assert bloss["blim_slope"] < 0 and bloss["ssb_slope"] < 0
    spread = [
        record["cv"]
        for record in found.tables["blim", "precision"]
        if record["method"] == "b0-fraction"
    ]
    assert spread[-1] < spread[0] / 1.5


def test_a_series_has_the_diagnostics_that_need_no_biology():
    assert "b0-fraction" not in {record["method"] for record in table("series", "blim", "slopes")}


@pytest.mark.parametrize("number", range(1, 7))
def test_each_ices_type_is_what_its_definition_gives_from_the_series(number):
    series = load("high").series
    ssb, recruits = series.ssb[:-1], series.recruits[1:]
    breaks = np.linspace(ssb.min(), ssb.max(), 20_000)
    stick = breaks[np.log(recruits / np.minimum(ssb, breaks[:, None])).var(axis=1).argmin()]
    from_bpa = series.ssb.min() * np.exp(-1.645 * 0.1)
    spasmodic = ssb[recruits >= np.quantile(recruits, 0.8)].min()
    expected = [spasmodic, stick, series.ssb.max(), from_bpa, series.ssb.min(), from_bpa][
        number - 1
    ]
    found = results("high", "blim", blim__ices_type=number, blim__sigma=0.1)
    assert found.value("blim", "selected", "blim") == pytest.approx(expected, rel=1e-3)
    assert found.value("blim", "selected", "bpa") == pytest.approx(
        expected * np.exp(0.1645), rel=1e-3
    )
    assert any("judgement" in warning for warning in found.warnings) == (number == 3)


def test_blim_years_limit_what_a_method_sees():
    series = load("medium").series
    found = results("medium", "blim", blim__ices_type=5, blim__years=[1986, 1999])
    assert (
        found.value("blim", "selected", "blim")
        == series.ssb[series.years <= 1999].min()
        > series.ssb.min()
    )


def test_the_seed_never_changes_the_choice():
    for stock in ("low", "medium", "high"):
        assert (
            len(
                {
                    results(stock, "blim", seed=seed).value("blim", "selected", "blim")
                    for seed in range(4)
                }
            )
            == 1
        )


@pytest.mark.parametrize(
    ("bthresh_over_breakpoint", "is_taken"), [(1.001, True), (1.0, False), (0.999, False)]
)
def test_auto_takes_the_breakpoint_only_if_it_lies_below_bthresh(bthresh_over_breakpoint, is_taken):
    breakpoint = results("low", "blim", blim__method="hockey-stick").value(
        "blim", "selected", "blim"
    )
    given = [("brp", "selected", "bthresh", bthresh_over_breakpoint * breakpoint)]
    assert (
        results("low", "blim", given)["blim", "selected", "blim"].label == "hockey-stick"
    ) == is_taken
