"""Tables as people save them give the clean table's numbers, or an error that names the cause."""

import csv
import io
import re
from contextlib import suppress
from dataclasses import fields

import numpy as np
import polars as pl
import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st

from refpts_cli import size_limits
from refpts_cli.errors import RefptsError
from refpts_cli.formats.at_age.quantity_tables import from_files
from refpts_cli.formats.files import Sources, read_bytes
from refpts_cli.formats.tables.number_parsing import parse_number
from refpts_cli.tools.check import check
from tests.support import STOCKS, edit_table, load, mangled, messages, refpts, results

TEXT = (STOCKS / "medium/at_age.csv").read_text()
HEADER, *ROWS = csv.reader(io.StringIO(TEXT))
CLEAN = load("medium").at_age


def written(header=HEADER, rows=ROWS, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows([header, *rows])
    return text.getvalue()


def changed(change):
    return [[*row[:2], *map(change, row[2:])] for row in ROWS]


def binary(method):
    content = io.BytesIO()
    getattr(pl.read_csv(TEXT.encode(), infer_schema_length=None), method)(content)
    return content.getvalue()


SAVED = {
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.encode("utf-16"),
    "utf-16 without a mark": TEXT.encode("utf-16-be"),
    "code page, with a title": f"Torsk på Skagerrak, 2025\n\n{TEXT}".encode("cp1252"),
    "crlf": TEXT.replace("\n", "\r\n"),
    "tabs": written(delimiter="\t"),
    "aligned with spaces": "\n".join(
        "".join(f"{cell:>16}" for cell in row) for row in [HEADER, *ROWS]
    ),
    "decimal commas": written(rows=changed(lambda cell: cell.replace(".", ",")), delimiter=";"),
    "thousands separators": written(rows=changed(lambda cell: f"{float(cell):,}")),
    "continental thousands": written(
        rows=changed(lambda cell: f"{float(cell):,}".translate(str.maketrans(",.", ".,"))),
        delimiter=";",
    ),
    "blank rows and empty columns": TEXT.replace("\n", ",,\n,,,\n\n"),
    "write.csv": written(
        ["", *HEADER], [[k, *row] for k, row in enumerate(ROWS, 1)], quoting=csv.QUOTE_ALL
    ),
    "write.table": written(rows=[[k, *row] for k, row in enumerate(ROWS, 1)], delimiter=" "),
    "FLR's names": written(
        ["Year", "AGE", "stock.n", "harvest", "M", "mat", "stock.wt", "catch.n", "Catch Wt"]
    ),
    "plus group": written(rows=[[row[0], row[1].replace("10", "10+"), *row[2:]] for row in ROWS]),
    "unsorted": written(rows=ROWS[::-1]),
    "xlsx": binary("write_excel"),
    "parquet": binary("write_parquet"),
}


def save(folder, content, name="at_age.csv"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder


def assert_clean(stock):
    assert stock.warnings == ()
    for field in fields(CLEAN):
        assert np.array_equal(getattr(stock.at_age, field.name), getattr(CLEAN, field.name)), (
            field.name
        )


@pytest.mark.parametrize("form", SAVED)
def test_a_saved_table_reads_as_the_clean_one(medium, form):
    assert_clean(load(save(medium, SAVED[form])))


@pytest.mark.parametrize("layout", ["year by age", "age by year", "R's matrix", "long"])
def test_a_table_for_each_quantity(medium, layout):
    names, years, ages = (
        [name for name in HEADER[2:] if name != "m"],
        CLEAN.years.tolist(),
        CLEAN.ages.tolist(),
    )
    for name in names:
        values = CLEAN.flat(name)
        by_year = [[year, *row] for year, row in zip(years, values.tolist(), strict=True)]
        tables = {
            "year by age": (["Year", *ages[:-1], "10+"], by_year),
            "age by year": (
                ["age", *years],
                [[age, *row] for age, row in zip(ages, values.T.tolist(), strict=True)],
            ),
            "R's matrix": (["", *(f"X{age}" for age in ages)], by_year),
            "long": (
                ["year", "age", "data"],
                [[*row[:2], row[HEADER.index(name)]] for row in ROWS],
            ),
        }
        save(medium, written(*tables[layout]), f"{name}.csv")
    assert_clean(load(medium, data__at_age={name: f"{name}.csv" for name in names} | {"m": 0.2}))


@pytest.mark.parametrize("gap", ["NA", "-", "", "NaN"])
def test_a_missing_cell_is_left_out_with_a_warning(medium, gap):
    edit_table(
        medium / "at_age.csv",
        lambda row: row.update(numbers=gap) if (row["year"], row["age"]) == ("2000", "5") else None,
    )
    found = results(medium, "run")
    assert "row 146 (year 2000, age 5): numbers is missing" in found.warnings[0]
    assert "without 2001" in found["fit-sr", "conditioned-beverton-holt", "pairs"].note


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (written(rows=[*ROWS, ROWS[3]]), "row 402: repeats the year and age of row 5"),
        (written(rows=ROWS[:10] + ROWS[20:]), "row 12: year 1988 follows 1986"),
        (written(rows=[row for row in ROWS if row[1] != "4"]), "row 5: age 5 follows 3"),
        (written(rows=ROWS[1:]), "year 1986, age 1: has no row"),
        (
            written(rows=[[*ROWS[0][:3], "high", *ROWS[0][4:]], *ROWS[1:]]),
            "row 2, column 'f': 'high' is not a number",
        ),
        (
            written(rows=[[*ROWS[0][:3], "-0.1", *ROWS[0][4:]], *ROWS[1:]]),
            "row 2 (year 1986, age 1): f is negative",
        ),
        (
            written(rows=[[*ROWS[0][:3], "0,1", *ROWS[0][4:]], *ROWS[1:]]),
            "has a decimal comma, but row",
        ),
        (
            written(rows=[[*row[:5], 100 * float(row[5]), *row[6:]] for row in ROWS]),
            "give it as a fraction",
        ),
        (written([*HEADER[:-1], "harvest"]), "'f' and 'harvest' both mean f"),
        (TEXT[:-30], "row 401: has"),
        (SAVED["xlsx"][:900], "is damaged"),
        (SAVED["parquet"][:900], "is damaged"),
        ("", "is empty"),
    ],
    ids=range(13),
)
def test_a_faulty_table_is_an_error_that_names_the_place(medium, content, message):
    with pytest.raises(RefptsError, match=r"at_age\.csv.*" + re.escape(message)):
        load(save(medium, content))


