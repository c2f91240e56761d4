"""The fit-sr step: stock-recruit curves, with all that later steps need to carry their uncertainty on."""

import math
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from refpts_cli.errors import RefptsError
from refpts_cli.numerics import Array, trend
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.recruitment.curves.base import BOUNDARIES, Curve, Parameters
from refpts_cli.recruitment.fit import Fit, akaike_weights, corrected_aic, estimated, shifted
from refpts_cli.recruitment.pairs import Pairs, lag_one_correlation
from refpts_cli.recruitment.priors import VAGUE_PRIOR
from refpts_cli.recruitment.relationship import Relationship
from refpts_cli.results import SELECTED, Estimate, Row, estimate_of, undefined
from refpts_cli.settings import Recruitment, split_names
from refpts_cli.steps import assessed, fitting
from refpts_cli.steps.analysis import NEEDS_AGES, Analysis, RowWriter, remembered
from refpts_cli.uncertainty import Z95, Ensemble, axis_steps, lognormal, normal

STEP = "fit-sr"
NO_RECRUITS = "the series has no recruits"
NO_B0 = "the curve gives no finite unfished SSB"
DELTA = Ensemble("delta", "delta method")
ASSESSMENT = Ensemble("delta", "delta method, from the assessment's covariance")


def bootstrapped(resample: str, replicates: int) -> Ensemble:
    return Ensemble("bootstrap", f"{replicates} resamples of {resample}")


@dataclass(frozen=True)
class Fitted:
    """What is reported of a curve, whether it was fitted to the pairs or inside an assessment."""

    curve: Curve
    parameters: dict[str, float]
    pairs: Pairs
    boundary: str
    ensemble: Ensemble
    members: Parameters | None
    fixed: tuple[str, ...]


@remembered
def rows(analysis: Analysis) -> list[Row]:
    choice = analysis.writer(STEP, SELECTED)
    if not assessed.has_recruits(analysis):
        choice.add("model", undefined(NO_RECRUITS))
        return choice.rows
    models = fitting.requested_models(analysis)
    writers = {model: analysis.writer(STEP, model) for model in models}
    for model, out in writers.items():
        if not assessed.is_inside(analysis, model):
            _fit_to_pairs(analysis, out)
            continue
        try:
            _fit_inside(analysis, out)
        except RefptsError as error:
            if len(models) == 1:
                raise
            analysis.warn(str(error))
            out.add("aicc", undefined(str(error)))
    best, reason = _rank(writers)
    choice.word("model", best, reason)
    if split_names(analysis.settings.recruitment.model or "") == ["best"]:
        return writers[best].rows + choice.rows
    return [row for out in writers.values() for row in out.rows] + choice.rows


def _rank(writers: dict[str, RowWriter]) -> tuple[str, str]:
    """Adds ranks and weights, and gives the choice with its reason."""
    if len(writers) == 1:
        return next(iter(writers)), "the only curve fitted"
    criteria = np.array([estimate_of(out.rows, STEP, model, "aicc").value for model, out in writers.items()])
    if np.isnan(criteria).all():
        reason = estimate_of(next(iter(writers.values())).rows, STEP, next(iter(writers)), "aicc").note
        raise RefptsError(f"no curve has an AICc to be ranked by: {reason}")
    order = np.argsort(criteria, kind="stable")
    for out, criterion, rank, weight in zip(
        writers.values(), criteria, order.argsort() + 1, akaike_weights(criteria), strict=True
    ):
        if np.isfinite(criterion):
            out.add("aicc_rank", rank)
            out.add("aicc_weight", weight)
    ranked = [list(writers)[position] for position in order if np.isfinite(criteria[position])]
    best = next((model for model in ranked if CURVES[model].stationary), ranked[0])
    reason = "the lowest AICc" + ("" if best == ranked[0] else f" after {ranked[0]}, which has no equilibrium")
    return best, reason + ("" if CURVES[best].uses_ssb else "; under this curve low SSB never harms recruitment")


