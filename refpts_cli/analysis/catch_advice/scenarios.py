"""Solve each scenario of a forecast for a year's F."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from refpts_cli.analysis.catch_advice.assumptions import Assumptions
from refpts_cli.analysis.catch_advice.scenario_names import (
    ADVICE_SHEET,
    MSY_APPROACH,
    STATUS_QUO,
    Target,
    requested_scenarios,
    target_in,
)
from refpts_cli.analysis.inputs.precedence import Inputs
from refpts_cli.analysis.management import harvest_rules
from refpts_cli.analysis.management.point_lookup import PointLookup
from refpts_cli.analysis.management.points_in_force import PointsInForce
from refpts_cli.analysis.management.systems.definition import CatchLimits
from refpts_cli.numerics.arrays import Array
from refpts_cli.projection.harvest_rule import HarvestRule
from refpts_cli.projection.short_term import Measure, Outlook, Policy, median_of
from refpts_cli.results.estimates import Estimate, Reason, Unavailable, required_value, undefined
from refpts_cli.results.labels import label_in_sentence, point_label
from refpts_cli.results.rounding import rounded
from refpts_cli.results.sentences import sentence, sentences

_MEASURE_NAMES = {
    "catch": "the catch",
    "landings": "the landed catch",
    "ssb": "the advice year's SSB",
    "next_ssb": "the following year's SSB",
}


class Scenarios:
    """The scenarios of one stock. Each method that finds an F raises Unavailable if none exists."""

    def __init__(self, inputs: Inputs, points: PointsInForce, assumed: Assumptions) -> None:
        self._inputs = inputs
        self.settings = inputs.settings
        self.points = points
        self.status_quo = assumed.status_quo
        self._years = assumed.years

    @cached_property
    def catch_limits(self) -> CatchLimits:
        """Return the council's way of setting catch limits."""
        build = self.points.system.catch_limits
        assert build is not None
        return build(self._inputs, self.points.point, self._years.last_with_catch)

    def sets_catch_limits(self, name: str) -> bool:
        """Return whether a scenario is the council's own."""
        system = self.points.system
        return name == system.name and bool(system.catch_limits) and name not in self.settings.rules

    def _named_amount(self, name: str, outlook: Outlook) -> Estimate:
        """Return what a name in a scenario stands for: a catch, an SSB or a reference point."""
        if name in ("tac", "advice"):
            catch = getattr(self.settings.forecast, name)
            if catch is None:
                return undefined(f"Set forecast.{name}.")
            return Estimate(catch, note=f"This value is set in forecast.{name}.")
        if name == "ssb":
            if outlook.years[0].schedule.fished_before_spawning:
                return undefined(
                    "The advice year's SSB depends on that year's F. Give the target as a number."
                )
            return Estimate(outlook.median("ssb", 0), note="This is the advice year's SSB.")
        if name == STATUS_QUO:
            return self.status_quo
        return self.points.point(name)

    def names(self, outlook: Outlook) -> list[str]:
        """Return the scenarios asked for, or else those of an advice sheet that the stock can have.

        The first is the basis of the advice.
        """
        if self.settings.forecast.scenario:
            return requested_scenarios(self.settings)
        system = self.points.system
        if system.catch_limits:
            return [system.headline]
        possible = []
        for name in ADVICE_SHEET:
            target = target_in(name)
            assert target is not None
            if not target.base or self._named_amount(target.base, outlook).exists:
                possible.append(name)
        by_rule = [name for name, f_point in MSY_APPROACH.items() if f_point in possible]
        return list(dict.fromkeys([system.headline, *by_rule, *possible]))

    def measure_of(self, target: Target) -> Measure:
        """Return what a target fixes. For an SSB, forecast.ssb_year says which year's it is."""
        if target.quantity == "ssb" and self.settings.forecast.ssb_year == "next":
            return "next_ssb"
        return target.quantity

    def amount(self, target: Target, outlook: Outlook) -> Estimate:
        """Return the F, catch or SSB that a target stands for."""
        if not target.base:
            return Estimate(target.factor)
        base = self._named_amount(target.base, outlook)
        is_council = self.points.system.catch_limits is not None
        value = required_value(base, point_label(target.base, is_council=is_council))
        subject = label_in_sentence(target.base, is_council=is_council)
        note = sentence(f"{subject} is {rounded(value)}.")
        if math.isnan(base.se):  # Otherwise the note tells of an interval that is not used here.
            note = sentences(note, base.note)
        return Estimate(target.factor * value, note=note, source=base.source)

    def f_for_target(self, target: Target, outlook: Outlook) -> Estimate:
        """Return the lowest F that meets a target. The error says how near one can get."""
        amount = self.amount(target, outlook)
        measure = self.measure_of(target)
        f = outlook.f_for(measure, amount.value)
        if math.isfinite(f):
            return replace(amount, value=f)
        nearest_f = outlook.f_nearest(measure, amount.value)
        fishing = f"at an F of {rounded(nearest_f)}" if nearest_f else "without fishing"
        raise Unavailable(
            f"The target of {rounded(amount.value)} is out of reach: {fishing}, "
            f"{_MEASURE_NAMES[measure]} is {rounded(outlook.median(measure, nearest_f))}.",
            Reason.OUT_OF_REACH,
        )

    def target_of(self, name: str) -> Target | None:
        """Return a scenario's target, or None if the scenario is a harvest rule."""
        return None if name in self.settings.rules else target_in(name)

    def f_of(self, name: str, outlook: Outlook, year: int, last_catch: float) -> Estimate:
        """Return a scenario's F in a year, given the catch of the year before."""
        target = self.target_of(name)
        if target is not None:
            return self.f_for_target(target, outlook)
        if self.sets_catch_limits(name):
            f = median_of(self.catch_limits.f(outlook, year))
            return Estimate(f, note=self.catch_limits.description)
        msy_approach = self._msy_approach(name)
        if msy_approach:
            return _by_msy_approach(*msy_approach, outlook)
        return self._by_rule(name, outlook, year, last_catch)

    def policy(self, name: str, start: Outlook) -> Policy:
        """Return a scenario as each of many runs follows it, on its own state in every year."""
        target = self.target_of(name)
        if target is not None:
            return fixed_target(self.measure_of(target), self.amount(target, start).value)
        if self.sets_catch_limits(name):
            limits = self.catch_limits
            return lambda outlook, year, _: limits.f(outlook, year)

        msy_approach = self._msy_approach(name)
        if msy_approach:
            f_point, lookup = msy_approach
            blim = np.nan_to_num(lookup("blim").value)
            rule = _msy_rule(f_point, lookup)._replace(escapement=blim)
        else:
            rule = self._rule(name, start)

        def by_rule(outlook: Outlook, year: int, last_catch: Array | float) -> Array:
            stated = self.stated_last_catch(rule, year)
            return outlook.f_by_rule_in_each_iteration(
                rule, last_catch if stated is None else stated
            )

        return by_rule

    def _msy_approach(self, name: str) -> tuple[str, PointLookup] | None:
        """Return the F point and the look-up of a scenario that applies ICES's rule."""
        if name in self.settings.rules:
            return None
        if name.lower() in MSY_APPROACH:
            return MSY_APPROACH[name.lower()], self.points.point
        return ("fmsy", self.points.for_ices) if name == "ices" else None

    def stated_last_catch(self, rule: HarvestRule, year: int) -> float | None:
        """Return the TAC or the advice that a rule's limit on change starts from, if one is set."""
        if not rule.limits_change or year != self._years.advice:
            return None
        options = self.settings.forecast
        return options.advice if options.tac is None else options.tac

    def _rule(self, name: str, outlook: Outlook) -> HarvestRule:
        rule = harvest_rules.design(
            name, self.settings, self.points.sets, lambda point: self._named_amount(point, outlook)
        ).rule
        if name == "wkref":
            self.points.record_wkref_points()
        return rule

    def _by_rule(self, name: str, outlook: Outlook, year: int, last_catch: float) -> Estimate:
        """Return the F that a harvest rule advises in a year, with the rule as its note."""
        rule = self._rule(name, outlook)
        stated = self.stated_last_catch(rule, year)
        if stated is not None:
            last_catch = stated
        f = outlook.f_by_rule(rule, last_catch)
        if math.isnan(f):
            raise Unavailable(
                "The limit on change in catch requires a larger catch than the stock can give.",
                Reason.OUT_OF_REACH,
            )
        return Estimate(f, note=_described(rule, last_catch))


