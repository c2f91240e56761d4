"""The content of a stock's advice sheet, in the order in which ICES gives it.

The sheet names only the reference points in force, so that each has one value.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count
from typing import Any

from refpts_cli.analysis.management.points_in_force import AGREED
from refpts_cli.execution.runner import Outcome
from refpts_cli.report.advice_sheet import AdviceSheet, TextTable, system_in
from refpts_cli.report.blocks import Block, Grid, Heading, Paragraph, Picture
from refpts_cli.report.names import capitalised
from refpts_cli.report.projection_sheet import ProjectionSheet
from refpts_cli.report.status_sentences import NO_STATUS, side_of
from refpts_cli.report.summary import Summary
from refpts_cli.report.wording import amount, interval, meaning_of, shown
from refpts_cli.results.estimates import Origin
from refpts_cli.results.labels import point_label
from refpts_cli.results.rows import Row, finite_or_none
from refpts_cli.results.sentences import listed, sentence
from refpts_cli.results.stock_warnings import StockWarning, WarningCode

POINTS_TABLE = ("classify", "points")
SUMMARY_FIGURE = "classify series"
# The table says that these are not defined. It leaves out any other point that has no value.
_LISTED_EVEN_IF_MISSING = ("blim", "btrigger", "fmsy", "ftrg", "fbrp")
_COUNCIL_PHRASES = {
    "fbrp": "the overfishing threshold",
    "btrg": "the target",
    "bthresh": "the overfished level",
}
_COUNCIL_LEGEND = (
    "The OFL is the overfishing limit, the ABC the acceptable biological catch, and the ACL the "
    "annual catch limit. Depletion is SSB as a share of the unfished SSB."
)


@dataclass(frozen=True)
class PointInForce:
    """One reference point that the advice uses."""

    title: str
    row: Row
    origin: Origin
    source: str  # in words

    @property
    def is_estimated(self) -> bool:
        """Whether refpts estimated the value. Diagnostics bear only on such values."""
        return self.row.value is not None and self.origin in (Origin.CHOSEN, Origin.DEFAULT)


def points_of(outcome: Outcome) -> dict[str, PointInForce]:
    """Return the reference points in force by quantity, under the advice system's own names."""
    terms = system_in(outcome.rows).terms

    def point(record: dict[str, Any]) -> PointInForce:
        name = record["quantity"]
        row = Row("", "", "", name, unit=record["unit"], note=record["note"])._replace(
            value=finite_or_none(record["value"]),
            lower=finite_or_none(record["lower"]),
            upper=finite_or_none(record["upper"]),
        )
        title = terms.get(name) or capitalised(point_label(name))
        return PointInForce(title, row, Origin(record["origin"]), record["source"])

    return {record["quantity"]: point(record) for record in outcome.tables.get(POINTS_TABLE, [])}


