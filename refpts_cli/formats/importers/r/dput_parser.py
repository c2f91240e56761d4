"""A parser of R's dput text, as ADMB2R and R write plain data. Nothing is evaluated."""

import re

import numpy as np

from refpts_cli import size_limits
from refpts_cli.errors import RefptsError
from refpts_cli.formats.importers.r.rdata_streams import CONTROL_ESCAPES, as_text
from refpts_cli.formats.importers.r.values import RValue

_TOKEN = re.compile(
    r"""
      \#.*                  # a comment
    | "(?:[^"\\\n]|\\.)*"   # a string
    | '(?:[^'\\\n]|\\.)*'
    | `[^`\n]*`             # a quoted name
    | [(),=]
    | [^\s(),="\#]+         # a number or a word
    | "                     # a quote that is never closed
    """,
    re.VERBOSE,
)
_ATTRIBUTE_NAMES = {".Names": "names", ".Dim": "dim", ".Dimnames": "dimnames", ".Label": "levels"}
_DATA_FUNCTIONS = ("structure", "list", "c", "character", "numeric", "integer", "logical")
_LOGICALS = {"TRUE": 1.0, "T": 1.0, "FALSE": 0.0, "F": 0.0}
# R's NA, and what C runtimes print for a number that is not finite or does not fit.
_NOT_FINITE = re.compile(r"NA(_\w+)?|-?(nan(\(ind\))?|1\.#\S+)|\*+")
_START_WITHIN_BYTES = 20_000
_BYTE_ESCAPE = r"\\(?:x[0-9a-fA-F]{1,2}|[0-3][0-7]{2})"
_ESCAPE = re.compile(
    rf"(?P<bytes>(?:{_BYTE_ESCAPE})+)"
    r"|\\u(?P<short>[0-9a-fA-F]{4})|\\U000(?P<long>[0-9a-fA-F]{5})|<U\+(?P<printed>[0-9A-F]{4})>"
    r"|\\(?P<character>.)"
)

# Single numbers and strings are not wrapped until they must be, since a vector has very many.
_Element = RValue | float | str


def looks_like_dput(content: bytes) -> bool:
    """Return whether the text opens with structure( or list(, after any comments."""
    start = content[:_START_WITHIN_BYTES].replace(b"\0", b"")  # UTF-16 has zero bytes
    without_comments = re.sub(rb"#[^\r\n]*", b"", start)
    after_byte_order_mark = rb"[\xef\xbb\xbf\xff\xfe\s]*(structure|list)\s*\("
    return re.match(after_byte_order_mark, without_comments) is not None


def parse_dput(text: str, file_name: object) -> RValue:
    """Return the first value in dput text."""
    return _as_r_value(_Parser(text, file_name).element(depth=0))


def _unescaped(text: str) -> str:
    """Replace R's escapes in a string by the characters that they stand for."""

    def meaning(escape: re.Match[str]) -> str:
        if escape["bytes"]:
            codes = escape["bytes"].split("\\")[1:]
            return as_text(
                bytes(int(code[1:], 16) if code[0] == "x" else int(code, 8) for code in codes)
            )
        if escape["character"]:
            return CONTROL_ESCAPES.get(escape["character"], escape["character"])
        character = chr(int(escape["short"] or escape["long"] or escape["printed"], 16))
        return character.encode(errors="replace").decode()  # half a surrogate pair is no text

    return _ESCAPE.sub(meaning, text)


def _as_r_value(element: _Element) -> RValue:
    if isinstance(element, RValue):
        return element
    if isinstance(element, str):
        return RValue([element])
    return RValue(np.array([element]))


def _structure(names: list[str], arguments: list[_Element]) -> RValue:
    """Do as R's structure(): give the first argument the others as attributes."""
    value = _as_r_value(arguments[0])
    attributes = {
        _ATTRIBUTE_NAMES.get(name, name): _as_r_value(argument)
        for name, argument in zip(names[1:], arguments[1:], strict=True)
    }
    return RValue(value.values, value.attributes | attributes)


