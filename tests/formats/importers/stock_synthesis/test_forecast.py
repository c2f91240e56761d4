"""A simulated Pacific report, whose forecast is worked out here, and what an import makes of it."""

from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pytest
from hypothesis import given
from scipy.optimize import brentq

from refpts_cli.errors import RefptsError
from refpts_cli.formats.files import write_new_files
from refpts_cli.formats.importers import convert
from refpts_cli.tools.import_comparison import compare_forecast
from tests.formats.importers.test_importers import imported
from tests.support import mangled, results

AGES, M, R0, STEEPNESS = np.arange(9), 0.2, 1000, 0.7
WEIGHT = 0.4 * AGES + 0.1
FECUNDITY, SELECTIVITY = WEIGHT * (AGES > 2), np.minimum(AGES / 4, 1)
ASSESSED, FORECAST = range(2011, 2021), range(2021, 2033)
BUFFERS = (1, 1, 0.935, 0.93, 0.926, 0.922, 0.917, 0.913, 0.909, 0.904, 0.9, 0.896)


def per_recruit(f):
    z = M + f * SELECTIVITY
    alive = np.exp(z - z.cumsum())
    return np.append(alive[:-1], alive[-1] / -np.expm1(-z[-1]))


def caught(numbers, f):
    z = M + f * SELECTIVITY
    return numbers * f * SELECTIVITY / z * -np.expm1(-z)


def f_for(tonnes, numbers):
    return brentq(lambda f: caught(numbers, f) @ WEIGHT - tonnes, 0, 9)


B0 = R0 * per_recruit(0) @ FECUNDITY


def recruits(ssb):
    return 4 * STEEPNESS * R0 * ssb / (B0 * (1 - STEEPNESS) + ssb * (5 * STEEPNESS - 1))


def acl_by_method(method, numbers, f_ofl, buffer, ramp):
    """Stock Synthesis' control rules 1 to 4."""
    top, foot = ramp
    depletion = numbers @ FECUNDITY / B0
    share = np.clip((depletion - foot) / (top - foot), 0, 1)
    if method in (1, 3) and depletion < top:
        share *= top / depletion
    if method in (1, 2):
        return caught(numbers, buffer * share * f_ofl) @ WEIGHT
    return buffer * caught(numbers, share * f_ofl) @ WEIGHT


def row(*cells):
    words = [x for cell in cells for x in np.ravel(cell).tolist()]
    return " ".join(f"{x:.6g}" if isinstance(x, float) else str(x) for x in words)


def pacific_report(
    method=3, fixed=(150, 140), buffers=BUFFERS, spr=0.5, ramp=(0.4, 0.1), later_recruits=1.0
):
    """Returns the report of a depleted stock, and its OFLs and catches by year."""
    f_ofl = brentq(lambda f: R0 * per_recruit(f) @ FECUNDITY / B0 - spr, 0, 9)
    numbers = R0 * per_recruit(0)
    series, at_age, catches, ofl, acl = [], [row(1, 1, 1, 2009, 1, "B VIRG", numbers)], [], {}, {}
    for year in (*ASSESSED, *FORECAST):
        era, f, place = "TIME", 0.33, year - FORECAST[0]
        if year in FORECAST:
            ofl[year] = caught(numbers, f_ofl) @ WEIGHT
            acl[year] = acl_by_method(method, numbers, f_ofl, buffers[place], ramp)
            if place < len(fixed):
                acl[year] = float(fixed[place])
            era, f = "FORE", f_for(acl[year], numbers)
        ssb = numbers @ FECUNDITY
        series.append(row(1, year, era, 1, ssb, ssb))
        at_age.append(row(1, 1, 1, year, 1, "B", era, numbers))
        catches.append(row(1, 1, 1, year, 1, era, caught(numbers, f)))
        survivors = numbers * np.exp(-M - f * SELECTIVITY)
        numbers = np.array([0, *survivors[:-2], survivors[-2:].sum()])
        numbers[0] = recruits(numbers @ FECUNDITY) * (later_recruits if place >= 0 else 1)

    derived = {
        "SSB_unfished": B0,
        "Recr_unfished": R0,
        "SSB_Btgt": ramp[0] * B0,
        "SSB_SPR": brentq(lambda ssb: recruits(ssb) * spr * B0 / R0 - ssb, 1, B0),
    }
    derived |= {f"OFLCatch_{year}": value for year, value in ofl.items()}
    derived |= {f"ForeCatch_{year}": value for year, value in acl.items()}
    factors = {"Fecund": FECUNDITY, "bodywt": WEIGHT, "F": 0.2 * SELECTIVITY}
    parameters = {"LN(R0)": np.log(R0), "BH_steep": STEEPNESS, "sigmaR": 0.5, "autocorr": 0}
    # As in version 3.24, the Z "without fishing" has the fishing of the forecast's years.
    unfished_z = [
        row(1, 1, year, M + 0.1 * SELECTIVITY * (year in FORECAST))
        for year in (*ASSESSED, *FORECAST)
    ]
    sections = [
        ["#V3.30.20;_Stock_Synthesis", "Season_Durations: 1"],
        ["PARAMETERS", *(f"1 SR_{name} {value} NA" for name, value in parameters.items())],
        ["DERIVED_QUANTITIES", *(row(label, value, 1) for label, value in derived.items())],
        ["SPAWN_RECRUIT Function: 3"],
        ["TIME_SERIES", "Area Yr Era Seas SpawnBio mature_bio", *series],
        ["NUMBERS_AT_AGE", row("Area Sex Morph Yr Seas Beg/Mid Era", AGES), *at_age],
        ["CATCH_AT_AGE", row("Area Fleet Morph Yr Seas Era", AGES), *catches],
        ["AGE_SELEX", row("Factor Fleet Yr Seas Morph", AGES)]
        + [
            row(factor, 1, year, 1, 1, values)
            for factor, values in factors.items()
            for year in (2008, *ASSESSED, *FORECAST)
        ],
        ["Z_AT_AGE_Annual_1", row("Bio_Pattern Sex Yr", AGES), *unfished_z],
        ["Biology_at_age_in_endyr", "Seas Morph Age M", *(row(1, 1, age, M) for age in AGES)],
    ]
    text = "".join("\n".join(lines) + "\n\n" for lines in sections)
    return text.encode(), ofl, acl


