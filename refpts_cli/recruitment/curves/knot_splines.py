"""The splines inside the state-space model (after Albertsen and Trijoulet): a few fixed knots on log S.

log(R / S) is level at low SSB. Around each knot its slope against log S turns, along a Gaussian distribution
function, to that knot's own value. The compensatory spline keeps every slope negative.
"""

from collections.abc import Sequence
from importlib import import_module
from itertools import count, takewhile
from typing import Any

import numpy as np

from refpts_cli.data.stock import Number
from refpts_cli.recruitment.curves.base import Curve, Parameters, Scales, density_dependence
from refpts_cli.recruitment.pairs import Pairs


def _ramp(z: Number, xp: Any) -> Number:
    """The integral of the standard normal distribution function."""
    erf = xp.erf if hasattr(xp, "erf") else import_module("scipy.special").erf
    return z * (1 + erf(z / np.sqrt(2))) / 2 + xp.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)


class KnotSpline(Curve):
    equation = "R = alpha S exp(spline(log S)), whose slope turns to slope[j] around log SSB knot[j]"

    def __init__(self, name: str, knots: Sequence[float]) -> None:
        self.name, self.knots = name, tuple(knots)
        self.signed = tuple(f"slope{j}" for j in range(1, len(knots) + 1))
        self.fixed = tuple(f"knot{j}" for j in range(1, len(knots) + 1))
        self.parameters = ("alpha", *self.signed, *self.fixed)
        self.compensatory = name == "cmp-spline"
        self.grid = (np.array([-14, -3, -1.5, -0.5, 0.5, 3] if self.compensatory else [-20, -2, -1, 0, 1, 20]),) * len(
            knots
        )

    @classmethod
    def described_by(cls, name: str, values: Parameters) -> "KnotSpline":
        return cls(name, [values[key] for key in takewhile(values.__contains__, (f"knot{j}" for j in count(1)))])

    def recruits(self, p: Parameters, ssb: Number, xp: Any = np) -> Number:
        width = (self.knots[-1] - self.knots[0]) / (len(self.knots) - 1) / 2
        log_ssb, log_rate, before = xp.log(ssb), 0.0, 0.0
        for knot, name in zip(self.knots, self.signed, strict=True):
            log_rate = log_rate + (p[name] - before) * width * _ramp((log_ssb - knot) / width, xp)
            before = p[name]
        return p["alpha"] * ssb * xp.exp(log_rate)

    def natural(self, working: Sequence[Number], scales: Scales, xp: Any = np) -> dict[str, Number]:
        slopes = [-xp.exp(value) if self.compensatory else value for value in working[1:]]
        values = [xp.exp(working[0]) * scales.recruits / scales.ssb, *slopes, *self.knots]
        return dict(zip(self.parameters, values, strict=True))

    def boundary(self, p: Parameters, pairs: Pairs) -> str:
        return density_dependence(self, p, pairs)
