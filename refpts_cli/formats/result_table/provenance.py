"""The rows by which a step says which data and which choices its results came from."""

import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from refpts_cli.results.rows import INPUTS, Row

_CHECKSUM_PREFIX = "crc:"  # keeps a spreadsheet from taking a checksum for a number


def checksum(row: Row) -> str:
    """Return a row's checksum. It uses five digits, to outlast a spreadsheet's rounding."""
    value = "" if row.value is None else f"{row.value:.4e}"
    crc = zlib.crc32(f"{row.method} {row.quantity} {value} {row.label}".encode())
    return f"{crc >> 8:06x}"  # the first six of its eight hexadecimal digits


def given_name(row: Row) -> str:
    """Return the name under which the provenance records a row that the user supplied."""
    return f"{row.step}.{row.method}.{row.quantity}"


@dataclass(frozen=True)
class Provenance:
    """The data, settings and user-supplied rows on which one step's results depend."""

    data: frozenset[str] = frozenset()  # checksums of the stock's data; none is known in format 1
    call_settings: Mapping[str, str] = field(
        default_factory=dict
    )  # the call's settings as text, by key
    file_settings: Mapping[str, str] = field(default_factory=dict)  # the stock file's, likewise
    # Checksums of the hand-written rows in force, by `given_name`.
    given: Mapping[str, str] = field(default_factory=dict)
    checksums: frozenset[str] = frozenset()  # of the step's own results

    @property
    def choices(self) -> dict[str, str]:
        """All the settings by key, with the call's overriding the stock file's."""
        return {**self.file_settings, **self.call_settings}

    @classmethod
    def from_rows(cls, rows: Iterable[Row]) -> "Provenance":
        """Read the provenance back from a step's provenance rows."""
        data = set()
        called = {}
        filed = {}
        given = {}
        checksums = set()
        for row in rows:
            kind, _, name = row.quantity.partition(".")
            if kind == "data":
                data.add(row.label)
            elif kind == "set":
                called[name] = row.label
            elif kind == "file":
                filed[name] = row.label
            elif kind == "given":
                given[name] = row.label.removeprefix(_CHECKSUM_PREFIX)
            elif kind == "checksums":
                checksums.update(row.label.removeprefix(_CHECKSUM_PREFIX).split())
        return cls(
            data=frozenset(data),
            call_settings=called,
            file_settings=filed,
            given=given,
            checksums=frozenset(checksums),
        )

    def rows(self, stock: str, step: str) -> list[Row]:
        """Write the provenance as rows of the result table."""
        rows = []

        def add(quantity: str, *, label: str, note: str) -> None:
            rows.append(Row(stock, step, INPUTS, quantity, label=label, note=note))

        for data_checksum in sorted(self.data):
            add("data", label=data_checksum, note="This is a checksum of the stock's data.")
        for key, text in sorted(self.call_settings.items()):
            add(f"set.{key}", label=text, note="This setting was given on a command line.")
        for key, text in sorted(self.file_settings.items()):
            add(f"file.{key}", label=text, note="This setting is in the stock file.")
        for name, row_checksum in sorted(self.given.items()):
            add(
                f"given.{name}",
                label=_CHECKSUM_PREFIX + row_checksum,
                note="This is a checksum of a value that the user supplied.",
            )
        if self.checksums:
            label = _CHECKSUM_PREFIX + " ".join(sorted(self.checksums))
            add(
                "checksums",
                label=label,
                note="These checksums of the step's results reveal any value that is edited later.",
            )
        return rows
