import numpy as np
import pytest

from refpts_cli.results.rounding import ices_rounded
from tests.support import STOCKS, curve_rows, edit_table, load, records, results, table

QUICK = {"fp05__method": "eqsim", "fp05__iterations": 200}


def test_ftrg_is_the_lower_of_fbrp_and_fp05():
    for fraction, cap in ((0.1, "fbrp"), (0.3, "fp05")):
        found = results("medium", "run", blim__method="b0-fraction", blim__fraction=fraction)
        lower = min(
            found.value("brp", "selected", "fbrp"), found.value("fp05", "constant-f", "fp05")
        )
        assert (
            found.value("fp05", "selected", "ftrg"),
            found["fp05", "selected", "ftrg"].label,
        ) == (lower, cap)


def by_hand(f, alpha, beta, sigma, count=4000):
    """The medium stock's SSB and yield [year, run] at constant F, by a plain loop that shares no
    code with ours.
    """
    rows = [
        row
        for row in records((STOCKS / "medium/at_age.csv").read_text())
        if int(row["year"]) > 2022
    ]
    m, maturity, weight, pattern = (
        np.array([float(row[name]) for row in rows]).reshape(3, 10)
        for name in ("m", "maturity", "stock_weight", "f")
    )
    f = f * (pattern / pattern[:, 2:7].mean(axis=1, keepdims=True)).mean(axis=0)
    z, weight, rng = f + m.mean(axis=0), weight.mean(axis=0), np.random.default_rng(4)
    numbers, history = np.full((count, 10), 1e4), []
    for _ in range(150):
        ssb = numbers @ (maturity.mean(axis=0) * weight)
        history.append((ssb, numbers @ (f / z * (1 - np.exp(-z)) * weight)))
        left = numbers * np.exp(-z)
        recruits = alpha * ssb / (1 + beta * ssb) * np.exp(rng.normal(0, sigma, count))
        numbers = np.column_stack([recruits, left[:, :-2], left[:, -2:].sum(axis=1)])
    return np.array(history[-50:]).swapaxes(0, 1)


@pytest.mark.parametrize("risk", ["prob1", "prob3"])
def test_an_independent_projection_has_5_percent_risk_at_fp05_and_the_same_best_yield(risk):
    curve = {"alpha": 2.0, "beta": 3e-5, "sigma": 0.6}
    given = [*curve_rows("beverton-holt", **curve, rho=0.0), ("blim", "selected", "blim", 60_000)]
    found = results("medium", "fp05", given, fp05__risk=risk)
    fp05, fmmy, mmy = (found.value("fp05", "constant-f", name) for name in ("fp05", "fmmy", "mmy"))
    below, above = (
        (by_hand(fp05 * factor, **curve)[0] < 60_000).mean() for factor in (0.985, 1.015)
    )
    assert below < 0.05 < above
    less, best, more = (np.median(by_hand(fmmy * factor, **curve)[1]) for factor in (0.9, 1, 1.1))
    assert less < best > more and best == pytest.approx(mmy, rel=0.01)


def test_fp05s_interval_is_the_curves_and_its_monte_carlo_error_stands_apart():
    found = results("medium", "fp05")
    assert (
        found["fp05", "constant-f", "fp05"].se
        > 10 * found.value("fp05", "constant-f", "fp05_mc_se")
        > 0
    )


def test_the_ices_sequence():
    found = results("high", "fp05", tables=["curves", "series"], **QUICK)
    point = {
        name: found.value("fp05", "eqsim", name)
        for name in ("fp05", "fpa", "flim", "fmmy", "fmsy", "fmsy_upper", "fmmy_upper")
    }
    assert point["fp05"] < point["fpa"] and point["fp05"] < point["flim"]
    assert point["fmsy"] == min(point["fmmy"], point["fpa"])
    assert point["fmsy_upper"] == min(point["fmmy_upper"], point["fpa"])
    assert all(found["fp05", "eqsim", name].se > 0 for name in point)
    assert sum(record["share"] for record in found.tables["fp05", "curves"]) == pytest.approx(1)
    realised = np.log(
        [r["realised_f"] / r["f"] for r in found.tables["fp05", "series"] if r["point"] == "fmmy"]
    )
    assert realised.std() == pytest.approx(0.212 / np.sqrt(1 - 0.423**2), rel=0.05)


