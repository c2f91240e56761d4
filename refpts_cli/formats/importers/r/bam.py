"""The Beaufort Assessment Model's results, at age, with its own curve, benchmark schedule and benchmarks."""

import math
import re
from typing import Any

import numpy as np

from refpts_cli.formats.importers.base import Imported, by_year, positive
from refpts_cli.formats.importers.r.values import Results, RValue
from refpts_cli.formats.stock.writer import at_age_file, table_file
from refpts_cli.formats.tables.grids import consecutive
from refpts_cli.formats.tables.year_age_labels import whole_labels
from refpts_cli.formats.units import POUND, size_in
from refpts_cli.numerics.arrays import Array

_SAME_SSB = 0.005
_WEIGHTS = {"klb": 1e3 * POUND, "lb": POUND, "mt": 1e3, "kg": 1.0}  # the endings of names, with their kilograms


def recognises(value: RValue) -> bool:
    return value.has("parms", "t.series", "a.series", "N.age")


def _first(parts: RValue, pattern: str) -> tuple[str, Array]:
    """The name and numbers of the first part whose name fits."""
    name = next((name for name in parts.named() if re.fullmatch(pattern, name, re.IGNORECASE)), "")
    return name, np.where((numbers := parts.get(name).numbers) == -99999, np.nan, numbers)


def _parameter(value: RValue, pattern: str) -> float | None:
    return positive(next(iter(_first(value.get("parms"), pattern)[1]), None))


def _axis(results: Results, axis: int, kind: str) -> Array:
    labels = whole_labels(results.root.get("N.age").labels(axis))
    if not labels or None in labels or len(set(labels)) != len(labels):
        raise results.fail(("N.age",), f"has no {kind}s for its names")
    return consecutive(np.array(labels), kind, "its N.age")


def _removed(results: Results, kind: str, shape: tuple[int, int]) -> tuple[Array, Array]:
    """The landings (L) or the dead discards (D): thousands, and each one's kilograms."""
    unknown, value = np.full(shape, np.nan), results.root
    counted = _first(value, rf"{kind}\.age\.pred\.k?num")[0]
    weighed = _first(value, rf"{kind}\.age\.pred\.(\w+\.)?(klb|mt)(\.\w+)?")[0]
    if not counted:
        return unknown, unknown
    numbers = results.table(*shape, counted) / (1 if counted.endswith("knum") else 1e3)
    tonnes = results.table(*shape, weighed) * (POUND if "klb" in weighed else 1) if weighed else unknown
    return numbers, tonnes / np.where(numbers > 0, numbers, np.nan)


def _weight(value: RValue, pattern: str, ages: int) -> Array:
    name, weight = _first(value.get("a.series"), pattern)
    size = next((size for end, size in _WEIGHTS.items() if end in name.split(".")), math.nan)
    return weight * size if len(weight) == ages else np.full(ages, np.nan)


def _schedule(value: RValue, last: dict[str, Array]) -> dict[str, Array] | None:
    """That of its benchmarks: the fleets' selectivities and weights, each weighted by its recent F."""
    ages = len(last["m"])
    total, landed = (_first(value.get("sel.age"), rf"sel\.v\.wgted\.{kind}")[1] for kind in ("tot", "L"))
    if not (len(total) == len(landed) == ages and np.all(total >= 0) and total.max() > 0):
        return None
    own = {
        f"{name}_weight": _weight(value, rf"\w*wgt\.wgted\.{kind}\.\w+", ages)
        for name, kind in (("landings", "L"), ("discards", "D"))
    }
    weights = {name: np.where(weight > 0, weight, last["landings_weight"]) for name, weight in own.items()}
    share = np.minimum(np.where(total > 0, landed / total, 1), 1)
    kept = ("m", "fecundity", "f_before_spawning", "m_before_spawning")
    return {"f": total, "landed_fraction": share, **{name: last[name] for name in kept}, **weights}


def _curve(value: RValue) -> dict[str, Any] | None:
    """BAM's parameters give the median, and its benchmarks multiply that by its bias correction."""
    model = "ricker" if _parameter(value, r"Ricker\.R0") else "beverton-holt"
    r0, steepness = (_parameter(value, rf"(BH|Ricker|Mean)\.{name}") for name in ("R0", "steep"))
    steepness = 1 if _parameter(value, r"Mean\.R0") else steepness
    correction = _parameter(value, r"(BH|Ricker|Mean)\.biascorr") or 1
    if not (r0 and steepness and 0.2 < steepness < 100 and 1 <= correction < 1e3):
        return None
    return {
        "model": model,
        "r0": r0 / 1e3,
        "steepness": steepness if model == "ricker" else min(steepness, 0.9999),
        "sigma": math.sqrt(2 * math.log(correction)) or _parameter(value, r"R\.sigma\.(par|logdevs)") or 0,
        "basis": "median" if correction > 1 else "mean",
    }


