"""Show a table other than the result table to a person at a terminal."""

from collections.abc import Sequence
from typing import Any

from rich.console import Console

from refpts_cli.cli.terminal_grid import print_grid, print_line
from refpts_cli.formats.result_table.csv_json import plain_value
from refpts_cli.results.rounding import rounded

_MOST_RECORDS = 60
_MOST_KEY_COLUMNS = 4


def show_table(console: Console, columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    """Print the first rows of a table other than the result table."""
    if not rows:
        return
    values = [[plain_value(cell) for cell in row] for row in rows[:_MOST_RECORDS]]
    if columns[0] == "stock" and len(columns) > 1 and len({row[0] for row in rows}) == 1:
        print_line(console, str(values[0][0]), "bold underline")  # It would fill a column.
        columns = columns[1:]
        values = [row[1:] for row in values]
    lines = [[_cell_text(value) for value in row] for row in values]
    word_columns = [
        i for i in range(len(columns)) if any(isinstance(row[i], str) for row in values)
    ]
    print_grid(console, columns, lines, left_aligned=word_columns, key_count=_key_count(lines))
    if len(rows) > _MOST_RECORDS:
        note = (
            f"These are the first {_MOST_RECORDS} of {len(rows)} rows. Use --format csv for all "
            "of them."
        )
        print_line(console, note, "dim")


def _key_count(lines: list[list[str]]) -> int:
    """Return how many of the first columns it takes to tell the lines apart."""
    for count in range(1, _MOST_KEY_COLUMNS):
        if len({tuple(line[:count]) for line in lines}) == len(lines):
            return count
    return _MOST_KEY_COLUMNS


def _cell_text(value: object) -> str:
    if value is None:
        return ""
    return rounded(value) if isinstance(value, float) else str(value)