def _fit_to_pairs(analysis: Analysis, out: RowWriter) -> None:
    settings, options = analysis.settings, fitting.own_options(analysis)
    fit = fitting.fit(analysis, out.method, options, out.method)
    method, replicates, reason = _interval_method(fit, settings.recruitment)
    covariance, members, sigma = None, None, Estimate(fit.sigma)
    if method in ("pairs", "residuals"):
        sample, solution = fitting.bootstrap(analysis, out.method, options, method, replicates, settings.seed)
        ensemble, members = bootstrapped(method, replicates), solution.parameters
        sigma = ensemble.summarise(fit.sigma, np.sqrt(sample.mean((sample.log_recruits - solution.fitted) ** 2)))
    elif method == "delta" and (covariance := fit.covariance()) is not None:
        ensemble, members = DELTA, shifted(fit.curve, fit.parameters, axis_steps(covariance), estimated(fit.curve))
        sigma = lognormal(fit.sigma, 1 / math.sqrt(2 * fit.freedom), DELTA.note)
    else:
        ensemble = Ensemble("none", reason)
    fixed = (*fit.curve.fixed, *["beta"] * fit.has_fixed_breakpoint)
    _curve_rows(analysis, out, Fitted(fit.curve, fit.parameters, fit.pairs, fit.boundary, ensemble, members, fixed))
    out.add("sigma", sigma)
    _residual_rows(out, fit.residuals, fit.pairs)
    out.add("loglik", fit.loglik)
    out.add("aicc", fit.aicc, "" if math.isfinite(fit.aicc) else "too few pairs for so many parameters")
    for name, value in fit.solution.extras.items():
        out.add(name, value[0, 0])
    out.add("interval", replicates, reason, method)
    if covariance is not None:
        _covariance_rows(out, estimated(fit.curve), covariance)
    out.add("settings", settings.seed, options)


def _interval_method(fit: Fit, options: Recruitment) -> tuple[str, int, str]:
    """The method's name, its number of replicates, and the reason for it."""
    resample, replicates = options.resample or fit.curve.resample, options.resamples or fit.curve.resamples
    if options.interval == "none" or not fit.curve.stationary:
        return "none", 0, "no interval was asked for" if fit.curve.stationary else "no interval: nothing is estimated"
    if options.interval == "bootstrap":
        return resample, replicates, "the bootstrap, as asked"
    if not fit.delta_obstacle:
        return "delta", 0, "the delta method, which is valid here"
    if options.interval == "delta" and fit.covariance() is not None:
        return "delta", 0, f"the delta method, as asked, though it may mislead for {fit.delta_obstacle}"
    return resample, replicates, f"the bootstrap, as the delta method does not hold for {fit.delta_obstacle}"


def _fit_inside(analysis: Analysis, out: RowWriter) -> None:
    fit, options = assessed.assessment(analysis, out.method), analysis.settings.recruitment
    if options.years or options.exclude or options.breakpoint or options.edf or options.interval == "bootstrap":
        analysis.warn(
            "recruitment.years, exclude, breakpoint, edf and the bootstrap do not act on a curve inside the assessment"
        )
    pairs, covariance = assessed.pairs(analysis, out.method, Recruitment()), fit.curve_covariance()
    members = shifted(fit.curve, fit.parameters, axis_steps(covariance), fit.uncertain)
    fixed = tuple(name for name in fit.curve.parameters if name not in fit.uncertain)
    _curve_rows(analysis, out, Fitted(fit.curve, fit.parameters, pairs, fit.boundary, ASSESSMENT, members, fixed))
    out.add("sigma", fit.sigma)
    _residual_rows(out, np.log(pairs.recruits) - fit.curve.predict(fit.parameters, pairs), pairs)
    out.add("loglik", -fit.nll, "of the whole assessment")
    out.add("aicc", corrected_aic(-fit.nll, fit.count, len(fit.residuals)), "of the whole assessment")
    out.add("interval", 0, ASSESSMENT.note, "assessment")
    _covariance_rows(out, fit.uncertain, covariance)


