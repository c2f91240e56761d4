"""Units as people write them, and their sizes in refpts's own units.

refpts works in tonnes, thousands of fish, and kilograms per fish.
"""

import re

from refpts_cli.settings.stock_keys import Units

# Factors from each unit that a stock file's [units] section may state.
TO_THOUSANDS = {"ones": 1e-3, "thousands": 1.0, "millions": 1e3, "billions": 1e6}
TO_KILOGRAMS = {"g": 1e-3, "kg": 1.0, "tonnes": 1e3}
TO_TONNES = {"kg": 1e-3, "tonnes": 1.0, "kilotonnes": 1e3, "relative": 1.0}

POUND = 0.45359237  # kg

_THOUSAND = r"(1000s?|000s?|thousands?|10\^3|10³|1e\+?0?3|e0?3)"
_MILLION = r"(1000000|millions?|10\^6|10⁶|mill?|1e\+?0?6|e0?6)"
_BILLION = r"(1000000000|billions?|10\^9|10⁹|1e\+?0?9|e0?9)"
_FISH = r"((of)?(fish|individuals))?"
_TONNES = r"(t|mt|(metric)?ton(ne)?s?)"
_KILOGRAMS = r"(kgs?|kilo(gram)?s?)"
_POUNDS = r"(lbs?|pounds?)"

# For each of refpts's units: a pattern for a written unit, and how many of refpts's unit that is.
_SIZES = {
    "thousands": {
        "1|ones?|individuals|fish|n|numbers?": 1e-3,
        _THOUSAND + _FISH: 1.0,
        _MILLION + _FISH: 1e3,
        _BILLION + _FISH: 1e6,
    },
    "kg": {"g|gr|gram(me)?s?": 1e-3, _POUNDS: POUND, _KILOGRAMS: 1.0, _TONNES: 1e3},
    "tonnes": {
        _KILOGRAMS: 1e-3,
        _TONNES: 1.0,
        _POUNDS: POUND / 1e3,
        f"klbs?|{_THOUSAND}(of)?{_POUNDS}": POUND,
        f"kt|kiloton(ne)?s?|{_THOUSAND}(of)?{_TONNES}": 1e3,
        f"megaton(ne)?s?|{_MILLION}(of)?{_TONNES}": 1e6,
    },
    "per year": {r"(per|1?/)(year|yr|y)|(year|yr|y)(\^?[-−]1|⁻¹)|f": 1.0},
    "years": {"years?|yrs?|y": 1.0},
    "percent": {"%|percent": 1.0},
    "": {"%|percent": 0.01, "1|-|ratio|fraction|proportion": 1.0},
}
# A leading "in" or multiplication sign, and spaces and thousands separators anywhere.
_DECORATION = r"^in\s|^[x×*]\s*(?=1)|[\s'’,_]"


def size_in(unit: str, written: str) -> float | None:
    """Return how many of refpts's `unit` a written unit is, or None if the two do not convert."""
    if written == unit:
        return 1.0
    if written.strip() == "Mt":  # a megatonne to some, and a metric ton to others
        return None
    compact = re.sub(_DECORATION, "", written.strip().lower())
    for pattern, size in _SIZES.get(unit, {}).items():
        if re.fullmatch(pattern, compact):
            return size
    return None


def is_unit(text: str) -> bool:
    """Return whether a text spells a known unit of any kind."""
    return any(size_in(unit, text) for unit in _SIZES)


def standard_unit(quantity: str) -> str:
    """Return refpts's unit for a column of data at age or of a series; "" for a pure number."""
    if quantity.endswith(("numbers", "recruits")):
        return "thousands"
    if quantity in ("f", "m", "fbar"):
        return "per year"
    if quantity in ("ssb", "catch", "landings", "discards"):
        return "tonnes"
    if quantity.endswith("weight"):
        return "kg"
    if quantity in ("age", "year"):
        return "years"
    return ""


def factor_to_stated_unit(quantity: str, written: str, units: Units) -> float | None:
    """Return the factor from a heading's unit to the one that the stock file's [units] states.

    The factor is 1 if no unit is written, and None if the quantity cannot be in the written unit.
    """
    if not written:
        return 1.0
    unit = standard_unit(quantity)
    written_size = size_in(unit, written)
    if written_size is None:
        return None
    stated_sizes = {
        "thousands": TO_THOUSANDS[units.numbers],
        "kg": TO_KILOGRAMS[units.weight],
        "tonnes": TO_TONNES[units.biomass],
    }
    return written_size / stated_sizes.get(unit, 1)
