"""The comparison of six stock-recruit curves over real stocks: their ranks and interval widths.

Source: Cadigan (2013), Figures 5, 7 and 8 and their text, doi:10.1093/icesjms/fss183.
"""

import math
from functools import partial

import numpy as np

from refpts_cli.analysis.reference_points.curve_analysis import CurveAnalysis
from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.data.stock import Stock
from refpts_cli.errors import RefptsError, UsageError
from refpts_cli.numerics.arrays import Array
from refpts_cli.results.estimates import Estimate, undefined
from refpts_cli.results.intervals import lognormal
from refpts_cli.studies.design import Design, Finding
from refpts_cli.studies.summaries import median_of, summarised

# The settings of each curve. As in the paper, Ricker's and Beverton and Holt's are capped inside
# the fit, and the splines after it.
_SPLINE: dict[str, object] = {"recruitment.model": "cmp-spline", "recruitment.cap": True}
_CURVES: dict[str, dict[str, object]] = {
    "hockey-stick": {"recruitment.model": "hockey-stick"},
    "beverton-holt": {"recruitment.model": "beverton-holt", "recruitment.cap_in_fit": True},
    "ricker": {"recruitment.model": "ricker", "recruitment.cap_in_fit": True},
    "spline-gcv": _SPLINE,
    "spline-df3": _SPLINE | {"recruitment.edf": 3},
    "spline-df4": _SPLINE | {"recruitment.edf": 4},
}
_POINTS = ("fmsy", "bmsy")
_RESAMPLES = 2000
_FEWEST_RESAMPLES = 20
_LOESS_SPAN = 0.5
_LOESS_POINTS = 1000
_TIE = 1e-3  # values that differ by a smaller share than this have the same rank

_StockResult = dict[tuple[str, str], Estimate]  # by curve and quantity


def run(design: Design) -> list[Finding]:
    """Report each stock's Fmsy and Bmsy under each curve, and the summaries over the stocks."""
    if not design.stocks or design.only:
        raise UsageError(
            "this study takes stocks with data at age, and no --only; name the stocks after it"
        )
    design.require_distinct_names()
    resamples = max(design.replicates or _RESAMPLES, _FEWEST_RESAMPLES)
    outcomes = design.workers.map(partial(_measure_stock, resamples), design.stocks)
    findings = []
    measured = []
    for stock, outcome in zip(design.stocks, outcomes, strict=True):
        if isinstance(outcome, str):
            design.errors.append(outcome)
            continue
        measured.append(outcome)
        findings += [Finding({"stock": stock.name}, *key, value) for key, value in outcome.items()]

    over_stocks = _summaries_over_stocks(measured) if measured else {}
    over_stocks["all", "failed"] = Estimate(len(outcomes) - len(measured))
    findings += [Finding({"stock": "all"}, *key, value) for key, value in over_stocks.items()]
    return findings


def _measure_stock(resamples: int, stock: Stock) -> _StockResult | str:
    """Fit every curve to one stock, or return the message of the error that prevents it."""
    if stock.at_age is None:
        return f"{stock.path}: this study needs a stock with [data] at age; leave this one out"
    shared_keys = {
        "recruitment.interval": "bootstrap",
        "recruitment.resamples": resamples,
        "brp.yield": "catch",
    }
    result = {}
    try:
        with np.errstate(all="ignore"):
            for name, keys in _CURVES.items():
                curve = StockAnalysis(stock).variant(shared_keys | keys).curves.chosen
                for point in _POINTS:
                    result[name, point] = curve.point(point)
                result[name, "smoothed_residual"] = Estimate(_smoothed_residual(curve))
    except RefptsError as error:
        return f"{stock.path}: {error}"
    return result


def _smoothed_residual(curve: CurveAnalysis) -> float:
    """Return the mean absolute value, over the range of SSB, of a loess through the residuals."""
    fit = curve.fitted_to_pairs(curve.model)
    return float(np.abs(loess(fit.pairs.ssb, fit.residuals)).mean())


def loess(x: Array, y: Array) -> Array:
    """Smooth y at evenly spaced x, by a local quadratic with tricube weights (Cleveland, 1979)."""
    distances = x - np.linspace(x.min(), x.max(), _LOESS_POINTS)[:, None]  # [point, datum]
    neighbours = max(int(_LOESS_SPAN * len(x)), 4)  # the farthest of them gets no weight
    radius = np.sort(np.abs(distances), axis=1)[:, neighbours - 1, None]
    scaled = distances / np.maximum(radius, 1e-12 * np.ptp(x))
    root_weights = np.maximum(1 - np.abs(scaled) ** 3, 0) ** 1.5
    design = root_weights[..., None] * scaled[..., None] ** np.arange(3)
    return (np.linalg.pinv(design)[:, 0] * root_weights * y).sum(axis=1)


def ranks(values: Array) -> Array:
    """Rank values[stock, curve] within each stock from 1, with ties sharing their mean rank.

    A stock that lacks a value under any curve gets NaN for all.
    """
    own = values[:, :, None]
    others = values[:, None, :]
    is_tied = np.isclose(own, others, rtol=_TIE, atol=0)
    is_tied |= is_tied.transpose(0, 2, 1)
    rank = ((others < own) & ~is_tied).sum(axis=2) + (is_tied.sum(axis=2) + 1) / 2
    return np.where(np.isfinite(values).all(axis=1, keepdims=True), rank, np.nan)


def _summaries_over_stocks(measured: list[_StockResult]) -> _StockResult:
    """Return each curve's mean ranks and widths, over the stocks where every curve has a value."""

    def table(quantity: str, column: str = "value") -> Array:
        return np.array(
            [[getattr(result[name, quantity], column) for name in _CURVES] for result in measured]
        )

    summaries = {}
    for quantity in (*_POINTS, "smoothed_residual"):
        for name, rank in zip(_CURVES, ranks(table(quantity)).T, strict=True):
            summaries[name, f"{quantity}_mean_rank"] = summarised(rank, np.mean, of="stocks")
    for point in _POINTS:
        values = table(point)
        widths = table(point, "upper") - table(point, "lower")
        widths[~np.isfinite(widths).all(axis=1)] = math.nan
        for name, width, relative in zip(_CURVES, widths.T, (widths / values).T, strict=True):
            summaries[name, f"{point}_mean_width"] = _on_log_scale(
                summarised(width, np.mean, of="stocks")
            )
            summaries[name, f"{point}_median_relative_width"] = _on_log_scale(
                median_of(relative, of="stocks")
            )
        summaries["all", f"{point}_highest_over_lowest"] = _median_and_range(
            values.max(axis=1) / values.min(axis=1)
        )
    return summaries


def _on_log_scale(width: Estimate) -> Estimate:
    """Give a mean or median width an interval that stays above zero."""
    if width.value > 0:
        return lognormal(width.value, width.se / width.value).with_note(width.note)
    return width


def _median_and_range(values: Array) -> Estimate:
    known = values[np.isfinite(values)]
    if len(known) == 0:
        return undefined("No stock has a value under every stock-recruitment model.")
    note = (
        f"This is the median over {len(known)} of {len(values)} stocks, and the interval is their "
        "range."
    )
    return Estimate(float(np.median(known)), lower=known.min(), upper=known.max(), note=note)
