"""A long table whose rows are also by sex, area, season or fleet."""

import re
from dataclasses import replace

import numpy as np

from refpts_cli import size_limits
from refpts_cli.errors import RefptsError
from refpts_cli.formats.tables.cleanup import AXES, PARTS, Column
from refpts_cli.formats.tables.grids import Grid, column_values, consecutive
from refpts_cli.formats.tables.number_parsing import MISSING
from refpts_cli.formats.tables.sheets import Sheet
from refpts_cli.formats.tables.year_age_labels import label_column
from refpts_cli.numerics.arrays import Array

_SEASONS = "winter spring summer autumn fall jan feb mar apr may jun jul aug sep oct nov dec".split()
_OF_A_FLEET = ("f", "landed_fraction", "catch_", "landings_", "discards_")


def _is_a_fleets(name: str) -> bool:
    return name in _OF_A_FLEET or name.startswith(_OF_A_FLEET[2:])


def part_columns(sheet: Sheet) -> dict[str, int]:
    """Those that hold more than one name."""
    return {kind: at for kind, at in sheet.positions(PARTS).items() if len(set(sheet.column(at))) > 1}


def _natural(label: str) -> list[tuple[int, str]]:
    return [(int(part), "") if part.isdecimal() else (-1, part) for part in re.split(r"(\d{1,9})", label.casefold())]


def _season_order(sheet: Sheet, labels: set[str]) -> list[str]:
    if len(labels) > size_limits.SEASONS:
        raise RefptsError(
            f"{sheet.name}: goes past the limit of {size_limits.SEASONS} seasons; check the season column"
        )
    if len(labels) == 1 or all(re.search(r"\d", label) for label in labels):
        return sorted(labels, key=_natural)
    places = {label: [at for at, name in enumerate(_SEASONS) if label.lower().startswith(name)] for label in labels}
    if not all(places.values()):
        raise RefptsError(
            f"{sheet.name}: the order of its seasons ({', '.join(sorted(labels))}) is unclear; number them"
        )
    return sorted(labels, key=places.__getitem__)


def _labels(sheet: Sheet, parts: dict[str, int], *kinds: str) -> list[str]:
    columns = [sheet.column(parts[kind]) for kind in kinds if kind in parts]
    for kind, column in zip([kind for kind in kinds if kind in parts], columns, strict=True):
        if blank := MISSING.intersection(map(str.lower, set(column))):
            row = next(row for row, cell in enumerate(column) if cell.lower() in blank)
            raise RefptsError(f"{sheet.place(row, parts[kind])}: names no {kind}; fill it in")
    return list(map(" ".join, zip(*columns, strict=True))) if columns else [""] * len(sheet.rows)


def table_by_parts(sheet: Sheet, columns: dict[str, Column], decimal: str | None) -> Grid:
    """[year, fleet, group, season, age]. A fleet without a row does not fish there.

    What belongs to the stock may stand in every fleet's row, or in only one. A table without years has the one year 0.
    """
    parts, at = part_columns(sheet), sheet.positions(AXES.exact)
    years = label_column(sheet, at["year"], "year") if "year" in at else np.zeros(len(sheet.rows), int)
    ages = label_column(sheet, at["age"], "age")
    labels = {
        "fleet": _labels(sheet, parts, "fleet"),
        "group": _labels(sheet, parts, "sex", "area", "group"),
        "season": _labels(sheet, parts, "season"),
    }
    names = {kind: sorted(set(own), key=_natural) for kind, own in labels.items()}
    names["season"] = _season_order(sheet, set(labels["season"]))
    axes = {"year": consecutive(years, "year", sheet.name, sheet.lines)} | {
        kind: np.array(names[kind]) for kind in names
    }
    axes["age"] = consecutive(ages, "age", sheet.name, sheet.lines)
    shape = tuple(map(len, axes.values()))
    if np.prod(shape, dtype=float) > size_limits.STOCK_CELLS:
        raise RefptsError(
            f"{sheet.name}: has {' by '.join(map(str, shape))} cells; check its {', '.join(parts)} columns"
        )
    positions = [np.fromiter(map({x: k for k, x in enumerate(names[kind])}.get, labels[kind]), int) for kind in labels]
    cells = (years - years.min(), *positions, ages - ages.min())
    rows = np.full(shape, -1)
    rows[cells] = np.arange(len(sheet.rows))
    grid = Grid(sheet.name, axes, {}, np.array(sheet.lines)[np.where(rows < 0, rows.max(axis=1, keepdims=True), rows)])
    for row in np.flatnonzero(rows[cells] != np.arange(len(sheet.rows)))[:1]:
        what = ", ".join(["year", "age", *parts])
        raise RefptsError(
            f"{sheet.place(int(rows[cells][row]))}: repeats the {what} of row {sheet.lines[row]}; remove one"
        )
    absent = rows.max(axis=1, keepdims=True) < 0
    absent[..., :-1, 0] = False  # the first age may be born late in the year
    for cell in np.argwhere(absent)[:1]:
        place = Grid(sheet.name, axes | {"fleet": np.array([""])}, {}).place(*cell)
        raise RefptsError(f"{place}: has no row; add one, with NA if unknown")
    for name, numbers in column_values(sheet, columns, decimal).items():
        values = np.where(rows < 0, 0 if name == "f" else np.nan, numbers[rows])
        grid.values[name] = values if _is_a_fleets(name) else _of_the_stock(grid, name, values)
    return replace(grid, headings=tuple(sheet.header))


def _of_the_stock(grid: Grid, name: str, values: Array) -> Array:
    highest, lowest = (reduce.reduce(values, axis=1, keepdims=True) for reduce in (np.fmax, np.fmin))
    for cell in np.argwhere((values > lowest * (1 + 1e-6)) & (lowest >= 0))[:1]:
        raise RefptsError(
            f"{grid.place(*cell)}: {name} differs between the fleets' rows; it is the stock's, so give one"
        )
    return np.broadcast_to(highest, values.shape).copy()
