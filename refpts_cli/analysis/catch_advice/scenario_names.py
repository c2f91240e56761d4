"""How a forecast's scenarios and intermediate-year assumptions are written."""

import re
from dataclasses import dataclass
from typing import Literal, cast

from refpts_cli.analysis.management import harvest_rules
from refpts_cli.analysis.management.systems import SYSTEMS, needs_its_own_system
from refpts_cli.equilibrium.search import HIGHEST_F
from refpts_cli.errors import UnknownName, suggest
from refpts_cli.settings.stock_keys import Settings, split_names

STATUS_QUO = "fsq"
STATUS_QUO_UP_TO_TAC = "fsq,tac"
# The scenarios that apply ICES's advice rule, each with the F that it scales by SSB / Btrigger.
MSY_APPROACH = {"msy": "fmsy", "msy_lower": "fmsy_lower"}
# The seven projections of a North Pacific assessment.
STANDARD = "standard"
STANDARD_SCENARIOS = tuple(f"scenario-{number}" for number in range(1, 8))
# The rows of an advice sheet, after its first.
ADVICE_SHEET = (
    "fmsy",
    "fmsy_lower",
    "fmsy_upper",
    "f=0",
    "fpa",
    "flim",
    "fsq",
    "ssb=blim",
    "ssb=bpa",
    "ssb=btrigger",
    "catch=tac-15%",
    "catch=tac",
    "catch=tac+15%",
)

Quantity = Literal["f", "catch", "landings", "ssb"]

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:e\+?\d{1,2})?"
_F_POINTS = (
    r"fmsy(?:_lower|_upper)?|fpa|flim|fsq|fp05|ftrg|fbrp|f01|fmax|f(?:spr|b)[1-9]\d?(?:\.\d+)?"
)
# The named amounts that a target for each quantity can be a multiple of.
_BASES = {
    "f": _F_POINTS,
    "catch": "tac|advice",
    "landings": "tac|advice",
    "ssb": "blim|bpa|btrigger|bthresh|btrg|bmsy|b0|ssb",
}
_FORMS = (
    "a harvest control rule, msy, an F reference point such as fmsy, or a target such as f=0.3, "
    "catch=15000, catch=tac+15% or ssb=blim"
)


@dataclass(frozen=True)
class Target:
    """A quantity's target: `factor` times the amount named `base`, or `factor` itself."""

    quantity: Quantity
    factor: float
    base: str = ""

    @property
    def is_impossible_f(self) -> bool:
        """Return whether this is an F so high that a catch was probably meant."""
        return self.quantity == "f" and not self.base and self.factor > HIGHEST_F


def target_in(text: str) -> Target | None:
    """Return the target that a text such as fmsy, f=0.3 or catch=tac+15% states, if it is one."""
    quantity, equals_sign, amount = text.lower().replace(" ", "").rpartition("=")
    quantity = quantity or "f"
    if quantity not in _BASES:
        return None
    if equals_sign and re.fullmatch(_NUMBER, amount):
        return Target(cast(Quantity, quantity), float(amount))
    match = re.fullmatch(
        (
            rf"(?:(?P<times>{_NUMBER})\*?)?(?P<base>{_BASES[quantity]})(?:(?P<percent>[+-]{_NUMBER})%)?"
        ),
        amount,
    )
    if match is None:
        return None
    factor = float(match["times"] or 1) * (1 + float(match["percent"] or 0) / 100)
    if factor < 0:
        return None
    return Target(cast(Quantity, quantity), factor, match["base"])


def biomass_in(text: str) -> Target | None:
    """Return the SSB that a text such as bpa, 0.4b0 or 11000 states, if it is one."""
    target = target_in(f"ssb={text}")
    return None if target is None or target.base == "ssb" else target


def requested_scenarios(settings: Settings) -> list[str]:
    """Return the scenarios that forecast.scenario names, with 'standard' written out."""
    names: list[str] = []
    for name in split_names(settings.forecast.scenario or ""):
        is_standard = name == STANDARD and name not in settings.rules
        names += STANDARD_SCENARIOS if is_standard else [name]
    return list(dict.fromkeys(names))


def intermediate_texts(settings: Settings) -> list[str]:
    """Return what forecast.intermediate says of each intermediate year, or of them all."""
    stated = settings.forecast.intermediate
    if stated is None:
        return [STATUS_QUO]
    entries = stated if isinstance(stated, list) else [stated]
    texts: list[str] = []
    for entry in entries:
        if not isinstance(entry, str):
            texts.append(f"f={entry:.15f}".rstrip("0").removesuffix("."))
            continue
        for part in entry.split(","):
            if part.strip().lower() == "tac" and texts and texts[-1].lower() == STATUS_QUO:
                texts[-1] = STATUS_QUO_UP_TO_TAC
            else:
                texts.append(part.strip())
    return texts


def problems(settings: Settings, *, own_rules_known: bool) -> list[str]:
    """Return what is wrong with forecast.scenario and forecast.intermediate.

    Without `own_rules_known`, a stock file may yet define a rule that is unknown here.
    """
    messages: list[str] = []
    if settings.forecast.scenario is not None:
        for name in split_names(settings.forecast.scenario) or [""]:
            messages += _problems_of_scenario(name, settings, own_rules_known)
    for text in intermediate_texts(settings) or [""]:
        if text == STATUS_QUO_UP_TO_TAC:
            continue
        target = target_in(text)
        if target is None or target.quantity == "ssb" or target.is_impossible_f:
            messages.append(
                f"forecast.intermediate is {text!r}; "
                "write it as f=0.3, catch=5000, catch=tac, fsq or fsq,tac"
            )
    return messages


def _problems_of_scenario(name: str, settings: Settings, own_rules_known: bool) -> list[str]:
    """Return a message if a name is no scenario, or is one that these settings cannot run."""
    if name in settings.rules:
        return []
    system = "npfmc" if name in (STANDARD, *STANDARD_SCENARIOS) else name
    if system in SYSTEMS:
        if own_rules_known and needs_its_own_system(system, settings):
            return [
                f"forecast.scenario: {name!r} belongs to a US council's advice framework; add "
                f"--system {system}"
            ]
        return []
    target = target_in(name)
    if target is not None and target.is_impossible_f:
        return [
            f"forecast.scenario: {name!r} is above the highest F, {HIGHEST_F:g}; "
            "for a catch, write catch="
        ]
    if target is not None or name.lower() in MSY_APPROACH or harvest_rules.is_rule(name, settings):
        return []
    if not own_rules_known and "=" not in name:
        return []
    known = [*MSY_APPROACH, *harvest_rules.NAMED_RULES, *settings.rules, *ADVICE_SHEET, STANDARD]
    suggestion = suggest(name, known)
    cure = f"{suggestion} Give {_FORMS}" if suggestion.endswith("?") else f"give {_FORMS}"
    return [
        UnknownName(
            f"forecast.scenario: {name!r} is not a known scenario; {cure}", "forecast.scenario"
        )
    ]
