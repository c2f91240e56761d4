"""Decode the rows of --from into typed results, each with its source."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from refpts_cli.analysis.inputs.dependencies import all_dependencies, deciding_keys, kind_of
from refpts_cli.analysis.inputs.given_results import GivenResults, GivenRow
from refpts_cli.data.stock import Stock
from refpts_cli.errors import RefptsError, suggest
from refpts_cli.formats.result_table.provenance import Provenance, checksum, given_name
from refpts_cli.formats.result_table.row_writer import unit_for
from refpts_cli.formats.result_table.upgrade_1_0 import upgrade_rows
from refpts_cli.formats.units import size_in
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.recruitment.steepness import MODELS
from refpts_cli.results.estimates import Origin, Source
from refpts_cli.results.glossary import GLOSSARY, PER_YEAR, TONNES, unit_of
from refpts_cli.results.rows import SELECTED, PlacedRow, Row
from refpts_cli.results.stock_warnings import StockWarning, WarningCode
from refpts_cli.settings.effects import Kind
from refpts_cli.settings.key_tracking import as_text, is_default, value_of
from refpts_cli.settings.stock_keys import split_names

FileAndStep = tuple[str, str]

_BLIMS = (Kind.BLIM, Kind.BLIM_FROM_B0)
_STEEPNESS_FORM = ("r0", "steepness")
_ALPHA_BETA_FORM = ("alpha", "beta")


def provenance_in(rows: Iterable[PlacedRow]) -> dict[FileAndStep, Provenance]:
    """Return what each step in each file recorded of its data and its keys."""
    groups = defaultdict(list)
    for placed in rows:
        if placed.row.is_provenance:
            groups[placed.file, placed.row.step].append(placed.row)
    return {file_and_step: Provenance.from_rows(group) for file_and_step, group in groups.items()}


def misnamed_rows(stock_name: str, rows: Iterable[PlacedRow]) -> tuple[StockWarning, ...]:
    """Return a warning for each other name in the rows that was probably meant for this stock.

    Such a name differs from the stock's only in case, spaces or punctuation.
    """

    def letters_and_digits(name: str) -> str:
        return "".join(filter(str.isalnum, name.casefold()))

    first_rows: dict[str, PlacedRow] = {}
    for placed in rows:
        first_rows.setdefault(placed.row.stock, placed)
    return tuple(
        StockWarning(
            WarningCode.UNUSED_ROW,
            f"{placed.place}: This row is for the stock {name!r}, and so is not used for "
            f"{stock_name!r}. If it is meant for this stock, correct the name.",
            placed.place,
        )
        for name, placed in first_rows.items()
        if name != stock_name and letters_and_digits(name) == letters_and_digits(stock_name)
    )


def decode(rows: list[PlacedRow], stock: Stock) -> GivenResults:
    """Return one stock's given rows as typed results, with warnings about those not to be used."""
    rows = upgrade_rows(rows)
    recorded = provenance_in(rows)
    provenances = {
        file_and_step: _with_assumed_keys(provenance, rows, stock)
        for file_and_step, provenance in recorded.items()
    }

    entries = []
    unknown_rows = []
    warnings = []
    for placed in rows:
        if placed.row.is_provenance:
            continue
        _require_known_curve(placed)
        kind = kind_of(placed.row)
        if kind is None:
            unknown_rows.append(placed.row)
            warnings.append(_unknown_row_warning(placed))
        else:
            provenance = provenances.get((placed.file, placed.row.step))
            entries.append(_given_row(_in_our_units(placed, stock), kind, provenance))

    entries, outdated_warnings = _without_outdated(entries)
    warnings += outdated_warnings
    warnings += _other_data_warnings(rows, provenances, stock)

    by_step: dict[str, tuple[Provenance, ...]] = {}
    for (_, step), provenance in recorded.items():
        by_step[step] = (*by_step.get(step, ()), provenance)
    return GivenResults(tuple(entries), by_step, tuple(unknown_rows), tuple(warnings))


