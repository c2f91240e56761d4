"""The units of an FLStock's slots, and checks of them against one another."""

import math
import re

import numpy as np

from refpts_cli.data.stock import caught_fraction
from refpts_cli.errors import RefptsError
from refpts_cli.formats.at_age.single_table import QUANTITIES
from refpts_cli.formats.importers.base import thousands_apart, unit_warnings
from refpts_cli.formats.importers.r.flquant import Slots
from refpts_cli.formats.importers.r.values import RValue
from refpts_cli.formats.tables.headings import heading_readings
from refpts_cli.formats.tables.sheets import plain_name
from refpts_cli.formats.units import size_in, standard_unit
from refpts_cli.numerics.arrays import Array

# Words that people write beside a unit, and that do not change it.
_HARMLESS_REMARKS = {
    "numbers",
    "weight",
    "individuals",
    "live",
    "whole",
    "round",
    "x",
    "per",
    "each",
    "unit",
    "units",
}
_BARANOV_TOLERANCE = 0.1
_STOCK_TOTAL_TOLERANCE = 0.05


def quantity_of(slot: str) -> str:
    """Return our name for the table in a slot."""
    return QUANTITIES.exact[plain_name(slot)]


def unit_size(quant: RValue, our_unit: str) -> float | None:
    """Return how many of our unit an FLQuant's unit is, or None if that cannot be told."""
    # FLR's arithmetic leaves NA in a unit, as in "1000 * NA".
    words = re.sub(r"\bNA\b", " ", quant["units"].text).split()
    text = " ".join(words).strip("*/+- ")
    size = _size_of_product(text, our_unit) or size_in(our_unit, text)
    if size:
        return size
    sizes = {
        size_in(our_unit, reading.unit)
        for reading in heading_readings(text)
        if reading.unit and reading.words <= _HARMLESS_REMARKS
    }
    sizes.discard(None)
    return sizes.pop() if len(sizes) == 1 else None


def _size_of_product(text: str, our_unit: str) -> float | None:
    """Return how many of `our_unit` one of FLCore's units is, or None if it cannot be read.

    FLCore writes a product of powers of ten and, for a weight, the name of a unit. Examples are
    "10000", "10^4", "1e+05", "1000 t" and "100 * kg". Only numbers of fish may lack a name.
    """
    multiple = 1.0
    names = []
    for factor in text.replace("*", " ").split():
        power = re.fullmatch(r"1(0{0,12})|(?:10\^|1e\+?)(\d{1,2})", factor)
        if power:
            multiple *= 10.0 ** (int(power[2]) if power[2] else len(power[1]))
        elif factor == "thousands":
            multiple *= 1000
        else:
            names.append(factor)
    if not text or "**" in text or (our_unit != "thousands" and not names):
        return None
    size = size_in(our_unit, " ".join(names) or "1")
    return multiple * size if size else None


def unit_setting(
    stock: RValue, slot: str, choices: dict[str, float], *, notes: list[str], warnings: list[str]
) -> str:
    """Return the name under [units] for a slot's unit; our own unit if it is none of `choices`.

    A unit that is blank adds a note, and one that is unknown adds a warning.
    """
    our_unit = standard_unit(quantity_of(slot))
    size = unit_size(stock[slot], our_unit)
    if size is None:
        text = stock[slot]["units"].text
        assumption = f"and is taken to be in {our_unit}; if not, set it under [units]"
        is_blank = not re.sub(r"NA|\W", "", text)
        if is_blank:
            notes.append(f"{slot} has no unit {assumption}")
        else:
            warnings.append(f"{slot} is in {text[:40]!r}, which refpts does not know, {assumption}")
    for name, factor in choices.items():
        if size and math.isclose(factor, size):
            return name
    return our_unit


def _baranov_catch(slots: Slots) -> Array:
    z = slots["harvest"] + slots["m"]
    return slots["stock.n"] * caught_fraction(slots["harvest"], z, np.exp(-z))


def require_harvest_is_f(unit: str, slots: Slots) -> None:
    """Refuse a harvest slot that does not hold F.

    Without the unit "f" or "hr", it passes as F only if it gives the catch by Baranov's equation.
    """
    if unit.lower() == "f":
        return
    if unit.lower() == "hr":
        content = "harvest rates"
    else:
        ratios = _baranov_catch(slots) / slots["catch.n"]
        ratios = ratios[np.isfinite(ratios) & (ratios > 0)]
        if ratios.size and abs(np.median(ratios) - 1) < _BARANOV_TOLERANCE:
            return
        content = f"values in {unit[:40] or 'NA'!r}"
    raise RefptsError(
        f"its harvest holds {content}, not F; "
        'in R, convert it to F and set units(harvest(x)) <- "f"'
    )


def check_totals(
    stock: RValue, slots: Slots, product_in_tonnes: float, *, notes: list[str], warnings: list[str]
) -> None:
    """Compare numbers times weights with the slots of totals, and N and F with the catch.

    `product_in_tonnes` is the unit of numbers times that of weights. Only the first sign of a
    wrong unit adds a warning.
    """
    for kind in ("stock", "catch", "landings"):
        totals = stock[kind].numbers
        products = np.nansum(slots[f"{kind}.n"] * slots[f"{kind}.wt"], axis=(1, 2, 3, 4))
        if totals.shape != products.shape:
            continue
        total_in_tonnes = unit_size(stock[kind], "tonnes")
        if total_in_tonnes is None:
            # A total without a label is in the products' unit if that fits, and else in tonnes.
            total_in_tonnes = product_in_tonnes if thousands_apart(products, totals) == 0 else 1
        tonnes = totals * total_in_tonnes
        mismatch = unit_warnings(
            f"{kind}.n × {kind}.wt", products * product_in_tonnes, f"its {kind} slot", tonnes
        )
        if mismatch:
            warnings.extend(mismatch)
            return
        if kind == "stock":
            ratios = (tonnes / products / product_in_tonnes)[(totals > 0) & (products > 0)]
            if ratios.size and abs(np.median(ratios) - 1) > _STOCK_TOTAL_TOLERANCE:
                notes.append(
                    f"its stock slot is {np.median(ratios):.3g} times stock.n × stock.wt, "
                    "which is used; check both"
                )
    implied_name = "the catch that stock.n and F imply"
    warnings.extend(unit_warnings(implied_name, _baranov_catch(slots), "catch.n", slots["catch.n"]))
