"""The importer of Stock Synthesis' Report.sso.

It takes the tables at age with the report's stock-recruit curve, benchmark schedule, forecast
values, standard errors and benchmarks. From a report without those tables it takes the series
alone. A list that r4ss has made of a report is converted in the same way.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from refpts_cli.formats.importers.base import Benchmarks, Imported, Importer, by_year, series_files
from refpts_cli.formats.importers.stock_synthesis.at_age import NotAtAge, Population, Tables
from refpts_cli.formats.importers.stock_synthesis.benchmark_schedule import benchmark_schedule
from refpts_cli.formats.importers.stock_synthesis.benchmarks import (
    msy_proxy,
    stated_benchmarks,
    unfished_ssb,
)
from refpts_cli.formats.importers.stock_synthesis.conventions import (
    benchmark_f,
    has_movement,
    has_much_movement,
    keeps_its_f,
    most_fished_ages,
    reported_f,
    reports_harvest_rate,
    ssb_is_biomass,
    stated_fbar_ages,
    stock_recruit_curve,
)
from refpts_cli.formats.importers.stock_synthesis.forecast import OwnForecast, own_forecast
from refpts_cli.formats.importers.stock_synthesis.report import Report
from refpts_cli.formats.importers.stock_synthesis.report_parser import TextReport
from refpts_cli.formats.stock.writer import Folder, parts_file
from refpts_cli.formats.tables.number_parsing import MISSING
from refpts_cli.numerics.arrays import Array

_WRITTEN_DIGITS = 8
_SSB_TOLERANCE = 2e-4  # the report has six digits
_F_TOLERANCE = 0.02
_NO_FLEET_NAMES = {*MISSING, "all", "total", "sum", "combined"}  # a table would not read these so


@dataclass
class _Draft:
    """A stock folder in the making."""

    document: dict[str, Any]
    files: Folder = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    # What may set refpts's reference points apart from the report's.
    differences: list[str] = field(default_factory=list)
    forecast: OwnForecast = field(default_factory=OwnForecast)


def _recognises(_path: Path, content: bytes) -> bool:
    start = content[:2000].replace(b"\0", b"")  # UTF-16 has zero bytes
    return re.search(rb"Stock[_ ]Synthesis|^#V3\.", start) is not None


def _read(path: Path) -> Iterator[Imported]:
    yield convert_report(_stock_name(path), TextReport(path))


def convert_report(name: str, report: Report) -> Imported:
    """Convert a report to a stock at age, or to a series if it has no tables at age."""
    is_biomass = ssb_is_biomass(report)
    errors = _log_standard_errors(report)
    try:
        draft = _draft_at_age(report, errors)
    except NotAtAge as missing_table:
        draft = _draft_of_series(report, errors, is_biomass=is_biomass)
        draft.warnings.append(
            f"it has no {missing_table}, so only its time series are imported; "
            "run the model with the full report to have more"
        )
    if not is_biomass:
        draft.notes.append(
            "its spawning output is not shown to be mature biomass (eggs, perhaps), "
            'so its unit is "relative"'
        )
        draft.document["units"] = {"biomass": "relative"}

    for title in report.skipped_tables:
        draft.warnings.append(f"its {title} table is damaged, and the stock is made without it")

    draft.document["advice"] |= {"b0": unfished_ssb(report), "bmsy": report.derived("ssb_msy")}
    benchmarks = Benchmarks({})
    has_ages = "at_age.csv" in draft.files
    if has_ages:  # without ages, refpts has nothing to compare them with
        benchmarks = stated_benchmarks(report, draft.differences)
    proxy = msy_proxy(report)
    if proxy:
        note = f'its "MSY" is a proxy, {proxy.words}'
        if has_ages:
            draft.document["brp"] = proxy.settings
            note += ", which is the target under [brp]"
        draft.notes.append(note)
    if _carry_over_forecast(draft):
        benchmarks = replace(
            benchmarks,
            ofl=draft.forecast.ofl,
            acl=draft.forecast.acl,
            forecast_recruits=draft.forecast.recruits,
        )
    return Imported(
        name,
        draft.document,
        draft.files,
        source_ssb=by_year(report.years, report.total("spawnbio")),
        notes=draft.notes,
        tolerance=2 * _SSB_TOLERANCE,
        warnings=draft.warnings,
        benchmarks=benchmarks,
    )


def _carry_over_forecast(draft: _Draft) -> bool:
    """Add the keys of a Pacific forecast, and return whether there were any that could be added."""
    forecast = draft.forecast
    if forecast.spr_percent is None:
        return False
    target = {"proxy": "spr", "percent": forecast.spr_percent}
    if draft.document.setdefault("brp", target) != target:
        draft.notes.append(
            f"its forecast is not carried over, as its SPR target of {forecast.spr_percent:g}% is "
            "not the target under [brp]"
        )
        return False
    draft.document["forecast"] = forecast.keys
    draft.notes += forecast.notes
    return True


def _stock_name(path: Path) -> str:
    """Name the stock after its file or, if that is only called Report, after its folder."""
    if path.name.lower().startswith("report."):
        name = path.resolve().parent.name
    else:
        name = path.name.removesuffix(".gz").rpartition(".")[0]
    return name or "stock"


def _log_standard_errors(report: Report) -> dict[str, Array]:
    """Return the columns of errors for series.csv, each taken as sd / estimate."""
    ssb = report.yearly("ssb", "spb")
    recruits = report.yearly("recr")
    f, _ = reported_f(report)
    return {
        f"{name}_log_se": np.where((sd > 0) & (values > 0), sd / values, np.nan)
        for name, (values, sd) in {"ssb": ssb, "recruits": recruits, "fbar": f}.items()
    }


def _draft_of_series(report: Report, errors: dict[str, Array], *, is_biomass: bool) -> _Draft:
    """Draft a stock from the report's yearly totals alone."""
    f, f_meaning = reported_f(report)
    columns = {
        "ssb": report.total("spawnbio"),
        "recruits": report.total("recruit_0"),
        "fbar": f.values,
    }
    if is_biomass:
        catch_columns = [name for name in report.series().names if name.startswith("dead(b)")]
        columns["catch"] = report.total(*catch_columns)
    fmsy = benchmark_f(report, "msy") if np.isfinite(f.values).any() else None
    use_of_f = "fbar holds it" if np.isfinite(f.values).any() else "it is left out"
    if fmsy:
        use_of_f += ", and advice.fmsy is on that scale"
    draft = _Draft(
        document={"data": {"series": "series.csv", "recruitment_age": 0}, "advice": {"fmsy": fmsy}},
        files=series_files(report.years, columns | errors, "its TIME_SERIES"),
    )
    if reports_harvest_rate(report) and np.isfinite(f.values).any():
        draft.warnings.append(
            f"its F is {f_meaning}, which is a harvest rate and not an instantaneous F; {use_of_f}"
        )
    else:
        draft.notes.append(f"its F is {f_meaning}; {use_of_f}")
    return draft


