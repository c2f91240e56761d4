"""Where each state of the state-space model stands in the vector of states."""

import numpy as np

from refpts_cli.data.observations import UNUSED, Fleet, Role, StateSpaceData
from refpts_cli.numerics.arrays import Array

YEARS_PAST_THE_TABLE = 10  # that a process for biology runs


class States:
    """The positions of the states, which are UNUSED where there is no such state.

    States are ordered by year, which makes their Hessian banded. Within a year come log N, log F,
    any missing observations that are states, and the processes for biology.

    - `log_n` is [year, age].
    - `log_f` is [year, catch fleet, age]. Ages with one key share a state.
    - `f_ages` holds, for each catch fleet, the first age of each of its states.
    - `missing` is [fleet, year, age].
    - `biology` holds a table [year, age] for each process, which runs past the model's years.
    """

    def __init__(self, data: StateSpaceData) -> None:
        year_count, age_count = len(data.years), len(data.ages)
        self.is_fished = data.f_keys != UNUSED  # [catch fleet, age]
        f_keys, f_state = np.unique(data.f_keys[self.is_fished], return_inverse=True)
        self.f_ages = [_first_age_of_each_key(keys) for keys in data.f_keys]

        blocks = [np.ones((year_count, age_count), bool), np.ones((year_count, len(f_keys)), bool)]
        blocks += [_is_missing_state(fleet) for fleet in data.fleets]
        for process in data.processes:
            process_years = max(len(process.observed) + YEARS_PAST_THE_TABLE, year_count)
            blocks.append(np.ones((process_years, age_count), bool))
        self.count = int(sum(block.sum() for block in blocks))
        self.log_n, log_f_states, *others = _numbered_by_year(blocks)

        self.log_f = np.full((year_count, *data.f_keys.shape), UNUSED)
        self.log_f[:, self.is_fished] = log_f_states[:, f_state]
        self.missing = np.array(others[: len(data.fleets)])
        self.biology = others[len(data.fleets) :]


def has_link(fleet: Fleet) -> Array:
    """Mark the cells [year, age] whose variance follows the prediction.

    A weight or an extra sd switches the link off.
    """
    is_linked = np.broadcast_to(fleet.link_keys != UNUSED, fleet.values.shape)
    if fleet.weights is not None:
        is_linked = is_linked & np.isnan(fleet.weights.values)
    if fleet.extra_sd_keys is not None:
        is_linked = is_linked & (fleet.extra_sd_keys == UNUSED)
    return is_linked


def _is_missing_state(fleet: Fleet) -> Array:
    """Mark the missing observations [year, age] that are states.

    In SAM they all are. That matters only where the variance depends on the states, so most of
    the others are left out. Under an unstructured correlation they stay, so that one formula
    serves every year.
    """
    is_missing = fleet.scheduled & np.isnan(fleet.values)
    if fleet.role in (Role.SUM, Role.TOTAL) or fleet.unstructured_ages:
        return is_missing
    return is_missing & has_link(fleet)


def _first_age_of_each_key(keys: Array) -> Array:
    distinct_keys, first_ages = np.unique(keys, return_index=True)
    return first_ages[distinct_keys != UNUSED]


def _numbered_by_year(blocks: list[Array]) -> list[Array]:
    """Number the true cells of tables [year, column], a year of all tables at a time."""
    column_ends = np.cumsum([block.shape[1] for block in blocks])
    exists = np.zeros((max(map(len, blocks)), column_ends[-1]), bool)
    for block, end in zip(blocks, column_ends, strict=True):
        exists[: len(block), end - block.shape[1] : end] = block
    positions = np.where(exists, exists.cumsum().reshape(exists.shape) - 1, UNUSED)
    tables = np.split(positions, column_ends[:-1], axis=1)
    return [table[: len(block)] for table, block in zip(tables, blocks, strict=True)]
