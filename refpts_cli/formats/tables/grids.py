"""Arrays by year, or by year and age, and the long tables that hold them."""

from dataclasses import dataclass

import numpy as np

from refpts_cli import size_limits
from refpts_cli.errors import RefptsError
from refpts_cli.formats.tables.cleanup import AXES, Column
from refpts_cli.formats.tables.number_parsing import number_columns
from refpts_cli.formats.tables.sheets import Sheet, listed
from refpts_cli.formats.tables.year_age_labels import label_column
from refpts_cli.numerics.arrays import Array

_MOST = {"year": size_limits.YEARS, "age": size_limits.AGES}


@dataclass(frozen=True)
class Grid:
    """Named arrays over the axes: [year], [year, age], or [year, fleet, group, season, age]."""

    source: str
    axes: dict[str, Array]
    values: dict[str, Array]
    lines: Array | None = None  # where each cell stands in the file
    headings: tuple[str, ...] = ()

    def lacks(self, name: str) -> str:
        found = f". The headings found are {listed(self.headings)}" if self.headings else ""
        return f"{self.source}: has no {name}; add it under that name{found}"

    def place(self, *cell: int | np.integer) -> str:
        """Leaves out an axis that has no names, and the one year of a table without years."""
        named = ((name, axis[at]) for (name, axis), at in zip(self.axes.items(), cell, strict=True))
        labels = ", ".join(f"{name} {label}" for name, label in named if label != "" and (name, label) != ("year", 0))
        return f"{self.source}, {labels}" if self.lines is None else f"{self.source}, row {self.lines[cell]} ({labels})"


def consecutive(labels: Array, kind: str, source: str, lines: list[int] | None = None) -> Array:
    axis = np.unique(labels)
    if len(axis) > _MOST[kind] or (kind == "age" and axis[-1] > size_limits.AGES):
        raise RefptsError(f"{source}: goes past the limit of {_MOST[kind]} {kind}s; check the {kind} column")
    if (gaps := np.flatnonzero(np.diff(axis) > 1)).size:
        before, after = axis[gaps[0] : gaps[0] + 2]
        row = f", row {lines[int(np.argmax(labels == after))]}" if lines else ""
        raise RefptsError(
            f"{source}{row}: {kind} {after} follows {before}; add the missing {kind}s, with NA if unknown"
        )
    return axis


def column_values(sheet: Sheet, columns: dict[str, Column], decimal: str | None) -> dict[str, Array]:
    numbers = number_columns(sheet, [column.position for column in columns.values()], decimal)
    return {name: numbers[column.position] * column.factor for name, column in columns.items()}


def long_table(sheet: Sheet, kinds: tuple[str, ...], columns: dict[str, Column], decimal: str | None) -> Grid:
    """One row for each year, or for each year and age."""
    at = sheet.positions(AXES.exact)
    labels = {kind: label_column(sheet, at[kind], kind) for kind in kinds}
    problems: list[str] = []
    try:
        numbers = column_values(sheet, columns, decimal)
    except RefptsError as error:
        problems += error.problems
    try:
        axes = {kind: consecutive(labels[kind], kind, sheet.name, sheet.lines) for kind in kinds}
        rows = _row_of_each_cell(sheet, axes, labels)
    except RefptsError as error:
        problems += error.problems
    if problems:
        raise RefptsError(*problems)
    return Grid(
        sheet.name,
        axes,
        {name: x[rows] for name, x in numbers.items()},
        np.array(sheet.lines)[rows],
        tuple(sheet.header),
    )


def _row_of_each_cell(sheet: Sheet, axes: dict[str, Array], labels: dict[str, Array]) -> Array:
    rows = np.full([len(axis) for axis in axes.values()], -1)
    cells = tuple(labels[kind] - axis[0] for kind, axis in axes.items())
    rows[cells] = np.arange(len(sheet.rows))
    grid = Grid(sheet.name, axes, {})
    problems = [
        f"{sheet.place(int(rows[cells][row]))}: repeats the {' and '.join(axes)} of row {sheet.lines[row]}; remove one"
        for row in np.flatnonzero(rows[cells] != np.arange(len(sheet.rows)))[:20]
    ]
    problems += [f"{grid.place(*cell)}: has no row; add one, with NA if unknown" for cell in np.argwhere(rows < 0)[:20]]
    if problems:
        raise RefptsError(*problems)
    return rows


def on_years(grid: Grid, name: str, years: Array) -> Array:
    """A grid's values over other years, NaN where it has none."""
    values = np.full((len(years), *grid.values[name].shape[1:]), np.nan)
    own = grid.axes["year"]
    values[np.isin(years, own)] = grid.values[name][np.isin(own, years)]
    return values
