"""Write results to a file or to standard output, as CSV, JSON, a workbook or a table for people."""

import io
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from refpts_cli.cli.streams import emit
from refpts_cli.errors import UsageError
from refpts_cli.formats.files import write_files
from refpts_cli.formats.result_table.csv_json import csv_bytes, csv_lines, json_bytes
from refpts_cli.formats.result_table.workbook import workbook_bytes
from refpts_cli.results.rows import Row, Table
from refpts_cli.settings.stock_keys import Settings

if TYPE_CHECKING:
    from rich.console import Console

_WIDTH_WITHOUT_TERMINAL = 120
_FORMAT_BY_SUFFIX = {".csv": "csv", ".json": "json", ".xlsx": "xlsx"}
_SUFFIXES_OF_ANY_TEXT = (".txt", "")


def check_destination(path: Path | None, suffixes: tuple[str, ...]) -> None:
    """Refuse an unsuitable output path, so that the user learns of it before the work is done."""
    if path is None:
        return
    if path.is_dir():
        raise UsageError(f"{path}: is a folder; name a file in it")
    if path.suffix.lower() not in suffixes:
        raise UsageError(f"{path}: must end in {', '.join(filter(None, suffixes))}")


def check_table_destination(path: Path | None, format: str | None) -> None:
    """Refuse a file whose ending promises something else than the table that would be written."""
    if path is None:
        return
    check_destination(path, (*_FORMAT_BY_SUFFIX, *_SUFFIXES_OF_ANY_TEXT))
    promised = _FORMAT_BY_SUFFIX.get(path.suffix.lower())
    if promised and format and format != promised:
        raise UsageError(
            f"{path}: its ending does not match --format {format}; "
            "leave out --format, or end the name in .txt"
        )


def write_rows(
    rows: list[Row],
    steps: tuple[str, ...],
    format: str | None,
    output: Path | None,
    settings: Mapping[str, Settings] | None = None,
    is_verbose: bool = False,
) -> None:
    """Write the result table. The view for people uses `steps`, and each stock's `settings`."""

    def show(console: "Console") -> None:
        from refpts_cli.cli.terminal import show_results

        show_results(console, rows, steps, settings or {}, is_verbose)

    _write(Row._fields, rows, show, format, output)


def write_csv_rows(lines: list[bytes], further_rows: list[Row], output: Path | None) -> None:
    """Write the result table as CSV, from lines that are CSV already and then further rows."""
    _deliver(b"".join([csv_lines([Row._fields]), *lines, csv_lines(further_rows)]), output)


def write_table(
    records: Table,
    format: str | None,
    output: Path | None,
    columns_if_empty: Sequence[str] = ("stock",),
) -> None:
    """Write a table other than the result table, with every column that any record has."""
    columns = list(dict.fromkeys(name for record in records for name in record))
    if not columns:
        columns = list(columns_if_empty)
    rows = [[record.get(name) for name in columns] for record in records]

    def show(console: "Console") -> None:
        from refpts_cli.cli.terminal_table import show_table

        show_table(console, columns, rows)

    _write(columns, rows, show, format, output)


def _write(
    columns: Sequence[str],
    rows: Sequence[Sequence[Any]],
    show: Callable[["Console"], None],
    format: str | None,
    output: Path | None,
) -> None:
    """Write rows in the format that is asked for. `show` prints them as a table for people."""
    check_table_destination(_file(output), format)
    format = chosen_format(format, output)
    if format == "table" and _is_terminal(output):
        from rich.console import Console

        show(Console(highlight=False))
        return
    if format == "table":
        content = _as_plain_text(show)
    elif format == "xlsx":
        content = workbook_bytes(columns, rows)
    elif format == "json":
        content = json_bytes(columns, rows)
    else:
        content = csv_bytes(columns, rows)
    _deliver(content, output)


def _deliver(content: bytes, output: Path | None) -> None:
    if file := _file(output):
        write_files({file: content})
    else:
        emit(content)


def _file(output: Path | None) -> Path | None:
    """Return the file that -o names, or None for standard output."""
    return None if str(output) == "-" else output


def _is_terminal(output: Path | None) -> bool:
    return _file(output) is None and sys.stdout.isatty()


def chosen_format(format: str | None, output: Path | None) -> str:
    """Return the format that is asked for, else a table on a terminal, else the file's own."""
    if format:
        return format
    if _is_terminal(output):
        return "table"
    return _FORMAT_BY_SUFFIX.get(output.suffix.lower(), "csv") if output else "csv"


def _as_plain_text(show: Callable[["Console"], None]) -> bytes:
    from rich.console import Console

    text = io.StringIO()
    show(Console(file=text, width=_WIDTH_WITHOUT_TERMINAL, highlight=False))
    return "".join(f"{line.rstrip()}\n" for line in text.getvalue().splitlines()).encode()
