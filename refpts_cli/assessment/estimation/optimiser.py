"""Minimising a Laplace approximation over its parameters, and judging the result."""

from dataclasses import dataclass

import numpy as np

from refpts_cli.assessment.estimation.laplace import Laplace, Point
from refpts_cli.numerics.arrays import Array

CONVERGED_GRADIENT = 0.01  # the largest gradient of a fit that is accepted
# The least curvature of an identified parameter. Without units, it is a standard error of 10.
_FLATTEST = 0.01
_DIFFERENCE_STEP = 1e-5
_MOST_STEPS = 400
_LONGEST_MOVE = 1.5  # of any parameter, in one step
_STEP_SHARES = 0.3 ** np.arange(7)  # that a line search tries
_POLISHING_ROUNDS = 3
_SETTLED_MOVE = 0.02  # of any parameter, below which the last exact Hessian still holds


@dataclass(frozen=True)
class Optimum:
    """The best parameters, with the nll's Hessian in them."""

    point: Point
    hessian: Array
    gradient: float  # the largest, among parameters that are free to follow it
    held: Array  # marks parameters on a bound or unidentified, which the covariance takes as known
    fixed: Array  # marks those of them that were never free to move

    @property
    def eigenvalues(self) -> Array:
        """The Hessian's eigenvalues in rising order, without the held parameters."""
        if self.held.all():
            return np.array([np.nan])
        return np.linalg.eigvalsh(self.hessian[np.ix_(~self.held, ~self.held)])

    @property
    def covariance(self) -> Array:
        """The parameters' covariance: the inverse Hessian, with zeros for those that are held."""
        estimated = np.ix_(~self.held, ~self.held)
        covariance = np.zeros_like(self.hessian)
        covariance[estimated] = np.linalg.inv(self.hessian[estimated])
        return covariance


def positive_definite(matrix: Array, floor: float) -> Array:
    """Return a symmetric matrix with each eigenvalue made positive, and at least the floor."""
    eigenvalues, axes = np.linalg.eigh(matrix)
    return (axes * np.maximum(np.abs(eigenvalues), floor)) @ axes.T


def rough_hessian(point: Point) -> Array:
    """Return the nll's Hessian without the log determinant's part. It costs next to nothing."""
    return positive_definite(point.curvature + point.mixed @ point.sensitivity(), floor=3.0)


