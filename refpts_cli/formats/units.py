"""Units as people write them, and their sizes in ours: tonnes, thousands of fish, and kilograms a fish."""

import re

from refpts_cli.settings.stock_keys import Units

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


def size_in(own: str, text: str) -> float | None:
    """How many of our unit the written one is; None if it is no such unit."""
    if text == own:
        return 1.0
    if text.strip() == "Mt":  # a megatonne to some, and a metric ton to others
        return None
    compact = re.sub(r"^in\s|^[x×*]\s*(?=1)|[\s'’,_]", "", text.strip().lower())
    return next((size for pattern, size in _SIZES.get(own, {}).items() if re.fullmatch(pattern, compact)), None)


def is_unit(text: str) -> bool:
    return any(size_in(own, text) for own in _SIZES)


def own_unit(quantity: str) -> str:
    """Of a column at age or of a series."""
    if quantity.endswith(("numbers", "recruits")):
        return "thousands"
    if quantity in ("f", "m", "fbar"):
        return "per year"
    if quantity in ("ssb", "catch", "landings", "discards"):
        return "tonnes"
    return "kg" if quantity.endswith("weight") else "years" if quantity in ("age", "year") else ""


def in_stated_units(quantity: str, text: str, units: Units) -> float | None:
    """The factor from a heading's unit to that of [units]; None if the quantity cannot be in that unit."""
    stated = {
        "thousands": TO_THOUSANDS[units.numbers],
        "kg": TO_KILOGRAMS[units.weight],
        "tonnes": TO_TONNES[units.biomass],
    }
    size = size_in(own := own_unit(quantity), text) if text else None
    return size / stated.get(own, 1) if size else None if text else 1.0
