"""Negative log densities, for the formulas of the assessment models.

A formula takes its inputs by name, and `xp`, the module whose `exp` and `log` it must use. That is
numpy to evaluate the formula, or casadi to differentiate it.
"""

import math
from typing import Any

from refpts_cli.data.stock import Number

# A formula's inputs by name: one Number each, or a list of them.
Inputs = dict[str, Any]

HALF_LOG_2PI = math.log(2 * math.pi) / 2
_GAMMA_SHIFT = 8  # from here on, Stirling's series is exact to 1e-11
_STIRLING_COEFFICIENTS = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680)


def logistic(value: Number, xp: Any) -> Number:
    """Return 1 / (1 + exp(-value))."""
    return 1 / (1 + xp.exp(-value))


def normal(residual: Number, log_sd: Number, xp: Any) -> Number:
    """Return the negative log density of a normal residual."""
    return HALF_LOG_2PI + log_sd + (residual * xp.exp(-log_sd)) ** 2 / 2


def log_gamma(value: Number, xp: Any) -> Number:
    """Return the log of the gamma function of a positive number, which casadi lacks.

    It is Stirling's series at a larger number, brought back by Gamma(x + 1) = x Gamma(x).
    """
    shifted = value + _GAMMA_SHIFT
    series = sum(
        coefficient / shifted ** (2 * number + 1)
        for number, coefficient in enumerate(_STIRLING_COEFFICIENTS)
    )
    at_shifted = (shifted - 0.5) * xp.log(shifted) - shifted + HALF_LOG_2PI + series
    return at_shifted - xp.log(math.prod(value + step for step in range(_GAMMA_SHIFT)))


def beta(share: Number, first_shape: Number, second_shape: Number, xp: Any) -> Number:
    """Return the negative log density of a beta distribution."""
    log_beta_function = (
        log_gamma(first_shape, xp)
        + log_gamma(second_shape, xp)
        - log_gamma(first_shape + second_shape, xp)
    )
    kernel = (first_shape - 1) * xp.log(share) + (second_shape - 1) * xp.log1p(-share)
    return log_beta_function - kernel
