"""The tables that a working group hands in: its reference points, ICES's summary and FLR's."""

import math

import numpy as np

from refpts_cli.analysis.catch_advice.forecast_years import last_position_with_catch
from refpts_cli.analysis.management.points_in_force import AGREED, origin_in_words, points_in_force
from refpts_cli.analysis.management.scheme_points import scheme_points
from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.data.stock import AtAge
from refpts_cli.formats.result_table.row_writer import unit_for
from refpts_cli.numerics.arrays import Array
from refpts_cli.results.estimates import Estimates
from refpts_cli.results.rows import Table
from refpts_cli.results.stock_warnings import WarningCode
from refpts_cli.steps.classify import series_table
from refpts_cli.steps.forecast import at_age_table, year_table

_ICES_POINTS = ("btrigger", "fmsy", "fmsy_lower", "fmsy_upper", "blim", "bpa", "flim", "fpa")
_SAG_NAMES = {"recruits": "Recruitment", "ssb": "StockSize", "fbar": "FishingPressure"}
_SAG_POINTS = {
    "btrigger": "MSYBtrigger",
    "fmsy": "FMSY",
    "blim": "Blim",
    "bpa": "Bpa",
    "flim": "Flim",
    "fpa": "Fpa",
}
_SAG_TONNES = "t"  # These two are codes of ICES's vocabulary of units.
_SAG_THOUSANDS = "NE3"
_FLR_UNITS = {"n": "1000", "wt": "kg", "harvest": "f", "m": "m"}  # by the end of a slot's name


def point_table(analysis: StockAnalysis) -> Table:
    """List the reference points in force, with one value for each and where it came from."""
    choice = points_in_force(analysis).choice
    return [
        {
            "quantity": name,
            "value": point.value,
            "lower": point.lower,
            "upper": point.upper,
            "unit": unit_for(name, analysis.stock.relative),
            "origin": str(point.source.origin),
            "source": origin_in_words(point) if point.exists else "",
            "note": point.note,
            "set": choice.label,
            "reason": choice.note,
        }
        for name, point in _points_of_the_system(analysis).items()
    ]


def _points_of_the_system(analysis: StockAnalysis) -> Estimates:
    """Return the advice framework's reference points, and any others that a scenario used."""
    points = points_in_force(analysis)
    system = points.system
    if system.name == "ices":
        return {name: points.for_ices(name) for name in _ICES_POINTS} | points.used
    of_series = None if analysis.stock.has_ages else points.for_series
    listed = scheme_points(system.scheme, points.sets, of_series)
    if system.catch_limits:
        used = dict(points.used)
        if "blim" in used and points.is_blim_overfished_level:  # That is listed already.
            del used["blim"]
        return listed | used
    # The WKREF rule has a trigger of its own, which an agreed MSY Btrigger does not replace.
    listed["wkref_btrigger"] = listed.pop("btrigger")
    return listed | {name: points.point(name) for name in ("blim", "bpa")} | points.used


def sag_table(analysis: StockAnalysis) -> Table:
    """List the assessment summary under the column names of ICES's Stock Assessment Graphs.

    Catches are the catch numbers times their weights, if the data have those, and otherwise the
    catch of the stock's series. Recruitment is in thousands, and biomass and catch are in tonnes.
    """
    reported = _reported_catch(analysis.history.required_at_age) if analysis.stock.has_ages else {}
    records = []
    for summary in series_table(analysis):
        record = {"Year": summary["year"]}
        for name, title in _SAG_NAMES.items():
            record[f"Low_{title}"] = summary[f"{name}_lower"]
            record[title] = summary[name]
            record[f"High_{title}"] = summary[f"{name}_upper"]
        unsplit = math.nan if reported else summary["catch"]
        catch, landings = reported.get(summary["year"], (unsplit, math.nan))
        discards = np.maximum(catch - landings, 0)
        records.append(record | {"Catches": catch, "Landings": landings, "Discards": discards})
    return records


def sag_table_with_forecast(analysis: StockAnalysis) -> Table:
    """List ICES's assessment summary, ending with the intermediate year's recruitment and SSB.

    Those two values are the forecast's. Each has a confidence interval only if it is the
    assessment's own estimate. F and the catch of that year are assumptions, and are left empty.
    """
    first_forecast = year_table(analysis)[0]
    year = first_forecast["year"]
    youngest = (first_forecast["scenario"], year, analysis.history.required_at_age.ages[0])
    recruits = sum(
        record["numbers"]
        for record in at_age_table(analysis)
        if (record["scenario"], record["year"], record["age"]) == youngest
    )
    forecast = {"Recruitment": recruits, "StockSize": first_forecast["ssb"]}

    summary = sag_table(analysis)
    assessed = next((record for record in summary if record["Year"] == year), None)
    intermediate = dict.fromkeys(summary[0], math.nan) | {"Year": year} | forecast
    for title, value in forecast.items():
        if assessed is not None and math.isclose(assessed[title], value, rel_tol=1e-6):
            intermediate |= {name: assessed[name] for name in (f"Low_{title}", f"High_{title}")}
    return [record for record in summary if record["Year"] < year] + [intermediate]