def _curve_rows(analysis: Analysis, out: RowWriter, fitted: Fitted) -> None:
    curve, pairs, ensemble, members = fitted.curve, fitted.pairs, fitted.ensemble, fitted.members
    boundary = BOUNDARIES.get(fitted.boundary, "")
    out.word("equation", "", curve.equation)
    for name, value in fitted.parameters.items():
        if fitted.boundary == "flat":
            out.add(name, undefined(boundary))
        elif name in fitted.fixed:
            out.add(name, value, "fixed, not estimated")
        else:
            out.add(
                name,
                ensemble.summarise(value, members[name] if members else None, log=name not in curve.signed),
                boundary,
            )
    relationship = Relationship(curve, fitted.parameters, float(pairs.ssb.max()))
    others = relationship.having(members) if members else None
    if fitted.boundary == "flat":
        typical = np.array(pairs.ssb_scale)
        out.add(
            "rmax",
            ensemble.summarise(float(relationship.recruits(typical)), others.recruits(typical) if others else None),
        )
    if analysis.settings.recruitment.cap:
        out.add("cap", pairs.recruits.max(), "the highest observed recruitment")
    _unfished_rows(analysis, out, fitted, relationship, others)
    left_out = np.setdiff1d(np.arange(pairs.years[0], pairs.years[-1]), pairs.years)
    years = f"recruits of {pairs.years[0]} to {pairs.years[-1]}"
    out.add("pairs", len(pairs), years + (f", without {', '.join(map(str, left_out))}" if left_out.size else ""))
    out.add("boundary", bool(boundary), boundary, fitted.boundary or "none")


def _unfished_rows(
    analysis: Analysis, out: RowWriter, fitted: Fitted, own: Relationship, others: Relationship | None
) -> None:
    spr0, notes = fitted.pairs.mean_spr0, {"steepness": "", "r0": ""}
    if out.method == "conditioned-beverton-holt":
        prior = fitting.decoded(fitting.own_options(analysis)).steepness_prior or VAGUE_PRIOR
        notes["steepness"] = f"under a prior of {prior.mean:g} with logit sd {prior.logit_sd:g}"
    settings = analysis.settings.assessment
    if settings and settings.model == "catch-at-age" and assessed.is_inside(analysis, out.method):
        notes["r0"] = "taking the first year as an equilibrium; if it was none, the interval is too narrow"
        notes["steepness"] = "fixed by assessment.steepness" if settings.steepness else ""
    values, members = own.unfished(spr0), others.unfished(spr0) if others else (None, None)
    reason = (
        NEEDS_AGES if math.isnan(spr0) else NO_B0 if fitted.curve.stationary else "a random walk has no equilibrium"
    )
    for name, value, spread in zip(("r0", "steepness"), values, members, strict=True):
        if np.isfinite(value).all() and fitted.curve.stationary:
            out.add(name, fitted.ensemble.summarise(value.item(), spread), notes[name])
        else:
            out.add(name, undefined(reason))


def _residual_rows(out: RowWriter, residuals: Array, pairs: Pairs) -> None:
    rho, spread = float(lag_one_correlation(residuals, pairs.years)), 1 / math.sqrt(max(len(pairs) - 4, 1))
    lower, upper = np.tanh(np.arctanh(rho) + Z95 * spread * np.array([-1, 1]))
    warning = "the residuals are autocorrelated, so this fit's intervals are too narrow" if lower > 0 else ""
    out.add("rho", Estimate(rho, (1 - rho**2) * spread, lower, upper, warning))
    slope = normal(*trend(pairs.years, residuals))
    out.add("trend", slope, "the residuals drift with time" if slope.lower > 0 or slope.upper < 0 else "")


def _covariance_rows(out: RowWriter, names: list[str], covariance: Array) -> None:
    for i, j in combinations_with_replacement(range(len(names)), 2):
        out.add(f"cov_{names[i]}_{names[j]}", covariance[i, j])
