"""The curves that later steps work on, read back from fit-sr's rows, whether those were given or just computed."""

import math
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement

import numpy as np

from refpts_cli.equilibrium.schedule import Schedule
from refpts_cli.errors import RefptsError, suggest
from refpts_cli.numerics import Array
from refpts_cli.projection.world import Variability
from refpts_cli.recruitment import steepness
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.recruitment.curves.base import Curve
from refpts_cli.recruitment.curves.knot_splines import KnotSpline
from refpts_cli.recruitment.fit import estimated, shifted
from refpts_cli.recruitment.pairs import Pairs, lag_one_correlation
from refpts_cli.recruitment.relationship import Relationship
from refpts_cli.results import SELECTED, Row, estimate_of, find, methods_in
from refpts_cli.settings import split_names
from refpts_cli.steps import assessed, fit_sr, fitting
from refpts_cli.steps.analysis import Analysis, remembered
from refpts_cli.steps.assessed import History
from refpts_cli.steps.fit_sr import STEP
from refpts_cli.uncertainty import Ensemble, axis_steps

_UNKNOWN_ORIGIN = Ensemble("none", "no interval: the given curve comes without its uncertainty")
_ALTERED = Ensemble("none", "no interval: the given curve is not this stock's own fit, so it cannot be resampled")


def fit_rows(analysis: Analysis) -> list[Row]:
    given = analysis.given_in(STEP)
    if given and not methods_in(given, STEP) and (choice := find(given, STEP, SELECTED, "model")) and choice.label:
        return _fit_by_name(analysis, choice.label)
    return given or fit_sr.rows(analysis)


def _known(model: str) -> str:
    if model not in CURVES:
        raise RefptsError(f"the given fit-sr rows name the unknown curve {model!r}; {suggest(model, CURVES)}")
    return model


@remembered
def _fit_by_name(analysis: Analysis, model: str) -> list[Row]:
    return fit_sr.rows(analysis.variant(recruitment={"model": _known(model)}))


def models(analysis: Analysis) -> list[str]:
    """Every curve that has values. One whose fit failed has only the reason."""
    rows = fit_rows(analysis)
    failed = {
        model for model in methods_in(rows, STEP) if {row.quantity for row in rows if row.method == model} == {"aicc"}
    }
    return [_known(model) for model in methods_in(rows, STEP) if model not in failed]


@remembered
def chosen(analysis: Analysis) -> str:
    model = _selected(analysis)
    if analysis.given_in(STEP) and _asks_for_another_fit(analysis, model):
        analysis.warn("the given fit-sr rows are followed, so this call's own fitting options may have no effect")
    return model


def _asks_for_another_fit(analysis: Analysis, model: str) -> bool:
    keys = {key.split(".")[1] for key in analysis.stock.overridden if key.startswith("recruitment.")}
    if "model" in keys and not {model, "all", "best"} & set(split_names(analysis.settings.recruitment.model or "")):
        return True
    row = find(analysis.given, STEP, model, "settings")
    return bool(keys & set(fitting.FIT_KEYS)) and (row is None or row.note != fitting.own_options(analysis))


def _selected(analysis: Analysis) -> str:
    rows, names = fit_rows(analysis), models(analysis)
    if (choice := find(rows, STEP, SELECTED, "model")) and choice.label:
        if choice.label not in names:
            raise RefptsError(
                f"the given rows select {choice.label!r} but hold no such curve; add its rows, or select another"
            )
        return choice.label
    if len(names) <= 1:
        return names[0] if names else assessed.default_model(analysis)
    own = analysis.settings.recruitment.model
    criteria = np.nan_to_num([estimate_of(rows, STEP, name, "aicc").value for name in names], nan=np.inf)
    model = own if isinstance(own, str) and own in names else names[int(criteria.argmin())]
    analysis.warn(f"the given rows hold several curves and select none; {model} is followed")
    return model


def options(analysis: Analysis, model: str) -> str:
    """The options under which the curve was fitted."""
    row = find(fit_rows(analysis), STEP, model, "settings")
    return row.note if row else fitting.own_options(analysis)


def history(analysis: Analysis) -> History:
    return assessed.history(analysis, chosen(analysis) if analysis.stock.observations else "")


