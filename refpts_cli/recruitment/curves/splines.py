"""Penalised splines through log(R / S). Source: Cadigan (2013), doi:10.1093/icesjms/fss183."""

from collections.abc import Callable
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
_LEAST_STEP_SHARE = 0.1
_HIGHEST_LOG_RATE = 300  # guards against overflow

# Turns a level and steps into coefficients: c[1] is the level, and c[j] = c[j - 1] - step[j].
_SIGNS = np.where(np.arange(BASIS_SIZE) == 0, 1, -1)
_STEPS_TO_COEFFICIENTS = np.tril(np.ones((BASIS_SIZE, BASIS_SIZE))) * _SIGNS

# At a share t of the way through an interval between knots, four cubic B-splines are not zero.
# These are their coefficients of 1, t, t^2 and t^3, as [power, B-spline].
_CUBICS = np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6


def _polynomials_of_basis() -> Array:
    """Return each B-spline as a polynomial in t on each piece, [power, piece, B-spline].

    The first and the last piece lie beyond the data, where the B-splines go on straight.
    """
    polynomials = np.zeros((4, _INTERVALS + 2, BASIS_SIZE))
    for interval in range(_INTERVALS):
        polynomials[:, interval + 1, interval : interval + 4] = _CUBICS
    value_and_slope_at_knot = _CUBICS[:2, :3]
    polynomials[:2, 0, :3] = value_and_slope_at_knot
    polynomials[:2, -1, -3:] = value_and_slope_at_knot
    return polynomials


_BASIS_POLYNOMIALS = _polynomials_of_basis()


def _locate(ssb: Number, lowest_ssb: Number, highest_ssb: Number) -> tuple[Array, Array]:
    """Return each SSB's piece, and t: its distance from the piece's knot, in intervals."""
    position = (ssb - lowest_ssb) * (_INTERVALS / (highest_ssb - lowest_ssb))
    knot = np.floor(np.fmin(np.fmax(position, -1), _INTERVALS))
    return knot.astype(int) + 1, position - np.maximum(knot, 0)


def _basis_matrix(ssb: Array, lowest_ssb: Number, highest_ssb: Number) -> Array:
    """Return the value of every B-spline at each SSB, [SSB, B-spline]."""
    piece, t = _locate(ssb, lowest_ssb, highest_ssb)
    return _cubic(_BASIS_POLYNOMIALS[:, piece], t[:, None])


def _cubic(by_power: Array, t: Array) -> Array:
    return by_power[0] + t * (by_power[1] + t * (by_power[2] + t * by_power[3]))


class _SplineRate:
    """The function log(R / S) of one spline, or of an ensemble's members, as piecewise cubics."""

    def __init__(self, parameters: Parameters) -> None:
        coefficients = np.array([parameters[name] for name in _COEFFICIENTS])
        self.ssb_range = parameters["lowest_ssb"], parameters["highest_ssb"]
        self.members = np.arange(coefficients[0].size).reshape(coefficients.shape[1:])
        self.coefficients = coefficients.reshape(BASIS_SIZE, -1)  # [B-spline, member]
        # [power, piece and member]
        self.polynomials = (_BASIS_POLYNOMIALS @ self.coefficients).reshape(4, -1)

    def __call__(self, ssb: Number) -> Array:
        # If many members share their knots and SSB values, one basis matrix serves them all.
        shares_knots = self.members.size > 1 and np.size(self.ssb_range[0]) == 1
        if shares_knots and np.ndim(ssb) == 2 and len(ssb) == 1:
            basis = _basis_matrix(ssb[0], *map(np.ravel, self.ssb_range))
            return self.coefficients.T @ basis.T
        piece, t = _locate(ssb, *self.ssb_range)
        return _cubic(self.polynomials.take(piece * self.members.size + self.members, axis=1), t)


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
        return _SplineRate(parameters)(ssb)

    def rate_function(self, parameters: Parameters) -> Callable[[Array], Array]:
        return _SplineRate(parameters)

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

        Each step is multiplied by 1 + change, so that it moves as far as the search expects. But a
        step must stay positive. So that factor is at least a tenth, and the rest of the change, up
        to a further factor of e, is applied to the step's log.
        """
        linear_part = np.maximum(change, _LEAST_STEP_SHARE - 1)
        applied = np.log1p(linear_part) + np.maximum(change - linear_part, -1)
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
