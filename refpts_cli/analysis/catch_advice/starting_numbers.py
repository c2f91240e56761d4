"""The numbers at age that a forecast starts from, and their errors.

Arrays are [cell, 1, iteration], in thousands. A cell is one age of one group.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from refpts_cli.analysis.catch_advice.forecast_years import ForecastYears, has_older_fish
from refpts_cli.analysis.history import History
from refpts_cli.data.state_errors import normal_draws
from refpts_cli.data.stock import AtAge, caught_at_mid_season, caught_fraction
from refpts_cli.equilibrium.averaging import mean_schedule
from refpts_cli.equilibrium.schedule import Schedule
from refpts_cli.errors import RefptsError
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.random_streams import generator
from refpts_cli.numerics.solvers import find_root
from refpts_cli.projection.population import aged, recruits_in, survivors_of, with_recruits
from refpts_cli.projection.short_term import Outlook, YearAhead
from refpts_cli.results.estimates import Unavailable
from refpts_cli.results.labels import quantity_label
from refpts_cli.results.sentences import listed
from refpts_cli.settings.stock_keys import Settings

_TINY = 1e-300
_HIGHEST_F_MULTIPLE = 1e3
_FROM_COVARIANCE = "The starting numbers and F are drawn with the assessment's covariance."


class Multipliers(NamedTuple):
    """Multipliers on the assessment's estimates, each [cell, 1, iteration] or [1, 1, 1]."""

    last_numbers: Array  # at the start of the last year with catch
    last_f: Array
    next_numbers: Array  # at the start of the year after it, where the assessment has them


_ONE = np.ones((1, 1, 1))
AS_ASSESSED = Multipliers(last_numbers=_ONE, last_f=_ONE, next_numbers=_ONE)
# Removing every assessed fish leaves only those that come from assumed recruits.
WITHOUT_ASSESSED_FISH = Multipliers(
    last_numbers=np.zeros_like(_ONE), last_f=_ONE, next_numbers=np.zeros_like(_ONE)
)


def by_cell(table: Array) -> Array:
    """Rearrange a table [group, age] as [cell, 1, 1]."""
    return table.T.reshape(-1, 1, 1)


def drawn_errors(history: History, last: int, settings: Settings) -> tuple[Multipliers, str]:
    """Draw the assessment's errors around the year at position `last`, and say their source."""
    iterations = settings.forecast.iterations
    rng = generator(settings.seed, "forecast start")
    ages = len(history.required_at_age.ages)
    if history.assessment:
        log_errors = normal_draws(history.assessment.covariance_around(last), rng, iterations)
        by_block = np.exp(log_errors).reshape(3, ages, 1, iterations)
        return Multipliers(*by_block), _FROM_COVARIANCE
    states = history.state_errors
    if states and states.year - history.required_at_age.years[last] in (0, 1):
        # The covariance is of one year. Its errors serve both that year and its neighbour.
        numbers, f_by_fleet = states.drawn(rng, iterations)
        f = history.required_at_age.f[last, :, 0, 0, :, None]
        f_errors = (f * f_by_fleet).sum(axis=0) / np.maximum(f.sum(axis=0), _TINY)
        errors = Multipliers(numbers[:, None], f_errors[:, None], numbers[:, None])
        return errors, _FROM_COVARIANCE
    return _errors_from_series(history, last, settings, rng)


def errors_of_draws(at_age: AtAge, last: int, draws: Array, settings: Settings) -> Multipliers:
    """Return the multipliers that turn the last numbers at age into each of the given draws.

    `draws` is [draw, age]. They are taken in a random order, and repeated if there are too few.
    """
    position = int(np.flatnonzero(has_older_fish(at_age))[-1])
    assessed = np.nansum(at_age.starting_numbers[position], axis=0)
    order = generator(settings.seed, "forecast draws").permutation(len(draws))
    taken = draws[np.resize(order, settings.forecast.iterations)]
    by_age = np.where(assessed > 0, taken / np.maximum(assessed, _TINY), 1)
    errors = np.repeat(by_age.T, len(at_age.structure.groups), axis=0)[:, None]
    if position == last:
        return Multipliers(errors, _f_errors_that_keep_the_catch(at_age, last, errors), _ONE)
    return Multipliers(np.ones_like(errors), _ONE, errors)