def sag_info_table(analysis: StockAnalysis) -> Table:
    """List the stock information of an upload to ICES's Stock Assessment Graphs, as one record.

    The columns are named as in icesSAG's stockInfo. What the stock does not tell is left empty.
    """
    stock = analysis.stock
    series = analysis.history.series
    fbar_ages = stock.settings.fbar_ages
    if stock.has_ages:
        at_age = analysis.history.required_at_age
        fbar_ages = at_age.fbar_ages
        recruitment_age: int | None = int(at_age.ages[0])
    else:
        recruitment_age = stock.settings.data.recruitment_age if stock.settings.data else None
    has_intervals = any(np.isfinite(series.log_se_of(name)).any() for name in _SAG_NAMES)
    information = {
        "StockCode": stock.name,
        "AssessmentYear": _assessment_year(analysis),
        "Fage": f"{fbar_ages[0]}-{fbar_ages[1]}" if fbar_ages else None,
        "RecruitmentAge": recruitment_age,
        "RecruitmentDescription": "Recruitment",
        "RecruitmentUnits": _SAG_THOUSANDS,
        "StockSizeDescription": "SSB",
        "StockSizeUnits": None if stock.relative else _SAG_TONNES,
        "FishingPressureDescription": "F",
        "CatchesLandingsUnits": None if stock.relative == "all" else _SAG_TONNES,
        "ConfidenceIntervalDefinition": "95%" if has_intervals else None,
    }
    return [information | _sag_points(analysis)]


def _assessment_year(analysis: StockAnalysis) -> int | None:
    """Return the year after the last with catch, in which ICES usually makes the assessment."""
    if analysis.stock.has_ages:
        at_age = analysis.history.required_at_age
        return int(at_age.years[last_position_with_catch(at_age)]) + 1
    series = analysis.history.series
    years = series.years[np.isfinite(series.catch)]
    if not years.size:
        years = series.years[np.isfinite(series.fbar)]
    return int(years[-1]) + 1 if years.size else None


def _sag_points(analysis: StockAnalysis) -> dict[str, float]:
    """Return the reference points in force by ICES's names, and warn if they are not agreed."""
    points = points_in_force(analysis)
    values = {title: points.for_ices(name).value for name, title in _SAG_POINTS.items()}
    if points.choice.label != AGREED:
        analysis.warn(
            WarningCode.POINTS_IN_FORCE,
            "The reference points in the stock information are estimates, and not agreed values. "
            f"{points.choice.note}",
            "points",
        )
    points.explain()
    return values


def _catch_by_fleet(at_age: AtAge) -> dict[str, tuple[Array, Array]]:
    """Return the numbers and the biomass [year, fleet, group, season, age] of catch and landings.

    A blank catch weight takes the stock weight, and a blank landings weight the catch weight.
    """

    def biomass(numbers: Array, weight: Array) -> Array:
        return np.where(numbers == 0, 0, numbers * weight)

    catch_weight = at_age.catch_weight
    catch_weight = np.where(np.isnan(catch_weight), at_age.stock_weight[:, None], catch_weight)
    landings_weight = at_age.landings_weight
    landings_weight = np.where(np.isnan(landings_weight), catch_weight, landings_weight)
    caught = at_age.catch_numbers
    landed = np.where(caught == 0, 0, caught * at_age.landed_fraction)
    return {
        "catch": (caught, biomass(caught, catch_weight)),
        "landings": (landed, biomass(landed, landings_weight)),
    }


def _reported_catch(at_age: AtAge) -> dict[int, tuple[float, float]]:
    """Return the catch and the landings, in tonnes, of each year that has catch numbers."""
    parts = _catch_by_fleet(at_age)
    numbers, catch = parts["catch"]
    _, landings = parts["landings"]
    totals = {}
    for position, year in enumerate(at_age.years.tolist()):
        is_reported = np.isfinite(numbers[position])
        if is_reported.any():
            totals[year] = (
                catch[position][is_reported].sum(),
                landings[position][is_reported].sum(),
            )
    return totals


def _flr_slots(at_age: AtAge) -> dict[str, Array]:
    """Return an FLStock's tables [year, group, season, age] by slot, with the fleets summed."""
    seasons = np.arange(len(at_age.structure.seasons))
    is_spawning = (seasons == at_age.structure.spawning_season)[:, None]
    slots = {
        "stock.n": at_age.numbers,
        "stock.wt": at_age.stock_weight,
        "harvest": at_age.total_f,
        "m": at_age.m,
        "mat": np.where(is_spawning, at_age.maturity, 0),
        "harvest.spwn": at_age.f_before_spawning,
        "m.spwn": at_age.m_before_spawning,
    }
    totals = {
        part: (numbers.sum(axis=1), biomass.sum(axis=1))
        for part, (numbers, biomass) in _catch_by_fleet(at_age).items()
    }
    (caught, catch), (landed, landings) = totals["catch"], totals["landings"]
    totals["discards"] = (np.maximum(caught - landed, 0), np.maximum(catch - landings, 0))
    # Where nothing was caught there is no mean weight, so the first fleet's own weight is given.
    weights_without_catch = {
        "catch": at_age.catch_weight[:, 0],
        "landings": at_age.landings_weight[:, 0],
        "discards": at_age.catch_weight[:, 0],
    }
    for part, (numbers, biomass) in totals.items():
        slots[f"{part}.n"] = numbers
        slots[f"{part}.wt"] = np.where(numbers > 0, biomass / numbers, weights_without_catch[part])
    return slots


def flr_table(analysis: StockAnalysis) -> Table:
    """List the data at age in the long layout that FLR's as.data.frame gives for an FLStock."""
    at_age = analysis.history.required_at_age
    structure = at_age.structure
    records = []
    for slot, table in _flr_slots(at_age).items():
        units = _FLR_UNITS.get(slot.split(".")[-1], "")
        if slot == "stock.wt" and at_age.has_fecundity:
            units = "fecundity"
        for (year, group, season, age), value in np.ndenumerate(table):
            records.append(
                {
                    "slot": slot,
                    "age": int(at_age.ages[age]),
                    "year": int(at_age.years[year]),
                    "unit": structure.groups[group] or "unique",
                    "season": season + 1 if len(structure.seasons) > 1 else "all",
                    "area": "unique",
                    "iter": 1,
                    "data": value,
                    "units": units,
                }
            )
    return records
