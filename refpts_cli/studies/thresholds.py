"""The study of the bias and precision of biomass thresholds, simulated and across real stocks.

Source: van Deurs et al. (2021), doi:10.1111/faf.12503.
"""

import math
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.data.stock import Stock
from refpts_cli.errors import RefptsError
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.random_streams import generator
from refpts_cli.recruitment.blim_from_pairs import THRESHOLDS
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.recruitment.fit import fit_curve
from refpts_cli.recruitment.pairs import Pairs, Sample
from refpts_cli.results.estimates import Estimate
from refpts_cli.settings.stock_keys import Recruitment
from refpts_cli.steps.tables.blim_tables import slope_table
from refpts_cli.studies.design import Design, Finding, Measures
from refpts_cli.studies.summaries import median_of, share_of, summarised

_TRUE_THRESHOLD = 100.0
_LOWEST_SSB = 0.4  # over the true threshold
_MOST_PAIRS = 40
_TRUE_CURVES = ("hockey-stick", "ricker", "beverton-holt")
_SIMULATED_METHODS = ("p50", "p80", "hockey-stick", "rk83", "bh51")
_REAL_STOCK_METHODS = ("p50", "p80", "hockey-stick", "bmax20")


class Scenario(NamedTuple):
    """One simulated setting. The fields' names are the factors' names in the findings."""

    truth: str  # the true curve
    cv: float = 0.63  # of recruitment
    range: int = 2  # the highest SSB over the true threshold
    development: str = "random"  # of SSB over time; or "depleting" or "rebuilding"
    pairs: int = _MOST_PAIRS  # how many years have been observed so far


def run(design: Design) -> list[Finding]:
    """Report each Blim method's errors in every scenario, and compare them on any given stocks."""
    design.require_distinct_names()
    scenarios = _scenarios(design.chosen_parts(_TRUE_CURVES))
    results = design.replicate(
        partial(_trial, design.seed), scenarios, default_count=1000, block_size=500
    )
    findings = []
    for scenario, replicates in results.items():
        factors = scenario._asdict()
        for (method, _), errors in replicates.stacked().items():
            for quantity, estimate in _error_statistics(errors).items():
                findings.append(Finding(factors, method, quantity, estimate))
        findings += replicates.counts(factors)
    if design.stocks:
        findings += _across_stocks(design)
    return findings


def _error_statistics(errors: Array) -> dict[str, Estimate]:
    """Summarise the errors of many replicates: their median, mean and central 95%."""
    return {
        "bias": median_of(errors),
        "mean_error": summarised(errors, np.mean),
        "error_p025": summarised(errors, lambda sample: np.quantile(sample, 0.025)),
        "error_p975": summarised(errors, lambda sample: np.quantile(sample, 0.975)),
        "interval_width": summarised(
            errors, lambda sample: np.ptp(np.quantile(sample, [0.025, 0.975]))
        ),
    }


def _scenarios(truths: list[str]) -> list[Scenario]:
    """Vary one factor at a time around the default, for four lengths of series (section 2.2)."""
    without_trend = [Scenario(truth) for truth in truths]
    if "hockey-stick" in truths:
        without_trend += [Scenario("hockey-stick", cv=cv) for cv in (0.18, 1.23)]
        without_trend += [Scenario("hockey-stick", range=highest) for highest in (3, 4)]
    with_trend = [
        Scenario(truth, development=development)
        for truth in truths
        for development in ("depleting", "rebuilding")
    ]
    scenarios = []
    for scenario in without_trend:
        scenarios += [scenario._replace(pairs=count) for count in (10, 20, 30, 40)]
    for scenario in with_trend:
        scenarios += [scenario._replace(pairs=count) for count in (20, 25, 30, 35)]
    return scenarios


@cache
def _true_parameters(truth: str) -> dict[str, float]:
    """Return the parameters with which a curve best fits the true hockey stick."""
    ssb = _TRUE_THRESHOLD * np.linspace(_LOWEST_SSB, 2, 1000)
    hockey_stick = Pairs.of(ssb, np.minimum(ssb, _TRUE_THRESHOLD))
    return fit_curve(CURVES[truth], hockey_stick, Recruitment()).parameters


