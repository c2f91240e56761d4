import re
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from refpts_cli.errors import RefptsError
from refpts_cli.formats.files import write_files
from refpts_cli.formats.importers import convert
from tests.formats import samples
from tests.formats.samples import STOCK, flstock, r_value, rdata, rds
from tests.support import load, mangled, refpts, results, values


def imported(folder, files, name=None):
    """Imports the named file, else the first; gives the stocks by name, and all that was said."""
    write_files({folder / "in" / own: content for own, content in files.items()})
    converted = convert(
        folder / "in" / (next(iter(files)) if name is None else name), folder / "out", {}, []
    )
    write_files(converted.files)
    return {stock.name: stock for stock in map(load, converted.folders)}, " ".join(
        converted.notes + converted.warnings + converted.refusals
    )


def test_an_flstock_subclass_in_grams_with_its_official_points(tmp_path):
    official = r_value([0.2, np.nan, 5e4], names=r_value(["Fmsy", "Flim", "Blim"]))
    stock = imported(tmp_path, {"x.rds": rds(flstock(weight="g", benchmark=official))})[0]["sample"]
    assert stock.series.ssb == pytest.approx(STOCK.ssb) and stock.series.catch == pytest.approx(
        STOCK.catch
    )
    assert (stock.settings.advice.fmsy, stock.settings.advice.flim, stock.settings.fbar_ages) == (
        0.2,
        None,
        (3, 7),
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"harvest": "hr"}, "harvest rates"),
        ({"is_fitted": False}, "stock.n or harvest is empty"),
    ],
)
def test_one_stock_of_a_list_is_refused_by_name_and_the_others_are_written(
    tmp_path, options, message
):
    listed = r_value([flstock(harvest="NA"), flstock(**options)], names=r_value(["../good", "bad"]))
    stocks, said = imported(tmp_path, {"x.RData": rdata(stocks=listed, other=r_value([1.0]))})
    assert list(stocks) == ["../good"] and (tmp_path / "out/good/stock.toml").exists()
    assert "bad is refused" in said and message in said


@pytest.mark.parametrize(
    ("further", "fish", "years", "note"),
    [
        ((2, 1, 1, 1), 2, 1, ""),
        ((2, 1, 3, 1), 6, 1, ""),
        ((1, 4, 1, 1), 1, 4, "seasons"),
        ((1, 1, 1, 3), 1, 1, "median"),
    ],
)
def test_an_flstock_with_sexes_seasons_areas_or_iterations(tmp_path, further, fish, years, note):
    """Each part holds a copy of the whole stock."""
    stocks, said = imported(tmp_path, {"x.rds": rds(flstock(further=further))})
    assert stocks["sample"].series.ssb == pytest.approx(fish * STOCK.ssb) and note in said
    assert stocks["sample"].series.fbar == pytest.approx(years * STOCK.fbar)


def test_asap_at_age_and_its_own_check(tmp_path):
    stock = imported(tmp_path, {"x.rdat": samples.asap()})[0]["x"]
    assert stock.series.fbar == pytest.approx(STOCK.fbar[:6], rel=1e-5)
    assert stock.at_age.landed_fraction == pytest.approx(0.9, rel=1e-5)
    with pytest.raises(RefptsError, match="its SSB in 1986"):
        imported(tmp_path, {"x.rdat": samples.asap(ssb_factor=1.01)})
    with pytest.raises(RefptsError, match=r"system\(\) is not plain data"):
        imported(tmp_path, {"x.rdat": b'structure(list(a = system("true")))'})


@pytest.mark.parametrize(
    ("options", "fbar", "unit", "note"),
    [
        ({}, 0.5, "tonnes", "Z less M"),
        (
            {"basis": "(F)/(Fmsy);_with_F=Exploit(bio)"},
            0.2,
            "tonnes",
            "the catch over the summary biomass",
        ),
        ({"basis": "_abs_F;_with_F=Z-M;log"}, np.nan, "tonnes", "left out"),
        ({"mature": 900}, 0.5, "relative", "eggs"),
    ],
)
def test_stock_synthesis_says_what_its_numbers_mean(tmp_path, options, fbar, unit, note):
    stocks, said = imported(tmp_path, {"x.sso": samples.report_sso(**options)})
    series, settings = stocks["x"].series, stocks["x"].settings
    assert (series.ssb.tolist(), series.log_se["recruits"][0], settings.advice.bmsy) == (
        [101, 102],
        0.2,
        80,
    )
    assert (
        series.fbar[0] == pytest.approx(fbar, nan_ok=True)
        and settings.units.biomass == unit
        and note in said
    )


def test_a_graphs_download(tmp_path):
    stocks, said = imported(tmp_path, {"x.csv": samples.SAG})
    series = stocks["aaa"].series
    assert (
        series.ssb[0],
        series.recruits[2],
        series.recruitment_age,
        stocks["aaa"].settings.advice.blim,
    ) == (
        100,
        6000,
        2,
        60,
    )
    assert series.log_se["ssb"][0] == pytest.approx(np.log(2) / 1.6449, rel=1e-4)
    assert "9 (Replaced)" in said and "bbb is skipped: its stock size is B_index" in said


