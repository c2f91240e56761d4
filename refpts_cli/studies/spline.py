"""The study of the bias and RMSE of Fmsy and Bmsy, for four fitted curves under three true ones.

Source: Cadigan (2013), Table 3, doi:10.1093/icesjms/fss183.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.data.stock import Number
from refpts_cli.equilibrium.points import Equilibrium, msy_points
from refpts_cli.equilibrium.schedule import Schedule
from refpts_cli.errors import UsageError
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.random_streams import generator
from refpts_cli.projection.random_future import autocorrelated
from refpts_cli.recruitment.blim_from_pairs import ricker_position
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.recruitment.curves.base import Curve, Parameters
from refpts_cli.recruitment.fit import fit_curve
from refpts_cli.recruitment.pairs import Pairs
from refpts_cli.recruitment.relationship import Relationship
from refpts_cli.results.estimates import Estimate
from refpts_cli.settings.stock_keys import Recruitment
from refpts_cli.studies.cadigan_2013_biology import calibrated_schedule
from refpts_cli.studies.design import Design, Finding, Measures
from refpts_cli.studies.summaries import summarised

_MAXIMUM_RECRUITS = 600_000.0  # thousands
# In tonnes: the paper's 250 and 1000, read as thousands of tonnes.
_SSB_AT_HALF_MAXIMUM = 250_000.0
_MEAN_SSB = 1_000_000.0
_PAIR_COUNT = 100
_SIGMA = 0.2  # the sd of log recruitment
# Each method's curve, and whether the cap on recruitment holds inside its fit. Every curve is
# capped after the fit. The paper caps Ricker's and Beverton and Holt's inside it, and as that moves
# Ricker's bias by some ten points, both ways are reported.
_METHODS = {
    "cmp-spline": ("cmp-spline", False),
    "hockey-stick": ("hockey-stick", False),
    "beverton-holt": ("beverton-holt", False),
    "beverton-holt cap-in-fit": ("beverton-holt", True),
    "ricker": ("ricker", False),
    "ricker cap-in-fit": ("ricker", True),
}
_RICKER_BETA = ricker_position(0.5) / _SSB_AT_HALF_MAXIMUM
_TRUE_PARAMETERS = {
    "beverton-holt": {
        "alpha": _MAXIMUM_RECRUITS / _SSB_AT_HALF_MAXIMUM,
        "beta": 1 / _SSB_AT_HALF_MAXIMUM,
    },
    "ricker": {"alpha": _MAXIMUM_RECRUITS * _RICKER_BETA * np.e, "beta": _RICKER_BETA},
}


class Mixture(Curve):
    """The mean of the true Beverton-Holt and Ricker curves, plus immigrants at 5% of their peak."""

    name = "mixture"

    def recruits(self, parameters: Parameters, ssb: Number, xp: Any = np) -> Number:
        beverton_holt = CURVES["beverton-holt"].recruits(_TRUE_PARAMETERS["beverton-holt"], ssb)
        ricker = CURVES["ricker"].recruits(_TRUE_PARAMETERS["ricker"], ssb)
        return (beverton_holt + ricker) / 2 + 0.05 * _MAXIMUM_RECRUITS

    def origin_slope(self, parameters: Parameters) -> Number:
        return np.inf  # immigrants arrive even without spawners


def run(design: Design) -> list[Finding]:
    """Report the true Fmsy and Bmsy, and each fitted curve's errors."""
    schedule = _schedule(design).with_yield_as("catch")
    true_points = {
        truth: _fmsy_and_bmsy(schedule, _true_curve(truth))
        for truth in design.chosen_parts((*_TRUE_PARAMETERS, "mixture"))
    }
    trial = _Trial(schedule, design.seed, true_points)
    results = design.replicate(trial, list(true_points), default_count=1000, block_size=50)

    findings = []
    for truth, replicates in results.items():
        factors = {"truth": truth}
        true_fmsy, true_bmsy = true_points[truth]
        findings.append(Finding(factors, "truth", "fmsy", Estimate(true_fmsy)))
        findings.append(Finding(factors, "truth", "bmsy", Estimate(true_bmsy)))
        for (model, name), errors in replicates.stacked().items():
            bias = summarised(errors, np.mean)
            rmse = summarised(errors, _root_mean_square)
            findings.append(Finding(factors, model, f"{name}_bias", bias))
            findings.append(Finding(factors, model, f"{name}_rmse", rmse))
        findings += replicates.counts(factors)
    return findings


def _schedule(design: Design) -> Schedule:
    """Return the biology of the stock that was named, or else one calibrated to the paper's."""
    if not design.stocks:
        return calibrated_schedule()
    if len(design.stocks) > 1:
        raise UsageError(
            "this study takes at most one stock, whose biology it uses; to compare the "
            "stock-recruitment models over several stocks, run refpts study curve-comparison"
        )
    stock = design.single_stock("with data at age", lambda stock: stock.at_age is not None)
    return StockAnalysis(stock).curves.under("ricker").schedule  # alike for any curve


def _root_mean_square(errors: Array) -> float:
    return np.sqrt(np.mean(errors**2))


def _true_curve(truth: str) -> Relationship:
    if truth == "mixture":
        return Relationship(Mixture(), {}, highest_ssb=_MEAN_SSB)
    return Relationship(CURVES[truth], _TRUE_PARAMETERS[truth], highest_ssb=_MEAN_SSB)


def _fmsy_and_bmsy(schedule: Schedule, curve: Relationship) -> Array:
    points = msy_points(Equilibrium(schedule, curve))
    return np.array([points["fmsy"].item(), points["bmsy"].item()])


@dataclass(frozen=True)
class _Trial:
    """One replicate: simulate stock-recruitment data, and find each fit's relative errors."""

    schedule: Schedule
    seed: int
    true_points: dict[str, Array]  # Fmsy and Bmsy, by true curve

    def __call__(self, truth: str, replicate: int) -> Measures:
        """Simulate one set of pairs, and return each method's relative errors in Fmsy and Bmsy."""
        rng = generator(self.seed, f"spline {replicate}")
        log_deviations = autocorrelated(rng, (_PAIR_COUNT, 1), sigma=1, rho=0.5)[:, 0].astype(float)
        ssb = _MEAN_SSB * np.exp(log_deviations - 0.5)  # less sigma^2 / 2, to keep the mean
        recruits = _true_curve(truth).recruits(ssb) * np.exp(rng.normal(0, _SIGMA, _PAIR_COUNT))
        pairs = Pairs.of(ssb, recruits)

        measures: Measures = {}
        for method, (model, cap_in_fit) in _METHODS.items():
            fit = fit_curve(CURVES[model], pairs, Recruitment(cap_in_fit=cap_in_fit))
            curve = Relationship(
                fit.curve, fit.parameters, highest_ssb=ssb.max(), cap=pairs.recruits.max()
            )
            errors = _fmsy_and_bmsy(self.schedule, curve) / self.true_points[truth] - 1
            measures[method, "fmsy"], measures[method, "bmsy"] = errors
        return measures
