"""Fisheries reference points. Load a stock, then call a step; each returns a polars frame.

>>> stock = load_stock("cod.toml")
>>> points = brp(stock, given=fit_sr(stock))
"""

from importlib import import_module
from typing import Any

__version__ = "1.0.0"
__all__ = [
    "RefptsError",
    "assess",
    "blim",
    "brp",
    "classify",
    "fit_sr",
    "forecast",
    "fp05",
    "load_stock",
    "run",
    "simulate",
]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that the command line starts without numpy.
    if name in __all__:
        return getattr(import_module("refpts_cli.api"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
