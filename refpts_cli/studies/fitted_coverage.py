"""The study of how often a fitted curve's intervals hold the truth, under autocorrelation."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.data.stock import AtAge, Stock
from refpts_cli.equilibrium.fishing import Fishing
from refpts_cli.equilibrium.points import Equilibrium, msy_points, per_recruit_points
from refpts_cli.equilibrium.schedule import Schedule
from refpts_cli.numerics.random_streams import generator
from refpts_cli.projection import engine
from refpts_cli.projection.population import Population
from refpts_cli.projection.random_future import Variability, simple_future
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.recruitment.priors import logit_steepness, steepness_at, steepness_prior
from refpts_cli.recruitment.relationship import Relationship
from refpts_cli.recruitment.steepness import from_steepness
from refpts_cli.settings.stock_keys import FORMAT, Brp, Prior, Recruitment, Settings
from refpts_cli.studies.design import Design, Finding, Measures
from refpts_cli.studies.summaries import error_and_coverage

_YEARS = 40
_SIGMA = 0.6  # the sd of log recruitment
_R0 = 1e5  # thousands
_AUTOCORRELATIONS = (0.0, 0.45, 0.7)
_DEFAULT_PRIOR = Prior(mean=0.75, logit_sd=0.5)  # on steepness, for a stock that has none
_F_OVER_FMSY = np.interp(np.arange(_YEARS), [0, 15, 26, _YEARS - 1], [0.4, 2.2, 2.2, 0.8])
_SPR_PERCENT = 40.0  # of the Fmsy proxy behind Btrg
_RESAMPLES = 400

_IntervalMethod = Literal["auto", "bootstrap"]
# By true curve: the curves that are fitted to it, each with the method of its intervals.
_FITTED: dict[str, tuple[tuple[str, _IntervalMethod], ...]] = {
    "beverton-holt": (
        ("conditioned-beverton-holt", "auto"),
        ("conditioned-beverton-holt", "bootstrap"),
        ("beverton-holt", "auto"),
        ("beverton-holt", "bootstrap"),
    ),
    "ricker": (("ricker", "auto"), ("ricker", "bootstrap")),
}


class _Scenario(NamedTuple):
    truth: str  # the true curve
    rho: float  # the lag-1 autocorrelation of log recruitment


def run(design: Design, stock: Stock) -> list[Finding]:
    """Report bias and coverage for each true curve and autocorrelation, on a stock's biology."""
    assert stock.at_age is not None
    schedule = StockAnalysis(stock).curves.under("ricker").yield_schedule  # alike for any curve
    prior = steepness_prior(stock.settings) or _DEFAULT_PRIOR
    scenarios = [
        _Scenario(truth, rho) for truth in design.chosen_parts(_FITTED) for rho in _AUTOCORRELATIONS
    ]
    trial = _Trial(stock.at_age, schedule, prior, design.seed)
    results = design.replicate(trial, scenarios, default_count=300, block_size=25)
    findings = []
    for scenario, replicates in results.items():
        findings += replicates.coverage(scenario._asdict())
    return findings


@dataclass(frozen=True)
class _Trial:
    """One replicate: draw a true steepness from the prior, simulate a history, and fit curves."""

    template: AtAge  # gives the ages
    schedule: Schedule
    prior: Prior
    seed: int

    def __call__(self, scenario: _Scenario, replicate: int) -> Measures:
        """Simulate one history, fit it, and return each point's error and whether it is covered."""
        rng = generator(self.seed, f"coverage {replicate}")
        logit = rng.normal(logit_steepness(self.prior.mean), self.prior.logit_sd)
        steepness = float(steepness_at(np.array(logit)))
        replicate_seed = int(rng.integers(2**32))

        per_recruit = per_recruit_points(self.schedule, [_SPR_PERCENT])
        spr0 = per_recruit["spr0"].item()
        parameters = from_steepness(scenario.truth, r0=_R0, steepness=steepness, spr0=spr0)
        curve = Relationship(CURVES[scenario.truth], parameters, highest_ssb=_R0 * spr0)
        truth = Equilibrium(self.schedule, curve)
        true_points = msy_points(truth)
        true_points["b0"] = truth.ssb(np.zeros((1, 1)))
        true_points["btrg"] = truth.ssb(per_recruit["fspr40"])
        at_age = _simulated_history(self.template, truth, scenario.rho, replicate_seed)

        measures: Measures = {}
        for model, interval in _FITTED[scenario.truth]:
            settings = self._fitting_settings(model, interval, replicate_seed)
            analysis = StockAnalysis(Stock(settings, at_age=at_age, series=at_age.series()))
            method = model if interval == "auto" else f"{model} bootstrap"
            for name, true_value in true_points.items():
                if name == "btrg":
                    estimate = analysis.targets.btrg
                else:
                    estimate = analysis.curves.chosen.point(name)
                measures[method, name] = error_and_coverage(estimate, true_value.item())
        return measures

    def _fitting_settings(self, model: str, interval: _IntervalMethod, seed: int) -> Settings:
        recruitment = Recruitment(
            model=model, steepness_prior=self.prior, interval=interval, resamples=_RESAMPLES
        )
        brp = Brp(percent=_SPR_PERCENT)
        return Settings(format=FORMAT, name="", seed=seed, recruitment=recruitment, brp=brp)


def _simulated_history(template: AtAge, truth: Equilibrium, rho: float, seed: int) -> AtAge:
    """Simulate a stock that is fished down and recovers, under one biology and selectivity."""
    schedule = truth.schedule
    fbar = msy_points(truth)["fmsy"] * _F_OVER_FMSY[:, None, None]  # [year, 1, 1]
    variability = Variability(sigma=_SIGMA, rho=rho)
    future = simple_future(
        schedule, truth.recruitment, variability, years=_YEARS, iterations=1, seed=seed
    )
    future = replace(future, schedule=schedule)  # in double precision, unlike a projection's
    population = Population.at_equilibrium(
        Fishing(schedule, fbar[0]), truth.recruits(fbar[0]), iterations=1
    )
    projected_years = engine.run(population, future, engine.at_yearly(lambda year: fbar[year]))
    numbers = np.array([year.numbers.ravel() for year in projected_years])

    # The schedule's weights already hold maturity, M before spawning and the landed fraction.
    constant_tables = {
        "m": schedule.m,
        "stock_weight": schedule.mature_weight,
        "catch_weight": schedule.catch_weight,
        "landings_weight": schedule.landed_weight,
        "f_before_spawning": schedule.f_before_spawning,
        "m_before_spawning": np.zeros(1),
        "maturity": np.ones(1),
        "landed_fraction": np.ones(1),
        "catch_numbers": np.ones(1),  # only marks every year as one with catch
    }
    tables = {
        name: np.broadcast_to(values.ravel(), numbers.shape)
        for name, values in constant_tables.items()
    }
    tables |= {"numbers": numbers, "f": fbar[:, 0] * schedule.selectivity.ravel()}
    years = np.arange(1, _YEARS + 1)
    at_age = AtAge.plain(years, template.ages, template.fbar_ages, template.plus_group, **tables)
    return replace(at_age, recruitment_age=template.recruitment_age)
