"""Tables as people save them: text with any separator, workbooks and Parquet, as cells under a header."""

import csv
import io
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

from refpts_cli import limits
from refpts_cli.errors import RefptsError
from refpts_cli.formats.files import decode

HeaderTest = Callable[[list[str]], bool]
Lines = Iterable[tuple[int, list[str]]]
_SEPARATORS = (",", ";", "\t", "|", " ")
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

    def column(self, position: int) -> list[str]:
        return [row[position] for row in self.rows]

    def place(self, row: int, position: int | None = None) -> str:
        column = f", column {self.header[position] or position + 1!r}" if position is not None else ""
        return f"{self.name}, row {self.lines[row]}{column}"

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


def read_sheet(content: bytes, name: object, is_header: HeaderTest, wanted: str) -> Sheet:
    """`wanted` describes the header, for the error when there is none."""
    try:
        for separator, lines in _readings(content, str(name)):
            rows = ((n, cells) for n, cells in lines if any(cells) and not cells[0].startswith("#"))
            header = next((cells for _, cells in islice(rows, _HEADER_WITHIN) if is_header(cells)), None)
            if header is not None:
                return _squared(str(name), header, list(rows), separator)
    except csv.Error as error:
        raise RefptsError(f"{name}: cannot be read as a table ({error}); look for an unclosed quote") from None
    raise RefptsError(f"{name}: no header row found; it needs {wanted}")


def _readings(content: bytes, name: str) -> Iterator[tuple[str, Lines]]:
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1")):
        for table in _binary_tables(content, name):
            yield "", enumerate(table, 1)
        return
    text = decode(content, name)
    if not text.strip():
        raise RefptsError(f"{name}: is empty; check the file, or the step that should have written it")
    for separator in _SEPARATORS:
        yield separator, _split(text.replace("\t", " ") if separator == " " else text, separator)


def _split(text: str, separator: str) -> Lines:
    lines = (line.strip() + "\n" for line in text.split("\n")) if separator == " " else io.StringIO(text)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    return ((reader.line_num, list(map(str.strip, cells))) for cells in reader)


def _binary_tables(content: bytes, name: str) -> list[list[list[str]]]:
    import fastexcel
    import polars

    def cells(frame: polars.DataFrame) -> list[list[str]]:
        return [["" if cell is None else str(cell).strip() for cell in row] for row in frame.rows()]

    def bounded(size: int, limit: int) -> None:
        if size > limit:
            raise RefptsError(f"{name}: unpacks to more than the limit of {limit:,}; check that it is the right file")

    try:
        if content.startswith(b"PAR1"):
            lazy = polars.scan_parquet(io.BytesIO(content))
            bounded(lazy.select(polars.len()).collect().item() * len(lazy.collect_schema()), limits.TABLE_CELLS)
            frame = lazy.collect()
            return [[frame.columns, *cells(frame)]]
        if content.startswith(b"PK"):
            bounded(sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist()), limits.FILE_BYTES)
        book, tables = fastexcel.read_excel(content), []
        for title in book.sheet_names:
            # As text a number keeps nine decimals, so take it as a number wherever the cell is one.
            text, numbers = (
                cells(book.load_sheet(title, header_row=None, skip_rows=0, dtypes=kind).to_polars())
                for kind in ("string", "float")
            )
            tables.append([list(map(_exact, *rows)) for rows in zip(text, numbers, strict=True)])
        return tables
    except (RefptsError, KeyboardInterrupt):
        raise
    except BaseException as error:  # the Rust readers report some damage as a panic, which is no Exception
        raise RefptsError(f"{name}: is damaged ({type(error).__name__}); save it again") from None


def _exact(text: str, number: str) -> str:
    return number.removesuffix(".0") if number and re.fullmatch(r"-?(0|[1-9]\d*)(\.\d+)?", text) else text


def _squared(name: str, header: list[str], numbered: list[tuple[int, list[str]]], separator: str) -> Sheet:
    if not numbered:
        raise RefptsError(f"{name}: has a header but no rows; check the file, or the step that should have written it")
    rows = [cells for _, cells in numbered]
    one_more = all(len(row) == len(header) + 1 for row in rows) and any(row[-1] for row in rows)
    if one_more and len({row[0] for row in rows}) == len(rows):  # R writes row names without a heading
        header = ["", *header]
    width = max(position for position, title in enumerate(header) if title) + 1
    for line, row in numbered:
        if len(row) < width or any(row[width:]):
            cure = (
                "quote numbers that hold commas" if len(row) > width else "complete the row; the file may be cut short"
            )
            raise RefptsError(f"{name}, row {line}: has {len(row)} cells under {width} headings; {cure}")
    return Sheet(name, header[:width], [row[:width] for row in rows], [line for line, _ in numbered], separator)
