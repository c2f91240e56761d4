"""Blim by each method, and Bpa."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from refpts_cli.analysis.history import History, needs_ages
from refpts_cli.analysis.reference_points.curve_analysis import CurveAnalysis
from refpts_cli.analysis.stock_recruit.fit_results import Resampling, bootstrapped
from refpts_cli.data.stock import Series
from refpts_cli.equilibrium.points import Equilibrium
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.random_streams import generator
from refpts_cli.recruitment.blim_from_pairs import THRESHOLDS, implied_steepness
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.recruitment.curves.base import BOUNDARIES
from refpts_cli.recruitment.fit import PLAIN_PAIRS, Fit, fit_curve
from refpts_cli.recruitment.pairs import Pairs, Sample, enough
from refpts_cli.results.estimates import Estimate, Origin, Reason, Unavailable, undefined
from refpts_cli.results.intervals import lognormal, scaled
from refpts_cli.settings.stock_keys import Settings

Z_ONE_SIDED = 1.645  # as ICES writes it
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

    chosen: CurveAnalysis
    under: Callable[[str], CurveAnalysis]  # any other curve
    settings: Settings

    @property
    def seen(self) -> Array:
        """The positions of the years whose SSB a method may use."""
        series = self.chosen.history.series
        first, last = self.settings.blim.years or (-np.inf, np.inf)
        if not (seen := np.flatnonzero((series.ssb > 0) & (series.years >= first) & (series.years <= last))).size:
            raise Unavailable("no year has an SSB" + "; widen blim.years" * (first > -np.inf))
        return seen

    @property
    def pairs(self) -> Pairs:
        pairs, series = self.chosen.pairs, self.chosen.history.series
        if not self.settings.blim.years:
            return pairs
        return enough(pairs.take(np.isin(pairs.years - series.recruitment_age, series.years[self.seen])), "blim.years")

    def solved(self, model: str) -> Fit:
        if not self.settings.blim.years:
            return self.chosen.solved(model)
        return fit_curve(CURVES[model], self.pairs, self.chosen.options_for(model))


def _cv(members: Array) -> float:
    answers = members[np.isfinite(members)]
    return float(answers.std(ddof=1) / answers.mean()) if len(answers) > len(members) / 2 else math.nan


def _plain(evidence: Evidence) -> Resampling:
    """Van Deurs's resamples. Their seed is fixed, since auto's choice rests on their CV."""
    return Resampling(PLAIN_PAIRS, evidence.settings.blim.resamples, 1)


def _from_pairs(method: str, evidence: Evidence) -> Candidate:
    threshold, chosen, settings = THRESHOLDS[method], evidence.chosen, evidence.settings
    pairs, model = evidence.pairs, threshold.curve or "geometric-mean"
    if CURVES[model].needs_biology and pairs.spr0 is None:
        raise needs_ages()
    fit, other = evidence.solved(model), evidence.under(model)
    parameters, boundary, is_own = fit.parameters, fit.boundary, not fit.has_fixed_breakpoint
    if threshold.curve and model in chosen.inputs.given.fits and not other.is_inside and not other.is_own_fit:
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
    how = Resampling("residuals" if threshold.curve else "pairs", settings.blim.resamples, settings.seed)
    sample, ensemble = fit.resampled(*how), bootstrapped(how.what, how.replicates)
    members, steepness = threshold.estimate(sample, fit.options), None
    if method == "hockey-stick":
        highest = pairs.ssb.max()
        steepness = ensemble.summarise(
            float(implied_steepness(np.array(value), highest)), implied_steepness(members, highest)
        )
    log_se = _assessment_error_near(chosen.history.series, value)
    noise = np.exp(log_se * generator(settings.seed, "assessed ssb").standard_normal(len(members)))
    estimate = ensemble.summarise(value, members * noise).noting(*remarks, "with the assessment's error" * (log_se > 0))
    return Candidate(
        estimate, _cv(threshold.estimate(fit.resampled(*_plain(evidence)), fit.options)), boundary, steepness
    )


def _assessment_error_near(series: Series, ssb: float) -> float:
    return float(np.nan_to_num(series.log_se_of("ssb")[np.nanargmin(np.abs(series.ssb - ssb))]))


def _b0_fraction(evidence: Evidence) -> Candidate:
    chosen, fraction = evidence.chosen, evidence.settings.blim.fraction
    if not (b0 := chosen.point("b0")).exists:
        return Candidate(undefined(f"{chosen.model} gives no B0: {b0.note}", b0.reason))
    estimate = scaled(b0, fraction)
    if b0.source.origin is Origin.GIVEN:
        return Candidate(estimate.noting(f"{100 * fraction:g}% of the given B0"))
    cv = estimate.se / estimate.value
    if chosen.is_own_fit and not chosen.is_inside and (others := chosen.resampled(_plain(evidence)).recruitment):
        cv = _cv(Equilibrium(chosen.schedule, others).standing_ssb(np.zeros((1, 1))))
    return Candidate(estimate.noting(f"{100 * fraction:g}% of B0 under {chosen.model}"), cv)


def _extreme(pick: Callable[[Array], np.intp], method: str, evidence: Evidence) -> Candidate:
    """Of the whole series, paired or not."""
    series, seen = evidence.chosen.history.series, evidence.seen
    at = seen[pick(series.ssb[seen])]
    estimate = lognormal(series.ssb[at], series.log_se_of("ssb")[at], f"{MEANINGS[method]}, in {series.years[at]}")
    return Candidate(estimate.noting("no interval: the data give SSB no error" * math.isnan(estimate.se)))


_lowest = partial(_extreme, np.argmin, "lowest-ssb")


def _from_bpa(evidence: Evidence) -> Candidate:
    stated = evidence.settings.blim.bpa
    bpa, name = (Estimate(stated), "blim.bpa") if stated else (_lowest(evidence).blim, "the lowest SSB")
    sigma, reason = buffer_sigma(evidence.settings.blim.sigma, evidence.chosen.history)
    blim = scaled(bpa, math.exp(-Z_ONE_SIDED * sigma))
    return Candidate(replace(blim, note=bpa.note).noting(f"Bpa exp(-1.645 sigma), with {reason}; Bpa is {name}"))


def _advice(evidence: Evidence) -> Candidate:
    official = evidence.chosen.inputs.official("blim")
    return Candidate(replace(official, note="the stock file's own value") if official.exists else official)


METHODS: dict[str, Callable[[Evidence], Candidate]] = {
    **{name: partial(_from_pairs, name) for name in THRESHOLDS},
    "lowest-ssb": _lowest,
    "highest-ssb": partial(_extreme, np.argmax, "highest-ssb"),
    "b0-fraction": _b0_fraction,
    "from-bpa": _from_bpa,
    "advice": _advice,
}


MEANINGS = {name: threshold.meaning for name, threshold in THRESHOLDS.items()} | {
    "lowest-ssb": "the lowest SSB of the series",
    "highest-ssb": "the highest SSB of the series",
    "b0-fraction": "a fraction of the unfished SSB",
    "from-bpa": "an agreed Bpa, or the lowest SSB, less the margin for error",
    "advice": "the official value",
}


def candidate(method: str, evidence: Evidence) -> Candidate:
    try:
        return METHODS[method](evidence)
    except Unavailable as lack:
        return Candidate(lack.estimate)


def buffer_sigma(stated: float | None, history: History) -> tuple[float, str]:
    """The error of the last log SSB, which sets Bpa apart from Blim; and where it is from."""
    if stated is not None:
        return stated, f"sigma {stated:.3g}, as set"
    if (own := history.last_log_se("ssb")) > _LEAST_SIGMA:
        return own, f"sigma {own:.3g}, the assessment's"
    return _LEAST_SIGMA, f"sigma {_LEAST_SIGMA}, the least by default"


def precautionary(blim: Estimate, stated_sigma: float | None, history: History) -> Estimate:
    if not blim.exists:
        return undefined("there is no Blim")
    sigma, reason = buffer_sigma(stated_sigma, history)
    return replace(scaled(blim, math.exp(Z_ONE_SIDED * sigma)), note=f"Blim exp(1.645 sigma), with {reason}")
