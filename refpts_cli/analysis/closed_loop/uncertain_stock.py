"""The true stock of an assessment with known errors, from which each iteration is drawn.

An iteration has a starting state, a stock-recruit curve, recruitment, survival, biology and
selectivity of its own. It is the same in the shortcut and in the full loop, under every rule, and
however many iterations are run. Source: the code of ICES WKNSMSE (2019).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from refpts_cli.analysis.catch_advice.values_at_age import (
    AveragingYears,
    YearValues,
    biology_in,
    mean_year,
    with_stated,
)
from refpts_cli.analysis.closed_loop.true_future import TrueFuture
from refpts_cli.analysis.history import History, averaging_years
from refpts_cli.analysis.reference_points.curve_analysis import CurveAnalysis
from refpts_cli.analysis.stock_recruit.fit_results import Resampling
from refpts_cli.data.state_errors import normal_draws
from refpts_cli.data.stock import AtAge
from refpts_cli.equilibrium.averaging import (
    fixed_f_table,
    selectivity_by_year,
    with_fleet_choices,
)
from refpts_cli.equilibrium.schedule import Schedule
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.random_streams import generator
from refpts_cli.projection.operating_model import AgreedYear, OperatingModel
from refpts_cli.projection.population import REAL
from refpts_cli.projection.random_future import RandomFuture, Variability
from refpts_cli.recruitment.fit import shifted_parameters
from refpts_cli.recruitment.relationship import Relationship
from refpts_cli.results.estimates import Estimate
from refpts_cli.settings.stock_keys import Averaging

_CURVES_DRAWN = 1000  # from which each iteration takes one
BATCH = 250  # the iterations that are drawn from one random stream


@dataclass(frozen=True)
class UncertainStock:
    """The distributions of the true stock. They hold only arrays, so they can go to a worker."""

    at_age: AtAge  # as assessed
    last_year: int  # the position of the year that the projection starts after
    start_covariance: Array  # of that year's log N by age, and then log F by age
    curves: Relationship  # of median recruitment, with parameters that are numbers or [member, 1]
    variability: Variability
    survival_sd: Array | None  # of log N by age, if the assessment has such a process
    # The values of every pairing of a biology year and a selectivity year, and their schedule.
    pairings: YearValues
    schedules: Schedule
    agreed: dict[int, AgreedYear]
    years: int
    seed: int

    def _draws(
        self, purpose: str, iterations: slice, draw: Callable[[np.random.Generator], Array]
    ) -> Array:
        """Return some iterations' draws, given a function that makes a batch [..., iteration].

        Whole batches are always drawn, each from a random stream of its own. So an iteration has
        the same draws whether it is run alone or with others.
        """
        batches = range(iterations.start // BATCH, (iterations.stop - 1) // BATCH + 1)
        drawn = [draw(generator(self.seed, f"{purpose} of batch {batch}")) for batch in batches]
        skipped = batches[0] * BATCH
        wanted = slice(iterations.start - skipped, iterations.stop - skipped)
        return np.ascontiguousarray(np.concatenate(drawn, axis=-1)[..., wanted])

    def _curve(self, iterations: slice) -> Relationship:
        """Give each iteration one of the sampled stock-recruit curves, at random."""
        members = self.curves.parameters
        count = max(np.size(values) for values in members.values())
        if count == 1:
            return self.curves
        taken = self._draws("curve", iterations, lambda rng: rng.integers(count, size=BATCH))
        return self.curves.with_parameters(
            {name: np.ravel(values)[taken] for name, values in members.items()}
        )

    def _survival_noise(self, iterations: slice) -> Array | None:
        """Draw lognormal multipliers on the survivors, [year, age, 1, iteration].

        Their median is 1, as in SAM. The first age's has no effect, because the year's recruits are
        set after the noise.
        """
        if self.survival_sd is None:
            return None
        shape = self.years, len(self.survival_sd), 1, BATCH
        scores = self._draws("survival", iterations, lambda rng: rng.standard_normal(shape, REAL))
        return np.exp(scores * self.survival_sd.astype(REAL)[:, None, None])

    def operating_model(self, iterations: slice) -> OperatingModel:
        """Draw the true stock of the iterations with these numbers."""
        shape = self.years, BATCH
        pairing_count = len(self.pairings.tables["selectivity"])
        future = RandomFuture(
            self.schedules,
            curves=((slice(0, iterations.stop - iterations.start), self._curve(iterations)),),
            deviations=self._draws(
                "recruitment", iterations, lambda rng: self.variability.deviations(rng, shape)
            ),
            schedule_choices=self._draws(
                "biology", iterations, lambda rng: rng.integers(pairing_count, size=shape)
            ),
        )
        start_errors = self._draws(
            "start", iterations, lambda rng: normal_draws(self.start_covariance, rng, BATCH)
        )
        noise = self._survival_noise(iterations)
        return OperatingModel(self.at_age, self.last_year, future, start_errors, noise, self.agreed)


def start_covariance(history: History) -> Array | None:
    """Return the covariance of log N by age and then log F by age at a projection's start.

    It is None unless the assessment was fitted here, or imported with its covariance. An imported
    covariance of the year after the start is used as if it were the start's, as in a forecast.
    """
    at_age = history.required_at_age
    last_year = history.projection_start()
    ages = len(at_age.ages)
    if history.assessment:
        return history.assessment.covariance_around(last_year)[: 2 * ages, : 2 * ages]
    states = history.state_errors
    if states is None or states.year - at_age.years[last_year] not in (0, 1):
        return None
    # To first order, the error of the log of all F is the fleets' errors weighted by their shares.
    f = at_age.f[last_year, :, 0, 0]  # [fleet, age]
    shares = f / np.maximum(f.sum(axis=0), 1e-300)
    gradients = np.zeros((2 * ages, len(states.covariance)))
    gradients[:ages, :ages] = np.eye(ages)
    gradients[ages:, ages:] = np.hstack([np.diag(of_fleet) for of_fleet in shares])
    return gradients @ states.covariance @ gradients.T


def survival_sd(history: History) -> Array | None:
    """Return the sd of the yearly noise in log N by age, if a state-space model estimated it."""
    if history.assessment:
        fit = history.assessment.restart
        return None if fit is None else np.exp(fit.parameters[fit.structure.sd_n])
    states = history.state_errors
    assert states is not None
    return np.sqrt(np.diag(states.step_covariance)[: states.ages])


def sampled_curves(curve: CurveAnalysis) -> Relationship:
    """Return curves from the uncertainty of the fit, or the one curve if it has none.

    They come from the assessment's covariance if it estimated the curve, and otherwise from a
    bootstrap of the residuals.
    """
    median = curve.median_curve
    seed = curve.settings.seed
    # Only "none" has an effect here, so the setting is not counted as read for any other value.
    if curve.stock.settings.recruitment.interval == "none":
        curve.inputs.log.keys_read.add("recruitment.interval")
        return median
    if not curve.is_own_fit:
        return median
    if curve.is_inside_assessment:
        assessed = curve.history.assessment
        assert assessed is not None
        if not assessed.uncertain or assessed.boundary == "flat":
            return median
        errors = normal_draws(assessed.curve_covariance(), generator(seed, "curves"), _CURVES_DRAWN)
        parameters = shifted_parameters(
            assessed.curve, assessed.parameters, errors.T, assessed.uncertain
        )
        return replace(median, curve=assessed.curve, parameters=parameters)
    members = curve.resampled(Resampling("residuals", _CURVES_DRAWN, seed)).recruitment
    assert members is not None
    columns = np.broadcast_arrays(*members.parameters.values())
    is_fitted = np.isfinite(columns).all(axis=0).ravel()
    if not is_fitted.any():
        return median
    parameters = {
        name: values[is_fitted] for name, values in zip(members.parameters, columns, strict=True)
    }
    return replace(median, curve=members.curve, parameters=parameters)


def _biology_and_selectivity_years(
    history: History, windows: Averaging
) -> tuple[AveragingYears, AveragingYears]:
    """Return the years of the biology and those of the selectivity."""
    if history.future is not None:
        only_year = AveragingYears(history.future, np.array([0]), Estimate())
        return only_year, only_year
    at_age = history.required_at_age
    biology_years, selectivity_years = averaging_years(at_age, windows)
    biology = AveragingYears(at_age, biology_years, Estimate())
    return biology, AveragingYears(at_age, selectivity_years, Estimate())


def _with_fleet_choices(
    values: YearValues, years: AveragingYears, windows: Averaging
) -> YearValues:
    """Return values at age under averaging.fixed_fleets and averaging.fleet_shares."""
    fixed_f = fixed_f_table(years.at_age, years.positions, windows.fixed_fleets)
    tables = with_fleet_choices(years.at_age, values.tables | fixed_f, windows.fleet_shares)
    return replace(values, tables=tables)


def forecast_schedule(history: History, windows: Averaging) -> Schedule:
    """Return the means over the averaging years, taken as a forecast takes them."""
    biology, selectivity = _biology_and_selectivity_years(history, windows)
    means = mean_year(biology, selectivity, landed=selectivity)
    return _with_fleet_choices(means, selectivity, windows).schedule(biology.at_age)


def _pairings(history: History, windows: Averaging) -> YearValues:
    """Return the values of every pairing of a biology year and a selectivity year.

    The landed fraction goes with the selectivity, and as in a forecast the catch is the sum of the
    landings and the discards. A missing value is its mean over the years.
    """
    biology, selectivity = _biology_and_selectivity_years(history, windows)
    at_age = biology.at_age
    fished_years = selectivity.positions[at_age.fbar[selectivity.positions] > 0]
    biology_years, selectivity_years = map(np.ravel, np.meshgrid(biology.positions, fished_years))

    # The biology year's own landed fraction serves only to imply a missing weight of the discards.
    stated = biology_in(at_age, biology_years)
    means = mean_year(biology, selectivity, landed=selectivity)
    values = with_stated(at_age, means, stated)

    tables = dict(values.tables)
    of_the_fishery = {
        "selectivity": selectivity_by_year(at_age)[selectivity_years],
        "landed_fraction": np.minimum(at_age.landed_fraction[selectivity_years], 1),
    }
    for name, table in of_the_fishery.items():
        tables[name] = np.where(np.isnan(table), means.tables[name], table)
    return _with_fleet_choices(replace(values, tables=tables), selectivity, windows)


def uncertain_stock(truth: TrueFuture, agreed: dict[int, AgreedYear]) -> UncertainStock | None:
    """Return the true stock's distributions, or None if its assessment comes without errors."""
    history = truth.assumed_curve.history
    covariance = start_covariance(history)
    if covariance is None:
        return None
    at_age = history.required_at_age
    pairings = _pairings(truth.history, truth.windows)
    settings = truth.assumed_curve.settings
    return UncertainStock(
        at_age=at_age,
        last_year=history.projection_start(),
        start_covariance=covariance,
        curves=sampled_curves(truth.curve),
        variability=truth.curve.variability,
        survival_sd=survival_sd(history),
        pairings=pairings,
        schedules=pairings.schedule(history.future or at_age).astype(REAL),
        agreed=agreed,
        years=settings.simulate.years,
        seed=settings.seed,
    )
