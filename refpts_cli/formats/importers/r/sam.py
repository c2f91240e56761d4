"""A fit of SAM's R package, stockassessment: its estimates at age, with the errors of its series."""

import numpy as np

from refpts_cli import size_limits
from refpts_cli.data.stock import caught_fraction
from refpts_cli.formats.importers.base import Imported, by_year, series_files
from refpts_cli.formats.importers.r.values import Results, RValue, padded
from refpts_cli.formats.stock.writer import parts_file
from refpts_cli.formats.tables.grids import consecutive
from refpts_cli.numerics.arrays import Array

_SERIES = {"ssb": "logssb", "fbar": "logfbar", "recruits": "logR", "catch": "logCatch"}
_OF_THE_STOCK = {"m": "natMor", "maturity": "propMat", "stock_weight": "stockMeanWeight", "m_before_spawning": "propM"}
_OF_A_FLEET = {
    "catch_weight": "catchMeanWeight",
    "landed_fraction": "landFrac",
    "landings_weight": "landMeanWeight",
    "discards_weight": "disMeanWeight",
    "f_before_spawning": "propF",
}
# Biology that a fit may model: the switch in its configuration, and the estimates that then replace the data.
_MODELLED = {
    "natMor": ("mortalityModel", "logNM"),
    "propMat": ("matureModel", "logitMO"),
    "stockMeanWeight": ("stockWeightModel", "logSW"),
    "catchMeanWeight": ("catchWeightModel", "logCW"),
}


def recognises(value: RValue) -> bool:
    return value.has("pl", "data", "conf") and value.get("pl").has("logN", "logF")


def reported(names: list[str], numbers: Array, years: int) -> dict[str, Array]:
    """Each series' part of a vector that holds all that a fit reports."""
    own = np.array(names if len(names) == len(numbers) else [""] * len(numbers))
    return {name: padded(numbers[own == theirs], years) for name, theirs in _SERIES.items()}


def _biology(results: Results, name: str, shape: tuple[int, int, int]) -> Array:
    """[year, fleet, age]"""
    switch, estimates = _MODELLED.get(name, ("", ""))
    if is_modelled := bool(np.nansum(results.root.get("conf", switch).numbers)):
        table = np.exp(results.array("pl", estimates))
        table = table / (1 + table) if estimates.startswith("logit") else table
    elif name in _OF_A_FLEET.values() and not results.root.get("data", name).numbers.size:
        return np.full(shape, np.nan)
    else:
        table = results.array("data", name)
    table = np.atleast_3d(table)
    if table.ndim > 3 or table.shape[1] != shape[2] or table.shape[2] not in (1, shape[1]):
        raise results.fail(("pl", estimates) if is_modelled else ("data", name), "does not fit the ages and fleets")
    return padded(table.swapaxes(1, 2), shape[0]) * np.ones(shape)


def _fishing(results: Results, fleets: Array, years: int, ages: int) -> Array:
    """[year, fleet, age]"""
    states, keys = results.array("pl", "logF").T, results.array("conf", "keyLogFsta")
    is_sound = states.ndim == keys.ndim == 2 and len(states) == years and keys.shape[1] == ages
    if not (is_sound and fleets.size and fleets[-1] < len(keys) and np.all(np.abs(keys) <= states.shape[1])):
        raise results.fail(("conf", "keyLogFsta"), "does not fit the estimates of F")
    return np.where(keys[fleets] >= 0, np.exp(states.take(keys[fleets].astype(int), axis=1, mode="clip")), 0)


def _caught_years(results: Results, fleets: Array) -> Array:
    cells, logs = results.array("data", "aux"), results.root.get("data", "logobs").numbers
    is_seen = np.isfinite(logs) if len(logs) == len(cells) else True
    return (
        cells[:, 0][np.isin(cells[:, min(1, cells.shape[1] - 1)], fleets + 1) & is_seen]
        if cells.ndim == 2
        else np.empty(0)
    )


def convert(name: str, value: RValue, _: dict[str, RValue]) -> Imported:
    results = Results(value, "SAM")
    numbers = np.exp(results.array("pl", "logN").T)
    first = results.numbers(len(numbers), "data", "years")[0]
    if numbers.ndim != 2 or not 0 < first < 1e4:
        raise results.fail(("data", "years"), "does not fit the estimates of N")
    years = consecutive(int(first) + np.arange(len(numbers)), "year", "its data")
    ages = results.whole(size_limits.AGES, "conf", "minAge") + np.arange(numbers.shape[1])
    fleets = np.flatnonzero(value.get("data", "fleetTypes").numbers == 0)
    f = _fishing(results, fleets, *numbers.shape)
    shared = {own: _biology(results, theirs, (len(years), 1, len(ages))) for own, theirs in _OF_THE_STOCK.items()}
    tables = {
        own: _biology(results, theirs, (len(years), len(fleets), len(ages))) for own, theirs in _OF_A_FLEET.items()
    }
    total = f.sum(axis=1, keepdims=True)
    before = np.nan_to_num(tables.pop("f_before_spawning"))
    shared["f_before_spawning"] = (
        before[:, :1]
        if np.ptp(before, axis=1).max() == 0
        else (f * before).sum(axis=1, keepdims=True) / np.maximum(total, 1e-300)
    )
    z, is_caught = total + shared["m"], np.isin(years, _caught_years(results, fleets))[:, None, None]
    caught = np.where(is_caught, numbers[:, None] * caught_fraction(f, z, np.exp(-z)), np.nan)
    tables = {"numbers": numbers[:, None], "f": f, **shared, "catch_numbers": caught, **tables}
    titles = value.get("data")["fleetNames"].strings
    names = [titles[at] if len(set(titles)) == len(titles) > at else f"fleet {at + 1}" for at in fleets]
    axes = {"year": years, "fleet": names, "age": ages}
    files = {"at_age.csv": parts_file(axes, {key: x[:, :, None, None] for key, x in tables.items()}, {})}

    report = value.get("sdrep")
    logs, errors = (
        reported(report.get("value")["names"].strings, report.get(x).numbers, len(years)) for x in ("value", "sd")
    )
    if has_errors := bool(np.isfinite(errors["ssb"]).any()):
        files |= series_files(years, {f"{key}_log_se": x for key, x in errors.items()}, name)
    span = results.numbers(2, "conf", "fbarRange")
    document = {
        "fbar_ages": np.nan_to_num(span).clip(-1, size_limits.AGES).astype(int).tolist(),
        "plus_group": bool([*value.get("conf", "maxAgePlusGroup").numbers, 1][0]),
        "data": {"at_age": "at_age.csv", "series": "series.csv" if has_errors else None},
    }
    notes = ["SAM states no units; thousands and kg are taken. If yours differ, set them under [units]"]
    warnings = ["it has no standard errors, so classify.cv stands in for them"] * (not has_errors)
    if np.nansum(value.get("opt", "convergence").numbers):
        warnings.append("SAM reports that this fit did not converge; check it before you use it")
    return Imported(name, document, files, by_year(years, np.exp(logs["ssb"])), notes, 1e-5, warnings)
