"""Any combination of the forms that people type gives the same numbers, in every layout."""

import csv
import io
from dataclasses import dataclass, field

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from refpts_cli.errors import RefptsError
from refpts_cli.formats.at_age.layouts import read_grid_by_parts
from refpts_cli.formats.files import Sources
from refpts_cli.formats.result_table.reader import read_results
from refpts_cli.formats.stock.series import read_series_grid
from refpts_cli.formats.tables.number_parsing import parse_number
from refpts_cli.formats.tables.year_age_labels import cumulative_ages
from tests.support import messages

YEARS = [2001, 2002, 2003]
AGES = [1, 2, 3, 4]
NUMBERS = (
    np.array([[4200, 3100, 1700, 850], [2900, 3300, 1900, 920], [4400, 2300, 2200, 990]]) + 0.5
)
MATURITY = np.array([[0.05, 0.15, 0.55, 0.9]] * 3)
FORMS = (
    "title",
    "comment",
    "scale in title",
    "scale in footer",
    "footnotes",
    "marks",
    "percent signs",
    "thousands separators",
    "decimal commas",
    "blank rows",
    "empty columns",
    "repeated header",
    "total row",
    "cumulative age",
    "label typed once",
    "years as row names",
    "row numbers",
    "age above",
    "one column of values",
)


@dataclass
class Table:
    """A table whose first columns are labels. The other cells are (quantity, value)."""

    header: list
    rows: list
    label_count: int
    above: list = field(default_factory=list)


def long_table(forms):
    rows = []
    for row, year in enumerate(YEARS):
        for column, age in enumerate(AGES):
            cells = [("numbers", NUMBERS[row, column]), ("maturity", MATURITY[row, column])]
            rows.append([year, age, *cells])
        if "cumulative age" in forms:
            rows.append([year, "1+", ("numbers", NUMBERS[row].sum()), ("maturity", 0.5)])
    if "one column of values" not in forms:
        return Table(["year", "age", "numbers", "maturity"], rows, 2)
    slots = enumerate(("stock.n", "mat"), start=2)
    return Table(
        ["year", "age", "slot", "data"],
        [[*row[:2], slot, row[position]] for position, slot in slots for row in rows],
        3,
    )


def wide_table(forms, quantity="numbers", values=NUMBERS):
    header = ["year", *AGES[:-1], "4+"]
    rows = [[year, *((quantity, x) for x in row)] for year, row in zip(YEARS, values, strict=True)]
    if "cumulative age" in forms:
        header.append("1+")
        rows = [[*row, (quantity, total)] for row, total in zip(rows, values.sum(1), strict=True)]
    if "age above" in forms and "row numbers" not in forms:
        return Table(["", *header[1:]], rows, 1, above=["Year", "Age"])
    return Table(header, rows, 1)


def series_table(forms):
    rows = [
        [year, ("ssb", ssb), ("numbers", recruits), ("maturity", cv)]
        for year, ssb, recruits, cv in zip(YEARS, *NUMBERS.T[:2], MATURITY[0], strict=False)
    ]
    header = ["year", "ssb", "recruits", "ssb_cv"]
    if "one column of values" not in forms:
        return Table(header, rows, 1)
    rows = [[row[0], header[at], row[at]] for row in rows for at in (1, 2, 3)]
    return Table(["year", "variable", "value"], rows, 2)


def results_table():
    rows = [
        ["cod", "blim", "p50", "blim", ("ssb", 4200.5)],
        ["cod", "blim", "p50", "cv", ("maturity", 0.15)],
        ["cod", "brp", "selected", "btrg", ("ssb", 9100.5)],
    ]
    return Table(["stock", "step", "method", "quantity", "value"], rows, 4)


def typed_cell(quantity, value, forms, mark):
    if quantity == "numbers" and forms & {"scale in title", "scale in footer"}:
        value /= 10
    if quantity == "maturity" and "percent signs" in forms:
        text = f"{100 * value:.1f}%"
    else:
        text = f"{value:,.2f}" if "thousands separators" in forms else f"{value:.2f}"
    if "decimal commas" in forms:
        text = text.translate(str.maketrans(",.", ".,"))
    return text + mark if "marks" in forms else text