def pairs(analysis: Analysis, model: str | None = None) -> Pairs:
    model = model or chosen(analysis)
    return assessed.pairs(analysis, model, fitting.decoded(options(analysis, model)))


@dataclass(frozen=True)
class GivenCurve:
    median: Relationship
    values: dict[str, float]  # of all its rows
    boundary: str
    interval: str


@remembered
def given(analysis: Analysis, model: str) -> GivenCurve:
    rows = [row for row in fit_rows(analysis) if row.method == model]
    values = {row.quantity: row.value for row in rows if row.value is not None}
    labels = {row.quantity: row.label for row in rows}
    curve: Curve = KnotSpline.described_by(model, values) if "knot2" in values else CURVES[model]
    if "rmax" in values and not set(curve.parameters) <= values.keys():
        curve, parameters = CURVES["geometric-mean"], {"alpha": values["rmax"]}
    else:
        parameters = _parameters(analysis, curve, values)
    highest = float(np.nanmax(assessed.history(analysis, model).series.ssb))
    cap = values.get("cap", pairs(analysis, model).recruits.max() if analysis.settings.recruitment.cap else math.inf)
    return GivenCurve(
        Relationship(curve, parameters, highest, cap), values, labels.get("boundary", ""), labels.get("interval", "")
    )


def _parameters(analysis: Analysis, curve: Curve, values: dict[str, float]) -> dict[str, float]:
    family = curve.name.removeprefix("conditioned-")
    if (
        "alpha" not in values
        and {"r0", "steepness"} <= values.keys()
        and family in steepness.MODELS
        and analysis.has_ages
    ):
        if not (values["r0"] > 0 and 0.2 < values["steepness"] < (math.inf if family == "ricker" else 1)):
            raise RefptsError(
                f"the given {curve.name} needs an r0 above 0 and a steepness from 0.2 to 1; correct its rows"
            )
        return steepness.from_steepness(
            family, values["r0"], values["steepness"], pairs(analysis, curve.name).mean_spr0
        )
    for name in curve.parameters:
        if name not in values:
            raise RefptsError(f"the given fit-sr rows for {curve.name} have no {name}; add a row with its value")
        if not curve.allows(name, values[name]):
            raise RefptsError(
                f"the given {name} of {curve.name} is {values[name]:g}, outside its range; correct the row"
            )
    return {name: values[name] for name in curve.parameters}


def _residual_spread(analysis: Analysis, model: str) -> tuple[float, float]:
    """The fit's sigma and rho; for a curve that was given without them, those of its residuals."""
    curve = given(analysis, model)
    sigma, rho = curve.values.get("sigma"), curve.values.get("rho")
    if sigma is None or rho is None:
        own = pairs(analysis, model)
        residuals = np.log(own.recruits) - curve.median.curve.predict(curve.median.parameters, own)
        sigma = float(np.sqrt(np.mean(residuals**2))) if sigma is None else sigma
        rho = float(lag_one_correlation(residuals, own.years)) if rho is None else rho
    if not (0 <= sigma <= 5 and -1 < rho < 1):
        raise RefptsError(f"the given {model} needs a sigma from 0 to 5 and a rho between -1 and 1; correct its rows")
    return curve.median.curve.deviations(curve.median.parameters, sigma, rho)


def variability(analysis: Analysis, model: str) -> Variability:
    own = analysis.settings.recruitment
    sigma, rho = (
        (own.sigma, own.rho) if own.sigma is not None and own.rho is not None else _residual_spread(analysis, model)
    )
    return Variability(
        sigma if own.sigma is None else own.sigma, rho if own.rho is None else own.rho, own.bias_correction
    )


def basis(analysis: Analysis, model: str) -> str:
    """'median' or 'mean'."""
    if (row := find(analysis.given, "brp", model, "basis")) and row.label in ("median", "mean"):
        return row.label
    adjusted = analysis.settings.assessment and analysis.settings.assessment.bias_adjustment != "none"
    return analysis.settings.brp.basis or ("mean" if adjusted else "median")


def relationship(analysis: Analysis, model: str) -> Relationship:
    median = given(analysis, model).median
    if basis(analysis, model) == "median":
        return median
    has_own = "sigma" in given(analysis, model).values
    sigma = _residual_spread(analysis, model)[0] if has_own else variability(analysis, model).sigma
    return replace(median, factor=steepness.mean_factor(sigma))


