"""Fits, sets and tables with what working groups' own files hold beside the tidy case."""

import io
from dataclasses import replace

import numpy as np
import pytest
import xlsxwriter

from refpts_cli.assessment.state_space.structure import Structure
from refpts_cli.errors import RefptsError
from refpts_cli.formats.importers.r.rdata_parser import read_objects
from tests.formats import samples
from tests.formats.importers.test_importers import imported
from tests.formats.samples import RAW, STOCK, flstock, r_value, rdata, rds
from tests.support import load, messages, refpts, results


@pytest.mark.parametrize("shares", [(1,), (0.7, 0.3)])
def test_a_sam_fit_among_compiled_code_brings_its_errors(tmp_path, shares):
    reruns = r_value([samples.sam_fit()], **{"class": r_value(["samset"])})
    stocks, _ = imported(tmp_path, {"cod.RData": rdata(fit=samples.sam_fit(shares), retro=reruns)})
    (stock,) = stocks.values()
    assert [*stock.series.ssb, *stock.series.fbar] == pytest.approx([*STOCK.ssb, *STOCK.fbar])
    limits = results(stock, "blim")
    assert limits.value("blim", "selected", "bpa") / limits.value(
        "blim", "selected", "blim"
    ) == pytest.approx(np.exp(1.645 * 0.3))
    ahead = results(stock, "forecast")
    first = ahead["forecast", "intermediate", "ssb"]
    assert (first.year, first.se / first.value) == pytest.approx((2025, 0.3), abs=0.04)


def test_r_data_that_cannot_be_followed_is_not_called_damaged_and_text_is_read():
    with pytest.raises(
        RefptsError,
        match="could not be read past byte 18, where it holds an item of the unknown type 99",
    ):
        read_objects(rds(b"\0\0\0\x63"), "x")
    assert read_objects(b"A\n2\n1\n1\n14\n2\n0.5\nNA\n", "x")[""].numbers == pytest.approx(
        [0.5, np.nan], nan_ok=True
    )


def test_n_and_f_from_the_fit_beside_a_stock(tmp_path):
    stock = imported(
        tmp_path, {"x.RData": rdata(a=flstock(is_fitted=False), b=flstock(is_fitted=None))}
    )[0]["sample"]
    assert stock.series.ssb == pytest.approx(STOCK.ssb) and stock.series.log_se[
        "ssb"
    ] == pytest.approx(0.25)


@pytest.mark.parametrize(
    ("unit", "said"),
    [("NA*NA", "has no unit"), ("kg (live)", ""), ("as in the report", "does not know")],
)
def test_leftover_units_and_free_text(tmp_path, unit, said):
    stocks, text = imported(tmp_path, {"x.rds": rds(flstock(weight=unit))})
    assert (
        stocks["sample"].series.ssb == pytest.approx(STOCK.ssb)
        and said in text
        and bool(text) == bool(said)
    )


def test_labels_that_the_totals_belie_and_points_that_contradict_each_other(tmp_path):
    totals = {"catch": r_value(1e3 * STOCK.catch, units=r_value(["tonnes"]))}
    official = r_value([5e4, 4e4, 0.1], names=r_value(["Blim", "Bpa", "Fmsy.lower"]))
    stocks, said = imported(tmp_path, {"x.rds": rds(flstock(benchmark=official, **totals))})
    assert (
        "0.001 times its catch slot" in said and "advice.bpa (40000) lies below advice.blim" in said
    )
    assert stocks["sample"].settings.advice.fmsy_lower == 0.1


def test_a_vpa_gives_the_survivors_without_their_stand_in_recruits(tmp_path):
    stock = imported(tmp_path, {"x.RDAT": samples.vpa()})[0]["x"]
    assert stock.series.ssb[:6] == pytest.approx(STOCK.ssb[:6]) and not stock.warnings
    assert stock.at_age.flat("numbers")[6] == pytest.approx(
        [np.nan, *STOCK.numbers[6, 1:]], nan_ok=True
    )


def test_bams_benchmarks_follow_its_own_equilibrium_formula(tmp_path):
    found = results(imported(tmp_path, {"x.rdat": samples.bam()})[0]["x"], "brp")
    f = np.linspace(0.01, 1, 20_000)
    spr0, spr = 2 / -np.expm1(-0.2), 2 / -np.expm1(-0.2 - f)
    yields = 1e3 * (1.1 * 3 * spr - 0.25 * spr0) / (2.75 * spr) * 0.8 * 2 * f / (f + 0.2)
    own = [found.value("brp", "beverton-holt", name) for name in ("fmsy", "msy")]
    assert own == pytest.approx([f[yields.argmax()], yields.max()], rel=1e-3)


def table(code, values):
    return f"A title\n1 {code}\n1986 2025\n1 10\n1\n".encode() + b"\n".join(
        str(x)[1:-1].encode() for x in values.tolist()
    )


