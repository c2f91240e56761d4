"""A sheet's cells as numbers, whatever marks its decimals, thousands and gaps."""

import math
import re
from collections.abc import Iterable

import numpy as np

from refpts_cli.errors import RefptsError
from refpts_cli.formats.tables.sheets import Sheet
from refpts_cli.numerics.arrays import Array

MISSING = frozenset(
    {"", "na", "nan", "n/a", "#n/a", "-", "--", "–", "—", ".", "..", "...", "…", "n.a.", "null", "none", "<na>"}
)
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{other} \u00a0\u202f\u2009'’]\d{{3}})+([{mark}]\d*)?")
    for mark, other in (".,", ",.")
}
_FOOTNOTE_MARK = re.compile(
    r" ?([*†‡§^ᵃᵇᶜᵈᵉ][*†‡§^,]*|(?<!^10)(?<![⁰¹²³⁴-⁹⁻])[¹²³⁴-⁹]⁾?|\[\w\]|\([a-z*]\)|(?<=\d) [a-z]\))$"
)
_MOST_PROBLEMS = 50


def unmarked(text: str) -> str:
    """Without the mark of a footnote. 10³ is a power."""
    return text if len(text) > 80 else _FOOTNOTE_MARK.sub("", text) or text


def parse_number(text: str, decimal: str = ".") -> float | None:
    """NaN for a missing value, and None for what is no number."""
    text = unmarked(text).replace("−", "-").lstrip("'")
    if text.lower() in MISSING:
        return math.nan
    if _GROUPED[decimal].fullmatch(text):
        text = re.sub(rf"[^\d{decimal}+-]", "", text)
    if decimal == ",":
        text = text.replace(".", "?").replace(",", ".")
    return float(text) if _NUMBER.fullmatch(text) and math.isfinite(float(text)) else None


def _decimal_mark(sheet: Sheet, columns: dict[int, list[str]]) -> str:
    """The mark that the cells prove. One such as 1,234 proves nothing."""
    joined = " ".join(map(" ".join, columns.values()))
    if "," not in joined and sheet.separator != ";":
        return "."
    proofs: dict[str, tuple[int, int]] = {}
    doubt = None
    for position, cells in columns.items():
        for row, cell in enumerate(cells):
            if "," not in cell and "." not in cell:
                continue
            if _EITHER_WAY.fullmatch(unmarked(cell)):
                doubt = doubt or (row, position)
            elif len(marks := [mark for mark in ".," if parse_number(cell, mark) is not None]) == 1:
                proofs.setdefault(marks[0], (row, position))
    if len(proofs) == 2:
        row, position = proofs[","]
        raise RefptsError(
            f"{sheet.place(row, position)}: {sheet.rows[row][position]!r} has a decimal comma, but row "
            f"{sheet.lines[proofs['.'][0]]} has a decimal point; use one mark throughout"
        )
    if doubt and not proofs:
        raise RefptsError(
            f"{sheet.place(*doubt)}: {sheet.rows[doubt[0]][doubt[1]]!r} may hold a decimal mark or a thousands "
            'separator; save the table without thousands separators, or set units.decimal to "." or ","'
        )
    return next(iter(proofs), ".")


def number_columns(sheet: Sheet, positions: Iterable[int], decimal: str | None = None) -> dict[int, Array]:
    columns = {position: sheet.column(position) for position in positions}
    decimal = decimal or _decimal_mark(sheet, columns)
    numbers, problems = {}, []
    for position, cells in columns.items():
        if decimal == "." and (clean := _clean_column(cells)) is not None:
            numbers[position] = clean
            continue
        parsed = [parse_number(cell, decimal) for cell in cells]
        numbers[position] = np.array(parsed, dtype=float)
        problems += [
            f"{sheet.place(row, position)}: {cells[row][:40]!r} is not a number; correct it, or write NA"
            for row, number in enumerate(parsed)
            if number is None
        ]
    if problems:
        raise RefptsError(*problems[:_MOST_PROBLEMS])
    return numbers


def _clean_column(cells: list[str]) -> Array | None:
    """The quick way, for a column of plain numbers."""
    try:
        numbers = np.array(list(map(float, cells)))
    except ValueError:
        return None
    return numbers if np.isfinite(numbers).all() and "_" not in "".join(cells) else None
