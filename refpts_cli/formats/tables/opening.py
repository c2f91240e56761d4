"""Finding the table that a stock file means, among the tables of the file that it names."""

import re
from collections.abc import Callable

from refpts_cli.errors import RefptsError
from refpts_cli.formats.files import Sources
from refpts_cli.formats.tables.cleanup import (
    as_long_table,
    has_years_as_row_names,
    with_true_header,
    without_footnotes,
)
from refpts_cli.formats.tables.columns import has_axes, heads_row_names
from refpts_cli.formats.tables.headings import Vocabulary
from refpts_cli.formats.tables.sheets import (
    HeaderTest,
    Sheet,
    plain_name,
    quoted_list,
    sheets_in,
    with_row_names,
)
from refpts_cli.results.stock_warnings import WarningCode

_WORKBOOK_AND_SHEET = re.compile(r"(.+\.(?:xls[xmb]?|ods)) ?[#:!\[] ?(.+?)\]?", re.IGNORECASE)


def open_sheets(sources: Sources, name: str, is_header: HeaderTest, wanted: str) -> list[Sheet]:
    """Return the tables of a named file. A name such as book.xlsx#catch gives only that sheet.

    `wanted` describes the header, for the error if there is none.
    """
    title = ""
    if match := _WORKBOOK_AND_SHEET.fullmatch(name):
        name, title = match.groups()
    path = sources.path(name)
    sheets = sheets_in(sources.read(path), path, is_header, wanted, only=title)
    return [with_true_header(sheet, is_header) for sheet in sheets]


def choose_sheet(
    sheets: list[Sheet], suits: Callable[[str], bool], sources: Sources, *, is_shared: bool = False
) -> Sheet:
    """Return the only sheet, or the only one whose name suits, or with a warning the first.

    `is_shared` says that other settings name the same file, which makes a guess an error.
    """
    if len(sheets) == 1:
        return sheets[0]
    suitable = [sheet for sheet in sheets if suits(sheet.title)]
    if len(suitable) == 1:
        return suitable[0]
    guess = suitable[0] if suitable else sheets[0]
    titles = quoted_list(sheet.title for sheet in sheets)
    problem = f"{guess.workbook}: has tables in the sheets {titles}"
    cure = 'name the one that is meant, as in "book.xlsx#sheet"'
    if is_shared:
        raise RefptsError(f"{problem}, and their names do not tell which is which; {cure}")
    sources.warn(
        WarningCode.ASSUMED_DATA, f"{problem}; {guess.title!r} is taken. To be sure, {cure}"
    )
    return guess


def choose_long_table(sheets: list[Sheet], title_pattern: str, sources: Sources) -> Sheet:
    """Choose a long table by a pattern for its sheet's plain name, and clear its surroundings."""

    def suits(title: str) -> bool:
        return re.fullmatch(title_pattern, plain_name(title)) is not None

    return as_long_table(choose_sheet(sheets, suits, sources))


def open_long_table(
    sources: Sources,
    name: str,
    axes: tuple[str, ...],
    title_pattern: str,
    vocabulary: Vocabulary | None = None,
) -> Sheet:
    """Open a table with a column for each axis. `title_pattern` is as in `choose_long_table`.

    The years may be the rows' names. Then the header is known by its blank corner, or by the
    headings in a `vocabulary`.
    """
    wanted = f"a column for {' and '.join(axes)}"

    def is_header_without_year(cells: list[str]) -> bool:
        if len(cells) < 2 or not has_axes(cells, *(axis for axis in axes if axis != "year")):
            return False
        if has_axes(cells, "year"):
            return False
        if vocabulary is None:
            return heads_row_names(cells[0])
        known_count = sum(1 for cell in cells if vocabulary.meaning(cell))
        return known_count >= (1 if heads_row_names(cells[0]) else 2)

    def with_years_as_row_names() -> list[Sheet]:
        try:
            sheets = open_sheets(sources, name, is_header_without_year, wanted)
        except RefptsError:
            return []
        sheets = [with_row_names(without_footnotes(sheet, [0])) for sheet in sheets]
        return list(filter(has_years_as_row_names, sheets))

    try:
        sheets = open_sheets(sources, name, lambda cells: has_axes(cells, *axes), wanted)
    except RefptsError:
        sheets = with_years_as_row_names()
        if not sheets:
            raise
    if sheets[0].separator == " ":  # a title with the word "year" may have passed for the header
        sheets = with_years_as_row_names() or sheets
    return choose_long_table(sheets, title_pattern, sources)
