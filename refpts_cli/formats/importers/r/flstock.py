"""The converter of FLR's FLStock objects and their subclasses."""

import re
from itertools import product
from typing import Any

import numpy as np

from refpts_cli.data.stock import surviving_to_spawn
from refpts_cli.errors import RefptsError
from refpts_cli.formats.importers.base import Imported, by_year, positive_or_none, series_files
from refpts_cli.formats.importers.r.flquant import STOCK_SLOTS, Slots, read_quant, whole_numbers
from refpts_cli.formats.importers.r.flstock_fits import adopt_fit, log_standard_errors
from refpts_cli.formats.importers.r.flstock_units import (
    check_totals,
    quantity_of,
    require_harvest_is_f,
    unit_setting,
    unit_size,
)
from refpts_cli.formats.importers.r.values import RValue
from refpts_cli.formats.stock.writer import parts_file
from refpts_cli.formats.tables.sheets import plain_name
from refpts_cli.formats.units import TO_KILOGRAMS, TO_THOUSANDS, standard_unit
from refpts_cli.numerics.arrays import Array

_HIGHEST_MATURITY = 1.05
# The names that people give each agreed reference point, in lower case and without punctuation.
_REFERENCE_POINT_PATTERNS = {
    "fmsy": "fmsy",
    "flim": "flim",
    "fpa": "fpa",
    "blim": "blim",
    "bpa": "bpa",
    "btrigger": "(msy)?btrig(ger)?",
    "fmsy_lower": "fmsylow(er)?|flow(er)?|lfmsy",
    "fmsy_upper": "fmsyup(p|per)?|fup(p|per)?|ufmsy",
}


def recognises(value: RValue) -> bool:
    """Return whether an R object has an FLStock's slots, so that a subclass of any name counts."""
    return set(STOCK_SLOTS) <= value.attributes.keys()


def convert(name: str, stock: RValue, objects: dict[str, RValue]) -> Imported:
    """Convert an FLStock to a stock at age, with the help of any fit among the file's objects."""
    labels = read_quant(stock, "m").labels
    years, ages = whole_numbers(labels["year"]), whole_numbers(labels["age"])
    notes: list[str] = []
    warnings: list[str] = []
    numbers_unit = unit_setting(stock, "stock.n", TO_THOUSANDS, notes=notes, warnings=warnings)
    weight_unit = unit_setting(stock, "stock.wt", TO_KILOGRAMS, notes=notes, warnings=warnings)
    thousands, kilograms = TO_THOUSANDS[numbers_unit], TO_KILOGRAMS[weight_unit]
    slots, iterations = _read_slots(stock, labels, {"thousands": thousands, "kg": kilograms})

    harvest_was_empty = np.isnan(slots["harvest"]).all()
    fit = adopt_fit(stock, objects, slots, notes)
    harvest_source = fit if harvest_was_empty else stock
    require_harvest_is_f(harvest_source["harvest"]["units"].text, slots)
    stock_range = _read_range(stock)
    if iterations > 1:
        notes.append(f"it has {iterations} iterations, of which each cell's median is taken")
    spawning_season = _spawning_season(slots, notes)
    check_totals(stock, slots, thousands * kilograms, notes=notes, warnings=warnings)
    errors = log_standard_errors(fit, years)
    fbar_ages = [
        int(stock_range.get("minfbar", ages[0])),
        int(stock_range.get("maxfbar", ages[-1])),
    ]
    guesses = {}
    if not {"minfbar", "maxfbar"} <= stock_range.keys():
        guesses["fbar_ages"] = (
            f"its range lacks minfbar or maxfbar, so Fbar is taken over ages {fbar_ages[0]} to "
            f"{fbar_ages[1]}, as FLCore takes it; set fbar_ages if that is wrong"
        )

    document = {
        "species": stock["species"].text or None,
        "description": stock["desc"].text or None,
        "fbar_ages": fbar_ages,
        "plus_group": "plusgroup" in stock_range,
        "units": {"numbers": numbers_unit, "weight": weight_unit},
        "data": {
            "at_age": "at_age.csv",
            "series": "series.csv" if errors else None,
            "spawning_season": spawning_season + 1 if len(labels["season"]) > 1 else None,
        },
        "recruitment": _fishlife_settings(stock),
        "advice": _agreed_reference_points(stock),
    }
    axes = {"year": years, "season": 1 + np.arange(len(labels["season"])), "age": ages}
    files = {"at_age.csv": parts_file(axes, _our_tables(slots, warnings), _group_columns(labels))}
    if errors:
        files |= series_files(years, errors, name)
    ssb = _ssb(slots, spawning_season) * thousands * kilograms
    return Imported(
        name, document, files, by_year(years, ssb), notes=notes, warnings=warnings, guesses=guesses
    )


