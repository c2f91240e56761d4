"""R's dput text, as far as ADMB2R writes it: structure(), list() and c(). It is parsed, never evaluated."""

import re

import numpy as np

from refpts_cli import limits
from refpts_cli.errors import RefptsError
from refpts_cli.formats.importers.r_objects import RValue
from refpts_cli.formats.numbers import parse_number

_TOKEN = re.compile(r'#.*|"(?:[^"\\\n]|\\.)*"|[(),=]|[^\s(),="#]+|"')
_ATTRIBUTES = {".Names": "names", ".Dim": "dim", ".Dimnames": "dimnames"}


class _Parser:
    def __init__(self, text: str, name: object) -> None:
        self.text, self.name, self.position = text, name, 0
        self.tokens = [match for match in _TOKEN.finditer(text) if not match[0].startswith("#")]

    def fail(self, problem: str) -> RefptsError:
        line = (
            self.text.count("\n", 0, self.tokens[min(self.position, len(self.tokens)) - 1].start()) + 1
            if self.tokens
            else 1
        )
        return RefptsError(f"{self.name}, line {line}: {problem}; write the file again")

    def peek(self, ahead: int = 0) -> str:
        return self.tokens[self.position + ahead][0] if self.position + ahead < len(self.tokens) else ""

    def take(self) -> str:
        if not (token := self.peek()):
            raise self.fail("the file is cut short")
        self.position += 1
        return token

    def value(self, depth: int) -> RValue:
        token = self.take()
        if self.peek() == "(":
            return self.call(token, depth + 1)
        if len(token) > 1 and token.startswith('"'):
            return RValue([token[1:-1]])
        if token == "NULL":
            return RValue()
        special = re.fullmatch(r"TRUE|FALSE|NA_\w+|-?(Inf|inf|nan|1\.#\w+)", token)
        if (number := np.nan if special else parse_number(token.removesuffix("L"))) is None:
            raise self.fail(f"{token[:40]!r} is no value")
        return RValue([number])

    def call(self, function: str, depth: int) -> RValue:
        if function not in ("structure", "list", "c") or depth > limits.NESTING:
            raise self.fail(
                f"{function[:40]}() is not plain data" if depth <= limits.NESTING else "it is nested past the limit"
            )
        self.take()
        names, parts = list[str](), list[RValue]()
        while self.peek() != ")":
            if parts and self.take() != ",":
                raise self.fail("a comma is missing")
            names.append(self.take().strip('"`') if self.peek(1) == "=" else "")
            self.position += self.peek() == "="
            parts.append(self.value(depth))
        self.take()
        if function == "structure" and parts:
            attributes = {_ATTRIBUTES.get(name, name): part for name, part in zip(names[1:], parts[1:], strict=True)}
            return RValue(parts[0].values, attributes | parts[0].attributes)
        attributes = {"names": RValue(names)} if any(names) else {}
        return RValue(parts if function == "list" else [cell for part in parts for cell in part.values], attributes)


def parse_dput(text: str, name: object) -> RValue:
    return _Parser(text, name).value(0)
