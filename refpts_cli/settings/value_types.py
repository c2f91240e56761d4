"""The types that the stock file's keys are made of."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from refpts_cli import size_limits


def doc(text: str) -> Meta:
    """Return the annotation that gives a key its description in the schema and the man page."""
    return Meta(description=text)


Positive = Annotated[float, Meta(gt=0, le=1e30)]
Amount = Annotated[float, Meta(ge=0, le=1e30)]
Spread = Annotated[float, Meta(ge=0, le=5)]
Fraction = Annotated[float, Meta(gt=0, lt=1)]
Percent = Annotated[float, Meta(gt=0, lt=100)]
Correlation = Annotated[float, Meta(gt=-1, lt=1)]
Steepness = Annotated[float, Meta(gt=0.2, lt=1)]
Age = Annotated[int, Meta(ge=0, le=size_limits.AGES)]
Duration = Annotated[int, Meta(ge=1, le=size_limits.YEARS)]
Iterations = Annotated[int, Meta(ge=20, le=size_limits.ITERATIONS)]
Resamples = Annotated[int, Meta(ge=20, le=size_limits.RESAMPLES)]
# A list, since msgspec 0.23 crashes on the union of a bounded number and a fixed tuple.
Window = Duration | Annotated[list[int], Meta(min_length=2, max_length=2)]
Names = str | list[str]
Tables = str | dict[str, str | float | list[float]]
Risk = Literal["prob1", "prob3"]
Shape = Literal["logistic", "double-logistic"]


class Section(Struct, frozen=True, forbid_unknown_fields=True, kw_only=True):
    """A table of the stock file. An unknown key in it is an error."""
