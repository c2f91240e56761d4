"""The blim step: the biomass limit by each method, the choice among them, and Bpa."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from refpts_cli.equilibrium.points import Equilibrium
from refpts_cli.errors import RefptsError
from refpts_cli.numerics import Array, generator
from refpts_cli.recruitment.curves.base import BOUNDARIES
from refpts_cli.recruitment.pairs import Sample
from refpts_cli.recruitment.thresholds import THRESHOLDS, implied_steepness
from refpts_cli.results import SELECTED, Estimate, Row, find, methods_in, undefined
from refpts_cli.settings import split_names
from refpts_cli.steps import assessed, curves, fit_sr, fitting
from refpts_cli.steps.analysis import NEEDS_AGES, Analysis, remembered
from refpts_cli.uncertainty import scaled

STEP = "blim"
AUTO = "auto"
WELL_DEFINED_CV = 0.3
_LEAST_SIGMA = 0.2


@dataclass(frozen=True)
class Candidate:
    blim: Estimate
    cv: float = math.nan
    boundary: str = ""
    steepness: Estimate | None = None


def _cv(members: Array) -> float:
    answers = members[np.isfinite(members)]
    return float(answers.std(ddof=1) / answers.mean()) if len(answers) > len(members) / 2 else math.nan


@remembered
def _resamples(analysis: Analysis) -> Sample:
    settings = analysis.settings
    return Sample.of_pairs(curves.pairs(analysis), settings.blim.resamples, generator(settings.seed, "resample"))


def _from_pairs(method: str, analysis: Analysis) -> Candidate:
    threshold, model = THRESHOLDS[method], curves.chosen(analysis)
    if not assessed.has_recruits(analysis):
        return Candidate(undefined(fit_sr.NO_RECRUITS))
    if method.startswith("conditioned") and not analysis.has_ages:
        return Candidate(undefined(NEEDS_AGES))
    sample, options = _resamples(analysis), curves.options(analysis, model)
    parameters, boundary, is_own = {}, "", True
    if threshold.curve:
        fit = fitting.fit(analysis, threshold.curve, options, model)
        parameters, boundary = fit.parameters, fit.boundary
        if threshold.curve in curves.models(analysis) and not assessed.is_inside(analysis, threshold.curve):
            curve, is_own = curves.given(analysis, threshold.curve), curves.is_own_fit(analysis, threshold.curve)
            parameters, boundary = dict(curve.median.parameters), curve.boundary
        is_own = is_own and not fit.has_fixed_breakpoint
    if boundary == "flat":
        return Candidate(undefined(BOUNDARIES[boundary]))
    value = threshold.measure(Sample.observed(sample.pairs), parameters).item()
    below = int((sample.pairs.ssb < value * (1 - 1e-9)).sum())
    thin = f"only {below} of the pairs lie below it" * (method == "hockey-stick" and 0 < below < 3)
    remarks = threshold.meaning, BOUNDARIES.get(boundary, thin)
    if not is_own:
        return Candidate(
            Estimate(value, note="no interval: the curve was given or fixed").noting(*remarks), boundary=boundary
        )
    members, ensemble = threshold.estimate(sample, fitting.decoded(options)), fit_sr.bootstrapped("pairs", len(sample))
    steepness = None
    if method == "hockey-stick":
        others = implied_steepness(members, sample.highest(sample.pairs.ssb)[:, 0])
        steepness = ensemble.summarise(float(implied_steepness(np.array(value), sample.pairs.ssb.max())), others)
    log_se = _assessment_error_near(analysis, value)
    noise = np.exp(log_se * generator(analysis.settings.seed, "assessed ssb").standard_normal(len(members)))
    estimate = ensemble.summarise(value, members * noise).noting(*remarks, "with the assessment's error" * (log_se > 0))
    return Candidate(estimate, _cv(members), boundary, steepness)


def _assessment_error_near(analysis: Analysis, ssb: float) -> float:
    series = curves.history(analysis).series
    return float(np.nan_to_num(series.log_se_of("ssb")[np.nanargmin(np.abs(series.ssb - ssb))]))


def _b0_fraction(analysis: Analysis) -> Candidate:
    if not analysis.has_ages:
        return Candidate(undefined(NEEDS_AGES))
    model, settings, unfished = curves.chosen(analysis), analysis.settings, np.zeros((1, 1))
    system = Equilibrium(assessed.schedule(analysis, model), curves.relationship(analysis, model))
    b0 = system.standing_ssb(unfished).item()
    if math.isnan(b0) or not system.recruitment.curve.stationary:
        return Candidate(undefined(f"{model} gives no finite B0"))
    if assessed.is_inside(analysis, model):
        members = curves.members(analysis, model)
    else:
        members = curves.resampled(analysis, model, "pairs", settings.blim.resamples, settings.seed)
    others = replace(system, recruitment=members.recruitment).standing_ssb(unfished) if members.recruitment else None
    estimate = scaled(members.ensemble.summarise(b0, others), settings.blim.fraction)
    return Candidate(
        estimate.noting(f"{100 * settings.blim.fraction:g}% of B0 under {model}"), estimate.se / estimate.value
    )


def _advice(analysis: Analysis) -> Candidate:
    blim = analysis.settings.advice.blim
    return Candidate(
        Estimate(blim, note="the stock file's own value") if blim else undefined("the stock file has no advice.blim")
    )


METHODS: dict[str, Callable[[Analysis], Candidate]] = {
    **{name: partial(_from_pairs, name) for name in THRESHOLDS},
    "b0-fraction": _b0_fraction,
    "advice": _advice,
}


@remembered
def candidate(analysis: Analysis, method: str) -> Candidate:
    return METHODS[method](analysis)


def _automatic(analysis: Analysis) -> tuple[str, str]:
    """The method that auto takes, and why."""
    stick = candidate(analysis, "hockey-stick")
    if not stick.blim.exists:
        return "hockey-stick", "no method applies"
    if stick.boundary in ("lowest-ssb", "highest-ssb"):
        reason = f"the hockey stick breaks at the {stick.boundary.removesuffix('-ssb')} SSB, not inside the data"
    elif math.isnan(stick.cv):
        return "hockey-stick", "the breakpoint was given"
    elif stick.cv < WELL_DEFINED_CV:
        return (
            "hockey-stick",
            f"the breakpoint lies inside the data, and its CV of {stick.cv:.2f} is under {WELL_DEFINED_CV}",
        )
    else:
        reason = f"the breakpoint's CV of {stick.cv:.2f} is not under {WELL_DEFINED_CV}"
    if candidate(analysis, "b0-fraction").blim.exists:
        return "b0-fraction", reason
    return "p80", f"{reason}, and there is no B0"


@remembered
def rows(analysis: Analysis) -> list[Row]:
    names = split_names(analysis.settings.blim.method)
    names = [*METHODS, AUTO] if names == ["all"] else names
    if AUTO in names:
        method, reason = _automatic(analysis)
        names = list(dict.fromkeys([*(name for name in names if name != AUTO), "hockey-stick", method, AUTO]))
        reason = f"auto took {method}: {reason}"
    else:
        method = next((name for name in names if candidate(analysis, name).blim.exists), names[0])
        reason = "the first method listed that has an answer" if len(names) > 1 else ""
    written = []
    for name in names:
        out, found = analysis.writer(STEP, name), candidate(analysis, method if name == AUTO else name)
        out.add("blim", found.blim, *((reason, method) if name == AUTO else ()))
        out.add("cv", found.cv, found.blim.note * math.isnan(found.cv))
        if found.steepness and name != AUTO:
            out.add("implied_steepness", found.steepness)
        written += out.rows
    return written + _selection(analysis, candidate(analysis, method).blim.noting(reason), method)


def _selection(analysis: Analysis, blim: Estimate, method: str) -> list[Row]:
    sigma = analysis.settings.blim.sigma
    if sigma is None:
        series = curves.history(analysis).series
        sigma = float(np.nan_to_num(series.log_se_of("ssb")[np.isfinite(series.ssb)][-1]))
    source = "the assessment's" if sigma > _LEAST_SIGMA else "the least allowed"
    sigma = max(sigma, _LEAST_SIGMA)
    out = analysis.writer(STEP, SELECTED)
    out.add("blim", blim, label=method)
    bpa = replace(
        scaled(blim, math.exp(1.645 * sigma)), note=f"Blim exp(1.645 sigma), with sigma {sigma:.3g}, {source}"
    )
    out.add("bpa", bpa if blim.exists else undefined("there is no Blim"))
    return out.rows


@remembered
def selection(analysis: Analysis) -> list[Row]:
    """The selected Blim and Bpa, completed from whatever was given."""
    given = analysis.given_in(STEP)
    offered = [method for method in methods_in(given, STEP) if find(given, STEP, method, "blim")]
    row = find(given, STEP, SELECTED, "blim")
    if row is None and offered:
        own = [name for name in offered if name in split_names(analysis.settings.blim.method)]
        if len(offered) > 1 and len(own) != 1:
            raise RefptsError(
                f"the given rows offer Blim by {', '.join(offered)} and select none; set blim.method to one"
            )
        row = find(given, STEP, (own or offered)[0], "blim")
    if row and row.value is not None and row.value <= 0:
        raise RefptsError(f"the given Blim is {row.value:g}; give one above 0")
    chosen = (
        _selection(analysis, row.estimate, row.label or row.method.replace(SELECTED, "given"))
        if row
        else rows(analysis)[-2:]
    )
    return [find(given, STEP, SELECTED, own.quantity) or own for own in chosen]


def limit(analysis: Analysis) -> Estimate:
    return selection(analysis)[0].estimate


def precautionary(analysis: Analysis) -> Estimate:
    return selection(analysis)[1].estimate


def is_automatic(analysis: Analysis) -> bool:
    """Whether Blim is auto's choice, and not the user's."""
    return selection(analysis)[0].note.startswith("auto took")
