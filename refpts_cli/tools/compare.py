"""What differs between two result tables."""

from dataclasses import dataclass, field
from fnmatch import fnmatchcase

from refpts_cli.results.rows import Row, Table

COLUMNS = ("stock", "step", "method", "quantity", "year", "change", "column", "old", "new", "relative")


@dataclass(frozen=True)
class Tolerance:
    """A number may move by `absolute` plus `relative` times its old size. Patterns on quantities override both."""

    relative: float = 1e-6
    absolute: float = 0.0
    relative_for: dict[str, float] = field(default_factory=dict)
    absolute_for: dict[str, float] = field(default_factory=dict)

    def allows(self, quantity: str, old: float, new: float) -> bool:
        def last_match(patterns: dict[str, float], usual: float) -> float:
            return next((x for pattern, x in reversed(patterns.items()) if fnmatchcase(quantity, pattern)), usual)

        return abs(new - old) <= last_match(self.absolute_for, self.absolute) + last_match(
            self.relative_for, self.relative
        ) * abs(old)


def differences(old_rows: list[Row], new_rows: list[Row], tolerance: Tolerance, columns: tuple[str, ...]) -> Table:
    """Rows match by stock, step, method, quantity and year. Notes, units, reasons and checksums are not compared."""
    old, new, records = {row.key: row for row in old_rows}, {row.key: row for row in new_rows}, []

    def record(
        row: Row, change: str, column: str, before: object, after: object, relative: float | None = None
    ) -> None:
        records.append(dict(zip(COLUMNS, (*row.key, change, column, before, after, relative), strict=True)))

    for key, row in (old | new).items():
        if key not in old or key not in new:
            shown = row.label or row.value
            record(row, *(("appeared", "row", None, shown) if key in new else ("vanished", "row", shown, None)))
            continue
        if row.quantity != "pairs" and old[key].estimate.label != row.estimate.label:
            record(
                row, "changed zone" if row.quantity == "zone" else "changed label", "label", old[key].label, row.label
            )
        for column in columns:
            before, after = getattr(old[key], column), getattr(row, column)
            if (before is None) != (after is None):
                record(row, "appeared" if before is None else "vanished", column, before, after)
            elif before is not None and not tolerance.allows(row.quantity, before, after):
                record(row, "moved", column, before, after, after / before - 1 if before else None)
            else:
                continue
            break  # a value that moved takes its interval along; once is enough
    return records