def _with_assumed_keys(provenance: Provenance, rows: list[PlacedRow], stock: Stock) -> Provenance:
    """Fill in the keys for a table from version 1.0, which recorded none.

    The stock file's keys are taken to have held, except a choice of model or method of which the
    table has no rows.
    """
    if provenance.data:
        return provenance
    methods_in_table = {placed.row.method for placed in rows} | {"all", "best"}
    assumed = {}
    for key in stock.choices.in_stock_file - stock.choices.in_this_call:
        value = value_of(stock.settings, key)
        names_a_method = key.endswith((".model", ".method"))
        if names_a_method and not methods_in_table.intersection(split_names(value)):
            continue
        if not is_default(stock.settings, key):
            assumed[key] = as_text(value)
    return replace(provenance, file_settings=assumed)


def _require_known_curve(placed: PlacedRow) -> None:
    row = placed.row
    if row.step != "fit-sr":
        return
    model = row.estimate.label if row.method == SELECTED else row.method
    if model and model not in CURVES:
        raise RefptsError(
            f"{placed.place}: {model!r} is not a known stock-recruitment model; "
            f"{suggest(model, CURVES)}"
        )


def _unknown_row_warning(placed: PlacedRow) -> StockWarning:
    """Return the warning for a supplied row that no step writes, with a likely correction."""
    row = placed.row
    if unit_of(row.quantity) is None:
        quantities = [name for name in GLOSSARY.get(row.step, ()) if name.islower()]
        cure = suggest(row.quantity, quantities)
    else:
        cure = "check its step and method against man/quantities.md"
    message = (
        f"{placed.place}: {row.step} {row.method} {row.quantity} is not a known result, and is "
        f"not used; {cure}"
    )
    return StockWarning(WarningCode.UNUSED_ROW, message, placed.place)


def _in_our_units(placed: PlacedRow, stock: Stock) -> PlacedRow:
    """Convert a row to the unit that refpts works in. A row without a unit is in that unit."""
    row = placed.row
    our_unit = unit_for(row.quantity, stock.relative)
    if row.step in ("convert", "study") or row.unit == our_unit:
        return placed
    if not row.unit:
        return placed._replace(row=row._replace(unit=our_unit))

    factor = size_in(our_unit, row.unit)
    if factor is None:
        if row.value is None or kind_of(row) is Kind.REPORTED:
            return placed
        raise RefptsError(
            f"{placed.place}: {row.quantity} cannot be in {row.unit[:30]!r} for this stock; "
            f"{_cure_for_unit(our_unit)}"
        )

    def converted(number: float | None) -> float | None:
        return None if number is None else number * factor

    row = row._replace(
        value=converted(row.value),
        se=converted(row.se),
        lower=converted(row.lower),
        upper=converted(row.upper),
        unit=our_unit,
    )
    return placed._replace(row=row)


def _cure_for_unit(our_unit: str) -> str:
    if our_unit == TONNES:
        return f"give it in {TONNES} (t) or kilotonnes (kt)"
    if our_unit:
        return f"give it in {our_unit}"
    return "leave its unit empty"


def _given_row(placed: PlacedRow, kind: Kind, provenance: Provenance | None) -> GivenRow:
    """Return a row with its source, which tells whether a step wrote it or a person did."""
    row = placed.row
    if provenance:
        # A step records checksums only of the rows that later results depend on.
        has_no_checksum = kind is Kind.REPORTED or row.year is not None
        if has_no_checksum or checksum(row) in provenance.checksums:
            keys = deciding_keys(provenance.choices, kind)
            origin = Origin.CHOSEN if keys else Origin.DEFAULT
            source = Source(origin, keys, placed.place, made_under=provenance.choices)
            return GivenRow(row, kind, source, provenance)
        row = _as_edited(row)
    _require_possible_value(placed, kind)
    return GivenRow(row, kind, Source(Origin.GIVEN, place=placed.place), provenance=None)


def _require_possible_value(placed: PlacedRow, kind: Kind) -> None:
    """Refuse a negative F, and a biomass that is not positive."""
    row = placed.row
    if row.value is None or kind in (Kind.REPORTED, Kind.GROWTH):
        return
    unit = unit_of(row.quantity)
    if (unit == PER_YEAR and row.value < 0) or (unit == TONNES and row.value <= 0):
        raise RefptsError(
            f"{placed.place}: the given {row.quantity} is {row.value:g}; give one above 0"
        )


