"""F and yield per recruit against SSB per recruit, as a table for a bootstrap whose curves share one schedule."""

from functools import lru_cache

import numpy as np

from refpts_cli.equilibrium.schedule import Fishing, Schedule
from refpts_cli.equilibrium.search import HIGHEST_F
from refpts_cli.numerics.arrays import Array

_F = np.append(0, np.concatenate([np.geomspace(1e-7, 0.003, 300)[:-1], np.geomspace(0.003, 1.001 * HIGHEST_F, 2500)]))
_ENTRIES = 8000


class Tabulated:
    """Straight lines between its entries are good to about six digits.

    It goes by the log of recruits per spawner, at which a stock just replaces itself under that F.
    """

    def __init__(self, schedule: Schedule) -> None:
        fishing = Fishing(schedule, _F[None])
        self._rates = np.maximum.accumulate(-np.log(np.maximum(fishing.spawners_per_recruit[0], 1e-300)))
        self._spacing = np.sqrt(max(self._rates[-1] - self._rates[0], 1e-12)) / _ENTRIES
        even = self._rates[0] + (self._spacing * np.arange(_ENTRIES + 1)) ** 2  # which needs no search
        self._ypr = np.append(
            np.interp(even, self._rates, fishing.yield_per_recruit[0]), fishing.yield_per_recruit[0, -1]
        )
        self._rises = np.diff(self._ypr)

    def is_in_reach(self, log_rate: Array) -> Array:
        return log_rate <= self._rates[-1]

    def f_at(self, log_rate: Array) -> Array:
        """NaN outside (0, 10]."""
        found = np.interp(log_rate, self._rates, _F, left=np.nan, right=np.nan)
        return np.where((found > 0) & (found <= HIGHEST_F), found, np.nan)

    def ypr_at(self, log_rate: Array) -> Array:
        """Beyond the highest F it stays as it is there."""
        position = np.fmin(np.sqrt(np.maximum(log_rate - self._rates[0], 0)) / self._spacing, _ENTRIES)
        entry = position.astype(int)
        return self._ypr.take(entry) + (position - entry) * self._rises.take(entry)


tabulated = lru_cache(1)(Tabulated)  # a stock's curves come one after another
