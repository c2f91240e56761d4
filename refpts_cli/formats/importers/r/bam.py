"""The converter of the Beaufort Assessment Model's (BAM's) .rdat results.

Besides the tables at age, it takes over BAM's stock-recruit curve, its benchmarks and the schedule
behind them. The names of BAM's elements vary between stocks, so they are matched by patterns.
"""

import math
import re
from typing import Any, NamedTuple

import numpy as np

from refpts_cli.formats.importers.base import Benchmarks, Imported, by_year, positive_or_none
from refpts_cli.formats.importers.r.values import ModelResults, RValue
from refpts_cli.formats.stock.writer import at_age_file, table_file
from refpts_cli.formats.tables.grids import consecutive_axis
from refpts_cli.formats.tables.year_age_labels import parse_labels
from refpts_cli.formats.units import POUND, size_in
from refpts_cli.numerics.arrays import Array

_SSB_TOLERANCE = 0.005
_MISSING_VALUE = -99999
_KILOGRAMS = {"klb": 1e3 * POUND, "lb": POUND, "mt": 1e3, "kg": 1.0}  # by the unit in a name
_HIGHEST_STEEPNESS = 0.9999  # a Beverton-Holt curve needs less than 1
# BAM's letters for the landings and the dead discards.
_LANDINGS = "L"
_DISCARDS = "D"


class _Estimates(NamedTuple):
    tables: dict[str, Array]  # [year, age], by our names
    ssb: Array  # BAM's own, by year
    last_fished_year: int  # a position


def recognises(value: RValue) -> bool:
    """Return whether an R object holds BAM's results."""
    return value.has("parms", "t.series", "a.series", "N.age")


def convert(name: str, value: RValue, _objects: dict[str, RValue]) -> Imported:
    """Convert BAM's results to a stock at age."""
    results = ModelResults(value, "BAM")
    years = _axis_labels(results, 0, "year")
    ages = _axis_labels(results, 1, "age")
    warnings: list[str] = []
    tables, ssb, last_fished_year = _estimates(results, years, len(ages), warnings)

    known_tables = {key: table for key, table in tables.items() if np.isfinite(table).any()}
    files = {"at_age.csv": at_age_file(years, ages, known_tables)}
    last_values = {key: table[last_fished_year] for key, table in tables.items()}
    schedule = _benchmark_schedule(value, last_values)
    if schedule:
        files["schedule.csv"] = table_file({"age": ages} | schedule)
    apical_age = int(ages[np.argmax(schedule["f"] if schedule else last_values["f"])])
    notes = [
        "its F is the highest at any age. "
        f"Fbar here is F at age {apical_age}, the most selected in its benchmarks"
    ]

    ssb_unit = value.get("info", "units.ssb").text
    is_in_tonnes = size_in("tonnes", ssb_unit) == 1
    if not is_in_tonnes:
        notes.append(f'its SSB is in {ssb_unit or "no stated unit"}, so its unit is "relative"')
    curve = _stock_recruit_curve(value)
    if not curve:
        warnings.append(
            "it has no stock-recruitment model that refpts can import, so refpts fits one to its "
            "SSB and recruitment"
        )
    bmsy = _positive_parameter(value, "SSBmsy")
    description = f"{value.get('info', 'title').text} {value.get('info', 'species').text}"
    document = {
        "description": description.strip() or None,
        "fbar_ages": [apical_age, apical_age],
        "units": {"biomass": None if is_in_tonnes else "relative"},
        "data": {"at_age": "at_age.csv", "schedule": "schedule.csv" if schedule else None},
        "recruitment": {"curve": curve},
        "brp": {"basis": "mean" if curve else None, "yield": "landings"},
        "advice": {"bmsy": bmsy, "fmsy": _positive_parameter(value, "Fmsy") if schedule else None},
    }
    return Imported(
        name,
        document,
        files,
        source_ssb=by_year(years, ssb),
        notes=notes,
        tolerance=1e-6,
        warnings=warnings,
        benchmarks=Benchmarks({"bmsy": bmsy} if bmsy else {}),
    )


def _matching_name(r_list: RValue, pattern: str) -> str:
    """Return the first of a list's names that matches the pattern, or else ""."""
    for name in r_list.by_name():
        if re.fullmatch(pattern, name, re.IGNORECASE):
            return name
    return ""


