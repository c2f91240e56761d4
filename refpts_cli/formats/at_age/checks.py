"""What is wrong or doubtful in data at age. A grid's first axis is the year, and its last the age."""

import math
import warnings

import numpy as np

from refpts_cli.formats.tables.grids import Grid
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.statistics import known_mean

BIOLOGY = ("m", "maturity", "stock_weight")
_FRACTIONS = ("maturity", "landed_fraction", "f_before_spawning", "m_before_spawning")
CAUGHT = ("catch_numbers", "landings_numbers", "discards_numbers")
_ODD = 200  # times
_LARGEST = {
    "maturity": 1.05,
    "landed_fraction": 1.001,
    "f_before_spawning": 2,
    "m_before_spawning": 2,
    "m": 50,
    "f": 200,
}


def _by_year(table: Array) -> Array:
    return table.reshape(len(table), -1)


def _first_of(grid: Grid, cells: Array) -> str:
    """The place of the first of some cells, and how many others there are."""
    others = int(cells.sum()) - 1
    return grid.place(*np.argwhere(cells)[0]) + (f" and {others} more" if others else "")


def out_of_range(grid: Grid) -> list[str]:
    problems = []
    for name, values in grid.values.items():
        if name not in CAUGHT and (negative := values < 0).any():
            problems.append(f"{_first_of(grid, negative)}: {name} is negative; correct it, or write NA")
        if (large := values > _LARGEST.get(name, 1e18)).any():
            cure = "give it as a fraction" if name in _FRACTIONS else "check the value and its unit"
            problems.append(f"{_first_of(grid, large)}: {name} is {values[large][0]:g}; {cure}")
    return problems


def impossible_values(grid: Grid) -> list[str]:
    problems = out_of_range(grid)
    if len(grid.axes["age"]) < 2:
        problems.append(f"{grid.source}: has one age; give at least two")
    for name in BIOLOGY:
        if (unknown := np.isnan(grid.values[name]).all(axis=0)).any():
            age = grid.axes["age"][np.argwhere(unknown)[0, -1]]
            problems.append(f"{grid.source}: {name} at age {age} is never known; fill it in")
    fecundity = grid.values["maturity"] * grid.values["stock_weight"]
    if (barren := _by_year(fecundity == 0).all(axis=1)).any():
        place = grid.place(barren.argmax(), *[0] * (fecundity.ndim - 1))
        problems.append(f"{place}: no age of this year is mature and has weight; fill them in")
    if (immortal := grid.values["m"][..., -1] == 0).any():
        place = grid.place(*np.argwhere(immortal)[0], -1)
        problems.append(f"{place}: m is 0 at the last age; give it a mortality")
    return problems


def _odd_weights(grid: Grid, name: str) -> list[str]:
    """Those that seem to be in another unit than the stock's weights, or than the other years'."""
    logs, stock = (np.log(np.where(x > 0, x, np.nan)) for x in (grid.values[name], grid.values["stock_weight"]))
    cure = "give all weights in one unit, or put each one's unit in its heading"
    if (times := math.exp(np.nan_to_num(known_mean(np.ravel(logs - stock))))) > _ODD or times < 1 / _ODD:
        return [f"{grid.source}: {name} is about {times:.3g} times stock_weight; {cure}"]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of ages that never have a weight
        gaps = logs - np.nanmedian(logs, axis=0)
    is_odd = (gaps > math.log(_ODD)) | (known_mean(gaps, axis=-1)[..., None] + 0 * gaps < -math.log(_ODD))
    return (
        [f"{_first_of(grid, is_odd)}: {name} is some thousand times off the other years'; {cure}"]
        if is_odd.any()
        else []
    )


def doubtful_values(grid: Grid) -> list[str]:
    values, doubts = grid.values, []

    def doubt(cells: Array, text: str) -> None:
        if cells.any():
            doubts.append(f"{_first_of(grid, cells)}: {text}")

    is_fished = np.ones(values["m"].shape, bool)
    if "f" in values and np.isnan(values["f"][-1]).all():  # the survivors' year, in which little else is known
        is_fished[-1] = False
    for name, table in values.items():
        if name in _FRACTIONS:
            doubt(table > 1 + 1e-6, f"{name} is above 1; it is used as given")
        if name in CAUGHT:
            doubt(table < 0, f"{name} is negative; it is taken as missing")
        if name in ("numbers", "f", *BIOLOGY):
            doubt(np.isnan(table) & is_fished, f"{name} is missing; what needs it in that year is left out")
        if name.endswith("weight") and "fecundity" not in values:
            doubts += _odd_weights(grid, name)
    are_mature = (values["maturity"] > 0) & (values.get("numbers", 1) != 0)
    doubt((values["stock_weight"] == 0) & are_mature, "stock_weight is 0 for mature fish; used as given")
    for kind in ("catch", "landings"):
        if f"{kind}_weight" in values and f"{kind}_numbers" in values:
            numbers = values[f"{kind}_numbers"]
            matters = numbers > 0.01 * np.nansum(numbers, axis=-1, keepdims=True)
            doubt((values[f"{kind}_weight"] == 0) & matters, f"{kind}_weight is 0 for caught fish; used as given")
    if all(np.isfinite(values.get(name, np.nan)).any() for name in CAUGHT) and "landed_fraction" not in values:
        catch, landings, discards = (np.nansum(_by_year(values[name]), axis=1) for name in CAUGHT)
        if (apart := np.abs(landings + discards - catch) > 0.2 * catch).any():
            doubts.append(
                f"{grid.source}: landings plus discards are over 20% from the catch in {apart.sum()} years, the last "
                f"{grid.axes['year'][apart][-1]}; the landed fraction is landings over landings plus discards, "
                "so if discards are missing, add them or a landed_fraction column"
            )
    return doubts


def fbar_problems(fbar_ages: tuple[int, int] | None, ages: Array, stock_file: object) -> list[str]:
    if fbar_ages is not None and ages[0] <= fbar_ages[0] <= fbar_ages[1] <= ages[-1]:
        return []
    state = "is missing" if fbar_ages is None else f"is {list(fbar_ages)}"
    return [f"{stock_file}: fbar_ages {state}; give [first, last] within ages {ages[0]} to {ages[-1]}"]
