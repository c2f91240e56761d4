"""A likelihood as a sum of small terms, each differentiated once by casadi and evaluated often."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import casadi
import numpy as np

from refpts_cli.assessment.estimation.densities import Inputs
from refpts_cli.data.stock import Number
from refpts_cli.numerics.arrays import Array

# Gives a negative log density from its inputs and a module, which is numpy or casadi.
Formula = Callable[[Inputs, Any], Number]
# The names of some inputs, each with its length if it is a list, and else with None.
Layout = tuple[tuple[str, int | None], ...]


@dataclass(frozen=True)
class Term:
    """Many instances of one formula, with their inputs by name.

    An array is [instance], or [instance, entry] for an input that is a list. `states` and
    `parameters` hold positions in the model's two vectors, where -1 stands for a constant zero.
    """

    formula: Formula
    states: dict[str, Array]
    parameters: dict[str, Array]
    data: dict[str, Array]

    def __len__(self) -> int:
        first_input, *_ = self.states.values()
        return len(first_input)

    def within(self, state_count: int) -> "Term":
        """Return the term with only the instances whose states are all among the first so many."""
        is_kept = np.column_stack(list(self.states.values())).max(axis=1) < state_count
        states, parameters, data = (
            {name: array[is_kept] for name, array in arrays.items()}
            for arrays in (self.states, self.parameters, self.data)
        )
        return Term(self.formula, states, parameters, data)

    def inputs_of(
        self, instance: int, states: Array, parameters: Array, first_state: int = 0
    ) -> Inputs:
        """Return the inputs with which numpy evaluates a formula for one instance.

        `states` begins at the position `first_state`. If it is [state, alternative], the formula
        gives a value for each alternative.
        """
        states_and_zero = np.concatenate([states, np.zeros_like(states[:1])])
        parameters_and_zero = np.append(parameters, 0)
        inputs = {}
        for name, positions in self.states.items():
            values = states_and_zero[np.maximum(positions[instance] - first_state, -1)]
            inputs[name] = values if positions.ndim == 1 else list(values)
        for name, positions in self.parameters.items():
            inputs[name] = parameters_and_zero[positions[instance]].tolist()
        return inputs | {name: array[instance].tolist() for name, array in self.data.items()}

    def inputs(self, states: Array, parameters: Array) -> Inputs:
        """Return the inputs with which numpy evaluates a formula for all instances at once."""
        states_and_zero = np.append(states, 0)
        parameters_and_zero = np.append(parameters, 0)
        arrays = {name: states_and_zero[positions] for name, positions in self.states.items()}
        for name, positions in self.parameters.items():
            arrays[name] = parameters_and_zero[positions]
        arrays |= self.data
        return {name: array if array.ndim == 1 else list(array.T) for name, array in arrays.items()}


def layout(arrays: dict[str, Array]) -> Layout:
    """Return the names and list lengths of a term's states, parameters or data."""
    return tuple(
        (name, array.shape[1] if array.ndim > 1 else None) for name, array in arrays.items()
    )


def symbols(input_layout: Layout) -> tuple[Any, Inputs]:
    """Return a new casadi vector of symbols, and the same symbols as inputs by name."""
    size = sum(1 if length is None else length for _, length in input_layout)
    vector = casadi.SX.sym("x", size)
    entries = (vector.nz[position] for position in range(size))
    inputs: Inputs = {}
    for name, length in input_layout:
        if length is None:
            inputs[name] = next(entries)
        else:
            inputs[name] = [next(entries) for _ in range(length)]
    return vector, inputs


class Sparsity(NamedTuple):
    """Where a matrix's entries that are not always zero stand."""

    rows: Array
    columns: Array


def _nonzeros(matrix: Any) -> tuple[Any, Sparsity]:
    """Return a casadi matrix's structural nonzeros as a column, and where they stand."""
    rows, columns = matrix.sparsity().get_triplet()
    entries = casadi.vertcat(casadi.SX(0, 1), *matrix.nonzeros())
    return entries, Sparsity(rows=np.array(rows, int), columns=np.array(columns, int))


@dataclass(frozen=True)
class _Derivatives:
    """The casadi functions of one instance of a formula. `CompiledTerm` describes the fields."""

    value: Any
    in_states: Any
    in_parameters: Any
    hessian_sparsity: Sparsity
    mixed_sparsity: Sparsity


