"""A fitted curve as a result, whether it was fitted to the pairs, inside an assessment, or given; and their ranking."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import combinations_with_replacement
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from refpts_cli.analysis.assessment_run import default_model, is_inside
from refpts_cli.analysis.history import needs_ages
from refpts_cli.data.stock import Stock
from refpts_cli.errors import RefptsError
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.checksums import digest
from refpts_cli.numerics.distributions import Z95, t95
from refpts_cli.recruitment.autocorrelation import Residuals, lag_one_correlation
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.recruitment.curves.base import BOUNDARIES, Curve, Parameters, Solution
from refpts_cli.recruitment.fit import Fit, corrected_aic, estimated, shifted
from refpts_cli.recruitment.pairs import Pairs
from refpts_cli.recruitment.priors import VAGUE_PRIOR, steepness_prior
from refpts_cli.recruitment.relationship import Relationship
from refpts_cli.results.estimates import Estimate, Estimates, Reason, Source, undefined, word
from refpts_cli.results.intervals import Ensemble, axis_steps, lognormal, normal
from refpts_cli.settings.stock_keys import Recruitment, Settings, split_names

if TYPE_CHECKING:
    from refpts_cli.assessment.fitted_model import Assessed

ASSESSMENT = Ensemble("delta", "delta method, from the assessment's covariance")
NO_EQUILIBRIUM = undefined("a random walk has no equilibrium", Reason.NO_EQUILIBRIUM)
PAIR_KEYS = ("years", "exclude", "exclude_ssb_years")


def by_delta_method(freedom: float) -> Ensemble:
    """A given curve's rows may lack the freedom."""
    if not freedom > 0:
        return Ensemble("delta", "delta method")
    return Ensemble("delta", "delta method, allowing for autocorrelation", freedom)


def bootstrapped(resample: str, replicates: int) -> Ensemble:
    what = {"pairs": "blocks of pairs", "residuals": "AR(1) residuals"}.get(resample, resample)
    return Ensemble("bootstrap", f"{replicates} resamples of {what}")


class Resampling(NamedTuple):
    what: str  # pairs or residuals
    replicates: int
    seed: int


Bootstrap = Callable[[Resampling], Solution]


@dataclass(frozen=True)
class CurveFit:
    model: str
    estimates: Estimates  # its parameters, and all else that is reported of it
    options: Recruitment | None = None  # under which it was fitted to the pairs, if it was
    source: Source = field(default_factory=Source)

    def value(self, name: str) -> float:
        return self.estimates.get(name, Estimate()).value

    def label(self, name: str) -> str:
        return self.estimates.get(name, Estimate()).label

    @property
    def values(self) -> dict[str, float]:
        return {name: estimate.value for name, estimate in self.estimates.items() if estimate.exists}

    @property
    def boundary(self) -> str:
        """A key of BOUNDARIES, or nothing."""
        return self.label("boundary") if self.label("boundary") in BOUNDARIES else ""

    @property
    def has_failed(self) -> bool:
        return self.estimates.keys() == {"aicc"}

    @property
    def pairs(self) -> tuple[float, str]:
        """The number of its pairs, and their checksum."""
        return np.nan_to_num(self.value("pairs")), self.label("pairs")


def requested_models(stock: Stock, settings: Settings) -> list[str]:
    names = split_names(settings.recruitment.model or default_model(stock))
    if names in (["all"], ["best"]):
        if stock.observations:
            return [name for name in CURVES if is_inside(stock, name)]
        return [name for name, curve in CURVES.items() if stock.has_ages or not curve.needs_biology]
    for name in names:
        if CURVES[name].needs_biology and not stock.has_ages:
            raise RefptsError(f"recruitment.model: {name} {needs_ages()}; choose another curve")
    if len({is_inside(stock, name) for name in names}) > 1:
        raise RefptsError(
            "recruitment.model mixes curves inside the assessment with curves fitted after it; run each kind alone"
        )
    return names


def fit_options(settings: Settings, curve: Curve) -> Recruitment:
    """Only the keys that shape this curve's fit."""
    values = {key: getattr(settings.recruitment, key) for key in (*PAIR_KEYS, *curve.keys)}
    if "steepness_prior" in values:
        values["steepness_prior"] = steepness_prior(settings)
    return Recruitment(**values)


