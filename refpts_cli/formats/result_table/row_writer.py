"""Estimates as rows of the result table."""

from collections.abc import Mapping
from dataclasses import dataclass

from refpts_cli.data.stock import Relative
from refpts_cli.results.estimates import Estimate
from refpts_cli.results.glossary import T, unit_of
from refpts_cli.results.rows import Row, finite

_YIELDS = ("msy", "mmy", "catch", "landings", "discards", "median_landings", "tac", "advice")


def unit_for(quantity: str, relative: Relative) -> str:
    unit = unit_of(quantity) or ""
    is_relative = relative == "all" or (relative and not quantity.startswith(_YIELDS))
    return "relative" if unit in (T, "kg") and is_relative else unit


@dataclass(frozen=True)
class RowWriter:
    stock: str
    step: str
    relative: Relative = ""

    def row(self, method: str, quantity: str, estimate: Estimate, year: int | None = None) -> Row:
        value, se, lower, upper = map(finite, (estimate.value, estimate.se, estimate.lower, estimate.upper))
        label, note = estimate.label, estimate.note
        if value is None:
            se = lower = upper = None
            label, note = label or str(estimate.reason or ""), note or "cannot be worked out from these data"
        unit = unit_for(quantity, self.relative)
        return Row(self.stock, self.step, method, quantity, year, value, se, lower, upper, unit, label, note)

    def rows(self, method: str, estimates: Mapping[str, Estimate], year: int | None = None) -> list[Row]:
        return [self.row(method, quantity, estimate, year) for quantity, estimate in estimates.items()]
