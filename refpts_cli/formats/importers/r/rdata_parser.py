"""R's saved objects (.RData, .rda, .rds), as 'R Internals' describes them under Serialization Formats.

Only data are kept. Functions, compiled code, environments and raw bytes are passed over, and nothing is evaluated.
"""

import re
import sys
from enum import IntEnum

import numpy as np

from refpts_cli.errors import RefptsError
from refpts_cli.formats.importers.r.values import RValue
from refpts_cli.numerics.arrays import Array

_START = re.compile(rb"(RD[XAB][23]\r?\n)?(X\n(?=\0\0\0)|B\n(?=[\2\3]\0)|A\r?\n(?=[23]\r?\n))")
_NOTHING, _MISSING_INTEGER = RValue(), -(2**31)
_LONGEST_SEQUENCE = 100_000  # 1:n takes no room in a file, and no table that we need is longer
_DEEPEST = 20_000  # Python frames; compiled code nests deeply


class _Type(IntEnum):
    SYMBOL, PAIRS, CLOSURE, ENVIRONMENT, PROMISE, CALL, SPECIAL, BUILTIN, CHARACTERS, LOGICAL = range(1, 11)
    INTEGER, REAL, COMPLEX, STRINGS, DOTS = range(13, 18)
    LIST, EXPRESSION, BYTECODE, POINTER, WEAK_REFERENCE, RAW, S4 = range(19, 26)
    COMPACT, PAIRS_WITH_ATTRIBUTES, CALL_WITH_ATTRIBUTES = range(238, 241)
    REPEAT, REPEATED = 243, 244
    PERSISTENT, PACKAGE, NAMESPACE = range(247, 250)
    REFERENCE = 255


_CHAINS = (_Type.PAIRS, _Type.CLOSURE, _Type.PROMISE, _Type.CALL, _Type.DOTS)
_CONSTANTS = (241, 242, 250, 251, 252, 253, 254)  # NULL, the missing argument, and R's own environments
_WITH_ATTRIBUTES = (_Type.PAIRS_WITH_ATTRIBUTES, _Type.CALL_WITH_ATTRIBUTES)
_HAS_ATTRIBUTES, _HAS_TAG = 1 << 9, 1 << 10


class _Unreadable(Exception):
    """Its message says what was met."""


class _Binary:
    def __init__(self, content: bytes, at: int, order: str) -> None:
        self.content, self.at, self.order = content, at, order

    def take(self, count: int) -> bytes:
        if not 0 <= count <= len(self.content) - self.at:
            raise EOFError
        self.at += count
        return self.content[self.at - count : self.at]

    def integer(self) -> int:
        return int.from_bytes(self.take(4), "big" if self.order == ">" else "little", signed=True)

    def integers(self, count: int) -> Array:
        found = np.frombuffer(self.take(4 * count), f"{self.order}i4")
        return np.where(found == _MISSING_INTEGER, np.nan, found)

    def reals(self, count: int) -> Array:
        with np.errstate(invalid="ignore"):
            return np.frombuffer(self.take(8 * count), f"{self.order}f8") + 0.0  # R's NA is a signalling NaN

    def characters(self, count: int) -> bytes:
        return self.take(count)


class _Text(_Binary):
    """What save(ascii = TRUE) writes: a value to a line."""

    def _word(self) -> bytes:
        if (end := self.content.find(b"\n", self.at)) < 0:
            raise EOFError
        word, self.at = self.content[self.at : end].rstrip(b"\r"), end + 1
        return word

    def take(self, count: int) -> bytes:
        return bytes(int(self._word(), 16) for _ in range(count))

    def integer(self) -> int:
        return int(self._word())

    def integers(self, count: int) -> Array:
        return self.reals(count)

    def reals(self, count: int) -> Array:
        words = (self._word().decode().replace("NA", "nan") for _ in range(count))
        return np.array([float.fromhex(word) if "x" in word else float(word) for word in words])

    def characters(self, count: int) -> bytes:
        return re.sub(
            rb"\\([0-3][0-7]{2}|.)", lambda x: bytes([int(x[1], 8)]) if len(x[1]) == 3 else x[1], self._word()
        )


