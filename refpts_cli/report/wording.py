"""Write numbers and names as people read them, and say what each term means."""

import math
import re

from refpts_cli.report.names import capitalised, zone_name
from refpts_cli.results.labels import quantity_label
from refpts_cli.results.rounding import ices_rounded, rounded
from refpts_cli.results.rows import Row
from refpts_cli.results.sentences import sentence

_TERMS = {
    "blim": "the SSB below which recruitment is likely to be impaired",
    "bpa": "Blim, with a margin for assessment uncertainty",
    "bthresh": "the SSB below which the stock counts as overfished, which is 80% of Btarget",
    "ramp_top": "the SSB below which the harvest control rule reduces F",
    "btrigger": "the SSB below which the harvest control rule reduces F",
    "wkref_btrigger": "the SSB below which the WKREF rule reduces F",
    "btrg": "the equilibrium SSB at the FMSY proxy",
    "bmsy": "the equilibrium SSB at FMSY",
    "b0": "the equilibrium SSB without fishing",
    "msy": "the maximum sustainable yield",
    "fmsy": "the F that gives the maximum sustainable yield",
    "fmsy_lower": "the lower end of the FMSY range",
    "fmsy_upper": "the upper end of the FMSY range",
    "fmmy": "the F that maximises median long-term yield, before the precautionary cap",
    "flim": "the F that brings SSB down to Blim in the long term",
    "fpa": "the precautionary limit on F, which keeps the probability of SSB below Blim low",
    "fp05": "the F with a 5% probability of SSB below Blim, without the advice rule",
    "fbrp": "the proxy for FMSY that suits the stock's productivity",
    "ftrg": "the target F of the harvest control rule",
    "f01": "the F at which the slope of yield per recruit is a tenth of its slope at F = 0",
    "fmax": "the F that gives the highest yield per recruit",
    "steepness": "the share of unfished recruitment that is left at a fifth of the unfished SSB",
    "species_group": "the group of species whose proxies are used",
    "productivity": "how fast the stock can grow, classed as low, medium or high",
}
# What the terms mean under a US council's system, where that differs.
_COUNCIL_MEANINGS = {
    "fbrp": "the F above which there is overfishing",
    "ftrg": "the F that the acceptable biological catch is based on",
    "btrg": "the target SSB, which is the BMSY proxy",
    "bthresh": "the SSB below which the stock is overfished",
    "msy": "the long-term catch at the F of the overfishing limit",
    "msy_forecast": "the long-term catch at the F of the overfishing limit",
}
_TITLES = {
    "model": "Stock-recruitment model",
    "msy_forecast": "MSY",
    "zone": "Status",
}
_OBJECTIVES = {
    "misses-risk": "misses risk",
    "misses-yield": "misses yield",
    "misses-threshold": "misses SSB",
}
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_AMOUNT_UNITS = ("tonnes", "thousands", "relative")  # ICES gives amounts in full
_UNITS_IN_SENTENCES = {"tonnes": " t", "thousands": " thousand"}


def meaning_of(quantity: str, is_council: bool = False) -> str:
    """Return a reference point's definition as a sentence, or "" if there is none here."""
    proxy = re.fullmatch(r"f(spr|b)([\d.]+)", quantity)
    if proxy:
        unfished = "SSB per recruit" if proxy[1] == "spr" else "SSB"
        return f"The F that leaves {proxy[2]}% of the unfished {unfished}."
    meanings = _TERMS | _COUNCIL_MEANINGS if is_council else _TERMS
    return sentence(meanings.get(quantity, ""))


def without_control_characters(text: str) -> str:
    """Put a space for each character that XML cannot hold, and so neither SVG nor Word."""
    return _NOT_IN_XML.sub(" ", text)


def title_of(quantity: str) -> str:
    """Return a quantity's name as a heading has it, such as "FMSY lower"."""
    return _TITLES.get(quantity) or capitalised(quantity_label(quantity).replace("_", " "))


