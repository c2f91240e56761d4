"""One-step-ahead residuals, which are independent and standard normal if the model is right.

The observations are ordered by year, fleet and age. With the parameters at their estimates, a
residual is the log observation less its predictive mean, over its predictive sd, given only the
observations before it. Source: Thygesen et al. (2017), doi:10.1007/s10651-017-0372-4.

A year's states, given all earlier years, are normal by the Laplace approximation. The year's
observations then update them one by one, as in an extended Kalman filter. In the first years, while
next to nothing is known of F, the filter takes its slopes at the full fit's states. Processes for
biology are held at their estimates.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from refpts_cli.assessment.estimation import banded
from refpts_cli.assessment.estimation.densities import Inputs, normal
from refpts_cli.assessment.estimation.laplace import Laplace
from refpts_cli.assessment.estimation.likelihood_terms import Term
from refpts_cli.assessment.state_space.estimated_stock import estimated_biology
from refpts_cli.assessment.state_space.fit_summary import residual_table
from refpts_cli.assessment.state_space.likelihood import recruitment
from refpts_cli.assessment.state_space.likelihood.observations import ObservationGroup
from refpts_cli.assessment.state_space.restart import Restart, parameter_names
from refpts_cli.assessment.state_space.structure import Structure
from refpts_cli.data.observations import UNUSED
from refpts_cli.data.stock import Number
from refpts_cli.numerics import progress
from refpts_cli.numerics.arrays import Array
from refpts_cli.results.rows import Table

_FIRST_YEAR_SD = 10  # of the prior on each of the first year's states, whose mean is 0
_DIFFERENCE_STEP = 1e-6
_MODE_TOLERANCE = 1e-4
_VAGUE_SD = 2  # of a log F, above which its mean is no place to make the catch linear


class _Observation(NamedTuple):
    """One observation, with its place in a term."""

    fleet_number: int
    age: int
    group: ObservationGroup
    instance: int
    number_in_instance: int


def _first_year_prior(inputs: Inputs, xp: Any) -> Number:
    return normal(inputs["state"], np.log(_FIRST_YEAR_SD), xp)


def one_step_ahead(fit: Restart) -> tuple[Table, list[int]]:
    """List each observation with its prediction from those before it, and its residual.

    Also return the years in which both are NaN, because the states cannot be found.
    """
    with np.errstate(all="ignore"):
        means, log_sds = _Filter(fit).predictions()
        data = fit.structure.data
        is_observed = np.isfinite([fleet.values for fleet in data.fleets])
        has_failed = (is_observed & np.isnan(means + log_sds)).any(axis=(0, 2))
        return residual_table(data, means, log_sds), data.years[has_failed].tolist()


class _Filter:
    """The fitted model with log N and log F as its only states, so that every year has as many."""

    def __init__(self, fit: Restart) -> None:
        data = fit.structure.data
        data = replace(
            data,
            biology=estimated_biology(fit.structure, fit.states),
            fleets=tuple(
                replace(fleet, scheduled=np.isfinite(fleet.values)) for fleet in data.fleets
            ),
            processes=(),
        )
        self.structure = structure = Structure(data)
        self.process_terms = [
            *structure.process_terms,
            recruitment.term(structure, fit.curve, fit.scales),
        ]
        estimates = dict(zip(fit.parameter_names, fit.parameters, strict=True))
        working_count = len(fit.parameters) - len(fit.structure.parameters)
        names = parameter_names(structure, len(structure.parameters) + working_count)
        self.parameters = np.array([estimates[name] for name in names])

        smoothed = np.zeros(structure.states.count + 1)  # the last entry takes the ages without F
        smoothed[structure.states.log_n] = fit.states[fit.structure.states.log_n]
        smoothed[structure.states.log_f] = fit.states[fit.structure.states.log_f]
        self.smoothed = smoothed[:-1].reshape(len(data.years), -1)  # [year, state]
        self.per_year = self.smoothed.shape[1]

    def predictions(self) -> tuple[Array, Array]:
        """Return each log observation's predictive mean and log sd, [fleet, year, age]."""
        means = np.full(self.structure.states.missing.shape, np.nan)
        log_sds = means.copy()
        for year, observations in enumerate(progress.counted(self._observations_by_year())):
            prediction = self._states_before(year)
            if prediction is None:
                continue
            mean, covariance = prediction
            log_f = self.structure.states.log_f[0]
            is_vague = np.diag(covariance)[log_f[log_f != UNUSED]].max() > _VAGUE_SD**2
            for observation in observations:
                cell = observation.fleet_number, year, observation.age
                centre = self.smoothed[year] if is_vague else mean.copy()
                means[cell], log_sds[cell] = self._update(mean, covariance, observation, centre)
        return means, log_sds

    def _observations_by_year(self) -> list[list[_Observation]]:
        """Return each year's observations in the order of prediction: by fleet, and then by age."""
        by_year: list[list[_Observation]] = [[] for _ in self.smoothed]
        for group in self.structure.observation_groups:
            for (instance, number), age in np.ndenumerate(group.ages):
                observation = _Observation(group.fleet_number, age, group, instance, number)
                by_year[group.years[instance]].append(observation)
        for observations in by_year:
            observations.sort(key=lambda observation: (observation.fleet_number, observation.age))
        return by_year

    def _states_before(self, year: int) -> tuple[Array, Array] | None:
        """Return the mean and covariance of a year's states, given the observations before it.

        The search for their mode begins at the full fit's states. From the year before's mode it
        can follow a poor local optimum for years.
        """
        if year == 0:
            return np.zeros(self.per_year), _FIRST_YEAR_SD**2 * np.eye(self.per_year)
        state_count = (year + 1) * self.per_year
        terms = [term.within(state_count) for term in self.process_terms]
        terms += [
            group.term.within(state_count - self.per_year)
            for group in self.structure.observation_groups
        ]
        terms.append(Term(_first_year_prior, {"state": np.arange(self.per_year)}, {}, {}))
        problem = Laplace([term for term in terms if len(term)], state_count, len(self.parameters))
        smoothed = self.smoothed[: year + 1].ravel()
        last_year = slice(-self.per_year, None)
        # One year's catch cannot tell N from F, and the mode then lies at an absurd F. A sum of
        # fleets cannot tell their F apart, and there may be no mode. In both cases the
        # approximation is taken near the full fit's states.
        mode = problem.mode(self.parameters, smoothed, _MODE_TOLERANCE) if year > 1 else None
        if mode is None:
            mode = problem.mode(self.parameters, smoothed, tolerance=np.inf)
        if mode is None:
            return None
        covariance = banded.solve(mode.factor[:, last_year], np.eye(self.per_year))
        return (mode.states + mode.next_step)[last_year], covariance

    def _update(
        self, mean: Array, covariance: Array, observation: _Observation, centre: Array
    ) -> tuple[float, float]:
        """Return an observation's predictive mean and log sd, and update the states in place.

        The observation is taken as linear in the year's states around `centre`.
        """
        group = observation.group
        # The first column is the centre, and each of the others nudges one state.
        nudged = centre[:, None] + _DIFFERENCE_STEP * np.eye(self.per_year, self.per_year + 1, k=1)
        first_state = group.years[observation.instance] * self.per_year
        inputs = group.term.inputs_of(observation.instance, nudged, self.parameters, first_state)
        prediction = group.density.conditional(inputs, np)[observation.number_in_instance]
        slopes = (prediction.mean[1:] - prediction.mean[0]) / _DIFFERENCE_STEP
        predicted = prediction.mean[0] + slopes @ (mean - centre)
        with_states = covariance @ slopes
        variance = slopes @ with_states + np.exp(2 * np.ravel(prediction.log_sd)[0])
        mean += with_states * (prediction.observed - predicted) / variance
        covariance -= np.outer(with_states, with_states) / variance
        return predicted, np.log(variance) / 2
