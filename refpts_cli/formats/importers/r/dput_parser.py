"""R's dput text, as ADMB2R and R write plain data. It is parsed, never evaluated."""

import re

import numpy as np

from refpts_cli import size_limits
from refpts_cli.errors import RefptsError
from refpts_cli.formats.importers.r.values import RValue

_TOKEN = re.compile(r'''#.*|"(?:[^"\\\n]|\\.)*"|'[^'\n]*'|`[^`\n]*`|[(),=]|[^\s(),="#]+|"''')
_ATTRIBUTES = {".Names": "names", ".Dim": "dim", ".Dimnames": "dimnames", ".Label": "levels"}
_FUNCTIONS = ("structure", "list", "c", "character", "numeric", "integer", "logical")
_WORDS = {"TRUE": 1.0, "T": 1.0, "FALSE": 0.0, "F": 0.0}
_NOT_FINITE = re.compile(r"NA(_\w+)?|-?(nan(\(ind\))?|1\.#\S+)|\*+")


def looks_like_dput(content: bytes) -> bool:
    text = re.sub(rb"#[^\r\n]*", b"", content[:20_000].replace(b"\0", b""))
    return re.match(rb"[\xef\xbb\xbf\xff\xfe\s]*(structure|list)\s*\(", text) is not None


def _plain(cell: RValue | float | str) -> RValue:
    return cell if isinstance(cell, RValue) else RValue([cell] if isinstance(cell, str) else np.array([cell]))


class _Parser:
    def __init__(self, text: str, name: object) -> None:
        self.text, self.name, self.position = text, name, 0
        self.tokens = [token for token in _TOKEN.findall(text) if not token.startswith("#")]

    def fail(self, problem: str) -> RefptsError:
        starts = [match.start() for match in _TOKEN.finditer(self.text) if not match[0].startswith("#")]
        line = self.text.count("\n", 0, [0, *starts][min(self.position, len(starts))]) + 1
        return RefptsError(f"{self.name}, line {line}: {problem}; write the file again")

    def peek(self, ahead: int = 0) -> str:
        return self.tokens[self.position + ahead] if self.position + ahead < len(self.tokens) else ""

    def take(self) -> str:
        if not (token := self.peek()):
            raise self.fail("the file is cut short")
        self.position += 1
        return token

    def value(self, depth: int) -> RValue | float | str:
        token = self.take()
        if self.peek() == "(" and token != "-nan":
            return self.call(token, depth + 1)
        if len(token) > 1 and token[0] == token[-1] in "\"'":
            return token[1:-1]
        try:
            return float(token.removesuffix("L"))
        except ValueError:
            pass
        if ends := re.fullmatch(r"(-?\d{1,5})L?:(-?\d{1,5})L?", token):
            first, last = map(int, ends.groups())
            return RValue(np.linspace(first, last, abs(last - first) + 1).round())
        if token in _WORDS or _NOT_FINITE.fullmatch(token):
            return _WORDS.get(token, np.nan)
        if token != "NULL":
            raise self.fail(f"{token[:40]!r} is no value")
        return RValue()

    def call(self, function: str, depth: int) -> RValue:
        if function not in _FUNCTIONS or depth > size_limits.NESTING:
            raise self.fail(
                f"{function[:40]}() is not plain data"
                if depth <= size_limits.NESTING
                else "it is nested past the limit"
            )
        self.take()
        names, cells = list[str](), list[RValue | float | str]()
        while self.peek() != ")":
            if cells and self.take() != ",":
                raise self.fail("a comma is missing")
            names.append(self.take().strip("\"'`") if self.peek(1) == "=" else "")
            self.position += self.peek() == "="
            cells.append(self.value(depth))
        self.take()
        if function == "structure" and cells:
            first, *others = map(_plain, cells)
            attributes = {_ATTRIBUTES.get(name, name): part for name, part in zip(names[1:], others, strict=True)}
            return RValue(first.values, first.attributes | attributes)
        attributes = {"names": RValue(names)} if any(names) else {}
        if function != "c":
            return RValue(list(map(_plain, cells)), attributes) if function == "list" else RValue()
        flat = [x for cell in cells for x in (cell.values if isinstance(cell, RValue) else (cell,))]
        is_numeric = all(isinstance(x, float) for x in flat)
        return RValue(np.array(flat) if is_numeric else [x if isinstance(x, str) else "" for x in flat], attributes)


def parse_dput(text: str, name: object) -> RValue:
    return _plain(_Parser(text, name).value(0))