def figure(value: float | None, unit: str = "") -> str:
    """Write a number as ICES rounds it, or "" if there is none.

    Amounts are given in full. All else has two significant figures, or three if the first is 1.
    """
    if value is None or not math.isfinite(value):
        return ""
    if unit in _AMOUNT_UNITS:
        return f"{value:,.0f}" if 100 <= value < 1000 else rounded(value)
    if abs(value) <= 1e-5 or abs(value) >= 1e6:
        return rounded(value)
    value = ices_rounded(value)
    mantissa, exponent = f"{abs(value):e}".split("e")
    significant_figures = 3 if mantissa.startswith("1") else 2
    decimals = max(significant_figures - 1 - int(exponent), 0)
    return f"{value:,.{decimals}f}"


def percent(probability: float | None) -> str:
    """Write a probability as a percentage, which is never 0% or 100% unless it is certain."""
    if probability is None or not math.isfinite(probability):
        return ""
    if 0 < probability < 0.001:
        return "<0.1%"
    if 0.995 < probability < 1:
        return ">99%"
    decimals = 1 if 0 < probability < 0.1 else 0
    return f"{100 * probability:.{decimals}f}%"


def _percent_change(change: float) -> str:
    if abs(change) < 0.005:
        return "0%"
    sign = "+" if change > 0 else ""
    return f"{sign}{figure(change)}%"


def _number_in_style_of(row: Row, value: float) -> str:
    """Write a row's value, or an end of its interval, in the way that suits its quantity."""
    if row.quantity.startswith(("p_", "risk_", "assumed_")):
        return percent(value)
    if row.unit == "year":
        return f"{value:.0f}"
    if row.quantity in ("depletion", "spr"):
        return f"{100 * value:.1f}%"
    if row.quantity == "buffer":
        return f"{value:.3f}"
    if row.unit == "percent":
        return _percent_change(value)
    if row.quantity in ("nll", "aic", "aicc"):
        return f"{value:.2f}"
    if row.unit in ("per year", *_AMOUNT_UNITS) or row.quantity in ("steepness", "yield_ratio"):
        return figure(value, row.unit)
    return rounded(value)


def shown(row: Row | None) -> str:
    """Write a row's answer for a table: its rounded value, its label, or "none"."""
    if row is None:
        return ""
    if row.value is None or row.quantity in ("boundary", "basis", "objectives_met"):
        if row.quantity == "zone" and row.estimate.label:
            return zone_name(row.label)
        if row.estimate.label:
            return _OBJECTIVES.get(row.label, row.label)
        return "" if row.quantity == "equation" else "none"  # an equation is in the note
    is_probability = row.quantity.startswith(("p_", "risk_"))
    if is_probability and row.value == 0 and row.upper:  # it happened in no iteration
        return f"<{percent(row.upper)}"
    return _number_in_style_of(row, row.value)


def amount(row: Row) -> str:
    """Write a row's answer for a sentence, with its unit if it is an amount."""
    if row.value is None:
        return shown(row)
    return shown(row) + _UNITS_IN_SENTENCES.get(row.unit, "")


def probability_in_words(row: Row) -> str:
    """Write a probability for a sentence, with words in place of < and >."""
    return shown(row).replace("<", "less than ").replace(">", "more than ")


def interval(row: Row | None) -> str:
    """Write a row's 95% interval, or "" if it has none."""
    if row is None or row.lower is None or row.upper is None:
        return ""
    return f"{_number_in_style_of(row, row.lower)} to {_number_in_style_of(row, row.upper)}"


def with_error(row: Row | None) -> str:
    """Write a row's answer, with ± one standard error if it has one."""
    text = shown(row)
    if row is None or not row.se:
        return text
    if text.endswith("%"):
        return f"{text} ± {percent(row.se)}"
    to_one_figure = float(f"{row.se:.1g}")
    return f"{text} ± {rounded(to_one_figure)}"
