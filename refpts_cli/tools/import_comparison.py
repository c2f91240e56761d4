"""An imported stock's own B0, Bmsy and MSY beside those of its source."""

import numpy as np

from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.data.stock import Stock
from refpts_cli.errors import RefptsError
from refpts_cli.results.rounding import rounded

_TITLES = {"b0": "B0", "bmsy": "Bmsy", "msy": "MSY (as catch)"}
_FAR = 0.05


def beside_the_source(stock: Stock, theirs: dict[str, float]) -> tuple[str, bool]:
    """A line for people, and whether any point is far from the source's."""
    try:
        with np.errstate(all="ignore"):
            keys = {} if "brp.yield" in stock.choices.filed else {"brp.yield": "catch"}
            chosen = StockAnalysis(stock).variant(keys | {"recruitment.interval": "none"}).curves.chosen
            ours = {name: chosen.point(name).value for name in theirs}
    except RefptsError as error:
        return f"{stock.name}: its points cannot be set beside the source's: {error}", True
    parts = [
        f"{_TITLES[name]} {rounded(ours[name]) or 'none'} against {rounded(value)}"
        + (f" ({ours[name] / value - 1:+.1%})" if np.isfinite(ours[name]) else "")
        for name, value in theirs.items()
    ]
    is_far = not all(abs(ours[name] / value - 1) <= _FAR for name, value in theirs.items())
    return f"{stock.name}: under {chosen.model}, refpts against the source: {'; '.join(parts)}", is_far
