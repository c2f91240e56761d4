"""The scenarios' names as the first column of an advice sheet has them."""

from refpts_cli.analysis.catch_advice.scenario_names import STANDARD_SCENARIOS, Target, target_in
from refpts_cli.results.labels import point_label

_RULE_LABELS = {
    "msy": "MSY approach",
    "msy_lower": "MSY approach with FMSY lower",
    "ices": "ICES advice rule",
    "wkref": "WKREF harvest control rule",
    "nz": "New Zealand harvest control rule",
    "pfmc": "Pacific council's harvest control rule",
    "npfmc": "North Pacific council's Tier 3 rule",
    "nefsc": "New England council's ABC control rule",
    **{name: f"Scenario {number}" for number, name in enumerate(STANDARD_SCENARIOS, 1)},
}


def scenario_label(
    name: str, year: int, *, has_intermediate_f: bool = False, ssb_year: str = "next"
) -> str:
    """Return a scenario's row label, such as "MSY approach" or "SSB (2027) = Blim".

    `year` is the advice year. `has_intermediate_f` says that the scenario's F is that of the year
    before, after which ICES names the status quo. `ssb_year` is the setting forecast.ssb_year. A
    user's own rule keeps its name.
    """
    if name.lower() in _RULE_LABELS:
        return _RULE_LABELS[name.lower()]
    target = target_in(name)
    if target is None:
        return name
    if target == Target("f", 1, "fsq") and has_intermediate_f:
        return f"F = F{year - 1}"
    year_of_ssb = year + 1 if ssb_year == "next" else year
    subjects = {"f": "F", "catch": "Catch", "landings": "Landings", "ssb": f"SSB ({year_of_ssb})"}
    return f"{subjects[target.quantity]} = {_amount_label(target, year)}"


def _amount_label(target: Target, year: int) -> str:
    """Write a target's amount as an advice sheet does, such as "TAC (2025) + 15%"."""
    if not target.base:
        return f"{target.factor:,.10g}"
    of_a_year = {
        "tac": f"TAC ({year - 1})",
        "advice": f"advice ({year - 1})",
        "ssb": f"SSB ({year})",
    }
    base = of_a_year.get(target.base) or point_label(target.base)
    if target.factor == 1:
        return base
    if target.quantity == "f":
        return f"{target.factor:g} × {base}"
    sign = "+" if target.factor > 1 else "−"
    return f"{base} {sign} {100 * abs(target.factor - 1):g}%"
