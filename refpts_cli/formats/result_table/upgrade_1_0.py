"""Bringing result tables of refpts 1.0 up to date.

That release wrote no provenance rows, and kept some facts in notes. This is the only code that
reads a note. The wordings are those that the release wrote, so they cannot change.
"""

import json
from collections import defaultdict

from refpts_cli.errors import RefptsError
from refpts_cli.formats.result_table.provenance import Provenance, checksum
from refpts_cli.results.estimates import Reason
from refpts_cli.results.rows import SELECTED, PlacedRow, Row, find_row, methods_in
from refpts_cli.settings.key_tracking import as_text

# For each step, a quantity that it always wrote, and that nobody writes by hand.
_SIGNATURES = {
    "assess": "nll",
    "fit-sr": "interval",
    "blim": "cv",
    "brp": "generation_time",
    "fp05": "iterations",
    "simulate": "risk_prob1",
    "classify": "p_below_blim",
}
_REASONS_BY_WORDING = {
    "the risk stays lower at every F": Reason.RISK_NEVER_REACHED,
    "a random walk has no equilibrium": Reason.NO_EQUILIBRIUM,
    "needs data at age": Reason.NEEDS_AGES,
}
_BRP_METHODS_WITHOUT_CURVE = ("per-recruit", "leslie", "life-table", "model-average")
_FEWEST_ROWS_OF_EMPTY_ANSWER = 4


def upgrade_rows(given: list[PlacedRow]) -> list[PlacedRow]:
    """Bring one stock's rows up to date. Later releases' and hand-written rows stay as they are."""
    groups: dict[tuple[str, str], list[PlacedRow]] = defaultdict(list)
    for placed in given:
        groups[placed.file, placed.row.step].append(placed)
    replacements: dict[PlacedRow, PlacedRow] = {}
    additions = []
    for (_, step), group in groups.items():
        rows = [placed.row for placed in group]
        if not _was_written_by_1_0(step, rows):
            continue
        for placed in group:
            replacements[placed] = placed._replace(row=_with_reason(placed.row))
            additions += [placed._replace(row=row) for row in _option_rows(placed)]
        additions += [group[0]._replace(row=row) for row in _provenance_rows(step, rows)]
    return [replacements.get(placed, placed) for placed in given] + additions


def _was_written_by_1_0(step: str, rows: list[Row]) -> bool:
    if any(row.is_provenance for row in rows):
        return False
    if any(row.quantity == _SIGNATURES.get(step) for row in rows):
        return True
    # A step that had no answer wrote only rows with a note and no value.
    is_empty_answer = all(row.value is None and row.note for row in rows)
    return is_empty_answer and len(rows) >= _FEWEST_ROWS_OF_EMPTY_ANSWER


def _with_reason(row: Row) -> Row:
    """Label a row that has no value with the reason that its note gives."""
    if row.value is None and not row.label:
        for wording, reason in _REASONS_BY_WORDING.items():
            if wording in row.note:
                return row._replace(label=reason.value)
    return row


def _option_rows(placed: PlacedRow) -> list[Row]:
    """Return a row for each of a fit's options, which were JSON in the note of its settings row."""
    row = placed.row
    if (row.step, row.quantity) != ("fit-sr", "settings") or not row.note.startswith("{"):
        return []
    try:
        options = json.loads(row.note).items()
    except (ValueError, AttributeError, RecursionError):
        raise RefptsError(
            f"{placed.place}: its note is damaged; run fit-sr again, or remove the row"
        ) from None
    note = "This setting was used in the fit."
    return [
        Row(row.stock, row.step, row.method, f"option.{key}", label=as_text(value), note=note)
        for key, value in options
    ]


def _provenance_rows(step: str, rows: list[Row]) -> list[Row]:
    checksums = frozenset(checksum(_with_reason(row)) for row in rows if row.year is None)
    if not checksums:
        checksums = frozenset({"0"})  # so that the row of checksums is still written
    provenance = Provenance(call_settings=_evident_choices(step, rows), checksums=checksums)
    return provenance.rows(rows[0].stock, step)


def _evident_choices(step: str, rows: list[Row]) -> dict[str, str]:
    """Return the settings, by key, that a step's rows show to have been chosen."""
    methods = methods_in(rows, step)
    blim = find_row(rows, step="blim", method=SELECTED, quantity="blim")
    # A later table comes here too if its record of settings was cut off. Its rows under the
    # method auto then decide, and only a table of 1.0 has a note that begins like this.
    is_automatic = "auto" in methods or (blim is not None and blim.note.startswith("auto took"))
    if blim and not is_automatic and blim.label in methods:
        return {"blim.method": blim.label}
    if step == "fp05" and methods == ["eqsim"]:
        return {"fp05.method": "eqsim"}
    if step == "brp":
        curves = [method for method in methods if method not in _BRP_METHODS_WITHOUT_CURVE]
        if curves:
            return {"recruitment.model": ",".join(curves)}
    if step == "assess":
        curves = [row.label for row in rows if row.quantity == "recruitment"]
        if curves and curves[0] not in ("", "random-walk"):
            return {"recruitment.model": curves[0]}
    return {}
