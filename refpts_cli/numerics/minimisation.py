"""Newton's method within bounds, for many problems of a few parameters at once.

As in `solvers`, the problems are worked on side by side, because a bootstrap has thousands of them.
"""

from collections.abc import Callable
from functools import cache
from itertools import combinations

import numpy as np

from refpts_cli.numerics.arrays import Array

# Takes points [problem, point, parameter] and the problems' numbers; gives values [problem, point].
Objective = Callable[[Array, Array], Array]
# Takes points [problem, parameter] and the problems' numbers; gives the gradients
# [parameter, problem] and the Hessians [parameter, parameter, problem].
Derivatives = Callable[[Array, Array], tuple[Array, Array]]

_FEWEST_SYSTEMS_TO_ELIMINATE = 150  # for fewer, LAPACK is faster
_DIFFERENCE = 1e-4  # the step of finite differences
_MOST_NEWTON_STEPS = 100
_NEAR_BOUND = 0.01  # a parameter this close to a bound is about to meet it
_LONG_STEP = 0.4  # one that may show a parameter running off to infinity
_LONGEST_STEP = 2  # along each of the Hessian's axes
_SHORTER_STEPS = np.array([0.25, 0.03, 0.002, 0])[:, None, None]  # as fractions of Newton's
_LEAST_EXACT_CURVATURE = 1e-12
_LEAST_DIFFERENCED_CURVATURE = 1e-7
_ROUNDING_ERROR = 1e-13  # by which a step may raise the objective
_LEAST_GAIN = 1e-10
_LEAST_MOVE = 1e-6
_GAIN_BEFORE_FIRST_STEP = 2e-4  # what `has_settled` compares the first gain with


def solve_positive_definite(matrix: Array, right: Array) -> Array:
    """Solve positive definite systems matrix[row, column, system] x = right[row, system].

    The matrix may be overwritten. For many small systems, Gaussian elimination across them all is
    several times as fast as LAPACK on each in turn.
    """
    if matrix.shape[2] == 1:  # one matrix serves them all
        return np.linalg.solve(matrix[:, :, 0], right)
    size, system_count = right.shape
    if system_count < _FEWEST_SYSTEMS_TO_ELIMINATE:
        return np.linalg.solve(matrix.transpose(2, 0, 1), right.T[:, :, None])[:, :, 0].T
    solution = right.copy()
    for pivot in range(size - 1):  # by symmetry, only the upper triangle is needed
        factors = matrix[pivot, pivot + 1 :] / matrix[pivot, pivot]
        for row in range(pivot + 1, size):
            matrix[row, row:] -= factors[row - pivot - 1] * matrix[pivot, row:]
        solution[pivot + 1 :] -= factors * solution[pivot]
    for pivot in reversed(range(size)):
        solution[pivot] /= matrix[pivot, pivot]
        solution[:pivot] -= matrix[:pivot, pivot] * solution[pivot]
    return solution


