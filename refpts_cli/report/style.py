"""What all figures share: colours that the colour-blind can tell apart, and files whose bytes repeat."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from refpts_cli.numerics import Array
from refpts_cli.results import Table

# Okabe and Ito's palette.
BLUE, VERMILION, GREEN, ORANGE, PINK, SKY, YELLOW = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
    "#F0E442",
)
COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PINK, SKY)
MARKERS = "os^Dv<>P"
WIDTH = 9.0  # inches
_LINES = ("-", "--", ":", "-.")
_SETTINGS: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "text.parse_math": False,
    "svg.hashsalt": "refpts",
    "pdf.fonttype": 42,
}


def line_style(number: int) -> dict[str, Any]:
    return {"color": COLOURS[number % len(COLOURS)], "linestyle": _LINES[number // len(COLOURS) % len(_LINES)]}


@contextmanager
def house_style() -> Iterator[None]:
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def new_figure(height: float) -> Figure:
    return Figure(figsize=(WIDTH, height), layout="constrained")


def rendered(figures: Sequence[Figure], suffix: str) -> bytes:
    """Only a PDF takes more than one figure."""
    content, kind = io.BytesIO(), suffix.lower().lstrip(".")
    if kind == "pdf":
        with PdfPages(content, metadata={"CreationDate": None}) as pages:
            for figure in figures:
                pages.savefig(figure)
    else:
        figures[0].savefig(content, format=kind, dpi=200, metadata={"Date": None} if kind == "svg" else None)
    return content.getvalue()


def short(value: float, _: object = None) -> str:
    size, suffix = next(
        ((size, suffix) for size, suffix in ((1e9, "G"), (1e6, "M"), (1e3, "k")) if abs(value) >= size), (1, "")
    )
    return f"{value / size:.4g}{suffix}"


def label(axes: Axes, x: str, y: str, title: str = "") -> None:
    """Axes of amounts, which are named with their unit, get short numbers."""
    axes.set(xlabel=x, ylabel=y, title=title)
    for text, axis in ((x, axes.xaxis), (y, axes.yaxis)):
        if text.endswith(("(tonnes)", "(thousands)")):
            axis.set_major_formatter(FuncFormatter(short))


def column(records: Table, name: str) -> Array:
    return np.array([record[name] for record in records], dtype=float)


def grouped(records: Table, name: str) -> dict[Any, Table]:
    groups: dict[Any, Table] = {}
    for record in records:
        groups.setdefault(record[name], []).append(record)
    return groups


def fan(axes: Axes, x: Array, records: Table, name: str, colour: str = BLUE, text: str | None = None) -> None:
    """The median, within bands that hold 50% and 90%."""
    for low, high in (("p05", "p95"), ("p25", "p75")):
        axes.fill_between(
            x, column(records, f"{name}_{low}"), column(records, f"{name}_{high}"), color=colour, alpha=0.18, lw=0
        )
    axes.plot(x, column(records, f"{name}_median"), color=colour, label=text)


def mark(axes: Axes, points: dict[str, float | None], *, vertical: bool = True) -> None:
    """Named lines at the points that lie in view. Names that would touch step aside."""
    low, high = axes.get_xlim() if vertical else axes.get_ylim()
    last, step = -np.inf, 0
    for value, name in sorted(
        (value, name) for name, value in points.items() if value is not None and low <= value <= high
    ):
        step, last = (step + 1) % 4 if value - last < 0.05 * (high - low) else 0, value
        (axes.axvline if vertical else axes.axhline)(value, color="0.25", lw=0.7, linestyle=":")
        text: dict[str, Any] = {
            "fontsize": 8,
            "ha": "right",
            "bbox": {"fc": "white", "ec": "none", "alpha": 0.6, "pad": 0.5},
        }
        if vertical:
            axes.text(
                value, 0.99 - 0.17 * step, name, transform=axes.get_xaxis_transform(), rotation=90, va="top", **text
            )
        else:
            axes.text(0.99 - 0.17 * step, value, name, transform=axes.get_yaxis_transform(), va="bottom", **text)


def nothing(axes: Axes, reason: str) -> None:
    axes.set_axis_off()
    axes.text(0.5, 0.5, reason, ha="center", va="center", wrap=True, transform=axes.transAxes)
