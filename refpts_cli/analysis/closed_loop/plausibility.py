"""Warnings for a true stock that is unlike anything in the stock's history."""

import numpy as np

from refpts_cli.analysis.closed_loop.true_future import TrueFuture
from refpts_cli.analysis.closed_loop.uncertain_stock import (
    sampled_curves,
    start_covariance,
    survival_sd,
)
from refpts_cli.analysis.history import History
from refpts_cli.analysis.reference_points.curve_analysis import CurveAnalysis
from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.results.labels import model_label
from refpts_cli.results.rounding import rounded
from refpts_cli.results.stock_warnings import WarningCode

# Lognormal noise with this sd raises the mean of the survivors by 13% a year, which cancels most of
# a usual natural mortality.
_HIGHEST_SURVIVAL_SD = 0.5
# The most recruitment, as a multiple of the model's at the highest observed SSB, that is taken as
# supported by the data.
_MOST_EXTRAPOLATION = 1.5
_TAILS = (5, 95)  # percent
_HARMLESS_SPREAD = 2  # the factor between those tails of the sampled curves' recruitment


def warn_of_implausible_errors(analysis: StockAnalysis, truth: TrueFuture) -> None:
    """Warn if the survival noise, or the spread of the sampled curves, is too large to believe."""
    history = truth.assumed_curve.history
    if start_covariance(history) is not None:
        _warn_of_survival_noise(analysis, history)
        _warn_of_spread_of_curves(analysis, truth.curve)


def _warn_of_survival_noise(analysis: StockAnalysis, history: History) -> None:
    sd_by_age = survival_sd(history)
    largest_sd = 0 if sd_by_age is None else sd_by_age[1:].max(initial=0)  # without the recruits
    if largest_sd > _HIGHEST_SURVIVAL_SD:
        analysis.warn(
            WarningCode.DOUBTFUL_RESULT,
            f"The assessment's process noise in survival has a standard deviation of "
            f"{rounded(largest_sd)}, which multiplies the true stock's survivors by "
            f"{rounded(np.exp(largest_sd**2 / 2))} a year on average. The simulated SSB and catch "
            "are probably too high. Check that the assessment has converged.",
            "survival_noise",
        )


def _warn_of_spread_of_curves(analysis: StockAnalysis, curve: CurveAnalysis) -> None:
    sampled = sampled_curves(curve)
    if sampled is curve.median_curve:
        return
    pairs = curve.pairs
    recruits = sampled.recruits(np.full((1, 1), np.median(pairs.ssb)))
    lowest, highest = np.percentile(recruits, _TAILS)
    observed_range = pairs.recruits.max() / pairs.recruits.min()
    if highest > lowest * max(observed_range, _HARMLESS_SPREAD):
        analysis.warn(
            WarningCode.DOUBTFUL_RESULT,
            "The stock-recruitment relationship is very uncertain, which may dominate the risk. "
            "At the "
            "median observed SSB, the central 90% of the sampled relationships span a factor of "
            f"{rounded(highest / lowest)} in recruitment, and all the observed recruitments only "
            f"{rounded(observed_range)}. To take it as known, set recruitment.interval=none.",
            "recruitment.interval",
        )


def warn_of_extrapolation(
    analysis: StockAnalysis, truth: TrueFuture, median_ssb: dict[str, float]
) -> None:
    """Warn if a rule's long-term median SSB rests on recruitment far beyond the data.

    A high SSB alone is no fault, since it follows from a low F even at constant recruitment.
    """
    rule = max(median_ssb, key=median_ssb.__getitem__)
    highest_observed = truth.curve.history.highest_ssb
    if median_ssb[rule] <= highest_observed:
        return
    curve = truth.curve.median_curve
    simulated, supported = curve.recruits(np.array([median_ssb[rule], highest_observed])).ravel()
    if simulated > _MOST_EXTRAPOLATION * supported:
        key = "recruitment.model" if truth.curve is truth.assumed_curve else "simulate.true_model"
        analysis.warn(
            WarningCode.DOUBTFUL_RESULT,
            f"Under the rule {rule}, the long-term median SSB is "
            f"{rounded(median_ssb[rule] / highest_observed)} times the highest observed SSB. It "
            f"rests on extrapolating the {model_label(truth.curve.model)} to "
            f"{rounded(simulated / supported)} times its recruitment at that SSB, so no data "
            "support the long-term results. Choose a model that levels off, such as "
            f"{key}=hockey-stick.",
            "median_ssb",
        )
