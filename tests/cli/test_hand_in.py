"""The tables and files that a working group hands in."""

import zipfile

import fastexcel
import numpy as np
import pytest

from refpts_cli.analysis.catch_advice.scenario_labels import scenario_label
from refpts_cli.cli.outputs import write_table
from refpts_cli.errors import UsageError
from refpts_cli.execution import runner
from tests.support import STOCKS, load, records, refpts

TWO_YEARS = (
    "year,age,numbers,f,m,maturity,stock_weight,catch_numbers,catch_weight,"
    "landed_fraction,landings_weight\n"
    + "".join(
        f"{year},1,100,0.2,0.2,0,1,10,1,0.5,1.2\n{year},2,50,0.4,0.2,1,2,20,2,1,2\n"
        for year in (2020, 2021)
    )
)


def table_of(stock, step, name):
    return runner.perform(runner.Task(stock, (), tables=((step, name),))).tables[step, name]


@pytest.fixture
def tiny(tmp_path):
    (tmp_path / "at_age.csv").write_text(TWO_YEARS)
    (tmp_path / "stock.toml").write_text(
        'format = 1\nname = "tiny"\nfbar_ages = [1, 2]\n[data]\nat_age = "at_age.csv"\n'
    )
    return load(tmp_path)


def test_a_workbook_keeps_numbers_as_numbers_and_text_as_text(tmp_path):
    texts = ["=1+1", "007", "https://example.org", "<r>&</r>", "{=A1}"]
    table = [{"name": text, "value": 0.25} for text in texts] + [{"name": "x", "value": np.nan}]
    for name in ("a.xlsx", "b.xlsx"):
        write_table(table, None, tmp_path / name)
    read = fastexcel.read_excel(tmp_path / "a.xlsx").load_sheet(0).to_polars()
    assert read["name"].to_list() == [*texts, "x"]
    assert read["value"].to_list() == [0.25] * 5 + [None]
    with zipfile.ZipFile(tmp_path / "a.xlsx") as workbook:
        assert b"<f" not in workbook.read("xl/worksheets/sheet1.xml")
    assert (tmp_path / "a.xlsx").read_bytes() == (tmp_path / "b.xlsx").read_bytes()


@pytest.mark.parametrize(
    ("name", "format"), [("r.pdf", None), ("r.xls", None), ("r.xlsx", "csv"), ("r.csv", "json")]
)
def test_a_file_is_what_its_ending_says_or_is_refused(tmp_path, name, format):
    with pytest.raises(UsageError, match=name):
        write_table([{"value": 1}], format, tmp_path / name)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "label"),
    [
        ("msy", "MSY approach"),
        ("fmsy_lower", "F = FMSY lower"),
        ("f=0", "F = 0"),
        ("f=0.5fmsy", "F = 0.5 × FMSY"),
        ("fspr40", "F = F40%SPR"),
        ("fsq", "F = Fsq"),
        ("ssb=btrigger", "SSB (2023) = MSY Btrigger"),
        ("catch=tac-15%", "Catch = TAC (2021) − 15%"),
        ("catch=1500000", "Catch = 1,500,000"),
        ("our-plan", "our-plan"),
    ],
)
def test_scenarios_have_icess_row_labels(name, label):
    assert scenario_label(name, 2022) == label


def test_the_scenario_table_has_the_advice_years_catch_and_the_next_years_ssb():
    call = ["forecast", STOCKS / "medium", "--scenario", "catch=9000,ssb=90000,fsq"]
    by_catch, by_ssb, status_quo = records(refpts(*call, "--table", "scenarios").stdout)
    assert float(by_catch["catch"]) == pytest.approx(9000)
    assert float(by_ssb["ssb"]) == pytest.approx(90000)
    assert (status_quo["basis"], status_quo["year"]) == ("F = F2026", "2027")


def test_the_summary_for_ices_splits_the_reported_catch(tiny):
    last = table_of(tiny, "classify", "sag")[-1]
    expected = {"Year": 2021, "Recruitment": 100, "StockSize": 100, "FishingPressure": 0.3}
    expected |= {"Catches": 50, "Landings": 46, "Discards": 4}
    assert {name: last[name] for name in expected} == pytest.approx(expected)


def test_the_forecasts_summary_for_ices_ends_with_the_intermediate_year(tiny):
    stock = load(tiny.path, forecast__recruits=80, forecast__scenario="f=0")
    *assessed, intermediate = table_of(stock, "forecast", "sag")
    survivors = 100 * np.exp(-0.4) + 50 * np.exp(-0.6)  # all in the plus group, which weighs 2 kg
    expected = {"Year": 2022, "Recruitment": 80, "StockSize": 2 * survivors}
    del intermediate["stock"]
    has_value = {name: value for name, value in intermediate.items() if not np.isnan(value)}
    assert has_value == pytest.approx(expected)
    assert [record["Catches"] for record in assessed] == pytest.approx([50, 50])


