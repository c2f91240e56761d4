"""Minimising a Laplace approximation over its parameters, and judging the result."""

from dataclasses import dataclass

import numpy as np

from refpts_cli.assessment.estimation.laplace import Laplace, Point
from refpts_cli.numerics.arrays import Array

CONVERGED = 0.01  # the largest gradient of a fit that is accepted
_FLATTEST = 0.01  # curvature, for unit-free parameters: a standard error of 10
_DIFFERENCE = 1e-5


@dataclass(frozen=True)
class Optimum:
    point: Point
    hessian: Array
    gradient: float  # the largest, among parameters that are free to follow it
    held: Array  # parameters on a bound or not identified, which the covariance takes as known

    @property
    def eigenvalues(self) -> Array:
        return np.linalg.eigvalsh(self.hessian[np.ix_(~self.held, ~self.held)])

    @property
    def covariance(self) -> Array:
        covariance, free = np.zeros_like(self.hessian), np.ix_(~self.held, ~self.held)
        covariance[free] = np.linalg.inv(self.hessian[free])
        return covariance


def positive(matrix: Array, floor: float) -> Array:
    values, axes = np.linalg.eigh(matrix)
    return (axes * np.maximum(np.abs(values), floor)) @ axes.T


def rough_hessian(point: Point) -> Array:
    """The Hessian without the log determinant's part, which costs next to nothing."""
    return positive(point.curvature + point.mixed @ point.sensitivity(), 3.0)


@dataclass(frozen=True)
class Optimiser:
    problem: Laplace
    lower: Array
    upper: Array

    def moved(self, point: Point, parameters: Array, ceiling: float = np.inf) -> Point | None:
        """The point at other parameters, unless its nll would be above the ceiling."""
        guess = point.states_at(parameters)
        if not self.problem.joint(guess, parameters) <= self.problem.joint(point.mode.states, parameters):
            guess = point.mode.states
        mode = self.problem.mode(parameters, guess, steps=30)
        return self.problem.differentiate(mode) if mode and mode.nll <= ceiling else None

    def free(self, point: Point) -> Array:
        x, gradient = point.mode.parameters, point.gradient
        return ~(((x <= self.lower) & (gradient > 0)) | ((x >= self.upper) & (gradient < 0)))

    def descend(self, point: Point, hessian: Array, tolerance: float) -> tuple[Point, Array]:
        """BFGS within bounds, until it expects to gain less than the tolerance. Also gives its last Hessian."""
        restarted = False
        for _ in range(400):
            x, free = point.mode.parameters, self.free(point)
            step = np.zeros_like(x)
            step[free] = -np.linalg.solve(hessian[np.ix_(free, free)], point.gradient[free])
            if -step @ point.gradient < tolerance:
                break
            step /= max(np.abs(step).max() / 1.5, 1)
            trials = (np.clip(x + length * step, self.lower, self.upper) for length in 0.3 ** np.arange(7))
            found = next(filter(None, (self.moved(point, trial, point.mode.nll + 1e-7) for trial in trials)), None)
            if found is None:
                if restarted:
                    break
                hessian, restarted = rough_hessian(point), True
                continue
            hessian, point = _updated(hessian, found.mode.parameters - x, found.gradient - point.gradient), found
        return point, hessian

    def exact_hessian(self, point: Point) -> Array:
        """Differences of the exact gradient. Over so short a step, the first-order mode needs no correction."""
        sensitivity, columns = point.sensitivity(), []
        for number, step in enumerate(_DIFFERENCE * np.eye(len(point.gradient))):
            states = point.mode.states + _DIFFERENCE * sensitivity[:, number]
            mode = self.problem.mode(point.mode.parameters + step, states, tolerance=1e-5)
            columns.append(
                (self.problem.differentiate(mode).gradient - point.gradient) / _DIFFERENCE if mode else 0 * step
            )
        return (np.array(columns) + np.array(columns).T) / 2

    def finish(self, point: Point, may_run_off: list[int]) -> Optimum:
        """Polishes with the exact Hessian. Of `may_run_off`, one that the data do not hold back is put on its bound."""
        for _ in range(3):
            hessian, before = self.exact_hessian(point), point
            for number in may_run_off:
                if hessian[number, number] < 10 * _FLATTEST:
                    x = point.mode.parameters.copy()
                    x[number] = (self.lower if x[number] < 0 else self.upper)[number]
                    point = self.moved(point, x, point.mode.nll + 1e-4) or point
            point, _ = self.descend(point, positive(hessian, 1e-3), 1e-10)
            if np.abs(point.mode.parameters - before.mode.parameters).max() < 0.02:
                break
        x, free = point.mode.parameters, self.free(point)
        held = _unidentified(hessian, (x <= self.lower) | (x >= self.upper))
        return Optimum(point, hessian, float(np.abs(point.gradient[free]).max()), held)


def _updated(hessian: Array, step: Array, change: Array) -> Array:
    """BFGS with Powell's damping, which keeps the matrix positive definite."""
    expected = hessian @ step
    curvature, found = step @ expected, step @ change
    if curvature <= 0:
        return hessian
    if found < 0.2 * curvature:
        share = 0.8 * curvature / (curvature - found)
        change = share * change + (1 - share) * expected
    return hessian - np.outer(expected, expected) / curvature + np.outer(change, change) / (step @ change)


def _unidentified(hessian: Array, held: Array) -> Array:
    """Holds the chief parameter of the flattest direction, until no direction is flat."""
    held = held.copy()
    while True:
        values, axes = np.linalg.eigh(hessian[np.ix_(~held, ~held)])
        if values[0] > _FLATTEST or len(values) == 1:
            return held
        held[np.flatnonzero(~held)[np.abs(axes[:, 0]).argmax()]] = True
