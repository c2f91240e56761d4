"""FLR's FLStock objects and their subclasses, with any fit that is saved beside them."""

import re
import warnings
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from refpts_cli.data.stock import caught_fraction, surviving_to_spawn
from refpts_cli.errors import RefptsError
from refpts_cli.formats.at_age.quantity_tables import QUANTITIES
from refpts_cli.formats.importers.base import Imported, by_year, positive, series_files, unit_doubt
from refpts_cli.formats.importers.r.sam import reported
from refpts_cli.formats.importers.r.values import RValue
from refpts_cli.formats.stock.writer import parts_file
from refpts_cli.formats.tables.headings import readings
from refpts_cli.formats.tables.sheets import plain
from refpts_cli.formats.tables.year_age_labels import whole_label
from refpts_cli.formats.units import TO_KILOGRAMS, TO_THOUSANDS, own_unit, size_in
from refpts_cli.numerics.arrays import Array

_SLOTS = """stock.n harvest m mat stock.wt catch.n catch.wt landings.n landings.wt discards.n discards.wt
    harvest.spwn m.spwn""".split()
_UNIT_REMARKS = {"numbers", "weight", "individuals", "live", "whole", "round", "x", "per", "each", "unit", "units"}
_HIGHEST_MATURITY = 1.05
_AXES = ("age", "year", "unit", "season", "area", "iter")
_OFFICIAL = {name: name for name in ("fmsy", "flim", "fpa", "blim", "bpa")} | {
    "btrigger": "(msy)?btrig(ger)?",
    "fmsy_lower": "fmsylow(er)?|flow(er)?|lfmsy",
    "fmsy_upper": "fmsyup(p|per)?|fup(p|per)?|ufmsy",
}


def recognises(value: RValue) -> bool:
    """By its slots, so that a subclass of any name counts."""
    return set(_SLOTS) <= value.attributes.keys()


def is_fit(value: RValue) -> bool:
    """An FLSAM, FLXSA or a4a fit, which has N and F without the biology."""
    return {"stock.n", "harvest"} <= value.attributes.keys() and not recognises(value)


def quant(value: RValue, slot: str) -> tuple[dict[str, list[str]], Array]:
    """An FLQuant's labels by axis, and its iterations' median [year, 1, unit and area, season, age]."""
    shape, labels = value["dim"].numbers, [value.labels(axis) for axis in range(len(_AXES))]
    if not (list(map(len, labels)) == list(shape) and 0 < np.prod(shape) == value.numbers.size):
        raise RefptsError(f"its {slot} is no FLQuant; check the object with validObject()")
    if value["dimnames"]["names"].text.lower().startswith("len"):
        raise RefptsError(f"its {slot} is not by age and year; refpts needs an age-structured stock")
    table = value.numbers.reshape(list(map(len, labels))[::-1])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of cells that no iteration knows
        area, season, unit, year, age = (table := np.nanmedian(table, axis=0) if len(table) > 1 else table[0]).shape
    return dict(zip(_AXES, labels, strict=True)), table.transpose(3, 2, 0, 1, 4).reshape(
        year, 1, unit * area, season, age
    )


def _whole(labels: list[str]) -> Array:
    if None in (numbers := list(map(whole_label, labels))):
        raise RefptsError("its stock.n is not by age and year; refpts needs an age-structured stock")
    return np.array(numbers)


def _spawning_season(slots: dict[str, Array], notes: list[str]) -> int:
    seasons = np.nansum(slots["mat"] * (slots["m.spwn"] >= 0), axis=(0, 1, 2, 4)) > 0
    if seasons.sum() > 1:
        notes.append("it has mature fish in several seasons, so data.spawning_season is the first of them")
    return int(seasons.argmax())


def _size(value: RValue, own: str) -> float | None:
    """Of its unit, in ours. FLR's arithmetic leaves NA in a unit, and people write remarks."""
    text = " ".join(re.sub(r"\bNA\b", " ", value["units"].text).split()).strip("*/+- ")
    sizes = {size_in(own, x.unit) for x in readings(text) if x.unit and not x.words - _UNIT_REMARKS} - {None}
    return size_in(own, text) or (sizes.pop() if len(sizes) == 1 else None)


def _unit(stock: RValue, slot: str, known: dict[str, float], said: Imported) -> str:
    """The name in [units] for a slot's unit; our own if it has none, or another."""
    own = own_unit(QUANTITIES.exact[plain(slot)])
    size, text = _size(stock[slot], own), stock[slot]["units"].text
    if size is None:
        is_blank = not re.sub(r"NA|\W", "", text)
        what = "has no unit" if is_blank else f"is in {text[:40]!r}, which refpts does not know,"
        (said.notes if is_blank else said.warnings).append(
            f"{slot} {what} and is taken to be in {own}; if not, set it under [units]"
        )
    return next((name for name, factor in known.items() if factor == size), own)