def minimise(
    objective: Objective,
    start: Array,
    lower: Array,
    upper: Array,
    is_replicate: bool = False,
    exact: Derivatives | None = None,
    at_start: Array | None = None,
) -> tuple[Array, Array]:
    """Minimise many problems by Newton's method within bounds, from start[problem, parameter].

    Returns the best points [problem, parameter] and the objective's values there. `is_replicate`
    says that the problems are a bootstrap's, which may stop sooner. `exact` gives derivatives in
    place of finite differences. `at_start` holds the objective's starting values, if they are
    known, and is overwritten.
    """
    problem_count = len(start)
    active = np.arange(problem_count)  # the numbers of the problems that are not yet solved
    best_points = start.astype(float)
    best_values = objective(best_points[:, None], active)[:, 0] if at_start is None else at_start
    # Within the search, the active problems lie along the last axis, where numpy is fastest.
    points = best_points.T.copy()
    values = best_values.copy()
    bounds = lower[:, None], upper[:, None]
    last_gain = np.full(problem_count, _GAIN_BEFORE_FIRST_STEP)
    stretch = np.ones(problem_count)
    least_curvature = _LEAST_EXACT_CURVATURE if exact else _LEAST_DIFFERENCED_CURVATURE
    for step_number in range(_MOST_NEWTON_STEPS):
        if exact:
            gradient, hessian = exact(points.T, active)
        else:
            gradient, hessian = _finite_differences(
                objective, points=points.T, problems=active, values=values
            )
        room = np.where(gradient > 0, points - bounds[0], bounds[1] - points)  # going downhill
        is_free = room > _NEAR_BOUND
        step = _newton_step(gradient, hessian, is_free, least_curvature, stretch)
        new_points, new_values = _line_search(objective, active, points, values, step, bounds)
        best_points[active] = new_points.T
        best_values[active] = new_values

        gain = values - new_values
        moved = np.abs(new_points - points).max(axis=0)
        goes_on = (gain > _LEAST_GAIN) & (moved > _LEAST_MOVE)
        if is_replicate:
            goes_on &= ~has_settled(gain, last_gain, moved)
        active = active[goes_on]
        if not active.size or (is_replicate and are_stragglers(active, problem_count, step_number)):
            break
        points = new_points.compress(goes_on, axis=1)
        values = new_values[goes_on]
        last_gain = gain[goes_on]
        stretch = _step_stretch(last_gain, moved[goes_on])
    return best_points, best_values


def _line_search(
    objective: Objective,
    problems: Array,
    points: Array,
    values: Array,
    step: Array,
    bounds: tuple[Array, Array],
) -> tuple[Array, Array]:
    """Move each problem by its whole step, or by the longest part of it that goes downhill.

    Returns the new points [parameter, problem] and their values. A problem that cannot go downhill
    stays where it is.
    """
    lower, upper = bounds
    new_points = np.minimum(np.maximum(points + step, lower), upper)
    new_values = objective(new_points.T[:, None], problems)[:, 0]
    is_downhill = new_values <= values + _ROUNDING_ERROR
    if is_downhill.all():
        return new_points, new_values

    # One call tries all the shorter steps. The last of them is no step at all.
    failed = np.flatnonzero(~is_downhill)
    trials = points.take(failed, axis=1) + _SHORTER_STEPS * step.take(failed, axis=1)
    trials = np.minimum(np.maximum(trials, lower), upper)  # [fraction, parameter, problem]
    shorter_values = objective(trials[:-1].transpose(2, 0, 1), problems[failed])
    trial_values = np.concatenate([shorter_values.T, values[None, failed]])
    is_acceptable = trial_values <= trial_values[-1] + _ROUNDING_ERROR
    is_acceptable[-1] = True
    longest = is_acceptable.argmax(axis=0)
    columns = np.arange(len(failed))
    new_points[:, failed] = trials[longest, :, columns].T
    new_values[failed] = trial_values[longest, columns]
    return new_points, new_values


def has_settled(gain: Array, last_gain: Array, moved: Array) -> Array:
    """Return whether each of a bootstrap's fits may stop after a step.

    `gain` is the objective's fall in this step, `last_gain` that in the step before, and `moved`
    the largest change of a parameter. A replicate needs few digits, but must reach the end of a
    flat valley. So a small gain is enough only if the gains shrink fast and the step was short.
    """
    is_negligible = np.abs(gain) < 1e-8
    is_small_and_shrinking = (gain >= 0) & (gain < np.minimum(3e-4, last_gain / 20))
    is_short_step = moved < 0.05
    return is_negligible | (is_small_and_shrinking & is_short_step)


def are_stragglers(active: Array, replicates: int, steps: int) -> bool:
    """Return whether so few of a bootstrap's fits still creep that its percentiles cannot move."""
    has_had_time = steps >= 15
    are_few = len(active) <= 0.005 * replicates
    return has_had_time and are_few


def _step_stretch(gain: Array, moved: Array) -> Array:
    """Return the factor by which to stretch the long part of each fit's next step.

    A long step that gains little shows a parameter running off to infinity. Each of Newton's steps
    would move it by only about 1, so they are tripled.
    """
    is_running_off = (moved > _LONG_STEP) & (gain > 0) & (gain < 1e-2)
    return np.where(is_running_off, 3.0, 1.0)


