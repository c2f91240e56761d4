"""The rows of the result table, and the other tidy tables."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

from refpts_cli.results.estimates import Estimate, Reason, undefined

SELECTED = "selected"
INTERMEDIATE, ASSUMED = "intermediate", "assumed"  # the forecast's methods that are no scenarios
INPUTS = "inputs"  # the method of the rows that say which data and choices a step's results came from
Table = list[dict[str, Any]]  # records with the same keys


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
        if self.value is None and self.label in tuple(Reason):
            return undefined(self.note, Reason(self.label))
        return Estimate(value, se, lower, upper, self.note, self.label)

    @property
    def is_lacking(self) -> bool:
        """Whether it holds neither a number nor a word. A reason for their absence is no word."""
        return self.value is None and not self.estimate.label

    @property
    def is_provenance(self) -> bool:
        return self.method == INPUTS and (self.quantity in ("data", "checksums") or "." in self.quantity)


class Placed(NamedTuple):
    """A given row, and where it stands."""

    row: Row
    file: str = "given"
    line: int = 0

    @property
    def place(self) -> str:
        return f"{self.file}, row {self.line}"


def finite(number: float) -> float | None:
    return float(number) if math.isfinite(number) else None


def find(rows: Iterable[Row], step: str, method: str, quantity: str) -> Row | None:
    """The last row with these names: for a yearly quantity, the latest year's."""
    matches = [row for row in rows if row.quantity == quantity and row.method == method and row.step == step]
    return max(matches, key=lambda row: row.year or 0, default=None)


def methods_in(rows: Iterable[Row], step: str) -> list[str]:
    """A step's candidates, in order of appearance."""
    return list(dict.fromkeys(row.method for row in rows if row.step == step and row.method not in (SELECTED, INPUTS)))
