"""R0 and steepness as the parameters of Beverton and Holt's and Ricker's curves.

R0 is the unfished recruitment, in thousands, and the steepness h is the share of it that remains at
20% of the unfished SSB, B0. Source: Li et al. (2021), equations 8 to 14, doi:10.7755/FB.119.2-3.5.
"""

from typing import Any

import numpy as np

from refpts_cli.data.stock import Number

MODELS = ("beverton-holt", "ricker")


def compensation(model: str, steepness: Number) -> Number:
    """Return how many times a recruit replaces itself at vanishing SSB, without fishing.

    This compensation ratio is (5 h)^1.25 for Ricker's curve, and 4 h / (1 - h) for Beverton-Holt.
    """
    if model == "ricker":
        return (5 * steepness) ** 1.25
    return 4 * steepness / (1 - steepness)


def _steepness(model: str, compensation_ratio: float) -> float:
    if model == "ricker":
        return compensation_ratio**0.8 / 5
    return compensation_ratio / (4 + compensation_ratio)


def _beta_times_b0(model: str, compensation_ratio: Number, xp: Any = np) -> Number:
    if model == "ricker":
        return xp.log(compensation_ratio)
    return compensation_ratio - 1


def from_steepness(
    model: str, r0: Number, steepness: Number, spr0: Number, xp: Any = np
) -> dict[str, Number]:
    """Return a curve's alpha and beta, given R0, steepness and unfished SSB per recruit in kg.

    With the compensation ratio k, alpha = k / spr0. beta is log(k) / B0 for Ricker's curve and
    (k - 1) / B0 for Beverton-Holt, where B0 = R0 spr0. `xp` is numpy or casadi.
    """
    ratio = compensation(model, steepness)
    return {"alpha": ratio / spr0, "beta": _beta_times_b0(model, ratio, xp) / (r0 * spr0)}


def r0_and_steepness_times(
    model: str, r0: float, steepness: float, factor: float
) -> tuple[float, float]:
    """Return the R0 and steepness of a curve once its recruitment is multiplied by a factor.

    The factor multiplies alpha, and with it the compensation ratio, and leaves beta as it is. Both
    results are NaN if the new curve cannot replace the unfished stock.
    """
    old_ratio = compensation(model, steepness)
    new_ratio = old_ratio * factor
    if new_ratio <= 1:
        return np.nan, np.nan
    new_r0 = r0 * _beta_times_b0(model, new_ratio) / _beta_times_b0(model, old_ratio)
    return float(new_r0), float(_steepness(model, new_ratio))


def mean_factor(sigma: float) -> float:
    """Return exp(sigma^2 / 2), the mean of a lognormal over its median."""
    return float(np.exp(sigma**2 / 2))
