"""The biology and selectivity of each forecast year, as one table for all years.

Cell by cell, a value is that of forecast.at_age; else the stock's own for that year; else that of
data.forecast; else the mean over the averaging years.

A table here is [1, group, season, age], or for the fishery
[1, fleet, group, season, age]. Weights are in kg.
"""

from dataclasses import dataclass, replace

import numpy as np

from refpts_cli.analysis.catch_advice.forecast_years import ForecastYears
from refpts_cli.analysis.history import History, selectivity_warning
from refpts_cli.analysis.inputs.precedence import Inputs
from refpts_cli.data.stock import AtAge
from refpts_cli.equilibrium.averaging import (
    BIOLOGY,
    fixed_f_table,
    mean_values,
    schedule_of,
    selectivity_by_year,
    with_fleet_choices,
)
from refpts_cli.equilibrium.schedule import Schedule
from refpts_cli.errors import RefptsError
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.statistics import known_mean
from refpts_cli.results.estimates import Estimate, Estimates, word_estimate
from refpts_cli.results.sentences import listed
from refpts_cli.results.stock_warnings import WarningCode
from refpts_cli.settings.value_types import Window

# Values for one year by name, NaN where they are not stated.
Stated = dict[str, Array]

_REPLACED_CELL_BY_CELL = (
    "m",
    "maturity",
    "stock_weight",
    "fecundity",
    "f_before_spawning",
    "m_before_spawning",
    "landed_fraction",
)
_CATCH_TABLES = ("catch_weight", "landings_weight", "discards_weight", "landed_fraction")
# Above this landed fraction, rounding swamps the discards' weight that a catch weight implies.
_NEARLY_ALL_LANDED = 0.99
_LARGEST_WEIGHT_GAP = 0.1  # between the catch by its own weights and by those of its parts


@dataclass(frozen=True, eq=False)
class YearValues:
    """One year's values at age. Fecundity is NaN wherever maturity times weight gives the SSB."""

    tables: dict[str, Array]
    has_discards_weight: Array  # where the discards' weight is the data's own, and not implied
    landed_in_catch_weight: Array  # the landed fraction that the catch weight belongs to

    @property
    def weight_of_parts(self) -> Array:
        """Return the mean weight of a caught fish, from the weights of landings and discards."""
        landed = self.tables["landed_fraction"]
        return (
            landed * self.tables["landings_weight"] + (1 - landed) * self.tables["discards_weight"]
        )

    def schedule(self, at_age: AtAge, *, catch_is_sum_of_parts: bool = True) -> Schedule:
        """Return these values as the schedule of a projected year."""
        tables = dict(self.tables)
        has_fecundity = np.isfinite(tables["fecundity"])
        tables["maturity"] = np.where(has_fecundity, 1, tables["maturity"])
        tables["stock_weight"] = np.where(
            has_fecundity, tables["fecundity"], tables["stock_weight"]
        )
        if catch_is_sum_of_parts:
            tables["catch_weight"] = self.weight_of_parts
        return schedule_of(at_age, tables)


@dataclass(frozen=True)
class AveragingYears:
    """The data that one kind of value is averaged from, and the positions of the years."""

    at_age: AtAge
    positions: Array
    description: Estimate


def _span(at_age: AtAge, positions: Array) -> str:
    first, last = at_age.years[positions[[0, -1]]]
    return str(first) if first == last else f"{first} to {last}"


def averaging_years(
    inputs: Inputs, history: History, years: ForecastYears, name: str
) -> AveragingYears:
    """Return the biology_years, selectivity_years or landed_years of a forecast.

    A key under [forecast] overrides data.schedule, and that overrides the key under [averaging].
    The landed fraction follows the selectivity unless it has a key of its own.
    """
    options = inputs.settings.forecast
    if name == "landed_years" and options.landed_years is None:
        name = "selectivity_years"
    key = f"forecast.{name}"
    window: Window | None = getattr(options, name)
    if window is None and history.future is not None:
        description = word_estimate("schedule", "The values at age are taken from data.schedule.")
        return AveragingYears(history.future, np.array([0]), description)
    if window is None:
        key = f"averaging.{name}"
        window = getattr(inputs.settings.averaging, name)

    at_age = history.required_at_age
    positions = at_age.year_positions(window, key)
    if name == "biology_years" and isinstance(window, int):
        # Closed years at the end have a biology, though they have no selectivity.
        closed = np.arange(positions[-1] + 1, years.last_position + 1)
        positions = np.concatenate([positions, closed])[-window:]
    if name == "selectivity_years":
        warning = selectivity_warning(at_age, positions, key)
        if warning:
            inputs.warn(WarningCode.DOUBTFUL_DATA, warning, key)
    description = Estimate(
        len(positions),
        note=f"The values at age are the mean of {_span(at_age, positions)}.",
        source=inputs.source_of_keys(key),
    )
    return AveragingYears(at_age, positions, description)


