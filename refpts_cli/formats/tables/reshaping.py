"""Rearranging a long table so that each row has all its labels and each quantity a column."""

import re
from dataclasses import replace
from itertools import pairwise

from refpts_cli.errors import RefptsError
from refpts_cli.formats.tables.columns import heads_labels
from refpts_cli.formats.tables.number_parsing import MISSING
from refpts_cli.formats.tables.sheets import Sheet, count_filled, plain_name
from refpts_cli.formats.units import is_unit

NAME_HEADINGS = ("slot", "qname", "variable", "quantity", "parameter", "metric")
_VALUE_HEADINGS = ("data", "value")
_DERIVED_HEADINGS = ("cohort", "date", "timestep")  # which FLR can add to the year and age
_NO_UNIT = r"(?i)f|m|1?|na|-|prop\w*"  # FLR's units of rates and fractions


def with_labels_filled_down(sheet: Sheet, positions: list[int]) -> Sheet:
    """Repeat each label that is typed only once for a block of rows, as in merged cells.

    A row that holds nothing but such a label only heads its block, and is removed.
    """
    typed_once = [position for position in positions if _is_typed_once(sheet, position)]
    if not typed_once:
        return sheet
    last_labels = dict.fromkeys(typed_once, "")
    rows = []
    lines = []
    for cells, line in zip(sheet.rows, sheet.lines, strict=True):
        labels = {position: cell for position, cell in enumerate(cells) if cell}
        last_labels |= {position: labels[position] for position in typed_once if position in labels}
        if labels.keys() <= set(typed_once):
            continue
        if labels.keys() & set(positions):
            cells = [cell or last_labels.get(position, "") for position, cell in enumerate(cells)]
        rows.append(cells)
        lines.append(line)
    return replace(sheet, rows=rows, lines=lines)


def _is_typed_once(sheet: Sheet, position: int) -> bool:
    """Return whether a column's blanks stand for the label above, and are no slip."""
    cells = [row[position] if position < len(row) else "" for row in sheet.rows]
    if all(cells) or not cells[0]:
        return False
    block_count = sum(1 for cell, below in pairwise(cells) if cell and not below)
    if 2 * block_count > count_filled(cells):
        return True
    # A blank age may also mark a biomass index.
    has_repeats = any(cell and cell == below for cell, below in pairwise(cells))
    return not has_repeats and plain_name(sheet.header[position]) not in ("age", "year")


def with_a_column_for_each_quantity(sheet: Sheet) -> Sheet:
    """Spread a table that names the quantity in one column and has all values in another.

    FLR's as.data.frame(stock) and R's melt write such tables. Any other is returned as it is.
    """
    names = [plain_name(title) for title in sheet.header]
    name_positions = [position for position, name in enumerate(names) if name in NAME_HEADINGS]
    value_positions = [position for position, name in enumerate(names) if name in _VALUE_HEADINGS]
    unit_position = _unit_position(sheet)
    if len(name_positions) != 1 or len(value_positions) != 1:
        return _with_unit_column_as_caption(sheet, unit_position)
    name_position = name_positions[0]
    value_position = value_positions[0]
    label_positions = [
        position
        for position, title in enumerate(sheet.header)
        if position not in (name_position, value_position, unit_position)
        and names[position] not in (*_DERIVED_HEADINGS, "", "x", "unnamed0", "index")
    ]
    if not all(heads_labels(sheet.header[position]) for position in label_positions):
        return sheet

    rows_by_labels: dict[tuple[str, ...], dict[str, int]] = {}  # then by heading
    headings: dict[str, None] = {}
    for row, cells in enumerate(sheet.rows):
        unit = "" if unit_position is None else cells[unit_position]
        heading = _heading(cells[name_position], unit)
        headings[heading] = None
        labels = tuple(cells[position] for position in label_positions)
        earlier_row = rows_by_labels.setdefault(labels, {}).setdefault(heading, row)
        if earlier_row != row:
            raise RefptsError(
                f"{sheet.place(row)}: repeats the {heading} of row {sheet.lines[earlier_row]}; "
                "remove one"
            )
    rows = []
    lines = []
    cell_lines = {}
    for labels, rows_by_heading in rows_by_labels.items():
        line = sheet.lines[min(rows_by_heading.values())]
        cells = list(labels)
        for heading in headings:
            if heading in rows_by_heading:
                cell_lines[line, len(cells)] = sheet.lines[rows_by_heading[heading]]
                cells.append(sheet.rows[rows_by_heading[heading]][value_position])
            else:
                cells.append("")
        rows.append(cells)
        lines.append(line)
    header = [*(sheet.header[position] for position in label_positions), *headings]
    return replace(sheet, header=header, rows=rows, lines=lines, cell_lines=cell_lines)


def _heading(name: str, unit: str) -> str:
    if unit == "1" and plain_name(name).endswith(("n", "numbers")):
        return f"{name} (ones)"
    return name if re.fullmatch(_NO_UNIT, unit) else f"{name} ({unit})"


def _unit_position(sheet: Sheet) -> int | None:
    """Return the position of a column of units. In FLR's tables, "unit" is the sex instead."""
    names = [plain_name(title) for title in sheet.header]
    if "units" in names:
        return names.index("units")
    if "unit" in names:
        labels = set(sheet.column(names.index("unit")))
        if any(is_unit(label) and len(label) > 1 for label in labels):
            return names.index("unit")
    return None


def _with_unit_column_as_caption(sheet: Sheet, position: int | None) -> Sheet:
    """Turn a column of units into captions, one for each unit in it."""
    if position is None:
        return sheet
    units = [unit for unit in dict.fromkeys(sheet.column(position)) if unit.lower() not in MISSING]
    return replace(
        sheet,
        header=sheet.header[:position] + sheet.header[position + 1 :],
        rows=[row[:position] + row[position + 1 :] for row in sheet.rows],
        captions=(*sheet.captions, *(f"({unit})" for unit in units)),
    )
