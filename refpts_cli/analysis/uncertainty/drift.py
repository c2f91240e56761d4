"""Drift in biology and selectivity: how far a reference point has moved in five years.

The point is worked out under each 3-year window that ends in the last 20 years. Its log-scale
standard error is the root mean square of the log changes between windows 5 years apart.
"""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from refpts_cli.analysis.uncertainty.members import Members, Variation
from refpts_cli.data.stock import AtAge
from refpts_cli.equilibrium.averaging import ScheduleTables, mean_values, schedule_of
from refpts_cli.equilibrium.schedule import Schedule
from refpts_cli.equilibrium.tabulated import arrays_of
from refpts_cli.errors import RefptsError
from refpts_cli.numerics.arrays import Array
from refpts_cli.results.estimates import Unavailable
from refpts_cli.settings.stock_keys import Averaging

WINDOW_YEARS = 3
YEARS_LOOKED_BACK = 20
YEARS_APART = 5
_FEWEST_CHANGES = 3


def between_windows(at_age: AtAge, fleets: Averaging, yield_kind: str) -> Variation:
    """Return one member for each window. Raise Unavailable if the series is too short."""
    tables_by_end = _tables_by_window(at_age, fleets)
    ends = list(tables_by_end)
    earlier = [number for number, end in enumerate(ends) if end + YEARS_APART in tables_by_end]
    later = [ends.index(ends[number] + YEARS_APART) for number in earlier]
    if len(earlier) < _FEWEST_CHANGES:
        years_needed = WINDOW_YEARS + YEARS_APART + _FEWEST_CHANGES - 1
        raise Unavailable(
            f"The time series is too short, with under {years_needed} years of fishing."
        )

    windows = list(tables_by_end.values())
    stacked = {name: np.concatenate([window[name] for window in windows]) for name in windows[0]}
    schedule = _alternatives_as_members(schedule_of(at_age, stacked).with_yield_as(yield_kind))
    log_se = partial(_root_mean_square_change, earlier=earlier, later=later, count=len(ends))
    return Variation((Members(schedule=schedule),), log_se)


def _tables_by_window(at_age: AtAge, fleets: Averaging) -> dict[int, ScheduleTables]:
    """Return the mean biology and selectivity of each window, by the position of its last year."""
    if len(at_age.years) < WINDOW_YEARS or not (at_age.fbar > 0).any():
        return {}
    last = int(at_age.year_positions(1, "averaging.selectivity_years")[0])
    first = max(last - YEARS_LOOKED_BACK + 1, WINDOW_YEARS - 1)
    tables_by_end = {}
    for end in range(first, last + 1):
        years = np.arange(end - WINDOW_YEARS + 1, end + 1)
        try:
            tables_by_end[end] = mean_values(
                at_age, years, years, fleets.fleet_shares, fixed_fleets=fleets.fixed_fleets
            )
        except RefptsError:  # The window has no fishing, or a value is unknown throughout it.
            continue
    return tables_by_end


def _alternatives_as_members(schedule: Schedule) -> Schedule:
    """Move a schedule's alternatives from its last axis to the member axis before it."""
    arrays: dict[str, Any] = {
        name: np.ascontiguousarray(values.swapaxes(-1, -2))
        for name, values in arrays_of(schedule).items()
    }
    return replace(schedule, **arrays, fleets=None)


def _root_mean_square_change(
    log_ratios: Array, *, earlier: list[int], later: list[int], count: int
) -> float:
    """Return the root mean square change from the earlier windows of years to the later ones.

    `log_ratios` holds a result's log in each of `count` windows. The result is NaN if too few
    changes are known.
    """
    # A result that ignores the windows has only one value.
    by_window = np.broadcast_to(log_ratios, count)
    changes = by_window[later] - by_window[earlier]
    changes = changes[np.isfinite(changes)]
    if len(changes) < _FEWEST_CHANGES:
        return math.nan
    return math.sqrt(np.mean(changes**2))