def _draft_at_age(report: Report, errors: dict[str, Array]) -> _Draft:
    """Draft a stock at age, with the report's curve, benchmark schedule and forecast values."""
    population = Population(report, pools_areas=has_much_movement(report))
    tables = population.history()
    data_settings: dict[str, Any] = {"at_age": "at_age.csv"}
    draft = _Draft({"data": data_settings}, warnings=_structure_warnings(population))
    curve = stock_recruit_curve(report, draft.warnings)
    draft.document["recruitment"] = {"curve": curve}
    _match_reported_ssb(population, tables, draft.warnings)
    draft.differences += draft.warnings
    if has_movement(report) and not population.pools_areas:
        draft.notes.append("few of its fish move between areas, so the areas are kept apart")
        draft.differences.append("the slight movement between its areas is left out")
    if population.uses_pope:
        data_settings["catch_equation"] = "pope"
        draft.notes.append(
            "it uses Pope's equations, and so does this stock; "
            "each harvest rate H is written as the instantaneous F, -log(1 - H)"
        )
    draft.document |= _fbar_settings(population, tables, draft.notes)

    draft.files["at_age.csv"] = _table_file(population, tables, years=report.years)
    schedule = benchmark_schedule(population)
    if schedule:
        draft.files["schedule.csv"] = _table_file(population, schedule, years=None)
        data_settings["schedule"] = "schedule.csv"
    else:
        difference = (
            "it does not report the biology and selectivity behind its benchmarks, so the means "
            "of the last years are used"
        )
        draft.notes.append(difference)
        draft.differences.append(difference)
    _add_fixed_fleets(population, schedule or tables, draft)
    forecast = population.forecast()
    if forecast:
        forecast_years, forecast_tables = forecast
        draft.files["forecast.csv"] = _table_file(population, forecast_tables, years=forecast_years)
        data_settings["forecast"] = "forecast.csv"
    draft.forecast = own_forecast(population, curve)
    if len(population.seasons) > 1:
        data_settings["spawning_season"] = population.spawning.season + 1
    if any(np.isfinite(column).any() for column in errors.values()):
        draft.files |= series_files(report.years, errors, "its TIME_SERIES")
        data_settings["series"] = "series.csv"
    if "male" in population.group_columns["sex"] or population.spawning.female_share < 1:
        draft.notes.append("SSB counts females only")
    return draft


