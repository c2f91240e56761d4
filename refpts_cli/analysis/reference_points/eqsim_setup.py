"""Set EqSim up for a stock, with the curves and years that the settings choose, and run it."""

from dataclasses import replace

import numpy as np

from refpts_cli.analysis.history import selectivity_warning
from refpts_cli.analysis.inputs.dependencies import EQSIM
from refpts_cli.analysis.reference_points.constant_f import (
    Projected,
    curve_error_of,
    design_of,
    require_bounded,
    typical_f,
    years_to_project,
)
from refpts_cli.analysis.reference_points.curve_analysis import CurveAnalysis
from refpts_cli.analysis.reference_points.ices_sequence import IcesSequence
from refpts_cli.analysis.reference_points.stochastic_intervals import (
    CurveError,
    FurtherError,
    with_noise_rows,
)
from refpts_cli.analysis.stock_recruit.fit_results import UNKNOWN_SCALE
from refpts_cli.analysis.uncertainty.sources import CURVE_CHOICE
from refpts_cli.data.stock import AtAge
from refpts_cli.equilibrium.averaging import mean_schedule, paired_years_schedule
from refpts_cli.equilibrium.points import Equilibrium
from refpts_cli.equilibrium.schedule import Schedule
from refpts_cli.numerics.arrays import Array
from refpts_cli.projection import eqsim
from refpts_cli.projection.f_scan import FScan
from refpts_cli.projection.random_future import RandomFuture
from refpts_cli.results.estimates import Estimate, Estimates, Origin, required_value
from refpts_cli.results.intervals import Ensemble, binomial
from refpts_cli.results.rounding import ices_rounded
from refpts_cli.results.rows import SELECTED
from refpts_cli.results.stock_warnings import WarningCode
from refpts_cli.settings.stock_keys import Eqsim, Recruitment, Settings, split_names

_DEFAULT_YEARS = 200
_CURVES_FOR_INTERVALS = 250  # about so many of the resampled curves give the intervals


def by_eqsim(chosen: CurveAnalysis, blim: Estimate, bpa: Estimate, settings: Settings) -> Projected:
    """Estimate the ICES reference points by EqSim's projections.

    Each iteration resamples the pairs and keeps the curve that fits best, unless the user gave or
    selected one curve. Each simulated year draws one biology year and one selectivity year.
    """
    options = settings.eqsim
    at_age = chosen.history.required_at_age
    pairs = chosen.pairs
    biology_years = at_age.year_positions(options.biology_years, "eqsim.biology_years")
    selectivity_years = at_age.year_positions(options.selectivity_years, "eqsim.selectivity_years")
    fleet_shares = settings.averaging.fleet_shares
    fixed_fleets = settings.averaging.fixed_fleets
    warning = selectivity_warning(at_age, selectivity_years, "eqsim.selectivity_years")
    if warning:
        chosen.inputs.log.warn(WarningCode.DOUBTFUL_DATA, warning)
    held_at_mean = tuple(split_names(options.averaged))
    schedules = paired_years_schedule(
        at_age, biology_years, selectivity_years, fleet_shares, held_at_mean, fixed_fleets
    )
    schedules = schedules.with_yield_as(settings.brp.yield_)
    average_schedule = mean_schedule(
        at_age, biology_years, selectivity_years, fleet_shares, fixed_fleets
    )
    average_schedule = average_schedule.with_yield_as(settings.brp.yield_)
    years = years_to_project(settings.fp05, _DEFAULT_YEARS)
    seed = settings.seed
    iterations = settings.fp05.iterations

    # The resamples choose among curves themselves, so their spread already holds that choice.
    sources = [source for source in chosen.sources.requested if source != CURVE_CHOICE]
    further = FurtherError(chosen, blim, sources)

    def best_on_resamples(models: dict[str, Recruitment]) -> eqsim.ResampledCurves:
        return eqsim.best_curve_per_resample(
            pairs, models, settings.recruitment.cap, iterations, seed
        )

    def future_under(curves: eqsim.ResampledCurves) -> RandomFuture:
        return eqsim.eqsim_future(curves, schedules, pairs, options, years, seed)

    def future_breaking_at_blim() -> tuple[RandomFuture, CurveError]:
        hockey_sticks = best_on_resamples({"hockey-stick": Recruitment(breakpoint=blim.value)})
        return future_under(hockey_sticks), _curve_error_among(
            hockey_sticks, average_schedule, further
        )

    uses_chosen_curve = _is_curve_given(chosen) or split_names(options.models) == [SELECTED]
    if uses_chosen_curve:
        require_bounded(chosen)
        curves = eqsim.ResampledCurves.alone(chosen.median_curve, chosen.variability, iterations)
        curve_error = curve_error_of(chosen, average_schedule, blim)
    else:
        models = split_names(options.models)
        curves = best_on_resamples({model: _fit_options(model, chosen, blim) for model in models})
        curve_error = _curve_error_among(curves, average_schedule, further)

    risk_kind = settings.fp05.risk or "prob1"
    scan = FScan(future_under(curves), blim.value, risk_kind, settings.fp05.judged_years)
    sequence = IcesSequence(
        chosen=chosen,
        scan=scan,
        curve_error=curve_error,
        future_breaking_at_blim=future_breaking_at_blim,
        bpa=bpa,
        given=_points_given_by_hand(chosen),
    )
    estimates = sequence.points(typical_f(chosen))
    if uses_chosen_curve and chosen.equilibria.has_unknown_scale:
        estimates["mmy"] = UNKNOWN_SCALE
    if options.rounding:
        estimates = {name: _rounded(name, estimate) for name, estimate in estimates.items()}
    design = {
        **_design_rows(options, curves),
        "biology_years": _year_count(at_age, biology_years),
        "selectivity_years": _year_count(at_age, selectivity_years),
        **design_of(scan, seed),
    }
    return Projected(with_noise_rows(estimates), scan, curves, design)


