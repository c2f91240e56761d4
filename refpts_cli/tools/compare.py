"""The differences between two result tables."""

from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import NamedTuple

from refpts_cli.formats.units import size_in
from refpts_cli.results.glossary import unit_of
from refpts_cli.results.rows import Row, Table


class _Change(NamedTuple):
    """One difference in a row. The fields' names are columns of the output."""

    change: str
    column: str
    old: object
    new: object
    relative: float | None = None


COLUMNS = ("stock", "step", "method", "quantity", "year", *_Change._fields)


@dataclass(frozen=True)
class Tolerance:
    """How far a number may move: by `absolute` plus `relative` times its old size.

    Each can be overridden for the quantities that match a pattern; the last match wins.
    """

    relative: float = 1e-6
    absolute: float = 0.0
    relative_for: dict[str, float] = field(default_factory=dict)
    absolute_for: dict[str, float] = field(default_factory=dict)

    def allows(self, quantity: str, old: float, new: float) -> bool:
        """Return whether the move from `old` to `new` is within the quantity's tolerance."""
        absolute = _last_match(quantity, self.absolute_for, default=self.absolute)
        relative = _last_match(quantity, self.relative_for, default=self.relative)
        return abs(new - old) <= absolute + relative * abs(old)


def _last_match(quantity: str, by_pattern: dict[str, float], *, default: float) -> float:
    for pattern, tolerance in reversed(by_pattern.items()):
        if fnmatchcase(quantity, pattern):
            return tolerance
    return default


def differences(
    old_rows: list[Row], new_rows: list[Row], tolerance: Tolerance, columns: tuple[str, ...]
) -> Table:
    """Return a record with COLUMNS for each difference in the labels or these numeric columns.

    Rows are matched by stock, step, method, quantity and year. A number in another unit is
    converted first. Notes, reasons and checksums are not compared.
    """
    old = {row.key: row for row in old_rows}
    new = {row.key: row for row in new_rows}
    records = []
    for key in old | new:
        if key not in old:
            changes = [_Change("appeared", "row", old=None, new=new[key].label or new[key].value)]
        elif key not in new:
            changes = [_Change("vanished", "row", old=old[key].label or old[key].value, new=None)]
        else:
            changes = _changes_in_row(old[key], new[key], tolerance, columns)
        records += [dict(zip(COLUMNS, (*key, *change), strict=True)) for change in changes]
    return records


def _changes_in_row(
    old: Row, new: Row, tolerance: Tolerance, columns: tuple[str, ...]
) -> list[_Change]:
    """Return how a row has changed in its label, its unit or its numbers."""
    changes = []
    label_is_checksum = new.quantity == "pairs"
    if not label_is_checksum and old.estimate.label != new.estimate.label:
        kind = "changed zone" if new.quantity == "zone" else "changed label"
        changes.append(_Change(kind, "label", old=old.label, new=new.label))
    factor = _unit_factor(old, new)
    if factor is None:
        return [*changes, _Change("changed unit", "unit", old=old.unit, new=new.unit)]
    if factor != 1:
        numbers = {name: getattr(old, name) for name in ("value", "se", "lower", "upper")}
        old = old._replace(
            **{name: number * factor for name, number in numbers.items() if number is not None}
        )
    for column in columns:
        change = _change_in_number(old, new, column, tolerance)
        if change is not None:
            changes.append(change)
            break  # a value that moved takes its interval along, so one record is enough
    return changes


def _unit_factor(old: Row, new: Row) -> float | None:
    """Return what converts the old row's numbers to the new row's unit; None if nothing does.

    A row without a unit is in the quantity's usual one, as it is when it is given with --from.
    """
    if old.unit == new.unit or old.value is None or new.value is None:
        return 1.0
    if {old.unit, new.unit} == {"", "relative"}:
        return 1.0
    usual_unit = unit_of(new.quantity) or ""
    old_size = size_in(usual_unit, old.unit or usual_unit)
    new_size = size_in(usual_unit, new.unit or usual_unit)
    if old_size is None or new_size is None:
        return None
    return old_size / new_size


def _change_in_number(old: Row, new: Row, column: str, tolerance: Tolerance) -> _Change | None:
    """Return how one number of a row has changed, or None if it is within the tolerance."""
    before, after = getattr(old, column), getattr(new, column)
    if before is None and after is None:
        return None
    if before is None:
        return _Change("appeared", column, old=None, new=after)
    if after is None:
        return _Change("vanished", column, old=before, new=None)
    if tolerance.allows(new.quantity, before, after):
        return None
    relative = after / before - 1 if before != 0 else None
    return _Change("moved", column, old=before, new=after, relative=relative)
