"""What a forecast starts from and assumes, gathered into outlooks of the stock."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from refpts_cli.analysis.catch_advice.forecast_years import ForecastYears, forecast_years
from refpts_cli.analysis.catch_advice.recruits import CURVE, Recruits, forecast_recruits
from refpts_cli.analysis.catch_advice.sam_forecast import SamForecast
from refpts_cli.analysis.catch_advice.starting_numbers import (
    AS_ASSESSED,
    WITHOUT_ASSESSED_FISH,
    Multipliers,
    Start,
    corrected_for_rho,
    drawn_errors,
    errors_of_draws,
    fbar_errors,
)
from refpts_cli.analysis.catch_advice.values_at_age import FutureValues, future_values
from refpts_cli.analysis.history import History
from refpts_cli.analysis.inputs.precedence import Inputs
from refpts_cli.analysis.reference_points.stock_curves import StockCurves
from refpts_cli.data.stock import AtAge
from refpts_cli.errors import RefptsError
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.random_streams import generator
from refpts_cli.projection.population import parents_to_come, recruits_in
from refpts_cli.projection.short_term import Outlook, YearAhead
from refpts_cli.results.estimates import Estimate, Estimates, Origin, word_estimate
from refpts_cli.results.sentences import sentences


@dataclass(frozen=True)
class Outlooks:
    """Three versions of the stock, which are fished alike."""

    central: Outlook  # Its medians are the forecast's values.
    assumed_only: Outlook  # only the fish that come from assumed recruits
    # The random draws that give intervals and risk; None if the central outlook is itself drawn.
    drawn: Outlook | None
    status_quo_errors: Array | float = 1.0  # multiply the status quo F in the draws, [1, iteration]


@dataclass(frozen=True)
class Assumptions:
    """All that a forecast assumes before any scenario is applied."""

    years: ForecastYears
    outlooks: Outlooks
    # Runs that differ in their recruits, and start from the same numbers unless forecast.draws is
    # set. Under SAM's forecast they are its draws.
    runs: Outlook
    status_quo: Estimate  # Fbar
    recruits: dict[int, Estimate]
    how_recruits_are_drawn: str
    others: Estimates


def _status_quo(inputs: Inputs, at_age: AtAge, years: ForecastYears) -> Estimate:
    """Return the mean Fbar of the last forecast.fsq_years years with catch, unless it is given."""
    given = inputs.given.per_recruit.get("fsq")
    if given and given.source.origin is Origin.GIVEN:
        return given
    count = inputs.settings.forecast.fsq_years
    first_position = years.last_position + 1 - count
    if first_position < 0:
        raise RefptsError(
            f"forecast.fsq_years is {count}, and the stock has {years.last_position + 1} years "
            "with catch; lower it"
        )
    fbar = float(at_age.fbar[first_position : years.last_position + 1].mean())
    if count == 1:
        return Estimate(fbar, note=f"The status quo F is the Fbar of {years.last_with_catch}.")
    return Estimate(
        fbar,
        note=(
            f"The status quo F is the mean Fbar of {at_age.years[first_position]} to "
            f"{years.last_with_catch}."
        ),
        source=inputs.source_of_keys("forecast.fsq_years"),
    )


def _drawn_recruits(inputs: Inputs, recruits: Recruits) -> dict[int, Array]:
    """Draw each assumed recruitment: its value times a deviation, [1, iteration]."""
    rng = generator(inputs.settings.seed, "forecast recruits")
    shape = len(recruits.assumed), 1, inputs.settings.forecast.iterations
    deviations = recruits.deviations(rng, shape)
    return {
        year: recruits.level(year) * deviation
        for year, deviation in zip(recruits.assumed, deviations, strict=True)
    }


def _with_curve(
    outlook: Outlook, recruits: Recruits, at_age: AtAge, years: ForecastYears
) -> Outlook:
    """Return the outlook with the stock-recruit curve in the years whose recruits come from it."""
    if recruits.curve is None:
        return outlook
    years_ahead = [
        ahead._replace(curve=recruits.curve) if recruits.follows_curve(year) else ahead
        for year, ahead in zip(years.projected, outlook.years, strict=True)
    ]
    past_ssb = parents_to_come(at_age, years.last_position, at_age.recruitment_lag)
    return Outlook(outlook.numbers, years_ahead, tuple(np.full((1, 1), ssb) for ssb in past_ssb))


def _deterministic_outlooks(
    inputs: Inputs,
    history: History,
    years: ForecastYears,
    values: FutureValues,
    recruits: Recruits,
) -> tuple[Outlooks, Outlook, Estimates]:
    """Return the outlooks from the point estimates, the runs, and what they start from."""
    at_age = history.required_at_age
    schedule_of = cache(lambda of_year: of_year.schedule(at_age))
    schedules = {year: schedule_of(of_year) for year, of_year in values.by_year.items()}
    start = Start(at_age, years, schedules[years.first])
    if years.first in recruits.estimated:
        schedules[years.first] = start.with_own_recruit_shares()

    def outlook(errors: Multipliers, assumed: dict[int, Array]) -> Outlook:
        numbers = start.numbers(errors, assumed.get(years.last_with_catch))
        years_ahead = []
        for year, schedule in schedules.items():
            if year in assumed:
                year_recruits = assumed[year]
            elif year == years.first:
                year_recruits = recruits_in(numbers, schedule)
            else:  # The assessment has estimated a later year's recruits too.
                year_recruits = recruits.estimated[year].value * errors.next_numbers[0]
            years_ahead.append(YearAhead(schedule, year_recruits))
        return _with_curve(Outlook(numbers, years_ahead), recruits, at_age, years)

    as_assumed = {year: np.full((1, 1), recruits.level(year)) for year in recruits.assumed}
    as_drawn = _drawn_recruits(inputs, recruits)
    starting_draws = inputs.stock.starting_draws if inputs.settings.forecast.draws else None
    if starting_draws is None:
        errors, error_source = drawn_errors(history, years.last_position, inputs.settings)
        ones = np.ones((1, 1, inputs.settings.forecast.iterations))
        errors_of_runs = AS_ASSESSED._replace(last_numbers=ones)
    else:
        errors = errors_of_draws(at_age, years.last_position, starting_draws, inputs.settings)
        error_source = "The starting numbers are drawn from the file in forecast.draws."
        errors_of_runs = errors
    outlooks = Outlooks(
        central=outlook(AS_ASSESSED, as_assumed),
        assumed_only=outlook(WITHOUT_ASSESSED_FISH, as_assumed),
        drawn=outlook(errors, as_drawn),
        status_quo_errors=fbar_errors(at_age, years.last_position, errors.last_f),
    )
    if start.is_assessed:
        first_numbers = word_estimate(
            "assessed",
            f"The forecast starts from the assessment's numbers at age for {years.first}.",
        )
    else:
        first_numbers = word_estimate(
            "survivors", f"The forecast starts from the survivors of {years.last_with_catch}."
        )
    draws = Estimate(
        inputs.settings.forecast.iterations,
        note=sentences(error_source, recruits.how_drawn),
    )
    return (
        outlooks,
        outlook(errors_of_runs, as_drawn),
        {"start": first_numbers, "iterations": draws},
    )


def _sam_outlooks(
    inputs: Inputs,
    history: History,
    years: ForecastYears,
    values: FutureValues,
    recruits: Recruits,
) -> tuple[Outlooks, Outlook, Estimates]:
    """Return the outlooks of SAM's stochastic forecast, whose values are medians of the draws."""
    forecast = SamForecast(inputs, history.required_at_age, history.state_errors, years, values)
    drawn = _drawn_recruits(inputs, recruits)
    central, assumed_only = (
        _with_curve(
            forecast.outlook(recruits, drawn, only_assumed=only_assumed),
            recruits,
            history.required_at_age,
            years,
        )
        for only_assumed in (False, True)
    )
    assert history.state_errors is not None
    described = {
        "start": word_estimate(
            "drawn",
            "The forecast starts from random draws of the assessment's N and F in "
            f"{history.state_errors.year}.",
        ),
        "iterations": Estimate(
            inputs.settings.forecast.iterations,
            note="Every value is a median over the iterations of SAM's stochastic forecast.",
            source=inputs.source_of_keys("forecast.method"),
        ),
    }
    if inputs.settings.forecast.selectivity_years is None:
        described["selectivity_years"] = word_estimate(
            "drawn", "Each iteration keeps its own F at age."
        )
    return Outlooks(central, assumed_only, drawn=None), central, described


