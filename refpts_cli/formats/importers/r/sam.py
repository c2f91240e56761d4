"""The converter of a fit of SAM's R package, stockassessment.

It takes the estimates at age, any biology for the years after the last, the standard errors of the
summary series, and the covariances that SAM's stochastic forecast needs.
"""

import numpy as np

from refpts_cli import size_limits
from refpts_cli.data.stock import caught_fraction
from refpts_cli.formats.importers.base import Imported, by_year, series_files
from refpts_cli.formats.importers.r.sam_covariance import state_errors_of
from refpts_cli.formats.importers.r.values import ModelResults, RValue, cut_or_padded
from refpts_cli.formats.stock.covariance import COVARIANCE_FILE, covariance_file
from refpts_cli.formats.stock.writer import parts_file
from refpts_cli.formats.tables.grids import consecutive_axis
from refpts_cli.numerics.arrays import Array

# SAM's names for our series and tables.
_SERIES = {"ssb": "logssb", "fbar": "logfbar", "recruits": "logR", "catch": "logCatch"}
_STOCK_TABLES = {
    "m": "natMor",
    "maturity": "propMat",
    "stock_weight": "stockMeanWeight",
    "m_before_spawning": "propM",
}
_FLEET_TABLES = {
    "catch_weight": "catchMeanWeight",
    "landed_fraction": "landFrac",
    "landings_weight": "landMeanWeight",
    "discards_weight": "disMeanWeight",
    "f_before_spawning": "propF",
}
# Biology that a fit may model as a process: the switch in its configuration, and the estimates
# that then replace the data.
_PROCESSES = {
    "natMor": ("mortalityModel", "logNM"),
    "propMat": ("matureModel", "logitMO"),
    "stockMeanWeight": ("stockWeightModel", "logSW"),
    "catchMeanWeight": ("catchWeightModel", "logCW"),
}
_CATCH_FLEET = 0  # a code of data$fleetTypes


def recognises(value: RValue) -> bool:
    """Return whether an R object is a SAM fit."""
    return value.has("pl", "data", "conf") and value.get("pl").has("logN", "logF")


def reported_series(names: list[str], numbers: Array, year_count: int) -> dict[str, Array]:
    """Pick each log series out of a vector that holds all that a fit reports, by its names."""
    if len(names) != len(numbers):
        names = [""] * len(numbers)
    labels = np.array(names)
    return {
        ours: cut_or_padded(numbers[labels == theirs], year_count)
        for ours, theirs in _SERIES.items()
    }


def convert(name: str, value: RValue, _objects: dict[str, RValue]) -> Imported:
    """Convert a SAM fit to a stock at age."""
    results = ModelResults(value, "SAM")
    numbers = np.exp(results.array("pl", "logN").T)  # [year, age]
    first_year = results.numbers("data", "years", count=len(numbers))[0]
    if numbers.ndim != 2 or not 0 < first_year < 1e4:
        raise results.error(("data", "years"), "does not fit the estimates of N")
    years = consecutive_axis(int(first_year) + np.arange(len(numbers)), "year", "its data")
    first_age = results.integer("conf", "minAge", at_most=size_limits.AGES)
    ages = first_age + np.arange(numbers.shape[1])
    fleets = np.flatnonzero(value.get("data", "fleetTypes").numbers == _CATCH_FLEET)

    all_years = years[0] + np.arange(max(len(years), _years_with_biology(results)))
    tables = _tables_at_age(results, numbers=numbers, years=all_years, fleets=fleets)
    fleet_names = _fleet_names(value, fleets)
    axes = {"year": all_years, "fleet": fleet_names, "age": ages}
    with_group_and_season = {key: table[:, :, None, None] for key, table in tables.items()}
    files = {"at_age.csv": parts_file(axes, with_group_and_season, {})}
    state_errors = state_errors_of(results, fleets, last_year=int(years[-1]))
    if state_errors is not None:
        files[COVARIANCE_FILE] = covariance_file(state_errors, ages, tuple(fleet_names))

    report = value.get("sdrep")
    report_names = report.get("value")["names"].strings
    log_estimates = reported_series(report_names, report.get("value").numbers, len(years))
    log_errors = reported_series(report_names, report.get("sd").numbers, len(years))
    has_errors = bool(np.isfinite(log_errors["ssb"]).any())
    warnings = []
    if has_errors:
        columns = {f"{series}_log_se": errors for series, errors in log_errors.items()}
        files |= series_files(years, columns, name)
    else:
        warnings.append("it has no standard errors, so classify.cv is used instead")
    if np.nansum(value.get("opt", "convergence").numbers) != 0:
        warnings.append("SAM reports that this fit did not converge; check it before you use it")

    fbar_ages = np.nan_to_num(results.numbers("conf", "fbarRange", count=2))
    plus_group_flags = value.get("conf", "maxAgePlusGroup").numbers  # the catch's comes first
    document = {
        "fbar_ages": fbar_ages.clip(-1, size_limits.AGES).astype(int).tolist(),
        "plus_group": bool(plus_group_flags[0]) if len(plus_group_flags) else True,
        "data": {
            "at_age": "at_age.csv",
            "series": "series.csv" if has_errors else None,
            "covariance": COVARIANCE_FILE if state_errors else None,
        },
    }
    return Imported(
        name,
        document,
        files,
        source_ssb=by_year(years, np.exp(log_estimates["ssb"])),
        notes=[
            "SAM states no units; thousands and kg are taken. "
            "If yours differ, set them under [units]"
        ],
        tolerance=1e-5,
        warnings=warnings,
    )


