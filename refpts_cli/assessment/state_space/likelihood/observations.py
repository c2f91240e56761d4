"""The catches and surveys: normal on the log scale, and perhaps correlated between ages.

Most observations are a term's instances one by one, given at most the next younger of their
year. Where that will not do, which is under an unstructured correlation and for a sum of
correlated fleets, an instance is all the ages of a year.
"""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from refpts_cli.assessment.estimation.densities import Inputs, normal
from refpts_cli.assessment.estimation.likelihood_terms import Term
from refpts_cli.assessment.state_space.likelihood import observed_cell
from refpts_cli.assessment.state_space.likelihood.age_correlations import (
    AgeCorrelation,
    Matrix,
    correlation_of,
    log_distance_positions,
)
from refpts_cli.assessment.state_space.likelihood.fish import TermInputs
from refpts_cli.assessment.state_space.likelihood.layout import Layout
from refpts_cli.assessment.state_space.likelihood.observed_cell import CellFormula
from refpts_cli.data.observations import UNUSED
from refpts_cli.data.stock import Number
from refpts_cli.numerics.arrays import Array

_YOUNGER = "younger:"  # begins the names of the inputs of the next younger observation


class Prediction(NamedTuple):
    """A log observation, with the mean and the log sd of its normal distribution."""

    observed: Number
    mean: Number
    log_sd: Number

    def score(self, xp: Any) -> Number:
        """Return the standardised residual."""
        return (self.observed - self.mean) * xp.exp(-self.log_sd)


def _predict(cell: CellFormula, inputs: Inputs, xp: Any) -> Prediction:
    return Prediction(inputs["observed"], *cell.mean_and_log_sd(inputs, xp))


def _named(prefix: str, inputs: Inputs) -> Inputs:
    """Return the inputs whose names have a prefix, without that prefix."""
    return {
        name.removeprefix(prefix): value
        for name, value in inputs.items()
        if name.startswith(prefix)
    }


def _add_named(inputs: TermInputs, prefix: str, more: TermInputs) -> None:
    for arrays, more_arrays in zip(inputs, more, strict=True):
        arrays.update({prefix + name: values for name, values in more_arrays.items()})


@dataclass(frozen=True)
class ObservationDensity:
    """The formula for one observation, given the next younger if their errors are correlated."""

    cell: CellFormula

    def marginal(self, inputs: Inputs, xp: Any) -> list[Prediction]:
        """Return the prediction of each of an instance's observations from the states alone."""
        return [_predict(self.cell, inputs, xp)]

    def conditional(self, inputs: Inputs, xp: Any) -> list[Prediction]:
        """Return each prediction from the states and the fleet's younger ages in that year."""
        own = _predict(self.cell, inputs, xp)
        if "log_distances" not in inputs:
            return [own]
        distances = inputs["log_distances"]
        _, (rho, _) = AgeCorrelation("ar", (0, len(distances))).matrix(distances, xp)
        younger = _predict(self.cell, _named(_YOUNGER, inputs), xp)
        mean = own.mean + rho * younger.score(xp) * xp.exp(own.log_sd)
        return [Prediction(own.observed, mean, own.log_sd + xp.log1p(-(rho**2)) / 2)]

    def __call__(self, inputs: Inputs, xp: Any) -> Number:
        predictions = self.conditional(inputs, xp)
        return sum(normal(observed - mean, log_sd, xp) for observed, mean, log_sd in predictions)


@dataclass(frozen=True)
class YearDensity(ObservationDensity):
    """The formula for all the ages of a year. The inputs of the first are named 0:log_n and so on.

    `correlations` holds the fleet's own. For a sum it holds that of each catch fleet, and the
    covariance is then the sum over fleets of p_a p_b Sigma_ab, with p the fleet's share at an age.
    """

    correlations: tuple[AgeCorrelation, ...]
    is_sum: bool

    def _cells(self, inputs: Inputs) -> list[Inputs]:
        return [_named(f"{age}:", inputs) for age in range(len(self.correlations[0].ages))]

    def marginal(self, inputs: Inputs, xp: Any) -> list[Prediction]:
        return [_predict(self.cell, cell, xp) for cell in self._cells(inputs)]

    def _correlation(self, inputs: Inputs, xp: Any) -> Matrix:
        """Return the lower triangle of the correlations between the ages of one year.

        For a sum of fleets it is that of the sum, with each fleet weighted by its standard
        deviation.
        """
        matrices = [
            correlation.matrix(inputs[f"correlation_{number}"], xp)
            for number, correlation in enumerate(self.correlations)
        ]
        if not self.is_sum:
            return matrices[0]
        loadings = []  # [age][fleet], with squares that add up to 1 at each age
        for cell in self._cells(inputs):
            sds = observed_cell.sds_from_parts(cell, xp)
            total_sd = xp.sqrt(sum(sd**2 for sd in sds))
            loadings.append([sd / total_sd for sd in sds])

        def between(older: int, younger: int) -> Number:
            fleets = zip(loadings[older], loadings[younger], matrices, strict=True)
            return sum(one * other * matrix[older][younger] for one, other, matrix in fleets)

        return [
            [between(older, younger) for younger in range(older)] + [1.0]
            for older in range(len(loadings))
        ]

    def conditional(self, inputs: Inputs, xp: Any) -> list[Prediction]:
        """Predict each age given the younger ones, by the Cholesky factor of their correlation."""
        root = _cholesky(self._correlation(inputs, xp), xp)
        predictions: list[Prediction] = []
        scores: list[Number] = []  # independent of each other
        for own, (*on_younger, on_own) in zip(self.marginal(inputs, xp), root, strict=True):
            shift = sum(entry * score for entry, score in zip(on_younger, scores, strict=True))
            mean = own.mean + shift * xp.exp(own.log_sd)
            predictions.append(Prediction(own.observed, mean, own.log_sd + xp.log(on_own)))
            scores.append(predictions[-1].score(xp))
        return predictions


