"""Blim by each method, the choice among the methods, and Bpa."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from refpts_cli.analysis.fits import Resampling, bootstrapped
from refpts_cli.analysis.history import needs_ages
from refpts_cli.analysis.under_curve import UnderCurve
from refpts_cli.equilibrium.points import Equilibrium
from refpts_cli.errors import RefptsError
from refpts_cli.numerics import Array, generator
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.recruitment.curves.base import BOUNDARIES
from refpts_cli.recruitment.pairs import Sample
from refpts_cli.recruitment.thresholds import THRESHOLDS, implied_steepness
from refpts_cli.results import Estimate, Estimates, Origin, Reason, Unavailable, undefined
from refpts_cli.settings import Settings, split_names
from refpts_cli.stock import Series
from refpts_cli.uncertainty import scaled

AUTO = "auto"
WELL_DEFINED_CV = 0.3
_LEAST_SIGMA = 0.2


@dataclass(frozen=True)
class Candidate:
    blim: Estimate
    cv: float = math.nan
    boundary: str = ""
    steepness: Estimate | None = None


@dataclass(frozen=True)
class Evidence:
    """What the methods draw on."""

    chosen: UnderCurve
    under: Callable[[str], UnderCurve]  # any other curve
    settings: Settings


def _cv(members: Array) -> float:
    answers = members[np.isfinite(members)]
    return float(answers.std(ddof=1) / answers.mean()) if len(answers) > len(members) / 2 else math.nan


def _from_pairs(method: str, evidence: Evidence) -> Candidate:
    threshold, chosen, settings = THRESHOLDS[method], evidence.chosen, evidence.settings
    pairs, model = chosen.pairs, threshold.curve or "geometric-mean"
    if CURVES[model].needs_biology and pairs.spr0 is None:
        raise needs_ages()
    parameters, boundary, is_own = {}, "", True
    if threshold.curve:
        fit, other = chosen.solved(model), evidence.under(model)
        parameters, boundary, is_own = fit.parameters, fit.boundary, not fit.has_fixed_breakpoint
        if model in chosen.inputs.given.fits and not other.is_inside and not other.is_own_fit:
            parameters, boundary, is_own = dict(other.curve.parameters), other.fit.boundary, False
    if boundary == "flat":
        return Candidate(undefined(BOUNDARIES[boundary], Reason.ON_BOUNDARY))
    value = threshold.measure(Sample.observed(pairs), parameters).item()
    below = int((pairs.ssb < value * (1 - 1e-9)).sum())
    thin = f"only {below} of the pairs lie below it" * (method == "hockey-stick" and 0 < below < 3)
    remarks = threshold.meaning, BOUNDARIES.get(boundary, thin)
    if not is_own:
        estimate = Estimate(value, note="no interval: the curve was given or fixed")
        return Candidate(estimate.noting(*remarks), boundary=boundary)
    sample = Sample.of_pairs(pairs, settings.blim.resamples, generator(settings.seed, "resample"))
    members, ensemble = threshold.estimate(sample, chosen.options_for(model)), bootstrapped("pairs", len(sample))
    steepness = None
    if method == "hockey-stick":
        others = implied_steepness(members, sample.highest(pairs.ssb)[:, 0])
        steepness = ensemble.summarise(float(implied_steepness(np.array(value), pairs.ssb.max())), others)
    log_se = _assessment_error_near(chosen.history.series, value)
    noise = np.exp(log_se * generator(settings.seed, "assessed ssb").standard_normal(len(members)))
    estimate = ensemble.summarise(value, members * noise).noting(*remarks, "with the assessment's error" * (log_se > 0))
    return Candidate(estimate, _cv(members), boundary, steepness)


def _assessment_error_near(series: Series, ssb: float) -> float:
    return float(np.nan_to_num(series.log_se_of("ssb")[np.nanargmin(np.abs(series.ssb - ssb))]))


def _b0_fraction(evidence: Evidence) -> Candidate:
    chosen, settings, unfished = evidence.chosen, evidence.settings, np.zeros((1, 1))
    fraction, given = settings.blim.fraction, chosen.inputs.given.equilibria.get(chosen.model, {}).get("b0")
    if given and given.source.origin is Origin.GIVEN:
        return Candidate(scaled(given, fraction).noting(f"{100 * fraction:g}% of the given B0"))
    system = Equilibrium(chosen.schedule, chosen.relationship)
    b0 = system.standing_ssb(unfished).item()
    if math.isnan(b0) or not system.recruitment.curve.stationary:
        return Candidate(undefined(f"{chosen.model} gives no finite B0", Reason.UNBOUNDED))
    if chosen.is_inside:
        members = chosen.members
    else:
        members = chosen.resampled(Resampling("pairs", settings.blim.resamples, settings.seed))
    others = replace(system, recruitment=members.recruitment).standing_ssb(unfished) if members.recruitment else None
    estimate = scaled(members.ensemble.summarise(b0, others), fraction)
    return Candidate(estimate.noting(f"{100 * fraction:g}% of B0 under {chosen.model}"), estimate.se / estimate.value)


def _advice(evidence: Evidence) -> Candidate:
    official = evidence.chosen.inputs.official("blim")
    return Candidate(replace(official, note="the stock file's own value") if official.exists else official)


METHODS: dict[str, Callable[[Evidence], Candidate]] = {
    **{name: partial(_from_pairs, name) for name in THRESHOLDS},
    "b0-fraction": _b0_fraction,
    "advice": _advice,
}


def candidate(method: str, evidence: Evidence) -> Candidate:
    try:
        return METHODS[method](evidence)
    except Unavailable as lack:
        return Candidate(lack.estimate)


def automatic(candidates: Callable[[str], Candidate]) -> Estimate:
    """Blim as auto takes it, labelled with its method."""
    stick, method = candidates("hockey-stick"), "hockey-stick"
    if not stick.blim.exists:
        reason = "no method applies"
    elif stick.boundary in ("lowest-ssb", "highest-ssb"):
        method, reason = (
            "",
            f"the hockey stick breaks at the {stick.boundary.removesuffix('-ssb')} SSB, not inside the data",
        )
    elif math.isnan(stick.cv):
        reason = "the breakpoint was given"
    elif stick.cv < WELL_DEFINED_CV:
        reason = f"the breakpoint lies inside the data, and its CV of {stick.cv:.2f} is under {WELL_DEFINED_CV}"
    else:
        method, reason = "", f"the breakpoint's CV of {stick.cv:.2f} is not under {WELL_DEFINED_CV}"
    if not method:
        has_b0 = candidates("b0-fraction").blim.exists
        method, reason = ("b0-fraction", reason) if has_b0 else ("p80", f"{reason}, and there is no B0")
    return candidates(method).blim.noting(f"auto took {method}: {reason}").labelled(method)


def requested_methods(settings: Settings) -> list[str]:
    names = split_names(settings.blim.method)
    return [*METHODS, AUTO] if names == ["all"] else names


def first_with_an_answer(methods: list[str], candidates: Callable[[str], Candidate]) -> Estimate:
    method = next((name for name in methods if candidates(name).blim.exists), methods[0])
    reason = "the first method listed that has an answer" * (len(methods) > 1)
    return candidates(method).blim.noting(reason).labelled(method)


def among_given(offered: Estimates, asked: Callable[[], list[str]]) -> Estimate | None:
    """The one candidate that was given, or the one of several that the user names."""
    if not offered:
        return None
    names = list(offered) if len(offered) == 1 else [name for name in offered if name in asked()]
    if len(names) != 1:
        place = next(iter(offered.values())).source.place
        raise RefptsError(
            f"{place}: the rows offer Blim by {', '.join(offered)} and select none; set blim.method to one"
        )
    return offered[names[0]].labelled(offered[names[0]].label or names[0])


def precautionary(blim: Estimate, sigma: float | None, last_log_se: float) -> Estimate:
    if not blim.exists:
        return undefined("there is no Blim")
    sigma = float(np.nan_to_num(last_log_se)) if sigma is None else sigma
    source = "the assessment's" if sigma > _LEAST_SIGMA else "the least allowed"
    sigma = max(sigma, _LEAST_SIGMA)
    return replace(
        scaled(blim, math.exp(1.645 * sigma)), note=f"Blim exp(1.645 sigma), with sigma {sigma:.3g}, {source}"
    )
