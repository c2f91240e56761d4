"""The values at age that the user supplies for a forecast's years."""

import numpy as np

from refpts_cli.data.stock import STOCK_TABLES, Stock, Structure
from refpts_cli.errors import RefptsError
from refpts_cli.formats.at_age.checks import out_of_range
from refpts_cli.formats.at_age.layouts import read_grid_by_parts
from refpts_cli.formats.files import Sources
from refpts_cli.formats.tables.grids import Grid
from refpts_cli.formats.units import TO_KILOGRAMS
from refpts_cli.numerics.arrays import Array

_NAMES_IN_FORECAST = {"f": "selectivity", "fecundity": "stock_weight"}


def read_forecast_years(name: str, stock: Stock, sources: Sources) -> dict[int, dict[str, Array]]:
    """Read the tables of forecast.at_age, by year and then by quantity, with weights in kilograms.

    A table of the stock is [group, season, age], and one of its fleets [fleet, group, season, age].
    A table that leaves out the fleets, groups or seasons holds for them all.
    """
    grid = read_grid_by_parts(name, sources, title_pattern="forecast")
    data_with_ages = stock.at_age or stock.observations
    if data_with_ages is None:
        return {}
    problems = _problems(grid, stock, data_with_ages.ages)
    if problems:
        raise RefptsError(*problems)
    tables = {}
    for quantity, table in grid.values.items():
        forecast_name = _NAMES_IN_FORECAST.get(quantity, quantity)
        if forecast_name in STOCK_TABLES:
            table = table[:, 0]  # every fleet has the same values
        if quantity.endswith("weight"):
            table = table * TO_KILOGRAMS[stock.settings.units.weight]
        tables[forecast_name] = table
    return {
        year: {quantity: table[position] for quantity, table in tables.items()}
        for position, year in enumerate(grid.axes["year"].tolist())
    }


def _problems(grid: Grid, stock: Stock, ages: Array) -> list[str]:
    source = grid.source
    problems = out_of_range(grid)
    for quantity in grid.values:
        if "numbers" in quantity:
            problems.append(f"{source}: {quantity} cannot be given for a forecast; remove it")
    if grid.axes["year"][0] == 0:
        problems.append(f"{source}: has no years; add that column")
    if not np.array_equal(grid.axes["age"], ages):
        problems.append(
            f"{source}: needs the stock's ages, {ages[0]} to {ages[-1]}; make them agree"
        )
    structure = stock.at_age.structure if stock.at_age else Structure()
    for kind, names in (("fleet", structure.fleets), ("group", structure.groups)):
        if tuple(grid.axes[kind].tolist()) not in (names, ("",)):
            problems.append(
                f"{source}: needs the stock's {kind}s ({', '.join(names)}), or none; "
                "make them agree"
            )
    stock_seasons = stock.at_age.m.shape[2] if stock.at_age else 1
    table_seasons = len(grid.axes["season"])
    # F and M are each season's own amount, so one value cannot hold for all seasons.
    holds_for_all_seasons = table_seasons == 1 and grid.values.keys().isdisjoint({"m", "f"})
    if table_seasons != stock_seasons and not holds_for_all_seasons:
        problems.append(f"{source}: needs the stock's {stock_seasons} seasons; make them agree")
    return problems
