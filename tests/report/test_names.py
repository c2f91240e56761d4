"""Identifiers are printed under the field's names, and a user's own names are left alone."""

import pytest

from refpts_cli.analysis.management.systems import ALL_SCHEMES
from refpts_cli.analysis.reference_points.blim_methods import METHODS
from refpts_cli.report import names


@pytest.mark.parametrize(
    ("rule", "name"),
    [
        ("fspr40-0.8btrg", "F40%SPR, trigger 0.8 Btarget"),
        ("fb35-1btrg", "F at 35% of B0, trigger Btarget"),
        ("nz", "New Zealand rule"),
        ("fmsy-plan", "fmsy-plan"),
        ("fast-2blim", "fast-2blim"),
    ],
)
def test_a_rules_name(rule, name):
    assert names.rule_name(rule) == name


def test_every_blim_method_and_status_scheme_has_a_name():
    assert [method for method in METHODS if names.blim_method_name(method) == method] == []
    assert [scheme for scheme in ALL_SCHEMES if names.scheme_owner(scheme) == scheme] == []
