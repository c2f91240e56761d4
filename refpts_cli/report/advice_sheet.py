"""Lay out a forecast's rows as an advice sheet does, and harvest rules side by side."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from refpts_cli.analysis.catch_advice.scenario_labels import scenario_label
from refpts_cli.analysis.catch_advice.scenario_names import target_in
from refpts_cli.analysis.management.systems import SYSTEMS
from refpts_cli.analysis.management.systems.definition import AdviceSystem
from refpts_cli.analysis.reference_points.blim_selection import OVERFISHED
from refpts_cli.report.names import rule_name
from refpts_cli.report.wording import (
    amount,
    figure,
    interval,
    probability_in_words,
    shown,
    with_error,
)
from refpts_cli.results.labels import point_label
from refpts_cli.results.rows import ASSUMED, INTERMEDIATE, SELECTED, Row, find_row, methods_in
from refpts_cli.results.sentences import listed, sentence, sentences


class _Column(NamedTuple):
    quantity: str
    title: str
    years_later: int = 0  # than the advice year


_SCENARIO_COLUMNS = (
    _Column("catch", "Catch {year}"),
    _Column("landings", "Landings {year}"),
    _Column("discards", "Discards {year}"),
    _Column("fbar", "F {year}"),
    _Column("ssb", "SSB {year}", years_later=1),
    _Column("ssb_change", "SSB change", years_later=1),
    _Column("tac_change", "TAC change"),
    _Column("advice_change", "Advice change"),
    _Column("p_below_blim", "Risk {year}", years_later=1),
)
_ASSUMED_POINTS = (
    *("blim", "bpa", "btrigger", "fmsy", "fmsy_lower", "fmsy_upper", "fpa", "flim"),
    *("ftrg", "wkref_btrigger", "fbrp", "btrg", "b0"),
)
_ASSUMPTION_TITLES = {
    **{name: point_label(name) for name in _ASSUMED_POINTS},
    "fbar": "F",
    "recruits": "Recruitment",
    "tac": "TAC",
    "advice": "Advised catch",
    "points": "Reference points",
    "rho": "Mohn's rho",
    "landed_years": "Landed fraction",
    "start": "Numbers at age",
    "biology_years": "Biology",
    "selectivity_years": "Selectivity",
    "given_years": "Values at age",
    "species_group": "Species group",
    "pstar": "P*",
    "buffer_sigma": "Sigma",
    "ramp_top_share": "Top of the ramp",
    "ramp_foot_share": "Foot of the ramp",
}
_RULE_COLUMNS = {
    "ftrg": "F",
    "btrigger": "Trigger",
    "risk_prob3": "Risk",
    "yield_ratio": "Yield/MSY",
    "p_above_bthresh": "P(SSB>Bthreshold)",
    "objectives_met": "Objectives",
}
RULES_LEGEND = (
    "Risk is the highest yearly probability that SSB is below Blim. The objectives, in order, are "
    "a risk of at most 5%, a yield of at least 95% of MSY, and SSB above Bthreshold at least half "
    "of the time. The last column names the first objective that a rule misses. Each ± is one "
    "Monte Carlo standard error."
)


@dataclass(frozen=True)
class TextTable:
    """A table for people, whose cells are already rounded."""

    titles: list[str]
    cells: list[list[str]]  # [line][column]
    reasons: dict[str, str]  # why a line has no values, by its first cell

    def relabelled(self, label_of: Callable[[str], str]) -> "TextTable":
        """Return the table with each line's name in words, and its reasons as sentences."""
        return TextTable(
            self.titles,
            [[label_of(name), *cells] for name, *cells in self.cells],
            {label_of(name): sentence(reason) for name, reason in self.reasons.items()},
        )


