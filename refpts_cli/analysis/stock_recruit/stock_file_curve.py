"""The curve that a stock file states, as an assessment estimated it."""

from collections.abc import Callable

import numpy as np

from refpts_cli.analysis.stock_recruit.fit_results import CurveFit, covariance_rows
from refpts_cli.data.stock import Number
from refpts_cli.errors import RefptsError
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.recruitment.fit import transformed
from refpts_cli.recruitment.steepness import from_steepness
from refpts_cli.results.estimates import Estimate, word
from refpts_cli.results.intervals import Ensemble, axis_steps, loadings
from refpts_cli.settings.stock_keys import StatedCurve


def stated_curve(stated: StatedCurve, spr0: Callable[[], float]) -> CurveFit:
    if stated.model == "beverton-holt" and stated.steepness >= 1:
        raise RefptsError("recruitment.curve.steepness must be below 1 for beverton-holt; lower it")
    curve, errors = CURVES[stated.model], np.array([stated.r0_log_se, stated.steepness_se])
    shifts = axis_steps(np.diag(errors**2))
    own: dict[str, Number] = {"r0": stated.r0, "steepness": stated.steepness}
    others: dict[str, Number] = {"r0": stated.r0 * np.exp(shifts[:, :1]), "steepness": stated.steepness + shifts[:, 1:]}
    own, others = (from_steepness(stated.model, x["r0"], x["steepness"], spr0()) | x for x in (own, others))
    ensemble = Ensemble("delta", "delta method, taking R0 and steepness as independent")
    ensemble = ensemble if errors.any() else Ensemble("none", "no interval: the stock file gives the curve no errors")
    changes = loadings(transformed(curve, others))
    estimates = {
        "equation": word("", curve.equation),
        **{name: ensemble.summarise(value, others[name]).noting("as stated") for name, value in own.items()},
        "basis": word(stated.basis, f"the stated curve is the {stated.basis} of recruitment"),
        "sigma": Estimate(stated.sigma, note="as stated"),
        "rho": Estimate(stated.rho, note="as stated"),
        "interval": Estimate(0, note=ensemble.note, label="stated"),
    }
    return CurveFit(
        stated.model,
        estimates | covariance_rows(list(curve.parameters), changes.T @ changes) if errors.any() else estimates,
    )
