"""One table of data at age as a grid [year, age].

A long table has a row for each year and age. A wide table holds one quantity, with a row for each
year and a column for each age, or the other way round. A table without years gets the one year 0.
"""

import re
from dataclasses import replace
from itertools import pairwise, takewhile, zip_longest

import numpy as np

from refpts_cli import size_limits
from refpts_cli.errors import RefptsError
from refpts_cli.formats.files import Sources
from refpts_cli.formats.tables.captions import with_caption_units
from refpts_cli.formats.tables.cleanup import (
    as_long_table,
    cleaned,
    with_header_at,
    without_footnotes,
)
from refpts_cli.formats.tables.columns import (
    Column,
    axis_of,
    has_axes,
    heads_labels,
    known_columns,
    warn_of_unknown_columns,
)
from refpts_cli.formats.tables.grids import (
    Grid,
    consecutive_axis,
    describe_missing_column,
    grid_from_long_table,
)
from refpts_cli.formats.tables.harvest_rates import harvest_rate_error, names_harvest_rate
from refpts_cli.formats.tables.headings import Vocabulary
from refpts_cli.formats.tables.opening import open_sheets
from refpts_cli.formats.tables.sheets import Sheet, with_row_names
from refpts_cli.formats.tables.year_age_labels import (
    cumulative_ages,
    is_summary,
    parse_label,
    parse_labels,
)
from refpts_cli.formats.units import standard_unit
from refpts_cli.results.stock_warnings import WarningCode

QUANTITIES = Vocabulary(
    aliases={
        "numbers": ("n", "stock.n", "stock_numbers", "naa", "abundance"),
        "f": ("harvest", "faa", "fishing_mortality", "selectivity", "sel"),
        "m": ("nm", "natmor", "natural_mortality"),
        "maturity": ("mat", "mo", "matprop", "propmat"),
        "stock_weight": ("stock.wt", "sw", "west", "weight", "wt"),
        "fecundity": ("fecund", "spawning_output"),
        "recruit_share": (),
        "catch_numbers": ("catch.n", "cn", "canum", "caa"),
        "catch_weight": ("catch.wt", "cw", "weca"),
        "landings_numbers": ("landings.n",),
        "landings_weight": ("landings.wt", "lw"),
        "discards_numbers": ("discards.n",),
        "discards_weight": ("discards.wt", "dw"),
        "landed_fraction": ("lf", "land.frac"),
        "f_before_spawning": ("harvest.spwn", "f.spwn", "pf", "fprop", "propf"),
        "m_before_spawning": ("m.spwn", "pm", "mprop", "propm"),
    },
    phrases={
        "numbers": ("stock size",),
        "f": (
            "exploitation pattern",
            "selection",
            "selection pattern",
            "fishing pattern",
            "fishing mortality f",
        ),
        "m": ("nat mort", "natural mort", "natural mortality m"),
        "maturity": ("fraction mature", "percent mature"),
        "stock_weight": ("waa", "stock waa", "swt"),
        "catch_weight": ("catch waa", "cwt"),
        "f_before_spawning": ("fraction f before spawning",),
        "m_before_spawning": ("fraction m before spawning",),
    },
)
NO_YEARS = np.zeros(1, int)  # the year axis of data that have no years
_MOST_COLUMNS_BEFORE_LABELS = 2
_XSA_MEAN_HEADING = r"(FBAR|GMST|AMST)( [\d* -]+)?$"  # with its years, as in "GMST 63-**"


def belongs_to_a_fleet(name: str) -> bool:
    """Return whether a quantity is each fleet's own, and not the stock's."""
    return name in ("f", "landed_fraction") or name.startswith(("catch_", "landings_", "discards_"))


def open_tables_at_age(sources: Sources, name: str, wanted: str) -> list[Sheet]:
    """Return the long and wide tables of a named file. `wanted` describes their header."""
    return list(map(_with_labels_as_header, open_sheets(sources, name, _is_header, wanted)))


def quantity_columns(sheet: Sheet, sources: Sources) -> dict[str, Column]:
    """Return a long table's columns by quantity, with the units of its headings and captions."""
    columns = known_columns(sheet, QUANTITIES, sources)
    f_headings = [sheet.header[columns["f"].position]] if "f" in columns else sheet.header
    for title in filter(names_harvest_rate, f_headings):
        raise harvest_rate_error(sheet.name, title)
    if "f" in columns:
        for text in filter(names_harvest_rate, sheet.captions):
            sources.warn(
                WarningCode.DOUBTFUL_DATA,
                f"{sheet.name}: {text[:100]!r} names a harvest rate, but the column "
                f"{f_headings[0]!r} is used as instantaneous fishing mortality; check that it is",
            )
    return with_caption_units(columns, [*sheet.captions, sheet.title], sheet.name, sources)


