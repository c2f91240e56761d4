"""One replicate of the full loop: a true stock that is managed on its refitted assessment."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from refpts_cli.analysis.full_mse.design import Design
from refpts_cli.analysis.full_mse.monitoring import Monitoring
from refpts_cli.assessment.state_space.fit import StateSpace
from refpts_cli.data.observations import StateSpaceData
from refpts_cli.data.stock import AtAge
from refpts_cli.equilibrium.fishing import Fishing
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

# A refit ends when it expects to gain less than this in log likelihood. Its parameters are then
# within about a tenth of a standard error of the optimum.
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
        return _as_managers_know_it(fit.at_age, self._design)


def _as_managers_know_it(at_age: AtAge, design: Design) -> AtAge:
    """Return a refit's estimates under the stock's settings, with an F of 0 in any closed year."""
    real = design.stock.at_age
    positions = np.arange(len(at_age.years))
    last_real_catch = design.advice.last_catch_position
    last_simulated_catch = last_real_catch + len(at_age.years) - len(real.years)
    is_simulated = (positions > last_real_catch) & (positions <= last_simulated_catch)
    # A closed fishery's catch is missing, so the model has carried the last F through those years.
    f = at_age.f.copy()
    f[is_simulated & np.isnan(at_age.catch_numbers).all(axis=(1, 2, 3, 4))] = 0
    return replace(
        at_age, f=f, fbar_weights=real.fbar_weights, has_catch_weight=real.has_catch_weight
    )


class Decisions:
    """The deciding stage: the forecast of real advice, and a rule."""

    def __init__(self, design: Design, rule: HarvestRule) -> None:
        self._design = design
        self._rule = rule
        self.failures = 0

    def decide(self, at_age: AtAge, last_quota: Array) -> Advice | None:
        """Return the advice on an assessment, or None if no forecast can be made from it."""
        quota = self._design.advice.quota(self._rule, at_age, last_quota.item())
        if quota is None:
            self.failures += 1
            return None
        fbar = np.full((1, 1), min(quota.fbar, HIGHEST_FBAR), REAL)
        fishing = Fishing(self._design.stock.schedules, fbar)
        return Advice(fishing, quota=np.full((1, 1), quota.catch, REAL))

    def first_advice(self) -> Advice | None:
        """Return the real assessment's advice, if it is for the first projected year."""
        real = self._design.stock.at_age
        if self._design.advice.last_catch_position == len(real.years) - 1:
            return None
        return self.decide(real, last_quota=np.array(np.nan))


def run_replicate(design: Design, rule: HarvestRule, number: int) -> Replicate:
    """Manage the true stock of the replicate with this number by a rule."""
    model = design.operating_model(number)
    refits = Refits(design)
    decisions = Decisions(design, rule)
    implementation_errors = error_multipliers(
        design.stream("implementation", number), (design.years, 1), sigma=design.implementation_cv
    )
    procedure = Procedure(
        observe=Monitoring(design, model, design.stream("observation", number)).observe,
        estimate=refits.estimate,
        decide=decisions.decide,
        implement=QuotaFishery(implementation_errors),
    )
    with np.errstate(all="ignore"):
        trajectories = model.managed(
            procedure, rules=1, kept=np.arange(design.years), first_advice=decisions.first_advice()
        )
    return Replicate(trajectories, refits.failures + decisions.failures)
