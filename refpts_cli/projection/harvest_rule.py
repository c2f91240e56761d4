"""A harvest control rule: the F that it advises at an SSB, and its limit on changes in catch."""

from typing import NamedTuple

import numpy as np

from refpts_cli.numerics.arrays import Array
from refpts_cli.projection.population import REAL

TINY = REAL(1e-20)  # keeps a divisor above zero, without raising it to double precision


class HarvestRule(NamedTuple):
    """A harvest control rule, with SSB in tonnes.

    The fields are numbers; or, for many rules at once, columns [rule, 1].
    """

    f: float | Array  # the Fbar at and above the trigger
    trigger: float | Array = 0.0  # the SSB below which F is reduced
    stop: float | Array = 0.0  # the SSB at which F reaches the floor
    floor: float | Array = 0.0  # the Fbar at and below the stop
    max_decrease: float | Array = np.inf  # in the catch from year to year, as a fraction
    max_increase: float | Array = np.inf
    free_below_trigger: float | Array = 0.0  # 1 if those limits lapse below the trigger, else 0
    escapement: float | Array = 0.0  # the SSB to be left in the year after fishing
    # 1 if the catch, and not F, is to fall in nearly a straight line, as under the 40-10 rule.
    ramps_catch: float | Array = 0.0

    @property
    def limits_change(self) -> bool:
        """Whether the rule, or any of many, limits the change in catch."""
        return bool(np.isfinite(self.max_decrease).any() or np.isfinite(self.max_increase).any())

    def share_at(self, ssb: Array) -> Array:
        """Return the ramp's height, which falls from 1 at the trigger to 0 at the stop.

        It is a straight line, or that times trigger / SSB for a ramp on the catch.
        """
        share = (ssb - self.stop) / np.maximum(self.trigger - self.stop, TINY)
        if np.any(self.ramps_catch):
            steeper = share * self.trigger / np.maximum(ssb, TINY)
            share = np.where((self.ramps_catch > 0) & (share < 1), steeper, share)
        return np.minimum(np.maximum(share, 0), 1)

    def advised_f(self, ssb: Array) -> Array:
        """Return F, which falls from f at the trigger to the floor at the stop."""
        return self.floor + (self.f - self.floor) * self.share_at(ssb)

    def limit_change(self, catch: Array, *, last_catch: Array, ssb: Array) -> Array:
        """Return the catch, kept within the limits on its change from the last one.

        A closure, and the reopening after it, are exempt from the limit.
        """
        if not self.limits_change:
            return catch
        is_limited = (catch > 0) & (last_catch > 0)
        is_limited = is_limited & ((ssb >= self.trigger) | (self.free_below_trigger == 0))
        lowest = last_catch - np.where(is_limited, self.max_decrease, 0) * last_catch
        highest = last_catch + np.where(is_limited, self.max_increase, 0) * last_catch
        limited = np.clip(catch, lowest, highest)
        return np.where(is_limited, limited, catch)