def _read_slots(
    stock: RValue, labels: dict[str, list[str]], stated_sizes: dict[str, float]
) -> tuple[Slots, int]:
    """Return the slots' tables, and the most iterations that any of them has.

    Numbers and weights are converted to the units that the stock file will state, whose sizes
    in "thousands" and "kg" are `stated_sizes`. A slot without a known unit is taken to be in those.
    """
    slots = {}
    iterations = 1
    for slot in STOCK_SLOTS:
        slot_labels, table = read_quant(stock, slot)
        iterations = max(iterations, len(slot_labels["iter"]))
        has_same_lengths = all(
            len(slot_labels[axis]) == len(labels[axis])
            for axis in ("age", "unit", "season", "area")
        )
        if not has_same_lengths or slot_labels["year"] != labels["year"]:
            raise RefptsError(
                f"its {slot} has other dimensions than its m; check the object with validObject()"
            )
        our_unit = standard_unit(quantity_of(slot))
        if our_unit in stated_sizes:
            size = unit_size(stock[slot], our_unit) or stated_sizes[our_unit]
            table = table * size / stated_sizes[our_unit]
        slots[slot] = table
    return slots, iterations


def _read_range(stock: RValue) -> dict[str, float]:
    """Return the known entries of the range slot."""
    return {
        name: float(value)
        for name, value in stock["range"].by_name().items()
        if isinstance(value, float) and np.isfinite(value)
    }


def _spawning_season(slots: Slots, notes: list[str]) -> int:
    """Return the position of the first season with mature fish and a known time of spawning."""
    has_spawners = np.nansum(slots["mat"] * (slots["m.spwn"] >= 0), axis=(0, 1, 2, 4)) > 0
    if has_spawners.sum() > 1:
        notes.append(
            "it has mature fish in several seasons, so data.spawning_season is the first of them"
        )
    return int(has_spawners.argmax())


def _ssb(slots: Slots, season: int) -> Array:
    """Return SSB by year as FLR works it out, in the slots' own units."""
    alive = surviving_to_spawn(slots["harvest"], slots["m"], slots["harvest.spwn"], slots["m.spwn"])
    spawners = slots["stock.n"] * slots["stock.wt"] * slots["mat"] * alive
    return spawners[..., season, :].sum(axis=(1, 2, 3))


def _our_tables(slots: Slots, warnings: list[str]) -> dict[str, Array]:
    """Return the slots that are not empty, under our names. A maturity above 1 is fecundity."""
    tables = {quantity_of(slot): table for slot, table in slots.items() if np.isfinite(table).any()}
    highest_maturity = np.nanmax(slots["mat"], initial=0)
    if highest_maturity > _HIGHEST_MATURITY:
        warnings.append(
            f"its mat reaches {highest_maturity:.3g}, which is above 1; check it. SSB is "
            "calculated with mat as it "
            "is"
        )
        tables["fecundity"] = tables.pop("maturity") * slots["stock.wt"]
    return tables


def _group_columns(labels: dict[str, list[str]]) -> dict[str, list[str]]:
    groups = list(product(labels["unit"], labels["area"]))
    return {"sex": [unit for unit, _ in groups], "area": [area for _, area in groups]}


def _named_numbers(value: RValue) -> dict[str, float]:
    """Read a named vector, a one-row data frame or an FLPar, with its names in lower case."""
    names = value["names"].strings or value.labels(0)
    numbers = {}
    for name, element in zip(names, value.values, strict=False):
        is_column = isinstance(element, RValue) and len(element.values) > 0
        number = element.values[0] if is_column else element
        if isinstance(number, float) and np.isfinite(number):
            numbers[name.lower()] = float(number)
    return numbers


def _fishlife_settings(stock: RValue) -> dict[str, Any]:
    """Read FishLife's predictions, as the ICES reference-point workshops attach them."""
    predictions = _named_numbers(stock["fishlife"])
    prior = None
    if "s" in predictions and "sd.logit.s" in predictions:
        prior = {"mean": predictions["s"], "logit_sd": predictions["sd.logit.s"]}
    return {
        "steepness_prior": prior,
        "sigma": predictions.get("sigmar"),
        "rho": predictions.get("rho"),
    }


def _agreed_reference_points(stock: RValue) -> dict[str, float | None]:
    """Read the agreed reference points, as the ICES reference-point workshops attach them."""
    attached = _named_numbers(stock["benchmark"]) or _named_numbers(stock["refpts"])
    points = {}
    for point, pattern in _REFERENCE_POINT_PATTERNS.items():
        matches = [
            value for name, value in attached.items() if re.fullmatch(pattern, plain_name(name))
        ]
        if matches:
            points[point] = positive_or_none(matches[0])
    return points
