"""Warnings for a simulation whose reference points are not the ones that real advice uses.

A rule that names a reference point takes refpts's estimate in `simulate`, but the value in force in
`forecast`. The risk is likewise judged against the selected Blim, which need not be the agreed one.
"""

import math
from collections.abc import Iterable

from refpts_cli.analysis.inputs.precedence import UsageLog
from refpts_cli.analysis.management import harvest_rules
from refpts_cli.analysis.management.points_in_force import AGREED, PointsInForce, points_in_force
from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.results.estimates import Estimate, Origin
from refpts_cli.results.labels import quantity_label
from refpts_cli.results.rounding import rounded
from refpts_cli.results.sentences import listed, sentences
from refpts_cli.results.stock_warnings import WarningCode

_ROUNDING = 0.001  # Two values of a reference point this close, relatively, count as the same.
_MOST_RULES_LISTED = 3
# Where the estimated reference points are in force, these may still be EqSim's in a forecast.
_POINTS_OF_EQSIM = ("fmsy", "btrigger")
_CURE_FOR_BLIM = "set blim.method=advice"


def _points_of_forecast(analysis: StockAnalysis) -> PointsInForce:
    """Return the reference points that `refpts forecast` would use with the same inputs."""
    # The forecast has a log of its own, since what it reads has no effect on the simulation.
    forecast = analysis.variant({}, keeps=lambda _: True, log=UsageLog())
    forecast.steps = ("forecast",)
    return points_in_force(forecast)


def _differ(simulated: Estimate, advised: Estimate) -> bool:
    return advised.exists and not math.isclose(simulated.value, advised.value, rel_tol=_ROUNDING)


def _rules_by_point(analysis: StockAnalysis, rules: Iterable[str]) -> dict[str, list[str]]:
    """Return each reference point that these rules name, with the rules that name it."""
    point_sets = points_in_force(analysis).sets
    by_point: dict[str, list[str]] = {}
    for rule in rules:

        def recording(point: str, rule: str = rule) -> Estimate:
            by_point.setdefault(point, []).append(rule)
            return point_sets.estimated(point)

        harvest_rules.design(rule, analysis.settings, point_sets, recording)
    return {point: list(dict.fromkeys(names)) for point, names in by_point.items()}


def _in_words(rules: list[str]) -> str:
    if len(rules) == 1:
        return f"the rule {rules[0]}"
    if len(rules) > _MOST_RULES_LISTED:
        return f"{rules[0]} and {len(rules) - 1} other rules"
    return f"the rules {listed(rules)}"


def warn_if_rules_differ_from_advice(analysis: StockAnalysis, rules: Iterable[str]) -> None:
    """Warn of each reference point in these rules that has another value in `refpts forecast`."""
    estimated = points_in_force(analysis).sets.estimated
    for point, names in _rules_by_point(analysis, rules).items():
        in_advice = analysis.shared(_points_of_forecast)
        if in_advice.choice.label != AGREED and point not in _POINTS_OF_EQSIM:
            continue
        simulated = estimated(point)
        advised = in_advice.point(point)
        if not _differ(simulated, advised):
            continue
        is_agreed = advised.source.origin is Origin.OFFICIAL
        cure = "give it as a number in a rule under [rules]"
        if point == "blim" and is_agreed:
            cure = f"{_CURE_FOR_BLIM}, or {cure}"
        origin = "the agreed value" if is_agreed else "EqSim's estimate"
        message = sentences(
            f"In {_in_words(names)}, {quantity_label(point)} is simulated as "
            f"{rounded(simulated.value)}, but `refpts forecast` would use "
            f"{origin} of {rounded(advised.value)}.",
            f"To evaluate that value, {cure}.",
        )
        analysis.warn(WarningCode.DOUBTFUL_SETTING, message, point)


def note_if_risk_is_not_of_agreed_blim(analysis: StockAnalysis) -> None:
    """Tell the user if real advice uses an agreed Blim, and the simulated risk another one."""
    if analysis.stock.settings.advice.blim is None:
        return
    simulated = analysis.limits.blim
    advised = analysis.shared(_points_of_forecast).point("blim")
    if advised.source.origin is not Origin.OFFICIAL or not _differ(simulated, advised):
        return
    judged = "There is no estimate of Blim to judge the risk against, and it is not judged"
    if simulated.exists:
        judged = f"The risk is judged against a Blim of {rounded(simulated.value)} t, and not"
    message = (
        f"{judged} against the agreed Blim of {rounded(advised.value)} t. To use the agreed one, "
        f"{_CURE_FOR_BLIM}."
    )
    analysis.warn(WarningCode.POINTS_IN_FORCE, message, "blim")
