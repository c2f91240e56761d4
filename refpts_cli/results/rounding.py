"""Numbers rounded for people to read."""

import math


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
