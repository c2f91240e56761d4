"""Tables as people save them (text with any separator, workbooks, Parquet), as cells of text."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import NamedTuple

from refpts_cli import size_limits
from refpts_cli.errors import RefptsError
from refpts_cli.formats.files import decode

HeaderTest = Callable[[list[str]], bool]  # whether a line's cells are the table's header
Lines = Iterable[tuple[int, list[str]]]  # each line's number in the file, and its cells

BINARY_SIGNATURES = (
    b"PK\x03\x04",
    b"\xd0\xcf\x11\xe0",
    b"PAR1",
)  # how .xlsx or .ods, .xls and Parquet begin
_SEPARATORS = (",", ";", "\t", "|", " ")
_MOST_LINES_TO_HEADER = 60
_MOST_NAMES_LISTED = 16
_LONGEST_NAME_LISTED = 30


def plain_name(name: str) -> str:
    """Strip a name of case and punctuation, so that stock.wt, Stock Wt and stock_wt are one."""
    return re.sub(r"[\W_]+", "", name.lower())


@dataclass(frozen=True)
class Sheet:
    """A table's header and rows as text, with what a message needs to point to a cell."""

    name: str  # the file, and for a workbook the sheet too
    header: list[str]
    rows: list[list[str]]
    lines: list[int]  # each row's number in the file
    separator: str = ""  # none for a workbook or Parquet
    title: str = ""  # the sheet's name in a workbook
    workbook_titles: tuple[str, ...] = ()  # of all its workbook's sheets, with a table or without
    captions: tuple[str, ...] = ()  # the titles, comments and footnotes around the table
    line_above: tuple[str, ...] = ()  # the cells just above the header
    # Where rows have been merged: the row in the file of a cell, by its row's number and position.
    cell_lines: dict[tuple[int, int], int] = field(default_factory=dict)

    @property
    def workbook(self) -> str:
        """The name of the workbook that holds the sheet."""
        return self.name.rpartition(", sheet ")[0]

    def column(self, position: int) -> list[str]:
        """Return the cells of one column."""
        return [row[position] for row in self.rows]

    def place(self, row: int, position: int | None = None) -> str:
        """Describe for a message where a row, or a cell of it, stands in the file."""
        line = self.lines[row]
        if position is None:
            return f"{self.name}, row {line}"
        place = f"{self.name}, row {self.cell_lines.get((line, position), line)}"
        heading_or_number = self.header[position] or position + 1
        return f"{place}, column {heading_or_number!r}"

    def with_rows(self, rows: Iterable[int]) -> "Sheet":
        """Return the sheet with only the rows at these positions."""
        kept = list(rows)
        return replace(
            self, rows=[self.rows[row] for row in kept], lines=[self.lines[row] for row in kept]
        )

    def positions(self, aliases: dict[str, str]) -> dict[str, int]:
        """Return each known column's position by its meaning, given each plain name's meaning."""
        positions: dict[str, int] = {}
        for position, heading in enumerate(self.header):
            meaning = aliases.get(plain_name(heading))
            if not meaning:
                continue
            if meaning in positions:
                earlier = self.header[positions[meaning]]
                raise RefptsError(
                    f"{self.name}: columns {earlier!r} and {heading!r} both mean {meaning}; "
                    "remove one"
                )
            positions[meaning] = position
        return positions


def quoted_list(names: Iterable[str]) -> str:
    """Quote and join names for a message, leaving out blank ones and cutting a long list short."""
    names = [name for name in names if name]
    text = ", ".join(repr(name[:_LONGEST_NAME_LISTED]) for name in names[:_MOST_NAMES_LISTED])
    if len(names) > _MOST_NAMES_LISTED:
        text += ", ..."
    return text


def count_filled(cells: list[str]) -> int:
    """Count the cells that are not blank."""
    return sum(map(bool, cells))


def as_sentence(cells: list[str], separator: str) -> str:
    """Join the cells of a title or a footnote, which was split as if it were a row."""
    return (" " if separator == " " else ", ").join(cell for cell in cells if cell)


def read_sheet(content: bytes, name: object, is_header: HeaderTest, wanted: str) -> Sheet:
    """Return a file's first table, with a cell under each heading. See `sheets_in`."""
    return as_rectangle(next(sheets_in(content, name, is_header, wanted)))