def fixed_target(measure: Measure, amount: float) -> Policy:
    """Return the policy by which every run meets one F, catch or SSB, as nearly as it can."""
    if measure == "f":
        return lambda *_: amount
    return lambda outlook, *_: outlook.f_in_each_iteration(measure, amount)


def _msy_rule(f_point: str, lookup: PointLookup) -> HarvestRule:
    return HarvestRule(
        required_value(lookup(f_point), point_label(f_point)),
        required_value(lookup("btrigger"), "MSY Btrigger"),
    )


def _by_msy_approach(f_point: str, lookup: PointLookup, outlook: Outlook) -> Estimate:
    """Apply ICES's advice rule: F = Fmsy min(1, SSB / MSY Btrigger), on the advice year's SSB.

    If that leaves the next year's SSB below Blim, F is reduced until SSB reaches Blim, or to 0.
    """
    f_name = point_label(f_point)
    rule = _msy_rule(f_point, lookup)
    target_f, btrigger = float(rule.f), float(rule.trigger)
    blim = lookup("blim")
    f_by_rule = outlook.f_by_rule(rule, last_catch=math.nan)
    ssb = outlook.median("ssb", f_by_rule)
    if ssb < btrigger:
        note = (
            f"F = {f_name} x SSB / MSY Btrigger = {rounded(target_f)} x {rounded(ssb)} / "
            f"{rounded(btrigger)} = {rounded(f_by_rule)}."
        )
    else:
        note = f"F = {f_name}, as SSB is not below MSY Btrigger ({rounded(btrigger)})."
    if not blim.exists:
        return Estimate(f_by_rule, note=f"{note} There is no Blim to check this F against.")

    f = outlook.f_leaving(blim.value, f_by_rule)
    if f == 0:
        note += " No catch is advised, as SSB stays below Blim even without fishing."
    elif f < f_by_rule:
        note += " F is then reduced so that SSB reaches Blim in the following year."
    return Estimate(f, note=note)


def _described(rule: HarvestRule, last_catch: float) -> str:
    """Describe a harvest rule in sentences."""
    parts = [f"The rule's target F is {rounded(float(rule.f))}."]
    if rule.trigger:
        parts.append(f"F is reduced when SSB is below {rounded(float(rule.trigger))}.")
    if rule.stop or rule.floor:
        parts.append(
            f"F reaches {rounded(float(rule.floor))} at an SSB of {rounded(float(rule.stop))}."
        )
    if rule.escapement:
        parts.append(
            f"F is limited so as to leave an SSB of at least {rounded(float(rule.escapement))}."
        )
    if math.isfinite(rule.max_decrease):
        parts.append(
            f"The catch may fall by at most {rule.max_decrease:.0%} from {rounded(last_catch)}."
        )
    if math.isfinite(rule.max_increase):
        parts.append(
            f"The catch may rise by at most {rule.max_increase:.0%} from {rounded(last_catch)}."
        )
    if rule.limits_change and rule.free_below_trigger:
        parts.append("The limit on change does not apply when SSB is below the trigger.")
    return sentences(*parts)
