"""A fitted assessment, and the uncertainty of what is worked out from it."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from refpts_cli.assessment.estimation import banded
from refpts_cli.data.stock import AtAge, Series
from refpts_cli.equilibrium.averaging import selectivity_by_year
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.statistics import known_mean
from refpts_cli.recruitment.curves.base import Curve
from refpts_cli.results.estimates import Estimate
from refpts_cli.results.rows import Table

SERIES = ("ssb", "fbar", "recruits", "catch")
_STEP = 1e-6


class Health(NamedTuple):
    gradient: float
    smallest_eigenvalue: float
    condition: float
    unidentified: tuple[str, ...]


@dataclass(frozen=True)
class Linearisation:
    """Outputs are log N [year, age], log F [year, age], and then the curve's parameters."""

    by_states: sparse.csr_array  # [output, state]
    factor: Array  # of the Hessian in the states
    by_parameters: Array  # [output, parameter], the states' mode following
    parameter_covariance: Array

    def covariance(self, gradients: sparse.csr_array) -> Array:
        """Of quantities whose gradients are [quantity, output]: g H⁻¹ g' + G Σ G'."""
        direct, total = (gradients @ self.by_states).toarray(), gradients @ self.by_parameters
        return direct @ banded.solve(self.factor, direct.T) + total @ self.parameter_covariance @ total.T

    def variances(self, gradients: sparse.csr_array) -> Array:
        parts = (gradients[start : start + 100] for start in range(0, gradients.shape[0], 100))
        return np.concatenate([np.maximum(np.diag(self.covariance(part)), 0) for part in parts])


@dataclass(frozen=True)
class Assessed:
    model: str
    at_age: AtAge
    curve: Curve
    parameters: dict[str, float]  # of the median curve
    uncertain: list[str]  # those among the outputs: as logs, unless signed
    boundary: str
    sigma: Estimate
    nll: float
    count: int
    health: Health
    estimates: dict[str, Estimate]  # every parameter of the model
    residuals: Table
    linearisation: Linearisation
    basis: str = "median"  # the curve that its equilibria use
    restart: Any = field(default=None, repr=False)  # where a similar fit may begin

    @property
    def aic(self) -> float:
        return 2 * self.nll + 2 * self.count

    def _outputs(self) -> sparse.csr_array:
        return sparse.eye_array(self.linearisation.by_states.shape[0], format="csr")

    def _nudged(self, table: str, cells: Any, measure: Callable[[AtAge], Array]) -> Array:
        """The derivative of a measure's log in the log of some cells of N or F."""
        values = getattr(self.at_age, table).copy()
        values[cells] *= np.exp(_STEP)
        with np.errstate(all="ignore"):
            ratio = measure(replace(self.at_age, **{table: values})) / measure(self.at_age)
            return np.nan_to_num(np.log(ratio)) / _STEP

    @cached_property
    def _series_gradients(self) -> dict[str, sparse.csr_array]:
        """Each year's value depends on that year alone, so one nudge serves every year."""
        years, ages = self.at_age.flat("numbers").shape

        def measure(stock: AtAge) -> Array:
            return np.array([getattr(stock.series(), name) for name in SERIES])

        slopes = np.array(
            [[self._nudged(table, np.s_[..., age], measure) for age in range(ages)] for table in ("numbers", "f")]
        )
        rows, columns = np.tile(np.repeat(np.arange(years), ages), 2), np.arange(2 * years * ages)
        shape = years, self.linearisation.by_states.shape[0]
        return {
            name: sparse.csr_array((slopes[:, :, k].swapaxes(1, 2).ravel(), (rows, columns)), shape=shape)
            for k, name in enumerate(SERIES)
        }

    @cached_property
    def series(self) -> Series:
        gradients = self._series_gradients
        return self.at_age.series({name: np.sqrt(self.linearisation.variances(gradients[name])) for name in SERIES})

    def log_errors_at_age(self) -> tuple[Array, Array]:
        """The standard errors of log N and of log F, each [year, age]."""
        variances = self.linearisation.variances(self._outputs()[: 2 * self.at_age.f.size])
        numbers, f = np.sqrt(variances).reshape(2, *self.at_age.flat("f").shape)
        return numbers, f

    def covariance_around(self, year: int) -> Array:
        """Of log N and log F by age in the year at this position, and of log N in the next, if there is one."""
        years, ages = self.at_age.flat("f").shape
        starts = np.array([year, years + year, min(year + 1, years - 1)]) * ages
        return self.linearisation.covariance(self._outputs()[(starts[:, None] + np.arange(ages)).ravel()])

    def curve_covariance(self) -> Array:
        return self.linearisation.covariance(self._outputs()[2 * self.at_age.f.size :])

    def joint_covariance(self, selectivity_years: Array) -> Array:
        """Of the curve's uncertain parameters, log selectivity by age, and the last year's log SSB and log Fbar."""
        stock, outputs = self.at_age, self._outputs()
        ages = len(stock.ages)

        def selectivity(nudged: AtAge) -> Array:
            return known_mean(selectivity_by_year(nudged)[selectivity_years]).ravel()

        by_age = np.zeros((ages, outputs.shape[1]))
        for year in selectivity_years:
            for age in range(ages):
                by_age[:, stock.f.size + year * ages + age] = self._nudged("f", (year, ..., age), selectivity)
        last = [self._series_gradients[name][[-1]] for name in ("ssb", "fbar")]
        return self.linearisation.covariance(sparse.vstack([outputs[2 * stock.f.size :], by_age, *last], format="csr"))
