"""The forecast of one stock: what each scenario gives in the advice year, and in any later ones."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from refpts_cli.analysis.catch_advice import outcomes
from refpts_cli.analysis.catch_advice.assumptions import Outlooks, assumptions_of
from refpts_cli.analysis.catch_advice.intermediate_years import (
    Assumption,
    IntermediateYears,
    points_used,
)
from refpts_cli.analysis.catch_advice.outcomes import Outcome
from refpts_cli.analysis.catch_advice.scenario_names import STANDARD_SCENARIOS
from refpts_cli.analysis.catch_advice.scenarios import Scenarios
from refpts_cli.analysis.catch_advice.standard_scenarios import StandardScenarios
from refpts_cli.analysis.inputs.precedence import Inputs
from refpts_cli.analysis.management.points_in_force import PointsInForce
from refpts_cli.analysis.management.stock_status import depletion_of
from refpts_cli.analysis.reference_points.stock_curves import StockCurves
from refpts_cli.projection.short_term import median_of
from refpts_cli.results.estimates import Estimate, Estimates, Unavailable, undefined
from refpts_cli.results.labels import quantity_label

_OF_A_FISHED_YEAR = ("fbar", "catch", "landings", "discards", "ssb")
_OF_THE_YEAR_AFTER = ("ssb", "ssb_change", "p_below_blim")


@dataclass
class Option:
    """What a scenario gives, by year."""

    estimates: dict[int, Estimates] = field(default_factory=dict)
    # The years that could be projected. To save memory they do not keep the draws.
    outcomes: dict[int, Outcome] = field(default_factory=dict)


class CatchOptions:
    """A stock's catch scenarios. Raises Unavailable if it cannot be carried to the advice year."""

    def __init__(self, inputs: Inputs, curves: StockCurves, points: PointsInForce) -> None:
        self._inputs = inputs
        self._history = curves.history
        self.points = points
        self.assumed = assumptions_of(inputs, curves)
        self.year = self.assumed.years.advice
        self._scenarios = Scenarios(inputs, points, self.assumed)
        self.intermediate = IntermediateYears(inputs, self.assumed, self._scenarios)
        self.standard = StandardScenarios(
            inputs, self._history, self.assumed, self._scenarios, self.intermediate
        )

    @cached_property
    def blim(self) -> Estimate:
        """Return the Blim in force."""
        return self.points.point("blim")

    @property
    def _last_catch(self) -> float:
        """Return the catch of the year before the advice year, in tonnes."""
        if self.intermediate.by_year:
            return median_of(self.intermediate.by_year[self.year - 1].outcome.central.catch)
        return float(self._history.series.catch[self.assumed.years.last_position])

    @cached_property
    def scenarios(self) -> dict[str, Option]:
        """Return each scenario's results. The first is the basis of the advice."""
        options = {}
        for name in self._scenarios.names(self.intermediate.outlooks.central):
            if name in STANDARD_SCENARIOS and name not in self._inputs.settings.rules:
                options[name] = self._standard_option(name)
            else:
                options[name] = self._projected(name)
            for estimates in options[name].estimates.values():
                estimates |= self._depletion(estimates)
        return options

    def _standard_option(self, name: str) -> Option:
        try:
            return Option(self.standard.means(name))
        except Unavailable as error:
            return Option({self.year: without_values(error.estimate)})

    def _projected(self, name: str) -> Option:
        """Apply a scenario in each year. The year after its last is fished like that last one."""
        option = Option()
        outlooks = self.intermediate.outlooks
        last_catch = self._last_catch
        last_year = self.assumed.years.last
        year_before = None
        for year in self.assumed.years.advised:
            try:
                f = self._scenarios.f_of(name, outlooks.central, year, last_catch)
            except Unavailable as error:
                for empty_year in range(year, last_year + 1):
                    option.estimates[empty_year] = without_values(error.estimate)
                option.estimates[last_year + 1] = dict.fromkeys(_OF_THE_YEAR_AFTER, error.estimate)
                break
            target = self._scenarios.target_of(name)
            now, *later = outcomes.fished(outlooks, f.value, target, 2 if year == last_year else 1)
            option.outcomes[year] = now._replace(drawn=now.central)
            option.estimates[year] = self._catch_limits(name, outlooks, year)
            option.estimates[year] |= self._of_fished_year(year, now, f, year_before)
            for after in later:
                option.outcomes[year + 1] = after._replace(drawn=after.central)
                option.estimates[year + 1] = self._of_ssb(after, now)
            outlooks = outcomes.a_year_later(outlooks, now)
            last_catch = median_of(now.central.catch)
            year_before = now
        return option

    def _catch_limits(self, name: str, outlooks: Outlooks, year: int) -> Estimates:
        """Return a council's limits. Their intervals are the limits that each draw would have."""
        if not self._scenarios.sets_catch_limits(name):
            return {}
        rule = self._scenarios.catch_limits
        central = rule.limits(outlooks.central, year)
        drawn = rule.limits(outlooks.drawn, year) if outlooks.drawn else central
        limits = {
            limit: outcomes.with_interval(median_of(central[limit]), drawn[limit])
            for limit in central
        }
        return {"ofl": limits["ofl"]} | rule.constants(year) | limits

    def _of_fished_year(
        self, year: int, now: Outcome, f: Estimate, year_before: Outcome | None
    ) -> Estimates:
        """Return a scenario's rows for a year in which it is applied, at the F that it gave."""
        estimates = outcomes.estimates_of(now, f)
        if year == self.year:
            estimates["tac_change"] = self._change_from("tac", now)
            estimates["advice_change"] = self._change_from("advice", now)
        estimates["p_below_blim"] = outcomes.risk_of(now, self.blim)
        estimates["assumed_catch"] = outcomes.share_of(now.assumed_only.catch, now.central.catch)
        if year_before is not None:
            estimates |= self._of_ssb(now, year_before)
        if len(self.assumed.years.advised) > 1:
            estimates["recruits"] = outcomes.recruits_of(now)
        return estimates

    def _of_ssb(self, now: Outcome, before: Outcome) -> Estimates:
        """Return a year's SSB, its change from the year before, its risk and its assumed share."""
        return {
            "ssb": outcomes.with_interval(median_of(now.central.ssb), now.drawn.ssb),
            "ssb_change": outcomes.percent_change(
                now.central.ssb, now.drawn.ssb, before.central.ssb, before.drawn.ssb
            ),
            "p_below_blim": outcomes.risk_of(now, self.blim),
            "assumed_ssb": outcomes.share_of(now.assumed_only.ssb, now.central.ssb),
        }

    def _depletion(self, estimates: Estimates) -> Estimates:
        """Return the year's SSB over B0, if the system judges a stock by that."""
        if "b0" not in self.points.system.scheme.context:
            return {}
        return {"depletion": depletion_of(estimates["ssb"], self.points.point("b0"))}

    def of_intermediate(self) -> dict[int, Estimates]:
        """Return the F, catches, SSB and risk of each intermediate year."""
        by_year = {}
        for year, (f, outcome, _) in self.intermediate.by_year.items():
            by_year[year] = outcomes.estimates_of(outcome, f)
            by_year[year]["p_below_blim"] = outcomes.risk_of(outcome, self.blim)
            by_year[year] |= self._depletion(by_year[year])
        return by_year

    def _change_from(self, key: str, outcome: Outcome) -> Estimate:
        """Return the catch's change in percent from forecast.tac or forecast.advice."""
        stated = getattr(self._inputs.settings.forecast, key)
        if stated is None:
            return undefined(
                f"There is no {quantity_label(key)} to compare with. Set forecast.{key}."
            )
        before = np.array(stated)
        return outcomes.percent_change(outcome.central.catch, outcome.drawn.catch, before, before)

    def assumptions(self) -> list[Assumption]:
        """Return what was assumed, ending with the reference points that the scenarios used."""
        inputs = self._inputs
        listed = self.intermediate.assumptions()
        for key in ("tac", "advice"):
            catch = getattr(inputs.settings.forecast, key)
            if catch is not None:
                source = inputs.source_of_keys(f"forecast.{key}")
                listed.append(
                    Assumption(
                        key,
                        self.year - 1,
                        Estimate(
                            catch, note=f"This value is set in forecast.{key}.", source=source
                        ),
                    )
                )
        # The points are recorded as they are looked up, so the scenarios must be solved first.
        for name, option in self.scenarios.items():
            if self._scenarios.sets_catch_limits(name) and option.outcomes:
                choices = self._scenarios.catch_limits.assumptions
                listed += [Assumption(quantity, None, one) for quantity, one in choices.items()]
        return listed + points_used(self.points)


def without_values(reason: Estimate) -> Estimates:
    """Return a year's rows for a scenario that has no values, each with the reason."""
    return dict.fromkeys(_OF_A_FISHED_YEAR, reason)
