"""New data from a fitted state-space model.

Source: Albertsen and Trijoulet (2020), section 2.5, doi:10.1016/j.fishres.2020.105618.
"""

from dataclasses import replace

import numpy as np

from refpts_cli.assessment.fitted_model import Assessed
from refpts_cli.assessment.state_space import estimated_stock
from refpts_cli.assessment.state_space.likelihood import recruitment, survival
from refpts_cli.assessment.state_space.likelihood.fish import log_surviving
from refpts_cli.assessment.state_space.restart import Restart
from refpts_cli.assessment.state_space.structure import Structure
from refpts_cli.data.observations import UNUSED, StateSpaceData
from refpts_cli.data.stock import AtAge
from refpts_cli.numerics.arrays import Array


def cycling_fbar(years: int, rng: np.random.Generator) -> Array:
    """Draw the paper's Fbar [year]: autoregressive errors around a slow cycle.

    For y from 1, Fbar[y] = 0.6 exp(e[y]) / (1 + exp(-2 cos(y / 4 + pi))), where
    e[y] = 0.7 e[y - 1] + N(0, 0.05^2).
    """
    errors = rng.normal(0, 0.05, years)
    for year in range(1, years):
        errors[year] += 0.7 * errors[year - 1]
    cycle = np.cos(np.arange(1, years + 1) / 4 + np.pi)
    return 0.6 / (1 + np.exp(-2 * cycle)) * np.exp(errors)


def simulate(fit: Assessed, rng: np.random.Generator) -> tuple[StateSpaceData, AtAge]:
    """Return new observations, and the true stock behind them.

    The parameters, the biology, the first year's numbers and each year's selectivity are the fit's.
    """
    restart: Restart = fit.restart
    structure = restart.structure
    data = structure.data

    states = restart.states.copy()
    log_f_scaling = np.log(cycling_fbar(len(data.years), rng) / fit.at_age.fbar)[:, None]
    for fleet, ages in enumerate(structure.states.f_ages):
        states[structure.states.log_f[:, fleet, ages]] += log_f_scaling
    for year in range(1, len(data.years)):
        _draw_numbers(states, year, restart, rng)
    new_data = with_drawn_observations(structure, states, restart.parameters, rng)
    return new_data, estimated_stock.at_age(structure, states)


def _draw_numbers(states: Array, year: int, restart: Restart, rng: np.random.Generator) -> None:
    """Draw a year's log N into `states`. Recruits come last, as at a lag of 0 they need the SSB."""
    structure = restart.structure
    parameters = restart.parameters
    log_n = structure.states.log_n
    ages = np.arange(len(structure.data.ages))
    process_errors = rng.normal(0, np.exp(parameters[structure.sd_n]))

    def draw_survivors(into_ages: Array, *, is_plus_group: bool) -> None:
        years = np.full(len(into_ages), year)
        term = survival.term_into(structure, years, into_ages, is_plus_group=is_plus_group)
        expected = log_surviving(term.inputs(states, parameters), np)
        states[log_n[year, into_ages]] = expected + process_errors[into_ages]

    draw_survivors(ages[1:-1], is_plus_group=False)
    draw_survivors(ages[-1:], is_plus_group=structure.data.plus_group)

    term = recruitment.term(structure, restart.curve, restart.scales, np.array([year]))
    density = recruitment.RecruitmentDensity(restart.curve, restart.scales)
    (expected_log_recruits,) = density.expected(term.inputs(states, parameters), np)
    states[log_n[year, 0]] = expected_log_recruits + process_errors[0]


def with_drawn_observations(
    structure: Structure, states: Array, parameters: Array, rng: np.random.Generator
) -> StateSpaceData:
    """Return the structure's data with observations drawn at these states and parameters.

    An observation is drawn wherever the data have one. The ages are drawn one after another,
    each given the younger ones, with which its error may be correlated.
    """
    data = structure.data
    missing = structure.states.missing
    scores = rng.standard_normal(missing.shape)  # [fleet, year, age]
    values = np.array([fleet.values for fleet in data.fleets])
    states = states.copy()
    for age in range(len(data.ages)):
        log_values = np.full(missing.shape, np.nan)
        for group in structure.observation_groups:
            predictions = group.density.conditional(group.term.inputs(states, parameters), np)
            for ages, (_, mean, log_sd) in zip(group.ages.T, predictions, strict=True):
                cells = group.fleet_number, group.years, ages
                log_values[cells] = mean + np.exp(log_sd) * scores[cells]
        drawn = log_values[..., age]
        is_state = missing[..., age] != UNUSED
        states[missing[..., age][is_state]] = drawn[is_state]
        values[..., age] = np.where(is_state, np.nan, np.exp(drawn))
        if any(fleet.is_correlated for fleet in data.fleets):
            structure = Structure(_with_values(data, values))
    return _with_values(data, values)


def _with_values(data: StateSpaceData, values: Array) -> StateSpaceData:
    """Return the data with other observations, which are [fleet, year, age]."""
    fleets = tuple(
        replace(fleet, values=fleet_values)
        for fleet, fleet_values in zip(data.fleets, values, strict=True)
    )
    catch_numbers = values[: len(data.catch_fleets)].swapaxes(0, 1)
    return replace(data, fleets=fleets, biology=data.biology | {"catch_numbers": catch_numbers})
