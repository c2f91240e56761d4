"""Penalised least squares for a spline, for many smoothings or data sets at once.

A spline's coefficients are a level less a running sum of *steps*. Its working parameters b are the
level, and then the steps or their logs. A fit minimises RSS + lambda sum((b[j + 1] - b[j])^2), over
the steps' parameters. Source: Cadigan (2013), doi:10.1093/icesjms/fss183.
"""

from typing import Protocol

import numpy as np

from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.solvers import (
    are_stragglers,
    has_settled,
    solve_positive_definite,
    step_stretch,
)

BASIS_SIZE = 10

_DIFFERENCES = np.diff(np.eye(BASIS_SIZE)[1:], axis=0)  # between neighbouring steps
_PENALTY = _DIFFERENCES.T @ _DIFFERENCES
# This one is not singular, even where it swamps the data.
_SOLVABLE_PENALTY = _PENALTY + 1e-14 * np.eye(BASIS_SIZE)
_DIAGONAL = np.arange(BASIS_SIZE)
_LOG_LAMBDA_GRID = np.linspace(-9, 15, 25)
_MOST_ITERATIONS = 300
_HOPELESS_DAMPING = 1e8


class Spline(Protocol):
    """How a spline's working parameters [problem, parameter] stand for its level and steps."""

    compensatory: bool  # whether the steps are the exponentials of their parameters

    def steps(self, working: Array) -> tuple[Array, Array]:
        """Return the level and steps, and the derivative of each in its own working parameter."""

    def moved(self, working: Array, change: Array) -> Array:
        """Return a bootstrap's working parameters after a Gauss-Newton change."""

    def straight_line(self, level: float, step: float) -> Array:
        """Return the working parameters [parameter] of a spline whose steps are all alike."""


def _roughness(working: Array) -> Array:
    differences = working @ _DIFFERENCES.T
    return np.einsum("ij,ij->i", differences, differences)


