"""Penalised splines through log(R / S). Source: Cadigan (2013), doi:10.1093/icesjms/fss183."""

from typing import Any

import numpy as np

from refpts_cli.data.stock import Number
from refpts_cli.numerics.arrays import Array
from refpts_cli.recruitment.curves.base import Curve, Parameters, Solution, linear_or_flat
from refpts_cli.recruitment.curves.penalised_fit import BASIS_SIZE, PenalisedFit
from refpts_cli.recruitment.pairs import Pairs, Sample
from refpts_cli.settings.stock_keys import Recruitment

_COEFFICIENTS = tuple(f"c{number}" for number in range(1, BASIS_SIZE + 1))
_INTERVALS = BASIS_SIZE - 3  # between the even knots, over the observed SSB
_LOWEST_LOG_STEP = -25.0  # stands for no step
_HIGHEST_LOG_STEP = 10
_LOWEST_STARTING_LOG_STEP = -3.0
_LEAST_STEP_SHARE = 0.1  # below this, a move shrinks a step on the log scale
_HIGHEST_LOG_RATE = 300  # guards against overflow

# Turns a level and steps into coefficients: c[1] is the level, and c[j] = c[j - 1] - step[j].
_SIGNS = np.where(np.arange(BASIS_SIZE) == 0, 1, -1)
_STEPS_TO_COEFFICIENTS = np.tril(np.ones((BASIS_SIZE, BASIS_SIZE))) * _SIGNS


def _local_basis(ssb: Number, lowest_ssb: Number, highest_ssb: Number) -> tuple[Array, list[Array]]:
    """Return the index of the first of the four cubic B-splines at each SSB, and their values.

    The other B-splines are zero there. At a share t of the way through an interval between knots,
    the four are (1 - t)^3 / 6, 2/3 - t^2 (1 - t / 2), the rest of 1, and t^3 / 6. Beyond the ends
    they go on straight.
    """
    position = (ssb - lowest_ssb) / (highest_ssb - lowest_ssb) * _INTERVALS
    inside = np.fmin(np.fmax(position, 0), _INTERVALS)
    interval = np.minimum(inside.astype(int), _INTERVALS - 1)
    t = inside - interval
    remainder = 1 - t
    t_squared = t * t
    beyond = (position - inside) / 2  # at either end, the outer B-splines have slopes of ±1/2
    first = remainder * remainder * (remainder / 6 - beyond)
    second = 2 / 3 - t_squared * (1 - t / 2 + beyond)
    fourth = t_squared * (t / 6 + beyond)
    third = 1 - first - second - fourth
    return interval, [first, second, third, fourth]


def _basis_matrix(ssb: Array, lowest_ssb: Number, highest_ssb: Number) -> Array:
    """Return the value of every B-spline at each SSB, [SSB, B-spline]."""
    first_index, values = _local_basis(ssb, lowest_ssb, highest_ssb)
    basis = np.zeros((len(ssb), BASIS_SIZE))
    for offset, value in enumerate(values):
        basis[np.arange(len(ssb)), first_index + offset] = value
    return basis


