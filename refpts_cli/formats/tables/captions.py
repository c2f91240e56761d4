"""Applying the units in a table's titles and footers to its columns.

A unit in such a caption is either understood or refused, because one that is passed over makes
results wrong by a power of ten.
"""

from enum import IntEnum

from refpts_cli.errors import RefptsError
from refpts_cli.formats.files import Sources
from refpts_cli.formats.tables.columns import Column, measured_quantity
from refpts_cli.formats.tables.unit_mentions import UnitMention, unit_mentions
from refpts_cli.formats.units import standard_unit, stated_size
from refpts_cli.results.stock_warnings import WarningCode

_COUNT = "thousands"
_MASSES = ("tonnes", "kg")
_LONGEST_QUOTE = 160


class _Bearing(IntEnum):
    """How directly a unit in a caption speaks of a quantity."""

    NONE = 0
    ONLY_QUANTITY = 1  # it has another subject, but the table holds nothing else
    GENERAL = 2  # it has no subject, or one such as "all weights"
    NAMED = 3


def with_caption_units(
    columns: dict[str, Column], captions: list[str], place: object, sources: Sources
) -> dict[str, Column]:
    """Return a table's columns, by quantity, with the units that its captions give them.

    A unit in a column's own heading overrides a general one, such as "weights in tonnes".
    """
    mentions = [mention for text in dict.fromkeys(captions) for mention in unit_mentions(text)]
    if not mentions:
        return columns
    is_alone = len(columns) == 1
    # Relative biomass and fecundity are left in whatever unit they have.
    names = [
        name
        for name in columns
        if name != "fecundity" and (_unit_of(name), sources.units.biomass) != ("tonnes", "relative")
    ]
    converted = dict(columns)
    for name in names:
        converted[name] = _with_unit(name, columns[name], mentions, place, sources, is_alone)
    for mention in mentions:
        if _is_unexplained(mention, {name: converted[name] for name in names}, is_alone):
            raise RefptsError(
                f"{place}: cannot tell how the unit in {_quoted(mention)} applies to the table; "
                "write each unit in full beside its quantity, as in 'SSB (thousand tonnes)', "
                "'Numbers (millions)' or 'Weight (g)', or remove that text"
            )
    _warn_of_columns_left_out(columns, converted, place, sources)
    return converted


def _quoted(mention: UnitMention) -> str:
    return repr(mention.text[:_LONGEST_QUOTE])


def _unit_of(name: str) -> str:
    return standard_unit(measured_quantity(name))


def _bearing(mention: UnitMention, name: str, is_alone: bool) -> _Bearing:
    """Return how directly a unit speaks of a quantity, which `is_alone` if its table has no other.

    For stock_weight, "stock weights in g" names it, "weights in g" is general, and "catch weights
    in g" bears on it only if it is alone. "Catches in tonnes" is about totals, and never does.
    """
    """Return how a unit in a caption bears on a quantity: by name, in general, or not at all.

    `is_alone` says that the table holds no other quantity, so that a loosely worded unit is its
    own.
    """
    subjects = mention.subjects
    unit = _unit_of(name)
    if _is_named(measured_quantity(name), subjects):
        return _Bearing.NAMED
    if not subjects:
        return _Bearing.GENERAL
    narrowing_subjects = {"catch", "ssb"} if unit == "tonnes" else {"catch", "stock"}
    is_of_its_kind = (unit == _COUNT and "numbers" in subjects) or (
        unit in _MASSES and "weight" in subjects
    )
    if is_of_its_kind and not subjects & narrowing_subjects:
        return _Bearing.GENERAL
    is_about_totals = "weight" not in subjects and (mention.size_in("tonnes") or 0) >= 1
    if is_alone and subjects != {"other"} and not is_about_totals:
        return _Bearing.ONLY_QUANTITY
    return _Bearing.NONE


def _is_named(quantity: str, subjects: frozenset[str]) -> bool:
    """Return whether the subjects that a caption speaks of single out this quantity."""
    part = "catch" if quantity.startswith(("catch", "landings", "discards")) else "stock"
    if quantity.endswith("weight"):
        return {part, "weight"} <= subjects
    if quantity.endswith("numbers"):
        return part in subjects and ("numbers" in subjects or "weight" not in subjects)
    if quantity.endswith("_log"):  # a CV
        return "cv" in subjects
    if standard_unit(quantity) == "per year":
        return "rate" in subjects
    return quantity in subjects or (part == "catch" and part in subjects)


def _size(mention: UnitMention, name: str, is_alone: bool) -> float | None:
    """Return the size of a unit for a quantity, or None if it is not one of that quantity's."""
    bearing = _bearing(mention, name, is_alone)
    if bearing is _Bearing.NONE:
        return None
    if _unit_of(name) == "" and not is_alone and bearing is not _Bearing.NAMED:
        return None  # a table may hold several fractions, of which only one is in percent
    return mention.size_in(_unit_of(name))


def _with_unit(
    name: str,
    column: Column,
    mentions: list[UnitMention],
    place: object,
    sources: Sources,
    is_alone: bool,
) -> Column:
    """Return a column in the unit that speaks of it most directly. Rival units are an error."""
    fitting = [mention for mention in mentions if _size(mention, name, is_alone)]
    if not fitting:
        return column
    closest = max(_bearing(mention, name, is_alone) for mention in fitting)
    if column.has_unit and closest is not _Bearing.NAMED:
        return column
    sources_by_factor = {column.factor: "its heading"} if column.has_unit else {}
    for mention in fitting:
        size = _size(mention, name, is_alone)
        if size and _bearing(mention, name, is_alone) is closest:
            factor = size / stated_size(_unit_of(name), sources.units)
            sources_by_factor.setdefault(factor, _quoted(mention))
    if len(sources_by_factor) > 1:
        texts = " and ".join(dict.fromkeys(sources_by_factor.values()))
        raise RefptsError(f"{place}: {name} has more than one unit, in {texts}; keep one")
    (factor,) = sources_by_factor
    return column._replace(factor=factor, has_unit=True)


def _is_unexplained(mention: UnitMention, columns: dict[str, Column], is_alone: bool) -> bool:
    """Return whether a unit may be meant for a column that has none, but does not fit it."""
    has_found_use = any(_size(mention, name, is_alone) for name in columns)
    for name, column in columns.items():
        bearing = _bearing(mention, name, is_alone)
        if column.has_unit or bearing < _Bearing.GENERAL:
            continue
        unit = _unit_of(name)
        if unit == "tonnes" and not mention.measure:  # "in thousands" may mean thousand tonnes
            return True
        could_have_it = unit == "" if mention.is_percent else unit in (_COUNT, *_MASSES)
        if not has_found_use and (is_alone or bearing is _Bearing.NAMED or could_have_it):
            return True
    return False


def _warn_of_columns_left_out(
    before: dict[str, Column], after: dict[str, Column], place: object, sources: Sources
) -> None:
    """Warn where a caption converts one column, and says nothing of another of the same kind."""
    for unit in (_COUNT, *_MASSES):
        names = [name for name in after if _unit_of(name) == unit]
        changed = [name for name in names if after[name].factor != before[name].factor]
        left_out = [name for name in names if not after[name].has_unit]
        if changed and left_out:
            sources.warn(
                WarningCode.ASSUMED_DATA,
                f"{place}: the text around the table gives a unit for {changed[0]} but none for "
                f"{', '.join(left_out)}, for which [units] applies; state both units",
            )
