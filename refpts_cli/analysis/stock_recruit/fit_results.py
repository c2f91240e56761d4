"""A stock-recruit curve as a result: fitted to the pairs, fitted in an assessment, or given."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import combinations_with_replacement
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from refpts_cli.analysis.assessment_run import default_model, is_inside_assessment
from refpts_cli.analysis.history import needs_ages
from refpts_cli.data.stock import Stock
from refpts_cli.errors import RefptsError
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.distributions import Z95, t95
from refpts_cli.recruitment.autocorrelation import Residuals, lag_one_correlation
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.recruitment.curves.base import (
    BOUNDARIES,
    Curve,
    Parameters,
    Solution,
    boundary_note,
)
from refpts_cli.recruitment.fit import Fit, corrected_aic, estimated_names, shifted_parameters
from refpts_cli.recruitment.pairs import Pairs
from refpts_cli.recruitment.priors import VAGUE_PRIOR, steepness_prior
from refpts_cli.recruitment.relationship import Relationship
from refpts_cli.results.estimates import (
    Estimate,
    Estimates,
    Reason,
    Source,
    undefined,
    word_estimate,
)
from refpts_cli.results.intervals import ASSESSMENT, Ensemble, axis_steps, lognormal, normal
from refpts_cli.settings.stock_keys import Recruitment, Settings, split_names

if TYPE_CHECKING:
    from refpts_cli.assessment.fitted_model import Assessed

ASSESSMENT_ENSEMBLE = Ensemble(
    "delta",
    "The interval is from the delta method, with the assessment's covariance.",
    source=ASSESSMENT,
)
UNKNOWN_SCALE = undefined(
    "R0 is at the end of its range, so the data do not determine the stock's unfished size.",
    Reason.ON_BOUNDARY,
)
NO_EQUILIBRIUM = undefined("A random walk has no equilibrium.", Reason.NO_EQUILIBRIUM)
PAIR_KEYS = ("years", "exclude", "exclude_ssb_years")  # the keys that choose the pairs


def by_delta_method(freedom: float) -> Ensemble:
    """Return the delta method's ensemble. `freedom` is NaN if a given curve's rows lack it."""
    if freedom > 0:
        return Ensemble(
            "delta", "The interval is from the delta method, allowing for autocorrelation.", freedom
        )
    return Ensemble("delta", "The interval is from the delta method.")


def bootstrap_ensemble(resample: str, replicates: int) -> Ensemble:
    """Return the ensemble of a bootstrap, with a note that says what was resampled."""
    descriptions = {"pairs": "blocks of years", "residuals": "AR(1) residuals"}
    description = descriptions.get(resample, resample)
    return Ensemble(
        "bootstrap", f"The interval is from {replicates} bootstrap samples of {description}."
    )


class Resampling(NamedTuple):
    """The design of a bootstrap."""

    resample: str  # pairs or residuals
    replicates: int
    seed: int


Bootstrap = Callable[[Resampling], Solution]


@dataclass(frozen=True)
class CurveFit:
    """One stock-recruit curve as fit-sr reports it."""

    model: str
    estimates: Estimates  # its parameters, and all else that is reported of it
    options: Recruitment | None = None  # under which it was fitted to the pairs, if it was
    source: Source = field(default_factory=Source)

    def value(self, name: str) -> float:
        """Return a quantity's value, or NaN if the fit has no such quantity."""
        return self.estimates.get(name, Estimate()).value

    def label(self, name: str) -> str:
        """Return a quantity's label, or "" if the fit has no such quantity."""
        return self.estimates.get(name, Estimate()).label

    @property
    def values(self) -> dict[str, float]:
        """Return the values that exist, by quantity."""
        return {
            name: estimate.value for name, estimate in self.estimates.items() if estimate.exists
        }

    @property
    def boundary(self) -> str:
        """Return the key in BOUNDARIES of the boundary that the fit lies on, or else ""."""
        label = self.label("boundary")
        return label if label in BOUNDARIES else ""

    @property
    def has_failed(self) -> bool:
        """Return whether the fit failed. It then has only an empty AICc, whose note says why."""
        return self.estimates.keys() == {"aicc"}

    @property
    def pair_count_and_checksum(self) -> tuple[float, str]:
        """Return the number of pairs and their checksum; 0 and "" where these are unknown."""
        return np.nan_to_num(self.value("pairs")), self.label("pairs")


