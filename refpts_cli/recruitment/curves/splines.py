"""Cadigan's (2013) penalised splines through log(R / S)."""

from typing import Any

import numpy as np

from refpts_cli.data.stock import Number
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.solvers import are_stragglers, has_settled, solve_positive, stride
from refpts_cli.recruitment.curves.base import Curve, Parameters, Solution, density_dependence
from refpts_cli.recruitment.pairs import Pairs, Sample
from refpts_cli.settings.stock_keys import Recruitment

_SIZE = 10
_COEFFICIENTS = tuple(f"c{j}" for j in range(1, _SIZE + 1))
_LOG_LAMBDAS = np.linspace(-9, 15, 25)
_FLATTEST = -25.0  # a log step that stands for no step


def _local_basis(ssb: Number, lower: Number, upper: Number) -> tuple[Array, list[Array]]:
    """The first of the four cubic B-splines that are not zero at each SSB, and their values. Linear beyond the ends."""
    position = (ssb - lower) / (upper - lower) * (_SIZE - 3)
    inside = np.fmin(np.fmax(position, 0), _SIZE - 3)
    first = np.minimum(inside.astype(int), _SIZE - 4)
    t, beyond = inside - first, (position - inside) / 2
    s, square = 1 - t, t * t
    falling, rising = s * s * (s / 6 - beyond), square * (t / 6 + beyond)
    second = 2 / 3 - square * (1 - t / 2 + beyond)
    return first, [falling, second, 1 - falling - second - rising, rising]


def _design(ssb: Array, lower: Number = None, upper: Number = None) -> Array:
    first, values = _local_basis(ssb, *((ssb.min(), ssb.max()) if lower is None else (lower, upper)))
    design = np.zeros((len(ssb), _SIZE))
    for offset, value in enumerate(values):
        design[np.arange(len(ssb)), first + offset] = value
    return design


# The spline is a level less a sum of steps; the penalty is on the differences between neighbouring steps.
_ACCUMULATE = np.tril(np.ones((_SIZE, _SIZE))) * np.where(np.arange(_SIZE) == 0, 1, -1)
_DIFFERENCES = np.diff(np.eye(_SIZE)[1:], axis=0)
_PENALTY = _DIFFERENCES.T @ _DIFFERENCES
_SOLVABLE_PENALTY = _PENALTY + 1e-14 * np.eye(_SIZE)  # not singular, even where it swamps the data


class GeneralSpline(Curve):
    name = "general-spline"
    equation = "R = S exp(spline(S)): 10 cubic B-splines with coefficients c, linear beyond the data"
    parameters = (*_COEFFICIENTS, "lowest_ssb", "highest_ssb")
    signed = _COEFFICIENTS
    fixed = ("lowest_ssb", "highest_ssb")
    keys = ("edf",)
    resamples = 2000
    delta_method = False
    compensatory = False

    def log_rate(self, p: Parameters, ssb: Number) -> Array:
        coefficients = np.array([p[name] for name in _COEFFICIENTS])
        if coefficients[0].size > 1 == np.size(p["lowest_ssb"]) and np.ndim(ssb) == 2 and len(ssb) == 1:  # one for all
            return coefficients[..., 0].T @ _design(ssb[0], np.ravel(p["lowest_ssb"]), np.ravel(p["highest_ssb"])).T
        members = np.arange(coefficients[0].size).reshape(coefficients.shape[1:])
        first, values = _local_basis(ssb, p["lowest_ssb"], p["highest_ssb"])
        at = first * members.size + members
        return np.asarray(sum(coefficients.take(at + k * members.size) * value for k, value in enumerate(values)))

    def recruits(self, p: Parameters, ssb: Number, xp: Any = np) -> Number:
        return ssb * np.exp(np.minimum(self.log_rate(p, ssb), 300))

    def origin_slope(self, p: Parameters) -> Number:
        return np.exp(self.log_rate(p, np.zeros(np.shape(p["c1"]))))

    def boundary(self, p: Parameters, pairs: Pairs) -> str:
        return density_dependence(self, p, pairs)

    def steps(self, working: Array) -> tuple[Array, Array]:
        """The level and steps that the working parameters stand for, and their derivatives."""
        return working, np.ones_like(working)

    def moved(self, working: Array, change: Array) -> Array:
        """After a Gauss-Newton step."""
        return working + change

    def start(self, level: float, step: float) -> Array:
        return np.array([level, *[step] * (_SIZE - 1)])

    def solve(self, sample: Sample, options: Recruitment, like: Solution | None = None) -> Solution:
        pairs = sample.pairs
        design = _design(pairs.ssb) @ _ACCUMULATE
        shift = np.log(pairs.recruit_scale / pairs.ssb_scale)
        problem = _Penalised(self, design, sample.log_recruits - np.log(pairs.ssb) - shift, sample.counts)
        if like is None:
            smoothing, start = problem.choose_smoothing(options.edf)
        else:
            assert like.working is not None
            smoothing, start = like.extras["lambda"][0], like.working
        smoothing = np.broadcast_to(smoothing, len(sample))
        working = problem.fit(smoothing, np.broadcast_to(start, (len(sample), _SIZE)), like is not None)
        coefficients = self.steps(working)[0] @ _ACCUMULATE.T + shift
        p = dict(zip(_COEFFICIENTS, coefficients.T[:, :, None], strict=True))
        p |= {"lowest_ssb": np.full((1, 1), pairs.ssb.min()), "highest_ssb": np.full((1, 1), pairs.ssb.max())}
        fitted = coefficients @ _design(pairs.ssb).T + np.log(pairs.ssb)
        if like is not None:
            return Solution(p, fitted, like.count, working)
        edf, gcv = problem.judge(smoothing, working)
        extras = {"gcv": gcv[:, None], "edf": edf[:, None], "lambda": smoothing[:, None]}
        return Solution(p, fitted, float(edf[0]), working, extras)


