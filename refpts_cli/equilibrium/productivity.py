"""Productivity by the Leslie matrix, and the targets that follow from it (Winker et al., Tables 1, 3 and 4)."""

from typing import NamedTuple

import numpy as np

from refpts_cli.data.stock import AtAge
from refpts_cli.equilibrium.averaging import as_cells, born, filled, unfished_by_year
from refpts_cli.equilibrium.schedule import Fishing
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.solvers import find_root
from refpts_cli.recruitment.steepness import compensation

THRESHOLD_FRACTION = 0.8  # Bthresh over Btrg


class Targets(NamedTuple):
    spr_percent: float
    biomass_percent: float
    trigger: float = np.nan  # Btrigger over Btrg


WKREF_TARGETS = {"low": Targets(40, 35, 0.8), "medium": Targets(40, 35, 0.8), "high": Targets(50, 40, 1.0)}
NEW_ZEALAND_TARGETS = {"low": Targets(45, 40), "medium": Targets(40, 35), "high": Targets(35, 30)}
CLASSES = tuple(WKREF_TARGETS)


def _growth(unfished: Fishing, offspring: Array, first_delay: int) -> Array:
    """The r at which offspring[cell, steepness, year] per fish, who take a year more at each age, replace a recruit."""
    groups = unfished.schedule.groups
    delays = (np.arange(len(offspring)) // groups + first_delay)[:, None, None]
    born, last = unfished.survivorship * offspring, unfished.survival[-groups:] * unfished.schedule.plus_group

    def surplus(r: Array) -> Array:
        terms = born * np.exp(-r * delays)
        terms[-groups:] *= (1 - last) / (1 - last * np.exp(-r))  # the plus group's tail of ages
        return np.log(terms.sum(axis=0))

    lowest = np.log(np.maximum(last.max(axis=0), 0.1)) + 1e-9 + np.zeros(born.shape[1:])
    with np.errstate(all="ignore"):
        return find_root(surplus, lowest, lowest + 30).mean(axis=1)


def _per_spawner(unfished: Fishing, steepness: Array) -> Array:
    return compensation("beverton-holt", steepness)[:, None] / unfished.spawners_per_recruit


def intrinsic_growth(stock: AtAge, steepness: Array) -> Array:
    """r for each steepness: the mean over years of the log of the Leslie matrix's dominant eigenvalue.

    That eigenvalue solves the Euler-Lotka equation with the table's first age counted as 1.
    """
    unfished, season = unfished_by_year(stock), stock.structure.spawning_season
    fecundity = as_cells(filled(stock.stock_weight) * filled(stock.maturity) * born(stock))[season]
    return _growth(unfished, _per_spawner(unfished, steepness) * fecundity, 1)


def life_table_growth(stock: AtAge, steepness: Array) -> Array:
    """r for each steepness by the Euler-Lotka equation on true ages, so whatever the table's first age."""
    unfished = unfished_by_year(stock)
    return _growth(unfished, _per_spawner(unfished, steepness) * unfished.spawning, stock.lag)


def generation_time(stock: AtAge, *, with_tail: bool = False) -> float:
    """The plus group counts at its own age, or `with_tail` at the mean age of the fish in it."""
    unfished = unfished_by_year(stock)
    groups, spawners = unfished.schedule.groups, (unfished.survivorship * unfished.spawning)[:, 0]
    ages = np.repeat(stock.ages, groups)[:, None] + np.zeros(spawners.shape)
    if with_tail and stock.plus_group:
        survival = unfished.survival[-groups:, 0]
        ages[-groups:] += survival / (1 - survival)
    return float(np.mean((ages * spawners).sum(axis=0) / spawners.sum(axis=0)))


def productivity_class(r: float, generation: float) -> str:
    """The lower of the two classes that r and the generation time give."""
    return CLASSES[min(int(r >= 0.15) + int(r > 0.5), int(generation <= 10) + int(generation < 5))]