def requested_models(stock: Stock, settings: Settings) -> list[str]:
    """Return the names of the curves that recruitment.model asks for."""
    names = split_names(settings.recruitment.model or default_model(stock))
    if names in (["all"], ["best"]):
        inside = [name for name in CURVES if is_inside_assessment(stock, name)]
        if any(CURVES[name].stationary for name in inside):
            return inside
        if (
            stock.observations
        ):  # The curves are limited to some years, so all are fitted afterwards.
            return [name for name, curve in CURVES.items() if curve.stationary]
        return [name for name, curve in CURVES.items() if stock.has_ages or not curve.needs_biology]
    for name in names:
        if CURVES[name].needs_biology and not stock.has_ages:
            raise RefptsError(
                f"recruitment.model: {name} needs data at age, and this stock has only a time "
                "series; choose another model"
            )
    if len({is_inside_assessment(stock, name) for name in names}) > 1:
        raise RefptsError(
            "recruitment.model mixes models that are estimated inside the assessment with models "
            "fitted after it; run each kind alone"
        )
    return names


def fit_options(settings: Settings, curve: Curve) -> Recruitment:
    """Return only those recruitment settings that shape this curve's fit."""
    values = {key: getattr(settings.recruitment, key) for key in (*PAIR_KEYS, *curve.keys)}
    if "steepness_prior" in values:
        values["steepness_prior"] = steepness_prior(settings)
    return Recruitment(**values)


class _IntervalMethod(NamedTuple):
    name: str  # none, delta, pairs or residuals
    reason: str
    replicates: int = 0


class _FittedCurve(NamedTuple):
    """What a fit to the pairs and a fit inside an assessment have in common."""

    curve: Curve
    parameters: dict[str, float]
    pairs: Pairs
    boundary: str
    ensemble: Ensemble
    member_parameters: Parameters | None
    fixed_parameters: tuple[str, ...]


def fitted_to_pairs(fit: Fit, options: Recruitment, seed: int, bootstrap: Bootstrap) -> CurveFit:
    """Report a curve that was fitted to the pairs, with intervals by a method valid for it."""
    method = _interval_method(fit, options)
    covariance = fit.covariance() if method.name == "delta" else None
    member_parameters = None
    if method.name in ("pairs", "residuals"):
        ensemble = bootstrap_ensemble(method.name, method.replicates)
        member_parameters = bootstrap(Resampling(method.name, method.replicates, seed)).parameters
    elif covariance is not None:
        ensemble = by_delta_method(fit.ar1_residuals.freedom)
        steps = axis_steps(covariance)
        member_parameters = shifted_parameters(
            fit.curve, fit.parameters, steps, estimated_names(fit.curve)
        )
    else:
        ensemble = Ensemble("none", method.reason)

    fixed_parameters = tuple(fit.curve.fixed)
    if fit.has_fixed_breakpoint:
        fixed_parameters += ("beta",)
    fitted = _FittedCurve(
        curve=fit.curve,
        parameters=fit.parameters,
        pairs=fit.pairs,
        boundary=fit.boundary,
        ensemble=ensemble,
        member_parameters=member_parameters,
        fixed_parameters=fixed_parameters,
    )
    estimates = _curve_estimates(fitted, is_capped=options.cap)
    if "steepness_prior" in fit.curve.keys and estimates["steepness"].exists:
        prior = fit.options.steepness_prior or VAGUE_PRIOR
        estimates["steepness"] = estimates["steepness"].with_note(
            f"Steepness has a prior centred on {prior.mean:g}, with a standard deviation of "
            f"{prior.logit_sd:.3g} on the logit scale."
        )
    if fit.options.cap_in_fit:
        estimates["alpha"] = estimates["alpha"].with_note(
            "The fit keeps the model's maximum at or below the highest observed recruitment."
        )
    estimates["sigma"] = Estimate(fit.sigma) if method.name == "none" else _sigma_estimate(fit)
    estimates |= _residual_estimates(fit.residuals, fit.pairs)
    estimates |= _goodness_of_fit(fit)
    estimates["interval"] = Estimate(method.replicates, note=method.reason, label=method.name)
    if covariance is not None:
        estimates |= covariance_rows(estimated_names(fit.curve), covariance)
        estimates["freedom"] = Estimate(fit.ar1_residuals.freedom)
    if math.isfinite(fit.prior_share):
        estimates["prior_share"] = Estimate(fit.prior_share)
    estimates["settings"] = Estimate(seed, note="This is the seed of the random numbers.")
    return CurveFit(fit.curve.name, estimates, fit.options)


