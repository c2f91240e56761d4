"""R's saved objects (.RData, .rda, .rds) as plain values with attributes. Nothing in them is evaluated."""

import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from refpts_cli import limits
from refpts_cli.errors import RefptsError, require_extra

_WORKSPACE, _SINGLE = (b"RDX", b"RDA", b"RDB"), (b"X\n\0\0\0", b"A\n2\n", b"A\n3\n", b"B\n\x02", b"B\n\x03")


@dataclass(frozen=True)
class RValue:
    """An array of numbers, a list of strings, or a list of RValues."""

    values: Any = ()
    attributes: dict[str, "RValue"] = field(default_factory=dict)

    def __getitem__(self, name: str) -> "RValue":
        """An attribute or a slot; empty if there is none."""
        return self.attributes.get(name, RValue())

    @property
    def text(self) -> str:
        return self.values[0].strip() if len(self.values) and isinstance(self.values[0], str) else ""

    def named(self) -> dict[str, Any]:
        return dict(zip(self["names"].values, self.values, strict=False))


def looks_like_r(content: bytes) -> bool:
    return content.startswith(_WORKSPACE + _SINGLE)


def read_objects(content: bytes, name: object) -> dict[str, RValue]:
    """By name. The one object of an .rds file has none."""
    require_extra("rdata", "r", "reading R data files")
    from rdata.parser import parse_data

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            root = parse_data(content).object
        converted: dict[int, RValue] = {}
        return _pairs(root, 0, converted) if content.startswith(_WORKSPACE) else {"": _value(root, 0, converted)}
    except RefptsError:
        raise
    except Exception as error:  # the parser has no error of its own for a damaged file
        raise RefptsError(f"{name}: is damaged or cut short ({type(error).__name__}); save it again from R") from None


def _followed(node: Any) -> Any:
    return node.referenced_object if node.info.type.name == "REF" else node


def _string(node: Any) -> str:
    raw = _followed(node).value or b""
    try:
        return str(raw.decode())
    except UnicodeDecodeError:
        return str(raw.decode("latin-1"))


def _pairs(node: Any, depth: int, converted: dict[int, RValue]) -> dict[str, RValue]:
    found = {}
    while node is not None and node.info.type.name == "LIST":
        if node.tag is not None:
            found[_string(_followed(node.tag).value)] = _value(node.value[0], depth + 1, converted)
        node = node.value[1]
    return found


def _value(node: Any, depth: int, converted: dict[int, RValue]) -> RValue:
    node = _followed(node)
    if depth > limits.NESTING:
        raise RecursionError
    if id(node) not in converted:
        kind = node.info.type.name
        found: Any = ()
        if kind in ("REAL", "INT", "LGL"):
            found = np.ma.filled(np.ma.asarray(node.value).astype(float), np.nan) + 0.0  # R's NA is a signalling NaN
        elif kind == "STR":
            found = [_string(part) for part in node.value]
        elif kind == "VEC":
            found = [_value(part, depth + 1, converted) for part in node.value]
        converted[id(node)] = RValue(found, _pairs(node.attributes, depth, converted))
    return converted[id(node)]