def _mean(years: AveragingYears, names: tuple[str, ...]) -> dict[str, Array]:
    return mean_values(years.at_age, years.positions, years.positions, names=names)


def _mean_selectivity(years: AveragingYears) -> Array:
    """Return the mean F at age over its own Fbar, as working groups' forecasts take it.

    Equilibria take the mean of each year's F / Fbar instead, which weights all years alike.
    """
    _mean(years, ("selectivity",))  # This raises an error if an age has no F in any of the years.
    mean_f = known_mean(years.at_age.fishing_rates[years.positions])[None]
    return mean_f / years.at_age.as_fbar(mean_f.sum(axis=1))


def _implied_discards_weight(catch_weight: Array, landings_weight: Array, landed: Array) -> Array:
    """Solve catch weight = landed * landings weight + (1 - landed) * discards weight."""
    has_discards = landed < _NEARLY_ALL_LANDED
    implied = (catch_weight - landed * landings_weight) / np.where(has_discards, 1 - landed, 1)
    return np.where(has_discards, np.maximum(implied, 0), landings_weight)


def mean_year(
    biology: AveragingYears, selectivity: AveragingYears, landed: AveragingYears
) -> YearValues:
    """Return the means over the averaging years, with a weight for the discards in every cell."""
    at_age = biology.at_age
    tables = _mean(biology, BIOLOGY)
    tables["selectivity"] = _mean_selectivity(selectivity)
    tables |= _mean(landed, ("landed_fraction",))
    tables["landed_fraction"] = np.minimum(tables["landed_fraction"], 1)
    if at_age.has_fecundity:
        tables["fecundity"] = tables["stock_weight"]
    else:
        tables["fecundity"] = np.full_like(tables["stock_weight"], np.nan)

    discards_weight = np.full_like(tables["catch_weight"], np.nan)
    if at_age.discards_weight is not None:
        discards_weight = known_mean(at_age.discards_weight[biology.positions])[None]
    has_discards_weight = np.isfinite(discards_weight)
    landed_in_catch_weight = _mean(biology, ("landed_fraction",))["landed_fraction"]
    implied = _implied_discards_weight(
        tables["catch_weight"], tables["landings_weight"], landed_in_catch_weight
    )
    tables["discards_weight"] = np.where(has_discards_weight, discards_weight, implied)
    return YearValues(tables, has_discards_weight, landed_in_catch_weight)


def _or(stated: Array, usual: Array) -> Array:
    return np.where(np.isnan(stated), usual, stated)


def _ratio(new: Array, usual: Array) -> Array:
    """Return new / usual, or 1 where the usual value is 0."""
    return np.where(usual > 0, new / np.where(usual > 0, usual, 1), 1)


def with_stated(at_age: AtAge, usual: YearValues, stated: Stated) -> YearValues:
    """Return a year's values, with the usual ones replaced wherever others are stated."""
    tables = dict(usual.tables)
    for name in _REPLACED_CELL_BY_CELL:
        if name in stated:
            tables[name] = _or(stated[name], tables[name])
    tables["landed_fraction"] = np.minimum(tables["landed_fraction"], 1)
    if "selectivity" in stated:
        tables["selectivity"] = _selectivity(at_age, tables["selectivity"], stated["selectivity"])
    return _with_stated_weights(at_age, replace(usual, tables=tables), stated)


def _with_stated_weights(at_age: AtAge, usual: YearValues, stated: Stated) -> YearValues:
    """Replace the weights of the catch and of its parts.

    A part that is not stated changes in proportion to the catch weight. The stock weight stands
    in for the catch weight if it does so in the stock's history.
    """
    tables = dict(usual.tables)
    not_stated = np.full_like(tables["catch_weight"], np.nan)
    stated_catch, stated_landings, stated_discards = (
        _or(stated.get(f"{part}_weight", not_stated), not_stated)
        for part in ("catch", "landings", "discards")
    )
    if not at_age.has_catch_weight and "stock_weight" in stated:
        stated_catch = _or(stated_catch, stated["stock_weight"][:, None])

    catch_weight = _or(stated_catch, tables["catch_weight"])
    growth = _ratio(catch_weight, tables["catch_weight"])
    landings_weight = _or(stated_landings, tables["landings_weight"] * growth)
    discards_weight = tables["discards_weight"] * growth
    # Where the discards have no weight of their own, two stated weights imply the third.
    landed = _or(stated.get("landed_fraction", not_stated), usual.landed_in_catch_weight)
    is_implied = np.isfinite(stated_catch + stated_landings) & ~usual.has_discards_weight
    implied = _implied_discards_weight(catch_weight, landings_weight, landed)
    discards_weight = _or(stated_discards, np.where(is_implied, implied, discards_weight))

    tables["catch_weight"] = catch_weight
    tables["landings_weight"] = landings_weight
    tables["discards_weight"] = discards_weight
    return YearValues(
        tables,
        has_discards_weight=usual.has_discards_weight | np.isfinite(stated_discards),
        landed_in_catch_weight=np.where(is_implied, landed, usual.landed_in_catch_weight),
    )