def test_an_index_with_gaps_the_whole_catch_and_an_unlisted_survey_with_older_ages(tmp_path):
    usual, caught = samples.lowestoft_set(), RAW.biology["catch_numbers"][:, 0]
    files = {
        f"COD{name.upper()}": content for name, content in usual.items() if name != "survey.dat"
    }
    files |= {
        "CODLN.DAT": table(2, 0.5 * caught),
        "CODDN.DAT": table(22, 0.4 * caught),
        "CODCN.DAT": table(25, caught),
    }
    index = "\n".join(
        ["A title", "1", "****", *(f"C:\\data\\{name}" for name in files), "GONE.DAT"]
    ).encode()
    survey = b"Surveys\n101\nQ1\n2000 2001\n1 1 0 0\n9 12\n1 1 2 3 4\n2 2 4 NA 8\nA remark"
    stocks, _ = imported(tmp_path, {"CODIND.DAT": index, "CODTU_all.dat": survey, **files})
    data = stocks["COD"].observations
    assert data.fleets[0].values == pytest.approx(caught) and data.biology[
        "landed_fraction"
    ] == pytest.approx(5 / 9)
    assert (
        data.fleets[1].values[14:16, 8:].tolist() == [[1, 9], [1, 6]]
        and "plus group" in messages(stocks["COD"])[0]
    )


def test_a_set_with_n_and_f_is_a_result(tmp_path):
    files = {name: x for name, x in samples.lowestoft_set().items() if name != "survey.dat"}
    files |= {
        "sw.dat": table(4, STOCK.stock_weight),
        "N.txt": table(13, STOCK.numbers),
        "F.txt": table(12, STOCK.f),
    }
    stocks, said = imported(
        tmp_path, files | {"caton.txt": table(1, 1e3 * STOCK.catch[:, None] + 0 * STOCK.f)}, ""
    )
    assert stocks["in"].series.ssb == pytest.approx(STOCK.ssb) and "0.001 times caton.txt" in said


@pytest.mark.parametrize("treatment", range(7))
def test_each_biomass_index_of_sam(tmp_path, treatment):
    files = samples.lowestoft_set() | {"lf.dat": table(1, 0.75 + 0 * STOCK.m)}
    first = files["survey.dat"].decode().partition(RAW.fleets[2].name)[0]
    files["survey.dat"] = (first + "Index\n2000 2001\n1 1 0.25 0.25\n-1 -1\n1 5\n1 6\n").encode()
    keys = {
        name: " ".join(
            [str(k) for fleet in RAW.fleets[:2] for k in getattr(fleet, own)] + ["20"] + ["-1"] * 9
        )
        for name, own in (("keyLogFpar", "catchability_keys"), ("keyVarObs", "variance_keys"))
    }
    files["model.cfg"] = samples.sam_config(
        keyBiomassTreat=f"| a remark\n-1 -1 {treatment}", **keys
    )
    data = replace(imported(tmp_path, files, "")[0]["in"].observations, f_keys=np.arange(10)[None])
    structure, biology = Structure(data), {name: x[14].ravel() for name, x in data.biology.items()}
    states, n, f = np.zeros(structure.states.count), STOCK.numbers[14], STOCK.f[14]
    states[structure.states.log_n] = np.log(STOCK.numbers)
    states[structure.states.log_f[:, 0]] = np.log(STOCK.f)
    z, weight = f + 0.2, biology["catch_weight"]
    catch, seen = n * f / z * -np.expm1(-z) @ weight, n * np.exp(-z / 4)
    ssb, fishable = (
        n * biology["maturity"] @ biology["stock_weight"],
        n * f / f.sum() * np.exp(-z / 2) @ weight,
    )
    expected = [
        2 * ssb,
        2 * catch,
        2 * fishable,
        catch,
        0.75 * catch,
        2 * seen @ biology["stock_weight"],
        2 * seen.sum(),
    ]
    means, _ = structure.predictions(states, np.full(len(structure.parameters), np.log(2)))
    assert np.exp(means[2, 14, 0]) == pytest.approx(expected[treatment])


def test_a_summary_table_with_two_runs_and_a_faulty_stock(tmp_path):
    rows = [
        f"{x},2019,{year},{purpose},{ssb},0.1\n"
        for x, purpose, ssb in (
            ("a", "InitAdvice", 900),
            ("a", "Advice", 800),
            ("b", "Advice", "low"),
        )
        for year in (2017, 2018)
    ]
    stocks, said = imported(
        tmp_path,
        {
            "x.csv": "".join(
                ["fishstock,AssessmentYear,Year,Purpose,SSB,FlowerWithAR\n", *rows]
            ).encode()
        },
    )
    assert (stocks["a"].series.ssb.tolist(), stocks["a"].settings.advice.fmsy_lower) == (
        [800, 800],
        0.1,
    )
    assert "b is refused" in said


def test_a_ram_workbook_goes_on_in_its_second_sheet(tmp_path):
    header, *rows = (line.split(",") for line in samples.RAM_LONG.decode().splitlines())
    with xlsxwriter.Workbook(content := io.BytesIO()) as book:
        for part in (rows[:2], rows[2:]):
            sheet = book.add_worksheet()
            for at, row in enumerate([header, *part]):
                sheet.write_row(at, 0, row)
    assert imported(tmp_path, {"x.xlsx": content.getvalue()})[0]["COD"].series.ssb.tolist() == [
        120,
        130,
    ]


def test_the_plaice_sets_catch_is_its_total_catch(shared, tmp_path):
    refpts("import", shared / "imports/lowestoft/plaice-7e/PLE7EIND_C.DAT", "-o", tmp_path)
    data = load(tmp_path).observations
    assert data.fleets[0].values[data.years == 2023, 0] == pytest.approx([594.27])
