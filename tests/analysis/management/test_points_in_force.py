"""One rule settles which reference points the advice uses, for every scenario, rule and scheme."""

import pytest

from refpts_cli.errors import RefptsError
from refpts_cli.results.stock_warnings import WarningCode
from tests.support import STOCKS, load, refpts, results

AGREED = {"fmsy": 0.123, "blim": 40_000, "bpa": 56_000, "btrigger": 60_000}
QUICK = {"system": "ices", "fp05.iterations": 60, "fp05.years": 70, "blim.resamples": 40}


@pytest.fixture
def agreed(medium):
    """A stock with agreed points, whose file also records how its last benchmark was made."""
    with (medium / "stock.toml").open("a") as file:
        file.write("[advice]\n" + "".join(f"{name} = {x}\n" for name, x in AGREED.items()))
        file.write('[eqsim]\nssb_cv = 0.1\n[blim]\nmethod = "bloss"\nsigma = 0.3\n')
        file.write('[fp05]\nmethod = "eqsim"\niterations = 60\nyears = 70\n')
    return medium


def forecast(stock, given=(), **keys):
    keys = {"system": "ices", "forecast.iterations": 20, "forecast.scenario": "msy,ssb=bpa"} | keys
    return results(stock, "forecast", given, **keys)


def points_of(found):
    return {name: found.value("forecast", "assumed", name) for name in AGREED}


def points_of_benchmark(found):
    limits = {name: found.value("blim", "selected", name) for name in ("blim", "bpa")}
    return limits | {name: found.value("fp05", "eqsim", name) for name in ("fmsy", "btrigger")}


def set_of(found):
    return found["forecast", "assumed", "points"].label


def test_keys_in_the_stock_file_leave_the_agreed_points(agreed):
    found = forecast(agreed)
    assert (set_of(found), points_of(found), found.warnings) == ("agreed", AGREED, [])
    status = results(agreed, "classify", system="ices")
    assert {name: status.value("classify", "ices", name) for name in AGREED} == AGREED


def test_a_benchmark_replaces_the_whole_set_unless_the_agreed_one_is_asked_for(agreed):
    benchmark = results(agreed, "run", system="ices")
    for found in (forecast(agreed, benchmark.whole), forecast(agreed, points="estimated")):
        assert (set_of(found), points_of(found)) == ("estimated", points_of_benchmark(benchmark))
    kept = forecast(agreed, benchmark.whole, points="agreed")
    assert points_of(kept) == AGREED and kept.warning_codes == [WarningCode.POINTS_IN_FORCE]


def test_classify_keeps_the_agreed_points_beside_a_benchmark_and_says_so(agreed):
    status = results(agreed, "classify", results(agreed, "run", system="ices").whole)
    assert status.value("classify", "ices", "fmsy") == AGREED["fmsy"]
    assert status.warning_codes == [WarningCode.POINTS_IN_FORCE]


@pytest.mark.parametrize("keys", [{"fp05.method": "eqsim"}, {"eqsim.advice_cv": 0.3}])
def test_eqsim_on_this_or_an_earlier_command_line_chooses_the_estimates(agreed, keys):
    benchmark = results(agreed, "fp05", system="ices", **keys)
    fmsy = benchmark.value("fp05", "eqsim", "fmsy")
    assert points_of(forecast(agreed, **keys))["fmsy"] == fmsy
    assert results(agreed, "classify", benchmark.whole).value("classify", "ices", "fmsy") == fmsy


