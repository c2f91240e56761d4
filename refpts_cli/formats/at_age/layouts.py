"""Data at age as a grid, whether they are one long table or a table for each quantity."""

from dataclasses import replace

import numpy as np

from refpts_cli.errors import RefptsError
from refpts_cli.formats.at_age.part_totals import warn_of_unnamed_totals, without_part_totals
from refpts_cli.formats.at_age.quantity_tables import from_files, from_sheets
from refpts_cli.formats.at_age.single_table import (
    QUANTITIES,
    by_year_and_age,
    is_long,
    open_tables_at_age,
    quantity_columns,
)
from refpts_cli.formats.at_age.structured_table import part_columns, table_by_parts
from refpts_cli.formats.files import Sources
from refpts_cli.formats.tables.columns import has_axes
from refpts_cli.formats.tables.grids import Grid
from refpts_cli.formats.tables.opening import choose_long_table
from refpts_cli.formats.tables.sheets import Sheet
from refpts_cli.numerics.arrays import Array
from refpts_cli.settings.value_types import Tables

# A long table with this many meanings among its headings holds the whole stock. The headings that
# name no quantity, such as the age, count as one meaning together.
_MEANINGS_IN_WHOLE_TABLE = 5


def read_grid_by_year_and_age(
    tables: Tables, sources: Sources, needed: tuple[str, ...], years: Array | None = None
) -> Grid:
    """Read data at age as a grid [year, age] that has the needed quantities.

    If `years` is given, the tables may have no years, and then hold for each of these.
    """
    grid = _as_grid(_open(tables, sources, title_pattern="atage|biology"), sources)
    if not grid.axes["year"].any():
        if years is None:
            raise RefptsError(grid.describe_missing("year"))
        values = {name: np.tile(by_age, (len(years), 1)) for name, by_age in grid.values.items()}
        grid = replace(grid, axes=grid.axes | {"year": years}, values=values, lines=None)
    require_quantities(grid, needed)
    return grid


def read_grid_by_parts(
    tables: Tables,
    sources: Sources,
    title_pattern: str,
    *,
    is_partial: bool = False,
    seasons: tuple[str, ...] = (),
) -> Grid:
    """Read data at age as a grid [year, fleet, group, season, age], whatever their layout.

    `title_pattern` picks a workbook's sheet by its plain name, if several hold a long table. A
    long table that `is_partial` may leave out rows. `seasons` are the stock's, if it has been read.
    """
    table = _open(tables, sources, title_pattern)
    if isinstance(table, Sheet) and (
        is_partial or part_columns(table) or not has_axes(table.header, "year")
    ):
        columns = quantity_columns(table, sources)
        table = without_part_totals(table, columns, sources, is_partial=is_partial)
        grid = table_by_parts(
            table, columns, sources.decimal, is_partial=is_partial, seasons=seasons
        )
        warn_of_unnamed_totals(grid, sources)
        return grid
    grid = _as_grid(table, sources)
    unnamed = np.array([""])
    axes = {
        "year": grid.axes["year"],
        "fleet": unnamed,
        "group": unnamed,
        "season": unnamed,
        "age": grid.axes["age"],
    }
    values = {name: array[:, None, None, None].copy() for name, array in grid.values.items()}
    lines = None if grid.lines is None else grid.lines[:, None, None, None]
    return replace(grid, axes=axes, values=values, lines=lines)


def require_quantities(grid: Grid, needed: tuple[str, ...]) -> None:
    """Raise an error that names each needed quantity that a grid lacks."""
    problems = [grid.describe_missing(name) for name in needed if name not in grid.values]
    if problems:
        raise RefptsError(*problems)


def _open(tables: Tables, sources: Sources, title_pattern: str) -> Sheet | Grid:
    """Return the one long table, or a grid that joins the tables of each quantity."""
    if not isinstance(tables, str):
        return from_files(tables, sources)
    sheets = open_tables_at_age(sources, tables, "a column for age, and one for each quantity")
    long_tables = [sheet for sheet in sheets if is_long(sheet)]
    whole_tables = [
        sheet
        for sheet in long_tables
        if len(set(map(QUANTITIES.meaning, sheet.header))) >= _MEANINGS_IN_WHOLE_TABLE
    ]
    if whole_tables:
        return choose_long_table(whole_tables, title_pattern, sources)
    named_for_quantities = [sheet for sheet in sheets if QUANTITIES.meaning(sheet.title)]
    if len(named_for_quantities) > 1:
        return from_sheets(sheets, sources)
    if not long_tables:
        raise RefptsError(
            f"{sheets[0].name}: is a table by year and age, of one quantity; "
            'name each such table by its quantity, as in numbers = "n.csv" under [data.at_age], '
            "or give each a sheet of that name in one workbook"
        )
    return choose_long_table(long_tables, title_pattern, sources)


def _as_grid(table: Sheet | Grid, sources: Sources) -> Grid:
    if isinstance(table, Grid):
        return table
    return by_year_and_age(table, quantity_columns(table, sources), sources.decimal)
