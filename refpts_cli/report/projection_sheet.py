"""Lay out a projection of many years, and a rebuilding analysis, as tables for people."""

from collections.abc import Iterable
from dataclasses import dataclass

from refpts_cli.report.advice_sheet import AdviceSheet, TextTable, assumption_lines, system_in
from refpts_cli.report.wording import amount, interval, shown
from refpts_cli.results.rows import ASSUMED, INTERMEDIATE, SELECTED, Row, find_row, methods_in
from refpts_cli.results.sentences import sentences

_YEARLY_TITLES = {
    "ofl": "OFL",
    "buffer": "Buffer",
    "abc": "ABC",
    "acl": "ACL",
    "catch": "Catch",
    "fbar": "F",
    "ssb": "SSB",
    "depletion": "Depletion",
    "p_below_blim": "Risk",
}
_COMPARED = ("catch", "ssb", "fbar")  # across scenarios, where there are many
_MOST_SCENARIOS_IN_FULL = 2
_STATUS_TESTS = {
    "overfished": "Is the stock overfished?",
    "approaching_overfished": "Is the stock approaching an overfished state?",
}
_PLAN_TITLES = {
    "target": "Target SSB",
    "tmin": "Tmin",
    "generation_time": "Generation time",
    "tmax": "Tmax",
    "deadline": "Year to rebuild by",
    "frebuild": "Frebuild",
    "spr": "SPR at Frebuild",
    "ttarget": "Ttarget",
}
_RECOVERY_TITLES = {
    "year_rebuilt": "Rebuilt (median)",
    "year_above_blim": "Above Blim (95%)",
    "year_above_btrigger": "Above MSY Btrigger (50%)",
}
_MOST_YEARS_SHOWN = 16


def _by_year(rows: Iterable[Row], columns: dict[tuple[str, str], str]) -> TextTable:
    """Return a line for each year. `columns` holds the titles by method and quantity."""
    row_at = {(row.year or 0, row.method, row.quantity): row for row in rows}
    years = sorted({year for year, *column in row_at if year and tuple(column) in columns})
    lines = [
        [str(year), *(shown(row_at.get((year, *column))) for column in columns)] for year in years
    ]
    return TextTable(["Year", *columns.values()], lines, reasons={})


@dataclass(frozen=True)
class ProjectionSheet:
    """A forecast's rows, read year by year."""

    advice: AdviceSheet

    @property
    def is_needed(self) -> bool:
        """Return whether the forecast has catch limits, or goes on after the advice year."""
        sheet = self.advice
        return any(
            sheet.cell(name, "ofl") or sheet.cell(name, "catch", years_later=1)
            for name in sheet.names
        )

    def tables(self, *, with_catch_limits: bool = False) -> dict[str, TextTable]:
        """Return by title a table for each scenario; or, if they are many, for each quantity.

        `with_catch_limits` keeps the first scenario's own table, for its OFL and ABC, among many.
        """
        names = self.advice.names
        rows = [row for row in self.advice.rows if row.step == "forecast"]
        if len(names) <= _MOST_SCENARIOS_IN_FULL:
            return {
                f"Projection: {self.advice.label(name)}": self._of_scenario(rows, name)
                for name in names
            }
        catch_limits = {}
        if with_catch_limits and self.advice.cell(names[0], "ofl"):
            title = f"Projection: {self.advice.label(names[0])}"
            catch_limits[title] = self._of_scenario(rows, names[0])
        return catch_limits | {
            f"{_YEARLY_TITLES[quantity]} by scenario": _by_year(
                rows, {(name, quantity): name.removeprefix("scenario-") for name in names}
            )
            for quantity in _COMPARED
        }

    @staticmethod
    def _of_scenario(rows: list[Row], name: str) -> TextTable:
        """Return one scenario's projection, with a line for each year."""
        # The intermediate years come first, so that a scenario's own rows for them replace them.
        own = [row._replace(method=name) for row in rows if row.method == INTERMEDIATE]
        own += [row for row in rows if row.method == name]
        with_values = {row.quantity for row in own if row.value is not None} | {"catch"}
        columns = {
            (name, quantity): title
            for quantity, title in _YEARLY_TITLES.items()
            if quantity in with_values
        }
        return _by_year(own, columns)

    def legend(self) -> str:
        """Return the sentences that explain the tables, with any reasons for empty years."""
        sheet = self.advice
        limit = "the overfished level" if sheet.has_overfished_limit else "Blim"
        texts = [f"{sheet.units()}. Risk is the probability that SSB is below {limit}."]
        for name in sheet.names:
            empty = [row for row in sheet.by_year(name, "catch") if row.value is None]
            if empty:
                texts.append(
                    sentences(
                        f'From {empty[0].year}, "{sheet.label(name)}" has no value.', empty[0].note
                    )
                )
        return " ".join(texts)

    def status_tests(self) -> list[str]:
        """Return the North Pacific's status tests in words, if the forecast holds them."""
        texts = []
        for quantity, question in _STATUS_TESTS.items():
            row = find_row(self.advice.rows, "forecast", SELECTED, quantity)
            if row:
                answer = row.estimate.label.capitalize() or "That is unknown"
                texts.append(sentences(question, answer, row.note))
        return texts


