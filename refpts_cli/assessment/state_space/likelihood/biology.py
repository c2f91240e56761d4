"""Biology as a process: a table of weights, M or maturity observes a smooth Gaussian field.

The field P is log weight, log M or logit maturity, by year and age. It has a mean for each age,
and the precision Q / sigma^2, where

    Q = I + phi_age L_age + phi_cohort L_cohort + phi_last_age L_last_age.

Each L is a graph Laplacian. They join an age in neighbouring years, a cohort in neighbouring
years, and (if the process asks for it) the last age in neighbouring years once more. For the
deviations d from the mean, d' L d is the sum of squared differences between joined cells. So the
density is a term for each cell and for each join, less log det(Q) / 2.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from refpts_cli.assessment.estimation import banded
from refpts_cli.assessment.estimation.densities import Inputs, beta, logistic, normal
from refpts_cli.assessment.estimation.likelihood_terms import Term
from refpts_cli.assessment.state_space.likelihood.layout import Layout
from refpts_cli.assessment.state_space.likelihood.parameters import (
    HIGHEST_MATURITY_PRECISION,
    LOG,
    LOGIT,
    PRECISION,
    Parameter,
    Scale,
)
from refpts_cli.data.observations import BiologyProcess
from refpts_cli.data.stock import Number
from refpts_cli.numerics.arrays import Array

_MATURITY_SQUEEZE = 1 - 1e-6  # keeps 0 and 1 inside the beta distribution's range
_FARTHEST_STARTING_LOGIT = 6


def scale_of(process: BiologyProcess) -> Scale:
    """Return the conversions between a process's field and its table."""
    return LOGIT if process.table == "maturity" else LOG


def _squeezed(maturity: Array) -> Array:
    return 0.5 + _MATURITY_SQUEEZE * (maturity - 0.5)


def observed_field(process: BiologyProcess) -> Array:
    """Return the table [year, age] on the field's scale, as a guess at the field."""
    if process.table != "maturity":
        return np.log(process.observed)
    logits = LOGIT.from_natural(_squeezed(process.observed))
    return np.clip(logits, -_FARTHEST_STARTING_LOGIT, _FARTHEST_STARTING_LOGIT)


def _cell(inputs: Inputs, xp: Any) -> Number:
    return normal(inputs["field"] - inputs["mean"], inputs["log_sd"], xp)


def _join(inputs: Inputs, xp: Any) -> Number:
    (earlier, later), (earlier_mean, later_mean) = inputs["field"], inputs["mean"]
    difference = (later - later_mean) - (earlier - earlier_mean)
    return xp.exp(inputs["log_phi"] - 2 * inputs["log_sd"]) * difference**2 / 2


def _lognormal_observation(inputs: Inputs, xp: Any) -> Number:
    return normal(inputs["observed"] - inputs["field"], inputs["spread"], xp)


def _maturity_observation(inputs: Inputs, xp: Any) -> Number:
    """Return the density of a beta with the mean logistic(P) and the shapes' sum k."""
    precision = HIGHEST_MATURITY_PRECISION * logistic(inputs["spread"], xp)
    mature = precision * logistic(inputs["field"], xp)
    immature = precision * logistic(-inputs["field"], xp)
    return beta(inputs["observed"], mature, immature, xp)


@dataclass(frozen=True)
class FieldNormaliser:
    """The part of a field's negative log density that has no states: -log det(Q) / 2."""

    positions: Array  # of each log phi among the parameters
    laplacians: Array  # each as a band, [kind of join, depth, cell]

    def _factor(self, phi: Array) -> Array | None:
        band = np.tensordot(phi, self.laplacians, axes=1)
        band[0] += 1
        return banded.cholesky(band)

    def value(self, parameters: Array) -> float:
        """Return -log det(Q) / 2."""
        factor = self._factor(np.exp(parameters[self.positions]))
        return np.nan if factor is None else -float(np.log(factor[0]).sum())

    def gradient(self, parameters: Array) -> Array:
        """Return the gradient in all parameters. In a log phi it is -phi tr(Q^-1 L) / 2."""
        phi = np.exp(parameters[self.positions])
        factor = self._factor(phi)
        assert factor is not None
        inverse = banded.inverse_band(factor)
        inverse[1:] *= 2  # each stands for two entries of the symmetric matrix
        gradient = np.zeros(len(parameters))
        gradient[self.positions] = -phi * np.tensordot(self.laplacians, inverse) / 2
        return gradient


