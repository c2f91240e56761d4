"""One replicate of the full loop: a true stock that is managed on its refitted assessment."""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from refpts_cli.analysis.catch_advice.forecast_years import ForecastYears
from refpts_cli.analysis.catch_advice.recruits import estimated_recruits
from refpts_cli.analysis.catch_advice.starting_numbers import AS_ASSESSED, Start
from refpts_cli.analysis.full_mse.design import Design
from refpts_cli.analysis.full_mse.monitoring import Monitoring
from refpts_cli.assessment.state_space.fit import StateSpace
from refpts_cli.data.observations import StateSpaceData
from refpts_cli.data.stock import AtAge
from refpts_cli.equilibrium.averaging import mean_schedule
from refpts_cli.equilibrium.schedule import Fishing
from refpts_cli.errors import RefptsError
from refpts_cli.numerics.arrays import Array
from refpts_cli.projection.harvest_rule import HarvestRule
from refpts_cli.projection.management_procedure import (
    HIGHEST_FBAR,
    Advice,
    Procedure,
    QuotaFishery,
    error_multipliers,
)
from refpts_cli.projection.operating_model import Trajectories
from refpts_cli.projection.population import REAL
from refpts_cli.projection.short_term import Outlook, YearAhead

# A refit ends when it expects to gain less than this in nll. Its parameters are then within about
# a tenth of a standard error of the optimum.
REFIT_TOLERANCE = 0.01


class Replicate(NamedTuple):
    """The result of one rule in one replicate."""

    trajectories: Trajectories  # of every year, [year, 1, 1]
    failed_fits: int


class Refits:
    """The estimating stage: the state-space model, refitted from its last optimum and curvature."""

    def __init__(self, design: Design, tolerance: float = REFIT_TOLERANCE) -> None:
        self._design = design
        self._tolerance = tolerance
        self._last_fit = design.fit
        self.failures = 0

    def estimate(self, data: StateSpaceData) -> AtAge | None:
        """Return the stock as the model estimates it from these data, or None if the fit fails."""
        model = StateSpace(data, self._design.fit_options)
        try:
            fit = model.estimate(self._last_fit.curve.name, self._last_fit, self._tolerance)
        except (RefptsError, np.linalg.LinAlgError):
            self.failures += 1
            return None
        self._last_fit = fit
        return replace(fit.at_age, fbar_weights=self._design.at_age.fbar_weights)


def advice_year_outlook(design: Design, at_age: AtAge) -> Outlook:
    """Forecast a refitted stock to the advice year, through one year at the status quo F.

    Biology and selectivity are the means of as many last years as the true stock draws them from.
    Recruits that the assessment has not estimated are the geometric mean of those that it has.
    """
    last = design.last_catch + len(at_age.years) - len(design.at_age.years)
    last_year = int(at_age.years[last])
    years = ForecastYears(last_year, last, advice=last_year + 2, last=last_year + 2)
    with_catch = np.arange(last + 1)
    schedule = mean_schedule(
        at_age,
        biology_years=with_catch[-len(design.biology_years) :],
        selectivity_years=with_catch[-len(design.selectivity_years) :],
    )

    estimated = estimated_recruits(at_age, years)
    averaged = [value for year, value in estimated.items() if year >= design.first_recruit_year]
    assumed = np.full((1, 1), np.exp(np.mean(np.log(averaged))))
    numbers = Start(at_age, years, schedule).numbers(
        AS_ASSESSED, last_recruits=None if last_year in estimated else assumed
    )
    years_ahead = [
        YearAhead(schedule, np.full((1, 1), estimated.get(year, assumed)))
        for year in years.projected
    ]
    outlook = Outlook(numbers, years_ahead)
    return outlook.after(outlook.first_year(at_age.fbar[last]))


def decide(design: Design, rule: HarvestRule, at_age: AtAge, last_catch: Array) -> Advice:
    """Return the quota that `refpts forecast`'s projection and rule give for a refitted stock."""
    outlook = advice_year_outlook(design, at_age)
    fbar = outlook.f_by_rule(rule, last_catch.item())
    if math.isnan(fbar):  # No F takes the catch that the limit on change asks for.
        fbar = outlook.f_by_rule_in_each_iteration(rule, last_catch.item()).item()
    fishing = Fishing(design.schedules, np.full((1, 1), min(fbar, HIGHEST_FBAR), REAL))
    return Advice(fishing, quota=outlook.first_year(fbar).catch.astype(REAL))


def run_replicate(design: Design, rule: HarvestRule, number: int) -> Replicate:
    """Manage the true stock of the replicate with this number by a rule."""
    model = design.operating_model(number)
    refits = Refits(design)
    implementation_errors = error_multipliers(
        design.stream("implementation", number), (design.years, 1), sigma=design.implementation_cv
    )
    procedure = Procedure(
        observe=Monitoring(design, model, design.stream("observation", number)).observe,
        estimate=refits.estimate,
        decide=partial(decide, design, rule),
        implement=QuotaFishery(implementation_errors),
    )
    with np.errstate(all="ignore"):
        trajectories = model.managed(procedure, rules=1, kept=np.arange(design.years))
    return Replicate(trajectories, refits.failures)
