"""The rows of the result table, and the other tidy tables."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

from refpts_cli.results.estimates import Estimate, Reason, undefined

# Methods with a special meaning.
SELECTED = "selected"  # the results that a step chose among its candidates
INPUTS = "inputs"  # the provenance: which data and choices a step's results came from
INTERMEDIATE = "intermediate"  # a forecast's interim year
ASSUMED = "assumed"  # what a forecast assumes

Table = list[dict[str, Any]]  # records with the same keys


class Row(NamedTuple):
    """One row of the result table. `lower` and `upper` bound a 95% interval."""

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
        """The fields that identify the row, of which a table has each combination once."""
        return self.stock, self.step, self.method, self.quantity, self.year

    @property
    def estimate(self) -> Estimate:
        """The row as an `Estimate`. Without a value, a label that is a `Reason` becomes that."""
        if self.value is None and self.label in tuple(Reason):
            return undefined(self.note, Reason(self.label))
        return Estimate(
            value=_nan_if_none(self.value),
            se=_nan_if_none(self.se),
            lower=_nan_if_none(self.lower),
            upper=_nan_if_none(self.upper),
            note=self.note,
            label=self.label,
        )

    @property
    def is_empty(self) -> bool:
        """Whether the row holds neither a number nor a word. A `Reason` is no word."""
        return self.value is None and not self.estimate.label

    @property
    def is_provenance(self) -> bool:
        """Whether the row records the data or the choices behind a step's results."""
        return self.method == INPUTS and (
            self.quantity in ("data", "checksums") or "." in self.quantity
        )


class PlacedRow(NamedTuple):
    """A row that was read from a result table, with its file and line."""

    row: Row
    file: str = "given"
    line: int = 0

    @property
    def place(self) -> str:
        """The file and the line, for a message."""
        return f"{self.file}, row {self.line}"


def _nan_if_none(number: float | None) -> float:
    return math.nan if number is None else number


def finite_or_none(number: float) -> float | None:
    """Return a number as a row holds it: a Python float, or None for NaN and infinity."""
    return float(number) if math.isfinite(number) else None


def find_row(rows: Iterable[Row], step: str, method: str, quantity: str) -> Row | None:
    """Return the row with these names, or None. For a yearly quantity it is the latest year's."""
    matches = [
        row
        for row in rows
        if row.quantity == quantity and row.method == method and row.step == step
    ]
    return max(matches, key=lambda row: row.year or 0, default=None)


def methods_in(rows: Iterable[Row], step: str) -> list[str]:
    """Return a step's candidate methods, in order of appearance."""
    methods = dict.fromkeys(row.method for row in rows if row.step == step)
    return [method for method in methods if method not in (SELECTED, INPUTS)]