def _f_errors_that_keep_the_catch(at_age: AtAge, last: int, number_errors: Array) -> Array:
    """Return the multipliers on a year's F with which each draw of its numbers yields its catch."""
    fbar = float(at_age.fbar[last])
    if fbar == 0:
        return _ONE
    schedule = mean_schedule(at_age, np.array([last]), np.array([last]), {})
    assessed = np.nan_to_num(by_cell(at_age.starting_numbers[last]))
    as_assessed, as_drawn = (
        Outlook(numbers, [YearAhead(schedule, recruits_in(numbers, schedule))])
        for numbers in (assessed, assessed * number_errors)
    )
    return as_drawn.f_in_each_iteration("catch", as_assessed.median("catch", fbar))[None] / fbar


def _errors_from_series(
    history: History, last: int, settings: Settings, rng: np.random.Generator
) -> tuple[Multipliers, str]:
    """Draw one multiplier for all ages above the recruits, one for F and one for the recruits.

    Their log-sds are the standard errors of the last SSB, Fbar and recruits, or else classify.cv.
    """
    series = history.series
    groups = len(history.required_at_age.structure.groups)
    cells = groups * len(history.required_at_age.ages)
    without_error = []

    def latest_log_se(name: str, position: int) -> float:
        log_errors = series.log_se_of(name)[last : position + 1]
        known = log_errors[np.isfinite(log_errors)]
        if known.size:
            return float(known[-1])
        without_error.append(name)
        return settings.classify.cv

    size_scores, f_scores, recruit_scores = rng.standard_normal(
        (3, 1, 1, settings.forecast.iterations)
    )

    def number_errors(position: int) -> Array:
        log_errors = np.repeat(latest_log_se("ssb", position) * size_scores, cells, axis=0)
        if position < len(series.years) and np.isfinite(series.log_se_of("recruits")[position]):
            log_errors[:groups] = series.log_se_of("recruits")[position] * recruit_scores
        return np.exp(log_errors)

    errors = Multipliers(
        last_numbers=number_errors(last),
        last_f=np.exp(latest_log_se("fbar", last) * f_scores),
        next_numbers=number_errors(last + 1),
    )
    if without_error:
        names = listed(map(quantity_label, dict.fromkeys(without_error)))
        return (
            errors,
            f"The data give no standard error for {names}, so classify.cv is used to draw the "
            "starting numbers and F.",
        )
    return (
        errors,
        "The starting numbers and F are drawn with the standard errors of the last SSB and Fbar.",
    )


def fbar_errors(at_age: AtAge, last: int, f_errors: Array) -> Array:
    """Convert multipliers on F at age into a multiplier on Fbar, [1, iteration]."""
    if len(f_errors) == 1:
        return f_errors[0]
    iterations = f_errors.shape[-1]
    by_age = f_errors.reshape(len(at_age.ages), -1, 1, iterations).transpose(3, 1, 2, 0)
    f = at_age.total_f[last]
    return at_age.as_fbar(f * by_age)[None] / max(at_age.as_fbar(f), _TINY)


def corrected_for_rho(at_age: AtAge, last: int, rho: float) -> AtAge:
    """Correct the year at position `last` for a retrospective pattern of Mohn's rho.

    Its numbers are divided by 1 + rho, and its F at each age is solved so that the catch in
    numbers stays as it was. Any numbers of the next year change as the survivors do.
    """
    f = at_age.total_f[last]  # [group, season, age]
    m = at_age.m[last]

    def alive_at_season_end(multiple: Array) -> Array:
        return np.exp(-np.cumsum(multiple * f + m, axis=1))

    def share_caught(multiple: Array) -> Array:
        z = np.maximum(multiple * f + m, _TINY)
        alive_at_start = alive_at_season_end(multiple) * np.exp(z)
        if at_age.catch_equation == "pope":
            fraction = caught_at_mid_season(multiple * f, m)
        else:
            fraction = caught_fraction(multiple * f, z, np.exp(-z))
        return (alive_at_start * fraction).sum(axis=1, keepdims=True)

    unchanged = np.ones_like(f[:, :1])
    needed = share_caught(unchanged) * (1 + rho)
    multiple = find_root(
        lambda multiple: share_caught(multiple) - needed,
        np.zeros_like(unchanged),
        _HIGHEST_F_MULTIPLE / np.maximum(f.sum(axis=1, keepdims=True), 1) / 2,
    )
    multiple = np.where(needed > 0, multiple, 1)
    if np.isnan(multiple[np.isfinite(needed)]).any():
        age = at_age.ages[np.argwhere(np.isnan(multiple))[0, -1]]
        raise RefptsError(
            f"forecast.rho of {rho:g} leaves fewer fish at age {age} than were caught in "
            f"{at_age.years[last]}; lower it"
        )

    # The change in numbers at the end of each season, and so at the start of the next.
    change = alive_at_season_end(multiple) / alive_at_season_end(unchanged) / (1 + rho)
    numbers = at_age.numbers.copy()
    numbers[last, :, 0] /= 1 + rho
    numbers[last, :, 1:] *= change[:, :-1]
    if last + 1 < len(at_age.years):
        survivors = at_age.starting_numbers[last] * alive_at_season_end(unchanged)[:, -1]
        change_next_year = change[:, -1, :-1].copy()
        if at_age.plus_group:
            two_oldest = survivors[:, -2:]
            changed = (two_oldest * change[:, -1, -2:]).sum(axis=1)
            change_next_year[:, -1] = changed / np.maximum(two_oldest.sum(axis=1), _TINY)
        numbers[last + 1, :, :, 1:] *= change_next_year[:, None]
    corrected_f = at_age.f.copy()
    corrected_f[last] *= multiple
    return replace(at_age, numbers=numbers, f=corrected_f)