def fitted_to_pairs(fit: Fit, asked: Recruitment, seed: int, bootstrap: Bootstrap) -> CurveFit:
    method, replicates, reason = _interval_method(fit, asked)
    covariance, members = None, None
    if method in ("pairs", "residuals"):
        solution = bootstrap(Resampling(method, replicates, seed))
        ensemble, members = bootstrapped(method, replicates), solution.parameters
    elif method == "delta" and (covariance := fit.covariance()) is not None:
        ensemble = by_delta_method(fit.errors.freedom)
        members = shifted(fit.curve, fit.parameters, axis_steps(covariance), estimated(fit.curve))
    else:
        ensemble = Ensemble("none", reason)
    fixed = (*fit.curve.fixed, *["beta"] * fit.has_fixed_breakpoint)
    found = _shape(_Fitted(fit.curve, fit.parameters, fit.pairs, fit.boundary, ensemble, members, fixed), asked.cap)
    if "steepness_prior" in fit.curve.keys and found["steepness"].exists:
        prior = fit.options.steepness_prior or VAGUE_PRIOR
        found["steepness"] = found["steepness"].noting(
            f"under a prior of {prior.mean:g} with logit sd {prior.logit_sd:g}"
        )
    sigma = Estimate(fit.sigma) if method == "none" else _sigma(fit)
    found |= {"sigma": sigma, **_residuals(fit.residuals, fit.pairs), "loglik": Estimate(fit.loglik)}
    found["aicc"] = (
        Estimate(fit.aicc)
        if math.isfinite(fit.aicc)
        else undefined("too few pairs for so many parameters", Reason.TOO_FEW_PAIRS)
    )
    found |= {name: Estimate(value[0, 0]) for name, value in fit.solution.extras.items()}
    found["interval"] = Estimate(replicates, note=reason, label=method)
    if covariance is not None:
        found |= covariance_rows(estimated(fit.curve), covariance) | {"freedom": Estimate(fit.errors.freedom)}
    if math.isfinite(fit.prior_share):
        found["prior_share"] = Estimate(fit.prior_share)
    return CurveFit(fit.curve.name, found | {"settings": Estimate(seed, note="the seed")}, fit.options)


def _sigma(fit: Fit) -> Estimate:
    squared = fit.errors.rho**2
    log_se = math.sqrt((1 + squared) / (1 - squared) / (2 * fit.freedom))
    return lognormal(fit.sigma, log_se, "allowing for autocorrelation")


def _interval_method(fit: Fit, options: Recruitment) -> tuple[str, int, str]:
    """The method's name, its number of replicates, and the reason for it."""
    if options.interval == "none" or not fit.curve.stationary:
        return "none", 0, "no interval was asked for" if fit.curve.stationary else "no interval: nothing is estimated"
    obstacle = "a kinked curve" if options.cap and not fit.delta_obstacle else fit.delta_obstacle
    if options.interval != "bootstrap" and not obstacle:
        return "delta", 0, "the delta method, which is valid here"
    if options.interval == "delta" and fit.covariance() is not None:
        return "delta", 0, f"the delta method, as asked, though it may mislead for {obstacle}"
    why = "as asked" if options.interval == "bootstrap" else f"as the delta method does not hold for {obstacle}"
    return options.resample or "residuals", options.resamples or fit.curve.resamples, f"the bootstrap, {why}"


def fitted_inside(model: str, fit: "Assessed", pairs: Pairs, settings: Settings) -> CurveFit:
    covariance = fit.curve_covariance()
    members = shifted(fit.curve, fit.parameters, axis_steps(covariance), fit.uncertain)
    fixed = tuple(name for name in fit.curve.parameters if name not in fit.uncertain)
    fitted = _Fitted(fit.curve, fit.parameters, pairs, fit.boundary, ASSESSMENT, members, fixed)
    found, whole = _shape(fitted, settings.recruitment.cap), "of the whole assessment"
    if fit.model == "catch-at-age" and settings.assessment:
        start = "taking the first year as an equilibrium; if it was none, the interval is too narrow"
        found["r0"] = found["r0"].noting(start)
        found["steepness"] = found["steepness"].noting(
            "fixed by assessment.steepness" * bool(settings.assessment.steepness)
        )
    found |= {
        "sigma": fit.sigma,
        **_residuals(np.log(pairs.recruits) - fit.curve.predict(fit.parameters, pairs), pairs),
        "loglik": Estimate(-fit.nll, note=whole),
        "aicc": Estimate(corrected_aic(-fit.nll, fit.count, len(fit.residuals)), note=whole),
        "interval": Estimate(0, note=ASSESSMENT.note, label="assessment"),
    }
    # Each curve inside a model has estimates of its own, but all are fitted to the same observations.
    found["pairs"] = found["pairs"].labelled("assessment")
    return CurveFit(model, found | covariance_rows(fit.uncertain, covariance))


