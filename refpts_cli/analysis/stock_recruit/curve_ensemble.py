"""Turn a reported fit into a working stock-recruit curve, its variability and its ensemble."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement
from typing import TYPE_CHECKING

import numpy as np

from refpts_cli.analysis.stock_recruit.fit_results import (
    ASSESSMENT_ENSEMBLE,
    CurveFit,
    by_delta_method,
)
from refpts_cli.analysis.uncertainty.members import Members
from refpts_cli.errors import RefptsError
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.distributions import Z95, t95
from refpts_cli.recruitment import steepness
from refpts_cli.recruitment.autocorrelation import lag_one_correlation
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.recruitment.curves.base import Curve
from refpts_cli.recruitment.curves.knot_splines import KnotSpline
from refpts_cli.recruitment.fit import estimated_names, shifted_parameters
from refpts_cli.recruitment.pairs import Pairs
from refpts_cli.recruitment.relationship import Relationship
from refpts_cli.results.intervals import Ensemble, axis_steps, independent_axis_steps

if TYPE_CHECKING:
    from refpts_cli.assessment.fitted_model import Assessed

_HIGHEST_SIGMA = 5
_SPREADSHEET_TOLERANCE = 2e-4  # relative; rows that went through a spreadsheet have lost digits


def curve_of(fit: CurveFit, mean_spr0: Callable[[], float], highest_ssb: float) -> Relationship:
    """Build the stock-recruit curve that a fit's rows describe, checking its parameters.

    `mean_spr0` is called only for a curve that is given by its R0 and steepness.
    """
    values = fit.values
    cap = values.get("cap", math.inf)
    has_knots = "knot2" in values
    curve: Curve = KnotSpline.described_by(fit.model, values) if has_knots else CURVES[fit.model]
    if "rmax" in values and any(name not in values for name in curve.parameters):
        # The fit is flat, and reports only its level.
        return Relationship(CURVES["geometric-mean"], {"alpha": values["rmax"]}, highest_ssb, cap)

    family = curve.name.removeprefix("conditioned-")
    has_steepness_form = "r0" in values and "steepness" in values and family in steepness.MODELS
    if "alpha" not in values and has_steepness_form:
        highest_steepness = math.inf if family == "ricker" else 1
        if not (values["r0"] > 0 and 0.2 < values["steepness"] < highest_steepness):
            raise RefptsError(
                f"{fit.source.place}: {curve.name} needs an r0 above 0 and a steepness "
                "from 0.2 to 1; correct them"
            )
        values |= steepness.from_steepness(family, values["r0"], values["steepness"], mean_spr0())
    _check_parameters(fit, curve, values)
    return Relationship(curve, {name: values[name] for name in curve.parameters}, highest_ssb, cap)


def _check_parameters(fit: CurveFit, curve: Curve, values: dict[str, float]) -> None:
    """Raise an error if a supplied curve lacks a parameter, or has one outside its range."""
    for name in curve.parameters:
        if name not in values:
            raise RefptsError(
                f"{fit.source.place}: the rows for {curve.name} have no {name}; "
                "add a row with its value"
            )
        if not curve.allows(name, values[name]):
            raise RefptsError(
                f"{fit.estimates[name].source.place}: {name} of {curve.name} is {values[name]:g}, "
                "outside its range; correct it"
            )


def residual_spread(
    fit: CurveFit, curve: Relationship, pairs: Callable[[], Pairs]
) -> tuple[float, float]:
    """Return the standard deviation and the lag-1 autocorrelation of log recruitment.

    A curve that was given without one of them takes it from its residuals on the stock's pairs.
    """
    sigma = fit.value("sigma")
    rho = fit.value("rho")
    if math.isnan(sigma) or math.isnan(rho):
        observed = pairs()
        residuals = np.log(observed.recruits) - curve.curve.predict(curve.parameters, observed)
        if math.isnan(sigma):
            sigma = float(np.sqrt(np.mean(residuals**2)))
        if math.isnan(rho):
            rho = float(lag_one_correlation(residuals, observed.years))
    is_valid = 0 <= sigma <= _HIGHEST_SIGMA and -1 < rho < 1  # false for NaN too
    if not is_valid:
        raise RefptsError(
            f"{fit.source.place}: {fit.model} needs a sigma from 0 to {_HIGHEST_SIGMA} "
            "and a rho between -1 and 1; correct its rows"
        )
    return curve.curve.deviations(curve.parameters, sigma, rho)


def are_alike(one: Relationship, other: Relationship, ssb: Array) -> bool:
    """Return whether two curves predict the same recruits at these SSBs, ignoring any cap."""
    recruits = replace(one, cap=math.inf).recruits(ssb)
    other_recruits = replace(other, cap=math.inf).recruits(ssb)
    return bool(np.allclose(recruits, other_recruits, rtol=_SPREADSHEET_TOLERANCE, atol=0))


@dataclass(frozen=True)
class EnsembleMembers(Members):
    """The members that carry the uncertainty of a curve's fit, and of any assessment.

    Without a `recruitment` there are no members, and the ensemble's note says why.
    """

    ensemble: Ensemble


FLAT_CURVE_ENSEMBLE = Ensemble(
    "none",
    "There is no interval, because the delta method would treat the flat stock-recruitment fit as "
    "certain.",
)
NOT_ASKED = EnsembleMembers(Ensemble("none", "No interval was asked for."))
UNKNOWN_ORIGIN = EnsembleMembers(
    Ensemble(
        "none",
        "There is no interval, because the stock-recruitment model was supplied without its "
        "uncertainty.",
    )
)
ALTERED = EnsembleMembers(
    Ensemble(
        "none",
        "There is no interval, because the supplied stock-recruitment model is not this stock's "
        "own fit, and so cannot be bootstrapped.",
    )
)


def _reported_covariance(fit: CurveFit, curve: Relationship) -> Array | None:
    """Return the parameters' covariance from the fit's rows, or None if a cell is missing."""
    names = estimated_names(curve.curve)
    covariance = np.full((len(names), len(names)), np.nan)
    for i, j in combinations_with_replacement(range(len(names)), 2):
        covariance[i, j] = covariance[j, i] = fit.value(f"cov_{names[i]}_{names[j]}")
    if not names or np.isnan(covariance).any():
        return None
    return covariance


def from_covariance(fit: CurveFit, curve: Relationship) -> EnsembleMembers:
    """Return the delta method's members, from the covariance that the fit's rows hold."""
    covariance = _reported_covariance(fit, curve)
    if covariance is None:
        return UNKNOWN_ORIGIN
    steps = axis_steps(covariance)
    member_parameters = shifted_parameters(
        curve.curve, curve.parameters, steps, estimated_names(curve.curve)
    )
    return EnsembleMembers(
        by_delta_method(fit.value("freedom")), recruitment=curve.with_parameters(member_parameters)
    )


def from_assessment(
    assessed: "Assessed", selectivity_years: Array, curve: Relationship, after: CurveFit | None
) -> EnsembleMembers:
    """Return the delta method's members, from an assessment's joint covariance.

    `after` is the curve's fit if it was fitted after the assessment, and None if the assessment
    estimated the curve. The two sets of errors are then taken as independent.
    """
    # The order is that of Assessed.joint_covariance: the curve's parameters, then the logs of
    # selectivity by age, of the last SSB and of the last Fbar.
    covariance = assessed.joint_covariance(selectivity_years)
    if after is None:
        curve = replace(curve, curve=assessed.curve, parameters=assessed.parameters)
        names = assessed.uncertain
        ensemble = ASSESSMENT_ENSEMBLE
        steps = axis_steps(covariance)  # [member, variable]
    else:
        inner_count = len(assessed.uncertain)
        covariance = covariance[inner_count:, inner_count:]
        curve_covariance = _reported_covariance(after, curve)
        if curve_covariance is None:
            names = []
            note = ASSESSMENT_ENSEMBLE.note + " The stock-recruitment model is treated as known."
            steps = axis_steps(covariance)
        else:
            names = estimated_names(curve.curve)
            note = (
                ASSESSMENT_ENSEMBLE.note
                + " It includes the uncertainty of the stock-recruitment fit."
            )
            # The joint intervals are normal, so the curve's block is widened to its Student's t.
            widening = (t95(by_delta_method(after.value("freedom")).degrees_of_freedom) / Z95) ** 2
            steps = independent_axis_steps(curve_covariance * widening, covariance)
        ensemble = replace(ASSESSMENT_ENSEMBLE, note=note, fit_axes=len(names))
    member_parameters = shifted_parameters(
        curve.curve, curve.parameters, steps[:, : len(names)], names
    )
    multipliers = np.exp(steps[:, len(names) :]).T[:, :, None]  # [variable, member, 1]
    return EnsembleMembers(
        ensemble,
        recruitment=curve.with_parameters(member_parameters),
        selectivity=multipliers[:-2],
        ssb=multipliers[-2],
        fbar=multipliers[-1],
    )
