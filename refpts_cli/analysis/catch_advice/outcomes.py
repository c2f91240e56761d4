"""A forecast year in the three versions of the stock, and the estimates that are read off it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from refpts_cli.analysis.catch_advice.assumptions import Outlooks
from refpts_cli.analysis.catch_advice.scenario_names import STATUS_QUO, Target
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.statistics import quantiles
from refpts_cli.projection.engine import Year
from refpts_cli.projection.population import recruits_in, total
from refpts_cli.projection.short_term import landings_within_catch, median_of
from refpts_cli.results.estimates import Estimate, Estimates, for_lack_of, undefined
from refpts_cli.results.intervals import binomial

_FIXED_TO_WITHIN = 1e-6
_ROUNDING_ERROR = 1e-9


class Outcome(NamedTuple):
    """How one year went in each version of the stock."""

    central: Year
    assumed_only: Year
    drawn: Year


def fished(outlooks: Outlooks, f: float, target: Target | None, years: int) -> list[Outcome]:
    """Project the first years at an Fbar, which was found for a target or by a rule.

    Around a deterministic forecast, each draw takes a catch target as it is set, or as nearly as
    it can. Any other scenario holds its F, except that the status quo F has its own error.
    """
    central = outlooks.central.fished(f, years)
    # The part of the stock that comes from assumed recruits meets the F of the whole.
    assumed_only = outlooks.assumed_only.fished_like(central)
    if outlooks.drawn is None:
        return list(map(Outcome, central, assumed_only, central))

    f_in_draws: Array | float = f
    if target is not None and target.quantity in ("catch", "landings"):
        amount = outlooks.central.median(target.quantity, f)
        f_in_draws = outlooks.drawn.f_in_each_iteration(target.quantity, amount)
    elif target is not None and target.base == STATUS_QUO:
        f_in_draws = f * outlooks.status_quo_errors
    return list(map(Outcome, central, assumed_only, outlooks.drawn.fished(f_in_draws, years)))


def a_year_later(outlooks: Outlooks, outcome: Outcome) -> Outlooks:
    """Return the outlooks at the start of the next year, given how this one went."""
    return replace(
        outlooks,
        central=outlooks.central.after(outcome.central),
        assumed_only=outlooks.assumed_only.after(outcome.assumed_only),
        drawn=outlooks.drawn.after(outcome.drawn) if outlooks.drawn else None,
    )


def with_interval(value: float, draws: Array) -> Estimate:
    """Return a value with the standard deviation and the central 95% of its draws."""
    lower, upper = quantiles(draws.ravel(), [0.025, 0.975])
    if upper - lower <= _FIXED_TO_WITHIN * abs(value):
        return Estimate(value, note="There is no interval, because the scenario fixes this value.")
    note = ""
    if max(lower - value, value - upper) > _FIXED_TO_WITHIN * abs(value):
        note = (
            "The value lies outside the central 95% of the simulations, and the interval was "
            "widened to include it."
        )
    se = float(np.std(draws, ddof=1))
    return Estimate(value, se, min(lower, value), max(upper, value), note)


def _amounts(year: Year) -> dict[str, Array]:
    """Return a year's F, catches and SSB in each iteration."""
    fbar = year.fishing.fbar
    catch = year.catch
    landings = landings_within_catch(year)
    fbar_landings = np.minimum(year.fishing.fbar_of_landings, fbar)
    amounts = {
        "fbar": fbar,
        "fbar_landings": fbar_landings,
        "fbar_discards": fbar - fbar_landings,
        "catch": catch,
        "landings": landings,
        "discards": catch - landings,
    }
    for fleet, (catch_per_fish, _) in year.fishing.by_fleet().items():
        amounts[f"catch_{fleet.lower()}"] = total(year.numbers, catch_per_fish)
    amounts["ssb"] = year.ssb
    return amounts


def estimates_of(outcome: Outcome, f: Estimate) -> Estimates:
    """Return a year's F, catches and SSB with their intervals. `f` says how F was chosen."""
    central = _amounts(outcome.central)
    draws = central if outcome.drawn is outcome.central else _amounts(outcome.drawn)
    values = {name: median_of(amount) for name, amount in central.items()}
    # Medians do not add up, so the discards are what the landings leave of the whole.
    values["discards"] = values["catch"] - values["landings"]
    values["fbar_discards"] = values["fbar"] - values["fbar_landings"]

    estimates = {name: with_interval(value, draws[name]) for name, value in values.items()}
    for part, whole in (("discards", "catch"), ("fbar_discards", "fbar")):
        if values[part] < _ROUNDING_ERROR * values[whole]:
            estimates[part] = Estimate(0, note="The whole catch is landed.")
    fbar = estimates["fbar"]
    estimates["fbar"] = replace(fbar, note=f.note or fbar.note, source=f.source)
    return estimates


def recruits_of(outcome: Outcome) -> Estimate:
    """Return a year's recruits, in thousands, with their interval."""
    central, drawn = (
        recruits_in(year.numbers, year.fishing.schedule)
        for year in (outcome.central, outcome.drawn)
    )
    return with_interval(median_of(central), drawn)


def percent_change(
    after: Array, after_draws: Array, before: Array, before_draws: Array
) -> Estimate:
    """Return the change from one median to another in percent, with its interval in the draws."""
    if median_of(before) <= 0:
        return undefined("A percentage change from 0 is not defined.")
    change = 100 * (median_of(after) / median_of(before) - 1)
    return with_interval(change, 100 * (after_draws / before_draws - 1))


def share_of(part: Array, whole: Array) -> Estimate:
    """Return the median share that a part has of the whole."""
    if median_of(whole) <= 0:
        return undefined("The total is 0, so it has no shares.")
    return Estimate(median_of(part / whole))


def risk_of(outcome: Outcome, blim: Estimate) -> Estimate:
    """Return the probability that a year's SSB is below Blim."""
    if not blim.exists:
        return for_lack_of("Blim", blim)
    is_below = outcome.drawn.ssb < blim.value
    note = "Blim is treated as known. The interval shows Monte Carlo error."
    return binomial(float(is_below.mean()), is_below.size, note)
