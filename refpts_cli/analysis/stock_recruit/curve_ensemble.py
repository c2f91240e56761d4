"""From a fit to the curve that equilibria and projections work on, its variability, and the ensemble around it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement
from typing import TYPE_CHECKING

import numpy as np

from refpts_cli.analysis.stock_recruit.fit_results import ASSESSMENT, CurveFit, by_delta_method
from refpts_cli.equilibrium.points import Equilibrium
from refpts_cli.equilibrium.schedule import Schedule
from refpts_cli.errors import RefptsError
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.distributions import Z95, t95
from refpts_cli.recruitment import steepness
from refpts_cli.recruitment.autocorrelation import lag_one_correlation
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.recruitment.curves.base import Curve
from refpts_cli.recruitment.curves.knot_splines import KnotSpline
from refpts_cli.recruitment.fit import estimated, shifted
from refpts_cli.recruitment.pairs import Pairs
from refpts_cli.recruitment.relationship import Relationship
from refpts_cli.results.intervals import Ensemble, axis_steps

if TYPE_CHECKING:
    from refpts_cli.assessment.fitted_model import Assessed


def curve_of(fit: CurveFit, mean_spr0: Callable[[], float], highest_ssb: float) -> Relationship:
    """`mean_spr0` is needed only for a curve that is given by its R0 and steepness."""
    values, cap = fit.values, fit.values.get("cap", math.inf)
    curve: Curve = KnotSpline.described_by(fit.model, values) if "knot2" in values else CURVES[fit.model]
    if "rmax" in values and not set(curve.parameters) <= values.keys():
        return Relationship(CURVES["geometric-mean"], {"alpha": values["rmax"]}, highest_ssb, cap)
    family, where = curve.name.removeprefix("conditioned-"), fit.source.place
    if "alpha" not in values and {"r0", "steepness"} <= values.keys() and family in steepness.MODELS:
        if not (values["r0"] > 0 and 0.2 < values["steepness"] < (math.inf if family == "ricker" else 1)):
            raise RefptsError(f"{where}: {curve.name} needs an r0 above 0 and a steepness from 0.2 to 1; correct them")
        values |= steepness.from_steepness(family, values["r0"], values["steepness"], mean_spr0())
    for name in curve.parameters:
        if name not in values:
            raise RefptsError(f"{where}: the rows for {curve.name} have no {name}; add a row with its value")
        if not curve.allows(name, values[name]):
            place = fit.estimates[name].source.place
            raise RefptsError(f"{place}: {name} of {curve.name} is {values[name]:g}, outside its range; correct it")
    return Relationship(curve, {name: values[name] for name in curve.parameters}, highest_ssb, cap)


def residual_spread(fit: CurveFit, curve: Relationship, pairs: Callable[[], Pairs]) -> tuple[float, float]:
    """The sd and autocorrelation of log recruitment. A curve that was given without them takes its residuals'."""
    sigma, rho = fit.value("sigma"), fit.value("rho")
    if math.isnan(sigma + rho):
        own = pairs()
        residuals = np.log(own.recruits) - curve.curve.predict(curve.parameters, own)
        sigma = float(np.sqrt(np.mean(residuals**2))) if math.isnan(sigma) else sigma
        rho = float(lag_one_correlation(residuals, own.years)) if math.isnan(rho) else rho
    if not (0 <= sigma <= 5 and -1 < rho < 1):
        raise RefptsError(
            f"{fit.source.place}: {fit.model} needs a sigma from 0 to 5 and a rho between -1 and 1; correct its rows"
        )
    return curve.curve.deviations(curve.parameters, sigma, rho)


def are_alike(one: Relationship, other: Relationship, ssb: Array) -> bool:
    """To the digits that a spreadsheet keeps, and but for any cap."""
    recruits = [replace(curve, cap=math.inf).recruits(ssb) for curve in (one, other)]
    return bool(np.allclose(recruits[0], recruits[1], rtol=2e-4, atol=0))


@dataclass(frozen=True)
class EnsembleMembers:
    """The ensemble around a curve. Only an assessment makes the selectivity and the last year uncertain."""

    ensemble: Ensemble
    recruitment: Relationship | None = None
    selectivity: Array | None = None  # multiplies it, [age, member, 1]
    ssb: Array | None = None  # multiplies the last year's, [member, 1]
    fbar: Array | None = None

    def varied(self, schedule: Schedule) -> Schedule:
        if self.selectivity is None:
            return schedule
        return replace(schedule, selectivity=schedule.selectivity * self.selectivity)

    def around(self, system: Equilibrium) -> Equilibrium | None:
        return Equilibrium(self.varied(system.schedule), self.recruitment) if self.recruitment else None


UNTOLD = Ensemble("none", "no interval: the delta method would take the flat curve as certain")
NOT_ASKED = EnsembleMembers(Ensemble("none", "no interval was asked for"))
UNKNOWN_ORIGIN = EnsembleMembers(Ensemble("none", "no interval: the given curve comes without its uncertainty"))
ALTERED = EnsembleMembers(
    Ensemble("none", "no interval: the given curve is not this stock's own fit, so it cannot be resampled")
)


def _covariance(fit: CurveFit, curve: Relationship) -> Array | None:
    names = estimated(curve.curve)
    covariance = np.full((len(names),) * 2, np.nan)
    for i, j in combinations_with_replacement(range(len(names)), 2):
        covariance[i, j] = covariance[j, i] = fit.value(f"cov_{names[i]}_{names[j]}")
    return None if not names or np.isnan(covariance).any() else covariance


def from_covariance(fit: CurveFit, curve: Relationship) -> EnsembleMembers:
    if (covariance := _covariance(fit, curve)) is None:
        return UNKNOWN_ORIGIN
    others = shifted(curve.curve, curve.parameters, axis_steps(covariance), estimated(curve.curve))
    return EnsembleMembers(by_delta_method(fit.value("freedom")), curve.having(others))


def from_assessment(
    assessed: "Assessed", selectivity_years: Array, curve: Relationship, after: CurveFit | None
) -> EnsembleMembers:
    """`after` is the curve's fit, unless it is the one that the assessment estimated."""
    joint, names, ensemble = assessed.joint_covariance(selectivity_years), assessed.uncertain, ASSESSMENT
    if after is None:
        curve = replace(curve, curve=assessed.curve, parameters=assessed.parameters)
    else:
        own, joint = _covariance(after, curve), joint[len(names) :, len(names) :]
        names = [] if own is None else estimated(curve.curve)
        joint = np.pad(joint, (len(names), 0))
        if own is not None:
            joint[: len(names), : len(names)] = own * (t95(by_delta_method(after.value("freedom")).freedom) / Z95) ** 2
        ensemble = Ensemble("delta", ensemble.note + (" and the curve's" if names else ", taking the curve as known"))
    steps = axis_steps(joint)
    factors = np.exp(steps[:, len(names) :]).T[:, :, None]
    others = curve.having(shifted(curve.curve, curve.parameters, steps[:, : len(names)], names))
    return EnsembleMembers(ensemble, others, factors[:-2], factors[-2], factors[-1])
