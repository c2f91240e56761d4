"""R0 and steepness as the parameters of Beverton and Holt's and Ricker's curves (Li et al., equations 8 to 14)."""

from typing import Any

import numpy as np

from refpts_cli.data.stock import Number

MODELS = ("beverton-holt", "ricker")


def compensation(model: str, steepness: Number) -> Number:
    """How many times a recruit replaces itself at vanishing SSB, unfished."""
    return (5 * steepness) ** 1.25 if model == "ricker" else 4 * steepness / (1 - steepness)


def _density(model: str, ratio: Number, xp: Any = np) -> Number:
    """beta times B0."""
    return xp.log(ratio) if model == "ricker" else ratio - 1


def from_steepness(model: str, r0: Number, steepness: Number, spr0: Number, xp: Any = np) -> dict[str, Number]:
    ratio = compensation(model, steepness)
    return {"alpha": ratio / spr0, "beta": _density(model, ratio, xp) / (r0 * spr0)}


def multiplied(model: str, r0: float, steepness: float, factor: float) -> tuple[float, float]:
    """The R0 and steepness of the curve times a factor; NaN if that curve cannot replace the stock."""
    before = compensation(model, steepness)
    after = before * factor
    if after <= 1:
        return np.nan, np.nan
    new_steepness = after**0.8 / 5 if model == "ricker" else after / (4 + after)
    return float(r0 * _density(model, after) / _density(model, before)), float(new_steepness)


def mean_factor(sigma: float) -> float:
    """The mean of a lognormal over its median."""
    return float(np.exp(sigma**2 / 2))
