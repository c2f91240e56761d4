"""Results for a person at a terminal: the answer and its doubts, rounded. Methods come with --verbose."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

from rich.console import Console
from rich.table import Table
from rich.text import Text

from refpts_cli.cli.streams import printable
from refpts_cli.formats.result_table.csv_json import plain_value
from refpts_cli.report.advice_sheet import RULES_KEY, AdviceSheet, Lines, rules_side_by_side
from refpts_cli.report.summary import Summary, shared_titles
from refpts_cli.report.wording import figure, interval, shown, title_of
from refpts_cli.results.doubt_kinds import doubt_named
from refpts_cli.results.rounding import rounded
from refpts_cli.results.rows import SELECTED, Row
from refpts_cli.settings.stock_keys import Settings

_BOOKKEEPING = re.compile(
    r"cov_.*|option\..*|settings|.*_mc_se|freedom|interval|boundary|c\d+|knot\d+|(low|high)est_ssb|loglik|ssb_f.*|.*_over_.*f(b|spr).*"
)
_LAST_YEARS = 5
_WIDEST_NUMBER = 15  # a longer word stands in the place of the interval
_MOST_IN_FULL = 3
_MOST_RECORDS = 60
_YEARLY = {name: title_of(name) for name in ("ssb", "fbar", "recruits", "catch", "zone", "pressure")}
_YEARLY |= {"p_below_blim": "SSB too low", "p_above_ftrg": "F too high"}
# With many methods in a step, each gets one line of these.
_BRIEF = {
    "fit-sr": ("aicc", "aicc_weight", "sigma", "rho", "steepness", "boundary"),
    "brp": ("fmsy", "bmsy", "msy", "b0", "fcrash"),
}


def _print_grid(
    console: Console, titles: Sequence[str], lines: Iterable[Sequence[str]], left: Iterable[int] = (0,)
) -> None:
    """No name or number is ever broken: a table that cannot fit runs past the edge. Titles fold between words."""
    cells = [list(map(printable, line)) for line in lines]
    kept = [at for at in range(len(titles)) if any(line[at] for line in cells)]
    widths = {at: max(Text(x).cell_len for x in (*titles[at].split(), *(line[at] for line in cells))) for at in kept}
    for choice in ({at: max(widths[at], len(titles[at])) for at in kept}, widths):
        if sum(choice.values()) + 2 * len(kept) - 2 <= console.width:
            break
    gap = 1 + (sum(choice.values()) + 2 * len(kept) - 2 <= console.width)
    table = Table(box=None, header_style="bold", pad_edge=False, padding=(0, gap, 0, 0))
    for at in kept:
        table.add_column(
            Text(printable(titles[at])),
            justify="left" if at in left else "right",
            min_width=choice[at],
            max_width=choice[at],
        )
    for line in cells:
        table.add_row(*(Text(line[at]) for at in kept))
    usual, console.width = console.width, max(console.width, sum(choice.values()) + gap * len(kept))
    console.print(table, "")
    console.width = usual


def _say(console: Console, text: str, style: str = "") -> None:
    console.print(Text(printable(text), style=style))


@dataclass
class _View:
    """One stock's."""

    console: Console
    summary: Summary
    is_verbose: bool
    notes: dict[str, int] = field(default_factory=dict)

    def mark(self, note: str) -> str:
        return f"[{self.notes.setdefault(note, len(self.notes) + 1)}]" if note else ""

    def marks(self, row: Row, *, with_method: bool) -> str:
        """Of its doubts, and of the reason that it has no value."""
        doubts = [f"!{number}" for number in self.summary.doubts_about(row)]
        return " ".join([*doubts, self.mark(row.note) if with_method or row.is_lacking else ""]).strip()

    def footnotes(self) -> None:
        lines = [(f"!{at}", f"Doubt: {row.note}.", "bold") for at, (_, row) in enumerate(self.summary.doubts, 1)]
        if lines := lines + [(f"[{number}]", note, "dim") for note, number in self.notes.items()]:
            table = Table.grid(padding=(0, 1))
            for mark, note, style in lines:
                table.add_row(Text(mark), Text(printable(note), style=style))
            self.console.print(table, "")

    def answer(self) -> None:
        summary = self.summary
        _say(self.console, f"{summary.status_in_words()} {summary.points_in_words()}")
        self.console.print()
        lines = []
        for title, row, official, _ in summary.points:
            marks = self.marks(row, with_method=self.is_verbose)
            if row.quantity == "model" and row.estimate.label:
                _say(self.console, f"Curve: {row.label} {marks}")
            else:
                lines.append([title, shown(row), marks, interval(row), figure(official, row.unit), row.unit])
        _print_grid(self.console, ["point", "value", "", "95% interval", "official", "unit"], lines, (0, 2, 3, 5))

    def listing(self, rows: list[Row]) -> None:
        step, lasting = self.summary.rows[0].step, [row for row in rows if row.year is None or "_over_" in row.quantity]
        brief = [row for row in lasting if row.quantity in _BRIEF.get(step, ()) and row.method != SELECTED]
        if len(methods := list(dict.fromkeys(row.method for row in brief))) > _MOST_IN_FULL:
            cells = {
                (row.method, row.quantity): f"{shown(row)} {self.marks(row, with_method=False)}".strip()
                for row in brief
            }
            lines = ([method, *(cells.get((method, name), "") for name in _BRIEF[step])] for method in methods)
            _print_grid(self.console, ["method", *_BRIEF[step]], lines)
            lasting = [row for row in lasting if row.method not in methods]
        told = [row for _, row in self.summary.doubts]
        lasting = [row for row in lasting if not _BOOKKEEPING.fullmatch(row.quantity) and row not in told]
        full = []
        for method, own in groupby(lasting, lambda row: row.method):
            full.append([method, "", "", "", ""])
            for row in own:
                is_wordy = (
                    self.is_verbose
                    or method == SELECTED
                    or row.quantity == "equation"
                    or bool(doubt_named(row.quantity))
                )
                cells_of_row = ["", shown(row)] if len(shown(row)) > _WIDEST_NUMBER else [shown(row), interval(row)]
                full.append([f"  {row.quantity}", *cells_of_row, row.unit, self.marks(row, with_method=is_wordy)])
        if full:
            _print_grid(
                self.console, ["method and quantity", "value", "95% interval", "unit", "note"], full, (0, 2, 3, 4)
            )

    def last_years(self, method: str, rows: list[Row]) -> None:
        cells = {(row.year, row.quantity): row for row in rows}
        years = sorted({row.year or 0 for row in rows})[-_LAST_YEARS:]
        quantities = list(dict.fromkeys(row.quantity for row in rows))

        def cell(row: Row) -> str:
            error = f" ±{row.se / row.value:.0%}" if row.se and row.value else ""
            note = self.mark(row.note) if self.is_verbose and (row.is_lacking or row.quantity.startswith("p_")) else ""
            return f"{'-' if row.is_lacking else shown(row)}{error} {note}".strip()

        lines = [[str(year), *(cell(cells[year, name]) for name in quantities)] for year in years]
        words = [at for at, name in enumerate(quantities, 1) if name in ("zone", "pressure")]
        _print_grid(self.console, [method, *(_YEARLY[name] for name in quantities)], lines, (0, *words))
        keys = ["± is one standard error."] * any("±" in cell for line in lines for cell in line)
        keys += ["The last two columns are chances, against the scheme's limit and its F."] * (
            "p_below_blim" in quantities
        )
        if keys:
            self.console.print(Text(" ".join(keys), style="dim"), "", sep="\n")

    def side_by_side(self, table: Lines, key: str) -> None:
        lines = [
            [name, self.mark(table.reasons[name]), *[""] * (len(cells) - 1)]
            if name in table.reasons
            else [name, *cells]
            for name, *cells in table.cells
        ]
        _print_grid(self.console, table.titles, lines)
        self.console.print(Text(key, style="dim"), "", sep="\n")

    def advice(self, rows: list[Row]) -> None:
        sheet = AdviceSheet(rows)
        self.console.print(Text(printable(sheet.in_words())), "", sep="\n")
        if sheet.year:
            table = Table.grid(padding=(0, 2))
            for name, value, basis in sheet.assumptions().cells:
                table.add_row(
                    Text(name, no_wrap=True), Text(value, justify="right"), Text(printable(basis), style="dim")
                )
            self.console.print(table, "")
            scenarios = sheet.scenarios()
            if sum(max(map(len, column)) + 1 for column in zip(*scenarios.cells, strict=True)) + 8 > self.console.width:
                scenarios = sheet.scenarios(leaving_out=("landings", "discards"))
            for line in scenarios.cells if self.is_verbose else ():
                f = sheet.cell(line[0], "fbar")
                line[1] += f" {self.mark(f.note)}" if f and f.value is not None else ""
            self.side_by_side(scenarios, sheet.key())

    def show(self, rows: list[Row], is_chain: bool) -> None:
        if rows[0].stock:
            _say(self.console, rows[0].stock, "bold underline")
        if is_chain:
            self.answer()
        elif rows[0].step == "forecast":
            self.advice(rows)
        elif rows[0].step == "simulate":
            self.side_by_side(rules_side_by_side(rows), RULES_KEY)
            if self.is_verbose:
                self.listing(rows)
            elif best := self.summary.row("simulate", SELECTED, "rule"):
                _say(self.console, f"Best: {best.label}, which {best.note}.")
        else:
            self.listing(rows)
        yearly = (row for row in rows if row.year is not None and row.quantity in _YEARLY and row.step != "forecast")
        for method, own in groupby(yearly, lambda row: row.method):
            self.last_years(method, list(own))
        self.footnotes()