def _fitted(stock: RValue, fit: RValue) -> dict[str, Array] | None:
    """A fit's N and F over the stock's years, if it has the stock's ages. Its areas may be fleets."""
    (axes, own), found = quant(stock["m"], "m"), {}
    for slot in ("stock.n", "harvest"):
        try:
            theirs, table = quant(fit[slot], slot)
        except RefptsError:
            return None
        is_by_fleet = own.shape[2] == 1 < table.shape[2]
        table = (table.sum(axis=2, keepdims=True) if slot == "harvest" else table[:, :, :1]) if is_by_fleet else table
        if table.shape[1:] != own.shape[1:] or theirs["age"] != axes["age"] or not {*axes["year"]} & {*theirs["year"]}:
            return None
        by_label = dict(zip(theirs["year"], table, strict=True))
        found[slot] = np.array([by_label.get(year, np.nan * own[0]) for year in axes["year"]])
    return found


def _fit_beside(stock: RValue, objects: dict[str, RValue], slots: dict[str, Array], notes: list[str]) -> RValue:
    """The fit that the stock's N and F are from. If it has none, they are filled in from the one fit that suits."""
    fits = {key: found for key, x in objects.items() if is_fit(x) and (found := _fitted(stock, x))}
    if np.isfinite(slots["stock.n"]).any() and np.isfinite(slots["harvest"]).any():
        same = (key for key, x in fits.items() if np.allclose(x["stock.n"], slots["stock.n"], equal_nan=True))
        return objects.get(next(same, None) or "", RValue()) if fits else RValue()
    names = [key for key in fits if objects[key]["name"].text == stock["name"].text] or list(fits)
    if len(names) != 1:
        others = f", and several fits suit it ({', '.join(names)})" if names else ""
        raise RefptsError(
            f"its stock.n or harvest is empty{others}; add an assessment's results, or save one fit with it"
        )
    slots |= fits[names[0]]
    notes.append(f"its N and F are those of {names[0]}, the {objects[names[0]]['class'].text or 'fit'} saved beside it")
    return objects[names[0]]


def _errors(fit: RValue, years: Array) -> dict[str, Array]:
    """An FLSAM's, over the stock's years."""
    if not fit["params"].has("name", "std.dev"):
        return {}
    own = _whole(quant(fit["stock.n"], "stock.n")[0]["year"])
    errors = reported(fit["params"].get("name").strings, fit["params"].get("std.dev").numbers, len(own))
    by_name = {f"{name}_log_se": by_year(own, error) for name, error in errors.items()}
    return {name: np.array([known.get(year, np.nan) for year in years]) for name, known in by_name.items() if known}


def convert(name: str, stock: RValue, objects: dict[str, RValue]) -> Imported:
    axes, said = quant(stock["m"], "m")[0], Imported(name, {}, {}, {})
    years, ages, iterations, notes = _whole(axes["year"]), _whole(axes["age"]), 1, said.notes
    numbers, weight = _unit(stock, "stock.n", TO_THOUSANDS, said), _unit(stock, "stock.wt", TO_KILOGRAMS, said)
    stated, slots = {"thousands": TO_THOUSANDS[numbers], "kg": TO_KILOGRAMS[weight]}, {}
    for slot in _SLOTS:
        own, slots[slot] = quant(stock[slot], slot)
        iterations = max(iterations, len(own["iter"]))
        if any(len(own[kind]) != len(axes[kind]) for kind in _AXES[:5]) or own["year"] != axes["year"]:
            raise RefptsError(f"its {slot} has other dimensions than its m; check the object with validObject()")
        if (unit := own_unit(QUANTITIES.exact[plain(slot)])) in stated:
            slots[slot] = slots[slot] * (_size(stock[slot], unit) or stated[unit]) / stated[unit]
    was_empty, fit = np.isnan(slots["harvest"]).all(), _fit_beside(stock, objects, slots, notes)
    _require_f((fit if was_empty else stock)["harvest"]["units"].text, slots)
    bounds = {key: float(x) for key, x in stock["range"].named().items() if isinstance(x, float) and np.isfinite(x)}
    if not {"minfbar", "maxfbar"} <= bounds.keys():
        raise RefptsError("its range has no minfbar and maxfbar; set them in R")
    if iterations > 1:
        notes.append(f"it has {iterations} iterations, of which each cell's median is taken")
    season, seasons = _spawning_season(slots, notes), len(axes["season"])
    alive = surviving_to_spawn(slots["harvest"], slots["m"], slots["harvest.spwn"], slots["m.spwn"])
    biomass = slots["stock.n"] * slots["stock.wt"]
    _compare_totals(stock, slots, stated["thousands"] * stated["kg"], said)
    errors = _errors(fit, years)
    document = {
        "species": stock["species"].text or None,
        "description": stock["desc"].text or None,
        "fbar_ages": [int(bounds["minfbar"]), int(bounds["maxfbar"])],
        "plus_group": "plusgroup" in bounds,
        "units": {"numbers": numbers, "weight": weight},
        "data": {
            "at_age": "at_age.csv",
            "series": "series.csv" if errors else None,
            "spawning_season": season + 1 if seasons > 1 else None,
        },
        **_extras(stock),
    }
    tables = {QUANTITIES.exact[plain(slot)]: table for slot, table in slots.items() if np.isfinite(table).any()}
    if (most := np.nanmax(slots["mat"], initial=0)) > _HIGHEST_MATURITY:
        said.warnings.append(
            f"its mat reaches {most:.3g}, which is no fraction; check it. SSB is its own, with mat as it is"
        )
        tables["fecundity"] = tables.pop("maturity") * slots["stock.wt"]
    ssb = (
        (biomass * slots["mat"] * alive)[..., season, :].sum(axis=(1, 2, 3))
        * TO_THOUSANDS[numbers]
        * TO_KILOGRAMS[weight]
    )
    groups = dict(zip(("sex", "area"), zip(*product(axes["unit"], axes["area"]), strict=True), strict=True))
    file = parts_file({"year": years, "season": 1 + np.arange(seasons), "age": ages}, tables, groups)
    files = {"at_age.csv": file} | (series_files(years, errors, name) if errors else {})
    return replace(said, document=document, files=files, source_ssb=by_year(years, ssb))