class CompensatorySpline(GeneralSpline):
    name = "cmp-spline"
    equation = "R = S exp(spline(S)): 10 cubic B-splines with falling coefficients c, linear beyond the data"
    compensatory = True

    def steps(self, working: Array) -> tuple[Array, Array]:
        rates = np.exp(np.minimum(np.maximum(working, _FLATTEST), 10))
        steps = rates.copy()
        steps[:, 0], rates[:, 0] = working[:, 0], 1
        return steps, rates

    def moved(self, working: Array, change: Array) -> Array:
        """The change was found as if exp(x) were 1 + x, so a step grows by that much and does not overshoot."""
        taken = np.minimum(change, np.log1p(np.maximum(change, 0)))
        taken[:, 0] = change[:, 0]
        return working + taken

    def start(self, level: float, step: float) -> Array:
        return super().start(level, float(np.log(max(step, 1e-3))))


def _roughness(working: Array) -> Array:
    differences = working @ _DIFFERENCES.T
    return np.einsum("ij,ij->i", differences, differences)


class _Penalised:
    """Penalised least squares for many smoothings or data sets, reduced to 10 by 10 cross-products."""

    def __init__(self, curve: GeneralSpline, design: Array, y: Array, counts: Array) -> None:
        self.curve, self.design, self.y, self.size = curve, design, y, counts.shape[1]
        products = (design[:, :, None] * design[:, None, :]).reshape(self.size, -1)
        self.gram = ((counts[:1] if np.all(counts == 1) else counts) @ products).reshape(-1, _SIZE, _SIZE)
        self.moments, self.total = (counts * y) @ design, (counts * y * y).sum(axis=1)

    def _at(self, working: Array, rows: Array) -> tuple[Array, Array, Array]:
        """The residual sum of squares, half its gradient in the working parameters, and the steps' derivatives."""
        (steps, rates), moments = self.curve.steps(working), self.moments[rows]
        slope = (
            steps @ self.gram[0] if len(self.gram) == 1 else (self.gram[rows] @ steps[:, :, None])[:, :, 0]
        ) - moments
        return self.total[rows] + np.einsum("ij,ij->i", steps, slope - moments), slope * rates, rates

    def _information(self, rates: Array, rows: Array) -> Array:
        """[parameter, parameter, problem]"""
        gram, rates = (self.gram if len(self.gram) == 1 else self.gram[rows]).transpose(1, 2, 0), rates.T.copy()
        information = rates * rates[:, None]
        information *= gram
        return information

    def fit(self, smoothing: Array, start: Array, is_replicate: bool = False) -> Array:
        """Damped Gauss-Newton steps; problem i is data set i, or the only one."""
        working, active = start.copy(), np.arange(len(start))
        data, damping, diagonal = active % len(self.total), np.full(len(start), 1e-6), np.arange(_SIZE)
        loss, slopes, rates = self._at(working, data)
        stretch, last_gain = np.ones(len(start)), np.zeros(len(start))
        loss += smoothing * _roughness(working)
        for count in range(300):
            here, weight, rows, slope = working[active], smoothing[active], data[active], slopes[active]
            is_alike = is_replicate and len(self.gram) == 1 and (count == 0 or not self.curve.compensatory)
            own = active[:1] if is_alike else active
            matrix = self._information(rates[own], data[own])
            matrix += _SOLVABLE_PENALTY[:, :, None] * (weight[:1] if is_replicate else weight)
            # Where a step shrinks towards nothing, the exponential's own curvature is all that is left.
            matrix[diagonal, diagonal] += damping[own] + (
                0 if is_alike else np.maximum(slope.T, 0) * self.curve.compensatory
            )
            change = solve_positive(matrix, -(slope + weight[:, None] * (here @ _PENALTY)).T).T * stretch[active, None]
            trial = self.curve.moved(here, change) if is_replicate else here + change
            squares, *found = self._at(trial, rows)
            gain = loss[active] - squares - weight * _roughness(trial)
            moved = active[better := gain > 0]
            working[moved], slopes[moved], rates[moved] = (x[better] for x in (trial, *found))
            loss[moved] -= gain[better]
            raised = np.where(stretch[active] > 1, damping[active], damping[active] * 10 + 1e-3)
            damping[active], length = (
                np.where(better, damping[active] / 10 + 1e-12, raised),
                np.abs(trial - here).max(axis=1),
            )
            stretch[active] = stride(gain, length) if is_replicate else 1
            is_done = np.abs(gain) < 1e-10 * (1 + loss[active])
            is_done |= is_replicate and has_settled(gain, last_gain[active], length)
            last_gain[active] = gain
            active = active[~is_done & (damping[active] < 1e8)]
            if not active.size or (is_replicate and are_stragglers(active, len(start), count)):
                break
        return working

    def judge(self, smoothing: Array, working: Array) -> tuple[Array, Array]:
        """The effective degrees of freedom and the generalised cross-validation score."""
        rows = np.arange(len(working)) % len(self.total)
        squares, _, rates = self._at(working, rows)
        information = self._information(rates, rows).transpose(2, 0, 1)
        # Steps that have vanished count for nothing, so a stock with no density dependence has an edf of 1.
        penalised = information + smoothing[:, None, None] * _SOLVABLE_PENALTY + 1e-11 * np.eye(_SIZE)
        edf = np.trace(np.linalg.solve(penalised, information), axis1=1, axis2=2)
        gcv = self.size * np.maximum(squares, 0) / np.maximum(self.size - edf, 1e-6) ** 2
        return edf, gcv

    def choose_smoothing(self, wanted_edf: float | None) -> tuple[Array, Array]:
        """The lambda with the lowest GCV, or with the wanted edf, by ever finer grids; and the fit there."""
        straight = np.column_stack([self.design[:, 0], self.design[:, 1:].sum(axis=1)])
        start = self.curve.start(*np.linalg.lstsq(straight, self.y[0], rcond=None)[0])
        log_lambdas = _LOG_LAMBDAS
        for _ in range(2 if wanted_edf is None else 4):
            working = self.fit(np.exp(log_lambdas), np.tile(start, (len(log_lambdas), 1)))
            edf, gcv = self.judge(np.exp(log_lambdas), working)
            score = gcv if wanted_edf is None else np.abs(edf - wanted_edf)
            best = np.flatnonzero(score <= score.min() * (1 + 1e-7))[-1]  # of equals, the smoothest
            start, chosen = working[best], log_lambdas[best]
            log_lambdas = chosen + (log_lambdas[1] - log_lambdas[0]) * np.linspace(-1, 1, 17)
        return np.exp([chosen]), start[None]
