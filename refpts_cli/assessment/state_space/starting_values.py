"""The states and parameters from which a fit of the state-space model begins."""

import numpy as np

from refpts_cli.assessment.state_space.structure import CATCH_FLEET, Structure
from refpts_cli.data.observations import UNUSED
from refpts_cli.numerics.arrays import Array

_NUMBERS_PER_FISH_CAUGHT = 4  # at a fully selected age
_LOG_F_OVER_CAUGHT_FRACTION = 0.2  # F exceeds the share that is caught, since fish die meanwhile
_LOWEST_LOG_F = -6


def first_guess(structure: Structure) -> tuple[Array, Array]:
    """Return states from the catch at a moderate F, and parameters that fit the surveys to them.

    There are no parameters for a stock-recruit curve among them.
    """
    states = _states_from_catch(structure)
    parameters = np.array([parameter.start for parameter in structure.parameters.values()])
    _fit_catchabilities(parameters, structure, states)
    _predict_missing_observations(states, structure, parameters)
    return states, parameters


def _states_from_catch(structure: Structure) -> Array:
    log_catch = np.log(structure.data.fleets[CATCH_FLEET].values)  # [year, age]
    is_known = np.isfinite(log_catch)
    known_years = np.maximum(is_known.sum(axis=0), 1)
    mean_log_catch = np.where(is_known, log_catch, 0).sum(axis=0) / known_years
    mean_log_catch = np.where(is_known.any(axis=0), mean_log_catch, mean_log_catch.max())
    # The young are not fully selected, so there are at least as many of them as of any older age.
    highest_from_here = np.maximum.accumulate(mean_log_catch[::-1])[::-1]
    typical_log_n = highest_from_here + np.log(_NUMBERS_PER_FISH_CAUGHT)
    log_f = mean_log_catch - typical_log_n + _LOG_F_OVER_CAUGHT_FRACTION

    # An age without F has the position -1, so one more entry at the end takes its value.
    states = np.zeros(structure.state_count + 1)
    states[structure.log_n] = typical_log_n + np.where(is_known, log_catch - mean_log_catch, 0) / 2
    states[structure.log_f] = np.maximum(log_f, _LOWEST_LOG_F)
    return states[:-1]


def _fit_catchabilities(parameters: Array, structure: Structure, states: Array) -> None:
    """Set each log catchability, in place, to the mean log ratio of its index to the fish."""
    positions_by_group, log_ratios_by_group = [], []
    for group in structure.groups_with_data:
        if group.fleet_number == CATCH_FLEET:
            continue
        inputs = group.term.inputs(states, parameters)
        log_amount = structure.observation_density(group.fleet_number).log_amount(inputs, np)
        positions_by_group.append(group.term.parameters["offset"])
        log_ratios_by_group.append(inputs["observed"] - log_amount)
    positions = np.concatenate(positions_by_group)
    log_ratios = np.concatenate(log_ratios_by_group)
    for position in np.unique(positions[positions != UNUSED]):
        parameters[position] = log_ratios[positions == position].mean()


def _predict_missing_observations(states: Array, structure: Structure, parameters: Array) -> None:
    """Set each missing observation that is a state, in place, to its prediction."""
    for group in structure.observation_groups:
        if "observed" in group.term.states:
            density = structure.observation_density(group.fleet_number)
            mean, _ = density.mean_and_log_sd(group.term.inputs(states, parameters), np)
            states[group.term.states["observed"]] = mean
