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

_SCALE_WORDS = {
    "hundreds?|100s": 1e2,
    r"thousands?|thous?\.?|tsd\.?|tusen|tusind|milliers|milhares|migliaia|tausend|duizend": 1e3,
    r"million(s|er|en)?|millones|(mill?|mio|mln|mn)\.?": 1e6,
    "miljoner|miljoen|miljoonaa|milh[õo]es|milioni": 1e6,
    "billions?|bn": 1e9,
    "trillions?": 1e12,
}
_MULTIPLES = {
    "": 1,
    "(tensof|ten|10)": 10,
    "(hundredsof|hundred|100)": 100,
    "(thousand|1000)": 1000,
}
_RAISED_DIGITS = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹−", "-0123456789-")
_LARGEST_POWER = 12
_FISH = r"(of)?(fish|individuals)"
_TONNES = r"(t|mt|(metric)?ton(ne)?s?)"
_KILOGRAMS = r"(kgs?|kilo(gram)?s?)"
_POUNDS = r"(lbs?|pounds?)"

# For each of refpts's units: a pattern for a written unit, and how many of refpts's unit that is.
_SIZES = {
    "thousands": {r"1|ones?|individuals|ind\.?|(single|numbers?of)?fish|n|numbers?": 1e-3},
    "kg": {"g|gr|gram(me)?s?": 1e-3, _POUNDS: POUND, _KILOGRAMS: 1.0, _TONNES: 1e3},
    "tonnes": {
        _KILOGRAMS: 1e-3,
        _TONNES: 1.0,
        _POUNDS: POUND / 1e3,
        "klbs?": POUND,
        "kt|kmt|k(ilo)?ton(ne)?s?": 1e3,
        "megaton(ne)?s?": 1e6,
    },
    "per year": {r"(per|1?/)(year|yr|y)|(year|yr|y)(\^?[-−]1|⁻¹)|f": 1.0},
    "years": {"years?|yrs?|y": 1.0},
    "percent": {"%|percent(ages?)?": 1.0},
    "": {"%|percent(ages?)?": 0.01, "1|-|ratio|fraction|proportion": 1.0},
}
# A leading "in" or multiplication sign, and spaces and thousands separators anywhere.
_DECORATION = r"^in\s|^[x×*]\s*(?=1)|[\s'’‘`,_]"
# For each unit that may have a scale before it: the patterns of what is scaled, with their sizes.
_SCALED_SIZES = {
    "thousands": {f"({_FISH})?": 1e-3},
    "tonnes": {f"(of)?{_TONNES}": 1.0, f"(of)?{_KILOGRAMS}": 1e-3, f"(of)?{_POUNDS}": POUND / 1e3},
}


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
    for pattern, size in _SCALED_SIZES.get(unit, {}).items():
        if match := re.fullmatch(f"(.+?){pattern}", compact):
            scale = _scale(match[1], is_of_fish=unit == "thousands")
            if scale:
                return float(f"{scale * size:.12g}")
    return None


def _scale(text: str, *, is_of_fish: bool) -> float | None:
    """Return the value of a scale without spaces, such as "millions", "000s" or "10^4".

    XSA's "Numbers*10**-4" says what was done to the numbers, so its unit is 10,000 fish. For a
    weight, a negative power could be meant either way, and is not understood.
    """
    for pattern, value in _SCALE_WORDS.items():
        for prefix, multiple in _MULTIPLES.items():
            if re.fullmatch(f"{prefix}({pattern})", text):
                return multiple * value
    if zeros := re.fullmatch(r"1(0{3,12})s?|((?:000){1,4})s?", text.replace(".000", "000")):
        return 10.0 ** len(zeros[1] or zeros[2])
    text = re.sub("^10(?=[⁻¹²³⁴-⁹])", "10^", text).translate(_RAISED_DIGITS)
    power = re.fullmatch(r"(?:10\^|10\*\*|10(?=-)|(?:1|1\.0)?e)\(?([+-]?)(\d{1,2})\)?", text)
    if not power or int(power[2]) > _LARGEST_POWER or (power[1] == "-" and not is_of_fish):
        return None
    return 10.0 ** int(power[2])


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
    return written_size / stated_size(unit, units)


def stated_size(unit: str, units: Units) -> float:
    """Return how many of refpts's `unit` the corresponding unit of a stock file's [units] is."""
    stated_sizes = {
        "thousands": TO_THOUSANDS[units.numbers],
        "kg": TO_KILOGRAMS[units.weight],
        "tonnes": TO_TONNES[units.biomass],
    }
    return stated_sizes.get(unit, 1.0)
