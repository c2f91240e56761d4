"""FLR's FLQuant arrays, and the slots of an FLStock that hold them."""

import warnings
from typing import NamedTuple

import numpy as np

from refpts_cli.errors import RefptsError
from refpts_cli.formats.importers.r.values import RValue
from refpts_cli.formats.tables.year_age_labels import parse_label
from refpts_cli.numerics.arrays import Array

AXES = ("age", "year", "unit", "season", "area", "iter")
STOCK_SLOTS = (
    "stock.n",
    "harvest",
    "m",
    "mat",
    "stock.wt",
    "catch.n",
    "catch.wt",
    "landings.n",
    "landings.wt",
    "discards.n",
    "discards.wt",
    "harvest.spwn",
    "m.spwn",
)
Slots = dict[str, Array]  # the tables of an FLStock, by slot, with the axes of Quant.table


class Quant(NamedTuple):
    """An FLQuant, reduced to the median of its iterations."""

    labels: dict[str, list[str]]  # by FLR's name for the axis
    table: Array  # [year, 1, group, season, age], where a group is a unit in an area


def read_quant(owner: RValue, slot: str) -> Quant:
    """Read the FLQuant in a slot of a stock or a fit."""
    value = owner[slot]
    labels = [value.labels(axis) for axis in range(len(AXES))]
    lengths = [len(axis_labels) for axis_labels in labels]
    shape = value["dim"].numbers
    if lengths != list(shape) or np.prod(shape) == 0 or np.prod(shape) != value.numbers.size:
        raise RefptsError(f"its {slot} is not an FLQuant; check the object with validObject()")
    if value["dimnames"]["names"].text.lower().startswith("len"):
        raise RefptsError(
            f"its {slot} is not by age and year; refpts needs an age-structured stock"
        )

    iterations = value.numbers.reshape(lengths[::-1])  # R stores its first axis fastest
    if len(iterations) == 1:
        median = iterations[0]
    else:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of cells that no iteration knows
            median = np.nanmedian(iterations, axis=0)
    areas, seasons, units, years, ages = median.shape
    table = median.transpose(3, 2, 0, 1, 4).reshape(years, 1, units * areas, seasons, ages)
    return Quant(dict(zip(AXES, labels, strict=True)), table)


def whole_numbers(labels: list[str]) -> Array:
    """Return the years or ages that an axis's labels stand for."""
    numbers = [parse_label(label) for label in labels]
    if None in numbers:
        raise RefptsError(
            "its stock.n is not by age and year; refpts needs an age-structured stock"
        )
    return np.array(numbers)
