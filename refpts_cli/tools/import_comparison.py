"""A comparison of an imported stock's reference points with those that its source reports."""

import math
from typing import NamedTuple

import numpy as np

from refpts_cli.analysis.catch_advice.catch_options import CatchOptions
from refpts_cli.analysis.management.points_in_force import points_in_force
from refpts_cli.analysis.reference_points.curve_analysis import CurveAnalysis
from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.data.stock import Stock
from refpts_cli.equilibrium.points import f_for_ssb
from refpts_cli.errors import RefptsError
from refpts_cli.formats.importers.base import Benchmarks
from refpts_cli.results.estimates import Estimates, Unavailable
from refpts_cli.results.rounding import rounded

_TITLES = {"b0": "B0", "bmsy": "Bmsy", "msy": "MSY", "spr0": "unfished SSB per recruit"}
_TOLERANCE = 0.01
_TOLERANCE_NEAR_THE_TOP = 5e-5
_FEW_ITERATIONS = 20  # Only the point estimates are compared.


class Comparison(NamedTuple):
    """The outcome of a comparison with the source."""

    text: str  # one line for people
    is_far: bool  # whether any reference point is missing or over 1% from the source's


def _title(name: str, benchmarks: Benchmarks) -> str:
    if name == "msy":
        return f"MSY (as {benchmarks.yield_})"
    if name in _TITLES:
        return _TITLES[name]
    measure, _, point = name.rpartition("_")
    f_title = f"F{benchmarks.percent:g}%{'SPR' if point.startswith('fspr') else 'B0'}"
    if not measure:
        return f_title
    return f"{'SSB' if measure == 'ssb' else benchmarks.yield_} at {f_title}"


def _our_value(curve: CurveAnalysis, name: str) -> float:
    if not name.startswith("yield_"):
        return curve.point(name).value
    f = curve.point(name.removeprefix("yield_")).value
    return math.nan if math.isnan(f) else curve.equilibrium.yield_(np.full((1, 1), f)).item()


def _is_near(ours: float, theirs: float) -> bool:
    return abs(ours / theirs - 1) <= _TOLERANCE  # false for NaN


def _stops_short_of_the_top(curve: CurveAnalysis, msy: float, values: dict[str, float]) -> bool:
    """Return whether the source's Bmsy and MSY lie on refpts's yield curve, but below its top."""
    f = f_for_ssb(curve.equilibrium, np.full((1, 1), values["bmsy"]))
    if np.isnan(f).any() or not _is_near(curve.point("b0").value, values["b0"]):
        return False
    yield_there = curve.equilibrium.yield_(f).item()
    # Near the top of a flat curve, every SSB gives about the same yield, which proves little.
    tolerance = _TOLERANCE_NEAR_THE_TOP if _is_near(msy, values["msy"]) else _TOLERANCE
    return abs(yield_there / values["msy"] - 1) <= tolerance


def _cause(curve: CurveAnalysis, ours: dict[str, float], benchmarks: Benchmarks) -> str:
    """Return a sentence on why the reference points differ."""
    has_msy = {"b0", "bmsy", "msy"} <= ours.keys()
    if has_msy and _stops_short_of_the_top(curve, ours["msy"], benchmarks.values):
        basis = f" (its MSY_basis is {benchmarks.msy_basis})" if benchmarks.msy_basis else ""
        return (
            "At the source's Bmsy refpts has the same yield, so the models agree, but the "
            f"source's MSY is not the top of that yield curve{basis}. Its Fmsy was set in another "
            "way, or its search stopped short, as it may on a flat curve or at a steepness near 1"
        )
    if benchmarks.differences:
        return f"The stock differs from the source's model: {'; '.join(benchmarks.differences)}"
    return (
        "Unless a setting from --set explains it, the source calculated them with values or a "
        "feature that was not "
        "imported; check this before you use these reference points"
    )


