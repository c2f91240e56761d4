"""The result table's rows, and the other tidy tables."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

SELECTED = "selected"
Table = list[dict[str, Any]]  # records with the same keys


@dataclass(frozen=True)
class Estimate:
    """A number with its standard error and 95% interval. NaN stands for what does not exist; the note says why."""

    value: float = math.nan
    se: float = math.nan
    lower: float = math.nan
    upper: float = math.nan
    note: str = ""

    @property
    def exists(self) -> bool:
        return math.isfinite(self.value)

    def noting(self, *remarks: str) -> "Estimate":
        """The same numbers, with remarks put before the note."""
        return replace(self, note="; ".join(filter(None, (*remarks, self.note))))


def undefined(reason: str) -> Estimate:
    return Estimate(note=reason)


class Row(NamedTuple):
    stock: str
    step: str
    method: str
    quantity: str
    year: int | None = None
    value: float | None = None
    se: float | None = None
    lower: float | None = None
    upper: float | None = None
    unit: str = ""
    label: str = ""
    note: str = ""

    @property
    def key(self) -> tuple[str, str, str, str, int | None]:
        return self.stock, self.step, self.method, self.quantity, self.year

    @property
    def estimate(self) -> Estimate:
        value, se, lower, upper = (math.nan if x is None else x for x in (self.value, self.se, self.lower, self.upper))
        return Estimate(value, se, lower, upper, self.note)


def finite(number: float) -> float | None:
    return float(number) if math.isfinite(number) else None


def find(rows: Iterable[Row], step: str, method: str, quantity: str) -> Row | None:
    """The last row with these names: for a yearly quantity, the latest year's."""
    matches = [row for row in rows if row.quantity == quantity and row.method == method and row.step == step]
    return max(matches, key=lambda row: row.year or 0, default=None)


def estimate_of(rows: Iterable[Row], step: str, method: str, quantity: str) -> Estimate:
    row = find(rows, step, method, quantity)
    return row.estimate if row else undefined(f"there is no {quantity}")


def methods_in(rows: Iterable[Row], step: str) -> list[str]:
    """A step's candidates, in order of appearance."""
    return list(dict.fromkeys(row.method for row in rows if row.step == step and row.method != SELECTED))


def rounded(number: float | None) -> str:
    """A number for people: three significant digits, or a whole number with its thousands marked."""
    if number is None or not math.isfinite(number):
        return ""
    if 1000 <= abs(number) < 1e12:
        return f"{number:,.0f}"
    return f"{float(f'{number:.3g}'):g}"
