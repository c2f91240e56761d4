"""A parser of Stock Synthesis' Report.sso, 3.24 and 3.30: its settings, parameters and tables."""

import re
from collections import defaultdict
from functools import cached_property
from itertools import pairwise, takewhile
from pathlib import Path

import numpy as np

from refpts_cli.formats.files import decode
from refpts_cli.formats.importers.base import content_of
from refpts_cli.formats.importers.stock_synthesis.report import (
    BIOLOGY_AT_AGE,
    BYCATCH_FLEET,
    Block,
    DamagedTable,
    FleetDefinition,
    Report,
    ValueAndSd,
    column_name,
    fleets_in,
    number_or_nan,
)

_HEADER_WITHIN_LINES = 12
_DEFINITIONS_WITHIN_LINES = 1000
_PARAMETER_STATUSES = ("OK", "LO", "HI")
# Biology_at_age is not needed from these columns on, and some versions run them together.
_FIRST_UNNEEDED_BIOLOGY = ("mat_f_natage", "mat_numbers", "sex_ratio", "len:_1")
_PROGRESS_MESSAGE = "ready for"  # some versions print such lines within a table


class TextReport(Report):
    """The text of a Report.sso."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.path = path
        self.lines = [line.strip() for line in decode(content_of(path), path).split("\n")]
        self._lines_by_first_word: dict[str, list[int]] = defaultdict(list)
        for position, line in enumerate(self.lines):
            if line[:1].isalpha():
                label, colon, _ = line.split(maxsplit=1)[0].partition(":")  # as in MSY_basis:_set
                self._lines_by_first_word[label + colon].append(position)

    def damaged_error(self, section: str) -> DamagedTable:
        return DamagedTable(
            f"{self.path}: has no complete {section.removesuffix('.*')} section; "
            "it may be cut short, so run the model again"
        )

    def setting(self, *labels: str) -> str:
        for label in labels:
            for spelling in (f"{label}:", label):
                for position in self._lines_by_first_word.get(spelling.split()[0], ()):
                    line = self.lines[position]
                    if line.startswith(label):
                        return line.removeprefix(label).lstrip(": \t")
        return ""

    def block(self, title: str, *columns: str) -> Block | None:
        """Return the first table under a title, a regular expression, that has these columns."""
        title_positions = []
        for word, positions in self._lines_by_first_word.items():
            if re.fullmatch(title, word):
                title_positions += positions
        for start in sorted(title_positions):
            for position in range(start, min(start + _HEADER_WITHIN_LINES, len(self.lines))):
                header = [column_name(word) for word in self.lines[position].split()]
                if title == BIOLOGY_AT_AGE:
                    header = list(
                        takewhile(lambda name: name not in _FIRST_UNNEEDED_BIOLOGY, header)
                    )
                if set(columns) <= set(header):
                    return self._read_block(title, header, first_line=position + 1)
        return None

    def _read_block(self, title: str, header: list[str], first_line: int) -> Block:
        """Read a table's rows, split into their labels and their values at age."""
        rows, faults = self._read_rows(title, header, first_line)
        label_count = header.index("0") if "0" in header else len(header)  # ages start at 0
        age_count = len(header) - label_count
        words = np.array([row[:label_count] for row in rows], object)
        at_age = np.array([list(map(number_or_nan, row[label_count:])) for row in rows])
        return Block(
            names=header[:label_count],
            words=words.reshape(len(rows), label_count),
            at_age=at_age.reshape(len(rows), age_count),
            faults=np.array(faults, object),
        )

    def _read_rows(
        self, title: str, header: list[str], first_line: int
    ) -> tuple[list[list[str]], list[str]]:
        """Return a table's rows, and for each that is short and was padded, what is wrong."""
        rows: list[list[str]] = []
        faults: list[str] = []
        # A row begins with a number, or with the name of a factor and then a number.
        first_number = 1 if header[0] == "factor" else 0
        for position in range(first_line, len(self.lines)):
            if self.lines[position].startswith(_PROGRESS_MESSAGE):
                continue
            words = self.lines[position].split()
            if len(words) >= len(header):
                rows.append(words[: len(header)])
                faults.append("")
            elif len(words) > 2 and re.fullmatch(r"\d+|NA", words[first_number]):
                rows.append(words + [""] * (len(header) - len(words)))
                faults.append(
                    f"{self.path}, line {position + 1}: this row of {title.removesuffix('.*')} has "
                    f"{len(words)} columns, and its header has {len(header)}; "
                    "separate any numbers that run together, or run the model again"
                )
            else:
                return rows, faults
        raise self.damaged_error(title)  # the file ends within the table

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
        """Return the value and standard deviation of each derived quantity, by its label."""
        entries = self._listing("DERIVED_QUANTITIES", label_column=0)
        if not entries:
            raise self.damaged_error("DERIVED_QUANTITIES")
        quantities = {}
        for label, words in entries.items():
            sd = number_or_nan(words[1]) if len(words) > 1 else np.nan
            quantities[label.lower()] = ValueAndSd(number_or_nan(words[0]), sd)
        return quantities

    @cached_property
    def parameters(self) -> dict[str, ValueAndSd]:
        """Return each parameter's value and standard deviation, by its label in lower case."""
        parameters = {}
        for label, words in self._listing("PARAMETERS", label_column=1).items():
            sd = 0.0
            for word, next_word in pairwise(words):
                if word in _PARAMETER_STATUSES:  # the sd stands after the status
                    sd = float(np.nan_to_num(number_or_nan(next_word)))
                    break
            parameters[label.lower()] = ValueAndSd(number_or_nan(words[0]), sd)
        return parameters

    @cached_property
    def curve_code(self) -> int:
        """Return the number of the report's stock-recruit function, or 0 if it states none."""
        lines = [
            line
            for line in self.lines
            if line.endswith("# SR_Function") or line.startswith("SPAWN_RECRUIT")
        ]
        match = re.search(r"Function: *(\d{1,2})|(\d{1,2}) *# SR_Function", " ".join(lines))
        if not match:
            return 0
        return int(match[1] or match[2])

    @cached_property
    def fleets(self) -> dict[int, FleetDefinition]:
        """Return each fleet's name and whether it is a bycatch fleet, by its number."""
        names = self.setting("fleet_names").split()
        types = {}
        for line in self.lines[:_DEFINITIONS_WITHIN_LINES]:
            match = re.fullmatch(r"(\d) .* # Fleet:_(\d{1,4})_ .*", line)  # early 3.30
            if match:
                types[int(match[2])] = int(match[1])
        fleets = {
            number: FleetDefinition(name, is_bycatch=types.get(number) == BYCATCH_FLEET)
            for number, name in enumerate(names, start=1)
        }
        return fleets or fleets_in(self.optional_block("Fleet", "fleet_type", "fleet_name"))
