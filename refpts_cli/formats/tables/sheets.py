"""Tables as people save them: text with any separator, workbooks and Parquet, as cells under a header."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice

from refpts_cli import size_limits
from refpts_cli.errors import RefptsError
from refpts_cli.formats.files import decode

HeaderTest = Callable[[list[str]], bool]
Lines = Iterable[tuple[int, list[str]]]
_SEPARATORS = (",", ";", "\t", "|", " ")
BINARY = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1")
_HEADER_WITHIN = 60  # lines


def plain(name: str) -> str:
    """A column's name without case or punctuation: stock.wt, Stock Wt and stock_wt are one."""
    return re.sub(r"[\W_]+", "", name.lower())


@dataclass(frozen=True)
class Sheet:
    name: str
    header: list[str]
    rows: list[list[str]]
    lines: list[int]  # each row's number in the file
    separator: str = ""  # none for a workbook or Parquet
    title: str = ""  # its name in a workbook
    above: tuple[str, ...] = ()  # the lines before the header

    def column(self, position: int) -> list[str]:
        return [row[position] for row in self.rows]

    def place(self, row: int, position: int | None = None) -> str:
        column = f", column {self.header[position] or position + 1!r}" if position is not None else ""
        return f"{self.name}, row {self.lines[row]}{column}"

    def keeping(self, rows: Iterable[int]) -> "Sheet":
        kept = list(rows)
        return replace(self, rows=[self.rows[row] for row in kept], lines=[self.lines[row] for row in kept])

    def positions(self, aliases: dict[str, str]) -> dict[str, int]:
        """Where each known column stands, given the meaning of every plain name."""
        found: dict[str, int] = {}
        for position, title in enumerate(self.header):
            if (meaning := aliases.get(plain(title))) in found:
                first = self.header[found[meaning]]
                raise RefptsError(f"{self.name}: columns {first!r} and {title!r} both mean {meaning}; remove one")
            if meaning:
                found[meaning] = position
        return found


def listed(names: Iterable[str]) -> str:
    """For a message."""
    names = [name for name in names if name]
    return ", ".join(repr(name[:30]) for name in names[:16]) + ", ..." * (len(names) > 16)


def read_sheet(content: bytes, name: object, is_header: HeaderTest, wanted: str) -> Sheet:
    return squared(next(sheets_in(content, name, is_header, wanted)))


def sheets_in(content: bytes, name: object, is_header: HeaderTest, wanted: str, only: str = "") -> Iterator[Sheet]:
    """Those that have a header, with their rows as they stand. `wanted` describes it, for the error if none has."""
    widest, is_found = list[str](), False
    try:
        for title, separator, lines in _readings(content, str(name), only):
            rows = ((n, cells) for n, cells in lines if any(cells) and not cells[0].startswith("#"))
            above: list[str] = []
            for _, cells in islice(rows, _HEADER_WITHIN):
                if is_header(cells):
                    below, is_found = list(rows), True
                    place = f"{name}, sheet {title!r}" if title else str(name)
                    body = [row for _, row in below], [n for n, _ in below]
                    yield Sheet(place, cells, *body, separator, title, tuple(above))
                    break
                above.append(" ".join(cells).strip())
                if sum(map(bool, cells)) > sum(map(bool, widest)) and (separator != " " or len(widest) < 2):
                    widest = cells
            if is_found and separator:
                return
    except csv.Error as error:
        raise RefptsError(f"{name}: cannot be read as a table ({error}); look for an unclosed quote") from None
    if not is_found:
        raise RefptsError(f"{name}: no header row found; it needs {wanted}. The headings found are {listed(widest)}")


def _readings(content: bytes, name: str, only: str) -> Iterator[tuple[str, str, Lines]]:
    """Each with its sheet's name, or its separator."""
    if content.startswith(BINARY):
        from refpts_cli.formats.tables.workbooks import tables_in

        tables = tables_in(content, name)
        titles = [title for title in tables if title == only] or [x for x in tables if plain(only) in ("", plain(x))]
        if not titles:
            raise RefptsError(f"{name}: has no sheet {only!r}; choose from {listed(tables)}")
        yield from ((title, "", tables[title]()) for title in titles)
        return
    if (
        max(content.count(separator.encode()) for separator in _SEPARATORS) + content.count(b"\n")
        > size_limits.TABLE_CELLS
    ):
        raise RefptsError(
            f"{name}: goes past the limit of {size_limits.TABLE_CELLS:,} cells; check that it is the right file"
        )
    text = decode(content, name)
    if not text.strip():
        raise RefptsError(f"{name}: is empty; check the file, or the step that should have written it")
    for separator in _SEPARATORS:
        yield "", separator, _split(text.replace("\t", " ") if separator == " " else text, separator)


def _split(text: str, separator: str) -> Lines:
    lines = (line.strip() + "\n" for line in io.StringIO(text)) if separator == " " else io.StringIO(text)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    return ((reader.line_num, list(map(str.strip, cells))) for cells in reader)


def with_row_names(sheet: Sheet) -> Sheet:
    """R writes row names without a heading."""
    rows, width = sheet.rows, len(sheet.header)
    one_more = all(len(row) == width + 1 for row in rows) and any(row[-1] for row in rows)
    is_so = one_more and len({row[0] for row in rows}) == len(rows)
    return replace(sheet, header=["", *sheet.header]) if is_so else sheet


def squared(sheet: Sheet) -> Sheet:
    """With a cell under each heading in every row."""
    if not sheet.rows:
        raise RefptsError(
            f"{sheet.name}: has a header but no rows; check the file, or the step that should have written it"
        )
    header = with_row_names(sheet).header
    width = max(position for position, title in enumerate(header) if title) + 1
    for line, row in zip(sheet.lines, sheet.rows, strict=True):
        if stray := not sheet.separator and listed(row[width:]):
            raise RefptsError(f"{sheet.name}, row {line}: {stray} stands under no heading; delete it, or give it one")
        if len(row) < width or any(row[width:]):
            cure = (
                "quote numbers that hold commas" if len(row) > width else "complete the row; the file may be cut short"
            )
            raise RefptsError(f"{sheet.name}, row {line}: has {len(row)} cells under {width} headings; {cure}")
    return replace(sheet, header=header[:width], rows=[row[:width] for row in sheet.rows])