def _selectivity(at_age: AtAge, usual: Array, stated: Array) -> Array:
    """Replace cells of the selectivity, and scale the whole to a plain mean of 1 at the Fbar ages.

    A selectivity without fleets is that of all fleets together, and each keeps its share of F at
    every age. If only some fleets are stated, each keeps its share of Fbar.
    """
    if not np.isfinite(stated).any():
        return usual
    if stated.shape[1] < usual.shape[1]:
        total = usual.sum(axis=1, keepdims=True)
        share_of_fbar = at_age.as_fbar(usual) / at_age.as_fbar(total)
        shares = np.where(total > 0, _ratio(usual, total), share_of_fbar[..., None, None, None])
        selectivity = shares * _or(stated, total)
    else:
        selectivity = _or(stated, usual)
        is_fleet_stated = np.isfinite(stated).any(axis=(0, 2, 3, 4))
        if not is_fleet_stated.all():
            usual_fbar = at_age.as_fbar(usual)
            factors = np.where(usual_fbar > 0, _ratio(usual_fbar, at_age.as_fbar(selectivity)), 1)
            selectivity = selectivity * factors[..., None, None, None]

    fbar = at_age.as_fbar(selectivity.sum(axis=1)).item()
    if fbar <= 0:
        raise RefptsError("forecast.at_age has no selectivity above 0 at fbar_ages; fill it in")
    return selectivity / fbar


def stocks_own(history: History, year: int) -> Stated:
    """Return what the stock's own data at age hold for a year. It is empty if they hold nothing."""
    assessed = _values_in(history.at_age, year)
    as_supplied = _values_in(history.later_years, year)
    # An assessment model fills the catch's tables up to its last year, but those fills are no data.
    of_the_catch = {name: as_supplied[name] for name in _CATCH_TABLES if name in as_supplied}
    return as_supplied | assessed | of_the_catch


def _values_in(at_age: AtAge | None, year: int) -> Stated:
    """Return a year's biology, selectivity and landed fraction; nothing if it is not held."""
    if at_age is None or year not in at_age.years:
        return {}
    row = slice(year - at_age.years[0], year - at_age.years[0] + 1)
    return biology_in(at_age, row) | {"selectivity": selectivity_by_year(at_age)[row]}


def biology_in(at_age: AtAge, positions: slice | Array) -> Stated:
    """Return the biology, the weights and the landed fraction of the years at these positions."""
    stated = {name: getattr(at_age, name)[positions] for name in (*BIOLOGY, "landed_fraction")}
    if at_age.has_fecundity:
        stated["fecundity"] = stated.pop("stock_weight")
    if at_age.discards_weight is not None:
        stated["discards_weight"] = at_age.discards_weight[positions]
    return stated


def _has_biology(stated: Stated) -> bool:
    names = ("m", "maturity", "stock_weight", "fecundity")
    return any(np.isfinite(stated[name]).any() for name in names if name in stated)


def _assessments_forecast(inputs: Inputs, at_age: AtAge, year: int) -> Stated:
    """Return a year's values from data.forecast, but none whose years are set under [forecast].

    A year that the table does not reach takes the values of the latest one before it.
    """
    options = inputs.settings.forecast
    overridden: set[str] = set()
    if options.biology_years is not None:
        overridden |= {*BIOLOGY, "fecundity", "discards_weight"}
    if options.selectivity_years is not None:
        overridden |= {"selectivity", "landed_fraction"}
    if options.landed_years is not None:
        overridden.add("landed_fraction")
    stated: Stated = {}
    for table_year, tables in sorted(inputs.stock.own_forecast_tables.items()):
        if table_year <= year:
            stated |= tables
    if "selectivity" in stated:
        stated["selectivity"] = at_age.as_fishing_rates(stated["selectivity"])
    return {name: table for name, table in stated.items() if name not in overridden}