@dataclass(frozen=True)
class RebuildingSheet:
    """One stock's result rows, read for its rebuilding analysis."""

    rows: list[Row]

    def result(self, quantity: str) -> Row | None:
        """Return one of the plan's results, such as tmin."""
        return find_row(self.rows, "rebuild", SELECTED, quantity)

    @property
    def names(self) -> list[str]:
        """Return the names of the scenarios."""
        return [name for name in methods_in(self.rows, "rebuild") if name != ASSUMED]

    def in_words(self) -> str:
        """Return the plan in a sentence or two."""
        target, tmin, frebuild, deadline = map(
            self.result, ("target", "tmin", "frebuild", "deadline")
        )
        assert target is not None and tmin is not None and frebuild is not None
        if target.value is None:
            return sentences("There is no rebuilding analysis.", target.note)
        if tmin.value is None:
            text = f"Even without fishing, the stock does not reach {amount(target)} in time."
        else:
            text = f"Without fishing, the stock reaches {amount(target)} by {shown(tmin)}."
        if frebuild.value is None:
            return sentences(text, "There is no Frebuild.", frebuild.note)
        probability = shown(find_row(self.rows, "rebuild", ASSUMED, "probability"))
        return (
            f"{text} The highest F that rebuilds the stock by {shown(deadline)}, with a "
            "probability of "
            f"{probability}, is {shown(frebuild)}."
        )

    def assumptions(self) -> TextTable:
        """Return what the analysis assumes."""
        lines = assumption_lines(
            [row for row in self.rows if row.step == "rebuild"], system_in(self.rows)
        )
        return TextTable(["Variable", "Value", "Notes"], lines, reasons={})

    def plan(self) -> TextTable:
        """Return the target, the years and Frebuild."""
        lines = []
        for quantity, title in _PLAN_TITLES.items():
            row = self.result(quantity)
            if row:
                lines.append([title, shown(row), interval(row)])
        return TextTable(["Result", "Value", "95% interval"], lines, reasons={})

    def recovery(self) -> TextTable:
        """Return each scenario's years of recovery."""
        row_of = {(row.method, row.quantity): row for row in self.rows if row.step == "rebuild"}
        quantities = [name for name in _RECOVERY_TITLES if any(name == key[1] for key in row_of)]
        lines = [
            [name, *(shown(row_of.get((name, quantity))) for quantity in quantities)]
            for name in self.names
        ]
        reasons = {
            name: row_of[name, "year_rebuilt"].note
            for name in self.names
            if (name, "ssb") not in row_of
        }
        return TextTable(
            ["Scenario", *(_RECOVERY_TITLES[name] for name in quantities)], lines, reasons
        )

    def probabilities(self) -> TextTable:
        """Return the probability of being rebuilt, by scenario, in a selection of the years."""
        rows = [row for row in self.rows if row.step == "rebuild"]
        table = _by_year(rows, {(name, "p_rebuilt"): name for name in self.names})
        step = -(-len(table.cells) // _MOST_YEARS_SHOWN) or 1
        # Counting back from the end keeps the last year, which is the deadline or Tmax.
        return TextTable(table.titles, table.cells[::-step][::-1], reasons={})
