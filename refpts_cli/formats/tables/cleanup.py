"""Finding a stock's table in its file, and clearing it of what people put around the numbers."""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import zip_longest
from typing import NamedTuple

from refpts_cli.errors import RefptsError
from refpts_cli.formats.files import Sources
from refpts_cli.formats.tables.headings import Vocabulary, readings
from refpts_cli.formats.tables.number_parsing import MISSING, parse_number
from refpts_cli.formats.tables.sheets import HeaderTest, Sheet, listed, plain, sheets_in, squared, with_row_names
from refpts_cli.formats.tables.year_age_labels import is_summary, whole_labels
from refpts_cli.formats.units import in_stated_units
from refpts_cli.results.stock_warnings import WarningCode

AXES = Vocabulary(
    {"year": "yr years", "age": "ages"}, {"year": "fishing year, calendar year", "age": "class, group, wr"}
)
PARTS = Vocabulary(
    {
        "sex": "gender unit",
        "area": "region",
        "group": "morph growth_pattern",
        "season": "quarter seas",
        "fleet": "gear metier",
    },
    {},
).exact
ROW_NAMES = {"", "x", "unnamed0", "1", "index", "iter", *PARTS}
_WITH_SHEET = re.compile(r"(.+\.(?:xls[xmb]?|ods)) ?[#:!\[] ?(.+?)\]?", re.IGNORECASE)
_MOST_HEADER_ROWS = 3


def axis_of(title: str) -> str | None:
    if re.match(r"\s*ages?\b[\s(_-]*(y|yrs?|years?|class|group|wr|winter.?rings?)\)?\W*$", title, re.IGNORECASE):
        return "age"
    return AXES.exact.get(plain(title)) or ("year" if AXES.meaning(title) == "year" else None)


def found_in(sources: Sources, name: str, is_header: HeaderTest, wanted: str) -> list[Sheet]:
    """The tables of a file; of book.xlsx#name, that sheet's."""
    match = _WITH_SHEET.fullmatch(name)
    path = sources.path(match[1] if match else name)
    return list(sheets_in(sources.read(path), path, is_header, wanted, match[2] if match else ""))


def one_of(sheets: list[Sheet], suits: Callable[[str], bool], sources: Sources, *, is_shared: bool = False) -> Sheet:
    """The only one, or the one whose name suits. `is_shared` says that other keys name the same file."""
    if len(sheets) == 1 or len(named := [sheet for sheet in sheets if suits(sheet.title)]) == 1:
        return sheets[0] if len(sheets) == 1 else named[0]
    first = (named or sheets)[0]
    doubt = f"{first.name.rpartition(', sheet ')[0]}: has tables in the sheets {listed(x.title for x in sheets)}"
    cure = 'name the one that is meant, as in "book.xlsx#sheet"'
    if is_shared:
        raise RefptsError(f"{doubt}, and their names do not tell which is which; {cure}")
    sources.warn(WarningCode.ASSUMED_DATA, f"{doubt}; {first.title!r} is taken. To be sure, {cure}")
    return first


def _count_numbers(cells: list[str]) -> int:
    return sum(x.lower() not in MISSING and any(parse_number(x, mark) is not None for mark in ".,") for x in cells)


def _is_under_header(cells: list[str], axes: list[int]) -> bool:
    """A row of units or of sub-headings. 1000 is a unit, and 2.5% a bound."""
    is_labelled = any(label is not None for label in whole_labels([cells[at] for at in axes if at < len(cells)]))
    return not is_labelled and not _count_numbers([cell for cell in cells if cell not in ("1", "1000", "'000", "000")])


def _joined_header(header: list[str], below: list[str]) -> list[str]:
    """A heading spans the blank ones to its right, as a merged cell does."""
    joined, last = [], ""
    for title, part in zip_longest(header, below, fillvalue=""):
        last, part = title or last, "" if part.lower() in MISSING else part
        joined.append(f"{last} ({part})" if part and last and not axis_of(title) else title or part)
    return joined


