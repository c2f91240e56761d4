"""A table that holds many stocks' yearly records, as the public databases give them."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from refpts_cli.errors import RefptsError
from refpts_cli.formats.importers.base import content_of
from refpts_cli.formats.tables.number_parsing import MISSING, number_columns
from refpts_cli.formats.tables.sheets import (
    BINARY_SIGNATURES,
    Sheet,
    as_rectangle,
    plain_name,
    sheets_in,
)
from refpts_cli.formats.tables.year_age_labels import label_column
from refpts_cli.numerics.arrays import Array

# Tells whether a row is the header, given its cells in lower case and without punctuation.
HeaderTest = Callable[[set[str]], bool]
_HEADER_WITHIN_BYTES = 100_000


def _sheets_with_header(content: bytes, path: Path, is_header: HeaderTest) -> Iterator[Sheet]:
    return sheets_in(
        content,
        path,
        lambda cells: is_header({plain_name(cell) for cell in cells}),
        "its usual columns",
    )


def has_header(content: bytes, path: Path, is_header: HeaderTest) -> bool:
    """Return whether a text table or a workbook has such a header, whatever lies below it."""
    was_seen = False

    def note_header(names: set[str]) -> bool:
        nonlocal was_seen
        if not was_seen:
            was_seen = is_header(names)
        return was_seen

    if not content.startswith(BINARY_SIGNATURES):  # a workbook can only be opened whole
        content = content[:_HEADER_WITHIN_BYTES]
    with suppress(RefptsError):  # the importer will say what is wrong below the header
        next(_sheets_with_header(content, path, note_header))
    return was_seen


def _column_names(sheet: Sheet) -> list[str]:
    return [plain_name(heading) for heading in sheet.header]


@dataclass(frozen=True)
class Records:
    """Some rows of a sheet, whose columns are named in lower case and without punctuation.

    A method that takes several names tries them in order. Cells become numbers only when they are
    asked for, so one stock's fault spares the others.
    """

    sheet: Sheet

    @classmethod
    def read(cls, path: Path, is_header: HeaderTest) -> "Records":
        """Read a table. One too long for a sheet goes on in the next, under the same headings."""
        table, *later_sheets = map(
            as_rectangle, _sheets_with_header(content_of(path), path, is_header)
        )
        names = _column_names(table)
        for sheet in later_sheets:
            later_names = _column_names(sheet)
            if sorted(later_names) != sorted(names):
                continue
            order = [later_names.index(name) for name in names]
            rows = [[row[position] for position in order] for row in sheet.rows]
            table = replace(
                table, name=str(path), rows=table.rows + rows, lines=table.lines + sheet.lines
            )
        return cls(table)

    def _positions(self, names: tuple[str, ...]) -> list[int]:
        present = _column_names(self.sheet)
        return [present.index(name) for name in names if name in present]

    def has(self, *names: str) -> bool:
        """Return whether any of these columns exists."""
        return bool(self._positions(names))

    def text(self, *names: str) -> str:
        """Return the first cell of these columns that is not missing, or else ""."""
        for position in self._positions(names):
            for row in self.sheet.rows:
                if row[position].lower() not in MISSING:
                    return row[position]
        return ""

    def column(self, *names: str) -> Array:
        """Return the first of these columns that holds a number, or else a column of NaN."""
        for position in self._positions(names):
            values = number_columns(self.sheet, [position], self._decimal_mark())[position]
            if np.isfinite(values).any():
                return values
        return np.full(len(self.sheet.rows), np.nan)

    def _decimal_mark(self) -> str | None:
        if self.sheet.separator in (",", ""):
            return None
        # A database writes no thousands separators, so a comma between digits is a decimal mark.
        has_commas = any(re.fullmatch(r"\d+,\d+", cell) for row in self.sheet.rows for cell in row)
        return "," if has_commas else "."

    def number(self, *names: str) -> float | None:
        """Return the first number in these columns, if there is one."""
        for value in self.column(*names):
            if np.isfinite(value):
                return float(value)
        return None

    def year_column(self) -> Array:
        """Return each row's year."""
        return label_column(self.sheet, self._positions(("year", "tsyear"))[0], "year")

    def distinct_years(self) -> Array:
        """Return each row's year, and refuse a year that is repeated."""
        years = self.year_column()
        _, first_rows, counts = np.unique(years, return_index=True, return_counts=True)
        if (counts > 1).any():
            row = int(first_rows[counts.argmax()])
            raise RefptsError(
                f"{self.sheet.place(row)}: the year {years[row]} comes again for this stock; "
                "remove one"
            )
        return years

    def grouped_by(self, *names: str) -> dict[str, "Records"]:
        """Split the rows by all of these columns that exist. A repeated row counts once."""
        positions = self._positions(names)
        has_r_row_names = self.sheet.header[0] == ""  # they differ even between repeated rows
        first_column = 1 if has_r_row_names else 0
        # For each group, the number of the first row with each content.
        groups: dict[str, dict[tuple[str, ...], int]] = defaultdict(dict)
        for row_number, row in enumerate(self.sheet.rows):
            key = " ".join(row[position] for position in positions)
            groups[key].setdefault(tuple(row[first_column:]), row_number)
        return {key: Records(self.sheet.with_rows(rows.values())) for key, rows in groups.items()}
