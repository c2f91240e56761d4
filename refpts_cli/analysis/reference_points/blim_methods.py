"""Blim by each method, and Bpa. All biomasses are SSB in tonnes.

The methods that work on the stock-recruit pairs, and the CV that measures their precision, are
those of van Deurs et al. (2021), doi:10.1111/faf.12503.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from refpts_cli.analysis.history import History, needs_ages
from refpts_cli.analysis.reference_points.curve_analysis import CurveAnalysis
from refpts_cli.analysis.stock_recruit.fit_results import Resampling, bootstrap_ensemble
from refpts_cli.analysis.uncertainty.members import Members
from refpts_cli.analysis.uncertainty.sources import SOURCES
from refpts_cli.data.stock import Series
from refpts_cli.equilibrium.points import Equilibrium
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.random_streams import generator
from refpts_cli.recruitment.blim_from_pairs import THRESHOLDS, implied_steepness
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.recruitment.curves.base import BOUNDARIES, boundary_note
from refpts_cli.recruitment.fit import PLAIN_PAIRS, Fit, fit_curve
from refpts_cli.recruitment.pairs import Pairs, Sample, require_enough_pairs
from refpts_cli.results.estimates import (
    Estimate,
    Origin,
    Reason,
    Unavailable,
    for_lack_of,
    undefined,
)
from refpts_cli.results.intervals import (
    ASSESSMENT,
    FIT,
    Contribution,
    log_standard_deviation,
    lognormal,
    scaled,
    widened,
)
from refpts_cli.results.labels import model_label
from refpts_cli.settings.stock_keys import Settings

Z_ONE_SIDED = 1.645  # the normal distribution's 95th percentile, as ICES writes it
_LEAST_SIGMA = 0.2
ENOUGH_PAIRS_EACH_SIDE = 3  # of a breakpoint
_ROUNDING_ERROR = 1e-9


@dataclass(frozen=True)
class Candidate:
    """Blim by one method, with what the automatic choice needs to judge it."""

    blim: Estimate
    cv: float = math.nan  # over resampled pairs; NaN if the method was not resampled
    boundary: str = ""  # the key in BOUNDARIES, if the method's curve lies on a boundary
    steepness: Estimate | None = None  # implied by a hockey stick's breakpoint


@dataclass(frozen=True)
class Evidence:
    """The data and stock-recruit curves that the Blim methods draw on."""

    chosen: CurveAnalysis
    under: Callable[[str], CurveAnalysis]  # gives the analysis under any other curve
    settings: Settings

    @property
    def usable_years(self) -> Array:
        """Return the positions of the years whose SSB a method may use."""
        series = self.chosen.history.series
        is_usable = series.ssb > 0
        problem = "No year has an SSB."
        if self.settings.blim.years:
            first, last = self.settings.blim.years
            is_usable &= (series.years >= first) & (series.years <= last)
            problem = "No year within blim.years has an SSB. Widen blim.years."
        if not is_usable.any():
            raise Unavailable(problem)
        return np.flatnonzero(is_usable)

    @property
    def pairs(self) -> Pairs:
        """Return the stock-recruit pairs whose SSB lies within blim.years."""
        pairs = self.chosen.pairs
        if not self.settings.blim.years:
            return pairs
        series = self.chosen.history.series
        spawning_years = pairs.years - series.recruitment_age
        return require_enough_pairs(
            pairs.take(np.isin(spawning_years, series.years[self.usable_years])), "blim.years"
        )

    def solved(self, model: str) -> Fit:
        """Return a curve's fit to the pairs within blim.years."""
        if not self.settings.blim.years:
            return self.chosen.fitted_to_pairs(model)
        return fit_curve(CURVES[model], self.pairs, self.chosen.options_for(model))

    def further(self, blim: float, measure: Callable[["Evidence"], float]) -> list[Contribution]:
        """Return what the further sources of uncertainty add to a Blim that is read from the past.

        `measure` reads the same Blim from the evidence of another history.
        """
        sources = self.chosen.sources

        def under(members: Members) -> Array:
            assert members.history is not None
            return np.array(measure(replace(self, chosen=self.chosen.on_history(members.history))))

        requested = [name for name in sources.requested if SOURCES[name].varies_history]
        return sources.contributions_to(requested, blim, under)


def pairs_each_side(pairs: Pairs, breakpoint: float) -> tuple[int, int]:
    """Return how many pairs lie strictly below a breakpoint, and how many strictly above it."""
    # A breakpoint often falls on an observed SSB; rounding must not put that pair on one side.
    below = pairs.ssb < breakpoint * (1 - _ROUNDING_ERROR)
    above = pairs.ssb > breakpoint * (1 + _ROUNDING_ERROR)
    return int(below.sum()), int(above.sum())


def _cv(replicates: Array) -> float:
    """Return the replicates' CV, or NaN unless more than half of them have an answer."""
    answers = replicates[np.isfinite(replicates)]
    if len(answers) <= len(replicates) / 2:
        return math.nan
    return float(answers.std(ddof=1) / answers.mean())


