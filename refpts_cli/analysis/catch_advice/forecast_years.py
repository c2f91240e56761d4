"""The years of a forecast: the last with catch, the intermediate and advice years."""

from typing import NamedTuple

import numpy as np

from refpts_cli.analysis.catch_advice.scenario_names import intermediate_texts
from refpts_cli.analysis.inputs.precedence import Inputs
from refpts_cli.data.stock import AtAge
from refpts_cli.errors import RefptsError
from refpts_cli.numerics.arrays import Array
from refpts_cli.results.estimates import Unavailable

_MOST_INTERMEDIATE_YEARS = 50


class ForecastYears(NamedTuple):
    """The years of a forecast. `last_position` is that of `last_with_catch` in the data at age."""

    last_with_catch: int
    last_position: int
    advice: int
    last: int  # the last year to which the scenarios are applied

    @property
    def first(self) -> int:
        """Return the first year that is forecast."""
        return self.last_with_catch + 1

    @property
    def intermediate(self) -> list[int]:
        """Return the years between the last with catch and the advice year."""
        return list(range(self.first, self.advice))

    @property
    def advised(self) -> list[int]:
        """Return the years to which the scenarios are applied."""
        return list(range(self.advice, self.last + 1))

    @property
    def projected(self) -> list[int]:
        """Return every year that is forecast, up to the one after the scenarios' last."""
        return list(range(self.first, self.last + 2))


def has_older_fish(at_age: AtAge) -> Array:
    """Return for each year whether the data hold numbers above the age of recruitment."""
    return np.asarray((at_age.starting_numbers[:, :, 1:] > 0).any(axis=(1, 2)))


def last_position_with_catch(at_age: AtAge) -> int:
    """Return the position of the last year with catch.

    A closed year, with F 0, is a year with a catch of 0. So is a year whose next has numbers.
    """
    last_fished = int(at_age.year_positions(1, "")[-1])
    is_closed = (at_age.fbar == 0) & has_older_fish(at_age)
    last_closed = int(np.flatnonzero(is_closed).max(initial=0))
    last_with_numbers = int(np.flatnonzero(has_older_fish(at_age)).max(initial=0))
    position = max(last_fished, last_closed, last_with_numbers - 1)
    has_years = at_age.years[0] != 0  # A life history has only the year 0.
    if not has_years or not has_older_fish(at_age)[position:].any():
        raise Unavailable(
            "A forecast starts from the numbers at age of the last year with catch, and the data "
            "have none."
        )
    return position


def _gives_way(inputs: Inputs, name: str, *, to: str) -> bool:
    """Return whether a key of an imported forecast is to fit in with one on the command line."""
    on_command_lines = inputs.stock.choices.on_command_lines
    return (
        bool(inputs.stock.own_forecast_tables)
        and f"forecast.{to}" in on_command_lines
        and f"forecast.{name}" not in on_command_lines
    )


def forecast_years(inputs: Inputs, at_age: AtAge, length: int | None = None) -> ForecastYears:
    """Return the forecast's years. `length`, if given, counts those from the advice year on."""
    listed = len(intermediate_texts(inputs.settings))
    advice_year = inputs.settings.forecast.advice_year
    position = last_position_with_catch(at_age)
    last_with_catch = int(at_age.years[position])
    first = last_with_catch + 1
    if advice_year is not None and _gives_way(inputs, "advice_year", to="intermediate"):
        if advice_year == first or listed not in (1, advice_year - first):
            advice_year = None
    elif advice_year is not None and _gives_way(inputs, "intermediate", to="advice_year"):
        listed = min(listed, advice_year - first)  # The later catches are passed over.
    if advice_year is None:
        advice_year = first + (listed if listed > 1 else inputs.system.intermediate_years)
    latest = first + _MOST_INTERMEDIATE_YEARS
    if not first <= advice_year <= latest:
        raise RefptsError(
            f"forecast.advice_year is {advice_year}; choose one from {first} to {latest}"
        )
    if listed not in (1, advice_year - first):
        raise RefptsError(
            f"forecast.intermediate lists {listed} years, but {advice_year - first} lie before "
            f"{advice_year}; give one for each, or one for all"
        )
    if length is not None:
        return ForecastYears(last_with_catch, position, advice_year, advice_year + length - 1)

    last = last_with_catch + (inputs.settings.forecast.years or 0)
    if last < advice_year and "forecast.years" in inputs.keys_set:
        raise RefptsError(
            f"forecast.years counts from {first}, and so ends in {last}, before the advice year "
            f"{advice_year}; raise it to at least {advice_year - last_with_catch}"
        )
    return ForecastYears(last_with_catch, position, advice_year, max(last, advice_year))
