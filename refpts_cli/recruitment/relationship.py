"""A stock-recruit curve with values for its parameters: what equilibria and projections work on.

SSB is in tonnes, recruits are in thousands, and `spr` is SSB per recruit in kg. A *position* is
log(SSB / the highest observed SSB), and a *rate* is log recruits per spawner, log(R / S). A stock
grows where its rate exceeds -log(spr), and is in equilibrium where the two are equal.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from refpts_cli.data.stock import Number
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.solvers import find_root
from refpts_cli.recruitment.curves.base import Curve, Parameters

UNBOUNDED = 1e4  # times the highest observed SSB: an equilibrium beyond this is no estimate
# The positions at which to look for equilibria: finely where a depensatory curve may fold.
POSITIONS = np.concatenate(
    [
        [-600, -200, -60, -25],
        np.linspace(-12, -7, 6),
        np.linspace(-6, 1, 85),
        np.arange(1.5, 9, 0.5),
        [np.log(UNBOUNDED)],
    ]
)
# The steps of a bootstrap's search for a root between two POSITIONS. They give some six digits.
REPLICATE_STEPS = 4
_FULL_STEPS = 100
_CUTS_OF_A_HUMP = 200
_FEWEST_REPLICATES = 200
# Moves positions away from zero, so that the solver's relative tolerance is the same everywhere.
_POSITION_SHIFT = 20
_LARGEST_SINGLE = 1e36  # safely within single precision
_SMALLEST_SINGLE_SSB = 1e-6


def _last_gap(is_marked: Array) -> Array:
    """Return the last gap of a grid that is_marked[..., gap] marks, or -1 if there is none."""
    gap_numbers = np.arange(is_marked.shape[-1], dtype=np.uint8) + 1  # so that 0 means none
    return (is_marked * gap_numbers).max(axis=-1).astype(int) - 1


@dataclass(frozen=True)
class Relationship:
    """A curve and its parameters, which are numbers, or arrays [member, 1] for an ensemble.

    Its recruitment is R(S) = factor min(curve(S), cap).
    """

    curve: Curve
    parameters: Parameters
    highest_ssb: float  # observed
    cap: float = np.inf  # on the curve's recruitment
    factor: float = 1.0  # turns the median curve into the mean

    @cached_property
    def is_bootstrap(self) -> bool:
        """Whether there are so many members that they must be a bootstrap's replicates.

        Those need far fewer digits than the delta method's members, which are a hair apart.
        """
        members = max((np.size(values) for values in self.parameters.values()), default=1)
        return members >= _FEWEST_REPLICATES

    @cached_property
    def in_single_precision(self) -> "Relationship | None":
        """This curve with float32 parameters; None unless all its terms are sure to fit."""
        largest_term = max(
            float(np.max(values)) * UNBOUNDED * self.highest_ssb
            for values in self.parameters.values()
        )
        may_not_fit = largest_term > _LARGEST_SINGLE or self.highest_ssb < _SMALLEST_SINGLE_SSB
        if may_not_fit or not self.curve.is_tame:
            return None
        parameters = {
            name: np.asarray(values, np.float32) for name, values in self.parameters.items()
        }
        # Python's floats, unlike numpy's, do not raise an array to double precision.
        return replace(self, parameters=parameters, factor=float(self.factor), cap=float(self.cap))

    def with_parameters(self, parameters: Parameters) -> "Relationship":
        """Return the same curve with other parameters."""
        return replace(self, parameters=parameters)

    def recruits(self, ssb: Number) -> Array:
        """Return the recruits from an SSB, with the cap and the factor applied."""
        recruits = self.curve.recruits(self.parameters, ssb)
        if self.cap < np.inf:
            recruits = np.minimum(recruits, self.cap)
        return recruits if self.factor == 1 else recruits * self.factor

    def origin_slope(self) -> Array:
        """Return R / S as SSB vanishes, which is infinite or zero if the curve has no Fcrash.

        A depensatory curve, whose R / S is highest above the origin, collapses from there. Its
        slope is given as zero.
        """
        slope = np.asarray(self.curve.origin_slope(self.parameters) * self.factor)
        if self.curve.compensatory:
            return slope
        steepest = np.exp(self._grid_rates.max(axis=1, keepdims=True))
        is_depensatory = steepest > slope * (1 + 1e-6)
        return np.where(is_depensatory, 0.0, slope)

    def equilibrium(self, spr: Array) -> Array:
        """Return the highest stable SSB that solves S = spr R(S), for spr [member or 1, point].

        It is 0 if there is none, and infinite if the stock grows without bound.
        """
        with np.errstate(all="ignore"):
            ssb = self.curve.equilibrium(self.parameters, spr * self.factor)
            if ssb is None:
                ssb = self.numerical_equilibrium(spr)
            elif self.cap < np.inf:
                ssb = np.minimum(ssb, self.cap * self.factor * spr)
        ssb = np.where(ssb > 0, ssb, 0.0)  # NaN, too, means that there is none
        return np.where(ssb > UNBOUNDED * self.highest_ssb, np.inf, ssb)

    def numerical_equilibrium(self, spr: Array) -> Array:
        """Find the highest SSB at which growth turns to decline, for spr [member or 1, point].

        Without one, the result is infinite if the stock grows at the last position, and else 0.
        """
        grows = self._grows(spr)
        stops_growing = grows[..., :-1] > grows[..., 1:]  # true, and then false
        exists, ssb = self._last_root(stops_growing, spr)
        return np.where(exists, ssb, np.where(grows[..., -1], np.inf, 0.0))

    def unstable_equilibrium(self, spr: Array) -> Array:
        """Find the SSB below which a depensatory stock cannot replace itself; NaN if none.

        It lies below the stable equilibrium. A spline may rise again above that, which is ignored.
        """
        grows = self._grows(spr)
        starts_growing = ~grows[..., :-1] & grows[..., 1:]
        stable_gap = _last_gap(grows[..., :-1] > grows[..., 1:])[..., None]
        is_below_stable = (np.arange(len(self._grid) - 1) < stable_gap) | (stable_gap < 0)
        exists, ssb = self._last_root(starts_growing & is_below_stable, spr)
        return np.where(exists, ssb, np.nan)

    def log_rate(self, position: Array) -> Array:
        """Return log(R / S) at a position, which is log(SSB / the highest observed SSB)."""
        ssb = self.highest_ssb * np.exp(position)
        with np.errstate(all="ignore"):
            rate = self._rate_of_curve(ssb)
            if self.factor != 1:
                rate = rate + np.log(self.factor)
            if self.cap < np.inf:
                return np.minimum(rate, np.log(self.cap * self.factor / ssb))
            return rate

    @cached_property
    def _rate_of_curve(self) -> Callable[[Array], Array]:
        return self.curve.rate_function(self.parameters)

    @cached_property
    def _grid(self) -> Array:
        """POSITIONS, with the top of each hump in the rate, except for a bootstrap.

        As F rises, a stable and an unstable equilibrium meet at such a top. Without it in the grid,
        both would be lost as soon as they lay in one gap. The first member stands for all.
        """
        if self.curve.compensatory or self.is_bootstrap:
            return POSITIONS
        rates = self.log_rate(POSITIONS[None])[0]
        humps = np.flatnonzero((rates[1:-1] > rates[:-2]) & (rates[1:-1] >= rates[2:]))
        if not humps.size:
            return POSITIONS
        cuts = np.linspace(POSITIONS[humps], POSITIONS[humps + 2], _CUTS_OF_A_HUMP)  # [cut, hump]
        best = self.log_rate(cuts.reshape(1, -1))[0].reshape(cuts.shape).argmax(axis=0)
        return np.union1d(POSITIONS, cuts[best, np.arange(len(humps))])

    @cached_property
    def _grid_rates(self) -> Array:
        """The rates on the grid, [member, position]."""
        return self.log_rate(self._grid[None])

    @cached_property
    def stable_rates(self) -> Array:
        """The highest rate at or above each position of the grid, [member, position].

        Where a position is a stable equilibrium, that is its own rate. A curve that only steepens
        from some SSB on has no stable equilibrium there, and its rate is minus infinity.
        """
        if self.curve.compensatory:
            return self._grid_rates
        from_top = self._grid_rates[:, ::-1]
        falls_with_ssb = np.diff(from_top, axis=1, append=np.inf) > 0
        falls_here_or_above = np.logical_or.accumulate(falls_with_ssb, axis=1)
        highest = np.fmax.accumulate(np.where(falls_here_or_above, from_top, -np.inf), axis=1)
        return highest[:, ::-1].copy()

    def rate_above(self, position: Array) -> Array:
        """Return `stable_rates` at the grid's next position, for any positions [member, point]."""
        rates = self.stable_rates
        next_position = np.minimum(np.searchsorted(self._grid, position), len(self._grid) - 1)
        row_starts = len(self._grid) * np.arange(len(rates))[:, None]
        return rates.take(next_position + row_starts)

    def stable_rate(self, position: Array) -> Array:
        """Return the highest rate at or above any positions, as `stable_rates` does on the grid."""
        rate = self.log_rate(position)
        if self.curve.compensatory:
            return rate
        above = self.rate_above(position)
        return np.where(above > -np.inf, np.maximum(rate, above), above)

    def _grows(self, spr: Array) -> Array:
        """Return whether the stock more than replaces itself, [member, point, position]."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return self._grid_rates[:, None, :] > -np.log(spr)[..., None]

    def _last_root(self, has_root: Array, spr: Array) -> tuple[Array, Array]:
        """Solve S = spr R(S) in the last gap of the grid that has_root[member, point, gap] marks.

        Returns whether any gap is marked, and the SSB, each [member, point].
        """
        last_gap = _last_gap(has_root)
        exists = last_gap >= 0
        if not exists.any():
            return exists, np.full(exists.shape, np.nan)
        last_gap = np.maximum(last_gap, 0)
        with np.errstate(divide="ignore", invalid="ignore"):
            log_spr = np.where(exists, np.log(spr), np.nan)

        def log_replacement(shifted_position: Array) -> Array:
            return self.log_rate(shifted_position - _POSITION_SHIFT) + log_spr

        rates = self._grid_rates
        members = np.arange(len(rates))[:, None]
        root = find_root(
            log_replacement,
            self._grid[last_gap] + _POSITION_SHIFT,
            self._grid[last_gap + 1] + _POSITION_SHIFT,
            1e-14,
            ends=(rates[members, last_gap] + log_spr, rates[members, last_gap + 1] + log_spr),
            steps=REPLICATE_STEPS if self.is_bootstrap else _FULL_STEPS,
        )
        return exists, self.highest_ssb * np.exp(root - _POSITION_SHIFT)

    def unfished(self, spr0: float) -> tuple[Array, Array]:
        """Return R0 and the steepness, R(0.2 B0) / R0, each [member, 1].

        Both are NaN unless the unfished SSB, B0, is positive and finite.
        """
        b0 = self.equilibrium(np.array([[spr0]]))
        b0 = np.where((b0 > 0) & np.isfinite(b0), b0, np.nan)
        return b0 / spr0, self.recruits(0.2 * b0) * spr0 / b0