@dataclass(frozen=True)
class Optimiser:
    """A likelihood to minimise, with the bounds of its parameters. Equal bounds fix one."""

    problem: Laplace
    lower: Array
    upper: Array

    def point_at(self, parameters: Array, states: Array) -> Point | None:
        """Return the point at parameters, moved within their bounds; None if it has no mode."""
        mode = self.problem.mode(np.clip(parameters, self.lower, self.upper), states)
        return None if mode is None else self.problem.differentiate(mode)

    def _newton_step(self, point: Point, hessian: Array) -> Array:
        is_free = self._is_free(point)
        step = np.zeros_like(point.mode.parameters)
        free_hessian = hessian[np.ix_(is_free, is_free)]
        step[is_free] = -np.linalg.solve(free_hessian, point.gradient[is_free])
        return step

    def expected_gain(self, point: Point, hessian: Array) -> float:
        """Return the fall in nll that the gradient promises over a step of Newton's method."""
        return float(-self._newton_step(point, hessian) @ point.gradient)

    def descend(self, point: Point, hessian: Array, tolerance: float) -> tuple[Point, Array]:
        """Run BFGS within the bounds, until it expects to gain less than the tolerance in nll.

        Returns the last point and the last approximation to the Hessian. The first time that a
        line search fails, it starts again from the rough Hessian; the second time, it stops.
        """
        has_restarted = False
        for _ in range(_MOST_STEPS):
            step = self._newton_step(point, hessian)
            if -step @ point.gradient < tolerance:
                break
            step /= max(np.abs(step).max() / _LONGEST_MOVE, 1)
            better = self._line_search(point, step)
            if better is not None:
                hessian = _bfgs_update(
                    hessian,
                    step=better.mode.parameters - point.mode.parameters,
                    gradient_change=better.gradient - point.gradient,
                )
                point = better
            elif has_restarted:
                break
            else:
                hessian = rough_hessian(point)
                has_restarted = True
        return point, hessian

    def finish(self, point: Point, may_run_off: list[int]) -> Optimum:
        """Polish a point with the exact Hessian, and find which parameters are not identified.

        Of the parameters at the positions `may_run_off`, any that the data do not hold back is put
        on its bound.
        """
        for _ in range(_POLISHING_ROUNDS):
            hessian = self._exact_hessian(point)
            before = point.mode.parameters
            for position in may_run_off:
                if hessian[position, position] < 10 * _FLATTEST:
                    point = self._onto_bound(point, position)
            point, _ = self.descend(point, positive_definite(hessian, floor=1e-3), tolerance=1e-10)
            if np.abs(point.mode.parameters - before).max() < _SETTLED_MOVE:
                break
        parameters = point.mode.parameters
        is_on_bound = (parameters <= self.lower) | (parameters >= self.upper)
        largest_gradient = float(np.abs(point.gradient[self._is_free(point)]).max(initial=0))
        held = _with_unidentified(hessian, is_on_bound)
        return Optimum(point, hessian, largest_gradient, held, fixed=self.lower == self.upper)

    def _is_free(self, point: Point) -> Array:
        """Mark the parameters that are neither fixed nor pressed against a bound."""
        parameters = point.mode.parameters
        is_pressed_down = (parameters <= self.lower) & (point.gradient > 0)
        is_pressed_up = (parameters >= self.upper) & (point.gradient < 0)
        return ~(is_pressed_down | is_pressed_up) & (self.lower < self.upper)

    def _moved(self, point: Point, parameters: Array, highest_nll: float) -> Point | None:
        """Return the point at other parameters; None if it has no mode, or too high an nll."""
        predicted_states = point.states_at(parameters)
        old_states = point.mode.states
        joint = self.problem.joint
        if joint(predicted_states, parameters) <= joint(old_states, parameters):  # false for NaN
            guess = predicted_states
        else:
            guess = old_states
        mode = self.problem.mode(parameters, guess, steps=30)
        if mode is not None and mode.nll <= highest_nll:
            return self.problem.differentiate(mode)
        return None

    def _line_search(self, point: Point, step: Array) -> Point | None:
        """Return the first point, on ever shorter shares of a step, whose nll is no higher."""
        for share in _STEP_SHARES:
            parameters = np.clip(point.mode.parameters + share * step, self.lower, self.upper)
            moved = self._moved(point, parameters, highest_nll=point.mode.nll + 1e-7)
            if moved is not None:
                return moved
        return None

    def _onto_bound(self, point: Point, position: int) -> Point:
        """Put a parameter on the bound on its side of zero, unless that makes the fit worse."""
        parameters = point.mode.parameters.copy()
        bounds = self.lower if parameters[position] < 0 else self.upper
        parameters[position] = bounds[position]
        moved = self._moved(point, parameters, highest_nll=point.mode.nll + 1e-4)
        return point if moved is None else moved

    def _exact_hessian(self, point: Point) -> Array:
        """Return the nll's Hessian from forward differences of the exact gradient.

        Over so short a step, the states' first-order prediction needs no correction. A parameter
        whose step finds no mode gets differences of zero.
        """
        count = len(point.gradient)
        sensitivity = point.sensitivity()
        differences = np.zeros((count, count))
        for position, step in enumerate(_DIFFERENCE_STEP * np.eye(count)):
            states = point.mode.states + _DIFFERENCE_STEP * sensitivity[:, position]
            mode = self.problem.mode(point.mode.parameters + step, states, tolerance=1e-5)
            if mode is not None:
                gradient = self.problem.differentiate(mode).gradient
                differences[position] = (gradient - point.gradient) / _DIFFERENCE_STEP
        return (differences + differences.T) / 2


def _bfgs_update(hessian: Array, *, step: Array, gradient_change: Array) -> Array:
    """Return H - H s s' H / (s' H s) + y y' / (s' y), for the step s and the gradient's change y.

    Powell's damping keeps the matrix positive definite: it blends y with H s, so that s' y is at
    least a fifth of s' H s.
    """
    expected_change = hessian @ step
    expected_curvature = step @ expected_change
    observed_curvature = step @ gradient_change
    if expected_curvature <= 0:
        return hessian
    if observed_curvature < 0.2 * expected_curvature:
        share = 0.8 * expected_curvature / (expected_curvature - observed_curvature)
        gradient_change = share * gradient_change + (1 - share) * expected_change
    removed = np.outer(expected_change, expected_change) / expected_curvature
    added = np.outer(gradient_change, gradient_change) / (step @ gradient_change)
    return hessian - removed + added


def _with_unidentified(hessian: Array, held: Array) -> Array:
    """Also mark as held the chief parameter of the flattest direction, until none is flat."""
    held = held.copy()
    while not held.all():
        eigenvalues, axes = np.linalg.eigh(hessian[np.ix_(~held, ~held)])
        if eigenvalues[0] > _FLATTEST or len(eigenvalues) == 1:
            return held
        chief = np.abs(axes[:, 0]).argmax()
        held[np.flatnonzero(~held)[chief]] = True
    return held
