"""New data from a fitted state-space model (Albertsen and Trijoulet 2020, section 2.5)."""

from dataclasses import replace

import numpy as np

from refpts_cli.assessment.estimation.densities import Recruiting, log_surviving
from refpts_cli.assessment.fitted_model import Assessed
from refpts_cli.assessment.state_space.fit import Restart
from refpts_cli.data.observations import StateSpaceData
from refpts_cli.data.stock import AtAge
from refpts_cli.numerics.arrays import Array


def cycling_fbar(years: int, rng: np.random.Generator) -> Array:
    """The paper's F: autoregressive errors around a slow cycle."""
    errors = rng.normal(0, 0.05, years)
    for year in range(1, years):
        errors[year] += 0.7 * errors[year - 1]
    return 0.6 / (1 + np.exp(-2 * np.cos(np.arange(1, years + 1) / 4 + np.pi))) * np.exp(errors)


def simulate(fit: Assessed, rng: np.random.Generator) -> tuple[StateSpaceData, AtAge]:
    """The new observations, and the truth behind them. The first year's numbers and the selectivity are the fit's."""
    restart: Restart = fit.restart
    structure, parameters, states = restart.structure, restart.parameters, restart.states.copy()
    data, ages = structure.data, np.arange(len(fit.at_age.ages))
    scaling = np.log(cycling_fbar(len(data.years), rng) / fit.at_age.fbar)[:, None]
    states[structure.log_f[:, structure.f_ages]] += scaling
    for year in range(1, len(data.years)):
        noise = rng.normal(0, np.exp(parameters[structure.sd_n]))
        for older, plus in ((ages[1:-1], False), (ages[-1:], data.plus_group)):
            inputs = structure.survival_into(np.full(len(older), year), older, plus).inputs(states, parameters)
            states[structure.log_n[year, older]] = log_surviving(inputs, np) + noise[older]
        inputs = structure.recruitment(fit.curve, restart.scales, np.array([year])).inputs(states, parameters)
        states[structure.log_n[year, 0]] = Recruiting(fit.curve, restart.scales).expected(inputs, np)[0] + noise[0]
    fleets = tuple(
        replace(fleet, values=values) for fleet, values in zip(data.fleets, _observe(restart, states, rng), strict=True)
    )
    truth = replace(
        fit.at_age,
        numbers=np.exp(states[structure.log_n])[:, None, None],
        f=fit.at_age.f * np.exp(scaling)[..., None, None, None],
    )
    return replace(data, fleets=fleets, biology=data.biology | {"catch_numbers": fleets[0].values}), truth


def _observe(restart: Restart, states: Array, rng: np.random.Generator) -> Array:
    """[fleet, year, age], observed where the real data are."""
    structure = restart.structure
    shape = len(structure.data.fleets), *structure.log_n.shape
    mean, log_sd, rho, prior = np.full(shape, np.nan), np.zeros(shape), np.zeros(shape), np.zeros(shape, int)
    for term, fleet, years, ages, prior_ages in structure.observed:
        inputs, observing = term.inputs(states, restart.parameters), structure.observing(fleet)
        mean[fleet, years, ages], log_sd[fleet, years, ages] = observing.expected(inputs, np)
        if prior_ages is not None:
            rho[fleet, years, ages], prior[fleet, years, ages] = observing.correlation(inputs, np), prior_ages
    scores = rng.standard_normal(shape)
    for age in range(1, shape[2]):
        neighbour = np.take_along_axis(scores, prior[..., age : age + 1], axis=2)[..., 0]
        scores[..., age] = rho[..., age] * neighbour + np.sqrt(1 - rho[..., age] ** 2) * scores[..., age]
    return np.where(
        np.isnan([fleet.values for fleet in structure.data.fleets]), np.nan, np.exp(mean + np.exp(log_sd) * scores)
    )
