"""The splines inside the state-space model, which have a few fixed knots on log SSB.

They follow Albertsen and Trijoulet (2020), doi:10.1016/j.fishres.2020.105618.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from refpts_cli.data.stock import Number
from refpts_cli.recruitment.curves.base import Curve, Parameters, Scales, linear_or_flat
from refpts_cli.recruitment.pairs import Pairs

# Where to look for each knot's working parameter: log(-slope) if compensatory, else the slope.
_COMPENSATORY_GRID = np.array([-14, -3, -1.5, -0.5, 0.5, 3])
_GENERAL_GRID = np.array([-20, -2, -1, 0, 1, 20])


def _ramp(z: Number, xp: Any) -> Number:
    """Return z Phi(z) + phi(z), the integral of the standard normal distribution function."""
    if hasattr(xp, "erf"):  # casadi has one, and numpy has not
        erf = xp.erf
    else:
        import scipy.special

        erf = scipy.special.erf
    return z * (1 + erf(z / np.sqrt(2))) / 2 + xp.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)


class KnotSpline(Curve):
    """A curve whose log(R / S) is level at low SSB, and takes a new slope at each knot.

    Around a knot the slope against log S turns, along a normal distribution function, to that
    knot's own value. The "cmp-spline" keeps every slope negative.
    """

    equation = (
        "R = alpha S exp(spline(log S)), whose slope turns to slope[j] around log SSB knot[j]"
    )

    def __init__(self, name: str, knots: Sequence[float]) -> None:
        numbers = range(1, len(knots) + 1)
        self.name = name
        self.knots = tuple(knots)
        self.signed = tuple(f"slope{number}" for number in numbers)
        self.fixed = tuple(f"knot{number}" for number in numbers)
        self.parameters = ("alpha", *self.signed, *self.fixed)
        self.compensatory = name == "cmp-spline"
        slope_grid = _COMPENSATORY_GRID if self.compensatory else _GENERAL_GRID
        self.grid = tuple(slope_grid for _ in knots)

    @classmethod
    def described_by(cls, name: str, values: Parameters) -> "KnotSpline":
        """Return the spline whose knots are the values named knot1, knot2 and so on."""
        knots: list[float] = []
        while f"knot{len(knots) + 1}" in values:
            knots.append(values[f"knot{len(knots) + 1}"])
        return cls(name, knots)

    def recruits(self, parameters: Parameters, ssb: Number, xp: Any = np) -> Number:
        """Return alpha S exp(sum of (slope[j] - slope[j - 1]) w ramp((log S - knot[j]) / w)).

        The slope before the first knot is 0, and the width w is half the knots' mean spacing.
        """
        width = (self.knots[-1] - self.knots[0]) / (len(self.knots) - 1) / 2
        log_ssb = xp.log(ssb)
        spline = 0.0
        last_slope = 0.0
        for knot, name in zip(self.knots, self.signed, strict=True):
            slope = parameters[name]
            spline = spline + (slope - last_slope) * width * _ramp((log_ssb - knot) / width, xp)
            last_slope = slope
        return parameters["alpha"] * ssb * xp.exp(spline)

    def natural(self, working: Sequence[Number], scales: Scales, xp: Any = np) -> dict[str, Number]:
        log_level, *slopes = working
        if self.compensatory:
            slopes = [-xp.exp(log_size) for log_size in slopes]
        alpha = xp.exp(log_level) * scales.recruits / scales.ssb
        return dict(zip(self.parameters, [alpha, *slopes, *self.knots], strict=True))

    def boundary(self, parameters: Parameters, pairs: Pairs) -> str:
        return linear_or_flat(self, parameters, pairs)