def _trial(seed: int, scenario: Scenario, replicate: int) -> Measures:
    """Simulate one series, and return each method's relative error in the threshold."""
    rng = generator(seed, f"thresholds {replicate}")
    ssb = _TRUE_THRESHOLD * rng.uniform(_LOWEST_SSB, scenario.range, _MOST_PAIRS)
    sigma = math.sqrt(math.log1p(scenario.cv**2))
    median_recruits = CURVES[scenario.truth].recruits(_true_parameters(scenario.truth), ssb)
    recruits = median_recruits * np.exp(rng.normal(0, sigma, _MOST_PAIRS))
    if scenario.development == "depleting":
        time_order = np.argsort(-ssb)
    elif scenario.development == "rebuilding":
        time_order = np.argsort(ssb)
    else:
        time_order = np.arange(_MOST_PAIRS)
    sample = Sample.observed(Pairs.of(ssb, recruits).take(time_order[: scenario.pairs]))

    measures: Measures = {}
    for method in _SIMULATED_METHODS:
        threshold = THRESHOLDS[method].estimate(sample, Recruitment())[0]
        measures[method, "error"] = threshold / _TRUE_THRESHOLD - 1
    return measures


def _across_stocks(design: Design) -> list[Finding]:
    """Report each real stock's thresholds, and summaries over the stocks (section 2.3)."""
    names = [stock.name for stock in design.stocks]
    outcomes = dict(zip(names, design.workers.map(_measure_stock, design.stocks), strict=True))
    findings = []
    measured = []
    for name, outcome in outcomes.items():
        if isinstance(outcome, str):
            design.errors.append(outcome)
            continue
        measured.append(outcome)
        for (method, quantity), value in outcome.items():
            findings.append(Finding({"stock": name}, method, quantity, Estimate(value)))

    failed = len(outcomes) - len(measured)
    findings.append(Finding({"stock": "all"}, "all", "failed", Estimate(failed)))
    if measured:
        for (method, quantity), estimate in _summaries_over_stocks(measured).items():
            findings.append(Finding({"stock": "all"}, method, quantity, estimate))
    return findings


def _measure_stock(stock: Stock) -> Measures | str:
    """Return a stock's thresholds and how they move as its series grows, or an error's message.

    A relative Blim is over the geometric mean SSB.
    """
    analysis = StockAnalysis(stock)
    try:
        with np.errstate(all="ignore"):
            pairs = analysis.curves.chosen.pairs
            slopes = {record["method"]: record for record in slope_table(analysis)}
            candidates = {
                method: analysis.limits.candidate(method) for method in _REAL_STOCK_METHODS
            }
    except RefptsError as error:
        return f"{stock.path}: {error}"

    measures: Measures = {("all", "ssb_slope"): slopes["p50"]["ssb_slope"]}
    for method, candidate in candidates.items():
        measures[method, "relative_blim"] = candidate.blim.value / pairs.ssb_scale
        measures[method, "cv"] = candidate.cv
        measures[method, "blim_slope"] = slopes[method]["blim_slope"]
    breakpoint_ssb = candidates["hockey-stick"].blim.value
    measures["hockey-stick", "blim_over_highest_ssb"] = breakpoint_ssb / pairs.ssb.max()
    return measures


def _summaries_over_stocks(measured: list[Measures]) -> dict[tuple[str, str], Estimate]:
    """Summarise over the stocks how high each method puts Blim, and if it falls with SSB."""

    def by_stock(method: str, quantity: str) -> Array:
        return np.array([measures[method, quantity] for measures in measured])

    relative_breakpoint = by_stock("hockey-stick", "relative_blim")
    ssb_is_falling = by_stock("all", "ssb_slope") < 0
    over_highest_ssb = by_stock("hockey-stick", "blim_over_highest_ssb")
    summaries = {("hockey-stick", "median_blim_over_highest_ssb"): median_of(over_highest_ssb)}
    for method in _REAL_STOCK_METHODS:
        relative_blim = by_stock(method, "relative_blim")
        is_above_mean = relative_blim > 1
        # The small margins keep rounding errors from deciding a tie.
        is_at_most_breakpoint = relative_blim <= relative_breakpoint * (1 + 1e-9)
        blim_is_falling = by_stock(method, "blim_slope") < -1e-12
        falls_with_ssb = np.where(ssb_is_falling, blim_is_falling, np.nan)
        summaries[method, "median_relative_blim"] = median_of(relative_blim)
        summaries[method, "share_above_mean_ssb"] = share_of(is_above_mean.astype(float))
        summaries[method, "share_at_most_hockey_stick"] = share_of(
            is_at_most_breakpoint.astype(float)
        )
        summaries[method, "share_falling_with_ssb"] = share_of(falls_with_ssb)
    return summaries
