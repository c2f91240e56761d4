"""Tidy tables as CSV and JSON."""

import csv
import io
import json
import math
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "#")  # the last would begin a comment


@lru_cache(4096)
def defused(text: str) -> str:
    """Text that a spreadsheet would run as a formula gets the apostrophe that keeps it text."""
    return f"'{text}" if text.lstrip("' ").startswith(_FORMULA_STARTS) else text


def restored(text: str) -> str:
    return text[1:] if text.startswith("'") and text.lstrip("' ").startswith(_FORMULA_STARTS) else text


def plain_value(value: Any) -> Any:
    """A Python scalar, and None for a number that does not exist."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return plain_value(value.item()) if hasattr(value, "item") else value


def csv_bytes(columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(defused, columns))
    writer.writerows([defused(cell) if isinstance(cell, str) else plain_value(cell) for cell in row] for row in rows)
    return text.getvalue().encode()


def json_bytes(columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> bytes:
    records = (json.dumps(dict(zip(columns, map(plain_value, row), strict=True)), ensure_ascii=False) for row in rows)
    return ("[\n" + ",\n".join(records) + "\n]\n").encode()
