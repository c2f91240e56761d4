"""A parser of R's saved objects (.RData, .rda, .rds).

'R Internals' describes them under Serialization Formats. Only data are kept. Functions, compiled
code and raw bytes are passed over, and nothing is evaluated.
"""

import re
import sys
from enum import IntEnum

import numpy as np

from refpts_cli.errors import RefptsError
from refpts_cli.formats.importers.r.rdata_streams import BinaryStream, TextStream, as_text
from refpts_cli.formats.importers.r.values import RValue

# A workspace has a line of its own first. The encoding is X (big-endian), B (native) or A (text).
_HEADER = re.compile(
    rb"(?P<workspace>RD[XAB][23]\r?\n)?"
    rb"(?P<encoding>X\n(?=\0\0\0)|B\n(?=[\2\3]\0)|A\r?\n(?=[23]\r?\n))"
)
_EMPTY = RValue()
_LONGEST_SEQUENCE = 100_000  # 1:n takes no room in a file, and no table that we need is longer
_RECURSION_LIMIT = 20_000  # Python frames; compiled code nests deeply


class _Type(IntEnum):
    """R's codes for the types of item."""

    SYMBOL = 1
    PAIRLIST = 2
    CLOSURE = 3
    ENVIRONMENT = 4
    PROMISE = 5
    CALL = 6
    SPECIAL = 7
    BUILTIN = 8
    CHARACTERS = 9  # one string
    LOGICAL = 10
    INTEGER = 13
    REAL = 14
    COMPLEX = 15
    STRINGS = 16
    DOTS = 17
    LIST = 19
    EXPRESSION = 20
    BYTECODE = 21
    POINTER = 22
    WEAK_REFERENCE = 23
    RAW = 24
    S4 = 25
    ALTREP = 238
    PAIRLIST_WITH_ATTRIBUTES = 239
    CALL_WITH_ATTRIBUTES = 240
    REPEAT_REFERENCE = 243
    REPEAT_DEFINITION = 244
    PERSISTENT = 247
    PACKAGE = 248
    NAMESPACE = 249
    REFERENCE = 255


_LINKED_LISTS = (_Type.PAIRLIST, _Type.CLOSURE, _Type.PROMISE, _Type.CALL, _Type.DOTS)
_REFERABLE = (_Type.SYMBOL, _Type.ENVIRONMENT, _Type.PERSISTENT, _Type.PACKAGE, _Type.NAMESPACE)
# NULL, the missing argument, and R's own environments, which are all a code without content.
_CONSTANTS = (241, 242, 250, 251, 252, 253, 254)
_CELLS_WITH_ATTRIBUTES = (_Type.PAIRLIST_WITH_ATTRIBUTES, _Type.CALL_WITH_ATTRIBUTES)
_BYTECODE_CELLS = (_Type.REPEAT_DEFINITION, _Type.CALL, _Type.PAIRLIST, *_CELLS_WITH_ATTRIBUTES)

# Each item starts with an integer of flags, whose lowest byte is its type.
_TYPE_MASK = 0xFF
_HAS_ATTRIBUTES = 1 << 9
_HAS_TAG = 1 << 10
_IS_LATIN1 = 1 << 14  # of a string


class _Unreadable(Exception):
    """The file holds something unknown, which the message names."""


def looks_like_rdata(content: bytes) -> bool:
    """Return whether decompressed content starts as R's saved objects do."""
    return _HEADER.match(content) is not None


