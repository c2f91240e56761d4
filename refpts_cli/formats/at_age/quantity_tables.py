"""Data at age as a table for each quantity: in files, in a workbook, or in the stock file."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from refpts_cli import size_limits
from refpts_cli.errors import RefptsError, suggest
from refpts_cli.formats.at_age.single_table import (
    NO_YEARS,
    QUANTITIES,
    open_tables_at_age,
    read_one_quantity,
)
from refpts_cli.formats.files import Sources
from refpts_cli.formats.tables.columns import axis_of
from refpts_cli.formats.tables.grids import Grid, consecutive_axis, on_years
from refpts_cli.formats.tables.opening import choose_sheet
from refpts_cli.formats.tables.sheets import Sheet, plain_name
from refpts_cli.numerics.arrays import Array
from refpts_cli.results.stock_warnings import WarningCode

Entry = str | float | list[float]  # a file's name, one value for all ages, or a value for each age
_WANTED_HEADER = "a year column and a column for each age, or an age column"


def from_files(tables: Mapping[str, Entry], sources: Sources) -> Grid:
    """Read an [at_age] section, in which each key names a quantity, as a grid [year, age].

    The key `ages` lists the ages, and is needed only if no file gives them.
    """
    entries = dict(tables)
    age_keys = [key for key in entries if axis_of(key) == "age"]
    listed_ages = entries.pop(age_keys[0]) if age_keys else None
    files = {}
    constants = {}
    for quantity, entry in _by_quantity(entries, sources).items():
        if isinstance(entry, str):
            files[quantity] = entry
        else:
            constants[quantity] = np.array(entry)
    grids = _read_files(files, sources)
    if listed_ages is not None:
        grids.append(_grid_of_listed_ages(listed_ages))
    return _join(grids, constants, source=f"the tables in {sources.folder}")


def from_sheets(sheets: list[Sheet], sources: Sources) -> Grid:
    """Read a workbook whose sheets are each named for a quantity, as a grid [year, age]."""
    grids: dict[str, Grid] = {}
    for sheet in sheets:
        quantity = QUANTITIES.meaning(sheet.title)
        if quantity is None:
            sources.warn(
                WarningCode.IGNORED_DATA,
                f"{sheet.name}: is not named for a known quantity, so it is not used",
            )
        elif quantity in grids:
            raise RefptsError(
                f"{sheet.name}: means {quantity}, as {grids[quantity].source} does; rename one"
            )
        else:
            grids[quantity] = read_one_quantity(sheet, quantity, sources)
    grid = _join(list(grids.values()), constants={}, source=sheets[0].workbook)
    unread = {}
    for title in sheets[0].workbook_titles:
        quantity = QUANTITIES.meaning(title)
        if quantity and quantity not in grids:
            unread[quantity] = (
                f"{sheets[0].workbook}, sheet {title!r}: has no header row, so it is not used; "
                f"it needs {_WANTED_HEADER}"
            )
            sources.warn(WarningCode.IGNORED_DATA, unread[quantity])
    return replace(grid, headings=tuple(sheet.title for sheet in sheets), unread=unread)


def _by_quantity(entries: dict[str, Entry], sources: Sources) -> dict[str, Entry]:
    """Replace each key, which may be an alias, by the name of its quantity."""
    problems = [
        f"at_age.{key}: is not a known quantity; {suggest(key, QUANTITIES.meanings)}"
        for key in entries
        if plain_name(key) not in QUANTITIES.exact
    ]
    if problems:
        raise RefptsError(*problems)
    quantities = [QUANTITIES.exact[plain_name(key)] for key in entries]
    if len(set(quantities)) < len(quantities):
        repeated, _ = Counter(quantities).most_common(1)[0]
        sources.warn(
            WarningCode.IGNORED_DATA,
            f"at_age: two keys mean {repeated}, and the later is used; remove one",
        )
    return dict(zip(quantities, entries.values(), strict=True))


def _read_files(files: dict[str, str], sources: Sources) -> list[Grid]:
    """Read each quantity from its file. A file that several of them name is opened once."""
    uses = Counter(files.values())
    sheets = {file: open_tables_at_age(sources, file, _WANTED_HEADER) for file in uses}

    def read(quantity: str, file: str) -> Grid:
        sheet = choose_sheet(
            sheets[file],
            lambda title: QUANTITIES.meaning(title) == quantity,
            sources,
            is_shared=uses[file] > 1,
        )
        return read_one_quantity(sheet, quantity, sources)

    return [read(quantity, file) for quantity, file in files.items()]


def _grid_of_listed_ages(ages: Entry) -> Grid:
    def is_age(number: float) -> bool:
        return number % 1 == 0 and 0 <= number <= size_limits.AGES

    if not isinstance(ages, list) or not ages or not all(map(is_age, ages)):
        raise RefptsError("at_age.ages: must list the ages, as [1, 2, 3]; correct it")
    axis = consecutive_axis(np.array(ages, int), "age", source="at_age.ages")
    return Grid("at_age.ages", axes={"year": NO_YEARS, "age": axis}, values={})


def _join(grids: list[Grid], constants: dict[str, Array], source: str) -> Grid:
    """Join grids and constants over all their years. What has no years holds for every year."""
    ages = _common_ages(grids, constants)
    year_axes = [grid.axes["year"] for grid in grids if grid.axes["year"].any()]
    years = consecutive_axis(np.concatenate(year_axes), "year", source) if year_axes else NO_YEARS
    tables = {}
    for grid in grids:
        for name, table in grid.values.items():
            tables[name] = on_years(grid, name, years) if grid.axes["year"].any() else table
    ones = np.ones((len(years), len(ages)))
    values = {name: table * ones for name, table in (tables | constants).items()}
    return Grid(source, axes={"year": years, "age": ages}, values=values)


def _common_ages(grids: list[Grid], constants: dict[str, Array]) -> Array:
    """Return the ages, on which all the grids and the lists of values must agree."""
    if not grids:
        raise RefptsError(
            "at_age: names no table; give a file for each quantity that varies, or list the ages"
        )
    ages = grids[0].axes["age"]
    for grid in grids:
        other_ages = grid.axes["age"]
        if not np.array_equal(other_ages, ages):
            raise RefptsError(
                f"{grid.source}: has ages {other_ages[0]} to {other_ages[-1]}, "
                f"but {grids[0].source} has {ages[0]} to {ages[-1]}; give every table the same ages"
            )
    for name, values in constants.items():
        if values.ndim > 0 and len(values) != len(ages):
            raise RefptsError(
                f"at_age.{name}: lists {len(values)} values; "
                f"give one for each age from {ages[0]} to {ages[-1]}"
            )
    return ages
