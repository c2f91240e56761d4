"""Pick a stock's headline rows, and the warnings about them, for the terminal and the report."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from refpts_cli.analysis.inputs.dependencies import (
    CONSTANT_F,
    EQSIM,
    LESLIE,
    LONG_PROJECTION,
    MEAN_RECRUITMENT,
    PER_RECRUIT,
)
from refpts_cli.analysis.management.systems.definition import AdviceSystem
from refpts_cli.report.advice_sheet import system_in
from refpts_cli.report.wording import title_of
from refpts_cli.results.doubt_kinds import Doubt, doubt_named
from refpts_cli.results.estimates import Reason
from refpts_cli.results.labels import point_label
from refpts_cli.results.rows import SELECTED, Row, find_row, methods_in
from refpts_cli.settings.management_keys import Advice
from refpts_cli.settings.stock_keys import Settings
from refpts_cli.settings.system_defaults import defaults_of

_CHOSEN_CURVE = "the chosen curve"  # in place of a method, it stands for that curve's name
_F_TARGET_NAMES = re.compile(r"f01|fmax|fmsy|f(spr|b)[\d.]+")

# The headline rows under each system, as step, method and quantity, in the order of display.
_WKREF_HEADLINE = [
    ("fit-sr", SELECTED, "model"),
    ("fit-sr", _CHOSEN_CURVE, "steepness"),
    ("brp", LESLIE, "productivity"),
    *(("blim", SELECTED, name) for name in ("blim", "bpa")),
    *(("brp", SELECTED, name) for name in ("bthresh", "btrigger", "btrg")),
    *(("brp", _CHOSEN_CURVE, name) for name in ("bmsy", "b0", "msy", "fmsy", "flim")),
    *(("fp05", EQSIM, name) for name in ("btrigger", "fmsy", "fpa", "flim", "fp05")),
    ("brp", SELECTED, "fbrp"),
    ("fp05", CONSTANT_F, "fp05"),
    ("fp05", SELECTED, "ftrg"),
]
_ICES_HEADLINE = [
    *(("fp05", EQSIM, name) for name in ("btrigger", "fmsy", "fmsy_lower", "fmsy_upper")),
    *(("blim", SELECTED, name) for name in ("blim", "bpa")),
    *(("fp05", EQSIM, name) for name in ("flim", "fpa", "fp05")),
]

_COUNCIL_HEADLINE = (
    "species_group",
    "b0",
    "btrigger",
    "btrg",
    "bthresh",
    "fbrp",
    "ftrg",
    "msy",
    "msy_forecast",
)


class Point(NamedTuple):
    """A headline reference point, beside the agreed value that it would replace."""

    title: str
    row: Row
    official: float | None  # the agreed value
    doubts: tuple[int, ...]  # the numbers, from 1, of the warnings that bear on it


@dataclass(frozen=True)
class Summary:
    """One stock's result rows, read for their headline: status, reference points and doubts."""

    rows: list[Row]
    settings: Settings | None = None

    def row(self, step: str, method: str, quantity: str) -> Row | None:
        """Return the row with these names; for a yearly quantity, the latest year's."""
        if method == _CHOSEN_CURVE:
            method = self.curve
        return find_row(self.rows, step, method, quantity)

    @cached_property
    def scheme(self) -> str:
        """Return the name of the first status scheme, or "" if the stock was not classified."""
        schemes = methods_in(self.rows, "classify")
        return schemes[0] if schemes else ""

    @cached_property
    def curve(self) -> str:
        """Return the name of the chosen stock-recruit curve, or "" if there is none."""
        for step in ("brp", "fit-sr"):
            choice = self.row(step, SELECTED, "model")
            if choice:
                return choice.estimate.label
        curves = methods_in(self.rows, "fit-sr")
        return curves[0] if curves else ""

    @cached_property
    def system(self) -> AdviceSystem:
        """Return the advice system that the rows were made under."""
        return system_in(self.rows)

    def title_of(self, quantity: str) -> str:
        """Return a quantity's name in the system's own terms."""
        return self.system.terms.get(quantity) or title_of(quantity)

    def status_title_of(self, quantity: str) -> str:
        """Return a reference point's name in the status scheme. ICES's trigger is MSY Btrigger."""
        return point_label(quantity) if self.scheme == "ices" else self.title_of(quantity)

    @property
    def limit_name(self) -> str:
        """Return the quantity that is the system's biomass limit."""
        return "bthresh" if self.system.catch_limits else "blim"

    @cached_property
    def is_ices(self) -> bool:
        """Return whether the reference points are those of an ICES benchmark."""
        if self.settings is None or not defaults_of(self.settings).follows_eqsim:
            return False
        return self.row("fp05", EQSIM, "btrigger") is not None

    @cached_property
    def points(self) -> list[Point]:
        """Return the headline reference points, in the order of display."""
        points = []
        for row in self._headline_rows:
            title = self.title_of(row.quantity)
            if row.method == EQSIM and row.quantity == "btrigger":
                title = "MSY Btrigger"
            if row.method == EQSIM and not self.is_ices:
                title += " (EqSim)"
            # The agreed FMSY is the F that ICES advises, as Ftrg is here.
            official_name = "fmsy" if row.quantity == "ftrg" else row.quantity
            official = getattr(self.agreed, official_name, None)
            if self.system.catch_limits:  # Its rows are those in force, agreed or not.
                official = None
            points.append(Point(title, row, official, self.doubts_about(row)))
        return points

    @cached_property
    def doubts(self) -> list[tuple[Doubt, Row]]:
        """Return the doubts that affect a headline number, each with the row that explains it."""
        doubts = []
        for row in self.rows:
            if not row.quantity.startswith("doubt_") or row.method not in (SELECTED, self.curve):
                continue
            doubt = doubt_named(row.quantity)
            if doubt and any(self._affects(doubt, headline) for headline in self._headline_rows):
                doubts.append((doubt, row))
        return doubts

    def other_doubts(self, step: str) -> list[Row]:
        """Return a step's diagnostics that bear on no headline number, and so have no number."""
        numbered = [row for _, row in self.doubts]
        return [
            row
            for row in self.rows
            if row.step == step
            and row.method in (SELECTED, self.curve)
            and doubt_named(row.quantity)
            and row not in numbered
        ]

    def doubts_about(self, row: Row) -> tuple[int, ...]:
        """Return the numbers, from 1, of the doubts that affect a row."""
        if row.step == "classify" or row.is_empty:  # the value is not this run's estimate
            return ()
        return tuple(
            number for number, (doubt, _) in enumerate(self.doubts, 1) if self._affects(doubt, row)
        )

    @cached_property
    def references(self) -> dict[str, Row]:
        """Return the reference points that the status is judged against, by quantity."""
        return {
            row.quantity: row
            for row in self._status_rows
            if row.year is None and row.value is not None
        }

    def latest(self, quantity: str) -> dict[str, Row]:
        """Return the status rows, by quantity, of the last year that has this quantity."""
        years = [
            row.year
            for row in self._status_rows
            if row.year is not None and row.quantity == quantity and not row.is_empty
        ]
        if not years:
            return {}
        last_year = max(years)
        return {row.quantity: row for row in self._status_rows if row.year == last_year}

    @cached_property
    def status(self) -> dict[str, Row]:
        """Return the status rows of the last year with a zone, or else of the last with an SSB."""
        return self.latest("zone") or self.latest("ssb")

    def targets(self) -> list[Row]:
        """Return the F reference points that could have been the target."""
        return [
            row
            for row in self.rows
            if row.step == "brp"
            and row.method in (PER_RECRUIT, self.curve)
            and _F_TARGET_NAMES.fullmatch(row.quantity)
        ]

    @property
    def agreed(self) -> Advice:
        """Return the agreed reference points of the stock file."""
        return self.settings.advice if self.settings else Advice()

    @cached_property
    def _status_rows(self) -> list[Row]:
        return [row for row in self.rows if row.step == "classify" and row.method == self.scheme]

    @cached_property
    def _headline_rows(self) -> list[Row]:
        """Return the rows of the system's main reference points, in the order of display."""
        if self.system.catch_limits:
            return self._council_rows
        rows = []
        for step, method, quantity in _ICES_HEADLINE if self.is_ices else _WKREF_HEADLINE:
            row = self.row(step, method, quantity)
            if self.scheme == "wkref" and method == SELECTED:
                # If the status used another value, as it does for a series, that one is shown.
                used = self.row("classify", "wkref", quantity)
                if used and used.value is not None and (row is None or row.value != used.value):
                    row = used
            if row and row.estimate.reason is not Reason.NEEDS_AGES:
                rows.append(row)
        return rows

    @property
    def _council_rows(self) -> list[Row]:
        """Return a council's points: as the status used them, or else as brp gives them."""
        rows = []
        for quantity in _COUNCIL_HEADLINE:
            if quantity in ("btrigger", "ftrg") and quantity not in self.system.terms:
                continue
            places = [("classify", self.system.name)]
            places += [("brp", method) for method in (SELECTED, MEAN_RECRUITMENT, LONG_PROJECTION)]
            found = [self.row(step, method, quantity) for step, method in places]
            usable = [row for row in found if row and row.estimate.reason is not Reason.NEEDS_AGES]
            rows += usable[:1]
        return rows

    @cached_property
    def _blim_depends_on_curve(self) -> bool:
        blim = self.row("blim", SELECTED, "blim")
        return blim is not None and blim.label == "b0-fraction"

    def _depends_on_blim(self, row: Row) -> bool:
        """Return whether Blim bears on one of EqSim's values. On FMSY it does only by Fpa's cap."""
        if row.quantity not in ("fmsy", "fmsy_lower", "fmsy_upper"):
            return True
        fpa = self.row("fp05", EQSIM, "fpa")
        capped = row if row.quantity == "fmsy_upper" else self.row("fp05", EQSIM, "fmsy")
        return fpa is not None and capped is not None and capped.value == fpa.value

    def _affects(self, doubt: Doubt, row: Row) -> bool:
        """Return whether a diagnostic bears on the value in a row."""
        if doubt is Doubt.BLIM_ABOVE_BTHRESH and (self.is_ices or row.method == EQSIM):
            return False  # the ICES procedure has no Bthresh
        if row.method == EQSIM:
            # EqSim fits curves of its own, so a doubt about the chosen curve reaches it only as a
            # drift in recruitment, or through Blim.
            is_about_blim = "blim" in doubt.affected_quantities or (
                doubt.is_of_the_curve and self._blim_depends_on_curve
            )
            return doubt is Doubt.DRIFT or (is_about_blim and self._depends_on_blim(row))
        if row.quantity == "ftrg":
            return row.label in doubt.affected_quantities  # its label names the point that it is
        if row.quantity in doubt.affected_quantities:
            return True
        return doubt.is_of_the_curve and row.step == "blim" and self._blim_depends_on_curve
