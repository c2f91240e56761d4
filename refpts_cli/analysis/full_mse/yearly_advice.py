"""The deciding stage of the full loop: `refpts forecast`, run on each year's assessment.

The settings under [forecast] were written for the real assessment. For a later one they are
carried forward: spans of years move on, and the TAC is the loop's own last quota.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from refpts_cli.analysis.catch_advice.assumptions import assumptions_of
from refpts_cli.analysis.catch_advice.forecast_years import ForecastYears, forecast_years
from refpts_cli.analysis.catch_advice.intermediate_years import IntermediateYears
from refpts_cli.analysis.catch_advice.recruits import CURVE, MEAN, MEDIAN, span_of_years
from refpts_cli.analysis.catch_advice.scenario_names import (
    STATUS_QUO,
    STATUS_QUO_UP_TO_TAC,
    intermediate_texts,
    target_in,
)
from refpts_cli.analysis.catch_advice.scenarios import Scenarios
from refpts_cli.analysis.closed_loop.agreed_years import POINT_FORECAST
from refpts_cli.analysis.management.points_in_force import points_in_force
from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.data.stock import AtAge, Stock
from refpts_cli.errors import RefptsError
from refpts_cli.projection.harvest_rule import HarvestRule
from refpts_cli.projection.operating_model import AgreedYear
from refpts_cli.results.estimates import Unavailable
from refpts_cli.results.stock_warnings import StockWarning, WarningCode
from refpts_cli.settings.key_tracking import Choices, value_of, with_keys
from refpts_cli.settings.stock_keys import Settings
from refpts_cli.settings.value_types import Window

_ADVICE_LAG = 2  # the years from the last catch to the advice year
# A span that ends more than this many years before the last catch is a past period, and stays.
_RECENT_YEARS = 3
_AVERAGING_KEYS = (
    "averaging.biology_years",
    "averaging.selectivity_years",
    "forecast.biology_years",
    "forecast.selectivity_years",
    "forecast.landed_years",
)
# The settings of real advice that the loop cannot follow, each with the reason.
_NOT_FOLLOWED = {
    "forecast.method": "each year's forecast is deterministic",
    "forecast.f_noise": "each year's forecast is deterministic",
    "forecast.draws": "each year's forecast starts from that year's assessment",
    "forecast.at_age": "each year's forecast takes its values at age from that year's data",
}


class Quota(NamedTuple):
    """The advice for a year."""

    catch: float  # in tonnes
    fbar: float  # that is expected to take it


@dataclass(frozen=True)
class YearlyAdvice:
    """The real forecast's settings, with what is needed to carry them forward."""

    settings: Settings
    keys_set: frozenset[str]  # the settings that count as set by the user, and not as defaults
    real: AtAge  # the real assessment's estimates
    later_years: AtAge | None  # the same, with any biology that is given for later years
    last_catch_position: int  # of the real assessment's last year with catch
    first_intermediate: str  # forecast.intermediate for the real assessment
    later_intermediate: str  # forecast.intermediate for every simulated assessment
    recruit_years: tuple[int, int] | None  # the span that forecast.recruits names, if any

    def _shift_of_span(self, span: list[int] | tuple[int, int], years_on: int) -> int:
        """Return how many years a span moves on: none if it is a past period."""
        is_recent = span[1] >= self.real.years[self.last_catch_position] - _RECENT_YEARS
        return years_on if is_recent else 0

    def _later_keys(self, years_on: int, last_quota: float) -> dict[str, Any]:
        """Return the settings that differ for an assessment so many years after the real one."""
        keys: dict[str, Any] = {
            "forecast.intermediate": self.later_intermediate,
            "forecast.tac": last_quota,
            "forecast.advice": last_quota,
        }
        for key in _AVERAGING_KEYS:
            window: Window | None = value_of(self.settings, key)
            if isinstance(window, list):
                keys[key] = [year + self._shift_of_span(window, years_on) for year in window]
        # A span of recruitment keeps its first year, and so grows.
        if self.recruit_years:
            first, last = self.recruit_years
            last += self._shift_of_span(self.recruit_years, years_on)
            keys["forecast.recruits"] = f"{first}:{last}"
        fitted_years = self.settings.recruitment.years
        if fitted_years:
            first, last = fitted_years
            keys["recruitment.years"] = first, last + self._shift_of_span(fitted_years, years_on)
        return keys

    def _analysis(self, at_age: AtAge, last_quota: float, changes: dict[str, Any]) -> StockAnalysis:
        """Return an assessment as a stock, with the settings carried forward and then changed."""
        years_on = len(at_age.years) - len(self.real.years)
        keys: dict[str, Any] = {"forecast.intermediate": self.first_intermediate}
        if years_on:
            keys = self._later_keys(years_on, last_quota)
        last_year_with_catch = int(at_age.years[self.last_catch_position + years_on])
        keys["forecast.advice_year"] = last_year_with_catch + _ADVICE_LAG
        keys |= changes
        stock = Stock(
            with_keys(self.settings, keys),
            at_age=at_age,
            series=at_age.series(),
            choices=Choices(in_this_call=self.keys_set.union(keys)),
            with_later_years=None if years_on else self.later_years,
        )
        return StockAnalysis(stock)

    def check(self) -> list[StockWarning]:
        """Forecast the real assessment, to raise any error in the settings and return warnings."""
        analysis = self._analysis(self.real, math.nan, {})
        _forecast_quota(analysis, HarvestRule(0.0))
        return analysis.inputs.log.warnings

    def quota(self, rule: HarvestRule, at_age: AtAge, last_quota: float) -> Quota | None:
        """Return a rule's advice on an assessment, or None if no forecast can be made from it.

        If the assumed catch is out of reach, the forecast falls back on the status quo F. If the
        selectivity years had no fishing, it falls back on the last year that was fished.
        """
        status_quo = {"forecast.intermediate": STATUS_QUO}
        last_fished = {"forecast.selectivity_years": 1, "forecast.landed_years": 1}
        for changes in ({}, last_fished, status_quo, status_quo | last_fished):
            try:
                return _forecast_quota(self._analysis(at_age, last_quota, changes), rule)
            except RefptsError:
                continue
        return None


