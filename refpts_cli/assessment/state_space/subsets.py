"""The state-space model's data without their last years, or without a survey."""

from dataclasses import replace

import numpy as np

from refpts_cli.data.observations import Fleet, StateSpaceData


def peeled(data: StateSpaceData, peel: int) -> StateSpaceData:
    """Return the data without each fleet's last `peel` years, for a retrospective analysis.

    A fleet that ended before the last two years loses only those that the shorter model lacks.
    """
    year_count = len(data.years)
    fleets = []
    for fleet in data.fleets:
        last_observed = np.flatnonzero(np.isfinite(fleet.values).any(axis=1)).max(initial=0)
        is_current = last_observed >= year_count - 2
        kept_years = last_observed + 1 - peel if is_current else year_count
        scheduled = fleet.scheduled & (np.arange(year_count)[:, None] < kept_years)
        values = np.where(scheduled, fleet.values, np.nan)
        fleets.append(replace(fleet, values=values, scheduled=scheduled))
    return in_years(replace(data, fleets=tuple(fleets)), slice(0, year_count - peel))


def without_fleet(data: StateSpaceData, fleet_number: int) -> StateSpaceData:
    """Return the data without a survey, and without any years at the ends that only it saw."""
    fleets = data.fleets[:fleet_number] + data.fleets[fleet_number + 1 :]
    is_observed = np.isfinite([fleet.values for fleet in fleets]).any(axis=(0, 2))
    first, last = np.flatnonzero(is_observed)[[0, -1]]
    return in_years(replace(data, fleets=fleets), slice(first, last + 1))


def in_years(data: StateSpaceData, years: slice) -> StateSpaceData:
    """Return the observations and biology of a span of years."""
    return replace(
        data,
        years=data.years[years],
        biology={name: table[years] for name, table in data.biology.items()},
        fleets=tuple(_fleet_in_years(fleet, years) for fleet in data.fleets),
        scale_keys=data.scale_keys[years],
        processes=tuple(
            replace(process, observed=process.observed[years]) for process in data.processes
        ),
        later_biology={},
    )


def _fleet_in_years(fleet: Fleet, years: slice) -> Fleet:
    fleet = replace(fleet, values=fleet.values[years], scheduled=fleet.scheduled[years])
    if fleet.weights is not None:
        fleet = replace(fleet, weights=replace(fleet.weights, values=fleet.weights.values[years]))
    if fleet.extra_sd_keys is not None:
        fleet = replace(fleet, extra_sd_keys=fleet.extra_sd_keys[years])
    return fleet
