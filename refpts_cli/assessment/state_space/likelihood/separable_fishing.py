"""Separable fishing mortality: log F is a year effect plus age effects, and each is autoregressive.

With V the mean of the n states of log F, and U[a] = log F[a] - V for all states but the last:

    U[y, a] = rho_0 U[y - 1, a] + alpha[a] + N(0, sd_0^2)
    V[y] = rho_1 V[y - 1] - alpha[last] + N(0, sd_1^2)
"""

import math
from typing import Any

import numpy as np

from refpts_cli.assessment.estimation.densities import Inputs, normal
from refpts_cli.assessment.estimation.likelihood_terms import Term
from refpts_cli.assessment.state_space.likelihood.layout import Layout
from refpts_cli.assessment.state_space.likelihood.parameters import (
    CORRELATION,
    LOG,
    PLAIN,
    Parameter,
)
from refpts_cli.data.stock import Number

_ALPHA = Parameter("separable_alpha", PLAIN, start=0.0, lower=-20, upper=20)
_RHO = Parameter("separable_rho", CORRELATION, start=1.5, lower=-5, upper=5)
_SD = Parameter("separable_sd", LOG, start=-1.0, lower=-7, upper=2)


def _density(inputs: Inputs, xp: Any) -> Number:
    """Return the negative log density of a year's log F, given that of the year before.

    The mean over the ages and each age's departure from it follow AR(1) processes of their own.
    """
    now, before = inputs["now"], inputs["before"]
    level_now = sum(now) / len(now)
    level_before = sum(before) / len(before)
    age_rho, year_rho = (xp.tanh(value) for value in inputs["rho"])
    age_log_sd, year_log_sd = inputs["log_sd"]
    *age_alphas, year_alpha = inputs["alpha"]
    total = normal(level_now - year_rho * level_before + year_alpha, year_log_sd, xp)
    for age, alpha in enumerate(age_alphas):
        expected = age_rho * (before[age] - level_before) + alpha
        total = total + normal(now[age] - level_now - expected, age_log_sd, xp)
    return total + inputs["jacobian"]


def term(layout: Layout) -> Term:
    """Return the term for the one catch fleet, with an instance for each year but the first."""
    log_f = layout.states.log_f[:, 0, layout.states.f_ages[0]]
    year_count, state_count = log_f.shape
    step_count = year_count - 1

    def positions(parameter: Parameter, count: int) -> Any:
        return layout.parameters.positions(parameter, np.tile(np.arange(count), (step_count, 1)))

    # The change from log F to U and V has the determinant 1 / n. SAM counts it in every year, the
    # first included, so the steps share that sum.
    jacobian = np.full(step_count, math.log(state_count) * year_count / step_count)
    return Term(
        _density,
        states={"now": log_f[1:], "before": log_f[:-1]},
        parameters={
            "alpha": positions(_ALPHA, state_count),
            "rho": positions(_RHO, 2),
            "log_sd": positions(_SD, 2),
        },
        data={"jacobian": jacobian},
    )