def _matching_numbers(r_list: RValue, pattern: str) -> Array:
    """Return the numbers of the first element whose name matches; empty if none does."""
    numbers = r_list.get(_matching_name(r_list, pattern)).numbers
    return np.where(numbers == _MISSING_VALUE, np.nan, numbers)


def _positive_parameter(value: RValue, pattern: str) -> float | None:
    numbers = _matching_numbers(value.get("parms"), pattern)
    return positive_or_none(numbers[0]) if len(numbers) else None


def _axis_labels(results: ModelResults, axis: int, kind: str) -> Array:
    labels = parse_labels(results.root.get("N.age").labels(axis))
    if not labels or None in labels or len(set(labels)) != len(labels):
        raise results.error(("N.age",), f"has no {kind}s for its names")
    return consecutive_axis(np.array(labels), kind, "its N.age")


def _estimates(
    results: ModelResults, years: Array, age_count: int, warnings: list[str]
) -> _Estimates:
    """Read the tables at age, in thousands and kg, and add to `warnings`."""
    shape = len(years), age_count
    numbers = results.table("N.age", shape=shape) / 1e3
    f = results.table("F.age", shape=shape)
    z = results.table("Z.age", shape=shape)
    fished_years = np.flatnonzero(np.isfinite(f + z).all(axis=1))
    if not fished_years.size:
        raise results.error(("F.age",), "has no complete year")
    last_fished_year = int(fished_years[-1])

    before_spawning = np.full(shape, _positive_parameter(results.root, r"spawn\.time") or 0.0)
    alive_at_spawning = numbers * np.exp(-z * before_spawning)
    ssb, fecundity = _ssb_and_fecundity(results, years, alive_at_spawning, warnings)
    numbers[last_fished_year + 1 :, 0] = np.nan  # these recruits are the curve's, not estimates
    landings, landings_weight = _removals(results, _LANDINGS, shape)
    discards, discards_weight = _removals(results, _DISCARDS, shape)
    usual_weight = _weight_at_age(results.root, r"wgt\.(mt|klb|kg)", age_count)
    tables = {
        "numbers": numbers,
        "f": f,
        "m": np.maximum(z - f, 0),
        "fecundity": fecundity,
        "f_before_spawning": before_spawning,
        "m_before_spawning": before_spawning,
        "landings_numbers": landings,
        "discards_numbers": discards,
        "landings_weight": np.where(landings_weight > 0, landings_weight, usual_weight),
        "discards_weight": discards_weight,
    }
    return _Estimates(tables, ssb, last_fished_year)


def _ssb_and_fecundity(
    results: ModelResults, years: Array, alive_at_spawning: Array, warnings: list[str]
) -> tuple[Array, Array]:
    """Return BAM's SSB by year, and the output of one fish [year, age] that reproduces it.

    That output is BAM's `reprod` at age, scaled in each year. A year without an SSB takes the last
    known scale.
    """
    time_series = results.root.get("t.series")
    series_years = _matching_numbers(time_series, "year")
    series_ssb = _matching_numbers(time_series, "SSB")
    output = _matching_numbers(results.root.get("a.series"), r"reprod(\.endyr)?")
    has_ssb = len(series_ssb) > 0 and len(series_ssb) == len(series_years)
    if not has_ssb or len(output) != alive_at_spawning.shape[1]:
        raise results.error(("t.series", "SSB or a.series$reprod"), "is missing")
    ssb_by_year = dict(zip(series_years, series_ssb, strict=True))
    ssb = np.array([ssb_by_year.get(year, np.nan) for year in years])

    scales = ssb / (alive_at_spawning @ output)
    is_known = scales > 0
    known_scales = scales[is_known]
    if not known_scales.size:
        raise results.error(("t.series", "SSB"), "has no year in common with N.age")
    if np.ptp(known_scales) > _SSB_TOLERANCE * known_scales.min():
        spread = np.ptp(known_scales) / known_scales.min()
        warnings.append(
            f"its SSB over its numbers times a.series$reprod moves by {spread:.1%}, "
            "so each year's fecundity is scaled to match; check BMSY against the source's"
        )
    fecundity = output * np.where(is_known, scales, known_scales[-1])[:, None]
    return np.where(is_known, ssb, np.nan), fecundity


