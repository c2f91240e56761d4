"""Years and ages as people write them."""

import re
from functools import lru_cache

import numpy as np

from refpts_cli import size_limits
from refpts_cli.formats.tables.number_parsing import raise_cell_problems, without_footnote_mark
from refpts_cli.formats.tables.sheets import Sheet
from refpts_cli.numerics.arrays import Array

_PLUS_GROUP = (
    r"(?:\+ ?(?:gp|grp|group)?|(?:plus)[ ._-]?(?:gp|grp|group)?|pg|p|and (?:older|over|above))\.?"
)
_LABEL = re.compile(
    r"(?:ages?|year|yr|wr|[axfnmw])?[ ._:-]?"  # a prefix, as in "age 3" or R's X3
    r"(?<!^-)(?<!^\.)(?:≥|>=|\+)? ?"  # -3 and .3 are no labels
    r"(\d{1,9})(?:[.,]0*)?"  # the number
    rf"[ _-]?(?:{_PLUS_GROUP}|\({_PLUS_GROUP}\))?"
    r"[ -]?(?:y|yrs?|years?(?: old)?|yo|wr|rings?|ringers?|gp|group)?",  # a unit
    re.IGNORECASE | re.ASCII,
)
_YEAR_WITH_SEPARATOR = r"[12][,. \u00a0\u202f'’]\d{3}"
_SPLIT_YEAR = re.compile(r"(\d{4}) ?[/–-] ?(\d{2}|\d{4})", re.ASCII)
_YEAR_WITH_REMARK = re.compile(r"(\d{4}) ?([a-z]\)?|\(\d\)|\([a-z. ]+\))", re.IGNORECASE | re.ASCII)
_SUMMARY = re.compile(
    r"(grand |sub|0 +|\d{4} )?"  # XSA prints "0 TOTAL", and Excel "2001 Total"
    r"(totals?|sums?|all|means?|averages?|avg|median|geomean|gm|[ag]mst"
    r"|f ?bar|f ?mean|sop|tons?land|tonnes)"
    r"(num|bio|cof|spbio)?([\W\d_].{0,40})?"
    r"|f ?\(?(ages? )?\d+ ?[-–] ?\d+\)?",  # an Fbar, as in F(2-6)
    re.IGNORECASE,
)


@lru_cache(4096)
def parse_label(text: str) -> int | None:
    """Return the year or age that a cell names, or None if it names none.

    It may be written as 10+, X10, age 10, >9 or 1,990. A year such as 2012/13 counts as 2012.
    """
    text = without_footnote_mark(text)
    if re.fullmatch(_YEAR_WITH_SEPARATOR, text) and not text.endswith(".000"):
        text = text[0] + text[2:]
    if split_year := _SPLIT_YEAR.fullmatch(text):
        first_year = int(split_year[1])
        is_consecutive = str(first_year + 1).endswith(split_year[2])
        return first_year if is_consecutive else None
    if older_than := re.fullmatch(r"> ?(\d{1,3})", text, re.ASCII):
        return int(older_than[1]) + 1
    for pattern in (_LABEL, _YEAR_WITH_REMARK):
        if match := pattern.fullmatch(text):
            return int(match[1])
    return None


def parse_labels(texts: list[str]) -> list[int | None]:
    """Return each cell's year or age. A bare plus group, such as +gp, follows the highest age."""
    labels = {text: parse_label(text) for text in set(texts)}
    numbers = [label for label in labels.values() if label is not None]
    if numbers:
        for text in labels:
            if re.fullmatch(_PLUS_GROUP, text, re.IGNORECASE):
                labels[text] = max(numbers) + 1
    return [labels[text] for text in texts]


def cumulative_ages(texts: list[str]) -> list[int]:
    """Return the positions of totals such as 1+ among the labels of one set of ages.

    Such a total is younger than the oldest age. It either repeats an age that is there alone, or
    follows the oldest age and lies below them all, as 0+ does after the ages 1 to 10.
    """
    ages = {at: age for at, age in enumerate(parse_labels(texts)) if age is not None}
    ages = {at: age for at, age in ages.items() if age <= size_limits.AGES}
    single_ages = {age for at, age in ages.items() if "+" not in texts[at]}
    if not single_ages:  # then 1+ is a way to write age 1
        return []
    oldest_position = max(ages, key=lambda at: ages[at])
    return [
        at
        for at, age in ages.items()
        if "+" in texts[at]
        and age < ages[oldest_position]
        and (age in single_ages or (at > oldest_position and age < min(single_ages)))
    ]


def is_summary(text: str) -> bool:
    """Return whether a row or a column of this name sums others up, as a total or a mean does."""
    return _SUMMARY.fullmatch(text) is not None


def label_column(sheet: Sheet, position: int, kind: str) -> Array:
    """Return a column of years or ages as integers. `kind` is "year" or "age", for the error."""
    cells = sheet.column(position)
    labels = parse_labels(cells)
    problems = [
        f"{sheet.place(row, position)}: {cells[row][:40]!r} is not a whole {kind}; "
        "correct it, or remove the row"
        for row, label in enumerate(labels)
        if label is None
    ]
    raise_cell_problems(problems)
    return np.array(labels)