def read_objects(content: bytes, file_name: object) -> dict[str, RValue]:
    """Return a saved file's objects by name. The one object of an .rds file is named ""."""
    header = _HEADER.match(content)
    assert header is not None
    stream: BinaryStream
    if header["encoding"].startswith(b"A"):
        stream = TextStream(content, header.end())
    elif header["encoding"].startswith(b"B"):
        stream = BinaryStream(content, header.end(), "little")
    else:
        stream = BinaryStream(content, header.end(), "big")

    usual_limit = sys.getrecursionlimit()
    sys.setrecursionlimit(_RECURSION_LIMIT)
    try:
        root = _Reader(stream).item()
    except EOFError:
        raise RefptsError(
            f"{file_name}: ends in the middle of an object, so it is cut short; copy it again"
        ) from None
    except (_Unreadable, ValueError, IndexError, OverflowError, RecursionError) as error:
        obstacle = str(error) if isinstance(error, _Unreadable) else "what refpts cannot follow"
        raise RefptsError(
            f"{file_name}: could not be read past byte {stream.position:,}, "
            f"where it holds {obstacle}; in R, load it and saveRDS() the stock or the fit alone"
        ) from None
    finally:
        sys.setrecursionlimit(usual_limit)
    return _named_parts(root) if header["workspace"] else {"": root}


def _named_parts(pairlist: RValue) -> dict[str, RValue]:
    return {name: part for name, part in pairlist.by_name().items() if isinstance(part, RValue)}


def _first_part(r_list: RValue) -> RValue:
    parts = r_list.parts
    return parts[0] if parts else _EMPTY


