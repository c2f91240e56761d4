"""Harvest control rules by name: which reference points each takes as its F and its trigger."""

import math
import re
from collections.abc import Callable

from refpts_cli.analysis.management.point_lookup import PointLookup, PointSets
from refpts_cli.analysis.management.systems import SYSTEMS, needs_its_own_system
from refpts_cli.analysis.management.systems.definition import DesignedRule
from refpts_cli.analysis.reference_points.equilibrium_estimates import biomass_name
from refpts_cli.equilibrium.points import BIOMASS_PERCENTS, SPR_PERCENTS, point_name
from refpts_cli.equilibrium.productivity import THRESHOLD_FRACTION
from refpts_cli.errors import RefptsError, UnknownName, suggest
from refpts_cli.projection.harvest_rule import HarvestRule
from refpts_cli.results.estimates import Estimate, required_value
from refpts_cli.results.labels import quantity_label
from refpts_cli.results.rows import ASSUMED, INPUTS, INTERMEDIATE, SELECTED
from refpts_cli.settings.management_keys import Rule
from refpts_cli.settings.stock_keys import Settings, split_names

_NUMBER = r"\d+(?:\.\d+)?"
_F_POINT = re.compile(r"f(?:spr|b)(?P<percent>[1-9]\d?(?:\.\d+)?)|fmsy|fmax|f01|fsq|fbrp|ftrg")
_BIOMASS = re.compile(rf"(?P<factor>{_NUMBER})?(?P<point>btrg|blim|bpa|btrigger|bmsy|b0)")
_RULE_NAME = re.compile(rf"(?P<f>{_F_POINT.pattern}|f{_NUMBER})-(?P<trigger>{_BIOMASS.pattern})")
_EXAMPLE_NAMES = ("fspr40-0.8btrg", "fb35-2blim", "fmsy-0.8btrg")

# The rules that Winker et al. compare: each F proxy with each trigger.
GRID = [
    f"{point_name(prefix, percent)}-{trigger}"
    for prefix, percents in (("fspr", SPR_PERCENTS), ("fb", BIOMASS_PERCENTS))
    for percent in percents
    for trigger in ("0.6btrg", "0.8btrg", "1btrg", "2blim")
]


def _new_zealand_rule(points: PointSets, _settings: Settings) -> DesignedRule:
    fbrp = points.new_zealand("fbrp")
    f = required_value(fbrp, "target F")
    btrg = required_value(points.new_zealand("btrg"), "Btarget")
    rule = HarvestRule(f, points.new_zealand("btrigger").value)
    return DesignedRule(
        rule, THRESHOLD_FRACTION * btrg, f"The target F is {quantity_label(fbrp.label)}."
    )


NAMED_RULES: dict[str, Callable[[PointSets, Settings], DesignedRule]] = {
    **{name: system.rule for name, system in SYSTEMS.items()},
    "nz": _new_zealand_rule,
}


def _standard_name(f_point: str) -> str:
    """Return an F point's name as the result table writes it: fspr40 for fspr40.0."""
    match = _F_POINT.fullmatch(f_point)
    if match and match["percent"]:
        return point_name(f_point.removesuffix(match["percent"]), float(match["percent"]))
    return f_point


def _rule_btrg(f: float | str, estimated: PointLookup) -> Estimate:
    """Return a rule's Btrg: the SSB at its F point, or the stock's target for any other F."""
    if isinstance(f, str) and f not in ("fbrp", "ftrg"):
        return estimated(biomass_name(_standard_name(f)))
    return estimated("btrg")


def _biomass(setting: float | str | None, btrg: Estimate, lookup: PointLookup) -> float:
    """Return the SSB in tonnes that a setting such as 30000 or '0.8btrg' stands for."""
    if setting is None:
        return 0.0
    if not isinstance(setting, str):
        return setting
    match = _BIOMASS.fullmatch(setting)
    assert match is not None  # The settings have been checked.
    name = match["point"]
    point = btrg if name == "btrg" else lookup(name)
    return float(match["factor"] or 1) * required_value(point, quantity_label(name))


def _rule_spelled_by(name: str) -> Rule | None:
    """Return the rule that a name such as fspr40-0.8btrg or f0.3-2blim spells out."""
    match = _RULE_NAME.fullmatch(name)
    if match is None:
        return None
    if _F_POINT.fullmatch(match["f"]):
        return Rule(f=match["f"], trigger=match["trigger"])
    return Rule(f=float(match["f"].removeprefix("f")), trigger=match["trigger"])


