"""The converter of a fit of the Woods Hole Assessment Model (WHAM).

Each of a fit's stocks becomes a stock here, with its regions pooled. Tables are [year, fleet or 1,
age].
"""

from typing import Any

import numpy as np

from refpts_cli.data.stock import AtAge, caught_fraction, surviving_to_spawn
from refpts_cli.equilibrium.averaging import unfished_by_year
from refpts_cli.errors import RefptsError
from refpts_cli.formats.importers.base import (
    Benchmarks,
    Imported,
    by_year,
    f_from_catch,
    positive_or_none,
    series_files,
)
from refpts_cli.formats.importers.r.values import RValue
from refpts_cli.formats.importers.r.wham_results import WhamResults
from refpts_cli.formats.stock.writer import parts_file
from refpts_cli.numerics.arrays import Array

_Tables = dict[str, Array]
_CURVES = {3: "beverton-holt", 4: "ricker"}  # by recruit_model
_USUAL_AVERAGING_YEARS = 5
_SSB_TOLERANCE = 1e-6
_NOT_IN_SCHEDULE = ("numbers", "catch_numbers")


def recognises(value: RValue) -> bool:
    """Return whether an R object is a WHAM fit."""
    return value.get("rep").has("NAA", "FAA", "MAA", "SSB")


def convert(name: str, value: RValue, _objects: dict[str, RValue]) -> list[Imported]:
    """Convert a WHAM fit to a stock at age for each of its stocks."""
    results = WhamResults(value)
    if results.stock_count == 1:
        return [_convert_stock(name, results, 0)]
    labels = _labels(value.get("input", "stock_names").strings, results.stock_count, "stock")
    return [_convert_stock(f"{name}-{label}", results, stock) for stock, label in enumerate(labels)]


def _labels(names: list[str], count: int, kind: str) -> list[str]:
    if len(names) == len(set(names)) == count and all(names):
        return names
    return [f"{kind}_{number}" for number in range(1, count + 1)]


def _convert_stock(name: str, results: WhamResults, stock: int) -> Imported:
    """Convert one stock of a WHAM fit, with its averaging years and its own reference points."""
    notes = [
        "WHAM states no units; its usual thousands and kg are taken. "
        "If yours differ, set them under [units]"
    ]
    differences = []
    tables = _tables_at_age(results, stock)
    if np.count_nonzero(results.numbers[stock].any(axis=(1, 2))) > 1:
        differences.append(
            "its fish move between regions, which refpts does not model, so the regions are pooled"
        )
    ssb = results.ssb()[stock]
    _match_reported_ssb(tables, ssb, differences)
    warnings = [*differences, *_fit_warnings(results.fit)]

    ages = 1 + np.arange(results.age_count)
    fleet_count = tables["f"].shape[1]
    fleets = _labels(results.fit.get("input", "fleet_names").strings, fleet_count, "fleet")
    axes = {"fleet": fleets, "age": ages}
    positions, are_stated = _averaging_years(results)
    schedule = {
        key: table[positions].mean(axis=0, keepdims=True)
        for key, table in tables.items()
        if key not in _NOT_IN_SCHEDULE
    }
    files = {
        "at_age.csv": _table_file(axes | {"year": results.years}, tables),
        "schedule.csv": _table_file(axes, schedule),
    }
    first, last = results.years[positions[[0, -1]]]
    notes.append(f"as in WHAM, its reference points use the mean values of {first} to {last}")
    errors = _log_standard_errors(results, stock)
    if errors:
        files |= series_files(results.years, errors, name)
    else:
        warnings.append("it has no standard errors of SSB, so classify.cv is used instead")

    percent = positive_or_none(np.nansum(results.data("percentSPR")))
    document: dict[str, Any] = {
        "fbar_ages": _fbar_ages(results, warnings),
        "data": {
            "at_age": "at_age.csv",
            "schedule": "schedule.csv",
            "series": "series.csv" if errors else None,
        },
        "recruitment": {"curve": _stock_recruit_curve(results, schedule, warnings)},
        "brp": {"percent": percent},
    }
    benchmarks = Benchmarks({})
    if are_stated and percent and results.stock_count == 1:
        if results.data("bias_correct_brps").any():
            differences.append("it corrects the survival in its reference points for process error")
        has_curve = document["recruitment"]["curve"] is not None
        values = _static_points(
            results, schedule["f"], document["fbar_ages"], percent, has_curve=has_curve
        )
        benchmarks = Benchmarks(values, percent=percent, differences=tuple(differences))
    return Imported(
        name,
        document,
        files,
        source_ssb=by_year(results.years, ssb),
        notes=notes,
        tolerance=2 * _SSB_TOLERANCE,
        warnings=warnings,
        benchmarks=benchmarks,
    )


