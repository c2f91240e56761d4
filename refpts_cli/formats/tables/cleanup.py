"""The clean-up that every typed table goes through: long, wide, a series or results.

It takes away what people put around the numbers, which are rows of units, totals, footnotes and
repeated headers, and keeps the words among them as the sheet's captions. What may stand within a
cell, such as a footnote's mark or a percent sign, is left to `number_parsing`.
"""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import zip_longest

from refpts_cli.formats.tables.columns import AXES, PARTS, axis_of, heads_row_names
from refpts_cli.formats.tables.number_parsing import MISSING, parse_number
from refpts_cli.formats.tables.reshaping import (
    NAME_HEADINGS,
    with_a_column_for_each_quantity,
    with_labels_filled_down,
)
from refpts_cli.formats.tables.sheets import (
    HeaderTest,
    Sheet,
    as_rectangle,
    as_sentence,
    count_filled,
    plain_name,
    with_row_names,
)
from refpts_cli.formats.tables.unit_mentions import unit_mentions
from refpts_cli.formats.tables.year_age_labels import cumulative_ages, is_summary, parse_labels
from refpts_cli.formats.units import is_unit

RowTest = Callable[[list[str]], bool]

_MOST_SUBHEADER_ROWS = 3
_NUMBER_THAT_IS_A_UNIT = r"1|'?1?000(,?000)*|10000|1e\+?0?\d"
_WORD_OR_FOOTNOTE_MARK = r"[^\W\d]{3}|^[*†‡^`]"
_MARK_OF_FOOTNOTE = r"\(?(\d|[a-f])[).:]?,? +[^\W\d]"  # as in "(1) Preliminary"
_CALENDAR_YEARS = range(1800, 2201)


def as_long_table(sheet: Sheet) -> Sheet:
    """Clean a long table, so that it has the axes "year" and "age" and a column per quantity."""
    sheet = _without_repeated_headers(sheet)
    sheet = _with_axes_named(with_row_names(without_footnotes(sheet, _axis_positions(sheet))))
    sheet = _with_line_above_joined(sheet)
    block_positions = [
        position
        for position, title in enumerate(sheet.header)
        if plain_name(title) in (*PARTS, *NAME_HEADINGS, "survey")
    ]
    sheet = cleaned(sheet, _axis_positions(sheet), block_positions, join_subheaders=True)
    return with_a_column_for_each_quantity(sheet)


def cleaned(
    sheet: Sheet, axis_positions: list[int], block_positions: list[int], *, join_subheaders: bool
) -> Sheet:
    """Return a table of only its data, with a cell under each heading and all labels filled in.

    `axis_positions` are the columns of years and ages, and `block_positions` those of other labels
    that may be typed once for a block of rows. A subheader is a row of units or sub-headings. It
    joins the header if `join_subheaders` is true, and otherwise the captions.
    """
    sheet = without_footnotes(_without_printer_controls(sheet), axis_positions)
    sheet = _without_repeated_headers(sheet)
    sheet = _without_subheaders(sheet, axis_positions, block_positions, join_subheaders)
    sheet = with_labels_filled_down(sheet, [*axis_positions, *block_positions])
    sheet = without_footnotes(_without_summaries(sheet, axis_positions), axis_positions)
    sheet = _without_cumulative_ages(sheet, axis_positions, block_positions)
    return as_rectangle(_without_marks_in_header(sheet))


def with_true_header(sheet: Sheet, is_header: HeaderTest) -> Sheet:
    """Move the header down where a title has passed for it, as one that is split at spaces may."""
    for row, cells in enumerate(sheet.rows[:_MOST_SUBHEADER_ROWS]):
        if sheet.separator == " ":
            is_better = any(map(axis_of, cells)) or not any(map(_is_number, cells))
        else:
            is_fuller = count_filled(cells) > count_filled(sheet.header)
            is_better = is_fuller and _names_same_axes(cells, sheet.header)
        if is_better and is_header(cells):
            return with_true_header(with_header_at(sheet, row), is_header)
        if sum(map(_is_number, cells)) > count_filled(cells) // 2:
            break
    return sheet


def _names_same_axes(cells: list[str], header: list[str]) -> bool:
    """Return whether a row has a header's axes, and not only their units, such as (years)."""
    axes = {axis_of(cell) for cell in cells if "(" not in cell} - {None}
    return bool(axes) and axes >= set(map(axis_of, header)) - {None}


def with_header_at(sheet: Sheet, row: int) -> Sheet:
    """Make one of a sheet's rows its header. The lines above it become captions."""
    lines_above = [sheet.header, *sheet.rows[:row]]
    captions = [as_sentence(cells, sheet.separator) for cells in lines_above]
    return replace(
        sheet.with_rows(range(row + 1, len(sheet.rows))),
        header=sheet.rows[row],
        line_above=tuple(lines_above[-1]),
        captions=(*sheet.captions, *captions),
    )