def _concatenated(arguments: list[_Element]) -> np.ndarray | list[str]:
    """Do as R's c(). In a vector that is not all numbers, whatever is no string becomes ""."""
    elements = []
    for argument in arguments:
        if isinstance(argument, RValue):
            elements.extend(argument.values)
        else:
            elements.append(argument)
    if all(isinstance(element, float) for element in elements):
        return np.array(elements)
    return [element if isinstance(element, str) else "" for element in elements]


class _Parser:
    """A recursive-descent parser over the tokens of dput text."""

    def __init__(self, text: str, file_name: object) -> None:
        self.text = text
        self.file_name = file_name
        self.tokens = [token for token in _TOKEN.findall(text) if not token.startswith("#")]
        self.position = 0

    def error(self, problem: str) -> RefptsError:
        """Return an error that names the line of the token that was last taken."""
        starts = [
            match.start() for match in _TOKEN.finditer(self.text) if not match[0].startswith("#")
        ]
        taken = starts[: self.position]
        line = self.text.count("\n", 0, taken[-1] if taken else 0) + 1
        return RefptsError(f"{self.file_name}, line {line}: {problem}; write the file again")

    def peek(self, ahead: int = 0) -> str:
        """Return a coming token without taking it, or "" beyond the end."""
        position = self.position + ahead
        return self.tokens[position] if position < len(self.tokens) else ""

    def take(self) -> str:
        token = self.peek()
        if not token:
            raise self.error("the file is cut short")
        self.position += 1
        return token

    def element(self, depth: int) -> _Element:
        """Parse a call, a string, a number, a range such as 1:10, a logical, NA or NULL."""
        token = self.take()
        if self.peek() == "(" and token != "-nan":  # -nan(ind) is no call
            return self.call(token, depth + 1)
        if len(token) > 1 and token[0] in "\"'" and token[-1] == token[0]:
            return _unescaped(token[1:-1])
        try:
            return float(token.removesuffix("L"))
        except ValueError:
            pass
        integer_range = re.fullmatch(r"(-?\d{1,5})L?:(-?\d{1,5})L?", token)
        if integer_range:
            first, last = int(integer_range[1]), int(integer_range[2])
            return RValue(np.linspace(first, last, abs(last - first) + 1).round())
        if token in _LOGICALS:
            return _LOGICALS[token]
        if _NOT_FINITE.fullmatch(token):
            return np.nan
        if token == "NULL":
            return RValue()
        raise self.error(f"{token[:40]!r} is no value")

    def call(self, function: str, depth: int) -> RValue:
        """Parse the call of a function whose name has just been taken."""
        if depth > size_limits.NESTING:
            raise self.error("it is nested past the limit")
        if function not in _DATA_FUNCTIONS:
            raise self.error(f"{function[:40]}() is not plain data")
        names, arguments = self.arguments(depth)
        if function == "structure" and arguments:
            return _structure(names, arguments)
        attributes = {"names": RValue(names)} if any(names) else {}
        if function == "list":
            return RValue([_as_r_value(argument) for argument in arguments], attributes)
        if function == "c":
            return RValue(_concatenated(arguments), attributes)
        return RValue()  # an empty vector, such as numeric(0)

    def arguments(self, depth: int) -> tuple[list[str], list[_Element]]:
        """Parse a list in parentheses. An argument without a name gets ""."""
        names = []
        arguments: list[_Element] = []
        self.take()  # (
        while self.peek() != ")":
            if arguments and self.take() != ",":
                raise self.error("a comma is missing")
            is_named = self.peek(1) == "="
            names.append(self.take().strip("\"'`") if is_named else "")
            if self.peek() == "=":
                self.position += 1
            arguments.append(self.element(depth))
        self.take()  # )
        return names, arguments