def _table_file(axes: dict[str, Any], tables: _Tables) -> bytes:
    return parts_file(axes, {key: table[:, :, None, None] for key, table in tables.items()}, {})


def _tables_at_age(results: WhamResults, stock: int) -> _Tables:
    """Return a stock's tables. M is the mean over the regions, weighted by their numbers."""
    by_region = results.numbers[stock]
    numbers = by_region.sum(axis=0)
    shares = np.where(numbers > 0, by_region / numbers, 1 / results.region_count)
    m_by_region = results.by_stock_and_region("MAA")[stock] + results.extra_mortality()[..., None]
    m = (shares * m_by_region).sum(axis=0)[:, None]
    numbers = numbers[:, None]

    f = results.f().swapaxes(0, 1)
    fleet_count = f.shape[1]
    if results.region_count > 1 or not results.data("fleet_seasons").all():
        # A fleet's rate of F meets only some of the fish, or for only a part of the year.
        catch = results.catch_by_stock(fleet_count)[:, stock].swapaxes(0, 1)
        f = f_from_catch(catch, numbers=numbers, m=m)
    z = f.sum(axis=1, keepdims=True) + m
    before_spawning = np.broadcast_to(results.spawning_time()[stock, :, None, None], m.shape)
    return {
        "numbers": numbers,
        "f": f,
        "m": m,
        "maturity": results.maturity()[stock][:, None],
        "stock_weight": results.weights("waa_pointer_ssb", results.stock_count)[stock][:, None],
        "catch_numbers": numbers * caught_fraction(f, z, np.exp(-z)),
        "catch_weight": results.weights("waa_pointer_fleets", fleet_count).swapaxes(0, 1),
        "f_before_spawning": before_spawning,
        "m_before_spawning": before_spawning,
    }


def _match_reported_ssb(tables: _Tables, reported_ssb: Array, differences: list[str]) -> None:
    """Scale each year's stock weights if seasons or regions make the SSB miss the fit's own."""
    time = tables["m_before_spawning"]
    alive = surviving_to_spawn(tables["f"].sum(axis=1, keepdims=True), tables["m"], time, time)
    ssb = (tables["numbers"] * tables["maturity"] * tables["stock_weight"] * alive).sum(axis=(1, 2))
    scales = reported_ssb / ssb
    if np.all(np.abs(scales - 1) <= _SSB_TOLERANCE):
        return
    differences.append(
        f"its yearly values give an SSB up to {np.abs(1 / scales - 1).max():.2%} from its own, "
        "so each year's stock weights are scaled to match"
    )
    tables["stock_weight"] = tables["stock_weight"] * scales[:, None, None]


def _fit_warnings(fit: RValue) -> list[str]:
    if not fit.has("opt"):
        return ["this model was not fitted, so its values are only those that it was set up with"]
    if np.nansum(fit.get("opt", "convergence").numbers) != 0:
        return ["WHAM reports that this fit did not converge; check it before you use it"]
    return []


def _fbar_ages(results: WhamResults, warnings: list[str]) -> list[int]:
    ages = results.data("Fbar_ages")
    if not ages.size or not np.all((ages >= 1) & (ages <= results.age_count)):
        raise RefptsError("its Fbar_ages are not among its ages; write the results again with WHAM")
    first, last = int(ages.min()), int(ages.max())
    if len(set(ages)) != last - first + 1:
        warnings.append(f"its Fbar_ages have gaps, and Fbar here is over all of {first} to {last}")
    return [first, last]


def _averaging_years(results: WhamResults) -> tuple[Array, bool]:
    """Return the positions of the years behind the static reference points, and if they are stated.

    Before the later layout, a fit without a projection has only a 0 in their place.
    """
    for name in ("avg_years_ind_static", "avg_years_ind"):
        positions = results.data(name)
        if positions.any() and np.all((positions >= 0) & (positions < results.year_count)):
            return np.sort(positions).astype(int), True
    return np.arange(results.year_count)[-_USUAL_AVERAGING_YEARS:], False