def _as_edited(row: Row) -> Row:
    """Clear from an edited row what described the value that was replaced."""
    row = row._replace(note="This value was edited after refpts wrote it.")
    if row.value is None:  # The label is the result.
        return row
    is_within_interval = row.estimate.lower <= row.value <= row.estimate.upper
    if not is_within_interval:
        row = row._replace(se=None, lower=None, upper=None)
    return row._replace(label="")


def _outdates(by_hand: GivenRow, computed: GivenRow) -> bool:
    """Return whether a step worked a row out from a value that the hand-written row replaces."""
    if computed.provenance is None:
        return False
    was_in_force = computed.provenance.given.get(given_name(by_hand.row)) == checksum(by_hand.row)
    if was_in_force:
        return False

    if by_hand.row.step == computed.row.step == "fit-sr":
        return _outdates_other_form(by_hand, computed)
    if by_hand.kind in _BLIMS and computed.kind in _BLIMS:
        # A method's own Blim outdates the rows that selected that method.
        method = by_hand.row.method
        is_selection = computed.row.method in (SELECTED, "auto")
        return method != SELECTED and is_selection and computed.row.label == method

    dependencies = all_dependencies(computed.kind)
    # EqSim fits curves of its own, unless a curve is given by hand.
    if by_hand.kind is Kind.CURVE and Kind.EQSIM in {computed.kind, *dependencies}:
        return True
    return by_hand.kind in dependencies


def _outdates_other_form(by_hand: GivenRow, computed: GivenRow) -> bool:
    """Return whether a curve's edited parameter outdates a row of its other parameterisation."""
    model = by_hand.row.method
    both_shape_the_curve = by_hand.kind is Kind.CURVE and computed.kind is Kind.CURVE
    if computed.row.method != model or not both_shape_the_curve:
        return False
    has_both_forms = model.removeprefix("conditioned-") in MODELS
    if has_both_forms and by_hand.row.quantity in _STEEPNESS_FORM:
        return computed.row.quantity in _ALPHA_BETA_FORM
    return computed.row.quantity in _STEEPNESS_FORM


def _without_outdated(entries: list[GivenRow]) -> tuple[list[GivenRow], list[StockWarning]]:
    """Drop the computed rows that a hand-written row outdates, so that they are computed again."""
    warnings = []
    for by_hand in GivenResults(tuple(entries)).by_hand:
        outdated = [entry for entry in entries if _outdates(by_hand, entry)]
        if not outdated:
            continue
        entries = [entry for entry in entries if not _outdates(by_hand, entry)]
        place = outdated[0].source.place
        subject = "This row was"
        if len(outdated) > 1:
            subject = f"This row and {len(outdated) - 1} more were"
        message = (
            f"{place}: {subject} set aside, having been calculated without the "
            f"{by_hand.row.quantity} supplied in {by_hand.source.place}. The results that are "
            "needed are recalculated."
        )
        warnings.append(StockWarning(WarningCode.UNUSED_ROW, message, place))
    return entries, warnings


def _other_data_warnings(
    rows: list[PlacedRow], provenances: dict[FileAndStep, Provenance], stock: Stock
) -> list[StockWarning]:
    """Return a warning for each file whose rows were worked out from other data."""
    files = {
        file
        for (file, _), provenance in provenances.items()
        if provenance.data - {stock.fingerprint}
    }
    if stock.series is not None:
        # A table without a checksum of its data still shows them in its yearly SSB.
        ssb_by_year = dict(zip(stock.series.years.tolist(), stock.series.ssb, strict=True))
        for placed in rows:
            row = placed.row
            if (row.step, row.quantity) != ("classify", "ssb") or not row.value:
                continue
            if not np.isclose(row.value, ssb_by_year.get(row.year, np.nan), rtol=1e-4):
                files.add(placed.file)
    explanation = (
        "This file holds results that were calculated from other data than this stock's. Its "
        "reference points are used as they are, with the stock's own time series. To update the "
        "reference points, leave the file out."
    )
    return [
        StockWarning(WarningCode.OTHER_DATA, f"{file}: {explanation}", file)
        for file in sorted(files)
    ]
