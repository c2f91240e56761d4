"""Fishing mortality: each catch fleet's log F is a random walk, independent of the others'."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from refpts_cli.assessment.estimation.densities import HALF_LOG_2PI, Inputs, normal
from refpts_cli.assessment.estimation.likelihood_terms import Term
from refpts_cli.assessment.state_space.likelihood import separable_fishing
from refpts_cli.assessment.state_space.likelihood.layout import Layout
from refpts_cli.assessment.state_space.likelihood.parameters import CORRELATION, LOG, Parameter
from refpts_cli.data.observations import UNUSED, FCorrelation
from refpts_cli.data.state_errors import by_age, f_step_covariance
from refpts_cli.data.stock import Number
from refpts_cli.numerics.arrays import Array

_SD = Parameter("sd_f", LOG, start=-1.3, lower=-7, upper=2)
_CORRELATION = Parameter("correlation_f", CORRELATION, start=0.8, lower=-5, upper=5)
_NEARLY_PERFECT_CORRELATION = 0.99


def _given_neighbour(score: Number, neighbour: Number, rho: Number, xp: Any) -> Number:
    """Return the negative log density of a standard normal score, given a correlated one.

    The score is then normal, with the mean rho times its neighbour and the variance 1 - rho^2.
    """
    return normal(score - rho * neighbour, xp.log1p(-(rho**2)) / 2, xp)


@dataclass(frozen=True)
class FishingWalk:
    """The formula for a year's step in a fleet's log F states, which is multivariate normal.

    Under "ar1" two states correlate by rho^|i - j|, and otherwise by rho. The input `correlation`
    is arctanh(rho), and is zero where the states are independent.
    """

    correlation: FCorrelation

    def _rho(self, inputs: Inputs, xp: Any) -> Number:
        if self.correlation == "nearly-perfect":
            return _NEARLY_PERFECT_CORRELATION
        return xp.tanh(inputs["correlation"])

    def __call__(self, inputs: Inputs, xp: Any) -> Number:
        """Return the negative log density of one year's step in log F, at all ages together.

        The steps are normal, and independent, AR(1) over the ages, or all equally correlated.
        """
        states = zip(inputs["now"], inputs["before"], inputs["log_sd"], strict=True)
        scores = [(now - before) * xp.exp(-log_sd) for now, before, log_sd in states]
        log_sds = sum(inputs["log_sd"])
        if self.correlation == "none":
            return log_sds + sum(normal(score, 0, xp) for score in scores)
        rho = self._rho(inputs, xp)
        if self.correlation == "ar1":
            chain = sum(
                _given_neighbour(score, neighbour, rho, xp) for neighbour, score in pairwise(scores)
            )
            return log_sds + normal(scores[0], 0, xp) + chain

        # The correlation matrix has one eigenvalue 1 + (n - 1) rho, and the others are 1 - rho.
        count = len(scores)
        eigenvalue = 1 + (count - 1) * rho
        log_determinant = (count - 1) * xp.log(1 - rho) + xp.log(eigenvalue)
        squares = sum(score**2 for score in scores)
        quadratic_form = (squares - rho / eigenvalue * sum(scores) ** 2) / (1 - rho)
        return log_sds + count * HALF_LOG_2PI + (log_determinant + quadratic_form) / 2

    def covariance(self, inputs: Inputs) -> Array:
        """Return the covariance [state, state] of the step of one instance."""
        correlation = "constant" if self.correlation == "nearly-perfect" else self.correlation
        return f_step_covariance(np.exp(inputs["log_sd"]), self._rho(inputs, np), correlation)


def _walk(layout: Layout, fleet: int) -> Term:
    """Return the term for a fleet's steps, with one instance for each year but the first."""
    data = layout.data
    ages = layout.states.f_ages[fleet]
    log_f = layout.states.log_f[:, fleet, ages]
    step_count = len(log_f) - 1
    correlation = data.f_correlations[fleet]
    has_parameter = correlation in ("constant", "ar1") and len(ages) > 1
    sd_keys = np.tile(data.f_variance_keys[fleet, ages], (step_count, 1))
    correlation_keys = np.full(step_count, fleet if has_parameter else UNUSED)
    return Term(
        FishingWalk(correlation),
        states={"now": log_f[1:], "before": log_f[:-1]},
        parameters={
            "log_sd": layout.parameters.positions(_SD, sd_keys),
            "correlation": layout.parameters.positions(_CORRELATION, correlation_keys),
        },
        data={},
    )


def terms(layout: Layout) -> list[Term]:
    """Return a term for each catch fleet."""
    if layout.data.f_correlations == ("separable",):
        return [separable_fishing.term(layout)]
    return [_walk(layout, fleet) for fleet in range(len(layout.data.f_keys))]


def step_covariance(layout: Layout, states: Array, parameters: Array) -> Array | None:
    """Return the covariance of a year's step in log F, by fleet and then by age.

    It is None if log F is no random walk.
    """
    blocks = []
    for fleet, term in enumerate(terms(layout)):
        if not isinstance(term.formula, FishingWalk):
            return None
        of_states = term.formula.covariance(term.inputs_of(0, states, parameters))
        log_f = layout.states.log_f[0, fleet]
        first_state = log_f[layout.states.f_ages[fleet][0]]
        blocks.append(by_age(of_states, np.where(log_f == UNUSED, UNUSED, log_f - first_state)))
    return block_diag(*blocks)