def test_an_ambiguous_separator_is_not_guessed(medium):
    save(medium, "year;ssb\n2000;1,234\n2001;2,500\n", "series.csv")
    with pytest.raises(RefptsError, match=r"row 2.*units\.decimal"):
        load(medium, data={"series": "series.csv"})
    for mark, ssb in ((",", 1.234), (".", 1234)):
        assert load(medium, data={"series": "series.csv"}, units__decimal=mark).series.ssb[0] == ssb


def test_units_are_converted(medium):
    factors = {"numbers": 1e-3, "catch_numbers": 1e-3, "stock_weight": 1e3, "catch_weight": 1e3}
    edit_table(
        medium / "at_age.csv",
        lambda row: row.update({name: float(row[name]) * x for name, x in factors.items()}),
    )
    assert "grams" in messages(load(medium))[0]
    assert load(medium, units__numbers="millions", units__weight="g").series.catch == pytest.approx(
        CLEAN.catch
    )


def test_a_series_takes_the_fields_names_and_intervals(medium):
    save(
        medium,
        "Year,SSB,Rec,F,Low_SSB,High_SSB\n2000,100,7,0.2,50,200\n2001,110,NA,-,,\n",
        "series.csv",
    )
    stock = load(medium, data={"series": "series.csv"}, units__biomass="kilotonnes")
    assert (
        stock.series.ssb[0],
        stock.series.recruits[0],
        stock.series.log_se["ssb"][0],
    ) == pytest.approx((1e5, 7, np.log(2) / 1.96), rel=1e-4)
    assert "recruitment_age" in messages(stock)[0]


def test_limits_are_refused_before_any_work(medium):
    with pytest.raises(RefptsError, match="limit of 2000 years"):
        load(
            save(
                medium,
                "year,ssb\n" + "".join(f"{year},1\n" for year in range(size_limits.YEARS + 1)),
                "s.csv",
            ),
            data={"series": "s.csv"},
        )
    with pytest.raises(RefptsError, match="larger than the limit"):
        read_bytes(medium / "at_age.csv", 100)


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_any_number_survives_any_of_its_spellings(number):
    assert parse_number(repr(number)) == number == parse_number(repr(number).replace(".", ","), ",")
    assert parse_number(f"{number:,.2f}") == float(f"{number:.2f}")


