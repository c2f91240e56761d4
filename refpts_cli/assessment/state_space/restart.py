"""A fit of the state-space model without its uncertainty."""

from dataclasses import dataclass
from functools import cached_property

from refpts_cli.assessment.state_space import estimated_stock
from refpts_cli.assessment.state_space.structure import Structure
from refpts_cli.data.stock import AtAge
from refpts_cli.numerics.arrays import Array
from refpts_cli.recruitment.curves.base import Curve, Scales


@dataclass(frozen=True)
class Restart:
    """Enough of a fit to read its estimates, to simulate from it, and to start another from it."""

    structure: Structure
    curve: Curve
    scales: Scales
    states: Array
    parameters: Array  # the structure's, and then the curve's working parameters
    hessian: Array  # of the nll in the parameters, exact or approximate
    nll: float  # the negative log likelihood

    @cached_property
    def at_age(self) -> AtAge:
        """The estimated stock."""
        return estimated_stock.at_age(self.structure, self.states)

    @property
    def parameter_names(self) -> list[str]:
        """The name of each of `parameters`."""
        return parameter_names(self.structure, len(self.parameters))


def parameter_names(structure: Structure, count: int) -> list[str]:
    """Return the names in a vector of `count` parameters, which ends with a curve's."""
    names = [*structure.parameters.by_name, "recruitment_level"]
    names += [f"recruitment_shape_{number}" for number in range(1, count)]
    return names[:count]
