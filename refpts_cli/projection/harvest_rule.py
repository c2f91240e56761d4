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
    stop: float | Array = 0.0  # the SSB at which F reaches zero
    max_change: float | Array = np.inf  # in the catch from year to year, as a fraction
    free_below_trigger: float | Array = 0.0  # 1 if that limit lapses below the trigger, else 0
    escapement: float | Array = 0.0  # the SSB to be left in the year after fishing

    def advised_f(self, ssb: Array) -> Array:
        """Return F = f (SSB - stop) / (trigger - stop), kept between 0 and f."""
        share = (ssb - self.stop) / np.maximum(self.trigger - self.stop, TINY)
        return self.f * np.minimum(np.maximum(share, 0), 1)

    def limit_change(self, catch: Array, *, last_catch: Array, ssb: Array) -> Array:
        """Return the catch, kept within `max_change` of the last one.

        A closure, and the reopening after it, are exempt from the limit.
        """
        if np.isinf(self.max_change).all():
            return catch
        is_limited = np.isfinite(self.max_change) & (catch > 0) & (last_catch > 0)
        is_limited &= (ssb >= self.trigger) | (self.free_below_trigger == 0)
        allowed_change = np.where(is_limited, self.max_change, 0) * last_catch
        limited = np.clip(catch, last_catch - allowed_change, last_catch + allowed_change)
        return np.where(is_limited, limited, catch)
