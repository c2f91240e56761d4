"""Lowestoft (VPA suite) files: tables and surveys.

Every file begins with a title and a line of codes.
"""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from refpts_cli import size_limits
from refpts_cli.errors import RefptsError
from refpts_cli.formats.assessment_inputs.lowestoft_titles import check_title
from refpts_cli.formats.assessment_inputs.surveys import BIOMASS_AGE, Survey
from refpts_cli.formats.files import Sources
from refpts_cli.formats.tables.grids import Grid
from refpts_cli.formats.tables.number_parsing import parse_number
from refpts_cli.numerics.arrays import Array
from refpts_cli.results.stock_warnings import WarningCode

YEAR_RANGE = r"\d{4}\W+\d{4}"  # the line with a table's first and last year
CODE = r"\d{1,6}"
SURVEY_CODE_OFFSET = 100  # a survey file's first code is this plus the number of its surveys
_HEAD_LINES = 2
_LABEL_LIMIT = 1e5  # no year or age is this large
_CELL_BREAK = r"\s*[,;]\s*|\s+"
_DATA_TYPES = {1: "a table by year and age", 2: "one row by age", 3: "one value", 5: "one column"}


def _leading_numbers(line: str) -> list[float]:
    numbers = []
    for word in re.split(_CELL_BREAK, line):
        number = parse_number(word) if word else None
        if number is None:
            break
        numbers.append(number)
    return numbers


class _LineReader:
    """A reader of the lines after a file's title and codes, which skips blanks and comments."""

    def __init__(self, text: str, name: object) -> None:
        self.name = name
        self.line_number = _HEAD_LINES  # of the line last read
        self.last_line = ""
        self.unread: list[tuple[int, str]] = []  # numbered lines, with the next one last
        for number, line in enumerate(text.split("\n"), start=1):
            line = line.partition("#")[0].strip()
            if number > _HEAD_LINES and line.strip(",; \t"):
                self.unread.append((number, line))
        self.unread.reverse()

    def error(self, problem: str) -> RefptsError:
        return RefptsError(f"{self.name}, line {self.line_number}: {problem}")

    def next_matches(self, pattern: str) -> bool:
        if not self.unread:
            return False
        _, line = self.unread[-1]
        return re.match(pattern, line) is not None

    def any_unread_matches(self, pattern: str) -> bool:
        return any(re.match(pattern, line) for _, line in self.unread)

    def read_text(self, subject: str) -> str:
        """Return the next line. `subject` says what it should hold, for the error."""
        if not self.unread:
            raise self.error(f"the file ends before {subject}; it may be cut short")
        self.line_number, self.last_line = self.unread.pop()
        return self.last_line

    def skip_rows(self, width: int) -> dict[int, list[float]]:
        """Pass the next lines that begin with `width` numbers, and return them by line number."""
        rows = {}
        while self.unread:
            number, line = self.unread[-1]
            numbers = _leading_numbers(line)
            if len(numbers) < width:
                break
            rows[number] = numbers
            self.unread.pop()
        return rows

    def read_numbers(self, count: int, subject: str) -> Array:
        """Return the first numbers of the next line. Whatever follows them is commentary."""
        line = self.read_text(subject)
        words = line.split()
        if len(words) < count or any(word.endswith(",") for word in words[:count]):
            words = re.split(_CELL_BREAK, line)
        values = [None if "," in word else parse_number(word) for word in words[:count]]
        if None in values:
            word = words[values.index(None)]
            raise self.error(
                f"{word[:40]!r} in {subject} is not a plain number; correct it, or write NA"
            )
        if len(values) < count:
            raise self.error(
                f"{subject} needs {count} numbers and has {len(values)}; complete the line"
            )
        return np.array(values)

    def read_range(self, kind: str, longest: int) -> Array:
        """Return all the years or ages from the next line's first number to its second."""
        first, last = self.read_numbers(2, f"the first and last {kind}")
        is_in_order = 0 <= first <= last < min(first + longest, _LABEL_LIMIT)  # false for NaN
        if not is_in_order or first % 1 != 0 or last % 1 != 0:
            raise self.error(
                f"{first:g} to {last:g} is not a range of up to {longest} {kind}s; correct the line"
            )
        return np.arange(int(first), int(last) + 1)