@pytest.mark.parametrize("advice_year", [2026, 2027])
def test_the_summary_for_ices_has_the_recruitment_of_a_stock_recruitment_model(advice_year):
    flat = {"recruitment__model": "geometric-mean", "forecast__recruits": "curve"}
    stock = load("medium", forecast__advice_year=advice_year, forecast__scenario="f=0", **flat)
    *assessed, intermediate = table_of(stock, "forecast", "sag")
    in_the_fit = [record["Recruitment"] for record in assessed[1:]]  # the first has no parent SSB
    assert intermediate["Recruitment"] == pytest.approx(np.exp(np.log(in_the_fit).mean()))


@pytest.mark.parametrize(("recruits", "has_limits"), [(None, True), ({"2022": 5}, False)])
def test_the_intermediate_year_keeps_only_the_limits_of_assessed_values(
    tiny, tmp_path, recruits, has_limits
):
    later = "2022,1,70,,0.2,0,1,,,,\n2022,2,60,,0.2,1,2,,,,\n"
    (tmp_path / "at_age.csv").write_text(TWO_YEARS + later)
    (tmp_path / "series.csv").write_text(
        "year,ssb,recruits,ssb_log_se,recruits_log_se\n"
        "2020,100,100,0.1,0.3\n2021,100,100,0.1,0.3\n2022,120,70,0.1,0.3\n"
    )
    keys = {"forecast__recruits": recruits} if recruits else {}
    stock = load(tiny.path, data__series="series.csv", forecast__scenario="f=0", **keys)
    table = table_of(stock, "forecast", "sag")
    assert [record["Year"] for record in table] == [2020, 2021, 2022]
    assert table[-1]["High_StockSize"] == pytest.approx(120 * np.exp(1.96 * 0.1), rel=1e-4)
    assert table[-1]["Recruitment"] == (70 if has_limits else 5)
    assert np.isfinite(table[-1]["High_Recruitment"]) == has_limits


@pytest.mark.parametrize("step", ["classify", "forecast"])
def test_the_stock_information_for_ices_has_the_agreed_reference_points(tiny, step):
    agreed = {"fmsy": 0.3, "blim": 40, "bpa": 55, "btrigger": 60}
    stock = load(tiny.path, system="ices", advice=agreed)
    (information,) = table_of(stock, step, "sag-info")
    expected = {"StockCode": "tiny", "AssessmentYear": 2022, "Fage": "1-2", "RecruitmentAge": 1}
    expected |= {"RecruitmentUnits": "NE3", "StockSizeUnits": "t", "CatchesLandingsUnits": "t"}
    expected |= {"FMSY": 0.3, "Blim": 40, "Bpa": 55, "MSYBtrigger": 60}
    assert {name: information[name] for name in expected} == expected
    assert np.isnan(information["Fpa"])
    assert information["ConfidenceIntervalDefinition"] is None


def test_the_stock_information_says_if_its_reference_points_are_not_agreed():
    call = ["classify", STOCKS / "series", "--table", "sag-info"]
    assert "not agreed" not in refpts(*call).stderr
    estimated = refpts(*call, "--points", "estimated")
    assert "not agreed" in estimated.stderr
    (information,) = records(estimated.stdout)
    assert (information["AssessmentYear"], information["Fage"]) == ("2026", "")
    assert information["ConfidenceIntervalDefinition"] == "95%"


def test_flrs_layout_has_every_slot_at_age(tiny):
    table = table_of(tiny, "classify", "flr")
    first_cell = {
        one["slot"]: one["data"] for one in table if (one["year"], one["age"]) == (2020, 1)
    }
    expected = {"stock.n": 100, "harvest": 0.2, "landings.n": 5, "landings.wt": 1.2}
    expected |= {"discards.n": 5, "discards.wt": 0.8, "catch.wt": 1, "mat": 0}
    assert len(table) == 13 * 4
    assert {slot: first_cell[slot] for slot in expected} == pytest.approx(expected)


def test_flrs_and_eqsims_names_for_curves_are_accepted():
    settings = load(
        "medium",
        recruitment__model="segreg,bevholt",
        blim__method="segreg",
        eqsim__models=["Ricker", "Segreg", "Bevholt"],
    ).settings
    assert settings.recruitment.model == "hockey-stick,beverton-holt"
    assert settings.blim.method == "hockey-stick"
    assert list(settings.eqsim.models) == ["ricker", "hockey-stick", "beverton-holt"]
