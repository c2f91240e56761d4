"""The content of a Stock Synthesis report, whether it comes as text or as r4ss's list."""

import re
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from refpts_cli import size_limits
from refpts_cli.errors import RefptsError
from refpts_cli.formats.importers.base import positive_or_none
from refpts_cli.numerics.arrays import Array

# Column names that differ between versions and tables.
_SYNONYMS = {"year": "yr", "gender": "sex", "int_age": "age", "bio_pattern": "gp", "gpattern": "gp"}
BIOLOGY_AT_AGE = "Biology_at_age.*"
ASSESSED = "TIME"  # the era of the assessed years
FORECAST = "FORE"
BYCATCH_FLEET = 2  # a code of fleet_type


class DamagedTable(RefptsError):
    """A table of the report is cut short, or a row that is needed cannot be read."""


def column_name(heading: str) -> str:
    """Return the name by which a column is known here, in every version."""
    return _SYNONYMS.get(heading.lower(), heading.lower())


def number_or_nan(word: str) -> float:
    """Return the number that a word spells; NaN if it is none, or absurdly large."""
    try:
        value = float(word)
    except ValueError:
        return np.nan
    return value if abs(value) < 1e100 else np.nan


class ValueAndSd(NamedTuple):
    """An estimate and its standard deviation."""

    value: float
    sd: float


class YearlyEstimates(NamedTuple):
    """Estimates and their standard deviations by year, NaN where the report has none."""

    values: Array
    sd: Array


@dataclass(frozen=True)
class Block:
    """The rows of one of the report's tables. A block without rows is false."""

    names: list[str]  # of the columns before the ages, in lower case
    words: Array  # [row, column]: those columns, as text
    at_age: Array  # [row, age]: the columns of the ages, which stand last
    faults: Array  # [row]: the message for a row that lacks some columns, and else ""

    def __len__(self) -> int:
        return len(self.words)

    def text(self, name: str) -> Array:
        """Return a column as text, which is blank if the table lacks it."""
        if name not in self.names:
            return np.full(len(self), "")
        return self.words[:, self.names.index(name)]

    def numbers(self, name: str) -> Array:
        """Return a column as numbers, which are NaN if the table lacks it."""
        return np.array([number_or_nan(word) for word in self.text(name).tolist()])

    def where(self, **wanted: str) -> "Block":
        """Keep the rows with these values. A column that the table lacks rules nothing out.

        An underscore in a keyword stands for a slash, so that beg_mid is the column Beg/Mid.
        """
        is_kept = np.ones(len(self), bool)
        for keyword, value in wanted.items():
            name = keyword.replace("_", "/")
            if name in self.names:
                is_kept &= self.text(name) == value
        return self._keeping(is_kept)

    def _keeping(self, is_kept: Array) -> "Block":
        return replace(
            self,
            words=self.words[is_kept],
            at_age=self.at_age[is_kept],
            faults=self.faults[is_kept],
        )

    def require_whole_rows(self) -> None:
        """Raise DamagedTable if any row lacks some columns."""
        for fault in self.faults:
            if fault:
                raise DamagedTable(fault)

    def to_array(self, values: Array | None = None, **axes: Array) -> Array:
        """Arrange the rows' values in an array with one axis for each keyword, in their order.

        A keyword names a column and gives the labels wanted of it, in rising order. By default the
        values are those at age, which add a last axis. A cell without a row is NaN. Only the rows
        that are wanted need be whole.
        """
        if values is None:
            values = self.at_age
        row_labels = {name: self.numbers(name) for name in axes}
        is_wanted = np.all([np.isin(row_labels[name], axes[name]) for name in axes], axis=0)
        self._keeping(is_wanted).require_whole_rows()
        cells = tuple(np.searchsorted(axes[name], row_labels[name][is_wanted]) for name in axes)
        axis_lengths = [len(labels) for labels in axes.values()]
        array = np.full((*axis_lengths, *values.shape[1:]), np.nan)
        array[cells] = values[is_wanted]
        return array


class FleetDefinition(NamedTuple):
    """A fleet's name, and whether it only takes bycatch."""

    name: str
    is_bycatch: bool


def fleets_in(table: Block | None) -> dict[int, FleetDefinition]:
    """Return the fleets of a table of their definitions, by number."""
    if not table:
        return {}
    rows = zip(table.text("fleet_name"), table.numbers("fleet_type"), strict=True)
    return {
        number: FleetDefinition(name, is_bycatch=fleet_type == BYCATCH_FLEET)
        for number, (name, fleet_type) in enumerate(rows, start=1)
    }


