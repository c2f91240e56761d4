"""Warn of every given row and every key that had no effect."""

from collections.abc import Iterator
from typing import get_args

from refpts_cli.analysis.inputs.dependencies import decides, influences
from refpts_cli.analysis.inputs.precedence import Inputs
from refpts_cli.analysis.uncertainty.sources import NATURAL_MORTALITY
from refpts_cli.data.stock import Stock
from refpts_cli.results.estimates import Source
from refpts_cli.results.stock_warnings import WarningCode
from refpts_cli.settings.assessment_keys import SurveyOptions
from refpts_cli.settings.effects import Kind
from refpts_cli.settings.key_tracking import as_text, from_text, mark_of, value_of, with_keys
from refpts_cli.settings.stock_keys import Settings, split_names
from refpts_cli.settings.system_defaults import defaults_of
from refpts_cli.settings.system_names import SystemName

# A stock file serves every step, so only the step that a key is for warns that it went unused.
# Most sections are named for their step.
_STEP_OF_SECTION = {"recruitment": "fit-sr", "eqsim": "fp05", "assessment": "assess"}
_SECTIONS_OF_EVERY_STEP = ("units", "data")

_STEPS_WITH_FURTHER_SOURCES = ("blim", "brp", "fp05", "classify")

_SURVEY_KEYS_UNUSED_BY = {
    "state-space": ("cv", "selectivity"),
    "catch-at-age": ("plateau_age", "correlated", "plus_group"),
}


def warn_of_unused_inputs(inputs: Inputs, steps: tuple[str, ...]) -> None:
    """Record a warning for each input that had no effect. Call this when the steps are done."""
    # The warnings about the given rows come before those that the work on them raised.
    earlier = inputs.log.warnings
    about_results = [warning for warning in earlier if not warning.fails_strict]
    about_inputs = [warning for warning in earlier if warning.fails_strict]
    earlier[:] = dict.fromkeys([*about_results, *inputs.given.warnings, *about_inputs])

    overridden = overridden_keys(inputs)
    for key, source in overridden.items():
        message = (
            f"{key} has no effect, because the value in {source.place} overrides it. Leave out "
            "that row, or the setting."
        )
        inputs.warn(WarningCode.OVERRIDDEN_KEY, message, key)

    for key in _unread_keys(inputs, steps):
        if key in overridden:
            continue
        place = "this command" if key in inputs.stock.choices.in_this_call else inputs.stock.path
        message = (
            f"{key}, set in {place}, has no effect, because none of the methods that were run "
            "uses it. Leave it out."
        )
        inputs.warn(WarningCode.UNUSED_KEY, message, key)

    for key, reason in [*_keys_disabled_by_others(inputs.stock), *_idle_sources(inputs, steps)]:
        inputs.warn(WarningCode.UNUSED_KEY, f"{key} has no effect, as {reason}. Leave it out.", key)


def overridden_keys(inputs: Inputs) -> dict[str, Source]:
    """Return the keys that given rows override, each with the source of the first such row."""
    overridden: dict[str, Source] = {}
    for key in sorted(inputs.keys_set):
        for kind, source in inputs.log.given_results_used:
            if _overrides(kind, source, key, inputs.stock):
                overridden[key] = source
                break
    return overridden


def _overrides(kind: Kind, source: Source, key: str, stock: Stock) -> bool:
    """Return whether using this given result leaves a key that the user set without effect."""
    if source.made_under is not None:
        # A step wrote the row. It overrides the key unless the step had the same value.
        recorded = source.made_under.get(key)
        is_affected = influences(key, kind)
        if key == "system" and kind not in (Kind.CURVE, Kind.SPREAD):
            # A council changes the defaults behind every reference point.
            is_affected = is_affected or _names_a_council(stock.settings, recorded)
        return is_affected and not _has_value(stock.settings, key, recorded)
    mark = mark_of(key)
    if mark.also_when_given:
        return False
    if key in stock.choices.inherited:  # It served the earlier step that it was set for.
        return False
    if mark.is_shared and key not in stock.choices.in_this_call:
        return False
    return decides(key, kind)


