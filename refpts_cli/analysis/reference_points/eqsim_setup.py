"""EqSim for a stock: its curves and years as the settings choose them, and the ICES sequence on those."""

from dataclasses import replace

import numpy as np

from refpts_cli.analysis.history import odd_selectivity
from refpts_cli.analysis.inputs.dependencies import EQSIM
from refpts_cli.analysis.reference_points.constant_f import (
    Projected,
    design_of,
    error_of,
    require_bounded,
    typical_f,
    years_to_project,
)
from refpts_cli.analysis.reference_points.curve_analysis import CurveAnalysis
from refpts_cli.analysis.reference_points.ices_sequence import IcesSequence
from refpts_cli.analysis.reference_points.stochastic_intervals import CurveError, with_noise_rows
from refpts_cli.equilibrium.averaging import averaged, combinations
from refpts_cli.equilibrium.points import Equilibrium
from refpts_cli.equilibrium.schedule import Schedule
from refpts_cli.projection import eqsim
from refpts_cli.projection.f_scan import Scan
from refpts_cli.projection.random_future import RandomFuture
from refpts_cli.results.estimates import Estimate, Estimates, Origin, required
from refpts_cli.results.intervals import Ensemble, binomial
from refpts_cli.results.rounding import ices_rounded
from refpts_cli.results.rows import SELECTED
from refpts_cli.results.stock_warnings import WarningCode
from refpts_cli.settings.stock_keys import Eqsim, Recruitment, Settings, split_names

_CURVES_FOR_ERROR = 250


def by_eqsim(chosen: CurveAnalysis, blim: Estimate, bpa: Estimate, settings: Settings) -> Projected:
    options, stock, pairs = settings.eqsim, chosen.history.ages, chosen.pairs
    windows = {
        key: stock.window(getattr(options, key), f"eqsim.{key}") for key in ("biology_years", "selectivity_years")
    }
    (biology, selectivity), shares = windows.values(), settings.averaging.fleet_shares
    chosen.inputs.ledger.warn(WarningCode.DOUBTFUL_DATA, odd_selectivity(stock, selectivity, "eqsim.selectivity_years"))
    held = tuple(split_names(options.averaged))
    alternatives = combinations(stock, biology, selectivity, shares, held).counting(settings.brp.yield_)
    mean = averaged(stock, biology, selectivity, shares).counting(settings.brp.yield_)
    years, seed, iterations = years_to_project(settings.fp05, 200), settings.seed, settings.fp05.iterations

    def compete(models: dict[str, Recruitment]) -> tuple[eqsim.ResampledCurves, CurveError]:
        winners = eqsim.compete(pairs, models, settings.recruitment.cap, iterations, seed)
        return winners, _error_among(winners, mean)

    def at_blim() -> tuple[RandomFuture, CurveError]:
        sticks, error = compete({"hockey-stick": Recruitment(breakpoint=blim.value)})
        return eqsim.eqsim_world(sticks, alternatives, pairs, options, years, seed), error

    if _is_given(chosen) or split_names(options.models) == [SELECTED]:
        require_bounded(chosen)
        winners, error = (
            eqsim.ResampledCurves.alone(chosen.median, chosen.variability, iterations),
            error_of(chosen, mean),
        )
    else:
        winners, error = compete({model: _options_for(model, chosen, blim) for model in split_names(options.models)})
    world = eqsim.eqsim_world(winners, alternatives, pairs, options, years, seed)
    scan = Scan(world, blim.value, settings.fp05.risk or "prob1", settings.fp05.judged_years)
    given = chosen.inputs.given.stochastic.get(EQSIM, {})
    by_hand = {name: x for name, x in given.items() if x.source.origin is Origin.GIVEN and x.exists}
    estimates = IcesSequence(chosen, scan, error, at_blim, bpa, by_hand).points(typical_f(chosen))
    if options.rounding:
        estimates = {name: _rounded(name, estimate) for name, estimate in estimates.items()}
    design = {
        key: Estimate(len(at), note=f"{stock.years[at[0]]} to {stock.years[at[-1]]}") for key, at in windows.items()
    }
    design = _design(options, winners) | design | design_of(scan, seed)
    return Projected(with_noise_rows(estimates), scan, winners, design)


def _is_given(chosen: CurveAnalysis) -> bool:
    fit = chosen.inputs.given.fits.get(chosen.model)
    return fit is not None and fit.source.origin is Origin.GIVEN


def _options_for(model: str, chosen: CurveAnalysis, blim: Estimate) -> Recruitment:
    if model != "hockey-stick" or (stated := chosen.settings.eqsim.breakpoint) is None:
        return chosen.options_for(model)
    if stated == "blim":
        return Recruitment(breakpoint=required(blim, "Blim for eqsim.breakpoint"))
    return Recruitment(breakpoint=float(chosen.pairs.ssb.min() if stated == "bloss" else stated))


def _error_among(winners: eqsim.ResampledCurves, schedule: Schedule) -> CurveError:
    step = max(len(winners.sigma) // _CURVES_FOR_ERROR, 1)
    members = [
        Equilibrium(schedule, curve.having({name: x[::step, None] for name, x in curve.parameters.items()}))
        for run, curve in winners.curves
        if run.stop > run.start
    ]
    return CurveError(Ensemble("bootstrap", "as it shows among the resampled curves"), members)


def _design(options: Eqsim, winners: eqsim.ResampledCurves) -> Estimates:
    count = len(winners.sigma)
    design = {
        f"share_{curve.curve.name.replace('-', '_')}": binomial(
            (run.stop - run.start) / count, count, "Monte Carlo error"
        )
        for run, curve in winners.curves
    }
    design["sigma"] = Estimate(float(np.median(winners.sigma)), note="the median of the curves' own")
    if options.autocorrelation is True:
        design["rho"] = Estimate(float(np.median(winners.rho)), note="the median of the curves' own")
    else:
        design["rho"] = Estimate(float(options.autocorrelation), note="as set")
    return design | {key: Estimate(getattr(options, key)) for key in ("advice_cv", "advice_autocorrelation")}


def _rounded(name: str, estimate: Estimate) -> Estimate:
    if not estimate.exists:
        return estimate
    value = ices_rounded(estimate.value) if name.startswith("f") else round(estimate.value)
    lower, upper = min(estimate.lower, value), max(estimate.upper, value)
    return replace(estimate, value=value, lower=lower, upper=upper).noting("ICES rounding")