@cache
def _stencil(size: int) -> Array:
    """Return the offsets [point, parameter] for finite differences.

    They go up each parameter, then down each, and then up and down each pair's diagonal.
    """
    unit = np.eye(size)
    diagonals = [
        sign * (unit[i] + unit[j]) for i, j in combinations(range(size), 2) for sign in (1, -1)
    ]
    return _DIFFERENCE * np.vstack([unit, -unit, *diagonals])


def _finite_differences(
    objective: Objective, *, points: Array, problems: Array, values: Array
) -> tuple[Array, Array]:
    """Return the gradients and Hessians, by central differences, at points with known values."""
    size = points.shape[1]
    nearby = objective(points[:, None] + _stencil(size), problems).T  # [point, problem]
    up = nearby[:size]
    down = nearby[size : 2 * size]
    diagonals = nearby[2 * size :]
    second_differences = up + down - 2 * values
    hessian = np.empty((size, size, len(problems)))
    for i in range(size):
        hessian[i, i] = second_differences[i]
    for pair, (i, j) in enumerate(combinations(range(size), 2)):
        # The second difference along a diagonal is H[i, i] + H[j, j] + 2 H[i, j].
        along_diagonal = diagonals[2 * pair] + diagonals[2 * pair + 1] - 2 * values
        mixed = (along_diagonal - second_differences[i] - second_differences[j]) / 2
        hessian[i, j] = hessian[j, i] = mixed
    return (up - down) / (2 * _DIFFERENCE), hessian / _DIFFERENCE**2


def _eigen(matrices: Array) -> tuple[Array, Array]:
    """Decompose symmetric matrices [row, column, problem], in closed form up to two rows.

    Returns the eigenvalues [axis, problem] and the eigenvectors [row, axis, problem].
    """
    size = len(matrices)
    if size > 2:
        eigenvalues, eigenvectors = np.linalg.eigh(matrices.transpose(2, 0, 1))
        return eigenvalues.T, eigenvectors.transpose(1, 2, 0)
    if size < 2:
        return matrices[0], np.ones_like(matrices)
    off_diagonal = matrices[0, 1]
    mean = (matrices[0, 0] + matrices[1, 1]) / 2
    half_difference = (matrices[0, 0] - matrices[1, 1]) / 2
    angle = np.arctan2(off_diagonal, half_difference) / 2
    radius = np.hypot(half_difference, off_diagonal)
    cos, sin = np.cos(angle), np.sin(angle)
    return np.array([mean + radius, mean - radius]), np.array([[cos, -sin], [sin, cos]])


def _newton_step(
    gradient: Array, hessian: Array, is_free: Array, least_curvature: float, stretch: Array
) -> Array:
    """Return Newton's step -H^-1 g [parameter, problem].

    A parameter that is not free is about to meet its bound. The others' steps must not count on its
    moving, so its mixed derivatives are left out.

    The Hessian's eigenvalues count by their size alone, so that the step goes downhill even where
    it is indefinite. The step along each eigenvector is limited. Where it is long, it is multiplied
    by `stretch` [problem]; stretching a short one would overshoot the floor of a valley.
    """
    if not (is_free.all() and np.isfinite(hessian).all()):
        identity = np.eye(len(hessian), dtype=bool)[:, :, None]
        is_usable = (is_free[:, None] & is_free | identity) & np.isfinite(hessian)
        hessian = np.where(is_usable, hessian, identity)
    curvature, axes = _eigen(hessian)
    gradient = np.where(np.isfinite(gradient), gradient, 0)
    slope_along_axes = (axes * gradient[:, None]).sum(axis=0)
    step_along_axes = slope_along_axes / np.maximum(np.abs(curvature), least_curvature)
    step_along_axes = step_along_axes.clip(-_LONGEST_STEP, _LONGEST_STEP)
    step_along_axes *= np.where(np.abs(step_along_axes) > _LONG_STEP, stretch, 1)
    return -(axes * step_along_axes).sum(axis=1)
