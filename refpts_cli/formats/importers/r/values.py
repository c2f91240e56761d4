"""R's values as plain data with attributes, and checked access to a model's results."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from refpts_cli.errors import RefptsError
from refpts_cli.numerics.arrays import Array

LATEST_YEAR = 9999
_MOST_AXES = 6


@dataclass(frozen=True)
class RValue:
    """An R object, whose `values` are an array of numbers, a list of strings or a list of RValues.

    Asking for what it does not hold gives something empty, never an error.
    """

    values: Any = ()
    attributes: dict[str, "RValue"] = field(default_factory=dict)
    # Those of an environment. They are no `parts`, as they may lead back to it in a circle.
    variables: dict[str, "RValue"] = field(default_factory=dict, repr=False, compare=False)

    def __getitem__(self, name: str) -> "RValue":
        """Return an attribute or a slot, as attr(x, name) or x@name does in R."""
        return self.attributes.get(name, RValue())

    @property
    def strings(self) -> list[str]:
        """The elements of a character vector, or the labels of a factor's elements."""
        levels = self["levels"].strings if "levels" in self.attributes else []
        if levels:
            return [
                levels[int(code) - 1] if 1 <= code <= len(levels) else "" for code in self.numbers
            ]
        if not isinstance(self.values, list):
            return []
        return [element for element in self.values if isinstance(element, str)]

    @property
    def text(self) -> str:
        """The first string, without surrounding spaces."""
        strings = self.strings
        return strings[0].strip() if strings else ""

    @property
    def numbers(self) -> Array:
        """The numbers as a flat array in R's order, with NaN for what is not finite."""
        if not isinstance(self.values, np.ndarray):
            return np.empty(0)
        return np.where(np.isfinite(self.values), self.values, np.nan)

    @property
    def parts(self) -> list["RValue"]:
        """The elements of a list."""
        if not isinstance(self.values, list):
            return []
        return [element for element in self.values if isinstance(element, RValue)]

    def by_name(self) -> dict[str, Any]:
        """Return the elements of a named list or vector."""
        return dict(zip(self["names"].strings, self.values, strict=False))

    def get(self, name: str, *inner_names: str) -> "RValue":
        """Return an element of nested lists or environments, as x$name$inner does in R."""
        element = self.variables.get(name) or self.by_name().get(name)
        if not isinstance(element, RValue):
            return RValue()
        return element.get(*inner_names) if inner_names else element

    def has(self, *names: str) -> bool:
        """Return whether there are elements with all of these names."""
        return set(names) <= set(self["names"].strings)

    def labels(self, axis: int) -> list[str]:
        """Return the names along an array's axis, where 0 is the rows and 1 the columns."""
        dimnames = self["dimnames"].parts
        return dimnames[axis].strings if axis < len(dimnames) else []


@dataclass(frozen=True)
class ModelResults:
    """An assessment model's results, in which whatever is asked for must be present and sound.

    A `path` is the names that lead to an element through nested lists.
    """

    root: RValue
    program: str

    def error(self, path: tuple[str, ...], problem: str) -> RefptsError:
        """Return the error for a faulty element."""
        return RefptsError(
            f"its {'$'.join(path)} {problem}; write the results again with {self.program}"
        )

    def numbers(self, *path: str, count: int) -> Array:
        """Return a vector of exactly `count` numbers."""
        values = self.root.get(*path).numbers
        if len(values) != count:
            raise self.error(path, f"must hold {count} numbers" if values.size else "is missing")
        return values

    def number(self, *path: str) -> float:
        """Return a single number."""
        return self.numbers(*path, count=1)[0]

    def integer(self, *path: str, at_most: int) -> int:
        """Return a single whole number from 0 to `at_most`."""
        value = self.number(*path)
        if not 0 <= value <= at_most:  # NaN is refused too
            raise self.error(path, f"is {value:g}, outside 0 to {at_most}")
        return int(value)

    def array(self, *path: str) -> Array:
        """Return an array of two axes or more, in the shape that it has in R."""
        shape = self.root.get(*path)["dim"].numbers
        if not (2 <= len(shape) <= _MOST_AXES and np.all(shape >= 1) and np.all(shape % 1 == 0)):
            raise self.error(path, "is no table")
        return self.numbers(*path, count=int(np.prod(shape))).reshape(shape.astype(int), order="F")

    def table(self, *path: str, shape: tuple[int, int]) -> Array:
        """Return a table [year, age] of this shape, with its years cut off or padded with NaN."""
        year_count, age_count = shape
        table = self.array(*path)
        if table.shape[1:] != (age_count,):
            raise self.error(path, f"must have a column for each of {age_count} ages")
        return cut_or_padded(table, year_count)


def cut_or_padded(table: Array, year_count: int) -> Array:
    """Return a table [year, ...] with so many years, dropping later ones or adding rows of NaN."""
    padding = np.full((max(year_count - len(table), 0), *table.shape[1:]), np.nan)
    return np.concatenate([table[:year_count], padding])
