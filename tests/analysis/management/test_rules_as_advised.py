import pytest

from refpts_cli.results.stock_warnings import WarningCode
from tests.support import results

BRIEF = {"simulate__iterations": 20, "simulate__years": 12}
OWN_RULE = {"simulate__rule": "own", "rules__own__f": "fmsy", "rules__own__trigger": "2blim"}
AGREED = {"advice__fmsy": 0.123, "advice__blim": 12345}


def warnings_of(code, **keys):
    outcome = results("medium", "simulate", **BRIEF | keys)
    return [
        message
        for message, its_code in zip(outcome.warnings, outcome.warning_codes, strict=True)
        if its_code is code
    ]


def test_a_named_point_that_differs_from_the_agreed_one_is_warned_of_with_the_cure():
    of_f, of_blim = warnings_of(WarningCode.DOUBTFUL_SETTING, **OWN_RULE | AGREED)
    assert "FMSY" in of_f and "the agreed value of 0.123" in of_f and "as a number" in of_f
    assert "the agreed value of 12,345" in of_blim and "blim.method=advice" in of_blim


def test_rules_that_name_the_same_point_share_one_warning():
    (message,) = warnings_of(WarningCode.DOUBTFUL_SETTING, simulate__rule="grid", **AGREED)
    assert "fspr35-2blim and 7 other rules" in message


def test_eqsims_fmsy_in_the_advice_is_warned_of():
    keys = OWN_RULE | {"system": "ices", "fp05__iterations": 50}
    (message,) = warnings_of(WarningCode.DOUBTFUL_SETTING, **keys)
    assert "EqSim's estimate" in message


@pytest.mark.parametrize(
    "keys",
    [
        OWN_RULE,
        OWN_RULE | AGREED | {"points": "estimated"},
        OWN_RULE | AGREED | {"rules__own__f": 0.123, "blim__method": "advice"},
    ],
)
def test_a_rule_that_is_simulated_as_it_is_advised_gets_no_warning(keys):
    assert not warnings_of(WarningCode.DOUBTFUL_SETTING, **keys)
    assert not warnings_of(WarningCode.POINTS_IN_FORCE, **keys)


def test_the_rows_give_the_blim_of_the_risks_and_a_note_names_the_agreed_one():
    keys = {"simulate__rule": "fspr40-1btrg", **AGREED}
    given = [("blim", "selected", "blim", 1e9)]
    supplied = results("medium", "simulate", given, **BRIEF | keys)
    assert supplied.value("simulate", "fspr40-1btrg", "blim") == 1e9
    assert supplied.value("simulate", "fspr40-1btrg", "risk_prob1") == 1

    agreed = results("medium", "simulate", blim__method="advice", **BRIEF | keys)
    row = agreed["simulate", "fspr40-1btrg", "blim"]
    assert (row.value, row.label) == (12345, "advice")

    (note,) = warnings_of(WarningCode.POINTS_IN_FORCE, **keys)
    assert "not against the agreed Blim of 12,345 t" in note
