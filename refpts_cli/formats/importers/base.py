"""What an importer is, and what it gives."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from refpts_cli.errors import RefptsError
from refpts_cli.formats.files import read_bytes, unpacked
from refpts_cli.formats.stock.writer import Folder, table_file
from refpts_cli.formats.tables.grids import consecutive
from refpts_cli.numerics.arrays import Array


@dataclass(frozen=True)
class Imported:
    name: str
    document: dict[str, Any]  # the stock file's keys
    files: Folder
    source_ssb: dict[int, float]  # the source's own, by year, in tonnes; what was written must give the same
    notes: list[str] = field(default_factory=list)
    tolerance: float = 1e-9  # as fine as the source's digits allow
    warnings: list[str] = field(default_factory=list)  # of what the source has and refpts does not model
    benchmarks: dict[str, float] = field(default_factory=dict)  # the source's own b0, bmsy and msy, the last as catch


@dataclass(frozen=True)
class PassedOver:
    name: str
    reason: str
    is_error: bool = False  # a stock that refpts cannot take, as against a record that is no stock


@dataclass(frozen=True)
class Importer:
    title: str
    recognises: Callable[[Path, bytes], bool]  # given the file's first bytes
    read: Callable[[Path], Iterable[Imported | PassedOver]]


def content_of(path: Path) -> bytes:
    return unpacked(read_bytes(path), path)


def by_year(years: Array, values: Array) -> dict[int, float]:
    return {year: value for year, value in zip(years.tolist(), values.tolist(), strict=True) if np.isfinite(value)}


def series_files(years: Array, columns: Mapping[str, Array], source: str) -> Folder:
    """Years that the source skips become empty rows, and columns that hold nothing are left out."""
    every = consecutive(np.arange(years.min(), min(years.max(), years.min() + 10_000) + 1), "year", source)
    table = {"year": every}
    for name, values in columns.items():
        if np.isfinite(values).any():
            table[name] = np.full(len(every), np.nan)
            table[name][years - every[0]] = values
    return {"series.csv": table_file(table)}


def positive(value: float | None) -> float | None:
    return float(value) if value is not None and 0 < value < 1e30 else None


def unit_doubt(name: str, values: Array, other_name: str, others: Array) -> str:
    """Nothing, unless two measures of one thing, each in its labelled unit, are a power of a thousand apart."""
    are_known = (values > 0) & (others > 0)
    if not are_known.any() or not (power := round(float(np.median(np.log10(values / others)[are_known])) / 3)):
        return ""
    return (
        f"by its unit labels {name} is about {1000.0**power:g} times {other_name}, so a label is wrong; "
        "set the right units under [units]"
    )


def or_refused(name: str, convert: Callable[[], Imported | PassedOver]) -> Imported | PassedOver:
    """One stock's fault spares the file's others."""
    try:
        return convert()
    except RefptsError as error:
        return PassedOver(name, str(error), is_error=True)


def catch_doubts(columns: Mapping[str, Array]) -> list[str]:
    """A catch is about F times the SSB, to well within a factor of thirty."""
    unknown = np.full(len(columns["ssb"]), np.nan)
    doubt = unit_doubt(
        "the catch", columns.get("catch", unknown), "F × SSB", columns.get("fbar", unknown) * columns["ssb"]
    )
    return [doubt] if doubt else []