def _forecast_quota(analysis: StockAnalysis, rule: HarvestRule) -> Quota:
    """Forecast a stock through its intermediate year, and apply a rule in the advice year."""
    assumed = assumptions_of(analysis.inputs, analysis.curves)
    # Only the point estimates are projected, since the advice rests on them alone.
    assumed = replace(assumed, outlooks=replace(assumed.outlooks, drawn=None))
    scenarios = Scenarios(analysis.inputs, points_in_force(analysis), assumed)
    intermediate = IntermediateYears(analysis.inputs, assumed, scenarios)
    year = assumed.years.advice
    last_catch = scenarios.stated_last_catch(rule, year)
    if last_catch is None:
        last_catch = intermediate.by_year[year - 1].outcome.central.catch.item()
    outlook = intermediate.outlooks.central
    fbar = outlook.f_by_rule(rule, last_catch)
    if math.isnan(fbar):  # No F takes the catch that the limit on change asks for.
        fbar = outlook.f_by_rule_in_each_iteration(rule, last_catch).item()
    catch = outlook.median("catch", fbar)
    if not np.isfinite(catch):
        raise Unavailable("The forecast gives no catch.")
    return Quota(catch, fbar)


def _later_intermediate(text: str) -> str:
    """Return the intermediate-year assumption of later assessments, given the real one's.

    A catch or an F that is stated for one year becomes the TAC, or the status quo F.
    """
    if text == STATUS_QUO_UP_TO_TAC:
        return text
    target = target_in(text)
    assert target is not None  # The settings have been checked.
    if target.base in (STATUS_QUO, "tac", "advice"):
        return text
    return STATUS_QUO if target.quantity == "f" else "catch=tac"


def _warn_of_settings_not_followed(analysis: StockAnalysis, years: ForecastYears) -> None:
    reasons = {key: why for key, why in _NOT_FOLLOWED.items() if key in analysis.inputs.keys_set}
    if isinstance(analysis.settings.forecast.recruits, dict):
        reasons["forecast.recruits"] = "a table by year cannot serve later assessments"
    for key, reason in reasons.items():
        analysis.inputs.log.keys_read.add(key)  # This warning takes the place of the general one.
        message = f"{key} has no effect on the simulated advice, because {reason}."
        analysis.warn(WarningCode.UNUSED_KEY, message, key)
    if years.advice != years.last_with_catch + _ADVICE_LAG:
        message = (
            f"The real advice is for {years.advice}, after a last catch in "
            f"{years.last_with_catch}, but the simulated advice always has one intermediate year."
        )
        analysis.warn(WarningCode.DOUBTFUL_SETTING, message, "forecast.advice_year")


def yearly_advice(analysis: StockAnalysis, agreed: dict[int, AgreedYear]) -> YearlyAdvice:
    """Return how a stock's advice is made in the loop, and warn of settings that cannot act."""
    inputs = analysis.inputs
    history = analysis.history
    at_age = history.required_at_age
    years = forecast_years(inputs, at_age, length=1)
    _warn_of_settings_not_followed(analysis, years)

    keys: dict[str, Any] = {key: value_of(analysis.settings, key) for key in _AVERAGING_KEYS}
    keys |= POINT_FORECAST | dict.fromkeys(("forecast.at_age", "forecast.draws", "forecast.years"))
    recruits = analysis.settings.forecast.recruits
    keys["forecast.recruits"] = None if isinstance(recruits, dict) else recruits
    if recruits in (CURVE, MEAN, MEDIAN):
        model = analysis.settings.simulate.rule_model or analysis.curves.chosen.model
        keys |= {"recruitment.model": model, "recruitment.interval": "none"}

    texts = intermediate_texts(analysis.settings)
    later_intermediate = _later_intermediate(texts[-1])
    inputs.log.keys_read.add("forecast.rho")
    if STATUS_QUO in later_intermediate.lower():
        inputs.log.keys_read.add("forecast.fsq_years")
    first_year = agreed.get(years.first - int(at_age.years[-1]) - 1)
    first_intermediate = STATUS_QUO
    if first_year is not None and analysis.settings.forecast.intermediate is not None:
        first_intermediate = f"f={first_year.fbar:.15f}"
    advice = YearlyAdvice(
        settings=with_keys(analysis.stock.settings, keys),
        keys_set=frozenset(inputs.keys_set.union(keys) - {"forecast.years"}),
        real=at_age,
        later_years=history.later_years,
        last_catch_position=years.last_position,
        first_intermediate=first_intermediate,
        later_intermediate=later_intermediate,
        recruit_years=span_of_years(inputs, at_age),
    )
    for warning in advice.check():
        analysis.warn(warning.code, warning.message, warning.subject)
    return advice
