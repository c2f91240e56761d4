"""Solve each scenario of a forecast for the advice year's F."""

import math
from dataclasses import dataclass, replace

from refpts_cli.analysis.catch_advice.scenario_names import (
    ADVICE_SHEET,
    MSY_APPROACH,
    STATUS_QUO,
    Target,
    target_in,
    usual_headline,
)
from refpts_cli.analysis.management import harvest_rules
from refpts_cli.analysis.management.point_lookup import PointLookup
from refpts_cli.analysis.management.points_in_force import PointsInForce
from refpts_cli.projection.harvest_rule import HarvestRule
from refpts_cli.projection.short_term import Measure, Outlook
from refpts_cli.results.estimates import Estimate, Reason, Unavailable, required_value, undefined
from refpts_cli.results.rounding import rounded
from refpts_cli.settings.stock_keys import Settings, split_names

_MEASURE_NAMES = {
    "catch": "the catch",
    "landings": "the landings",
    "ssb": "the advice year's SSB",
    "next_ssb": "next year's SSB",
}


@dataclass(frozen=True)
class Scenarios:
    """The scenarios of one stock. Each method that finds an F raises Unavailable if none exists."""

    settings: Settings
    points: PointsInForce
    status_quo: Estimate

    def _named_amount(self, name: str, outlook: Outlook) -> Estimate:
        """Return what a name in a scenario stands for: a catch, an SSB or a reference point."""
        if name in ("tac", "advice"):
            catch = getattr(self.settings.forecast, name)
            if catch is None:
                return undefined(f"set forecast.{name}")
            return Estimate(catch, note=f"forecast.{name}")
        if name == "ssb":
            if outlook.years[0].schedule.fished_before_spawning:
                return undefined(
                    "the advice year's SSB depends on its F; give the target as a number"
                )
            return Estimate(outlook.median("ssb", 0), note="the advice year's SSB")
        if name == STATUS_QUO:
            return self.status_quo
        return self.points.point(name)

    def names(self, outlook: Outlook) -> list[str]:
        """Return the scenarios asked for, or else those of an advice sheet that the stock can have.

        The first is the basis of the advice.
        """
        if self.settings.forecast.scenario:
            return split_names(self.settings.forecast.scenario)
        possible = []
        for name in ADVICE_SHEET:
            target = target_in(name)
            assert target is not None
            if not target.base or self._named_amount(target.base, outlook).exists:
                possible.append(name)
        by_rule = [name for name, f_point in MSY_APPROACH.items() if f_point in possible]
        return list(dict.fromkeys([usual_headline(self.settings), *by_rule, *possible]))

    def measure_of(self, target: Target) -> Measure:
        """Return what a target fixes. For an SSB, forecast.ssb_year says which year's it is."""
        if target.quantity == "ssb" and self.settings.forecast.ssb_year == "next":
            return "next_ssb"
        return target.quantity

    def _amount(self, target: Target, outlook: Outlook) -> Estimate:
        if not target.base:
            return Estimate(target.factor)
        base = self._named_amount(target.base, outlook)
        value = required_value(base, target.base)
        note = f"{target.base} is {rounded(value)} ({base.note})"
        return Estimate(target.factor * value, note=note, source=base.source)

    def f_for_target(self, target: Target, outlook: Outlook) -> Estimate:
        """Return the lowest F that meets a target. The error says how near one can get."""
        amount = self._amount(target, outlook)
        measure = self.measure_of(target)
        f = outlook.f_for(measure, amount.value)
        if math.isfinite(f):
            return replace(amount, value=f)
        nearest_f = outlook.f_nearest(measure, amount.value)
        fishing = f"at an F of {rounded(nearest_f)}" if nearest_f else "without fishing"
        raise Unavailable(
            f"{rounded(amount.value)} is out of reach: {fishing}, {_MEASURE_NAMES[measure]} is "
            f"{rounded(outlook.median(measure, nearest_f))}",
            Reason.OUT_OF_REACH,
        )

    def target_of(self, name: str) -> Target | None:
        """Return a scenario's target, or None if the scenario is a harvest rule."""
        return None if name in self.settings.rules else target_in(name)

    def f_of(self, name: str, outlook: Outlook, last_catch: float) -> Estimate:
        """Return a scenario's F. `last_catch` stands in for a TAC in a rule's limit on change."""
        target = self.target_of(name)
        if target is not None:
            return self.f_for_target(target, outlook)
        if name not in self.settings.rules:
            if name.lower() in MSY_APPROACH:
                return _by_msy_approach(MSY_APPROACH[name.lower()], self.points.point, outlook)
            if name == "ices":
                return _by_msy_approach("fmsy", self.points.for_ices, outlook)
        return self._by_rule(name, outlook, last_catch)

    def _by_rule(self, name: str, outlook: Outlook, last_catch: float) -> Estimate:
        rule = harvest_rules.design(
            name, self.settings, self.points.sets, lambda point: self._named_amount(point, outlook)
        ).rule
        if name == "wkref":
            self.points.record_wkref_points()
        if rule.limits_change:
            options = self.settings.forecast
            if options.tac is not None:
                last_catch = options.tac
            elif options.advice is not None:
                last_catch = options.advice
        f = outlook.f_by_rule(rule, last_catch)
        if math.isnan(f):
            raise Unavailable(
                "the limit on change asks for more than the stock can give", Reason.OUT_OF_REACH
            )
        return Estimate(f, note=_described(rule, last_catch))