def without_surroundings(sheet: Sheet, axes: list[int], *, joins: bool = True) -> Sheet:
    """Without totals and footnotes. Rows of units join the header, or else what stands above it."""
    rows, first, end = sheet.rows, 0, len(sheet.rows)
    while first < min(_MOST_HEADER_ROWS, end - 1) and _is_under_header(rows[first], axes):
        sheet = (
            replace(sheet, header=_joined_header(sheet.header, rows[first]))
            if joins
            else replace(sheet, above=(*sheet.above, *(f"({cell})" for cell in rows[first])))
        )
        first += 1

    def is_footnote(cells: list[str]) -> bool:
        has_words = re.search(r"[^\W\d]{3}|^[*†‡^`]", " ".join(x for x in cells if x.lower() not in MISSING))
        is_dated = any(re.fullmatch(r"\d{4}", cells[at]) for at in axes if at < len(cells) and sheet.separator != " ")
        return bool(has_words) and not is_dated and _count_numbers(cells) <= max(sum(map(bool, cells)) // 3, 1)

    while (
        end > first + 1
        and is_footnote(rows[end - 1])
        and None in whole_labels([rows[end - 1][at] if at < len(rows[end - 1]) else "" for at in axes])
    ):
        end -= 1
    totals = {cell for cell in {row[at] for row in rows for at in axes if at < len(row)} if is_summary(cell)}
    return sheet.keeping(
        row
        for row in range(first, end)
        if not totals or not any(rows[row][at] in totals for at in axes if at < len(rows[row]))
    )


def as_long(sheet: Sheet) -> Sheet:
    """Cleared, and with its axes under their own names."""
    sheet = with_row_names(sheet)
    exact = {AXES.exact.get(plain(title)) for title in sheet.header}
    header = [axis if (axis := axis_of(title)) and axis not in exact else title for title in sheet.header]
    sheet = replace(sheet, header=header)
    return squared(without_surroundings(sheet, list(sheet.positions(AXES.exact).values())))


def has_axes(cells: list[str], *needed: str) -> bool:
    return len(cells) > 1 and set(needed) <= set(map(axis_of, cells))


def open_sheet(sources: Sources, name: str, needed: tuple[str, ...], titles: str = "") -> Sheet:
    """A long table. `titles` is a pattern for the plain name of its sheet."""
    sheets = found_in(sources, name, lambda cells: has_axes(cells, *needed), f"a column for {' and '.join(needed)}")
    return as_long(one_of(sheets, lambda title: bool(re.fullmatch(titles, plain(title))), sources))


class Column(NamedTuple):
    position: int
    factor: float = 1.0  # into the units of the stock file
    age: int | None = None  # that its heading names


def unit_among(texts: list[str], quantity: str, sources: Sources) -> float:
    """The factor for the first unit that stands in brackets or after 'in', in a table's title or corner."""
    stated = (part for text in texts for part in re.findall(r"[(\[]([^()\[\]]{1,60})[)\]]|\bin (.{1,30})$", text))
    units = (
        x.unit for inner, last in stated for x in readings(inner or last) if x.unit and not x.words and x.unit != "1"
    )
    return next(filter(None, (in_stated_units(quantity, unit, sources.units) for unit in units)), 1.0)


def known_columns(
    sheet: Sheet, names: Vocabulary, sources: Sources, quiet: frozenset[int] = frozenset()
) -> dict[str, Column]:
    """An exact name outranks plain words. A column that is passed over is named in a warning, unless it is `quiet`."""
    exact, offered = sheet.positions(names.exact), dict[str, list[Column]]()
    for at, title in enumerate(sheet.header):
        if (found := names.read(title)) and exact.get(found[0], at) == at:
            meaning, heading = found
            measured = re.sub("_(se|lower|upper)$", "", meaning)
            if factor := in_stated_units(measured, heading.unit, sources.units):
                offered.setdefault(meaning, []).append(Column(at, factor, heading.age))
    columns = {meaning: own[0] for meaning, own in offered.items() if len(own) == 1}
    for meaning, own in offered.items():
        if len(own) > 1:
            titles = listed(sheet.header[column.position] for column in own)
            sources.warn(
                WarningCode.IGNORED_DATA,
                f"{sheet.name}: {titles} may all mean {meaning}, so none is used; name one {meaning}",
            )
    used = {column.position for own in offered.values() for column in own} | quiet
    if ignored := listed(
        title
        for at, title in enumerate(sheet.header)
        if at not in used
        and plain(title) not in {*AXES.exact, *ROW_NAMES}
        and not re.fullmatch(r"(?i)totals?|sum|fbar.*", title)
    ):
        sources.warn(WarningCode.IGNORED_DATA, f"{sheet.name}: ignoring the unknown columns {ignored}")
    return columns
