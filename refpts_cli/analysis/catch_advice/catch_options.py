"""The short-term forecast of one stock: its intermediate years, and the outcome of each scenario."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from refpts_cli.analysis.catch_advice.assumptions import assumptions_of, source_of
from refpts_cli.analysis.catch_advice.scenarios import STATUS_QUO, Scenarios, Target, intermediate_texts, target_in
from refpts_cli.analysis.management.points_in_force import advice_point
from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.equilibrium.search import HIGHEST_F
from refpts_cli.numerics.arrays import Array
from refpts_cli.projection.engine import Year
from refpts_cli.projection.population import total
from refpts_cli.projection.short_term import Outlook
from refpts_cli.results.estimates import Estimate, Estimates, Origin, Unavailable, undefined
from refpts_cli.results.intervals import binomial
from refpts_cli.results.stock_warnings import WarningCode


class Course(NamedTuple):
    """One year, in each of the three versions of the stock."""

    central: Year
    assumed_only: Year
    drawn: Year


@dataclass(frozen=True)
class _Stage:
    central: Outlook
    assumed_only: Outlook
    drawn: Outlook
    f_errors: Array

    def fished(self, f: float, target: Target | None, years: int) -> list[Course]:
        """In the draws a catch is taken as it is set, or as nearly as can be. Anything else holds its F."""
        drawn: Array | float = f * self.f_errors if target and target.base == STATUS_QUO else f
        if target and target.measure in ("catch", "landings"):
            amount = self.central.measured(target.measure, f).item()
            drawn = np.nan_to_num(self.drawn.f_for(target.measure, amount), nan=HIGHEST_F)
        runs = self.central.fished(f, years), self.assumed_only.fished(f, years), self.drawn.fished(drawn, years)
        return list(map(Course, *runs))

    def after(self, year: Course) -> "_Stage":
        outlooks = self.central, self.assumed_only, self.drawn
        central, assumed_only, drawn = map(Outlook.after, outlooks, year)
        return _Stage(central, assumed_only, drawn, self.f_errors)


def _estimate(value: Array, draws: Array) -> Estimate:
    centre, (lower, upper) = value.item(), np.quantile(draws, [0.025, 0.975])
    if upper - lower <= 1e-6 * abs(centre):
        return Estimate(centre, note="no interval: the scenario fixes it")
    return Estimate(centre, float(np.std(draws, ddof=1)), min(lower, centre), max(upper, centre))


def _amounts(year: Year) -> dict[str, Array]:
    catch, landings = year.catch, year.landings
    found = {
        "fbar": year.fishing.fbar,
        "catch": catch,
        "landings": landings,
        "discards": np.maximum(catch - landings, 0),
    }
    fleets = {f"catch_{name.lower()}": total(year.numbers, x) for name, (x, _) in year.fishing.by_fleet().items()}
    return found | fleets | {"ssb": year.ssb}


def _in_year(year: Course, f: Estimate) -> Estimates:
    drawn = _amounts(year.drawn)
    found = {name: _estimate(value, drawn[name]) for name, value in _amounts(year.central).items()}
    if found["discards"].value < 1e-9 * found["catch"].value:
        is_odd = found["landings"].value > 1.001 * found["catch"].value
        found["discards"] = Estimate(
            0, note="the data's weights put landings above the catch" if is_odd else "all is landed"
        )
    return found | {"fbar": replace(found["fbar"], note=f.note or found["fbar"].note, source=f.source)}


def _change(after: Array, draws: Array, before: Array, before_draws: Array) -> Estimate:
    if not before.item() > 0:
        return undefined("there is no change from 0")
    return _estimate(100 * (after / before - 1), 100 * (draws / before_draws - 1))


def _share(part: Array, whole: Array) -> Estimate:
    return Estimate((part / whole).item()) if whole.item() > 0 else undefined("there is none to share")


class CatchOptions:
    """Raises Unavailable if the stock cannot be carried to the advice year."""

    def __init__(self, analysis: StockAnalysis) -> None:
        texts = intermediate_texts(analysis.settings)
        self.stock, self.assumed = analysis, assumptions_of(analysis, len(texts))
        assumed, given = self.assumed, analysis.given.per_recruit.get(STATUS_QUO)
        self.year = int(assumed.years[-2])
        self._scenarios = Scenarios(
            analysis, given if given and given.source.origin is Origin.GIVEN else assumed.status_quo
        )
        self._stage = _Stage(assumed.central, assumed.assumed_only, assumed.drawn, assumed.f_errors)
        self.intermediate: dict[int, tuple[Estimate, Course]] = {}
        for at, year in enumerate(assumed.years[:-2].tolist()):
            target = target_in(text := texts[at % len(texts)])
            assert target is not None
            try:
                f = self._scenarios.f_for(target, self._stage.central)
            except Unavailable as lack:
                raise Unavailable(f"forecast.intermediate in {year}: {lack}", lack.estimate.reason) from None
            f = replace(f, note=f.note or f"as set: {text}", source=source_of(analysis, "forecast.intermediate"))
            (course,) = self._stage.fished(f.value, target, 1)
            self.intermediate[year], self._stage = (f, course), self._stage.after(course)
        if not self.intermediate and analysis.settings.forecast.intermediate is not None:
            analysis.inputs.ledger.warn(
                WarningCode.UNUSED_ROW, "forecast.intermediate has no effect, as no year lies before the advice year"
            )

    @cached_property
    def blim(self) -> Estimate:
        return advice_point(self.stock, "blim")

    @cached_property
    def scenarios(self) -> dict[str, tuple[Estimate, list[Course]]]:
        """Each one's F, with the advice year and the next; or the reason that it has none."""
        found, outlook, series = {}, self._stage.central, self.stock.history.series
        catches = [
            *series.catch[series.years < self.assumed.years[0]],
            *(x.central.catch.item() for _, x in self.intermediate.values()),
        ]
        for name in self._scenarios.names(outlook):
            try:
                f = self._scenarios.f_of(name, outlook, catches[-1])
                found[name] = f, self._stage.fished(f.value, target_in(name), 2)
            except Unavailable as lack:
                found[name] = lack.estimate, []
        return found

    def _risk(self, year: Course) -> Estimate:
        if not self.blim.exists:
            return undefined(f"there is no Blim: {self.blim.note}", self.blim.reason)
        below = year.drawn.ssb < self.blim.value
        return binomial(float(below.mean()), below.size, "taking Blim as known; the limits are Monte Carlo error")

    def of_intermediate(self) -> dict[int, Estimates]:
        return {
            year: _in_year(own, f) | {"p_below_blim": self._risk(own)} for year, (f, own) in self.intermediate.items()
        }

    def of_scenario(self, name: str) -> dict[int, Estimates]:
        f, years = self.scenarios[name]
        if not years:
            return without_values(self.year, f)
        (now, then), changes = years, {}
        for key in ("tac", "advice"):
            before = getattr(self.stock.settings.forecast, key)
            changes[f"{key}_change"] = (
                undefined(f"set forecast.{key}")
                if before is None
                else _change(now.central.catch, now.drawn.catch, np.array(before), np.array(before))
            )
        shares = {"assumed_catch": _share(now.assumed_only.catch, now.central.catch)}
        return {
            self.year: _in_year(now, f) | changes | {"p_below_blim": self._risk(now)} | shares,
            self.year + 1: {
                "ssb": _estimate(then.central.ssb, then.drawn.ssb),
                "ssb_change": _change(then.central.ssb, then.drawn.ssb, now.central.ssb, now.drawn.ssb),
                "p_below_blim": self._risk(then),
                "assumed_ssb": _share(then.assumed_only.ssb, then.central.ssb),
            },
        }

    def assumptions(self) -> list[tuple[str, int | None, Estimate]]:
        """Each with its quantity, and its year if it has one."""
        stock = self.stock
        year = Estimate(
            self.year, note="the year that the scenarios are for", source=source_of(stock, "forecast.advice_year")
        )
        found: list[tuple[str, int | None, Estimate]] = [("advice_year", None, year)]
        found += [("fbar", year, f) for year, (f, _) in self.intermediate.items()]
        found += [("recruits", year, x) for year, x in self.assumed.recruits.items()]
        found += [(name, None, x) for name, x in self.assumed.others.items()]
        for key in ("tac", "advice"):
            if (value := getattr(stock.settings.forecast, key)) is not None:
                found.append(
                    (key, self.year - 1, Estimate(value, note="as set", source=source_of(stock, f"forecast.{key}")))
                )
        return [*found, ("blim", None, Estimate(self.blim.value, note=self.blim.note, source=self.blim.source))]


def without_values(year: int | None, reason: Estimate) -> dict[int, Estimates]:
    """Year 0 stands for an advice year that is not known."""
    now = dict.fromkeys(("fbar", "catch", "landings", "discards", "ssb"), reason)
    return {year: now, year + 1: dict.fromkeys(("ssb", "ssb_change", "p_below_blim"), reason)} if year else {0: now}