def typed(table, forms, mark, separator):
    header = list(table.header)
    rows = [
        [
            *row[: table.label_count],
            *(typed_cell(*cell, forms, mark) for cell in row[table.label_count :]),
        ]
        for row in table.rows
    ]
    if "label typed once" in forms:
        for row, above in zip(rows[1:], table.rows, strict=False):
            if row[0] == above[0]:
                row[0] = ""
    has_years = header[0] in ("year", "")
    if "total row" in forms:
        blanks = [""] * (table.label_count - 1)
        rows.append(["Total", *blanks, *["7"] * (len(header) - table.label_count)])
    if "row numbers" in forms:
        header = ["", *header]
        rows = [[number, *row] for number, row in enumerate(rows, start=11)]
    elif "years as row names" in forms and has_years and "one column of values" not in forms:
        header[0] = ""
    if "repeated header" in forms:
        rows.insert(2, header)
    lines = [table.above, header, *rows]
    if "title" in forms:
        lines.insert(0, ["Table 3. Cod in area 4, by year and age"])
    if "comment" in forms:
        lines.insert(0, ["# Final run"])
    if "scale in title" in forms:
        lines.insert(0, ["Numbers*10**-4"])
    if "footnotes" in forms:
        lines += [["(1) Preliminary"], ["Source: the working group of 2004"]]
    if "scale in footer" in forms:
        lines.append(["All numbers in tens of thousands"])
    if "empty columns" in forms:
        lines = [[*line, "", ""] for line in lines]
    if "blank rows" in forms:
        lines = [each for line in lines for each in (line, [])]
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(lines)
    return text.getvalue()


def read_at_age(folder, text, quantity=None, **options):
    (folder / "t.csv").write_text(text, encoding="utf-8")
    sources = Sources(folder)
    grid = read_grid_by_parts({quantity: "t.csv"} if quantity else "t.csv", sources, "", **options)
    assert not messages(sources)
    assert (grid.axes["year"].tolist(), grid.axes["age"].tolist()) == (YEARS, AGES)
    return {name: table[:, 0, 0, 0] for name, table in grid.values.items()}


def read_series(folder, text):
    (folder / "t.csv").write_text(text, encoding="utf-8")
    sources = Sources(folder)
    grid, _ = read_series_grid("t.csv", sources)
    assert not messages(sources)
    return grid.values


@settings(max_examples=100, derandomize=True)
@example(forms={"title", "years as row names"}, mark="*", separator="\t")
@example(forms={"repeated header", "years as row names"}, mark="*", separator=",")
@example(
    forms={"label typed once", "one column of values", "percent signs"}, mark="*", separator=","
)
@given(
    forms=st.sets(st.sampled_from(FORMS)),
    mark=st.sampled_from(["*", " (1)", "(2)", "a", " b", "ᵃ", " a)", "[1]", "†"]),
    separator=st.sampled_from(",;\t"),
)
def test_any_combination_of_forms_in_any_layout(tmp_path, forms, mark, separator):
    for is_partial in (False, True):  # the second is how forecast.at_age is read
        text = typed(long_table(forms), forms, mark, separator)
        values = read_at_age(tmp_path, text, is_partial=is_partial)
        assert values["numbers"] == pytest.approx(NUMBERS)
        assert values["maturity"] == pytest.approx(MATURITY)

    text = typed(wide_table(forms), forms, mark, separator)
    assert read_at_age(tmp_path, text, "numbers")["numbers"] == pytest.approx(NUMBERS)

    values = read_series(tmp_path, typed(series_table(forms), forms, mark, separator))
    assert values["ssb"] == pytest.approx(NUMBERS[:, 0])
    assert values["recruits"] == pytest.approx(NUMBERS[:, 1])
    assert values["ssb_log_se"] == pytest.approx(MATURITY[0, :3])

    text = typed(wide_table(forms, "maturity", MATURITY), forms, mark, separator)
    assert read_at_age(tmp_path, text, "maturity")["maturity"] == pytest.approx(MATURITY)

    content = typed(results_table(), forms, mark, separator).encode()
    if forms & {"scale in title", "scale in footer"}:
        with pytest.raises(RefptsError, match="cannot tell which rows the unit in"):
            read_results(content, "r.csv")
    else:
        rows = [placed.row for placed in read_results(content, "r.csv")]
        assert [(row.stock, row.value) for row in rows] == [
            ("cod", 4200.5),
            ("cod", 0.15),
            ("cod", 9100.5),
        ]