@lru_cache(maxsize=256)
def _differentiate(
    formula: Formula, state_layout: Layout, parameter_layout: Layout, data_layout: Layout
) -> _Derivatives:
    """Build a formula's derivatives, as functions that can be evaluated many times.

    They are its gradient and Hessian in the states; and, if it has parameters, the further
    derivatives that the gradient of the Laplace approximation needs.
    """
    states, named_states = symbols(state_layout)
    parameters, named_parameters = symbols(parameter_layout)
    data, named_data = symbols(data_layout)
    unknowns = casadi.vertcat(states, parameters)
    value = casadi.cse(casadi.SX(formula(named_states | named_parameters | named_data, casadi)))
    full_hessian, gradient = casadi.hessian(value, states)
    hessian, hessian_sparsity = _nonzeros(casadi.tril(full_hessian))

    has_parameters = parameters.numel() > 0
    # Merging common subexpressions is slow, and pays only if an outer optimiser calls often.
    options = {"cse": has_parameters}
    state_outputs = [value, casadi.densify(gradient), hessian]

    in_parameters = None
    mixed_sparsity = Sparsity(rows=np.zeros(0, int), columns=np.zeros(0, int))
    if has_parameters:
        weights = casadi.SX.sym("w", hessian.numel())
        parameter_gradient = casadi.gradient(value, parameters)
        mixed, mixed_sparsity = _nonzeros(casadi.jacobian(parameter_gradient, unknowns))
        trace_gradient = casadi.gradient(casadi.dot(weights, hessian), unknowns)
        outputs = [casadi.densify(parameter_gradient), mixed, casadi.densify(trace_gradient)]
        in_parameters = casadi.Function(
            "in_parameters", [unknowns, data, weights], outputs, options
        )
    return _Derivatives(
        value=casadi.Function("value", [unknowns, data], [value]),
        in_states=casadi.Function("in_states", [unknowns, data], state_outputs, options),
        in_parameters=in_parameters,
        hessian_sparsity=hessian_sparsity,
        mixed_sparsity=mixed_sparsity,
    )


class _MappedFunction:
    """A casadi function over all instances, reading and writing numpy's memory directly."""

    def __init__(self, function: Any, instances: int) -> None:
        self.function = function.map(instances)
        self.buffer, self.run = self.function.buffer()
        self.outputs = [
            np.zeros((instances, function.nnz_out(number))) for number in range(function.n_out())
        ]
        for number, output in enumerate(self.outputs):
            if output.size:
                self.buffer.set_res(number, output.data)

    def __call__(self, *arguments: Array) -> list[Array]:
        """Return the outputs, each [instance, entry]. The next call overwrites them."""
        # The buffer holds only addresses, so this list must keep the arrays alive during the run.
        contiguous = [np.ascontiguousarray(argument, dtype=float) for argument in arguments]
        for number, argument in enumerate(contiguous):
            if argument.size:
                self.buffer.set_arg(number, argument.data)
        self.run()
        return self.outputs


class CompiledTerm:
    """A term's value and derivatives, as functions over all its instances.

    An instance's *unknowns* are its states and then its parameters. `positions` [instance, unknown]
    says where they stand in the model's vector (all states, all parameters, a constant zero).

    - `value(unknowns, data)` gives the negative log density.
    - `in_states(unknowns, data)` gives that, its gradient in the states, and the entries of the
      Hessian's lower triangle that `hessian_sparsity` lists.
    - `in_parameters(unknowns, data, weights)` gives the gradient in the parameters; the entries of
      that gradient's Jacobian [parameter, unknown] that `mixed_sparsity` lists; and the gradient,
      in the unknowns, of the Hessian's entries summed by the weights. The term must have
      parameters.
    """

    def __init__(self, term: Term, state_count: int, parameter_count: int) -> None:
        instances = len(term)

        def side_by_side(arrays: dict[str, Array], dtype: type) -> Array:
            no_columns = np.zeros((instances, 0))
            return np.column_stack([no_columns, *arrays.values()]).astype(dtype, order="C")

        states = side_by_side(term.states, int)
        parameters = side_by_side(term.parameters, int)
        zero_position = state_count + parameter_count
        self.state_positions = np.where(states < 0, zero_position, states)
        self.parameter_positions = np.where(parameters < 0, zero_position, parameters + state_count)
        self.positions = np.hstack([self.state_positions, self.parameter_positions])
        self.data = side_by_side(term.data, float)

        self._derivatives = _differentiate(
            term.formula, layout(term.states), layout(term.parameters), layout(term.data)
        )
        self.hessian_sparsity = self._derivatives.hessian_sparsity
        self.mixed_sparsity = self._derivatives.mixed_sparsity
        self.value = _MappedFunction(self._derivatives.value, instances)
        self.in_states = _MappedFunction(self._derivatives.in_states, instances)

    @cached_property
    def in_parameters(self) -> _MappedFunction:
        """The derivatives in the parameters, which a search for the states alone does not need."""
        return _MappedFunction(self._derivatives.in_parameters, len(self.data))
