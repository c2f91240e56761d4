"""Estimates as rows of the result table."""

from collections.abc import Mapping
from dataclasses import dataclass

from refpts_cli.data.stock import Relative
from refpts_cli.results.estimates import Estimate
from refpts_cli.results.glossary import TONNES, unit_of
from refpts_cli.results.rows import Row, finite_or_none

_YIELDS = (
    "msy",
    "mmy",
    "catch",
    "landings",
    "discards",
    "median_landings",
    "median_catch",
    "tac",
    "advice",
    "ofl",
    "abc",
    "acl",
)


def unit_for(quantity: str, relative: Relative) -> str:
    """Return a quantity's unit, or "relative" for a biomass that this stock has in no real unit."""
    unit = unit_of(quantity)
    if unit is None:
        return ""
    is_yield = quantity.startswith(_YIELDS)
    is_relative = relative == "all" or (relative == "spawners" and not is_yield)
    if is_relative and unit in (TONNES, "kg"):
        return "relative"
    return unit


@dataclass(frozen=True)
class RowWriter:
    """A writer of the rows of one step for one stock."""

    stock: str
    step: str
    relative: Relative = ""

    def row(self, method: str, quantity: str, estimate: Estimate, year: int | None = None) -> Row:
        """Return an estimate as a row. A row without a value has no interval, and says why."""
        unit = unit_for(quantity, self.relative)
        if not estimate.exists:
            label = estimate.label
            if not label and estimate.reason:
                label = str(estimate.reason)
            note = estimate.note or "This value cannot be calculated from these data."
            return Row(
                self.stock, self.step, method, quantity, year, unit=unit, label=label, note=note
            )
        return Row(
            stock=self.stock,
            step=self.step,
            method=method,
            quantity=quantity,
            year=year,
            value=float(estimate.value),
            se=finite_or_none(estimate.se),
            lower=finite_or_none(estimate.lower),
            upper=finite_or_none(estimate.upper),
            unit=unit,
            label=estimate.label,
            note=estimate.note,
        )

    def rows(
        self, method: str, estimates: Mapping[str, Estimate], year: int | None = None
    ) -> list[Row]:
        """Return a row for each of a method's estimates, which are given by quantity."""
        return [
            self.row(method, quantity, estimate, year) for quantity, estimate in estimates.items()
        ]
