import pytest

from refpts_cli.formats.result_table.upgrade_1_0 import upgrade_rows
from refpts_cli.results.rows import PlacedRow, Row
from tests.support import results


def upgraded(rows):
    placed = [PlacedRow(row, "old.csv", line) for line, row in enumerate(rows, 2)]
    return [placed.row for placed in upgrade_rows(placed)]


def recorded_settings(rows):
    return {row.quantity: row.label for row in rows if row.quantity.startswith("set.")}


@pytest.mark.parametrize(
    ("note", "label"),
    [
        ("the risk stays lower at every F up to 10", "risk-never-reached"),
        ("a random walk has no equilibrium", "no-equilibrium"),
        ("needs data at age, and this stock has only a series", "needs-ages"),
        ("something else", ""),
    ],
)
def test_an_old_empty_row_gets_the_reason_that_its_note_gives(note, label):
    old = [
        Row("cod", "fp05", "constant-f", "fp05", note=note),
        Row("cod", "fp05", "constant-f", "iterations", value=1000),
    ]
    assert upgraded(old)[0].label == label


@pytest.mark.parametrize(
    ("note", "settings"),
    [
        ("auto took hockey-stick: the breakpoint lies inside the data", {}),
        ("the breakpoint", {"set.blim.method": "hockey-stick"}),
    ],
)
def test_an_old_blim_counts_as_chosen_unless_its_note_says_that_it_was_automatic(note, settings):
    old = [
        Row("cod", "blim", "hockey-stick", "blim", value=9e4),
        Row("cod", "blim", "hockey-stick", "cv", value=0.16),
        Row("cod", "blim", "selected", "blim", value=9e4, label="hockey-stick", note=note),
    ]
    assert recorded_settings(upgraded(old)) == settings


@pytest.mark.parametrize(
    ("stock", "keys", "settings"),
    [
        ("medium", {"recruitment.model": "ricker"}, {"set.recruitment.model": "ricker"}),
        ("series", {}, {}),
        ("series", {"blim.method": "p80"}, {"set.blim.method": "p80"}),
    ],
)
def test_a_new_table_without_its_inputs_rows_needs_no_words_of_its_notes(stock, keys, settings):
    rows = results(stock, "run", **{"fp05.iterations": 50, "blim.resamples": 20} | keys).rows
    as_written = upgraded(rows)
    reworded = upgraded([row._replace(note="Other words.") for row in rows])
    assert [row._replace(note="") for row in reworded] == [
        row._replace(note="") for row in as_written
    ]
    assert recorded_settings(as_written) == settings
