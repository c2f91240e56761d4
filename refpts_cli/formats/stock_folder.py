"""The files of a new stock folder."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import tomli_w

from refpts_cli.formats.output import csv_bytes
from refpts_cli.formats.stock_file import STOCK_FILE
from refpts_cli.numerics import Array
from refpts_cli.settings import FORMAT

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
