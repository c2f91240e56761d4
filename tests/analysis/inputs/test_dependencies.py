"""What each key affects is declared once, and the table of sources agrees with the results."""

import numpy as np
import pytest

from refpts_cli.analysis.inputs.dependencies import RESULTS, all_dependencies
from refpts_cli.equilibrium.status_schemes import SCHEMES, Scheme
from refpts_cli.errors import RefptsError
from refpts_cli.formats.stock.toml_settings import all_keys, section_in
from refpts_cli.settings.effects import Kind
from refpts_cli.settings.key_tracking import mark_of
from tests.analysis.inputs.test_every_key import VALUES
from tests.support import load, results, table

KEYS = [key for key, field in all_keys() if not section_in(field.type)[0]]
# The data and the seed are no choice of method, so no origin is reported for them.
NOT_CHOICES = {Kind.DESCRIPTION, Kind.DATA, Kind.DATA_FILES, Kind.RANDOM_DRAWS}
SECTIONS = ("species", "system", "averaging", "recruitment", "blim", "brp", "fp05", "eqsim")


def two_part_key(key):
    return ".".join(key.split(".")[:2])


@pytest.mark.parametrize("key", KEYS)
def test_every_key_says_what_it_affects(key):
    assert mark_of(two_part_key(key)).kinds


def test_every_kind_is_in_the_table_and_none_depends_on_itself():
    assert set(RESULTS) == set(Kind)
    assert [kind for kind in Kind if kind in all_dependencies(kind)] == []


def test_a_step_that_uses_a_result_also_records_the_keys_of_what_it_depends_on():
    for kind, result in RESULTS.items():
        for dependency in result.depends_on:
            assert set(result.used_by) <= set(RESULTS[dependency].used_by), (kind, dependency)


@pytest.fixture
def without_prior(medium):
    stock_file = medium / "stock.toml"
    stock_file.write_text(stock_file.read_text().partition("[recruitment.steepness_prior]")[0])
    return medium


def sources(stock, system, key=None):
    """Return the headline values and their reported origins."""
    keys = {"system": system, "fp05.iterations": 40, "blim.resamples": 40, "fp05.years": 70}
    if key:
        keys[key] = VALUES[key]
    records = table(stock, "classify", "sources", **keys)
    values = [(record["quantity"], str(record["value"])) for record in records]
    origins = [(record["origin"], record["source"], record["rests_on"]) for record in records]
    return values, origins


@pytest.mark.parametrize("system", ["wkref", "ices"])
def test_a_key_that_changes_a_value_changes_a_reported_origin(without_prior, system):
    usual_values, usual_origins = sources(without_prior, system)
    already_set = ("system", "fp05.iterations", "blim.resamples", "fp05.years")
    keys_that_changed_a_value = []
    for key in KEYS:
        is_choice = not set(mark_of(two_part_key(key)).kinds) <= NOT_CHOICES
        if not (is_choice and key.startswith(SECTIONS)) or key in already_set:
            continue
        try:
            values, origins = sources(without_prior, system, key)
        except RefptsError:  # The key needs others beside it.
            continue
        if values != usual_values:
            keys_that_changed_a_value.append(key)
            assert origins != usual_origins, key
    assert {"species", "blim.method", "averaging.biology_years"} <= set(keys_that_changed_a_value)


def test_the_species_is_named_as_the_source_of_the_curve(without_prior):
    for key, expected in ((None, ("default", "")), ("species", ("chosen", "species"))):
        _, origins = sources(without_prior, "wkref", key)
        origin, source, _ = origins[0]
        assert (origin, source) == expected


def test_a_new_scheme_may_use_any_reference_point(monkeypatch):
    scheme = Scheme(
        edges=lambda points: [0.25 * points["b0"]],
        bands=(("depleted",), ("healthy",)),
        points=("b0", "fspr45"),
        f_point="fspr45",
        limit=lambda points: 0.25 * points["b0"],
    )
    monkeypatch.setitem(SCHEMES, "depletion", scheme)
    b0 = results("medium", "brp").value("brp", "conditioned-beverton-holt", "b0")
    rows = results("medium", "classify", classify__scheme="depletion").rows
    expected = np.where(load("medium").series.ssb < 0.25 * b0, "depleted", "healthy")
    assert [row.label for row in rows if row.quantity == "zone"] == expected.tolist()
    assert len(set(expected)) == 2