@pytest.mark.parametrize(
    "row",
    [
        ("brp", "selected", "btrigger", 3e5),
        ("fp05", "eqsim", "btrigger", 3e5),
        ("fp05", "eqsim", "fmsy", 0.2),
        ("brp", "conditioned-beverton-holt", "fmsy", 0.2),
    ],
)
def test_a_row_by_hand_replaces_one_point_for_every_scenario_rule_and_scheme(agreed, row):
    _, _, name, value = row
    found = forecast(agreed, [row], **{"forecast.scenario": "msy,ices,ssb=bpa"})
    assert points_of(found) == AGREED | {name: value}
    assert found.value("forecast", "msy", "fbar") == found.value("forecast", "ices", "fbar")
    assert WarningCode.POINTS_IN_FORCE in found.warning_codes
    assert (
        results(agreed, "classify", [row], system="ices").value("classify", "ices", name) == value
    )
    rule = results(agreed, "simulate", [row], system="ices", simulate__iterations=20)
    assert rule.value("simulate", "ices", "ftrg" if name == "fmsy" else name) == value


def test_a_blim_method_on_a_command_line_replaces_blim_and_its_bpa(agreed):
    highest = load(agreed).series.ssb.max()
    found = forecast(agreed, **{"blim.method": "highest-ssb"})
    bpa = highest * 2.718281828 ** (1.645 * 0.3)
    assert points_of(found) == pytest.approx(AGREED | {"blim": highest, "bpa": bpa})


def test_no_estimate_fills_a_gap_beside_an_agreed_fmsy(agreed):
    found = forecast(agreed, **{"forecast.scenario": "fpa,f=0"})
    assert found.value("forecast", "fpa", "catch") is None


def test_the_agreed_set_cannot_be_asked_for_without_agreed_points():
    with pytest.raises(RefptsError, match=r"\[advice\]"):
        forecast("medium", points="agreed")


def test_the_note_on_a_mix_does_not_fail_strict_but_a_misnamed_row_does(agreed, tmp_path):
    table = "stock,step,method,quantity,value\nexample-medium,fp05,eqsim,fmsy,0.2\n"
    call = ["forecast", agreed, "--system=ices", "--strict", "--from", "-"]
    assert "note: " in refpts(*call, stdin=table).stderr
    for name in ("Example-Medium", "example-medium.", "example medium"):
        misnamed = f"{table}{name},blim,selected,blim,45000\n"
        assert repr(name) in refpts(*call, stdin=misnamed, code=1).stderr


@pytest.mark.parametrize(
    "arguments",
    [["medium", "--intermediate=catch=tac"], ["series"], ["medium", "--scenario=catch=tac"]],
)
def test_a_call_that_gives_no_forecast_exits_with_1(arguments):
    assert refpts("forecast", STOCKS / arguments[0], *arguments[1:], code=1).stderr


def test_an_option_that_takes_a_list_may_be_repeated():
    for step, option, names in (
        ("forecast", "--scenario", ["f=0.1", "f=0.2"]),
        ("fit-sr", "--model", ["ricker", "power"]),
        ("fit-sr", "--exclude", ["1999", "2003"]),
        ("blim", "--method", ["p50", "bloss"]),
    ):
        repeated = refpts(step, STOCKS / "medium", *(f"{option}={name}" for name in names))
        assert repeated.stdout == refpts(step, STOCKS / "medium", option, ",".join(names)).stdout


@pytest.mark.parametrize(
    ("agreed_point", "system", "scenario"),
    [({"advice.fmsy": 0.2}, "wkref", "fmsy_upper"), ({"advice.blim": 40_000}, "ices", "fmsy")],
)
def test_no_estimate_fills_a_gap_beside_an_agreed_point_that_it_does_not_belong_with(
    agreed_point, system, scenario
):
    keys = agreed_point | {"system": system, "forecast.scenario": f"f=0,{scenario}"}
    assert forecast("medium", **keys).value("forecast", scenario, "catch") is None


def test_an_automatic_blim_without_its_record_of_settings_leaves_the_agreed_one_in_force():
    without_record = results("medium", "blim").rows
    keys = {"advice.blim": 40_000, "classify.scheme": "ices"}
    found = results("medium", "classify", without_record, **keys)
    assert found.value("classify", "ices", "blim") == 40_000
