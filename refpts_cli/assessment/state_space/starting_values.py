"""The states and parameters from which a fit of the state-space model begins."""

import numpy as np

from refpts_cli.assessment.state_space.likelihood import biology
from refpts_cli.assessment.state_space.likelihood.observed_cell import CATCHABILITY
from refpts_cli.assessment.state_space.structure import Structure
from refpts_cli.data.observations import UNUSED, Role
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.statistics import known_mean

_NUMBERS_PER_FISH_CAUGHT = 4  # at a fully selected age
_LOG_F_OVER_CAUGHT_FRACTION = 0.2  # F exceeds the share that is caught, since fish die meanwhile
_LOWEST_LOG_F = -6
_SMALLEST_FLEET_SHARE = 1e-4


def first_guess(structure: Structure) -> tuple[Array, Array]:
    """Return states from the catch at a moderate F, and parameters that fit the surveys to them.

    There are no parameters for a stock-recruit curve among them.
    """
    states = _states_from_catch(structure)
    parameters = np.array([parameter.start for parameter in structure.parameters.by_name.values()])
    _start_fields_at_their_tables(states, parameters, structure)
    _fit_catchabilities(parameters, structure, states)
    predict_missing_observations(states, structure, parameters)
    return states, parameters


def _states_from_catch(structure: Structure) -> Array:
    """Guess log N and log F from the catches at age, as a start for the optimiser."""
    data = structure.data
    observed = np.stack([fleet.values for fleet in data.catch_fleets], axis=1)
    sums = [fleet.values for fleet in data.fleets if fleet.role is Role.SUM]
    log_catch = np.log(np.nanmax([np.nansum(observed, axis=1), *sums], axis=0))  # [year, age]
    is_known = np.isfinite(log_catch)
    mean_log_catch = known_mean(np.where(is_known, log_catch, np.nan))
    mean_log_catch = np.nan_to_num(mean_log_catch, nan=np.nanmax(mean_log_catch))
    # The young are not fully selected, so there are at least as many of them as of any older age.
    highest_from_here = np.maximum.accumulate(mean_log_catch[::-1])[::-1]
    typical_log_n = highest_from_here + np.log(_NUMBERS_PER_FISH_CAUGHT)
    log_f = np.maximum(mean_log_catch - typical_log_n + _LOG_F_OVER_CAUGHT_FRACTION, _LOWEST_LOG_F)
    typical_catch = np.exp(known_mean(np.log(observed)))  # [catch fleet, age]
    shares = np.nan_to_num(typical_catch / np.nansum(typical_catch, axis=0), nan=1)

    # An age without F has the position -1, so one more entry at the end takes its value.
    positions = structure.states
    states = np.zeros(positions.count + 1)
    states[positions.log_n] = typical_log_n + np.where(is_known, log_catch - mean_log_catch, 0) / 2
    states[positions.log_f] = log_f + np.log(np.maximum(shares, _SMALLEST_FLEET_SHARE))
    return states[:-1]


def _start_fields_at_their_tables(states: Array, parameters: Array, structure: Structure) -> None:
    """Set each process for biology, and its means, in place."""
    processes = zip(
        structure.data.processes, structure.states.biology, structure.fields, strict=True
    )
    for process, positions, field in processes:
        observed = biology.observed_field(process)
        means = np.nan_to_num(known_mean(observed), nan=float(np.nanmean(observed)))
        parameters[field.mean_positions] = means
        states[positions] = means
        states[positions[: len(observed)]] = np.where(np.isnan(observed), means, observed)


def _fit_catchabilities(parameters: Array, structure: Structure, states: Array) -> None:
    """Set each log catchability, in place, to the mean log ratio of its index to the fish."""
    fleets = structure.data.fleets
    means, _ = structure.predictions(states, parameters)
    log_ratios = np.log([fleet.values for fleet in fleets]) - means
    keys = np.array([fleet.catchability_keys for fleet in fleets])[:, None]
    is_survey = np.array([fleet.role is Role.SURVEY for fleet in fleets])[:, None, None]
    keys = np.where(is_survey & np.isfinite(log_ratios), keys, UNUSED)
    positions = structure.parameters.positions(CATCHABILITY, keys)
    for position in np.unique(positions[positions != UNUSED]):
        parameters[position] = log_ratios[positions == position].mean()


def predict_missing_observations(states: Array, structure: Structure, parameters: Array) -> None:
    """Set each missing observation that is a state, in place, to its prediction."""
    is_state = structure.states.missing != UNUSED
    if is_state.any():
        means, _ = structure.predictions(states, parameters)
        states[structure.states.missing[is_state]] = means[is_state]


def states_from_earlier(structure: Structure, earlier: Structure, earlier_states: Array) -> Array:
    """Return the states of a fit to other years of the stock. A new year repeats the nearest."""
    offset = structure.data.years[0] - earlier.data.years[0]
    tables = zip(
        (structure.states.log_n, structure.states.log_f, *structure.states.biology),
        (earlier.states.log_n, earlier.states.log_f, *earlier.states.biology),
        strict=True,
    )
    states = np.zeros(structure.states.count + 1)  # the last entry takes the ages without F
    for positions, earlier_positions in tables:
        years = np.clip(np.arange(len(positions)) + offset, 0, len(earlier_positions) - 1)
        states[positions] = earlier_states[earlier_positions[years]]
    return states[:-1]
