"""A parser of Stock Synthesis' Report.sso, 3.24 and 3.30: its settings, parameters and tables."""

import re
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from refpts_cli import size_limits
from refpts_cli.errors import RefptsError
from refpts_cli.formats.files import decode
from refpts_cli.formats.importers.base import content_of, positive_or_none
from refpts_cli.numerics.arrays import Array

# Column names that differ between versions and tables.
_SYNONYMS = {"year": "yr", "gender": "sex", "int_age": "age", "bio_pattern": "gp", "gpattern": "gp"}
_HEADER_WITHIN_LINES = 12
_PARAMETER_STATUSES = ("OK", "LO", "HI")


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
        return Block(self.names, self.words[is_kept], self.at_age[is_kept])

    def to_array(self, values: Array | None = None, **axes: Array) -> Array:
        """Arrange the rows' values in an array with one axis for each keyword, in their order.

        A keyword names a column and gives the labels wanted of it, in rising order. By default the
        values are those at age, which add a last axis. A cell without a row is NaN.
        """
        if values is None:
            values = self.at_age
        row_labels = {name: self.numbers(name) for name in axes}
        is_wanted = np.all([np.isin(row_labels[name], axes[name]) for name in axes], axis=0)
        cells = tuple(np.searchsorted(axes[name], row_labels[name][is_wanted]) for name in axes)
        axis_lengths = [len(labels) for labels in axes.values()]
        array = np.full((*axis_lengths, *values.shape[1:]), np.nan)
        array[cells] = values[is_wanted]
        return array


class Report:
    """The text of a Report.sso, whose parts are parsed when they are asked for."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.lines = [line.strip() for line in decode(content_of(path), path).split("\n")]
        self._lines_by_first_word: dict[str, list[int]] = defaultdict(list)
        for position, line in enumerate(self.lines):
            if line[:1].isalpha():
                self._lines_by_first_word[line.split(maxsplit=1)[0]].append(position)

    def _damaged_error(self, section: str) -> RefptsError:
        return RefptsError(
            f"{self.path}: has no whole {section} section; "
            "it may be cut short, so run the model again"
        )

    def setting(self, *labels: str) -> str:
        """Return what follows the first of these labels, with or without a colon; else ""."""
        for label in labels:
            for spelling in (f"{label}:", label):
                for position in self._lines_by_first_word.get(spelling.split()[0], ()):
                    line = self.lines[position]
                    if line.startswith(label):
                        return line.removeprefix(label).lstrip(": \t")
        return ""

    def numeric_setting(self, label: str) -> float:
        """Return the number that follows a label, or else NaN."""
        return number_or_nan(self.setting(label).partition(" ")[0])

    def block(self, title: str, *columns: str) -> Block | None:
        """Return the first table whose title matches a pattern and whose header has the columns."""
        title_positions = []
        for word, positions in self._lines_by_first_word.items():
            if re.fullmatch(title, word):
                title_positions += positions
        for start in sorted(title_positions):
            for position in range(start + 1, min(start + _HEADER_WITHIN_LINES, len(self.lines))):
                header = [
                    _SYNONYMS.get(word, word) for word in self.lines[position].lower().split()
                ]
                if set(columns) <= set(header):
                    return self._read_block(title, header, first_line=position + 1)
        return None

    def _read_block(self, title: str, header: list[str], first_line: int) -> Block:
        rows = self._read_rows(title, len(header), first_line)
        label_count = header.index("0") if "0" in header else len(header)  # ages start at 0
        age_count = len(header) - label_count
        words = np.array([row[:label_count] for row in rows], object)
        at_age = np.array([list(map(number_or_nan, row[label_count:])) for row in rows])
        return Block(
            names=header[:label_count],
            words=words.reshape(len(rows), label_count),
            at_age=at_age.reshape(len(rows), age_count),
        )

    def _read_rows(self, title: str, column_count: int, first_line: int) -> list[list[str]]:
        """Read up to the first line with too few words, which must not be a broken row."""
        rows = []
        for line in self.lines[first_line:]:
            words = line.split()
            if len(words) >= column_count:
                rows.append(words[:column_count])
            elif len(words) > 2 and words[0].isdecimal():
                raise self._damaged_error(title)
            else:
                return rows
        raise self._damaged_error(title)  # the file ends within the table

    def _listing(self, title: str, *, label_column: int) -> dict[str, list[str]]:
        """Return the words after each label that a number follows, from a title to a blank line.

        A title may also occur outside its section, so the first with over three entries is taken.
        """
        entries: dict[str, list[str]] = {}
        for start in self._lines_by_first_word.get(title, ()):
            entries = {}
            for line in self.lines[start + 1 :]:
                words = line.split()
                if not words:
                    break
                after_label = words[label_column + 1 :]
                if after_label and not np.isnan(number_or_nan(after_label[0])):
                    entries[words[label_column]] = after_label
            if len(entries) > 3:
                break
        return entries

    @cached_property
    def derived_quantities(self) -> dict[str, ValueAndSd]:
        """The derived quantities, by their labels in lower case."""
        entries = self._listing("DERIVED_QUANTITIES", label_column=0)
        if not entries:
            raise self._damaged_error("DERIVED_QUANTITIES")
        quantities = {}
        for label, words in entries.items():
            sd = number_or_nan(words[1]) if len(words) > 1 else np.nan
            quantities[label.lower()] = ValueAndSd(number_or_nan(words[0]), sd)
        return quantities

    @cached_property
    def parameters(self) -> dict[str, ValueAndSd]:
        """The parameters, by their labels in lower case. A fixed one has an sd of 0."""
        parameters = {}
        for label, words in self._listing("PARAMETERS", label_column=1).items():
            sd = 0.0
            for word, next_word in pairwise(words):
                if word in _PARAMETER_STATUSES:  # the sd stands after the status
                    sd = float(np.nan_to_num(number_or_nan(next_word)))
                    break
            parameters[label.lower()] = ValueAndSd(number_or_nan(words[0]), sd)
        return parameters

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

    @cached_property
    def series(self) -> Block:
        """The assessed years' rows of TIME_SERIES, by area and season."""
        block = self.block("TIME_SERIES", "area", "yr", "era", "seas", "spawnbio")
        if block is not None:
            block = block.where(era="TIME")
        if not block:
            raise self._damaged_error("TIME_SERIES")
        years = block.numbers("yr")
        year_limit = years.min() + size_limits.YEARS
        if not (np.all(years % 1 == 0) and years.min() > 0 and years.max() < year_limit < 1e6):
            raise self._damaged_error("TIME_SERIES")
        return block

    @cached_property
    def years(self) -> Array:
        """The assessed years."""
        years = self.series.numbers("yr")
        return np.arange(int(years.min()), int(years.max()) + 1)

    def total(self, *columns: str) -> Array:
        """Return the sum of these columns of TIME_SERIES by year, over areas and seasons."""
        by_row = np.zeros(len(self.series))
        for name in columns:
            by_row += np.nan_to_num(self.series.numbers(name))
        return np.bincount(self.series.numbers("yr").astype(int) - self.years[0], weights=by_row)
