"""Reference points at equilibrium, for one stock or for a whole ensemble at once.

F is Fbar, per year. SSB and yield are in tonnes, recruits in thousands, and SSB per recruit (SPR)
and yield per recruit (YPR) in kg. A member is one schedule and stock-recruit curve of an ensemble.

Several functions take `near`. For a delta-method ensemble it holds the estimate's own reference
points, from which each member's follow in one step (see `Search`).
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from refpts_cli.equilibrium.fishing import Fishing
from refpts_cli.equilibrium.schedule import Schedule
from refpts_cli.equilibrium.search import MSY_RANGE, Search, slope, slope_at_zero
from refpts_cli.equilibrium.tabulated import Tabulated, is_single, tabulated
from refpts_cli.equilibrium.yield_along_ssb import POSITION_STEP, YieldAlongSsb, has_one_hump
from refpts_cli.numerics.arrays import Array
from refpts_cli.recruitment.relationship import Relationship

SPR_PERCENTS = (35.0, 40.0, 45.0, 50.0)
BIOMASS_PERCENTS = (30.0, 35.0, 40.0, 45.0)
_NO_FISHING = np.zeros((1, 1))
_BEYOND_FIXED_F = 1e-5

# Reference points by name, each [member or 1, 1]; NaN where one does not exist.
Points = dict[str, Array]


def point_name(prefix: str, percent: float) -> str:
    """Return the name of a reference point that has a percentage, such as "fspr40"."""
    return f"{prefix}{percent:g}"


def _search_for(near: Points | None, *names: str) -> Search:
    if not near:
        return Search()
    return Search(near=np.hstack([near[name] for name in names]))


def _as_points(names: Iterable[str], values: Array) -> Points:
    """Give a name to each column of values[member, point]."""
    return dict(zip(names, values.T[:, :, None], strict=True))


def per_recruit_points(
    schedule: Schedule, percents: Sequence[float], near: Points | None = None
) -> Points:
    """Return the reference points that need no stock-recruit curve.

    - spr0: SPR without fishing.
    - f01: the F at which the slope of YPR is a tenth of its slope at F = 0.
    - fmax: the F with the highest YPR.
    - fsprX, for each X of `percents`: the F at which SPR is X% of spr0.
    """

    def ypr(f: Array) -> Array:
        return Fishing(schedule, f).yield_per_recruit

    def ypr_slope(f: Array) -> Array:
        if schedule.fixed:  # The slope is that of the fleets whose F varies.
            f = np.maximum(f, schedule.fixed.fbar + _BEYOND_FIXED_F)
        return slope(ypr, f)

    spr0 = Fishing(schedule, _NO_FISHING).spawners_per_recruit
    fspr_names = [point_name("fspr", percent) for percent in percents]
    with np.errstate(all="ignore"):
        first_slope = ypr_slope(_NO_FISHING) if schedule.fixed else slope_at_zero(ypr)
        f01 = _search_for(near, "f01").falling_to(ypr_slope, 0.1 * first_slope)
        fmax = _search_for(near, "fmax").f_of_maximum(ypr)
    fspr = f_leaving_spr(schedule, spr0 * np.array(percents) / 100, _search_for(near, *fspr_names))
    return {"spr0": spr0, "f01": f01, "fmax": fmax, **_as_points(fspr_names, fspr)}


def f_leaving_spr(schedule: Schedule, spr: Array, search: Search) -> Array:
    """Return the F that leaves each SSB per recruit in spr[member, point]; NaN if no F does."""
    with np.errstate(all="ignore"):
        return search.falling_to(lambda f: Fishing(schedule, f).spawners_per_recruit, spr)


@dataclass(frozen=True)
class Equilibrium:
    """A schedule and a stock-recruit curve, and the state in which they settle at a constant F.

    Either may be an ensemble. The methods take Fbar as [member or 1, point].
    """

    schedule: Schedule
    recruitment: Relationship

    @cached_property
    def tables(self) -> Tabulated | None:
        """Look-up tables, if this is a bootstrap whose members all share one schedule."""
        if self.recruitment.is_bootstrap and is_single(self.schedule):
            return tabulated(self.schedule)
        return None

    def spr(self, f: Array) -> Array:
        """Return SSB per recruit."""
        return Fishing(self.schedule, f).spawners_per_recruit

    def ssb(self, f: Array) -> Array:
        """Return the highest stable SSB that solves SSB = SPR(F) * R(SSB).

        It is 0 where the stock collapses, and NaN where it grows without bound.
        """
        ssb = self.recruitment.equilibrium(self.spr(f))
        return np.where(np.isfinite(ssb), ssb, np.nan)

    def positive_ssb(self, f: Array) -> Array:
        """Return the equilibrium SSB; NaN where the stock collapses or grows without bound."""
        ssb = self.ssb(f)
        return np.where(ssb > 0, ssb, np.nan)

    def recruits(self, f: Array) -> Array:
        """Return the equilibrium recruitment, SSB / SPR."""
        return self.ssb(f) / np.maximum(self.spr(f), 1e-300)

    def yield_(self, f: Array) -> Array:
        """Return the equilibrium yield, SSB / SPR * YPR."""
        fishing = Fishing(self.schedule, f)
        spr = np.maximum(fishing.spawners_per_recruit, 1e-300)
        with np.errstate(invalid="ignore"):
            return self.recruitment.equilibrium(spr) / spr * fishing.yield_per_recruit

    def f_leaving(self, spr: Array, search: Search) -> Array:
        """Return the F that leaves this SSB per recruit."""
        if self.tables and search.near is None:
            return self.tables.f_at(-np.log(spr))
        return f_leaving_spr(self.schedule, spr, search)

    def spr_holding(self, ssb: Array) -> Array:
        """Return the SSB per recruit at which the stock settles at this SSB: SSB / R(SSB).

        It is NaN if that equilibrium would be unstable, so that the stock settles at a higher SSB.
        """
        spr = ssb / self.recruitment.recruits(ssb)
        if self.tables and self.recruitment.curve.compensatory:
            return spr  # Recruits per spawner never rise with SSB, so it is always stable.
        if self.tables:
            # It is stable if no higher SSB has enough recruits per spawner to replace itself.
            position = np.broadcast_to(np.log(ssb / self.recruitment.highest_ssb), spr.shape)
            best_rate_above = self.recruitment.rate_above(position + POSITION_STEP)
            is_stable = (best_rate_above > -np.inf) & (best_rate_above < 1e-7 - np.log(spr))
        else:
            # It is stable if slightly more fishing does not leave the stock at a higher SSB.
            is_stable = self.recruitment.equilibrium(spr * (1 - 1e-7)) <= ssb * 1.001
        return np.where(is_stable, spr, np.nan)


@dataclass(frozen=True)
class WantedPoints:
    """What `equilibrium_points` is to work out besides the MSY reference points."""

    biomass_percents: Sequence[float] = BIOMASS_PERCENTS
    b0: float = np.nan  # if it is a number, the fbX points use it instead of the curve's own B0
    biomass_at: Points = field(default_factory=dict)  # values of F, by the name for their SSB


def _allows_implicit_step(system: Equilibrium) -> bool:
    """Return whether the curve is smooth, as the implicit function theorem needs.

    If it has a kink or a cap, each member must be solved in full.
    """
    return not (system.recruitment.curve.kinked or system.recruitment.cap < np.inf)


def f_for_ssb(system: Equilibrium, ssb: Array, near: Array | None = None) -> Array:
    """Return the F whose equilibrium is this SSB [member or 1, 1], as Flim is for Blim."""
    search = Search(near) if _allows_implicit_step(system) else Search()
    with np.errstate(all="ignore"):
        return system.f_leaving(system.spr_holding(ssb), search)


def equilibrium_points(
    system: Equilibrium, wanted: WantedPoints, near: Points | None = None
) -> Points:
    """Return the reference points that depend on the stock-recruit curve.

    These are B0 and R0; Fmsy with its range, Bmsy and MSY; Fcrash; each wanted fbX with its SSB;
    and the SSB at each F of `wanted.biomass_at`. A curve that may be depensatory also gets the
    unstable equilibria without fishing and at Fmsy.
    """
    if not _allows_implicit_step(system):
        near = None
    with np.errstate(all="ignore"):
        b0 = system.positive_ssb(_NO_FISHING)
        reference_b0 = b0 if np.isnan(wanted.b0) else np.full_like(b0, wanted.b0)
        depletion = _depletion_points(system, reference_b0, wanted.biomass_percents, near)
        msy = _msy_points_with_range(system, b0=b0, fcrash=depletion["fcrash"], near=near)

        biomasses = _ssb_at_each(system, wanted.biomass_at)
        for percent in wanted.biomass_percents:
            name = point_name("fb", percent)
            has_an_f = np.isfinite(depletion[name])
            biomasses[f"ssb_{name}"] = np.where(has_an_f, reference_b0 * percent / 100, np.nan)
        if not system.recruitment.curve.compensatory:
            f = np.hstack(np.broadcast_arrays(_NO_FISHING, msy["fmsy"]))
            unstable_ssb = system.recruitment.unstable_equilibrium(system.spr(f))
            biomasses |= _as_points(("b0_unstable", "bmsy_unstable"), unstable_ssb)
        return {"b0": b0, "r0": b0 / system.spr(_NO_FISHING), **msy, **depletion, **biomasses}


def msy_points(system: Equilibrium, near: Points | None = None) -> Points:
    """Return Fmsy, Bmsy and MSY, which is quicker where many stocks need nothing more."""
    if not _allows_implicit_step(system):
        near = None
    with np.errstate(all="ignore"):
        if system.tables:
            return YieldAlongSsb(system.recruitment, system.tables).msy_points()
        fmsy = _search_along_yield(system, near, "fmsy").f_of_maximum(system.yield_)
        return {"fmsy": fmsy, "bmsy": system.positive_ssb(fmsy), "msy": system.yield_(fmsy)}


def _search_along_yield(system: Equilibrium, near: Points | None, *names: str) -> Search:
    """Return the search for these points. A bootstrap has too many members for the fine grid."""
    may_jump = not (has_one_hump(system.recruitment) or system.recruitment.is_bootstrap)
    return replace(_search_for(near, *names), may_jump=may_jump)


def _ssb_at_each(system: Equilibrium, f_by_name: Points) -> Points:
    if not f_by_name:
        return {}
    f = np.hstack(np.broadcast_arrays(*f_by_name.values()))
    return _as_points(f_by_name, system.positive_ssb(f))


def _depletion_points(
    system: Equilibrium, b0: Array, percents: Sequence[float], near: Points | None
) -> Points:
    """Return Fcrash and the fbX points, each of which is the F that leaves a certain SPR.

    At Fcrash, 1 / SPR is the curve's slope at the origin. At fbX, SSB is X% of `b0`.
    """
    names = ["fcrash", *(point_name("fb", percent) for percent in percents)]
    origin_slope = np.broadcast_to(system.recruitment.origin_slope(), b0.shape)
    can_crash = (origin_slope > 0) & np.isfinite(origin_slope)
    crash_spr = np.where(can_crash, 1 / origin_slope, np.nan)
    depleted_spr = system.spr_holding(b0 * np.array(percents) / 100)
    f = system.f_leaving(np.hstack([crash_spr, depleted_spr]), _search_for(near, *names))
    return _as_points(names, f)


def _msy_points_with_range(
    system: Equilibrium, *, b0: Array, fcrash: Array, near: Points | None
) -> Points:
    """Return Fmsy, the range of F that yields 95% of MSY, Bmsy and MSY; NaN without a B0."""
    if system.tables:
        points = YieldAlongSsb(system.recruitment, system.tables).msy_points()
        return {name: np.where(np.isnan(b0), np.nan, value) for name, value in points.items()}

    best_f = _search_along_yield(system, near, "fmsy").f_of_maximum(system.yield_)
    best_f = np.where(np.isnan(b0), np.nan, best_f)
    # A hockey stick's yield may rise right up to the collapse. Fmsy is then Fcrash, and its SSB
    # and yield are those just below it. A capped curve that is nearly straight falls almost as
    # suddenly, but has lost its yield by then, so its own peak is kept.
    is_at_cliff = np.abs(best_f - fcrash) < 1e-5 * (fcrash + 0.01)
    sustained_f = best_f
    if is_at_cliff.any():
        last_f = fcrash * (1 - 1e-9)
        is_at_cliff &= system.yield_(last_f) > (1 - 1e-6) * system.yield_(best_f)
        sustained_f = np.where(is_at_cliff, last_f, best_f)
    msy = system.yield_(sustained_f)
    range_search = _search_along_yield(system, near, "fmsy_lower", "fmsy_upper")
    ends = range_search.ends(system.yield_, levels=MSY_RANGE * msy, peak=sustained_f)
    lower, upper = ends[:, :1], ends[:, 1:]
    return {
        "fmsy": np.where(is_at_cliff, fcrash, best_f),
        "fmsy_lower": lower,
        "fmsy_upper": np.where(is_at_cliff, fcrash, upper),
        "bmsy": system.positive_ssb(sustained_f),
        "msy": msy,
    }
