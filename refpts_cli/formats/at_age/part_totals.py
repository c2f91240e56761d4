"""Rows such as "Total" or "All" among a table's fleets, sexes, areas or seasons."""

import re
from dataclasses import replace

import numpy as np

from refpts_cli.errors import RefptsError
from refpts_cli.formats.at_age.single_table import belongs_to_a_fleet
from refpts_cli.formats.files import Sources
from refpts_cli.formats.tables.columns import AXES, PARTS, Column
from refpts_cli.formats.tables.grids import Grid, column_values
from refpts_cli.formats.tables.number_parsing import MISSING
from refpts_cli.formats.tables.sheets import Sheet
from refpts_cli.formats.tables.year_age_labels import parse_labels
from refpts_cli.numerics.arrays import Array
from refpts_cli.results.stock_warnings import WarningCode

_KIND = r"(fleets?|gears?|metiers?|sex(es)?|areas?|regions?|groups?|seasons?|quarters?|year|stock)"
_TOTAL = re.compile(
    rf"({_KIND}[ _])?(grand |sub-?|f[ _]?(?=tot))?"
    r"(total[set]?|totaal|gesamt|tot|sum|all|both|combined|pooled|aggregated?|overall|annual|whole"
    r"|[mf] ?[+&] ?[mf])"
    rf"([ _]({_KIND}|f))?( combined)?\W*",
    re.IGNORECASE,
)
# The quantity that adds up over each kind of part.
_ADDITIVE = {"fleet": "f", "season": "f", "sex": "numbers", "area": "numbers", "group": "numbers"}
_RELATIVE_ROUNDING = 0.02
_ABSOLUTE_ROUNDING = {"f": 0.011, "numbers": 1.5}

_RowsByTotal = dict[int, list[int]]  # for each total's row, the rows of its parts


def without_part_totals(
    sheet: Sheet, columns: dict[str, Column], sources: Sources, *, is_partial: bool
) -> Sheet:
    """Leave out the rows that add up other parts. One that is not their sum is an error.

    The total of the fleets may be the only row with the stock's numbers and biology, and then
    passes them on. Totals in a table that `is_partial` get a warning, as they may have been meant
    to hold for the parts that have no row.
    """
    positions = sheet.positions(PARTS)
    total_labels = {}
    for kind, position in positions.items():
        labels = set(sheet.column(position))
        totals = {label for label in labels if _TOTAL.fullmatch(label)}
        if kind == "season" and {"spr", "win"} & {label.lower() for label in labels}:
            totals = {label for label in totals if label.lower() != "sum"}  # short for summer
        if totals and totals != labels:
            total_labels[kind] = totals
    if not total_labels:
        return sheet
    kinds_by_row = [
        [kind for kind, labels in total_labels.items() if cells[positions[kind]] in labels]
        for cells in sheet.rows
    ]
    for kind in total_labels:
        rows_by_total = _rows_by_total(sheet, kind, kinds_by_row)
        _check_sums(sheet, kind, rows_by_total, columns, sources)
        if kind == "fleet":
            sheet = _with_stock_values_passed_on(sheet, rows_by_total, columns)
        if is_partial:
            sources.warn(
                WarningCode.IGNORED_DATA,
                f"{sheet.name}: the rows for {kind} {min(total_labels[kind])!r} are taken for "
                f"totals and left out; give each {kind} its own rows",
            )
    return sheet.with_rows(row for row, kinds in enumerate(kinds_by_row) if not kinds)


