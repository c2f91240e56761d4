"""A comparison of an imported stock's B0, Bmsy and MSY with those that its source reports."""

from typing import NamedTuple

import numpy as np

from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.data.stock import Stock
from refpts_cli.errors import RefptsError
from refpts_cli.results.rounding import rounded

_TITLES = {"b0": "B0", "bmsy": "Bmsy", "msy": "MSY (as catch)"}
_TOLERANCE = 0.05


class Comparison(NamedTuple):
    """The outcome of a comparison with the source."""

    text: str  # one line for people
    is_far: bool  # whether any reference point is missing or over 5% from the source's


def compare_with_source(stock: Stock, benchmarks: dict[str, float]) -> Comparison:
    """Work out the reference points that the source gives as `benchmarks`, and compare them."""
    keys: dict[str, object] = {}
    if "brp.yield" not in stock.choices.in_stock_file:
        keys["brp.yield"] = "catch"  # as the source's MSY is
    keys["recruitment.interval"] = "none"
    try:
        with np.errstate(all="ignore"):
            curve = StockAnalysis(stock).variant(keys).curves.chosen
            ours = {name: curve.point(name).value for name in benchmarks}
    except RefptsError as error:
        text = f"{stock.name}: its points cannot be set beside the source's: {error}"
        return Comparison(text, is_far=True)

    parts = []
    is_far = False
    for name, theirs in benchmarks.items():
        difference = ours[name] / theirs - 1
        part = f"{_TITLES[name]} {rounded(ours[name]) or 'none'} against {rounded(theirs)}"
        if np.isfinite(ours[name]):
            part += f" ({difference:+.1%})"
        parts.append(part)
        if np.isnan(difference) or abs(difference) > _TOLERANCE:
            is_far = True
    text = f"{stock.name}: under {curve.model}, refpts against the source: {'; '.join(parts)}"
    return Comparison(text, is_far)
