"""What an importer is and what it returns, with the helpers that importers share."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from refpts_cli.data.stock import caught_fraction
from refpts_cli.errors import RefptsError
from refpts_cli.formats.files import decompressed, read_bytes
from refpts_cli.formats.stock.writer import Folder, table_file
from refpts_cli.formats.tables.grids import consecutive_axis
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.solvers import find_root

_LONGEST_SPAN = 10_000  # years; a stray year must not fill the memory before it is refused
_LARGEST_VALUE = 1e30
_HIGHEST_CAUGHT_FRACTION = 0.95
_HIGHEST_F = 200.0


@dataclass(frozen=True)
class Benchmarks:
    """The reference points that a source states, to be compared with those of the stock."""

    # By refpts's names. The equilibrium yield at an F such as fspr40 is named yield_fspr40.
    values: dict[str, float]
    yield_: str = "catch"  # what the source counts as yield, as a value of brp.yield
    percent: float | None = None  # that of any Fspr or Fb among the names
    msy_basis: str = ""  # the source's own words for how it found its MSY
    differences: tuple[str, ...] = ()  # how the stock is known to differ from the source's model
    # By year, the catch limits of the source's own forecast under the Pacific council's rule.
    ofl: dict[int, float] = field(default_factory=dict)
    acl: dict[int, float] = field(default_factory=dict)
    forecast_recruits: dict[int, float] = field(default_factory=dict)  # in thousands


@dataclass(frozen=True)
class Imported:
    """One stock of a source, converted but not yet checked."""

    name: str
    document: dict[str, Any]  # the stock file's settings; those that are None are left out
    files: Folder
    source_ssb: dict[int, float]  # by year, in tonnes; the written files must give the same
    notes: list[str] = field(default_factory=list)
    tolerance: float = 1e-9  # relative, for that SSB; as fine as the source's digits allow
    # Mostly about what the source has and refpts does not model.
    warnings: list[str] = field(default_factory=list)
    benchmarks: Benchmarks = field(default_factory=lambda: Benchmarks({}))
    # A warning for each key whose value is only a guess. It is dropped if the user sets the key.
    guesses: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class PassedOver:
    """An entry of a source that gives no stock folder, and why."""

    name: str
    reason: str
    is_error: bool = False  # a stock that refpts cannot take, as against a record that is no stock
    part: str = ""  # what is passed over, if the rest of the entry is imported


@dataclass(frozen=True)
class Importer:
    """A file format: its title for people, a test for it, and its reader."""

    title: str
    recognises: Callable[[Path, bytes], bool]  # given the file's content; a folder has none
    read: Callable[[Path], Iterable[Imported | PassedOver]]


def content_of(path: Path) -> bytes:
    """Return a file's bytes, decompressed if need be."""
    return decompressed(read_bytes(path), path)


def by_year(years: Array, values: Array) -> dict[int, float]:
    """Return the finite values, keyed by their years."""
    pairs = zip(years.tolist(), values.tolist(), strict=True)
    return {year: value for year, value in pairs if np.isfinite(value)}


def series_files(years: Array, columns: Mapping[str, Array], source: str) -> Folder:
    """Return series.csv. Skipped years become empty rows, and empty columns are left out."""
    last_year = min(years.max(), years.min() + _LONGEST_SPAN)
    all_years = consecutive_axis(np.arange(years.min(), last_year + 1), "year", source)
    table = {"year": all_years}
    for name, values in columns.items():
        if np.isfinite(values).any():
            table[name] = np.full(len(all_years), np.nan)
            table[name][years - all_years[0]] = values
    return {"series.csv": table_file(table)}


def positive_or_none(value: float | None) -> float | None:
    """Return a positive number of believable size as a float, and None for anything else."""
    if value is not None and 0 < value < _LARGEST_VALUE:
        return float(value)
    return None


def f_from_catch(catch: Array, *, numbers: Array, m: Array) -> Array:
    """Solve Baranov's equation for the F that takes each fleet's catch in numbers.

    The catch and the result are [year, fleet, ...], and the numbers and M are [year, 1, ...].
    """
    total_catch = catch.sum(axis=1, keepdims=True)
    m = np.maximum(m, 1e-9)
    fraction = total_catch / np.where(numbers > 0, numbers, np.inf)
    fraction = np.minimum(fraction, _HIGHEST_CAUGHT_FRACTION)
    total_f = find_root(
        lambda f: caught_fraction(f, f + m, np.exp(-f - m)) - fraction,
        np.zeros_like(fraction),
        np.full_like(fraction, _HIGHEST_F),
        1e-9,
    )
    return total_f * catch / np.where(total_catch > 0, total_catch, np.inf)


def thousands_apart(values: Array, others: Array) -> int:
    """Return the power of 1000 nearest to the median of values / others; 0 if none compare."""
    are_known = (values > 0) & (others > 0)
    if not are_known.any():
        return 0
    log_ratios = np.log10(values / others)[are_known]
    return round(float(np.median(log_ratios)) / 3)


def unit_warnings(name: str, values: Array, other_name: str, others: Array) -> list[str]:
    """Warn if two measures of one thing, each in its labelled unit, are powers of 1000 apart."""
    power = thousands_apart(values, others)
    if power == 0:
        return []
    return [
        f"by its unit labels {name} is about {1000.0**power:g} times {other_name}, "
        "so a label is wrong; set the right units under [units]"
    ]


def catch_unit_warnings(columns: Mapping[str, Array]) -> list[str]:
    """Warn of a wrong unit in a series: a catch is F times SSB, to well within a factor of 30."""
    unknown = np.full(len(columns["ssb"]), np.nan)
    expected_catch = columns.get("fbar", unknown) * columns["ssb"]
    return unit_warnings("the catch", columns.get("catch", unknown), "F × SSB", expected_catch)


def converted_or_refused(
    name: str, convert: Callable[[], Imported | PassedOver]
) -> Imported | PassedOver:
    """Convert one stock, turning an error into a refusal so that the file's others are spared."""
    try:
        return convert()
    except RefptsError as error:
        return PassedOver(name, str(error), is_error=True)
