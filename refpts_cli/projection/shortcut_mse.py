"""The shortcut management strategy evaluation of Winker et al. (draft), section 4.3.

In year y the rule sees the SSB of year y - 1. A forecast carries the numbers through y at the F of
y - 1, with the geometric mean of the last three recruitments, and turns the rule's F into a quota
for y + 1. The true stock gives up that quota, at an Fbar of at most 3. No assessment is fitted: the
rule sees the true stock times an error.

Numbers are [cell, rule, iteration], in thousands. SSB and catches are [rule, iteration], in tonnes.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from refpts_cli.equilibrium.fishing import Fishing
from refpts_cli.equilibrium.schedule import Schedule
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.random_streams import generator
from refpts_cli.projection import engine
from refpts_cli.projection.harvest_rule import TINY, HarvestRule
from refpts_cli.projection.management_procedure import (
    Advice,
    Procedure,
    QuotaFishery,
    catch_of,
    error_multipliers,
)
from refpts_cli.projection.operating_model import (
    OperatingModel,
    Trajectories,
    kept_year_numbers,
    side_by_side,
)
from refpts_cli.projection.population import (
    REAL,
    aged,
    iteration_blocks,
    recruits_in,
    total,
    with_recruits,
)
from refpts_cli.settings.management_keys import Simulate

_RECENT_YEARS = 3  # of recruitment, whose geometric mean the forecast assumes
_BISECTIONS = 14


@dataclass(frozen=True)
class ManagementErrors:
    """The errors of management, as lognormal multipliers [year, iteration] with a mean of 1."""

    assessment: Array  # on the numbers and SSB that a rule sees
    implementation: Array  # on the catch that is taken

    @classmethod
    def drawn(cls, options: Simulate, seed: int) -> "ManagementErrors":
        """Draw the errors that the settings ask for."""
        shape = options.years, options.iterations
        return cls(
            assessment=error_multipliers(
                generator(seed, "assessment"),
                shape,
                sigma=options.assessment_cv,
                rho=options.assessment_autocorrelation,
            ),
            implementation=error_multipliers(
                generator(seed, "implementation"), shape, sigma=options.implementation_cv
            ),
        )


@dataclass(frozen=True)
class Experiment:
    """A shortcut MSE: the true stock, and the assessment and implementation errors."""

    model: OperatingModel
    errors: ManagementErrors
    # The biology and selectivity of the managers' forecasts, unless they know the true stock's.
    assumed_schedule: Schedule | None = None

    def run(
        self, rules: Sequence[HarvestRule], last_years: int, first_years: int = 0
    ) -> Trajectories:
        """Manage the stock by each rule, on the same draws; return the first and the last years."""
        all_rules = HarvestRule(*np.array(rules, REAL).T[:, :, None])  # each field is [rule, 1]
        future = self.model.future
        kept = kept_year_numbers(future.years, last_years, first_years)
        parts = []
        for block in iteration_blocks(future.schedule.cells, len(rules), future.iterations):
            model = self.model.for_iterations(block)
            schedule = self.assumed_schedule or future.schedule
            stages = _Shortcut(model, all_rules, self.errors.assessment[:, block], schedule)
            procedure = Procedure(
                observe=stages.observe,
                estimate=stages.estimate,
                decide=stages.decide,
                implement=QuotaFishery(self.errors.implementation[:, block]),
            )
            parts.append(model.managed(procedure, len(rules), kept))
        return side_by_side(parts)

    def at_constant_f(self, fbar: float, last_years: int, first_years: int = 0) -> Trajectories:
        """Return the first and the last years when the true F is held, with no rule."""
        kept = kept_year_numbers(self.model.future.years, last_years, first_years)
        return self.model.at_constant_f(fbar, kept)


class _Observed(NamedTuple):
    """The true values that the shortcut's assessment starts from, before its error."""

    year: engine.Year  # with its F under the assumed schedule
    last_ssb: Array
    last_fishing: Fishing
    mean_recruits: Array  # of the years before


class _Perceived(NamedTuple):
    """The stock as a rule sees it."""

    last_ssb: Array
    next_numbers: Array
    schedule: Schedule