def _removals(results: ModelResults, letter: str, shape: tuple[int, int]) -> tuple[Array, Array]:
    """Return the landings or the dead discards in thousands, and the kg of each fish."""
    unknown = np.full(shape, np.nan)
    numbers_name = _matching_name(results.root, rf"{letter}\.age\.pred\.k?num")
    if not numbers_name:
        return unknown, unknown
    thousands = results.table(numbers_name, shape=shape)
    if not numbers_name.endswith("knum"):
        thousands = thousands / 1e3

    biomass_name = _matching_name(results.root, rf"{letter}\.age\.pred\.(\w+\.)?(klb|mt)(\.\w+)?")
    if not biomass_name:
        return thousands, unknown
    tonnes = results.table(biomass_name, shape=shape)
    if "klb" in biomass_name:
        tonnes = tonnes * POUND
    return thousands, tonnes / np.where(thousands > 0, thousands, np.nan)


def _weight_at_age(value: RValue, pattern: str, age_count: int) -> Array:
    """Return a weight from a.series in kg; NaN if it is missing or its name holds no known unit."""
    age_series = value.get("a.series")
    weight = _matching_numbers(age_series, pattern)
    words = _matching_name(age_series, pattern).split(".")
    if len(weight) == age_count:
        for unit, kilograms in _KILOGRAMS.items():
            if unit in words:
                return weight * kilograms
    return np.full(age_count, np.nan)


def _benchmark_schedule(value: RValue, last_values: dict[str, Array]) -> dict[str, Array] | None:
    """Return the schedule of BAM's benchmarks, if the results hold it.

    Its selectivities and weights are the fleets' own, each weighted by its recent F. The biology
    is that of the last fished year, whose values at age are `last_values`.
    """
    age_count = len(last_values["m"])
    selectivity = _matching_numbers(value.get("sel.age"), r"sel\.v\.wgted\.tot")
    landings_selectivity = _matching_numbers(value.get("sel.age"), r"sel\.v\.wgted\.L")
    has_every_age = len(selectivity) == len(landings_selectivity) == age_count
    if not (has_every_age and np.all(selectivity >= 0) and selectivity.max() > 0):
        return None
    landed_fraction = np.where(selectivity > 0, landings_selectivity / selectivity, 1)
    schedule = {"f": selectivity, "landed_fraction": np.minimum(landed_fraction, 1)}
    for name in ("m", "fecundity", "f_before_spawning", "m_before_spawning"):
        schedule[name] = last_values[name]
    for name, letter in (("landings_weight", _LANDINGS), ("discards_weight", _DISCARDS)):
        weight = _weight_at_age(value, rf"\w*wgt\.wgted\.{letter}\.\w+", age_count)
        schedule[name] = np.where(weight > 0, weight, last_values["landings_weight"])
    return schedule


def _stock_recruit_curve(value: RValue) -> dict[str, Any] | None:
    """Return the settings under recruitment.curve, if BAM has a curve that refpts can use.

    BAM's parameters give median recruitment. Its benchmarks multiply that by a bias correction of
    exp(sigma^2 / 2), from which sigma is recovered here.
    """
    is_ricker = _positive_parameter(value, r"Ricker\.R0") is not None
    r0 = _positive_parameter(value, r"(BH|Ricker|Mean)\.R0")
    steepness = _positive_parameter(value, r"(BH|Ricker|Mean)\.steep")
    if _positive_parameter(value, r"Mean\.R0"):  # recruitment that does not depend on SSB
        steepness = 1
    bias_correction = _positive_parameter(value, r"(BH|Ricker|Mean)\.biascorr") or 1
    if r0 is None or steepness is None:
        return None
    if not (0.2 < steepness < 100 and 1 <= bias_correction < 1e3):
        return None
    if bias_correction > 1:
        basis = "median"
        sigma = math.sqrt(2 * math.log(bias_correction))
    else:
        basis = "mean"
        sigma = _positive_parameter(value, r"R\.sigma\.(par|logdevs)") or 0
    return {
        "model": "ricker" if is_ricker else "beverton-holt",
        "r0": r0 / 1e3,
        "steepness": steepness if is_ricker else min(steepness, _HIGHEST_STEEPNESS),
        "sigma": sigma,
        "basis": basis,
    }
