"""A long table whose rows are also by sex, area, season or fleet: the stock's parts."""

from dataclasses import replace

import numpy as np

from refpts_cli import size_limits
from refpts_cli.errors import RefptsError
from refpts_cli.formats.at_age.season_order import natural_order, seasons_in_order
from refpts_cli.formats.at_age.single_table import belongs_to_a_fleet
from refpts_cli.formats.tables.columns import AXES, PARTS, Column
from refpts_cli.formats.tables.grids import NO_ROW, Grid, column_values, consecutive_axis
from refpts_cli.formats.tables.number_parsing import MISSING
from refpts_cli.formats.tables.sheets import Sheet
from refpts_cli.formats.tables.year_age_labels import label_column
from refpts_cli.numerics.arrays import Array

_GROUP_KINDS = ("sex", "area", "group")
_FLEET_AXIS = 1
_ROUNDING_ERROR = 1e-6  # relative


def part_columns(sheet: Sheet) -> dict[str, int]:
    """Return the position of each column of parts, such as sex or fleet, with several names."""
    return {
        kind: position
        for kind, position in sheet.positions(PARTS).items()
        if len(set(sheet.column(position))) > 1
    }


def table_by_parts(
    sheet: Sheet,
    columns: dict[str, Column],
    decimal: str | None,
    *,
    is_partial: bool = False,
    seasons: tuple[str, ...] = (),
) -> Grid:
    """Read a long table as a grid [year, fleet, group, season, age].

    A fleet without a row does not fish there. What belongs to the stock may stand in every fleet's
    row, or in only one. A table without years gets the one year 0.

    A table that `is_partial` speaks only of the cells that it has rows for, and the others are NaN.
    `seasons` are the stock's, in order, if it has been read already.
    """
    parts = sheet.positions(PARTS) if is_partial else part_columns(sheet)
    values = column_values(sheet, columns, decimal)
    axes, cell_of_each_row = _axes_and_cells(
        sheet, parts, values.get("numbers"), seasons, may_have_gaps=is_partial
    )
    rows = _row_of_each_cell(sheet, parts, axes, cell_of_each_row)
    if not is_partial:
        _require_every_row(sheet, axes, rows)
    has_no_row = rows == NO_ROW
    # A message about a cell without a row points to another fleet's row.
    row_to_cite = np.where(has_no_row, rows.max(axis=_FLEET_AXIS, keepdims=True), rows)
    grid = Grid(sheet.name, axes, values={}, lines=np.array(sheet.lines)[row_to_cite])
    for name, by_row in values.items():
        table = np.where(has_no_row, 0 if name == "f" and not is_partial else np.nan, by_row[rows])
        if not belongs_to_a_fleet(name):
            table = _shared_by_fleets(grid, name, table)
        grid.values[name] = table
    _, _, group_of_each_row, _, _ = cell_of_each_row
    group_parts = _group_parts(sheet, group_of_each_row)
    return replace(grid, headings=tuple(sheet.header), group_parts=group_parts)


def _group_parts(sheet: Sheet, group_of_each_row: Array) -> tuple[tuple[tuple[str, str], ...], ...]:
    """Return each group's sex, area and name, as far as the table has those columns."""
    columns = sheet.positions(PARTS)
    _, first_rows = np.unique(group_of_each_row, return_index=True)
    return tuple(
        tuple((kind, sheet.rows[row][columns[kind]]) for kind in _GROUP_KINDS if kind in columns)
        for row in first_rows
    )


def _axes_and_cells(
    sheet: Sheet,
    parts: dict[str, int],
    numbers: Array | None,
    known_seasons: tuple[str, ...],
    *,
    may_have_gaps: bool,
) -> tuple[dict[str, Array], tuple[Array, ...]]:
    """Return the grid's axes, and each row's position along each axis."""
    positions = sheet.positions(AXES.exact)
    if "year" in positions:
        years = label_column(sheet, positions["year"], "year")
    else:
        years = np.zeros(len(sheet.rows), int)
    ages = label_column(sheet, positions["age"], "age")
    fleets = _part_labels(sheet, parts, "fleet")
    groups = _part_labels(sheet, parts, *_GROUP_KINDS)
    seasons = _part_labels(sheet, parts, "season")
    fleet_names = sorted(set(fleets), key=natural_order)
    group_names = sorted(set(groups), key=natural_order)
    if numbers is not None and len(set(seasons)) > 1:
        labels = zip(years.tolist(), groups, seasons, ages.tolist(), strict=True)
        numbers = np.where(ages > ages.min(), _once_in_each_cell(numbers, list(labels)), np.nan)
    season_names = seasons_in_order(seasons, numbers, known_seasons, sheet.name)

    def axis_of(labels: Array, kind: str) -> Array:
        if may_have_gaps:
            return np.unique(labels)
        return consecutive_axis(labels, kind, sheet.name, sheet.lines)

    axes = {
        "year": axis_of(years, "year"),
        "fleet": np.array(fleet_names),
        "group": np.array(group_names),
        "season": np.array(season_names),
        "age": axis_of(ages, "age"),
    }
    cells = (
        np.searchsorted(axes["year"], years),
        _positions_among(fleets, names=fleet_names),
        _positions_among(groups, names=group_names),
        _positions_among(seasons, names=season_names),
        np.searchsorted(axes["age"], ages),
    )
    return axes, cells


