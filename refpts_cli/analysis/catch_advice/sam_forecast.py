"""SAM's stochastic forecast, in which N and F go on as the state-space model's random processes.

1. The states of the fit's last year are drawn from their normal distribution on the log scale.
2. Survivors are N exp(-F - M), times lognormal noise. Recruits are resampled.
3. If forecast.selectivity_years is set, F at age is a draw's Fbar times the mean F at age of those
   years over its own Fbar. Otherwise each draw keeps its own F at age, which takes a random step
   each year unless forecast.f_noise is false.
4. A year's target multiplies F in all draws by one number, so that the median meets it.

F at age is [draw, fleet, 1, 1, age] here, since such a stock has one group and one season.
"""

from dataclasses import replace

import numpy as np

from refpts_cli.analysis.catch_advice.forecast_years import ForecastYears
from refpts_cli.analysis.catch_advice.recruits import Recruits
from refpts_cli.analysis.catch_advice.starting_numbers import by_cell
from refpts_cli.analysis.catch_advice.values_at_age import FutureValues, YearValues
from refpts_cli.analysis.inputs.precedence import Inputs
from refpts_cli.data.state_errors import StateErrors
from refpts_cli.data.stock import AtAge
from refpts_cli.equilibrium.averaging import with_fleet_choices
from refpts_cli.equilibrium.schedule import Schedule
from refpts_cli.errors import RefptsError
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.random_streams import generator
from refpts_cli.projection.population import aged
from refpts_cli.projection.short_term import Outlook, YearAhead


def _as_f_table(multipliers: Array) -> Array:
    """Rearrange [fleet, age, draw] as [draw, fleet, 1, 1, age]."""
    return np.moveaxis(multipliers, -1, 0)[:, :, None, None]


class SamForecast:
    """The random draws of SAM's forecast, from which the outlook of the stock is built."""

    def __init__(
        self,
        inputs: Inputs,
        at_age: AtAge,
        states: StateErrors | None,
        years: ForecastYears,
        values: FutureValues,
    ) -> None:
        if states is None:
            raise RefptsError(
                "forecast.method is 'sam', which needs a state-space model whose log F is a random "
                "walk, and its covariances; import a SAM fit that holds sdrep$covY, fit the stock "
                "under [assessment], or leave forecast.method out"
            )
        if states.year not in (years.last_with_catch, years.first):
            raise RefptsError(
                f"data.covariance is of {states.year}, and the last year with catch is "
                f"{years.last_with_catch}; import the fit again, or leave forecast.method out"
            )
        if at_age.catch_equation != "baranov":
            raise RefptsError(
                "forecast.method is 'sam', which uses Baranov's catch equation, and "
                f"data.catch_equation is {at_age.catch_equation!r}; leave one of them out"
            )
        self._inputs = inputs
        self._at_age = at_age
        self._states = states
        self._years = years
        self._values = values
        self._position = states.year - int(at_age.years[0])

        iterations = inputs.settings.forecast.iterations
        rng = generator(inputs.settings.seed, "sam forecast")
        number_errors, f_errors = states.drawn(rng, iterations)
        self._numbers = by_cell(at_age.starting_numbers[self._position]) * number_errors[:, None]
        self._recruit_errors = number_errors[:1]
        self._f = at_age.f[self._position] * _as_f_table(f_errors)
        self._uncorrected_f = values.uncorrected_f[self._position] * _as_f_table(f_errors)
        self._steps = {
            year: states.drawn_step(rng, iterations)
            for year in years.projected
            if year > states.year
        }
        self._years_ahead = self._without_recruits()

    def _fbar(self, f: Array) -> Array:
        return self._at_age.as_fbar(f.sum(axis=1))

    def _mean_selectivity(self) -> Array | None:
        """Return the mean F at age of forecast.selectivity_years over its Fbar, if that is set."""
        if self._inputs.settings.forecast.selectivity_years is None:
            return None
        return self._values.mean_selectivity

    def _schedule(self, values: YearValues, selectivity: Array) -> Schedule:
        shares = self._inputs.settings.averaging.fleet_shares
        tables = with_fleet_choices(
            self._at_age, values.tables | {"selectivity": selectivity}, shares
        )
        return replace(values, tables=tables).schedule(self._at_age, catch_is_sum_of_parts=False)

    def _without_recruits(self) -> dict[int, YearAhead]:
        """Return each projected year's schedule and noise."""
        mean_selectivity = self._mean_selectivity()
        has_f_noise = mean_selectivity is None and self._inputs.settings.forecast.f_noise
        stated = self._inputs.stock.forecast_tables
        f = self._uncorrected_f  # It gives the selectivity and the spread of F, but not its level.
        years_ahead = {}
        for year in self._years.projected:
            values = self._values.by_year[year]
            survival_noise: Array | float = 1.0
            if year > self._states.year:
                number_steps, f_steps = self._steps[year]
                survival_noise = number_steps[:, None]
                if has_f_noise:
                    f = f * _as_f_table(f_steps)
            fbar = self._fbar(f)
            own_selectivity = f / fbar[:, None, None, None, None]

            survival_schedule = None
            if "selectivity" in stated.get(year, {}):
                selectivity = values.tables["selectivity"]
            elif mean_selectivity is None:
                selectivity = own_selectivity
            elif year == self._states.year:  # The fit's own F gives its catch, but no survivors.
                selectivity = own_selectivity
                survival_schedule = self._schedule(values, mean_selectivity)
            else:
                selectivity = mean_selectivity
            years_ahead[year] = YearAhead(
                schedule=self._schedule(values, selectivity),
                recruits=np.zeros((1, 1)),
                f_spread=(fbar / np.median(fbar))[None],
                survival_noise=survival_noise,
                survival_schedule=survival_schedule,
            )
        return years_ahead

    def outlook(
        self, recruits: Recruits, drawn: dict[int, Array], *, only_assumed: bool
    ) -> Outlook:
        """Return the stock at the start of the first forecast year.

        `drawn` holds the draws of the assumed recruits. With `only_assumed`, the fish that the
        assessment has estimated are left out.
        """
        last_year = self._states.year
        first = self._years_ahead[self._years.first]
        numbers = np.zeros_like(self._numbers) if only_assumed else self._numbers.copy()
        if last_year in recruits.assumed:
            numbers[0] = drawn[last_year]

        if last_year == self._years.last_with_catch:
            mean_selectivity = self._mean_selectivity()
            f = self._f
            if mean_selectivity is not None:
                f = self._fbar(f)[:, None, None, None, None] * mean_selectivity
            z = f.sum(axis=1)[:, 0, 0].T[:, None] + by_cell(self._at_age.m[self._position, :, 0])
            numbers = aged(numbers, np.exp(-z), first.schedule) * first.survival_noise
        elif self._years.last_with_catch in recruits.assumed:
            # The year class that was replaced a year earlier changes in proportion.
            last = self._years.last_position
            change = drawn[self._years.last_with_catch] / self._at_age.recruits[last]
            numbers[1] = self._numbers[1] * change

        years_ahead = []
        for year, year_ahead in self._years_ahead.items():
            if year in drawn:
                year_recruits = drawn[year]
            elif only_assumed:
                year_recruits = np.zeros_like(self._recruit_errors)
            else:  # An estimate for a year after the fit's last takes that last year's error.
                year_recruits = recruits.estimated[year].value * self._recruit_errors
            years_ahead.append(year_ahead._replace(recruits=year_recruits))
        return Outlook(numbers, years_ahead)
