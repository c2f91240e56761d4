"""The long-term outcome of fishing at a fixed target F."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from refpts_cli.equilibrium.fishing import Fishing
from refpts_cli.numerics.arrays import Array
from refpts_cli.projection import engine, strides
from refpts_cli.projection.population import REAL, Population, iteration_blocks, recruits_in
from refpts_cli.projection.random_future import RandomFuture


class Outcome(NamedTuple):
    """The last years of a projection. Each array is [year, target F, iteration]."""

    ssb: Array  # tonnes
    yield_: Array  # tonnes
    recruits: Array  # thousands
    fbar: Array


def project(
    future: RandomFuture, targets: Array, kept_years: int, trigger: float | None = None
) -> Outcome:
    """Project the stock at each target Fbar, and return the last `kept_years`.

    Each run starts from the equilibrium age structure of its F. With a trigger, in tonnes,
    F = target min(1, SSB / trigger). Any error on F in the future multiplies that.
    """
    shape = kept_years, len(targets), future.iterations
    outcome = Outcome(*(np.empty(shape, REAL) for _ in Outcome._fields))
    for block in iteration_blocks(future.schedule.cells, len(targets), future.iterations):
        views = Outcome(*(values[..., block] for values in outcome))
        with np.errstate(over="ignore", under="ignore"):
            target_column = targets[:, None].astype(REAL)
            _project_into(views, future.for_iterations(block), target_column, trigger)
    return outcome


def _project_into(
    outcome: Outcome, future: RandomFuture, targets: Array, trigger: float | None
) -> None:
    """Fill `outcome` for one block of iterations. `targets` is [target F, 1]."""
    fishing = Fishing(future.schedule_in(0), targets)
    first_recruits = _first_recruits(future, fishing)
    population = Population.at_equilibrium(fishing, first_recruits, future.iterations)

    def target_with_error(year: int) -> Array:
        return targets if future.f_error is None else targets * future.f_error[year]

    if trigger:
        control = _under_trigger(target_with_error, REAL(trigger), future.ssb_error, targets)
    elif future.f_error is not None or future.schedule_choices is not None:
        control = engine.at_yearly(target_with_error)
    elif strides.suits(future.schedule):
        _project_by_strides(outcome, population, future, fishing)
        return
    else:
        control = engine.at_constant(fishing.for_each_of(future.iterations))

    years = engine.run(population, future, control, kept_years=len(outcome.ssb))
    for row, year in enumerate(years):
        outcome.ssb[row] = year.ssb
        outcome.yield_[row] = year.landings
        outcome.recruits[row] = recruits_in(year.numbers, future.schedule)
        outcome.fbar[row] = year.fishing.fbar


def _project_by_strides(
    outcome: Outcome, population: Population, future: RandomFuture, fishing: Fishing
) -> None:
    first_kept_year = future.years - len(outcome.ssb)
    for stride in strides.run(population, future, fishing, first_kept_year):
        first_row = stride.first_year - first_kept_year
        rows = slice(first_row, first_row + len(stride.ssb))
        outcome.ssb[rows] = stride.ssb
        outcome.yield_[rows] = stride.landings
        outcome.recruits[rows] = stride.recruits
    outcome.fbar[:] = fishing.fbar


def _under_trigger(
    target_in: Callable[[int], Array],
    trigger: np.floating,
    ssb_error: Array | None,
    first_fbar: Array,
) -> engine.Control:
    """Return the control that sets F = target min(1, SSB / trigger) from the year's own SSB.

    Any fishing before spawning is taken at last year's F, since this year's follows from the SSB.
    """
    fbar = first_fbar

    def control(year: engine.YearStart) -> tuple[Fishing, Array]:
        nonlocal fbar
        ssb = year.spawn(Fishing(year.schedule, fbar))
        perceived_ssb = ssb if ssb_error is None else ssb * ssb_error[year.number]
        fbar = target_in(year.number) * np.minimum(perceived_ssb / trigger, 1)
        return Fishing(year.schedule, fbar), ssb

    return control


def _first_recruits(future: RandomFuture, fishing: Fishing) -> Array:
    """Return the recruits to start from: the future's own, else the equilibrium's at each F."""
    if future.first_recruits is not None:
        return np.array(future.first_recruits)
    _, curve = future.curves[0]
    spawners_per_recruit = np.maximum(fishing.spawners_per_recruit.T.astype(float), 1e-300)
    return (curve.equilibrium(spawners_per_recruit) / spawners_per_recruit).T
