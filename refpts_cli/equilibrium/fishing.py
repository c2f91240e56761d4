"""A year's fishing under a schedule: survival, SSB and catch for each fish, and per recruit.

The axes of the arrays are those that `schedule` describes.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from refpts_cli.data.stock import caught_at_mid_season, caught_fraction, surviving_to_spawn
from refpts_cli.equilibrium.schedule import Schedule
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.solvers import find_root

_Value = TypeVar("_Value")
_LOWEST_MEAN_SELECTIVITY = 1e-3
_HIGHEST_EFFORT_MULTIPLE = 100
_HIGHEST_EFFORT = 100  # Beyond it so few fish survive that their weights underflow.
_HIGHEST_HARVEST_RATE = 0.999


def _sum_over_seasons(values: Array) -> Array:
    if len(values) == 1:  # spares a copy
        return values[0]
    return values.sum(axis=0)


def _weighted_mean(values: Array, weights: Array) -> Array:
    """Return the mean over the first axis. It is 0 where all weights are 0."""
    total_weight = weights.sum(axis=0)
    return (values * weights).sum(axis=0) / np.where(total_weight > 0, total_weight, 1)


def _effort_at_equilibrium(schedule: Schedule, fbar: Array) -> Array:
    """Solve for the multiplier on selectivity whose equilibrium has this Fbar, weighted by numbers.

    The result is NaN if fishing cannot raise that Fbar so high, because the fish that are left
    at the Fbar ages are hardly selected.
    """
    assert schedule.in_fbar is not None
    by_effort = replace(schedule, is_fbar_by_numbers=False)
    selectivity = _sum_over_seasons(schedule.selectivity)

    def mean_selectivity(effort: Array) -> Array:
        weights = Fishing(by_effort, effort).survivorship * schedule.in_fbar
        return _weighted_mean(selectivity, weights)

    # The search is in multiples of the effort that would do if fishing left the ages as they are.
    first_guess = fbar.astype(float) / mean_selectivity(np.zeros((1, 1)))
    multiple = find_root(
        lambda multiple: multiple * first_guess * mean_selectivity(multiple * first_guess) - fbar,
        np.zeros_like(first_guess),
        np.minimum(_HIGHEST_EFFORT_MULTIPLE, _HIGHEST_EFFORT / np.maximum(first_guess, 1e-300)),
    )
    return (multiple * first_guess).astype(schedule.m.dtype)


def _f_of_harvest_rate(rate: Array) -> Array:
    return -np.log1p(-np.minimum(rate, _HIGHEST_HARVEST_RATE))


class _computed_once(Generic[_Value]):
    """A functools.cached_property without the lock that makes it slow in Python 3.11."""

    def __init__(self, method: Callable[[Any], _Value]) -> None:
        self.method = method

    def __get__(self, instance: Any, _owner: type) -> _Value:
        value = self.method(instance)
        instance.__dict__[self.method.__name__] = value
        return value


class _Mortality(NamedTuple):
    """Mortality within each season, as arrays [season, cell, ., .]."""

    minus_f: Array
    minus_z: Array
    survival: Array  # exp(-Z)


class Fishing:
    """One year of fishing at a given Fbar.

    Results are per fish alive at the year's start, with the axes [cell, ., .], unless they say
    otherwise. In each season F = selectivity * Fbar and Z = F + M.

    Where Fbar is weighted by numbers, F at age is scaled until sum(N F) / sum(N) over the Fbar ages
    is Fbar. N is `numbers`, or without them the equilibrium's.

    Under Pope's equations a harvest rate H = selectivity * effort is taken at mid-season. Then
    F = -log(1 - H), and the effort is that whose F has the mean Fbar.

    Fbar includes the F of any fixed fleets, and the other fleets take the rest. Only an Fbar below
    the fixed fleets' own lowers their F, so that an Fbar of 0 still means no fishing.
    """

    def __init__(self, schedule: Schedule, fbar: Array, numbers: Array | None = None) -> None:
        self.schedule = schedule
        self.fbar = fbar
        self._numbers = numbers

    def on(self, numbers: Array) -> "Fishing":
        """Return this fishing as it falls on a year's starting numbers, [cell, ., .]."""
        if not self.schedule.is_fbar_by_numbers or self._numbers is numbers:
            return self
        return Fishing(self.schedule, self.fbar, numbers)

    def under(self, schedule: Schedule) -> "Fishing":
        """Return the same Fbar, on the same numbers, under another schedule."""
        return Fishing(schedule, self.fbar, self._numbers)

    def for_each_of(self, iterations: int) -> "Fishing":
        """Return the same fishing, with its survival written out for each of many iterations.

        That speeds up a projection that uses it year after year, since numpy multiplies arrays
        of one shape twice as fast as arrays that it must broadcast.
        """
        repeated = Fishing(self.schedule, self.fbar, self._numbers)
        repeated.survival = self.survival.repeat(iterations, axis=-1)
        return repeated

    def _mean_over_fbar_ages(self, rates: Array) -> Array:
        """Average rates [season, cell, ., .] as Fbar averages F."""
        schedule = self.schedule
        assert schedule.in_fbar is not None
        if schedule.is_fbar_by_numbers:
            weights = self.survivorship if self._numbers is None else self._numbers
        else:
            ages = schedule.cells // schedule.groups
            weights = np.tile(schedule.shares, ages)[:, None, None]
        return _weighted_mean(_sum_over_seasons(rates), weights * schedule.in_fbar)

    @_computed_once
    def _effort(self) -> Array:
        """The multiplier on the selectivity, which is Fbar in the usual case."""
        if self.schedule.uses_pope:
            return self._effort_under_pope()
        if self.schedule.fixed:
            return np.maximum(self.fbar - self.schedule.fixed.fbar, 0)
        if not self.schedule.is_fbar_by_numbers:
            return self.fbar
        if self._numbers is None:
            return _effort_at_equilibrium(self.schedule, self.fbar)
        mean_selectivity = self._mean_over_fbar_ages(self.schedule.selectivity)
        return (self.fbar / np.maximum(mean_selectivity, _LOWEST_MEAN_SELECTIVITY)).astype(
            self.schedule.m.dtype
        )

    def _effort_under_pope(self) -> Array:
        """Solve for the effort as a fraction of Fbar, which it is below because H is below F."""
        selectivity = self.schedule.selectivity
        fbar = self.fbar.astype(float)

        def excess(fraction: Array) -> Array:
            f = _f_of_harvest_rate(selectivity * (fraction * fbar))
            return self._mean_over_fbar_ages(f) - fbar

        shape = np.broadcast_shapes(fbar.shape, selectivity.shape[-2:])
        fraction = find_root(excess, np.zeros(shape), np.ones(shape), 1e-13)
        return (np.nan_to_num(fraction, nan=1) * fbar).astype(selectivity.dtype)

    @_computed_once
    def _fixed_f(self) -> Array:
        fixed = self.schedule.fixed
        assert fixed is not None
        return fixed.f * np.clip(self.fbar / fixed.fbar, 0, 1)

    @_computed_once
    def _fixed_share(self) -> Array:
        """The fixed fleets' share of each cell's F."""
        f = self.f
        return self._fixed_f / np.where(f > 0, f, 1)

    def _over_all_fleets(self, name: str) -> Array:
        """Return a value per fish caught, averaged over the fixed fleets and the others."""
        value = getattr(self.schedule, name)
        if self.schedule.fixed is None:
            return value
        return value + self._fixed_share * (getattr(self.schedule.fixed, name) - value)

    @property
    def f(self) -> Array:
        """F in each season, [season, cell, ., .]."""
        rate = self.schedule.selectivity * self._effort
        if self.schedule.uses_pope:
            return _f_of_harvest_rate(rate)
        if self.schedule.fixed:
            return rate + self._fixed_f
        return rate

    @property
    def fbar_of_landings(self) -> Array:
        """The mean over the Fbar ages of F times the landed fraction, [., .]."""
        return self._mean_over_fbar_ages(self.f * self._over_all_fleets("landed_fraction"))

    @_computed_once
    def _mortality(self) -> _Mortality:
        if self.schedule.uses_pope or self.schedule.fixed:
            minus_f = -self.f
        else:  # Negated once here, which saves a pass over the array in the inner loop.
            minus_f = self.schedule.selectivity * -self._effort
        minus_z = minus_f - self.schedule.m
        return _Mortality(minus_f, minus_z, np.exp(minus_z))

    @_computed_once
    def _alive_at_season_end(self) -> Array:
        survival = self._mortality.survival
        if len(survival) == 1:
            return survival
        return np.cumprod(survival, axis=0)

    @_computed_once
    def survival(self) -> Array:
        """The fraction that outlives the year, exp(-Z) with Z summed over the seasons."""
        return self._alive_at_season_end[-1]

    @_computed_once
    def spawning(self) -> Array:
        """The SSB in kg: maturity * weight * the fraction that is still alive at spawning."""
        schedule = self.schedule
        season = schedule.spawning_season
        ssb = schedule.mature_weight  # it already allows for the season's M before spawning
        if season > 0:
            ssb = ssb * self._alive_at_season_end[season - 1]
        if not schedule.fished_before_spawning:
            return ssb
        if schedule.uses_pope or schedule.fixed:
            f = self.f[season]
        else:
            f = schedule.selectivity[season] * self._effort
        return ssb * surviving_to_spawn(f, m=0, f_before=schedule.f_before_spawning, m_before=0)

    @_computed_once
    def caught(self) -> Array:
        """The numbers caught, [season, cell, ., .], by Baranov's equation or by Pope's."""
        minus_f, minus_z, survival = self._mortality
        if self.schedule.uses_pope:
            caught = caught_at_mid_season(-minus_f, self.schedule.m)
        else:
            caught = caught_fraction(minus_f, minus_z, survival)  # the two signs cancel
        if len(caught) > 1:
            caught[1:] *= self._alive_at_season_end[:-1]
        return caught

    @_computed_once
    def landed(self) -> Array:
        """The year's landings in kg."""
        return _sum_over_seasons(self.caught * self._over_all_fleets("landed_weight"))

    @_computed_once
    def catch(self) -> Array:
        """The year's catch in kg, discards included."""
        return _sum_over_seasons(self.caught * self._over_all_fleets("catch_weight"))

    def _share_of(self, fleet: int) -> Array:
        """Return a fleet's share of each cell's F."""
        schedule = self.schedule
        assert schedule.fleets is not None
        share = schedule.fleets.shares[fleet]
        if schedule.fixed is None:
            return share
        return share + self._fixed_share * (schedule.fixed.fleet_shares[fleet] - share)

    def fbar_of_fleet(self, fleet: int) -> Array:
        """Return the part of Fbar that is due to the fleet at this position, [., .]."""
        return self._mean_over_fbar_ages(self.f * self._share_of(fleet))

    def by_fleet(self) -> dict[str, tuple[Array, Array]]:
        """Return each fleet's catch and landings in kg, or nothing if there is only one fleet."""
        fleets = self.schedule.fleets
        if fleets is None:
            return {}
        yields = {}
        for fleet, name in enumerate(fleets.names):
            caught = self.caught * self._share_of(fleet)
            catch = _sum_over_seasons(caught * fleets.catch_weight[fleet])
            landings = _sum_over_seasons(caught * fleets.landed_weight[fleet])
            yields[name] = catch, landings
        return yields

    @_computed_once
    def survivorship(self) -> Array:
        """The equilibrium numbers from one recruit.

        l[first age] = 1 and l[a + 1] = l[a] * exp(-Z[a]). A plus group is divided by 1 - exp(-Z).
        Each group then takes its share of the recruit.
        """
        groups = self.schedule.groups
        shape = self.survival.shape
        survival = self.survival.reshape(-1, groups, *shape[1:])  # [age, group, ., .]
        alive = np.empty_like(survival)
        alive[0] = 1
        np.multiply.accumulate(survival[:-1], axis=0, out=alive[1:])
        if self.schedule.plus_group:
            minus_z_of_last_age = _sum_over_seasons(self._mortality.minus_z[:, -groups:])
            alive[-1] /= -np.expm1(minus_z_of_last_age)
        return self.schedule.by_group(alive).reshape(shape)

    @property
    def spawners_per_recruit(self) -> Array:
        """SSB per recruit in kg, [., .]: the sum over cells of survivorship * SSB per fish."""
        return (self.survivorship * self.spawning).sum(axis=0)

    @property
    def yield_per_recruit(self) -> Array:
        """Yield per recruit in kg, [., .]: the sum over cells of survivorship * landings."""
        return (self.survivorship * self.landed).sum(axis=0)