class _Reader:
    def __init__(self, stream: _Binary) -> None:
        self.stream, self.references = stream, list[RValue]()
        version, _, _ = (stream.integer() for _ in range(3))
        if version == 3:
            stream.characters(stream.integer())  # the name of the writer's encoding

    def item(self, flags: int | None = None) -> RValue:
        flags = self.stream.integer() if flags is None else flags
        kind = flags & 0xFF
        if kind in _CONSTANTS:
            return _NOTHING
        if kind == _Type.REFERENCE:
            return self.references[(flags >> 8 or self.stream.integer()) - 1]
        if kind in _CHAINS:
            return self._chain(flags)
        if kind == _Type.COMPACT:
            return self._compact()
        if kind in (_Type.SYMBOL, _Type.ENVIRONMENT, _Type.PERSISTENT, _Type.PACKAGE, _Type.NAMESPACE):
            return self._shared(kind)
        values = self._values(kind)
        return RValue(values, self._attributes() if flags & _HAS_ATTRIBUTES else {})

    def _attributes(self) -> dict[str, RValue]:
        return {name: x for name, x in self.item().named().items() if isinstance(x, RValue)}

    def _skip(self, count: int) -> None:
        for _ in range(count):
            self.item()

    def _shared(self, kind: int) -> RValue:
        """What later items may refer to."""
        if kind == _Type.SYMBOL:
            self.references.append(self.item())
            return self.references[-1]
        self.stream.integer()
        if kind == _Type.ENVIRONMENT:
            self.references.append(_NOTHING)
            self._skip(4)
        else:
            self._skip(self.stream.integer())
            self.references.append(_NOTHING)
        return _NOTHING

    def _chain(self, flags: int) -> RValue:
        """A pairlist, as a list with names."""
        is_data, names, parts = flags & 0xFF == _Type.PAIRS, [], []
        while flags & 0xFF in _CHAINS:
            self._skip(bool(flags & _HAS_ATTRIBUTES))
            names.append(self.item().text if flags & _HAS_TAG else "")
            parts.append(self.item())
            flags = self.stream.integer()
        self.item(flags)
        return RValue(parts, {"names": RValue(names)}) if is_data else _NOTHING

    def _length(self) -> int:
        length = self.stream.integer()
        return (self.stream.integer() << 32) + self.stream.integer() % 2**32 if length == -1 else length

    def _values(self, kind: int) -> object:
        stream = self.stream
        if kind in (_Type.CHARACTERS, _Type.SPECIAL, _Type.BUILTIN):
            text = b"" if (length := stream.integer()) == -1 else stream.characters(length)
            try:
                return [text.decode()]
            except UnicodeDecodeError:
                return [text.decode("latin-1")]
        if kind in (_Type.LOGICAL, _Type.INTEGER, _Type.REAL):
            return (stream.reals if kind == _Type.REAL else stream.integers)(self._length())
        if kind == _Type.STRINGS:
            return [self.item().text for _ in range(self._length())]
        if kind in (_Type.LIST, _Type.EXPRESSION):
            return [self.item() for _ in range(self._length())]
        if kind == _Type.COMPLEX:
            stream.reals(2 * self._length())
        elif kind == _Type.RAW:
            stream.take(self._length())
        elif kind in (_Type.POINTER, _Type.WEAK_REFERENCE):
            self.references.append(_NOTHING)
            self._skip(2 * (kind == _Type.POINTER))
        elif kind == _Type.BYTECODE:
            stream.integer()
            self._skip_code()
        elif kind != _Type.S4:
            raise _Unreadable(f"an item of the unknown type {kind}")
        return ()

    def _skip_code(self) -> None:
        self.item()
        for _ in range(self.stream.integer()):
            if (kind := self.stream.integer()) == _Type.BYTECODE:
                self._skip_code()
            else:
                self._skip_call(kind)

    def _skip_call(self, kind: int) -> None:
        """A constant of compiled code. Its calls have a layout of their own."""
        while kind in (_Type.REPEATED, _Type.CALL, _Type.PAIRS, *_WITH_ATTRIBUTES):
            if kind == _Type.REPEATED:
                _, kind = self.stream.integer(), self.stream.integer()
            self._skip(1 + (kind in _WITH_ATTRIBUTES))
            self._skip_call(self.stream.integer())
            kind = self.stream.integer()
        if kind == _Type.REPEAT:
            self.stream.integer()
        else:
            self.item()

    def _compact(self) -> RValue:
        """A vector that R keeps in another form: a sequence, numbers yet to be turned to text, or one in a wrapper."""
        form, state, attributes = [*self.item().parts, _NOTHING][0].text, self.item(), self._attributes()
        inner, values = [*state.parts, _NOTHING][0], object()
        if form.startswith("compact_") and len(state.numbers) == 3 and 0 <= state.numbers[0] <= _LONGEST_SEQUENCE:
            values = state.numbers[1] + state.numbers[2] * np.arange(state.numbers[0])
        elif form == "deferred_string":
            values = [f"{number:.15g}" for number in inner.numbers]
        else:
            values = inner.values if form.startswith("wrap_") else ()
        return RValue(values, attributes)


def looks_like_r(content: bytes) -> bool:
    return _START.match(content) is not None


def read_objects(content: bytes, name: object) -> dict[str, RValue]:
    """By name. The one object of an .rds file has none."""
    start, usual_depth = _START.match(content), sys.getrecursionlimit()
    assert start is not None
    form = start[2][:1]
    stream = (_Text if form == b"A" else _Binary)(content, start.end(), "<" if form == b"B" else ">")
    sys.setrecursionlimit(_DEEPEST)
    try:
        root = _Reader(stream).item()
    except EOFError:
        raise RefptsError(f"{name}: ends in the middle of an object, so it is cut short; copy it again") from None
    except (_Unreadable, ValueError, IndexError, OverflowError, RecursionError) as error:
        met = str(error) if isinstance(error, _Unreadable) else "what refpts cannot follow"
        raise RefptsError(
            f"{name}: could not be read past byte {stream.at:,}, where it holds {met}; "
            "in R, load it and saveRDS() the stock or the fit alone"
        ) from None
    finally:
        sys.setrecursionlimit(usual_depth)
    return {key: x for key, x in root.named().items() if isinstance(x, RValue)} if start[1] else {"": root}
