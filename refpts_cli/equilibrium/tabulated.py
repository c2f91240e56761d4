"""Look-up tables of F and yield per recruit, for a bootstrap whose curves share one schedule."""

from dataclasses import fields
from functools import lru_cache

import numpy as np

from refpts_cli.equilibrium.fishing import Fishing
from refpts_cli.equilibrium.schedule import Schedule
from refpts_cli.equilibrium.search import HIGHEST_F
from refpts_cli.numerics.arrays import Array

_F_GRID = np.concatenate(
    [[0], np.geomspace(1e-7, 0.003, 300)[:-1], np.geomspace(0.003, 1.001 * HIGHEST_F, 2500)]
)
_YIELD_ENTRIES = 8000


def arrays_of(schedule: Schedule) -> dict[str, Array]:
    """Return a schedule's arrays by name. The last two axes of each are those of an Fbar."""
    values = {field.name: getattr(schedule, field.name) for field in fields(schedule)}
    return {name: value for name, value in values.items() if isinstance(value, np.ndarray)}


def is_single(schedule: Schedule) -> bool:
    """Return whether a schedule holds one biology and selectivity, and so can be tabulated."""
    return all(values.shape[-2:] == (1, 1) for values in arrays_of(schedule).values())


class Tabulated:
    """F and yield per recruit as functions of the log replacement rate, -log(SSB per recruit).

    That rate is the log of the recruits per unit of SSB at which a stock just replaces itself
    under an F. Straight lines between the entries are good to about six digits.
    """

    def __init__(self, schedule: Schedule) -> None:
        fishing = Fishing(schedule, _F_GRID[None])
        spr = np.maximum(fishing.spawners_per_recruit[0], 1e-300)
        ypr = fishing.yield_per_recruit[0]
        self._log_rates = np.maximum.accumulate(-np.log(spr))  # interpolation needs them in order

        # The yield's entries are evenly spaced in sqrt(log rate - unfished log rate), so that
        # `ypr_at` can calculate an entry's position and needs no search.
        span = max(self._log_rates[-1] - self._log_rates[0], 1e-12)
        self._spacing = np.sqrt(span) / _YIELD_ENTRIES
        entry_rates = self._log_rates[0] + (self._spacing * np.arange(_YIELD_ENTRIES + 1)) ** 2
        self._ypr = np.append(np.interp(entry_rates, self._log_rates, ypr), ypr[-1])
        self._ypr_steps = np.diff(self._ypr)

    def is_in_reach(self, log_rate: Array) -> Array:
        """Return whether the log rate is at most that of the table's highest F."""
        return log_rate <= self._log_rates[-1]

    def f_at(self, log_rate: Array) -> Array:
        """Return the F with this log replacement rate; NaN outside (0, 10]."""
        f = np.interp(log_rate, self._log_rates, _F_GRID, left=np.nan, right=np.nan)
        return np.where((f > 0) & (f <= HIGHEST_F), f, np.nan)

    def ypr_at(self, log_rate: Array) -> Array:
        """Return yield per recruit in kg. Beyond the highest F it keeps the value it has there."""
        # The arrays are large, so each step reuses the one before it.
        position = log_rate - self._log_rates[0]
        np.sqrt(position.clip(0, np.inf, out=position), out=position)
        position /= self._spacing
        np.fmin(position, _YIELD_ENTRIES, out=position)
        entry = position.astype(int)
        position -= entry
        ypr = self._ypr_steps.take(entry)
        ypr *= position
        ypr += self._ypr.take(entry)
        return ypr


@lru_cache(maxsize=1)  # one is enough, because a stock's curves come one after another
def tabulated(schedule: Schedule) -> Tabulated:
    """Return the look-up tables of a schedule."""
    return Tabulated(schedule)
