"""The values at age that are given for a forecast's years."""

import numpy as np

from refpts_cli.data.stock import STOCK_TABLES, Stock, Structure
from refpts_cli.errors import RefptsError
from refpts_cli.formats.at_age.checks import out_of_range
from refpts_cli.formats.at_age.reader import by_parts
from refpts_cli.formats.files import Sources
from refpts_cli.formats.units import TO_KILOGRAMS
from refpts_cli.numerics.arrays import Array

_NAMES = {"f": "selectivity", "fecundity": "stock_weight"}


def read_ahead(name: str, stock: Stock, sources: Sources) -> dict[int, dict[str, Array]]:
    """By year, in kilograms. A table that leaves out the fleets, groups or seasons holds for them all."""
    data, grid = stock.at_age or stock.observations, by_parts(name, sources, "forecast")
    if data is None:
        return {}
    structure, ages = stock.at_age.structure if stock.at_age else Structure(), grid.axes["age"]
    problems = out_of_range(grid)
    problems += [f"{grid.source}: {x} cannot be given for a forecast; remove it" for x in grid.values if "numbers" in x]
    if not grid.axes["year"][0]:
        problems.append(f"{grid.source}: has no years; add that column")
    if not np.array_equal(ages, data.ages):
        problems.append(f"{grid.source}: needs the stock's ages, {data.ages[0]} to {data.ages[-1]}; make them agree")
    for kind, names in (("fleet", structure.fleets), ("group", structure.groups)):
        if tuple(grid.axes[kind].tolist()) not in (names, ("",)):
            problems.append(f"{grid.source}: needs the stock's {kind}s ({', '.join(names)}), or none; make them agree")
    seasons = stock.at_age.m.shape[2] if stock.at_age else 1
    if len(grid.axes["season"]) not in ((seasons,) if grid.values.keys() & {"m", "f"} else (1, seasons)):
        problems.append(f"{grid.source}: needs the stock's {seasons} seasons; make them agree")
    if problems:
        raise RefptsError(*problems)
    size = TO_KILOGRAMS[stock.settings.units.weight]
    tables = {
        _NAMES.get(name, name): (x[:, 0] if _NAMES.get(name, name) in STOCK_TABLES else x)
        * size ** name.endswith("weight")
        for name, x in grid.values.items()
    }
    return {year: {name: x[at] for name, x in tables.items()} for at, year in enumerate(grid.axes["year"].tolist())}
