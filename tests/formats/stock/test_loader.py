import json
import re

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from refpts_cli.errors import RefptsError
from refpts_cli.formats.stock.toml_settings import all_keys, json_schema, parse_override
from refpts_cli.tools.check import check
from refpts_cli.tools.examples import starter
from tests.support import edit_table, load, mangled, messages, results

# A stock file of format 1. It must open in every later release, so it is never edited.
FORMAT_1 = """
format = 1
name = "kept"
species = "Pleuronectes platessa"
fbar_ages = [2, 6]
plus_group = true
units = { numbers = "thousands", weight = "kg" }
data = { at_age = "at_age.csv" }
averaging = { biology_years = [2011, 2020], selectivity_years = 3 }
recruitment.model = "ricker"
recruitment.steepness_prior = { mean = 0.82, logit_sd = 0.4 }
recruitment.sigma = 0.48
recruitment.rho = 0.58
blim = { method = "auto" }
brp = { proxy = "spr", percent = 40, yield = "landings" }
fp05 = { risk = "prob3" }
eqsim = { autocorrelation = true }
advice = { fmsy = 0.21, blim = 20728, btrigger = 56459 }
"""


def test_format_1_opens(medium):
    (medium / "stock.toml").write_text(FORMAT_1)
    assert results(medium, "run")["brp", "selected", "fbrp"].label == "fspr40"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "format = 2", "upgrade refpts"),
        ("format = 1", "", "format is missing"),
        ("sigma", "sigm", "recruitment.sigm is not a known key; did you mean 'sigma'"),
        ("plus_group", "proxy", "did you mean 'brp.proxy'"),
        (
            "rho = 0.58",
            "rho = 1.5",
            "recruitment.rho is '1.5'; it must be a number above -1 below 1",
        ),
        ("rho = 0.58", "rho = nan", "recruitment.rho"),
        ('"ricker"', '"riker"', "did you mean 'ricker'"),
        ('"ricker"', "ricker", "is not valid TOML"),
        ("[2, 6]", "[2, 60]", "fbar_ages is [2, 60]; give [first, last] within ages 1 to 10"),
        ("fbar_ages = [2, 6]", "", "fbar_ages is missing"),
        ("[2, 6]", "[" * 99 + "]" * 99, "nested deeper than the limit"),
        ('risk = "prob3"', "iterations = 10000000", "up to 100000"),
    ],
)
def test_a_faulty_stock_file_is_an_error_with_its_cure(medium, old, new, message):
    (medium / "stock.toml").write_text(FORMAT_1.replace(old, new))
    with pytest.raises(RefptsError, match=r"stock\.toml: .*" + re.escape(message)):
        load(medium)


@pytest.mark.parametrize("path", [r'"tables\new.csv"', r'"tables\\new.csv"', r"'tables\NEW.CSV'"])
def test_a_windows_file_with_windows_paths(medium, path):
    (medium / "tables").mkdir()
    (medium / "at_age.csv").rename(medium / "tables/new.csv")
    (medium / "stock.toml").write_text(
        FORMAT_1.replace('"at_age.csv"', path).replace("kept", "sjø"),
        encoding="utf-16",
        newline="\r\n",
    )
    assert (load(medium).name, list(load(medium).checksums)) == (
        "sjø",
        ["stock.toml", "tables/new.csv"],
    )


def test_check_lists_every_problem_at_once(medium):
    (medium / "stock.toml").write_text(FORMAT_1.replace("sigma", "sigm").replace('"spr"', '"x"'))
    edit_table(
        medium / "at_age.csv",
        lambda row: (
            row.update(f="?", m="x") if (row["year"], row["age"]) == ("1986", "1") else None
        ),
    )
    assert len(check(medium, {})[1]) == 4


def test_check_finds_a_window_outside_the_data(medium):
    assert (
        "choose years from 1986 to 2025"
        in check(medium, {"averaging.biology_years": [1900, 1910]})[1][0]
    )


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("a.b=word", "word"),
        ("a.b=1.5", 1.5),
        ("a.b=false", False),
        ("a.b=2,6", [2, 6]),
        ("a.b=x,y", "x,y"),
        ("recruitment.exclude=1999", [1999]),
    ],
)
def test_set_takes_toml_or_a_bare_word(text, value):
    assert parse_override(text)[1] == value


def test_the_schema_has_every_key():
    properties = {
        name for part in json.loads(json_schema())["$defs"].values() for name in part["properties"]
    }
    assert properties == {key.split(".")[-1] for key, _ in all_keys()}


@given(mangled(starter("x")["stock.toml"]))
def test_a_mangled_stock_file_loads_or_gives_one_clear_error(medium, content):
    (medium / "stock.toml").write_bytes(content)
    assert all(str(medium) in error for error in check(medium, {})[1])


@given(
    st.sampled_from([key for key, _ in all_keys()]),
    st.sampled_from([0, -1, 1e300, "", "x", [], [1, 1], {}, True]),
)
def test_any_value_for_any_key_runs_or_gives_one_clear_error(key, value):
    try:
        assert results("series", "run", **{key: value}).rows
    except RefptsError as error:
        assert error.problems[0]


@pytest.mark.parametrize(("encoding", "warnings"), [("utf-8-sig", 0), ("utf-16", 0), ("cp1252", 1)])
def test_a_name_in_a_guessed_code_page_gets_a_warning(medium, encoding, warnings):
    (medium / "stock.toml").write_text(FORMAT_1.replace("kept", "rødspætte"), encoding=encoding)
    assert (load(medium).name, len(load(medium).warnings)) == ("rødspætte", warnings)


@pytest.mark.parametrize(
    ("column", "landed", "warnings"), [("", 1, 1), ("landed_fraction", 0.5, 0)]
)
def test_landings_and_discards_far_from_the_catch_get_a_warning_with_its_cure(
    medium, column, landed, warnings
):
    table = pl.read_csv(medium / "at_age.csv")
    table = table.with_columns(landings_numbers=pl.col("catch_numbers") / 2, discards_numbers=0)
    table.with_columns(**{column: landed} if column else {}).write_csv(medium / "at_age.csv")
    stock = load(medium)
    assert sum("a landed_fraction column" in warning for warning in messages(stock)) == warnings
    assert (stock.at_age.landed_fraction == landed).all()
