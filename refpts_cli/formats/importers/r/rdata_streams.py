"""The numbers and strings of a saved R file, in its binary and its text encoding."""

import re
from contextlib import suppress
from typing import Literal

import numpy as np

from refpts_cli.numerics.arrays import Array

_MISSING_INTEGER = -(2**31)
# What a letter stands for after a backslash in R's text.
CONTROL_ESCAPES = {"a": "\a", "b": "\b", "f": "\f", "n": "\n", "r": "\r", "t": "\t", "v": "\v"}


def as_text(characters: bytes, *, is_latin1: bool = False) -> str:
    """Decode a string as UTF-8, or as R reads latin1, which is Windows-1252."""
    encodings = ["cp1252"] if is_latin1 else ["utf-8", "cp1252"]
    for encoding in encodings:
        with suppress(UnicodeDecodeError):
            return characters.decode(encoding)
    return characters.decode("latin-1")


class BinaryStream:
    """A reader of what save() writes by default. It raises EOFError at the end of the content."""

    def __init__(
        self, content: bytes, position: int, byte_order: Literal["big", "little"] = "big"
    ) -> None:
        self.content = content
        self.position = position
        self.byte_order = byte_order
        self._dtype_prefix = ">" if byte_order == "big" else "<"

    def raw_bytes(self, count: int) -> bytes:
        """Read so many bytes."""
        if not 0 <= count <= len(self.content) - self.position:
            raise EOFError
        start = self.position
        self.position += count
        return self.content[start : self.position]

    def integer(self) -> int:
        """Read one integer."""
        return int.from_bytes(self.raw_bytes(4), self.byte_order, signed=True)

    def integers(self, count: int) -> Array:
        """Read integers or logicals as floats, with NaN for NA."""
        values = np.frombuffer(self.raw_bytes(4 * count), f"{self._dtype_prefix}i4")
        return np.where(values == _MISSING_INTEGER, np.nan, values)

    def reals(self, count: int) -> Array:
        """Read floats, with NaN for NA."""
        values = np.frombuffer(self.raw_bytes(8 * count), f"{self._dtype_prefix}f8")
        with np.errstate(invalid="ignore"):
            return values + 0.0  # R's NA is a signalling NaN, which this turns into a quiet one

    def characters(self, count: int) -> bytes:
        """Read a string of so many bytes."""
        return self.raw_bytes(count)


class TextStream(BinaryStream):
    """A reader of what save(ascii = TRUE) writes, which is one value to a line."""

    def _line(self) -> bytes:
        end = self.content.find(b"\n", self.position)
        if end < 0:
            raise EOFError
        line = self.content[self.position : end].rstrip(b"\r")
        self.position = end + 1
        return line

    def _real(self) -> float:
        text = self._line().decode().replace("NA", "nan")
        return float.fromhex(text) if "x" in text else float(text)

    def raw_bytes(self, count: int) -> bytes:
        return bytes(int(self._line(), 16) for _ in range(count))

    def integer(self) -> int:
        return int(self._line())

    def integers(self, count: int) -> Array:
        return self.reals(count)

    def reals(self, count: int) -> Array:
        return np.array([self._real() for _ in range(count)])

    def characters(self, count: int) -> bytes:
        return re.sub(rb"\\([0-3][0-7]{2}|.)", _unescaped, self._line())


def _unescaped(escape: re.Match[bytes]) -> bytes:
    """Return the byte that three octal digits stand for, or else what one character does."""
    code = escape[1]
    if len(code) == 3:
        return bytes([int(code, 8)])
    character = code.decode("latin-1")
    return CONTROL_ESCAPES.get(character, character).encode("latin-1")
