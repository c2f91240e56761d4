"""The checks that cast doubt on a stock-recruit curve, on Blim and on the targets."""

import numpy as np

from refpts_cli.analysis.reference_points.curve_analysis import CurveAnalysis
from refpts_cli.analysis.reference_points.stock_curves import StockCurves
from refpts_cli.analysis.reference_points.stock_limits import StockLimits
from refpts_cli.analysis.reference_points.stock_targets import StockTargets
from refpts_cli.analysis.stock_recruit.fit_results import CurveFit
from refpts_cli.data.stock import Series
from refpts_cli.equilibrium.points import Equilibrium, WantedPoints, equilibrium_points
from refpts_cli.recruitment.curves.base import BOUNDARIES
from refpts_cli.results.doubt_kinds import Doubt, as_estimates
from refpts_cli.results.estimates import Estimate, Estimates, Origin, Unavailable
from refpts_cli.results.labels import model_label
from refpts_cli.results.rounding import rounded
from refpts_cli.results.sentences import sentences

_DECIDING_PRIOR_SHARE = 0.8  # of the weight in the estimate of steepness
_CLEARLY_BETTER_AICC = 4
_FAR_ABOVE_HIGHEST_SSB = 3  # times
_METHODS_BY_AGREEMENT = ("advice", "from-bpa")  # These make no claim to be seen in the data.
_HARMLESS_BOUNDARIES = ("", "plateau")
_ROUNDING_ERROR = 1e-9


def doubts_about_curve(fit: CurveFit) -> Estimates:
    """Return the doubts about a fit: a boundary, a dominant prior, or a trend in the residuals."""
    doubts = {}
    if fit.boundary not in _HARMLESS_BOUNDARIES:
        doubts[Doubt.BOUNDARY] = sentences(
            "The stock-recruitment fit is on a boundary.", BOUNDARIES[fit.boundary]
        )

    prior_share = fit.value("prior_share")
    if prior_share > _DECIDING_PRIOR_SHARE:
        doubts[Doubt.PRIOR] = (
            f"The prior decides the steepness: the data carry only {1 - prior_share:.0%} of the "
            "weight."
        )

    trend = fit.estimates.get("trend", Estimate())
    if trend.lower > 0 or trend.upper < 0:
        direction = "an upward" if trend.value > 0 else "a downward"
        doubts[Doubt.DRIFT] = (
            f"The stock-recruitment residuals have {direction} trend ({abs(trend.value):.1%} per "
            "year)."
        )
    return as_estimates(doubts)


def doubts_about_curve_choice(chosen: CurveAnalysis) -> Estimates:
    """Return a doubt if a clearly better curve has an Fmsy outside the chosen one's interval.

    The rivals are Ricker's curve and the hockey stick, and "clearly" is by more than 4 AICc units.
    """
    try:
        own, *others = chosen.rivals
    except Unavailable:
        return {}
    better = [rival for rival in others if own.aicc - rival.aicc > _CLEARLY_BETTER_AICC]
    for rival in sorted(better, key=lambda rival: rival.aicc):
        fmsy = chosen.point("fmsy")
        system = Equilibrium(chosen.yield_schedule, rival.curve)
        rival_fmsy = equilibrium_points(system, WantedPoints(biomass_percents=()))["fmsy"].item()
        if rival_fmsy < fmsy.lower or rival_fmsy > fmsy.upper:  # false if any of them is missing
            text = (
                f"The {model_label(rival.model)} fits better than the {model_label(own.model)}, "
                f"by {own.aicc - rival.aicc:.0f} AICc units. Its FMSY of {rounded(rival_fmsy)} "
                f"lies outside the confidence interval of {rounded(fmsy.lower)} to "
                f"{rounded(fmsy.upper)}."
            )
            return as_estimates({Doubt.CURVE_CHOICE: text})
    return {}


def doubts_about_blim(limits: StockLimits, series: Series) -> Estimates:
    """Return the doubts about Blim: that it lies outside the SSB seen, or on a fit's boundary."""
    blim = limits.blim
    if not blim.exists or not np.isfinite(series.ssb).any():
        return {}
    lowest_ssb = np.nanmin(series.ssb)
    highest_ssb = np.nanmax(series.ssb)
    is_estimated = (
        blim.source.origin is not Origin.GIVEN and blim.label not in _METHODS_BY_AGREEMENT
    )

    doubts = {}
    if blim.value > highest_ssb * (1 + _ROUNDING_ERROR):
        doubts[Doubt.BLIM_BEYOND_DATA] = (
            f"Blim lies above the highest observed SSB ({rounded(highest_ssb)})."
        )
    elif is_estimated and blim.value < lowest_ssb * (1 - _ROUNDING_ERROR):
        doubts[Doubt.BLIM_BEYOND_DATA] = (
            f"Blim lies below the lowest observed SSB ({rounded(lowest_ssb)})."
        )
    if limits.given_blim is None:
        boundary = limits.candidate(blim.label).boundary
        if boundary not in _HARMLESS_BOUNDARIES:
            doubts[Doubt.BLIM_ON_BOUNDARY] = sentences(
                "The fit that gives Blim is on a boundary.", BOUNDARIES[boundary]
            )
    return as_estimates(doubts)


def doubts_about_targets(curves: StockCurves, targets: StockTargets, blim: Estimate) -> Estimates:
    """Return the doubts about the targets, such as a Btrg far above any SSB seen."""
    doubts = {}
    if curves.has_substitute:
        doubts[Doubt.RANDOM_WALK] = (
            f"The assessment's {model_label(curves.choice.label)} for recruitment has no "
            "equilibrium, so the reference points use a stock-recruitment model that was fitted "
            "afterwards."
        )

    bthresh = targets.bthresh.value
    if blim.value > bthresh:
        doubts[Doubt.BLIM_ABOVE_BTHRESH] = (
            f"Blim ({rounded(blim.value)}) lies above Bthreshold ({rounded(bthresh)}). Review "
            "blim.method and brp.percent."
        )

    history = curves.history
    times_highest_ssb = targets.btrg.value / history.highest_ssb
    if times_highest_ssb > _FAR_ABOVE_HIGHEST_SSB and history.series.years.size:
        doubts[Doubt.TARGET_BEYOND_DATA] = (
            f"Btarget is {rounded(times_highest_ssb)} times the highest observed SSB, so no data "
            "support it."
        )

    productivity = targets.productivity
    by_life_table = targets.life_table["productivity"].label
    classes_differ = productivity.label and by_life_table and by_life_table != productivity.label
    if classes_differ and not productivity.source.is_from_user:
        doubts[Doubt.LIFE_TABLE] = (
            f"The life table would class the productivity as {by_life_table}, not "
            f"{productivity.label}. Set brp.productivity to choose the class."
        )
    return as_estimates(doubts)
