"""A table that holds many stocks' yearly records, as the public databases give them."""

from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from refpts_cli.errors import RefptsError
from refpts_cli.formats.importers.base import content_of
from refpts_cli.formats.labels import label_column
from refpts_cli.formats.numbers import MISSING, number_columns
from refpts_cli.formats.sheets import Sheet, plain, read_sheet
from refpts_cli.numerics import Array

HeaderTest = Callable[[set[str]], bool]  # given the plain names


def _sheet(content: bytes, path: Path, test: HeaderTest) -> Sheet:
    return read_sheet(content, path, lambda cells: test(set(map(plain, cells))), "its usual columns")


def has_header(content: bytes, path: Path, test: HeaderTest) -> bool:
    seen = False

    def watched(names: set[str]) -> bool:
        nonlocal seen
        return (seen := seen or test(names))

    with suppress(RefptsError):  # the importer will say what is wrong below the header
        _sheet(content if content.startswith((b"PK", b"PAR1", b"\xd0\xcf")) else content[:100_000], path, watched)
    return seen


@dataclass(frozen=True)
class Records:
    """Some rows of a sheet. Columns go by their plain names, and the first of several names that exists is taken."""

    sheet: Sheet
    numbers: dict[str, Array]
    rows: Array

    @classmethod
    def read(cls, path: Path, test: HeaderTest, numeric: set[str]) -> "Records":
        sheet = _sheet(content_of(path), path, test)
        at = {plain(title): position for position, title in enumerate(sheet.header)}
        columns = number_columns(sheet, [position for name, position in at.items() if name in numeric])
        numbers = {name: columns[position] for name, position in at.items() if name in numeric}
        numbers |= {name: label_column(sheet, at[name], "year") for name in ("year", "tsyear") if name in at}
        return cls(sheet, numbers, np.arange(len(sheet.rows)))

    def _position(self, names: tuple[str, ...]) -> int | None:
        titles = list(map(plain, self.sheet.header))
        return next((titles.index(name) for name in names if name in titles), None)

    def text(self, *names: str) -> str:
        """The first that any row has."""
        at = self._position(names)
        cells = (self.sheet.rows[row][at] for row in self.rows) if at is not None else ()
        return next((cell for cell in cells if cell.lower() not in MISSING), "")

    def column(self, *names: str) -> Array:
        columns = (self.numbers[name][self.rows] for name in names if name in self.numbers)
        return next((column for column in columns if np.isfinite(column).any()), np.full(len(self.rows), np.nan))

    def number(self, *names: str) -> float | None:
        return next((float(value) for value in self.column(*names) if np.isfinite(value)), None)

    def years(self) -> Array:
        years = self.column("year", "tsyear")
        _, first, counts = np.unique(years, return_index=True, return_counts=True)
        if (counts > 1).any():
            at = first[counts.argmax()]
            raise RefptsError(
                f"{self.sheet.place(int(self.rows[at]))}: the year {years[at]} comes again for this stock; remove one"
            )
        return years

    def by(self, *names: str) -> dict[str, "Records"]:
        at, groups = self._position(names), defaultdict(list)
        for row in self.rows:
            groups["" if at is None else self.sheet.rows[row][at]].append(row)
        return {key: Records(self.sheet, self.numbers, np.array(rows)) for key, rows in groups.items()}
