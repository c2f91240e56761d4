"""Checksums of numerical data."""

import hashlib
from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

_HEX_DIGITS = 12


def digest(data: object) -> str:
    """Return a short checksum of the numbers in an array, or in dataclasses and collections.

    The numbers count in order, to about seven digits, and text does not count. Result files hold
    these checksums, so a change in the order of a dataclass's fields makes them stale.
    """
    sha256 = hashlib.sha256(b"".join(_number_bytes(data)))
    return f"sha256:{sha256.hexdigest()[:_HEX_DIGITS]}"


def _number_bytes(item: Any) -> Iterator[bytes]:
    if is_dataclass(item):
        yield from _number_bytes([getattr(item, field.name) for field in fields(item)])
    elif isinstance(item, dict):
        yield from _number_bytes(list(item.values()))
    elif isinstance(item, list | tuple):
        for element in item:
            yield from _number_bytes(element)
    elif isinstance(item, np.ndarray | float | int):
        with np.errstate(over="ignore"):
            numbers = np.nan_to_num(np.asarray(item, "<f4"), nan=-1)
        yield (numbers + 0).tobytes()  # adding 0 turns -0.0, which has other bytes, into 0.0