@dataclass(frozen=True)
class AdviceSheet:
    """One stock's result rows, read for its catch advice."""

    rows: list[Row]

    @cached_property
    def year(self) -> int:
        """Return the advice year, or 0 if there is no forecast."""
        row = find_row(self.rows, "forecast", ASSUMED, "advice_year")
        if row is None or row.value is None:
            return 0
        return int(row.value)

    @cached_property
    def names(self) -> list[str]:
        """Return the scenarios' names, with the basis of the advice first."""
        methods = methods_in(self.rows, "forecast")
        names = [name for name in methods if name not in (ASSUMED, INTERMEDIATE)]
        choice = find_row(self.rows, "forecast", SELECTED, "scenario")
        if choice and choice.label in names:
            names.remove(choice.label)
            names.insert(0, choice.label)
        return names

    def cell(self, scenario: str, quantity: str, years_later: int = 0) -> Row | None:
        """Return a scenario's row for the advice year, or for so many years after it."""
        year = self.year + years_later if self.year else None
        return self._forecast_rows.get((scenario, quantity, year))

    def by_year(self, method: str, quantity: str) -> list[Row]:
        """Return the rows of every year for one scenario, or for the intermediate years."""
        return [
            row
            for row in self._forecast_rows.values()
            if row.method == method and row.quantity == quantity
        ]

    def assumptions(self, leaving_out: tuple[str, ...] = ()) -> TextTable:
        """Return what the forecast assumes, and the catch and SSB up to the advice year."""
        rows = [row for row in self._forecast_rows.values() if row.quantity not in leaving_out]
        lines = assumption_lines(rows, system_in(self.rows))
        forecasts = [
            *self.by_year(INTERMEDIATE, "catch"),
            *self.by_year(INTERMEDIATE, "ssb"),
            self.cell(self.names[0], "ssb"),
        ]
        for forecast in forecasts:
            if forecast is None or forecast.value is None:
                continue
            title = "SSB" if forecast.quantity == "ssb" else "Catch"
            basis = "From the short-term forecast."
            if forecast.se:
                basis += f" The 95% interval is {interval(forecast)}."
            lines.append([f"{title} {forecast.year}", amount(forecast), basis])
        return TextTable(["Variable", "Value", "Notes"], lines, reasons={})

    def scenarios(self, leaving_out: tuple[str, ...] = ()) -> TextTable:
        """Return the catch scenarios, without the columns that say nothing for this stock."""
        columns = [
            column
            for column in _SCENARIO_COLUMNS
            if column.quantity not in leaving_out and self._is_informative(column)
        ]
        titles = ["Scenario"]
        for column in columns:
            year = self.year + column.years_later if self.year else ""
            titles.append(column.title.format(year=year))
        lines = []
        for name in self.names:
            rows = [self.cell(name, column.quantity, column.years_later) for column in columns]
            lines.append([name, *map(shown, rows)])
        catches = [self.cell(name, "catch") for name in self.names]
        return TextTable(titles, lines, _reasons_for_empty(catches))

    def label(self, scenario: str) -> str:
        """Return a scenario's name as an advice sheet has it, such as "MSY approach"."""
        fbar = self.cell(scenario, "fbar")
        before = self.cell(INTERMEDIATE, "fbar", years_later=-1)
        is_unchanged = fbar is not None and before is not None and fbar.value == before.value
        ssb_year = _setting_in(self.rows, "forecast.ssb_year") or "next"
        return scenario_label(
            scenario, self.year, has_intermediate_f=is_unchanged, ssb_year=ssb_year
        )

    @property
    def has_overfished_limit(self) -> bool:
        """Whether the risks are of SSB below a council's overfished level, and not another Blim."""
        blim = find_row(self.rows, "forecast", ASSUMED, "blim")
        return blim is not None and _is_overfished_level(blim, system_in(self.rows))

    def labelled_scenarios(self) -> TextTable:
        """Return the catch scenarios under an advice sheet's row labels."""
        table = self.scenarios().relabelled(self.label)
        return replace(table, titles=["Basis", *table.titles[1:]])

    def units(self) -> str:
        """Return a clause that gives the units of catch and SSB."""
        catch = self.cell(self.names[0], "catch")
        ssb = self.cell(self.names[0], "ssb")
        assert catch is not None and ssb is not None
        if catch.unit == ssb.unit:
            return f"Catch and SSB are in {catch.unit}"
        return f"Catch is in {catch.unit}, and SSB is {ssb.unit}"

    def legend(self) -> str:
        """Return the sentences that explain the table of scenarios."""
        return (
            f"{self.units()}. SSB change is from {self.year} to {self.year + 1}, "
            "and risk is the probability that SSB is below Blim."
        )

    def in_words(self) -> str:
        """Return the advice in one sentence, or "" if the rows hold no forecast."""
        if not self.names:
            return ""
        name = self.names[0]
        catch = self.cell(name, "catch")
        if catch is None:
            return ""
        if catch.value is None:
            under_scenario = f" under {self._named_in_sentence(name)}" if self.year else ""
            return sentences(f"There is no catch advice{under_scenario}.", catch.note)
        if self.cell(name, "ofl"):
            return self._catch_limits_in_words(name)
        fbar = self.cell(name, "fbar")
        ssb = self.cell(name, "ssb", years_later=1)
        assert fbar is not None and ssb is not None
        catch_and_f = f"{amount(catch)} (F = {figure(fbar.value)})"
        if target_in(name):  # A bare target shows what would happen, and advises nothing.
            text = f"With {self.label(name)}, catches in {self.year} would be {catch_and_f}."
        else:
            advice = f"catches in {self.year} should be no more than {catch_and_f}"
            if catch.value == 0:
                advice = f"there should be zero catch in {self.year}"
            text = f"When {self._named_in_sentence(name)} is applied, {advice}."
        text += f" SSB in {self.year + 1} would be {amount(ssb)}"
        blim = find_row(self.rows, "forecast", ASSUMED, "blim")
        risk = self.cell(name, "p_below_blim", years_later=1)
        if blim and risk and risk.value is not None:
            text += f". The probability that this SSB is below Blim ({amount(blim)}) is "
            text += probability_in_words(risk)
        return f"{text}."

    def basis_in_words(self) -> str:
        """Return how the advised F was reached, and how much of its catch is of assumed fish."""
        fbar = self.cell(self.names[0], "fbar")
        share = self.cell(self.names[0], "assumed_catch")
        texts = []
        if fbar and fbar.value is not None and fbar.note:
            texts += ["The F of the first line is found as follows.", fbar.note]
        if share and share.value:
            texts.append(f"Assumed recruitment makes up {shown(share)} of the advised catch.")
        return sentences(*texts)

    def _named_in_sentence(self, scenario: str) -> str:
        """Return a scenario's name as a sentence has it, such as "the MSY approach"."""
        label = self.label(scenario)
        if target_in(scenario):
            return label
        return f"the rule {rule_name(scenario)}" if label == scenario else f"the {label}"

    def _catch_limits_in_words(self, name: str) -> str:
        rows = [self.cell(name, quantity) for quantity in ("ofl", "abc", "acl")]
        limits = [f"the {row.quantity.upper()} is {amount(row)}" for row in rows if row]
        title = system_in(self.rows).title
        return f"In {self.year}, by the rules of {title}, {listed(limits)}."

    @cached_property
    def _forecast_rows(self) -> dict[tuple[str, str, int | None], Row]:
        return {
            (row.method, row.quantity, row.year): row for row in self.rows if row.step == "forecast"
        }

    def _is_informative(self, column: _Column) -> bool:
        """Return whether a column of the scenarios says anything for this stock."""
        if column.quantity == "catch":
            return True
        if column.quantity in ("landings", "discards"):  # without discards, these repeat the catch
            discards = [self.cell(name, "discards") for name in self.names]
            return any(row is not None and row.value not in (None, 0) for row in discards)
        rows = [self.cell(name, column.quantity, column.years_later) for name in self.names]
        return any(row is not None and row.value is not None for row in rows)