def _names_a_council(settings: Settings, recorded: str | None) -> bool:
    """Return whether the system in use, or the one that a step's rows recorded, is a council's."""
    names = {settings.system, recorded}.intersection(get_args(SystemName))
    return any(defaults_of(with_keys(settings, {"system": name})).council for name in names)


def _has_value(settings: Settings, key: str, recorded: str | None) -> bool:
    """Return whether a key has the value that a step's rows recorded as text."""
    if recorded is None:
        return False
    return bool(from_text(recorded) == from_text(as_text(value_of(settings, key))))


def _unread_keys(inputs: Inputs, steps: tuple[str, ...]) -> Iterator[str]:
    """Yield the keys that were set for these steps, and that no step has looked at."""
    stock = inputs.stock
    read = inputs.log.keys_read | stock.choices.read
    if "brp" not in steps:  # Other steps work these points out in passing, but never report them.
        read = {key for key in read if not decides(key, Kind.EXTRA_POINTS)}
    provenances = [one for by_file in inputs.given.provenance.values() for one in by_file]
    for key in sorted(inputs.keys_set - stock.choices.inherited - read):
        served_an_earlier_step = any(
            _has_value(stock.settings, key, provenance.choices.get(key))
            for provenance in provenances
        )
        if served_an_earlier_step:
            continue
        if key in stock.choices.in_this_call or _is_meant_for(key, steps):
            yield key


def _is_meant_for(key: str, steps: tuple[str, ...]) -> bool:
    """Return whether a key in the stock file belongs to one of these steps."""
    section = key.partition(".")[0]
    if section in _SECTIONS_OF_EVERY_STEP:
        return True
    if mark_of(key).is_shared:
        return False
    return _STEP_OF_SECTION.get(section, section) in steps


def _idle_sources(inputs: Inputs, steps: tuple[str, ...]) -> Iterator[tuple[str, str]]:
    """Yield each key of [uncertainty] that cannot widen these steps' intervals, with the reason."""
    stock = inputs.stock
    options = stock.settings.uncertainty
    if not set(steps) & set(_STEPS_WITH_FURTHER_SOURCES):
        for key in sorted(stock.choices.in_this_call):
            if decides(key, Kind.INTERVALS) and key in inputs.log.keys_read:
                yield key, "it widens only the intervals that blim, brp and fp05 give"
    elif options.m_cv and not stock.has_ages:
        yield "uncertainty.m_cv", "natural mortality needs data at age"
    elif NATURAL_MORTALITY in split_names(options.include) and not options.m_cv:
        yield "uncertainty.include", "it names m and uncertainty.m_cv is 0"


def _keys_disabled_by_others(stock: Stock) -> Iterator[tuple[str, str]]:
    """Yield each key that is read but that another key leaves without effect, with the reason."""
    settings = stock.settings
    for key in sorted(stock.choices.in_this_call):
        other_key = mark_of(key).unless_set
        if other_key and value_of(settings, other_key):
            yield key, f"{other_key} is set"
    if settings.simulate.assessment_autocorrelation and not settings.simulate.assessment_cv:
        yield "simulate.assessment_autocorrelation", "simulate.assessment_cv is 0"
    for name, rule in settings.rules.items():
        limits_change = rule.max_change or rule.max_decrease or rule.max_increase
        if rule.max_change and rule.max_decrease and rule.max_increase:
            yield f"rules.{name}.max_change", "max_decrease and max_increase are both set"
        if rule.floor and not (rule.trigger or rule.stop):
            yield f"rules.{name}.floor", "the rule has no trigger or stop"
        if rule.free_below_trigger and not (limits_change and rule.trigger):
            yield f"rules.{name}.free_below_trigger", "the rule lacks max_change or a trigger"
    if settings.assessment:
        model = settings.assessment.model
        for name, survey in settings.assessment.surveys.items():
            for key in _SURVEY_KEYS_UNUSED_BY[model]:
                if getattr(survey, key) != getattr(SurveyOptions(), key):
                    yield f"assessment.surveys.{name}.{key}", f"the {model} model does not use it"
