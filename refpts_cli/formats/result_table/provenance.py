"""The rows by which a step says which data and which choices its results came from."""

import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from refpts_cli.results.rows import INPUTS, Row

_NOTES = {
    "data": "a checksum of the stock's data",
    "set": "set in a call",
    "file": "set in the stock file",
    "given": "a given row",
    "checksums": "of this step's results, to tell an edited one",
}


def checksum(row: Row) -> str:
    """Of five digits, so that it outlasts a spreadsheet's rounding."""
    value = "" if row.value is None else f"{row.value:.4e}"
    return f"{zlib.crc32(f'{row.method} {row.quantity} {value} {row.label}'.encode()) >> 8:06x}"


def given_name(row: Row) -> str:
    return f"{row.step}.{row.method}.{row.quantity}"


@dataclass(frozen=True)
class Provenance:
    data: frozenset[str] = frozenset()  # none is known in format 1
    called: Mapping[str, str] = field(default_factory=dict)  # values as text, by key
    filed: Mapping[str, str] = field(default_factory=dict)
    given: Mapping[str, str] = field(default_factory=dict)  # checksums of the hand-written rows in force, by name
    checksums: frozenset[str] = frozenset()

    @property
    def choices(self) -> dict[str, str]:
        return {**self.filed, **self.called}

    @classmethod
    def of(cls, rows: Iterable[Row]) -> "Provenance":
        parts = [(*row.quantity.partition(".")[::2], row.label) for row in rows]

        def named(kind: str) -> dict[str, str]:
            return {name: label for own, name, label in parts if own == kind}

        return cls(
            frozenset(label for kind, _, label in parts if kind == "data"),
            named("set"),
            named("file"),
            {name: label.removeprefix("crc:") for name, label in named("given").items()},
            frozenset(
                one for kind, _, label in parts if kind == "checksums" for one in label.removeprefix("crc:").split()
            ),
        )

    def rows(self, stock: str, step: str) -> list[Row]:
        # The prefix keeps a spreadsheet from taking a checksum for a number.
        labels = [
            *(("data", label) for label in sorted(self.data)),
            *((f"set.{key}", text) for key, text in sorted(self.called.items())),
            *((f"file.{key}", text) for key, text in sorted(self.filed.items())),
            *((f"given.{name}", f"crc:{text}") for name, text in sorted(self.given.items())),
            *([("checksums", "crc:" + " ".join(sorted(self.checksums)))] if self.checksums else []),
        ]
        return [
            Row(stock, step, INPUTS, quantity, label=label, note=_NOTES[quantity.partition(".")[0]])
            for quantity, label in labels
        ]
