"""Result tables of refpts 1.0, which had no provenance rows and kept some facts in notes, brought up to date.

This is the only code that reads a note. The wordings are those that release wrote, so they cannot change.
"""

import json
from collections import defaultdict

from refpts_cli.errors import RefptsError
from refpts_cli.formats.result_table.provenance import Provenance, checksum
from refpts_cli.results.estimates import Reason
from refpts_cli.results.rows import SELECTED, Placed, Row, find, methods_in
from refpts_cli.settings.key_tracking import as_text

# A quantity that each step always wrote, and that nobody writes by hand.
_SIGNATURES = {
    "assess": "nll",
    "fit-sr": "interval",
    "blim": "cv",
    "brp": "generation_time",
    "fp05": "iterations",
    "simulate": "risk_prob1",
    "classify": "p_below_blim",
}
_REASONS = {
    "the risk stays lower at every F": Reason.RISK_NEVER_REACHED,
    "a random walk has no equilibrium": Reason.NO_EQUILIBRIUM,
    "needs data at age": Reason.NEEDS_AGES,
}
_NO_CURVES = ("per-recruit", "leslie", "life-table", "model-average")


def migrated(given: list[Placed]) -> list[Placed]:
    """One stock's rows. Those of a later release, and hand-written ones, stay as they are."""
    groups: dict[tuple[str, str], list[Placed]] = defaultdict(list)
    for placed in given:
        groups[placed.file, placed.row.step].append(placed)
    replaced, added = dict[Placed, Placed](), []
    for (_, step), group in groups.items():
        rows = [placed.row for placed in group]
        is_empty_answer = all(row.value is None and row.note for row in rows) and len(rows) > 3
        is_written = is_empty_answer or any(row.quantity == _SIGNATURES.get(step) for row in rows)
        if not is_written or any(row.is_provenance for row in rows):
            continue
        replaced |= {placed: placed._replace(row=_with_reason(placed.row)) for placed in group}
        added += [placed._replace(row=row) for placed in group for row in _options(placed)]
        sums = frozenset(checksum(replaced[placed].row) for placed in group if placed.row.year is None)
        provenance = Provenance(called=_choices(step, rows), checksums=sums or frozenset("0"))
        added += [group[0]._replace(row=row) for row in provenance.rows(rows[0].stock, step)]
    return [replaced.get(placed, placed) for placed in given] + added


def _with_reason(row: Row) -> Row:
    reason = next((reason for words, reason in _REASONS.items() if words in row.note), None)
    return row._replace(label=reason.value) if reason and row.value is None and not row.label else row


def _options(placed: Placed) -> list[Row]:
    row = placed.row
    if (row.step, row.quantity) != ("fit-sr", "settings") or not row.note.startswith("{"):
        return []
    try:
        options = json.loads(row.note).items()
    except (ValueError, AttributeError, RecursionError):
        raise RefptsError(f"{placed.place}: its note is damaged; run fit-sr again, or remove the row") from None
    return [
        Row(row.stock, row.step, row.method, f"option.{key}", label=as_text(value), note="an option of this fit")
        for key, value in options
    ]


def _choices(step: str, rows: list[Row]) -> dict[str, str]:
    """What the rows show of the choices behind them."""
    methods, blim = methods_in(rows, step), find(rows, "blim", SELECTED, "blim")
    if blim and not blim.note.startswith("auto took") and blim.label in methods:
        return {"blim.method": blim.label}
    if step == "fp05" and methods == ["eqsim"]:
        return {"fp05.method": "eqsim"}
    if step == "brp" and (curves := [method for method in methods if method not in _NO_CURVES]):
        return {"recruitment.model": ",".join(curves)}
    curve = next((row.label for row in rows if (row.step, row.quantity) == ("assess", "recruitment")), "")
    return {"recruitment.model": curve} if curve not in ("", "random-walk") else {}
