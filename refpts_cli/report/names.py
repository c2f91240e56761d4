"""The names that figures and documents print for statuses, methods and harvest control rules.

Each function takes the identifier that the result table uses. One that is not known here, such as
the name of a user's own rule, is printed as it is.
"""

import re

from refpts_cli.analysis.catch_advice.scenario_labels import scenario_label
from refpts_cli.analysis.catch_advice.scenario_names import target_in
from refpts_cli.analysis.management.systems import SYSTEMS
from refpts_cli.results.labels import model_label, quantity_label

_ZONES = {
    "full-capacity": "full reproductive capacity",
    "reduced-capacity": "reduced reproductive capacity",
    "below-btrigger": "below MSY Btrigger",
    "overfishing": "subject to overfishing",
    "overfished-and-overfishing": "overfished and subject to overfishing",
    **{colour: f"{colour} quadrant" for colour in ("red", "yellow", "orange", "green")},
}
_SCHEMES = {
    "kobe": "the Kobe plot",
    "dfo": "Fisheries and Oceans Canada",
    "nz": "New Zealand's Harvest Strategy Standard",
    "us": "the US National Standard 1 guidelines",
}
_BLIM_METHODS = {
    "p50": "Empirical, P50",
    "p80": "Empirical, P80",
    "hockey-stick": "Segmented regression",
    "conditioned-hockey-stick": "Constrained segmented regression",
    "rk83": "83% of the Ricker maximum",
    "bh51": "51% of the Beverton-Holt maximum",
    "bloss": "Bloss",
    "bmax20": "20% of the highest SSB",
    "lowest-ssb": "Lowest observed SSB",
    "highest-ssb": "Highest observed SSB",
    "b0-fraction": "Fraction of B0",
    "from-bpa": "Derived from Bpa",
    "advice": "Agreed value",
    "overfished": "Overfished level",
    "": "User-supplied value",
}
_RULES = {
    "wkref": "WKREF rule",
    "ices": "ICES advice rule",
    "nz": "New Zealand rule",
    "pfmc": "Pacific council's rule",
    "npfmc": "North Pacific council's rule",
    "nefsc": "New England council's rule",
}
_ORIGINS = {"chosen)": "as set)", "given)": "user-supplied)", "official)": "agreed)"}
_F_POINT = re.compile(r"f(msy|brp|trg|max|01|p05|(spr|b)[\d.]+)")
_TRIGGER = re.compile(r"(\d+(?:\.\d+)?)(btrg|blim|bpa|bmsy|b0)")
_ICES_TYPE = re.compile(r"(?:ices-)?type-?(\d)")


def capitalised(text: str) -> str:
    """Give a text a capital first letter, and leave its other letters as they are."""
    return text[:1].upper() + text[1:]


def zone_name(zone: str) -> str:
    """Return a stock status as it reads within a sentence, such as "increased risk"."""
    return _ZONES.get(zone, zone.replace("-", " "))


def scheme_owner(scheme: str) -> str:
    """Return whose status classification this is, as it reads after "the classification of"."""
    return SYSTEMS[scheme].title if scheme in SYSTEMS else _SCHEMES.get(scheme, scheme)


def model_name(model: str) -> str:
    """Return a stock-recruitment model's name for a legend or a table."""
    return capitalised(model_label(model))


def blim_method_name(method: str) -> str:
    """Return the name of a method for Blim, for a legend or a table."""
    ices_type = _ICES_TYPE.fullmatch(method)
    return f"ICES stock type {ices_type[1]}" if ices_type else _BLIM_METHODS.get(method, method)


def rule_name(rule: str) -> str:
    """Return a harvest control rule's name, such as "F40%SPR, trigger 0.8 Btarget"."""
    f_point, _, trigger = rule.partition("-")
    if not _F_POINT.fullmatch(f_point) or (trigger and not _TRIGGER.fullmatch(trigger)):
        return _RULES.get(rule, rule)
    if not trigger:
        return quantity_label(f_point)
    return f"{quantity_label(f_point)}, trigger {trigger_name(trigger)}"


def dependencies_in_words(dependencies: str) -> str:
    """Write a list such as "model (chosen), fbrp" with the field's names for its quantities."""

    def named(dependency: str) -> str:
        name, bracket, origin = dependency.partition(" (")
        if name == "model":
            name = "the stock-recruitment model"
        elif " " not in name and name != "productivity":
            name = quantity_label(name)
        return name + bracket + _ORIGINS.get(origin, origin)

    return ", ".join(map(named, dependencies.split(", ")))


def rebuilding_scenario_name(scenario: str) -> str:
    """Return the name of a scenario of a rebuilding analysis, such as "F = 0"."""
    if scenario == "frebuild":
        return "F = Frebuild"
    target = target_in(scenario)
    if target and target.quantity != "f":  # The labels of these name one year.
        return scenario
    return scenario_label(scenario, year=0)


def trigger_name(trigger: str) -> str:
    """Return the trigger in a rule's identifier in words, such as "0.8 Btarget" for 0.8btrg."""
    parts = _TRIGGER.fullmatch(trigger)
    if parts is None:
        return trigger
    multiple, point = parts.groups()
    return quantity_label(point) if multiple == "1" else f"{multiple} {quantity_label(point)}"
