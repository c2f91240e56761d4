"""The stock-recruit curve that a stock file states, as an outside assessment estimated it."""

from collections.abc import Callable

import numpy as np

from refpts_cli.analysis.stock_recruit.fit_results import CurveFit, covariance_rows
from refpts_cli.data.stock import Number
from refpts_cli.errors import RefptsError
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.recruitment.fit import to_interval_scale
from refpts_cli.recruitment.steepness import from_steepness
from refpts_cli.results.estimates import Estimate, word_estimate
from refpts_cli.results.intervals import Ensemble, axis_steps, loadings
from refpts_cli.settings.stock_keys import StatedCurve

_FROM_STOCK_FILE = "This value comes from recruitment.curve in the stock file."


def stated_curve(stated: StatedCurve, spr0: Callable[[], float]) -> CurveFit:
    """Report the curve with the stated R0 and steepness as if it had been fitted.

    `spr0` gives unfished SSB per recruit, in kg. The stated errors of log R0 and of steepness are
    taken as independent, and the delta method carries them to the curve's own parameters.
    """
    if stated.model == "beverton-holt" and stated.steepness >= 1:
        raise RefptsError("recruitment.curve.steepness must be below 1 for beverton-holt; lower it")

    def parameters_at(r0: Number, steepness: Number) -> dict[str, Number]:
        parameters = from_steepness(stated.model, r0, steepness, spr0())
        return parameters | {"r0": r0, "steepness": steepness}

    curve = CURVES[stated.model]
    standard_errors = np.array([stated.r0_log_se, stated.steepness_se])
    steps = axis_steps(np.diag(standard_errors**2))  # [member, (log R0, steepness)]
    parameters = parameters_at(r0=stated.r0, steepness=stated.steepness)
    member_parameters = parameters_at(
        r0=stated.r0 * np.exp(steps[:, :1]), steepness=stated.steepness + steps[:, 1:]
    )
    if standard_errors.any():
        ensemble = Ensemble(
            "delta",
            "The interval is from the delta method, treating R0 and steepness as independent.",
        )
    else:
        ensemble = Ensemble(
            "none", "There is no interval, because recruitment.curve gives no standard errors."
        )

    estimates = {"equation": word_estimate("", curve.equation)}
    for name, value in parameters.items():
        estimates[name] = ensemble.summarise(value, member_parameters[name]).with_note(
            _FROM_STOCK_FILE
        )
    estimates |= {
        "basis": word_estimate(
            stated.basis,
            f"The model in recruitment.curve predicts the {stated.basis} of recruitment.",
        ),
        "sigma": Estimate(stated.sigma, note=_FROM_STOCK_FILE),
        "rho": Estimate(stated.rho, note=_FROM_STOCK_FILE),
        "interval": Estimate(0, note=ensemble.note, label="stated"),
    }
    if standard_errors.any():
        changes = loadings(to_interval_scale(curve, member_parameters))  # [axis, parameter]
        estimates |= covariance_rows(list(curve.parameters), changes.T @ changes)
    return CurveFit(stated.model, estimates)