def _spawning(results: Results, years: Array, alive: Array, warnings: list[str]) -> tuple[Array, Array]:
    """Its SSB by year, and the output of one fish [year, age] that gives it from the numbers alive at spawning."""
    value = results.root
    dated, ssb = _first(value.get("t.series"), "year")[1], _first(value.get("t.series"), "SSB")[1]
    output = _first(value.get("a.series"), r"reprod(\.endyr)?")[1]
    if not len(dated) == len(ssb) > 0 or len(output) != alive.shape[1]:
        raise results.fail(("t.series", "SSB or a.series$reprod"), "is missing")
    ssb = np.array([dict(zip(dated, ssb, strict=True)).get(year, np.nan) for year in years])
    ratio = ssb / (alive @ output)
    if not (known := ratio[ratio > 0]).size:
        raise results.fail(("t.series", "SSB"), "has no year in common with N.age")
    if np.ptp(known) > _SAME_SSB * known.min():
        warnings.append(
            f"its SSB over its numbers times a.series$reprod moves by {np.ptp(known) / known.min():.1%}, "
            "so each year's fecundity is scaled to match; check Bmsy against its own"
        )
    return np.where(ratio > 0, ssb, np.nan), output * np.where(ratio > 0, ratio, known[-1])[:, None]


def convert(name: str, value: RValue, _: dict[str, RValue]) -> Imported:
    results, warnings = Results(value, "BAM"), list[str]()
    years, ages = _axis(results, 0, "year"), _axis(results, 1, "age")
    shape = len(years), len(ages)
    numbers, f, z = (results.table(*shape, table) for table in ("N.age", "F.age", "Z.age"))
    if not (is_fished := np.isfinite(f + z).all(axis=1)).any():
        raise results.fail(("F.age",), "has no whole year")
    numbers, last = numbers / 1e3, int(np.flatnonzero(is_fished)[-1])
    timing = np.full(shape, _parameter(value, r"spawn\.time") or 0.0)
    ssb, fecundity = _spawning(results, years, numbers * np.exp(-z * timing), warnings)
    numbers[last + 1 :, 0] = np.nan  # these recruits are the curve's, not estimates
    (landings, landed_weight), (discards, discard_weight) = (_removed(results, kind, shape) for kind in "LD")
    usual_weight = _weight(value, r"wgt\.(mt|klb|kg)", len(ages))
    tables = {
        "numbers": numbers,
        "f": f,
        "m": np.maximum(z - f, 0),
        "fecundity": fecundity,
        "f_before_spawning": timing,
        "m_before_spawning": timing,
        "landings_numbers": landings,
        "discards_numbers": discards,
        "landings_weight": np.where(landed_weight > 0, landed_weight, usual_weight),
        "discards_weight": discard_weight,
    }
    files = {"at_age.csv": at_age_file(years, ages, {key: x for key, x in tables.items() if np.isfinite(x).any()})}
    if schedule := _schedule(value, {key: table[last] for key, table in tables.items()}):
        files["schedule.csv"] = table_file({"age": ages} | schedule)
    apex = int(ages[np.argmax(schedule["f"] if schedule else f[last])])
    unit = value.get("info", "units.ssb").text
    is_biomass = size_in("tonnes", unit) == 1
    curve, points = _curve(value), {"bmsy": _parameter(value, "SSBmsy")}
    document = {
        "description": " ".join(value.get("info", key).text for key in ("title", "species")).strip() or None,
        "fbar_ages": [apex, apex],
        "units": {"biomass": None if is_biomass else "relative"},
        "data": {"at_age": "at_age.csv", "schedule": schedule and "schedule.csv"},
        "recruitment": {"curve": curve},
        "brp": {"basis": "mean" if curve else None, "yield": "landings"},
        "advice": points | {"fmsy": _parameter(value, "Fmsy") if schedule else None},
    }
    notes = [f"its F is the highest at any age. Fbar here is F at age {apex}, the most selected in its benchmarks"]
    notes += [f'its SSB is in {unit or "no stated unit"}, so its unit is "relative"'] * (not is_biomass)
    warnings += ["it has no stock-recruit curve that refpts can take over, so one is fitted to the pairs"] * (not curve)
    benchmarks = {key: x for key, x in points.items() if x}
    return Imported(name, document, files, by_year(years, ssb), notes, 1e-6, warnings, benchmarks)
