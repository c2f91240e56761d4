"""How the errors of one fleet's observations in one year correlate between ages."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from refpts_cli.assessment.state_space.likelihood.layout import Layout
from refpts_cli.assessment.state_space.likelihood.parameters import LOG_DISTANCE, PLAIN, Parameter
from refpts_cli.data.observations import UNUSED
from refpts_cli.data.stock import Number
from refpts_cli.numerics.arrays import Array

Matrix = list[list[Number]]  # a lower triangle, by rows

_DISTANCE = Parameter("correlation_observation", LOG_DISTANCE, start=0.0, lower=-7, upper=4)
_FACTOR = Parameter("correlation_factor", PLAIN, start=0.0, lower=-30, upper=30)


@dataclass(frozen=True)
class AgeCorrelation:
    """The correlations between some ages, which are counted from the first that has parameters.

    Under "ar", two ages correlate by 0.5^d, where d sums the distances from each age to the next
    between them. Under "unstructured", the correlations are those of L L', where L is lower
    triangular with ones on its diagonal.
    """

    kind: Literal["none", "ar", "unstructured"]
    ages: tuple[int, ...]

    def matrix(self, parameters: list[Number], xp: Any) -> Matrix:
        """Return the correlations, from the log distances or from the entries of L by rows."""
        return [
            [self._between(younger, older, parameters, xp) for younger in self.ages[:row]] + [1.0]
            for row, older in enumerate(self.ages)
        ]

    def _between(self, younger: int, older: int, parameters: list[Number], xp: Any) -> Number:
        if self.kind == "none":
            return 0.0
        if self.kind == "ar":
            return 0.5 ** sum(xp.exp(log_distance) for log_distance in parameters[younger:older])
        first, second = _factor_row(younger, parameters), _factor_row(older, parameters)
        return _dot(first, second) / xp.sqrt(_dot(first, first) * _dot(second, second))


def _factor_row(age: int, parameters: list[Number]) -> list[Number]:
    """Return an age's row of the lower triangular factor L, up to the 1 on its diagonal.

    Ages count from 0. `parameters` lists the entries below the diagonal, row by row.
    """
    start = age * (age - 1) // 2  # the number of entries in the rows above
    return [*parameters[start : start + age], 1.0]


def _dot(shorter: list[Number], longer: list[Number]) -> Number:
    return sum(one * other for one, other in zip(shorter, longer, strict=False))


def log_distance_positions(layout: Layout, keys: Array) -> Array:
    """Return the positions of the log distances from ages to the next, which have these keys."""
    return layout.parameters.positions(_DISTANCE, keys)


def correlation_of(layout: Layout, fleet_number: int, ages: Array) -> tuple[AgeCorrelation, Array]:
    """Return a fleet's correlation between these ages, and the positions of its parameters.

    An age outside the fleet's own range is taken for the nearest within it.
    """
    fleet = layout.data.fleets[fleet_number]
    if fleet.unstructured_ages:
        first, last = fleet.unstructured_ages[0], fleet.unstructured_ages[-1]
        count = last - first + 1
        factor = _FACTOR._replace(kind=f"{_FACTOR.kind}_{fleet_number}")
        positions = layout.parameters.positions(factor, np.arange(count * (count - 1) // 2))
        offsets = np.clip(ages, first, last) - first
        return AgeCorrelation("unstructured", tuple(offsets.tolist())), positions
    offsets = ages - ages[0]
    if fleet.correlation_keys is None:
        return AgeCorrelation("none", tuple(offsets.tolist())), np.full(0, UNUSED)
    positions = log_distance_positions(layout, fleet.correlation_keys[ages[0] : ages[-1]])
    return AgeCorrelation("ar", tuple(offsets.tolist())), positions
