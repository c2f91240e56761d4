"""Clearing a table of what people put around its numbers: rows of units, totals and footnotes."""

import re
from dataclasses import replace
from itertools import zip_longest

from refpts_cli.formats.tables.columns import AXES, axis_of
from refpts_cli.formats.tables.number_parsing import MISSING, parse_number
from refpts_cli.formats.tables.sheets import (
    Sheet,
    as_rectangle,
    count_filled,
    plain_name,
    with_row_names,
)
from refpts_cli.formats.tables.year_age_labels import is_summary, parse_labels

_MOST_SUBHEADER_ROWS = 3
_NUMBERS_THAT_ARE_UNITS = ("1", "1000", "'000", "000")
_WORD_OR_FOOTNOTE_MARK = r"[^\W\d]{3}|^[*†‡^`]"


def as_long_table(sheet: Sheet) -> Sheet:
    """Clear a long table of its surroundings, and head its axes "year" and "age"."""
    sheet = with_row_names(sheet)
    exactly_named = {AXES.exact.get(plain_name(title)) for title in sheet.header}
    header = []
    for title in sheet.header:
        axis = axis_of(title)
        header.append(axis if axis and axis not in exactly_named else title)
    sheet = replace(sheet, header=header)
    label_positions = list(sheet.positions(AXES.exact).values())
    return as_rectangle(without_surroundings(sheet, label_positions, join_subheaders=True))


def without_surroundings(
    sheet: Sheet, label_positions: list[int], *, join_subheaders: bool
) -> Sheet:
    """Remove a table's subheaders, totals and footnotes.

    `label_positions` are the columns of years and ages. A subheader is a row of units or
    sub-headings. It joins the header if `join_subheaders` is true, and otherwise `sheet.above`.
    """
    rows = sheet.rows
    first = 0
    end = len(rows)
    while first < min(_MOST_SUBHEADER_ROWS, end - 1):
        cells = rows[first]
        if not _is_subheader(cells, label_positions):
            break
        if join_subheaders:
            sheet = replace(sheet, header=_joined_header(sheet.header, subheader=cells))
        else:
            sheet = replace(sheet, above=(*sheet.above, *(f"({cell})" for cell in cells)))
        first += 1
    while end > first + 1 and _is_footnote(rows[end - 1], label_positions, sheet.separator):
        end -= 1
    labels = {row[position] for row in rows for position in label_positions if position < len(row)}
    totals = set(filter(is_summary, labels))
    if not totals:
        return sheet.with_rows(range(first, end))
    return sheet.with_rows(
        row for row in range(first, end) if totals.isdisjoint(_cells_at(rows[row], label_positions))
    )


def _cells_at(cells: list[str], positions: list[int]) -> list[str]:
    """Return a row's cells at some positions, with a blank where the row is too short."""
    return [cells[position] if position < len(cells) else "" for position in positions]


def _is_number(cell: str) -> bool:
    if cell.lower() in MISSING:
        return False
    return any(parse_number(cell, decimal) is not None for decimal in ".,")


def _is_subheader(cells: list[str], label_positions: list[int]) -> bool:
    """Return whether a row has no year, age or number. 1000 is a unit, and 2.5% a bound."""
    labels = parse_labels(_cells_at(cells, label_positions))
    if any(label is not None for label in labels):
        return False
    return not any(_is_number(cell) for cell in cells if cell not in _NUMBERS_THAT_ARE_UNITS)


def _is_footnote(cells: list[str], label_positions: list[int], separator: str) -> bool:
    """Return whether a row has words and few numbers, and lacks a year or an age."""
    text = " ".join(cell for cell in cells if cell.lower() not in MISSING)
    if not re.search(_WORD_OR_FOOTNOTE_MARK, text):
        return False
    labels = _cells_at(cells, label_positions)
    # A sentence that is split at its spaces may put a year in the year column by chance.
    if separator != " " and any(re.fullmatch(r"\d{4}", label) for label in labels):
        return False
    has_few_numbers = sum(map(_is_number, cells)) <= max(count_filled(cells) // 3, 1)
    return has_few_numbers and None in parse_labels(labels)


def _joined_header(header: list[str], subheader: list[str]) -> list[str]:
    """Join two rows of headings. A heading spans the blanks to its right, as a merged cell does."""
    joined = []
    spanning_title = ""
    for title, subtitle in zip_longest(header, subheader, fillvalue=""):
        if title:
            spanning_title = title
        if subtitle.lower() in MISSING or axis_of(title):
            joined.append(title)
        elif spanning_title:
            joined.append(f"{spanning_title} ({subtitle})")
        else:
            joined.append(subtitle)
    return joined
