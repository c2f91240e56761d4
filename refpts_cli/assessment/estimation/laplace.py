"""The Laplace approximation to a likelihood with its states integrated out, and its exact gradient.

The *joint* is the negative log density of data and states, and H is its Hessian in the states. H is
banded, because a state meets only those of nearby years.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from refpts_cli.assessment.estimation import banded
from refpts_cli.assessment.estimation.likelihood_terms import CompiledTerm, Term
from refpts_cli.numerics.arrays import Array

_LONGEST_MOVE = 2  # of any state, in one of Newton's steps
_TRUSTED_MOVE = 1e-3  # a step no longer than this is taken without checking that it gains
_SHORTEST_SHARE = 1e-8  # of a step, below which a line search gives up


@dataclass(frozen=True)
class Mode:
    """The most likely states at given parameters."""

    parameters: Array
    states: Array
    joint: float  # the negative log density of data and states
    factor: Array  # the banded Cholesky factor of the joint's Hessian in the states
    largest_slope: float  # of the joint in any state
    next_step: Array  # that Newton's method would have taken

    @property
    def nll(self) -> float:
        """The negative log likelihood: joint + log det(H) / 2 - n log(2 pi) / 2, for n states."""
        half_log_determinant = float(np.log(self.factor[0]).sum())
        return self.joint + half_log_determinant - len(self.states) / 2 * np.log(2 * np.pi)


@dataclass(frozen=True)
class Point:
    """A mode, with the derivatives that an optimiser of the parameters needs."""

    mode: Mode
    gradient: Array  # of the nll, [parameter]
    mixed: Array  # the joint's second derivatives, [parameter, state]
    curvature: Array  # the joint's second derivatives, [parameter, parameter]

    def sensitivity(self) -> Array:
        """Return how the states' mode follows the parameters, -H^-1 mixed': [state, parameter]."""
        return -banded.solve(self.mode.factor, self.mixed.T)

    def states_at(self, parameters: Array) -> Array:
        """Predict the states' mode at other parameters, to first order."""
        change_in_gradient = self.mixed.T @ (parameters - self.mode.parameters)
        return self.mode.states - banded.solve(self.mode.factor, change_in_gradient)


class Normaliser(Protocol):
    """A part of the joint that depends on the parameters alone, and brings its own gradient."""

    def value(self, parameters: Array) -> float:
        """Return what it adds to the joint."""

    def gradient(self, parameters: Array) -> Array:
        """Return its gradient in all the parameters."""


def _flattened(arrays: Iterable[Array]) -> Array:
    return np.concatenate([array.ravel() for array in arrays])