def system_in(rows: list[Row]) -> AdviceSystem:
    """Return the advice framework that the rows were made under."""
    return SYSTEMS.get(_setting_in(rows, "system"), SYSTEMS["wkref"])


def _setting_in(rows: list[Row], key: str) -> str:
    """Return a setting's value as the bookkeeping rows record it, or "" if it was not set."""
    for row in rows:
        if row.is_provenance and row.quantity in (f"set.{key}", f"file.{key}"):
            return row.label
    return ""


def _is_overfished_level(blim: Row, system: AdviceSystem) -> bool:
    """Return whether a Blim is the overfished level. A council's is, unless another is given."""
    return blim.label == OVERFISHED or (blim.value is None and system.catch_limits is not None)


def assumption_lines(rows: list[Row], system: AdviceSystem) -> list[list[str]]:
    """Return the title, value and basis of each assumption, in the system's own terms."""
    titles = _ASSUMPTION_TITLES | dict(system.terms)
    lines: list[list[str]] = []
    for row in rows:
        if row.method == ASSUMED and row.quantity in titles:
            title = f"{titles[row.quantity]} {row.year or ''}".strip()
            if row.quantity == "blim" and _is_overfished_level(row, system):
                title = "Overfished level"
            if row.quantity in ("points", "species_group"):
                value = row.label
            else:
                value = "" if row.unit == "years" or row.value is None else amount(row)
            if all(title != earlier for earlier, *_ in lines):
                lines.append([title, value, row.note])
    return lines


def rules_side_by_side(rows: list[Row]) -> TextTable:
    """Return the performance of each simulated harvest rule, one to a line."""
    rules = methods_in(rows, "simulate")
    row_of = {(row.method, row.quantity): row for row in rows if row.step == "simulate"}
    lines = [
        [rule, *(with_error(row_of.get((rule, quantity))) for quantity in _RULE_COLUMNS)]
        for rule in rules
    ]
    reasons = _reasons_for_empty([row_of.get((rule, "median_ssb")) for rule in rules])
    return TextTable(["Rule", *_RULE_COLUMNS.values()], lines, reasons)


def labelled_rules(rows: list[Row]) -> TextTable:
    """Return the performance of the harvest rules under their names in words."""
    return rules_side_by_side(rows).relabelled(rule_name)


def _reasons_for_empty(rows: list[Row | None]) -> dict[str, str]:
    """Return the note of each row that has no value, by the name of its scenario or rule."""
    return {row.method: row.note for row in rows if row is not None and row.value is None}
