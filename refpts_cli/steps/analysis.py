"""One stock under work: the rows it was given, and what has been worked out so far."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import wraps
from typing import Any, TypeVar, cast

import msgspec

from refpts_cli.glossary import T, unit_of
from refpts_cli.results import Estimate, Row, find, finite
from refpts_cli.settings import Settings
from refpts_cli.stock import Stock

NEEDS_AGES = "needs data at age, and this stock has only a series"


@dataclass
class Analysis:
    stock: Stock
    given: list[Row] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    memory: dict[Any, Any] = field(default_factory=dict)

    @property
    def settings(self) -> Settings:
        return self.stock.settings

    @property
    def has_ages(self) -> bool:
        return self.stock.at_age is not None or self.stock.observations is not None

    def given_in(self, step: str) -> list[Row]:
        return [row for row in self.given if row.step == step]

    def given_estimate(self, step: str, method: str, quantity: str) -> Estimate | None:
        row = find(self.given, step, method, quantity)
        return row.estimate if row else None

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def all_warnings(self) -> list[str]:
        """The reader's, which name their file, and the steps', under the stock's name."""
        return [*self.stock.warnings, *(f"{self.stock.name}: {warning}" for warning in self.warnings)]

    def writer(self, step: str, method: str) -> "RowWriter":
        return RowWriter(self.stock.name, step, method, self.settings.units.biomass == "relative")

    def variant(self, given: list[Row] | None = None, **sections: dict[str, Any]) -> "Analysis":
        """The same data with some keys changed, as in variant(blim={"method": "p80"})."""
        changed = {
            name: msgspec.structs.replace(getattr(self.settings, name), **keys) for name, keys in sections.items()
        }
        stock = replace(self.stock, settings=msgspec.structs.replace(self.settings, **changed), overridden=frozenset())
        return Analysis(stock, given or [], self.warnings)


@dataclass
class RowWriter:
    stock: str
    step: str
    method: str
    relative: bool = False
    rows: list[Row] = field(default_factory=list)

    def add(
        self, quantity: str, estimate: Estimate | float, note: str = "", label: str = "", year: int | None = None
    ) -> None:
        if not isinstance(estimate, Estimate):
            estimate = Estimate(estimate)
        note = "; ".join(filter(None, (note, estimate.note)))
        unit = unit_of(quantity) or ""
        unit = "relative" if unit == T and self.relative else unit
        value, se, lower, upper = map(finite, (estimate.value, estimate.se, estimate.lower, estimate.upper))
        if value is None:
            se = lower = upper = None
            note = note or "cannot be worked out from these data"
        self.rows.append(
            Row(self.stock, self.step, self.method, quantity, year, value, se, lower, upper, unit, label, note)
        )

    def word(self, quantity: str, label: str, note: str, year: int | None = None) -> None:
        self.add(quantity, Estimate(), note, label, year)

    def add_all(self, estimates: dict[str, Estimate]) -> list[Row]:
        for quantity, estimate in estimates.items():
            self.add(quantity, estimate)
        return self.rows


Function = TypeVar("Function", bound=Callable[..., Any])


def remembered(function: Function) -> Function:
    """Works a thing out once for each analysis and each set of further, hashable arguments."""

    @wraps(function)
    def recall(analysis: Analysis, *arguments: Any) -> Any:
        key = function, arguments
        if key not in analysis.memory:
            analysis.memory[key] = function(analysis, *arguments)
        return analysis.memory[key]

    return cast(Function, recall)