def _log_standard_errors(results: WhamResults, stock: int) -> dict[str, Array]:
    """Return the columns of errors for series.csv, or nothing if SSB has no errors."""
    errors = {"ssb_log_se": results.log_standard_errors("log_SSB", results.stock_count)[stock]}
    if not np.isfinite(errors["ssb_log_se"]).any():
        return {}
    if results.stock_count == results.region_count == 1:
        errors["recruits_log_se"] = results.log_standard_errors("log_NAA_rep", results.age_count)[0]
        # The last column of Fbar is that of all fleets together.
        columns = int(np.nansum(results.fit.get("rep", "Fbar")["dim"].numbers[1:2]).clip(1, 1000))
        errors["fbar_log_se"] = results.log_standard_errors("log_Fbar", columns)[-1]
    return errors


def _stock_recruit_curve(
    results: WhamResults, schedule: _Tables, warnings: list[str]
) -> dict[str, Any] | None:
    """Return the settings under recruitment.curve, if the fit has a curve that is constant in time.

    With x = a SPR0, WHAM's R = a S / (1 + b S) has steepness x / (4 + x) and R0 = (x - 1) / (b
    SPR0). Its R = a S exp(-b S) has steepness 0.2 x^0.8 and R0 = log(x) / (b SPR0).
    """
    model = _CURVES.get(int(np.nansum(results.data("recruit_model")[:1]).clip(0, 9)))
    if model is None:
        return None
    log_a, log_b = results.reported("log_SR_a"), results.reported("log_SR_b")
    log_sigma = results.fit.get("parList", "log_NAA_sigma").numbers[:1]
    is_constant = all(values.size and np.ptp(values) < 1e-9 for values in (log_a, log_b, log_sigma))
    if is_constant and results.stock_count == 1:
        spr0 = _unfished_spr(schedule)
        x = float(np.exp(log_a[0])) * spr0
        is_ricker = model == "ricker"
        if 1 < x < 2000:
            return {
                "model": model,
                "r0": float((np.log(x) if is_ricker else x - 1) / (np.exp(log_b[0]) * spr0)),
                "steepness": 0.2 * x**0.8 if is_ricker else x / (4 + x),
                "sigma": float(np.exp(log_sigma[0])),
                "basis": "mean" if results.data("bias_correct_pe").any() else "median",
            }
    warnings.append(
        f"its {model} curve varies by year or stock, or has no plausible steepness, "
        "so it is not imported, and refpts fits a model to its SSB and recruitment"
    )
    return None


def _unfished_spr(schedule: _Tables) -> float:
    tables = {key: table[:, 0] for key, table in schedule.items()}
    unused = ("numbers", "catch_numbers", "landed_fraction", "landings_weight")
    tables |= dict.fromkeys(unused, np.ones_like(tables["m"]))
    ages = 1 + np.arange(tables["m"].shape[1])
    one_year = AtAge.plain(np.zeros(1, int), ages, (1, 1), plus_group=True, **tables)
    return unfished_by_year(one_year).spawners_per_recruit.item()


def _static_points(
    results: WhamResults, mean_f: Array, fbar_ages: list[int], percent: float, *, has_curve: bool
) -> dict[str, float]:
    """Return the fit's static reference points, with its F as the mean over the Fbar ages."""
    logs = {"spr0": results.reported("log_SPR0_static")}
    if has_curve:
        logs["bmsy"] = results.reported("log_SSB_MSY_static")
        logs["msy"] = results.reported("log_MSY_static")
    # Where a point is given by stock or fleet, the total stands last.
    points = {name: float(np.exp(values[-1])) for name, values in logs.items() if values.size}
    log_f = results.reported("log_FXSPR_static")
    if log_f.size == 1 and results.region_count == 1:
        f_at_age = mean_f.sum(axis=(0, 1))
        fbar = f_at_age[fbar_ages[0] - 1 : fbar_ages[1]].mean()
        stated_age = results.data("which_F_age_static")
        if stated_age.size == 1 and 1 <= stated_age[0] <= results.age_count:
            full_f = f_at_age[int(stated_age[0]) - 1]
        else:
            full_f = f_at_age.max()
        points[f"fspr{percent:g}"] = float(np.exp(log_f[0]) * fbar / full_f)
    return {name: value for name, value in points.items() if positive_or_none(value)}