def _resampling_for_cv(evidence: Evidence) -> Resampling:
    """Resample single pairs, as van Deurs et al. do.

    The seed is fixed, because the automatic choice of method depends on the CV.
    """
    return Resampling(PLAIN_PAIRS, replicates=evidence.settings.blim.resamples, seed=1)


def _from_pairs(method: str, evidence: Evidence) -> Candidate:
    """Measure Blim on the pairs, or on a curve that is fitted to them or given."""
    threshold = THRESHOLDS[method]
    pairs = evidence.pairs
    model = threshold.curve or "geometric-mean"
    if CURVES[model].needs_biology and pairs.spr0 is None:
        raise needs_ages()
    fit = evidence.solved(model)
    under_model = evidence.under(model)
    uses_given_curve = (
        bool(threshold.curve)
        and model in evidence.chosen.inputs.given.fits
        and not under_model.is_inside_assessment
        and not under_model.is_own_fit
    )
    if uses_given_curve:
        parameters = dict(under_model.curve.parameters)
        boundary = under_model.fit.boundary
    else:
        parameters = fit.parameters
        boundary = fit.boundary
    if boundary == "flat":
        return Candidate(undefined(boundary_note(boundary), Reason.ON_BOUNDARY))

    blim = threshold.measure(Sample.observed(pairs), parameters).item()
    remarks = [f"Blim is {threshold.meaning}."]
    if boundary in BOUNDARIES:
        remarks.append(boundary_note(boundary))
    elif method == "hockey-stick":
        count_below, _ = pairs_each_side(pairs, blim)
        if 0 < count_below < ENOUGH_PAIRS_EACH_SIDE:
            remarks.append(f"The breakpoint has only {count_below} of the observations below it.")
    if uses_given_curve or fit.has_fixed_breakpoint:
        estimate = Estimate(
            blim,
            note="There is no interval, because the stock-recruitment model was supplied or fixed.",
        )
        return Candidate(estimate.with_note(*remarks), boundary=boundary)
    resampled = _with_bootstrap(method, blim, fit, evidence)
    return replace(resampled, blim=resampled.blim.with_note(*remarks), boundary=boundary)


def _with_bootstrap(method: str, blim: float, fit: Fit, evidence: Evidence) -> Candidate:
    """Give a Blim from the pairs its interval, which includes the error of SSB, and its CV."""
    threshold = THRESHOLDS[method]
    settings = evidence.settings
    resampling = Resampling(
        "residuals" if threshold.curve else "pairs",
        replicates=settings.blim.resamples,
        seed=settings.seed,
    )
    ensemble = bootstrap_ensemble(resampling.resample, resampling.replicates)
    replicates = threshold.estimate(fit.resampled(*resampling), fit.options)

    steepness = None
    if method == "hockey-stick":
        highest_ssb = evidence.pairs.ssb.max()
        steepness = ensemble.summarise(
            float(implied_steepness(np.array(blim), highest_ssb)),
            implied_steepness(replicates, highest_ssb),
        )

    log_se = _assessment_error_near(evidence.chosen.history.series, blim)
    scores = generator(settings.seed, "assessed ssb").standard_normal(len(replicates))
    estimate = ensemble.summarise(blim, replicates * np.exp(log_se * scores))
    if log_se > 0:
        by_source = {FIT: log_standard_deviation(replicates), ASSESSMENT: log_se}
        estimate = replace(estimate, log_se_by_source=by_source)
        estimate = estimate.with_closing_note("The assessment's uncertainty in SSB is included.")

    def measure(other: Evidence) -> float:
        return threshold.estimate(Sample.observed(other.pairs), fit.options).item()

    estimate = widened(estimate, evidence.further(blim, measure))
    cv = _cv(threshold.estimate(fit.resampled(*_resampling_for_cv(evidence)), fit.options))
    return Candidate(estimate, cv=cv, steepness=steepness)


def _assessment_error_near(series: Series, ssb: float) -> float:
    """Return the standard error of log SSB in the year nearest this SSB; 0 if there is none."""
    nearest = np.nanargmin(np.abs(series.ssb - ssb))
    return float(np.nan_to_num(series.log_se_of("ssb")[nearest]))


def fraction_of_b0(evidence: Evidence) -> Estimate:
    """Return blim.fraction * B0, under the chosen curve."""
    chosen = evidence.chosen
    fraction = evidence.settings.blim.fraction
    b0 = chosen.point("b0")
    if not b0.exists:
        return for_lack_of(f"B0 under the {model_label(chosen.model)}", b0)
    if b0.source.origin is Origin.GIVEN:
        return scaled(b0, fraction).with_note(f"Blim is {100 * fraction:g}% of the supplied B0.")
    return scaled(b0, fraction).with_note(
        f"Blim is {100 * fraction:g}% of B0 under the {model_label(chosen.model)}."
    )