def compare_with_source(stock: Stock, benchmarks: Benchmarks) -> Comparison:
    """Work out the reference points that the source gives as `benchmarks`, and compare them."""
    keys: dict[str, object] = {"brp.yield": benchmarks.yield_, "recruitment.interval": "none"}
    if benchmarks.percent:
        keys["brp.also"] = [benchmarks.percent]
    try:
        with np.errstate(all="ignore"):
            curve = StockAnalysis(stock).variant(keys).curves.chosen
            ours = {name: _our_value(curve, name) for name in benchmarks.values}
            is_far = not all(_is_near(ours[name], benchmarks.values[name]) for name in ours)
            cause = f". {_cause(curve, ours, benchmarks)}" if is_far else ""
    except RefptsError as error:
        text = f"{stock.name}: its reference points cannot be compared with the source's: {error}"
        return Comparison(text, is_far=True)

    parts = []
    for name, theirs in benchmarks.values.items():
        part = (
            f"{_title(name, benchmarks)} {rounded(ours[name]) or 'none'} against {rounded(theirs)}"
        )
        if np.isfinite(ours[name]):
            part += f" ({ours[name] / theirs - 1:+.1%})"
        parts.append(part)
    text = (
        f"{stock.name}: with the stock-recruitment model {curve.model}, refpts's reference points "
        f"against the source's are: {'; '.join(parts)}"
    )
    return Comparison(text + cause, is_far)


def _forecast_cause(ours: Estimates, year: int, benchmarks: Benchmarks) -> str:
    """Return a sentence on why the catch limits differ, from the results of their first year."""
    recruits = ours.get("recruits")
    if recruits and not _is_near(benchmarks.forecast_recruits[year], recruits.value):
        cause = (
            "The recruits of the source's forecast are not the mean of the stock-recruitment model"
        )
    elif abs(ours["ofl"].value / benchmarks.ofl[year] - 1) > _TOLERANCE / 2:
        cause = (
            "The first OFL differs already, so the source's F is not the one that refpts finds for "
            "the SPR target. It aimed at another target, or its forecast's selectivity or fleet "
            "shares are not those of its benchmarks, and it keeps the fleets' apical F where "
            "refpts keeps Fbar"
        )
    else:
        cause = (
            "The first OFL agrees, so the source's later recruitment departs from the "
            "stock-recruitment model, or its catch and its OFL are shared differently among the "
            "fleets"
        )
    if benchmarks.differences:
        cause += f". The stock differs from the source's model: {'; '.join(benchmarks.differences)}"
    return cause


def compare_forecast(stock: Stock, benchmarks: Benchmarks) -> Comparison:
    """Project the stock under the system pfmc, and compare its OFLs and ACLs with the source's."""
    keys: dict[str, object] = {
        "system": "pfmc",
        "forecast.scenario": "pfmc",
        "forecast.iterations": _FEW_ITERATIONS,
        "recruitment.interval": "none",
    }
    try:
        with np.errstate(all="ignore"):
            analysis = StockAnalysis(stock).variant(keys)
            options = CatchOptions(analysis.inputs, analysis.curves, points_in_force(analysis))
            ours = options.scenarios["pfmc"].estimates
    except (RefptsError, Unavailable) as error:
        text = f"{stock.name}: its forecast cannot be compared with the source's: {error}"
        return Comparison(text, is_far=True)
    years = [year for year in benchmarks.ofl if "ofl" in ours.get(year, {})]
    if not years:
        return Comparison(f"{stock.name}: its forecast has no OFL for the source's years", True)

    ofl_errors, acl_errors = (
        np.array([ours[year][name].value / theirs[year] - 1 for year in years])
        for name, theirs in (("ofl", benchmarks.ofl), ("acl", benchmarks.acl))
    )
    ofl_error, acl_error = np.abs(ofl_errors).max(), np.abs(acl_errors).max()
    text = (
        f"{stock.name}: under pfmc, from {years[0]} to {years[-1]}, refpts is within "
        f"{ofl_error:.2%} of the source's OFL and {acl_error:.2%} of its ACL"
    )
    if ofl_error <= _TOLERANCE and acl_error <= _TOLERANCE:
        return Comparison(text, is_far=False)
    cause = _forecast_cause(ours[years[0]], years[0], benchmarks)
    return Comparison(f"{text}. {cause}", is_far=True)
