"""A forecast's rows as an advice sheet lays them out, and harvest rules side by side."""

from dataclasses import dataclass
from functools import cached_property

from refpts_cli.report.wording import amount, figure, interval, shown, with_error
from refpts_cli.results.rows import ASSUMED, INTERMEDIATE, SELECTED, Row, find, methods_in

_COLUMNS = {
    ("catch", 0): "Catch {}",
    ("landings", 0): "Landings {}",
    ("discards", 0): "Discards {}",
    ("fbar", 0): "F {}",
    ("ssb", 1): "SSB {}",
    ("ssb_change", 1): "SSB change",
    ("tac_change", 0): "TAC change",
    ("advice_change", 0): "Advice change",
    ("p_below_blim", 1): "Risk {}",
}
_ASSUMED = {"fbar": "F", "recruits": "Recruits", "tac": "TAC", "advice": "Advice", "blim": "Blim", "start": "Numbers"}
_ASSUMED |= {"biology_years": "Biology", "selectivity_years": "Selectivity", "given_years": "Given values"}
_BASES = {"wkref": "the harvest rule (wkref)", "msy": "ICES's MSY rule"}
_MEASURES = {
    "ftrg": "F",
    "btrigger": "Trigger",
    "risk_prob3": "Risk",
    "yield_ratio": "Yield/MSY",
    "p_above_bthresh": "Above Bthresh",
    "objectives_met": "Objectives",
}
RULES_KEY = (
    "Risk is the highest yearly chance of SSB below Blim. The objectives, in order, are a risk of at most 5%, "
    "95% of the yield at Fmsy, and SSB above Bthresh half the time. ± is one standard error of the simulation."
)


@dataclass(frozen=True)
class Lines:
    """A table for people. A line without values has the reason instead."""

    titles: list[str]
    cells: list[list[str]]
    reasons: dict[str, str]  # by the line's first cell


@dataclass(frozen=True)
class AdviceSheet:
    rows: list[Row]

    @cached_property
    def _cells(self) -> dict[tuple[str, str, int | None], Row]:
        return {(row.method, row.quantity, row.year): row for row in self.rows if row.step == "forecast"}

    @cached_property
    def year(self) -> int:
        """0 if there is no forecast."""
        row = find(self.rows, "forecast", ASSUMED, "advice_year")
        return int(row.value or 0) if row else 0

    @cached_property
    def names(self) -> list[str]:
        """The headline first."""
        names = [name for name in methods_in(self.rows, "forecast") if name not in (ASSUMED, INTERMEDIATE)]
        choice = find(self.rows, "forecast", SELECTED, "scenario")
        return sorted(names, key=lambda name: not choice or name != choice.label)

    def cell(self, scenario: str, quantity: str, later: int = 0) -> Row | None:
        return self._cells.get((scenario, quantity, self.year + later if self.year else None))

    def by_year(self, method: str, quantity: str) -> list[Row]:
        return [row for key, row in self._cells.items() if key[:2] == (method, quantity)]

    def assumptions(self) -> Lines:
        lines = [
            [
                f"{_ASSUMED[row.quantity]} {row.year or ''}".strip(),
                "" if row.unit == "years" or row.value is None else amount(row),
                row.note,
            ]
            for row in self._cells.values()
            if row.method == ASSUMED and row.quantity in _ASSUMED
        ]
        results = [row for name in ("catch", "ssb") for row in self.by_year(INTERMEDIATE, name)]
        results += filter(None, [self.cell(self.names[0], "ssb")])
        lines += [
            [
                f"{'SSB' if x.quantity == 'ssb' else 'Catch'} {x.year}",
                amount(x),
                f"forecast{f'; 95% within {interval(x)}' * bool(x.se)}",
            ]
            for x in results
            if x.value is not None
        ]
        return Lines(["Assumed", "Value", "Basis"], lines, {})

    def scenarios(self, leaving_out: tuple[str, ...] = ()) -> Lines:
        """Without the columns that say nothing for this stock."""

        def is_told(quantity: str, later: int) -> bool:
            rows = (self.cell(name, "discards" if quantity == "landings" else quantity, later) for name in self.names)
            return any(
                row and (row.value if quantity in ("landings", "discards") else row.value is not None) for row in rows
            )

        columns = [key for key in _COLUMNS if (is_told(*key) and key[0] not in leaving_out) or key[0] == "catch"]
        lacking = (self.cell(name, "catch") for name in self.names)
        return Lines(
            ["Scenario", *(_COLUMNS[key].format(self.year + key[1] if self.year else "") for key in columns)],
            [[name, *(shown(self.cell(name, *key)) for key in columns)] for name in self.names],
            {row.method: row.note for row in lacking if row and row.value is None},
        )

    def key(self) -> str:
        catch, ssb = (row.unit for row in (self.cell(self.names[0], x) for x in ("catch", "ssb")) if row)
        units = f"Catch and SSB are in {catch}" if catch == ssb else f"Catch is in {catch}, and SSB is {ssb}"
        return f"{units}. SSB change is from {self.year} to {self.year + 1}, and risk is the chance of SSB below Blim."

    def in_words(self) -> str:
        if not self.names or not (catch := self.cell(name := self.names[0], "catch")):
            return ""
        if catch.value is None:
            return f"There is no catch advice{f' under {name}' * bool(self.year)}: {catch.note}."
        ssb, risk, f = self.cell(name, "ssb", 1), self.cell(name, "p_below_blim", 1), self.cell(name, "fbar")
        blim, basis = find(self.rows, "forecast", ASSUMED, "blim"), _BASES.get(name, f"the scenario {name}")
        assert ssb is not None and f is not None
        chance = (
            f"; the chance that it is below Blim ({amount(blim)}) is {shown(risk)}"
            if blim and risk and risk.value is not None
            else ""
        )
        return (
            f"Under {basis}, the catch in {self.year} is {amount(catch)} (F {figure(f.value)}), "
            f"which leaves an SSB of {amount(ssb)} in {self.year + 1}{chance}."
        )


def rules_side_by_side(rows: list[Row]) -> Lines:
    names = methods_in(rows, "simulate")
    cells = {(row.method, row.quantity): row for row in rows if row.step == "simulate"}
    lacking = (cells.get((name, "median_ssb")) for name in names)
    return Lines(
        ["Rule", *_MEASURES.values()],
        [[name, *(with_error(cells.get((name, measure))) for measure in _MEASURES)] for name in names],
        {row.method: row.note for row in lacking if row and row.value is None},
    )
