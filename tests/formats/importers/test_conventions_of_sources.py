"""Units, ranges, descriptions and escapes, as the sources' own programs define them."""

import struct

import numpy as np
import pytest

from refpts_cli.errors import RefptsError
from refpts_cli.formats.importers import convert
from refpts_cli.formats.importers.r.dput_parser import parse_dput
from refpts_cli.formats.importers.r.flstock_units import unit_size
from refpts_cli.formats.importers.r.rdata_parser import read_objects
from refpts_cli.formats.importers.r.values import RValue
from tests.formats.importers.test_importers import imported
from tests.formats.samples import STOCK, flstock, r_list, r_value, rds, sam_fit


@pytest.mark.parametrize(
    ("text", "our_unit", "size"),
    [
        ("10000", "thousands", 10),
        ("10^0", "thousands", 1e-3),
        ("1e+05", "thousands", 100),
        ("1e2", "thousands", 0.1),
        ("10 * 1000", "thousands", 10),
        ("1000 t", "tonnes", 1000),
        ("100 * kg", "tonnes", 0.1),
        ("1000 * g", "kg", 1),
        ("1000", "kg", None),
    ],
)
def test_flcores_units(text, our_unit, size):
    assert unit_size(RValue((), {"units": RValue([text])}), our_unit) == pytest.approx(size)


@pytest.mark.parametrize(("keys", "ages"), [({}, (1, 10)), ({"fbar_ages": [2, 6]}, (2, 6))])
def test_an_flstock_without_an_fbar_range(tmp_path, keys, ages):
    content = flstock().replace(r_value([10, 3, 7])[8:], r_value([10, np.nan, np.nan])[8:])
    (tmp_path / "x.rds").write_bytes(rds(content))
    converted = convert(tmp_path / "x.rds", tmp_path, keys, [])
    settings = "".join(converted.files[tmp_path / "stock.toml"].decode().split())
    assert "fbar_ages=[{},{},]".format(*ages) in settings
    assert any("minfbar" in warning for warning in converted.warnings) == (not keys)


def test_a_harvest_rate_that_is_labelled_f_is_refused(tmp_path):
    def cells(table):
        return r_value(table.ravel())[8:]

    content = flstock().replace(cells(STOCK.f), cells(STOCK.catch_numbers / STOCK.numbers))
    with pytest.raises(RefptsError, match="it is a harvest rate"):
        imported(tmp_path, {"x.rds": rds(content)})


def test_escapes_in_a_text_file_of_r():
    content = b"A\n2\n262144\n131840\n16\n1\n16393\n7\na\\nb\\t\\\\\\351\\040c\n"
    assert read_objects(content, "x")[""].text == "a\nb\t\\é c"


def test_a_string_marked_as_latin1_is_never_read_as_utf8():
    content = rds(struct.pack(">iiii", 16, 1, 0x4009, 3) + b"\xc3\xa9\x80")
    assert read_objects(content, "x")[""].text == "Ã©€"


@pytest.mark.parametrize(
    "written", [r"\xe9", r"\xc3\xa9", r"\351", r"\u00e9", r"\U000000e9", "<U+00E9>"]
)
def test_escapes_in_dput_text(written):
    assert parse_dput(rf'list(a = "m{written}rlu\n\"x\"")', "x").get("a").text == 'mérlu\n"x"'


def graphs(*rows):
    header = "FishStock,Year,StockSize,StockSizeDescription,F,FishingPressureDescription"
    return {"x.csv": "\n".join([f"{header},AssessmentComponent", *rows]).encode()}


@pytest.mark.parametrize(
    ("description", "is_ssb"),
    [
        ("Female-only SSB", True),
        ("Combined-sex SSB", True),
        ("Spawning stock biomass (SSB)", True),
        ("SSB/Bmsy", False),
        ("SSB index", False),
    ],
)
def test_which_stock_sizes_are_ssb(tmp_path, description, is_ssb):
    files = graphs(f"a,2020,900,{description},0.2,F,", "b,2020,900,SSB,0.2,F,")
    assert ("a" in imported(tmp_path, files)[0]) == is_ssb


def test_components_are_stocks_and_a_harvest_rate_is_named(tmp_path):
    files = graphs("a,2020,900,SSB,0.2,F,North", "a,2020,400,SSB,0.2,HR,South")
    stocks, said = imported(tmp_path, files)
    assert {name: stock.series.ssb[0] for name, stock in stocks.items()} == {
        "a-North": 900,
        "a-South": 400,
    }
    assert "a-South: fbar holds a harvest rate" in said and "a-North: fbar" not in said


def edited_sam_fit(**changes):
    """Return the sample fit with elements of its lists replaced, such as conf={"minAge": 2}."""

    def serialised(value, extra=None):
        if value.parts:
            parts = {name: serialised(part) for name, part in value.by_name().items()}
            return r_list(**parts | (extra or {}))
        attributes = {name: serialised(part) for name, part in value.attributes.items()}
        return r_value(value.values, **attributes)

    fit = read_objects(rds(sam_fit()), "x")[""]
    names = ("pl", "data", "conf", "sdrep")
    return rds(r_list(**{name: serialised(fit.get(name), changes.get(name)) for name in names}))


def test_a_sam_fit_without_estimates_of_weight_uses_the_data(tmp_path):
    content = edited_sam_fit(conf={"stockWeightModel": 1}, pl={"logSW": np.empty((0, 0))})
    assert imported(tmp_path, {"x.rds": content})[0]["x"].series.ssb == pytest.approx(STOCK.ssb)


def test_a_sam_key_beyond_the_last_state_is_refused(tmp_path):
    ages = len(STOCK.ages)
    content = edited_sam_fit(conf={"keyLogFsta": np.array([1 + np.arange(ages), [-1] * ages])})
    with pytest.raises(RefptsError, match="keyLogFsta does not fit"):
        imported(tmp_path, {"x.rds": content})


def test_flcores_codes_for_f_and_numbers_in_lowestoft_files(tmp_path):
    tables = {
        2: STOCK.catch_numbers,
        3: STOCK.catch_weight,
        4: STOCK.stock_weight,
        5: STOCK.m,
        6: STOCK.maturity,
        27: STOCK.f,
        28: STOCK.numbers,
    }
    files = {}
    for code, table in tables.items():
        header = f"Title\n1 {code}\n{STOCK.years[0]} {STOCK.years[-1]}\n1 10\n1\n"
        rows = "\n".join(" ".join(map(repr, row)) for row in table.tolist())
        files[f"table{code}.txt"] = f"{header}{rows}\n".encode()
    (stock,) = imported(tmp_path, files, name="")[0].values()
    assert stock.series.ssb == pytest.approx(STOCK.ssb)
    assert stock.at_age.flat("f") == pytest.approx(STOCK.f)
