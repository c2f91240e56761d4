"""Warnings about one stock. Programs decide by a warning's code; its message is for people."""

from dataclasses import dataclass, field, replace
from enum import StrEnum


class WarningCode(StrEnum):
    """The kinds of warning. These names are public, as Python users filter warnings by them."""

    # From reading the stock's files.
    DOUBTFUL_DATA = "doubtful-data"  # a value looks wrong, and is used as it is
    IGNORED_DATA = "ignored-data"  # a column, sheet or year is left out
    ASSUMED_DATA = "assumed-data"  # the data leave something open, and refpts assumed it

    # From the analysis.
    DOUBTFUL_SETTING = "doubtful-setting"  # a setting is allowed, but probably not what was meant
    DOUBTFUL_RESULT = "doubtful-result"  # a result has a weakness that the user should know of
    DIAGNOSTIC = "diagnostic"  # the same as one of the result table's doubt_ rows
    FIT_PROBLEM = "fit-problem"  # a model did not converge, or a parameter is not identified
    NO_RESULT = "no-result"  # something that was asked for does not exist
    STEP_FAILED = "step-failed"  # a step could give none of its results, so the exit code is 1
    POINTS_IN_FORCE = "points-in-force"  # the reference points are a mix, or a benchmark is unused

    # Inputs that had no effect, or that do not belong to this stock's data.
    UNUSED_KEY = "unused-key"
    OVERRIDDEN_KEY = "overridden-key"
    UNUSED_ROW = "unused-row"
    OTHER_DATA = "other-data"


_FAILING_STRICT = (
    WarningCode.UNUSED_KEY,
    WarningCode.OVERRIDDEN_KEY,
    WarningCode.UNUSED_ROW,
    WarningCode.OTHER_DATA,
)


@dataclass(frozen=True)
class StockWarning:
    """One warning. `subject` is the key, quantity, or file and row that it is about, if any."""

    code: WarningCode
    message: str
    subject: str = ""
    step: str = field(default="", compare=False)  # the step that raised it, if any

    @property
    def fails_strict(self) -> bool:
        """Return whether this warning fails the stock under --strict."""
        return self.code in _FAILING_STRICT

    @property
    def is_note(self) -> bool:
        """Return whether this only informs, and says nothing is wrong."""
        return self.code is WarningCode.POINTS_IN_FORCE

    def located_at(self, place: object) -> "StockWarning":
        """Return the same warning with a file's or a stock's name before its message."""
        return replace(self, message=f"{place}: {self.message}")

    def __str__(self) -> str:
        return self.message
