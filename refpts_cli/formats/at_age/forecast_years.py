"""The values at age that the user supplies for a forecast's years, in forecast.at_age.

They are read as the history's are: by the same reader, under the same names and in the same units.
Rows may be left out. A row holds for the sex, area, fleet or season that it names, and a table
without such a column holds for them all.
"""

import numpy as np

from refpts_cli.data.stock import AtAge, Stock, Structure
from refpts_cli.errors import RefptsError, suggest
from refpts_cli.formats.at_age.checks import out_of_range
from refpts_cli.formats.at_age.layouts import read_grid_by_parts
from refpts_cli.formats.at_age.single_table import belongs_to_a_fleet
from refpts_cli.formats.files import Sources
from refpts_cli.formats.tables.grids import Grid
from refpts_cli.formats.units import TO_KILOGRAMS
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.statistics import known_mean
from refpts_cli.results.stock_warnings import WarningCode

_NO_SOURCE = -1  # the position, among the table's labels, of a part that it has no rows for
_ODD_WEIGHT_RATIO = 20  # times the stock's own


def read_forecast_years(name: str, stock: Stock, sources: Sources) -> dict[int, dict[str, Array]]:
    """Read the tables of forecast.at_age, by year and then by quantity, with weights in kilograms.

    A table of the stock is [1, group, season, age], and one of the fishery [1, fleet, group,
    season, age], with NaN in the cells that are not given. The fleet axis has length 1 if no fleet
    is named.
    """
    structure = stock.at_age.structure if stock.at_age else Structure()
    grid = read_grid_by_parts(
        name, sources, title_pattern="forecast", is_partial=True, seasons=structure.seasons
    )
    data = stock.at_age or stock.observations
    if data is None:
        return {}
    _check(grid, data.ages)
    positions = {
        "fleet": _fleet_positions(grid, structure),
        "group": _group_positions(grid, structure),
        "season": _season_positions(grid, structure),
        "age": np.array([_position_of(age, grid.axes["age"].tolist()) for age in data.ages]),
    }

    tables = {}
    for quantity, table in grid.values.items():
        if not belongs_to_a_fleet(quantity):
            table = table[:, :1]  # The fleets' rows have been checked to agree.
        for axis, (kind, source_positions) in enumerate(positions.items(), start=1):
            if kind != "fleet" or belongs_to_a_fleet(quantity):
                table = _rearranged(table, source_positions, axis)
        if quantity.endswith("weight"):  # As in the history, a weight of 0 is a blank.
            table = np.where(table > 0, table, np.nan)
        if quantity.endswith("weight") or quantity == "fecundity":
            table = table * TO_KILOGRAMS[stock.settings.units.weight]
        tables["selectivity" if quantity == "f" else quantity] = (
            table if belongs_to_a_fleet(quantity) else table[:, 0]
        )
    if stock.at_age:
        _warn_of_odd_weights(tables, stock.at_age, grid.source, sources)

    by_year = {}
    for position, year in enumerate(grid.axes["year"].tolist()):
        of_year = {quantity: table[position : position + 1] for quantity, table in tables.items()}
        given = {quantity: table for quantity, table in of_year.items() if np.isfinite(table).any()}
        if given:
            by_year[year] = given
    if not by_year:
        raise RefptsError(f"{grid.source}: has no values; fill them in, or remove forecast.at_age")
    return by_year


def _check(grid: Grid, ages: Array) -> None:
    """Raise an error for whatever a table of the forecast's years may not hold."""
    problems = out_of_range(grid)
    for quantity in grid.values:
        if "numbers" in quantity or quantity == "recruit_share":
            problems.append(f"{grid.source}: {quantity} cannot be given for a forecast; remove it")
    if grid.axes["year"][0] == 0:
        problems.append(f"{grid.source}: has no years; add that column")
    if not np.isin(grid.axes["age"], ages).all():
        problems.append(
            f"{grid.source}: has ages outside the stock's, {ages[0]} to {ages[-1]}; make them agree"
        )
    if problems:
        raise RefptsError(*problems)