def _interval_method(fit: Fit, options: Recruitment) -> _IntervalMethod:
    """Choose the delta method where it is valid or asked for, and otherwise the bootstrap."""
    asked = options.interval
    if not fit.curve.stationary:
        return _IntervalMethod("none", "There is no interval, because nothing is estimated.")
    if asked == "none":
        return _IntervalMethod("none", "No interval was asked for.")
    obstacle = fit.delta_obstacle
    if options.cap and not obstacle:
        obstacle = "a kinked curve"
    if asked != "bootstrap" and not obstacle:
        return _IntervalMethod("delta", "Intervals are from the delta method, which is valid here.")
    if asked == "delta" and fit.covariance() is not None:
        reason = (
            f"Intervals are from the delta method, as asked, though it may mislead for {obstacle}."
        )
        return _IntervalMethod("delta", reason)
    if asked == "bootstrap":
        reason = "Intervals are from the bootstrap, as asked."
    else:
        reason = (
            f"Intervals are from the bootstrap, as the delta method does not hold for {obstacle}."
        )
    return _IntervalMethod(
        name=options.resample or "residuals",
        reason=reason,
        replicates=options.resamples or fit.curve.resamples,
    )


def _sigma_estimate(fit: Fit) -> Estimate:
    """Return the sd of log recruitment with its interval.

    Under AR(1) residuals, var(log sigma) = (1 + rho^2) / (1 - rho^2) / (2 df).
    """
    rho_squared = fit.ar1_residuals.rho**2
    log_se = math.sqrt((1 + rho_squared) / (1 - rho_squared) / (2 * fit.freedom))
    return lognormal(fit.sigma, log_se, "The interval allows for autocorrelation.")


def _goodness_of_fit(fit: Fit) -> Estimates:
    """Return the log-likelihood, the AICc, and the curve's own measures, such as a spline's edf."""
    if math.isfinite(fit.aicc):
        aicc = Estimate(fit.aicc)
    else:
        aicc = undefined(
            "There are too few years of stock-recruitment data for so many parameters.",
            Reason.TOO_FEW_PAIRS,
        )
    extras = {name: Estimate(value[0, 0]) for name, value in fit.solution.extras.items()}
    return {"loglik": Estimate(fit.loglik), "aicc": aicc} | extras


def fitted_inside(model: str, fit: "Assessed", pairs: Pairs, settings: Settings) -> CurveFit:
    """Report a curve that an assessment estimated, with intervals from its covariance."""
    covariance = fit.curve_covariance()
    fitted = _FittedCurve(
        curve=fit.curve,
        parameters=fit.parameters,
        pairs=pairs,
        boundary=fit.boundary,
        ensemble=ASSESSMENT_ENSEMBLE,
        member_parameters=shifted_parameters(
            fit.curve, fit.parameters, axis_steps(covariance), fit.uncertain
        ),
        fixed_parameters=tuple(name for name in fit.curve.parameters if name not in fit.uncertain),
    )
    estimates = _curve_estimates(fitted, is_capped=settings.recruitment.cap)
    if fit.model == "catch-at-age" and settings.assessment:
        if settings.assessment.initial_f != "free":
            estimates["r0"] = estimates["r0"].with_note(
                "assessment.initial_f takes the first year as an equilibrium. If it was not one, "
                "R0 is biased and its interval is too narrow."
            )
        if settings.assessment.steepness:
            estimates["steepness"] = estimates["steepness"].with_note(
                "Steepness is fixed by assessment.steepness."
            )
    estimates["sigma"] = fit.sigma
    residuals = np.log(pairs.recruits) - fit.curve.predict(fit.parameters, pairs)
    residuals -= [fit.period_log_ratios.get(year, 0) for year in pairs.years.tolist()]
    estimates |= _residual_estimates(residuals, pairs)
    aicc = corrected_aic(-fit.nll, fit.parameter_count, len(fit.residuals))
    estimates["loglik"] = Estimate(-fit.nll, note="This value is for the whole assessment model.")
    estimates["aicc"] = Estimate(aicc, note="This value is for the whole assessment model.")
    estimates["interval"] = Estimate(0, note=ASSESSMENT_ENSEMBLE.note, label="assessment")
    # Each curve inside a model has pairs of its own, but all are fitted to the same observations.
    # One label in place of the pairs' checksum lets their AICc be compared.
    estimates["pairs"] = estimates["pairs"].with_label("assessment")
    return CurveFit(model, estimates | covariance_rows(fit.uncertain, covariance))


