"""The forecast's scenarios by name: how each is written, and the F that it comes to."""

import math
import re
from dataclasses import dataclass
from typing import cast

from refpts_cli.analysis.management import harvest_rules
from refpts_cli.analysis.management.points_in_force import advice_point, ices_point, ices_trigger, point_sets
from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.equilibrium.search import HIGHEST_F
from refpts_cli.errors import UnknownName, suggest
from refpts_cli.projection.short_term import Measure, Outlook
from refpts_cli.projection.shortcut_mse import HarvestRule
from refpts_cli.results.estimates import Estimate, Reason, Unavailable, required, undefined
from refpts_cli.results.rounding import rounded
from refpts_cli.settings.stock_keys import Settings, split_names

MSY, STATUS_QUO = "msy", "fsq"
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:e\+?\d{1,2})?"
_F_POINTS = r"fmsy(?:_lower|_upper)?|fpa|flim|fsq|fp05|ftrg|fbrp|f01|fmax|f(?:spr|b)[1-9]\d?(?:\.\d+)?"
_BASES = {
    "f": _F_POINTS,
    "catch": "tac|advice",
    "landings": "tac|advice",
    "ssb": "blim|bpa|btrigger|bthresh|btrg|bmsy|b0|ssb",
}
_SHEET = (
    "fmsy fmsy_lower fmsy_upper f=0 fpa flim fsq ssb=blim ssb=bpa ssb=btrigger catch=tac-15% catch=tac catch=tac+15%"
).split()
_FORMS = "a rule, msy, an F point such as fmsy, or a target such as f=0.3, catch=15000, catch=tac+15% or ssb=blim"


@dataclass(frozen=True)
class Target:
    """So many times a named amount; without a name, the amount itself."""

    measure: Measure
    factor: float
    base: str = ""


def target_in(text: str) -> Target | None:
    measure, equals, amount = text.lower().replace(" ", "").rpartition("=")
    if (measure := measure or "f") not in _BASES:
        return None
    if equals and re.fullmatch(_NUMBER, amount):
        return Target(cast(Measure, measure), float(amount))
    match = re.fullmatch(rf"(?:({_NUMBER})\*?)?({_BASES[measure]})(?:([+-]{_NUMBER})%)?", amount)
    if match is None or (factor := float(match[1] or 1) * (1 + float(match[3] or 0) / 100)) < 0:
        return None
    return Target(cast(Measure, measure), factor, match[2])


def usual_headline(settings: Settings) -> str:
    return MSY if settings.system == "ices" else "wkref"


def intermediate_texts(settings: Settings) -> list[str]:
    stated = STATUS_QUO if settings.forecast.intermediate is None else settings.forecast.intermediate
    listed = stated.split(",") if isinstance(stated, str) else stated if isinstance(stated, list) else [stated]
    return [one.strip() if isinstance(one, str) else f"f={one:f}" for one in listed]


def problems(settings: Settings, *, own_rules_known: bool) -> list[str]:
    found: list[str] = []
    for name in [] if settings.forecast.scenario is None else split_names(settings.forecast.scenario) or [""]:
        target, is_rule = target_in(name), name.lower() == MSY or harvest_rules.is_rule(name, settings)
        if target and not target.base and target.measure == "f" and target.factor > HIGHEST_F:
            found.append(
                f"forecast.scenario: {name!r} is above the highest F, {HIGHEST_F:g}; for a catch, write catch="
            )
        elif not target and not is_rule and (own_rules_known or "=" in name):
            near = suggest(name, [MSY, *harvest_rules.NAMED_RULES, *settings.rules, *_SHEET])
            cure = f"{near} Give {_FORMS}" if near.endswith("?") else f"give {_FORMS}"
            found.append(UnknownName(f"forecast.scenario: {name!r} is no scenario; {cure}", "forecast.scenario"))
    for text in intermediate_texts(settings) or [""]:
        target = target_in(text)
        if not target or target.measure == "ssb" or (target.measure == "f" and target.factor > HIGHEST_F):
            found.append(f"forecast.intermediate is {text!r}; write it as f=0.3, catch=5000, catch=tac or fsq")
    return found


