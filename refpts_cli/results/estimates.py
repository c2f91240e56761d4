"""Estimates with their sources, the result table's rows, and the other tidy tables."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any, NamedTuple

from refpts_cli.errors import RefptsError

SELECTED = "selected"
INTERMEDIATE, ASSUMED = "intermediate", "assumed"  # the forecast's methods that are no scenarios
INPUTS = "inputs"  # the method of the rows that say which data and choices a step's results came from
Table = list[dict[str, Any]]  # records with the same keys


class Reason(StrEnum):
    """Why a value does not exist. A row without a value carries this as its label, unless it has another."""

    NEEDS_AGES = "needs-ages"
    TOO_FEW_PAIRS = "too-few-pairs"
    NO_EQUILIBRIUM = "no-equilibrium"
    UNBOUNDED = "unbounded"
    COLLAPSES = "collapses"
    ON_BOUNDARY = "on-boundary"
    OUT_OF_REACH = "out-of-reach"
    RISK_NEVER_REACHED = "risk-never-reached"
    RISK_TOO_HIGH = "risk-too-high"
    OTHER_PAIRS = "other-pairs"
    FAILED = "failed"
    MISSING_INPUT = "missing-input"


class Origin(StrEnum):
    GIVEN = "given"
    CHOSEN = "chosen"
    OFFICIAL = "official"
    DEFAULT = "default"


@dataclass(frozen=True)
class Source:
    """Where a value came from. A row that a step wrote keeps the origin that it had in that step."""

    origin: Origin = Origin.DEFAULT
    keys: tuple[str, ...] = ()  # those that chose it, or that hold it
    place: str = ""  # the file and row, if it was read
    made_under: Mapping[str, str] | None = None  # the choices of the step that wrote that row

    @property
    def is_users(self) -> bool:
        return self.origin in (Origin.GIVEN, Origin.CHOSEN)

    def __str__(self) -> str:
        return "; ".join(filter(None, (", ".join(self.keys), self.place)))


@dataclass(frozen=True)
class Estimate:
    """A number with its standard error and 95% interval, or a word. NaN stands for what does not exist."""

    value: float = math.nan
    se: float = math.nan
    lower: float = math.nan
    upper: float = math.nan
    note: str = ""
    label: str = ""
    reason: Reason | None = None
    source: Source = Source()
    noise: float = math.nan  # the Monte Carlo standard error, where `se` is of something else

    @property
    def exists(self) -> bool:
        return math.isfinite(self.value)

    def noting(self, *remarks: str) -> "Estimate":
        """The same numbers, with remarks put before the note."""
        return replace(self, note="; ".join(filter(None, (*remarks, self.note)))) if any(remarks) else self

    def labelled(self, label: str) -> "Estimate":
        return replace(self, label=label)

    def columns(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("value", "se", "lower", "upper", "note")}


Estimates = dict[str, Estimate]  # by quantity


def undefined(note: str, reason: Reason | None = None) -> Estimate:
    return Estimate(note=note, reason=reason or Reason.MISSING_INPUT)


def word(label: str, note: str) -> Estimate:
    return Estimate(label=label, note=note)


class Unavailable(RefptsError):
    """The stock lacks what a result needs. Where a value was asked for, that is an empty value and no failure."""

    def __init__(self, note: str, reason: Reason | None = None) -> None:
        super().__init__(note)
        self.estimate = undefined(note, reason)


def or_undefined(work_out: Callable[[], Estimate]) -> Estimate:
    try:
        return work_out()
    except Unavailable as lack:
        return lack.estimate


def required(estimate: Estimate, name: str) -> float:
    if not estimate.exists:
        raise Unavailable(f"there is no {name}: {estimate.note}", estimate.reason)
    return estimate.value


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


def ices_rounded(value: float) -> float:
    """Two significant figures, or three where the first is 1."""
    return float(f"{value:.{3 if f'{abs(value):e}'.startswith('1') else 2}g}")


def rounded(number: float | None) -> str:
    """A number for people: three significant digits, or a whole number with its thousands marked."""
    if number is None or not math.isfinite(number):
        return ""
    if 1000 <= abs(number) < 1e12:
        return f"{number:,.0f}"
    return f"{float(f'{number:.3g}'):g}"
