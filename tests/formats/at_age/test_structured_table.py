"""Totals, seasons, shares and harvest rates in a table at age."""

import math

import pytest

from refpts_cli.errors import RefptsError
from refpts_cli.formats.at_age.layouts import read_grid_by_parts
from refpts_cli.formats.files import Sources
from tests.support import edit_table, load, messages


def read(folder, header, rows, **options):
    lines = [header, *(",".join(map(str, row)) for row in rows)]
    (folder / "t.csv").write_text("\n".join(lines))
    return read_grid_by_parts("t.csv", Sources(folder), "", **options)


@pytest.mark.parametrize("total", ["Total", "ALL", "All fleets", "combined", "Total F", "Ftot"])
def test_a_total_fleet_is_left_out_and_passes_on_the_stocks_values(tmp_path, total):
    parts = [("trawl", "", 0.3), ("nets", "", 0.1), (total, 50, 0.4)]
    rows = [(2001, age, *part) for age in (1, 2) for part in parts]
    grid = read(tmp_path, "year,age,fleet,numbers,f", rows)
    assert grid.axes["fleet"].tolist() == ["nets", "trawl"]
    assert grid.values["f"][0, :, 0, 0, 0].tolist() == [0.1, 0.3]
    assert (grid.values["numbers"] == 50).all()


def test_both_sexes_are_no_third_sex(tmp_path):
    rows = [(2001, age, *part) for age in (1, 2) for part in [("F", 30), ("M", 20), ("Both", 50)]]
    assert read(tmp_path, "year,age,sex,numbers", rows).axes["group"].tolist() == ["F", "M"]


@pytest.mark.parametrize(
    ("header", "values", "is_sum"),
    [
        ("fleet,f", (0.3, 0.1, 0.4), True),
        ("sex,numbers", (30, 20, 50), True),
        ("area,numbers", (30, 20, 50), True),
        ("fleet,f", (0.3, 0.1, 0.42), False),
        ("fleet,f", (0.4, 0, 0.4), False),
    ],
)
def test_a_total_under_any_other_name_gets_a_warning(tmp_path, header, values, is_sum):
    parts = list(zip(("a", "b", "yhteensä"), values, strict=True))
    rows = "".join(f"2001,{age},{label},{value}\n" for age in (1, 2) for label, value in parts)
    (tmp_path / "t.csv").write_text(f"year,age,{header}\n{rows}", encoding="utf-8")
    sources = Sources(tmp_path)
    read_grid_by_parts("t.csv", sources, "")
    assert any("'yhteensä' counts as" in message for message in messages(sources)) == is_sum


def test_a_total_that_is_more_than_its_parts_is_refused(tmp_path):
    rows = [(2001, age, *part) for age in (1, 2) for part in [("trawl", 0.3), ("Total", 0.4)]]
    with pytest.raises(RefptsError, match=r"row 3.*its f is 0\.4 and the others add up to 0\.3"):
        read(tmp_path, "year,age,fleet,f", rows)


def season_rows(seasons, in_rows):
    return [(2001, age, name, 90 - 9 * seasons.index(name)) for name in in_rows for age in (1, 2)]


@pytest.mark.parametrize(
    "seasons",
    [
        ["Jul-Sep", "Oct-Dec", "Jan-Mar", "Apr-Jun"],
        ["summer", "autumn", "winter", "spring"],
        ["winter", "spring", "summer", "autumn"],
        ["Q3", "Q4", "Q1", "Q2"],
        ["wet", "dry"],
    ],
)
def test_seasons_follow_the_rows_and_the_falling_numbers(tmp_path, seasons):
    grid = read(tmp_path, "year,age,season,numbers", season_rows(seasons, seasons))
    assert grid.axes["season"].tolist() == seasons


def test_sorted_rows_do_not_hide_the_order_of_the_seasons(tmp_path):
    seasons = ["Jul-Sep", "Oct-Dec", "Jan-Mar", "Apr-Jun"]
    rows = season_rows(seasons, sorted(seasons))
    assert read(tmp_path, "year,age,season,numbers", rows).axes["season"].tolist() == seasons
    later_table = read(tmp_path, "year,age,season,m", rows, is_partial=True, seasons=tuple(seasons))
    assert later_table.axes["season"].tolist() == seasons


@pytest.mark.parametrize(("seasons", "column"), [(["Jul", "Jan"], "m"), (["7", "1"], "numbers")])
def test_an_unclear_order_of_seasons_is_refused(tmp_path, seasons, column):
    with pytest.raises(RefptsError, match="number them from 1"):
        read(tmp_path, f"year,age,season,{column}", season_rows(seasons, seasons))


def test_a_recruit_share_that_varies_by_year_is_averaged(medium):
    shares = {(2001, "a"): 0.9, (2001, "b"): 0.1, (2002, "a"): 0.5, (2002, "b"): 0.5}
    rows = [
        f"{year},{area},{age},100,0.2,0.2,1,1,{share}\n"
        for (year, area), share in shares.items()
        for age in (1, 2)
    ]
    header = "year,area,age,numbers,f,m,maturity,weight,recruit_share\n"
    (medium / "at_age.csv").write_text(header + "".join(rows))
    assert load(medium, fbar_ages=[1, 2]).at_age.structure.shares == pytest.approx((0.7, 0.3))


@pytest.mark.parametrize("heading", ["Harvest rate", "harvest_rate", "Exploitation rate", "HR"])
def test_a_harvest_rate_is_not_f(tmp_path, heading):
    with pytest.raises(RefptsError, match=f"'{heading}' names a harvest rate"):
        read(tmp_path, f"year,age,numbers,{heading}", [(2001, 1, 5, 0.2)])
    (tmp_path / "f.csv").write_text(f"{heading}\nyear,1,2\n2001,0.1,0.2\n2002,0.1,0.2\n")
    with pytest.raises(RefptsError, match="names a harvest rate"):
        read_grid_by_parts({"f": "f.csv"}, Sources(tmp_path), "")


@pytest.mark.parametrize("time", [0, 0.5])
def test_an_unlabelled_harvest_rate_is_known_by_the_catch(medium, time):
    def change(row):
        available = float(row["numbers"]) * math.exp(-time * float(row["m"]))
        row["f"] = float(row["catch_numbers"]) / available

    edit_table(medium / "at_age.csv", change)
    assert any("seems to be a harvest rate" in message for message in messages(load(medium)))


def test_a_unit_of_numbers_is_unused_without_numbers(medium):
    assert "units.numbers" in load(medium, units__numbers="millions").choices.read
    (medium / "life.csv").write_text("age,m,weight,maturity,sel\n1,0.2,1,0,0.5\n2,0.2,2,1,1\n")
    (medium / "series.csv").write_text("year,ssb\n2001,5\n2002,6\n")
    for data in ({"at_age": "life.csv"}, {"series": "series.csv"}):
        stock = load(medium, data=data, fbar_ages=[1, 2], units__numbers="millions")
        assert "units.numbers" not in stock.choices.read
