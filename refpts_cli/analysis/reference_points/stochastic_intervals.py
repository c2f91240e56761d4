"""Carry the uncertainty of the curve, and of any further source, into a stochastic projection.

Projecting anew under each member of an ensemble would take hundreds of times as long. So each
reference point is taken to vary in proportion to its nearest equilibrium counterpart, which costs
next to nothing: member's point = point * member's counterpart / estimate's counterpart.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from refpts_cli.analysis.reference_points.curve_analysis import CurveAnalysis
from refpts_cli.analysis.uncertainty.members import Members
from refpts_cli.equilibrium.points import Equilibrium, Points, msy_points
from refpts_cli.equilibrium.search import HIGHEST_F, Search
from refpts_cli.numerics.arrays import Array
from refpts_cli.results.estimates import Estimate, Estimates
from refpts_cli.results.intervals import (
    FIT,
    Contribution,
    Ensemble,
    at_least_monte_carlo_error,
    widened,
)

_ZERO_F = np.zeros((1, 1))

Counterpart = Callable[[Equilibrium], Array]  # gives an equilibrium quantity, [member, 1]


@dataclass(frozen=True)
class FurtherError:
    """What further sources of uncertainty add to the stochastic points.

    The counterparts are the equilibria of the chosen curve's median, under the averaging years.
    """

    chosen: CurveAnalysis
    blim: Estimate
    sources: list[str]

    def of_yield_point(self, like: str) -> list[Contribution]:
        """Return the contributions to the error of the equilibrium "fmsy" or "msy"."""
        return self._contributions(lambda members: msy_points(self._around(members))[like])

    def of_ssb(self, f: float) -> list[Contribution]:
        """Return the contributions to the error of the equilibrium SSB at this F."""
        return self._contributions(lambda members: self._around(members).ssb(np.full((1, 1), f)))

    def of_risk_point(self, f: float) -> list[Contribution]:
        """Return the contributions to the error of the F that holds SSB as far above Blim."""

        def f_holding_ssb(members: Members) -> Array:
            central = self._around(Members())
            held_ssb = np.fmax(central.ssb(np.full((1, 1), f)), self.blim.value)
            ratio = members.blim_ratio(self.blim, self.chosen.equilibrium, self.chosen.history)
            return _f_holding(self._around(members), held_ssb * ratio)

        return self._contributions(f_holding_ssb)

    def _around(self, members: Members) -> Equilibrium:
        system = members.around(self.chosen.equilibrium)
        median = replace(system.recruitment, factor=self.chosen.median_curve.factor)
        return Equilibrium(system.schedule, median)

    def _contributions(self, counterpart: Callable[[Members], Array]) -> list[Contribution]:
        if not self.sources:
            return []
        centre = counterpart(Members()).item()
        return self.chosen.sources.contributions_to(self.sources, centre, counterpart)


@dataclass(frozen=True)
class CurveError:
    """The ensemble of equilibria that gives stochastic reference points their intervals."""

    ensemble: Ensemble
    members: list[Equilibrium]  # one for each form of curve, each with many members
    further: FurtherError
    central: Equilibrium | None = None  # the estimate's; if None, the members' median serves

    def of_yield_point(self, point: Estimate, like: str) -> Estimate:
        """Give a point the relative uncertainty of the equilibrium "fmsy" or "msy"."""
        if not point.exists:
            return point
        further = self.further.of_yield_point(like)
        return self._with_interval(
            point, lambda system: self._msy_points[id(system)][like], further
        )

    def of_ssb(self, point: Estimate, f: float) -> Estimate:
        """Give an SSB the relative uncertainty of the equilibrium SSB at this F."""
        further = self.further.of_ssb(f)
        return self._with_interval(point, lambda system: system.ssb(np.full((1, 1), f)), further)

    def of_risk_point(
        self, point: Estimate, blim: float, *, blim_follows_b0: bool = False
    ) -> Estimate:
        """Give an F that is defined by its risk, such as Fp05, an interval.

        Each member's counterpart is the F that holds its equilibrium SSB as far above Blim as the
        point holds the estimate's. If Blim is a fraction of B0, that SSB moves with its B0.
        """
        if not point.exists:
            return point
        further = self.further.of_risk_point(point.value)
        if not self.members:
            return _finished(point, self.ensemble.summarise(point.value, None, further=further))
        ssb_at_point, _ = self._evaluate(lambda system: system.ssb(np.full((1, 1), point.value)))
        held_ssb = np.fmax(ssb_at_point, blim)
        b0 = math.nan
        if blim_follows_b0:
            b0, _ = self._evaluate(lambda system: system.ssb(_ZERO_F))

        def f_holding_ssb(system: Equilibrium) -> Array:
            if b0 > 0:  # false if NaN
                return _f_holding(system, held_ssb * system.ssb(_ZERO_F) / b0)
            return _f_holding(system, np.full((1, 1), held_ssb))

        return self._with_interval(point, f_holding_ssb, further)

    def _evaluate(self, counterpart: Counterpart) -> tuple[float, Array]:
        """Return the counterpart's central value, NaN if it has none, and each member's value."""
        member_values = np.concatenate([np.ravel(counterpart(system)) for system in self.members])
        if self.central is not None:
            return counterpart(self.central).item(), member_values
        answers = member_values[np.isfinite(member_values)]
        median = float(np.median(answers)) if answers.size else math.nan
        return median, member_values

    def _with_interval(
        self, point: Estimate, counterpart: Counterpart, further: list[Contribution]
    ) -> Estimate:
        """Give a simulated point the relative uncertainty of its equilibrium counterpart.

        The counterpart's value in each member of the ensemble is scaled by the simulated point over
        the counterpart's own estimate. `further` adds other sources of uncertainty.
        """
        if not point.exists:
            return point
        if not self.members:
            return _finished(point, self.ensemble.summarise(point.value, None, further=further))
        centre, member_values = self._evaluate(counterpart)
        if math.isnan(centre) or centre <= 0:
            note = (
                "There is no interval, because no equilibrium reference point could carry the "
                "uncertainty of the stock-recruitment model."
            )
            summary = Estimate(point.value, note=note, log_se_by_source={FIT: math.nan})
            return _finished(point, widened(summary, further))
        scaled_values = member_values * (point.value / centre)
        summary = self.ensemble.summarise(point.value, scaled_values, further=further)
        is_of_one_model = self.central is not None  # EqSim's ensemble names its fits itself.
        if is_of_one_model and summary.log_se_by_source.get(self.ensemble.source, 0) > 0:
            summary = summary.with_note(
                "The uncertainty of the stock-recruitment model is included."
            )
        return _finished(point, summary)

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


def _finished(point: Estimate, summary: Estimate) -> Estimate:
    """Return a simulated point with a summary's interval, or its Monte Carlo error if wider."""
    estimate = replace(summary, monte_carlo_se=point.monte_carlo_se)
    return at_least_monte_carlo_error(estimate).with_note(point.note)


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
            point.monte_carlo_se,
            note="This is the standard deviation to expect between runs with different seeds.",
        )
        for name, point in points.items()
        if point.exists and math.isfinite(point.monte_carlo_se)
    }
