"""Show results to a person at a terminal: the answer and its doubts, rounded.

The method behind each value is shown only with --verbose.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import groupby

from rich.console import Console
from rich.table import Table
from rich.text import Text

from refpts_cli.analysis.management.systems import ALL_SCHEMES
from refpts_cli.analysis.reference_points.blim_methods import MEANINGS
from refpts_cli.cli.streams import printable
from refpts_cli.cli.terminal_grid import print_grid, print_line, print_paragraph
from refpts_cli.report.advice_sheet import RULES_LEGEND, AdviceSheet, TextTable, rules_side_by_side
from refpts_cli.report.names import zone_name
from refpts_cli.report.overview import overview_line, shared_titles
from refpts_cli.report.projection_sheet import ProjectionSheet, RebuildingSheet
from refpts_cli.report.status_sentences import points_in_words, status_in_words
from refpts_cli.report.summary import Summary
from refpts_cli.report.wording import figure, interval, shown, title_of
from refpts_cli.results.doubt_kinds import doubt_named
from refpts_cli.results.labels import model_label, point_label
from refpts_cli.results.rows import SELECTED, Row
from refpts_cli.results.sentences import sentence, sentences
from refpts_cli.settings.stock_keys import Settings

# These quantities serve programs and later steps, and would crowd the view.
_HIDDEN_QUANTITIES = re.compile(
    r"""
    cov_.* | option\..* | settings | freedom | interval | boundary | loglik  # a fit's bookkeeping
    | c\d+ | knot\d+ | lowest_ssb | highest_ssb  # a spline's coefficients and knots
    | .*_mc_se  # Monte Carlo errors
    | ssb_f.* | .*_over_.*f(b|spr).*  # the SSB at each F point, and the ratios to each proxy
    """,
    re.VERBOSE,
)
_YEARS_SHOWN = 5
_WIDEST_NUMBER = 15  # characters; a longer word stands in the place of the interval
_MOST_SHOWN_IN_FULL = 3  # methods of a step, or stocks of a run
_ROOM_FOR_TITLES = 8  # characters by which the scenarios' titles may widen their table
_YEARLY_TITLES = {
    **{
        name: title_of(name)
        for name in ("ssb", "depletion", "fbar", "recruits", "catch", "zone", "pressure")
    },
    "p_below_blim": "P(SSB<limit)",
    "p_above_ftrg": "P(F>target)",
}
# With many methods in a step, each method gets one line of these quantities.
_BRIEF_QUANTITIES = {
    "fit-sr": ("aicc", "aicc_weight", "sigma", "rho", "steepness", "boundary"),
    "brp": ("fmsy", "bmsy", "msy", "b0", "fcrash"),
}


@dataclass
class _StockView:
    """Prints one stock's results, and collects their footnotes as it goes."""

    console: Console
    summary: Summary
    is_verbose: bool
    footnote_numbers: dict[str, int] = field(default_factory=dict)  # by the note's text

    def show(self, *, is_run: bool) -> None:
        """Print the view of one step, or of `run`, which has several."""
        rows = [row for row in self.summary.rows if not row.is_provenance]
        if rows[0].stock:
            print_line(self.console, rows[0].stock, "bold underline")
        if is_run:
            self._show_headline()
        elif rows[0].step == "forecast":
            self._show_advice(AdviceSheet(self.summary.rows))
        elif rows[0].step == "rebuild":
            self._show_rebuilding(RebuildingSheet(self.summary.rows))
        elif rows[0].step == "simulate":
            self._show_rules(rows)
        else:
            self._show_step(rows)
        yearly_rows = [
            row
            for row in rows
            if row.year is not None
            and row.quantity in _YEARLY_TITLES
            and row.step not in ("forecast", "rebuild", "brp")
        ]
        for method, method_rows in groupby(yearly_rows, lambda row: row.method):
            self._show_last_years(method, list(method_rows))
        self._show_footnotes()

    def _footnote(self, note: str) -> str:
        """Keep a note for the footnotes, and return its mark, such as "[2]"."""
        if not note:
            return ""
        number = self.footnote_numbers.setdefault(note, len(self.footnote_numbers) + 1)
        return f"[{number}]"

    def _marks(self, row: Row, *, with_method: bool) -> str:
        """Return the marks of a row's doubts and of its note. An empty row's note always counts."""
        marks = [f"!{number}" for number in self.summary.doubts_about(row)]
        if row.note and (with_method or row.is_empty):
            marks.append(self._footnote(row.note))
        return " ".join(marks)

    def _show_footnotes(self) -> None:
        """Print the warnings, and then the notes that the tables have marked."""
        table = Table.grid(padding=(0, 1))
        for number, (_, row) in enumerate(self.summary.doubts, 1):
            table.add_row(
                Text(f"!{number}"), Text(printable(f"Warning: {sentence(row.note)}"), style="bold")
            )
        for note, number in self.footnote_numbers.items():
            table.add_row(Text(f"[{number}]"), Text(printable(note), style="dim"))
        if table.row_count:
            self.console.print(table, "")

    def _show_headline(self) -> None:
        """Print the status and the main reference points."""
        summary = self.summary
        print_line(self.console, f"{status_in_words(summary)} {points_in_words(summary)}")
        self.console.print()
        lines = []
        for point in summary.points:
            row = point.row
            marks = self._marks(row, with_method=self.is_verbose)
            if row.quantity == "model" and row.estimate.label:
                model = model_label(row.label)
                print_paragraph(
                    self.console,
                    f"The stock-recruitment relationship is the {model}. {marks}".strip(),
                )
            else:
                official = figure(point.official, row.unit)
                lines.append([point.title, shown(row), marks, interval(row), official, row.unit])
        titles = ["reference point", "value", "", "95% interval", "agreed", "unit"]
        print_grid(self.console, titles, lines, left_aligned=(0, 2, 3, 5))

    def _show_step(self, rows: list[Row]) -> None:
        """Print a step's rows, apart from its yearly series."""
        brief_quantities = _BRIEF_QUANTITIES.get(rows[0].step, ())
        rows = [row for row in rows if row.year is None or row.step == "brp"]
        brief_rows = [
            row for row in rows if row.quantity in brief_quantities and row.method != SELECTED
        ]
        methods = list(dict.fromkeys(row.method for row in brief_rows))
        if len(methods) > _MOST_SHOWN_IN_FULL:
            self._show_a_line_per_method(brief_rows, methods, brief_quantities)
            rows = [row for row in rows if row.method not in methods]
        stock_types = [row for row in rows if row.quantity == "support"]
        rows = [row for row in rows if row.method not in {one.method for one in stock_types}]
        blims = [
            row for row in rows if row.step == row.quantity == "blim" and row.method != SELECTED
        ]
        if len(blims) > _MOST_SHOWN_IN_FULL and not self.is_verbose:
            self._show_blim_methods(blims)
            rows = [row for row in rows if row.method == SELECTED]
        in_footnotes = [row for _, row in self.summary.doubts]
        self._show_a_line_per_row(
            [
                row
                for row in rows
                if not _HIDDEN_QUANTITIES.fullmatch(row.quantity) and row not in in_footnotes
            ]
        )

        if stock_types:
            self._show_stock_types(stock_types)

    def _show_blim_methods(self, blims: list[Row]) -> None:
        """Print one line for each method of setting Blim, with what the method is."""
        lines = []
        for blim in blims:
            cv = self.summary.row("blim", blim.method, "cv")
            value = f"{shown(blim)} {self._marks(blim, with_method=False)}".strip()
            cv_text = "" if cv is None or cv.is_empty else shown(cv)
            meaning = MEANINGS.get(blim.estimate.label or blim.method, "")
            lines.append([blim.method, value, interval(blim), cv_text, meaning])
        titles = ["method", "Blim", "95% interval", "CV", "Blim is"]
        print_grid(self.console, titles, lines, left_aligned=(0, 2, 4))

    def _show_stock_types(self, supports: list[Row]) -> None:
        """Print ICES's stock types, each with its Blim and with what the data say about it."""
        lines = []
        for support in supports:
            blim = self.summary.row("blim", support.method, "blim")
            verdict = "unknown" if support.value is None else "yes" if support.value else "no"
            number = support.method.removeprefix("ices-type-")
            lines.append([number, shown(blim), verdict, sentence(support.note)])
        titles = ["ICES type", "Blim", "Data agree", "Evidence"]
        print_grid(self.console, titles, lines, left_aligned=(0, 2, 3))

    def _show_a_line_per_method(
        self, rows: list[Row], methods: list[str], quantities: tuple[str, ...]
    ) -> None:
        """Print a table with one line for each method, and one column for each quantity."""
        cells = {}
        for row in rows:
            marks = self._marks(row, with_method=False)
            cells[row.method, row.quantity] = f"{shown(row)} {marks}".strip()
        lines = [
            [method, *(cells.get((method, quantity), "") for quantity in quantities)]
            for method in methods
        ]
        print_grid(self.console, ["method", *quantities], lines)

    def _show_a_line_per_row(self, rows: list[Row]) -> None:
        """Print each row on a line of its own, under the name of its method."""
        lines = []
        for method, method_rows in groupby(rows, lambda row: row.method):
            lines.append([method, "", "", "", ""])
            lines += [self._line_of(row) for row in method_rows]
        if lines:
            titles = ["method and quantity", "value", "95% interval", "unit", "note"]
            print_grid(self.console, titles, lines, left_aligned=(0, 2, 3, 4))

    def _line_of(self, row: Row) -> list[str]:
        """Return a row's cells. A long word takes the wider place of the interval."""
        needs_note = (
            row.method == SELECTED
            or row.quantity == "equation"
            or doubt_named(row.quantity) is not None
        )
        marks = self._marks(row, with_method=self.is_verbose or needs_note)
        value = shown(row)
        if len(value) > _WIDEST_NUMBER:
            return [f"  {row.quantity}", "", value, row.unit, marks]
        return [f"  {row.quantity}", value, interval(row), row.unit, marks]

    def _show_last_years(self, method: str, rows: list[Row]) -> None:
        """Print the last years of one status classification, or of one assessment's series."""
        row_at = {(row.year, row.quantity): row for row in rows}
        years = sorted({row.year or 0 for row in rows})[-_YEARS_SHOWN:]
        quantities = list(dict.fromkeys(row.quantity for row in rows))
        lines = [
            [str(year), *(self._yearly_cell(row_at[year, quantity]) for quantity in quantities)]
            for year in years
        ]
        yearly_titles = _YEARLY_TITLES | _probability_titles(method)
        titles = [method, *(yearly_titles[quantity] for quantity in quantities)]
        word_columns = [i for i, name in enumerate(quantities, 1) if name in ("zone", "pressure")]
        print_grid(self.console, titles, lines, left_aligned=(0, *word_columns))

        if any("±" in cell for line in lines for cell in line):
            print_paragraph(self.console, "± is one standard error.", "dim")

    def _yearly_cell(self, row: Row) -> str:
        """Return a yearly value with its relative standard error, or a status in words."""
        text = "-" if row.is_empty else shown(row)
        if row.quantity == "zone" and not row.is_empty:
            text = zone_name(row.label)
        elif row.quantity == "pressure" and not row.is_empty:
            side, _, point = row.label.partition("-")
            text = f"{side} {point_label(point)}"
        if row.se and row.value:
            text += f" ±{row.se / row.value:.0%}"
        if self.is_verbose and (row.is_empty or row.quantity.startswith("p_")):
            text += f" {self._footnote(row.note)}"
        return text.strip()

    def _show_text_table(self, table: TextTable, legend: str) -> None:
        """Print a table and its legend. A line without values gets a footnote that says why."""
        lines = []
        for name, *cells in table.cells:
            if name in table.reasons:
                blanks = [""] * (len(cells) - 1)
                lines.append([name, self._footnote(table.reasons[name]), *blanks])
            else:
                lines.append([name, *cells])
        print_grid(self.console, table.titles, lines)
        print_paragraph(self.console, legend, "dim")

    def _show_rules(self, rows: list[Row]) -> None:
        self._show_text_table(rules_side_by_side(rows), RULES_LEGEND)
        best = self.summary.row("simulate", SELECTED, "rule")
        if self.is_verbose:
            self._show_step(rows)
        elif best:
            print_line(self.console, sentences(f"The best rule is {best.label}.", best.note))

    def _show_rebuilding(self, sheet: RebuildingSheet) -> None:
        """Print a rebuilding plan's assumptions, years and F, and each scenario's recovery."""
        print_paragraph(self.console, sheet.in_words())
        if not sheet.names:
            return
        self._show_assumptions(sheet.assumptions())
        self._show_text_table(sheet.plan(), "The intervals show Monte Carlo error.")
        self._show_text_table(sheet.recovery(), "Each year is the first in which that test is met.")
        self._show_text_table(
            sheet.probabilities(),
            "Each value is the probability that the stock is rebuilt in that year.",
        )

    def _show_by_year(self, sheet: ProjectionSheet) -> None:
        """Print a forecast of several years, with one table for each scenario."""
        for title, table in sheet.tables().items():
            print_line(self.console, title, "bold")
            print_grid(self.console, table.titles, table.cells)
        print_paragraph(self.console, sheet.legend(), "dim")
        for test in sheet.status_tests():
            print_paragraph(self.console, test)

    def _show_assumptions(self, table: TextTable) -> None:
        """Print each assumption with its value, and with its basis folded beside them."""
        assumptions = Table.grid(padding=(0, 2))
        for name, value, basis in table.cells:
            assumptions.add_row(
                Text(name, no_wrap=True),
                Text(value, justify="right"),
                Text(printable(basis), style="dim"),
            )
        self.console.print(assumptions, "")

    def _show_advice(self, sheet: AdviceSheet) -> None:
        """Print the advice, its assumptions, and the catch scenarios under ICES's row labels.

        The landings and discards are left out if the terminal is too narrow for them.
        """
        print_paragraph(self.console, sheet.in_words())
        if not sheet.year:
            return
        self._show_assumptions(sheet.assumptions())
        by_year = ProjectionSheet(sheet)
        if by_year.is_needed:
            self._show_by_year(by_year)
            return

        scenarios = _labelled_scenarios(sheet)
        columns = zip(*scenarios.cells, strict=True)
        width = sum(max(map(len, column)) + 1 for column in columns) + _ROOM_FOR_TITLES
        if width > self.console.width:
            scenarios = _labelled_scenarios(sheet, leaving_out=("landings", "discards"))
        if self.is_verbose:
            # The note of a scenario's F gives its basis. Its mark goes beside the catch.
            for name, line in zip(sheet.names, scenarios.cells, strict=True):
                fbar = sheet.cell(scenario=name, quantity="fbar")
                if fbar and fbar.value is not None:
                    line[1] += f" {self._footnote(fbar.note)}"
        self._show_text_table(scenarios, sheet.legend())


