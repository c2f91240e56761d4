"""Reference points at equilibrium, for one stock or for a whole ensemble at once."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from refpts_cli.equilibrium.schedule import Fishing, Schedule
from refpts_cli.equilibrium.search import Search, slope, slope_at_zero
from refpts_cli.equilibrium.tabulated import Tabulated, tabulated
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.solvers import find_root, golden_peak
from refpts_cli.recruitment.relationship import POSITIONS, REPLICATE_STEPS, Relationship

SPR_PERCENTS = (35.0, 40.0, 45.0, 50.0)
BIOMASS_PERCENTS = (30.0, 35.0, 40.0, 45.0)
MSY_RANGE = 0.95
_ZERO = np.zeros((1, 1))

Points = dict[str, Array]  # each [member or 1, 1]; NaN where a point does not exist


def named(prefix: str, percent: float) -> str:
    return f"{prefix}{percent:g}"


def _search(near: Points | None, *names: str) -> Search:
    return Search(np.hstack([near[name] for name in names]) if near else None)


def _columns(names: Iterable[str], values: Array) -> Points:
    return dict(zip(names, values.T[:, :, None], strict=True))


def per_recruit_points(schedule: Schedule, percents: Sequence[float], near: Points | None = None) -> Points:
    """`near` holds the estimate's own points when the schedule is a delta-method ensemble."""

    def spr(f: Array) -> Array:
        return Fishing(schedule, f).spawners_per_recruit

    def ypr(f: Array) -> Array:
        return Fishing(schedule, f).yield_per_recruit

    spr0, names = spr(_ZERO), [named("fspr", percent) for percent in percents]
    with np.errstate(all="ignore"):
        return {
            "spr0": spr0,
            "f01": _search(near, "f01").falling_to(lambda f: slope(ypr, f), 0.1 * slope_at_zero(ypr)),
            "fmax": _search(near, "fmax").highest(ypr),
            **_columns(names, _search(near, *names).falling_to(spr, spr0 * np.array(percents) / 100)),
        }


@dataclass(frozen=True)
class Equilibrium:
    """A schedule and a curve. Either may be an ensemble. Methods take Fbar [member or 1, point]."""

    schedule: Schedule
    recruitment: Relationship

    @cached_property
    def tables(self) -> Tabulated | None:
        is_shared = self.schedule.selectivity.shape[-2:] == (1, 1)
        return tabulated(self.schedule) if is_shared and self.recruitment.is_bootstrap else None

    def spr(self, f: Array) -> Array:
        return Fishing(self.schedule, f).spawners_per_recruit

    def ssb(self, f: Array) -> Array:
        """0 where the stock collapses, and NaN where it is unbounded."""
        ssb = self.recruitment.equilibrium(self.spr(f))
        return np.where(np.isfinite(ssb), ssb, np.nan)

    def standing_ssb(self, f: Array) -> Array:
        """NaN also where the stock collapses."""
        ssb = self.ssb(f)
        return np.where(ssb > 0, ssb, np.nan)

    def recruits(self, f: Array) -> Array:
        return self.ssb(f) / np.maximum(self.spr(f), 1e-300)

    def yield_(self, f: Array) -> Array:
        fishing = Fishing(self.schedule, f)
        spr = np.maximum(fishing.spawners_per_recruit, 1e-300)
        with np.errstate(invalid="ignore"):
            return self.recruitment.equilibrium(spr) / spr * fishing.yield_per_recruit

    def f_leaving(self, spr: Array, search: Search) -> Array:
        """The F that leaves this SSB per recruit."""
        return (
            self.tables.f_at(-np.log(spr)) if self.tables and search.near is None else search.falling_to(self.spr, spr)
        )

    def spr_holding(self, ssb: Array) -> Array:
        """The SSB per recruit at which the stock settles at this SSB; NaN if it would be an unstable equilibrium."""
        spr = ssb / self.recruitment.recruits(ssb)
        if self.tables:
            position = np.log(ssb / self.recruitment.highest_ssb) + np.zeros_like(spr)
            above = self.recruitment.rate_above(position + 1e-3)
            return np.where((above > -np.inf) & (above < 1e-7 - np.log(spr)), spr, np.nan)
        return np.where(self.recruitment.equilibrium(spr * (1 - 1e-7)) <= ssb * 1.001, spr, np.nan)


@dataclass(frozen=True)
class Wanted:
    """What to work out besides the MSY points."""

    biomass_percents: Sequence[float] = BIOMASS_PERCENTS
    b0: float = np.nan  # stands for the curve's own in the Fb points
    biomass_at: Points = field(default_factory=dict)  # F points, by the name that their SSB is to have


def _if_smooth(system: Equilibrium, near: Points | None) -> Points | None:
    """The implicit function theorem needs a smooth criterion; without one, each member is solved in full."""
    return None if system.recruitment.curve.kinked or system.recruitment.cap < np.inf else near


def f_holding(system: Equilibrium, ssb: Array, near: Array | None = None) -> Array:
    """The F whose equilibrium is this SSB [member or 1, 1]."""
    search = _search(_if_smooth(system, None if near is None else {"f": near}), "f")
    with np.errstate(all="ignore"):
        return system.f_leaving(system.spr_holding(ssb), search)


