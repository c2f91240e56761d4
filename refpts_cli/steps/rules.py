"""Harvest rules by name: what each takes as its F and its trigger."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from refpts_cli.equilibrium.points import BIOMASS_PERCENTS, SPR_PERCENTS, named
from refpts_cli.equilibrium.productivity import NEW_ZEALAND_TARGETS, THRESHOLD_FRACTION
from refpts_cli.errors import RefptsError, suggest
from refpts_cli.projection.feedback import HarvestRule
from refpts_cli.results import Estimate
from refpts_cli.settings import Rule, Settings, split_names
from refpts_cli.steps import assessed, blim, curves, fp05, points, targets
from refpts_cli.steps.analysis import Analysis, remembered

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


class Undefined(Exception):
    """A rule rests on a point that this stock lacks."""


@dataclass(frozen=True)
class Designed:
    rule: HarvestRule
    bthresh: float
    note: str = ""


def _value(estimate: Estimate, name: str) -> float:
    if not estimate.exists:
        raise Undefined(f"the rule has no {name}: {estimate.note}")
    return estimate.value


def _selected_threshold(analysis: Analysis) -> float:
    return targets.target(analysis, "bthresh").value


def _wkref(analysis: Analysis) -> Designed:
    trigger = _value(targets.target(analysis, "btrigger"), "Btrigger")
    return Designed(
        HarvestRule(_value(fp05.target_f(analysis), "Ftrg"), trigger), _selected_threshold(analysis), "Ftrg"
    )


def _ices(analysis: Analysis) -> Designed:
    f, trigger = (fp05.ices_point(analysis, name) for name in ("fmsy", "btrigger"))
    return Designed(HarvestRule(_value(f, "Fmsy"), _value(trigger, "Btrigger")), _selected_threshold(analysis), f.note)


def new_zealand_points(analysis: Analysis) -> tuple[Estimate, Estimate]:
    """The Harvest Strategy Standard's F and biomass targets."""
    usual = NEW_ZEALAND_TARGETS[targets.productivity_class(analysis)]
    f, biomass = named("fspr", usual.spr_percent), named("fb", usual.biomass_percent)
    return targets.point(analysis, f).noting(f), targets.point(analysis, f"ssb_{biomass}").noting(
        f"{usual.biomass_percent:g}% of B0"
    )


def _nz(analysis: Analysis) -> Designed:
    f, target = new_zealand_points(analysis)
    m = assessed.schedule(analysis, curves.chosen(analysis)).m[curves.history(analysis).ages.in_fbar].mean()
    rule = HarvestRule(_value(f, "F"), max(1 - m, 0.5) * _value(target, "Btrg"))
    return Designed(rule, THRESHOLD_FRACTION * target.value, f.note.partition(";")[0])


NAMED: dict[str, Callable[[Analysis], Designed]] = {"wkref": _wkref, "ices": _ices, "nz": _nz}


@remembered
def _with_percent(analysis: Analysis, percent: float) -> Analysis:
    given = curves.fit_rows(analysis) + blim.selection(analysis) + analysis.given_in("brp")
    return analysis.variant(given, brp={"also": [percent]}, recruitment={"interval": "none"})


def _f_and_target(analysis: Analysis, f: float | str) -> tuple[Estimate, Estimate]:
    """The rule's F, and its Btrg: the SSB at that F, or for a plain number the stock's own target."""
    if not isinstance(f, str) or f in ("fbrp", "ftrg"):
        own = (
            Estimate(f)
            if not isinstance(f, str)
            else fp05.target_f(analysis)
            if f == "ftrg"
            else targets.target(analysis, f)
        )
        return own, targets.target(analysis, "btrg")
    match = _F_POINT.fullmatch(f)
    if match and match["percent"]:
        f = named(f.removesuffix(match["percent"]), float(match["percent"]))
        model = curves.chosen(analysis)
        if f not in points.per_recruit(analysis, model) and f not in points.equilibrium(analysis, model):
            analysis = _with_percent(analysis, float(match["percent"]))
    return targets.point(analysis, f), targets.point(analysis, targets.biomass_name(f))


def _biomass(analysis: Analysis, text: float | str | None, target: Estimate) -> float:
    if not isinstance(text, str):
        return text or 0.0
    match = _BIOMASS.fullmatch(text)
    assert match is not None
    sources: dict[str, Callable[[], Estimate]] = {
        "btrg": lambda: target,
        "blim": lambda: blim.limit(analysis),
        "bpa": lambda: blim.precautionary(analysis),
        "btrigger": lambda: targets.target(analysis, "btrigger"),
    }
    point = sources.get(match["point"], lambda: targets.point(analysis, match["point"]))()
    return float(match["factor"] or 1) * _value(point, match["point"])


def _spelled_out(name: str) -> Rule | None:
    match = _NAME.fullmatch(name)
    if match is None:
        return None
    return Rule(f=match["f"] if _F_POINT.fullmatch(match["f"]) else float(match["f"][1:]), trigger=match["trigger"])


def design(analysis: Analysis, name: str) -> Designed:
    """Raises Undefined where the stock lacks a point that the rule needs."""
    if name in NAMED:
        return NAMED[name](analysis)
    spec = analysis.settings.rules.get(name) or _spelled_out(name)
    assert spec is not None
    f, target = _f_and_target(analysis, spec.f)
    value = _value(f, str(spec.f))
    trigger, stop, escapement = (
        _biomass(analysis, text, target) for text in (spec.trigger, spec.stop, spec.escapement)
    )
    if spec.trigger and stop > trigger:
        raise RefptsError(f"rules.{name} stops fishing at {stop:.0f}, above its trigger of {trigger:.0f}; lower stop")
    rule = HarvestRule(
        value, max(trigger, stop), stop, spec.max_change or math.inf, spec.free_below_trigger, escapement
    )
    return Designed(rule, THRESHOLD_FRACTION * target.value if target.exists else np.nan)


def requested(settings: Settings) -> list[str]:
    return list(
        dict.fromkeys(
            rule for name in split_names(settings.simulate.rule) for rule in (GRID if name == "grid" else [name])
        )
    )


def problems(settings: Settings, *, own_rules_known: bool) -> list[str]:
    known = [*NAMED, "grid", *settings.rules, "fspr40-0.8btrg", "fb35-2blim", "fmsy-0.8btrg"]
    found = [
        f"simulate.rule: {name!r} is no rule; {suggest(name, known)}"
        for name in split_names(settings.simulate.rule) or [""]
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
