"""Conversions between parameterisations, as result rows."""

import math

from refpts_cli.equilibrium.selectivity import FORMS
from refpts_cli.errors import UsageError
from refpts_cli.formats.result_table.row_writer import RowWriter
from refpts_cli.recruitment.steepness import mean_factor, multiplied
from refpts_cli.results.estimates import Estimate, Reason, undefined
from refpts_cli.results.rows import Row

STEP = "convert"


def _finite(**numbers: float) -> None:
    for name, number in numbers.items():
        if not abs(number) < 1e30:
            raise UsageError(f"{name} is {number}; give an ordinary number")


def steepness_rows(model: str, r0: float, steepness: float, sigma: float, to: str) -> list[Row]:
    """R0 and steepness of the mean curve from those of the median curve, or back."""
    _finite(r0=r0, steepness=steepness, sigma=sigma)
    if not (r0 > 0 and 0 <= sigma <= 5):
        raise UsageError("--r0 must be above 0, and --sigma from 0 to 5")
    if not 0.2 < steepness < (math.inf if model == "ricker" else 1):
        raise UsageError(f"--steepness is {steepness:g}; it must be above 0.2, and for Beverton-Holt below 1")
    values = multiplied(model, r0, steepness, mean_factor(sigma) ** (1 if to == "mean" else -1))
    out, rows = RowWriter("", STEP), []
    for name, value in zip(("r0", "steepness"), values, strict=True):
        estimate = (
            Estimate(value, note=f"{to}-unbiased")
            if value > 0
            else undefined("the median curve cannot replace the stock")
        )
        rows.append(out.row(model, name, estimate.labelled(to))._replace(unit=""))
    return rows


def selectivity_rows(source: str, targets: list[str], values: list[float]) -> list[Row]:
    """The shape, simple or double, follows from the number of values."""
    forms = next((forms for forms in FORMS.values() if len(forms[source].names) == len(values)), None)
    if forms is None:
        shapes = " or ".join(f"{', '.join(forms[source].names)} ({shape})" for shape, forms in FORMS.items())
        raise UsageError(f"{source} takes {shapes}; {len(values)} values were given")
    named = dict(zip(forms[source].names, values, strict=True))
    _finite(**named)
    if bad := [name for name, value in named.items() if value <= 0 and not name.endswith(("age50", "p2"))]:
        raise UsageError(f"{bad[0]} is {named[bad[0]]:g}; it must be above 0")
    common, rows = forms[source].to_bam(values), []
    for target in targets:
        try:
            found = [Estimate(value) for value in forms[target].from_bam(common)]
        except UsageError as error:
            found = [undefined(str(error), Reason.OUT_OF_REACH)] * len(forms[target].names)
        rows += RowWriter("", STEP).rows(target, dict(zip(forms[target].names, found, strict=True)))
    return rows
