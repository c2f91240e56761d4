"""The order of a table's seasons within the year, which need not begin in January."""

import re
from itertools import pairwise

import numpy as np

from refpts_cli import size_limits
from refpts_cli.errors import RefptsError
from refpts_cli.numerics.arrays import Array

_SEASONS = ("win", "spr", "sum", "aut", "fall")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


def natural_order(label: str) -> list[tuple[int, str]]:
    """Return a key that sorts numbers by their value, so that area 2 comes before area 10."""
    pieces = re.split(r"(\d{1,9})", label.casefold())
    return [(int(piece), "") if piece.isdecimal() else (-1, piece) for piece in pieces]


def seasons_in_order(
    labels: list[str], numbers: Array | None, known_order: tuple[str, ...], source: str
) -> list[str]:
    """Return the distinct seasons in their order within the year, or raise an error if unclear.

    `labels` and `numbers` are by row, with NaN for the numbers of the first age, which may be born
    during the year. Three things show the order: the names, the rows, and the numbers, which fall
    from each season to the next. `known_order` is that of the stock, if it has been read already.
    """
    by_rows = list(dict.fromkeys(labels))
    if len(by_rows) > size_limits.SEASONS:
        raise RefptsError(
            f"{source}: goes past the limit of {size_limits.SEASONS} seasons; "
            "check the season column"
        )
    if len(by_rows) == 1:
        return by_rows
    known = [name.casefold() for name in known_order]
    if all(label.casefold() in known for label in by_rows):
        return sorted(by_rows, key=lambda label: known.index(label.casefold()))
    by_names = _by_names(by_rows)
    by_numbers = _by_falling_numbers(labels, numbers)
    is_numbered = all(label.isdecimal() for label in by_rows)
    if by_numbers is None:
        if by_names and (is_numbered or by_rows == by_names or not _is_rotation(by_rows, by_names)):
            return by_names
    elif by_numbers == by_names:
        return by_numbers
    elif is_numbered:
        if by_names and by_numbers != by_rows:
            return by_names
    elif by_numbers == by_rows or (
        by_names and _is_rotation(by_numbers, by_names) and not _is_rotation(by_rows, by_names)
    ):
        return by_numbers
    raise RefptsError(
        f"{source}: the order of its seasons ({', '.join(by_rows)}) is unclear; "
        "number them from 1, beginning with the first season of the assessment's year"
    )


def _by_names(seasons: list[str]) -> list[str] | None:
    """Sort seasons by the month or season that they begin with, or else by their numbers."""
    ranks = {}
    for label in seasons:
        first_word = re.sub(r"^[\W\d]+", "", label.lower())
        for rank, name in enumerate(_SEASONS + _MONTHS):
            if first_word.startswith(name):
                ranks[label] = rank
    numbering = [re.findall(r"\d+", label)[:1] for label in seasons]
    if all(numbering) and len({numbers[0] for numbers in numbering}) == len(seasons):
        return sorted(seasons, key=natural_order)
    if len(ranks) == len(seasons):
        return sorted(seasons, key=lambda label: (ranks[label], natural_order(label)))
    if all(numbering):
        return sorted(seasons, key=natural_order)
    return None


def _by_falling_numbers(labels: list[str], numbers: Array | None) -> list[str] | None:
    """Return the seasons in the order in which the numbers fall, or None if they do not."""
    if numbers is None:
        return None
    totals = {}
    season_of_each_row = np.array(labels)
    for season in dict.fromkeys(labels):
        totals[season] = np.nansum(numbers[season_of_each_row == season])
    order = sorted(totals, key=lambda season: -totals[season])
    if all(totals[earlier] > totals[later] > 0 for earlier, later in pairwise(order)):
        return order
    return None


def _is_rotation(order: list[str], calendar: list[str]) -> bool:
    start = calendar.index(order[0])
    return order == calendar[start:] + calendar[:start]
