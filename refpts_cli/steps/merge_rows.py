"""A stock's result table: the given rows, the steps' own, and after each step's rows where they came from."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from refpts_cli.analysis.inputs.dependencies import STANDING_STEPS, is_recorded
from refpts_cli.analysis.inputs.precedence import Inputs
from refpts_cli.analysis.inputs.unused_inputs import overruled
from refpts_cli.formats.result_table.provenance import Provenance, checksum, given_name
from refpts_cli.results.rows import Row
from refpts_cli.results.stock_warnings import WarningCode
from refpts_cli.settings.key_tracking import as_text, value_of


def result_table(inputs: Inputs, own: dict[str, list[Row]]) -> list[Row]:
    """`own` holds what each step of the call worked out. A step adds only what was not given."""
    by_step: dict[str, list[Row]] = defaultdict(list)
    for row in [*(entry.row for entry in inputs.given.entries), *inputs.given.strays]:
        by_step[row.step].append(row)
    accounts = {step: list(found) for step, found in inputs.given.provenance.items()}
    for step, rows in own.items():
        if step not in STANDING_STEPS:
            by_step[step] = _not_replaced(inputs, by_step[step], rows)
            accounts[step] = accounts.get(step, []) * bool(by_step[step])
        known = {row.key for row in by_step[step]}
        if added := [row for row in rows if row.key not in known]:
            by_step[step] += added
            accounts[step] = [_account(inputs, step, added), *accounts.get(step, [])]
    name = inputs.stock.name
    return [
        row for step, rows in by_step.items() if rows for row in rows + _joined(accounts.get(step, [])).rows(name, step)
    ]


def _not_replaced(inputs: Inputs, given: list[Row], own: list[Row]) -> list[Row]:
    """A status, a trial, a forecast and an assessment are worked out whole, and replace one of the same name."""
    methods, now = {row.method for row in own}, {row.key: row for row in own}
    for entry in inputs.given.entries:
        row, new = entry.row, now.get(entry.row.key)
        if row.step != own[0].step or row.method not in methods:
            continue
        if new is None or new.label != row.label or not math.isclose(new.value or 0, row.value or 0, rel_tol=1e-4):
            text = f"{entry.source.place}: the given {row.step} rows for {row.method} are replaced by others"
            inputs.ledger.warn(WarningCode.UNUSED_ROW, f"{text}, as nothing reads them; leave them out")
            break
    return [row for row in given if row.method not in methods]


def _account(inputs: Inputs, step: str, added: list[Row]) -> Provenance:
    stock, against = inputs.stock, overruled(inputs)
    texts = {key: as_text(value_of(stock.settings, key)) for key in inputs.chosen - against.keys()}
    texts |= {
        key: source.made_under[key]
        for key, source in against.items()
        if key in (source.made_under or {}) and source.made_under
    }
    texts = {key: text for key, text in texts.items() if is_recorded(key, step)}
    called = stock.choices.called | stock.choices.carried
    return Provenance(
        frozenset([stock.fingerprint]),
        {key: text for key, text in texts.items() if key in called},
        {key: text for key, text in texts.items() if key not in called},
        {given_name(entry.row): checksum(entry.row) for entry in inputs.given.by_hand},
        frozenset(checksum(row) for row in added if row.year is None and step in STANDING_STEPS),
    )


def _joined(accounts: Iterable[Provenance]) -> Provenance:
    """Where two differ in a key, the later holds."""
    joined = Provenance()
    for account in accounts:
        joined = replace(
            joined,
            data=joined.data | account.data,
            called={**joined.called, **account.called},
            filed={**joined.filed, **account.filed},
            given={**joined.given, **account.given},
            checksums=joined.checksums | account.checksums,
        )
    return joined
