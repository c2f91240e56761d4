import numpy as np
import pytest

from tests.analysis.uncertainty.support import flat_fspr40, stock_of, table_at_age
from tests.support import results

FSPR40 = ("brp", "per-recruit", "fspr40")


def wandering_m(years):
    return 0.2 * np.exp(np.cumsum(np.random.default_rng(2).normal(0, 0.05, years)))


@pytest.mark.parametrize("years", [10, 15, 40])
def test_the_error_is_the_root_mean_square_change_over_five_years(years):
    m = wandering_m(years)
    by_window = np.log(flat_fspr40(np.convolve(m, np.ones(3) / 3, "valid")))[-20:]
    log_se = np.sqrt(np.mean((by_window[5:] - by_window[:-5]) ** 2))
    brp = results(stock_of(table_at_age(m), brp__percent=40), "brp")
    for row in (brp[FSPR40], brp["brp", "selected", "fbrp"]):
        assert row.value == pytest.approx(np.exp(by_window[-1]))
        assert row.se == pytest.approx(row.value * log_se, rel=1e-6)
        assert row.upper == pytest.approx(row.value * np.exp(1.959964 * log_se), rel=1e-6)
        assert row.lower * row.upper == pytest.approx(row.value**2)


def test_nine_years_give_no_interval_and_say_so():
    row = results(stock_of(table_at_age(wandering_m(9))), "brp")[FSPR40]
    assert row.se is None and "too short" in row.note


def test_a_stock_that_never_changed_has_no_interval():
    row = results(stock_of(table_at_age(np.full(30, 0.2))), "brp")[FSPR40]
    assert row.se is None and "no interval" in row.note


@pytest.mark.parametrize(("proxy", "point"), [("msy", "fmsy"), ("biomass", "fb37")])
def test_a_target_from_the_curve_carries_drift_once(proxy, point):
    keys = {"brp__proxy": proxy, "brp__percent": 37}
    plain = results("medium", "brp", **keys)
    included = results("medium", "brp", uncertainty__include="drift", **keys)
    of_the_curve = ("brp", "conditioned-beverton-holt", point)
    fbrp = ("brp", "selected", "fbrp")
    assert plain[fbrp].se > plain[of_the_curve].se
    assert plain[fbrp].se == pytest.approx(included[of_the_curve].se)
    assert included[fbrp].se == included[of_the_curve].se


def test_a_target_that_fp05_caps_carries_drift_once():
    keys = {"brp__percent": 10, "fp05__iterations": 100}
    plain = results("medium", "fp05", **keys)
    included = results("medium", "fp05", uncertainty__include="drift", **keys)
    ftrg, fp05 = ("fp05", "selected", "ftrg"), ("fp05", "constant-f", "fp05")
    assert plain[ftrg].label == "fp05" and plain[ftrg].se > plain[fp05].se
    assert plain[ftrg].se == pytest.approx(included[fp05].se)
    assert included[ftrg].se == included[fp05].se


def test_a_target_under_a_curve_without_errors_still_carries_drift():
    curve = {"model": "beverton-holt", "r0": 5e4, "steepness": 0.7, "sigma": 0.5}
    brp = results("medium", "brp", recruitment__curve=curve, brp__proxy="msy")
    assert brp["brp", "beverton-holt", "fmsy"].se is None
    assert brp["brp", "selected", "fbrp"].se > 0
