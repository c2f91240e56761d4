"""Penalised least squares for a spline, for many smoothings or data sets at once.

A spline's coefficients are a level less a running sum of *steps*. Its working parameters b are the
level, and then the steps or their logs. A fit minimises RSS + lambda sum((b[j + 1] - b[j])^2), over
the steps' parameters. Source: Cadigan (2013), doi:10.1093/icesjms/fss183.
"""

from typing import NamedTuple, Protocol

import numpy as np

from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.minimisation import (
    are_stragglers,
    has_settled,
    solve_positive_definite,
)

BASIS_SIZE = 10

_DIFFERENCES = np.diff(np.eye(BASIS_SIZE)[1:], axis=0)  # between neighbouring steps
_PENALTY = _DIFFERENCES.T @ _DIFFERENCES
# This one is not singular, even where it swamps the data.
_SOLVABLE_PENALTY = _PENALTY + 1e-14 * np.eye(BASIS_SIZE)
_LOG_LAMBDA_GRID = np.linspace(-9, 15, 25)
_MOST_ITERATIONS = 300
_HOPELESS_DAMPING = 1e8
_OUTWEIGHED_SHARE = 0.3  # of lambda; in trials on real stocks, more left some samples unconverged


class Spline(Protocol):
    """How a spline's working parameters [parameter, problem] stand for its level and steps."""

    compensatory: bool  # whether the steps are the exponentials of their parameters

    def steps(self, working: Array) -> tuple[Array, Array]:
        """Return the level and steps, and the derivative of each in its own working parameter."""

    def moved(self, working: Array, change: Array) -> Array:
        """Return a bootstrap's working parameters after a Gauss-Newton change."""

    def straight_line(self, level: float, step: float) -> Array:
        """Return the working parameters [parameter] of a spline whose steps are all alike."""


class _Point(NamedTuple):
    """Where each problem's search stands. The arrays are [parameter, problem] or [problem]."""

    working: Array
    squares: Array  # the RSS
    gradient: Array  # of half the RSS, in the working parameters
    step_slopes: Array  # the derivative of each step in its own working parameter

    def where(self, is_kept: Array, other: "_Point") -> "_Point":
        """Return this point for the problems that are kept, and another for the rest."""
        if is_kept.all():
            return self
        return _Point(*(np.where(is_kept, *pair) for pair in zip(self, other, strict=True)))

    def only(self, is_kept: Array) -> "_Point":
        return _Point(*(values.compress(is_kept, axis=-1) for values in self))

    def loss(self, smoothing: Array) -> Array:
        differences = _DIFFERENCES @ self.working
        return self.squares + smoothing * np.einsum("dp,dp->p", differences, differences)


