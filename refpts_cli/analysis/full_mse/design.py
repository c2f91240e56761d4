"""What a replicate of the full loop needs, and the true stock that it draws from that."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from refpts_cli.analysis.catch_advice.forecast_years import last_position_with_catch
from refpts_cli.analysis.history import History, averaging_years
from refpts_cli.analysis.management.rule_evaluation import start_covariance
from refpts_cli.analysis.reference_points.curve_analysis import CurveAnalysis
from refpts_cli.analysis.stock_recruit.fit_results import Resampling
from refpts_cli.data.observations import StateSpaceData
from refpts_cli.data.state_errors import normal_draws
from refpts_cli.data.stock import AtAge, Stock
from refpts_cli.equilibrium.averaging import paired_years_schedule
from refpts_cli.equilibrium.schedule import Schedule
from refpts_cli.errors import RefptsError
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.random_streams import generator
from refpts_cli.projection.operating_model import OperatingModel
from refpts_cli.projection.population import REAL
from refpts_cli.projection.random_future import RandomFuture, Variability
from refpts_cli.recruitment.fit import shifted_parameters
from refpts_cli.recruitment.relationship import Relationship
from refpts_cli.settings.stock_keys import Recruitment

if TYPE_CHECKING:
    from refpts_cli.assessment.state_space.restart import Restart

_CURVES_DRAWN = 1000  # from which each replicate takes one


@dataclass(frozen=True)
class Design:
    """All that a replicate needs, so that it can travel to another machine.

    It does not hold the number of replicates, since none of them depends on that.
    """

    fit: "Restart"  # the real assessment
    fit_options: Recruitment
    at_age: AtAge  # its estimates
    last_catch: int  # the position of the last year with catch
    start_covariance: Array  # of the last year's log N and log F
    curves: Relationship  # of median recruitment, with parameters [member, 1]
    variability: Variability
    # The positions of the years that biology and selectivity are drawn from, and the schedule of
    # every pairing of them.
    biology_years: Array
    selectivity_years: Array
    schedules: Schedule
    first_recruit_year: int  # of those whose geometric mean a forecast assumes
    implementation_cv: float
    years: int
    seed: int

    def stream(self, purpose: str, replicate: int) -> np.random.Generator:
        """Return one replicate's random stream for a purpose. Every rule meets the same draws."""
        return generator(self.seed, f"{purpose} of replicate {replicate}")

    def operating_model(self, replicate: int) -> OperatingModel:
        """Draw one replicate's starting state, curve, recruitment, biology and survival."""
        members = self.curves.parameters
        count = max(np.size(values) for values in members.values())
        member = self.stream("curve", replicate).integers(count)
        curve = self.curves.with_parameters(
            {name: np.ravel(values)[member].item() for name, values in members.items()}
        )
        shape = self.years, 1
        pairings = len(self.biology_years) * len(self.selectivity_years)
        future = RandomFuture(
            self.schedules,
            curves=((slice(0, 1), curve),),
            deviations=self.variability.deviations(self.stream("recruitment", replicate), shape),
            schedule_choices=self.stream("biology", replicate).integers(pairings, size=shape),
        )
        # The first age's noise has no effect, as the year's recruits take that place.
        survival_sd = np.exp(self.fit.parameters[self.fit.structure.sd_n])
        scores = self.stream("survival", replicate).standard_normal((self.years, len(survival_sd)))
        return OperatingModel(
            self.at_age,
            last_year=len(self.at_age.years) - 1,
            future=future,
            start_errors=normal_draws(self.start_covariance, self.stream("start", replicate), 1),
            survival_noise=np.exp(scores * survival_sd).astype(REAL)[:, :, None, None],
        )

    def years_of_pairing(self, pairing: int) -> tuple[int, int]:
        """Return the positions of the biology year and the selectivity year of a schedule."""
        selectivity, biology = divmod(pairing, len(self.biology_years))
        return int(self.biology_years[biology]), int(self.selectivity_years[selectivity])


def _refusal(reason: str) -> RefptsError:
    return RefptsError(f'simulate.assessment is "refit", but {reason}; use "shortcut"')


def require_refittable(stock: Stock) -> None:
    """Raise RefptsError unless the full loop can simulate this stock's data and refit its model."""
    data = stock.observations
    if not isinstance(data, StateSpaceData):
        raise _refusal("the stock has no state-space model under [assessment] to refit")
    if len(data.catch_fleets) > 1:
        raise _refusal("the data of several catch fleets cannot be simulated")
    if data.processes:
        raise _refusal(f"the model treats {data.processes[0].table} as a process")
    if stock.schedule is not None:
        raise _refusal("data.schedule leaves no years to draw the biology from")


def _drawn_curves(curve: CurveAnalysis) -> Relationship:
    """Return curves from the uncertainty of the fit, or the one curve if it has none.

    They come from the assessment's covariance if it estimated the curve, and otherwise from a
    bootstrap of the residuals.
    """
    median = curve.median_curve
    seed = curve.settings.seed
    assessed = curve.history.assessment
    assert assessed is not None
    if curve.settings.recruitment.interval == "none" or not curve.is_own_fit:
        return median
    if curve.is_inside_assessment:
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


def _require_complete_last_year(history: History) -> None:
    years = history.required_at_age.years
    if history.projection_start() != len(years) - 1:
        raise _refusal(f"the biology of {years[-1]}, the model's last year, is incomplete")


def design_of(curve: CurveAnalysis) -> Design:
    """Return the design of the full loop for a stock that follows this curve."""
    settings = curve.settings
    history = curve.history
    _require_complete_last_year(history)
    at_age = history.required_at_age
    covariance = start_covariance(history)
    assert history.assessment is not None and covariance is not None
    biology_years, selectivity_years = averaging_years(at_age, settings.averaging)
    selectivity_years = selectivity_years[at_age.fbar[selectivity_years] > 0]
    first_recruit_year = curve.pairs.years.min() if settings.recruitment.years else at_age.years[0]
    return Design(
        fit=history.assessment.restart,
        fit_options=curve.stock.settings.recruitment,
        at_age=at_age,
        last_catch=last_position_with_catch(at_age),
        start_covariance=covariance,
        curves=_drawn_curves(curve),
        variability=curve.variability,
        biology_years=biology_years,
        selectivity_years=selectivity_years,
        schedules=paired_years_schedule(at_age, biology_years, selectivity_years).astype(REAL),
        first_recruit_year=int(first_recruit_year),
        implementation_cv=settings.simulate.implementation_cv,
        years=settings.simulate.years,
        seed=settings.seed,
    )
