"""The files of a new stock folder."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import tomli_w

from refpts_cli.formats.result_table.csv_json import csv_bytes
from refpts_cli.formats.stock.loader import STOCK_FILE
from refpts_cli.numerics.arrays import Array
from refpts_cli.settings.stock_keys import FORMAT

Folder = dict[str, bytes]  # each file's content, by its name
_ALL_DIGITS = 17  # enough to give back any float exactly
_AXES = ("year", "fleet", "group", "season", "age")


def table_file(columns: Mapping[str, Array], digits: int = _ALL_DIGITS) -> bytes:
    """Return columns of equal length as CSV, with floats cut to so many significant digits."""
    cells_by_column = []
    for column in columns.values():
        cells = column.tolist()
        if column.dtype.kind == "f":
            cells = [float(f"{number:.{digits}g}") for number in cells]
        cells_by_column.append(cells)
    return csv_bytes(list(columns), zip(*cells_by_column, strict=True))


def at_age_file(
    years: Array, ages: Array, tables: Mapping[str, Array], digits: int = _ALL_DIGITS
) -> bytes:
    """Return tables [year, age] as CSV, with a row for each year and age."""
    labels = {"year": np.repeat(years, len(ages)), "age": np.tile(ages, len(years))}
    return table_file(labels | {name: np.ravel(table) for name, table in tables.items()}, digits)


def parts_file(
    axes: Mapping[str, Any],
    tables: Mapping[str, Array],
    groups: Mapping[str, Any],
    digits: int = _ALL_DIGITS,
) -> bytes:
    """Return tables that broadcast to [year, fleet, group, season, age] as one long CSV table.

    `axes` holds the labels of every axis but the groups, and no years for a table without them.
    `groups` holds the columns that name the groups, such as sex and area. What belongs to the
    stock stands in the first fleet's rows, and another fleet has rows only where it ever fishes.
    """
    shape = np.broadcast_shapes(*(table.shape for table in tables.values()))
    fleet_count = shape[1]
    is_first_fleet = np.arange(fleet_count)[:, None, None, None] == 0
    ever_fishes = np.array(
        np.any(tables["f"] != 0, axis=(0, 3, 4), keepdims=True)
    )  # by fleet and group
    # A fleet that fishes nowhere keeps its rows in the first group, so that it is still a fleet.
    ever_fishes[:, :, 0] |= ~ever_fishes.any(axis=2)
    cells = np.nonzero(np.broadcast_to(is_first_fleet | ever_fishes, shape))
    columns: dict[str, Array] = {}
    for kind, positions in zip(_AXES, cells, strict=True):
        if kind == "group":
            label_columns = groups
        elif kind in axes:
            label_columns = {kind: axes[kind]}
        else:
            continue
        for name, labels in label_columns.items():
            if kind == "year" or len(set(labels)) > 1:
                columns[name] = np.asarray(labels)[positions]
    for name, table in tables.items():
        is_of_the_catch = name.startswith(("catch", "land", "discards"))
        if table.shape[1] < fleet_count and not is_of_the_catch:
            table = np.where(is_first_fleet, table, np.nan)
        columns[name] = np.broadcast_to(table, shape)[cells]
    return table_file(columns, digits)


def stock_folder(
    document: Mapping[str, Any], files: Folder, remarks: tuple[str, ...] = ()
) -> Folder:
    """Add a stock file to its tables. It has the document's keys, under the remarks as comments."""
    comments = "".join(f"# {_printable(remark)}\n" for remark in remarks)
    toml = tomli_w.dumps({"format": FORMAT, **_without_empty_keys(document)})
    return {STOCK_FILE: (comments + toml).encode(), **files}


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def _without_empty_keys(section: Mapping[str, Any]) -> dict[str, Any]:
    kept = {}
    for key, value in section.items():
        if isinstance(value, dict):
            value = _without_empty_keys(value)
        if value is not None and value != {}:
            kept[key] = value
    return kept
