import io
import sys
import time

import pytest
from rich.console import Console

from refpts_cli.cli import streams
from refpts_cli.cli.terminal import show_results
from refpts_cli.cli.terminal_table import show_table
from refpts_cli.steps.catalogue import CHAIN
from tests.support import STOCKS, refpts, results


def printed(columns, rows, width):
    text = io.StringIO()
    show_table(Console(file=text, width=width), columns, rows)
    return [line.rstrip() for line in text.getvalue().splitlines()]


def test_a_wide_table_is_printed_in_parts_that_repeat_its_keys():
    columns = ["stock", "year", *(f"quantity_{number}" for number in range(12))]
    rows = [["cod", year, *range(100 * year, 100 * year + 12)] for year in (2020, 2021)]
    lines = printed(columns, rows, width=50)
    assert max(map(len, lines)) <= 50
    of_2021 = [line.split()[1:] for line in lines if line.startswith("2021")]
    assert [int(word) for part in of_2021 for word in part] == rows[1][2:]


def test_long_notes_fold_between_words():
    note = " ".join(f"word{number}" for number in range(30))
    lines = printed(["name", "value", "note"], [["blim", 1.5, note]], width=50)
    assert max(map(len, lines)) <= 50
    assert " ".join(lines[1:]).split() == ["blim", "1.5", *note.split()]


def test_each_ices_type_is_shown_with_its_evidence():
    call = ["blim", STOCKS / "series", "--method", "all", "--resamples", 20, "--format", "table"]
    text = refpts(*call).stdout
    assert "Type 1 means spasmodic recruitment." in text and "Type 6 means a narrow range" in text


def test_long_work_without_steps_shows_a_clock(monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setenv("TERM", "xterm")
    with streams.progress_display():
        pass
    assert terminal.getvalue() == ""
    monkeypatch.setattr(streams, "_SECONDS_BEFORE_THE_CLOCK", 0)
    with streams.progress_display():
        for _ in range(500):
            if not terminal.getvalue():
                time.sleep(0.01)
    assert "0:00:0" in terminal.getvalue()


def test_a_long_message_folds_on_a_terminal_and_is_one_line_in_a_log(monkeypatch):
    monkeypatch.setenv("COLUMNS", "30")
    for is_terminal, line_count in ((True, 3), (False, 1)):
        stream = io.StringIO()
        stream.isatty = lambda answer=is_terminal: answer
        monkeypatch.setattr(sys, "stderr", stream)
        streams.complain("note", "reference points " * 4)
        assert len(stream.getvalue().splitlines()) == line_count


def view(stock, step, **keys):
    """Return the lines that a terminal of 80 columns shows for a step's results."""
    quick = {"fp05.iterations": 50, "blim.resamples": 20, "forecast.iterations": 50}
    text = io.StringIO()
    steps = CHAIN if step == "run" else (step,)
    rows = results(stock, step, **quick | keys).whole
    show_results(Console(file=text, width=80), rows, steps, {}, is_verbose=False)
    return [line.rstrip() for line in text.getvalue().splitlines()]


@pytest.mark.parametrize(
    ("step", "keys", "shown"),
    [
        ("run", {"system": "ices"}, "P(SSB<Blim)"),
        ("blim", {"blim.method": "all"}, "Type 4 means"),
        ("forecast", {"system": "ices"}, "MSY approach "),
        ("forecast", {"system": "pfmc"}, "OFL"),
        ("rebuild", {}, "Tmin"),
    ],
)
def test_the_results_fit_80_columns(step, keys, shown):
    lines = view("medium", step, **keys)
    assert max(map(len, lines)) <= 80
    assert any(shown in line for line in lines)
    assert not any(line.endswith("..") or "…" in line for line in lines)
