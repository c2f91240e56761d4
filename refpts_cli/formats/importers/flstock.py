"""FLR's FLStock objects and their subclasses, alone or in lists."""

import re
import warnings
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from refpts_cli.errors import RefptsError
from refpts_cli.formats.importers.base import Imported, Importer, PassedOver, by_year, content_of, positive
from refpts_cli.formats.importers.r_objects import RValue, looks_like_r, read_objects
from refpts_cli.formats.labels import whole_label
from refpts_cli.formats.quantity_tables import QUANTITIES
from refpts_cli.formats.sheets import plain
from refpts_cli.formats.stock_folder import parts_file
from refpts_cli.formats.units import TO_KILOGRAMS, TO_THOUSANDS
from refpts_cli.numerics import Array
from refpts_cli.stock import caught_fraction, surviving_to_spawn

_SLOTS = """stock.n harvest m mat stock.wt catch.n catch.wt landings.n landings.wt discards.n discards.wt
    harvest.spwn m.spwn""".split()
_AXES = ("age", "year", "unit", "season", "area", "iter")
_NUMBERS = {"ones": "1|ones?|individuals|n", "thousands": r"1000s?|thousands?|10\^3|1e\+?0?3|'000s?"}
_NUMBERS |= {"millions": r"1000000|millions?|10\^6|1e\+?0?6", "billions": r"1000000000|billions?|10\^9|1e\+?0?9"}
_WEIGHTS = {"g": "g|grams?", "kg": "kgs?|kilo(gram)?s?", "tonnes": "t|mt|tonnes?|tons?"}
_OFFICIAL = ("fmsy", "flim", "fpa", "blim", "bpa", "btrigger")


def read(path: Path) -> Iterator[Imported | PassedOver]:
    objects = read_objects(content_of(path), path)
    stocks = [found for name, value in objects.items() for found in _stocks(name or path.stem, value, listed=False)]
    if not stocks:
        raise RefptsError(f"{path}: holds no FLStock; in R, convert the assessment to one and save that")
    for name, stock in stocks:
        try:
            yield _imported(name, stock)
        except RefptsError as error:
            yield PassedOver(name, str(error), is_error=True)


def _stocks(name: str, value: RValue, *, listed: bool) -> Iterator[tuple[str, RValue]]:
    """Known by their slots, so that a subclass of any name counts. A list's names outrank the objects' own."""
    if set(_SLOTS) <= value.attributes.keys():
        yield name if listed else value["name"].text or name, value
    elif isinstance(value.values, list):
        names = [*value["names"].values, *[""] * len(value.values)]
        for position, (own, part) in enumerate(zip(names, value.values, strict=False), 1):
            if isinstance(part, RValue):
                yield from _stocks(str(own or f"{name}-{position}"), part, listed=bool(own))


def quant(value: RValue, slot: str) -> tuple[dict[str, list[str]], Array]:
    """An FLQuant's labels by axis, and its iterations' median [year, 1, unit and area, season, age]."""
    shape, names = value["dim"].values, value["dimnames"]
    is_array = isinstance(value.values, np.ndarray) and len(shape) == len(names.values) == 6
    labels = [[str(label) for label in getattr(axis, "values", ())] for axis in names.values] if is_array else []
    if not is_array or np.prod(shape) != value.values.size or list(map(len, labels)) != list(shape) or 0 in shape:
        raise RefptsError(f"its {slot} is no FLQuant; check the object with validObject()")
    if names["names"].text.lower().startswith("len"):
        raise RefptsError(f"its {slot} is not by age and year; refpts needs an age-structured stock")
    table = np.where(np.isfinite(value.values), value.values, np.nan).reshape(list(map(len, labels))[::-1])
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


def _unit(stock: RValue, slot: str, known: dict[str, str], usual: str, notes: list[str]) -> str:
    text = stock[slot]["units"].text
    if text.upper() in ("", "NA", "NA NA"):
        if slot.startswith("stock"):
            notes.append(f"{slot} has no unit and is taken to be in {usual}; if not, set it under [units]")
        return usual
    unit = next((unit for unit, pattern in known.items() if re.fullmatch(pattern, text, re.IGNORECASE)), None)
    if unit is None:
        raise RefptsError(
            f"its {slot} is in {text[:40]!r}, which refpts does not know; in R, set units() to one of {list(known)}"
        )
    return unit


