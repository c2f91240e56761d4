"""The R attributes that SAM writes below a Lowestoft table, such as the catch's weights.

A line `#'@name` begins an attribute. Its value follows as R's `dput` text, on lines that begin
with `##'`. Only numbers are read from that text, and none of it is ever run.
"""

import re

import numpy as np

from refpts_cli import size_limits
from refpts_cli.errors import RefptsError
from refpts_cli.formats.tables.number_parsing import parse_number
from refpts_cli.numerics.arrays import Array

_ATTRIBUTE_LINE = re.compile(r"[ \t]*#+'[ \t]*(@?)(.*)")
_VECTOR = r"c\([^()]*\)|[^(),]+"
_VALUE = re.compile(rf"structure\(({_VECTOR}),(.*)\)|({_VECTOR})")
_DIMENSIONS = re.compile(rf"(?:^|,)(?:dim|\.Dim)=({_VECTOR})")
_SEQUENCE = re.compile(r"(\d{1,6}):(\d{1,6})")


class Attributes:
    """The attributes of one file. `texts` holds the R text of each, by name."""

    def __init__(self, text: str, file: object) -> None:
        self.file = file
        self.texts: dict[str, str] = {}
        name = None
        for line in text.split("\n"):
            match = _ATTRIBUTE_LINE.match(line)
            if match is None:
                continue
            if match[1]:
                name = match[2].strip()
                self.texts[name] = ""
            elif name is not None:
                self.texts[name] += "".join(match[2].split())

    def error(self, name: str, problem: str) -> RefptsError:
        """Return the error for a problem with an attribute."""
        return RefptsError(f"{self.file}: the attribute #'@{name[:40]} {problem}")

    def numbers(self, name: str) -> Array:
        """Return an attribute as a vector, or as a matrix if it has two dimensions. NA is NaN."""
        match = _VALUE.fullmatch(self.texts[name])
        if match is None:
            raise self._unreadable(name)
        values = self._vector(name, match[1] or match[3])
        dimensions = _DIMENSIONS.search(match[2] or "")
        if dimensions is None:
            return values
        shape = self._vector(name, dimensions[1])
        is_whole = np.all((shape >= 1) & (shape == np.round(shape)))
        if len(shape) != 2 or not is_whole or shape.prod() != values.size:
            raise self._unreadable(name)
        return values.reshape(shape.astype(int), order="F")  # R fills a matrix by columns

    def _vector(self, name: str, text: str) -> Array:
        """Read an R vector such as c(1, 3:5, NA) as numbers."""
        values: list[float] = []
        for word in text.removeprefix("c(").removesuffix(")").split(","):
            sequence = _SEQUENCE.fullmatch(word)
            if sequence:
                first, last = int(sequence[1]), int(sequence[2])
                values += np.linspace(first, last, abs(last - first) + 1).tolist()
            elif word.startswith(("NA", "NaN")):
                values.append(np.nan)
            else:
                value = np.inf if word == "Inf" else parse_number(word.removesuffix("L"))
                if value is None or not word:
                    raise self._unreadable(name)
                values.append(value)
            if len(values) > size_limits.YEARS * size_limits.AGES:
                raise self._unreadable(name)
        return np.array(values)

    def _unreadable(self, name: str) -> RefptsError:
        return self.error(
            name, "is not a vector or matrix of numbers; write the file with SAM's write.ices"
        )