@dataclass(frozen=True)
class AdviceContent:
    """One stock's results, read for its advice sheet."""

    outcome: Outcome
    summary: Summary

    def blocks(self) -> list[Block]:
        """Return the whole sheet, with its tables numbered."""
        blocks = [*self._advice(), *self._development(), *self._scenarios(), *self._points_table()]
        numbers = count(1)
        return [
            replace(block, caption=f"Table {next(numbers)}. {block.caption}")
            if isinstance(block, Grid)
            else block
            for block in blocks
        ]

    @cached_property
    def points(self) -> dict[str, PointInForce]:
        """The reference points in force, by quantity."""
        return points_of(self.outcome)

    @cached_property
    def doubt_numbers(self) -> list[int]:
        """The numbers of the summary's diagnostics that bear on a reference point in force."""
        return sorted({n for point in self.points.values() for n in self._doubts_about(point)})

    def is_in_force(self, row: Row) -> bool:
        """Return whether a row is an estimate that the table of reference points in force lists."""
        point = self.points.get(row.quantity)
        return point is not None and point.is_estimated and point.row.value == row.value

    def simulation_warnings(self) -> list[Paragraph]:
        """Return the warnings and notes that the full report prints beside its simulated rules."""
        return [self._paragraph_of(one) for one in self.outcome.warnings if _is_of_simulation(one)]

    @property
    def _warnings_about_advice(self) -> list[StockWarning]:
        return [one for one in self.outcome.warnings if not _is_of_simulation(one)]

    def _paragraph_of(self, warning: StockWarning) -> Paragraph:
        """Return a warning or a note as a paragraph, without the stock's name before it."""
        message = warning.message.removeprefix(f"{self.outcome.stock}: ")
        if warning.is_note:
            return Paragraph(message, "quiet")
        return Paragraph(f"Warning: {sentence(message)}", "warning")

    @cached_property
    def _sheet(self) -> AdviceSheet:
        return AdviceSheet(self.outcome.rows)

    def _doubts_about(self, point: PointInForce) -> tuple[int, ...]:
        """Return the numbers of the diagnostics that bear on an estimated reference point."""
        if not point.is_estimated:
            return ()
        name = point.row.quantity.removeprefix("wkref_")
        numbers = {
            number
            for row in self.outcome.rows
            if row.quantity == name and row.value == point.row.value and row.step != "forecast"
            for number in self.summary.doubts_about(row)
        }
        return tuple(sorted(numbers))

    def _advice(self) -> list[Block]:
        """Return the advice in words, and the warnings that belong to no one reference point."""
        advice = self._sheet.in_words() or (
            "There is no catch advice, because a forecast needs numbers at age by year."
        )
        blocks: list[Block] = [
            Heading("Advice on fishing opportunities"),
            Paragraph(advice, "advice"),
        ]
        beside_points = {self.summary.doubts[n - 1][1].quantity for n in self.doubt_numbers}
        for warning in self._warnings_about_advice:
            is_shown = warning.code is WarningCode.DIAGNOSTIC and warning.subject in beside_points
            if not is_shown and not warning.is_note:
                blocks.append(self._paragraph_of(warning))
        if self.doubt_numbers:
            text = (
                "Some of the reference points in force carry a warning, which is below their table."
            )
            blocks.append(Paragraph(text, "warning"))
        return blocks

    def _development(self) -> list[Block]:
        """Return the stock's latest status in words, and the summary figure."""
        blocks: list[Block] = [Heading("Stock development over time")]
        if not self.summary.status:
            return [*blocks, Paragraph(NO_STATUS)]
        caption = (
            "Summary of the stock assessment, with the reference points in force. Bands and "
            "whiskers are 95% confidence intervals, where the assessment gives standard errors."
        )
        return [*blocks, Paragraph(self._status_in_words()), Picture(SUMMARY_FIGURE, caption)]

    def _status_in_words(self) -> str:
        """Compare the last F and SSB with the reference points in force."""
        system = self.summary.system
        texts = []
        fbar = self.summary.latest("fbar").get("fbar")
        if fbar:
            comparison = self._compared_with(fbar, [system.scheme.f_point])
            texts.append(f"Fishing pressure in {fbar.year} (F = {shown(fbar)}) {comparison}.")
        latest = self.summary.latest("ssb")
        if latest:
            ssb = latest["ssb"]
            size = f"SSB = {amount(ssb)}"
            if "depletion" in latest and latest["depletion"].value is not None:
                size += f", or {shown(latest['depletion'])} of the unfished SSB"
            comparison = self._compared_with(ssb, status_biomass_points(self.points))
            texts.append(f"Spawning-stock size in {ssb.year} ({size}) {comparison}.")
        return " ".join(texts)

    def _compared_with(self, row: Row, names: list[str]) -> str:
        """Return a predicate such as "is below MSY Btrigger, and above Bpa and Blim"."""
        titles_by_side: dict[str, list[str]] = {}
        for name in names:
            point = self.points.get(name)
            if point is None or point.row.value is None:
                continue
            title = point.title
            if self.summary.system.catch_limits:
                title = _COUNCIL_PHRASES.get(name, title)
            titles_by_side.setdefault(side_of(row, point.row), []).append(title)
        clauses = [f"{side} {listed(titles)}" for side, titles in titles_by_side.items()]
        return f"is {', and '.join(clauses)}" if clauses else "has no reference point"

    def _scenarios(self) -> list[Block]:
        """Return the forecast's assumptions, and its catch scenarios or catch limits."""
        sheet = self._sheet
        if not sheet.year:
            return []
        is_council = self.summary.system.catch_limits is not None
        assumptions = sheet.assumptions(leaving_out=("points", "blim", *self.points))
        lines = [[name, value, sentence(basis)] for name, value, basis in assumptions.cells]
        blocks: list[Block] = [
            Heading("Catch limits" if is_council else "Catch scenarios"),
            Grid(
                "Values in the forecast and for the intermediate year.",
                TextTable(["Variable", "Value", "Notes"], lines, reasons={}),
                word_columns=(2,),
            ),
        ]
        if not is_council:
            table = sheet.labelled_scenarios()
            caption = "Annual catch scenarios. The first line is the basis of the advice."
            blocks.append(Grid(caption, table, marked_line=table.cells[0][0]))
            blocks.append(Paragraph(f"{sheet.legend()} {sheet.basis_in_words()}", "quiet"))
        by_year = ProjectionSheet(sheet)
        if by_year.is_needed or is_council:
            tables = by_year.tables(with_catch_limits=True)
            blocks += [Grid(f"{title}.", table) for title, table in tables.items()]
            legend = f"{by_year.legend()} {_COUNCIL_LEGEND}" if is_council else by_year.legend()
            blocks.append(Paragraph(legend, "quiet"))
            blocks += [Paragraph(text) for text in by_year.status_tests()]
        return blocks

    def _points_table(self) -> list[Block]:
        """Return the table of the reference points in force, with their warnings and notes."""
        records = self.outcome.tables.get(POINTS_TABLE)
        if not records:
            return []
        lines = [
            self._table_line_of(point)
            for name, point in self.points.items()
            if point.row.value is not None or name in _LISTED_EVEN_IF_MISSING
        ]
        titles = ["Reference point", "Value", "Source", "Technical basis"]
        blocks: list[Block] = [
            Heading("Reference points in force"),
            Paragraph(self._set_in_words(records[0]["set"], records[0]["reason"])),
            Grid(
                "Reference points, with their values and technical basis.",
                TextTable(titles, lines, reasons={}),
                word_columns=(2, 3),
            ),
        ]
        for number in self.doubt_numbers:
            _, row = self.summary.doubts[number - 1]
            blocks.append(Paragraph(f"Warning {number}: {sentence(row.note)}", "warning"))
        notes = [warning for warning in self._warnings_about_advice if warning.is_note]
        return blocks + [self._paragraph_of(note) for note in notes]

    def _set_in_words(self, chosen_set: str, reason: str) -> str:
        """Say how many of the reference points in force are agreed ones, and why."""
        origins = {point.origin for point in self.points.values() if point.row.value is not None}
        if not origins:
            return f"The stock has no reference points. {reason}"
        if origins == {Origin.OFFICIAL}:
            return f"All of these reference points are agreed ones. {reason}"
        if Origin.OFFICIAL in origins:
            return (
                "Only some of these reference points are agreed ones, as the column Source shows. "
                f"{reason}"
            )
        if chosen_set == AGREED:
            reason = "The values under [advice] do not include them."
        return f"None of these reference points is an agreed one. {reason}"

    def _table_line_of(self, point: PointInForce) -> list[str]:
        """Return a reference point's name, value, source and technical basis."""
        row = point.row
        if row.value is None:
            return [point.title, "Not defined", "", sentence(row.note)]
        source = sentence(point.source).removesuffix(".")
        numbers = self._doubts_about(point)
        if numbers:
            noun = "warning" if len(numbers) == 1 else "warnings"
            source += f"; see {noun} {listed([str(number) for number in numbers])}"
        is_council = self.summary.system.catch_limits is not None
        basis = [meaning_of(row.quantity, is_council)]
        if interval(row):
            basis.append(f"The 95% interval is {interval(row)}.")
        basis.append(sentence(row.note))  # It holds the method, and any caveat on the interval.
        return [point.title, amount(row), source, " ".join(basis).strip()]


def _is_of_simulation(warning: StockWarning) -> bool:
    """Return whether only the simulation raised a warning. All steps renew the note on the set."""
    return warning.step == "simulate" and warning.subject != "points"


def status_biomass_points(points: dict[str, PointInForce]) -> list[str]:
    """Return the biomass reference points that SSB is compared with, from the highest."""
    if "bthresh" not in points:
        return ["btrigger", "bpa", "blim"]
    return ["btrg", "bthresh", "blim"]
