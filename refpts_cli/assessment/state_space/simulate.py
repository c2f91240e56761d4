"""New data from a fitted state-space model.

Source: Albertsen and Trijoulet (2020), section 2.5, doi:10.1016/j.fishres.2020.105618.
"""

from dataclasses import replace

import numpy as np

from refpts_cli.assessment.estimation.densities import RecruitmentDensity, log_surviving
from refpts_cli.assessment.fitted_model import Assessed
from refpts_cli.assessment.state_space.fit import Restart
from refpts_cli.assessment.state_space.structure import CATCH_FLEET
from refpts_cli.data.observations import StateSpaceData
from refpts_cli.data.stock import AtAge
from refpts_cli.numerics.arrays import Array
from refpts_cli.recruitment.curves.base import Curve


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

    The parameters, the first year's numbers and each year's selectivity are the fit's.
    """
    restart: Restart = fit.restart
    structure = restart.structure
    data = structure.data

    states = restart.states.copy()
    log_f_scaling = np.log(cycling_fbar(len(data.years), rng) / fit.at_age.fbar)[:, None]
    states[structure.log_f[:, structure.f_ages]] += log_f_scaling
    for year in range(1, len(data.years)):
        _draw_numbers(states, year, restart, fit.curve, rng)
    truth = replace(
        fit.at_age,
        numbers=np.exp(states[structure.log_n])[:, None, None],
        f=fit.at_age.f * np.exp(log_f_scaling)[..., None, None, None],
    )

    observations = _draw_observations(restart, states, rng)
    fleets = tuple(
        replace(fleet, values=values)
        for fleet, values in zip(data.fleets, observations, strict=True)
    )
    biology = data.biology | {"catch_numbers": fleets[CATCH_FLEET].values}
    return replace(data, fleets=fleets, biology=biology), truth


def _draw_numbers(
    states: Array, year: int, restart: Restart, curve: Curve, rng: np.random.Generator
) -> None:
    """Draw a year's log N into `states`. Recruits come last, as at a lag of 0 they need the SSB."""
    structure = restart.structure
    parameters = restart.parameters
    ages = np.arange(len(structure.data.ages))
    process_errors = rng.normal(0, np.exp(parameters[structure.sd_n]))

    def draw_survivors(into_ages: Array, *, is_plus_group: bool) -> None:
        years = np.full(len(into_ages), year)
        term = structure.survival_into(years, into_ages, is_plus_group=is_plus_group)
        expected = log_surviving(term.inputs(states, parameters), np)
        states[structure.log_n[year, into_ages]] = expected + process_errors[into_ages]

    draw_survivors(ages[1:-1], is_plus_group=False)
    draw_survivors(ages[-1:], is_plus_group=structure.data.plus_group)

    term = structure.recruitment(curve, restart.scales, np.array([year]))
    density = RecruitmentDensity(curve, restart.scales)
    (expected_log_recruits,) = density.expected(term.inputs(states, parameters), np)
    states[structure.log_n[year, 0]] = expected_log_recruits + process_errors[0]


def _draw_observations(restart: Restart, states: Array, rng: np.random.Generator) -> Array:
    """Draw lognormal observations [fleet, year, age], which are NaN wherever the real data are."""
    structure = restart.structure
    fleets = structure.data.fleets
    year_count, age_count = structure.log_n.shape
    shape = len(fleets), year_count, age_count
    mean = np.full(shape, np.nan)
    log_sd = np.zeros(shape)
    rho = np.zeros(shape)  # the correlation with the error at `younger_age`
    younger_age = np.zeros(shape, int)
    for group in structure.observation_groups:
        cells = group.fleet_number, group.years, group.ages
        density = structure.observation_density(group.fleet_number)
        inputs = group.term.inputs(states, restart.parameters)
        mean[cells], log_sd[cells] = density.mean_and_log_sd(inputs, np)
        if group.younger_ages is not None:
            rho[cells] = density.correlation(inputs, np)
            younger_age[cells] = group.younger_ages

    scores = rng.standard_normal(shape)
    for age in range(1, age_count):
        younger = np.take_along_axis(scores, younger_age[..., age : age + 1], axis=2)[..., 0]
        innovation = np.sqrt(1 - rho[..., age] ** 2) * scores[..., age]
        scores[..., age] = rho[..., age] * younger + innovation
    is_missing = np.isnan([fleet.values for fleet in fleets])
    return np.where(is_missing, np.nan, np.exp(mean + np.exp(log_sd) * scores))