def _by_msy_approach(f_point: str, lookup: PointLookup, outlook: Outlook) -> Estimate:
    """Apply ICES's advice rule: F = Fmsy min(1, SSB / MSY Btrigger), on the advice year's SSB.

    If that leaves the next year's SSB below Blim, F is reduced until SSB reaches Blim, or to 0.
    """
    f_name = f_point.capitalize().replace("_", " ")
    target_f = required_value(lookup(f_point), f_name)
    btrigger = required_value(lookup("btrigger"), "Btrigger")
    blim = lookup("blim")
    f_by_rule = outlook.f_by_rule(HarvestRule(target_f, btrigger), last_catch=math.nan)
    ssb = outlook.median("ssb", f_by_rule)
    if ssb < btrigger:
        note = (
            f"F = {f_name} x SSB / MSY Btrigger = {rounded(target_f)} x {rounded(ssb)} / "
            f"{rounded(btrigger)} = {rounded(f_by_rule)}"
        )
    else:
        note = f"F = {f_name}, as SSB is not below MSY Btrigger ({rounded(btrigger)})"
    if not blim.exists:
        return Estimate(f_by_rule, note=f"{note}. There is no Blim to check this against")

    f = outlook.f_leaving(blim.value, f_by_rule)
    if f == 0:
        note += ". No catch is advised, as SSB stays below Blim even without fishing"
    elif f < f_by_rule:
        note += ". F is then reduced so that SSB reaches Blim in the following year"
    return Estimate(f, note=note)


def _described(rule: HarvestRule, last_catch: float) -> str:
    """Describe a harvest rule in a sentence."""
    parts = [f"F is {rounded(float(rule.f))}"]
    if rule.trigger:
        parts.append(f"and is reduced when SSB is below {rounded(float(rule.trigger))}")
    if rule.stop or rule.floor:
        parts.append(f"to {rounded(float(rule.floor))} at an SSB of {rounded(float(rule.stop))}")
    if rule.escapement:
        parts.append(f"leaving an SSB of at least {rounded(float(rule.escapement))}")
    if math.isfinite(rule.max_decrease):
        parts.append(f"with a catch at most {rule.max_decrease:.0%} below {rounded(last_catch)}")
    if math.isfinite(rule.max_increase):
        parts.append(f"with a catch at most {rule.max_increase:.0%} above {rounded(last_catch)}")
    return ", ".join(parts)
