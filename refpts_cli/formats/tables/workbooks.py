"""The cells of workbooks and Parquet files, as text. Sizes are checked before anything is built."""

import io
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from xml.etree import ElementTree

import fastexcel
import polars

from refpts_cli import size_limits
from refpts_cli.errors import RefptsError

Rows = list[tuple[int, list[str]]]  # each row's number in the sheet, and its cells
# The opening tag of an .xlsx cell that is not empty. The groups are its column and its row.
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c\b[^<>]*?\br="([A-Z]{1,3})(\d{1,9})"[^<>]*(?<!/)>(?!</)')


def sheet_loaders(content: bytes, name: str) -> dict[str, Callable[[], Rows]]:
    """Return a function that loads each sheet, by its name. A Parquet file's table is named ""."""
    if content.startswith(b"PAR1"):
        return {"": partial(_load_parquet, content, name)}
    with _reporting_damage(name):
        if content.startswith(b"PK"):
            _refuse_far_cells(content, name)
        book = fastexcel.read_excel(content)
        return {title: partial(_load_sheet, book, title, name) for title in book.sheet_names}


@contextmanager
def _reporting_damage(name: str) -> Iterator[None]:
    """Turn any failure to read a workbook into one error that names the file."""
    try:
        yield
    except (RefptsError, KeyboardInterrupt):
        raise
    # The Rust readers report some damage as a panic, which is no Exception.
    except BaseException as error:
        raise RefptsError(
            f"{name}: is damaged, or is not a workbook ({type(error).__name__}); "
            "save it again as .xlsx or CSV"
        ) from None


def _check_size(size: int, name: str, *, limit: int) -> None:
    if size > limit:
        raise RefptsError(
            f"{name}: decompresses to more than the limit of {limit:,}; check that it is the "
            "right file"
        )


def _cells_as_text(frame: polars.DataFrame) -> list[list[str]]:
    return [["" if cell is None else str(cell).strip() for cell in row] for row in frame.rows()]


def _load_parquet(content: bytes, name: str) -> Rows:
    with _reporting_damage(name):
        lazy_frame = polars.scan_parquet(io.BytesIO(content))
        height = lazy_frame.select(polars.len()).collect().item()
        width = len(lazy_frame.collect_schema())
        _check_size(height * width, name, limit=size_limits.TABLE_CELLS)
        frame = lazy_frame.collect()
        return list(enumerate([frame.columns, *_cells_as_text(frame)], start=1))


def _load_sheet(book: fastexcel.ExcelReader, title: str, name: str) -> Rows:
    """Return a sheet's filled rows as text, with their row numbers and at full precision."""
    with _reporting_damage(name):
        as_text = book.load_sheet(title, header_row=None, skip_rows=0, dtypes="string").to_polars()
        as_float = book.load_sheet(title, header_row=None, skip_rows=0, dtypes="float").to_polars()
        if as_text.is_empty():
            return []
        is_filled = as_text.select(polars.any_horizontal(polars.all().is_not_null())).to_series()
        filled_rows = zip(
            is_filled.arg_true(),
            _cells_as_text(as_text.filter(is_filled)),
            _cells_as_text(as_float.filter(is_filled)),
            strict=True,
        )
        return [
            (position + 1, list(map(_at_full_precision, texts, numbers)))
            for position, texts, numbers in filled_rows
        ]


def _at_full_precision(text: str, number: str) -> str:
    """Prefer a cell's reading as a number, because its reading as text keeps only nine decimals."""
    if number and re.fullmatch(r"-?(0|[1-9]\d*)(\.\d+)?", text):
        return number.removesuffix(".0")
    return text


def _refuse_far_cells(content: bytes, name: str) -> None:
    """Refuse a workbook in which a filled cell lies very far from the corner of its sheet.

    The reader makes room for the whole rectangle around a sheet's cells, and aborts the process
    if it cannot.
    """
    archive = zipfile.ZipFile(io.BytesIO(content))
    unzipped_size = sum(member.file_size for member in archive.infolist())
    _check_size(unzipped_size, name, limit=size_limits.FILE_BYTES)
    for member in archive.namelist():
        if "sheets/" not in member or not member.endswith(".xml"):
            continue
        far_cell = _first_far_cell(archive.read(member))
        if far_cell:
            title = _titles_by_file(archive).get(member.rpartition("/")[2], member)
            raise RefptsError(
                f"{name}, sheet {title!r}: cell {far_cell} takes it past the limit of "
                f"{size_limits.SHEET_CELLS:,} cells; "
                "delete that cell, or copy the table to a new sheet"
            )


def _first_far_cell(sheet_xml: bytes) -> str | None:
    """Return the address of the first cell that takes a sheet's rectangle past the limit."""
    width = height = 0
    for match in _FILLED_CELL.finditer(sheet_xml):
        letters, digits = match.groups()
        width = max(width, _column_number(letters))
        height = max(height, int(digits))
        if width * height > size_limits.SHEET_CELLS:
            return (letters + digits).decode()
    return None


def _column_number(letters: bytes) -> int:
    """Convert a column's letters to its number: A is 1, and AA is 27."""
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number


def _titles_by_file(archive: zipfile.ZipFile) -> dict[str, str]:
    """Return each sheet's name, by the name of its file in the archive."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    files = {link.get("Id"): link.get("Target", "").rpartition("/")[2] for link in links}
    return {
        files[link_id]: sheet.get("name", "")
        for sheet in book.iterfind(".//{*}sheet")
        for attribute, link_id in sheet.attrib.items()
        if attribute.endswith("}id")
    }