@pytest.mark.parametrize("cell", ["45k", "3M", "12t", "5 g", "2(10)", "1 x"])
def test_a_letter_that_may_be_a_unit_is_no_footnote_mark(cell):
    assert parse_number(cell) is None


def test_percent_in_both_the_heading_and_the_cells_counts_once(tmp_path):
    rows = "".join(f"{year},5%,15%,55%,90%\n" for year in YEARS)
    values = read_at_age(tmp_path, f"Maturity (%)\nyear,1,2,3,4\n{rows}", "maturity")
    assert values["maturity"].tolist() == MATURITY.tolist()
    with pytest.raises(RefptsError, match="'5%' is a percentage"):
        read_at_age(tmp_path, f"year,1,2,3,4\n{rows}", "f")


def test_a_title_that_is_split_at_spaces_is_no_header(tmp_path):
    rows = "".join(f"{year} 1.5 2.5 3.5 4.5\n" for year in YEARS)
    text = f"Stock numbers at age in millions\nyear 1 2 3 4\n{rows}"
    assert read_at_age(tmp_path, text, "numbers")["numbers"][0, 0] == 1500


@pytest.mark.parametrize(
    "text",
    [
        "SSB Rec\n2001 5000 7\n2002 6000 8\n",  # R's write.table
        ",kt,thousands\nYear,SSB,Rec\n2001,5,7\n2002,6,8\n",
        "Year,SSB (1),Rec (2)\n2001,5000,7\n2002,6000,8\n(1) At spawning\n(2) At age 1\n",
        "Year,SSB a,Rec\n2001,5000,7\n2002,6000,8\na At spawning time\n",
        "year,variable,value,unit\n2001,ssb,5,kt\n2002,ssb,6,kt\n2001,rec,7,1000\n2002,rec,8,1000\n",
        'year,ssb,rec\n2000,800,\n2001,"5,000",7\n2002,"6,000",8\n',
        ",Recruitment,,,SSB,,\nYear,Age 1,High,Low,Value,High,Low\n"
        "2001,7,9,6,5000,6000,4000\n2002,8,9,6,6000,7000,5000\n",
    ],
    ids=range(7),
)
def test_other_forms_of_a_series(tmp_path, text):
    values = read_series(tmp_path, text)
    assert [*values["ssb"][-2:], *values["recruits"][-2:]] == [5000, 6000, 7, 8]


def test_an_advice_sheets_three_header_rows_give_no_warning(tmp_path):
    text = "Year,SSB,,,F,,\n,SSB,High,Low,Ages 3–5,High,Low\n,kt,,,,,\n2008,4,5,3,0.6,0.7,0.5\n"
    values = read_series(tmp_path, text)
    assert (values["ssb_upper"][0], values["fbar_upper"][0]) == (5000, 0.7)


@pytest.mark.parametrize(
    ("labels", "totals"),
    [
        ("1 2 3+ 1+ 2+", [3, 4]),
        ("1+ 1 2 3+", [0]),
        ("1 2 3+ 0+", [3]),
        ("0+ 1 2 3+", []),
        ("2+ 1+ 0+", []),
    ],
)
def test_which_ages_are_totals(labels, totals):
    assert cumulative_ages(labels.split()) == totals


def test_a_bracketed_one_is_a_mark_and_a_one_in_a_row_of_units_is_a_unit(tmp_path):
    rows = "".join(f"{year},{age},5000,0.5\n" for year in YEARS for age in AGES)
    for header, thousands in (("year,age,N (1),m", 5000), ("year,age,N,m\n,,1,", 5)):
        assert read_at_age(tmp_path, f"{header}\n{rows}")["numbers"][0, 0] == thousands