@pytest.mark.parametrize("content", [samples.RAM_LONG, samples.RAM_WIDE], ids=["long", "wide"])
def test_ram_legacy(tmp_path, content):
    stocks, said = imported(tmp_path, {"x.csv": content})
    assert (stocks["COD"].series.ssb.tolist(), stocks["COD"].series.recruits[1]) == ([120, 130], 5)
    assert [stock.relative for stock in stocks.values()] == ["", "all"][: len(stocks)]
    assert "recruitment_age" in said


def test_lowestoft_files_with_a_config_are_the_same_model_as_tidy_tables(tmp_path):
    stock = imported(
        tmp_path, samples.lowestoft_set("GOMCOD_") | {"model.cfg": samples.sam_config()}, ""
    )[0]["GOMCOD"]
    key = "assess", "state-space", "nll"
    assert results(stock, "assess").value(*key) == pytest.approx(
        results("state-space", "assess").value(*key), abs=1e-6
    )


def test_an_index_file_may_name_its_files_freely(tmp_path):
    files = {
        f"file{number}.txt": content
        for number, content in enumerate(samples.lowestoft_set().values())
    }
    stocks, said = imported(
        tmp_path, {"cod.idx": ("A title\n1\n" + "\n".join(files)).upper().encode(), **files}
    )
    assert (
        stocks["file"].observations.biology["maturity"] == pytest.approx(STOCK.maturity)
        and "fbar_ages" in said
    )


@pytest.mark.parametrize(
    "change",
    [
        {"fracMixF": 0.1},
        {"corFlag": 5},
        {"obsCorStruct": '"ID" "XY" "ID"'},
        {"stockRecruitmentModelCode": 60},
        {"keyXtraSd": "1 2 3"},
        {"newOption": 1},
        {"minAge": 0},
        {"keyVarLogN": "0 1"},
        {"corFlag": "1+1"},
    ],
)
def test_a_config_option_that_is_not_implemented_is_refused_by_name(tmp_path, change):
    with pytest.raises(RefptsError, match=re.escape(f"${next(iter(change))}")):
        imported(tmp_path, samples.lowestoft_set() | {"model.cfg": samples.sam_config(**change)})


WHOLE_SET = samples.lowestoft_set() | {"model.cfg": samples.sam_config()}
SAMPLES = {
    "x.rds": rds(flstock(years=2)),
    "x.RData": rdata(stock=flstock(years=2)),
    "fit.rds": rds(samples.sam_fit()),
    "code.rds": rds(samples.r_list(code=samples.NOT_DATA, stock=flstock(years=2))),
    "x.rdat": samples.asap(),
    "vpa.rdat": samples.vpa(2),
    "bam.rdat": samples.bam(2),
    "x.sso": samples.report_sso(),
    "sag.csv": samples.SAG,
    "long.csv": samples.RAM_LONG,
    "wide.csv": samples.RAM_WIDE,
    **{name: WHOLE_SET[name] for name in ("mo.dat", "survey.dat", "model.cfg")},
}


@pytest.mark.parametrize("name", SAMPLES)
@given(st.data())
def test_a_mangled_file_imports_or_gives_one_clear_error(name, data):
    files = (WHOLE_SET if name in WHOLE_SET else {}) | {name: data.draw(mangled(SAMPLES[name]))}
    with TemporaryDirectory() as folder, suppress(RefptsError):
        assert imported(Path(folder), files)[0]


def test_the_command_never_replaces_a_file_unasked(tmp_path):
    (tmp_path / "x.rds").write_bytes(rds(flstock()))
    call = ["import", tmp_path / "x.rds", "-o", tmp_path / "out"]
    refpts(*call)
    assert (
        "--force" in refpts(*call, "--set", "name=other", code=1).stderr
        and load(tmp_path / "out").name == "sample"
    )
    refpts(*call, "--set", "name=other", "--force")
    assert load(tmp_path / "out").name == "other"


@pytest.mark.real
def test_the_78_flstocks_are_the_78_stock_folders(shared, tmp_path):
    refpts("import", shared / "imports/ices.stks.n78.Rdata", "-o", tmp_path)
    folders = sorted((shared / "stocks/ices").iterdir())
    assert len(folders) == len(list(tmp_path.iterdir())) == 78
    for folder in folders:
        own, theirs = (
            results(path, "brp", blim__method="advice") for path in (tmp_path / folder.name, folder)
        )
        assert values(own.rows) == pytest.approx(values(theirs.rows), rel=1e-4, nan_ok=True), (
            folder.name
        )
        own, theirs = load(tmp_path / folder.name).settings, load(folder).settings
        assert (own.recruitment.sigma, own.recruitment.rho) == pytest.approx(
            (theirs.recruitment.sigma, theirs.recruitment.rho), rel=1e-5
        )
        for name in own.advice.__struct_fields__:
            assert (getattr(own.advice, name) or 0) == pytest.approx(
                getattr(theirs.advice, name) or 0, rel=1e-5
            )


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("ple4.RData", 1),
        ("noaa/gag-bam.rdat.gz", 1),
        ("ram-wide.csv", 3),
        ("lowestoft/north-sea-herring", 1),
        ("GOMCOD_ASAP.RDAT", 1),
        ("Report.sso", 1),
        ("StockAssessmentGraphs.csv", 8),
    ],
)
def test_real_files_import_and_run(shared, tmp_path, name, count):
    folders = refpts("import", shared / "imports" / name, "-o", tmp_path).stdout.split()
    assert len(folders) == count and ",zone," in refpts("run", *folders).stdout