@pytest.mark.parametrize("form", ["crlf", "decimal commas", "utf-16", "xlsx", "parquet"])
@given(st.data())
def test_a_mangled_table_loads_or_gives_one_clear_error(medium, form, data):
    content = SAVED[form]
    save(medium, data.draw(mangled(content if isinstance(content, bytes) else content.encode())))
    _, errors, _ = check(medium, {})
    assert all(str(medium) in error for error in errors)
    with suppress(RefptsError):
        assert np.nanmin(load(medium).at_age.numbers) >= 0


@pytest.mark.parametrize(
    ("title", "quantity", "factor"),
    [
        ("Stock weight (g)", "stock_weight", 1e3),
        ("Mean weight at age in the stock [g]*", "stock_weight", 1e3),
        ("stock_wt_g", "stock_weight", 1e3),
        ("Weight in catch, tonnes", "catch_weight", 1e-3),
        ("Catch weight (lb)", "catch_weight", 1 / 0.45359237),
        ("N (millions)", "numbers", 1e-3),
        ("Stock numbers ('000)", "numbers", 1),
        ("Numbers at age (x10^6)", "numbers", 1e-3),
        ("Catch (numbers)", "catch_numbers", 1),
        ("Maturity (%)", "maturity", 100),
        ("Proportion mature", "maturity", 1),
        ("Natural mortality (1/yr)", "m", 1),
    ],
)
def test_plain_words_with_their_units(medium, title, quantity, factor):
    at = HEADER.index(quantity)
    rows = [[*row[:at], float(row[at]) * factor, *row[at + 1 :]] for row in ROWS]
    stock = load(save(medium, written([*HEADER[:at], title, *HEADER[at + 1 :]], rows)))
    assert stock.at_age.flat(quantity) == pytest.approx(CLEAN.flat(quantity)) and not stock.warnings


@pytest.mark.parametrize(
    "title", ["Stock weight (stone)", "Stock weight (female)", "Stock weight (millions)"]
)
def test_a_heading_that_is_not_understood_whole_is_not_guessed(medium, title):
    with pytest.raises(
        RefptsError, match=f"has no stock_weight.*headings found.*{re.escape(title)}"
    ):
        load(save(medium, written([title if name == "stock_weight" else name for name in HEADER])))


@pytest.mark.parametrize(
    "text",
    [
        "Year,SSB (kt),Low,High,R (age 2; millions),F(2-6)\n"
        "2012/13,2,1,4,0.007,0.2\n2013/14*,3,2,5,0.008,0.3†\n"
        "Mean,2.5,,,,\n* Preliminary, see 2014\nSource: a working group",
        "Year,Recruitment age 2,SSB,,,Fishing mortality\n"
        ",Value,Low,Value,High,ages 2–6\n,thousands,'000 t,,,\n"
        "2012,7,1,2,4,0.2\n2013,8,2,3,5,0.3",
        "year,2.5%,ssb_t,97.5%,Recruits (age 2),Fbar2-6\n"
        "2012,1000,2000,4000,7,0.2\n2013 a,2000,3000,5000,8,0.3",
    ],
    ids=range(3),
)
def test_an_advice_sheets_table(medium, text):
    stock = load(save(medium, text, "s.csv"), data={"series": "s.csv"})
    series = stock.series
    assert [*series.years, *series.ssb, *series.recruits, *series.fbar] == pytest.approx(
        [2012, 2013, 2e3, 3e3, 7, 8, 0.2, 0.3]
    )
    assert (series.recruitment_age, series.log_se["ssb"][0]) == pytest.approx(
        (2, np.log(2) / 1.96), rel=1e-4
    )
    assert not stock.warnings


def test_a_blank_that_costs_a_pair_is_named(medium):
    save(medium, "year,ssb,r\n2000,1,\n2001,,2\n2002,3,3\n2003,4,\n2004,,5\n", "s.csv")
    ssb, recruits = messages(load(medium, data={"series": "s.csv", "recruitment_age": 1}))
    assert (
        "(year 2001): ssb is blank, which" in ssb
        and "(year 2003): recruits is blank, which" in recruits
    )


def wide(name, plus="10"):
    return [
        ["year", *CLEAN.ages[:-1].tolist(), plus],
        *np.column_stack([CLEAN.years, CLEAN.flat(name)]).tolist(),
    ]


def workbook(folder, **sheets):
    with xlsxwriter.Workbook(folder / "book.xlsx") as book:
        for title, rows in sheets.items():
            sheet = book.add_worksheet(title)
            for at, row in enumerate(rows):
                sheet.write_row(at, 0, row)
    return folder


