import numpy as np
import pytest

from refpts_cli.results import ices_rounded
from tests.support import edit_table, results

QUICK = {"fp05__method": "eqsim", "fp05__iterations": 200}


def test_ftrg_is_the_lower_of_fbrp_and_fp05():
    for fraction, cap in ((0.1, "fbrp"), (0.3, "fp05")):
        found = results("medium", "run", blim__method="b0-fraction", blim__fraction=fraction)
        lower = min(found.value("brp", "selected", "fbrp"), found.value("fp05", "constant-f", "fp05"))
        assert (found.value("fp05", "selected", "ftrg"), found["fp05", "selected", "ftrg"].label) == (lower, cap)


def test_the_profile_passes_through_the_points_and_prob3_is_stricter():
    found = results("medium", "fp05", tables=["profile"])
    f, risk, yields = np.array([(r["f"], r["risk"], r["yield_median"]) for r in found.tables["fp05", "profile"]]).T
    fp05 = found["fp05", "constant-f", "fp05"]
    assert np.interp(fp05.value, f, risk) == pytest.approx(0.05)
    assert yields.max() == found.value("fp05", "constant-f", "mmy")
    assert (
        0
        < fp05.se
        < 0.03 * fp05.value
        < results("medium", "fp05", fp05__risk="prob1").value("fp05", "constant-f", "fp05") * 0.03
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
    realised = np.log([r["realised_f"] / r["f"] for r in found.tables["fp05", "series"] if r["point"] == "fmmy"])
    assert realised.std() == pytest.approx(0.212 / np.sqrt(1 - 0.423**2), rel=0.05)


def test_btrigger_rises_above_bpa_only_after_five_years_at_fmmy(medium):
    keys = {"blim__method": "advice", "advice__blim": 1e4, **QUICK}
    for factor, expected in ((3, "Bpa, as F has not been"), (0.1, "the 5th percentile")):
        edit_table(medium / "at_age.csv", lambda row, factor=factor: row.update(f=float(row["f"]) * factor))
        assert results(medium, "fp05", **keys)["fp05", "eqsim", "btrigger"].note.startswith(expected)


def test_eqsims_options_act_and_are_reported():
    keys = {"eqsim__models": "ricker", "eqsim__biology_years": [2000, 2004], **QUICK}
    calm, wild = (results("medium", "fp05", eqsim__autocorrelation=rho, **keys) for rho in (False, 0.8))
    assert wild.value("fp05", "eqsim", "fp05") < 0.9 * calm.value("fp05", "eqsim", "fp05")
    assert [wild.value("fp05", "eqsim", name) for name in ("rho", "share_ricker", "biology_years")] == [0.8, 1, 5]
    rounded = results("medium", "fp05", eqsim__autocorrelation=False, eqsim__rounding=True, **keys)
    assert rounded.value("fp05", "eqsim", "fmsy") == ices_rounded(calm.value("fp05", "eqsim", "fmsy"))