def test_btrigger_follows_the_whole_rule(medium):
    def trigger(**keys):
        found = results(medium, "fp05", blim__method="advice", **QUICK, **keys)
        return found.value("fp05", "eqsim", "btrigger")

    buffer = np.exp(1.645 * 0.2)
    assert trigger(advice__blim=1e4, advice__btrigger=5e4) == pytest.approx(
        1e4 * buffer
    )  # F has been above Fmmy
    edit_table(medium / "at_age.csv", lambda row: row.update(f=float(row["f"]) * 0.1))
    low = load(medium).series.ssb[-1] / buffer
    assert trigger(advice__blim=1e4) == pytest.approx(low)
    assert trigger(advice__blim=1e4, advice__btrigger=1.02 * low) == pytest.approx(1.02 * low)
    assert (
        1.02 * low < trigger(advice__blim=1e4, advice__btrigger=1e7) < 3 * low
    )  # the 5th percentile caps it
    assert trigger(advice__blim=3 * low) == pytest.approx(3 * low * buffer)


def test_the_choices_of_the_scripts_act_as_they_say():
    def points(given=(), **keys):
        found = results("high", "run", given, system="ices", fp05__iterations=200, **keys)
        return {row.quantity: row.value for row in found.rows if row.step == "fp05"}

    usual, older = points(), points(eqsim__fpa="flim", eqsim__sigma_f=0.3)
    assert usual["ftrg"] == usual["fmsy"] and older["fpa"] == pytest.approx(
        usual["flim"] * np.exp(-1.645 * 0.3)
    )
    assert (
        points(eqsim__btrigger=2 * usual["btrigger"])["fpa"]
        > usual["fpa"]
        > points(eqsim__btrigger=1)["fpa"]
    )
    assert points(eqsim__btrigger=1)["fpa"] == pytest.approx(usual["fp05"], rel=0.01)
    assert points(eqsim__ssb_cv=0.6)["fpa"] != usual["fpa"]
    alone = points(curve_rows("ricker", alpha=300, beta=3e-6, sigma=0.3, rho=0))
    assert (alone["share_ricker"], alone["sigma"]) == (1, 0.3)


def test_pairs_are_left_out_by_the_year_of_their_ssb():
    by_ssb, by_recruits = (
        results("medium", "fit-sr", **{f"recruitment__{key}": [year]})[
            "fit-sr", "conditioned-beverton-holt", "pairs"
        ]
        for key, year in (("exclude_ssb_years", 2000), ("exclude", 2001))
    )
    assert by_ssb == by_recruits and by_ssb.value == 38


def test_each_sensitivity_run_is_what_setting_its_key_gives():
    keys = {"system": "ices", "fp05__iterations": 60, "fp05__years": 70}
    runs = {
        (record["choice"], record["changed_to"]): record
        for record in table("high", "fp05", "sensitivity", **keys)
    }
    for run, key in {
        ("none", ""): {},
        ("curves", "ricker"): {"eqsim__models": "ricker"},
        ("Blim type", "5"): {"blim__ices_type": 5},
        ("autocorrelation", "none"): {"eqsim__autocorrelation": False},
    }.items():
        fpa = results("high", "fp05", **keys, **key).value("fp05", "eqsim", "fpa")
        assert (runs[run]["fpa"], runs[run]["fpa_change"]) == pytest.approx(
            (fpa, fpa / runs["none", ""]["fpa"] - 1)
        )


def test_eqsims_options_act_and_are_reported():
    keys = {"eqsim__models": "ricker", "eqsim__biology_years": [2000, 2004], **QUICK}
    calm, wild = (
        results("medium", "fp05", eqsim__autocorrelation=rho, **keys) for rho in (False, 0.8)
    )
    assert wild.value("fp05", "eqsim", "fp05") < 0.9 * calm.value("fp05", "eqsim", "fp05")
    assert [
        wild.value("fp05", "eqsim", name) for name in ("rho", "share_ricker", "biology_years")
    ] == [0.8, 1, 5]
    rounded = results("medium", "fp05", eqsim__autocorrelation=False, eqsim__rounding=True, **keys)
    assert rounded.value("fp05", "eqsim", "fmsy") == ices_rounded(
        calm.value("fp05", "eqsim", "fmsy")
    )


@pytest.mark.parametrize(("needed", "is_raised"), [(3, True), (4, False)])
def test_btrigger_rises_above_bpa_after_enough_of_the_last_five_years_at_fmmy(needed, is_raised):
    fmmy = np.sort(load("medium").series.fbar[-5:])[2]
    given = [("fp05", "eqsim", "fmmy", fmmy), ("blim", "selected", "blim", 5000)]
    keys = {"system": "ices", "fp05.iterations": 60, "eqsim.btrigger_years": needed}
    btrigger = results("medium", "fp05", given, **keys).value("fp05", "eqsim", "btrigger")
    assert (btrigger > 5000 * np.exp(1.645 * 0.2) * 1.001) == is_raised
