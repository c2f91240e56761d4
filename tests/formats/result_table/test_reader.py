import csv
import io
from contextlib import suppress

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from refpts_cli.errors import RefptsError
from refpts_cli.formats import files
from refpts_cli.formats.result_table.csv_json import csv_bytes, json_bytes
from refpts_cli.formats.result_table.reader import read_results
from refpts_cli.results.rows import Row
from tests.support import mangled, results, values

ROWS = results("medium", "run", fp05__iterations=20).rows[:70]
numbers = st.none() | st.floats(allow_nan=False, allow_infinity=False)
texts = st.text(
    st.characters(codec="utf-8", exclude_categories=["Cc", "Cf"]) | st.sampled_from("=+-@'\",;#\n"),
    min_size=1,
).filter(lambda text: text == text.strip() and text.upper() != "NA")


def read_rows(content, name):
    return [placed.row for placed in read_results(content, name)]


@pytest.mark.parametrize("writer", [csv_bytes, json_bytes])
@given(stock=texts, value=numbers, se=numbers, note=texts, year=st.none() | st.integers(0, 9999))
def test_any_row_survives_to_the_last_digit(writer, stock, value, se, note, year):
    row = Row(stock, "brp", "selected", "btrg", year, value, se, note=note)
    assert read_rows(writer(Row._fields, [row]), "file") == [row]


@given(texts)
def test_no_text_becomes_a_formula(text):
    (cell,) = list(csv.reader(io.StringIO(csv_bytes(["stock"], [[text]]).decode())))[1]
    assert not cell.lstrip().startswith(("=", "+", "-", "@"))


def test_results_that_went_through_a_spreadsheet_give_the_same_points():
    text, book = io.StringIO(), io.BytesIO()
    cells = [
        [f"{cell:.15g}".replace(".", ",") if isinstance(cell, float) else cell for cell in row]
        for row in ROWS
    ]
    csv.writer(text, delimiter=";").writerows([[name.title() for name in Row._fields], *cells])
    pl.DataFrame(
        [tuple(row) for row in ROWS], Row._fields, orient="row", infer_schema_length=None
    ).write_excel(book)
    for content in (text.getvalue().encode("utf-8-sig"), book.getvalue()):
        rows = read_rows(content, "file")
        assert [(row.key, row.label, row.note) for row in rows] == [
            (row.key, row.label, row.note) for row in ROWS
        ]
        assert values(rows) == pytest.approx(values(ROWS), rel=1e-13, abs=0, nan_ok=True)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("a,blim,p50,blim,1\na,blim,p50,blim,2", "twice"),
        ("a,blimm,p50,blim,1", "did you mean 'blim'"),
        ("a,blim,p50,blim,inf", "row 2"),
    ],
)
def test_faulty_rows_are_refused(lines, message):
    with pytest.raises(RefptsError, match=message):
        read_rows(f"stock,step,method,quantity,value\n{lines}\n".encode(), "file")


@pytest.mark.parametrize("writer", [csv_bytes, json_bytes])
@given(st.data())
def test_mangled_results_load_or_give_one_clear_error(writer, data):
    with suppress(RefptsError):
        assert all(
            row.stock
            for row in read_rows(data.draw(mangled(writer(Row._fields, ROWS[:12]))), "file")
        )


def test_files_are_written_all_or_not_at_all(tmp_path):
    (tmp_path / "kept").write_text("old")
    with pytest.raises(RefptsError, match="cannot be written"):
        files.write_files({tmp_path / "kept": b"new", tmp_path / "kept/below": b"new"})
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("kept", "old")]
