"""Conversions between parameterisations, as result rows."""

import math

from refpts_cli.equilibrium.selectivity import FORMS, Form
from refpts_cli.errors import UsageError
from refpts_cli.formats.result_table.row_writer import RowWriter
from refpts_cli.recruitment.steepness import mean_factor, r0_and_steepness_times
from refpts_cli.results.estimates import Estimate, Reason, undefined
from refpts_cli.results.rows import Row

STEP = "convert"
_LARGEST_NUMBER = 1e30
_MAY_BE_NEGATIVE = ("age50", "p2")  # the endings of the parameters that are positions in age


def _require_ordinary(**numbers: float) -> None:
    for name, number in numbers.items():
        if math.isnan(number) or abs(number) >= _LARGEST_NUMBER:
            raise UsageError(f"{name} is {number}; give an ordinary number")


def steepness_rows(model: str, r0: float, steepness: float, sigma: float, to: str) -> list[Row]:
    """Convert R0 and steepness `to` those of the "mean" curve from the "median" one, or back.

    The mean curve is the median curve times exp(sigma^2 / 2), where sigma is the sd of log
    recruitment. Source: Li et al. (2021), equations 11 to 14, doi:10.7755/FB.119.2-3.5.
    """
    _require_ordinary(r0=r0, steepness=steepness, sigma=sigma)
    if r0 <= 0 or not 0 <= sigma <= 5:
        raise UsageError("--r0 must be above 0, and --sigma from 0 to 5")
    highest_steepness = math.inf if model == "ricker" else 1
    if not 0.2 < steepness < highest_steepness:
        raise UsageError(
            f"--steepness is {steepness:g}; it must be above 0.2, and for Beverton-Holt below 1"
        )
    factor = mean_factor(sigma) if to == "mean" else mean_factor(sigma) ** -1
    converted = r0_and_steepness_times(model, r0=r0, steepness=steepness, factor=factor)

    writer = RowWriter("", STEP)
    rows = []
    for name, value in zip(("r0", "steepness"), converted, strict=True):
        if value > 0:
            estimate = Estimate(value, note=f"This value describes {to} recruitment.")
        else:
            estimate = undefined("With median recruitment the stock cannot replace itself.")
        # R0 stays in whatever unit the user gave it.
        rows.append(writer.row(model, name, estimate.with_label(to))._replace(unit=""))
    return rows


def selectivity_rows(source: str, targets: list[str], values: list[float]) -> list[Row]:
    """Convert one assessment model's selectivity parameters to those of each target model.

    The number of values tells whether the curve is logistic or double logistic.
    """
    forms = _forms_of_shape(source, len(values))
    parameters = dict(zip(forms[source].names, values, strict=True))
    _require_ordinary(**parameters)
    for name, value in parameters.items():
        if value <= 0 and not name.endswith(_MAY_BE_NEGATIVE):
            raise UsageError(f"{name} is {value:g}; it must be above 0")

    bam_parameters = forms[source].to_bam(values)
    rows = []
    for target in targets:
        form = forms[target]
        try:
            converted = form.from_bam(bam_parameters)
        except UsageError as error:
            estimates = dict.fromkeys(form.names, undefined(str(error), Reason.OUT_OF_REACH))
        else:
            estimates = dict(zip(form.names, map(Estimate, converted), strict=True))
        rows += RowWriter("", STEP).rows(target, estimates)
    return rows


def _forms_of_shape(source: str, value_count: int) -> dict[str, Form]:
    """Return every model's form of the shape for which the source takes so many values."""
    for forms in FORMS.values():
        if len(forms[source].names) == value_count:
            return forms
    shapes = " or ".join(
        f"{', '.join(forms[source].names)} ({shape})" for shape, forms in FORMS.items()
    )
    raise UsageError(f"{source} takes {shapes}; {value_count} values were given")
