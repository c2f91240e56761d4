"""Estimates, with their sources and the reasons why a value may not exist."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any

from refpts_cli.errors import RefptsError
from refpts_cli.results.sentences import sentences


class Reason(StrEnum):
    """Why a value does not exist. It is the label of a row that has no value and no other label."""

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
    """The kind of source that a value has."""

    GIVEN = "given"  # the user supplied the value itself
    CHOSEN = "chosen"  # the user's settings chose how it is estimated
    OFFICIAL = "official"  # it is an agreed value, from [advice]
    DEFAULT = "default"


@dataclass(frozen=True)
class Source:
    """Where a value came from. A row that a step wrote keeps the origin that it had there."""

    origin: Origin = Origin.DEFAULT
    keys: tuple[str, ...] = ()  # the settings that chose the value, or that hold it
    place: str = ""  # the file and row, if it was read
    made_under: Mapping[str, str] | None = None  # the choices of the step that wrote that row

    @property
    def is_from_user(self) -> bool:
        """Whether the user supplied the value or chose its method."""
        return self.origin in (Origin.GIVEN, Origin.CHOSEN)

    def __str__(self) -> str:
        parts = (", ".join(self.keys), self.place)
        return "; ".join(part for part in parts if part)


@dataclass(frozen=True)
class Estimate:
    """A number with its standard error and 95% interval, or a word in `label`.

    NaN stands for a number that does not exist, and `reason` and `note` then say why.
    """

    value: float = math.nan
    se: float = math.nan
    lower: float = math.nan
    upper: float = math.nan
    note: str = ""
    label: str = ""
    reason: Reason | None = None
    source: Source = Source()
    monte_carlo_se: float = (
        math.nan
    )  # the Monte Carlo standard error, where `se` is of something else
    # The standard error of the log value from each source of uncertainty; NaN where it is unknown.
    log_se_by_source: Mapping[str, float] = field(default_factory=dict, compare=False)

    @property
    def exists(self) -> bool:
        """Whether the estimate has a finite value."""
        return math.isfinite(self.value)

    def with_note(self, *remarks: str) -> "Estimate":
        """Return the estimate with remarks put before its note. Empty remarks are skipped."""
        if not any(remarks):
            return self
        return replace(self, note=sentences(*remarks, self.note))

    def with_closing_note(self, *remarks: str) -> "Estimate":
        """Return the estimate with remarks put after its note. Empty remarks are skipped."""
        return replace(self, note=sentences(self.note, *remarks))

    def without_interval(self) -> "Estimate":
        """Return the value alone, with its source. If it had an interval, the note says so."""
        alone = Estimate(self.value, note=self.note, source=self.source)
        if math.isnan(self.se):
            return alone
        return alone.with_closing_note("Here the value is used without its interval.")

    def with_label(self, label: str) -> "Estimate":
        """Return the estimate with another label."""
        return replace(self, label=label)

    def as_columns_named(self, name: str) -> dict[str, float]:
        """Return the value and its limits as a table's columns name, name_lower and name_upper."""
        return {name: self.value, f"{name}_lower": self.lower, f"{name}_upper": self.upper}

    def columns(self) -> dict[str, Any]:
        """Return the estimate's numbers and note as columns of a tidy table."""
        return {name: getattr(self, name) for name in ("value", "se", "lower", "upper", "note")}


Estimates = dict[str, Estimate]  # by quantity


def undefined(note: str, reason: Reason | None = None) -> Estimate:
    """Return an estimate without a value. The reason is a missing input unless one is given."""
    return Estimate(note=note, reason=reason or Reason.MISSING_INPUT)


def for_lack_of(name: str, missing: Estimate) -> Estimate:
    """Return the empty result of an input that has no value, with that input's name and reason."""
    return undefined(sentences(f"There is no {name}.", missing.note), missing.reason)


def word_estimate(label: str, note: str) -> Estimate:
    """Return a result that is a word, such as the name of a model, and has no number."""
    return Estimate(label=label, note=note)


class Unavailable(RefptsError):
    """The stock lacks what a result needs.

    Where a value was asked for, this is no failure: `estimate` is reported as an empty value.
    """

    def __init__(self, note: str, reason: Reason | None = None) -> None:
        super().__init__(note)
        self.estimate = undefined(note, reason)


def or_undefined(compute: Callable[[], Estimate]) -> Estimate:
    """Return a function's estimate, or an undefined one if the function raises `Unavailable`."""
    try:
        return compute()
    except Unavailable as error:
        return error.estimate


def required_value(estimate: Estimate, name: str) -> float:
    """Return an estimate's value, or raise `Unavailable` with its name if it has none."""
    if not estimate.exists:
        raise Unavailable(for_lack_of(name, estimate).note, estimate.reason)
    return estimate.value