def parse_table(text: str, name: object, quantity: str, sources: Sources | None = None) -> Grid:
    """Parse a Lowestoft table as a grid [year, age], however few values its data type gives.

    Warnings about the title, or about numbers that are left out, go to `sources` if it is given.
    """
    if sources is None:
        sources = Sources(Path())
    check_title(text.partition("\n")[0], name, quantity, sources)
    lines = _LineReader(text, name)
    years = lines.read_range("year", size_limits.YEARS)
    ages = lines.read_range("age", size_limits.AGES)
    data_type = lines.read_numbers(1, "the data-type code")[0]
    shapes = {1: (len(years), len(ages)), 2: (1, len(ages)), 3: (1, 1), 5: (len(years), 1)}
    if data_type not in shapes:
        raise lines.error(
            f"the data-type code is {data_type:g}; "
            "use 1 (table), 2 (by age), 3 (one value) or 5 (by year)"
        )
    row_count, column_count = shapes[data_type]
    rows = []
    whole_rows = []  # with any numbers beyond those that the header asks for
    for year in years[:row_count]:
        rows.append(lines.read_numbers(column_count, f"the row of {year}"))
        whole_rows.append(_leading_numbers(lines.last_line))
    values = np.array(rows)
    if row_count > 1 and np.array_equal(values[:, 0], years):
        raise RefptsError(
            f"{name}: each row begins with its year, which a Lowestoft file gives only in its "
            "header; remove that column"
        )
    stated = f"the data-type code {data_type:g} means {_DATA_TYPES[int(data_type)]}"
    if column_count == len(ages):
        if _has_further_age(whole_rows, values, years):
            sources.warn(
                WarningCode.IGNORED_DATA,
                f"{name}: the rows have more numbers than the header's ages, {ages[0]} to "
                f"{ages[-1]}, and the rest are not used; if they are older ages, correct line 4",
            )
    elif _varies_by_age(whole_rows, age_count=len(ages)):
        raise RefptsError(
            f"{name}: {stated}, but the file has a value for each age; "
            f"write {1 if row_count > 1 else 2} as the code on line 5, or remove the other values"
        )
    if row_count == len(years):
        _warn_of_further_rows(lines, column_count, years, sources)
    else:
        _check_single_row(lines, rows[0], stated, len(years), sources)
    table = values * np.ones((len(years), len(ages)))
    return Grid(str(name), axes={"year": years, "age": ages}, values={quantity: table})


def _has_further_age(whole_rows: list[list[float]], values: Array, years: Array) -> bool:
    """Return whether a column follows the last age that is no constant, year or total."""
    width = values.shape[1]
    if width == 1 or any(len(row) <= width for row in whole_rows):
        return False
    column = np.nan_to_num([row[width] for row in whole_rows])
    if np.ptp(column) == 0 or np.all(np.diff(column) == np.diff(years)):
        return False
    return not np.allclose(column, np.nansum(values, axis=1), rtol=0.01)


def _varies_by_age(whole_rows: list[list[float]], age_count: int) -> bool:
    """Return whether every row has a number for each age, and these are not all the same."""
    if age_count <= 2 or any(len(row) < age_count for row in whole_rows):
        return False  # a second number may be a remark, such as the year
    return any(len(set(row[:age_count])) > 1 for row in whole_rows)


def _warn_of_further_rows(lines: _LineReader, width: int, years: Array, sources: Sources) -> None:
    """Pass any rows of numbers after that of the last year, with a warning."""
    further_rows = lines.skip_rows(width)
    if further_rows:
        sources.warn(
            WarningCode.IGNORED_DATA,
            f"{lines.name}, line {min(further_rows)}: there are "
            f"{len(years) + len(further_rows)} rows for the {len(years)} years from {years[0]} "
            f"to {years[-1]}, so the rows from this line on are not used; "
            "correct the years above the rows, or remove the extra rows",
        )


def _check_single_row(
    lines: _LineReader, row: Array, stated: str, year_count: int, sources: Sources
) -> None:
    """Report rows that differ from the one row which the data-type code asks for."""
    further_rows = lines.skip_rows(len(row))
    differing_lines = [
        number
        for number, numbers in further_rows.items()
        if not np.array_equal(numbers[: len(row)], row, equal_nan=True)
    ]
    if not differing_lines:
        return
    problem = f"{lines.name}, line {differing_lines[0]}: {stated}, but"
    cure = f"write {1 if len(row) > 1 else 5} as the code on line 5, or remove the other rows"
    if 1 + len(further_rows) == year_count:
        raise RefptsError(f"{problem} the file has a row for each year; {cure}")
    sources.warn(
        WarningCode.IGNORED_DATA, f"{problem} other rows follow, which are not used; {cure}"
    )


def parse_surveys(text: str, name: object, sources: Sources) -> Iterator[Survey]:
    """Yield the surveys of a Lowestoft tuning file, even if it has more than its code says."""
    lines = _LineReader(text, name)
    surveys_due = _stated_survey_count(text)
    while lines.unread:
        if surveys_due <= 0 and not lines.any_unread_matches(YEAR_RANGE):
            break  # only remarks are left
        yield _read_survey(lines, sources)
        surveys_due -= 1


def _stated_survey_count(text: str) -> int:
    _, _, after_title = text.partition("\n")
    line_of_codes, _, _ = after_title.partition("\n")
    first_code = re.search(CODE, line_of_codes)
    return int(first_code[0]) - SURVEY_CODE_OFFSET if first_code else 0


def _read_survey(lines: _LineReader, sources: Sources) -> Survey:
    """Read the next survey of a tuning file. Its index is the catch over the effort."""
    name = " ".join(lines.read_text("a survey's name").split())
    years = lines.read_range("year", size_limits.YEARS)
    _, _, start, end = lines.read_numbers(4, f"the season of {name}")
    if not 0 <= start <= end <= 1:  # NaN is refused too
        raise lines.error(
            f"the season of {name} is {start:g} to {end:g}; give fractions of the year"
        )
    if lines.next_matches(r"-1\b"):
        lines.read_text("the ages")
        ages = np.array([BIOMASS_AGE])
    else:
        ages = lines.read_range("age", size_limits.AGES)
    rows = np.array(
        [lines.read_numbers(1 + len(ages), f"the row of {year} in {name}") for year in years]
    )
    _warn_of_further_rows(lines, 1 + len(ages), years, sources)
    effort, catch = rows[:, :1], rows[:, 1:]
    catch_per_effort = catch / np.where(effort > 0, effort, np.nan)
    return Survey(name, years=years, ages=ages, values=catch_per_effort, time=(start + end) / 2)