def without_footnotes(sheet: Sheet, axis_positions: list[int]) -> Sheet:
    """Move the footnotes under a table to its captions."""
    end = len(sheet.rows)
    while end > 1 and _is_footnote(sheet.rows[end - 1], axis_positions, sheet):
        end -= 1
    if end == len(sheet.rows):
        return sheet
    footnotes = [
        as_sentence(cells, sheet.separator)
        for cells in sheet.rows[end:]
        if sheet.separator == " " or not (is_summary(cells[0]) and _holds_data(cells))
    ]
    return replace(sheet.with_rows(range(end)), captions=(*sheet.captions, *footnotes))


def has_years_as_row_names(sheet: Sheet) -> bool:
    """Return whether a table's first column has no name of its own, and holds calendar years."""
    if not heads_row_names(sheet.header[0]):
        return False
    labels = [label for label in parse_labels([row[0] for row in sheet.rows]) if label is not None]
    return bool(labels) and all(label in _CALENDAR_YEARS for label in labels)


def _axis_positions(sheet: Sheet) -> list[int]:
    positions = list(sheet.positions(AXES.exact).values())
    if not positions:
        positions = [position for position, title in enumerate(sheet.header) if axis_of(title)]
    return positions or [0]


def _with_axes_named(sheet: Sheet) -> Sheet:
    """Give the columns of years and ages their plain headings, unless others have them."""
    exactly_named = {AXES.exact.get(plain_name(title)) for title in sheet.header}
    header = []
    for title in sheet.header:
        axis = axis_of(title)
        header.append(axis if axis and axis not in exactly_named else title)
    if "year" not in map(axis_of, header) and has_years_as_row_names(sheet):
        header[0] = "year"
    return replace(sheet, header=header)


def _with_line_above_joined(sheet: Sheet) -> Sheet:
    """Join the line above the header to it, if that holds units or groups repeated headings."""
    above = list(sheet.line_above)
    filled_cells = [cell for cell in above if cell]
    if not filled_cells or sheet.separator == " " or any(_cells_at(above, _axis_positions(sheet))):
        return sheet
    titles = [title for title in sheet.header if title]
    if all(is_unit(cell.strip("()[]")) for cell in filled_cells):
        header = _joined_header(sheet.header, subheader=above)
    elif len(filled_cells) > 1 and len(set(titles)) < len(titles):
        header = _joined_header(above, subheader=sheet.header)
    else:
        return sheet
    sentence = as_sentence(above, sheet.separator)
    captions = tuple(caption for caption in sheet.captions if caption != sentence)
    return replace(sheet, header=header, captions=captions, line_above=())


def _cells_at(cells: list[str], positions: list[int]) -> list[str]:
    """Return a row's cells at some positions, with a blank where the row is too short."""
    return [cells[position] if position < len(cells) else "" for position in positions]


def _is_number(cell: str) -> bool:
    if cell.lower() in MISSING:
        return False
    return any(parse_number(cell, decimal) is not None for decimal in ".,")


def _holds_data(cells: list[str]) -> bool:
    """Return whether a row has a number, other than a unit such as 1000 or a bound like 2.5%."""
    return any(
        _is_number(cell) and not re.fullmatch(_NUMBER_THAT_IS_A_UNIT, cell) for cell in cells
    )


def _without_rows(sheet: Sheet, is_unwanted: RowTest) -> Sheet:
    return sheet.with_rows(row for row, cells in enumerate(sheet.rows) if not is_unwanted(cells))


def _without_printer_controls(sheet: Sheet) -> Sheet:
    """Remove the 0 before a summary's name, as in XSA's "0 TOTAL", where spaces make it a cell."""
    if sheet.separator != " ":
        return sheet
    rows = [
        cells[1:] if len(cells) > 1 and cells[0] == "0" and is_summary(cells[1]) else cells
        for cells in sheet.rows
    ]
    return replace(sheet, rows=rows)


def _without_repeated_headers(sheet: Sheet) -> Sheet:
    """Remove the rows that are the header again, as on each page of a report."""
    headings = sheet.header[1:]
    return _without_rows(sheet, lambda row: row[1:] == headings and row[0] in ("", sheet.header[0]))


def _without_subheaders(
    sheet: Sheet, axis_positions: list[int], block_positions: list[int], join: bool
) -> Sheet:
    """Take rows of units or sub-headings from under the header.

    They are joined to the header if `join` is set, and else kept as captions.
    """
    for _ in range(_MOST_SUBHEADER_ROWS):
        if len(sheet.rows) < 2:
            break
        cells = sheet.rows[0]
        axis_cells = _cells_at(cells, axis_positions)
        if any(label is not None for label in parse_labels(axis_cells)) or _holds_data(cells):
            break
        if not axis_positions and any(_cells_at(cells, block_positions)):
            break  # a row of results without a value
        if sheet.separator == " " and len(cells) != len(sheet.header):  # its columns are unknown
            captions = [as_sentence(cells, " ")]
        elif join:
            captions = [f"({cell})" for cell in axis_cells if cell]
            sheet = replace(sheet, header=_joined_header(sheet.header, subheader=cells))
        else:
            captions = [f"({cell})" for cell in cells if cell]
        sheet = sheet.with_rows(range(1, len(sheet.rows)))
        sheet = replace(sheet, captions=(*sheet.captions, *captions))
    return sheet


