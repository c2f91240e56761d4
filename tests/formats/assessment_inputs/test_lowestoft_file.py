"""A Lowestoft file whose header disagrees with its rows is never read without a word."""

from pathlib import Path

import pytest

from refpts_cli.errors import RefptsError
from refpts_cli.formats.assessment_inputs import lowestoft_set
from refpts_cli.formats.assessment_inputs.lowestoft_file import parse_surveys, parse_table
from refpts_cli.formats.files import Sources
from tests.formats.samples import lowestoft_set as sample_set
from tests.support import load, messages


def parsed(data_type, rows):
    sources = Sources(Path())
    text = f"Title\n1 5\n2001 2003\n1 3\n{data_type}\n{rows}"
    return parse_table(text, "nm.dat", "m", sources).values["m"].tolist(), messages(sources)


@pytest.mark.parametrize(
    ("data_type", "rows", "message"),
    [
        (1, "1 2 3\n4 5 6\n7 8 9\n1 1 1\n", "line 9: there are 4 rows for the 3 years"),
        (5, "1\n2\n3\n4\n5\n", "line 9: there are 5 rows for the 3 years"),
        (1, "1 2 3 9\n4 5 6 2\n7 8 9 4\n", "more numbers than the header's ages"),
        (2, "1 2 3\n4 5 6\n", "line 7: the data-type code 2 means one row by age"),
    ],
)
def test_numbers_that_are_left_out_get_a_warning(data_type, rows, message):
    _, (warning,) = parsed(data_type, rows)
    assert message in warning


@pytest.mark.parametrize(
    ("data_type", "rows", "message"),
    [
        (2, "1 2 3\n4 5 6\n7 8 9\n", "a row for each year; write 1"),
        (3, "1\n2\n3\n", "a row for each year; write 5"),
        (3, "1 2 3\n", "a value for each age; write 2"),
        (5, "1 2 3\n4 5 6\n7 8 9\n", "a value for each age; write 1"),
        (1, "2001 1 2 3\n2002 4 5 6\n2003 7 8 9\n", "begins with its year"),
    ],
)
def test_a_table_of_another_shape_than_its_code_is_refused(data_type, rows, message):
    with pytest.raises(RefptsError, match=message):
        parsed(data_type, rows)


@pytest.mark.parametrize(
    ("data_type", "rows"),
    [
        (2, "1 2 3\n1 2 3\n1 2 3\n"),
        (1, "1 2 3 2001\n1 2 3 2002\n1 2 3 2003\nRevised in 2004\n"),
    ],
)
def test_repeats_and_remarks_are_harmless(data_type, rows):
    assert parsed(data_type, rows) == ([[1, 2, 3]] * 3, [])


def test_survey_rows_beyond_the_years_get_a_warning():
    survey = "Q1\n2001 2002\n1 1 0 1\n1 2\n1 5 6\n1 7 8\n1 9 9\n"
    sources = Sources(Path())
    surveys = list(parse_surveys(f"Title\n102\n{survey}{survey}", "survey.dat", sources))
    assert [survey.values.tolist() for survey in surveys] == [[[5, 6], [7, 8]]] * 2
    assert ["3 rows for the 2 years" in message for message in messages(sources)] == [True, True]


def write_set(folder, **changes):
    for name, content in (sample_set() | changes).items():
        (folder / name).write_bytes(content)
    (folder / "stock.toml").write_text(
        'format = 1\nname = "s"\nfbar_ages = [3, 7]\n'
        '[assessment]\nmodel = "state-space"\nlowestoft = "."\n'
    )
    return folder


def test_biology_that_ends_before_the_catch_gets_a_warning(tmp_path):
    lines = sample_set()["sw.dat"].replace(b"1986 2025", b"1986 2015").splitlines()
    stock = load(write_set(tmp_path, **{"sw.dat": b"\n".join(lines[:-10])}))
    assert any("stock_weight ends in 2015" in message for message in messages(stock))


@pytest.mark.parametrize(
    ("title", "quantity", "warning_count"),
    [
        ("Catch in numbers (thousands)", "catch_numbers", 0),
        ("Catch in numbers (millions)", "catch_numbers", 1),
        ("Cod - stock.wt (units : kg )", "stock_weight", 0),
        ("Mean weight in the stock (grams)", "stock_weight", 1),
    ],
)
def test_a_title_with_another_unit_gets_a_warning(title, quantity, warning_count):
    sources = Sources(Path())
    grid = parse_table(f"{title}\n1 2\n2001 2002\n1 3\n3\n5\n", "file.dat", quantity, sources)
    assert (grid.values[quantity] == 5).all()
    assert [title in message for message in messages(sources)] == [True] * warning_count


@pytest.mark.parametrize("title", ["Harvest rate at age", "Cod - harvest (units : hr )"])
def test_a_harvest_rate_is_refused(title):
    with pytest.raises(RefptsError, match=r"line 1: .* names a harvest rate"):
        parse_table(f"{title}\n1 12\n2001 2002\n1 3\n3\n0.2\n", "F.txt", "f")


def test_a_stock_hears_of_catch_rows_beyond_the_years(tmp_path):
    catch = sample_set()["cn.dat"].replace(b"1986 2025", b"1986 2023")
    stock = load(write_set(tmp_path, **{"cn.dat": catch}))
    assert any("cn.dat, line 44: there are 40 rows" in message for message in messages(stock))


def test_flcores_codes_are_known(tmp_path):
    more = {
        f"{code}.txt": f"Title\n1 {code}\n1986 2025\n1 10\n3\n1\n".encode() for code in (24, 27, 28)
    }
    files = lowestoft_set.find_files(write_set(tmp_path, **more))
    assert [files[kind].stem for kind in (lowestoft_set.TOTAL, "f", "numbers")] == [
        "24",
        "27",
        "28",
    ]
