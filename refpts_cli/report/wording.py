"""Numbers and names as people read them, and what each term means."""

import math

from refpts_cli.results.rounding import ices_rounded, rounded
from refpts_cli.results.rows import Row

TERMS = {
    "blim": "the SSB below which recruitment is likely to suffer",
    "bpa": "Blim, with a margin for the assessment's error",
    "bthresh": "the SSB below which the stock counts as depleted: 80% of Btrg",
    "btrigger": "the SSB below which the harvest rule lowers F",
    "btrg": "the target SSB, which fishing at Fbrp leaves",
    "bmsy": "the SSB that fishing at Fmsy leaves",
    "b0": "the SSB without fishing",
    "msy": "the maximum sustainable yield",
    "fmsy": "the F that gives the highest long-term yield",
    "fmsy_lower": "the lowest F that gives 95% of that yield",
    "fmsy_upper": "the highest such F",
    "fmmy": "the F with the highest median yield when recruitment varies",
    "flim": "the F that takes SSB down to Blim",
    "fpa": "the F with a 5% risk of SSB below Blim, under the advice rule",
    "fp05": "the F with a 5% risk of SSB below Blim, without a trigger",
    "fbrp": "the stand-in for Fmsy that suits the stock's productivity",
    "ftrg": "the F to advise",
    "f01": "the F at which yield per recruit rises a tenth as fast as at 0",
    "fmax": "the F that gives the highest yield per recruit",
    "model": "how recruits depend on SSB",
    "steepness": "the share of unfished recruitment that is left at a fifth of the unfished SSB",
    "productivity": "how fast the stock can grow: low, medium or high",
}
_TITLES = {"ssb": "SSB", "fbar": "F", "msy": "MSY", "f01": "F0.1", "model": "Curve"}
_UNROUNDED = ("tonnes", "thousands", "relative")


def title_of(quantity: str) -> str:
    return _TITLES.get(quantity, quantity.replace("_", " ").capitalize())


def figure(value: float | None, unit: str = "") -> str:
    """As ICES rounds: amounts in full, and all else to two significant figures, or three where the first is 1."""
    if value is None or not math.isfinite(value):
        return ""
    if unit in _UNROUNDED or value == 0 or not 1e-5 < abs(value) < 1e6:
        return f"{value:,.0f}" if unit in _UNROUNDED and 100 <= value < 1000 else rounded(value)
    short = ices_rounded(value)
    digits, power = f"{abs(short):e}".split("e")
    return f"{short:,.{max(1 + digits.startswith('1') - int(power), 0)}f}"


def percent(share: float | None) -> str:
    """A probability, which is never shown as certain unless it is."""
    if share is None or not math.isfinite(share):
        return ""
    return "<0.1%" if 0 < share < 1e-3 else ">99%" if 0.995 < share < 1 else f"{100 * share:.{int(0 < share < 0.1)}f}%"


def _of_row(row: Row, value: float | None) -> str:
    if row.quantity.startswith(("p_", "risk_", "assumed_")):
        return percent(value)
    if row.unit == "percent" and value is not None:
        return "0%" if abs(value) < 0.005 else f"{'+' * (value > 0)}{figure(value)}%"
    if row.quantity in ("nll", "aic", "aicc"):
        return f"{value:.2f}"
    is_as_advised = row.unit in ("per year", *_UNROUNDED) or row.quantity in ("steepness", "yield_ratio")
    return figure(value, row.unit) if is_as_advised else rounded(value)


def shown(row: Row | None) -> str:
    if row is None:
        return ""
    if row.value is None or row.quantity in ("boundary", "basis", "objectives_met"):
        return row.estimate.label or ("" if row.quantity == "equation" else "none")
    if row.value == 0 and row.upper and row.quantity.startswith(("p_", "risk_")):  # no simulated stock met it
        return f"<{percent(row.upper)}"
    return _of_row(row, row.value)


def amount(row: Row) -> str:
    """For a sentence."""
    return shown(row) + {"tonnes": " t", "thousands": " thousand"}.get(row.unit, "") * (row.value is not None)


def interval(row: Row | None) -> str:
    if row is None or row.lower is None or row.upper is None:
        return ""
    return f"{_of_row(row, row.lower)} to {_of_row(row, row.upper)}"


def with_error(row: Row | None) -> str:
    """± one standard error."""
    if not row or not row.se:
        return shown(row)
    return f"{shown(row)} ± {percent(row.se) if shown(row).endswith('%') else rounded(float(f'{row.se:.1g}'))}"