def _labelled_scenarios(sheet: AdviceSheet, leaving_out: tuple[str, ...] = ()) -> TextTable:
    """Return the catch scenarios under their row labels, such as "MSY approach"."""
    table = sheet.scenarios(leaving_out)
    return TextTable(
        table.titles,
        [[sheet.label(name), *cells] for name, *cells in table.cells],
        {sheet.label(name): reason for name, reason in table.reasons.items()},
    )


def _probability_titles(method: str) -> dict[str, str]:
    """Return the headings of a status scheme's probabilities, which name its reference points."""
    scheme = ALL_SCHEMES.get(method)
    if scheme is None:
        return {}
    titles = {"p_above_ftrg": f"P(F>{point_label(scheme.f_point)})"}
    if "blim" in scheme.points:
        titles["p_below_blim"] = "P(SSB<Blim)"
    return titles


def _show_overview(console: Console, summaries: list[Summary]) -> None:
    """Print one line for each stock."""
    lines = []
    for summary in summaries:
        values = [shown(row) for row in overview_line(summary).values()]
        lines.append([summary.rows[0].stock, *values, "!" * len(summary.doubts)])
    titles = ["stock", *shared_titles(summaries).values(), ""]
    print_grid(console, titles, lines, left_aligned=(0, 6, 7))  # the stock, status and doubts
    legend = (
        "Each line is a stock's last year. Each ! is a warning; run the stock alone to read it."
    )
    print_line(console, legend, "dim")


