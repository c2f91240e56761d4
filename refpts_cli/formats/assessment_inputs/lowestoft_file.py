"""Lowestoft (VPA suite) files: tables and surveys."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from refpts_cli import size_limits
from refpts_cli.errors import RefptsError
from refpts_cli.formats.tables.grids import Grid
from refpts_cli.formats.tables.number_parsing import parse_number
from refpts_cli.numerics.arrays import Array


class _Lines:
    """The lines after the title and the codes, without blanks and comments."""

    def __init__(self, text: str, name: object) -> None:
        numbered = list(enumerate((line.partition("#")[0].strip() for line in text.split("\n")), 1))[2:]
        self.name, self.number = name, 2
        self.rest = [(number, line) for number, line in reversed(numbered) if line.strip(",; \t")]

    def fail(self, problem: str) -> RefptsError:
        return RefptsError(f"{self.name}, line {self.number}: {problem}")

    def text(self, what: str) -> str:
        if not self.rest:
            raise self.fail(f"the file ends before {what}; it may be cut short")
        self.number, line = self.rest.pop()
        return line

    def numbers(self, count: int, what: str) -> Array:
        """The first numbers of the next line; what follows them is commentary."""
        line = self.text(what)
        words = line.split()
        if len(words) < count or any(word.endswith(",") for word in words[:count]):
            words = re.split(r"\s*[,;]\s*|\s+", line)
        values = [parse_number(word) if "," not in word else None for word in words[:count]]
        if None in values:
            raise self.fail(
                f"{words[values.index(None)][:40]!r} in {what} is not a plain number; correct it, or write NA"
            )
        if len(values) < count:
            raise self.fail(f"{what} needs {count} numbers and has {len(values)}; complete the line")
        return np.array(values)

    def span(self, what: str, most: int, lowest: int = 0) -> Array:
        first, last = self.numbers(2, f"the first and last {what}")
        if not (lowest <= first <= last < min(first + most, 1e5) and first % 1 == last % 1 == 0):
            raise self.fail(f"{first:g} to {last:g} is no range of up to {most} {what}s; correct the line")
        return np.arange(int(first), int(last) + 1)


def parse_table(text: str, name: object, quantity: str) -> Grid:
    lines = _Lines(text, name)
    years, ages = lines.span("year", size_limits.YEARS), lines.span("age", size_limits.AGES)
    code = lines.numbers(1, "the data-type code")[0]
    shapes = {1: (len(years), len(ages)), 2: (1, len(ages)), 3: (1, 1), 5: (len(years), 1)}
    if code not in shapes:
        raise lines.fail(f"the data-type code is {code:g}; use 1 (table), 2 (by age), 3 (one value) or 5 (by year)")
    rows, columns = shapes[code]
    values = np.array([lines.numbers(columns, f"the row of {year}") for year in years[:rows]])
    return Grid(str(name), {"year": years, "age": ages}, {quantity: values * np.ones((len(years), len(ages)))})


@dataclass(frozen=True)
class Survey:
    name: str
    years: Array
    ages: Array  # [-1] for a biomass index
    values: Array  # per unit of effort, [year, age]
    time: float


def parse_surveys(text: str, name: object) -> Iterator[Survey]:
    lines = _Lines(text, name)
    codes = re.findall(r"\d{1,6}", [*text.split("\n", 2), ""][1])
    promised = int(codes[0]) - 100 if codes else 0
    while lines.rest:
        if (promised := promised - 1) < 0 and not any(re.match(r"\d{4}\W+\d{4}", line) for _, line in lines.rest):
            break  # remarks at the end
        title = " ".join(lines.text("a survey's name").split())
        years = lines.span("year", size_limits.YEARS)
        start, end = lines.numbers(4, f"the season of {title}")[2:]
        if not 0 <= start <= end <= 1:
            raise lines.fail(f"the season of {title} is {start:g} to {end:g}; give fractions of the year")
        if lines.rest and re.match(r"-1\b", lines.rest[-1][1]):
            lines.text("the ages")
            ages = np.array([-1])
        else:
            ages = lines.span("age", size_limits.AGES)
        rows = np.array([lines.numbers(1 + len(ages), f"the row of {year} in {title}") for year in years])
        yield Survey(
            title, years, ages, rows[:, 1:] / np.where(rows[:, :1] > 0, rows[:, :1], np.nan), (start + end) / 2
        )