@dataclass(frozen=True)
class Scenarios:
    stock: StockAnalysis
    status_quo: Estimate

    def _base(self, name: str, outlook: Outlook) -> Estimate:
        if name in ("tac", "advice"):
            value = getattr(self.stock.settings.forecast, name)
            return undefined(f"set forecast.{name}") if value is None else Estimate(value, note=f"forecast.{name}")
        if name == "ssb":
            if outlook.schedules[0].fished_before_spawning:
                return undefined("the advice year's SSB depends on its F; give the target as a number")
            return Estimate(outlook.fished(0, 1)[0].ssb.item(), note="the advice year's SSB")
        return self.status_quo if name == STATUS_QUO else advice_point(self.stock, name)

    def names(self, outlook: Outlook) -> list[str]:
        """Those asked for, else an advice sheet's, as far as the stock has the points. The first is the headline."""
        if asked := self.stock.settings.forecast.scenario:
            return split_names(asked)
        bases = {name: target.base for name in _SHEET if (target := target_in(name))}
        usual = [name for name, base in bases.items() if not base or self._base(base, outlook).exists]
        headline = usual_headline(self.stock.settings)
        return [headline, *[MSY] * (headline != MSY and "fmsy" in usual), *usual]

    def amount(self, target: Target, outlook: Outlook) -> Estimate:
        if not target.base:
            return Estimate(target.factor)
        base = self._base(target.base, outlook)
        value = required(base, target.base)
        return Estimate(
            target.factor * value, note=f"{target.base} is {rounded(value)} ({base.note})", source=base.source
        )

    def f_for(self, target: Target, outlook: Outlook) -> Estimate:
        """Raises Unavailable, saying how near one can get."""
        amount = self.amount(target, outlook)
        if math.isfinite(f := outlook.f_for(target.measure, amount.value).item()):
            return Estimate(f, note=amount.note, source=amount.source)
        ends = {"without fishing": 0.0, f"at an F of {HIGHEST_F:g}": HIGHEST_F}
        reached = {where: outlook.measured(target.measure, f).item() for where, f in ends.items()}
        where = min(reached, key=lambda end: abs(reached[end] - amount.value))
        what = "next year's SSB" if target.measure == "ssb" else f"the {target.measure}"
        raise Unavailable(
            f"{rounded(amount.value)} is out of reach: {where}, {what} is {rounded(reached[where])}",
            Reason.OUT_OF_REACH,
        )

    def f_of(self, name: str, outlook: Outlook, last_catch: float) -> Estimate:
        """Raises Unavailable. `last_catch` stands in for a TAC in a rule's limit on change."""
        stock = self.stock
        if name in stock.settings.rules or not (target := target_in(name)):
            if name not in stock.settings.rules and name.lower() in (MSY, "ices"):
                return self._by_ices_rule(name.lower(), outlook)
            rule = harvest_rules.design(name, stock.settings, point_sets(stock), lambda point: self._base(point, outlook)).rule
            if math.isfinite(rule.max_change):
                options = stock.settings.forecast
                last_catch = next(x for x in (options.tac, options.advice, last_catch) if x is not None)
            if math.isnan(f := outlook.f_by_rule(rule, last_catch)):
                raise Unavailable("the limit on change asks for more than the stock can give", Reason.OUT_OF_REACH)
            return Estimate(f, note=_described(rule, last_catch))
        return self.f_for(target, outlook)

    def _by_ices_rule(self, name: str, outlook: Outlook) -> Estimate:
        stock = self.stock
        if name == MSY:
            fmsy, trigger = advice_point(stock, "fmsy"), advice_point(stock, "btrigger")
        else:
            fmsy, trigger = ices_point(stock, "fmsy"), ices_trigger(stock)
        rule, blim = HarvestRule(required(fmsy, "Fmsy"), required(trigger, "Btrigger")), advice_point(stock, "blim")
        usual = outlook.f_by_rule(rule, math.nan)
        f = outlook.f_leaving(blim.value, usual)
        lowered = "lowered to leave Blim" if f > 0 else "no catch, as SSB stays below Blim even so"
        return Estimate(f, note=_described(rule, math.nan)).noting(
            lowered * (f < usual), "unchecked against Blim, as there is none" * (not blim.exists)
        )


def _described(rule: HarvestRule, last_catch: float) -> str:
    parts = {
        f"F {rounded(float(rule.f))}": True,
        f"falling below an SSB of {rounded(float(rule.trigger))}": rule.trigger,
        f"to 0 at {rounded(float(rule.stop))}": rule.stop,
        f"leaving {rounded(float(rule.escapement))}": rule.escapement,
        f"within {rule.max_change:.0%} of a catch of {rounded(last_catch)}": math.isfinite(rule.max_change),
    }
    return ", ".join(text for text, holds in parts.items() if holds)
