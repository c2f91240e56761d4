"""Reading result tables back, as refpts, a spreadsheet or a person wrote them."""

import json
import math
import re
from collections.abc import Iterable
from typing import Any

from refpts_cli.errors import RefptsError, suggest
from refpts_cli.formats.files import decode
from refpts_cli.formats.result_table.csv_json import restored
from refpts_cli.formats.tables.number_parsing import number_columns
from refpts_cli.formats.tables.sheets import Sheet, plain, read_sheet
from refpts_cli.formats.tables.year_age_labels import whole_label
from refpts_cli.results.rows import INPUTS, Placed, Row, finite

STEPS = ("assess", "fit-sr", "blim", "brp", "fp05", "simulate", "classify", "forecast", "convert", "study")
_NEEDED = ("stock", "step", "method", "quantity", "value")
_NUMBERS = ("value", "se", "lower", "upper")
_WANTED = f"the columns {', '.join(_NEEDED)}"


def read_results(content: bytes, name: object) -> list[Placed]:
    if re.match(rb"[\xef\xbb\xbf\xff\xfe\0\s]*[\[{]", content):
        return rows_of(_json_sheet(decode(content, name), str(name)))
    return rows_of(read_sheet(content, name, lambda cells: set(_NEEDED) <= set(map(plain, cells)), _WANTED))


def _json_sheet(text: str, name: str) -> Sheet:
    try:
        records = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise RefptsError(f"{name}: is not valid JSON ({str(error)[:80]}); write it again") from None
    if not isinstance(records, list) or not records:
        raise RefptsError(f"{name}: must be an array of records with {_WANTED}")
    return records_sheet(records, name)


def records_sheet(records: list[Any], name: str) -> Sheet:
    rows = []
    for number, record in enumerate(records, 1):
        cells = {plain(key): cell for key, cell in record.items()} if isinstance(record, dict) else {}
        if not set(_NEEDED) <= cells.keys() or any(isinstance(cell, list | dict) for cell in cells.values()):
            raise RefptsError(f"{name}, row {number}: must be a flat record with {_WANTED}")
        rows.append(["" if cells.get(column) is None else str(cells[column]).strip() for column in Row._fields])
    return Sheet(name, list(Row._fields), rows, list(range(1, len(rows) + 1)))


def rows_of(sheet: Sheet) -> list[Placed]:
    at = sheet.positions({column: column for column in Row._fields})
    numbers = number_columns(sheet, [at[column] for column in _NUMBERS if column in at])
    rows = []
    for number, cells in enumerate(sheet.rows):
        row: dict[str, Any] = {column: restored(cells[position]) for column, position in at.items()}
        row |= {column: finite(numbers[at[column]][number]) for column in _NUMBERS if column in at}
        row |= {column: "" for column in ("year", "unit", "label", "note") if row.get(column, "").upper() in ("", "NA")}
        row["step"] = row["step"].lower()
        row["quantity"] = row["quantity"] if row["method"] == INPUTS else row["quantity"].lower()
        if row["step"] not in STEPS:
            raise RefptsError(f"{sheet.place(number)}: {row['step'][:40]!r} is no step; {suggest(row['step'], STEPS)}")
        if not all(row[column] for column in _NEEDED[:4]):
            raise RefptsError(f"{sheet.place(number)}: needs a stock, a method and a quantity; fill them in")
        if (year := whole_label(row["year"])) is None and row["year"]:
            raise RefptsError(f"{sheet.place(number, at['year'])}: {row['year'][:40]!r} is not a year; correct it")
        method = row["method"] if row["step"] in ("simulate", "forecast", "study") else row["method"].lower()
        rows.append(Placed(Row(**row)._replace(year=year, method=method), sheet.name, sheet.lines[number]))
    return merged(rows)


def merged(rows: Iterable[Placed]) -> list[Placed]:
    """Repeats of a row count once; two different values for the same thing are an error.

    Each file keeps its own account of where its rows came from.
    """
    unique: dict[Any, Placed] = {}
    for placed in rows:
        row = placed.row
        earlier = unique.setdefault((row, placed.file) if row.is_provenance else row.key, placed)
        first = earlier.row
        agree = math.isclose(first.value or 0, row.value or 0, rel_tol=1e-12) and (first.value is None) == (
            row.value is None
        )
        if not agree or first.label != row.label:
            what = " ".join(str(part) for part in row.key if part is not None)
            values = " and as ".join(str(r.label or r.value) for r in (first, row))
            raise RefptsError(f"{placed.place}: gives {what} twice, with {earlier.place}, as {values}; keep one")
    return list(unique.values())
