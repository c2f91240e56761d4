"""What casts doubt on a curve, on Blim and on the targets."""

import numpy as np

from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.analysis.stock_recruit.fit_results import CurveFit
from refpts_cli.recruitment.curves.base import BOUNDARIES
from refpts_cli.results.doubt_kinds import Doubt, as_estimates
from refpts_cli.results.estimates import Estimate, Estimates, Origin
from refpts_cli.results.rounding import rounded

_DECIDING_SHARE = 0.8
_FAR_ABOVE = 3  # times
_AGREED = ("advice", "from-bpa")  # methods that make no claim to be seen in the data


def of_curve(fit: CurveFit) -> Estimates:
    share, trend, doubts = fit.value("prior_share"), fit.estimates.get("trend", Estimate()), {}
    if fit.boundary not in ("", "plateau"):
        doubts[Doubt.BOUNDARY] = f"the fit is {BOUNDARIES[fit.boundary]}"
    if share > _DECIDING_SHARE:
        doubts[Doubt.PRIOR] = f"the prior decides the steepness: the data carry only {1 - share:.0%} of the weight"
    if trend.lower > 0 or trend.upper < 0:
        way = "rises" if trend.value > 0 else "falls"
        doubts[Doubt.DRIFT] = f"recruitment {way} against the curve by {abs(trend.value):.1%} a year"
    return as_estimates(doubts)


def of_blim(analysis: StockAnalysis) -> Estimates:
    blim, ssb, doubts = analysis.blim, analysis.history.series.ssb, {}
    if not blim.exists or not np.isfinite(ssb).any():
        return {}
    is_estimated = blim.source.origin is not Origin.GIVEN and blim.label not in _AGREED
    if blim.value > np.nanmax(ssb) * (1 + 1e-9):
        doubts[Doubt.BLIM_BEYOND_DATA] = f"Blim lies above the highest SSB seen, {rounded(np.nanmax(ssb))}"
    elif is_estimated and blim.value < np.nanmin(ssb) * (1 - 1e-9):
        doubts[Doubt.BLIM_BEYOND_DATA] = f"Blim lies below the lowest SSB seen, {rounded(np.nanmin(ssb))}"
    if analysis.given_blim is None and (boundary := analysis.candidate(blim.label).boundary) not in ("", "plateau"):
        doubts[Doubt.BLIM_ON_BOUNDARY] = f"the fit behind Blim is {BOUNDARIES[boundary]}"
    return as_estimates(doubts)


def of_targets(analysis: StockAnalysis) -> Estimates:
    blim, bthresh, doubts = analysis.blim.value, analysis.bthresh.value, {}
    if analysis.chosen.model != (analysis.choice.label or analysis.chosen.model):
        doubts[Doubt.RANDOM_WALK] = (
            f"the assessment's {analysis.choice.label} has no equilibrium, so the points rest on a curve fitted after it"
        )
    if blim > bthresh:
        doubts[Doubt.BLIM_ABOVE_BTHRESH] = (
            f"Blim ({blim:.0f}) lies above Bthresh ({bthresh:.0f}); review blim.method and brp.percent"
        )
    if (
        times := analysis.btrg.value / analysis.history.highest_ssb
    ) > _FAR_ABOVE and analysis.history.series.years.size:
        doubts[Doubt.TARGET_BEYOND_DATA] = f"Btrg is {rounded(times)} times the highest SSB seen, so no data support it"
    own, other = analysis.productivity, analysis.life_table["productivity"].label
    if own.label and other not in ("", own.label) and not own.source.is_users:
        doubts[Doubt.LIFE_TABLE] = (
            f"the life table would make the productivity {other}, not {own.label}; brp.productivity sets it"
        )
    return as_estimates(doubts)
