"""SAM's model.cfg, old and new: the words of each option, read as numbers, vectors or matrices."""

import re

import numpy as np

from refpts_cli.data.observations import UNUSED
from refpts_cli.errors import RefptsError
from refpts_cli.formats.tables.number_parsing import parse_number
from refpts_cli.numerics.arrays import Array

_LARGEST_INTEGER = 1e5
_INFINITIES = {"Inf": np.inf, "-Inf": -np.inf}


class SamConfig:
    """A model.cfg file: the words that follow each $option."""

    def __init__(self, text: str, name: object) -> None:
        self.name = name
        self.words: dict[str, list[str]] = {}  # by option
        self._line_lengths: dict[str, list[int]] = {}  # in words
        without_comments = re.sub("[#|].*", "", text)
        _, *blocks = re.split(r"^[ \t]*\$", without_comments, flags=re.MULTILINE)
        for block in blocks:
            heading, *lines = [line.split() for line in block.replace('"', " ").split("\n")]
            option = heading[0].rstrip(":") if heading else ""
            if option in self.words:
                raise self.error(option, "stands twice; keep one")
            lines = [line for line in (heading[1:], *lines) if line]
            self.words[option] = [word for line in lines for word in line]
            self._line_lengths[option] = [len(line) for line in lines]

    def error(self, option: str, problem: str) -> RefptsError:
        """Return the error for a problem with an option."""
        return RefptsError(self.message(option, problem))

    def message(self, option: str, problem: str) -> str:
        """Return the message about a problem with an option."""
        return f"{self.name}: ${option[:40]} {problem}"

    def numbers(self, option: str) -> Array:
        """Return an option's numbers, with NaN for NA. An absent option has none."""
        words = self.words.get(option, [])
        values = [_INFINITIES.get(word) or parse_number(word) for word in words]
        if None in values:
            word = words[values.index(None)]
            raise self.error(option, f"holds {word[:40]!r}; give only numbers or NA")
        return np.array(values, dtype=float)

    def whole_numbers(self, option: str) -> Array:
        """Return all of an option's whole numbers, with UNUSED for NA and negative ones."""
        values = self.numbers(option)
        if np.any((values != np.round(values)) & np.isfinite(values) | (values > _LARGEST_INTEGER)):
            raise self.error(option, "must hold small whole numbers or NA")
        return np.where(values >= 0, values, UNUSED).astype(int)

    def integers(self, option: str, *shape: int, optional: bool = False) -> Array:
        """Return an option's whole numbers as a vector or a matrix of this shape.

        As in SAM, spare values at the end of a vector, or of a matrix's rows, are not read.
        """
        values = self.whole_numbers(option)
        if optional and (values == UNUSED).all():
            return np.full(shape, UNUSED)
        if values.size == np.prod(shape):
            return values.reshape(shape)
        if len(shape) == 1 and values.size > shape[0]:
            return values[: shape[0]]
        lengths = self._line_lengths.get(option, [])
        is_rectangle = len(shape) == 2 and len(lengths) == shape[0] and len(set(lengths)) == 1
        if is_rectangle and lengths[0] > shape[1]:
            return values.reshape(shape[0], -1)[:, : shape[1]]
        needed = " by ".join(map(str, shape))
        raise self.error(
            option,
            f"has {values.size} values, but the data need {needed}; "
            "check that this configuration belongs to these files",
        )

    def integer(self, option: str, *, optional: bool = False) -> int:
        """Return an option's first whole number, as `integers` reads it."""
        return int(self.integers(option, 1, optional=optional)[0])

    def by_fleet(self, option: str, fleet_count: int, *, optional: bool = False) -> Array:
        """Return a whole number for each fleet. One number, as in an old config, serves all."""
        if len(self.words.get(option, [])) == 1:
            return np.full(fleet_count, self.integer(option))
        return self.integers(option, fleet_count, optional=optional)
