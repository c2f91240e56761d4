"""Harvest rules by name: what each takes as its F and its trigger."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from refpts_cli.analysis.management import points_in_force
from refpts_cli.analysis.reference_points.equilibrium_estimates import biomass_name
from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.equilibrium.points import BIOMASS_PERCENTS, SPR_PERCENTS, named
from refpts_cli.equilibrium.productivity import THRESHOLD_FRACTION
from refpts_cli.errors import RefptsError, UnknownName, suggest
from refpts_cli.projection.shortcut_mse import HarvestRule
from refpts_cli.results.estimates import Estimate, required
from refpts_cli.settings.stock_keys import Rule, Settings, split_names

_NUMBER = r"\d+(?:\.\d+)?"
_F_POINT = re.compile(r"f(?:spr|b)(?P<percent>[1-9]\d?(?:\.\d+)?)|fmsy|fmax|f01|fsq|fbrp|ftrg")
_BIOMASS = re.compile(rf"(?P<factor>{_NUMBER})?(?P<point>btrg|blim|bpa|btrigger|bmsy|b0)")
_NAME = re.compile(rf"(?P<f>{_F_POINT.pattern}|f{_NUMBER})-(?P<trigger>{_BIOMASS.pattern})")
GRID = [
    f"{named(prefix, percent)}-{trigger}"
    for prefix, percents in (("fspr", SPR_PERCENTS), ("fb", BIOMASS_PERCENTS))
    for percent in percents
    for trigger in ("0.6btrg", "0.8btrg", "1btrg", "2blim")
]


@dataclass(frozen=True)
class Designed:
    rule: HarvestRule
    bthresh: float
    note: str = ""


def _wkref(analysis: StockAnalysis) -> Designed:
    trigger = required(analysis.btrigger, "Btrigger")
    return Designed(HarvestRule(required(analysis.ftrg, "Ftrg"), trigger), analysis.bthresh.value, "Ftrg")


def _ices(analysis: StockAnalysis) -> Designed:
    f, trigger = points_in_force.ices_point(analysis, "fmsy"), points_in_force.ices_trigger(analysis)
    return Designed(HarvestRule(required(f, "Fmsy"), required(trigger, "Btrigger")), analysis.bthresh.value, f.note)


def _nz(analysis: StockAnalysis) -> Designed:
    points = points_in_force.new_zealand_points(analysis)
    f, target = required(points["fbrp"], "F"), required(points["btrg"], "Btrg")
    schedule = analysis.chosen.schedule
    m = (schedule.m.sum(axis=0).reshape(-1, schedule.groups) @ schedule.shares)[analysis.history.ages.in_fbar].mean()
    return Designed(HarvestRule(f, max(1 - m, 0.5) * target), THRESHOLD_FRACTION * target, points["fbrp"].label)


NAMED: dict[str, Callable[[StockAnalysis], Designed]] = {"wkref": _wkref, "ices": _ices, "nz": _nz}


Lookup = Callable[[str], Estimate]


def _f_point(f: str) -> str:
    match = _F_POINT.fullmatch(f)
    return named(f.removesuffix(match["percent"]), float(match["percent"])) if match and match["percent"] else f


def _target(analysis: StockAnalysis, f: float | str) -> Estimate:
    """A rule's Btrg: the SSB at its F, or for a plain number the stock's own target."""
    is_own = not isinstance(f, str) or f in ("fbrp", "ftrg")
    return analysis.btrg if is_own else analysis.chosen.point(biomass_name(_f_point(str(f))))


def _own_point(analysis: StockAnalysis, name: str) -> Estimate:
    return (
        getattr(analysis, name) if name in ("blim", "bpa", "btrigger", "fbrp", "ftrg") else analysis.chosen.point(name)
    )


def _biomass(point: Lookup, text: float | str | None, target: Estimate) -> float:
    if not isinstance(text, str):
        return text or 0.0
    match = _BIOMASS.fullmatch(text)
    assert match is not None
    name = match["point"]
    return float(match["factor"] or 1) * required(target if name == "btrg" else point(name), name)


def _spelled_out(name: str) -> Rule | None:
    match = _NAME.fullmatch(name)
    if match is None:
        return None
    return Rule(f=match["f"] if _F_POINT.fullmatch(match["f"]) else float(match["f"][1:]), trigger=match["trigger"])


def is_rule(name: str, settings: Settings) -> bool:
    return name in NAMED or name in settings.rules or _spelled_out(name) is not None


def design(analysis: StockAnalysis, name: str, point: Lookup | None = None) -> Designed:
    """Raises Unavailable where the stock lacks a point that the rule needs. By default the points are our own."""
    if name in NAMED:
        return NAMED[name](analysis)
    spec, point = analysis.settings.rules.get(name) or _spelled_out(name), point or partial(_own_point, analysis)
    assert spec is not None
    value = required(point(_f_point(spec.f)), spec.f) if isinstance(spec.f, str) else spec.f
    target = _target(analysis, spec.f)
    trigger, stop, escapement = (_biomass(point, text, target) for text in (spec.trigger, spec.stop, spec.escapement))
    if spec.trigger and stop > trigger:
        raise RefptsError(f"rules.{name} stops fishing at {stop:.0f}, above its trigger of {trigger:.0f}; lower stop")
    rule = HarvestRule(
        value, max(trigger, stop), stop, spec.max_change or math.inf, spec.free_below_trigger, escapement
    )
    return Designed(rule, THRESHOLD_FRACTION * target.value)


def requested(settings: Settings) -> list[str]:
    return list(
        dict.fromkeys(
            rule
            for name in split_names(settings.simulate.rule or settings.system)
            for rule in (GRID if name == "grid" else [name])
        )
    )


def problems(settings: Settings, *, own_rules_known: bool) -> list[str]:
    known = [*NAMED, "grid", *settings.rules, "fspr40-0.8btrg", "fb35-2blim", "fmsy-0.8btrg"]
    found: list[str] = [
        UnknownName(f"simulate.rule: {name!r} is no rule; {suggest(name, known)}", "simulate.rule")
        for name in split_names(settings.system if settings.simulate.rule is None else settings.simulate.rule) or [""]
        if own_rules_known and name not in known and not _spelled_out(name)
    ]
    for name, rule in settings.rules.items():
        if name in (*NAMED, "grid", "selected") or _spelled_out(name) or "," in name:
            found.append(f"rules.{name} has a name that is taken; choose another")
        if isinstance(rule.f, str) and not _F_POINT.fullmatch(rule.f):
            found.append(f"rules.{name}.f is {rule.f!r}; give a number, or a point such as fspr40, fb35, fmsy or ftrg")
        for key in ("trigger", "stop", "escapement"):
            if isinstance(text := getattr(rule, key), str) and not _BIOMASS.fullmatch(text):
                found.append(
                    f"rules.{name}.{key} is {text!r}; give a number, or a multiple such as 0.8btrg, 2blim or bpa"
                )
    return found