class Laplace:
    """The approximate likelihood of a model whose joint is a sum of terms."""

    def __init__(
        self,
        terms: list[Term],
        state_count: int,
        parameter_count: int,
        normalisers: Sequence[Normaliser] = (),
    ) -> None:
        self._normalisers = normalisers
        self.state_count = state_count
        # The length of the vector (states, parameters, a constant zero).
        self._vector_size = state_count + parameter_count + 1
        self.terms = [CompiledTerm(term, state_count, parameter_count) for term in terms]
        self._gradient_positions = _flattened(term.state_positions for term in self.terms)

        # Every instance of every term adds entries to H. These arrays have one value for each.
        rows = _flattened(
            term.state_positions[:, term.hessian_sparsity.rows] for term in self.terms
        )
        columns = _flattened(
            term.state_positions[:, term.hessian_sparsity.columns] for term in self.terms
        )
        is_cross_derivative = _flattened(
            np.tile(term.hessian_sparsity.rows != term.hessian_sparsity.columns, len(term.data))
            for term in self.terms
        )
        is_of_states = np.maximum(rows, columns) < state_count  # and not of the constant zero
        depth = np.abs(rows - columns)
        self._band_width = max(int(depth[is_of_states].max()), 1)
        band_cells = depth * state_count + np.minimum(rows, columns)
        self._band_cells = np.where(is_of_states, band_cells, 0)
        # Two of a term's inputs may be one state. Their cross derivative then counts twice on the
        # diagonal.
        counts_twice = is_cross_derivative & (depth == 0)
        self._band_weights = np.where(is_of_states, np.where(counts_twice, 2.0, 1.0), 0.0)
        # In tr(H^-1 dH) / 2, a cross derivative stands for two entries of the symmetric matrix.
        self._trace_weights = np.where(is_of_states, np.where(is_cross_derivative, 1.0, 0.5), 0.0)

    def _terms_at(self, states: Array, parameters: Array) -> Iterator[tuple[CompiledTerm, Array]]:
        """Yield each term with the values of its unknowns, [instance, unknown]."""
        vector = np.concatenate([states, parameters, [0]])
        for term in self.terms:
            yield term, vector[term.positions]

    def joint(self, states: Array, parameters: Array) -> float:
        """Return the negative log density of the data and these states, but for any normalisers."""
        terms = self._terms_at(states, parameters)
        return float(sum(term.value(unknowns, term.data)[0].sum() for term, unknowns in terms))

    def _second_order(self, states: Array, parameters: Array) -> tuple[float, Array, Array]:
        """Return the joint, with its gradient and its banded Hessian in the states."""
        outputs = [
            term.in_states(unknowns, term.data)
            for term, unknowns in self._terms_at(states, parameters)
        ]
        values, slopes, second_derivatives = map(_flattened, zip(*outputs, strict=True))
        gradient = np.bincount(self._gradient_positions, slopes, minlength=self._vector_size)
        band = np.bincount(
            self._band_cells,
            second_derivatives * self._band_weights,
            minlength=(self._band_width + 1) * self.state_count,
        )
        return float(values.sum()), gradient[: self.state_count], band.reshape(-1, self.state_count)

    def mode(
        self, parameters: Array, states: Array, tolerance: float = 1e-7, steps: int = 200
    ) -> Mode | None:
        """Find the most likely states from a first guess, or return None if that fails.

        This is Newton's method, damped where the Hessian is not positive definite. It ends when an
        undamped step would move no state by as much as the tolerance.
        """
        damping = 1e-3
        for _ in range(steps):
            joint, gradient, band = self._second_order(states, parameters)
            if not np.isfinite(joint + gradient.sum() + band.sum()):
                return None
            factor = banded.cholesky(band)
            is_damped = factor is None
            while factor is None:
                damping *= 4
                factor = banded.cholesky(np.vstack([band[:1] + damping, band[1:]]))
            damping = max(damping / 16, 1e-4)

            step = -banded.solve(factor, gradient)
            if not is_damped and np.abs(step).max() < tolerance:
                largest_slope = float(np.abs(gradient).max())
                joint += sum(normaliser.value(parameters) for normaliser in self._normalisers)
                return Mode(parameters, states, joint, factor, largest_slope, step)
            moved = self._along(step, states, parameters, joint)
            if moved is None:
                return None
            states = moved
        return None

    def _along(self, step: Array, states: Array, parameters: Array, joint: float) -> Array | None:
        """Move the states by as much of a step as does not raise the joint; None if none will."""
        longest = np.abs(step).max()
        share = min(1, _LONGEST_MOVE / longest)
        while longest > _TRUSTED_MOVE:
            if self.joint(states + share * step, parameters) <= joint + 1e-10:  # false for NaN
                break
            share = share / 3
            if share < _SHORTEST_SHARE:
                return None
        return states + share * step

    @cached_property
    def _mixed_cells(self) -> Array:
        """Where each of the terms' second derivatives stands in a flat [parameter, unknown].

        That matrix has a last row and a last column for the constant zero.
        """
        return _flattened(
            (term.parameter_positions[:, term.mixed_sparsity.rows] - self.state_count)
            * self._vector_size
            + term.positions[:, term.mixed_sparsity.columns]
            for term in self.terms
        )

    def differentiate(self, mode: Mode) -> Point:
        """Return the point at a mode, with the exact gradient of the nll in the parameters.

        d nll = d joint + tr(H^-1 dH) / 2, where H moves both with the parameters and with the mode,
        which follows them by -H^-1 mixed'. The trace needs H^-1 only on the band.
        """
        size = self._vector_size
        inverse = banded.inverse_band(mode.factor)
        weights = inverse.ravel()[self._band_cells] * self._trace_weights
        joint_gradient = np.zeros(size)
        trace_gradient = np.zeros(size)
        entries = []  # of the joint's second derivatives
        start = 0
        for term, unknowns in self._terms_at(mode.states, mode.parameters):
            stop = start + len(unknowns) * len(term.hessian_sparsity.rows)
            slopes, second, traces = term.in_parameters(unknowns, term.data, weights[start:stop])
            start = stop
            joint_gradient += np.bincount(term.parameter_positions.ravel(), slopes.ravel(), size)
            trace_gradient += np.bincount(term.positions.ravel(), traces.ravel(), size)
            entries.append(second)

        states = slice(0, self.state_count)
        parameters = slice(self.state_count, -1)
        cell_count = (size - self.state_count) * size
        by_parameter = np.bincount(self._mixed_cells, _flattened(entries), cell_count)
        by_parameter = by_parameter.reshape(-1, size)[:-1]
        mixed = by_parameter[:, states]
        through_mode = mixed @ banded.solve(mode.factor, trace_gradient[states])
        gradient = joint_gradient[parameters] + trace_gradient[parameters] - through_mode
        # The states stop just short of the mode. That matters where an observation's sd is tiny,
        # since the joint's gradient is then steep in them.
        gradient += mixed @ mode.next_step
        for normaliser in self._normalisers:
            gradient += normaliser.gradient(mode.parameters)
        return Point(mode, gradient, mixed, curvature=by_parameter[:, parameters])
