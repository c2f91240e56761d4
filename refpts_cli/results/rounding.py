"""Numbers rounded for people to read."""

import math

_LARGEST_WRITTEN_OUT = 1e12  # from here on a number has an exponent

# Values that went through a spreadsheet have lost digits, and are the same if they agree this well.
SPREADSHEET_PRECISION = 1e-4


def ices_rounded(value: float) -> float:
    """Round as ICES advice does: to two significant figures, or three if the first is 1."""
    begins_with_one = f"{abs(value):e}".startswith("1")
    figures = 3 if begins_with_one else 2
    return float(f"{value:.{figures}g}")


def rounded(number: float | None) -> str:
    """Write a number to three significant figures, or from 1,000 on as a whole number with commas.

    A number that does not exist is written as "".
    """
    if number is None or not math.isfinite(number):
        return ""
    if 1000 <= abs(number) < _LARGEST_WRITTEN_OUT:
        return f"{number:,.0f}"
    three_figures = float(f"{number:.3g}")
    return f"{three_figures:g}"  # formatted again, so that 999.9 gives 1000 and not 1e+03