def _is_curve_given(chosen: CurveAnalysis) -> bool:
    fit = chosen.inputs.given.fits.get(chosen.model)
    return fit is not None and fit.source.origin is Origin.GIVEN


def _points_given_by_hand(chosen: CurveAnalysis) -> Estimates:
    points = chosen.inputs.given.stochastic.get(EQSIM, {})
    return {
        name: point
        for name, point in points.items()
        if point.source.origin is Origin.GIVEN and point.exists
    }


def _fit_options(model: str, chosen: CurveAnalysis, blim: Estimate) -> Recruitment:
    """Return the options for fitting one curve; eqsim.breakpoint may fix the hockey stick's."""
    if model != "hockey-stick":
        return chosen.options_for(model)
    stated = chosen.settings.eqsim.breakpoint
    if stated is None:
        return chosen.options_for(model)
    if stated == "blim":
        return Recruitment(breakpoint=required_value(blim, "Blim for eqsim.breakpoint"))
    if stated == "bloss":
        return Recruitment(breakpoint=float(chosen.pairs.ssb.min()))
    return Recruitment(breakpoint=float(stated))


def _curve_error_among(
    curves: eqsim.ResampledCurves, schedule: Schedule, further: FurtherError
) -> CurveError:
    """Return the uncertainty that shows in an evenly thinned set of the resampled curves."""
    stride = max(len(curves.sigma) // _CURVES_FOR_INTERVALS, 1)
    members = []
    for iterations, curve in curves.curves:
        if iterations.stop > iterations.start:  # this form of curve fitted best at least once
            thinned = {name: values[::stride, None] for name, values in curve.parameters.items()}
            members.append(Equilibrium(schedule, curve.with_parameters(thinned)))
    return CurveError(
        Ensemble("bootstrap", "The interval is from the bootstrapped stock-recruitment fits."),
        members,
        further,
    )


def _design_rows(options: Eqsim, curves: eqsim.ResampledCurves) -> Estimates:
    """Return each curve's share of the iterations, and the sizes of the simulated errors."""
    iteration_count = len(curves.sigma)
    design = {}
    for iterations, curve in curves.curves:
        name = curve.curve.name.replace("-", "_")
        share = (iterations.stop - iterations.start) / iteration_count
        design[f"share_{name}"] = binomial(
            share, iteration_count, "The interval shows Monte Carlo error."
        )
    design["sigma"] = Estimate(
        float(np.median(curves.sigma)), note="This is the median over the stock-recruitment fits."
    )
    if options.autocorrelation is True:
        design["rho"] = Estimate(
            float(np.median(curves.rho)), note="This is the median over the stock-recruitment fits."
        )
    else:
        design["rho"] = Estimate(
            float(options.autocorrelation), note="This value is set in eqsim.autocorrelation."
        )
    design["advice_cv"] = Estimate(options.advice_cv)
    design["advice_autocorrelation"] = Estimate(options.advice_autocorrelation)
    return design


def _year_count(at_age: AtAge, positions: Array) -> Estimate:
    years = at_age.years[positions]
    return Estimate(len(years), note=f"The years are {years[0]} to {years[-1]}.")


def _rounded(name: str, estimate: Estimate) -> Estimate:
    """Round an F by the ICES rules, and a biomass or yield to whole tonnes, inside its interval."""
    if not estimate.exists:
        return estimate
    is_f = name.startswith("f")
    value = ices_rounded(estimate.value) if is_f else round(estimate.value)
    lower = min(estimate.lower, value)
    upper = max(estimate.upper, value)
    return replace(estimate, value=value, lower=lower, upper=upper).with_closing_note(
        "The value is rounded by the ICES rules."
    )
