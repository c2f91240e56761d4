"""Albertsen and Trijoulet (2020), section 2.5: bias and interval coverage, on data simulated from a fitted model."""

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

from refpts_cli.analysis.history import averaging_years
from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.data.observations import StateSpaceData
from refpts_cli.data.stock import AtAge, Stock
from refpts_cli.equilibrium.averaging import averaged
from refpts_cli.equilibrium.points import Equilibrium, Wanted, equilibrium_points, per_recruit_points
from refpts_cli.errors import RefptsError
from refpts_cli.numerics.random_streams import generator
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.recruitment.relationship import Relationship
from refpts_cli.results.estimates import Estimate
from refpts_cli.studies import fitted_coverage
from refpts_cli.studies.design import Design, Finding, Measures, judged

if TYPE_CHECKING:
    from refpts_cli.assessment.fitted_model import Assessed

_PAPERS_CURVES = [
    name for name, curve in CURVES.items() if not curve.needs_biology and name not in ("hockey-stick", "geometric-mean")
]
_POINTS = ("f01", "fmax", "fspr35", "fmsy", "bmsy", "fcrash")


def _resolver(stock: Stock, model: str) -> StockAnalysis:
    return StockAnalysis(stock).variant({"recruitment.model": model, "brp.forecast": True, "brp.basis": "median"})


def _base_fit(stock: Stock, model: str) -> "Assessed | str":
    try:
        return _resolver(stock, model).assessment
    except RefptsError as error:
        return f"{stock.path}: {error}"


@dataclass(frozen=True, eq=False)
class _Source:
    stock: Stock
    fit: "Assessed"

    def true_values(self, truth: AtAge) -> dict[str, float]:
        fit = self.fit
        parameters = fit.parameters if fit.curve.stationary else {"alpha": truth.recruits[-1]}
        schedule = averaged(truth, *averaging_years(fit.at_age, self.stock.settings.averaging)).counting(
            self.stock.settings.brp.yield_
        )
        found = per_recruit_points(schedule, [35])
        found |= equilibrium_points(
            Equilibrium(schedule, Relationship(fit.curve, parameters, fit.at_age.ssb.max())), Wanted(())
        )
        return {name: found[name].item() for name in _POINTS} | {name: parameters[name] for name in fit.uncertain}


def estimated(seed: int, source: _Source, number: int) -> tuple[dict[tuple[str, str], Estimate], dict[str, float]]:
    """One replicate's estimates, by method and name, and the true values."""
    from refpts_cli.assessment.state_space.simulate import simulate

    model = source.fit.curve.name
    data, truth = simulate(source.fit, generator(seed, f"coverage {number}"))
    stock = replace(source.stock, observations=replace(data, knots=getattr(source.fit.curve, "knots", ())))
    true, curve = source.true_values(truth), _resolver(stock, model).curves.under(model)
    estimates = {("parameters", name): curve.fit.estimates.get(name, Estimate()) for name in source.fit.uncertain}
    estimates |= {
        ("per-recruit", name): curve.point(name)
        for name in _POINTS
        if source.fit.curve.stationary or name in _POINTS[:3]
    }
    estimates |= {("forecast", name): curve.point(f"{name}_forecast") for name in ("fmsy", "bmsy")}
    return estimates, true


def _trial(seed: int, source: _Source, number: int) -> Measures:
    estimates, true = estimated(seed, source, number)
    return {(method, name): judged(estimate, true[name]) for (method, name), estimate in estimates.items()}


def _suits(stock: Stock) -> bool:
    is_plain = stock.at_age is not None and stock.at_age.m.shape[1:3] == (1, 1)
    return is_plain or isinstance(stock.observations, StateSpaceData)


def run(design: Design) -> list[Finding]:
    """A stock with data at age lends its biology to the same question about fitted curves."""
    stock = design.one_stock("with a state-space [assessment], or with data at age of one sex and season", _suits)
    if stock.observations is None:
        return fitted_coverage.run(design, stock)
    fits = design.workers.map(partial(_base_fit, stock), design.chosen(_PAPERS_CURVES))
    design.errors += [fit for fit in fits if isinstance(fit, str)]
    sources, findings = [_Source(stock, fit) for fit in fits if not isinstance(fit, str)], []
    for source, results in design.replicate(partial(_trial, design.seed), sources, 500, 5).items():
        findings += results.coverage({"truth": source.fit.curve.name})
    return findings
