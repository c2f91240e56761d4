"""A likelihood as a sum of small terms, each differentiated once by casadi and then evaluated many times."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import casadi
import numpy as np

from refpts_cli.assessment.estimation.densities import Inputs
from refpts_cli.data.stock import Number
from refpts_cli.numerics.arrays import Array

Formula = Callable[[Inputs, Any], Number]
Layout = tuple[tuple[str, int | None], ...]  # names, with the lengths of those that are lists


@dataclass(frozen=True)
class Term:
    """Many instances of one formula. Arrays are [instance] or [instance, entry].

    `states` and `parameters` hold positions in those vectors, where -1 stands for a constant zero.
    """

    formula: Formula
    states: dict[str, Array]
    parameters: dict[str, Array]
    data: dict[str, Array]

    def inputs(self, states: Array, parameters: Array) -> Inputs:
        """For evaluating a formula with numpy, all instances at once."""
        values = {name: np.append(states, 0)[at] for name, at in self.states.items()}
        values |= {name: np.append(parameters, 0)[at] for name, at in self.parameters.items()}
        return {name: x if x.ndim == 1 else list(x.T) for name, x in (values | self.data).items()}


def layout(arrays: dict[str, Array]) -> Layout:
    return tuple((name, x.shape[1] if x.ndim > 1 else None) for name, x in arrays.items())


def symbols(names: Layout) -> tuple[Any, Inputs]:
    vector = casadi.SX.sym("x", sum(1 if length is None else length for _, length in names))
    entries = iter(vector.nz[k] for k in range(vector.numel()))
    return vector, {name: next(entries) if n is None else [next(entries) for _ in range(n)] for name, n in names}


def _nonzeros(matrix: Any) -> tuple[Any, Array, Array]:
    rows, columns = matrix.sparsity().get_triplet()
    return casadi.vertcat(casadi.SX(0, 1), *matrix.nonzeros()), np.array(rows, int), np.array(columns, int)


@dataclass(frozen=True)
class _Derivatives:
    value: Any
    in_states: Any  # the value, the gradient, and the Hessian's lower triangle
    in_parameters: Any  # the gradient, its Jacobian, and the gradient of a weighted sum of that Hessian
    hessian_at: tuple[Array, Array]
    mixed_at: tuple[Array, Array]


@lru_cache(maxsize=64)
def _differentiate(formula: Formula, states: Layout, parameters: Layout, data: Layout) -> _Derivatives:
    (u, named_u), (theta, named_theta), (d, named_d) = symbols(states), symbols(parameters), symbols(data)
    x = casadi.vertcat(u, theta)
    value = casadi.cse(casadi.SX(formula(named_u | named_theta | named_d, casadi)))
    full, gradient = casadi.hessian(value, u)
    hessian, *hessian_at = _nonzeros(casadi.tril(full))
    options = {"cse": theta.numel() > 0}  # slow to do, and it pays only if an outer optimiser calls often
    in_parameters, mixed_at = None, [np.zeros(0, int)] * 2
    if theta.numel():
        weights, slope = casadi.SX.sym("w", hessian.numel()), casadi.gradient(value, theta)
        mixed, *mixed_at = _nonzeros(casadi.jacobian(slope, x))
        outputs = [casadi.densify(slope), mixed, casadi.densify(casadi.gradient(casadi.dot(weights, hessian), x))]
        in_parameters = casadi.Function("in_parameters", [x, d, weights], outputs, options)
    in_states = casadi.Function("in_states", [x, d], [value, casadi.densify(gradient), hessian], options)
    return _Derivatives(
        casadi.Function("value", [x, d], [value]),
        in_states,
        in_parameters,
        (hessian_at[0], hessian_at[1]),
        (mixed_at[0], mixed_at[1]),
    )


class _Mapped:
    """A casadi function over all instances, reading and writing numpy's memory directly."""

    def __init__(self, function: Any, instances: int) -> None:
        self.function = function.map(instances)
        self.buffer, self.run = self.function.buffer()
        self.outputs = [np.zeros((instances, function.nnz_out(k))) for k in range(function.n_out())]
        for k, output in enumerate(self.outputs):
            if output.size:
                self.buffer.set_res(k, output.data)

    def __call__(self, *arguments: Array) -> list[Array]:
        """The outputs are overwritten by the next call."""
        arguments = tuple(np.ascontiguousarray(argument, dtype=float) for argument in arguments)
        for k, argument in enumerate(arguments):
            if argument.size:
                self.buffer.set_arg(k, argument.data)
        self.run()
        return self.outputs


class Compiled:
    """A term's derivatives. Positions are in the vector (states, parameters, 0)."""

    def __init__(self, term: Term, state_count: int, parameter_count: int) -> None:
        instances = len(next(iter(term.states.values())))

        def joined(arrays: dict[str, Array], dtype: type) -> Array:
            return np.column_stack([np.zeros((instances, 0)), *arrays.values()]).astype(dtype, order="C")

        states, parameters, zero = joined(term.states, int), joined(term.parameters, int), state_count + parameter_count
        self.state_positions = np.where(states < 0, zero, states)
        self.parameter_positions = np.where(parameters < 0, zero, parameters + state_count)
        self.positions = np.hstack([self.state_positions, self.parameter_positions])
        self.data = joined(term.data, float)
        derivatives = _differentiate(term.formula, layout(term.states), layout(term.parameters), layout(term.data))
        self.hessian_at, self.mixed_at = derivatives.hessian_at, derivatives.mixed_at
        self.value, self.in_states = _Mapped(derivatives.value, instances), _Mapped(derivatives.in_states, instances)
        self.in_parameters = _Mapped(derivatives.in_parameters, instances) if parameters.size else None
