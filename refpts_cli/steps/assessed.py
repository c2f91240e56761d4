"""A stock's series and data at age: as they were read, or as its assessment model estimates them."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from refpts_cli.equilibrium.schedule import Schedule, averaged, selectivity_by_year, unfished_by_year
from refpts_cli.errors import RefptsError, require_extra
from refpts_cli.numerics import Array
from refpts_cli.observations import CatchAtAgeData, StateSpaceData
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.recruitment.pairs import Pairs, pair_up
from refpts_cli.recruitment.steepness import MODELS
from refpts_cli.settings import Recruitment, Settings
from refpts_cli.steps.analysis import Analysis, remembered
from refpts_cli.stock import AtAge, Series

if TYPE_CHECKING:
    from refpts_cli.assessment.catch_at_age import CatchAtAge
    from refpts_cli.assessment.result import Assessed
    from refpts_cli.assessment.state_space import StateSpace

_ODD_SELECTIVITY = 20  # times Fbar


def default_model(analysis: Analysis) -> str:
    observations = analysis.stock.observations
    if isinstance(observations, StateSpaceData):
        return observations.recruitment_model
    return "conditioned-beverton-holt" if analysis.stock.at_age is not None else "beverton-holt"


def is_inside(analysis: Analysis, model: str) -> bool:
    """Whether the stock's assessment estimates this curve itself."""
    if isinstance(analysis.stock.observations, CatchAtAgeData):
        return model in MODELS
    return analysis.stock.observations is not None and not CURVES[model].needs_biology


def estimator(observations: StateSpaceData | CatchAtAgeData, settings: Settings) -> "StateSpace | CatchAtAge":
    require_extra("casadi", "assess", "fitting an assessment")
    if isinstance(observations, StateSpaceData):
        from refpts_cli.assessment.state_space import StateSpace

        return StateSpace(observations, settings.recruitment)
    from refpts_cli.assessment.catch_at_age import CatchAtAge

    return CatchAtAge(observations, settings)


@remembered
def _estimator(analysis: Analysis) -> "StateSpace | CatchAtAge":
    if analysis.stock.observations is None:
        raise RefptsError("has no [assessment] section, so there is no model to fit; see `refpts init --example`")
    return estimator(analysis.stock.observations, analysis.settings)


@remembered
def _fitted(analysis: Analysis, model: str) -> "Assessed":
    fit = _estimator(analysis).fit(model)
    if fit.health.unidentified:
        names = ", ".join(fit.health.unidentified)
        analysis.warn(f"with {model} recruitment the data do not identify {names}; intervals take them as known")
    return fit


def assessment(analysis: Analysis, model: str) -> "Assessed":
    """The fit with this curve inside; or, if the curve is one to be fitted afterwards, with the default."""
    return _fitted(analysis, model if is_inside(analysis, model) else default_model(analysis))


class History(NamedTuple):
    series: Series
    at_age: AtAge | None

    @property
    def ages(self) -> AtAge:
        assert self.at_age is not None
        return self.at_age


def history(analysis: Analysis, model: str) -> History:
    if analysis.stock.series is not None:
        return History(analysis.stock.series, analysis.stock.at_age)
    fit = assessment(analysis, model)
    return History(fit.series, fit.at_age)


def pairs(analysis: Analysis, model: str, options: Recruitment) -> Pairs:
    series, at_age = history(analysis, model)
    spr0 = unfished_by_year(at_age).spawners_per_recruit[0] if at_age else None
    return pair_up(series, spr0, options.years, options.exclude)


def has_recruits(analysis: Analysis) -> bool:
    return analysis.stock.series is None or bool(np.isfinite(analysis.stock.series.recruits).any())


def averaging_years(analysis: Analysis, stock: AtAge) -> tuple[Array, Array]:
    """The positions of the biology years and of the selectivity years."""
    windows = analysis.settings.averaging
    biology = stock.window(windows.biology_years, "averaging.biology_years")
    return biology, stock.window(windows.selectivity_years, "averaging.selectivity_years")


@remembered
def schedule(analysis: Analysis, model: str) -> Schedule:
    """Its yield is the landings."""
    stock = history(analysis, model).ages
    biology, selectivity = averaging_years(analysis, stock)
    doubt_selectivity(analysis, stock, selectivity, "averaging.selectivity_years")
    return averaged(stock, biology, selectivity)


def doubt_selectivity(analysis: Analysis, stock: AtAge, years: Array, key: str) -> None:
    """In a year of closure Fbar is nearly 0, and F at age over Fbar is no selectivity that the fishery ever had."""
    selectivity = np.nan_to_num(selectivity_by_year(stock)[years])
    year, age = np.unravel_index(selectivity.argmax(), selectivity.shape)
    if selectivity[year, age] > _ODD_SELECTIVITY:
        analysis.warn(
            f"F at age {stock.ages[age]} in {stock.years[years[year]]} is {selectivity[year, age]:.0f} times Fbar, "
            f"which distorts every F reference point; choose other {key}, or other fbar_ages"
        )
