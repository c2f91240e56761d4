"""R's values as plain data with attributes, and the parts of a model's results by name."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from refpts_cli.errors import RefptsError
from refpts_cli.numerics.arrays import Array


@dataclass(frozen=True)
class RValue:
    """An array of numbers, a list of strings, or a list of RValues."""

    values: Any = ()
    attributes: dict[str, "RValue"] = field(default_factory=dict)

    def __getitem__(self, name: str) -> "RValue":
        """An attribute or a slot; empty if there is none."""
        return self.attributes.get(name, RValue())

    @property
    def strings(self) -> list[str]:
        """Its texts, or a factor's."""
        if levels := self["levels"].strings if "levels" in self.attributes else None:
            return [levels[int(code) - 1] if 1 <= code <= len(levels) else "" for code in self.numbers]
        return [x for x in self.values if isinstance(x, str)] if isinstance(self.values, list) else []

    @property
    def text(self) -> str:
        return next(iter(self.strings), "").strip()

    @property
    def numbers(self) -> Array:
        """Flat, with NaN for what is not finite; none if it holds anything else."""
        return (
            np.where(np.isfinite(self.values), self.values, np.nan)
            if isinstance(self.values, np.ndarray)
            else np.empty(0)
        )

    @property
    def parts(self) -> list["RValue"]:
        return [x for x in self.values if isinstance(x, RValue)] if isinstance(self.values, list) else []

    def named(self) -> dict[str, Any]:
        return dict(zip(self["names"].strings, self.values, strict=False))

    def get(self, *names: str) -> "RValue":
        """A list's element, or one within that; empty if there is none."""
        inner = self.named().get(names[0])
        found = inner if isinstance(inner, RValue) else RValue()
        return found.get(*names[1:]) if names[1:] else found

    def has(self, *names: str) -> bool:
        return set(names) <= set(self["names"].strings)

    def labels(self, axis: int) -> list[str]:
        """Of an array's rows (0) or columns (1)."""
        parts = self["dimnames"].parts
        return parts[axis].strings if axis < len(parts) else []


@dataclass(frozen=True)
class Results:
    """A model's results. What is asked for must be there."""

    root: RValue
    program: str

    def fail(self, names: tuple[str, ...], problem: str) -> RefptsError:
        return RefptsError(f"its {'$'.join(names)} {problem}; write the results again with {self.program}")

    def numbers(self, count: int, *names: str) -> Array:
        if len(values := self.root.get(*names).numbers) != count:
            raise self.fail(names, f"must hold {count} numbers" if values.size else "is missing")
        return values

    def whole(self, most: int, *names: str) -> int:
        if not 0 <= (value := self.numbers(1, *names)[0]) <= most:
            raise self.fail(names, f"is {value:g}, outside 0 to {most}")
        return int(value)

    def array(self, *names: str) -> Array:
        """Of two axes or more."""
        value = self.root.get(*names)
        shape = value["dim"].numbers
        if not (2 <= len(shape) <= 6 and np.all(shape >= 1) and np.all(shape % 1 == 0)):
            raise self.fail(names, "is no table")
        return self.numbers(int(np.prod(shape)), *names).reshape(shape.astype(int), order="F")

    def table(self, years: int, ages: int, *names: str) -> Array:
        """[year, age], cut to so many years or filled up with NaN."""
        if (table := self.array(*names)).shape[1:] != (ages,):
            raise self.fail(names, f"must have a column for each of {ages} ages")
        return padded(table, years)


def padded(table: Array, years: int) -> Array:
    return np.concatenate([table[:years], np.full((max(years - len(table), 0), *table.shape[1:]), np.nan)])
