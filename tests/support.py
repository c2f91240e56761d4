import csv
import io
import math
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
from hypothesis import strategies as st

from refpts_cli.equilibrium.schedule import Schedule
from refpts_cli.execution import runner
from refpts_cli.results.rows import PlacedRow, Row, find_row
from refpts_cli.steps import catalogue

ROOT = Path(__file__).resolve().parents[1]
STOCKS = ROOT / "stocks"
SHARED = ROOT.parent / "shared"
REFPTS = [sys.executable, "-m", "refpts_cli"]
ON_PATH = {**os.environ, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}


def refpts(*arguments, stdin="", code=0, cwd=ROOT):
    done = subprocess.run(
        [*REFPTS, *map(str, arguments)], input=stdin, capture_output=True, encoding="utf-8", cwd=cwd
    )
    assert done.returncode == code, done.stderr
    assert (
        "Traceback" not in done.stderr
        and "internal error" not in done.stderr
        and "Warning" not in done.stderr
    ), done.stderr
    return done


def records(text):
    return list(csv.DictReader(io.StringIO(text)))


def load(stock, **keys):
    """Keys are written section__key."""
    return catalogue.load(
        STOCKS / stock, {key.replace("__", "."): value for key, value in keys.items()}
    )


def messages(holder):
    """Return the text of the warnings that a stock or an outcome holds."""
    return [warning.message for warning in holder.warnings]


class Results:
    def __init__(self, outcome):
        self.whole = outcome.rows
        self.tables = outcome.tables
        self.warnings = messages(outcome)
        self.warning_codes = [warning.code for warning in outcome.warnings]
        self.rows = [row for row in self.whole if not row.is_provenance]
        assert_explained(row._asdict() for row in self.rows)

    def __getitem__(self, key):
        """The key is a step, a method and a quantity, and may end in a year."""
        rows = [row for row in self.rows if len(key) == 3 or row.year == key[3]]
        row = find_row(rows, *key[:3])
        assert row is not None, key
        return row

    def value(self, *key):
        return self[key].value


def results(stock, steps, given=(), tables=(), **keys):
    stock = stock if hasattr(stock, "settings") else load(stock, **keys)
    steps = catalogue.CHAIN if steps == "run" else (steps,)
    rows = [
        row if isinstance(row, Row) else Row(stock.name, *row[:3], value=row[3]) for row in given
    ]
    placed = [PlacedRow(row, "given.csv", line) for line, row in enumerate(rows, 2)]
    task = runner.Task(
        catalogue.with_keys_from_rows(stock, placed),
        steps,
        placed,
        tuple((steps[-1], name) for name in tables),
    )
    return Results(runner.perform(task))


def values(rows):
    return [row.estimate.value for row in rows]


def table(stock, step, name, **keys):
    return results(stock, step, tables=[name], **keys).tables[step, name]


def curve_rows(model, **parameters):
    return [("fit-sr", model, name, value) for name, value in parameters.items()]


def assert_explained(rows):
    """Every value is finite, or empty with its reason."""
    for row in rows:
        numbers = [
            row[column]
            for column in ("value", "se", "lower", "upper")
            if row[column] not in ("", None)
        ]
        assert all(math.isfinite(float(number)) for number in numbers), row
        assert row["value"] not in ("", None) or row["note"] not in (
            "",
            "This value cannot be calculated from these data.",
        ), row


def edit_table(path, change):
    """Rewrites a CSV file after `change` has had each of its records."""
    rows = records(path.read_text())
    for row in rows:
        change(row)
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)


def simple_schedule(ages=8, m=0.2, plus_group=True, first_age=1, weight=None, before=0.0):
    """Every age is fully selected and mature; without weights, per-recruit sums are geometric
    series.
    """
    ones = np.ones((ages, 1, 1))
    weight = ones if weight is None else np.reshape(weight, ones.shape).astype(float)
    return Schedule(
        first_age,
        plus_group,
        m * ones[None],
        ones[None],
        weight,
        before * ones,
        weight[None],
        weight[None],
    )


@st.composite
def mangled(draw, content):
    """The bytes cut short, or with a stretch replaced."""
    start = draw(st.integers(0, len(content)))
    if draw(st.booleans()):
        return content[:start]
    junk = st.sampled_from(
        [b"", b"-1", b"1e999", b"999999999", b"NA", b'"', b"\n", b",", b"(", b"0"]
    ) | st.binary(max_size=6)
    return content[:start] + draw(junk) + content[start + draw(st.integers(0, 12)) :]
