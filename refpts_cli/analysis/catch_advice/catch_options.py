"""The short-term forecast of one stock: its intermediate years, and each scenario's outcome."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from refpts_cli.analysis.catch_advice import outcomes
from refpts_cli.analysis.catch_advice.assumptions import assumptions_of
from refpts_cli.analysis.catch_advice.outcomes import Outcome
from refpts_cli.analysis.catch_advice.scenario_names import (
    STATUS_QUO,
    STATUS_QUO_UP_TO_TAC,
    Target,
    intermediate_texts,
    target_in,
)
from refpts_cli.analysis.catch_advice.scenarios import Scenarios
from refpts_cli.analysis.history import History
from refpts_cli.analysis.inputs.precedence import Inputs
from refpts_cli.analysis.management.points_in_force import PointsInForce, origin_in_words
from refpts_cli.projection.short_term import median_of
from refpts_cli.results.estimates import Estimate, Estimates, Unavailable, undefined
from refpts_cli.results.stock_warnings import WarningCode

_OF_THE_ADVICE_YEAR = ("fbar", "catch", "landings", "discards", "ssb")
_OF_THE_YEAR_AFTER = ("ssb", "ssb_change", "p_below_blim")


class Option(NamedTuple):
    """An F with the years that were fished at it. They are none if the F does not exist."""

    f: Estimate
    years: list[Outcome]


class Assumption(NamedTuple):
    """One line of the table of assumptions."""

    quantity: str
    year: int | None
    estimate: Estimate


class CatchOptions:
    """A stock's catch scenarios. Raises Unavailable if it cannot be carried to the advice year."""

    def __init__(self, inputs: Inputs, history: History, points: PointsInForce) -> None:
        self._inputs = inputs
        self._history = history
        self.points = points
        texts = intermediate_texts(inputs.settings)
        self.assumed = assumptions_of(inputs, history, len(texts))
        self.year = self.assumed.years.advice
        self._scenarios = Scenarios(inputs.settings, points, self.assumed.status_quo)

        # The outlooks move on through the intermediate years, to the start of the advice year.
        self._outlooks = self.assumed.outlooks
        self.intermediate: dict[int, Option] = {}
        for place, year in enumerate(self.assumed.years.intermediate):
            text = texts[0] if len(texts) == 1 else texts[place]
            try:
                option = self._intermediate_year(text)
            except Unavailable as error:
                message = f"forecast.intermediate in {year}: {error}"
                raise Unavailable(message, error.estimate.reason) from None
            self.intermediate[year] = option
            self._outlooks = outcomes.a_year_later(self._outlooks, option.years[0])
        if not self.intermediate and inputs.settings.forecast.intermediate is not None:
            message = "forecast.intermediate has no effect, as no year lies before the advice year"
            inputs.warn(WarningCode.UNUSED_KEY, message, "forecast.intermediate")

    def _intermediate_year(self, text: str) -> Option:
        outlook = self._outlooks.central
        remark = ""
        if text == STATUS_QUO_UP_TO_TAC:
            tac = self._inputs.settings.forecast.tac
            if tac is None:
                raise Unavailable("there is no tac: set forecast.tac")
            if outlook.median("catch", self.assumed.status_quo.value) > tac:
                target: Target | None = Target("catch", 1, "tac")
                remark = "the catch at the status quo F would exceed the TAC"
            else:
                target = Target("f", 1, STATUS_QUO)
                remark = "the catch at the status quo F is within the TAC"
        else:
            target = target_in(text)
        assert target is not None  # The settings have been checked.

        f = self._scenarios.f_for_target(target, outlook)
        source = self._inputs.source_of_keys("forecast.intermediate")
        f = replace(f, note=f.note or f"as set: {text}", source=source).with_note(remark)
        return Option(f, outcomes.fished(self._outlooks, f.value, target, years=1))

    @cached_property
    def blim(self) -> Estimate:
        """Return the Blim in force."""
        return self.points.point("blim")

    @property
    def _last_catch(self) -> float:
        """Return the catch of the year before the advice year, in tonnes."""
        if self.intermediate:
            return median_of(self.intermediate[self.year - 1].years[0].central.catch)
        return float(self._history.series.catch[self.assumed.years.last_position])

    @cached_property
    def scenarios(self) -> dict[str, Option]:
        """Return each scenario's F, with the advice year and the year after it at that F."""
        outlook = self._outlooks.central
        options = {}
        for name in self._scenarios.names(outlook):
            try:
                f = self._scenarios.f_of(name, outlook, self._last_catch)
            except Unavailable as error:
                options[name] = Option(error.estimate, [])
                continue
            target = self._scenarios.target_of(name)
            options[name] = Option(f, outcomes.fished(self._outlooks, f.value, target, years=2))
        return options

    def of_intermediate(self) -> dict[int, Estimates]:
        """Return the F, catches, SSB and risk of each intermediate year."""
        by_year = {}
        for year, (f, (outcome,)) in self.intermediate.items():
            by_year[year] = outcomes.estimates_of(outcome, f)
            by_year[year]["p_below_blim"] = outcomes.risk_of(outcome, self.blim)
        return by_year

    def of_scenario(self, name: str) -> dict[int, Estimates]:
        """Return a scenario's estimates for the advice year, and its SSB and risk a year later."""
        f, years = self.scenarios[name]
        if not years:
            return {
                self.year: without_values(f),
                self.year + 1: dict.fromkeys(_OF_THE_YEAR_AFTER, f),
            }
        now, after = years
        advice_year = outcomes.estimates_of(now, f) | {
            "tac_change": self._change_from("tac", now),
            "advice_change": self._change_from("advice", now),
            "p_below_blim": outcomes.risk_of(now, self.blim),
            "assumed_catch": outcomes.share_of(now.assumed_only.catch, now.central.catch),
        }
        year_after = {
            "ssb": outcomes.with_interval(median_of(after.central.ssb), after.drawn.ssb),
            "ssb_change": outcomes.percent_change(
                after.central.ssb, after.drawn.ssb, now.central.ssb, now.drawn.ssb
            ),
            "p_below_blim": outcomes.risk_of(after, self.blim),
            "assumed_ssb": outcomes.share_of(after.assumed_only.ssb, after.central.ssb),
        }
        return {self.year: advice_year, self.year + 1: year_after}

    def _change_from(self, key: str, outcome: Outcome) -> Estimate:
        """Return the catch's change in percent from forecast.tac or forecast.advice."""
        stated = getattr(self._inputs.settings.forecast, key)
        if stated is None:
            return undefined(f"set forecast.{key}")
        before = np.array(stated)
        return outcomes.percent_change(outcome.central.catch, outcome.drawn.catch, before, before)

    def assumptions(self) -> list[Assumption]:
        """Return what was assumed, ending with the reference points that the scenarios used."""
        inputs = self._inputs
        advice_year = Estimate(
            self.year,
            note="the year that the scenarios are for",
            source=inputs.source_of_keys("forecast.advice_year"),
        )
        listed = [Assumption("advice_year", None, advice_year)]
        listed += [Assumption("fbar", year, option.f) for year, option in self.intermediate.items()]
        for year, recruits in self.assumed.recruits.items():
            listed.append(Assumption("recruits", year, recruits))
        for quantity, estimate in self.assumed.others.items():
            listed.append(Assumption(quantity, None, estimate))
        for key in ("tac", "advice"):
            catch = getattr(inputs.settings.forecast, key)
            if catch is not None:
                source = inputs.source_of_keys(f"forecast.{key}")
                listed.append(
                    Assumption(key, self.year - 1, Estimate(catch, note="as set", source=source))
                )
        return listed + self._points_used()

    def _points_used(self) -> list[Assumption]:
        # The points are recorded as they are looked up, so the scenarios must be solved first.
        _ = self.scenarios
        listed = [Assumption("points", None, self.points.choice)]
        for name, point in ({"blim": self.blim} | self.points.used).items():
            without_interval = Estimate(point.value, note=point.note, source=point.source)
            if point.exists:
                without_interval = without_interval.with_note(origin_in_words(point))
            listed.append(Assumption(name, None, without_interval))
        return listed


def without_values(reason: Estimate) -> Estimates:
    """Return the advice year's rows for a scenario that has no values, each with the reason."""
    return dict.fromkeys(_OF_THE_ADVICE_YEAR, reason)