class _Shortcut:
    """The shortcut's stages. The advice rests on an assessment that ends in the year before."""

    def __init__(
        self, model: OperatingModel, rule: HarvestRule, errors: Array, schedule: Schedule
    ) -> None:
        self._rule = rule
        self._schedule = schedule
        self._errors = errors
        recruits = model.at_age.recruits[: model.last_year + 1]
        recent_recruits = recruits[recruits > 0][-_RECENT_YEARS:]
        self._log_recruits: list[Any] = [REAL(np.log(value)) for value in recent_recruits]
        self._last_ssb = model.last_ssb(np.size(rule.f))
        self._last_fishing = Fishing(schedule, model.last_fbar(np.size(rule.f)))

    def observe(self, year: engine.Year) -> _Observed:
        """Record a year, and return what the managers know by its end."""
        if year.fishing.schedule is not self._schedule:
            year = year._replace(fishing=year.fishing.under(self._schedule))
        log_recruits = self._log_recruits
        mean_recruits = np.exp(sum(log_recruits) / REAL(len(log_recruits)))
        observed = _Observed(year, self._last_ssb, self._last_fishing, mean_recruits)

        newest = np.log(recruits_in(year.numbers, year.fishing.schedule) + TINY)
        self._log_recruits = [*log_recruits, newest][-_RECENT_YEARS:]
        self._last_ssb = year.ssb
        self._last_fishing = year.fishing
        return observed

    def estimate(self, observed: _Observed) -> _Perceived:
        """Return the perceived SSB and next year's numbers, both with the assessment's error."""
        year = observed.year
        forecast = _next_numbers(year.numbers, observed.last_fishing, observed.mean_recruits)
        if np.any(self._rule.escapement):
            # An escapement rule's forecast allows for this year's actual F. With last year's F, it
            # would overfish and close the fishery in turn.
            informed = _next_numbers(year.numbers, year.fishing, observed.mean_recruits)
            forecast = np.where(self._rule.escapement, informed, forecast)
        error = self._errors[year.number]
        return _Perceived(observed.last_ssb * error, forecast * error, year.fishing.schedule)

    def decide(self, perceived: _Perceived, last_catch: Array) -> Advice:
        """Apply the rule to the perceived stock, and return its F and its quota."""
        rule = self._rule
        ssb, numbers, schedule = perceived
        fbar = rule.advised_f(ssb)
        if np.any(rule.escapement):
            fbar = _f_leaving_escapement(rule.escapement, fbar, numbers, schedule)
        fishing = Fishing(schedule, fbar)
        quota = rule.limit_change(catch_of(numbers, fishing), last_catch=last_catch, ssb=ssb)
        return Advice(fishing, quota)


def _next_numbers(numbers: Array, fishing: Fishing, recruits: Array) -> Array:
    """Return next year's numbers, if both this year and the next have the given recruits."""
    schedule = fishing.schedule
    this_year = with_recruits(numbers.copy(), recruits, schedule)
    survivors = aged(this_year, fishing.on(this_year).survival, schedule)
    return with_recruits(survivors, recruits, schedule)


def _f_leaving_escapement(
    escapement: float | Array, highest_fbar: Array, numbers: Array, schedule: Schedule
) -> Array:
    """Lower an Fbar, by bisection, until it leaves the escapement to spawn in the year after."""
    unfished = Fishing(schedule, np.zeros((1, 1), highest_fbar.dtype))

    def leaves_enough(fbar: Array) -> Array:
        survivors = _next_numbers(numbers, Fishing(schedule, fbar), recruits_in(numbers, schedule))
        return total(survivors, unfished.spawning) >= escapement

    lower, upper = np.zeros_like(highest_fbar), highest_fbar
    for _ in range(_BISECTIONS):
        middle = (lower + upper) / 2
        is_enough = leaves_enough(middle)
        lower = np.where(is_enough, middle, lower)
        upper = np.where(is_enough, upper, middle)
    return np.where(leaves_enough(highest_fbar), highest_fbar, lower)
