"""Reading result tables back, as refpts, a spreadsheet or a person wrote them."""

import json
import math
import re
from collections.abc import Iterable
from typing import Any

from refpts_cli.errors import RefptsError, suggest
from refpts_cli.formats.files import decode
from refpts_cli.formats.result_table.csv_json import unescape_formula
from refpts_cli.formats.tables.cleanup import cleaned, without_footnotes
from refpts_cli.formats.tables.number_parsing import number_columns, percentages_in
from refpts_cli.formats.tables.sheets import Sheet, plain_name, sheets_in, with_row_names
from refpts_cli.formats.tables.unit_mentions import unit_mentions
from refpts_cli.formats.tables.year_age_labels import is_summary, parse_label
from refpts_cli.formats.units import size_in
from refpts_cli.numerics.arrays import Array
from refpts_cli.results.rows import INPUTS, PlacedRow, Row, finite_or_none
from refpts_cli.results.step_names import OTHER_STEPS, STOCK_STEPS

_STEPS = (*STOCK_STEPS, *OTHER_STEPS)
# The user names the methods of these steps, so the case of those names is kept.
_STEPS_WITH_USER_NAMED_METHODS = ("simulate", "forecast", "rebuild", "study")
_NAME_COLUMNS = ("stock", "step", "method", "quantity")
_NEEDED_COLUMNS = (*_NAME_COLUMNS, "value")
_NUMBER_COLUMNS = ("value", "se", "lower", "upper")
_OPTIONAL_TEXT_COLUMNS = ("year", "unit", "label", "note")
_WANTED_HEADER = f"the columns {', '.join(_NEEDED_COLUMNS)}"
_JSON_START = rb"[\xef\xbb\xbf\xff\xfe\0\s]*[\[{]"  # after any byte order mark


def read_results(content: bytes, name: object) -> list[PlacedRow]:
    """Read a result table from JSON, or from any table file."""
    if re.match(_JSON_START, content):
        sheet = _json_sheet(decode(content, name), name=str(name))
    else:
        sheet = _cleaned(next(sheets_in(content, name, _has_needed_columns, _WANTED_HEADER)))
    rows = parse_rows(sheet)
    _refuse_units_in_captions(sheet, rows)
    return rows


def _cleaned(sheet: Sheet) -> Sheet:
    """Remove what a spreadsheet user may have added to results: footnotes, totals and units."""
    sheet = with_row_names(without_footnotes(sheet, []))
    positions = sheet.positions({column: column for column in _NAME_COLUMNS})

    def is_total(cells: list[str]) -> bool:
        named = {
            column: cells[at] for column, at in positions.items() if at < len(cells) and cells[at]
        }
        return (
            named.keys() == {"stock"}
            and is_summary(named["stock"])
            and any(cells[len(positions) :])
        )

    sheet = sheet.with_rows(row for row, cells in enumerate(sheet.rows) if not is_total(cells))
    return cleaned(sheet, [], list(positions.values()), join_subheaders=False)


def _refuse_units_in_captions(sheet: Sheet, rows: list[PlacedRow]) -> None:
    """Refuse a title or a footnote with another unit than that of rows which state none."""
    if all(placed.row.unit or placed.row.value is None for placed in rows):
        return
    for text in sheet.captions:
        for mention in unit_mentions(text):
            is_usual = mention.size_in("tonnes") == 1 or (
                mention.size_in("thousands") == 1 and mention.subjects & {"recruits", "numbers"}
            )
            if not is_usual:
                raise RefptsError(
                    f"{sheet.name}: cannot tell which rows the unit in {text[:160]!r} applies to; "
                    "give each row its unit in a column headed unit, and remove that text"
                )


def _has_needed_columns(headings: Iterable[str]) -> bool:
    return set(_NEEDED_COLUMNS) <= set(map(plain_name, headings))


def _json_sheet(text: str, name: str) -> Sheet:
    """Return a JSON array of records as a table."""
    try:
        records = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise RefptsError(
            f"{name}: is not valid JSON ({str(error)[:80]}); write it again"
        ) from None
    if not isinstance(records, list) or not records:
        raise RefptsError(f"{name}: must be an array of records with {_WANTED_HEADER}")
    return records_sheet(records, name)


