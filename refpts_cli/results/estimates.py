"""Estimates, with their sources and the reasons why a value may not exist."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any

from refpts_cli.errors import RefptsError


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