def test_a_column_of_numbers_without_an_age_gets_a_warning(tmp_path):
    (tmp_path / "t.csv").write_text("year,,2,3\n2001,5,6,7\n2002,5,6,7\n")
    sources = Sources(tmp_path)
    read_grid_by_parts({"numbers": "t.csv"}, sources, "")
    assert "'column 2'" in messages(sources)[0]


def test_a_row_of_units_in_results_is_a_caption():
    text = "stock,step,method,quantity,value\n,,,,{}\ncod,blim,p50,blim,5\n"
    assert read_results(text.format("tonnes").encode(), "r.csv")[0].row.value == 5
    with pytest.raises(RefptsError, match="kt"):
        read_results(text.format("kt").encode(), "r.csv")


def test_one_blank_year_is_a_slip_and_is_not_filled(tmp_path):
    text = "year,age,numbers\n2001,1,5\n2001,2,5\n2001,3,5\n,4,5\n2002,1,5\n"
    with pytest.raises(RefptsError, match="row 5, column 'year'"):
        read_at_age(tmp_path, text)


XSA_NUMBERS = """1
    Run title : Cod

       Table 10    Stock number at age (start of year)               Numbers*10**-4
       YEAR,    2001,   2002,   2003,     GMST 01-**,   AMST 01-**

       AGE
         1,      420,    290,    440,     377,    383,
         2,      310,    330,    230,     287,    290,
         3,      170,    190,    220,     192,    193,
       +gp,       85,     92,     99,
0       TOTAL,   985,    902,    989,
"""
XSA_F = """       Table  8    Fishing mortality (F) at age
       YEAR,    2001,   2002,   2003,     FBAR 01-03
       AGE
         1,    .1000,  .2000,  .3000,    .2000,
         2,    .2000,  .3000,  .4000,    .3000,
         3,    .3000,  .4000,  .5000,    .4000,
       +gp,    .3000,  .4000,  .5000,
0  FBAR  1- 2, .1500,  .2500,  .3500,
"""


@pytest.mark.parametrize("separator", [",", " "])
def test_xsa_printouts_lose_their_totals_and_means(tmp_path, separator):
    numbers = read_at_age(tmp_path, XSA_NUMBERS.replace(",", separator), "numbers")["numbers"]
    assert numbers == pytest.approx(NUMBERS - 0.5)
    f = read_at_age(tmp_path, XSA_F.replace(",", separator), "f")["f"]
    assert f[-1].tolist() == [0.3, 0.4, 0.5, 0.5]


def test_an_xsa_mean_never_stands_in_for_a_missing_year(tmp_path):
    text = XSA_F.replace(".2000,  .3000,  .4000,", ".2000,  .4000,").replace(",", " ")
    with pytest.raises(RefptsError, match="the row of age 2 has 4 cells"):
        read_at_age(tmp_path, text, "f")


@pytest.mark.parametrize(
    ("separator", "cause"), [(",", "hold commas"), (" ", "spaces separate"), (";", "no heading")]
)
def test_a_row_that_is_too_long_gets_the_cure_for_its_separator(tmp_path, separator, cause):
    text = "year,1,2\n2001,5,6\n2002,5,600,7\n".replace(",", separator)
    with pytest.raises(RefptsError, match=cause):
        read_at_age(tmp_path, text, "numbers")


@pytest.mark.parametrize("header", ["year,NA,2,3", "year,1,2,NA", "age,NA,2002,2003"])
def test_a_column_headed_na_gets_a_warning(tmp_path, header):
    first, second = (1, 2) if header.startswith("age") else (2001, 2002)
    (tmp_path / "t.csv").write_text(f"{header}\n{first},5,6,7\n{second},5,6,7\n")
    sources = Sources(tmp_path)
    read_grid_by_parts({"numbers": "t.csv"}, sources, "")
    assert "'NA'" in messages(sources)[0]
