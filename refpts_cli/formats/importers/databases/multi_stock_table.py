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
from refpts_cli.formats.tables.sheets import BINARY, Sheet, plain, sheets_in, squared
from refpts_cli.formats.tables.year_age_labels import label_column
from refpts_cli.numerics.arrays import Array

HeaderTest = Callable[[set[str]], bool]  # given the plain names


def sheets_of(content: bytes, path: Path, test: HeaderTest) -> Iterator[Sheet]:
    return sheets_in(content, path, lambda cells: test(set(map(plain, cells))), "its usual columns")


def has_header(content: bytes, path: Path, test: HeaderTest) -> bool:
    seen = False

    def watched(names: set[str]) -> bool:
        nonlocal seen
        return (seen := seen or test(names))

    with suppress(RefptsError):  # the importer will say what is wrong below the header
        next(sheets_of(content if content.startswith(BINARY) else content[:100_000], path, watched))
    return seen


@dataclass(frozen=True)
class Records:
    """Some rows of a sheet. Columns go by their plain names, and the first of several names that exists is taken.

    Cells become numbers only when they are asked for, so one stock's fault spares the others.
    """

    sheet: Sheet

    @classmethod
    def read(cls, path: Path, test: HeaderTest) -> "Records":
        """A table that is too long for one sheet goes on in the next, under the same headings."""
        first, *others = map(squared, sheets_of(content_of(path), path, test))
        titles = list(map(plain, first.header))
        for sheet in others:
            if sorted(own := list(map(plain, sheet.header))) == sorted(titles):
                order = [own.index(title) for title in titles]
                rows = [[row[at] for at in order] for row in sheet.rows]
                first = replace(first, name=str(path), rows=first.rows + rows, lines=first.lines + sheet.lines)
        return cls(first)

    def _positions(self, names: tuple[str, ...]) -> list[int]:
        titles = list(map(plain, self.sheet.header))
        return [titles.index(name) for name in names if name in titles]

    def has(self, *names: str) -> bool:
        return bool(self._positions(names))

    def text(self, *names: str) -> str:
        """The first that any row has."""
        cells = (row[at] for at in self._positions(names) for row in self.sheet.rows)
        return next((cell for cell in cells if cell.lower() not in MISSING), "")

    def column(self, *names: str) -> Array:
        columns = (number_columns(self.sheet, [at], self._decimal)[at] for at in self._positions(names))
        return next((column for column in columns if np.isfinite(column).any()), np.full(len(self.sheet.rows), np.nan))

    @property
    def _decimal(self) -> str | None:
        """A database writes no thousands separators."""
        if self.sheet.separator in (",", ""):
            return None
        return "," if any(re.fullmatch(r"\d+,\d+", cell) for row in self.sheet.rows for cell in row) else "."

    def number(self, *names: str) -> float | None:
        return next((float(value) for value in self.column(*names) if np.isfinite(value)), None)

    def every_year(self) -> Array:
        return label_column(self.sheet, self._positions(("year", "tsyear"))[0], "year")

    def years(self) -> Array:
        years = self.every_year()
        _, first, counts = np.unique(years, return_index=True, return_counts=True)
        if (counts > 1).any():
            at = int(first[counts.argmax()])
            raise RefptsError(f"{self.sheet.place(at)}: the year {years[at]} comes again for this stock; remove one")
        return years

    def by(self, *names: str) -> dict[str, "Records"]:
        """By all of these columns that exist. A row that only repeats another counts once."""
        positions, groups = self._positions(names), defaultdict[str, dict[tuple[str, ...], int]](dict)
        first = int(self.sheet.header[0] == "")  # after R's row names
        for number, row in enumerate(self.sheet.rows):
            groups[" ".join(row[at] for at in positions)].setdefault(tuple(row[first:]), number)
        return {key: Records(self.sheet.keeping(rows.values())) for key, rows in groups.items()}
