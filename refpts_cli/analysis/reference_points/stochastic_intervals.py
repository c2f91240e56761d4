"""Carry the stock-recruit curve's uncertainty into the results of a stochastic projection.

Projecting anew under each member of an ensemble would take hundreds of times as long. So each
reference point is taken to vary in proportion to its nearest equilibrium counterpart, which costs
next to nothing: member's point = point * member's counterpart / estimate's counterpart.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from refpts_cli.equilibrium.points import Equilibrium, Points, msy_points
from refpts_cli.equilibrium.search import HIGHEST_F, Search
from refpts_cli.numerics.arrays import Array
from refpts_cli.results.estimates import Estimate, Estimates
from refpts_cli.results.intervals import Ensemble

_ZERO_F = np.zeros((1, 1))

Counterpart = Callable[[Equilibrium], Array]  # gives an equilibrium quantity, [member, 1]


@dataclass(frozen=True)
class CurveError:
    """The ensemble of equilibria that gives stochastic reference points their intervals."""

    ensemble: Ensemble
    members: list[Equilibrium]  # one for each form of curve, each with many members
    central: Equilibrium | None = None  # the estimate's; if None, the members' median serves

    def of_yield_point(self, point: Estimate, like: str) -> Estimate:
        """Give a point the relative uncertainty of the equilibrium "fmsy" or "msy"."""
        return self._with_interval(point, lambda system: self._msy_points[id(system)][like])

    def of_ssb(self, point: Estimate, f: float) -> Estimate:
        """Give an SSB the relative uncertainty of the equilibrium SSB at this F."""
        return self._with_interval(point, lambda system: system.ssb(np.full((1, 1), f)))

    def of_risk_point(
        self, point: Estimate, blim: float, *, blim_follows_b0: bool = False
    ) -> Estimate:
        """Give an F that is defined by its risk, such as Fp05, an interval.

        Each member's counterpart is the F that holds its equilibrium SSB as far above Blim as the
        point holds the estimate's. If Blim is a fraction of B0, that SSB moves with its B0.
        """
        if not point.exists:
            return point
        if not self.members:
            return point.with_note(self.ensemble.note)
        ssb_at_point, _ = self._evaluate(lambda system: system.ssb(np.full((1, 1), point.value)))
        held_ssb = np.fmax(ssb_at_point, blim)
        b0 = math.nan
        if blim_follows_b0:
            b0, _ = self._evaluate(lambda system: system.ssb(_ZERO_F))

        def f_holding_ssb(system: Equilibrium) -> Array:
            if b0 > 0:  # false if NaN
                return _f_holding(system, held_ssb * system.ssb(_ZERO_F) / b0)
            return _f_holding(system, np.full((1, 1), held_ssb))

        return self._with_interval(point, f_holding_ssb)

    def _evaluate(self, counterpart: Counterpart) -> tuple[float, Array]:
        """Return the counterpart's central value, NaN if it has none, and each member's value."""
        member_values = np.concatenate([np.ravel(counterpart(system)) for system in self.members])
        if self.central is not None:
            return counterpart(self.central).item(), member_values
        answers = member_values[np.isfinite(member_values)]
        median = float(np.median(answers)) if answers.size else math.nan
        return median, member_values

    def _with_interval(self, point: Estimate, counterpart: Counterpart) -> Estimate:
        if not point.exists:
            return point
        if not self.members:
            return point.with_note(self.ensemble.note)
        centre, member_values = self._evaluate(counterpart)
        if math.isnan(centre) or centre <= 0:
            return point.with_note(
                "no interval: no equilibrium point could carry the curve's uncertainty"
            )
        estimate = self.ensemble.summarise(point.value, member_values * (point.value / centre))
        if estimate.se > 0:
            estimate = estimate.with_note("the curve's uncertainty")
        return replace(estimate, monte_carlo_se=point.monte_carlo_se).with_note(point.note)

    @cached_property
    def _msy_points(self) -> dict[int, Points]:
        """Return each equilibrium model's MSY points, by its id, since arrays cannot be hashed."""
        points = {}
        near = None
        if self.central is not None:
            points[id(self.central)] = msy_points(self.central)
            if self.ensemble.kind == "delta":  # its members lie next to the estimate
                near = points[id(self.central)]
        for system in self.members:
            points[id(system)] = msy_points(system, near)
        return points


def _f_holding(system: Equilibrium, ssb: Array) -> Array:
    """Solve SPR(F) = SSB / R(SSB) for F, and keep the answer between 0 and HIGHEST_F."""
    spr = ssb / system.recruitment.recruits(ssb)
    f = Search().falling_to(system.spr, spr)
    f = np.where(spr < system.spr(np.full((1, 1), float(HIGHEST_F))), HIGHEST_F, f)
    return np.where(spr >= system.spr(_ZERO_F), 0, f)


def with_noise_rows(points: Estimates) -> Estimates:
    """Return the reference points, followed by the Monte Carlo error of each that has one."""
    return points | {
        f"{name}_mc_se": Estimate(
            point.monte_carlo_se, note="the standard deviation to expect over seeds"
        )
        for name, point in points.items()
        if point.exists and math.isfinite(point.monte_carlo_se)
    }