def show_results(
    console: Console,
    rows: list[Row],
    steps: tuple[str, ...],
    settings: Mapping[str, Settings],
    is_verbose: bool,
) -> None:
    """Print these steps' results. `settings` holds those of the call's stocks, by their names."""
    # The record of keys stays, as it names the advice system. A stock with only that has failed.
    with_results = {row.stock for row in rows if row.step in steps and not row.is_provenance}
    rows = [row for row in rows if row.step in steps and row.stock in with_results]
    if settings:
        rows = [row for row in rows if row.stock in settings]
    summaries = [
        Summary(list(stock_rows), settings.get(name))
        for name, stock_rows in groupby(rows, key=lambda row: row.stock)
    ]
    is_run = len(steps) > 1
    if is_run:
        summaries = [summary for summary in summaries if summary.scheme]  # the others failed
    if steps[0] in ("convert", "study"):  # these have no --verbose
        is_verbose = True

    if is_run and len(summaries) > _MOST_SHOWN_IN_FULL:
        _show_overview(console, summaries)
    else:
        for summary in summaries:
            _StockView(console, summary, is_verbose).show(is_run=is_run)
    if steps[0] != "convert":
        print_line(console, "Summary only. Use --format csv for all results, unrounded.", "dim")
        if not is_verbose:
            print_line(console, "Use --verbose for the method behind each value.", "dim")
