"""A curve with values for its parameters: what equilibria and projections work on."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from refpts_cli.numerics import Array, find_root
from refpts_cli.recruitment.curves.base import Curve, Parameters
from refpts_cli.stock import Number

UNBOUNDED = 1e4  # times the highest observed SSB: an equilibrium beyond this is no estimate
# Where to look for equilibria, in log SSB over the highest observed: finely where a depensatory curve may fold.
_SEARCH = np.concatenate(
    [[-600, -200, -60, -25], np.linspace(-12, -7, 6), np.linspace(-6, 1, 85), np.arange(1.5, 9, 0.5)]
)
_SEARCH = np.append(_SEARCH, np.log(UNBOUNDED))


@dataclass(frozen=True)
class Relationship:
    """Parameters are numbers, or arrays [member, 1] for an ensemble."""

    curve: Curve
    parameters: Parameters
    highest_ssb: float
    cap: float = np.inf  # on the curve's recruitment
    factor: float = 1.0  # turns the median curve into the mean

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
        found, ssb = self._crossing(grows[..., :-1] & ~grows[..., 1:], spr)
        return np.where(found, ssb, np.where(grows[..., -1], np.inf, 0.0))

    def unstable_equilibrium(self, spr: Array) -> Array:
        """The SSB below which a depensatory stock cannot replace itself; NaN if there is none."""
        grows = self._grows(spr)
        below_stable = self.highest_ssb * np.exp(_SEARCH[:-1]) < self.equilibrium(spr)[..., None]
        found, ssb = self._crossing(~grows[..., :-1] & grows[..., 1:] & below_stable, spr)
        return np.where(found, ssb, np.nan)

    def _log_rate(self, position: Array) -> Array:
        ssb = self.highest_ssb * np.exp(position)
        with np.errstate(all="ignore"):
            return np.log(np.maximum(self.recruits(ssb) / ssb, 1e-300))

    @cached_property
    def _rates(self) -> Array:
        return self._log_rate(_SEARCH[None])

    def _grows(self, spr: Array) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):
            return self._rates[:, None, :] > -np.log(spr)[..., None]

    def _crossing(self, crosses: Array, spr: Array) -> tuple[Array, Array]:
        last = crosses.shape[-1] - 1 - crosses[..., ::-1].argmax(axis=-1)
        with np.errstate(divide="ignore", invalid="ignore"):
            log_spr = np.log(spr)
        # Shifted away from zero, so that the solver's relative tolerance is the same everywhere.
        position = find_root(
            lambda x: self._log_rate(x - 20) + log_spr, _SEARCH[last] + 20, _SEARCH[last + 1] + 20, 1e-14
        )
        return np.asarray(crosses.any(axis=-1)), self.highest_ssb * np.exp(position - 20)

    def unfished(self, spr0: float) -> tuple[Array, Array]:
        """R0, and the steepness: the recruitment at a fifth of B0, over R0. NaN without a finite B0."""
        b0 = self.equilibrium(np.array([[spr0]]))
        b0 = np.where((b0 > 0) & np.isfinite(b0), b0, np.nan)
        return b0 / spr0, self.recruits(0.2 * b0) * spr0 / b0
