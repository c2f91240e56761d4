"""Checksums of numerical data."""

import hashlib
from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np


def digest(data: object) -> str:
    """A short name for the numbers in an array, or in dataclasses and collections of them, to about seven digits."""

    def parts(item: Any) -> Iterator[bytes]:
        if is_dataclass(item):
            item = [getattr(item, field.name) for field in fields(item)]
        if isinstance(item, dict | list | tuple):
            for inner in item.values() if isinstance(item, dict) else item:
                yield from parts(inner)
        elif isinstance(item, np.ndarray | float | int):
            with np.errstate(over="ignore"):
                yield (np.nan_to_num(np.asarray(item, "<f4"), nan=-1) + 0).tobytes()

    return f"sha256:{hashlib.sha256(b''.join(parts(data))).hexdigest()[:12]}"
