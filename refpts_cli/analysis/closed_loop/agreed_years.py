"""The fishing that is already settled when a simulation starts: that of the intermediate years."""

from refpts_cli.analysis.catch_advice.assumptions import assumptions_of
from refpts_cli.analysis.catch_advice.intermediate_years import IntermediateYear, IntermediateYears
from refpts_cli.analysis.catch_advice.scenario_names import (
    STATUS_QUO,
    STATUS_QUO_UP_TO_TAC,
    intermediate_texts,
    target_in,
)
from refpts_cli.analysis.catch_advice.scenarios import Scenarios
from refpts_cli.analysis.inputs.precedence import UsageLog
from refpts_cli.analysis.management.harvest_rules import requested_rules
from refpts_cli.analysis.management.points_in_force import points_in_force
from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.errors import RefptsError
from refpts_cli.projection.operating_model import AgreedYear
from refpts_cli.results.sentences import sentences
from refpts_cli.results.stock_warnings import WarningCode

_INTERMEDIATE_YEAR_KEYS = (
    "forecast.intermediate",
    "forecast.fsq_years",
    "forecast.tac",
    "forecast.advice",
)
# The point estimates of a forecast need no more draws than the fewest that are allowed.
POINT_FORECAST = {"forecast.method": "deterministic", "forecast.iterations": 20}


def _as_agreed(text: str, year: IntermediateYear, status_quo: float) -> AgreedYear:
    """Return a forecast's intermediate year as a catch or an F, whichever `text` fixes."""
    fishing = year.outcome.central.fishing
    agreed = AgreedYear(year.f.value, fishing.schedule)
    with_catch = agreed._replace(catch=year.outcome.central.catch.item())
    if text == STATUS_QUO_UP_TO_TAC:
        is_limited_by_tac = year.f.value < status_quo
        return with_catch if is_limited_by_tac else agreed._replace(is_status_quo=True)
    target = target_in(text)
    assert target is not None  # The settings have been checked.
    if target.quantity != "f":
        return with_catch
    return agreed._replace(is_status_quo=target.base == STATUS_QUO)


def _as_forecast(analysis: StockAnalysis) -> dict[int, AgreedYear]:
    """Return the intermediate years by calendar year, as `refpts forecast` fishes them."""
    # The forecast has a log of its own, since most of its settings have no effect on a simulation.
    real = analysis.variant(POINT_FORECAST, keeps=lambda _: True, log=UsageLog())
    assumed = assumptions_of(real.inputs, real.curves)
    scenarios = Scenarios(real.inputs, points_in_force(real), assumed)
    intermediate = IntermediateYears(real.inputs, assumed, scenarios)
    texts = intermediate_texts(real.settings)
    agreed = {}
    for place, (year, fished) in enumerate(intermediate.by_year.items()):
        text = texts[0] if len(texts) == 1 else texts[place]
        agreed[year] = _as_agreed(text, fished, assumed.status_quo.value)
    return agreed


def agreed_years(analysis: StockAnalysis) -> dict[int, AgreedYear]:
    """Return the settled years by their number in the projection, which starts at 0.

    They are fished as forecast.intermediate says. Without that setting, the year before the advice
    year takes forecast.tac. The number -1 is the assessment's last year, if that has no catch yet.
    """
    if analysis.inputs.keys_set.isdisjoint(_INTERMEDIATE_YEAR_KEYS):
        return {}
    options = analysis.stock.settings.forecast  # A setting counts as read only where it is used.
    try:
        by_year = _as_forecast(analysis)
    except RefptsError as error:
        message = sentences(
            "The simulation starts without the forecast's intermediate years, because they cannot "
            "be calculated.",
            str(error),
        )
        analysis.warn(WarningCode.UNUSED_KEY, message, "forecast.intermediate")
        return {}
    if not by_year:
        return {}

    last = max(by_year)
    tac = options.advice if options.tac is None else options.tac
    by_year[last] = by_year[last]._replace(tac=tac)
    if options.intermediate is None and options.tac is not None:
        by_year[last] = by_year[last]._replace(catch=options.tac, is_status_quo=False)

    history = analysis.history
    first_projected = int(history.required_at_age.years[history.projection_start()]) + 1
    agreed = {year - first_projected: one for year, one in by_year.items()}
    keys_set = analysis.inputs.keys_set.intersection(_INTERMEDIATE_YEAR_KEYS)
    # An advised catch says nothing of what was caught, so it leaves the assessment's own last F.
    if keys_set == {"forecast.advice"}:
        agreed.pop(-1, None)

    _record_keys_used(analysis, agreed)
    return agreed


def _record_keys_used(analysis: StockAnalysis, agreed: dict[int, AgreedYear]) -> None:
    """Record which settings of the intermediate years have an effect, so that others are named."""
    settings = analysis.stock.settings
    options = settings.forecast
    used = {"intermediate", "advice_year"}
    if any(year.is_status_quo for year in agreed.values()):
        used.add("fsq_years")
    if options.intermediate is None:
        used.add("tac")
    for text in intermediate_texts(settings):
        target = target_in(text)
        used.update({target.base} if target else {"tac", "fsq_years"})  # "fsq,tac" is no target.
    own_rules = [
        settings.rules[name] for name in requested_rules(settings) if name in settings.rules
    ]
    if any(rule.max_change or rule.max_decrease or rule.max_increase for rule in own_rules):
        used.add("advice" if options.tac is None else "tac")
    analysis.inputs.log.keys_read.update(f"forecast.{name}" for name in used)
