"""The stock that the state-space model's states describe, in its own years and in later ones."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from refpts_cli.assessment.state_space.likelihood.biology import scale_of
from refpts_cli.assessment.state_space.structure import Structure
from refpts_cli.data.observations import UNUSED, Fleet, StateSpaceData
from refpts_cli.data.stock import AtAge
from refpts_cli.data.stock import Structure as StockParts
from refpts_cli.numerics.arrays import Array


def estimated_biology(structure: Structure, states: Array) -> dict[str, Array]:
    """Return the biology of the model's years, in which each process replaces its table."""
    data = structure.data
    tables = {name: table.copy() for name, table in data.biology.items()}
    _put_processes(tables, structure, states)
    return tables


def _put_processes(tables: dict[str, Array], structure: Structure, states: Array) -> None:
    """Write each process over its table, for as many years as both have."""
    for process, positions in zip(structure.data.processes, structure.states.biology, strict=True):
        table = tables[process.table][process.cells]
        field = states[positions[: len(table)]]
        table[: len(field)] = scale_of(process).to_natural(field)


def at_age(structure: Structure, states: Array) -> AtAge:
    """Return the stock in the model's years."""
    return _as_at_age(structure.data, _tables(structure, states))


def with_later_years(structure: Structure, states: Array) -> AtAge | None:
    """Return the stock as a forecast reads it, or None if that is as `at_age` returns it.

    The years after the model's last hold the biology's processes, and any rows that its tables have
    for them. The catch's tables are blank where they only repeated their last year.
    """
    data = structure.data
    lengths = [len(positions) for positions in structure.states.biology]
    lengths += [len(data.years) + len(table) for table in data.later_biology.values()]
    later_count = max(max(lengths, default=0) - len(data.years), 0)
    if not later_count and not data.repeated_after:
        return None
    has_weight_process = any(process.table == "catch_weight" for process in data.processes)
    tables = {}
    for name, table in _tables(structure, states).items():
        follows_process = has_weight_process and name.endswith("_weight")
        if name in data.repeated_after and not follows_process:
            table[data.years > data.repeated_after[name]] = np.nan
        later = np.full((later_count, *table.shape[1:]), np.nan)
        if name in data.later_biology:
            later[: len(data.later_biology[name])] = data.later_biology[name]
        tables[name] = np.concatenate([table, later])
    _put_processes(tables, structure, states)
    return _as_at_age(data, tables)


def _tables(structure: Structure, states: Array) -> dict[str, Array]:
    """Return the stock's tables by year and age, with N, F and any modelled biology estimated."""
    data = structure.data
    positions = structure.states
    tables = estimated_biology(structure, states)
    for process in data.processes:
        if process.table == "catch_weight":
            _follow_catch_weight(tables, data, process.fleet, table_years=len(process.observed))
    tables["numbers"] = np.exp(states[positions.log_n])
    tables["f"] = np.where(positions.is_fished, np.exp(states[positions.log_f]), 0.0)
    for fleet in data.fleets:
        if fleet.parts:
            _share_out(fleet, tables["catch_numbers"], tables["f"])
    return tables


def _share_out(sum_fleet: Fleet, catch_numbers: Array, f: Array) -> None:
    """Divide a sum fleet's catch among its parts by their F, in place, where none has its own."""
    parts = list(sum_fleet.parts)
    total_f = f[:, parts].sum(axis=1, keepdims=True)
    shared = sum_fleet.values[:, None] * f[:, parts] / np.where(total_f > 0, total_f, np.nan)
    own = catch_numbers[:, parts]
    catch_numbers[:, parts] = np.where((own > 0).any(axis=1, keepdims=True), own, shared)


def _follow_catch_weight(
    tables: dict[str, Array], data: StateSpaceData, fleet: int, table_years: int
) -> None:
    """Make the weights of a fleet's landings and discards follow its catch weight's process.

    A weight of their own stays as it was measured. So this is for a table that only copies the
    catch weight, and for the years after the catch weight's table.
    """
    given = data.biology["catch_weight"][:, fleet]
    ratio = tables["catch_weight"][:, fleet] / given
    for name in tables.keys() & {"landings_weight", "discards_weight"}:
        weight = tables[name][:, fleet]
        is_copy = np.all((weight == given) | np.isnan(weight))
        years = slice(0 if is_copy else table_years, None)
        weight[years] *= ratio[years]


def _as_at_age(data: StateSpaceData, tables: dict[str, Array]) -> AtAge:
    """Return the estimated tables as a stock at age, with one part for each catch fleet."""
    tables = tables | {
        "f_before_spawning": _of_all_fleets(tables["f_before_spawning"], tables["f"])
    }
    with_parts: dict[str, Any] = {name: table[..., None, None, :] for name, table in tables.items()}
    years = data.years[0] + np.arange(len(tables["numbers"]))
    stock = AtAge(years, data.ages, data.fbar_ages, data.plus_group, **with_parts)
    if len(data.catch_fleets) == 1:
        return stock
    names = tuple(fleet.name for fleet in data.catch_fleets)
    return replace(stock, structure=StockParts(fleets=names))


def _of_all_fleets(share_before_spawning: Array, f: Array) -> Array:
    """Return the share [year, age] of the total F that acts before spawning.

    It is the fleets' shares [year, fleet, age] averaged by F, or by the last F in later years.
    """
    first_fleet = share_before_spawning[:, :1]
    last_f = f[np.isfinite(f).all(axis=(1, 2))][-1]
    f = np.where(np.isnan(f), last_f, f)
    total_f = f.sum(axis=1)
    excess = (f * (share_before_spawning - first_fleet)).sum(axis=1)
    return first_fleet[:, 0] + excess / np.where(total_f > 0, total_f, 1)


def uncertain_tables(data: StateSpaceData) -> tuple[str, ...]:
    """Return the names of the stock's tables that depend on the states."""
    return ("numbers", "f", *dict.fromkeys(process.table for process in data.processes))


def log_gradients(structure: Structure, states: Array, last_rows: Array) -> sparse.csr_array:
    """Return the gradients [cell, state] of the logs of `uncertain_tables`, each flattened.

    Further rows follow, for the states at the positions `last_rows`, which may be UNUSED.
    """
    data = structure.data
    positions = {"numbers": structure.states.log_n, "f": structure.states.log_f}
    for process, field in zip(data.processes, structure.states.biology, strict=True):
        table = positions.setdefault(
            process.table, np.zeros(data.biology[process.table].shape, int)
        )
        table[process.cells] = field[: len(data.years)]
    slopes = {name: (table != UNUSED).astype(float) for name, table in positions.items()}
    if "maturity" in positions:  # d log(m) / d logit(m) = 1 - m
        slopes["maturity"] = 1 / (1 + np.exp(states[positions["maturity"]]))
    columns = np.concatenate([*(table.ravel() for table in positions.values()), last_rows])
    entries = np.concatenate([*(table.ravel() for table in slopes.values()), last_rows != UNUSED])
    return sparse.csr_array(
        (entries, (np.arange(len(columns)), columns.clip(0))),
        shape=(len(columns), structure.states.count),
    )
