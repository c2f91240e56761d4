"""Data at age as a table for each quantity: in files, in a workbook's sheets, or in the stock file itself."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np

from refpts_cli import size_limits
from refpts_cli.errors import RefptsError, suggest
from refpts_cli.formats.files import Sources
from refpts_cli.formats.tables.cleanup import (
    AXES,
    ROW_NAMES,
    Column,
    as_long,
    axis_of,
    found_in,
    has_axes,
    known_columns,
    one_of,
    unit_among,
    without_surroundings,
)
from refpts_cli.formats.tables.grids import Grid, consecutive, long_table, on_years
from refpts_cli.formats.tables.headings import Vocabulary
from refpts_cli.formats.tables.sheets import Sheet, listed, plain, squared, with_row_names
from refpts_cli.formats.tables.year_age_labels import is_summary, whole_label, whole_labels
from refpts_cli.formats.units import in_stated_units
from refpts_cli.numerics.arrays import Array
from refpts_cli.results.stock_warnings import WarningCode

QUANTITIES = Vocabulary(
    {
        "numbers": "n stock.n stock_numbers naa abundance",
        "f": "harvest faa fishing_mortality selectivity sel",
        "m": "nm natmor natural_mortality",
        "maturity": "mat mo matprop propmat",
        "stock_weight": "stock.wt sw west weight wt",
        "fecundity": "fecund spawning_output",
        "recruit_share": "",
        "catch_numbers": "catch.n cn canum caa",
        "catch_weight": "catch.wt cw weca",
        "landings_numbers": "landings.n",
        "landings_weight": "landings.wt lw",
        "discards_numbers": "discards.n",
        "discards_weight": "discards.wt dw",
        "landed_fraction": "lf land.frac",
        "f_before_spawning": "harvest.spwn f.spwn pf fprop propf",
        "m_before_spawning": "m.spwn pm mprop propm",
    },
    {
        "numbers": "stock size",
        "f": "exploitation pattern, selection, selection pattern, fishing pattern, fishing mortality f",
        "m": "nat mort, natural mort, natural mortality m",
        "maturity": "fraction mature, percent mature",
        "stock_weight": "waa, stock waa, swt",
        "catch_weight": "catch waa, cwt",
        "f_before_spawning": "fraction f before spawning",
        "m_before_spawning": "fraction m before spawning",
    },
)
_WANTED = "a year column and a column for each age, or an age column"
_NO_YEARS = np.zeros(1, int)


def _across(cells: list[str]) -> dict[int, int]:
    """The ages or years that head a wide table's columns, by position; nothing if the cells are no such header."""
    labels = {at: label for at, label in enumerate(whole_labels(cells)) if label is not None}
    if not labels or min(labels) > 2 or (len(labels) == 1 and axis_of(cells[0]) != "age"):
        return {}
    steps = {after - before for before, after in pairwise(labels.values())}
    if (steps and steps <= {1}) or steps == {-1}:
        return labels
    labels.pop(0, None)
    others = [cell for at, cell in enumerate(cells) if at > 1 and at not in labels and cell and not is_summary(cell)]
    return labels if not others and list(labels.values()) == sorted(set(labels.values())) else {}


def is_table(cells: list[str]) -> bool:
    return len(cells) > 1 and (bool(_across(cells)) or has_axes(cells, "age"))


def is_long(sheet: Sheet) -> bool:
    return not _across(sheet.header) and has_axes(sheet.header, "age")


def by_year_and_age(sheet: Sheet, columns: dict[str, Column], decimal: str | None) -> Grid:
    """A long table's columns. Without years, they have the one year 0."""
    if has_axes(sheet.header, "year"):
        return long_table(sheet, ("year", "age"), columns, decimal)
    grid = long_table(sheet, ("age",), columns, decimal)
    values = {name: by_age[None] for name, by_age in grid.values.items()}
    return replace(grid, axes={"year": _NO_YEARS, **grid.axes}, values=values, lines=None)


