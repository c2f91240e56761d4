"""The table of draws of the last numbers at age, which forecast.draws names.

It has a row for each draw and a column for each age. Other columns, such as the draws' numbers,
are passed over.
"""

import numpy as np

from refpts_cli.data.stock import AtAge, Stock
from refpts_cli.errors import RefptsError
from refpts_cli.formats.files import Sources
from refpts_cli.formats.tables.captions import with_caption_units
from refpts_cli.formats.tables.cleanup import cleaned, without_footnotes
from refpts_cli.formats.tables.columns import Column
from refpts_cli.formats.tables.grids import column_values
from refpts_cli.formats.tables.opening import open_sheets
from refpts_cli.formats.tables.sheets import Sheet, with_row_names
from refpts_cli.formats.tables.year_age_labels import cumulative_ages, label_column, parse_labels
from refpts_cli.formats.units import TO_THOUSANDS
from refpts_cli.numerics.arrays import Array

_FARTHEST_FROM_ESTIMATE = 3  # times, for the draws' mean total over the estimate's


def read_starting_draws(name: str, stock: Stock, sources: Sources) -> Array:
    """Read the draws as [draw, age], in thousands."""
    at_age = stock.at_age
    if at_age is None:
        raise RefptsError(
            f"{stock.path}: forecast.draws is for a stock with data.at_age; an [assessment] "
            "supplies its own samples, so leave it out"
        )
    ages = at_age.ages.tolist()
    sheet, *others = open_sheets(
        sources,
        name,
        lambda header: set(ages) <= set(parse_labels(header)),
        f"a column for each age from {ages[0]} to {ages[-1]}",
    )
    if others:
        raise RefptsError(
            f"{sheet.workbook}: several sheets hold samples; name one, as {name}#sheet"
        )
    sheet = _with_only_draws(sheet)
    positions = _age_columns(sheet, ages)
    captions = [*sheet.captions, sheet.title]
    in_its_unit = with_caption_units(
        {"numbers": Column(0, is_fraction=False)}, captions, sheet.name, sources
    )["numbers"]
    columns = {str(position): in_its_unit._replace(position=position) for position in positions}
    draws = np.stack(list(column_values(sheet, columns, sources.decimal).values()), axis=1)
    if len(draws) < 2:
        raise RefptsError(f"{sheet.name}: needs at least two samples; give one in each row")
    for row, age in np.argwhere(~(draws >= 0) | np.isinf(draws))[:1]:
        place = sheet.place(row, positions[age])
        raise RefptsError(f"{place}: is empty or negative; give a number of fish")

    draws = draws * TO_THOUSANDS[stock.settings.units.numbers]
    _check_scale(draws, at_age, sheet)
    return draws


def _with_only_draws(sheet: Sheet) -> Sheet:
    """Clean the table. Among numbered draws, a row with another name, such as "SD", is an error."""
    sheet = with_row_names(without_footnotes(sheet, [0]))
    has_row_names = parse_labels(sheet.header)[0] is None
    sheet = cleaned(sheet, [0] if has_row_names else [], [], join_subheaders=False)
    numbered_count = sum(name.isdecimal() for name in sheet.column(0))
    if has_row_names and 2 * numbered_count > len(sheet.rows):
        label_column(sheet, 0, "number")
    return sheet


def _age_columns(sheet: Sheet, ages: list[int]) -> list[int]:
    """Return the position of each age's column, or raise an error if the ages differ."""
    labels = parse_labels(sheet.header)
    for position in cumulative_ages(sheet.header):
        labels[position] = None
    headed_ages = sorted(label for label in labels if label is not None)
    if headed_ages != ages:
        raise RefptsError(
            f"{sheet.name}: has columns for the ages {', '.join(map(str, headed_ages))}; give one "
            f"for each of the stock's, {ages[0]} to {ages[-1]}"
        )
    return [labels.index(age) for age in ages]


def _check_scale(draws: Array, at_age: AtAge, sheet: Sheet) -> None:
    """Refuse draws that are in another unit than the numbers that they vary around."""
    older_fish = np.nansum(at_age.starting_numbers[:, :, 1:], axis=(1, 2))
    for position in np.flatnonzero(older_fish > 0)[-1:]:
        ratio = draws[:, 1:].sum(axis=1).mean() / older_fish[position]
        if not 1 / _FARTHEST_FROM_ESTIMATE < ratio < _FARTHEST_FROM_ESTIMATE:
            raise RefptsError(
                f"{sheet.name}: the samples are on average {ratio:.3g} times the numbers of "
                f"{at_age.years[position]}; give samples of that year's numbers, in the same unit"
            )
