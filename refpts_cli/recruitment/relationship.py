"""A curve with values for its parameters: what equilibria and projections work on."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from refpts_cli.data.stock import Number
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.solvers import find_root
from refpts_cli.recruitment.curves.base import Curve, Parameters

UNBOUNDED = 1e4  # times the highest observed SSB: an equilibrium beyond this is no estimate
_FEWEST_REPLICATES = 200
REPLICATE_STEPS = 4  # of a search for a root between two of the positions below; they give some six digits
# Where to look for equilibria, in log SSB over the highest observed: finely where a depensatory curve may fold.
POSITIONS = np.concatenate(
    [[-600, -200, -60, -25], np.linspace(-12, -7, 6), np.linspace(-6, 1, 85), np.arange(1.5, 9, 0.5)]
)
POSITIONS = np.append(POSITIONS, np.log(UNBOUNDED))


@dataclass(frozen=True)
class Relationship:
    """Parameters are numbers, or arrays [member, 1] for an ensemble."""

    curve: Curve
    parameters: Parameters
    highest_ssb: float
    cap: float = np.inf  # on the curve's recruitment
    factor: float = 1.0  # turns the median curve into the mean

    @cached_property
    def is_bootstrap(self) -> bool:
        """Its members then need far fewer digits than those of the delta method, which are a hair apart."""
        return max(map(np.size, self.parameters.values()), default=1) >= _FEWEST_REPLICATES

    @cached_property
    def in_single_precision(self) -> "Relationship | None":
        """None unless all its terms are sure to fit."""
        sizes = [float(np.max(x)) * UNBOUNDED * self.highest_ssb for x in self.parameters.values()]
        if not self.curve.is_tame or max(sizes) > 1e36 or self.highest_ssb < 1e-6:
            return None
        return replace(
            self,
            parameters={name: np.asarray(x, np.float32) for name, x in self.parameters.items()},
            factor=float(self.factor),
            cap=float(self.cap),
        )

    def having(self, parameters: Parameters) -> "Relationship":
        return replace(self, parameters=parameters)

    def recruits(self, ssb: Number) -> Array:
        recruits = self.curve.recruits(self.parameters, ssb)
        if self.cap < np.inf:
            recruits = np.minimum(recruits, self.cap)
        return recruits if self.factor == 1 else recruits * self.factor

    def origin_slope(self) -> Array:
        """Infinite or zero where the curve has no Fcrash; a depensatory one collapses from above the origin."""
        slope = np.asarray(self.curve.origin_slope(self.parameters) * self.factor)
        if self.curve.compensatory:
            return slope
        return np.where(np.exp(self._rates.max(axis=1, keepdims=True)) > slope * (1 + 1e-6), 0.0, slope)

    def equilibrium(self, spr: Array) -> Array:
        """The highest stable SSB that replaces itself: 0 if there is none, and infinity if the stock is unbounded."""
        with np.errstate(all="ignore"):
            ssb = self.curve.equilibrium(self.parameters, spr * self.factor)
            if ssb is None:
                ssb = self.numerical_equilibrium(spr)
            elif self.cap < np.inf:
                ssb = np.minimum(ssb, self.cap * self.factor * spr)
        return np.where(ssb > UNBOUNDED * self.highest_ssb, np.inf, np.where(ssb > 0, ssb, 0.0))

    def numerical_equilibrium(self, spr: Array) -> Array:
        """`spr` is [member or 1, point]."""
        grows = self._grows(spr)
        found, ssb = self._crossing(grows[..., :-1] > grows[..., 1:], spr)
        return np.where(found, ssb, np.where(grows[..., -1], np.inf, 0.0))

    def unstable_equilibrium(self, spr: Array) -> Array:
        """The SSB below which a depensatory stock cannot replace itself; NaN if there is none."""
        grows = self._grows(spr)
        below_stable = self.highest_ssb * np.exp(POSITIONS[:-1]) < self.equilibrium(spr)[..., None]
        found, ssb = self._crossing(~grows[..., :-1] & grows[..., 1:] & below_stable, spr)
        return np.where(found, ssb, np.nan)

    def log_rate(self, position: Array) -> Array:
        """Log recruits per spawner, at log SSB over the highest observed."""
        ssb = self.highest_ssb * np.exp(position)
        with np.errstate(all="ignore"):
            rate = self.curve.log_rate(self.parameters, ssb) + np.log(self.factor)
            return np.minimum(rate, np.log(self.cap * self.factor / ssb)) if self.cap < np.inf else rate

    @cached_property
    def _rates(self) -> Array:
        return self.log_rate(POSITIONS[None])

    @cached_property
    def stable_rates(self) -> Array:
        """At each of POSITIONS, the highest log rate there or above. It is a position's own where that is stable.

        A curve that only steepens from some SSB on has no stable equilibrium there, and no rate.
        """
        if self.curve.compensatory:
            return self._rates
        backwards = self._rates[:, ::-1]
        has_fallen = np.logical_or.accumulate(np.diff(backwards, axis=1, append=np.inf) > 0, axis=1)
        return np.fmax.accumulate(np.where(has_fallen, backwards, -np.inf), axis=1)[:, ::-1].copy()

    def rate_above(self, position: Array) -> Array:
        """That of the next of POSITIONS, for any positions [member, point]."""
        above, rates = np.minimum(np.searchsorted(POSITIONS, position), len(POSITIONS) - 1), self.stable_rates
        return rates.take(above + len(POSITIONS) * np.arange(len(rates))[:, None])

    def stable_rate(self, position: Array) -> Array:
        rate = self.log_rate(position)
        if self.curve.compensatory:
            return rate
        above = self.rate_above(position)
        return np.where(above > -np.inf, np.maximum(rate, above), above)

    def _grows(self, spr: Array) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):
            return self._rates[:, None, :] > -np.log(spr)[..., None]

    def _crossing(self, crosses: Array, spr: Array) -> tuple[Array, Array]:
        last = (crosses * np.arange(1, len(POSITIONS), dtype=np.uint8)).max(axis=-1).astype(int) - 1
        found, last = last >= 0, np.maximum(last, 0)
        with np.errstate(divide="ignore", invalid="ignore"):
            log_spr = np.where(found, np.log(spr), np.nan)
        # Shifted away from zero, so that the solver's relative tolerance is the same everywhere.
        members, steps = np.arange(len(self._rates))[:, None], REPLICATE_STEPS if self.is_bootstrap else 100
        ends = self._rates[members, last] + log_spr, self._rates[members, last + 1] + log_spr
        lower, upper = POSITIONS[last] + 20, POSITIONS[last + 1] + 20
        position = find_root(lambda x: self.log_rate(x - 20) + log_spr, lower, upper, 1e-14, ends=ends, steps=steps)
        return found, self.highest_ssb * np.exp(position - 20)

    def unfished(self, spr0: float) -> tuple[Array, Array]:
        """R0, and the steepness: the recruitment at a fifth of B0, over R0. NaN without a finite B0."""
        b0 = self.equilibrium(np.array([[spr0]]))
        b0 = np.where((b0 > 0) & np.isfinite(b0), b0, np.nan)
        return b0 / spr0, self.recruits(0.2 * b0) * spr0 / b0
