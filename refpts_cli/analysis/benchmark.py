"""The ICES sequence of reference points for a stock: EqSim under its settings."""

import math
from dataclasses import replace

import numpy as np

from refpts_cli.analysis.history import odd_selectivity
from refpts_cli.analysis.stochastic import Projected, design_of, typical_f, years_to_project
from refpts_cli.analysis.under_curve import UnderCurve
from refpts_cli.distributions import Z95
from refpts_cli.equilibrium.averaging import combinations
from refpts_cli.projection import eqsim
from refpts_cli.projection.scan import Scan
from refpts_cli.projection.world import World
from refpts_cli.results import Estimate, Estimates
from refpts_cli.settings import Eqsim, Recruitment, Settings, split_names


def by_eqsim(chosen: UnderCurve, blim: Estimate, bpa: Estimate, settings: Settings) -> Projected:
    options, stock, pairs = settings.eqsim, chosen.history.ages, chosen.pairs
    windows = {
        key: stock.window(getattr(options, key), f"eqsim.{key}") for key in ("biology_years", "selectivity_years")
    }
    biology, selectivity = windows.values()
    chosen.inputs.ledger.warn(odd_selectivity(stock, selectivity, "eqsim.selectivity_years"))
    alternatives = combinations(stock, biology, selectivity, settings.averaging.fleet_shares).counting(
        settings.brp.yield_
    )
    years, seed = years_to_project(settings.fp05, 200), settings.seed

    def world(models: dict[str, Recruitment]) -> tuple[eqsim.Winners, World]:
        winners = eqsim.compete(pairs, models, settings.recruitment.cap, settings.fp05.iterations, seed)
        return winners, eqsim.eqsim_world(winners, alternatives, pairs, options, years, seed)

    winners, mixed = world({model: chosen.options_for(model) for model in split_names(options.models)})
    scan = Scan(mixed, blim.value, settings.fp05.risk or "prob1", settings.fp05.judged_years)
    at_blim = world({"hockey-stick": Recruitment(breakpoint=blim.value)})[1] if blim.exists else None
    estimates = eqsim.ices_sequence(scan, at_blim, bpa, stock.fbar[np.isfinite(stock.fbar)], typical_f(chosen))
    if options.rounding:
        estimates = {name: _rounded(name, estimate) for name, estimate in estimates.items()}
    design = {
        key: Estimate(len(at), note=f"{stock.years[at[0]]} to {stock.years[at[-1]]}") for key, at in windows.items()
    }
    return Projected(estimates, scan, winners, _design(options, winners) | design | design_of(scan, seed))


def _design(options: Eqsim, winners: eqsim.Winners) -> Estimates:
    count, design = len(winners.sigma), {}
    for run, curve in winners.curves:
        share = (run.stop - run.start) / count
        se = math.sqrt(share * (1 - share) / count)
        design[f"share_{curve.curve.name.replace('-', '_')}"] = Estimate(
            share, se, max(share - Z95 * se, 0), min(share + Z95 * se, 1), "Monte Carlo error"
        )
    design["sigma"] = Estimate(float(np.median(winners.sigma)), note="the median of the resamples' own")
    if options.autocorrelation is True:
        design["rho"] = Estimate(float(np.median(winners.rho)), note="the median of the resamples' own")
    else:
        design["rho"] = Estimate(float(options.autocorrelation), note="as set")
    return design | {key: Estimate(getattr(options, key)) for key in ("advice_cv", "advice_autocorrelation")}


def _rounded(name: str, estimate: Estimate) -> Estimate:
    if not estimate.exists:
        return estimate
    value = eqsim.ices_rounded(estimate.value) if name.startswith("f") else round(estimate.value)
    ends = {"lower": min(estimate.lower, value), "upper": max(estimate.upper, value)}
    return replace(estimate, value=value, lower=ends["lower"], upper=ends["upper"]).noting("ICES rounding")