def _add_fixed_fleets(population: Population, tables: Tables, draft: _Draft) -> None:
    """Name under averaging.fixed_fleets the bycatch fleets that keep their F in the benchmarks."""
    does_fish = tables["f"][-1].any(axis=(1, 2, 3))
    is_fixed = np.array([keeps_its_f(population.report, int(fleet)) for fleet in population.fleets])
    if not (is_fixed & does_fish).any() or not (~is_fixed & does_fish).any():
        return
    names = np.array(_fleet_names(population))[is_fixed & does_fish].tolist()
    draft.document["averaging"] = {"fixed_fleets": names}
    draft.notes.append(
        f"the bycatch F of {', '.join(names)} stays the same while the other fleets' F varies"
    )


def _structure_warnings(population: Population) -> list[str]:
    """Warn of what the assessment models and refpts does not."""
    warnings = []
    if population.pools_areas:
        warnings.append(
            "its fish move between areas, which refpts does not model, so the areas are pooled"
        )
    if any(name.startswith("herm") for name in population.report.parameters):
        warnings.append(
            "its fish change sex, which refpts does not model: "
            "in equilibria each keeps its sex at birth"
        )
    has_fish = population.unfished_numbers.any(axis=(1, 2))
    if np.any(has_fish & (population.unfished_recruits == 0)):
        warnings.append(
            "some of its groups have fish and no recruits at the first age; "
            "equilibria leave them out"
        )
    return warnings


def _match_reported_ssb(population: Population, tables: Tables, warnings: list[str]) -> None:
    """Scale each year's fecundity in `tables`, with a warning, if it misses the report's SSB."""
    scales = population.report.total("spawnbio") / population.ssb(population.spawning)
    if np.all(np.abs(scales - 1) <= _SSB_TOLERANCE):
        return
    largest_error = np.abs(1 / scales - 1).max()
    warnings.append(
        f"its numbers and fecundity give an SSB up to {largest_error:.2%} from its own, "
        "so each year's fecundity is scaled to match; check B0 against the report's"
    )
    tables["fecundity"] = tables["fecundity"] * scales[:, None, None, None, None]


def _fbar_settings(population: Population, tables: Tables, notes: list[str]) -> dict[str, Any]:
    """Return the ages of Fbar, with the report's Fmsy if it is on that scale, and add a note."""
    report = population.report
    recruit_shares = tables.get("recruit_share", np.ones(1)).ravel()
    # Summed over fleets and seasons, and averaged over groups: [year, age].
    f_at_age = np.einsum("ykgsa,g->ya", tables["f"], recruit_shares)
    stated_ages = stated_fbar_ages(
        report, first_age=population.first_age, last_age=len(population.ages) - 1
    )
    youngest, oldest = stated_ages or most_fished_ages(f_at_age, population.first_age)
    fbar = f_at_age[:, youngest : oldest + 1].mean(axis=1)

    f, f_meaning = reported_f(report)
    is_comparable = np.isfinite(f.values) & (fbar > 0)
    is_same_scale = (
        stated_ages is not None
        and is_comparable.any()
        and np.allclose(f.values[is_comparable], fbar[is_comparable], rtol=_F_TOLERANCE)
    )
    note = f"its reported F is {f_meaning}. Fbar here is the mean F at ages {youngest} to {oldest}"
    if stated_ages is None:
        note += ", the most fished"
    if is_same_scale:
        note += "; the two agree"
    else:
        note += "; that is another scale, so its FMSY is left out of [advice]"
    notes.append(note)
    fmsy = benchmark_f(report, "msy") if is_same_scale else None
    return {"fbar_ages": [youngest, oldest], "advice": {"fmsy": fmsy}}


def _fleet_names(population: Population) -> list[str]:
    """Return the fleets' own names, or numbers if the names could not tell them apart."""
    numbers = population.fleets.astype(int).tolist()
    definitions = population.report.fleets
    names = [definitions[number].name for number in numbers if number in definitions]
    are_distinct = len({name.casefold() for name in names}) == len(numbers)
    if are_distinct and not any(name.lower() in _NO_FLEET_NAMES for name in names):
        return names
    return [f"fleet {number}" for number in numbers]


def _table_file(population: Population, tables: Tables, *, years: Array | None) -> bytes:
    """Write tables from the first age that has fish. A schedule has no years."""
    first_age = population.first_age
    axes = {
        "fleet": _fleet_names(population),
        "season": population.seasons,
        "age": population.ages[first_age:],
    }
    if years is not None:
        axes["year"] = years
    from_first_age = {
        name: table[..., first_age:] if table.shape[-1] > 1 else table
        for name, table in tables.items()
    }
    return parts_file(axes, from_first_age, population.group_columns, _WRITTEN_DIGITS)


STOCK_SYNTHESIS = Importer("Stock Synthesis' Report.sso", _recognises, _read)