def _cholesky(matrix: Matrix, xp: Any) -> Matrix:
    """Return the lower Cholesky factor, in arithmetic that casadi can differentiate."""
    root: Matrix = []
    for *off_diagonal, diagonal in matrix:
        row: list[Number] = []
        for entry, (*earlier, pivot) in zip(off_diagonal, root, strict=True):
            known = sum(one * other for one, other in zip(row, earlier, strict=True))
            row.append((entry - known) / pivot)
        root.append([*row, xp.sqrt(diagonal - sum(entry**2 for entry in row))])
    return root


class ObservationGroup(NamedTuple):
    """A term for those of a fleet's observations that have one formula."""

    density: ObservationDensity
    inputs: TermInputs
    fleet_number: int
    years: Array  # [instance]
    ages: Array  # [instance, observation]

    @property
    def term(self) -> Term:
        """The group's term of the likelihood."""
        return Term(self.density, *self.inputs)


def groups_of(layout: Layout, fleet_number: int) -> list[ObservationGroup]:
    """Return a fleet's observations, and the missing ones that are states, in groups."""
    fleets = layout.data.fleets
    fleet = fleets[fleet_number]
    is_modelled = np.isfinite(fleet.values) | (layout.states.missing[fleet_number] != UNUSED)
    if fleet.unstructured_ages or any(fleets[part].is_correlated for part in fleet.parts):
        return _groups_of_years(layout, fleet_number, is_modelled)
    return _groups_of_cells(layout, fleet_number, is_modelled)


def _groups_of_cells(
    layout: Layout, fleet_number: int, is_modelled: Array
) -> list[ObservationGroup]:
    """Group a fleet's observations, one cell each, so that a group shares one formula.

    Under an AR(1) correlation a cell also takes the nearest younger cell that was observed.
    """
    fleet = layout.data.fleets[fleet_number]
    forms = observed_cell.forms(layout, fleet_number).tolist()
    # The key is a cell's form, that of the cell that it correlates with, and the gap in age.
    cells = defaultdict(list)
    previous_year = previous_age = -1
    for year, age in np.argwhere(is_modelled).tolist():
        if year == previous_year and fleet.is_correlated:
            key = forms[year][age], forms[year][previous_age], age - previous_age
        else:
            key = forms[year][age], None, 0
        cells[key].append((year, age))
        previous_year, previous_age = year, age

    density = ObservationDensity(observed_cell.formula_of(fleet))
    groups = []
    for (_, _, age_gap), years_and_ages in cells.items():
        years, ages = np.array(years_and_ages).T
        inputs = observed_cell.inputs_for(layout, fleet_number, years, ages)
        if age_gap:
            assert fleet.correlation_keys is not None
            younger_ages = ages - age_gap
            younger = observed_cell.inputs_for(layout, fleet_number, years, younger_ages)
            _add_named(inputs, _YOUNGER, younger)
            keys_between = fleet.correlation_keys[younger_ages[:, None] + np.arange(age_gap)]
            inputs.parameters["log_distances"] = log_distance_positions(layout, keys_between)
        groups.append(ObservationGroup(density, inputs, fleet_number, years, ages[:, None]))
    return groups


def _groups_of_years(
    layout: Layout, fleet_number: int, is_modelled: Array
) -> list[ObservationGroup]:
    """Group a fleet's observations, one year each, for correlations that join all its ages."""
    fleet = layout.data.fleets[fleet_number]
    forms = np.where(is_modelled, observed_cell.forms(layout, fleet_number), UNUSED)
    groups = []
    for year_form in np.unique(forms[is_modelled.any(axis=1)], axis=0):
        years = np.flatnonzero((forms == year_form).all(axis=1))
        ages = np.flatnonzero(year_form != UNUSED)
        inputs = TermInputs(states={}, parameters={}, data={})
        for number, age in enumerate(ages):
            cell = observed_cell.inputs_for(layout, fleet_number, years, np.full(len(years), age))
            _add_named(inputs, f"{number}:", cell)
        correlations = []
        correlated_fleets = range(len(layout.data.f_keys)) if fleet.parts else [fleet_number]
        for number, correlated_fleet in enumerate(correlated_fleets):
            correlation, positions = correlation_of(layout, correlated_fleet, ages)
            correlations.append(correlation)
            inputs.parameters[f"correlation_{number}"] = np.tile(positions, (len(years), 1))
        formula = observed_cell.formula_of(fleet)
        density = YearDensity(formula, tuple(correlations), is_sum=bool(fleet.parts))
        ages_by_instance = np.tile(ages, (len(years), 1))
        groups.append(ObservationGroup(density, inputs, fleet_number, years, ages_by_instance))
    return groups
