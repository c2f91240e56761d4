"""The seven projections of a North Pacific assessment, and the status tests that rest on them.

Every value is a mean over runs that start from the same numbers and differ in their recruits.
The current year is the last with catch.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from refpts_cli.analysis.catch_advice.assumptions import Assumptions
from refpts_cli.analysis.catch_advice.intermediate_years import IntermediateYears
from refpts_cli.analysis.catch_advice.outcomes import with_interval
from refpts_cli.analysis.catch_advice.scenarios import Scenarios, fixed_target
from refpts_cli.analysis.history import History
from refpts_cli.analysis.inputs.precedence import Inputs
from refpts_cli.analysis.management.systems.councils import LimitsByRule
from refpts_cli.analysis.management.systems.npfmc import tier_3
from refpts_cli.equilibrium.points import point_name
from refpts_cli.errors import RefptsError
from refpts_cli.numerics.arrays import Array
from refpts_cli.projection.population import recruits_in
from refpts_cli.projection.short_term import Outlook, Policy, projected_under
from refpts_cli.results.estimates import (
    Estimate,
    Estimates,
    or_undefined,
    required_value,
    undefined,
    word_estimate,
)
from refpts_cli.results.intervals import binomial
from refpts_cli.results.labels import quantity_label
from refpts_cli.results.rounding import rounded
from refpts_cli.results.sentences import sentences

_RECENT_YEARS = 5
_YEARS_AT_ABC = 2  # in scenario 7
_YEARS_TO_RECOVER = 10
_MEAN = "This is the mean over the iterations."


class StandardScenarios:
    """Tier 3's scenarios for one stock. Their methods raise Unavailable if a point is lacking."""

    def __init__(
        self,
        inputs: Inputs,
        history: History,
        assumed: Assumptions,
        scenarios: Scenarios,
        intermediate: IntermediateYears,
    ) -> None:
        self._options = inputs.settings.forecast
        self._history = history
        self._runs = assumed.runs
        self._years = assumed.years
        self._point = scenarios.points.point
        self._intermediate = intermediate
        self.means: Callable[[str], dict[int, Estimates]] = cache(self._project)

    def _policy(self, name: str, limits: LimitsByRule) -> tuple[Policy, str]:
        """Return how a scenario fishes in every projected year, and words for that."""

        def at_abc(outlook: Outlook, year: int, _last_catch: Array | float) -> Array:
            return limits.f(outlook, year)

        def at_ofl(outlook: Outlook, _year: int, _last_catch: Array | float) -> Array:
            return outlook.f_by_rule_in_each_iteration(limits.overfishing)

        def at_abc_then_ofl(outlook: Outlook, year: int, last_catch: Array | float) -> Array:
            is_early = year <= self._years.last_with_catch + _YEARS_AT_ABC
            return (at_abc if is_early else at_ofl)(outlook, year, last_catch)

        # The status tests set the given catches aside.
        if name == "scenario-6":
            return at_ofl, "The stock is fished at the F of the OFL."
        if name == "scenario-7":
            return (
                at_abc_then_ofl,
                "The stock is fished at the F of the ABC for two years, and then at the F of the "
                "OFL.",
            )

        policy: Policy
        if name == "scenario-1":
            policy, words = at_abc, "The stock is fished at the F of the maximum ABC."
        elif name == "scenario-2":
            policy, words = self._as_stated(limits)
        elif name == "scenario-3":
            policy, words = self._at_recent_f()
        elif name == "scenario-4":
            policy, words = self._at_most_stated_spr(limits)
        else:
            policy, words = fixed_target("f", 0), "The stock is not fished."
        return self._intermediate.followed_by(policy), words

    def _as_stated(self, limits: LimitsByRule) -> tuple[Policy, str]:
        """Return scenario 2: the stated catches in their years, and else a share of the ABC's F."""
        share = self._options.abc_share
        catches = {int(year): catch for year, catch in (self._options.catches or {}).items()}
        for year in sorted(catches.keys() - set(self._years.advised)):
            raise RefptsError(
                f"forecast.catches names {year}; choose from {self._years.advice} to "
                f"{self._years.last}, and give earlier catches as forecast.intermediate"
            )

        def policy(outlook: Outlook, year: int, _last_catch: Array | float) -> Array:
            if year in catches:
                return outlook.f_in_each_iteration("catch", catches[year])
            return share * limits.f(outlook, year)

        f_in_words = "the F of the maximum ABC"
        if share != 1:
            f_in_words = f"{share:g} times {f_in_words}"
        if catches:
            return (
                policy,
                f"The catches in forecast.catches are taken. Other years use {f_in_words}.",
            )
        return policy, f"The stock is fished at {f_in_words}."

    def _at_recent_f(self) -> tuple[Policy, str]:
        at_age = self._history.required_at_age
        last = self._years.last_position
        recent = slice(max(last + 1 - _RECENT_YEARS, 0), last + 1)
        years = at_age.years[recent]
        f = float(at_age.fbar[recent].mean())
        return fixed_target(
            "f", f
        ), f"The stock is fished at the mean Fbar of {years[0]} to {years[-1]}."

    def _at_most_stated_spr(self, limits: LimitsByRule) -> tuple[Policy, str]:
        name = point_name("fspr", self._options.spr_percent)
        highest_f = required_value(self._point(name), quantity_label(name))

        def policy(outlook: Outlook, year: int, _last_catch: Array | float) -> Array:
            return np.minimum(limits.f(outlook, year), highest_f)

        return policy, f"F is the lower of {quantity_label(name)} and the F of the maximum ABC."

    def _project(self, name: str) -> dict[int, Estimates]:
        """Project a scenario's runs, and return by year their means with 95% of the runs."""
        limits = tier_3(self._point)
        policy, words = self._policy(name, limits)
        blim = self._point("blim")
        years = range(self._years.first, self._years.last + 1)
        by_year = {}
        for year, (outlook, fished) in zip(
            years, projected_under(policy, self._runs, years), strict=True
        ):
            in_runs = limits.limits(outlook, year) | {
                "fbar": np.broadcast_to(fished.fishing.fbar, fished.ssb.shape),
                "catch": fished.catch,
                "ssb": fished.ssb,
                "recruits": recruits_in(fished.numbers, fished.fishing.schedule),
            }
            estimates = {
                quantity: with_interval(float(values.mean()), values).with_note(_MEAN)
                for quantity, values in in_runs.items()
            }
            estimates["fbar"] = replace(estimates["fbar"], note=sentences(words, _MEAN))
            if blim.exists:
                is_below = fished.ssb < blim.value
                estimates["p_below_blim"] = binomial(float(is_below.mean()), is_below.size)
            by_year[year] = estimates
        return by_year

    def status_tests(self, requested: list[str]) -> Estimates:
        """Return whether the stock is overfished or approaching it, for the scenarios requested."""
        current = self._years.last_with_catch
        tests = {}
        if "scenario-6" in requested:
            tests["overfished"] = or_undefined(lambda: self._test("scenario-6", current))
        if "scenario-7" in requested:
            tests["approaching_overfished"] = or_undefined(
                lambda: self._test("scenario-7", current + _YEARS_AT_ABC)
            )
        return tests

    def _test(self, scenario: str, year: int) -> Estimate:
        """Say yes if the SSB is under half of B35%, or is under B35% then and ten years on."""
        means = self.means(scenario)
        target = required_value(self._point("btrg"), "B35%")
        overfished_level = required_value(self._point("bthresh"), "overfished level")
        later = year + _YEARS_TO_RECOVER
        too_short = undefined(f"The projection must reach {later}. Raise forecast.years.")
        if year == self._years.last_with_catch:
            ssb = float(self._history.required_at_age.ssb[self._years.last_position])
        elif year in means:
            ssb = means[year]["ssb"].value
        else:
            return too_short

        about_ssb = f"The SSB of {year}, {rounded(ssb)}, is"
        if ssb < overfished_level:
            return word_estimate(
                "yes", f"{about_ssb} below the overfished level ({rounded(overfished_level)})."
            )
        if ssb >= target:
            return word_estimate("no", f"{about_ssb} not below B35% ({rounded(target)}).")
        if later not in means:
            return too_short
        later_ssb = means[later]["ssb"].value
        return word_estimate(
            "yes" if later_ssb < target else "no",
            f"{about_ssb} below B35% ({rounded(target)}). Under {scenario.replace('-', ' ')}, the "
            f"mean SSB in {later} is {rounded(later_ssb)}.",
        )
