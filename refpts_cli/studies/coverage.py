"""The study of bias and interval coverage, on data simulated from a fitted state-space model.

Source: Albertsen and Trijoulet (2020), section 2.5, doi:10.1016/j.fishres.2020.105618.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from refpts_cli.analysis.history import averaging_years
from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.data.observations import StateSpaceData
from refpts_cli.data.stock import AtAge, Stock
from refpts_cli.equilibrium.averaging import mean_schedule
from refpts_cli.equilibrium.points import (
    Equilibrium,
    WantedPoints,
    equilibrium_points,
    per_recruit_points,
)
from refpts_cli.errors import RefptsError
from refpts_cli.numerics.random_streams import generator
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.recruitment.relationship import Relationship
from refpts_cli.results.estimates import Estimate
from refpts_cli.studies import fitted_coverage
from refpts_cli.studies.design import Design, Finding, Measures
from refpts_cli.studies.summaries import error_and_coverage

if TYPE_CHECKING:
    from refpts_cli.assessment.fitted_model import Assessed

_PAPERS_CURVES = [
    name
    for name, curve in CURVES.items()
    if not curve.needs_biology and name not in ("hockey-stick", "geometric-mean")
]
_PER_RECRUIT_POINTS = ("f01", "fmax", "fspr35")
_ALL_POINTS = (*_PER_RECRUIT_POINTS, "fmsy", "bmsy", "fcrash")
# A simulated SSB this many times beyond the range of the real one has exploded or died out.
_RUNAWAY_FACTOR = 1e6


@dataclass(frozen=True, eq=False)
class _OperatingModel:
    """A stock's fit under one stock-recruit curve, which is the truth to simulate from."""

    stock: Stock
    fit: "Assessed"

    def true_values(self, truth: AtAge) -> dict[str, float]:
        """Return the true reference points and curve parameters of one simulated population."""
        fit = self.fit
        settings = self.stock.settings
        # A random walk has no equilibrium, and a forecast holds its last recruitment.
        parameters = fit.parameters if fit.curve.stationary else {"alpha": truth.recruits[-1]}
        biology_years, selectivity_years = averaging_years(fit.at_age, settings.averaging)
        schedule = mean_schedule(truth, biology_years, selectivity_years).with_yield_as(
            settings.brp.yield_
        )
        curve = Relationship(fit.curve, parameters, highest_ssb=fit.at_age.ssb.max())
        points = per_recruit_points(schedule, percents=[35])
        points |= equilibrium_points(
            Equilibrium(schedule, curve), WantedPoints(biomass_percents=())
        )
        values = {name: points[name].item() for name in _ALL_POINTS}
        return values | {name: parameters[name] for name in fit.uncertain}


def run(design: Design) -> list[Finding]:
    """Report bias and coverage under each true curve.

    A stock with data at age has no assessment to simulate from. It lends its biology to the same
    question about curves that are fitted to stock-recruitment data.
    """
    stock = design.single_stock(
        "with a state-space [assessment], or with data at age of one sex and season", _suits
    )
    if stock.observations is None:
        return fitted_coverage.run(design, stock)

    operating_models = []
    for fit in design.workers.map(partial(_base_fit, stock), design.chosen_parts(_PAPERS_CURVES)):
        if isinstance(fit, str):
            design.errors.append(fit)
        else:
            operating_models.append(_OperatingModel(stock, fit))
    results = design.replicate(
        partial(_trial, design.seed), operating_models, default_count=500, block_size=5
    )
    findings = []
    for operating_model, replicates in results.items():
        findings += replicates.coverage({"truth": operating_model.fit.curve.name})
    return findings


def _suits(stock: Stock) -> bool:
    has_one_group_and_season = stock.at_age is not None and stock.at_age.m.shape[1:3] == (1, 1)
    return has_one_group_and_season or isinstance(stock.observations, StateSpaceData)


def _analysis_under(stock: Stock, model: str) -> StockAnalysis:
    return StockAnalysis(stock).variant(
        {"recruitment.model": model, "brp.forecast": True, "brp.basis": "median"}
    )


def _base_fit(stock: Stock, model: str) -> "Assessed | str":
    """Fit the stock's real data under a curve, or return the error's message."""
    try:
        return _analysis_under(stock, model).assessment
    except RefptsError as error:
        return f"{stock.path}: {error}"


def _require_viable(simulated: AtAge, real: AtAge) -> None:
    """Raise RefptsError if a simulated stock has run away, as an extrapolated curve allows."""
    if not np.all(simulated.ssb < real.ssb.max() * _RUNAWAY_FACTOR):  # true of NaN too
        raise RefptsError("the simulated stock grew without bound")
    if np.any(simulated.ssb < real.ssb.min() / _RUNAWAY_FACTOR):
        raise RefptsError("the simulated stock died out")


def estimates_and_truth(
    seed: int, operating_model: _OperatingModel, replicate: int
) -> tuple[dict[tuple[str, str], Estimate], dict[str, float]]:
    """Simulate and refit one data set. Return its estimates by method and name, and the truth."""
    from refpts_cli.assessment.state_space.simulate import simulate

    true_fit = operating_model.fit
    model = true_fit.curve.name
    data, truth = simulate(true_fit, generator(seed, f"coverage {replicate}"))
    _require_viable(truth, true_fit.at_age)
    data = replace(data, knots=getattr(true_fit.curve, "knots", ()))  # a spline keeps its knots
    stock = replace(operating_model.stock, observations=data)
    true_values = operating_model.true_values(truth)

    refit = _analysis_under(stock, model).curves.under(model)
    estimates = {}
    for name in true_fit.uncertain:
        estimates["parameters", name] = refit.fit.estimates.get(name, Estimate())
    for name in _ALL_POINTS if true_fit.curve.stationary else _PER_RECRUIT_POINTS:
        estimates["per-recruit", name] = refit.point(name)
    for name in ("fmsy", "bmsy"):
        estimates["forecast", name] = refit.point(f"{name}_forecast")
    return estimates, true_values


def _trial(seed: int, operating_model: _OperatingModel, replicate: int) -> Measures:
    estimates, true_values = estimates_and_truth(seed, operating_model, replicate)
    return {
        (method, name): error_and_coverage(estimate, true_values[name])
        for (method, name), estimate in estimates.items()
    }
