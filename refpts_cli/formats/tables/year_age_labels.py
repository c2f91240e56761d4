"""Years and ages as people write them."""

import re

import numpy as np

from refpts_cli.errors import RefptsError
from refpts_cli.formats.tables.number_parsing import unmarked
from refpts_cli.formats.tables.sheets import Sheet
from refpts_cli.numerics.arrays import Array

_PLUS = r"(?:\+ ?(?:gp|grp|group)?|(?:plus)[ ._-]?(?:gp|grp|group)?|pg|p|and (?:older|over|above))\.?"
_LABEL = re.compile(
    rf"(?:ages?|year|yr|wr|[axfnmw])?[ ._:-]?(?<!^-)(?<!^\.)(?:≥|>=|\+)? ?(\d{{1,9}})(?:[.,]0*)?"
    rf"[ _-]?(?:{_PLUS}|\({_PLUS}\))?[ -]?(?:y|yrs?|years?(?: old)?|yo|wr|rings?|ringers?|gp|group)?",
    re.IGNORECASE | re.ASCII,
)
_SPLIT_YEAR = re.compile(r"(\d{4}) ?[/–-] ?(\d{2}|\d{4})", re.ASCII)
_REMARKED_YEAR = re.compile(r"(\d{4}) ?([a-z]\)?|\(\d\)|\([a-z. ]+\))", re.IGNORECASE | re.ASCII)
_SUMMARY = re.compile(
    r"(grand |sub)?(totals?|sums?|all|means?|averages?|avg|median|geomean|gm|f ?bar|f ?mean|sop|tons?land|tonnes)"
    r"(num|bio|cof|spbio)?([\W\d_].{0,40})?|f ?\(?(ages? )?\d+ ?[-–] ?\d+\)?",
    re.IGNORECASE,
)
_MOST_PROBLEMS = 50


def whole_label(text: str) -> int | None:
    """A year or an age, also written as 10+, X10, age 10 or 1,990. A year such as 2012/13 is its first."""
    text = unmarked(text)
    if re.fullmatch(r"[12][,. \u00a0\u202f'’]\d{3}", text) and not text.endswith(".000"):
        text = text[0] + text[2:]
    if split := _SPLIT_YEAR.fullmatch(text):
        return int(split[1]) if str(int(split[1]) + 1).endswith(split[2]) else None
    if older := re.fullmatch(r"> ?(\d{1,3})", text, re.ASCII):
        return int(older[1]) + 1
    match = _LABEL.fullmatch(text) or _REMARKED_YEAR.fullmatch(text)
    return int(match[1]) if match else None


def whole_labels(texts: list[str]) -> list[int | None]:
    """A plus group without a number, such as +gp, follows the highest of the others."""
    found = {text: whole_label(text) for text in set(texts)}
    if known := [label for label in found.values() if label is not None]:
        found |= {text: max(known) + 1 for text in found if re.fullmatch(_PLUS, text, re.IGNORECASE)}
    return [found[text] for text in texts]


def is_summary(text: str) -> bool:
    """Whether a row or a column of this name sums others up."""
    return _SUMMARY.fullmatch(text) is not None


def label_column(sheet: Sheet, position: int, kind: str) -> Array:
    cells = sheet.column(position)
    labels = whole_labels(cells)
    problems = [
        f"{sheet.place(row, position)}: {cells[row][:40]!r} is not a whole {kind}; correct it, or remove the row"
        for row, label in enumerate(labels)
        if label is None
    ]
    if problems:
        raise RefptsError(*problems[:_MOST_PROBLEMS])
    return np.array(labels)
