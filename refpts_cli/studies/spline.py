"""Cadigan (2013), Table 3: the bias and RMSE of Fmsy and Bmsy, for four fitted curves under three true ones."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.data.stock import Number
from refpts_cli.equilibrium.points import Equilibrium, msy_points
from refpts_cli.equilibrium.schedule import Schedule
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
from refpts_cli.studies.design import Design, Finding, Measures, summarised

_RMAX = 600_000.0  # thousands
_HALF_AT, _MEAN_SSB = 250_000.0, 1_000_000.0  # tonnes: the paper's 250 and 1000, read as thousands of tonnes
_PAIRS, _SIGMA = 100, 0.2
_FITTED = ("cmp-spline", "hockey-stick", "beverton-holt", "ricker")
_RICKER_BETA = ricker_position(0.5) / _HALF_AT
_PARAMETRIC = {
    "beverton-holt": {"alpha": _RMAX / _HALF_AT, "beta": 1 / _HALF_AT},
    "ricker": {"alpha": _RMAX * _RICKER_BETA * np.e, "beta": _RICKER_BETA},
}


class Mixture(Curve):
    """Half of each parametric curve, and immigrants worth 5% of their maximum."""

    name = "mixture"

    def recruits(self, p: Parameters, ssb: Number, xp: Any = np) -> Number:
        return sum(CURVES[name].recruits(own, ssb) for name, own in _PARAMETRIC.items()) / 2 + 0.05 * _RMAX

    def origin_slope(self, p: Parameters) -> Number:
        return np.inf


def _true_curve(truth: str) -> Relationship:
    return Relationship(CURVES.get(truth, Mixture()), _PARAMETRIC.get(truth, {}), _MEAN_SSB)


def _msy(schedule: Schedule, curve: Relationship) -> Array:
    points = msy_points(Equilibrium(schedule, curve))
    return np.array([points["fmsy"].item(), points["bmsy"].item()])


@dataclass(frozen=True)
class _Trial:
    schedule: Schedule
    seed: int
    true: dict[str, Array]

    def __call__(self, truth: str, number: int) -> Measures:
        rng, measures = generator(self.seed, f"spline {number}"), Measures()
        ssb = _MEAN_SSB * np.exp(autocorrelated(rng, (_PAIRS, 1), 1, 0.5)[:, 0].astype(float) - 0.5)
        pairs = Pairs.of(ssb, _true_curve(truth).recruits(ssb) * np.exp(rng.normal(0, _SIGMA, _PAIRS)))
        for model in _FITTED:
            fit = fit_curve(CURVES[model], pairs, Recruitment())
            fmsy, bmsy = (
                _msy(self.schedule, Relationship(fit.curve, fit.parameters, ssb.max(), pairs.recruits.max()))
                / self.true[truth]
                - 1
            )
            measures |= {(model, "fmsy"): fmsy, (model, "bmsy"): bmsy}
        return measures


def run(design: Design) -> list[Finding]:
    stock = design.one_stock("with data at age", lambda stock: stock.at_age is not None)
    schedule = StockAnalysis(stock).curves.under("ricker").schedule.counting("catch")
    true = {truth: _msy(schedule, _true_curve(truth)) for truth in design.chosen((*_PARAMETRIC, "mixture"))}
    findings = []
    for truth, results in design.replicate(_Trial(schedule, design.seed, true), list(true), 1000, 50).items():
        own = partial(Finding, {"truth": truth})
        findings += [
            own("truth", name, Estimate(value)) for name, value in zip(("fmsy", "bmsy"), true[truth], strict=True)
        ]
        for (model, name), errors in results.stacked().items():
            findings.append(own(model, f"{name}_bias", summarised(errors, np.mean)))
            findings.append(own(model, f"{name}_rmse", summarised(errors, lambda x: np.sqrt(np.mean(x**2)))))
        findings += results.counts({"truth": truth})
    return findings