def records_sheet(records: list[Any], name: str) -> Sheet:
    """Turn records, as from JSON or a data frame, into a sheet with the result table's columns."""
    rows = []
    for number, record in enumerate(records, start=1):
        cells = {}
        if isinstance(record, dict):
            cells = {plain_name(key): cell for key, cell in record.items()}
        is_nested = any(isinstance(cell, list | dict) for cell in cells.values())
        if is_nested or not set(_NEEDED_COLUMNS) <= cells.keys():
            raise RefptsError(f"{name}, row {number}: must be a flat record with {_WANTED_HEADER}")
        values = [cells.get(column) for column in Row._fields]
        rows.append(["" if value is None else str(value).strip() for value in values])
    return Sheet(name, header=list(Row._fields), rows=rows, lines=list(range(1, len(rows) + 1)))


def parse_rows(sheet: Sheet) -> list[PlacedRow]:
    """Parse and check a sheet's cells as rows of the result table, without repeats."""
    positions = sheet.positions({column: column for column in Row._fields})
    number_names = [column for column in _NUMBER_COLUMNS if column in positions]
    by_position = number_columns(sheet, [positions[column] for column in number_names])
    numbers = {column: by_position[positions[column]] for column in number_names}
    rows = [
        PlacedRow(_parse_row(sheet, index, positions, numbers), sheet.name, line)
        for index, line in enumerate(sheet.lines)
    ]
    return without_repeats(rows)


def _parse_row(
    sheet: Sheet, index: int, positions: dict[str, int], numbers: dict[str, Array]
) -> Row:
    """Read one row of results, or raise an error that names its place."""
    cells = sheet.rows[index]
    fields: dict[str, Any] = {
        column: unescape_formula(cells[position]) for column, position in positions.items()
    }
    for column, values in numbers.items():
        fields[column] = finite_or_none(values[index])
    for column in _OPTIONAL_TEXT_COLUMNS:
        if column not in fields or fields[column].upper() == "NA":
            fields[column] = ""
    if size_in("percent", fields["unit"]):  # 15% beside the unit % is 15, and not 0.15
        for column in numbers:
            if fields[column] is not None and percentages_in([cells[positions[column]]]):
                fields[column] *= 100
    step = fields["step"] = fields["step"].lower()
    if step not in _STEPS:
        raise RefptsError(
            f"{sheet.place(index)}: {step[:40]!r} is not a known step; {suggest(step, _STEPS)}"
        )
    if not all(fields[column] for column in _NAME_COLUMNS):
        raise RefptsError(
            f"{sheet.place(index)}: needs a stock, a method and a quantity; fill them in"
        )
    year_text = fields["year"]
    fields["year"] = parse_label(year_text)
    if year_text and fields["year"] is None:
        raise RefptsError(
            f"{sheet.place(index, positions['year'])}: {year_text[:40]!r} is not a year; correct it"
        )
    if fields["method"] != INPUTS:  # a provenance row's quantity may hold a name of the user's
        fields["quantity"] = fields["quantity"].lower()
    if step not in _STEPS_WITH_USER_NAMED_METHODS:
        fields["method"] = fields["method"].lower()
    return Row(**fields)


def without_repeats(rows: Iterable[PlacedRow]) -> list[PlacedRow]:
    """Drop the repeats of rows. Two different values for the same thing are an error.

    Each file keeps its own provenance rows.
    """
    unique: dict[Any, PlacedRow] = {}
    for placed in rows:
        row = placed.row
        identity = (row, placed.file) if row.is_provenance else row.key
        first = unique.setdefault(identity, placed)
        if not _agree(first.row, row):
            subject = " ".join(str(part) for part in row.key if part is not None)
            raise RefptsError(
                f"{placed.place}: gives {subject} twice, with {first.place}, "
                f"as {_label_or_value(first.row)} and as {_label_or_value(row)}; keep one"
            )
    return list(unique.values())


def _agree(first: Row, second: Row) -> bool:
    if first.label != second.label:
        return False
    if first.value is None or second.value is None:
        return first.value is None and second.value is None
    return math.isclose(first.value, second.value, rel_tol=1e-12)


def _label_or_value(row: Row) -> str:
    return row.label if row.label else str(row.value)
