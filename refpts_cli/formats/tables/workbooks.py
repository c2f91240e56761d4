"""The cells of workbooks and Parquet files, as text. Their size is checked before anything is built."""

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

Rows = list[tuple[int, list[str]]]  # each with its number
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c\b[^<>]*?\br="([A-Z]{1,3})(\d{1,9})"[^<>]*(?<!/)>(?!</)')


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except (RefptsError, KeyboardInterrupt):
        raise
    except BaseException as error:  # the Rust readers report some damage as a panic, which is no Exception
        raise RefptsError(
            f"{name}: is damaged, or is no workbook ({type(error).__name__}); save it again as .xlsx or CSV"
        ) from None


def _bounded(size: int, limit: int, name: str) -> None:
    if size > limit:
        raise RefptsError(f"{name}: unpacks to more than the limit of {limit:,}; check that it is the right file")


def _cells(frame: polars.DataFrame) -> list[list[str]]:
    return [["" if cell is None else str(cell).strip() for cell in row] for row in frame.rows()]


def _parquet(content: bytes, name: str) -> Rows:
    with _reading(name):
        lazy = polars.scan_parquet(io.BytesIO(content))
        _bounded(lazy.select(polars.len()).collect().item() * len(lazy.collect_schema()), size_limits.TABLE_CELLS, name)
        frame = lazy.collect()
        return list(enumerate([frame.columns, *_cells(frame)], 1))


def _titles(archive: zipfile.ZipFile) -> dict[str, str]:
    """Each sheet's name, by the name of its file."""
    links, book = (ElementTree.fromstring(archive.read(f"xl/{x}")) for x in ("_rels/workbook.xml.rels", "workbook.xml"))
    files = {link.get("Id"): link.get("Target", "").rpartition("/")[2] for link in links}
    return {
        files[link]: sheet.get("name", "")
        for sheet in book.iterfind(".//{*}sheet")
        for key, link in sheet.attrib.items()
        if key.endswith("}id")
    }


def _refuse_far_cells(content: bytes, name: str) -> None:
    """The reader makes room for the whole rectangle around a sheet's cells, and aborts the process if it cannot."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    _bounded(sum(part.file_size for part in archive.infolist()), size_limits.FILE_BYTES, name)
    for part in (part for part in archive.namelist() if "sheets/" in part and part.endswith(".xml")):
        width = height = 0
        for match in _FILLED_CELL.finditer(archive.read(part)):
            column = sum((letter - 64) * 26**place for place, letter in enumerate(match[1][::-1]))
            width, height = max(width, column), max(height, int(match[2]))
            if width * height > size_limits.SHEET_CELLS:
                raise RefptsError(
                    f"{name}, sheet {_titles(archive).get(part.rpartition('/')[2], part)!r}: "
                    f"cell {(match[1] + match[2]).decode()} takes it past the limit of {size_limits.SHEET_CELLS:,} cells; "
                    "delete that cell, or copy the table to a new sheet"
                )


def _exact(text: str, number: str) -> str:
    """As text a number keeps nine decimals, so take it as a number wherever the cell is one."""
    return number.removesuffix(".0") if number and re.fullmatch(r"-?(0|[1-9]\d*)(\.\d+)?", text) else text


def _sheet(book: fastexcel.ExcelReader, title: str, name: str) -> Rows:
    with _reading(name):
        text, numbers = (
            book.load_sheet(title, header_row=None, skip_rows=0, dtypes=kind).to_polars()
            for kind in ("string", "float")
        )
        if text.is_empty():
            return []
        filled = text.select(polars.any_horizontal(polars.all().is_not_null())).to_series()
        rows = zip(filled.arg_true(), _cells(text.filter(filled)), _cells(numbers.filter(filled)), strict=True)
        return [(at + 1, list(map(_exact, *both))) for at, *both in rows]


def tables_in(content: bytes, name: str) -> dict[str, Callable[[], Rows]]:
    """By each sheet's name. A Parquet file's one table has none."""
    if content.startswith(b"PAR1"):
        return {"": partial(_parquet, content, name)}
    with _reading(name):
        if content.startswith(b"PK"):
            _refuse_far_cells(content, name)
        book = fastexcel.read_excel(content)
        return {title: partial(_sheet, book, title, name) for title in book.sheet_names}