def _tables_at_age(
    results: ModelResults, *, numbers: Array, years: Array, fleets: Array
) -> dict[str, Array]:
    """Return our tables as [year, fleet or 1, age]. `fleets` holds the catch fleets' positions."""
    fitted_years, age_count = numbers.shape
    year_count = len(years)
    f = _fishing_mortality(results, fleets, year_count=fitted_years, age_count=age_count)
    f = cut_or_padded(f, year_count)
    numbers = cut_or_padded(numbers, year_count)
    stock_tables = {
        ours: _biology(results, theirs, (year_count, 1, age_count))
        for ours, theirs in _STOCK_TABLES.items()
    }
    fleet_tables = {
        ours: _biology(results, theirs, (year_count, len(fleets), age_count))
        for ours, theirs in _FLEET_TABLES.items()
    }
    total_f = f.sum(axis=1, keepdims=True)

    # SAM has a fraction of F before spawning for each fleet, and we have one for the total F.
    fractions = fleet_tables.pop("f_before_spawning")
    fractions[:fitted_years] = np.nan_to_num(fractions[:fitted_years])
    if np.ptp(fractions[:fitted_years], axis=1).max() == 0:
        stock_tables["f_before_spawning"] = fractions[:, :1]
    else:
        f_before_spawning = (f * fractions).sum(axis=1, keepdims=True)
        stock_tables["f_before_spawning"] = f_before_spawning / np.maximum(total_f, 1e-300)

    z = total_f + stock_tables["m"]
    has_catch = np.isin(years, _years_with_catch(results, fleets))[:, None, None]
    catch = np.where(has_catch, numbers[:, None] * caught_fraction(f, z, np.exp(-z)), np.nan)
    return {
        "numbers": numbers[:, None],
        "f": f,
        **stock_tables,
        "catch_numbers": catch,
        **fleet_tables,
    }


def _fishing_mortality(
    results: ModelResults, fleets: Array, *, year_count: int, age_count: int
) -> Array:
    """Return F as [year, fleet, age]."""
    log_f = results.array("pl", "logF").T  # [year, state]
    keys = results.array("conf", "keyLogFsta")  # [fleet, age]: the state, or -1 for no fishing
    is_sound = (
        log_f.ndim == keys.ndim == 2
        and len(log_f) == year_count
        and keys.shape[1] == age_count
        and fleets.size > 0
        and fleets[-1] < len(keys)
        and np.all((keys >= -1) & (keys < log_f.shape[1]) & (keys % 1 == 0))
    )
    if not is_sound:
        raise results.error(("conf", "keyLogFsta"), "does not fit the estimates of F")
    states = keys[fleets]
    return np.where(states >= 0, np.exp(log_f[:, states.astype(int)]), 0)


def _is_modelled(results: ModelResults, switch: str, estimates: str) -> bool:
    """Return whether a fit has estimates of a table of biology, which its switch may belie."""
    is_switched_on = np.nansum(results.root.get("conf", switch).numbers) != 0
    return bool(is_switched_on and results.root.get("pl", estimates).numbers.size)


def _years_with_biology(results: ModelResults) -> int:
    """Return the number of years in the fit's longest table of biology, or of its estimates."""
    lengths = []
    for name in (*_STOCK_TABLES.values(), *_FLEET_TABLES.values()):
        switch, estimates = _PROCESSES.get(name, ("", ""))
        is_modelled = _is_modelled(results, switch, estimates)
        table = results.root.get("pl", estimates) if is_modelled else results.root.get("data", name)
        lengths += table["dim"].numbers[:1].tolist()
    return int(np.clip(np.nan_to_num(max(lengths, default=0)), 0, size_limits.YEARS))


def _biology(results: ModelResults, name: str, shape: tuple[int, int, int]) -> Array:
    """Return one of SAM's tables as [year, fleet, age]: its estimates if any, else its data."""
    year_count, fleet_count, age_count = shape
    switch, estimates = _PROCESSES.get(name, ("", ""))
    is_modelled = _is_modelled(results, switch, estimates)
    if is_modelled:
        path = ("pl", estimates)
        table = np.exp(results.array(*path))
        if estimates.startswith("logit"):
            table = table / (1 + table)
    else:
        path = ("data", name)
        is_optional = name in _FLEET_TABLES.values()
        if is_optional and not results.root.get(*path).numbers.size:
            return np.full(shape, np.nan)
        table = results.array(*path)
    table = np.atleast_3d(table)  # [year, age, fleet or 1]
    if table.ndim > 3 or table.shape[1] != age_count or table.shape[2] not in (1, fleet_count):
        raise results.error(path, "does not fit the ages and fleets")
    return np.broadcast_to(cut_or_padded(table.swapaxes(1, 2), year_count), shape).copy()


def _years_with_catch(results: ModelResults, fleets: Array) -> Array:
    """Return the year of each observation of a catch fleet."""
    observations = results.array("data", "aux")  # a row of year, fleet (from 1) and age for each
    if observations.ndim != 2:
        return np.empty(0)
    fleet_column = min(1, observations.shape[1] - 1)
    is_catch = np.isin(observations[:, fleet_column], fleets + 1)
    log_values = results.root.get("data", "logobs").numbers
    if len(log_values) == len(observations):
        is_catch &= np.isfinite(log_values)
    return observations[is_catch, 0]


def _fleet_names(value: RValue, fleets: Array) -> list[str]:
    names = value.get("data")["fleetNames"].strings
    are_distinct = len(set(names)) == len(names)
    return [
        names[fleet] if are_distinct and fleet < len(names) else f"fleet {fleet + 1}"
        for fleet in fleets
    ]
