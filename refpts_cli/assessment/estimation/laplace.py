"""The Laplace approximation to a likelihood with its states integrated out, and its exact gradient."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from refpts_cli.assessment.estimation import banded
from refpts_cli.assessment.estimation.likelihood_terms import Compiled, Term
from refpts_cli.numerics.arrays import Array


@dataclass(frozen=True)
class Mode:
    """The most likely states at given parameters."""

    parameters: Array
    states: Array
    joint: float  # the negative log density of data and states
    factor: Array  # of its Hessian in the states
    largest_slope: float

    @property
    def nll(self) -> float:
        return self.joint + float(np.log(self.factor[0]).sum()) - len(self.states) / 2 * np.log(2 * np.pi)


@dataclass(frozen=True)
class Point:
    mode: Mode
    gradient: Array  # of the nll
    mixed: sparse.csr_array  # the joint's second derivatives, [parameter, state]
    curvature: Array  # the joint's second derivatives, [parameter, parameter]

    def sensitivity(self) -> Array:
        """How the states' mode follows the parameters: [state, parameter]."""
        return -banded.solve(self.mode.factor, self.mixed.T.toarray())

    def states_at(self, parameters: Array) -> Array:
        """The mode to first order."""
        return self.mode.states - banded.solve(self.mode.factor, self.mixed.T @ (parameters - self.mode.parameters))


class Laplace:
    def __init__(self, terms: list[Term], state_count: int, parameter_count: int) -> None:
        self.size, self.total = state_count, state_count + parameter_count
        self.terms = [Compiled(term, state_count, parameter_count) for term in terms]
        pairs = [
            (term.state_positions[:, term.hessian_at[0]], term.state_positions[:, term.hessian_at[1]])
            for term in self.terms
        ]
        rows, columns = (np.concatenate([pair[side].ravel() for pair in pairs]) for side in (0, 1))
        crossed = np.concatenate([np.tile(np.not_equal(*term.hessian_at), len(term.data)) for term in self.terms])
        real, depth = np.maximum(rows, columns) < self.size, np.abs(rows - columns)
        self.width = max(int(depth[real].max()), 1)
        self.cells = np.where(real, depth * self.size + np.minimum(rows, columns), 0)
        # Two of a term's inputs may be one state, and their cross derivative then counts twice on the diagonal.
        self.into_band = real * np.where(crossed & (depth == 0), 2.0, 1.0)
        self.from_inverse = real * np.where(crossed, 1.0, 0.5)
        self.gradient_at = np.concatenate([term.state_positions.ravel() for term in self.terms])

    def _locals(self, states: Array, parameters: Array) -> list[Array]:
        vector = np.concatenate([states, parameters, [0]])
        return [vector[term.positions] for term in self.terms]

    def joint(self, states: Array, parameters: Array) -> float:
        inputs = zip(self.terms, self._locals(states, parameters), strict=True)
        return float(sum(term.value(x, term.data)[0].sum() for term, x in inputs))

    def _expand(self, states: Array, parameters: Array) -> tuple[float, Array, Array]:
        """The joint, its gradient and its banded Hessian, in the states."""
        inputs = zip(self.terms, self._locals(states, parameters), strict=True)
        parts = zip(*(term.in_states(x, term.data) for term, x in inputs), strict=True)
        values, slopes, bends = (np.concatenate([x.ravel() for x in part]) for part in parts)
        band = np.bincount(self.cells, bends * self.into_band, (self.width + 1) * self.size)
        return (
            float(values.sum()),
            np.bincount(self.gradient_at, slopes, self.total + 1)[: self.size],
            band.reshape(-1, self.size),
        )

    def mode(self, parameters: Array, states: Array, tolerance: float = 1e-7, steps: int = 200) -> Mode | None:
        """Newton's method, damped where the Hessian is not positive definite. None if it fails."""
        damping = 1e-3
        for _ in range(steps):
            value, gradient, band = self._expand(states, parameters)
            if not np.isfinite(value + gradient.sum() + band.sum()):
                return None
            exact = factor = banded.cholesky(band)
            while factor is None:
                damping *= 4
                factor = banded.cholesky(np.vstack([band[:1] + damping, band[1:]]))
            damping = max(damping / 16, 1e-4)
            step = -banded.solve(factor, gradient)
            longest = np.abs(step).max()
            if exact is not None and longest < tolerance:
                return Mode(parameters, states, value, exact, float(np.abs(gradient).max()))
            length = min(1, 2 / longest)
            while longest > 1e-3 and not self.joint(states + length * step, parameters) <= value + 1e-10:
                if (length := length / 3) < 1e-8:
                    return None
            states = states + length * step
        return None

    def differentiate(self, mode: Mode) -> Point:
        """d nll = d joint + tr(H⁻¹ dH) / 2, where H moves with the parameters and with the mode."""
        size, total = self.size, self.total + 1
        weights = banded.inverse_band(mode.factor).ravel()[self.cells] * self.from_inverse
        slope, trace, entries, start = np.zeros(total), np.zeros(total), [], 0
        for term, x in zip(self.terms, self._locals(mode.states, mode.parameters), strict=True):
            own, start = (
                weights[start : start + len(x) * len(term.hessian_at[0])],
                start + len(x) * len(term.hessian_at[0]),
            )
            assert term.in_parameters is not None
            own_slope, mixed, own_trace = term.in_parameters(x, term.data, own)
            slope += np.bincount(term.parameter_positions.ravel(), own_slope.ravel(), total)
            trace += np.bincount(term.positions.ravel(), own_trace.ravel(), total)
            entries.append((mixed, term.parameter_positions[:, term.mixed_at[0]], term.positions[:, term.mixed_at[1]]))
        values, rows, columns = (np.concatenate([x.ravel() for x in part]) for part in zip(*entries, strict=True))
        second = sparse.csr_array((values, (rows, columns)), shape=(total, total))[size:-1]
        mixed = second[:, :size]
        gradient = slope[size:-1] + trace[size:-1] - mixed @ banded.solve(mode.factor, trace[:size])
        return Point(mode, gradient, mixed, second[:, size:-1].toarray())