def _require_f(unit: str, slots: dict[str, Array]) -> None:
    """A harvest without a unit passes as F only if it gives the catch by Baranov's equation."""
    if unit.lower() == "f":
        return
    if unit.lower() != "hr":
        z = slots["harvest"] + slots["m"]
        ratios = slots["stock.n"] * caught_fraction(slots["harvest"], z, np.exp(-z)) / slots["catch.n"]
        ratios = ratios[np.isfinite(ratios) & (ratios > 0)]
        if ratios.size and abs(np.median(ratios) - 1) < 0.1:
            return
    kind = "harvest rates" if unit.lower() == "hr" else f"values in {unit[:40] or 'NA'!r}"
    raise RefptsError(f'its harvest holds {kind}, not F; in R, convert it to F and set units(harvest(x)) <- "f"')


def _compare_totals(stock: RValue, slots: dict[str, Array], tonnes: float, said: Imported) -> None:
    """Numbers times weights against the totals' own slots. `tonnes` is the size of such a product."""
    for kind in ("stock", "catch", "landings"):
        total, size = stock[kind].numbers, size_in("tonnes", stock[kind]["units"].text)
        computed = np.nansum(slots[f"{kind}.n"] * slots[f"{kind}.wt"], axis=(1, 2, 3, 4))
        if total.shape != computed.shape:
            continue
        if size is None and not unit_doubt("", computed, "", total):  # without a label, it is in the product's unit
            size = tonnes
        if doubt := unit_doubt(f"{kind}.n × {kind}.wt", computed * tonnes, f"its {kind} slot", total * (size or 1)):
            said.warnings.append(doubt)
            return
        ratios = (total * (size or 1) / computed / tonnes)[(total > 0) & (computed > 0)]
        if kind == "stock" and ratios.size and abs(np.median(ratios) - 1) > 0.05:
            said.notes.append(
                f"its stock slot is {np.median(ratios):.3g} times stock.n × stock.wt, which is used; check both"
            )
    z = slots["harvest"] + slots["m"]
    implied = slots["stock.n"] * caught_fraction(slots["harvest"], z, np.exp(-z))
    said.warnings.extend(
        filter(None, [unit_doubt("the catch that stock.n and F imply", implied, "catch.n", slots["catch.n"])])
    )


def _numbers(value: RValue) -> dict[str, float]:
    """From a named vector, a one-row data frame or an FLPar."""
    names = value["names"].strings or value.labels(0)
    cells = [part.values[0] if isinstance(part, RValue) and len(part.values) else part for part in value.values]
    return {
        str(name).lower(): float(x)
        for name, x in zip(names, cells, strict=False)
        if isinstance(x, float) and np.isfinite(x)
    }


def _extras(stock: RValue) -> dict[str, Any]:
    """The official points and FishLife's predictions, as the ICES reference-point workshops attach them."""
    official, life = _numbers(stock["benchmark"]) or _numbers(stock["refpts"]), _numbers(stock["fishlife"])
    prior = {"mean": life["s"], "logit_sd": life["sd.logit.s"]} if {"s", "sd.logit.s"} <= life.keys() else None
    return {
        "recruitment": {"steepness_prior": prior, "sigma": life.get("sigmar"), "rho": life.get("rho")},
        "advice": {
            name: positive(next((x for key, x in official.items() if re.fullmatch(pattern, plain(key))), None))
            for name, pattern in _OFFICIAL.items()
        },
    }
