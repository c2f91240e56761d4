"""Checksums of numerical data."""

import hashlib
from collections.abc import Container, Iterator
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

_HEX_DIGITS = 12


def digest(data: object, without: Container[str] = ()) -> str:
    """Return a short checksum of the numbers in an array, or in dataclasses and collections.

    The numbers count in order, to about seven digits, and text does not count. Result files hold
    these checksums, so a change in the order of a dataclass's fields makes them stale. Fields
    and entries that are named in `without` do not count.
    """
    sha256 = hashlib.sha256(b"".join(_number_bytes(data, without)))
    return f"sha256:{sha256.hexdigest()[:_HEX_DIGITS]}"


def _number_bytes(item: Any, without: Container[str]) -> Iterator[bytes]:
    """Yield every number in nested data, in single precision, but for the named fields."""
    if is_dataclass(item):
        item = {field.name: getattr(item, field.name) for field in fields(item)}
    if isinstance(item, dict):
        for name, value in item.items():
            if name not in without:
                yield from _number_bytes(value, without)
    elif isinstance(item, list | tuple):
        for element in item:
            yield from _number_bytes(element, without)
    elif isinstance(item, np.ndarray | float | int):
        with np.errstate(over="ignore"):
            numbers = np.nan_to_num(np.asarray(item, "<f4"), nan=-1)
        yield (numbers + 0).tobytes()  # adding 0 turns -0.0, which has other bytes, into 0.0