class PenalisedFit:
    """Data sets for a spline, reduced to their cross-products X'WX, X'Wy and y'Wy.

    The design X is [pair, level or step]. The log rates y and the counts W are [data set, pair].
    A *problem* is one fit. Problem i uses data set i, or the only one. Problems and data sets lie
    along the last axis of all other arrays, where numpy works on them fastest.
    """

    def __init__(self, spline: Spline, design: Array, log_rates: Array, counts: Array) -> None:
        self.spline = spline
        self.design = design
        self.log_rates = log_rates
        self.pair_count = counts.shape[1]
        # If every pair counts once, a single X'WX serves all the data sets.
        self.shares_design = bool(np.all(counts == 1))
        distinct_counts = counts[:1] if self.shares_design else counts
        products = (design[:, :, None] * design[:, None, :]).reshape(self.pair_count, -1)
        self.xx = (products.T @ distinct_counts.T).reshape(BASIS_SIZE, BASIS_SIZE, -1)
        weighted = counts * log_rates
        self.xy = design.T @ weighted.T
        self.yy = np.einsum("dk,dk->d", weighted, log_rates)

    def _data_sets(self, problem_count: int) -> Array:
        return np.arange(problem_count) % len(self.yy)

    def _evaluate(self, working: Array, data_sets: Array) -> _Point:
        steps, step_slopes = self.spline.steps(working)
        xy = self.xy.take(data_sets, axis=1)
        if self.shares_design:
            xx_steps = self.xx[:, :, 0] @ steps
        else:
            xx_steps = np.einsum("ijp,jp->ip", self.xx.take(data_sets, axis=2), steps)
        half_gradient = xx_steps - xy
        squares = self.yy[data_sets] + np.einsum("ip,ip->p", steps, half_gradient - xy)
        return _Point(working, squares, half_gradient * step_slopes, step_slopes)

    def _information(self, step_slopes: Array, data_sets: Array) -> Array:
        """Return X'WX in the working parameters, [parameter, parameter, problem]."""
        information = step_slopes * step_slopes[:, None]
        information *= self.xx if self.shares_design else self.xx.take(data_sets, axis=2)
        return information

    def _newton_change(
        self, point: _Point, smoothing: Array, ridge: Array, data_sets: Array
    ) -> Array:
        """Solve (X'WX + lambda P + ridge) change = -gradient for each problem.

        If there is only one of `data_sets`, the first problem's matrix serves them all.
        """
        hessian = self._information(point.step_slopes[:, : len(data_sets)], data_sets)
        hessian += _SOLVABLE_PENALTY[:, :, None] * smoothing
        diagonal = np.einsum("iip->ip", hessian)  # a view
        diagonal += ridge
        downhill = -(point.gradient + smoothing * (_PENALTY @ point.working))
        return solve_positive_definite(hessian, downhill)

    def fit(self, smoothing: Array, start: Array, is_replicate: bool = False) -> Array:
        """Return the best working parameters [parameter, problem], by damped Gauss-Newton moves.

        `smoothing` is each problem's lambda, and all begin at `start` [parameter]. With
        `is_replicate` the problems are a bootstrap's, which share one lambda, move more boldly
        and stop sooner.
        """
        problem_count = len(smoothing)
        compensatory = self.spline.compensatory
        data_sets = self._data_sets(problem_count)
        best = np.tile(start[:, None], problem_count)
        point = self._evaluate(best.copy(), data_sets)
        loss = point.loss(smoothing)
        damping = np.full(problem_count, 1e-6)
        last_gain = np.zeros(problem_count)
        active = np.arange(problem_count)  # the problems that have yet to converge

        for iteration in range(_MOST_ITERATIONS):
            lambdas = smoothing[:1] if is_replicate else smoothing[active]
            # Replicates that share X'WX share a Hessian: at the start, or always if it is linear.
            is_shared = is_replicate and self.shares_design and (iteration == 0 or not compensatory)
            distinct = active[:1] if is_shared else active
            ridge = damping[distinct]
            if compensatory and not is_shared:
                ridge = ridge + _exponential_curvature(point.gradient, lambdas, is_replicate)
            change = self._newton_change(point, lambdas, ridge, data_sets[distinct])
            if is_replicate:
                moved = self.spline.moved(point.working, change)
            else:
                moved = point.working + change
            trial = self._evaluate(moved, data_sets[active])

            gain = loss[active] - trial.loss(lambdas)
            is_better = gain > 0
            loss[active] -= np.fmax(gain, 0)
            damping[active] = _next_damping(damping[active], is_better)
            is_done = np.abs(gain) < 1e-10 * (1 + loss[active])
            if is_replicate:
                distance = np.abs(moved - point.working).max(axis=0)
                is_done |= has_settled(gain, last_gain[active], distance)
                last_gain[active] = gain

            point = trial.where(is_better, point)
            goes_on = ~is_done & (damping[active] < _HOPELESS_DAMPING)
            if not goes_on.all():
                best[:, active[~goes_on]] = point.working[:, ~goes_on]
                point = point.only(goes_on)
                active = active[goes_on]
            if not active.size:
                break
            if is_replicate and are_stragglers(active, problem_count, iteration):
                break
        best[:, active] = point.working
        return best

    def edf_and_gcv(self, smoothing: Array, working: Array) -> tuple[Array, Array]:
        """Return each fit's effective degrees of freedom and generalised cross-validation score.

        With the information I and the penalty P, edf = tr((I + lambda P)^-1 I), which is the trace
        of the linearised influence matrix. GCV = n RSS / (n - edf)^2.
        """
        data_sets = self._data_sets(len(smoothing))
        point = self._evaluate(working, data_sets)
        information = self._information(point.step_slopes, data_sets).transpose(2, 0, 1)
        # With this ridge, steps that have vanished count for nothing, so a stock with no density
        # dependence has an edf of 1.
        ridge = 1e-11 * np.eye(BASIS_SIZE)
        penalised = information + smoothing[:, None, None] * _SOLVABLE_PENALTY + ridge
        edf = np.trace(np.linalg.solve(penalised, information), axis1=1, axis2=2)
        residual_freedom = np.maximum(self.pair_count - edf, 1e-6)
        return edf, self.pair_count * np.maximum(point.squares, 0) / residual_freedom**2

    def choose_smoothing(self, wanted_edf: float | None) -> tuple[float, Array]:
        """Find the lambda with the lowest GCV, or with the wanted edf, on ever finer grids.

        Returns lambda, and the working parameters [parameter] of the fit there.
        """
        line_design = np.column_stack([self.design[:, 0], self.design[:, 1:].sum(axis=1)])
        level, step = np.linalg.lstsq(line_design, self.log_rates[0], rcond=None)[0]
        best_working = self.spline.straight_line(level, step)
        log_lambdas = _LOG_LAMBDA_GRID
        grid_count = 2 if wanted_edf is None else 4
        for _ in range(grid_count):
            lambdas = np.exp(log_lambdas)
            working = self.fit(lambdas, best_working)
            edf, gcv = self.edf_and_gcv(lambdas, working)
            score = gcv if wanted_edf is None else np.abs(edf - wanted_edf)
            best = np.flatnonzero(score <= score.min() * (1 + 1e-7))[-1]  # of equals, the smoothest
            best_working = working[:, best]
            best_log_lambda = log_lambdas[best]
            spacing = log_lambdas[1] - log_lambdas[0]
            log_lambdas = best_log_lambda + spacing * np.linspace(-1, 1, 17)
        return float(np.exp(best_log_lambda)), best_working


def _exponential_curvature(gradient: Array, smoothing: Array, is_replicate: bool) -> Array:
    """Return what the steps' exponentials add to the Hessian's diagonal, [parameter, problem].

    Its exact value is the gradient, and it is all the curvature that is left where a step shrinks
    towards nothing. A negative value could turn the search uphill, so a fit sets those to zero.

    Under a strong penalty that makes the moves far too short, so a bootstrap is bolder. The
    penalty's own curvature makes up for negative values down to a share of lambda. It has none for
    a move of all the steps together, so their mean is raised to zero.
    """
    if not is_replicate:
        return np.maximum(gradient, 0)
    curvature = np.maximum(gradient, -_OUTWEIGHED_SHARE * smoothing)
    curvature[0] = 0  # The level is not a log.
    curvature[1:] -= np.minimum(curvature[1:].mean(axis=0), 0)
    return curvature


def _next_damping(damping: Array, is_better: Array) -> Array:
    """Lower the damping after a gain, and raise it after a loss."""
    return np.where(is_better, damping / 10 + 1e-12, damping * 10 + 1e-3)