def sheets_in(
    content: bytes, name: object, is_header: HeaderTest, wanted: str, only: str = ""
) -> Iterator[Sheet]:
    """Yield each of a file's tables that has a header, with its rows as they stand.

    A text file has one table, under the first separator that reveals a header. `wanted` describes
    the header, for the error if there is none. `only` picks a workbook's sheet by name.
    """
    likeliest_header: list[str] = []
    has_table = False
    try:
        for title, separator, lines, workbook_titles in _candidates(content, str(name), only):
            comments: list[list[str]] = []
            rows = _without_blanks_and_comments(lines, comments)
            above: list[list[str]] = []
            for _, cells in islice(rows, _MOST_LINES_TO_HEADER):
                if is_header(cells):
                    has_table = True
                    below = list(rows)
                    yield Sheet(
                        name=f"{name}, sheet {title!r}" if title else str(name),
                        header=cells,
                        rows=[row for _, row in below],
                        lines=[number for number, _ in below],
                        separator=separator,
                        title=title,
                        workbook_titles=workbook_titles,
                        captions=tuple(as_sentence(line, separator) for line in above + comments),
                        line_above=tuple(above[-1]) if above else (),
                    )
                    break
                above.append(cells)
                # Any sentence splits at spaces, so that separator is the last resort.
                may_be_header = separator != " " or len(likeliest_header) < 2
                if may_be_header and count_filled(cells) > count_filled(likeliest_header):
                    likeliest_header = cells
            if has_table and separator:
                return
    except csv.Error as error:
        raise RefptsError(
            f"{name}: cannot be read as a table ({error}); look for an unclosed quote"
        ) from None
    if not has_table:
        raise RefptsError(
            f"{name}: no header row found; it needs {wanted}. "
            f"The headings found are {quoted_list(likeliest_header)}"
        )


def _without_blanks_and_comments(lines: Lines, comments: list[list[str]]) -> Lines:
    """Yield the lines that hold something, but add those that begin with # to `comments`."""
    for number, cells in lines:
        if not any(cells):
            continue
        if cells[0].startswith("#"):
            comments.append(cells)
        else:
            yield number, cells


class _Candidate(NamedTuple):
    """Lines that may hold a table: a workbook's sheet, or a text split at one separator."""

    title: str
    separator: str
    lines: Lines
    workbook_titles: tuple[str, ...] = ()


def _candidates(content: bytes, name: str, only: str) -> Iterator[_Candidate]:
    if content.startswith(BINARY_SIGNATURES):
        return _workbook_candidates(content, name, only)
    return _text_candidates(content, name)


def _workbook_candidates(content: bytes, name: str, only: str) -> Iterator[_Candidate]:
    """Yield the sheets of a workbook that could hold the table, or the one that is named."""
    from refpts_cli.formats.tables.workbooks import sheet_loaders

    loaders = sheet_loaders(content, name)
    if only in loaders:
        titles = [only]
    else:
        titles = [title for title in loaders if plain_name(only) in ("", plain_name(title))]
    if not titles:
        raise RefptsError(f"{name}: has no sheet {only!r}; choose from {quoted_list(loaders)}")
    for title in titles:
        yield _Candidate(
            title=title, separator="", lines=loaders[title](), workbook_titles=tuple(loaders)
        )


def _text_candidates(content: bytes, name: str) -> Iterator[_Candidate]:
    """Yield a text file split by each separator in turn."""
    most_separators = max(content.count(separator.encode()) for separator in _SEPARATORS)
    if most_separators + content.count(b"\n") > size_limits.TABLE_CELLS:
        raise RefptsError(
            f"{name}: goes past the limit of {size_limits.TABLE_CELLS:,} cells; "
            "check that it is the right file"
        )
    text = decode(content, name)
    if not text.strip():
        raise RefptsError(
            f"{name}: is empty; check the file, or the step that should have written it"
        )
    for separator in _SEPARATORS:
        yield _Candidate(title="", separator=separator, lines=_split(text, separator))


def _split(text: str, separator: str) -> Lines:
    lines: Iterable[str]
    if separator == " ":
        lines = (line.strip() + "\n" for line in io.StringIO(text.replace("\t", " ")))
    else:
        lines = io.StringIO(text)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    return ((reader.line_num, list(map(str.strip, cells))) for cells in reader)


def with_row_names(sheet: Sheet) -> Sheet:
    """Add a blank heading if the rows begin with row names, which R writes without one."""
    rows = sheet.rows
    width = len(sheet.header)
    has_extra_column = all(len(row) == width + 1 for row in rows) and any(row[-1] for row in rows)
    if has_extra_column and len({row[0] for row in rows}) == len(rows):
        return replace(sheet, header=["", *sheet.header])
    return sheet


def as_rectangle(sheet: Sheet) -> Sheet:
    """Return the sheet with exactly one cell under each heading in every row, or raise an error."""
    if not sheet.rows:
        raise RefptsError(
            f"{sheet.name}: has a header but no rows; "
            "check the file, or the step that should have written it"
        )
    header = with_row_names(sheet).header
    width = max(position for position, heading in enumerate(header) if heading) + 1
    for line, row in zip(sheet.lines, sheet.rows, strict=True):
        if len(row) < width or any(row[width:]):
            problem = _describe_misfit(row, width, sheet.separator)
            raise RefptsError(f"{sheet.name}, row {line}: {problem}")
    return replace(sheet, header=header[:width], rows=[row[:width] for row in sheet.rows])


def _describe_misfit(row: list[str], width: int, separator: str) -> str:
    """Say how a row differs from its header's width, with the cure that suits the separator."""
    if len(row) < width:
        cure = "complete the row; the file may be cut short"
    elif separator == ",":
        cure = "quote numbers that hold commas, and give every column a heading"
    elif separator == " ":
        cure = "spaces separate this table's cells, so quote any label or number that holds one"
    else:
        return f"{quoted_list(row[width:])} has no heading above it; delete it, or give it one"
    return f"has {len(row)} cells under {width} headings; {cure}"
