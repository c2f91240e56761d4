"""Check that the settings name only curves, methods, schemes, rules and scenarios that exist."""

from collections.abc import Iterable

from refpts_cli.analysis.catch_advice import recruits, scenario_names
from refpts_cli.analysis.management import harvest_rules
from refpts_cli.analysis.management.systems import ALL_SCHEMES, needs_its_own_system
from refpts_cli.analysis.reference_points import blim_methods
from refpts_cli.analysis.reference_points.blim_selection import AUTO, OVERFISHED
from refpts_cli.analysis.uncertainty.sources import ALL, SOURCES
from refpts_cli.errors import suggest
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.results.rows import SELECTED
from refpts_cli.settings.key_tracking import value_of
from refpts_cli.settings.stock_keys import Settings, split_names
from refpts_cli.settings.value_types import Names


def _unknown_names(
    key: str, names: Names | None, known: Iterable[str], only_alone: tuple[str, ...] = ()
) -> list[str]:
    """Return a message for each name in a key that is unknown, or that may not be in a list."""
    if names is None:
        return []
    listed = split_names(names) or [""]
    if len(listed) == 1 and listed[0] in only_alone:
        return []
    known = list(known)
    messages = []
    for name in listed:
        if name in only_alone:
            messages.append(f"{key}: {name!r} cannot be one of a list; give it alone")
        elif name not in known:
            messages.append(f"{key}: {name!r} is not known; {suggest(name, [*known, *only_alone])}")
    return messages


def _problems_of_council_keys(settings: Settings) -> list[str]:
    """Return what is wrong with the ramp, the tables by year and the rebuilding target."""
    problems = []
    ramp = settings.forecast.ramp
    if ramp and ramp[0] <= ramp[1]:
        problems.append(f"forecast.ramp is {ramp}; give the higher share first, as in [0.4, 0.1]")
    for key in ("forecast.buffers", "forecast.catches"):
        by_year = value_of(settings, key)
        if isinstance(by_year, dict) and not all(year.isdecimal() for year in by_year):
            problems.append(f"{key} is a table by year; give it as {{2027 = ..., 2028 = ...}}")
    target = settings.rebuild.target
    if isinstance(target, str) and scenario_names.biomass_in(target) is None:
        problems.append(
            f"rebuild.target is {target!r}; give a number, or a reference point such as btrg, bpa "
            "or 0.4b0"
        )
    return problems


def problems_in(settings: Settings, *, own_rules_known: bool = True) -> list[str]:
    """Return a message for each mistake in the settings that their types do not catch.

    Without `own_rules_known` the settings are only a command line's, and a stock file may yet
    define a rule that they name.
    """
    eqsim_curves = [
        name
        for name, curve in CURVES.items()
        if curve.delta_method and curve.stationary and name != "ar1"
    ]
    blim_names = [*blim_methods.METHODS, AUTO, OVERFISHED]
    problems = [
        *_unknown_names("recruitment.model", settings.recruitment.model, CURVES, ("all", "best")),
        *_unknown_names("blim.method", settings.blim.method, blim_names, ("all",)),
        *_unknown_names("eqsim.models", settings.eqsim.models, eqsim_curves, (SELECTED,)),
    ]
    if settings.eqsim.averaged:
        parts = ("biology", "selectivity")
        problems += _unknown_names("eqsim.averaged", settings.eqsim.averaged, parts)
    if settings.uncertainty.include:
        included = settings.uncertainty.include
        problems += _unknown_names("uncertainty.include", included, SOURCES, (ALL,))
    for key in ("simulate.rule_model", "simulate.true_model"):
        if value_of(settings, key) is not None:
            problems += _unknown_names(key, [value_of(settings, key)], CURVES)
    problems += _unknown_names("classify.scheme", settings.classify.scheme, ALL_SCHEMES, ("all",))
    for name in split_names(settings.classify.scheme or ""):
        if own_rules_known and needs_its_own_system(name, settings):
            problems.append(
                f"classify.scheme: {name!r} belongs to a US council's advice framework; add "
                f"--system {name}"
            )
    problems += harvest_rules.problems(settings, own_rules_known=own_rules_known)
    problems += scenario_names.problems(settings, own_rules_known=own_rules_known)
    problems += recruits.problems(settings)
    problems += _problems_of_council_keys(settings)
    for key in ("recruitment.years", "blim.years", "simulate.true_recruitment_years"):
        years = value_of(settings, key)
        if years and years[0] > years[1]:
            problems.append(f"{key} is {list(years)}; give the first year first")
    return problems