class _Fitted(NamedTuple):
    curve: Curve
    parameters: dict[str, float]
    pairs: Pairs
    boundary: str
    ensemble: Ensemble
    members: Parameters | None
    fixed: tuple[str, ...]


def _shape(fitted: _Fitted, is_capped: bool) -> Estimates:
    curve, pairs, ensemble, members = fitted.curve, fitted.pairs, fitted.ensemble, fitted.members
    boundary, found = BOUNDARIES.get(fitted.boundary, ""), {"equation": word("", curve.equation)}
    for name, value in fitted.parameters.items():
        if fitted.boundary == "flat":
            found[name] = undefined(boundary, Reason.ON_BOUNDARY)
        elif name in fitted.fixed:
            found[name] = Estimate(value, note="fixed, not estimated")
        else:
            estimate = ensemble.summarise(value, members[name] if members else None, log=name not in curve.signed)
            found[name] = estimate.noting(boundary)
    own = Relationship(curve, fitted.parameters, float(pairs.ssb.max()))
    others = own.having(members) if members else None
    if fitted.boundary == "flat":
        typical = np.array(pairs.ssb_scale)
        found["rmax"] = ensemble.summarise(float(own.recruits(typical)), others.recruits(typical) if others else None)
    if is_capped:
        found["cap"] = Estimate(pairs.recruits.max(), note="the highest observed recruitment")
    found |= _unfished(own, others, pairs.mean_spr0, ensemble)
    left_out = np.setdiff1d(np.arange(pairs.years[0], pairs.years[-1]), pairs.years)
    years = f"recruits of {pairs.years[0]} to {pairs.years[-1]}"
    years += f", without {', '.join(map(str, left_out))}" if left_out.size else ""
    return found | {
        "pairs": Estimate(len(pairs), note=years, label=digest((pairs.years, pairs.recruits, pairs.ssb))),
        "boundary": Estimate(bool(boundary), note=boundary, label=fitted.boundary or "none"),
    }


def _unfished(own: Relationship, others: Relationship | None, spr0: float, ensemble: Ensemble) -> Estimates:
    if math.isnan(spr0) or not own.curve.stationary:
        return dict.fromkeys(("r0", "steepness"), needs_ages().estimate if math.isnan(spr0) else NO_EQUILIBRIUM)
    values, members = own.unfished(spr0), others.unfished(spr0) if others else (None, None)
    return {
        name: ensemble.summarise(value.item(), spread)
        if np.isfinite(value).all()
        else undefined("the curve gives no finite unfished SSB", Reason.UNBOUNDED)
        for name, value, spread in zip(("r0", "steepness"), values, members, strict=True)
    }


def _residuals(residuals: Array, pairs: Pairs) -> Estimates:
    rho, spread = float(lag_one_correlation(residuals, pairs.years)), 1 / math.sqrt(max(len(pairs) - 4, 1))
    lower, upper = np.tanh(np.arctanh(rho) + Z95 * spread * np.array([-1, 1]))
    errors = Residuals(residuals, pairs.years)
    slope = normal(*errors.trend(), reach=t95(max(errors.freedom, len(pairs) / 4)))
    return {
        "rho": Estimate(rho, (1 - rho**2) * spread, lower, upper, "the residuals are autocorrelated" * bool(lower > 0)),
        "trend": slope.noting("the residuals drift with time" if slope.lower > 0 or slope.upper < 0 else ""),
    }


def covariance_rows(names: list[str], covariance: Array) -> Estimates:
    cells = combinations_with_replacement(range(len(names)), 2)
    return {f"cov_{names[i]}_{names[j]}": Estimate(covariance[i, j]) for i, j in cells}