@dataclass(frozen=True)
class Members:
    """The ensemble around a curve. Only an assessment makes the selectivity and the last year uncertain."""

    ensemble: Ensemble
    recruitment: Relationship | None
    selectivity: Array | None = None  # multiplies it, [age, member, 1]
    ssb: Array | None = None  # multiplies the last year's, [member, 1]
    fbar: Array | None = None

    def varied(self, schedule: Schedule) -> Schedule:
        return (
            schedule
            if self.selectivity is None
            else replace(schedule, selectivity=schedule.selectivity * self.selectivity)
        )


def is_own_fit(analysis: Analysis, model: str) -> bool:
    """Whether the rows hold what this stock's data give, to the digits that a spreadsheet keeps."""
    curve = given(analysis, model)
    if not curve.interval:
        return False
    if assessed.is_inside(analysis, model):
        fit = assessed.assessment(analysis, model)
        own = Relationship(fit.curve, fit.parameters, 1.0)
    else:
        own = Relationship(CURVES[model], fitting.fit(analysis, model, options(analysis, model), model).parameters, 1.0)
    ssb = pairs(analysis, model).ssb
    return bool(np.allclose(own.recruits(ssb), replace(curve.median, cap=math.inf).recruits(ssb), rtol=2e-4, atol=0))


def resampled(analysis: Analysis, model: str, resample: str, replicates: int, seed: int) -> Members:
    if not is_own_fit(analysis, model):
        return Members(_ALTERED if given(analysis, model).interval else _UNKNOWN_ORIGIN, None)
    _, solution = fitting.bootstrap(analysis, model, options(analysis, model), resample, replicates, seed)
    others = replace(relationship(analysis, model), curve=CURVES[model], parameters=solution.parameters)
    return Members(fit_sr.bootstrapped(resample, replicates), others)


@remembered
def members(analysis: Analysis, model: str) -> Members:
    curve, own, settings = given(analysis, model), relationship(analysis, model), analysis.settings
    if assessed.is_inside(analysis, model):
        return from_assessment(analysis, model)
    asked = settings.recruitment
    if asked.interval == "none" or curve.interval == "none":
        return Members(Ensemble("none", "no interval was asked for"), None)
    if curve.interval in ("pairs", "residuals"):
        seed, replicates = (int(curve.values.get(name, 0)) for name in ("settings", "interval"))
        return resampled(analysis, model, curve.interval, min(max(replicates, 20), 20_000), max(seed, 0))
    if asked.interval == "bootstrap":
        return resampled(
            analysis, model, asked.resample or own.curve.resample, asked.resamples or own.curve.resamples, settings.seed
        )
    names = estimated(own.curve)
    covariance = np.full((len(names),) * 2, np.nan)
    for i, j in combinations_with_replacement(range(len(names)), 2):
        covariance[i, j] = covariance[j, i] = curve.values.get(f"cov_{names[i]}_{names[j]}", np.nan)
    if not names or np.isnan(covariance).any():
        return Members(_UNKNOWN_ORIGIN, None)
    return Members(fit_sr.DELTA, own.having(shifted(own.curve, own.parameters, axis_steps(covariance), names)))


@remembered
def from_assessment(analysis: Analysis, model: str) -> Members:
    fit, own = assessed.assessment(analysis, model), relationship(analysis, model)
    steps = axis_steps(fit.joint_covariance(assessed.averaging_years(analysis, fit.at_age)[1]))
    count, ensemble = len(fit.uncertain), fit_sr.ASSESSMENT
    if assessed.is_inside(analysis, model) and is_own_fit(analysis, model):
        own = replace(
            own, curve=fit.curve, parameters=shifted(fit.curve, fit.parameters, steps[:, :count], fit.uncertain)
        )
    else:
        own = own.having(shifted(own.curve, own.parameters, steps[:, :0], []))
        ensemble = Ensemble("delta", f"{ensemble.note}, taking the curve as known")
    factors = np.exp(steps[:, count:]).T[:, :, None]
    return Members(ensemble, own, factors[:-2], factors[-2], factors[-1])