class Report(ABC):
    """A report, whose parts are parsed when they are asked for."""

    def __init__(self) -> None:
        self.skipped_tables: dict[str, None] = {}  # damaged ones that were done without, in order

    @abstractmethod
    def setting(self, *labels: str) -> str:
        """Return what follows the first of these labels, with or without a colon; else ""."""

    @abstractmethod
    def block(self, title: str, *columns: str) -> Block | None:
        """Return the first table whose title matches a pattern and whose header has the columns."""

    @abstractmethod
    def damaged_error(self, section: str) -> DamagedTable:
        """Return the error for a section that is missing or cut short."""

    @property
    @abstractmethod
    def derived_quantities(self) -> dict[str, ValueAndSd]:
        """The derived quantities, by their labels in lower case."""

    @property
    @abstractmethod
    def parameters(self) -> dict[str, ValueAndSd]:
        """The parameters, by their labels in lower case. A fixed one has an sd of 0."""

    @property
    @abstractmethod
    def curve_code(self) -> int:
        """The code of the stock-recruit curve, or 0 if the report does not give it."""

    @property
    @abstractmethod
    def fleets(self) -> dict[int, FleetDefinition]:
        """The fleets and surveys by number, as far as the report defines them."""

    def optional_block(self, title: str, *columns: str) -> Block | None:
        """Return a table that can be done without, or None if it is missing or damaged."""
        try:
            block = self.block(title, *columns)
            if block:
                block.require_whole_rows()
        except DamagedTable:
            self.skipped_tables[title.removesuffix(".*")] = None
            return None
        return block

    def numeric_setting(self, label: str) -> float:
        """Return the number that follows a label, or else NaN."""
        return number_or_nan(self.setting(label).partition(" ")[0])

    def parameter(self, pattern: str) -> ValueAndSd:
        """Return the first parameter whose label matches; its value is NaN if none does."""
        for label, parameter in self.parameters.items():
            if re.fullmatch(pattern, label):
                return parameter
        return ValueAndSd(np.nan, 0.0)

    def _first_derived(self, *labels: str) -> ValueAndSd:
        for label in labels:
            if label in self.derived_quantities:
                return self.derived_quantities[label]
        return ValueAndSd(np.nan, np.nan)

    def derived(self, *labels: str) -> float | None:
        """Return the first of these derived quantities that the report has, if it is positive."""
        return positive_or_none(self._first_derived(*labels).value)

    def yearly(self, *prefixes: str) -> YearlyEstimates:
        """Return the derived quantities with labels such as ssb_1990, for the assessed years."""
        estimates = [
            self._first_derived(*(f"{prefix}_{year}" for prefix in prefixes)) for year in self.years
        ]
        return YearlyEstimates(*np.array(estimates).T)

    def series(self, era: str = ASSESSED) -> Block:
        """Return an era's rows of TIME_SERIES, by area and season."""
        return self._time_series.where(era=era)

    @cached_property
    def _time_series(self) -> Block:
        block = self.block("TIME_SERIES", "area", "yr", "era", "seas", "spawnbio")
        if not block:
            raise self.damaged_error("TIME_SERIES")
        return block

    def years_of(self, era: str) -> Array:
        """Return an era's years, or raise DamagedTable if it has none."""
        years = self.series(era).numbers("yr")
        if not years.size:
            raise self.damaged_error("TIME_SERIES")
        year_limit = years.min() + size_limits.YEARS
        if not (np.all(years % 1 == 0) and years.min() > 0 and years.max() < year_limit < 1e6):
            raise self.damaged_error("TIME_SERIES")
        return np.arange(int(years.min()), int(years.max()) + 1)

    @cached_property
    def years(self) -> Array:
        """The assessed years."""
        return self.years_of(ASSESSED)

    def total(self, *columns: str, era: str = ASSESSED) -> Array:
        """Return the sum of these columns of TIME_SERIES by year, over areas and seasons."""
        series = self.series(era)
        series.require_whole_rows()
        by_row = np.zeros(len(series))
        for name in columns:
            by_row += np.nan_to_num(series.numbers(name))
        positions = series.numbers("yr").astype(int) - self.years_of(era)[0]
        return np.bincount(positions, weights=by_row)
