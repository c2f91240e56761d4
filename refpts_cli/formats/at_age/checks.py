"""Checks for impossible and doubtful values in data at age.

A grid's first axis is the year, and its last the age.
"""

import math
import warnings

import numpy as np

from refpts_cli.formats.tables.grids import Grid
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.statistics import known_mean

BIOLOGY = ("m", "maturity", "stock_weight")
_FRACTIONS = ("maturity", "landed_fraction", "f_before_spawning", "m_before_spawning")
_NUMBERS_CAUGHT = ("catch_numbers", "landings_numbers", "discards_numbers")
_LARGEST_POSSIBLE = {
    "maturity": 1.05,
    "landed_fraction": 1.001,
    "f_before_spawning": 2,
    "m_before_spawning": 2,
    "m": 50,
    "f": 200,
}
_LARGEST_OF_ANY_OTHER = 1e18
_ROUNDING_ERROR = 1e-6
_LEAST_TELLING_F = 0.1  # below this, F and a harvest rate differ by less than 5%
_FEWEST_TELLING_CELLS = 5
_ODD_WEIGHT_RATIO = 200  # weights that differ by more seem to be in different units
_NEGLIGIBLE_SHARE = 0.01  # of a year's catch in numbers
_LARGEST_CATCH_MISMATCH = 0.2  # between landings plus discards and the catch, as a share of it


def _flat_by_year(table: Array) -> Array:
    return table.reshape(len(table), -1)


def _describe_cells(grid: Grid, cells: Array) -> str:
    """Say where the first true cell stands, and how many others there are."""
    others = int(cells.sum()) - 1
    if others:
        return f"{grid.first_place(cells)} and {others} more"
    return grid.first_place(cells)


def out_of_range(grid: Grid) -> list[str]:
    """Return a problem for each quantity that has negative or impossibly large values."""
    problems = []
    for name, table in grid.values.items():
        is_negative = table < 0
        if name not in _NUMBERS_CAUGHT and is_negative.any():  # a negative catch marks a blank
            place = _describe_cells(grid, is_negative)
            problems.append(f"{place}: {name} is negative; correct it, or write NA")
        is_too_large = table > _LARGEST_POSSIBLE.get(name, _LARGEST_OF_ANY_OTHER)
        if is_too_large.any():
            place = _describe_cells(grid, is_too_large)
            cure = "give it as a fraction" if name in _FRACTIONS else "check the value and its unit"
            problems.append(f"{place}: {name} is {table[is_too_large][0]:g}; {cure}")
    return problems


def impossible_values(grid: Grid) -> list[str]:
    """Return every problem that makes a grid unusable as a stock's data at age."""
    problems = out_of_range(grid)
    if len(grid.axes["age"]) < 2:
        problems.append(f"{grid.source}: has one age; give at least two")
    for name in BIOLOGY:
        is_never_known = np.isnan(grid.values[name]).all(axis=0)
        if is_never_known.any():
            age = grid.axes["age"][np.argwhere(is_never_known)[0, -1]]
            problems.append(
                f"{grid.source}: {name} at age {age} is missing in every year; fill it in"
            )
    fecundity = grid.values["maturity"] * grid.values["stock_weight"]
    is_barren_year = _flat_by_year(fecundity == 0).all(axis=1)
    if is_barren_year.any():
        first_of_other_axes = [0] * (fecundity.ndim - 1)
        place = grid.place(is_barren_year.argmax(), *first_of_other_axes)
        problems.append(
            f"{place}: no age in this year has both a maturity and a weight above 0; fill them in"
        )
    is_immortal = grid.values["m"][..., -1] == 0
    if is_immortal.any():
        place = grid.place(*np.argwhere(is_immortal)[0], -1)
        problems.append(f"{place}: m is 0 at the last age; give it a mortality")
    return problems


def doubtful_values(grid: Grid) -> list[str]:
    """Return a warning's text for each thing in a grid that is usable but looks wrong."""
    messages = []
    for name in grid.values:
        messages += _check_quantity(grid, name)
    return messages + _check_zero_weights(grid) + _check_parts_of_catch(grid) + _check_f(grid)


def _check_f(grid: Grid) -> list[str]:
    """Flag an f that is the share of the fish caught, at the start or the middle of the year."""
    values = grid.values
    if not {"f", "numbers", "catch_numbers"} <= values.keys():
        return []
    is_telling = (values["f"] > _LEAST_TELLING_F) & (values["catch_numbers"] > 0)
    is_telling &= values["numbers"] > 0
    if is_telling.sum() < _FEWEST_TELLING_CELLS:
        return []
    f, m, numbers, catch = (
        values[name][is_telling] for name in ("f", "m", "numbers", "catch_numbers")
    )
    for available in (numbers, numbers * np.exp(-m / 2)):
        if np.mean(np.isclose(f * available, catch, rtol=0.01)) > 0.9:
            return [
                f"{grid.source}: f equals the catch over the numbers, so it seems to be a harvest "
                "rate, but it is used as instantaneous fishing mortality; convert it to F"
            ]
    return []


