"""The years between the assessment and the advice, and the list of what a projection assumed."""

from dataclasses import replace
from typing import NamedTuple

from refpts_cli.analysis.catch_advice import outcomes
from refpts_cli.analysis.catch_advice.assumptions import Assumptions
from refpts_cli.analysis.catch_advice.outcomes import Outcome
from refpts_cli.analysis.catch_advice.scenario_names import (
    STATUS_QUO,
    STATUS_QUO_UP_TO_TAC,
    Target,
    intermediate_texts,
    target_in,
)
from refpts_cli.analysis.catch_advice.scenarios import Scenarios, fixed_target
from refpts_cli.analysis.inputs.precedence import Inputs
from refpts_cli.analysis.management.points_in_force import PointsInForce, origin_in_words
from refpts_cli.analysis.reference_points.blim_selection import OVERFISHED
from refpts_cli.numerics.arrays import Array
from refpts_cli.projection.short_term import Outlook, Policy
from refpts_cli.results.estimates import Estimate, Origin, Unavailable
from refpts_cli.results.sentences import sentences
from refpts_cli.results.stock_warnings import WarningCode


class IntermediateYear(NamedTuple):
    """An intermediate year's F, how the year went, and what any other run is to take in it."""

    f: Estimate
    outcome: Outcome
    policy: Policy


class Assumption(NamedTuple):
    """One line of the table of assumptions."""

    quantity: str
    year: int | None
    estimate: Estimate


class IntermediateYears:
    """The stock carried to the advice year. Raises Unavailable if a year's target cannot be met."""

    def __init__(self, inputs: Inputs, assumed: Assumptions, scenarios: Scenarios) -> None:
        self._inputs = inputs
        self._assumed = assumed
        self._scenarios = scenarios
        self.outlooks = assumed.outlooks  # They move on to the start of the advice year.
        self.by_year: dict[int, IntermediateYear] = {}
        texts = intermediate_texts(inputs.settings)
        for place, year in enumerate(assumed.years.intermediate):
            try:
                self.by_year[year] = self._fished(texts[0] if len(texts) == 1 else texts[place])
            except Unavailable as error:
                message = sentences(
                    f"forecast.intermediate cannot be applied in {year}.", str(error)
                )
                raise Unavailable(message, error.estimate.reason) from None
            self.outlooks = outcomes.a_year_later(self.outlooks, self.by_year[year].outcome)
        if not self.by_year and inputs.settings.forecast.intermediate is not None:
            message = (
                "forecast.intermediate has no effect, as no year lies between the assessment and "
                "the advice year."
            )
            inputs.warn(WarningCode.UNUSED_KEY, message, "forecast.intermediate")

    def _fished(self, text: str) -> IntermediateYear:
        """Fish the next intermediate year as a text such as 'fsq' or 'catch=5000' says."""
        outlook = self.outlooks.central
        remark = ""
        if text == STATUS_QUO_UP_TO_TAC:
            tac = self._inputs.settings.forecast.tac
            if tac is None:
                raise Unavailable("There is no TAC. Set forecast.tac.")
            if outlook.median("catch", self._assumed.status_quo.value) > tac:
                target: Target | None = Target("catch", 1, "tac")
                remark = "The TAC is taken, because the catch at the status quo F would exceed it."
            else:
                target = Target("f", 1, STATUS_QUO)
                remark = "The catch at the status quo F is within the TAC."
        else:
            target = target_in(text)
        assert target is not None  # The settings have been checked.

        f = self._scenarios.f_for_target(target, outlook)
        source = self._inputs.source_of_keys("forecast.intermediate")
        f = replace(f, note=f.note or f"The assumption is set as {text}.", source=source).with_note(
            remark
        )
        (outcome,) = outcomes.fished(self.outlooks, f.value, target, years=1)
        amount = self._scenarios.amount(target, outlook).value
        return IntermediateYear(f, outcome, fixed_target(target.quantity, amount))

    def followed_by(self, policy: Policy) -> Policy:
        """Return the policy that fishes the intermediate years as set, and then follows this."""

        def in_any_year(outlook: Outlook, year: int, last_catch: Array | float) -> Array | float:
            in_this_year = self.by_year[year].policy if year in self.by_year else policy
            return in_this_year(outlook, year, last_catch)

        return in_any_year

    def assumptions(self) -> list[Assumption]:
        """Return what was assumed of the years, their F and recruits, and the values at age."""
        advice_year = Estimate(
            self._assumed.years.advice,
            note="The catch scenarios apply from this year.",
            source=self._inputs.source_of_keys("forecast.advice_year"),
        )
        listed = [Assumption("advice_year", None, advice_year)]
        listed += [Assumption("fbar", year, one.f) for year, one in self.by_year.items()]
        listed += [Assumption("recruits", *of_year) for of_year in self._recruits().items()]
        listed += [Assumption(name, None, one) for name, one in self._assumed.others.items()]
        return listed

    def _recruits(self) -> dict[int, Estimate]:
        """Return the recruits by year. In a long projection, the last stands for all like it."""
        recruits = dict(self._assumed.recruits)
        last = max(recruits)
        first_alike = last
        while first_alike > self._assumed.years.advice + 1 and (
            recruits[first_alike - 1] is recruits[last]
            or recruits[first_alike - 1] == recruits[last]
        ):
            first_alike -= 1
        if first_alike < last:
            recruits = {year: one for year, one in recruits.items() if year <= first_alike}
            note = "The same applies in every later year."
            recruits[first_alike] = recruits[first_alike].with_closing_note(note)
        return recruits


def _origin_of(point: Estimate) -> str:
    """Say where a reference point came from, unless its note does so as an agreed point's does."""
    if point.source.origin is Origin.OFFICIAL:
        return ""
    return f"This value is {origin_in_words(point)}."


def points_used(points: PointsInForce, *, with_blim: bool = True) -> list[Assumption]:
    """Return the reference points that have been looked up, with the set that they are from."""
    listed = [Assumption("points", None, points.choice)]
    blim = {"blim": points.point("blim")} if with_blim else {}
    for name, point in (blim | points.used).items():
        without_interval = point.without_interval()
        if point.exists:
            without_interval = without_interval.with_note(_origin_of(point))
            if name == "blim" and points.is_blim_overfished_level:
                without_interval = without_interval.with_label(OVERFISHED)
        listed.append(Assumption(name, None, without_interval))
    return listed
