"""What a table's columns mean, and which units they are in."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from refpts_cli.formats.files import Sources
from refpts_cli.formats.tables.harvest_rates import names_harvest_rate
from refpts_cli.formats.tables.headings import Vocabulary
from refpts_cli.formats.tables.number_parsing import without_footnote_mark
from refpts_cli.formats.tables.sheets import Sheet, plain_name, quoted_list
from refpts_cli.formats.units import factor_to_stated_unit, standard_unit
from refpts_cli.results.stock_warnings import WarningCode

AXES = Vocabulary(
    aliases={"year": ("yr", "years"), "age": ("ages",)},
    phrases={"year": ("fishing year", "calendar year"), "age": ("class", "group", "wr")},
)
# The columns that divide a stock into parts: each plain name's meaning.
PARTS = Vocabulary(
    aliases={
        "sex": ("gender", "unit"),
        "area": ("region",),
        "group": ("morph", "growth_pattern"),
        "season": ("quarter", "seas"),
        "fleet": ("gear", "metier"),
    },
    phrases={},
).exact
_ROW_NAMES = ("", "x", "unnamed0", "1", "index", "iter", "rownames", "rowname", "rn")
_LABEL_HEADINGS = {*AXES.exact, *PARTS, *_ROW_NAMES}
_AGE_HEADING = r"\s*ages?\b[\s(_-]*(y|yrs?|years?|class|group|wr|winter.?rings?)\)?\W*$"
_SUMMARY_HEADING = r"(?i)totals?|sum|fbar.*"


class Column(NamedTuple):
    """Where a column of numbers stands in its sheet, and what its heading says of them."""

    position: int
    factor: float = 1.0  # into the units that the stock file states
    age: int | None = None  # as in "Recruitment (age 1)"
    has_unit: bool = False  # whether the table says which unit it is in
    is_fraction: bool = True  # so that a cell may be a percentage, such as 15%


def axis_of(title: str) -> str | None:
    """Return "year" or "age" if a heading names that axis, and otherwise None."""
    if re.match(_AGE_HEADING, title, re.IGNORECASE):
        return "age"
    if plain_name(title) in AXES.exact:
        return AXES.exact[plain_name(title)]
    if AXES.meaning(title) == "year":
        return "year"
    return None


def has_axes(cells: list[str], *needed: str) -> bool:
    """Return whether a line of two or more cells has a heading for each needed axis."""
    return len(cells) > 1 and set(needed) <= set(map(axis_of, cells))


def heads_labels(title: str) -> bool:
    """Return whether a heading stands over labels: years, ages, a stock's parts or row names."""
    return plain_name(title) in _LABEL_HEADINGS


def heads_row_names(title: str) -> bool:
    """Return whether a heading is one that R or pandas puts over the names of the rows."""
    return plain_name(title) in _ROW_NAMES


def measured_quantity(meaning: str) -> str:
    """Return the quantity whose unit a column has: "ssb" for its standard error and bounds too."""
    return re.sub("_(se|lower|upper)$", "", meaning)


def known_columns(
    sheet: Sheet, vocabulary: Vocabulary, sources: Sources, quiet: frozenset[int] = frozenset()
) -> dict[str, Column]:
    """Return the columns that a vocabulary knows, by meaning.

    An exact name outranks a phrase. A column that is passed over is named in a warning, unless
    its position is in `quiet`.
    """
    columns = {}
    accounted_for = set(quiet)
    for meaning, candidates in _candidate_columns(sheet, vocabulary, sources).items():
        accounted_for.update(column.position for column in candidates)
        if len(candidates) == 1:
            columns[meaning] = candidates[0]
        else:
            titles = quoted_list(sheet.header[column.position] for column in candidates)
            sources.warn(
                WarningCode.IGNORED_DATA,
                f"{sheet.name}: {titles} may all mean {meaning}, so none is used; "
                f"name one {meaning}",
            )
    unknown = [
        title
        for position, title in enumerate(sheet.header)
        if position not in accounted_for
        and not heads_labels(title)
        and not re.fullmatch(_SUMMARY_HEADING, title)
    ]
    warn_of_unknown_columns(sheet, unknown, sources)
    return columns


def warn_of_unknown_columns(sheet: Sheet, titles: Iterable[str], sources: Sources) -> None:
    """Warn that the columns with these headings are ignored, unless all the headings are blank."""
    names = quoted_list(titles)
    if names:
        sources.warn(
            WarningCode.IGNORED_DATA, f"{sheet.name}: ignoring the unknown columns {names}"
        )


def _candidate_columns(
    sheet: Sheet, vocabulary: Vocabulary, sources: Sources
) -> dict[str, list[Column]]:
    """Return by meaning the columns that could hold it, each with the factor of its unit."""
    exact_positions = sheet.positions(vocabulary.exact)
    candidates: dict[str, list[Column]] = {}
    for position, title in enumerate(sheet.header):
        for text in (title, without_footnote_mark(title)):  # (g) is a unit, and (1) a mark
            reading = vocabulary.read(text)
            if reading is None:
                break
            meaning, heading = reading
            if meaning in exact_positions and exact_positions[meaning] != position:
                break
            quantity = measured_quantity(meaning)
            factor = factor_to_stated_unit(quantity, heading.unit, sources.units)
            if factor and heading.unit != "1":
                is_fraction = not standard_unit(quantity) or plain_name(title).startswith("sel")
                column = Column(position, factor, heading.age, bool(heading.unit), is_fraction)
                candidates.setdefault(meaning, []).append(column)
                break
    for meaning, columns in candidates.items():  # F itself outranks a harvest rate
        others = [each for each in columns if not names_harvest_rate(sheet.header[each.position])]
        candidates[meaning] = others or columns
    return candidates