def _position_of(label: object, labels: list[object]) -> int:
    return labels.index(label) if label in labels else _NO_SOURCE


def _rearranged(table: Array, source_positions: Array, axis: int) -> Array:
    """Pick these positions along an axis, with NaN where there is none to pick."""
    shape = [1] * table.ndim
    shape[axis] = -1
    has_source = (source_positions != _NO_SOURCE).reshape(shape)
    return np.where(has_source, table.take(source_positions, axis=axis), np.nan)


def _named_positions(grid: Grid, kind: str, stock_names: tuple[str, ...]) -> Array:
    """Return for each of the stock's fleets or seasons its position in the table."""
    labels = [label.casefold() for label in grid.axes[kind].tolist()]
    known = [name.casefold() for name in stock_names]
    if known == [""] and len(labels) == 1:
        return np.zeros(1, int)
    for label, as_written in zip(labels, grid.axes[kind].tolist(), strict=True):
        if label not in known:
            cure = f"remove the {kind} column" if known == [""] else suggest(label, stock_names)
            raise RefptsError(f"{grid.source}: this stock has no {kind} {as_written!r}; {cure}")
    return np.array([_position_of(name, list(labels)) for name in known])


def _fleet_positions(grid: Grid, structure: Structure) -> Array:
    if grid.axes["fleet"].tolist() == [""]:
        return np.zeros(1, int)
    return _named_positions(grid, "fleet", structure.fleets)


def _season_positions(grid: Grid, structure: Structure) -> Array:
    """Return, for each of the stock's seasons, the position of its values in a future table."""
    season_count = len(structure.seasons)
    labels = grid.axes["season"].tolist()
    if len(labels) == season_count:
        return np.arange(season_count)
    if labels != [""]:
        return _named_positions(grid, "season", structure.seasons)
    if "m" in grid.values or "f" in grid.values:  # These are each season's own amount.
        raise RefptsError(
            f"{grid.source}: gives m or selectivity, which differ between the stock's "
            f"{season_count} seasons; add a season column"
        )
    return np.zeros(season_count, int)


def _group_positions(grid: Grid, structure: Structure) -> Array:
    """Return for each of the stock's groups the table's group whose sex, area and name it has."""
    positions = np.full(len(structure.groups), _NO_SOURCE)
    stock_groups = [dict(parts) for parts in structure.group_parts]
    for position, parts in enumerate(grid.group_parts):
        matches = [
            all(group.get(kind, label).casefold() == label.casefold() for kind, label in parts)
            for group in stock_groups
        ]
        is_another_kind = (
            len(stock_groups) > 1 and parts and not dict(parts).keys() & stock_groups[0].keys()
        )
        if not any(matches) or is_another_kind or (positions[matches] != _NO_SOURCE).any():
            described = ", ".join(f"{kind} {label!r}" for kind, label in parts)
            known = "; ".join(
                ", ".join(f"{kind} {label}" for kind, label in group.items())
                for group in stock_groups
            )
            raise RefptsError(
                f"{grid.source}: has rows for {described}, which is not a part of this stock "
                f"({known or 'it has no sexes or areas'}); make them agree"
            )
        positions[matches] = position
    return positions


def _warn_of_odd_weights(
    tables: dict[str, Array], at_age: AtAge, source: str, sources: Sources
) -> None:
    """Warn of weights that seem to be in another unit than the stock's."""
    for quantity, table in tables.items():
        if quantity == "fecundity" or (quantity == "stock_weight" and not at_age.has_fecundity):
            usual = known_mean(at_age.stock_weight)
        elif quantity.endswith("weight"):
            usual = known_mean(at_age.catch_weight)[0]
        else:
            continue
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = np.exp(known_mean(np.log(table / usual).ravel()))
        if ratio > _ODD_WEIGHT_RATIO or ratio < 1 / _ODD_WEIGHT_RATIO:
            sources.warn(
                WarningCode.DOUBTFUL_DATA,
                f"{source}: {quantity} is about {ratio:.3g} times the stock's own weights; "
                "give all weights in one unit, or put the unit in the heading",
            )
