"""The parameters of the state-space model that are set, and not estimated."""

import math

import numpy as np

from refpts_cli.assessment.state_space.likelihood.recruitment import PERIOD_RATIO
from refpts_cli.assessment.state_space.structure import Structure
from refpts_cli.data.observations import CONSTANT_RECRUITMENT
from refpts_cli.errors import RefptsError, suggest
from refpts_cli.numerics.arrays import Array
from refpts_cli.recruitment.curves.base import Curve


def idle_names(structure: Structure, curve: Curve) -> list[str]:
    """Return the parameters that the likelihood lacks under this curve: the periods' ratios."""
    if curve.name == CONSTANT_RECRUITMENT:
        return []
    parameters = structure.parameters.by_name
    return [name for name, parameter in parameters.items() if parameter is PERIOD_RATIO]


def check_names(structure: Structure, curve: Curve) -> None:
    """Raise an error if a fixed parameter is none of the model's."""
    idle = idle_names(structure, curve)
    names = [name for name in structure.parameters.by_name if name not in idle]
    problems = [
        f"assessment.fixed.{name} is not a name in `refpts assess --table parameters`; "
        f"{suggest(name, names)}"
        for name in structure.data.fixed
        if name not in names
    ]
    if problems:
        raise RefptsError(*problems)


def bounds(structure: Structure, curve: Curve) -> Array:
    """Return [parameter, 2], the lower and upper bounds. Those of a fixed parameter are equal.

    A fixed parameter that the model lacks is passed over, since a refit to less data may lack it.
    """
    idle = idle_names(structure, curve)
    limits = []
    for name, parameter in structure.parameters.by_name.items():
        if name in idle:
            limits.append((parameter.start, parameter.start))
        elif name in structure.data.fixed:
            natural = structure.data.fixed[name]
            with np.errstate(all="ignore"):
                value = float(parameter.scale.from_natural(natural))
            if not math.isfinite(value):
                raise RefptsError(
                    f"assessment.fixed.{name} is {natural:g}; "
                    f"give a value that is {parameter.scale.allowed}"
                )
            limits.append((value, value))
        else:
            limits.append((parameter.lower, parameter.upper))
    return np.array(limits, float)