@pytest.mark.parametrize(
    "plus", ["+gp", "10+", "Age 10+", "plusgroup", ">9", "≥10", "10 plus", "F10"]
)
def test_a_whole_workbook_with_totals_and_any_plus_group(medium, plus):
    sheets = {name: wide(name, plus) for name in HEADER[2:]}
    sheets["f"] = [[*row, "Fbar 3-7" if not at else 0.3] for at, row in enumerate(sheets["f"])] + [
        ["Total", *range(11)]
    ]
    assert_clean(load(workbook(medium, notes=[["Simulated"]], **sheets), data__at_age="book.xlsx"))


def test_a_quantitys_sheet_with_a_faulty_header_is_named(medium):
    sheets = {name: wide(name) for name in HEADER[2:]}
    faulty = [["year", "one", "two", "three"], [2001, 0.5, 0.6, 0.7]]
    stock = load(workbook(medium, lf=faulty, **sheets), data__at_age="book.xlsx")
    assert "sheet 'lf': has no header row" in messages(stock)[0]
    with pytest.raises(RefptsError, match="sheet 'numbers': has no header row"):
        load(workbook(medium, **sheets | {"numbers": faulty}), data__at_age="book.xlsx")


def test_sheets_go_by_name_or_are_named_and_are_never_guessed(medium):
    names = dict.fromkeys(HEADER[2:], "book.xlsx")
    workbook(medium, **{name.replace("maturity", "Sheet7"): wide(name) for name in reversed(names)})
    with pytest.raises(RefptsError, match=r"'Sheet7'.*book.xlsx#sheet"):
        load(medium, data__at_age=names)
    assert_clean(load(medium, data__at_age=names | {"maturity": "book.xlsx#sheet7"}))


@pytest.mark.parametrize("layout", ["list", "column", "row", "bare row"])
def test_a_quantity_by_age_alone(medium, layout):
    ages, values = CLEAN.ages.tolist(), CLEAN.flat("maturity")[0].tolist()
    tables = {
        "column": (["Age", "Mat"], zip(ages, values, strict=True)),
        "row": (["Age", *ages], [["Mean", *values]]),
    }
    save(medium, written(*tables.get(layout, (ages, [values]))), "mat.csv")
    names = dict.fromkeys(HEADER[2:], "at_age.csv") | {
        "maturity": values if layout == "list" else "mat.csv"
    }
    assert_clean(load(medium, data__at_age=names))


def test_weights_in_another_unit_are_named(medium):
    for is_odd, place in (
        (lambda row: row["year"] == "1999", "year 1999"),
        (lambda row: row["year"] != "1999", "1e+03"),
    ):
        edit_table(
            medium / "at_age.csv",
            lambda row, is_odd=is_odd: (
                is_odd(row) and row.update(catch_weight=1e3 * float(row["catch_weight"]))
            ),
        )
        assert any("catch_weight" in text and place in text for text in messages(load(medium)))


def test_a_far_cell_and_a_table_past_the_limit_are_refused_on_size(medium, monkeypatch):
    with xlsxwriter.Workbook(medium / "book.xlsx") as book:
        sheet = book.add_worksheet("cod")
        sheet.write_row(0, 0, HEADER)
        sheet.write("XFD1048576", "x")
    with pytest.raises(RefptsError, match="sheet 'cod': cell XFD1048576"):
        load(medium, data__at_age="book.xlsx")
    monkeypatch.setattr(size_limits, "TABLE_CELLS", 1000)
    with pytest.raises(RefptsError, match="limit of 1,000 cells"):
        load(medium)


def test_a_table_is_no_stock_file_and_a_figure_no_result_file(medium):
    assert "is not a stock file" in refpts("brp", medium / "at_age.csv", code=1).stderr
    assert (
        "both name"
        in refpts("brp", medium, "-o", medium / "x.png", "--plot", medium / "x.png", code=2).stderr
    )


TYPED = (
    "Table 3 (g)\nYear,1,2,+gp,Total\n,g,g,g\n"
    "2012/13,1,2,3,6\n2013/14*,2,3,4,9\nMean,1,2,3\n* A note\n"
)


@given(mangled(TYPED.encode()))
def test_a_mangled_wide_table_loads_or_gives_one_clear_error(medium, content):
    with suppress(RefptsError):
        grid = from_files({"stock_weight": "w.csv"}, Sources(save(medium, content, "w.csv")))
        assert grid.values["stock_weight"].shape == tuple(map(len, grid.axes.values()))