def _curve_estimates(fitted: _FittedCurve, *, is_capped: bool) -> Estimates:
    """Return the curve's equation, parameters, R0 and steepness, and what it was fitted to."""
    pairs = fitted.pairs
    estimates = {"equation": word_estimate("", fitted.curve.equation)}
    for name in fitted.parameters:
        estimates[name] = _parameter_estimate(fitted, name)

    curve = Relationship(fitted.curve, fitted.parameters, float(pairs.ssb.max()))
    member_curves = (
        curve.with_parameters(fitted.member_parameters) if fitted.member_parameters else None
    )
    if fitted.boundary == "flat":
        # The parameters of a flat curve are not identified, but its level is.
        typical_ssb = np.array(pairs.ssb_scale)
        member_levels = member_curves.recruits(typical_ssb) if member_curves else None
        level = float(curve.recruits(typical_ssb))
        estimates["rmax"] = fitted.ensemble.summarise(level, member_levels)
    if is_capped:
        estimates["cap"] = Estimate(
            pairs.recruits.max(), note="Recruitment is capped at the highest observed value."
        )
    estimates |= _r0_and_steepness(curve, member_curves, pairs.mean_spr0, fitted.ensemble)
    if fitted.boundary == "r0":
        estimates["r0"] = UNKNOWN_SCALE
    estimates["pairs"] = _pair_count(pairs)
    about_boundary = boundary_note(fitted.boundary)
    estimates["boundary"] = Estimate(
        bool(about_boundary), note=about_boundary, label=fitted.boundary or "none"
    )
    return estimates


def _parameter_estimate(fitted: _FittedCurve, name: str) -> Estimate:
    """Return one parameter of a fit with its interval, or the reason why it has none."""
    value = fitted.parameters[name]
    about_boundary = boundary_note(fitted.boundary)
    if fitted.boundary == "flat":
        return undefined(about_boundary, Reason.ON_BOUNDARY)
    if name in fitted.fixed_parameters:
        return Estimate(value, note="This parameter is fixed, not estimated.")
    member_values = fitted.member_parameters[name] if fitted.member_parameters else None
    is_positive = name not in fitted.curve.signed
    return fitted.ensemble.summarise(value, member_values, log=is_positive).with_note(
        about_boundary
    )


def _pair_count(pairs: Pairs) -> Estimate:
    """Return the number of pairs, with their years as its note and their checksum as its label."""
    first, last = pairs.years[0], pairs.years[-1]
    note = f"The fit uses the recruitment of {first} to {last}"
    missing_years = sorted(set(range(first, last)) - set(pairs.years.tolist()))
    if missing_years:
        note += f", without {', '.join(map(str, missing_years))}"
    return Estimate(len(pairs), note=f"{note}.", label=pairs.checksum)


def _r0_and_steepness(
    curve: Relationship, member_curves: Relationship | None, spr0: float, ensemble: Ensemble
) -> Estimates:
    """Return R0 and steepness at this unfished SSB per recruit, which is NaN without ages."""
    names = ("r0", "steepness")
    if math.isnan(spr0):
        return dict.fromkeys(names, needs_ages().estimate)
    if not curve.curve.stationary:
        return dict.fromkeys(names, NO_EQUILIBRIUM)
    values = curve.unfished(spr0)
    member_values = member_curves.unfished(spr0) if member_curves else (None, None)
    estimates = {}
    for name, value, members in zip(names, values, member_values, strict=True):
        if np.isfinite(value).all():
            estimates[name] = ensemble.summarise(value.item(), members)
        else:
            estimates[name] = undefined(
                "The stock-recruitment model gives no finite unfished SSB.", Reason.UNBOUNDED
            )
    return estimates


def _residual_estimates(residuals: Array, pairs: Pairs) -> Estimates:
    """Return the lag-1 correlation of the log residuals, and their trend with time.

    The correlation's interval is Fisher's: artanh(rho) is normal with sd 1 / sqrt(n - 4), as n
    residuals make n - 1 lagged couples.
    """
    rho = float(lag_one_correlation(residuals, pairs.years))
    fisher_sd = 1 / math.sqrt(max(len(pairs) - 4, 1))
    lower, upper = np.tanh(np.arctanh(rho) + Z95 * fisher_sd * np.array([-1, 1]))
    correlation = Estimate(rho, se=(1 - rho**2) * fisher_sd, lower=lower, upper=upper)
    if lower > 0:
        correlation = correlation.with_note("The residuals are autocorrelated.")

    errors = Residuals(residuals, pairs.years)
    slope, slope_se = errors.trend()
    trend = normal(slope, slope_se, reach=t95(max(errors.freedom, len(pairs) / 4)))
    if trend.lower > 0 or trend.upper < 0:
        trend = trend.with_note("The residuals have a trend over time.")
    return {"rho": correlation, "trend": trend}


def covariance_rows(names: list[str], covariance: Array) -> Estimates:
    """Return a covariance matrix's upper triangle as quantities such as cov_alpha_beta."""
    cells = combinations_with_replacement(range(len(names)), 2)
    return {f"cov_{names[i]}_{names[j]}": Estimate(covariance[i, j]) for i, j in cells}
