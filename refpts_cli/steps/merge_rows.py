"""Merge the given rows and the steps' own into a stock's result table.

Each step's rows are followed by its `inputs` rows, which record the data and keys behind them.
"""

import math
from collections import defaultdict
from collections.abc import Iterable

from refpts_cli.analysis.inputs.dependencies import REUSABLE_STEPS, is_recorded
from refpts_cli.analysis.inputs.given_results import GivenRow
from refpts_cli.analysis.inputs.precedence import Inputs
from refpts_cli.analysis.inputs.unused_inputs import overridden_keys
from refpts_cli.formats.result_table.provenance import Provenance, checksum, given_name
from refpts_cli.results.rounding import SPREADSHEET_PRECISION
from refpts_cli.results.rows import Row
from refpts_cli.results.stock_warnings import WarningCode
from refpts_cli.settings.key_tracking import as_text, value_of


def result_table(inputs: Inputs, computed: dict[str, list[Row]]) -> list[Row]:
    """Return the given rows, with those of the computed rows (by step) that were not given."""
    rows_by_step: dict[str, list[Row]] = defaultdict(list)
    for row in [*(entry.row for entry in inputs.given.entries), *inputs.given.unknown_rows]:
        rows_by_step[row.step].append(row)
    provenances: dict[str, list[Provenance]] = defaultdict(list)
    for step, by_file in inputs.given.provenance.items():
        provenances[step] = list(by_file)

    for step, step_rows in computed.items():
        if step not in REUSABLE_STEPS:
            rows_by_step[step] = _not_replaced(inputs, step, rows_by_step[step], step_rows)
            if not rows_by_step[step]:
                provenances[step] = []
        given_keys = {row.key for row in rows_by_step[step]}
        added = [row for row in step_rows if row.key not in given_keys]
        if added:
            rows_by_step[step] += added
            provenances[step].insert(0, _provenance_of(inputs, step, added))

    table = []
    for step, step_rows in rows_by_step.items():
        if step_rows:
            table += step_rows + _joined(provenances[step]).rows(inputs.stock.name, step)
    return table


def _not_replaced(inputs: Inputs, step: str, given: list[Row], computed: list[Row]) -> list[Row]:
    """Return the given rows of a step that the computed ones leave in place.

    A status, a simulation, a forecast or an assessment is always worked out whole, and replaces
    given rows of the same method. If those differ from it, the user is warned. That a status
    changes with the set of reference points, as after a benchmark, is no fault and gets a note.
    """
    methods = {row.method for row in computed}
    computed_by_key = {row.key: row for row in computed}
    for entry in inputs.given.entries:
        row = entry.row
        is_replaced = row.step == step and row.method in methods
        if is_replaced and not _are_alike(row, computed_by_key.get(row.key)):
            _tell_of_replacement(inputs, entry, computed_by_key.get(row.key))
            break
    return [row for row in given if row.method not in methods]


def _tell_of_replacement(inputs: Inputs, entry: GivenRow, computed: Row | None) -> None:
    """Say why a step's supplied rows are replaced. `entry` is the first of them that differs."""
    row = entry.row
    place = entry.source.place
    if row.step == "classify" and row.quantity == "points" and computed is not None:
        message = (
            f"The stock status uses the {computed.label} reference points. The status supplied "
            f"with --from used the {row.label} ones, and may differ."
        )
        inputs.warn(WarningCode.POINTS_IN_FORCE, message, place)
        return
    message = (
        f"{place}: The supplied {row.step} rows for {row.method} are replaced by new results, "
        "which differ from them. No step reads such rows, so leave them out."
    )
    inputs.warn(WarningCode.UNUSED_ROW, message, place)


def _are_alike(given: Row, computed: Row | None) -> bool:
    if computed is None or computed.label != given.label:
        return False
    return math.isclose(computed.value or 0, given.value or 0, rel_tol=SPREADSHEET_PRECISION)


def _provenance_of(inputs: Inputs, step: str, added: list[Row]) -> Provenance:
    """Return the record of the data, keys and hand-written rows that these rows came from."""
    stock = inputs.stock
    overridden = overridden_keys(inputs)
    called = {}
    filed = {}
    for key in inputs.keys_set:
        if not is_recorded(key, step):
            continue
        if key in overridden:  # What counted is the value that the given row was made under.
            text = (overridden[key].made_under or {}).get(key)
        else:
            text = as_text(value_of(stock.settings, key))
        if text is None:
            continue
        if key in stock.choices.on_command_lines:
            called[key] = text
        else:
            filed[key] = text

    checksums: frozenset[str] = frozenset()
    if step in REUSABLE_STEPS:
        checksums = frozenset(checksum(row) for row in added if row.year is None)
    return Provenance(
        data=frozenset([stock.fingerprint]),
        call_settings=called,
        file_settings=filed,
        given={given_name(entry.row): checksum(entry.row) for entry in inputs.given.by_hand},
        checksums=checksums,
    )


def _joined(provenances: Iterable[Provenance]) -> Provenance:
    """Return one record for them all. Where two differ in a key, the later one holds."""
    joined = Provenance()
    for provenance in provenances:
        joined = Provenance(
            data=joined.data | provenance.data,
            call_settings={**joined.call_settings, **provenance.call_settings},
            file_settings={**joined.file_settings, **provenance.file_settings},
            given={**joined.given, **provenance.given},
            checksums=joined.checksums | provenance.checksums,
        )
    return joined
