"""A stock's past, as it was read or as its assessment model estimates it; and the pairs and schedule drawn from it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from refpts_cli.data.observations import CatchAtAgeData, StateSpaceData
from refpts_cli.data.stock import AtAge, Series, Stock
from refpts_cli.equilibrium.averaging import averaged, selectivity_by_year, unfished_by_year
from refpts_cli.equilibrium.schedule import Schedule
from refpts_cli.errors import RefptsError, require_extra
from refpts_cli.numerics.arrays import Array
from refpts_cli.projection.population import last_complete_year
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.recruitment.pairs import Pairs, pair_up
from refpts_cli.recruitment.steepness import MODELS
from refpts_cli.results.estimates import Reason, Unavailable
from refpts_cli.settings.stock_keys import Averaging, Recruitment, Settings

if TYPE_CHECKING:
    from refpts_cli.assessment.catch_at_age.fit import CatchAtAge
    from refpts_cli.assessment.fitted_model import Assessed
    from refpts_cli.assessment.state_space.fit import StateSpace

_SCALE_WITHOUT_SSB = 1e6
_ODD_SELECTIVITY = 20  # times Fbar


def needs_ages() -> Unavailable:
    return Unavailable("needs data at age, and this stock has only a series", Reason.NEEDS_AGES)


@dataclass(frozen=True)
class History:
    series: Series
    at_age: AtAge | None = None
    assessment: "Assessed | None" = None
    future: AtAge | None = None  # of one year, which stands in the place of the averaging years

    @property
    def ages(self) -> AtAge:
        if self.at_age is None:
            raise needs_ages()
        return self.at_age

    @property
    def highest_ssb(self) -> float:
        """Sets the scale on which equilibria are sought."""
        return float(np.nanmax(self.series.ssb, initial=0)) or _SCALE_WITHOUT_SSB

    @property
    def spr0(self) -> float:
        """That which a stated R0 and steepness belong to."""
        return float(unfished_by_year(self.future or self.ages).spawners_per_recruit.mean())

    def start(self) -> int:
        """The position of the last year that a projection can start from."""
        if (year := last_complete_year(self.ages)) is None:
            raise Unavailable("no year has numbers, f and m at every age, so a projection cannot start")
        return year

    def last_log_se(self, name: str) -> float:
        """Of the last known value; NaN if the data give none."""
        errors = self.series.log_se_of(name)[np.isfinite(getattr(self.series, name))]
        return float(errors[-1]) if errors.size else np.nan


def default_model(stock: Stock) -> str:
    if isinstance(stock.observations, StateSpaceData):
        return stock.observations.recruitment_model
    if stock.settings.recruitment.curve and stock.observations is None:
        return stock.settings.recruitment.curve.model
    return "conditioned-beverton-holt" if stock.at_age is not None else "beverton-holt"


def is_inside(stock: Stock, model: str) -> bool:
    """Whether the stock's assessment estimates this curve itself."""
    if isinstance(stock.observations, CatchAtAgeData):
        return model in MODELS
    return stock.observations is not None and not CURVES[model].needs_biology


def estimator(observations: StateSpaceData | CatchAtAgeData, settings: Settings) -> "StateSpace | CatchAtAge":
    require_extra("casadi", "assess", "fitting an assessment")
    if isinstance(observations, StateSpaceData):
        from refpts_cli.assessment.state_space.fit import StateSpace

        return StateSpace(observations, settings.recruitment)
    from refpts_cli.assessment.catch_at_age.fit import CatchAtAge

    return CatchAtAge(observations, settings)


def unidentified(fit: "Assessed") -> str:
    names = ", ".join(fit.health.unidentified)
    return names and f"with {fit.curve.name} recruitment the data do not identify {names}; intervals take them as known"


def pairs_of(history: History, options: Recruitment) -> Pairs:
    if not np.isfinite(history.series.recruits).any():
        raise Unavailable("the data hold no recruits", Reason.TOO_FEW_PAIRS)
    spr0 = unfished_by_year(history.at_age).spawners_per_recruit[0] if history.at_age else None
    left_out = [*options.exclude, *(year + history.series.recruitment_age for year in options.exclude_ssb_years)]
    return pair_up(history.series, spr0, options.years, left_out)


def averaging_years(stock: AtAge, windows: Averaging) -> tuple[Array, Array]:
    """The positions of the biology years and of the selectivity years."""
    biology = stock.window(windows.biology_years, "averaging.biology_years")
    return biology, stock.window(windows.selectivity_years, "averaging.selectivity_years")


def future_schedule(history: History, windows: Averaging) -> Schedule:
    """Its yield is the landings."""
    if history.future:
        return averaged(history.future, np.array([0]), np.array([0]), windows.fleet_shares)
    return averaged(history.ages, *averaging_years(history.ages, windows), windows.fleet_shares)


def odd_selectivity(stock: AtAge, years: Array, key: str) -> str:
    """In a year of closure Fbar is nearly 0, and F at age over Fbar is no selectivity that the fishery ever had."""
    selectivity = np.nan_to_num(stock.by_age(selectivity_by_year(stock)[years].sum(axis=1)))
    year, age = np.unravel_index(selectivity.argmax(), selectivity.shape)
    return (
        f"F at age {stock.ages[age]} in {stock.years[years[year]]} is {selectivity[year, age]:.0f} times Fbar, "
        f"which distorts every F reference point; choose other {key}, or other fbar_ages"
    ) * bool(selectivity[year, age] > _ODD_SELECTIVITY)


def peeled(stock: Stock, curve: str, count: int, warn: Callable[[str], None]) -> dict[int, Series]:
    """A retrospective's series, by the number of years peeled off. One that fails is left out, with a warning."""
    from refpts_cli.assessment.catch_at_age import fit as catch_at_age
    from refpts_cli.assessment.state_space import fit as state_space

    data, runs = stock.observations, {}
    assert data is not None
    if count > len(data.years) - 8:
        raise RefptsError(
            f"assessment.peels is {count}, which leaves fewer than 8 of {len(data.years)} years; lower it"
        )
    for peel in range(1, count + 1):
        shorter = (
            state_space.peeled(data, peel) if isinstance(data, StateSpaceData) else catch_at_age.peeled(data, peel)
        )
        try:
            runs[peel] = estimator(shorter, stock.settings).fit(curve).series
        except RefptsError as error:
            warn(f"peel {peel} is left out: {error}")
    return runs