def _with_labels_as_header(sheet: Sheet) -> Sheet:
    """Take the row of ages or years as the header where "Age" or "Year" is merged above it."""
    if not sheet.rows or not is_long(sheet):
        return sheet
    cells = sheet.rows[0]
    labels = list(_wide_labels(cells).values())
    is_run = len(labels) > 1 and abs(labels[-1] - labels[0]) == len(labels) - 1
    over_labels = [sheet.header[at] for at in _wide_labels(cells) if at < len(sheet.header)]
    is_merged = len(set(filter(None, over_labels))) <= 1
    has_only_axes = all(axis_of(title) for title in sheet.header if title)
    if not is_run or not (is_merged or has_only_axes):
        return sheet
    # A heading such as "Year" or "Total" may span both rows.
    header = [cell or title for cell, title in zip_longest(cells, sheet.header, fillvalue="")]
    return replace(with_header_at(sheet, 0), header=header)


def _is_header(cells: list[str]) -> bool:
    """Return whether a line is the header of a long or a wide table at age."""
    return len(cells) > 1 and (bool(_wide_labels(cells)) or has_axes(cells, "age"))


def is_long(sheet: Sheet) -> bool:
    """Return whether a sheet is a long table, with a column of ages and none headed by a year."""
    return not _wide_labels(sheet.header) and has_axes(sheet.header, "age")


def by_year_and_age(sheet: Sheet, columns: dict[str, Column], decimal: str | None) -> Grid:
    """Read a long table's columns as a grid [year, age], whether or not it has years."""
    if has_axes(sheet.header, "year"):
        return grid_from_long_table(sheet, ("year", "age"), columns, decimal)
    grid = grid_from_long_table(sheet, ("age",), columns, decimal)
    values = {name: by_age[None] for name, by_age in grid.values.items()}
    return replace(grid, axes={"year": NO_YEARS, **grid.axes}, values=values, lines=None)


def read_one_quantity(sheet: Sheet, quantity: str, sources: Sources) -> Grid:
    """Read one quantity from a long or a wide table, as a grid [year, age]."""
    if is_long(sheet):
        return _read_long_table(sheet, quantity, sources)
    return _read_wide_table(sheet, quantity, sources)


def _wide_labels(cells: list[str]) -> dict[int, int]:
    """Return the ages or years that head a wide table's columns, by position.

    The result is empty if the cells are no such header.
    """
    cells = list(takewhile(lambda cell: not re.match(_XSA_MEAN_HEADING, cell), cells))
    labels = {
        position: label for position, label in enumerate(parse_labels(cells)) if label is not None
    }
    for position in cumulative_ages(cells):
        del labels[position]
    if not labels or min(labels) > _MOST_COLUMNS_BEFORE_LABELS:
        return {}
    if len(labels) == 1 and axis_of(cells[0]) != "age":
        return {}
    steps = {after - before for before, after in pairwise(labels.values())}
    if steps in ({1}, {-1}):
        return labels
    # Labels with gaps still make a header if they rise and only summaries stand among them.
    labels.pop(0, None)
    has_other_headings = any(
        cell and not is_summary(cell) and "+" not in cell
        for position, cell in enumerate(cells)
        if position >= _MOST_COLUMNS_BEFORE_LABELS and position not in labels
    )
    are_rising = list(labels.values()) == sorted(set(labels.values()))
    return labels if are_rising and not has_other_headings else {}


def _with_units(sheet: Sheet, quantity: str, column: Column, sources: Sources) -> Column:
    """Give a table's only quantity the unit in the sheet's name or captions, and check it is F."""
    captions = [*sheet.captions, sheet.title]
    if quantity == "f":
        for text in filter(names_harvest_rate, captions):
            raise harvest_rate_error(sheet.name, text)
    column = column._replace(is_fraction=not standard_unit(quantity))
    return with_caption_units({quantity: column}, captions, sheet.name, sources)[quantity]


def _read_long_table(sheet: Sheet, quantity: str, sources: Sources) -> Grid:
    """Read the column that is named for a quantity, or else the only column of values."""
    sheet = as_long_table(sheet)
    value_positions = [
        position for position, title in enumerate(sheet.header) if not heads_labels(title)
    ]
    muted_sources = replace(sources, warnings=[])  # the other columns are not wanted here
    if len(value_positions) == 1:
        column = known_columns(sheet, QUANTITIES, muted_sources).get(quantity)
        position = value_positions[0]
        if column is None or not column.has_unit:
            column = Column(position)
        with_heading = replace(sheet, captions=(*sheet.captions, sheet.header[position]))
        column = _with_units(with_heading, quantity, column, sources)
    else:
        column = quantity_columns(sheet, muted_sources).get(quantity)
        if column is None:
            raise RefptsError(describe_missing_column(sheet.name, quantity, sheet.header))
    return by_year_and_age(sheet, {quantity: column}, sources.decimal)


