"""Lowestoft (VPA suite) files: finding a set, and reading its tables and surveys."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from refpts_cli import limits
from refpts_cli.errors import RefptsError
from refpts_cli.formats.files import Sources
from refpts_cli.formats.numbers import parse_number
from refpts_cli.formats.tables import Grid
from refpts_cli.numerics import Array

SURVEYS = "surveys"
_NAMES = {
    "catch_numbers": "cn|canum|catnum",
    "catch_weight": "cw|weca",
    "stock_weight": "sw|west",
    "m": "nm|natmor",
    "maturity": "mo|matprop|mat",
    "f_before_spawning": "pf|fprop",
    "m_before_spawning": "pm|mprop",
    "landed_fraction": "lf",
    "landings_weight": "lw",
    "discards_weight": "dw",
    "discards_numbers": "dn",
    SURVEYS: "surveys?|fleets?|tun|tuning|cpue",
}
# What the second number of a file's second line says that it holds.
_TYPES = {2: "catch_numbers", 3: "catch_weight", 4: "stock_weight", 5: "m", 6: "maturity", 7: "f_before_spawning"}
_TYPES |= {8: "m_before_spawning", 22: "discards_numbers", 23: "discards_weight"}
_SUFFIXES = ("", ".dat", ".txt", ".low", ".vpa", ".prn")


def kind_by_name(path: Path) -> str | None:
    """cn.dat, GOMCOD_cn.dat and codCANUM.txt all hold catch numbers."""
    if path.suffix.lower() not in _SUFFIXES:
        return None
    for kind, names in _NAMES.items():
        joined = "|".join(name for name in names.split("|") if len(name) > 3) or "$^"
        if re.fullmatch(rf"(.*[\W_])?({names})|.*({joined})", path.stem, re.IGNORECASE):
            return kind
    return None


def usual_name(kind: str) -> str:
    return "survey.dat" if kind == SURVEYS else f"{_NAMES[kind].partition('|')[0]}.dat"


def require_whole_set(files: dict[str, Path], place: Path) -> None:
    if missing := [kind for kind in ("catch_numbers", "m", "maturity", "stock_weight", SURVEYS) if kind not in files]:
        names = ", ".join(map(usual_name, missing))
        raise RefptsError(f"{place}: has no Lowestoft file of {', '.join(missing)}; add {names}, with any prefix")


def is_index(text: str, folder: Path) -> bool:
    """An index file names the others, one to a line, below a title and a line of codes."""
    names = [line.strip() for line in text.split("\n")[2:30] if line.strip()]
    sources = Sources(folder)
    return sum(len(name) < 200 and Path(name).suffix != "" and sources.path(name).is_file() for name in names) >= 3


def find_files(place: Path, sources: Sources) -> dict[str, Path]:
    """From a folder, an index file, or one file of a set, whose prefix then picks the set."""
    if place.is_dir():
        return _by_kind([(kind_by_name(path), path) for path in sorted(place.iterdir()) if path.is_file()], place)
    text = sources.text(place)
    if is_index(text, place.parent):
        paths = [Sources(place.parent).path(line.strip()) for line in text.split("\n")[2:] if line.strip()]
        found = _by_kind([(kind_by_name(path) or _kind_by_code(sources.text(path)), path) for path in paths], place)
        beside = [(kind_by_name(path), path) for path in sorted(place.parent.iterdir())]
        return _by_kind([(kind, path) for kind, path in beside if kind == SURVEYS and kind not in found], place) | found
    prefix = re.sub(rf"({'|'.join(_NAMES.values())})$", "", place.stem, flags=re.IGNORECASE)
    paths = [path for path in sorted(place.parent.iterdir()) if path.is_file() and path.name.startswith(prefix)]
    return _by_kind([(kind_by_name(path), path) for path in paths], place)


def _kind_by_code(text: str) -> str | None:
    codes = re.findall(r"\d{1,6}", [*text.split("\n"), "", ""][1])
    if len(codes) == 1 and int(codes[0]) > 100:
        return SURVEYS
    return _TYPES.get(int(codes[1])) if len(codes) > 1 else None


def _by_kind(files: list[tuple[str | None, Path]], place: Path) -> dict[str, Path]:
    found: dict[str, Path] = {}
    for kind, path in files:
        if kind in found:
            raise RefptsError(f"{place}: {found[kind].name} and {path.name} both hold {kind}; name one set's own file")
        if kind:
            found[kind] = path
    return found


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
    years, ages = lines.span("year", limits.YEARS), lines.span("age", limits.AGES)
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
    while lines.rest:
        title = " ".join(lines.text("a survey's name").split())
        years = lines.span("year", limits.YEARS)
        start, end = lines.numbers(4, f"the season of {title}")[2:]
        if not 0 <= start <= end <= 1:
            raise lines.fail(f"the season of {title} is {start:g} to {end:g}; give fractions of the year")
        if lines.rest and re.match(r"-1\b", lines.rest[-1][1]):
            lines.text("the ages")
            ages = np.array([-1])
        else:
            ages = lines.span("age", limits.AGES)
        rows = np.array([lines.numbers(1 + len(ages), f"the row of {year} in {title}") for year in years])
        yield Survey(
            title, years, ages, rows[:, 1:] / np.where(rows[:, :1] > 0, rows[:, :1], np.nan), (start + end) / 2
        )