def _long_table(sheet: Sheet, quantity: str, sources: Sources) -> Grid:
    sheet = as_long(sheet)
    others = [at for at, title in enumerate(sheet.header) if plain(title) not in {*AXES.exact, *ROW_NAMES}]
    named = known_columns(sheet, QUANTITIES, replace(sources, warnings=[])).get(quantity)
    if named is None and len(others) != 1:
        raise RefptsError(Grid(sheet.name, {}, {}, headings=tuple(sheet.header)).lacks(quantity))
    column = named or Column(others[0], unit_among([sheet.header[others[0]]], quantity, sources))
    if column.factor == 1:
        column = column._replace(factor=_factor(sheet, quantity, sources))
    return by_year_and_age(sheet, {quantity: column}, sources.decimal)


def _factor(sheet: Sheet, quantity: str, sources: Sources, *more: str) -> float:
    """For a unit in the sheet's name, or above its numbers."""
    found = QUANTITIES.read(sheet.title)
    in_name = found and found[1].unit and in_stated_units(quantity, found[1].unit, sources.units)
    return in_name or unit_among([*more, *sheet.above[::-1], sheet.title], quantity, sources)


def _wide_table(sheet: Sheet, quantity: str, sources: Sources) -> Grid:
    sheet = named if _across((named := with_row_names(sheet)).header) else sheet
    if 0 in _across(sheet.header):  # nothing stands before the ages
        if len(sheet.rows) != 1:
            raise RefptsError(f"{sheet.name}: has no header above its numbers; add a row of 'year' and the ages")
        sheet = replace(sheet, header=["", *sheet.header], rows=[["", *sheet.rows[0]]])
    titles = _across(sheet.header)
    side = next((at for at in range(min(titles)) if axis_of(sheet.header[at]) == "year"), min(titles) - 1)
    corner, labels = sheet.header[side], [row[side] for row in sheet.rows if side < len(row)]
    is_by_age_alone = (
        len(labels) == 1 and not (whole_label(labels[0]) or 0) > 1 and min(titles.values()) <= size_limits.AGES
    )
    if is_by_age_alone:
        sheet = replace(sheet, rows=[["0" if at == side else cell for at, cell in enumerate(sheet.rows[0])]])
    sheet = squared(without_surroundings(sheet, [side], joins=False))
    if ignored := listed(
        x for at, x in enumerate(sheet.header) if at > side and at not in titles and not is_summary(x)
    ):
        sources.warn(WarningCode.IGNORED_DATA, f"{sheet.name}: ignoring the unknown columns {ignored}")
    are_ages = not is_by_age_alone and (whole_label(sheet.rows[0][side]) or 0) <= size_limits.AGES
    on_its_side = min(titles.values()) > size_limits.AGES or (axis_of(corner) == "age" and are_ages)
    down, across = ("age", "year") if on_its_side else ("year", "age")
    header = [down if at == side else title if at in titles else "" for at, title in enumerate(sheet.header)]
    factor = _factor(sheet, quantity, sources, corner, *labels[:is_by_age_alone])
    columns = {str(label): Column(at, factor) for at, label in titles.items()}
    grid = long_table(replace(sheet, header=header), (down,), columns, sources.decimal)
    axes = {**grid.axes, across: consecutive(np.array(list(titles.values())), across, sheet.name)}
    values = np.array([grid.values[str(label)] for label in axes[across]])
    return Grid(
        sheet.name, {kind: axes[kind] for kind in ("year", "age")}, {quantity: values if on_its_side else values.T}
    )


def _one_quantity(sheet: Sheet, quantity: str, sources: Sources) -> Grid:
    """Without years, it has the one year 0."""
    return (_long_table if is_long(sheet) else _wide_table)(sheet, quantity, sources)