def _show_overview(console: Console, summaries: list[Summary]) -> None:
    titles = shared_titles(summaries)
    lines = ([one.rows[0].stock, *map(shown, one.overview().values()), "!" * len(one.doubts)] for one in summaries)
    _print_grid(console, ["stock", *titles.values(), ""], lines, (0, 6, 7))
    _say(console, "Each stock's last year. ! is a doubt; run the stock alone to read it.", "dim")


def show_results(
    console: Console, rows: list[Row], steps: tuple[str, ...], settings: Mapping[str, Settings], is_verbose: bool
) -> None:
    """`settings` are those of the call's stocks, by name."""
    rows = [
        row for row in rows if row.step in steps and not row.is_provenance and (not settings or row.stock in settings)
    ]
    summaries = [Summary(list(own), settings.get(stock)) for stock, own in groupby(rows, key=lambda row: row.stock)]
    summaries = [summary for summary in summaries if len(steps) == 1 or summary.scheme]
    if len(steps) > 1 and len(summaries) > _MOST_IN_FULL:
        _show_overview(console, summaries)
    else:
        for summary in summaries:
            _View(console, summary, is_verbose or steps[0] in ("convert", "study")).show(summary.rows, len(steps) > 1)
    if steps[0] != "convert":
        more = "" if is_verbose or steps[0] == "study" else " --verbose adds the methods;"
        _say(console, f"Rounded, and in part.{more} --format csv gives every row.", "dim")


def show_table(console: Console, columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    if not rows:
        return
    values = [[plain_value(cell) for cell in row] for row in rows[:_MOST_RECORDS]]
    lines = (
        [rounded(cell) if isinstance(cell, float) else "" if cell is None else str(cell) for cell in row]
        for row in values
    )
    _print_grid(
        console, columns, lines, [at for at in range(len(columns)) if any(isinstance(x[at], str) for x in values)]
    )
    if len(rows) > _MOST_RECORDS:
        _say(console, f"The first {_MOST_RECORDS} of {len(rows)} rows; --format csv gives them all.", "dim")