def _flag(grid: Grid, cells: Array, text: str) -> list[str]:
    """Return one message about the true cells, or no message if there are none."""
    if cells.any():
        return [f"{_describe_cells(grid, cells)}: {text}"]
    return []


def _check_quantity(grid: Grid, name: str) -> list[str]:
    """Return a warning's text for each kind of doubtful or missing value in one quantity."""
    table = grid.values[name]
    messages = []
    if name in _FRACTIONS:
        is_above_one = table > 1 + _ROUNDING_ERROR
        messages += _flag(grid, is_above_one, f"{name} is above 1, and that value is used")
    if name in _NUMBERS_CAUGHT:
        messages += _flag(grid, table < 0, f"{name} is negative; it is taken as missing")
    if name in ("numbers", "f", *BIOLOGY):
        is_missing = np.isnan(table)
        if "f" in grid.values:  # After the last year with F, little else need be known.
            has_f = np.isfinite(grid.values["f"]).reshape(len(table), -1).any(axis=1)
            is_missing[np.flatnonzero(has_f).max(initial=0) + 1 :] = False
        text = f"{name} is missing, so that year's results that depend on it are left out"
        messages += _flag(grid, is_missing, text)
    if name.endswith("weight") and "fecundity" not in grid.values:
        messages += _check_weight_unit(grid, name)
    return messages


def _log_of_positive(table: Array) -> Array:
    return np.log(np.where(table > 0, table, np.nan))


def _check_weight_unit(grid: Grid, name: str) -> list[str]:
    """Flag weights that seem to be in another unit than the stock weights, or than other years'."""
    cure = "give all weights in one unit, or put each one's unit in its heading"
    log_weight = _log_of_positive(grid.values[name])
    log_ratios = log_weight - _log_of_positive(grid.values["stock_weight"])
    ratio = math.exp(np.nan_to_num(known_mean(np.ravel(log_ratios))))
    if ratio > _ODD_WEIGHT_RATIO or ratio < 1 / _ODD_WEIGHT_RATIO:
        return [f"{grid.source}: {name} is about {ratio:.3g} times stock_weight; {cure}"]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about ages that never have a weight
        departures = log_weight - np.nanmedian(log_weight, axis=0)
    log_limit = math.log(_ODD_WEIGHT_RATIO)
    # One heavy weight is odd by itself, but light ones only if their year's mean is light.
    is_light_year = known_mean(departures, axis=-1)[..., None] < -log_limit
    is_odd = (departures > log_limit) | (is_light_year & np.isfinite(departures))
    return _flag(
        grid,
        is_odd,
        f"{name} differs from the other years' by a factor of about a thousand; {cure}",
    )


def _check_zero_weights(grid: Grid) -> list[str]:
    """Return a warning's text for weights of 0 where there are mature or caught fish."""
    values = grid.values
    has_mature_fish = values["maturity"] > 0
    if "numbers" in values:
        has_mature_fish = has_mature_fish & (values["numbers"] != 0)
    is_weightless = (values["stock_weight"] == 0) & has_mature_fish
    messages = _flag(
        grid, is_weightless, "stock_weight is 0 for mature fish, and that value is used"
    )
    for kind in ("catch", "landings"):
        if f"{kind}_weight" in values and f"{kind}_numbers" in values:
            numbers = values[f"{kind}_numbers"]
            matters = numbers > _NEGLIGIBLE_SHARE * np.nansum(numbers, axis=-1, keepdims=True)
            is_weightless = (values[f"{kind}_weight"] == 0) & matters
            text = f"{kind}_weight is 0 for caught fish, and that value is used"
            messages += _flag(grid, is_weightless, text)
    return messages


def _check_parts_of_catch(grid: Grid) -> list[str]:
    """Flag the years in which landings and discards do not add up to the catch."""
    values = grid.values
    has_all_three = all(
        name in values and np.isfinite(values[name]).any() for name in _NUMBERS_CAUGHT
    )
    if not has_all_three or "landed_fraction" in values:
        return []
    catch, landings, discards = (
        np.nansum(_flat_by_year(values[name]), axis=1) for name in _NUMBERS_CAUGHT
    )
    is_mismatched = np.abs(landings + discards - catch) > _LARGEST_CATCH_MISMATCH * catch
    if not is_mismatched.any():
        return []
    years = grid.axes["year"][is_mismatched]
    return [
        f"{grid.source}: landings plus discards are over {_LARGEST_CATCH_MISMATCH:.0%} from the "
        f"catch in {len(years)} years, the last {years[-1]}; "
        "the landed fraction is landings over landings plus discards, "
        "so if discards are missing, add them or a landed_fraction column"
    ]


def fbar_problems(fbar_ages: tuple[int, int] | None, ages: Array, stock_file: object) -> list[str]:
    """Return a problem if the Fbar age range is missing or does not lie within the ages."""
    if fbar_ages is not None and ages[0] <= fbar_ages[0] <= fbar_ages[1] <= ages[-1]:
        return []
    state = "is missing" if fbar_ages is None else f"is {list(fbar_ages)}"
    return [
        f"{stock_file}: fbar_ages {state}; give [first, last] within ages {ages[0]} to {ages[-1]}"
    ]
