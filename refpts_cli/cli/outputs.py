"""Where results go, and in what form."""

import io
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from refpts_cli.cli.streams import emit
from refpts_cli.errors import UsageError
from refpts_cli.formats.files import write_files
from refpts_cli.formats.result_table.csv_json import csv_bytes, json_bytes
from refpts_cli.results.rows import Row, Table
from refpts_cli.settings.stock_keys import Settings

if TYPE_CHECKING:
    from rich.console import Console


def check_destination(path: Path | None, suffixes: tuple[str, ...] = ()) -> None:
    """Before the work, not after it."""
    if path is None:
        return
    if path.is_dir():
        raise UsageError(f"{path}: is a folder; name a file in it")
    if suffixes and path.suffix.lower() not in suffixes:
        raise UsageError(f"{path}: must end in {', '.join(suffixes)}")
    if path.suffix.lower() in (".xlsx", ".xls", ".parquet", ".toml"):
        raise UsageError(f"{path}: results are written as CSV or JSON; end the name in .csv or .json")


def _write(
    columns: Sequence[str],
    rows: Sequence[Sequence[Any]],
    show: Callable[["Console"], None],
    format: str | None,
    output: Path | None,
) -> None:
    output = None if str(output) == "-" else output
    check_destination(output)
    on_terminal = output is None and sys.stdout.isatty()
    format = format or ("table" if on_terminal else "json" if output and output.suffix.lower() == ".json" else "csv")
    if format == "table":
        from rich.console import Console

        if on_terminal:
            return show(Console(highlight=False))
        show(Console(file=(text := io.StringIO()), width=120, highlight=False))
        content = "".join(f"{line.rstrip()}\n" for line in text.getvalue().splitlines()).encode()
    else:
        content = (json_bytes if format == "json" else csv_bytes)(columns, rows)
    return write_files({output: content}) if output else emit(content)


def write_rows(
    rows: list[Row],
    steps: tuple[str, ...],
    format: str | None,
    output: Path | None,
    settings: Mapping[str, Settings] | None = None,
    is_verbose: bool = False,
) -> None:
    def show(console: "Console") -> None:
        from refpts_cli.cli.terminal import show_results

        show_results(console, rows, steps, settings or {}, is_verbose)

    _write(Row._fields, rows, show, format, output)


def write_table(records: Table, format: str | None, output: Path | None, columns: Sequence[str] = ("stock",)) -> None:
    columns = list(dict.fromkeys(name for record in records for name in record)) or columns
    rows = [[record.get(name) for name in columns] for record in records]

    def show(console: "Console") -> None:
        from refpts_cli.cli.terminal import show_table

        show_table(console, columns, rows)

    _write(columns, rows, show, format, output)
