"""The files of a new stock folder."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import tomli_w

from refpts_cli.formats.result_table.csv_json import csv_bytes
from refpts_cli.formats.stock.loader import STOCK_FILE
from refpts_cli.numerics.arrays import Array
from refpts_cli.settings.stock_keys import FORMAT

Folder = dict[str, bytes]  # by file name


def table_file(columns: Mapping[str, Array], digits: int = 17) -> bytes:
    """Columns of equal length. A float is cut to so many significant digits."""
    cells = [
        [float(f"{x:.{digits}g}") for x in column.tolist()] if column.dtype.kind == "f" else column.tolist()
        for column in columns.values()
    ]
    return csv_bytes(list(columns), zip(*cells, strict=True))


def at_age_file(years: Array, ages: Array, tables: Mapping[str, Array], digits: int = 17) -> bytes:
    labels = {"year": np.repeat(years, len(ages)), "age": np.tile(ages, len(years))}
    return table_file(labels | {name: np.ravel(table) for name, table in tables.items()}, digits)


def _pruned(table: Mapping[str, Any]) -> dict[str, Any]:
    cleaned = {key: _pruned(value) if isinstance(value, dict) else value for key, value in table.items()}
    return {key: value for key, value in cleaned.items() if value is not None and value != {}}


def stock_folder(document: Mapping[str, Any], files: Folder, remarks: tuple[str, ...] = ()) -> Folder:
    """Keys without a value are left out; remarks head the stock file as comments."""
    comments = "".join(f"# {''.join(c if c.isprintable() else ' ' for c in remark)}\n" for remark in remarks)
    return {STOCK_FILE: (comments + tomli_w.dumps({"format": FORMAT, **_pruned(document)})).encode(), **files}


def parts_file(
    axes: Mapping[str, Any], tables: Mapping[str, Array], groups: Mapping[str, Any], digits: int = 17
) -> bytes:
    """Tables that broadcast to [year, fleet, group, season, age]; `axes` has the labels of all but the groups.

    `groups` holds the columns that name the groups. A table without years has none in `axes`. What is the stock's
    stands in the first fleet's rows, and another fleet has rows only where it ever fishes.
    """
    shape = np.broadcast_shapes(*(table.shape for table in tables.values()))
    is_first = np.arange(shape[1])[:, None, None, None] == 0
    cells = np.nonzero(np.broadcast_to(is_first | np.any(tables["f"] != 0, axis=(0, 3, 4), keepdims=True), shape))
    columns: dict[str, Array] = {}
    for kind, at in zip(("year", "fleet", "group", "season", "age"), cells, strict=True):
        own = groups if kind == "group" else {kind: axes[kind]} if kind in axes else {}
        columns |= {name: np.asarray(x)[at] for name, x in own.items() if kind == "year" or len(set(x)) > 1}
    for name, table in tables.items():
        is_shared = table.shape[1] < shape[1] and not name.startswith(("catch", "land", "discards"))
        columns[name] = np.broadcast_to(np.where(is_first, table, np.nan) if is_shared else table, shape)[cells]
    return table_file(columns, digits)