def _without_summaries(sheet: Sheet, axis_positions: list[int]) -> Sheet:
    """Remove totals and means. One without numbers, such as "All weights in kg", is a caption."""
    labels = {label for row in sheet.rows for label in _cells_at(row, axis_positions)}
    summaries = set(filter(is_summary, labels))
    if not summaries:
        return sheet

    def is_summary_row(cells: list[str]) -> bool:
        return not summaries.isdisjoint(_cells_at(cells, axis_positions))

    captions = [
        as_sentence(cells, sheet.separator)
        for cells in sheet.rows
        if is_summary_row(cells) and not _holds_data(cells)
    ]
    return replace(_without_rows(sheet, is_summary_row), captions=(*sheet.captions, *captions))


def _without_cumulative_ages(
    sheet: Sheet, axis_positions: list[int], block_positions: list[int]
) -> Sheet:
    """Remove the rows of totals such as 1+, in each block of ages."""
    for position in axis_positions:
        cells = [_cells_at(row, [position])[0] for row in sheet.rows]
        if "+" not in "".join(cells):
            continue
        others = [other for other in (*axis_positions, *block_positions) if other != position]
        blocks: dict[tuple[str, ...], list[int]] = {}
        for row, row_cells in enumerate(sheet.rows):
            blocks.setdefault(tuple(_cells_at(row_cells, others)), []).append(row)
        totals: set[int] = set()
        for rows in blocks.values():
            totals.update(rows[at] for at in cumulative_ages([cells[row] for row in rows]))
        sheet = sheet.with_rows(row for row in range(len(cells)) if row not in totals)
    return sheet


def _is_footnote(cells: list[str], axis_positions: list[int], sheet: Sheet) -> bool:
    """Return whether a row has words and few numbers, and lacks a year or an age."""
    text = " ".join(cell for cell in cells if cell.lower() not in MISSING)
    if not re.search(_WORD_OR_FOOTNOTE_MARK, text) and not unit_mentions(text):
        return False
    if count_filled(cells) == 1 and unit_mentions(text):
        return True
    if not axis_positions:
        return _is_prose(cells, sheet)
    labels = _cells_at(cells, axis_positions)
    # A sentence that is split at its spaces may put a year in the year column by chance.
    if sheet.separator != " " and any(re.fullmatch(r"\d{4}", label) for label in labels):
        return False
    if "" in labels and _continues_block(cells, sheet):
        return False
    has_few_numbers = sum(map(_is_number, cells)) <= max(count_filled(cells) // 3, 1)
    return has_few_numbers and None in parse_labels(labels)


def _continues_block(cells: list[str], sheet: Sheet) -> bool:
    """Return whether a row has values, and only such words as other rows have in its columns."""
    words = {
        position: cell
        for position, cell in enumerate(cells)
        if cell.lower() not in MISSING and not _is_number(cell.replace("%", ""))
    }
    if len(words) == count_filled(cells):
        return False
    other_rows = [row for row in sheet.rows if row is not cells]
    return all(
        parse_labels([word]) != [None]
        or any(_cells_at(row, [position]) == [word] for row in other_rows)
        for position, word in words.items()
    )


def _is_prose(cells: list[str], sheet: Sheet) -> bool:
    """Return whether a row of a table without axes is a sentence, and no row that lacks cells."""
    if sheet.separator == " ":
        return len(cells) != len(sheet.header) and not _is_number(cells[-1])
    is_sentence = " " in cells[0] or re.match(_WORD_OR_FOOTNOTE_MARK + "$", cells[0]) is not None
    return is_sentence and count_filled(cells) <= 3 and not _holds_data(cells)


def _without_marks_in_header(sheet: Sheet) -> Sheet:
    """Remove from the headings the marks, such as (1) or a, with which footnotes begin."""
    marks = "".join(
        match[1] for text in sheet.captions if (match := re.match(_MARK_OF_FOOTNOTE, text))
    )
    if not marks:
        return sheet
    pattern = rf" ?\([{marks}]\)$| [{marks}]\)$|(?<=\D) (?=[a-f])[{marks}]$"
    return replace(sheet, header=[re.sub(pattern, "", title) for title in sheet.header])


def _joined_header(header: list[str], subheader: list[str]) -> list[str]:
    """Join two rows of headings. A heading spans the blanks to its right, as a merged cell does."""
    joined = []
    spanning_title = ""
    for title, subtitle in zip_longest(header, subheader, fillvalue=""):
        if title:
            spanning_title = title
        if subtitle.lower() in MISSING or axis_of(title):
            joined.append(title)
        elif spanning_title and subtitle == "1":  # a unit, where (1) would be a footnote's mark
            joined.append(f"{spanning_title} (x1)")
        elif spanning_title:
            joined.append(f"{spanning_title} ({subtitle})")
        else:
            joined.append(subtitle)
    return joined