def from_files(tables: Mapping[str, str | float | list[float]], sources: Sources) -> Grid:
    """Each key names a quantity; `ages` serves where no table gives them."""
    tables = dict(tables)
    ages = next((tables.pop(key) for key in list(tables) if axis_of(key) == "age"), None)
    if unknown := [key for key in tables if plain(key) not in QUANTITIES.exact]:
        raise RefptsError(*(f"at_age.{x}: is no known quantity; {suggest(x, QUANTITIES.meanings)}" for x in unknown))
    named = {QUANTITIES.exact[plain(key)]: table for key, table in tables.items()}
    if len(named) < len(tables):
        twice = Counter(QUANTITIES.exact[plain(key)] for key in tables).most_common(1)[0][0]
        sources.warn(WarningCode.IGNORED_DATA, f"at_age: two keys mean {twice}, and the later is used; remove one")
    files = {name: table for name, table in named.items() if isinstance(table, str)}
    sheets = {file: found_in(sources, file, is_table, _WANTED) for file in dict.fromkeys(files.values())}

    def grid_of(quantity: str, file: str) -> Grid:
        is_shared = list(files.values()).count(file) > 1
        sheet = one_of(sheets[file], lambda title: QUANTITIES.meaning(title) == quantity, sources, is_shared=is_shared)
        return _one_quantity(sheet, quantity, sources)

    grids = [grid_of(*pair) for pair in files.items()]
    if ages is not None:
        if not isinstance(ages, list) or not ages or any(age % 1 or not 0 <= age <= size_limits.AGES for age in ages):
            raise RefptsError("at_age.ages: must list the ages, as [1, 2, 3]; correct it")
        grids.append(
            Grid("at_age.ages", {"year": _NO_YEARS, "age": consecutive(np.array(ages, int), "age", "at_age.ages")}, {})
        )
    constants = {name: np.array(table) for name, table in named.items() if not isinstance(table, str)}
    return _joined(grids, constants, f"the tables in {sources.folder}")


def from_sheets(sheets: list[Sheet], sources: Sources) -> Grid:
    """A workbook's sheets, each named for its quantity."""
    book, grids = sheets[0].name.rpartition(", sheet ")[0], dict[str, Grid]()
    for sheet in sheets:
        if (quantity := QUANTITIES.meaning(sheet.title)) is None:
            sources.warn(WarningCode.IGNORED_DATA, f"{sheet.name}: is named for no known quantity, and is not used")
        elif quantity in grids:
            raise RefptsError(f"{sheet.name}: means {quantity}, as {grids[quantity].source} does; rename one")
        else:
            grids[quantity] = _one_quantity(sheet, quantity, sources)
    return replace(_joined(list(grids.values()), {}, book), headings=tuple(sheet.title for sheet in sheets))


def _joined(grids: list[Grid], constants: dict[str, Array], source: str) -> Grid:
    """What has no years holds for them all."""
    if not grids:
        raise RefptsError("at_age: names no table; give a file for each quantity that varies, or list the ages")
    ages = grids[0].axes["age"]
    for grid in grids:
        if not np.array_equal(own := grid.axes["age"], ages):
            raise RefptsError(
                f"{grid.source}: has ages {own[0]} to {own[-1]}, but {grids[0].source} has {ages[0]} to {ages[-1]}; "
                "give every table the same ages"
            )
    for name, values in constants.items():
        if values.ndim and len(values) != len(ages):
            raise RefptsError(
                f"at_age.{name}: lists {len(values)} values; give one for each age from {ages[0]} to {ages[-1]}"
            )
    dated = [grid.axes["year"] for grid in grids if grid.axes["year"].any()]
    years = consecutive(np.concatenate(dated), "year", source) if dated else _NO_YEARS
    tables = {
        name: on_years(grid, name, years) if grid.axes["year"].any() else table
        for grid in grids
        for name, table in grid.values.items()
    }
    ones = np.ones((len(years), len(ages)))
    return Grid(source, {"year": years, "age": ages}, {name: x * ones for name, x in (tables | constants).items()})
