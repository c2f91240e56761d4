"""How often a fitted curve's intervals hold the truth, when recruitment is autocorrelated."""

from dataclasses import dataclass, replace

import numpy as np

from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.data.stock import AtAge, Stock
from refpts_cli.equilibrium.points import Equilibrium, msy_points, per_recruit_points
from refpts_cli.equilibrium.schedule import Fishing, Schedule
from refpts_cli.numerics.random_streams import generator
from refpts_cli.projection import engine
from refpts_cli.projection.population import Population
from refpts_cli.projection.random_future import Variability, simple_world
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.recruitment.priors import logit_steepness, steepness_at, steepness_prior
from refpts_cli.recruitment.relationship import Relationship
from refpts_cli.recruitment.steepness import from_steepness
from refpts_cli.settings.stock_keys import FORMAT, Brp, Prior, Recruitment, Settings
from refpts_cli.studies.design import Design, Finding, Measures, judged

_YEARS, _SIGMA, _R0 = 40, 0.6, 1e5
_CORRELATIONS = (0.0, 0.45, 0.7)
_PRIOR = Prior(mean=0.75, logit_sd=0.5)  # for a stock that has none
_F_PATH = np.interp(np.arange(_YEARS), [0, 15, 26, _YEARS - 1], [0.4, 2.2, 2.2, 0.8])  # times the true Fmsy
_PERCENT = 40.0
# By true curve: the curves that are fitted to it, each with the method of its intervals.
_FITTED = {
    "beverton-holt": (
        ("conditioned-beverton-holt", "auto"),
        ("conditioned-beverton-holt", "bootstrap"),
        ("beverton-holt", "auto"),
        ("beverton-holt", "bootstrap"),
    ),
    "ricker": (("ricker", "auto"), ("ricker", "bootstrap")),
}


def _history(like: AtAge, system: Equilibrium, rho: float, seed: int) -> AtAge:
    """A stock that is fished down and then recovers, under one biology and selectivity throughout."""
    schedule, fbar = system.schedule, msy_points(system)["fmsy"] * _F_PATH[:, None, None]
    world = replace(
        simple_world(schedule, system.recruitment, Variability(_SIGMA, rho), _YEARS, 1, seed), schedule=schedule
    )
    population = Population.at_equilibrium(Fishing(schedule, fbar[0]), system.recruits(fbar[0]), 1)
    numbers = np.array(
        [year.numbers.ravel() for year in engine.run(population, world, engine.at_yearly(fbar.__getitem__))]
    )
    constants = {
        "m": schedule.m,
        "stock_weight": schedule.mature_weight,
        "catch_weight": schedule.catch_weight,
        "landings_weight": schedule.landed_weight,
        "f_before_spawning": schedule.f_before_spawning,
        "m_before_spawning": np.zeros(1),
        **dict.fromkeys(("maturity", "landed_fraction", "catch_numbers"), np.ones(1)),
    }
    tables = {name: np.broadcast_to(values.ravel(), numbers.shape) for name, values in constants.items()}
    tables |= {"numbers": numbers, "f": fbar[:, 0] * schedule.selectivity.ravel()}
    stock = AtAge.plain(np.arange(1, _YEARS + 1), like.ages, like.fbar_ages, like.plus_group, **tables)
    return replace(stock, recruitment_age=like.recruitment_age)


@dataclass(frozen=True)
class _Trial:
    like: AtAge
    schedule: Schedule
    prior: Prior
    seed: int

    def __call__(self, scenario: tuple[str, float], number: int) -> Measures:
        (truth, rho), rng, zero = scenario, generator(self.seed, f"coverage {number}"), np.zeros((1, 1))
        steepness = steepness_at(np.array(rng.normal(logit_steepness(self.prior.mean), self.prior.logit_sd)))
        per_recruit = per_recruit_points(self.schedule, [_PERCENT])
        spr0, seed = per_recruit["spr0"].item(), int(rng.integers(2**32))
        curve = Relationship(CURVES[truth], from_steepness(truth, _R0, float(steepness), spr0), _R0 * spr0)
        system = Equilibrium(self.schedule, curve)
        true = msy_points(system) | {"b0": system.ssb(zero), "btrg": system.ssb(per_recruit["fspr40"])}
        at_age, measures = _history(self.like, system, rho, seed), Measures()
        for model, interval in _FITTED[truth]:
            options = Recruitment(model=model, steepness_prior=self.prior, interval=interval, resamples=400)  # type: ignore[arg-type]
            settings = Settings(format=FORMAT, name="", seed=seed, recruitment=options, brp=Brp(percent=_PERCENT))
            stock = StockAnalysis(Stock(settings, at_age=at_age, series=at_age.series()))
            for name, value in true.items():
                estimate = stock.targets.btrg if name == "btrg" else stock.curves.chosen.point(name)
                measures[model + " bootstrap" * (interval != "auto"), name] = judged(estimate, value.item())
        return measures


def run(design: Design, stock: Stock) -> list[Finding]:
    assert stock.at_age is not None
    schedule, prior = StockAnalysis(stock).curves.under("ricker").counted_schedule, steepness_prior(stock.settings) or _PRIOR
    scenarios = [(truth, rho) for truth in design.chosen(_FITTED) for rho in _CORRELATIONS]
    trial = _Trial(stock.at_age, schedule, prior, design.seed)
    return [
        finding
        for (truth, rho), results in design.replicate(trial, scenarios, 300, 25).items()
        for finding in results.coverage({"truth": truth, "rho": rho})
    ]