def assumptions_of(
    inputs: Inputs, curves: StockCurves, plan_years: int | None = None
) -> Assumptions:
    """Gather a forecast's assumptions. Raises Unavailable if the stock has no numbers at age.

    `plan_years` is the length of a rebuilding plan, whose recruits come by default from the curve.
    """
    options = inputs.settings.forecast
    history = curves.history
    years = forecast_years(inputs, history.required_at_age, plan_years)
    values = future_values(inputs, history, years)
    recruits = forecast_recruits(inputs, curves, years, CURVE if plan_years else None)

    correction = {}
    if options.rho:
        # The selectivity and the mean recruitment above remain those of the uncorrected estimates.
        corrected = corrected_for_rho(history.required_at_age, years.last_position, options.rho)
        history = replace(history, at_age=corrected)
        correction["rho"] = Estimate(
            options.rho,
            note=f"The numbers at age in {years.last_with_catch} are divided by 1 + Mohn's rho.",
            source=inputs.source_of_keys("forecast.rho"),
        )

    build_outlooks = _sam_outlooks if options.method == "sam" else _deterministic_outlooks
    outlooks, runs, described = build_outlooks(inputs, history, years, values, recruits)
    return Assumptions(
        years=years,
        outlooks=outlooks,
        runs=runs,
        status_quo=_status_quo(inputs, history.required_at_age, years),
        recruits=dict(sorted((recruits.estimated | recruits.assumed).items())),
        how_recruits_are_drawn=recruits.how_drawn,
        others={"start": described["start"]} | correction | values.assumptions | described,
    )
