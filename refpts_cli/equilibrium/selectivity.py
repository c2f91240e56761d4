"""Logistic and double-logistic selectivity, as AMAK, ASAP, BAM and Stock Synthesis write them.

Source: Li et al. (2021), equations 3 to 7, doi:10.7755/FB.119.2-3.5.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from refpts_cli.data.stock import Number
from refpts_cli.errors import UsageError

_LOG_19 = math.log(19)  # logit(0.95): slope times the years from 50% to 95% selected
Parameters = Sequence[float]


def logistic_selectivity(age: Number, parameters: Sequence[Number], xp: Any = np) -> Number:
    """Return selectivity at age in BAM's form, not yet scaled to a peak of 1.

        logistic(age) = 1 / (1 + exp(-slope * (age - age50)))

    `parameters` holds the slope and the age at 50%. Two more give a falling limb, which multiplies
    the rising one by 1 - logistic(age). `xp` is numpy or casadi.
    """
    slope, age50, *falling_parameters = parameters
    rising = (1 + xp.tanh(slope * (age - age50) / 2)) / 2  # the logistic, safe from overflow
    if not falling_parameters:
        return rising
    return rising * (1 - logistic_selectivity(age, falling_parameters, xp))


class Form(NamedTuple):
    """One model's parameters for a curve: their names, and the conversions to and from BAM's."""

    names: tuple[str, ...]
    to_bam: Callable[[Parameters], Parameters]
    from_bam: Callable[[Parameters], Parameters]


def _age50_and_width_form(names: tuple[str, ...], slope_times_width: float) -> Form:
    """Return the form that gives each limb as its age at 50% and a width, inverse to its slope."""

    def to_bam(parameters: Parameters) -> Parameters:
        converted = []
        for age50, width in zip(parameters[::2], parameters[1::2], strict=True):
            converted += [slope_times_width / width, age50]
        return converted

    def from_bam(parameters: Parameters) -> Parameters:
        converted = []
        for slope, age50 in zip(parameters[::2], parameters[1::2], strict=True):
            converted += [age50, slope_times_width / slope]
        return converted

    return Form(names, to_bam=to_bam, from_bam=from_bam)


def _amak_to_bam(parameters: Parameters) -> Parameters:
    """Convert AMAK's double logistic, in which p1 and p3 are the limbs' widths from 50% to 95%."""
    p1, p2, p3 = parameters
    return [_LOG_19 / p1, p1 + p2, _LOG_19 / p3, 2 * p1 + p2 + p3]


def _amak_from_bam(parameters: Parameters) -> Parameters:
    """Convert BAM's four parameters of a dome to AMAK's three, if they draw the same curve."""
    slope, age50, falling_slope, falling_age50 = parameters
    p1 = _LOG_19 / slope
    p3 = _LOG_19 / falling_slope
    required_age50 = age50 + p1 + p3
    if not math.isclose(falling_age50, required_age50, rel_tol=1e-4):
        raise UsageError(
            "AMAK's three parameters cannot draw this curve: with these slopes its falling limb "
            f"must have its midpoint at age {required_age50:.6g}, not {falling_age50:.6g}"
        )
    return [p1, age50 - p1, p3]


_BAM_LOGISTIC = Form(("slope", "age50"), to_bam=list, from_bam=list)
_BAM_DOUBLE_LOGISTIC = Form(
    ("slope", "age50", "falling_slope", "falling_age50"), to_bam=list, from_bam=list
)
# By the curve's shape, and then by the assessment model.
FORMS = {
    "logistic": {
        "amak": _BAM_LOGISTIC,
        "asap": _age50_and_width_form(("age50", "width"), 1),
        "bam": _BAM_LOGISTIC,
        "ss": _age50_and_width_form(("age50", "width95"), _LOG_19),
    },
    "double-logistic": {
        "amak": Form(("p1", "p2", "p3"), to_bam=_amak_to_bam, from_bam=_amak_from_bam),
        "asap": _age50_and_width_form(("age50", "width", "falling_age50", "falling_width"), 1),
        "bam": _BAM_DOUBLE_LOGISTIC,
        "ss": _BAM_DOUBLE_LOGISTIC,
    },
}