def equilibrium_points(system: Equilibrium, wanted: Wanted, near: Points | None = None) -> Points:
    """`near` holds the estimate's own points when the system is a delta-method ensemble."""
    near = _if_smooth(system, near)
    with np.errstate(all="ignore"):
        b0 = system.standing_ssb(_ZERO)
        unfished = b0 if np.isnan(wanted.b0) else np.full_like(b0, wanted.b0)
        depletion = _depletion_points(system, unfished, wanted, near)
        msy = _yield_points(system, b0, depletion["fcrash"], near)
        at = np.broadcast_arrays(*wanted.biomass_at.values())
        biomasses = _columns(wanted.biomass_at, system.standing_ssb(np.hstack(at))) if at else {}
        biomasses |= {
            f"ssb_{named('fb', x)}": unfished * x / 100 + 0 * depletion[named("fb", x)] for x in wanted.biomass_percents
        }
        if not system.recruitment.curve.compensatory:
            for name, f in (("b0_unstable", _ZERO), ("bmsy_unstable", msy["fmsy"])):
                biomasses[name] = system.recruitment.unstable_equilibrium(system.spr(f))
        return {"b0": b0, "r0": b0 / system.spr(_ZERO), **msy, **depletion, **biomasses}


def msy_points(system: Equilibrium, near: Points | None = None) -> Points:
    """Only Fmsy, Bmsy and MSY, for where many stocks need nothing more."""
    with np.errstate(all="ignore"):
        if system.tables:
            return _along_ssb(system.recruitment, system.tables)
        fmsy = _search(_if_smooth(system, near), "fmsy").highest(system.yield_)
        return {"fmsy": fmsy, "bmsy": system.standing_ssb(fmsy), "msy": system.yield_(fmsy)}


def _depletion_points(system: Equilibrium, b0: Array, wanted: Wanted, near: Points | None) -> Points:
    """Fcrash and the Fb points are each the F that leaves a certain SSB per recruit."""
    names = ["fcrash", *(named("fb", percent) for percent in wanted.biomass_percents)]
    levels = b0 * np.array(wanted.biomass_percents) / 100
    origin = np.broadcast_to(system.recruitment.origin_slope(), b0.shape)
    crash = np.where((origin > 0) & np.isfinite(origin), 1 / origin, np.nan)
    return _columns(names, system.f_leaving(np.hstack([crash, system.spr_holding(levels)]), _search(near, *names)))


def _yield_points(system: Equilibrium, b0: Array, fcrash: Array, near: Points | None) -> Points:
    if system.tables:
        return {
            name: np.where(np.isnan(b0), np.nan, x) for name, x in _along_ssb(system.recruitment, system.tables).items()
        }
    fmsy = np.where(np.isnan(b0), np.nan, _search(near, "fmsy").highest(system.yield_))
    # A hockey stick's yield may rise right up to the collapse: Fmsy is then Fcrash, seen from below.
    at_cliff = np.abs(fmsy - fcrash) < 1e-5 * (fcrash + 0.01)
    standing = np.where(at_cliff, fcrash * (1 - 1e-9), fmsy)
    msy = system.yield_(standing)
    ends = _search(near, "fmsy_lower", "fmsy_upper").ends(system.yield_, MSY_RANGE * msy, standing)
    lower, upper = ends[:, :1], ends[:, 1:]
    fmsy = np.where(at_cliff, fcrash, fmsy)
    return {
        "fmsy": fmsy,
        "fmsy_lower": lower,
        "fmsy_upper": np.where(at_cliff, fcrash, upper),
        "bmsy": system.standing_ssb(standing),
        "msy": msy,
    }


def _along_ssb(curve: Relationship, tables: Tabulated) -> Points:
    """The yield points, sought along SSB. Each SSB says its own F, so no equilibrium has to be solved for."""

    def yield_of(position: Array, rate: Array) -> Array:
        return curve.highest_ssb * np.exp(position + rate) * tables.ypr_at(rate)

    def within_reach(position: Array, rate: Array) -> Array:
        return np.where(tables.is_in_reach(rate), yield_of(position, rate), -1.0)

    def yield_at(position: Array) -> Array:
        return within_reach(position, curve.stable_rate(position))

    def f_at(position: Array) -> Array:
        return tables.f_at(curve.stable_rate(np.nan_to_num(position)) + 0 * position)

    is_simple = curve.curve.compensatory and curve.curve.delta_method  # one hump, which a coarse grid finds
    positions = POSITIONS[::3] if is_simple else POSITIONS
    grid = within_reach(positions, curve.log_rate(positions[None]) if is_simple else curve.stable_rates)
    best = np.clip(grid.argmax(axis=1, keepdims=True), 1, len(positions) - 2)
    position, msy = golden_peak(yield_at, positions[best - 1], positions[best + 1])
    is_inside = (msy > 0) & (yield_at(position - 1e-3) >= 0) & np.isfinite(f_at(position))
    is_high = grid >= MSY_RANGE * msy
    highest = np.maximum(np.where(is_high, positions, -np.inf).max(axis=1, keepdims=True), position)
    lowest = np.minimum(np.where(is_high, positions, np.inf).min(axis=1, keepdims=True), position)
    outer = np.hstack([np.searchsorted(positions, highest, "right"), np.searchsorted(positions, lowest) - 1])
    inner, outer = np.hstack([highest, lowest]), positions.take(outer, mode="clip")
    ends = (
        find_root(
            lambda x: yield_of(x - 20, curve.stable_rate(x - 20)) - MSY_RANGE * msy,
            inner + 20,
            outer + 20,
            1e-6,
            steps=REPLICATE_STEPS + 2,
        )
        - 20
    )
    found = {"fmsy": f_at(position), **_columns(("fmsy_lower", "fmsy_upper"), f_at(ends))}
    found |= {"bmsy": curve.highest_ssb * np.exp(position), "msy": msy}
    return {name: np.where(is_inside, x, np.nan) for name, x in found.items()}
