"""Tidy tables as CSV and JSON."""

import csv
import io
import json
import math
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "#")  # the last would begin a comment


def _looks_like_formula(text: str) -> bool:
    return text.lstrip("' ").startswith(_FORMULA_STARTS)


@lru_cache(4096)
def escape_formula(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would otherwise run as a formula."""
    return f"'{text}" if _looks_like_formula(text) else text


def unescape_formula(text: str) -> str:
    """Remove the apostrophe that `escape_formula` adds."""
    return text[1:] if text.startswith("'") and _looks_like_formula(text) else text


def plain_value(value: Any) -> Any:
    """Convert a numpy scalar to a Python one, and NaN or infinity to None."""
    if value is None:
        return None
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if hasattr(value, "item"):
        return plain_value(value.item())
    return value


def csv_bytes(columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> bytes:
    """Return a table as UTF-8 CSV, with a blank for a number that does not exist."""
    return csv_lines([columns]) + csv_lines(rows)


def csv_lines(rows: Iterable[Sequence[Any]]) -> bytes:
    """Return some rows of a table as UTF-8 CSV, without a header."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [escape_formula(cell) if isinstance(cell, str) else plain_value(cell) for cell in row]
        for row in rows
    )
    return text.getvalue().encode()


def json_bytes(columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> bytes:
    """Return a table as a JSON array with one record to a line."""
    lines = []
    for row in rows:
        record = dict(zip(columns, map(plain_value, row), strict=True))
        lines.append(json.dumps(record, ensure_ascii=False))
    return ("[\n" + ",\n".join(lines) + "\n]\n").encode()
