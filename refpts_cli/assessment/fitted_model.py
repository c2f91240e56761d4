"""A fitted assessment, and the delta method's uncertainty for what is worked out from it."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from refpts_cli.assessment.estimation import banded
from refpts_cli.data.state_errors import StateErrors
from refpts_cli.data.stock import AtAge, Series
from refpts_cli.equilibrium.averaging import selectivity_by_year
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.statistics import known_mean
from refpts_cli.recruitment.curves.base import Curve
from refpts_cli.results.estimates import Estimate
from refpts_cli.results.rows import Table

SERIES = ("ssb", "fbar", "recruits", "catch")
_LOG_STEP = 1e-6
_QUANTITIES_AT_ONCE = 100


class Health(NamedTuple):
    """The signs of whether a fit has converged, and whether its parameters are identified."""

    gradient: float  # the largest in size, of the negative log likelihood
    smallest_eigenvalue: float  # of the Hessian
    condition: float  # the Hessian's largest eigenvalue over its smallest
    unidentified: tuple[str, ...]  # the names of parameters
    # Where the data reject a first year in equilibrium: the last SSB in tonnes without it.
    last_ssb_from_free_start: float | None = None


@dataclass(frozen=True)
class Linearisation:
    """A model's outputs to first order in its states and parameters.

    The outputs are the logs of the stock's `uncertain_tables`, each flattened, and then the
    stock-recruit curve's uncertain parameters. The first two tables are N and F.
    """

    by_states: sparse.csr_array  # [output, state]
    factor: Array  # the banded Cholesky factor of the Hessian in the states
    by_parameters: Array  # [output, parameter], with the states' mode following the parameters
    parameter_covariance: Array

    def covariance(self, gradients: sparse.csr_array) -> Array:
        """Return the covariance of quantities whose gradients are [quantity, output].

        It is g H^-1 g' + G C G', where g and G are the gradients in the states and the parameters,
        H is the Hessian in the states, and C is the parameters' covariance. Source: Albertsen and
        Trijoulet (2020), doi:10.1016/j.fishres.2020.105618.
        """
        in_states = (gradients @ self.by_states).toarray()
        in_parameters = gradients @ self.by_parameters
        from_states = in_states @ banded.solve(self.factor, in_states.T)
        from_parameters = in_parameters @ self.parameter_covariance @ in_parameters.T
        return from_states + from_parameters

    def variances(self, gradients: sparse.csr_array) -> Array:
        """Return the diagonal of `covariance`, a block at a time so as to bound the memory."""
        variances = []
        for start in range(0, gradients.shape[0], _QUANTITIES_AT_ONCE):
            covariance = self.covariance(gradients[start : start + _QUANTITIES_AT_ONCE])
            variances.append(np.maximum(np.diag(covariance), 0))
        return np.concatenate(variances)


@dataclass(frozen=True)
class Assessed:
    """The result of fitting the state-space or the catch-at-age model."""

    model: str
    at_age: AtAge
    curve: Curve
    parameters: dict[str, float]  # of the median stock-recruit curve
    # The curve's parameters that are among the linearisation's outputs: as logs, unless signed.
    uncertain: list[str]
    boundary: str  # a key of the curves' BOUNDARIES, or an empty string
    sigma: Estimate  # the sd of log recruitment around the curve
    nll: float  # the negative log likelihood
    parameter_count: int  # of the estimated parameters
    health: Health
    estimates: dict[str, Estimate]  # the model's parameters, by name
    residuals: Table
    linearisation: Linearisation
    basis: str = "median"  # whether its equilibria use the median or the mean curve
    restart: Any = field(default=None, repr=False)  # the state-space model's `Restart`
    # Of one year's process noise in log N by age and then log F by fleet and age.
    step_covariance: Array | None = None
    uncertain_tables: tuple[str, ...] = ("numbers", "f")  # those of `at_age` that are estimated
    later_years: AtAge | None = None  # `at_age` as a forecast reads it, with any later biology
    # By year, the log of the period's level of recruitment over the curve's.
    period_log_ratios: dict[int, float] = field(default_factory=dict)

    @property
    def aic(self) -> float:
        """Akaike's information criterion."""
        return 2 * self.nll + 2 * self.parameter_count

    def _output_gradients(self) -> sparse.csr_array:
        """Return the identity [output, output], whose rows are the outputs' own gradients."""
        return sparse.eye_array(self.linearisation.by_states.shape[0], format="csr")

    def _elasticity(self, measure: Callable[[AtAge], Array], table: str, cells: Any) -> Array:
        """Return d log(measure) / d log(cells), for some cells of one of the tables.

        It is 0 where the measure is zero or unknown.
        """
        values = getattr(self.at_age, table).copy()
        values[cells] *= np.exp(_LOG_STEP)
        with np.errstate(all="ignore"):
            ratio = measure(replace(self.at_age, **{table: values})) / measure(self.at_age)
            return np.nan_to_num(np.log(ratio)) / _LOG_STEP

    def _outputs_of(self, table: str) -> Array:
        """Return the positions among the outputs of a table's cells, with that table's axes."""
        earlier = self.uncertain_tables[: self.uncertain_tables.index(table)]
        first = sum(getattr(self.at_age, name).size for name in earlier)
        values = getattr(self.at_age, table)
        return first + np.arange(values.size).reshape(values.shape)

    def _gradients_of(self, table: str) -> sparse.csr_array:
        """Return the gradients [cell, output] of the log of each cell of a table, flattened."""
        return self._output_gradients()[self._outputs_of(table).ravel()]

    @cached_property
    def _total_f_gradients(self) -> sparse.csr_array:
        """The gradients of the log of all fleets' F together, by year and then by age."""
        f = self.at_age.f
        total_f = self.at_age.total_f[:, None]
        shares = f / np.where(total_f > 0, total_f, 1)
        cells = np.broadcast_to(np.arange(total_f.size).reshape(total_f.shape), f.shape)
        return sparse.csr_array(
            (shares.ravel(), (cells.ravel(), self._outputs_of("f").ravel())),
            shape=(total_f.size, self.linearisation.by_states.shape[0]),
        )

    @cached_property
    def _series_gradients(self) -> dict[str, sparse.csr_array]:
        """The gradients [year, output] of the log of each of SERIES."""
        year_count = len(self.at_age.years)
        slopes, outputs = [], []  # [nudge, series, year] and [nudge, year]
        for table in self.uncertain_tables:
            positions = self._outputs_of(table)
            # Each year's value depends on that year alone, so one nudge serves every year.
            for cell in np.ndindex(positions.shape[1:]):
                slopes.append(self._elasticity(_all_series, table, (..., *cell)))
                outputs.append(positions[(..., *cell)])
        cells = np.tile(np.arange(year_count), len(outputs)), np.ravel(outputs)
        shape = year_count, self.linearisation.by_states.shape[0]
        return {
            name: sparse.csr_array((np.array(slopes)[:, number].ravel(), cells), shape=shape)
            for number, name in enumerate(SERIES)
        }

    @cached_property
    def series(self) -> Series:
        """The yearly SSB, Fbar, recruits and catch, with the standard errors of their logs."""
        log_se = {
            name: np.sqrt(self.linearisation.variances(gradients))
            for name, gradients in self._series_gradients.items()
        }
        return self.at_age.series(log_se)

    def log_errors_at_age(self) -> tuple[Array, Array]:
        """Return the standard errors of log N and of log F of all fleets, each [year, age]."""
        gradients = [self._gradients_of("numbers"), self._total_f_gradients]
        errors = np.sqrt(self.linearisation.variances(sparse.vstack(gradients, format="csr")))
        of_numbers, of_f = errors.reshape(2, *self.at_age.flat("numbers").shape)
        return of_numbers, of_f

    def covariance_around(self, year: int) -> Array:
        """Return the covariance of the states that a forecast starts from.

        There are three blocks, each by age, in this order: log N in the year at this position,
        log F of all fleets in that year, and log N in the next year. If there is no next year, the
        third block repeats the first.
        """
        cells = np.arange(self.at_age.numbers.size).reshape(len(self.at_age.years), -1)
        of_numbers = self._gradients_of("numbers")
        gradients = [
            of_numbers[cells[year]],
            self._total_f_gradients[cells[year]],
            of_numbers[cells[min(year + 1, len(cells) - 1)]],
        ]
        return self.linearisation.covariance(sparse.vstack(gradients, format="csr"))

    @cached_property
    def state_errors(self) -> StateErrors | None:
        """The covariances that a stochastic forecast needs, if log F is a random walk."""
        if self.step_covariance is None:
            return None
        outputs = np.append(self._outputs_of("numbers")[-1], self._outputs_of("f")[-1])
        return StateErrors(
            year=int(self.at_age.years[-1]),
            ages=len(self.at_age.ages),
            covariance=self.linearisation.covariance(self._output_gradients()[outputs]),
            step_covariance=self.step_covariance,
        )

    def _curve_gradients(self) -> sparse.csr_array:
        last_of_tables = self._outputs_of(self.uncertain_tables[-1]).max()
        return self._output_gradients()[last_of_tables + 1 :]

    def curve_covariance(self) -> Array:
        """Return the covariance of the curve's parameters, in the order of `uncertain`."""
        return self.linearisation.covariance(self._curve_gradients())

    def joint_covariance(self, selectivity_years: Array) -> Array:
        """Return the joint covariance of what reference points and stock status depend on.

        Callers index its rows and columns by position. They are, in this order:

        1. the curve's parameters named in `uncertain`, in that order, as logs unless signed;
        2. log selectivity (F / Fbar) at each age, the youngest first, averaged over the years at
           the positions `selectivity_years`;
        3. the last year's log SSB, at position -2;
        4. the last year's log Fbar, at position -1.
        """
        gradients = [
            self._curve_gradients(),
            self._selectivity_gradients(selectivity_years),
            self._series_gradients["ssb"][[-1]],
            self._series_gradients["fbar"][[-1]],
        ]
        return self.linearisation.covariance(sparse.vstack(gradients, format="csr"))

    def _selectivity_gradients(self, years: Array) -> Array:
        """Return the gradients [age, output] of log mean selectivity over these years."""
        outputs = self._outputs_of("f")
        measure = partial(_mean_selectivity, years=years)
        gradients = np.zeros((len(self.at_age.ages), self.linearisation.by_states.shape[0]))
        for year in years:
            for cell in np.ndindex(outputs.shape[1:]):
                gradients[:, outputs[year][cell]] = self._elasticity(measure, "f", (year, *cell))
        return gradients


def _all_series(at_age: AtAge) -> Array:
    series = at_age.series()
    return np.array([getattr(series, name) for name in SERIES])


def _mean_selectivity(at_age: AtAge, years: Array) -> Array:
    return known_mean(selectivity_by_year(at_age)[years]).sum(axis=0).ravel()
