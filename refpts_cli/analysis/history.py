"""A stock's history, and the stock-recruit pairs and projection schedule drawn from it."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from refpts_cli.data.state_errors import StateErrors
from refpts_cli.data.stock import AtAge, Series, Stock
from refpts_cli.equilibrium.averaging import mean_schedule, selectivity_by_year, unfished_by_year
from refpts_cli.equilibrium.schedule import Schedule
from refpts_cli.numerics.arrays import Array
from refpts_cli.projection.population import last_complete_year
from refpts_cli.recruitment.pairs import Pairs, pair_up
from refpts_cli.results.estimates import Reason, Unavailable
from refpts_cli.settings.stock_keys import Averaging, Recruitment

if TYPE_CHECKING:
    from refpts_cli.assessment.fitted_model import Assessed

_SCALE_WITHOUT_SSB = 1e6
_HIGHEST_PLAUSIBLE_SELECTIVITY = 20  # times Fbar


def needs_ages() -> Unavailable:
    """Return the exception for a result that a stock without data at age cannot have."""
    return Unavailable(
        "This needs data at age, and the stock has only a time series.", Reason.NEEDS_AGES
    )


@dataclass(frozen=True)
class History:
    """A stock's past, as it was read from its files or as its assessment model estimates it."""

    series: Series
    at_age: AtAge | None = None
    assessment: "Assessed | None" = None
    future: AtAge | None = None  # a single year, which takes the place of the averaging years
    # The data at age with any years after the assessment's last, which hold only biology.
    later_years: AtAge | None = None
    imported_state_errors: StateErrors | None = None
    longer_series: Series | None = None  # one that starts before the data at age

    @classmethod
    def as_read(cls, stock: Stock) -> "History":
        """Return the history of a stock whose files hold an assessment's results."""
        assert stock.series is not None
        return cls(
            stock.series,
            stock.at_age,
            future=stock.schedule,
            later_years=stock.with_later_years,
            imported_state_errors=stock.state_errors,
            longer_series=stock.longer_series,
        )

    @property
    def recruitment_series(self) -> Series:
        """Return the longest series of recruits, for methods that need no SSB beside them."""
        return self.longer_series or self.series

    @property
    def state_errors(self) -> StateErrors | None:
        """Return the covariances of a state-space model's last year, fitted here or imported."""
        return self.assessment.state_errors if self.assessment else self.imported_state_errors

    @property
    def required_at_age(self) -> AtAge:
        """Return the data at age, or raise Unavailable if the stock has only a series."""
        if self.at_age is None:
            raise needs_ages()
        return self.at_age

    @property
    def highest_ssb(self) -> float:
        """Return the highest SSB in tonnes, which sets the scale on which equilibria are sought."""
        highest = float(np.nanmax(self.series.ssb, initial=0))
        return highest if highest > 0 else _SCALE_WITHOUT_SSB

    @cached_property
    def spr0_by_year(self) -> Array | None:
        """Return each year's unfished SSB per recruit, in kg; None without data at age."""
        if self.at_age is None:
            return None
        return unfished_by_year(self.at_age).spawners_per_recruit[0]

    @property
    def mean_spr0(self) -> float:
        """Return unfished SSB per recruit, in kg, averaged over years.

        A stated R0 and steepness are converted to a curve's parameters with this value.
        """
        if self.future is not None:
            return float(unfished_by_year(self.future).spawners_per_recruit.mean())
        if self.spr0_by_year is None:
            raise needs_ages()
        return float(self.spr0_by_year.mean())

    def projection_start(self) -> int:
        """Return the position of the last year that a projection can start from."""
        position = last_complete_year(self.required_at_age)
        if position is None:
            raise Unavailable(
                "No year has numbers, F and M at every age, so a projection cannot start."
            )
        return position

    def last_log_se(self, name: str) -> float:
        """Return the log-scale standard error of a series' last value; NaN if there is none."""
        has_value = np.isfinite(getattr(self.series, name))
        log_errors = self.series.log_se_of(name)[has_value]
        return float(log_errors[-1]) if log_errors.size else np.nan


def pairs_of(history: History, options: Recruitment) -> Pairs:
    """Pair each year's recruits with the SSB that produced them, in the years that are chosen."""
    series = history.series
    if not np.isfinite(series.recruits).any():
        raise Unavailable("The data hold no recruitment estimates.", Reason.TOO_FEW_PAIRS)
    excluded_years = list(options.exclude)
    excluded_years += [year + series.recruitment_age for year in options.exclude_ssb_years]
    return pair_up(series, history.spr0_by_year, options.years, excluded_years)


def averaging_years(at_age: AtAge, windows: Averaging) -> tuple[Array, Array]:
    """Return the positions of the biology years and of the selectivity years."""
    biology = at_age.year_positions(windows.biology_years, "averaging.biology_years")
    selectivity = at_age.year_positions(windows.selectivity_years, "averaging.selectivity_years")
    return biology, selectivity


def future_schedule(history: History, windows: Averaging) -> Schedule:
    """Return the biology and selectivity for equilibria and projections, with landings as yield."""
    if history.future is None:
        at_age = history.required_at_age
        biology_years, selectivity_years = averaging_years(at_age, windows)
    else:
        at_age = history.future
        biology_years = selectivity_years = np.array([0])
    return mean_schedule(
        at_age, biology_years, selectivity_years, windows.fleet_shares, windows.fixed_fleets
    )


def selectivity_warning(at_age: AtAge, years: Array, key: str) -> str:
    """Return a warning if selectivity is implausibly high in these years, or else "".

    In a year of closure Fbar is nearly 0, and F at age over Fbar is no selectivity that the
    fishery ever had. `years` holds positions, and `key` is the setting that chose them.
    """
    of_all_fleets = selectivity_by_year(at_age)[years].sum(axis=1)
    selectivity = np.fmax(at_age.by_age(of_all_fleets), 0)  # [year, age]; 0 where unknown
    year, age = np.unravel_index(selectivity.argmax(), selectivity.shape)
    highest = selectivity[year, age]
    if highest <= _HIGHEST_PLAUSIBLE_SELECTIVITY:
        return ""
    return (
        f"F at age {at_age.ages[age]} in {at_age.years[years[year]]} is {highest:.0f} times Fbar, "
        f"which distorts every F reference point. Choose other {key}, or other fbar_ages."
    )