def _imported(name: str, stock: RValue) -> Imported:
    axes, notes = quant(stock["stock.n"], "stock.n")[0], list[str]()
    years, ages, iterations = _whole(axes["year"]), _whole(axes["age"]), 1
    numbers, weight = (
        _unit(stock, "stock.n", _NUMBERS, "thousands", notes),
        _unit(stock, "stock.wt", _WEIGHTS, "kg", notes),
    )
    slots = {}
    for slot in _SLOTS:
        own, slots[slot] = quant(stock[slot], slot)
        iterations = max(iterations, len(own["iter"]))
        if any(len(own[kind]) != len(axes[kind]) for kind in _AXES[:5]) or own["year"] != axes["year"]:
            raise RefptsError(f"its {slot} has other dimensions than stock.n; check the object with validObject()")
        if slot.endswith(".n"):
            slots[slot] = slots[slot] * (
                TO_THOUSANDS[_unit(stock, slot, _NUMBERS, numbers, [])] / TO_THOUSANDS[numbers]
            )
        if slot.endswith(".wt"):
            slots[slot] = slots[slot] * (TO_KILOGRAMS[_unit(stock, slot, _WEIGHTS, weight, [])] / TO_KILOGRAMS[weight])
    if np.isnan(slots["stock.n"]).all() or np.isnan(slots["harvest"]).all():
        raise RefptsError("its stock.n or harvest is empty; add an assessment's results to it first")
    _require_f(stock["harvest"]["units"].text, slots)
    bounds = {key: float(x) for key, x in stock["range"].named().items() if isinstance(x, float) and np.isfinite(x)}
    if not {"minfbar", "maxfbar"} <= bounds.keys():
        raise RefptsError("its range has no minfbar and maxfbar; set them in R")
    if iterations > 1:
        notes.append(f"it has {iterations} iterations, of which each cell's median is taken")
    season, seasons = _spawning_season(slots, notes), len(axes["season"])
    alive = surviving_to_spawn(slots["harvest"], slots["m"], slots["harvest.spwn"], slots["m.spwn"])
    biomass = slots["stock.n"] * slots["stock.wt"]
    _compare_total(stock["stock"].values, biomass.sum(axis=(1, 2, 3, 4)), notes)
    document = {
        "species": stock["species"].text or None,
        "description": stock["desc"].text or None,
        "fbar_ages": [int(bounds["minfbar"]), int(bounds["maxfbar"])],
        "plus_group": "plusgroup" in bounds,
        "units": {"numbers": numbers, "weight": weight},
        "data": {"at_age": "at_age.csv", "spawning_season": season + 1 if seasons > 1 else None},
        **_extras(stock),
    }
    tables = {QUANTITIES.exact[plain(slot)]: table for slot, table in slots.items() if np.isfinite(table).any()}
    ssb = (
        (biomass * slots["mat"] * alive)[..., season, :].sum(axis=(1, 2, 3))
        * TO_THOUSANDS[numbers]
        * TO_KILOGRAMS[weight]
    )
    groups = dict(zip(("sex", "area"), zip(*product(axes["unit"], axes["area"]), strict=True), strict=True))
    file = parts_file({"year": years, "season": 1 + np.arange(seasons), "age": ages}, tables, groups)
    return Imported(name, document, {"at_age.csv": file}, by_year(years, ssb), notes)


def _require_f(unit: str, slots: dict[str, Array]) -> None:
    """A harvest without a unit passes as F only if it gives the catch by Baranov's equation."""
    if unit.lower() == "f":
        return
    if unit.upper() in ("", "NA"):
        z = slots["harvest"] + slots["m"]
        ratios = slots["stock.n"] * caught_fraction(slots["harvest"], z, np.exp(-z)) / slots["catch.n"]
        ratios = ratios[np.isfinite(ratios) & (ratios > 0)]
        if ratios.size and abs(np.median(ratios) - 1) < 0.02:
            return
    kind = "harvest rates" if unit.lower() == "hr" else f"values in {unit[:40] or 'NA'!r}"
    raise RefptsError(f'its harvest holds {kind}, not F; in R, convert it to F and set units(harvest(x)) <- "f"')


def _compare_total(own: Any, computed: Array, notes: list[str]) -> None:
    if isinstance(own, np.ndarray) and own.shape == computed.shape:
        ratios = (own / computed)[(own > 0) & (computed > 0)]
        if ratios.size and abs(np.median(ratios) - 1) > 0.05:
            notes.append(
                f"its stock slot is {np.median(ratios):.3g} times stock.n × stock.wt, which is used; check both"
            )


def _numbers(value: RValue) -> dict[str, float]:
    """From a named vector, a one-row data frame or an FLPar."""
    names = value["names"].values or (value["dimnames"].values or [RValue()])[0].values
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
        "advice": {name: positive(official.get(name)) for name in _OFFICIAL},
    }


IMPORTER = Importer("FLStock objects in .RData, .rda or .rds", lambda path, content: looks_like_r(content), read)