def _once_in_each_cell(numbers: Array, cells: list[tuple[object, ...]]) -> Array:
    """Return the numbers by row, with NaN where another fleet's row has given them already."""
    rows = {cell: row for row, cell in enumerate(cells) if np.isfinite(numbers[row])}
    return np.where(np.isin(np.arange(len(cells)), list(rows.values())), numbers, np.nan)


def _part_labels(sheet: Sheet, parts: dict[str, int], *kinds: str) -> list[str]:
    """Return each row's label, joined from the columns of these kinds that the table has."""
    columns = []
    for kind in kinds:
        if kind not in parts:
            continue
        column = sheet.column(parts[kind])
        blanks = {label for label in set(column) if label.lower() in MISSING}
        if blanks:
            row = min(map(column.index, blanks))
            raise RefptsError(f"{sheet.place(row, parts[kind])}: names no {kind}; fill it in")
        columns.append(column)
    if not columns:
        return [""] * len(sheet.rows)
    return list(map(" ".join, zip(*columns, strict=True)))


def _positions_among(labels: list[str], names: list[str]) -> Array:
    positions = {name: position for position, name in enumerate(names)}
    return np.array([positions[label] for label in labels], int)


def _row_of_each_cell(
    sheet: Sheet, parts: dict[str, int], axes: dict[str, Array], cell_of_each_row: tuple[Array, ...]
) -> Array:
    """Return the sheet's row for each cell of the grid, or NO_ROW where a fleet has none."""
    shape = tuple(map(len, axes.values()))
    if np.prod(shape, dtype=float) > size_limits.STOCK_CELLS:
        sizes = ", ".join(f"{len(axis)} {kind}s" for kind, axis in axes.items() if len(axis) > 1)
        raise RefptsError(
            f"{sheet.name}: has {sizes}, which multiplied go past the limit of "
            f"{size_limits.STOCK_CELLS:,} cells; check its {', '.join(parts)} columns"
        )
    row_numbers = np.arange(len(sheet.rows))
    rows = np.full(shape, NO_ROW)
    rows[cell_of_each_row] = row_numbers
    last_row_of_same_cell = rows[cell_of_each_row]
    repeated_rows = np.flatnonzero(last_row_of_same_cell != row_numbers)
    if repeated_rows.size:
        row = repeated_rows[0]
        kinds = ", ".join(["year", "age", *parts])
        raise RefptsError(
            f"{sheet.place(int(last_row_of_same_cell[row]))}: repeats the {kinds} "
            f"of row {sheet.lines[row]}; remove one"
        )
    return rows


def _require_every_row(sheet: Sheet, axes: dict[str, Array], rows: Array) -> None:
    """Raise an error if a year, group, season and age has no row for any fleet."""
    is_absent = rows.max(axis=_FLEET_AXIS, keepdims=True) == NO_ROW
    is_absent[..., :-1, 0] = False  # the first age may be born as late as the last season
    if is_absent.any():
        without_fleets = Grid(sheet.name, axes | {"fleet": np.array([""])}, values={})
        raise RefptsError(
            f"{without_fleets.first_place(is_absent)}: has no row; add one, with NA if unknown"
        )


def _shared_by_fleets(grid: Grid, name: str, table: Array) -> Array:
    """Give every fleet the stock's value of a quantity, on which the fleets' rows must agree."""
    highest = np.fmax.reduce(table, axis=_FLEET_AXIS, keepdims=True)
    lowest = np.fmin.reduce(table, axis=_FLEET_AXIS, keepdims=True)
    differs = (table > lowest * (1 + _ROUNDING_ERROR)) & (lowest >= 0)
    if differs.any():
        raise RefptsError(
            f"{grid.first_place(differs)}: {name} differs between the fleets' rows; "
            "it belongs to the stock, so give the same value for every fleet"
        )
    return np.broadcast_to(highest, table.shape).copy()