def _read_wide_table(sheet: Sheet, quantity: str, sources: Sources) -> Grid:
    """Read one quantity from a table with years down and ages across, or the other way round."""
    sheet = _with_row_label_column(_without_xsa_means(without_footnotes(sheet, [0])))
    column_labels = _wide_labels(sheet.header)
    side = _row_label_position(sheet.header, first_value_position=min(column_labels))
    corner = sheet.header[side]
    corner_texts = sheet.header[: side + 1]
    corner_texts += [sheet.header[at] for at in column_labels if "(" in sheet.header[at]]
    # A label that is too large for an age is a year.
    has_years_across = min(column_labels.values()) > size_limits.AGES
    row_labels = [row[side] for row in sheet.rows if side < len(row)]
    # A single row with a name, or with the row number 1, holds values by age for every year.
    is_by_age_alone = (
        len(row_labels) == 1 and parse_label(row_labels[0]) in (None, 0, 1) and not has_years_across
    )
    if is_by_age_alone:
        corner_texts += row_labels
        cells = ["0" if position == side else cell for position, cell in enumerate(sheet.rows[0])]
        sheet = replace(sheet, rows=[cells])
    sheet = cleaned(sheet, [side], [], join_subheaders=False)
    unknown_headings = [
        title or f"column {position + 1}"
        for position, title in enumerate(sheet.header)
        if position > side
        and (title or any(sheet.column(position)))
        and position not in (*column_labels, *cumulative_ages(sheet.header))
        and not is_summary(title)
    ]
    warn_of_unknown_columns(sheet, unknown_headings, sources)

    has_ages_down = has_years_across
    if axis_of(corner) == "age" and not is_by_age_alone:
        first_label = parse_label(sheet.rows[0][side])
        if first_label is None or first_label <= size_limits.AGES:
            has_ages_down = True
    with_corner = replace(sheet, captions=(*sheet.captions, *corner_texts))
    column = _with_units(with_corner, quantity, Column(side), sources)
    columns = {label: column._replace(position=at) for at, label in column_labels.items()}
    header = [
        title if position in column_labels else "" for position, title in enumerate(sheet.header)
    ]
    header[side] = "age" if has_ages_down else "year"
    return _stack_columns(replace(sheet, header=header), header[side], columns, quantity, sources)


def _without_xsa_means(sheet: Sheet) -> Sheet:
    """Remove the means that XSA prints after the last year, for every age but the plus group.

    Where spaces separate the cells, a row that lacks one is an error, because its mean would pass
    for the last year's value.
    """
    means = [at for at, title in enumerate(sheet.header) if re.match(_XSA_MEAN_HEADING, title)]
    labels = _wide_labels(sheet.header)
    if not means or means[0] != max(labels) + 1 or min(labels.values()) <= size_limits.AGES:
        return sheet
    width = means[0]
    rows = []
    for cells in sheet.rows:
        has_means = len(cells) >= width + len(means) and not any(cells[width + len(means) :])
        may_lack_means = sheet.separator != " " or parse_label(cells[0]) is None
        if not has_means and not may_lack_means and len(cells) > 1 and not is_summary(cells[1]):
            raise RefptsError(
                f"{sheet.name}: the row of age {cells[0]} has {len(cells)} cells, but the years "
                f"and their means need {width + len(means)}; write NA for each missing value"
            )
        rows.append(cells[:width] if has_means or sheet.separator != " " else cells)
    return replace(sheet, header=sheet.header[:width], rows=rows)


def _with_row_label_column(sheet: Sheet) -> Sheet:
    """Return a wide table in which a column for the rows' labels stands before the values."""
    with_blank_corner = with_row_names(sheet)
    if _wide_labels(with_blank_corner.header):
        sheet = with_blank_corner
    if 0 not in _wide_labels(sheet.header):
        return sheet
    if len(sheet.rows) != 1:
        raise RefptsError(
            f"{sheet.name}: has no header above its numbers; add a row of 'year' and the ages"
        )
    return replace(sheet, header=["", *sheet.header], rows=[["", *sheet.rows[0]]])


def _row_label_position(header: list[str], first_value_position: int) -> int:
    """Return the position of the column of years or ages, or else of the last before the values."""
    axes = [axis_of(title) for title in header[:first_value_position]]
    if "year" in axes:
        return axes.index("year")
    if "age" in axes and header[first_value_position - 1]:  # a blank heading may be over the years
        return axes.index("age")
    return first_value_position - 1


def _stack_columns(
    sheet: Sheet, down: str, columns: dict[int, Column], quantity: str, sources: Sources
) -> Grid:
    """Join a wide table's columns, which are given by label. `down` names the axis of its rows."""
    across = "year" if down == "age" else "age"
    named_columns = {str(label): column for label, column in columns.items()}
    by_column = grid_from_long_table(sheet, (down,), named_columns, sources.decimal)
    axes = {
        down: by_column.axes[down],
        across: consecutive_axis(np.array(list(columns)), across, sheet.name),
    }
    values = np.array([by_column.values[str(label)] for label in axes[across]])  # [across, down]
    if across == "age":
        values = values.T
    return Grid(sheet.name, {"year": axes["year"], "age": axes["age"]}, {quantity: values})