@dataclass(frozen=True)
class Start:
    """The end of an assessment, from which the first forecast year's numbers follow."""

    at_age: AtAge
    years: ForecastYears
    schedule: Schedule  # of the first forecast year

    @property
    def is_assessed(self) -> bool:
        """Return whether the assessment has numbers of its own for the first forecast year."""
        return bool(has_older_fish(self.at_age)[self.years.last_position + 1 :].any())

    def numbers(self, errors: Multipliers, last_recruits: Array | None) -> Array:
        """Return the assessment's numbers as far as it has them, and the survivors elsewhere.

        `last_recruits` replaces the recruits of the last year with catch.
        """
        at_age = self.at_age
        groups = self.schedule.groups
        numbers = self._survivors(errors, last_recruits)
        if self.years.last_position + 1 < len(at_age.years):
            assessed = self._assessed_numbers()
            is_taken = np.isfinite(assessed)
            if not self.is_assessed:  # Zeros above the recruits only fill the table.
                is_taken[groups:] = False
            if last_recruits is not None:
                is_taken[groups : 2 * groups] = False
            numbers = np.where(is_taken, assessed * errors.next_numbers, numbers)
        if np.isnan(numbers).any():
            raise Unavailable(
                f"The year {self.years.last_with_catch} lacks numbers, F or M at some age, so a "
                "forecast cannot start."
            )
        return numbers

    def _assessed_numbers(self) -> Array:
        """Return the assessment's numbers for the first forecast year, NaN where it has none."""
        last = self.years.last_position
        numbers = self.at_age.starting_numbers[last + 1].copy()
        if self.at_age.plus_group and self.is_assessed:
            # If the plus group has been lowered, the last age with fish holds all older
            # survivors already, and the blanks above it mean no fish.
            oldest = np.flatnonzero((numbers > 0).any(axis=0))[-1]
            had_older_fish = (self.at_age.starting_numbers[last][:, oldest + 1 :] > 0).any()
            if not had_older_fish:
                numbers[:, oldest + 1 :] = 0
        return by_cell(numbers)

    def _survivors(self, errors: Multipliers, last_recruits: Array | None) -> Array:
        """Return the survivors of the last year with catch, N exp(-F - M), under these errors."""
        at_age = self.at_age
        last = self.years.last_position
        f = by_cell(at_age.total_f[last].sum(axis=1))
        m = by_cell(at_age.m[last].sum(axis=1))
        assessed = by_cell(at_age.starting_numbers[last])
        varied = assessed * errors.last_numbers
        survival = np.exp(-f * errors.last_f - m)
        if last_recruits is not None:
            return aged(
                with_recruits(varied, last_recruits, self.schedule), survival, self.schedule
            )
        # The last season's own numbers hold what the assessment modelled within the year, such as
        # movement. So the survivors are taken from them, and only scaled by the errors.
        change = aged(varied, survival, self.schedule) / (
            aged(assessed, np.exp(-f - m), self.schedule) + _TINY
        )
        return survivors_of(at_age, last, self.schedule) * change

    def with_own_recruit_shares(self) -> Schedule:
        """Return the first year's schedule, with recruits shared among groups as assessed."""
        recruits = self.at_age.starting_numbers[self.years.last_position + 1, :, 0]
        return replace(self.schedule, shares=tuple((recruits / recruits.sum()).tolist()))
