"""What real Stock Synthesis models add to the plain report, which is edited here to have it."""

import re

import numpy as np
import pytest

from refpts_cli.errors import RefptsError
from refpts_cli.formats.importers import convert
from refpts_cli.tools.import_comparison import compare_with_source
from tests.formats.importers.stock_synthesis.test_importer import (
    AGES,
    R0,
    SELECTIVITY,
    WEIGHT,
    M,
    numbers,
    report,
    ssb,
)
from tests.formats.importers.test_importers import imported
from tests.formats.samples import r_list, r_value, rdata
from tests.support import results

PLAIN = report().decode()


def row(labels, values=()):
    return " ".join([labels, *(f"{value:.7g}" for value in values)])


def with_rows(text, title, *rows):
    """Add rows at the end of a section."""
    end = text.index("\n\n", text.index(f"\n{title}"))
    return "\n".join([text[:end], *rows]) + text[end:]


def stock_of(tmp_path, text):
    stocks, said = imported(tmp_path, {"x.sso": text.encode()})
    return stocks["x"], said


def comparison_of(tmp_path, text):
    (tmp_path / "x.sso").write_text(text)
    (benchmarks,) = convert(tmp_path / "x.sso", tmp_path / "out", {}, []).benchmarks
    return compare_with_source(*benchmarks)


def with_second_fleet(benchmark_f):
    text = with_rows(PLAIN, "CATCH_AT_AGE", row("1 2 1 2001 1 TIME", 1e-3 * SELECTIVITY))
    rows = [row(f"F 2 1998 1 {sex}", benchmark_f * SELECTIVITY) for sex in M]
    rows += [row(f"bodywt 2 {year} 1 {sex}", WEIGHT) for sex in M for year in (1998, 2001)]
    definitions = "Fleet fleet_type Fleet_name\n1 1 trawl\n2 2 shrimp\n\n"
    return with_rows(text, "AGE_SELEX", *rows) + definitions


def test_a_retired_fleet_is_still_a_fleet(tmp_path):
    stock, _ = stock_of(tmp_path, with_second_fleet(0))
    assert stock.schedule.structure.fleets == ("shrimp", "trawl")
    assert stock.settings.averaging.fixed_fleets == []


@pytest.mark.parametrize(("catch_without_fixed_f", "fixed"), [(0, ["shrimp"]), (3.5, [])])
def test_a_bycatch_fleet_is_fixed_unless_the_profile_shows_it_varying(
    tmp_path, catch_without_fixed_f, fixed
):
    profile = "SPR/YPR_Profile\nIter Bycatch Fmult shrimp(2)Dead\nready for loops\n"
    text = f"{with_second_fleet(0.05)}{profile}1 0 0.5 {catch_without_fixed_f}\n\n"
    assert stock_of(tmp_path, text)[0].settings.averaging.fixed_fleets == fixed


@pytest.mark.parametrize("is_stale", [True, False])
def test_stale_benchmark_rows_take_the_mean_age_selectivity(tmp_path, is_stale):
    mean = SELECTIVITY**2
    factors = {
        "Asel": {1998: mean, 2001: SELECTIVITY},
        "Asel2": {1998: SELECTIVITY if is_stale else mean, 2001: SELECTIVITY},
    }
    text = re.sub(r"(?m)^(F|Fecund|bodywt) (1 \d+ 1) (\d)", r"\1 \2 \3 \3", PLAIN)
    text = text.replace("Factor Fleet Yr Seas Morph", "Factor Fleet Yr Seas Sex Morph")
    for factor, by_year in factors.items():
        for year, values in by_year.items():
            rows = [row(f"{factor} 1 {year} 1 {sex} {sex}", values) for sex in M]
            text = with_rows(text, "AGE_SELEX", *rows)
    f = stock_of(tmp_path, text)[0].schedule.f[0, 0, 0, 0]
    assert f == pytest.approx(0.2 * (mean if is_stale else SELECTIVITY), rel=1e-5)


def test_popes_benchmark_rows_are_harvest_rates(tmp_path):
    text = re.sub(r"(?m)^(1 \d+ TIME 1 \S+ \S+)$", r"\1 0.1", PLAIN)
    stock, _ = stock_of(tmp_path, text.replace("mature_bio", "mature_bio Hrate:_1"))
    assert stock.settings.data.catch_equation == "pope"
    assert stock.schedule.f[0, 0, 0, 0] == pytest.approx(-np.log(1 - 0.2 * SELECTIVITY), rel=1e-5)


