"""van Deurs et al. (2021): the bias and precision of biomass thresholds, in simulations and across real stocks."""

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
from refpts_cli.steps.blim_tables import slope_table
from refpts_cli.studies.design import Design, Finding, Measures, median_error, share, summarised

THRESHOLD = 100.0
_METHODS = ("p50", "p80", "hockey-stick", "rk83", "bh51")
_APPLIED = ("p50", "p80", "hockey-stick", "bmax20")
_TRUTHS = ("hockey-stick", "ricker", "beverton-holt")
_LONGEST = 40


class Scenario(NamedTuple):
    truth: str
    cv: float = 0.63
    range: int = 2  # the highest SSB over the threshold; the lowest is 0.4
    development: str = "random"
    pairs: int = _LONGEST


def scenarios(truths: list[str]) -> list[Scenario]:
    """One factor at a time around the default, as in section 2.2."""
    usual = [Scenario(truth) for truth in truths]
    if _TRUTHS[0] in truths:
        usual += [
            *(Scenario(_TRUTHS[0], cv=cv) for cv in (0.18, 1.23)),
            *(Scenario(_TRUTHS[0], range=top) for top in (3, 4)),
        ]
    trending = [Scenario(truth, development=way) for truth in truths for way in ("depleting", "rebuilding")]
    lengths = [(usual, (10, 20, 30, 40)), (trending, (20, 25, 30, 35))]
    return [scenario._replace(pairs=pairs) for group, counts in lengths for scenario in group for pairs in counts]


@cache
def _true_parameters(truth: str) -> dict[str, float]:
    """The other curves are those that fit the hockey stick best."""
    ssb = THRESHOLD * np.linspace(0.4, 2, 1000)
    return fit_curve(CURVES[truth], Pairs.of(ssb, np.minimum(ssb, THRESHOLD)), Recruitment()).parameters


def _trial(seed: int, scenario: Scenario, number: int) -> Measures:
    rng = generator(seed, f"thresholds {number}")
    ssb = THRESHOLD * rng.uniform(0.4, scenario.range, _LONGEST)
    errors = rng.normal(0, math.sqrt(math.log1p(scenario.cv**2)), _LONGEST)
    recruits = CURVES[scenario.truth].recruits(_true_parameters(scenario.truth), ssb) * np.exp(errors)
    order = {"random": np.arange(_LONGEST), "depleting": np.argsort(-ssb), "rebuilding": np.argsort(ssb)}[
        scenario.development
    ]
    sample = Sample.observed(Pairs.of(ssb, recruits).take(order[: scenario.pairs]))
    return {
        (method, "error"): THRESHOLDS[method].estimate(sample, Recruitment())[0] / THRESHOLD - 1 for method in _METHODS
    }


def run(design: Design) -> list[Finding]:
    findings = []
    for scenario, results in design.replicate(
        partial(_trial, design.seed), scenarios(design.chosen(_TRUTHS)), 1000, 500
    ).items():
        factors = scenario._asdict()
        for (method, _), errors in results.stacked().items():
            statistics = {
                "bias": median_error(errors),
                "mean_error": summarised(errors, np.mean),
                "error_p025": summarised(errors, lambda x: np.quantile(x, 0.025)),
                "error_p975": summarised(errors, lambda x: np.quantile(x, 0.975)),
                "interval_width": summarised(errors, lambda x: np.ptp(np.quantile(x, [0.025, 0.975]))),
            }
            findings += [Finding(factors, method, name, estimate) for name, estimate in statistics.items()]
        findings += results.counts(factors)
    return findings + (_across_stocks(design) if design.stocks else [])


def _one_stock(stock: Stock) -> Measures | str:
    resolver = StockAnalysis(stock)
    try:
        with np.errstate(all="ignore"):
            pairs, slopes = (
                resolver.curves.chosen.pairs,
                {record["method"]: record for record in slope_table(resolver)},
            )
            found = {method: resolver.limits.candidate(method) for method in _APPLIED}
    except RefptsError as error:
        return f"{stock.path}: {error}"
    measures: Measures = {("all", "ssb_slope"): slopes["p50"]["ssb_slope"]}
    for method, candidate in found.items():
        measures |= {(method, "relative_blim"): candidate.blim.value / pairs.ssb_scale, (method, "cv"): candidate.cv}
        measures[method, "blim_slope"] = slopes[method]["blim_slope"]
    return measures | {("hockey-stick", "blim_over_highest_ssb"): found["hockey-stick"].blim.value / pairs.ssb.max()}


def _across_stocks(design: Design) -> list[Finding]:
    """Section 2.3: thresholds over the geometric mean SSB, and how they move as a series grows."""
    results = dict(
        zip((stock.name for stock in design.stocks), design.workers.map(_one_stock, design.stocks), strict=True)
    )
    design.errors += [result for result in results.values() if isinstance(result, str)]
    done = {name: result for name, result in results.items() if not isinstance(result, str)}
    findings = [
        Finding({"stock": name}, key[0], key[1], Estimate(value))
        for name, result in done.items()
        for key, value in result.items()
    ]
    findings.append(Finding({"stock": "all"}, "all", "failed", Estimate(len(results) - len(done))))
    if not done:
        return findings

    def across(method: str, quantity: str) -> Array:
        return np.array([result[method, quantity] for result in done.values()])

    stick, falling = across("hockey-stick", "relative_blim"), across("all", "ssb_slope") < 0
    summary = {
        ("hockey-stick", "median_blim_over_highest_ssb"): median_error(across("hockey-stick", "blim_over_highest_ssb"))
    }
    for method in _APPLIED:
        relative, slopes = across(method, "relative_blim"), across(method, "blim_slope")
        summary[method, "median_relative_blim"] = median_error(relative)
        summary[method, "share_above_mean_ssb"] = share((relative > 1) * 1.0)
        summary[method, "share_at_most_hockey_stick"] = share((relative <= stick * (1 + 1e-9)) * 1.0)
        summary[method, "share_falling_with_ssb"] = share(np.where(falling, slopes < -1e-12, np.nan))
    return findings + [Finding({"stock": "all"}, *key, estimate) for key, estimate in summary.items()]
