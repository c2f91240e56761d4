"""The text of Stock Synthesis' Report.sso, 3.24 and 3.30: its settings, parameters and tables."""

import re
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from pathlib import Path

import numpy as np

from refpts_cli import size_limits
from refpts_cli.errors import RefptsError
from refpts_cli.formats.files import decode
from refpts_cli.formats.importers.base import content_of, positive
from refpts_cli.numerics.arrays import Array

_SYNONYMS = {"year": "yr", "gender": "sex", "int_age": "age", "bio_pattern": "gp", "gpattern": "gp"}
_HEADER_WITHIN = 12  # lines


def number(word: str) -> float:
    try:
        return value if abs(value := float(word)) < 1e100 else np.nan
    except ValueError:
        return np.nan


@dataclass(frozen=True)
class Block:
    """A table's rows. Its columns go by their names in lower case; those of the ages stand last, as `at_age`."""

    names: list[str]
    words: Array  # [row, column], as text
    at_age: Array  # [row, age]

    def __len__(self) -> int:
        return len(self.words)

    def text(self, name: str) -> Array:
        return self.words[:, self.names.index(name)] if name in self.names else np.full(len(self), "")

    def numbers(self, name: str) -> Array:
        return np.array(list(map(number, self.text(name).tolist())))

    def where(self, **wanted: str) -> "Block":
        """A column that the table lacks rules nothing out."""
        kept = np.ones(len(self), bool)
        for name, value in wanted.items():
            kept &= (self.text(name.replace("_", "/")) == value) | (name.replace("_", "/") not in self.names)
        return Block(self.names, self.words[kept], self.at_age[kept])

    def spread(self, values: Array | None = None, **axes: Array) -> Array:
        """Over these columns' labels, which rise, and then the ages; NaN where there is no row."""
        values = self.at_age if values is None else values
        table = np.full((*map(len, axes.values()), *values.shape[1:]), np.nan)
        labels = [self.numbers(name) for name in axes]
        kept = np.all([np.isin(own, axis) for own, axis in zip(labels, axes.values(), strict=True)], axis=0)
        table[tuple(np.searchsorted(axis, own[kept]) for own, axis in zip(labels, axes.values(), strict=True))] = (
            values[kept]
        )
        return table


class Report:
    def __init__(self, path: Path) -> None:
        self.path, self.lines = path, [line.strip() for line in decode(content_of(path), path).split("\n")]
        self._starts = defaultdict(list)
        for at, line in enumerate(self.lines):
            if line[:1].isalpha():
                self._starts[line.split(None, 1)[0]].append(at)

    def damaged(self, name: str) -> RefptsError:
        return RefptsError(f"{self.path}: has no whole {name} section; it may be cut short, so run the model again")

    def setting(self, *names: str) -> str:
        """What follows the first of these labels, with or without a colon."""
        for name in names:
            for at in (at for end in (":", "") for at in self._starts.get((name + end).split()[0], ())):
                if self.lines[at].startswith(name):
                    return self.lines[at][len(name) :].lstrip(": \t")
        return ""

    def block(self, title: str, *columns: str) -> Block | None:
        """The table under a title whose header has these columns."""
        for start in sorted(at for word, starts in self._starts.items() if re.fullmatch(title, word) for at in starts):
            for at in range(start + 1, min(start + _HEADER_WITHIN, len(self.lines))):
                names = [_SYNONYMS.get(word, word) for word in self.lines[at].lower().split()]
                if set(columns) <= set(names):
                    return self._rows(title, names, at + 1)
        return None

    def _rows(self, title: str, names: list[str], first: int) -> Block:
        width, rows = names.index("0") if "0" in names else len(names), []
        for line in self.lines[first:]:
            words = line.split()
            if len(words) < len(names):
                if words[:1] and words[0].isdecimal() and len(words) > 2:
                    raise self.damaged(title)
                break
            rows.append(words[: len(names)])
        else:
            raise self.damaged(title)
        at_age = np.array([list(map(number, row[width:])) for row in rows]).reshape(len(rows), len(names) - width)
        return Block(names[:width], np.array([row[:width] for row in rows], object).reshape(len(rows), width), at_age)

    def _listing(self, title: str, label_at: int) -> dict[str, list[str]]:
        """The words after each label, from a title to the next blank line that follows numbers."""
        found: dict[str, list[str]] = {}
        for start in self._starts.get(title, ()):
            found = {}
            for line in self.lines[start + 1 :]:
                words = line.split()
                if not words:
                    break
                if len(words) > label_at + 1 and not np.isnan(number(words[label_at + 1])):
                    found[words[label_at]] = words[label_at + 1 :]
            if len(found) > 3:
                break
        return found

    @cached_property
    def derived(self) -> dict[str, tuple[float, float]]:
        """Each value and its standard deviation, by its label in lower case."""
        if not (found := self._listing("DERIVED_QUANTITIES", 0)):
            raise self.damaged("DERIVED_QUANTITIES")
        return {name.lower(): (number(words[0]), number([*words, ""][1])) for name, words in found.items()}

    @cached_property
    def parameters(self) -> dict[str, tuple[float, float]]:
        """Likewise. The standard deviation stands after the status, and is 0 for a fixed one."""
        found = {}
        for name, words in self._listing("PARAMETERS", 1).items():
            after = [later for word, later in pairwise(words) if word in ("OK", "LO", "HI")]
            found[name.lower()] = number(words[0]), float(np.nan_to_num(number(after[0]))) if after else 0.0
        return found

    def parameter(self, pattern: str) -> tuple[float, float]:
        return next((own for name, own in self.parameters.items() if re.fullmatch(pattern, name)), (np.nan, 0.0))

    def value(self, *labels: str) -> float | None:
        return positive(next((self.derived[label][0] for label in labels if label in self.derived), None))

    def yearly(self, prefixes: tuple[str, ...], years: Array) -> Array:
        """The values and their standard deviations, [2, year]."""
        labels = ([f"{prefix}_{year}" for prefix in prefixes] for year in years)
        return np.array([next((self.derived[x] for x in own if x in self.derived), (np.nan,) * 2) for own in labels]).T

    @cached_property
    def series(self) -> Block:
        """The assessed years' rows of TIME_SERIES, by area and season."""
        block = self.block("TIME_SERIES", "area", "yr", "era", "seas", "spawnbio")
        if block is None or not len(block := block.where(era="TIME")):
            raise self.damaged("TIME_SERIES")
        years = block.numbers("yr")
        if not (np.all(years % 1 == 0) and 0 < years.min() <= years.max() < years.min() + size_limits.YEARS < 1e6):
            raise self.damaged("TIME_SERIES")
        return block

    @cached_property
    def years(self) -> Array:
        return np.arange(int(self.series.numbers("yr").min()), int(self.series.numbers("yr").max()) + 1)

    def total(self, *columns: str) -> Array:
        """By year, over areas and seasons."""
        values = sum((np.nan_to_num(self.series.numbers(name)) for name in columns), np.zeros(len(self.series)))
        return np.bincount(self.series.numbers("yr").astype(int) - self.years[0], values)