class FieldPart(NamedTuple):
    """A process's part of the likelihood."""

    terms: list[Term]
    normaliser: FieldNormaliser
    mean_positions: Array  # [age], among the parameters


def _joins(year_count: int, age_count: int, *, joins_last_age: bool) -> dict[str, Array]:
    """Return each kind of join as pairs [join, 2] of cells, which are numbered year by year."""
    cells = np.arange(year_count * age_count).reshape(year_count, age_count)
    pairs = {"age": (cells[:-1], cells[1:]), "cohort": (cells[:-1, :-1], cells[1:, 1:])}
    if joins_last_age:
        pairs["last_age"] = (cells[:-1, -1], cells[1:, -1])
    return {
        kind: np.column_stack([earlier.ravel(), later.ravel()])
        for kind, (earlier, later) in pairs.items()
    }


def _laplacian(joins: Array, *, cell_count: int, width: int) -> Array:
    band = np.zeros((width + 1, cell_count))
    earlier, later = joins.T
    band[0] = np.bincount(joins.ravel(), minlength=cell_count)
    band[later - earlier, earlier] = -1
    return band


def _observation_term(layout: Layout, process: BiologyProcess, field: Array) -> Term:
    """Return the likelihood of a process's observations, given the positions of its states.

    Maturity has a beta density, and the other tables a lognormal one.
    """
    years, ages = np.nonzero(np.isfinite(process.observed))
    observed = process.observed[years, ages]
    if process.table == "maturity":
        formula = _maturity_observation
        spread = Parameter("maturity_precision", PRECISION, start=-2.0, lower=-10, upper=15)
        observed = _squeezed(observed)
    else:
        formula = _lognormal_observation
        spread = Parameter(f"{process.table}_sd_observation", LOG, start=-2.5, lower=-9, upper=2)
        observed = np.log(observed)
    return Term(
        formula,
        states={"field": field[years, ages]},
        parameters={"spread": layout.parameters.positions(spread, process.variance_keys[ages])},
        data={"observed": observed},
    )


def part(layout: Layout, process: BiologyProcess, field: Array) -> FieldPart:
    """Return the likelihood of a process whose states stand at `field` [year, age]."""
    year_count, age_count = field.shape

    def own_position(kind: str, *, start: float, lower: float, upper: float) -> int:
        parameter = Parameter(f"{process.table}_{kind}", LOG, start, lower, upper)
        return int(layout.parameters.positions(parameter, np.array([process.fleet]))[0])

    mean = Parameter(f"{process.table}_mean", scale_of(process), start=0.0, lower=-40, upper=40)
    mean_positions = layout.parameters.positions(mean, process.mean_keys)
    means = np.tile(mean_positions, year_count)
    cells = field.ravel()
    log_sd = own_position("sd_process", start=-0.5, lower=-9, upper=6)
    cell_parameters = {"mean": means, "log_sd": np.full(len(cells), log_sd)}
    terms = [Term(_cell, states={"field": cells}, parameters=cell_parameters, data={})]

    phi_positions, laplacians = [], []
    for kind, joins in _joins(year_count, age_count, joins_last_age=process.joins_last_age).items():
        log_phi = own_position(f"phi_{kind}", start=2.0, lower=-10, upper=16)
        parameters = {
            "mean": means[joins],
            "log_sd": np.full(len(joins), log_sd),
            "log_phi": np.full(len(joins), log_phi),
        }
        terms.append(Term(_join, states={"field": cells[joins]}, parameters=parameters, data={}))
        phi_positions.append(log_phi)
        laplacians.append(_laplacian(joins, cell_count=len(cells), width=age_count + 1))
    terms.append(_observation_term(layout, process, field))
    normaliser = FieldNormaliser(np.array(phi_positions), np.array(laplacians))
    return FieldPart(terms, normaliser, mean_positions)
