"""Logistic and double-logistic selectivity, as four assessment models write them (Li et al., equations 3 to 7)."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from refpts_cli.data.stock import Number
from refpts_cli.errors import UsageError

_LOG_19 = math.log(19)
Values = Sequence[float]


def selected(age: Number, parameters: Sequence[Number], xp: Any = np) -> Number:
    """In BAM's form: slope and age at 50%, then the same for a falling limb. Not yet scaled to a peak of 1."""
    slope, midpoint, *falling = parameters
    rising = (1 + xp.tanh(slope * (age - midpoint) / 2)) / 2
    return rising * (1 - selected(age, falling, xp)) if falling else rising


class Form(NamedTuple):
    names: tuple[str, ...]
    to_bam: Callable[[Values], Values]
    from_bam: Callable[[Values], Values]


def _midpoint_and_width(names: tuple[str, ...], unit: float) -> Form:
    """Each limb as its age at 50% and a width, unit / slope."""

    def to_bam(values: Values) -> Values:
        return [x for midpoint, width in zip(values[::2], values[1::2], strict=True) for x in (unit / width, midpoint)]

    def from_bam(values: Values) -> Values:
        return [x for slope, midpoint in zip(values[::2], values[1::2], strict=True) for x in (midpoint, unit / slope)]

    return Form(names, to_bam, from_bam)


def _amak_to_bam(values: Values) -> Values:
    p1, p2, p3 = values
    return [_LOG_19 / p1, p1 + p2, _LOG_19 / p3, 2 * p1 + p2 + p3]


def _amak_from_bam(values: Values) -> Values:
    p1, p3 = _LOG_19 / values[0], _LOG_19 / values[2]
    tied = values[1] + p1 + p3
    if not math.isclose(values[3], tied, rel_tol=1e-4):
        raise UsageError(
            f"AMAK's three parameters cannot draw this curve: with these slopes its falling limb must have its "
            f"midpoint at age {tied:.6g}, not {values[3]:.6g}"
        )
    return [p1, values[1] - p1, p3]


_SIMPLE = Form(("slope", "age50"), list, list)
_DOUBLE = Form(("slope", "age50", "falling_slope", "falling_age50"), list, list)
FORMS = {
    "logistic": {
        "amak": _SIMPLE,
        "asap": _midpoint_and_width(("age50", "width"), 1),
        "bam": _SIMPLE,
        "ss": _midpoint_and_width(("age50", "width95"), _LOG_19),
    },
    "double-logistic": {
        "amak": Form(("p1", "p2", "p3"), _amak_to_bam, _amak_from_bam),
        "asap": _midpoint_and_width(("age50", "width", "falling_age50", "falling_width"), 1),
        "bam": _DOUBLE,
        "ss": _DOUBLE,
    },
}
