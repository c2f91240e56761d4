"""Recruitment: log N at the first age is normal around a curve, with no bias correction."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from refpts_cli.assessment.estimation.densities import Inputs, normal
from refpts_cli.assessment.estimation.likelihood_terms import Term
from refpts_cli.assessment.state_space.likelihood import survival
from refpts_cli.assessment.state_space.likelihood.fish import log_surviving
from refpts_cli.assessment.state_space.likelihood.layout import Layout
from refpts_cli.assessment.state_space.likelihood.parameters import LOG, Parameter
from refpts_cli.data.observations import CONSTANT_RECRUITMENT, UNUSED
from refpts_cli.data.stock import Number
from refpts_cli.numerics.arrays import Array
from refpts_cli.recruitment.curves.base import Curve, Scales

# An earlier period's median recruitment over that of the last period.
PERIOD_RATIO = Parameter("recruitment_ratio", LOG, start=0.0, lower=-15, upper=15)
_CORNER_WIDTH = 0.05  # over this share of the breakpoint, a hockey stick's corner is rounded


class RoundedCorner:
    """A stand-in for `xp` with a smooth `fmin`: at a kink the Laplace approximation would jump."""

    def __init__(self, xp: Any) -> None:
        self.xp = xp

    def __getattr__(self, name: str) -> Any:
        return getattr(self.xp, name)

    def fmin(self, value: Number, corner: Number) -> Number:
        """Return a smooth form of the lesser of two positive numbers."""
        return value * (1 + (value / corner) ** (1 / _CORNER_WIDTH)) ** -_CORNER_WIDTH


@dataclass(frozen=True)
class RecruitmentDensity:
    """The formula for log recruitment, `now`.

    The input `curve` holds the curve's working parameters, the fish are the spawners, and `before`
    is the log recruitment of the year before. `log_ratio` shifts an earlier period.
    """

    curve: Curve
    scales: Scales

    def expected(self, inputs: Inputs, xp: Any) -> Number:
        """Return the mean of log recruitment."""
        curve = self.curve
        parameters = curve.natural(inputs["curve"], self.scales, xp) if curve.stationary else {}
        ssb = xp.exp(log_surviving(inputs, xp)) if curve.uses_ssb else 0.0
        on_curve = curve.log_expected(parameters, ssb, inputs["before"], RoundedCorner(xp))
        return on_curve + inputs.get("log_ratio", 0)

    def __call__(self, inputs: Inputs, xp: Any) -> Number:
        return normal(inputs["now"] - self.expected(inputs, xp), inputs["log_sd"], xp)


def log_ratio_positions(layout: Layout) -> Array:
    """Return the positions [year] of the periods' log ratios, which are UNUSED in the last period.

    A break year belongs to the earlier period. The last period is the last that has any years.
    """
    data = layout.data
    periods = np.searchsorted(data.recruitment_breaks, data.years)
    periods[0] = periods[1]  # the first year's recruitment is free
    return layout.parameters.positions(
        PERIOD_RATIO, np.where(periods < periods[-1], periods, UNUSED)
    )


def term(layout: Layout, curve: Curve, scales: Scales, years: Array | None = None) -> Term:
    """Return the term for recruitment in these years; by default, in all but the first.

    Where the lag reaches back before the first year, that year's SSB stands in. The curve's
    working parameters follow all those of the layout.
    """
    if years is None:
        years = np.arange(1, len(layout.data.years))
    states: dict[str, Array] = {}
    data: dict[str, Array] = {}
    if curve.uses_ssb:
        states, _, data = layout.fish.spawners(np.maximum(years - layout.data.ages[0], 0))
    states["now"] = layout.states.log_n[years, 0]
    states["before"] = layout.states.log_n[years - 1, 0]

    parameters = {"log_sd": np.full(len(years), survival.log_sd_positions(layout)[0])}
    if curve.name == CONSTANT_RECRUITMENT and layout.data.recruitment_breaks:
        parameters["log_ratio"] = log_ratio_positions(layout)[years]
    working_count = 1 + len(curve.grid) if curve.stationary else 0
    working_positions = len(layout.parameters) + np.arange(working_count)
    parameters["curve"] = np.tile(working_positions, (len(years), 1))
    return Term(RecruitmentDensity(curve, scales), states=states, parameters=parameters, data=data)