class PenalisedFit:
    """Data sets for a spline, reduced to their cross-products X'WX, X'Wy and y'Wy.

    The design X is [pair, level or step]. The log rates y and the counts W are [data set, pair].
    A *problem* is one fit. Problem i uses data set i, or the only one.
    """

    def __init__(self, spline: Spline, design: Array, log_rates: Array, counts: Array) -> None:
        self.spline = spline
        self.design = design
        self.log_rates = log_rates
        self.pair_count = counts.shape[1]
        # If every pair counts once, a single X'WX serves all the data sets.
        distinct_counts = counts[:1] if np.all(counts == 1) else counts
        products = (design[:, :, None] * design[:, None, :]).reshape(self.pair_count, -1)
        self.xx = (distinct_counts @ products).reshape(-1, BASIS_SIZE, BASIS_SIZE)
        self.xy = (counts * log_rates) @ design
        self.yy = (counts * log_rates * log_rates).sum(axis=1)

    def _data_sets(self, problem_count: int) -> Array:
        return np.arange(problem_count) % len(self.yy)

    def _evaluate(self, working: Array, data_sets: Array) -> tuple[Array, Array, Array]:
        """Return the RSS, half its gradient in the working parameters, and the steps' slopes."""
        steps, step_slopes = self.spline.steps(working)
        xy = self.xy[data_sets]
        if len(self.xx) == 1:
            xx_steps = steps @ self.xx[0]
        else:
            xx_steps = (self.xx[data_sets] @ steps[:, :, None])[:, :, 0]
        half_gradient = xx_steps - xy
        squares = self.yy[data_sets] + np.einsum("ij,ij->i", steps, half_gradient - xy)
        return squares, half_gradient * step_slopes, step_slopes

    def _information(self, step_slopes: Array, data_sets: Array) -> Array:
        """Return X'WX in the working parameters, [parameter, parameter, problem]."""
        xx = self.xx if len(self.xx) == 1 else self.xx[data_sets]
        slopes = step_slopes.T.copy()
        information = slopes * slopes[:, None]
        information *= xx.transpose(1, 2, 0)
        return information

    def fit(self, smoothing: Array, start: Array, is_replicate: bool = False) -> Array:
        """Return the best working parameters [problem, parameter], by damped Gauss-Newton moves.

        `smoothing` is each problem's lambda. With `is_replicate` the problems are a bootstrap's,
        which share one lambda and one start, take longer strides and stop sooner.
        """
        problem_count = len(start)
        compensatory = self.spline.compensatory
        data_sets = self._data_sets(problem_count)
        working = start.copy()
        loss, gradient, step_slopes = self._evaluate(working, data_sets)
        loss += smoothing * _roughness(working)
        damping = np.full(problem_count, 1e-6)
        stretch = np.ones(problem_count)
        last_gain = np.zeros(problem_count)
        active = np.arange(problem_count)  # the problems that have yet to converge

        for iteration in range(_MOST_ITERATIONS):
            current = working[active]
            lambdas = smoothing[active]
            current_gradient = gradient[active]

            # Replicates that share X'WX share a Hessian: at the start, or always if it is linear.
            is_shared = is_replicate and len(self.xx) == 1 and (iteration == 0 or not compensatory)
            distinct = active[:1] if is_shared else active
            hessian = self._information(step_slopes[distinct], data_sets[distinct])
            hessian += _SOLVABLE_PENALTY[:, :, None] * (lambdas[:1] if is_replicate else lambdas)
            ridge = damping[distinct]
            if compensatory and not is_shared:
                # Where a step shrinks towards nothing, only the exponential's curvature is left.
                ridge = ridge + np.maximum(current_gradient.T, 0)
            hessian[_DIAGONAL, _DIAGONAL] += ridge

            downhill = -(current_gradient + lambdas[:, None] * (current @ _PENALTY))
            change = solve_positive_definite(hessian, downhill.T).T * stretch[active, None]
            trial = self.spline.moved(current, change) if is_replicate else current + change
            squares, trial_gradient, trial_slopes = self._evaluate(trial, data_sets[active])
            gain = loss[active] - squares - lambdas * _roughness(trial)

            is_better = gain > 0
            improved = active[is_better]
            working[improved] = trial[is_better]
            gradient[improved] = trial_gradient[is_better]
            step_slopes[improved] = trial_slopes[is_better]
            loss[improved] -= gain[is_better]
            damping[active] = _next_damping(damping[active], is_better, stretch[active] > 1)

            is_done = np.abs(gain) < 1e-10 * (1 + loss[active])
            if is_replicate:
                distance = np.abs(trial - current).max(axis=1)
                stretch[active] = step_stretch(gain, distance)
                is_done |= has_settled(gain, last_gain[active], distance)
                last_gain[active] = gain
            active = active[~is_done & (damping[active] < _HOPELESS_DAMPING)]
            if not active.size:
                break
            if is_replicate and are_stragglers(active, problem_count, iteration):
                break
        return working

    def edf_and_gcv(self, smoothing: Array, working: Array) -> tuple[Array, Array]:
        """Return each fit's effective degrees of freedom and generalised cross-validation score.

        With the information I and the penalty P, edf = tr((I + lambda P)^-1 I), which is the trace
        of the linearised influence matrix. GCV = n RSS / (n - edf)^2.
        """
        data_sets = self._data_sets(len(working))
        squares, _, step_slopes = self._evaluate(working, data_sets)
        information = self._information(step_slopes, data_sets).transpose(2, 0, 1)
        # With this ridge, steps that have vanished count for nothing, so a stock with no density
        # dependence has an edf of 1.
        ridge = 1e-11 * np.eye(BASIS_SIZE)
        penalised = information + smoothing[:, None, None] * _SOLVABLE_PENALTY + ridge
        edf = np.trace(np.linalg.solve(penalised, information), axis1=1, axis2=2)
        residual_freedom = np.maximum(self.pair_count - edf, 1e-6)
        return edf, self.pair_count * np.maximum(squares, 0) / residual_freedom**2

    def choose_smoothing(self, wanted_edf: float | None) -> tuple[Array, Array]:
        """Find the lambda with the lowest GCV, or with the wanted edf, on ever finer grids.

        Returns lambda [1], and the working parameters [1, parameter] of the fit there.
        """
        line_design = np.column_stack([self.design[:, 0], self.design[:, 1:].sum(axis=1)])
        level, step = np.linalg.lstsq(line_design, self.log_rates[0], rcond=None)[0]
        best_working = self.spline.straight_line(level, step)
        log_lambdas = _LOG_LAMBDA_GRID
        grid_count = 2 if wanted_edf is None else 4
        for _ in range(grid_count):
            lambdas = np.exp(log_lambdas)
            working = self.fit(lambdas, np.tile(best_working, (len(lambdas), 1)))
            edf, gcv = self.edf_and_gcv(lambdas, working)
            score = gcv if wanted_edf is None else np.abs(edf - wanted_edf)
            best = np.flatnonzero(score <= score.min() * (1 + 1e-7))[-1]  # of equals, the smoothest
            best_working = working[best]
            best_log_lambda = log_lambdas[best]
            spacing = log_lambdas[1] - log_lambdas[0]
            log_lambdas = best_log_lambda + spacing * np.linspace(-1, 1, 17)
        return np.exp([best_log_lambda]), best_working[None]


def _next_damping(damping: Array, is_better: Array, was_stretched: Array) -> Array:
    """Lower the damping after a gain, and raise it after a loss, unless a stretch was to blame."""
    after_loss = np.where(was_stretched, damping, damping * 10 + 1e-3)
    return np.where(is_better, damping / 10 + 1e-12, after_loss)
