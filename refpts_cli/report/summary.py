"""The few rows that tell a stock's story, for the terminal and for the report."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from refpts_cli.analysis.inputs.dependencies import CONSTANT_F, EQSIM, LESLIE, PER_RECRUIT
from refpts_cli.equilibrium.status_schemes import SCHEMES
from refpts_cli.report.wording import amount, shown, title_of
from refpts_cli.results.doubt_kinds import Doubt, doubt_named
from refpts_cli.results.estimates import Reason
from refpts_cli.results.rows import SELECTED, Row, find, methods_in
from refpts_cli.settings.stock_keys import Advice, Settings

_CURVE = "the chosen curve"
_ROLES = {"blim": "limit", "bthresh": "threshold", "btrigger": "trigger"}
_LIMITS = [("blim", SELECTED, name) for name in ("blim", "bpa")]
_WKREF = [
    ("fit-sr", SELECTED, "model"),
    ("fit-sr", _CURVE, "steepness"),
    ("brp", LESLIE, "productivity"),
    *_LIMITS,
    *(("brp", SELECTED, name) for name in ("bthresh", "btrigger", "btrg")),
    *(("brp", _CURVE, name) for name in ("bmsy", "b0", "msy", "fmsy", "flim")),
    *(("fp05", EQSIM, name) for name in ("btrigger", "fmsy", "fpa", "flim", "fp05")),
    ("brp", SELECTED, "fbrp"),
    ("fp05", CONSTANT_F, "fp05"),
    ("fp05", SELECTED, "ftrg"),
]
_ICES = [
    *(("fp05", EQSIM, name) for name in ("btrigger", "fmsy", "fmsy_lower", "fmsy_upper")),
    *_LIMITS,
    *(("fp05", EQSIM, name) for name in ("flim", "fpa", "fp05")),
]


class Point(NamedTuple):
    title: str
    row: Row
    official: float | None
    doubts: tuple[int, ...]  # their numbers, from 1


@dataclass(frozen=True)
class Summary:
    rows: list[Row]
    settings: Settings | None = None

    def row(self, step: str, method: str, quantity: str) -> Row | None:
        return find(self.rows, step, self.curve if method == _CURVE else method, quantity)

    @cached_property
    def scheme(self) -> str:
        return next(iter(methods_in(self.rows, "classify")), "")

    @cached_property
    def curve(self) -> str:
        choice = self.row("brp", SELECTED, "model") or self.row("fit-sr", SELECTED, "model")
        return choice.estimate.label if choice else next(iter(methods_in(self.rows, "fit-sr")), "")

    @cached_property
    def is_ices(self) -> bool:
        """Whether the points are those of an ICES benchmark."""
        return bool(self.settings and self.settings.system == "ices" and self.row("fp05", EQSIM, "btrigger"))

    @cached_property
    def _blim_rests_on_the_curve(self) -> bool:
        blim = self.row("blim", SELECTED, "blim")
        return bool(blim and blim.label == "b0-fraction")

    def _bears_on(self, doubt: Doubt, row: Row) -> bool:
        """EqSim fits curves of its own, so of the doubts about ours only a drift in recruitment touches it."""
        if row.method == EQSIM:
            return doubt is Doubt.DRIFT or (
                row.quantity != "fmsy" and "blim" in doubt.bears_on and doubt is not Doubt.BLIM_ABOVE_BTHRESH
            )
        if self.is_ices and doubt is Doubt.BLIM_ABOVE_BTHRESH:
            return False
        if row.quantity == "ftrg":
            return row.label in doubt.bears_on
        return row.quantity in doubt.bears_on or (
            doubt.is_of_the_curve and row.step == "blim" and self._blim_rests_on_the_curve
        )

    @cached_property
    def _headline(self) -> list[Row]:
        """Where the status went by another value, as for a series, that one is shown."""
        found = []
        for step, method, quantity in _ICES if self.is_ices else _WKREF:
            row = self.row(step, method, quantity)
            used = self.row("classify", "wkref", quantity) if self.scheme == "wkref" and method == SELECTED else None
            row = used if used and used.value is not None and not (row and row.value == used.value) else row
            if row and row.estimate.reason is not Reason.NEEDS_AGES:
                found.append(row)
        return found

    @cached_property
    def doubts(self) -> list[tuple[Doubt, Row]]:
        """Those that bear on a headline number."""
        rows = (row for row in self.rows if row.quantity.startswith("doubt_") and row.method in (SELECTED, self.curve))
        found = ((doubt, row) for row in rows if (doubt := doubt_named(row.quantity)))
        return [(doubt, row) for doubt, row in found if any(self._bears_on(doubt, x) for x in self._headline)]

    def doubts_about(self, row: Row) -> tuple[int, ...]:
        is_ours = row.step != "classify" and not row.is_lacking
        return tuple(at for at, (doubt, _) in enumerate(self.doubts, 1) if is_ours and self._bears_on(doubt, row))

    @cached_property
    def points(self) -> list[Point]:
        """ICES's Fmsy is the F that it advises, as Ftrg is."""
        advice, found = self.settings.advice if self.settings else Advice(), []
        for row in self._headline:
            title = "MSY Btrigger" if (row.method, row.quantity) == (EQSIM, "btrigger") else title_of(row.quantity)
            title += " (EqSim)" * (row.method == EQSIM and not self.is_ices)
            official = getattr(advice, "fmsy" if row.quantity == "ftrg" else row.quantity, None)
            found.append(Point(title, row, official, self.doubts_about(row)))
        return found

    @cached_property
    def references(self) -> dict[str, Row]:
        """The points that the status goes by."""
        own = (row for row in self.rows if (row.step, row.method, row.year) == ("classify", self.scheme, None))
        return {row.quantity: row for row in own if row.value is not None}

    def latest(self, quantity: str) -> dict[str, Row]:
        """The status in the last year that has this quantity."""
        own = [row for row in self.rows if (row.step, row.method) == ("classify", self.scheme) and row.year is not None]
        years = [row.year or 0 for row in own if row.quantity == quantity and not row.is_lacking]
        return {row.quantity: row for row in own if row.year == max(years, default=0)}

    @cached_property
    def status(self) -> dict[str, Row]:
        return self.latest("zone") or self.latest("ssb")

    def status_in_words(self) -> str:
        if not (status := self.status):
            return "The data hold no years, so there is no status."
        scheme, ssb, fbar = SCHEMES[self.scheme], status["ssb"], status["fbar"]
        fbar = self.latest("fbar").get("fbar", fbar) if fbar.value is None else fbar
        advice = self.settings.advice if self.settings else Advice()

        def against(row: Row, *names: str) -> str:
            sides = []
            for point in (self.references[name] for name in names if name in self.references):
                is_official = point.value in (getattr(advice, key) for key in Advice.__struct_fields__)
                role = _ROLES.get(point.quantity, "target")
                side = (
                    "above"
                    if row.estimate.value > point.estimate.value
                    else "below"
                    if row.value != point.value
                    else "at"
                )
                sides.append(
                    f"{side} its {'official ' * is_official}{role} ({title_of(point.quantity)}, {amount(point)})"
                )
            return ", " * bool(sides) + " and ".join(sides)

        edge = self.references.get(scheme.b_point)
        is_sound = (
            edge
            and ssb.estimate.value >= edge.estimate.value
            and ssb.estimate.value >= self.references.get("blim", edge).estimate.value
        )
        zone = status["zone"]
        text = f"In {ssb.year} the stock's status {f'was {zone.label}' if zone.estimate.label else zone.note}: "
        text += (
            f"spawning stock biomass (SSB) was {amount(ssb)}{against(ssb, *['blim'] * (not is_sound), scheme.b_point)}"
        )
        if fbar.value is not None:
            when = f" in {fbar.year}" * (fbar.year != ssb.year)
            text += f"; fishing mortality (F){when} was {shown(fbar)}{against(fbar, scheme.f_point)}"
        return f"{text}."

    def points_in_words(self) -> str:
        known = {point.row.quantity: point for point in self.points[::-1] if point.row.value is not None}
        f, trigger, blim = (known.get(name) for name in ("fmsy" if self.is_ices else "ftrg", "btrigger", "blim"))
        parts = []
        if f:
            less = f", and less where SSB is below {amount(trigger.row)} ({trigger.title})" if trigger else ""
            parts.append(f"F should be at most {shown(f.row)} ({f.title}){less}")
        if blim:
            parts.append(f"SSB should stay above {amount(blim.row)} (Blim)")
        return f"By the points below, {'; '.join(parts)}." if parts else "The data give no reference points."

    def targets(self) -> list[Row]:
        """The F points that could have been the target."""
        own = (row for row in self.rows if row.step == "brp" and row.method in (PER_RECRUIT, self.curve))
        return [row for row in own if re.fullmatch(r"f01|fmax|fmsy|f(spr|b)[\d.]+", row.quantity)]

    def overview(self) -> dict[str, Row | None]:
        """One line among many stocks'."""
        names = ("blim", SCHEMES[self.scheme].b_point, SCHEMES[self.scheme].f_point)
        blim, biomass, f = (self.references.get(name) for name in names)
        fbar = self.latest("fbar").get("fbar")
        return {
            "ssb": self.status.get("ssb"),
            "blim": blim,
            "biomass": biomass,
            "fbar": fbar,
            "f": f,
            "zone": self.status.get("zone"),
        }


def shared_titles(summaries: list[Summary]) -> dict[str, str]:
    """Of the overview's columns. Stocks under different schemes go by different points."""

    def title(names: set[str], usual: str) -> str:
        return title_of(names.pop()) if len(names) == 1 else usual

    schemes = [SCHEMES[summary.scheme] for summary in summaries]
    biomass, f = title({x.b_point for x in schemes}, "Bref"), title({x.f_point for x in schemes}, "Fref")
    return {"ssb": "SSB", "blim": "Blim", "biomass": biomass, "fbar": "F", "f": f, "zone": "Status"}