def import_of(folder, **choices):
    content, ofl, acl = pacific_report(**choices)
    stocks, said = imported(folder, {"x.sso": content})
    return stocks["x"], said, ofl, acl


def forecast_of(stock, **keys):
    return results(Path(stock.path), "forecast", **{"forecast.iterations": 20} | keys)


def unused_keys(forecast):
    return [warning for warning in forecast.warnings if "no effect" in warning]


def by_year(forecast, quantity):
    rows = [one for one in forecast.rows if (one.method, one.quantity) == ("pfmc", quantity)]
    return {one.year: one.value for one in rows}


@pytest.mark.parametrize(
    "choices",
    [
        {"method": 1},
        {"method": 2},
        {"method": 3},
        {"method": 4},
        {"fixed": ()},
        {"fixed": (150,)},
        {"fixed": (150, 0.5, 90), "spr": 0.45},
        {"method": 1, "buffers": [0.36556] * 12},
        {"spr": 0.3, "ramp": (0.25, 0.05), "fixed": (500, 500)},
    ],
)
def test_the_reports_own_projection_comes_back(tmp_path, choices):
    choices = {"buffers": (0.94, 0.937, *BUFFERS[2:])} | choices
    stock, _, ofl, acl = import_of(tmp_path, **choices)
    forecast = forecast_of(stock, system="pfmc")
    years = FORECAST[len(choices.get("fixed", (150, 140))) :]
    for quantity, theirs in (("ofl", ofl), ("acl", acl)):
        expected = {year: theirs[year] for year in years}
        assert by_year(forecast, quantity) == pytest.approx(expected, rel=1e-4)
    assert stock.settings.system == "wkref" and not unused_keys(forecast)


def test_the_keys_are_those_of_the_forecast_file(tmp_path):
    stock, said, *_ = import_of(tmp_path, method=4)
    options = stock.settings.forecast
    assert (stock.settings.brp.percent, options.ramp) == (50, [0.4, 0.1])
    assert (options.ramp_on, options.buffer_on) == ("linear-f", "catch")
    assert options.intermediate == ["catch=150", "catch=140"]
    assert list(options.buffers.values()) == list(BUFFERS[2:])
    assert "also apply in the other advice frameworks" in said


def test_catches_that_follow_no_rule_give_no_buffers(tmp_path):
    stock, said, *_ = import_of(tmp_path, fixed=[100] * 12)
    assert stock.settings.forecast.buffers is None and "follow no ramp" in said
    assert stock.settings.forecast.intermediate == ["catch=100"] * 2


def test_a_report_with_other_targets_carries_nothing_over(tmp_path):
    stock, said, *_ = import_of(tmp_path, spr=0.4)
    assert stock.settings.brp.percent is None and stock.settings.forecast.intermediate is None
    assert "pfmc" not in said


@pytest.mark.parametrize("system", ["wkref", "nefsc"])
def test_other_systems_pass_over_the_pacific_rule_without_a_warning(tmp_path, system):
    stock, *_ = import_of(tmp_path)
    assert not unused_keys(forecast_of(stock, system=system))


def test_a_sigma_on_the_command_line_replaces_the_imported_buffers(tmp_path):
    stock, *_ = import_of(tmp_path)
    forecast = forecast_of(stock, **{"system": "pfmc", "forecast.sigma": 1})
    assert by_year(forecast, "buffer")[2023] == 0.874 and not unused_keys(forecast)


@pytest.mark.parametrize(
    ("fixed", "keys", "advice_year"),
    [
        ((), {"forecast.intermediate": "catch=100"}, 2023),
        ((150,), {"forecast.intermediate": "catch=100"}, 2022),
        ((150,), {"forecast.intermediate": ["catch=100"] * 3}, 2024),
        ((150, 140), {"forecast.advice_year": 2022}, 2022),
    ],
)
def test_the_imported_years_give_way_to_the_command_line(tmp_path, fixed, keys, advice_year):
    stock, *_ = import_of(tmp_path, fixed=fixed, buffers=[0.9] * 12)
    forecast = forecast_of(stock, system="pfmc", **keys)
    assert min(by_year(forecast, "acl")) == advice_year and not unused_keys(forecast)


@pytest.mark.parametrize(("later_recruits", "is_far"), [(1.0, False), (0.8, True)])
def test_the_import_says_whether_the_projection_comes_back(tmp_path, later_recruits, is_far):
    path = tmp_path / "x.sso"
    path.write_bytes(pacific_report(fixed=(), later_recruits=later_recruits)[0])
    converted = convert(path, tmp_path / "out", {}, [])
    write_new_files(converted.files, False)
    comparison = compare_forecast(*converted.benchmarks[0])
    assert (
        comparison.is_far == is_far == ("not the mean of the stock-recruitment" in comparison.text)
    )


@given(mangled(pacific_report()[0]))
def test_a_mangled_forecast_imports_or_gives_one_clear_error(content):
    with TemporaryDirectory() as folder, suppress(RefptsError):
        assert imported(Path(folder), {"x.sso": content})[0]
