"""A sheet's cells as numbers, whatever marks its decimals, thousands and missing values."""

import math
import re
from collections.abc import Iterable

import numpy as np

from refpts_cli.errors import RefptsError
from refpts_cli.formats.tables.sheets import Sheet
from refpts_cli.numerics.arrays import Array

# The spellings of a missing value, in lower case.
MISSING = frozenset(
    {"", "na", "nan", "n/a", "#n/a", "n.a.", "<na>", "null", "none"}
    | {"-", "--", "–", "—", ".", "..", "...", "…"}
)
_MOST_CELL_PROBLEMS = 50  # that one error reports

_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?", re.ASCII)
# A number such as 1,234, whose mark may be a decimal mark or a thousands separator.
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
# A number with thousands separators, by its decimal mark.
_WITH_THOUSANDS = {
    decimal: re.compile(
        rf"[+-]?[1-9]\d{{0,2}}([{thousands} \u00a0\u202f\u2009'’]\d{{3}})+([{decimal}]\d*)?"
    )
    for decimal, thousands in ((".", ","), (",", "."))
}
_FOOTNOTE_MARK = re.compile(
    r" ?("
    r"[*†‡§^ᵃᵇᶜᵈᵉ][*†‡§^,]*"  # symbols and raised letters
    r"|(?<!^10)(?<![⁰¹²³⁴-⁹⁻])[¹²³⁴-⁹]⁾?"  # a raised digit that is no exponent
    r"|\[\w\]|\([a-z*]\)|(?<=\d) ?[a-z]\)"  # [1], (a) or a)
    r"|(?<![\^*])\(\d(, ?\d)*\)|(?<=\d) \d\)"  # (1), (1,2) or 1)
    r"|(?<=[\d%]) ?[a-fp](, ?[a-f])*"  # a bare letter, but none that may be a unit, as k, m or t
    r")$"
)
_LONGEST_MARKED_CELL = 80
_PERCENT_SIGN = r"(?<=\d)\s?%"


def without_footnote_mark(text: str) -> str:
    """Remove a footnote's mark from the end of a cell. The ³ of 10³ is a power, and stays."""
    if len(text) > _LONGEST_MARKED_CELL:
        return text
    unmarked = _FOOTNOTE_MARK.sub("", text)
    return unmarked if unmarked else text


def parse_number(text: str, decimal: str = ".") -> float | None:
    """Return a cell's number: NaN for a missing value, and None for text that is no number."""
    text = without_footnote_mark(text).replace("−", "-").lstrip("'")
    if text.lower() in MISSING:
        return math.nan
    if _WITH_THOUSANDS[decimal].fullmatch(text):
        text = re.sub(rf"[^\d{decimal}+-]", "", text)
    if decimal == ",":
        if "." in text:
            return None
        text = text.replace(",", ".")
    if not _NUMBER.fullmatch(text):
        return None
    number = float(text)
    return number if math.isfinite(number) else None


def number_columns(
    sheet: Sheet, positions: Iterable[int], decimal: str | None = None
) -> dict[int, Array]:
    """Return columns as numbers, by position, with 15% as 0.15.

    Without a decimal mark, the cells must show it.
    """
    columns = {position: sheet.column(position) for position in positions}
    percent_rows = {position: percentages_in(cells) for position, cells in columns.items()}
    for position, rows in percent_rows.items():
        for row in rows:
            columns[position][row] = re.sub(_PERCENT_SIGN, "", columns[position][row], count=1)
    if not decimal:
        decimal = _infer_decimal_mark(sheet, columns)
    numbers = {}
    problems = []
    for position, cells in columns.items():
        if decimal == ".":
            plain_numbers = _parse_plain_column(cells)
            if plain_numbers is not None:
                numbers[position] = plain_numbers
                continue
        parsed = [parse_number(cell, decimal) for cell in cells]
        numbers[position] = np.array(parsed, dtype=float)
        problems += [
            f"{sheet.place(row, position)}: {cells[row][:40]!r} is not a number; "
            "correct it, or write NA"
            for row, number in enumerate(parsed)
            if number is None
        ]
    raise_cell_problems(problems)
    for position, rows in percent_rows.items():
        for row in rows:  # 0.7 / 100 is not exactly the number that is written as 0.007
            numbers[position][row] = float(f"{numbers[position][row] / 100:.15g}")
    return numbers


def percentages_in(cells: list[str]) -> list[int]:
    """Return the positions of the cells that are written as a percentage, such as 15%."""
    if "%" not in "".join(cells):
        return []
    return [row for row, cell in enumerate(cells) if re.search(_PERCENT_SIGN, cell)]


def _parse_plain_column(cells: list[str]) -> Array | None:
    """Parse a column the quick way, or return None unless every cell is a plain number."""
    try:
        numbers = np.array(list(map(float, cells)))
    except ValueError:
        return None
    if not np.isfinite(numbers).all() or "_" in "".join(cells):  # `float` accepts inf and 1_000
        return None
    return numbers


def _separates_thousands(cells: list[str], mark: str) -> bool:
    """Return whether a column has cells like both 42,000 and 800.

    Only a fixed number of decimals leaves a zero at the end, and then 800 would be 800,000.
    """
    ends_in_zero = any(re.fullmatch(rf"[1-9]\d{{0,2}}[{mark}]\d\d0", cell) for cell in cells)
    return ends_in_zero and any(re.fullmatch(r"[1-9]\d\d", cell) for cell in cells)


def _infer_decimal_mark(sheet: Sheet, columns: dict[int, list[str]]) -> str:
    """Return the decimal mark that the cells prove. A cell such as 1,234 proves nothing."""
    all_text = " ".join(map(" ".join, columns.values()))
    if "," not in all_text and sheet.separator != ";":
        return "."
    first_proofs: dict[str, tuple[int, int]] = {}  # the row and column, by mark
    first_ambiguous = None
    for position, cells in columns.items():
        for row, cell in enumerate(cells):
            if "," not in cell and "." not in cell:
                continue
            if _AMBIGUOUS.fullmatch(without_footnote_mark(cell)):
                if first_ambiguous is None:
                    first_ambiguous = (row, position)
                continue
            possible_marks = [mark for mark in ".," if parse_number(cell, mark) is not None]
            if len(possible_marks) == 1:
                first_proofs.setdefault(possible_marks[0], (row, position))
    if "," in first_proofs and "." in first_proofs:
        row, position = first_proofs[","]
        row_with_point, _ = first_proofs["."]
        raise RefptsError(
            f"{sheet.place(row, position)}: {sheet.rows[row][position]!r} has a decimal comma, "
            f"but row {sheet.lines[row_with_point]} has a decimal point; use one mark throughout"
        )
    if first_ambiguous and not first_proofs:
        for thousands, decimal in ((",", "."), (".", ",")):
            if any(_separates_thousands(cells, thousands) for cells in columns.values()):
                return decimal
        row, position = first_ambiguous
        raise RefptsError(
            f"{sheet.place(row, position)}: {sheet.rows[row][position]!r} may hold a decimal mark "
            "or a thousands separator; save the table without thousands separators, "
            'or set units.decimal to "." or ","'
        )
    return "," if "," in first_proofs else "."


def raise_cell_problems(problems: list[str]) -> None:
    """Raise one error for a table's bad cells, if it has any."""
    if problems:
        raise RefptsError(*problems[:_MOST_CELL_PROBLEMS])