def _b0_fraction(evidence: Evidence) -> Candidate:
    """Take Blim as a fraction of B0. Its CV is that of B0 over resampled pairs."""
    chosen = evidence.chosen
    blim = fraction_of_b0(evidence)
    if not blim.exists or blim.source.origin is Origin.GIVEN:
        return Candidate(blim)
    cv = blim.se / blim.value
    if chosen.is_own_fit and not chosen.is_inside_assessment:
        resampled_curves = chosen.resampled(_resampling_for_cv(evidence)).recruitment
        if resampled_curves:
            cv = _cv(Equilibrium(chosen.schedule, resampled_curves).positive_ssb(np.zeros((1, 1))))
    return Candidate(blim, cv=cv)


def _extreme_ssb(
    pick: Callable[[Array], np.intp], method: str, evidence: Evidence, subject: str = "Blim"
) -> Candidate:
    """Take the SSB that `pick` finds in the whole series, whether or not it has recruits.

    `subject` names the reference point that the note says this SSB is.
    """
    series = evidence.chosen.history.series
    usable = evidence.usable_years
    position = usable[pick(series.ssb[usable])]
    note = f"{subject} is {MEANINGS[method]}, in {series.years[position]}."
    log_se = series.log_se_of("ssb")[position]
    blim = lognormal(series.ssb[position], log_se)
    blim = replace(blim, log_se_by_source={ASSESSMENT: log_se})
    if math.isnan(blim.se):
        blim = blim.with_note(
            "There is no interval, because the data give no standard error for SSB."
        )

    def measure(other: Evidence) -> float:
        ssb = other.chosen.history.series.ssb[other.usable_years]
        return float(ssb[pick(ssb)])

    blim = widened(blim, evidence.further(blim.value, measure), is_otherwise_known=True)
    return Candidate(blim.with_note(note))


def _lowest_ssb(evidence: Evidence) -> Candidate:
    return _extreme_ssb(np.argmin, "lowest-ssb", evidence)


def _highest_ssb(evidence: Evidence) -> Candidate:
    return _extreme_ssb(np.argmax, "highest-ssb", evidence)


def _from_bpa(evidence: Evidence) -> Candidate:
    """Take Blim = Bpa exp(-1.645 sigma), where Bpa is blim.bpa or else the lowest SSB."""
    options = evidence.settings.blim
    if options.bpa:
        bpa = Estimate(options.bpa, note="Bpa is set in blim.bpa.")
    else:
        bpa = _extreme_ssb(np.argmin, "lowest-ssb", evidence, subject="Bpa").blim
    sigma, reason = buffer_sigma(options.sigma, evidence.chosen.history)
    blim = scaled(bpa, math.exp(-Z_ONE_SIDED * sigma))
    return Candidate(blim.with_note(f"Blim = Bpa exp(-1.645 sigma), with {reason}."))


def _from_advice(evidence: Evidence) -> Candidate:
    agreed = evidence.chosen.inputs.agreed_point("blim")
    if not agreed.exists:
        return Candidate(agreed)
    return Candidate(replace(agreed, note="Blim is the agreed value in advice.blim."))


METHODS: dict[str, Callable[[Evidence], Candidate]] = {
    **{name: partial(_from_pairs, name) for name in THRESHOLDS},
    "lowest-ssb": _lowest_ssb,
    "highest-ssb": _highest_ssb,
    "b0-fraction": _b0_fraction,
    "from-bpa": _from_bpa,
    "advice": _from_advice,
}

MEANINGS = {
    **{name: threshold.meaning for name, threshold in THRESHOLDS.items()},
    "lowest-ssb": "the lowest SSB in the time series",
    "highest-ssb": "the highest SSB in the time series",
    "b0-fraction": "a fraction of the unfished SSB",
    "from-bpa": "an agreed Bpa, or the lowest SSB, less the margin for error",
    "advice": "the agreed value",
    "overfished": "the level below which the stock counts as overfished",
}


def candidate(method: str, evidence: Evidence) -> Candidate:
    """Return Blim by one method, or an empty Blim with the reason if the stock cannot have it."""
    try:
        return METHODS[method](evidence)
    except Unavailable as error:
        return Candidate(error.estimate)


def buffer_sigma(stated: float | None, history: History) -> tuple[float, str]:
    """Return the sigma that sets Bpa apart from Blim, and words for its source.

    A stated sigma is used as it is. Otherwise it is the assessment's standard error of the last
    log SSB, and at least 0.2.
    """
    if stated is not None:
        return stated, f"sigma = {stated:.3g} (set in blim.sigma)"
    assessed = history.last_log_se("ssb")
    if assessed > _LEAST_SIGMA:  # false if the data give no error
        return (
            assessed,
            f"sigma = {assessed:.3g} (the assessment's standard error of the last log SSB)",
        )
    return _LEAST_SIGMA, f"sigma = {_LEAST_SIGMA} (the default minimum)"


def bpa_from_blim(blim: Estimate, stated_sigma: float | None, history: History) -> Estimate:
    """Return Bpa = Blim exp(1.645 sigma), as ICES defines it."""
    if not blim.exists:
        return undefined("There is no Blim.")
    sigma, reason = buffer_sigma(stated_sigma, history)
    bpa = scaled(blim, math.exp(Z_ONE_SIDED * sigma))
    return replace(bpa, note=f"Bpa = Blim exp(1.645 sigma), with {reason}.")
