"""A stock's productivity by the Leslie matrix, and the targets that follow from it.

Source: Winker et al. (draft), Tables 1, 3 and 4.
"""

from typing import NamedTuple

import numpy as np

from refpts_cli.data.stock import AtAge
from refpts_cli.equilibrium.averaging import as_cells, born, gaps_filled, unfished_by_year
from refpts_cli.equilibrium.fishing import Fishing
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.solvers import find_root
from refpts_cli.recruitment.steepness import compensation

THRESHOLD_FRACTION = 0.8  # Bthresh over Btrg


class Targets(NamedTuple):
    """The Fmsy proxies and the trigger of a productivity class."""

    spr_percent: float  # of unfished SSB per recruit
    biomass_percent: float  # of B0
    trigger: float = np.nan  # Btrigger over Btrg


WKREF_TARGETS = {
    "low": Targets(spr_percent=40, biomass_percent=35, trigger=0.8),
    "medium": Targets(spr_percent=40, biomass_percent=35, trigger=0.8),
    "high": Targets(spr_percent=50, biomass_percent=40, trigger=1.0),
}
NEW_ZEALAND_TARGETS = {
    "low": Targets(spr_percent=45, biomass_percent=40),
    "medium": Targets(spr_percent=40, biomass_percent=35),
    "high": Targets(spr_percent=35, biomass_percent=30),
}
CLASSES = tuple(WKREF_TARGETS)


def _euler_lotka_rate(unfished: Fishing, offspring: Array, *, first_age: int) -> Array:
    """Solve the Euler-Lotka equation for r in each year, and return its mean for each steepness.

        sum over ages of survivorship * offspring * exp(-r * age) = 1

    `offspring` is recruits per fish, [cell, steepness, year]. The table's first age is counted as
    `first_age`.
    """
    groups = unfished.schedule.groups
    ages = (np.arange(len(offspring)) // groups + first_age)[:, None, None]
    offspring_per_recruit = unfished.survivorship * offspring
    plus_survival = unfished.survival[-groups:]
    if not unfished.schedule.plus_group:
        plus_survival = np.zeros_like(plus_survival)

    def log_replacement(r: Array) -> Array:
        terms = offspring_per_recruit * np.exp(-r * ages)
        # The plus group is a geometric series of ages, each discounted by one more year.
        terms[-groups:] *= (1 - plus_survival) / (1 - plus_survival * np.exp(-r))
        return np.log(terms.sum(axis=0))

    # That series converges only if r is above the log of the plus group's survival.
    lowest_r = np.log(np.maximum(plus_survival.max(axis=0), 0.1)) + 1e-9
    lowest_r = np.broadcast_to(lowest_r, offspring_per_recruit.shape[1:])
    with np.errstate(all="ignore"):
        return find_root(log_replacement, lowest_r, lowest_r + 30).mean(axis=1)


def _slope_at_origin(unfished: Fishing, steepness: Array) -> Array:
    """Return Beverton-Holt's alpha = 4 h / ((1 - h) * spr0), as [steepness, year]."""
    return compensation("beverton-holt", steepness)[:, None] / unfished.spawners_per_recruit


def intrinsic_growth(at_age: AtAge, steepness: Array) -> Array:
    """Return the intrinsic rate of growth r, per year, for each steepness h.

    r is the mean over years of the log of the Leslie matrix's dominant eigenvalue (Winker et al.).
    The matrix's first row is alpha * stock weight * maturity, with alpha = 4 h / ((1 - h) * spr0),
    and survival is exp(-M). Its eigenvalue solves the Euler-Lotka equation with the table's first
    age counted as 1.
    """
    unfished = unfished_by_year(at_age)
    mature_weight = gaps_filled(at_age.stock_weight) * gaps_filled(at_age.maturity) * born(at_age)
    fecundity = as_cells(mature_weight)[at_age.structure.spawning_season]
    offspring = _slope_at_origin(unfished, steepness) * fecundity
    return _euler_lotka_rate(unfished, offspring, first_age=1)


def life_table_growth(at_age: AtAge, steepness: Array) -> Array:
    """Return r, per year, for each steepness, by the Euler-Lotka equation on true ages.

    Unlike the Leslie matrix's r, it does not shift with the table's first age.
    """
    unfished = unfished_by_year(at_age)
    offspring = _slope_at_origin(unfished, steepness) * unfished.spawning
    return _euler_lotka_rate(unfished, offspring, first_age=at_age.recruitment_lag)


def generation_time(at_age: AtAge, *, with_tail: bool = False) -> float:
    """Return the mean age weighted by unfished SSB per recruit, averaged over years.

    The plus group counts at its own age or, `with_tail`, at the mean age of the fish in it.
    """
    unfished = unfished_by_year(at_age)
    groups = unfished.schedule.groups
    spawners = (unfished.survivorship * unfished.spawning)[:, 0]  # [cell, year]
    ages = np.empty(spawners.shape)
    ages[:] = np.repeat(at_age.ages, groups)[:, None]
    if with_tail and at_age.plus_group:
        survival = unfished.survival[-groups:, 0]
        ages[-groups:] += survival / (1 - survival)
    return float(np.mean((ages * spawners).sum(axis=0) / spawners.sum(axis=0)))


def productivity_class(r: float, generation: float) -> str:
    """Return the lower of the classes that r and the generation time give (Winker's Table 1).

    The class is "low" if either is NaN.
    """
    if r > 0.5 and generation < 5:
        return "high"
    if r >= 0.15 and generation <= 10:
        return "medium"
    return "low"
