"""The catch and the biology of the state-space model, for one catch fleet or for several."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from refpts_cli.errors import RefptsError
from refpts_cli.formats.assessment_inputs import lowestoft_set
from refpts_cli.formats.assessment_inputs.lowestoft_file import parse_table
from refpts_cli.formats.assessment_inputs.r_attributes import Attributes
from refpts_cli.formats.at_age.checks import BIOLOGY
from refpts_cli.formats.at_age.layouts import read_grid_by_parts, require_quantities
from refpts_cli.formats.files import Sources
from refpts_cli.formats.tables.grids import Grid
from refpts_cli.numerics.arrays import Array
from refpts_cli.settings.value_types import Tables

CATCH = "catch"  # the name of the only catch fleet
_KNOWN_COVARIANCES = ("cov", "cor", "cov-weight")


@dataclass(frozen=True)
class CatchTables:
    """A catch fleet's tables [year, age] beside the stock's biology, or a sum fleet's catch."""

    name: str
    grid: Grid
    weights: Array | None = None  # of the observations, on the grid's years and ages
    parts: tuple[int, ...] = ()  # the positions of the catch fleets that a sum fleet adds up


def from_long_table(tables: Tables, sources: Sources) -> list[CatchTables]:
    """Read assessment.at_age, which has a catch fleet for each name in its fleet column."""
    grid = read_grid_by_parts(tables, sources, title_pattern="atage|biology")
    if not grid.axes["year"].any():
        raise RefptsError(grid.describe_missing("year"))
    require_quantities(grid, ("catch_numbers", *BIOLOGY))
    if len(grid.axes["group"]) > 1 or len(grid.axes["season"]) > 1:
        raise RefptsError(
            f"{grid.source}: has sexes, areas or seasons, which the state-space model lacks; "
            "add them up"
        )
    names = grid.axes["fleet"].tolist()
    fleets = []
    for position, name in enumerate(names):
        values = {
            quantity: table[:, min(position, table.shape[1] - 1), 0, 0]
            for quantity, table in grid.values.items()
        }
        own_grid = replace(
            grid,
            axes={"year": grid.axes["year"], "age": grid.axes["age"]},
            values=values,
            lines=None if grid.lines is None else grid.lines[:, position, 0, 0],
        )
        fleets.append(CatchTables(name if len(names) > 1 else CATCH, own_grid))
    return fleets


def from_lowestoft(grid: Grid, files: lowestoft_set.Files, sources: Sources) -> list[CatchTables]:
    """Split a set's grid into its catch fleets, followed by any sum fleets.

    A numbered table, such as cw_00002.dat, is that fleet's. A table without a number serves all.
    """
    by_fleet: dict[str, dict[str, Array]] = {}
    for kind, table in grid.values.items():
        fleet, quantity = lowestoft_set.fleet_and_quantity(kind)
        by_fleet.setdefault(fleet, {})[quantity] = table
    shared = by_fleet.pop("")
    sums = sorted(fleet for fleet in by_fleet if fleet.startswith(lowestoft_set.SUM))
    numbers = sorted(by_fleet.keys() - set(sums))
    _check_numbers(grid.source, numbers, by_fleet, shared)

    fleets = []
    for fleet in [*(numbers or [""]), *sums]:
        path = files[lowestoft_set.kind_of(fleet, "catch_numbers")]
        text = sources.text(path)
        attributes = Attributes(text, path)
        for name in _KNOWN_COVARIANCES:
            if name in attributes.texts:
                raise attributes.error(
                    name,
                    "gives known covariances between ages, which refpts does not implement; "
                    "use weights, and let obsCorStruct estimate the correlations",
                )
        own_grid = replace(grid, values=shared | by_fleet.get(fleet, {}))
        tables = CatchTables(_name_of(fleet), own_grid, _weights(attributes, text, path, grid))
        if fleet in sums:
            tables = replace(tables, parts=_parts(attributes, fleet_count=max(len(numbers), 1)))
        fleets.append(tables)
    return fleets


def _check_numbers(
    place: str, numbers: list[str], by_fleet: dict[str, dict[str, Array]], shared: dict[str, Array]
) -> None:
    """Raise an error unless the numbered files are those of fleets 1, 2 and so on."""
    for position in range(len(numbers)):
        fleet = f"{position + 1:05d}"
        if "catch_numbers" not in by_fleet.get(fleet, {}):
            raise RefptsError(
                f"{place}: has numbered files for {len(numbers)} catch fleets, "
                f"but no cn_{fleet}.dat; add it"
            )
    if numbers and "catch_numbers" in shared:
        raise RefptsError(f"{place}: has both cn.dat and cn_00001.dat; keep one or the other")
    for quantity in sorted({name for fleet in numbers for name in by_fleet[fleet]} - shared.keys()):
        for fleet in numbers:
            if quantity not in by_fleet[fleet]:
                name = lowestoft_set.usual_name(lowestoft_set.kind_of(fleet, quantity))
                raise RefptsError(f"{place}: has {quantity} for only some fleets; add {name}")


def _name_of(fleet: str) -> str:
    """Return catch for the only fleet, catch_2 for 00002, and catch_sum for sum."""
    words = [word.lstrip("0") for word in fleet.split("_") if word]
    return "_".join([CATCH, *words])


def _parts(attributes: Attributes, fleet_count: int) -> tuple[int, ...]:
    """Return the positions of the fleets that a sum adds up. By default it is all of them."""
    if "sumof" not in attributes.texts:
        return tuple(range(fleet_count))
    numbers = attributes.numbers("sumof")
    if not np.isin(numbers, np.arange(1, fleet_count + 1)).all():
        raise attributes.error("sumof", f"must name catch fleets from 1 to {fleet_count}")
    return tuple(int(number) - 1 for number in np.unique(numbers))


def _weights(attributes: Attributes, text: str, path: Path, grid: Grid) -> Array | None:
    """Return a catch file's weights on the set's years and ages, if it has any."""
    if "weight" not in attributes.texts:
        return None
    own = parse_table(text, path, "catch")
    shape = own.values["catch"].shape
    weights = attributes.numbers("weight")
    if weights.shape not in (shape, (shape[0] * shape[1],)):
        raise attributes.error(
            "weight", f"needs the table's {shape[0]} years by {shape[1]} ages; make them agree"
        )
    weights = weights.reshape(shape, order="F")
    is_impossible = (own.values["catch"] > 0) & ((weights <= 0) | np.isinf(weights))
    if is_impossible.any():
        raise RefptsError(
            f"{own.first_place(is_impossible)}: the weight is {weights[is_impossible][0]:g}; "
            "give a finite number above 0, or NA for no weight"
        )
    years, ages = grid.axes["year"], grid.axes["age"]
    on_grid = np.full((len(years), len(ages)), np.nan)
    cells = np.ix_(np.isin(years, own.axes["year"]), np.isin(ages, own.axes["age"]))
    on_grid[cells] = weights[:, np.isin(own.axes["age"], ages)]
    return on_grid
