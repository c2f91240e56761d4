"""The state-space model's parameters: their names, starting values, bounds and scales."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, logit

from refpts_cli.data.observations import UNUSED
from refpts_cli.numerics.arrays import Array

HIGHEST_MATURITY_PRECISION = 1000


class Scale(NamedTuple):
    """The conversions between the scale on which a parameter is estimated and its natural one."""

    to_natural: Callable[[Any], Any]
    from_natural: Callable[[Any], Any]
    allowed: str  # describes the natural values, for an error


def _correlation_at(log_distance: Array) -> Array:
    return 0.5 ** np.exp(log_distance)


def _log_distance_of(correlation: Array) -> Array:
    return np.log(-np.log2(correlation))


def _precision_at(logit_share: Array) -> Array:
    return HIGHEST_MATURITY_PRECISION * expit(logit_share)


def _logit_share_of(precision: Array) -> Array:
    return logit(precision / HIGHEST_MATURITY_PRECISION)


PLAIN = Scale(np.positive, np.positive, "a finite number")
LOG = Scale(np.exp, np.log, "above 0")
LOGIT = Scale(expit, logit, "above 0 and below 1")
CORRELATION = Scale(np.tanh, np.arctanh, "above -1 and below 1")
LOG_DISTANCE = Scale(_correlation_at, _log_distance_of, "above 0 and below 1")
PRECISION = Scale(_precision_at, _logit_share_of, f"above 0 and below {HIGHEST_MATURITY_PRECISION}")


class Parameter(NamedTuple):
    """A kind of parameter. Its start and bounds are on the scale on which it is estimated."""

    kind: str  # its name without the key, such as sd_n for sd_n_0
    scale: Scale
    start: float
    lower: float
    upper: float


class Parameters:
    """The parameters that the terms have asked for, in the order of the parameter vector."""

    def __init__(self) -> None:
        self.by_name: dict[str, Parameter] = {}
        self._position_by_name: dict[str, int] = {}

    def __len__(self) -> int:
        return len(self.by_name)

    def positions(self, parameter: Parameter, keys: Array) -> Array:
        """Return the positions of the parameters with these keys, and add any that are new."""
        positions = np.full(keys.shape, UNUSED)
        for key in np.unique(keys).tolist():
            if key == UNUSED:
                continue
            name = f"{parameter.kind}_{key}"
            self.by_name.setdefault(name, parameter)
            positions[keys == key] = self._position_by_name.setdefault(name, len(self) - 1)
        return positions