class _Reader:
    """A reader of the items in a stream that stands just after the file's header."""

    def __init__(self, stream: BinaryStream) -> None:
        self.stream = stream
        self.references: list[RValue] = []  # the items that later ones may refer to, in order
        format_version = stream.integer()
        stream.integer()  # the version of R that wrote the file
        stream.integer()  # the oldest version that can read it
        if format_version == 3:
            stream.characters(stream.integer())  # the name of the writer's character encoding

    def item(self, flags: int | None = None) -> RValue:
        """Read the next item; `flags` is its first integer, if that has been read already."""
        if flags is None:
            flags = self.stream.integer()
        kind = flags & _TYPE_MASK
        if kind in _CONSTANTS:
            return _EMPTY
        if kind == _Type.REFERENCE:
            number = flags >> 8
            if number == 0:  # it was too large to be packed into the flags
                number = self.stream.integer()
            return self.references[number - 1]
        if kind in _LINKED_LISTS:
            return self._linked_list(flags)
        if kind == _Type.ALTREP:
            return self._altrep()
        if kind in _REFERABLE:
            return self._referable(kind)
        values = self._values(kind, flags)
        attributes = self._attributes() if flags & _HAS_ATTRIBUTES else {}
        return RValue(values, attributes)

    def _attributes(self) -> dict[str, RValue]:
        return _named_parts(self.item())

    def _skip_items(self, count: int) -> None:
        for _ in range(count):
            self.item()

    def _referable(self, kind: int) -> RValue:
        """Read an item that later ones may refer to. Only symbols and environments are kept."""
        if kind == _Type.SYMBOL:
            symbol = self.item()
            self.references.append(symbol)
            return symbol
        self.stream.integer()  # whether an environment is locked; for the others, always 0
        if kind == _Type.ENVIRONMENT:
            return self._environment()
        self._skip_items(self.stream.integer())  # the strings of its name
        self.references.append(_EMPTY)
        return _EMPTY

    def _environment(self) -> RValue:
        """Read an environment, whose variables may refer back to it."""
        environment = RValue()
        self.references.append(environment)
        self._skip_items(1)  # its enclosure
        frame = self.item()
        hash_table = self.item()
        self._skip_items(1)  # its attributes
        for pairlist in (frame, *hash_table.parts):
            environment.variables.update(_named_parts(pairlist))
        return environment

    def _linked_list(self, flags: int) -> RValue:
        """Read a pairlist as a named list. Functions and calls look alike, and are dropped."""
        is_data = (flags & _TYPE_MASK) == _Type.PAIRLIST
        names = []
        parts = []
        while (flags & _TYPE_MASK) in _LINKED_LISTS:
            if flags & _HAS_ATTRIBUTES:
                self._skip_items(1)
            names.append(self.item().text if flags & _HAS_TAG else "")
            parts.append(self.item())
            flags = self.stream.integer()
        self.item(flags)  # what ends the list, usually NULL
        return RValue(parts, {"names": RValue(names)}) if is_data else _EMPTY

    def _vector_length(self) -> int:
        length = self.stream.integer()
        if length != -1:
            return length
        # A long vector's length follows in two halves.
        upper_half = self.stream.integer()
        lower_half = self.stream.integer() % 2**32
        return (upper_half << 32) + lower_half

    def _string(self, *, is_latin1: bool) -> str:
        length = self.stream.integer()
        if length == -1:  # NA
            return ""
        return as_text(self.stream.characters(length), is_latin1=is_latin1)

    def _values(self, kind: int, flags: int) -> object:
        """Read an item's content, as RValue.values holds it."""
        if kind in (_Type.CHARACTERS, _Type.SPECIAL, _Type.BUILTIN):
            return [self._string(is_latin1=bool(flags & _IS_LATIN1))]
        if kind == _Type.REAL:
            return self.stream.reals(self._vector_length())
        if kind in (_Type.LOGICAL, _Type.INTEGER):
            return self.stream.integers(self._vector_length())
        if kind == _Type.STRINGS:
            return [self.item().text for _ in range(self._vector_length())]
        if kind in (_Type.LIST, _Type.EXPRESSION):
            return [self.item() for _ in range(self._vector_length())]
        self._skip_content(kind)
        return ()

    def _skip_content(self, kind: int) -> None:
        """Read past an item of a kind that no assessment needs."""
        if kind == _Type.COMPLEX:
            self.stream.reals(2 * self._vector_length())
        elif kind == _Type.RAW:
            self.stream.raw_bytes(self._vector_length())
        elif kind == _Type.POINTER:
            self.references.append(_EMPTY)
            self._skip_items(2)  # the value that it protects, and its tag
        elif kind == _Type.WEAK_REFERENCE:
            self.references.append(_EMPTY)
        elif kind == _Type.BYTECODE:
            self.stream.integer()  # the size of its table of repeated calls
            self._skip_bytecode()
        elif kind != _Type.S4:  # an S4 object has only its slots, which are attributes
            raise _Unreadable(f"an item of the unknown type {kind}")

    def _skip_bytecode(self) -> None:
        """Read past a compiled function."""
        self._skip_items(1)  # the instructions
        constant_count = self.stream.integer()
        for _ in range(constant_count):
            kind = self.stream.integer()
            if kind == _Type.BYTECODE:
                self._skip_bytecode()
            else:
                self._skip_bytecode_constant(kind)

    def _skip_bytecode_constant(self, kind: int) -> None:
        """Skip a constant of compiled code, in which calls have a layout of their own."""
        while kind in _BYTECODE_CELLS:
            if kind == _Type.REPEAT_DEFINITION:
                self.stream.integer()  # its place in the table of repeated calls
                kind = self.stream.integer()
            if kind in _CELLS_WITH_ATTRIBUTES:
                self._skip_items(1)
            self._skip_items(1)  # the cell's tag
            self._skip_bytecode_constant(self.stream.integer())  # its value
            kind = self.stream.integer()  # of the next cell
        if kind == _Type.REPEAT_REFERENCE:
            self.stream.integer()
        else:
            self._skip_items(1)

    def _altrep(self) -> RValue:
        """Read a vector that R keeps in an alternative representation.

        That is a sequence, numbers yet to be turned to text, or a vector in a wrapper.
        """
        class_name = _first_part(self.item()).text
        state = self.item()
        attributes = self._attributes()
        if class_name.startswith("compact_") and len(state.numbers) == 3:
            length, start, step = state.numbers
            if 0 <= length <= _LONGEST_SEQUENCE:
                return RValue(start + step * np.arange(length), attributes)
        if class_name == "deferred_string":
            return RValue([f"{number:.15g}" for number in _first_part(state).numbers], attributes)
        if class_name.startswith("wrap_"):
            return RValue(_first_part(state).values, attributes)
        return RValue((), attributes)