class GeneralSpline(Curve):
    """A spline through log(R / S) on even knots, which may rise or fall.

    Its working parameters are the first coefficient, and the steps down to each next one. A very
    large penalty makes the steps alike, which is the Ricker curve.
    """

    name = "general-spline"
    equation = (
        "R = S exp(spline(S)): 10 cubic B-splines with coefficients c, linear beyond the data"
    )
    parameters = (*_COEFFICIENTS, "lowest_ssb", "highest_ssb")
    signed = _COEFFICIENTS
    fixed = ("lowest_ssb", "highest_ssb")
    keys = ("edf",)
    resamples = 2000
    delta_method = False
    compensatory = False

    def log_rate(self, parameters: Parameters, ssb: Number) -> Array:
        """Return log(R / S), the sum of the B-splines times their coefficients."""
        coefficients = np.array([parameters[name] for name in _COEFFICIENTS])  # [B-spline, ...]
        lowest, highest = parameters["lowest_ssb"], parameters["highest_ssb"]
        member_count = coefficients[0].size

        # If many members share their knots and SSB values, one basis matrix serves them all.
        is_one_row = np.ndim(ssb) == 2 and len(ssb) == 1
        if member_count > 1 and np.size(lowest) == 1 and is_one_row:
            basis = _basis_matrix(ssb[0], np.ravel(lowest), np.ravel(highest))
            return coefficients[..., 0].T @ basis.T

        # Otherwise pick each member's four coefficients from the flattened array.
        first_index, values = _local_basis(ssb, lowest, highest)
        members = np.arange(member_count).reshape(coefficients.shape[1:])
        first_flat_index = first_index * member_count + members
        terms = (
            coefficients.take(first_flat_index + offset * member_count) * value
            for offset, value in enumerate(values)
        )
        return np.asarray(sum(terms))

    def recruits(self, parameters: Parameters, ssb: Number, xp: Any = np) -> Number:
        return ssb * np.exp(np.minimum(self.log_rate(parameters, ssb), _HIGHEST_LOG_RATE))

    def origin_slope(self, parameters: Parameters) -> Number:
        no_ssb = np.zeros(np.shape(parameters["c1"]))
        return np.exp(self.log_rate(parameters, no_ssb))

    def boundary(self, parameters: Parameters, pairs: Pairs) -> str:
        return linear_or_flat(self, parameters, pairs)

    def steps(self, working: Array) -> tuple[Array, Array]:
        """Return the level and steps, and the derivative of each in its own working parameter."""
        return working, np.ones_like(working)

    def moved(self, working: Array, change: Array) -> Array:
        """Return a bootstrap's working parameters after a Gauss-Newton change."""
        return working + change

    def start_of_bootstrap(self, fitted: Array) -> Array:
        """Return where a bootstrap's searches begin, given the fit's working parameters."""
        return fitted

    def straight_line(self, level: float, step: float) -> Array:
        """Return the working parameters of a spline whose steps are all alike."""
        return np.append(level, np.full(BASIS_SIZE - 1, step))

    def solve(self, sample: Sample, options: Recruitment, like: Solution | None = None) -> Solution:
        """Fit by penalised least squares, with lambda chosen by GCV or by the options' edf.

        A bootstrap keeps the lambda of the fit `like`, and starts from it.
        """
        pairs = sample.pairs
        lowest, highest = pairs.ssb.min(), pairs.ssb.max()
        basis = _basis_matrix(pairs.ssb, lowest, highest)
        typical_log_rate = np.log(pairs.recruit_scale / pairs.ssb_scale)
        log_rates = sample.log_recruits - np.log(pairs.ssb) - typical_log_rate
        problem = PenalisedFit(self, basis @ _STEPS_TO_COEFFICIENTS, log_rates, sample.counts)

        if like is None:
            best_lambda, start = problem.choose_smoothing(options.edf)
        else:
            assert like.working is not None
            best_lambda = like.extras["lambda"].item()
            start = self.start_of_bootstrap(like.working[0])
        smoothing = np.full(len(sample), best_lambda)
        working = problem.fit(smoothing, start, is_replicate=like is not None)

        steps, _ = self.steps(working)
        coefficients = _STEPS_TO_COEFFICIENTS @ steps + typical_log_rate  # [B-spline, replicate]
        parameters = dict(zip(_COEFFICIENTS, coefficients[:, :, None], strict=True))
        parameters["lowest_ssb"] = np.full((1, 1), lowest)
        parameters["highest_ssb"] = np.full((1, 1), highest)
        fitted = coefficients.T @ basis.T + np.log(pairs.ssb)
        if like is not None:
            return Solution(
                parameters, fitted, parameter_count=like.parameter_count, working=working.T
            )
        edf, gcv = problem.edf_and_gcv(smoothing, working)
        extras = {"gcv": gcv[:, None], "edf": edf[:, None], "lambda": smoothing[:, None]}
        return Solution(
            parameters, fitted, parameter_count=float(edf[0]), working=working.T, extras=extras
        )


class CompensatorySpline(GeneralSpline):
    """The spline whose R / S never rises with SSB: c[1] = b[1], and c[j] = c[j - 1] - exp(b[j])."""

    name = "cmp-spline"
    equation = (
        "R = S exp(spline(S)): "
        "10 cubic B-splines with falling coefficients c, linear beyond the data"
    )
    compensatory = True

    def steps(self, working: Array) -> tuple[Array, Array]:
        steps = np.exp(working.clip(_LOWEST_LOG_STEP, _HIGHEST_LOG_STEP))
        derivatives = steps.copy()
        # The level, which comes first, is not a log.
        steps[0] = working[0]
        derivatives[0] = 1
        return steps, derivatives

    def moved(self, working: Array, change: Array) -> Array:
        """Apply a change that was found as if exp(x) were 1 + x.

        Each step is multiplied by 1 + change, so that it moves as far as the search expects. A
        step that would turn negative shrinks to a small share of itself instead.
        """
        possible = np.maximum(change, _LEAST_STEP_SHARE - 1)
        applied = np.log1p(possible) + np.maximum(change - possible, -1)
        applied[0] = change[0]
        return working + applied

    def start_of_bootstrap(self, fitted: Array) -> Array:
        """Raise the fit's smallest steps, so that each sample has a say in them.

        The likelihood is flat in the log of a step that has vanished. A search that began there
        would stop at once, even if its sample showed density dependence.
        """
        return np.append(fitted[0], np.maximum(fitted[1:], _LOWEST_STARTING_LOG_STEP))

    def straight_line(self, level: float, step: float) -> Array:
        return super().straight_line(level, float(np.log(max(step, 1e-3))))
