"""Tables by year, or by year and age, in long or wide layout."""

from dataclasses import dataclass

import numpy as np

from refpts_cli import limits
from refpts_cli.errors import RefptsError
from refpts_cli.formats.files import Sources
from refpts_cli.formats.numbers import label_column, number_columns, whole_label
from refpts_cli.formats.sheets import Sheet, plain, read_sheet
from refpts_cli.numerics import Array

_MOST = {"year": limits.YEARS, "age": limits.AGES}
_ROW_NAMES = {"", "x", "unnamed0", "1", "index", "iter"}


def aliases(**names: str) -> dict[str, str]:
    """The meaning of each plain name, from each meaning's other names."""
    return {plain(alias): meaning for meaning, others in names.items() for alias in (meaning, *others.split())}


AXES = aliases(year="yr years", age="ages")
PARTS = aliases(
    sex="gender unit", area="region", group="morph growth_pattern", season="quarter seas", fleet="gear metier"
)
_ROW_NAMES |= PARTS.keys()


@dataclass(frozen=True)
class Grid:
    """Named arrays over the axes: [year], [year, age], or [year, fleet, group, season, age]."""

    source: str
    axes: dict[str, Array]
    values: dict[str, Array]
    lines: Array | None = None  # where each cell stands in the file

    def place(self, *cell: int | np.integer) -> str:
        """Leaves out an axis that has no names, and the one year of a table without years."""
        named = ((name, axis[at]) for (name, axis), at in zip(self.axes.items(), cell, strict=True))
        labels = ", ".join(f"{name} {label}" for name, label in named if label != "" and (name, label) != ("year", 0))
        return f"{self.source}, {labels}" if self.lines is None else f"{self.source}, row {self.lines[cell]} ({labels})"


def open_sheet(sources: Sources, name: str, needed: tuple[str, ...]) -> Sheet:
    path = sources.path(name)

    def is_header(cells: list[str]) -> bool:
        return len(cells) > 1 and set(needed) <= {AXES.get(plain(cell)) for cell in cells}

    return read_sheet(sources.read(path), path, is_header, f"a column for {' and '.join(needed)}")


def consecutive(labels: Array, kind: str, source: str, lines: list[int] | None = None) -> Array:
    axis = np.unique(labels)
    if len(axis) > _MOST[kind] or (kind == "age" and axis[-1] > limits.AGES):
        raise RefptsError(f"{source}: goes past the limit of {_MOST[kind]} {kind}s; check the {kind} column")
    if (gaps := np.flatnonzero(np.diff(axis) > 1)).size:
        before, after = axis[gaps[0] : gaps[0] + 2]
        row = f", row {lines[int(np.argmax(labels == after))]}" if lines else ""
        raise RefptsError(
            f"{source}{row}: {kind} {after} follows {before}; add the missing {kind}s, with NA if unknown"
        )
    return axis


def long_table(sheet: Sheet, kinds: tuple[str, ...], columns: dict[str, int], decimal: str | None) -> Grid:
    """One row for each year, or for each year and age."""
    at = sheet.positions(AXES)
    labels = {kind: label_column(sheet, at[kind], kind) for kind in kinds}
    problems: list[str] = []
    try:
        numbers = number_columns(sheet, columns.values(), decimal)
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
        sheet.name, axes, {name: numbers[at][rows] for name, at in columns.items()}, np.array(sheet.lines)[rows]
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


def known_columns(sheet: Sheet, names: dict[str, str], sources: Sources) -> dict[str, int]:
    """A column that is passed over is named in a warning, as it may be a misspelt one."""
    ignored = [title for title in sheet.header if plain(title) not in {*names, *AXES, *_ROW_NAMES}]
    if ignored:
        sources.warnings.append(f"{sheet.name}: ignoring the unknown columns {', '.join(map(repr, ignored))}")
    return sheet.positions(names)


def one_quantity(sources: Sources, name: str, quantity: str) -> Grid:
    """A year-by-age table, the same on its side, or the columns year, age and one more."""
    path = sources.path(name)

    def is_long(cells: list[str]) -> bool:
        return {"year", "age"} <= {AXES.get(plain(cell)) for cell in cells}

    def is_header(cells: list[str]) -> bool:
        labels = [whole_label(cell) for cell in cells[1:] if cell]
        if is_long(cells) and len(cells) > 2:
            return True
        titles = labels[1:] if labels[:1] == [None] else labels  # after R's row names
        return bool(titles) and None not in titles and titles == sorted(set(titles))  # type: ignore[type-var]

    sheet = read_sheet(sources.read(path), path, is_header, "a year column and a column for each age")
    if is_long(sheet.header):
        others = [at for at, title in enumerate(sheet.header) if plain(title) not in {*AXES, *_ROW_NAMES}]
        if len(others) != 1:
            raise RefptsError(f"{path}: needs one column beside year and age, not {len(others)}; keep only {quantity}")
        return long_table(sheet, ("year", "age"), {quantity: others[0]}, sources.decimal)
    return _wide_table(sheet, quantity, sources.decimal)


def _wide_table(sheet: Sheet, quantity: str, decimal: str | None) -> Grid:
    titles = {at: label for at, title in enumerate(sheet.header) if (label := whole_label(title)) is not None}
    if min(titles) == 0:
        raise RefptsError(f"{sheet.name}: has no header above its numbers; add a row of 'year' and the ages")
    side = min(titles) - 1
    on_its_side = AXES.get(plain(sheet.header[side])) == "age" or min(titles.values()) > limits.AGES
    down, across = ("age", "year") if on_its_side else ("year", "age")
    header = [down if at == side else title if at in titles else "" for at, title in enumerate(sheet.header)]
    renamed = Sheet(sheet.name, header, sheet.rows, sheet.lines, sheet.separator)
    grid = long_table(renamed, (down,), {str(label): at for at, label in titles.items()}, decimal)
    axes = {**grid.axes, across: consecutive(np.array(list(titles.values())), across, sheet.name)}
    values = np.array([grid.values[str(label)] for label in axes[across]])
    return Grid(
        sheet.name, {kind: axes[kind] for kind in ("year", "age")}, {quantity: values if on_its_side else values.T}
    )


def on_years(grid: Grid, name: str, years: Array) -> Array:
    """A grid's values over other years, NaN where it has none."""
    values = np.full((len(years), *grid.values[name].shape[1:]), np.nan)
    own = grid.axes["year"]
    values[np.isin(years, own)] = grid.values[name][np.isin(own, years)]
    return values
