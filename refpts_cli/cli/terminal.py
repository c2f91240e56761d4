"""Results for a person at a terminal: rounded, with units, and with the notes gathered below."""

import re
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import Any

from rich.console import Console
from rich.table import Table
from rich.text import Text

from refpts_cli.cli.streams import printable
from refpts_cli.formats.output import plain_value
from refpts_cli.report.summary import headline, interval, overview, shown
from refpts_cli.results import SELECTED, Row, rounded

_BOOKKEEPING = re.compile(
    r"cov_.*|option\..*|settings|.*_mc_se|freedom|interval|boundary|c\d+|knot\d+|(low|high)est_ssb|loglik|ssb_f.*|.*_over_.*f(b|spr).*"
)
_LAST_YEARS = 5
_MOST_IN_FULL = 3
_MOST_RECORDS = 60
_YEARLY = ("ssb", "fbar", "recruits", "catch", "zone", "pressure", "p_below_blim", "p_above_ftrg")
# With many methods in a step, each gets one line of these.
_BRIEF = {
    "fit-sr": ("aicc", "aicc_weight", "sigma", "rho", "steepness", "boundary"),
    "brp": ("fmsy", "bmsy", "msy", "b0", "fcrash"),
    "simulate": ("ftrg", "risk_prob3", "yield_ratio", "p_above_bthresh", "objectives_met"),
}


def _grid(columns: Sequence[str], rows: Iterable[Sequence[str]], numeric: Iterable[str] = ()) -> Table:
    table = Table(box=None, header_style="bold", pad_edge=False, padding=(0, 1))
    for column in columns:
        table.add_column(Text(printable(column)), justify="right" if column in numeric else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    return table


class _Notes:
    def __init__(self) -> None:
        self.numbers: dict[str, int] = {}

    def mark(self, note: str) -> str:
        return f"[{self.numbers.setdefault(note, len(self.numbers) + 1)}]" if note else ""

    def table(self) -> Table:
        table = _grid(["", ""], ((f"[{number}]", note) for note, number in self.numbers.items()))
        table.show_header, table.columns[1].style = False, "dim"
        return table


def show_results(console: Console, rows: list[Row], steps: tuple[str, ...]) -> None:
    rows = [row for row in rows if row.step in steps and not row.is_provenance]
    by_stock = {stock: list(own) for stock, own in groupby(rows, key=lambda row: row.stock)}
    if len(steps) > 1 and len(by_stock) > _MOST_IN_FULL:
        records = [overview(own) for own in by_stock.values()]
        console.print(_grid(list(records[0]), (list(record.values()) for record in records), list(records[0])[2:-1]))
    else:
        for stock, own in by_stock.items():
            _show_stock(console, stock, own, summary=len(steps) > 1)
    if steps[0] != "convert":
        console.print(Text("Rounded, and in part; --format csv gives every row in full.", style="dim"))


def _show_stock(console: Console, stock: str, rows: list[Row], *, summary: bool) -> None:
    notes, step = _Notes(), rows[0].step
    if stock:
        console.print(Text(printable(stock), style="bold underline"))
    lasting = [row for row in rows if row.year is None or "_over_" in row.quantity]
    brief = [row for row in lasting if row.quantity in _BRIEF.get(step, ()) and row.method != SELECTED]
    methods = list(dict.fromkeys(row.method for row in brief))
    if summary:
        lasting = [row._replace(quantity=title) for title, row in headline(rows)]
    elif len(methods) > _MOST_IN_FULL:
        cells = {
            (row.method, row.quantity): shown(row) + ("" if row.value is not None else notes.mark(row.note))
            for row in brief
        }
        lines = ([method, *(cells.get((method, name), "") for name in _BRIEF[step])] for method in methods)
        console.print(_grid(["method", *_BRIEF[step]], lines, _BRIEF[step]), "")
        lasting = [row for row in lasting if row.method not in methods]
    if lines_in_full := [row for row in lasting if not _BOOKKEEPING.fullmatch(row.quantity)]:
        console.print(_listing(lines_in_full, notes, with_methods=not summary), "")
    for method, own in groupby(
        (row for row in rows if row.year is not None and row.quantity in _YEARLY), lambda row: row.method
    ):
        console.print(_last_years(method, list(own), notes), "")
    if notes.numbers:
        console.print(notes.table(), "")


def _listing(rows: list[Row], notes: _Notes, *, with_methods: bool) -> Table:
    lines = [
        [
            row.method * (not before or before.method != row.method),
            row.quantity,
            shown(row),
            interval(row),
            row.unit,
            notes.mark(row.note),
        ]
        for before, row in zip([None, *rows], rows, strict=False)
    ]
    first = 0 if with_methods else 1
    return _grid(
        ["method", "quantity", "value", "95% interval", "unit", "note"][first:],
        (line[first:] for line in lines),
        ["value"],
    )


def _last_years(method: str, rows: list[Row], notes: _Notes) -> Table:
    cells = {(row.year, row.quantity): row for row in rows}
    years, quantities = (
        sorted({row.year or 0 for row in rows})[-_LAST_YEARS:],
        list(dict.fromkeys(row.quantity for row in rows)),
    )

    def cell(row: Row) -> str:
        if row.value is None and not row.estimate.label:
            return notes.mark(row.note)
        if row.quantity.startswith("p_"):
            return f"{shown(row)} {notes.mark(row.note)}"
        return shown(row) + (
            f" ±{rounded(100 * row.se / row.value).partition('.')[0]}%" if row.se and row.value else ""
        )

    units = {row.quantity: f" ({row.unit})" for row in rows if row.unit in ("tonnes", "thousands")}
    titles = [name + units.get(name, "") for name in quantities]
    lines = ([str(year), *(cell(cells[year, name]) for name in quantities)] for year in years)
    return _grid([method, *titles], lines, [title for title in titles if title not in ("zone", "pressure")])


def show_table(console: Console, columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    if not rows:
        return
    values = [[plain_value(cell) for cell in row] for row in rows[:_MOST_RECORDS]]
    lines = (
        [rounded(cell) if isinstance(cell, float) else "" if cell is None else str(cell) for cell in row]
        for row in values
    )
    numeric = [
        name for position, name in enumerate(columns) if not any(isinstance(row[position], str) for row in values)
    ]
    console.print(_grid(columns, lines, numeric))
    if len(rows) > _MOST_RECORDS:
        console.print(Text(f"The first {_MOST_RECORDS} of {len(rows)} rows; --format csv gives them all.", style="dim"))
