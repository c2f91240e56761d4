"""A stock's past, as it was read or as its assessment model estimates it; and the pairs and schedule drawn from it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from refpts_cli.data.stock import AtAge, Series
from refpts_cli.equilibrium.averaging import averaged, selectivity_by_year, unfished_by_year
from refpts_cli.equilibrium.schedule import Schedule
from refpts_cli.numerics.arrays import Array
from refpts_cli.projection.population import last_complete_year
from refpts_cli.recruitment.pairs import Pairs, pair_up
from refpts_cli.results.estimates import Reason, Unavailable
from refpts_cli.settings.stock_keys import Averaging, Recruitment

if TYPE_CHECKING:
    from refpts_cli.assessment.fitted_model import Assessed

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