def _warn_of_unused_values(inputs: Inputs, at_age: AtAge, years: ForecastYears) -> None:
    """Warn of what forecast.at_age holds that cannot change this forecast."""
    for year, stated in inputs.stock.forecast_tables.items():
        if year not in years.projected:
            message = f"forecast.at_age: {year} is not a year of the forecast. Leave it out."
            inputs.warn(WarningCode.UNUSED_ROW, message, "forecast.at_age")
        if not at_age.has_fecundity:
            continue
        for name in ("maturity", "stock_weight"):
            stands_in_for_catch = name == "stock_weight" and not at_age.has_catch_weight
            if name in stated and "fecundity" not in stated and not stands_in_for_catch:
                message = (
                    f"forecast.at_age: {name} has no effect, because this stock's SSB comes from "
                    "its fecundity. Give fecundity instead."
                )
                inputs.warn(WarningCode.UNUSED_ROW, message, "forecast.at_age")


def _warn_of_inconsistent_weights(
    inputs: Inputs, biology: AveragingYears, usual: YearValues
) -> None:
    """Warn if the weights of landings and discards give another catch than the catch weights."""
    tables = usual.tables | {"landed_fraction": usual.landed_in_catch_weight}
    caught = np.nansum(biology.at_age.catch_numbers[biology.positions], axis=0)
    by_catch_weight = (caught * tables["catch_weight"]).sum()
    by_parts = (caught * replace(usual, tables=tables).weight_of_parts).sum()
    if abs(by_parts - by_catch_weight) > _LARGEST_WEIGHT_GAP * by_catch_weight:
        message = (
            "The weights of landings and discards, which the forecast uses, give "
            f"{by_parts / by_catch_weight:.2f} times the catch that the column catch_weight "
            "gives. Check all three weights."
        )
        inputs.warn(WarningCode.DOUBTFUL_DATA, message)


@dataclass(frozen=True)
class FutureValues:
    """The values at age of every projected year, and the assumptions to report about them."""

    by_year: dict[int, YearValues]
    mean_selectivity: Array
    uncorrected_f: Array  # the stock's F by year, before any correction for Mohn's rho
    assumptions: Estimates


def future_values(inputs: Inputs, history: History, years: ForecastYears) -> FutureValues:
    """Return the values at age for each year of a forecast."""
    at_age = history.required_at_age
    biology, selectivity, landed = (
        averaging_years(inputs, history, years, name)
        for name in ("biology_years", "selectivity_years", "landed_years")
    )
    usual = mean_year(biology, selectivity, landed)
    _warn_of_inconsistent_weights(inputs, biology, usual)
    assumptions = {
        "biology_years": biology.description,
        "selectivity_years": selectivity.description,
    }
    if inputs.settings.forecast.landed_years is not None:
        assumptions["landed_years"] = landed.description
        if (at_age.landed_fraction[np.isfinite(at_age.landed_fraction)] == 1).all():
            message = "forecast.landed_years has no effect, as nothing is discarded. Leave it out."
            inputs.warn(WarningCode.UNUSED_KEY, message, "forecast.landed_years")

    from_file = {}
    if inputs.settings.forecast.at_age:
        from_file = inputs.stock.forecast_tables
        _warn_of_unused_values(inputs, at_age, years)

    averaging = inputs.settings.averaging
    fixed_f = fixed_f_table(selectivity.at_age, selectivity.positions, averaging.fixed_fleets)
    if inputs.stock.own_forecast_tables:
        as_forecast = word_estimate(
            "forecast",
            "The values at age are those of the assessment's own forecast (data.forecast).",
        )
        for name in ("biology_years", "selectivity_years"):
            if getattr(inputs.settings.forecast, name) is None:
                assumptions[name] = as_forecast

    by_year = {}
    stated_years = []

    def with_shares(values: YearValues) -> YearValues:
        tables = with_fleet_choices(at_age, values.tables | fixed_f, averaging.fleet_shares)
        return replace(values, tables=tables)

    in_usual_years = with_shares(usual)
    for year in years.projected:
        values = usual
        for stated in (
            _assessments_forecast(inputs, at_age, year),
            stocks_own(history, year),
            from_file.get(year, {}),
        ):
            if stated:
                values = with_stated(at_age, values, stated)
        if year in from_file or _has_biology(stocks_own(history, year)):
            stated_years.append(year)
        by_year[year] = in_usual_years if values is usual else with_shares(values)

    if stated_years:
        assumptions["given_years"] = Estimate(
            len(stated_years),
            note=f"Values at age were supplied for {listed(map(str, stated_years))}.",
            source=inputs.source_of_keys("forecast.at_age", "data.at_age"),
        )
    return FutureValues(by_year, usual.tables["selectivity"], at_age.f, assumptions)