def test_platoons_share_the_m_that_is_listed_for_one(tmp_path):
    both_female = re.sub(r"(?m)^1 2 2 (\d+ 1 B)", r"1 1 2 \1", PLAIN)
    text = f"{both_female}Natural_Mortality\n{row('Morph Yr Seas', AGES)}\n"
    text += "".join(f"{row(f'1 {year} 1', [0.35] * 6)}\n" for year in (1998, 2001)) + "\n"
    assert stock_of(tmp_path, text)[0].at_age.m == pytest.approx(0.35)


@pytest.mark.parametrize(("rate", "is_pooled"), [(0.019, False), (0.021, True)])
def test_areas_are_pooled_only_if_many_fish_move(tmp_path, rate, is_pooled):
    header = row("Seas GP Source_area Dest_area", AGES)
    rows = f"{row('1 1 1 2', [rate] * 6)}\n{row('1 1 1 1', [1 - rate] * 6)}"
    text = f"{report('MoveParm_A').decode()}MOVEMENT\n{header}\n{rows}\n\n"
    assert ("pooled" in stock_of(tmp_path, text)[1]) == is_pooled


@pytest.mark.parametrize(
    "edit",
    [
        lambda text: re.sub(r"(?m)^(1 \d \d 0\.\d)$", r"\1 0.0003670.5", text).replace(
            "Age M", "Age M Mat_F_Natage sex_ratio"
        ),
        lambda text: text.replace("\nFecund", "\nAsel 1 1998 1 1 0.50.5\nFecund", 1),
        lambda text: f"{text}DISCARD_AT_AGE\n{row('Area Fleet Type Morph Yr Seas', AGES)}\n1 1 ret",
    ],
)
def test_a_quirk_in_what_is_not_needed_is_not_fatal(tmp_path, edit):
    assert stock_of(tmp_path, edit(PLAIN))[0].series.ssb[0] == pytest.approx(ssb(0.05), rel=1e-5)


def test_a_short_row_that_is_needed_is_named_by_its_line(tmp_path):
    lines = PLAIN.split("\n")
    position = next(i for i, line in enumerate(lines) if line.startswith("1 1 1 2003 1 B"))
    lines[position] = lines[position].rpartition(" ")[0]
    with pytest.raises(RefptsError, match=f"line {position + 1}: this row of NUMBERS_AT_AGE"):
        stock_of(tmp_path, "\n".join(lines))


def test_an_error_names_no_file_that_the_user_never_sees(tmp_path):
    with pytest.raises(RefptsError, match="its values at age") as error:
        stock_of(tmp_path, re.sub(r"(?m)^(1 \d 3) 0\.\d$", r"\1 -1", PLAIN))
    assert ".csv" not in str(error.value)


def equilibrium(f):
    """Return the SSB and yield at an F under the report's Beverton-Holt curve."""
    recruits = (4 * 0.8 * ssb(f) - 0.2 * ssb(0)) / ((5 * 0.8 - 1) * ssb(f))
    z = {sex: m + f * SELECTIVITY for sex, m in M.items()}
    caught = sum(numbers(sex, f) * f * SELECTIVITY / z[sex] * -np.expm1(-z[sex]) for sex in M)
    return recruits * ssb(f), recruits * caught @ WEIGHT


def with_msy_at(f, *rows):
    bmsy, msy = equilibrium(f)
    stated = [f"SSB_MSY {bmsy} 1", f"Dead_Catch_MSY {msy} 1", f"SPR_MSY {ssb(f) / ssb(0)} 0"]
    return with_rows(PLAIN, "DERIVED_QUANTITIES", *stated, *rows)


@pytest.mark.parametrize(
    ("evidence", "proxy"),
    [
        ("MSY_basis:_set_Fmsy=Fspr", "spr"),
        ("MSY_basis:_set_Fmsy=Fbtgt", "biomass"),
        (f"SSB_SPR {equilibrium(0.1)[0]} 1", "spr"),
    ],
)
def test_an_msy_that_is_a_proxy_becomes_the_target(tmp_path, evidence, proxy):
    text = with_msy_at(0.1, evidence)
    stock, _ = stock_of(tmp_path, text)
    assert stock.settings.brp.proxy == proxy
    target = results(stock, "brp").value("brp", "selected", "btrg")
    assert target == pytest.approx(equilibrium(0.1)[0], rel=1e-3)
    assert not comparison_of(tmp_path, text).is_far


