"""Whatever was given or set and had no effect, by name."""

from collections.abc import Iterator
from itertools import product

from refpts_cli.analysis.inputs.dependencies import bears_on, decides
from refpts_cli.analysis.inputs.precedence import Inputs
from refpts_cli.data.stock import Stock
from refpts_cli.results.estimates import Source
from refpts_cli.results.stock_warnings import WarningCode
from refpts_cli.settings.assessment_keys import SurveyOptions
from refpts_cli.settings.key_tracking import as_text, from_text, value_of
from refpts_cli.settings.stock_keys import Settings

# A stock file serves every step, so one of its keys is missed only by the step that it is for.
_STEP_FOR = {"recruitment": "fit-sr", "eqsim": "fp05", "assessment": "assess"}
_FOR_EVERY_STEP = ("units", "data")
_FOR_SEVERAL = tuple(f"recruitment.{name}" for name in ("steepness_prior", "sigma", "rho", "bias_correction"))


def _is_as_recorded(settings: Settings, key: str, text: str | None) -> bool:
    return text is not None and from_text(text) == from_text(as_text(value_of(settings, key)))


def overruled(inputs: Inputs) -> dict[str, Source]:
    """The chosen keys that given rows stand against, each with the first such row."""
    found: dict[str, Source] = {}
    settings, choices = inputs.stock.settings, inputs.stock.choices
    for key in sorted(inputs.chosen):
        for kind, source in inputs.ledger.stood:
            if source.made_under is None:  # by hand; an earlier step's choice served that step
                is_spared = key in choices.carried or (key in _FOR_SEVERAL and key not in choices.called)
                stands_against = decides(key, kind) and not is_spared
            else:
                stands_against = bears_on(key, kind) and not _is_as_recorded(settings, key, source.made_under.get(key))
            if stands_against:
                found.setdefault(key, source)
    return found


def _is_meant_for(key: str, steps: tuple[str, ...]) -> bool:
    section = key.partition(".")[0]
    return section in _FOR_EVERY_STEP or (key not in _FOR_SEVERAL and _STEP_FOR.get(section, section) in steps)


def _idle(stock: Stock) -> Iterator[tuple[str, str]]:
    """The keys that are read, but that another key's value leaves without effect; each with the reason."""
    settings = stock.settings
    if "species" in stock.choices.called and settings.recruitment.steepness_prior:
        yield "species", "recruitment.steepness_prior is set"
    if settings.simulate.assessment_autocorrelation and not settings.simulate.assessment_cv:
        yield "simulate.assessment_autocorrelation", "simulate.assessment_cv is 0"
    for name, rule in settings.rules.items():
        if rule.free_below_trigger and not (rule.max_change and rule.trigger):
            yield f"rules.{name}.free_below_trigger", "the rule lacks max_change or a trigger"
    if options := settings.assessment:
        others = (
            ("cv", "selectivity") if options.model == "state-space" else ("plateau_age", "correlated", "plus_group")
        )
        for (name, survey), key in product(options.surveys.items(), others):
            if getattr(survey, key) != getattr(SurveyOptions(), key):
                yield f"assessment.surveys.{name}.{key}", f"the {options.model} model does not use it"


def warn_of_unused_inputs(inputs: Inputs, steps: tuple[str, ...]) -> None:
    """Call this when the steps' work is done."""
    stock, found = inputs.stock, overruled(inputs)
    accounts = [account for own in inputs.given.provenance.values() for account in own]
    complaints = [
        f"{key} has no effect on the given row at {source.place}, which stands; leave out that row, or the key"
        for key, source in found.items()
    ]
    for key in sorted(inputs.chosen - stock.choices.carried - inputs.ledger.read - stock.choices.read - found.keys()):
        served_earlier = any(_is_as_recorded(stock.settings, key, x.choices.get(key)) for x in accounts)
        if not served_earlier and (key in stock.choices.called or _is_meant_for(key, steps)):
            where = "this call" if key in stock.choices.called else stock.path
            complaints.append(f"{key}, set in {where}, has no effect: no method at work here uses it; leave it out")
    complaints += [f"{key} has no effect, as {reason}; leave it out" for key, reason in _idle(stock)]
    for message in inputs.given.complaints:
        inputs.ledger.warn(WarningCode.UNUSED_ROW, message)
    for message in complaints:
        inputs.ledger.warn(WarningCode.UNUSED_KEY, message)