def is_rule(name: str, settings: Settings) -> bool:
    """Return whether a name is that of a built-in rule, of one in [rules], or spells one out."""
    return name in NAMED_RULES or name in settings.rules or _rule_spelled_by(name) is not None


def design(
    name: str, settings: Settings, points: PointSets, lookup: PointLookup | None = None
) -> DesignedRule:
    """Fill a rule's reference points in. Raises Unavailable if the stock lacks one of them.

    The points that a user's rule names are the estimated ones, unless `lookup` gives others.
    """
    if name in NAMED_RULES and name not in settings.rules:
        return NAMED_RULES[name](points, settings)
    options = settings.rules.get(name) or _rule_spelled_by(name)
    assert options is not None  # The settings have been checked.
    lookup = lookup or points.estimated

    if isinstance(options.f, str):
        f = required_value(lookup(_standard_name(options.f)), quantity_label(options.f))
    else:
        f = options.f
    btrg = _rule_btrg(options.f, points.estimated)
    trigger = _biomass(options.trigger, btrg, lookup)
    stop = _biomass(options.stop, btrg, lookup)
    escapement = _biomass(options.escapement, btrg, lookup)
    if options.trigger and stop > trigger:
        raise RefptsError(
            f"rules.{name} stops fishing at {stop:.0f}, above its trigger of {trigger:.0f}; "
            "lower stop"
        )
    if options.floor > f:
        raise RefptsError(f"rules.{name} has a floor above its F of {f:.3g}; lower floor")
    rule = HarvestRule(
        f=f,
        trigger=max(trigger, stop),
        stop=stop,
        floor=options.floor,
        max_decrease=options.max_decrease or options.max_change or math.inf,
        max_increase=options.max_increase or options.max_change or math.inf,
        free_below_trigger=options.free_below_trigger,
        escapement=escapement,
    )
    return DesignedRule(rule, THRESHOLD_FRACTION * btrg.value)


def requested_rules(settings: Settings) -> list[str]:
    """Return the names of the rules that simulate is to test."""
    names = []
    for name in split_names(settings.simulate.rule or settings.system):
        names += GRID if name == "grid" else [name]
    return list(dict.fromkeys(names))


def problems(settings: Settings, *, own_rules_known: bool) -> list[str]:
    """Return what is wrong with simulate.rule and with the rules in [rules].

    Without `own_rules_known`, a stock file may yet define a rule that is unknown here.
    """
    messages: list[str] = []
    if own_rules_known and settings.simulate.rule is not None:
        known = [*NAMED_RULES, "grid", *settings.rules, *_EXAMPLE_NAMES]
        for name in split_names(settings.simulate.rule) or [""]:
            if needs_its_own_system(name, settings) and name not in settings.rules:
                messages.append(
                    f"simulate.rule: {name!r} belongs to a US council's advice framework; add "
                    f"--system {name}"
                )
            elif name != "grid" and not is_rule(name, settings):
                message = (
                    f"simulate.rule: {name!r} is not a known harvest control rule; "
                    f"{suggest(name, known)}"
                )
                messages.append(UnknownName(message, "simulate.rule"))
    for name, rule in settings.rules.items():
        messages += _problems_of_rule(name, rule)
    return messages


def _problems_of_rule(name: str, rule: Rule) -> list[str]:
    """Return what is wrong with the name, the F and the biomasses of a rule in [rules]."""
    messages = []
    # A stock file may have a rule of its own under a council's name, and that rule then holds.
    if (
        name in ("wkref", "ices", "nz", "grid", SELECTED, INPUTS, INTERMEDIATE, ASSUMED)
        or _rule_spelled_by(name)
        or "," in name
    ):
        messages.append(f"rules.{name} has a name that is taken; choose another")
    if isinstance(rule.f, str) and not _F_POINT.fullmatch(rule.f):
        messages.append(
            f"rules.{name}.f is {rule.f!r}; give a number, or a reference point such as fspr40, "
            "fb35, fmsy or ftrg"
        )
    for key in ("trigger", "stop", "escapement"):
        setting = getattr(rule, key)
        if isinstance(setting, str) and not _BIOMASS.fullmatch(setting):
            messages.append(
                f"rules.{name}.{key} is {setting!r}; "
                "give a number, or a multiple such as 0.8btrg, 2blim or bpa"
            )
    return messages
