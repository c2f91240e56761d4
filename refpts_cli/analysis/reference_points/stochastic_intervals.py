"""The curve's uncertainty in a point that a stochastic projection found.

Projecting anew under each member of an ensemble would take hundreds of times as long. So each point is taken to vary
in proportion to its nearest equilibrium counterpart, which costs next to nothing.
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

_ZERO = np.zeros((1, 1))


@dataclass(frozen=True)
class CurveError:
    ensemble: Ensemble
    members: list[Equilibrium]  # an ensemble for each form of curve
    own: Equilibrium | None = None  # without one, the members' median stands for it

    def _over_members(self, measure: Callable[[Equilibrium], Array]) -> tuple[float, Array]:
        others = np.concatenate([np.ravel(measure(system)) for system in self.members])
        if self.own is not None:
            return measure(self.own).item(), others
        return float(np.median(others[np.isfinite(others)])) if np.isfinite(others).any() else math.nan, others

    def _like(self, point: Estimate, measure: Callable[[Equilibrium], Array]) -> Estimate:
        if not point.exists:
            return point
        if not self.members:
            return point.noting(self.ensemble.note)
        centre, others = self._over_members(measure)
        if not centre > 0:
            return point.noting("no interval: no equilibrium point could carry the curve's uncertainty")
        found = self.ensemble.summarise(point.value, others * (point.value / centre))
        return replace(found, noise=point.noise).noting(point.note, "the curve's uncertainty" * (found.se > 0))

    @cached_property
    def _msy(self) -> dict[int, Points]:
        own = {id(self.own): msy_points(self.own)} if self.own else {}
        near = own.get(id(self.own)) if self.ensemble.kind == "delta" else None
        return own | {id(system): msy_points(system, near) for system in self.members}

    def of_yield_point(self, point: Estimate, like: str) -> Estimate:
        """`like` is fmsy or msy."""
        return self._like(point, lambda system: self._msy[id(system)][like])

    def of_ssb(self, point: Estimate, f: float) -> Estimate:
        return self._like(point, lambda system: system.ssb(np.full((1, 1), f)))

    def of_risk_point(self, point: Estimate, blim: float, *, blim_follows_b0: bool = False) -> Estimate:
        """Each member's F is that which holds its SSB as far above Blim as the point holds the estimate's."""
        if not point.exists or not self.members:
            return self._like(point, lambda _: _ZERO)
        level = np.fmax(self._over_members(lambda system: system.ssb(np.full((1, 1), point.value)))[0], blim)
        b0 = self._over_members(lambda system: system.ssb(_ZERO))[0] if blim_follows_b0 else math.nan

        def f_holding_level(system: Equilibrium) -> Array:
            ssb = level * system.ssb(_ZERO) / b0 if b0 > 0 else np.full((1, 1), level)
            spr = ssb / system.recruitment.recruits(ssb)
            f = Search().falling_to(system.spr, spr)
            return np.where(spr >= system.spr(_ZERO), 0, np.where(spr < system.spr(_ZERO + HIGHEST_F), HIGHEST_F, f))

        return self._like(point, f_holding_level)


def with_noise_rows(points: Estimates) -> Estimates:
    """After the points, the Monte Carlo error of each that has one."""
    return points | {
        f"{name}_mc_se": Estimate(point.noise, note="the standard deviation to expect over seeds")
        for name, point in points.items()
        if point.exists and math.isfinite(point.noise)
    }