def warn_of_unnamed_totals(grid: Grid, sources: Sources) -> None:
    """Warn of a fleet, sex or area that equals the sum of the others, whatever it is called.

    The grid is [year, fleet, group, season, age]. Such a part is kept, because it may truly hold
    half of the whole.
    """
    tables_by_kind: dict[str, dict[str, Array]] = {}  # then by label
    if "f" in grid.values:
        by_fleet = np.nan_to_num(grid.values["f"]).swapaxes(0, 1)
        tables_by_kind["fleet"] = dict(zip(grid.axes["fleet"].tolist(), by_fleet, strict=True))
    if "numbers" in grid.values:
        for group, parts in enumerate(grid.group_parts):
            numbers = np.nan_to_num(grid.values["numbers"][:, :, group])
            for kind, label in parts:
                if kind in ("sex", "area"):
                    tables = tables_by_kind.setdefault(kind, {})
                    tables[label] = tables.get(label, 0) + numbers
    for kind, tables in tables_by_kind.items():
        total = _label_of_sum(tables)
        if total is not None:
            sources.warn(
                WarningCode.DOUBTFUL_DATA,
                f"{grid.source}: {kind} {total!r} counts as a {kind} of its own, but its "
                f"{_ADDITIVE[kind]} is the sum of the others' in every year and at every age; "
                "if it is their total, call it Total",
            )


def _label_of_sum(tables: dict[str, Array]) -> str | None:
    """Return the label of the table that is the sum of the others, unless it only copies one."""
    if len(tables) <= 2:
        return None
    largest, second, *rest = sorted(tables, key=lambda label: -tables[label].sum())
    rounding = _RELATIVE_ROUNDING * tables[largest].sum()
    of_rest = np.sum([tables[label] for label in rest], axis=0)
    difference = np.abs(tables[largest] - tables[second] - of_rest).sum()
    return largest if difference < rounding < of_rest.sum() else None


def _rows_by_total(sheet: Sheet, kind: str, kinds_by_row: list[list[str]]) -> _RowsByTotal:
    """Match each total of one kind with the rows that share its year, age and other parts."""
    columns: list[list[str] | list[int | None]] = [
        parse_labels(sheet.column(position)) for position in sheet.positions(AXES.exact).values()
    ]
    for other_kind, position in sheet.positions(PARTS).items():
        if other_kind != kind:
            columns.append(sheet.column(position))
    keys = list(zip(*columns, strict=True))
    rows_by_key: dict[tuple[object, ...], list[int]] = {}
    for row, kinds in enumerate(kinds_by_row):
        if not kinds:
            rows_by_key.setdefault(keys[row], []).append(row)
    return {
        row: rows_by_key.get(keys[row], [])
        for row, kinds in enumerate(kinds_by_row)
        if kinds == [kind]
    }


def _check_sums(
    sheet: Sheet,
    kind: str,
    rows_by_total: _RowsByTotal,
    columns: dict[str, Column],
    sources: Sources,
) -> None:
    """Raise an error if a row that is labelled as a total is not the sum of its parts."""
    quantity = _ADDITIVE[kind]
    values = column_values(sheet, columns, sources.decimal).get(quantity)
    position = sheet.positions(PARTS)[kind]
    for total_row, rows in rows_by_total.items():
        problem = ""
        if not rows:
            problem = f"no other {kind} has a row for this year and age"
        elif values is not None:
            total = values[total_row]
            of_parts = np.nansum(values[rows])
            rounding = _ABSOLUTE_ROUNDING[quantity] * min(columns[quantity].factor, 1)
            if abs(total - of_parts) > _RELATIVE_ROUNDING * total + rounding:
                problem = f"its {quantity} is {total:g} and the others add up to {of_parts:g}"
        if problem:
            raise RefptsError(
                f"{sheet.place(total_row, position)}: {sheet.rows[total_row][position]!r} looks "
                f"like a total, but {problem}; complete the other rows, or rename it if it is a "
                f"{kind} of its own"
            )


def _with_stock_values_passed_on(
    sheet: Sheet, rows_by_total: _RowsByTotal, columns: dict[str, Column]
) -> Sheet:
    """Copy what belongs to the stock from the fleets' total to their rows, if these are blank."""
    rows = [list(cells) for cells in sheet.rows]
    for name, column in columns.items():
        if belongs_to_a_fleet(name) and not name.endswith("weight"):
            continue
        for total_row, fleet_rows in rows_by_total.items():
            if all(rows[row][column.position].lower() in MISSING for row in fleet_rows):
                for row in fleet_rows:
                    rows[row][column.position] = rows[total_row][column.position]
    return replace(sheet, rows=rows)
