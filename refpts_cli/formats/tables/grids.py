"""Arrays by year, or by year and age, and the long tables that hold them."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from refpts_cli import size_limits
from refpts_cli.errors import RefptsError
from refpts_cli.formats.tables.columns import AXES, Column
from refpts_cli.formats.tables.number_parsing import number_columns, percentages_in
from refpts_cli.formats.tables.sheets import Sheet, quoted_list
from refpts_cli.formats.tables.year_age_labels import label_column
from refpts_cli.numerics.arrays import Array

NO_ROW = -1  # the row of a cell that the table does not give
_LONGEST_AXIS = {"year": size_limits.YEARS, "age": size_limits.AGES}
_MOST_ROW_PROBLEMS = 20  # of each kind, that one error reports


@dataclass(frozen=True)
class Grid:
    """Named arrays over shared axes: [year], [year, age], or [year, fleet, group, season, age].

    Data without years have the one year 0. An axis that the table lacks has the one label "".
    """

    source: str  # the file, for messages
    axes: dict[str, Array]  # each axis's labels
    values: dict[str, Array]  # by quantity
    lines: Array | None = None  # each cell's row in the file
    headings: tuple[str, ...] = ()
    # Each group's labels, such as (("sex", "female"), ("area", "north")).
    group_parts: tuple[tuple[tuple[str, str], ...], ...] = ((),)
    unread: dict[str, str] = field(default_factory=dict)  # why a quantity's sheet gave no table

    def describe_missing(self, quantity: str) -> str:
        """Return the message that the table lacks a quantity."""
        if quantity in self.unread:
            return self.unread[quantity]
        return describe_missing_column(self.source, quantity, self.headings)

    def place(self, *cell: int | np.integer) -> str:
        """Describe for a message where a cell stands, given its position along each axis."""
        labels = []
        for (kind, axis), position in zip(self.axes.items(), cell, strict=True):
            label = axis[position]
            is_placeholder = label == "" or (kind == "year" and label == 0)
            if not is_placeholder:
                labels.append(f"{kind} {label}")
        if self.lines is None:
            return f"{self.source}, {', '.join(labels)}"
        return f"{self.source}, row {self.lines[cell]} ({', '.join(labels)})"

    def first_place(self, cells: Array) -> str:
        """Describe for a message where the first true cell of a boolean array stands."""
        return self.place(*np.argwhere(cells)[0])


def describe_missing_column(source: str, quantity: str, headings: Sequence[str]) -> str:
    """Return the message that a table with these headings lacks a quantity."""
    message = f"{source}: has no {quantity}; add it under that name"
    if headings:
        message += f". The headings found are {quoted_list(headings)}"
    return message


def consecutive_axis(
    labels: Array, kind: str, source: str, lines: list[int] | None = None
) -> Array:
    """Return the distinct years or ages among some labels, in order. A gap is an error.

    `kind` is "year" or "age". `lines` holds each label's row in the file, for the error.
    """
    axis = np.unique(labels)
    limit = _LONGEST_AXIS[kind]
    if len(axis) > limit or (kind == "age" and axis[-1] > size_limits.AGES):
        raise RefptsError(
            f"{source}: goes past the limit of {limit} {kind}s; check the {kind} column"
        )
    gaps = np.flatnonzero(np.diff(axis) > 1)
    if gaps.size:
        before, after = axis[gaps[0]], axis[gaps[0] + 1]
        place = source
        if lines:
            place += f", row {lines[int(np.argmax(labels == after))]}"
        raise RefptsError(
            f"{place}: {kind} {after} follows {before}; add the missing {kind}s, with NA if unknown"
        )
    return axis


def column_values(
    sheet: Sheet, columns: dict[str, Column], decimal: str | None
) -> dict[str, Array]:
    """Return each column's numbers, row by row, in the units that the stock file states."""
    numbers = number_columns(sheet, [column.position for column in columns.values()], decimal)
    values = {}
    for name, column in columns.items():
        values[name] = numbers[column.position] * column.factor
        rows = percentages_in(sheet.column(column.position))
        if rows and not column.is_fraction:
            raise RefptsError(
                f"{sheet.place(rows[0], column.position)}: "
                f"{sheet.rows[rows[0]][column.position][:40]!r} is a percentage, which only a "
                "proportion such as maturity can be; give the value itself, and F as an "
                "instantaneous rate"
            )
        values[name][rows] = numbers[column.position][rows]  # a (%) in the heading says the same
    return values


def grid_from_long_table(
    sheet: Sheet, kinds: tuple[str, ...], columns: dict[str, Column], decimal: str | None
) -> Grid:
    """Read a table with one row for each year, age, or year and age, as `kinds` says."""
    positions = sheet.positions(AXES.exact)
    labels = {kind: label_column(sheet, positions[kind], kind) for kind in kinds}
    problems: list[str] = []  # those of the numbers and of the rows are reported together
    try:
        numbers = column_values(sheet, columns, decimal)
    except RefptsError as error:
        problems += error.problems
    try:
        axes = {
            kind: consecutive_axis(labels[kind], kind, sheet.name, sheet.lines) for kind in kinds
        }
        rows = _row_of_each_cell(sheet, axes=axes, labels=labels)
    except RefptsError as error:
        problems += error.problems
    if problems:
        raise RefptsError(*problems)
    return Grid(
        source=sheet.name,
        axes=axes,
        values={name: by_row[rows] for name, by_row in numbers.items()},
        lines=np.array(sheet.lines)[rows],
        headings=tuple(sheet.header),
    )


def _row_of_each_cell(sheet: Sheet, axes: dict[str, Array], labels: dict[str, Array]) -> Array:
    """Return the sheet's row for each cell of the grid. Each cell must have exactly one."""
    row_numbers = np.arange(len(sheet.rows))
    cell_of_each_row = tuple(labels[kind] - axis[0] for kind, axis in axes.items())
    rows = np.full([len(axis) for axis in axes.values()], NO_ROW)
    rows[cell_of_each_row] = row_numbers
    last_row_of_same_cell = rows[cell_of_each_row]
    problems = []
    for row in np.flatnonzero(last_row_of_same_cell != row_numbers)[:_MOST_ROW_PROBLEMS]:
        problems.append(
            f"{sheet.place(int(last_row_of_same_cell[row]))}: repeats the {' and '.join(axes)} "
            f"of row {sheet.lines[row]}; remove one"
        )
    grid = Grid(sheet.name, axes, values={})
    for cell in np.argwhere(rows == NO_ROW)[:_MOST_ROW_PROBLEMS]:
        problems.append(f"{grid.place(*cell)}: has no row; add one, with NA if unknown")
    if problems:
        raise RefptsError(*problems)
    return rows


def on_years(grid: Grid, name: str, years: Array) -> Array:
    """Return one of a grid's arrays over other years, with NaN in the years that the grid lacks."""
    table = grid.values[name]
    grid_years = grid.axes["year"]
    values = np.full((len(years), *table.shape[1:]), np.nan)
    values[np.isin(years, grid_years)] = table[np.isin(grid_years, years)]
    return values
