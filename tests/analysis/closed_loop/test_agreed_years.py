import pytest

from refpts_cli.execution import runner
from refpts_cli.results.stock_warnings import WarningCode
from tests.analysis.closed_loop import exact_stock
from tests.analysis.closed_loop.exact_stock import LAST_F, WEIGHTS, f_for, medians, ssb, survivors
from tests.support import load

START = exact_stock.equilibrium(LAST_F)
LAST_CATCH = exact_stock.caught(START, LAST_F) @ WEIGHTS


@pytest.fixture(scope="module")
def exact(tmp_path_factory):
    return exact_stock.write(tmp_path_factory.mktemp("exact"))


@pytest.mark.parametrize(
    ("keys", "fbar"),
    [
        ({}, LAST_F),
        ({"forecast__tac": 2000}, f_for(2000, START)),
        ({"forecast__tac": 0}, 0),
        ({"forecast__tac": 1e9}, 3),
        ({"forecast__advice": 2000}, LAST_F),
        ({"forecast__tac": 2000, "forecast__intermediate": "fsq"}, LAST_F),
        ({"forecast__intermediate": "catch=3000"}, f_for(3000, START)),
        ({"forecast__intermediate": "f=0.2"}, 0.2),
        ({"forecast__fsq_years": 2}, (0.1 + LAST_F) / 2),
        ({"forecast__tac": 1.01 * LAST_CATCH, "forecast__intermediate": "fsq,tac"}, LAST_F),
        (
            {"forecast__tac": 0.99 * LAST_CATCH, "forecast__intermediate": "fsq,tac"},
            f_for(0.99 * LAST_CATCH, START),
        ),
    ],
    ids=str,
)
def test_the_first_projected_year_is_fished_as_agreed(exact, keys, fbar):
    keys = {
        key: value if isinstance(value, str | int) else float(value) for key, value in keys.items()
    }
    run = medians(exact, forecast__recruits=exact_stock.RECRUITS, **keys)
    assert run["fbar"][0] == pytest.approx(fbar, rel=5e-4)
    assert run["ssb"][1] == pytest.approx(ssb(survivors(START, fbar)), rel=5e-4)


def test_the_rule_takes_over_after_the_last_intermediate_year(exact):
    run = medians(exact, forecast__intermediate=["catch=1000", "catch=2000"])
    assert run["catch"][:2] == pytest.approx([1000, 2000], rel=2e-4)
    assert run["fbar"][-1] == pytest.approx(0.25, rel=1e-3)


@pytest.mark.parametrize("key", ["forecast__tac", "forecast__advice"])
def test_a_limit_on_change_starts_from_the_tac_and_not_from_the_catch(exact, key):
    keys = {key: 1000, "forecast__intermediate": "fsq", "rules__flat__max_change": 0.1}
    assert medians(exact, **keys)["catch"][:3] == pytest.approx([LAST_CATCH, 1100, 1210], rel=2e-4)


def test_an_agreed_catch_overrides_the_f_of_a_last_year_without_catch(tmp_path):
    run = medians(exact_stock.write(tmp_path, last_has_catch=False), forecast__tac=2000)
    fbar = f_for(2000, START)
    assert run["ssb"][0] == pytest.approx(ssb(survivors(START, fbar)), rel=5e-4)
    assert run["fbar"][0] == pytest.approx(fbar, rel=5e-4)


@pytest.mark.parametrize(
    ("keys", "unused"),
    [
        ({"forecast__intermediate": "catch=2000"}, set()),
        ({"forecast__intermediate": "fsq,tac", "forecast__tac": 2000}, set()),
        ({"forecast__intermediate": "catch=advice", "forecast__advice": 2000}, set()),
        ({"forecast__advice": 2000, "rules__flat__max_change": 0.1}, set()),
        ({"forecast__advice": 2000}, {"advice"}),
        ({"forecast__intermediate": "f=0.2", "forecast__tac": 2000}, {"tac"}),
        ({"forecast__tac": 2000, "forecast__fsq_years": 2}, {"fsq_years"}),
        ({"forecast__intermediate": "catch=1e9"}, {"intermediate"}),
        ({"forecast__selectivity_years": 2}, {"selectivity_years"}),
    ],
    ids=str,
)
def test_only_what_has_no_effect_is_warned_of(exact, keys, unused):
    outcome = runner.perform(runner.Task(load(exact, **keys), ("simulate",)))
    assert {warning.subject.removeprefix("forecast.") for warning in outcome.warnings} == unused
    assert all(warning.code is WarningCode.UNUSED_KEY for warning in outcome.warnings)
