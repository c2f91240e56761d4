"""Survival: log N is normal around the log of the survivors from the year before."""

from typing import Any

import numpy as np

from refpts_cli.assessment.estimation.densities import Inputs, normal
from refpts_cli.assessment.estimation.likelihood_terms import Term
from refpts_cli.assessment.state_space.likelihood.fish import log_surviving
from refpts_cli.assessment.state_space.likelihood.layout import Layout
from refpts_cli.assessment.state_space.likelihood.parameters import LOG, Parameter
from refpts_cli.data.stock import Number
from refpts_cli.numerics.arrays import Array

_SD = Parameter("sd_n", LOG, start=-1.0, lower=-7, upper=2)


def _density(inputs: Inputs, xp: Any) -> Number:
    return normal(inputs["now"] - log_surviving(inputs, xp), inputs["log_sd"], xp)


def log_sd_positions(layout: Layout) -> Array:
    """Return the positions [age] of the log sds of log N. The first is that of recruitment."""
    return layout.parameters.positions(_SD, layout.data.n_variance_keys)


def term_into(layout: Layout, years: Array, ages: Array, *, is_plus_group: bool) -> Term:
    """Return the term for log N in these years and ages, given the year before.

    The fish come from the age below, and in a plus group from the same age too.
    """
    years_younger = np.array([1, 0] if is_plus_group else [1])
    last_year = layout.fish.alive(years - 1, ages[:, None] - years_younger, time=1.0)
    return Term(
        _density,
        states=last_year.states | {"now": layout.states.log_n[years, ages]},
        parameters={"log_sd": log_sd_positions(layout)[ages]},
        data=last_year.data,
    )


def terms(layout: Layout) -> list[Term]:
    """Return the terms for log N after the first year and the first age."""
    years, ages = np.indices(layout.states.log_n.shape)[:, 1:, 1:].reshape(2, -1)
    in_plus_group = (ages == len(layout.data.ages) - 1) & layout.data.plus_group
    survival_terms = []
    for is_plus_group in (False, True):
        cells = in_plus_group == is_plus_group
        if cells.any():
            term = term_into(layout, years[cells], ages[cells], is_plus_group=is_plus_group)
            survival_terms.append(term)
    return survival_terms
