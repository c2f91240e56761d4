"""Fisheries reference points. Load a stock, then call a step; each returns a polars frame.

>>> stock = load_stock("stocks/medium")
>>> points = brp(stock, given=fit_sr(stock))
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "1.3.0"
__all__ = [
    "RefptsError",
    "RefptsWarning",
    "assess",
    "blim",
    "brp",
    "classify",
    "fit_sr",
    "forecast",
    "fp05",
    "load_stock",
    "rebuild",
    "run",
    "simulate",
]

if TYPE_CHECKING:
    from refpts_cli.api import (
        RefptsError,
        RefptsWarning,
        assess,
        blim,
        brp,
        classify,
        fit_sr,
        forecast,
        fp05,
        load_stock,
        rebuild,
        run,
        simulate,
    )
else:
    # The API is loaded on first use, so that the command line starts without numpy. Type checkers
    # do not see this function, or they would accept any misspelt name.
    def __getattr__(name: str) -> object:
        if name in __all__:
            return getattr(import_module("refpts_cli.api"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
