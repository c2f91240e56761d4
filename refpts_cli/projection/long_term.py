"""The long-term outcome of fishing at a fixed target F."""

from typing import NamedTuple

import numpy as np

from refpts_cli.equilibrium.schedule import Fishing
from refpts_cli.numerics import Array
from refpts_cli.projection.population import REAL, Population, iteration_blocks, total
from refpts_cli.projection.world import World


class Outcome(NamedTuple):
    """Each is [year, case, iteration], for the last years of a projection."""

    ssb: Array
    yield_: Array
    recruits: Array
    fbar: Array


def project(world: World, targets: Array, kept_years: int, trigger: float | None = None) -> Outcome:
    """Below a trigger, F is scaled by last year's SSB over it."""
    outcome = Outcome(*(np.empty((kept_years, len(targets), world.iterations), REAL) for _ in Outcome._fields))
    for block in iteration_blocks(len(world.schedule.m), len(targets), world.iterations):
        with np.errstate(over="ignore", under="ignore"):
            _run(world.part(block), targets[:, None].astype(REAL), trigger, Outcome(*(x[..., block] for x in outcome)))
    return outcome


def _run(world: World, targets: Array, trigger: float | None, outcome: Outcome) -> None:
    fishing = Fishing(world.schedule_in(0), targets)
    population = Population.at_equilibrium(fishing, _first_recruits(world, fishing), world.iterations)
    ssb = total(population.numbers, fishing.spawning)
    varies = trigger is not None or world.f_error is not None or world.drawn is not None
    first_kept = world.years - len(outcome.ssb)
    for year in range(world.years):
        if varies:
            fbar = targets if world.f_error is None else targets * world.f_error[year]
            fishing = Fishing(world.schedule_in(year), fbar * np.minimum(ssb / REAL(trigger), 1) if trigger else fbar)
        ssb = population.spawn(fishing, world.recruiter(year))
        if year >= first_kept:
            values = ssb, total(population.numbers, fishing.landed), population.numbers[0], fishing.fbar
            for store, value in zip(outcome, values, strict=True):
                store[year - first_kept] = value
        population.age(fishing, ssb)


def _first_recruits(world: World, fishing: Fishing) -> Array:
    if world.first_recruits is not None:
        return np.array(world.first_recruits)
    spr = np.maximum(fishing.spawners_per_recruit.T.astype(float), 1e-300)
    return (world.curves[0][1].equilibrium(spr) / spr).T
