"""The long-term outcome of fishing at a fixed target F."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from refpts_cli.equilibrium.schedule import Fishing
from refpts_cli.numerics.arrays import Array
from refpts_cli.projection import engine
from refpts_cli.projection.population import REAL, Population, iteration_blocks, recruits_in
from refpts_cli.projection.random_future import RandomFuture


class Outcome(NamedTuple):
    """Each is [year, case, iteration], for the last years of a projection."""

    ssb: Array
    yield_: Array
    recruits: Array
    fbar: Array


def project(world: RandomFuture, targets: Array, kept_years: int, trigger: float | None = None) -> Outcome:
    """Below a trigger, F is scaled by the year's SSB over it."""
    outcome = Outcome(*(np.empty((kept_years, len(targets), world.iterations), REAL) for _ in Outcome._fields))
    for block in iteration_blocks(world.schedule.cells, len(targets), world.iterations):
        with np.errstate(over="ignore", under="ignore"):
            _run(world.part(block), targets[:, None].astype(REAL), trigger, Outcome(*(x[..., block] for x in outcome)))
    return outcome


def _run(world: RandomFuture, targets: Array, trigger: float | None, outcome: Outcome) -> None:
    fishing = Fishing(world.schedule_in(0), targets)
    population = Population.at_equilibrium(fishing, _first_recruits(world, fishing), world.iterations)

    def intended(year: int) -> Array:
        return targets if world.f_error is None else targets * world.f_error[year]

    if trigger:
        control = _under_trigger(intended, REAL(trigger), world.ssb_error, targets)
    else:
        varies = world.f_error is not None or world.drawn is not None
        control = engine.at_yearly(intended) if varies else engine.at_constant(fishing)
    for at, year in enumerate(engine.run(population, world, control, len(outcome.ssb))):
        values = year.ssb, year.landings, recruits_in(year.numbers, world.schedule), year.fishing.fbar
        for store, value in zip(outcome, values, strict=True):
            store[at] = value


def _under_trigger(
    intended: Callable[[int], Array], trigger: np.floating, ssb_error: Array | None, fbar: Array
) -> engine.Control:
    """Any fishing before spawning is taken at last year's F, since this year's follows from the SSB."""

    def control(year: engine.Opening) -> tuple[Fishing, Array]:
        nonlocal fbar
        ssb = year.spawn(Fishing(year.schedule, fbar))
        seen = ssb if ssb_error is None else ssb * ssb_error[year.number]
        fbar = intended(year.number) * np.minimum(seen / trigger, 1)
        return Fishing(year.schedule, fbar), ssb

    return control


def _first_recruits(world: RandomFuture, fishing: Fishing) -> Array:
    if world.first_recruits is not None:
        return np.array(world.first_recruits)
    spr = np.maximum(fishing.spawners_per_recruit.T.astype(float), 1e-300)
    return (world.curves[0][1].equilibrium(spr) / spr).T