def test_an_msy_that_is_no_maximum_is_told_from_another_model(tmp_path):
    assert "not the top of that yield curve" in comparison_of(tmp_path, with_msy_at(0.1)).text
    other_model = with_msy_at(0.1).replace("SR_BH_steep 0.8", "SR_BH_steep 0.4")
    assert "not imported" in comparison_of(tmp_path, other_model).text


@pytest.mark.parametrize(("error", "is_far"), [(1.009, False), (1.011, True)])
def test_a_difference_of_over_one_percent_is_far(tmp_path, error, is_far):
    text = re.sub(r"SSB_unfished \S+", f"SSB_unfished {ssb(0) / error}", PLAIN)
    assert comparison_of(tmp_path, text).is_far == is_far


@pytest.mark.parametrize("keys", [{}, {"forecast.selectivity_years": 3}])
def test_the_forecast_uses_the_reports_own_selectivity_unless_told_otherwise(tmp_path, keys):
    later_selectivity = np.array([0, 1, 1, 1, 1, 1.0])
    text = with_rows(PLAIN, "TIME_SERIES", "1 2009 FORE 1 1 1")
    for sex, m in M.items():
        z = m + 0.3 * later_selectivity
        caught = numbers(sex, 0.4) * 0.3 * later_selectivity / z * -np.expm1(-z)
        text = with_rows(
            text, "NUMBERS_AT_AGE", row(f"1 {sex} {sex} 2009 1 B FORE", numbers(sex, 0.4))
        )
        text = with_rows(text, "CATCH_AT_AGE", row(f"1 1 {sex} 2009 1 FORE", caught))
    (tmp_path / "x.sso").write_text(text)
    scenario = {
        "forecast.recruits": R0,
        "forecast.intermediate": "f=0",
        "forecast.scenario": "f=0.2",
    }
    ((stock, _),) = convert(tmp_path / "x.sso", tmp_path, keys | scenario, []).benchmarks

    selectivity = SELECTIVITY if keys else later_selectivity
    expected = 0
    for sex, m in M.items():
        survivors = numbers(sex, 0.4) * np.exp(-m)
        alive = np.append(R0 / 2, survivors[:-1])
        alive[-1] += survivors[-1]
        z = m + 0.2 * selectivity
        expected += (alive * 0.2 * selectivity / z * -np.expm1(-z)) @ WEIGHT
    catch = results(stock, "forecast")["forecast", "f=0.2", "catch"]
    assert catch.value == pytest.approx(expected, rel=1e-4)


def data_frame(header, rows):
    columns = {}
    for name, cells in zip(header, zip(*rows, strict=True), strict=True):
        try:
            columns[name] = [float(cell) for cell in cells]
        except ValueError:
            columns[name] = list(cells)
    return r_list(**columns)


def test_r4ss_list_among_other_objects_gives_the_stock_of_its_report(tmp_path):
    sections = {}
    for section in PLAIN.strip().split("\n\n"):
        title, *lines = section.split("\n")
        sections[title] = [line.split() for line in lines]
    titles = {
        "timeseries": "TIME_SERIES",
        "natage": "NUMBERS_AT_AGE",
        "catage": "CATCH_AT_AGE",
        "ageselex": "AGE_SELEX",
        "endgrowth": "Biology_at_age_in_endyr",
    }
    model = r_list(
        **{name: data_frame(sections[t][0], sections[t][1:]) for name, t in titles.items()},
        derived_quants=data_frame(["Label", "Value", "StdDev"], sections["DERIVED_QUANTITIES"][1:]),
        parameters=data_frame(["Label", "Value"], [line[1:3] for line in sections["PARAMETERS"]]),
        SRRtype=3,
    )
    stocks, _ = imported(tmp_path, {"y.RData": rdata(other=r_value([1.0]), model=model)})
    assert stocks["y"].fingerprint == stock_of(tmp_path / "text", PLAIN)[0].fingerprint
    assert stocks["y"].settings.recruitment.curve.steepness == 0.8
