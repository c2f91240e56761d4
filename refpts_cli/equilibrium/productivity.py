"""Productivity by the Leslie matrix, and the targets that follow from it (Winker et al., Tables 1, 3 and 4)."""

from typing import NamedTuple

import numpy as np

from refpts_cli.equilibrium.schedule import filled, unfished_by_year
from refpts_cli.numerics import Array
from refpts_cli.recruitment.steepness import compensation
from refpts_cli.stock import AtAge

THRESHOLD_FRACTION = 0.8  # Bthresh over Btrg


class Targets(NamedTuple):
    spr_percent: float
    biomass_percent: float
    trigger: float = np.nan  # Btrigger over Btrg


WKREF_TARGETS = {"low": Targets(40, 35, 0.8), "medium": Targets(40, 35, 0.8), "high": Targets(50, 40, 1.0)}
NEW_ZEALAND_TARGETS = {"low": Targets(45, 40), "medium": Targets(40, 35), "high": Targets(35, 30)}
CLASSES = tuple(WKREF_TARGETS)


def intrinsic_growth(stock: AtAge, steepness: Array) -> Array:
    """r for each steepness: the mean over years of the log of the Leslie matrix's dominant eigenvalue."""
    unfished = unfished_by_year(stock)
    survival, size = unfished.survival[:, 0].T, len(stock.ages)
    fecundity = filled(stock.stock_weight) * filled(stock.maturity) / unfished.spawners_per_recruit.T
    leslie = np.zeros((len(steepness), len(stock.years), size, size))
    leslie[:, :, 0] = compensation("beverton-holt", steepness)[:, None, None] * fecundity
    leslie[:, :, np.arange(1, size), np.arange(size - 1)] = survival[:, :-1]
    leslie[:, :, -1, -1] += survival[:, -1] * stock.plus_group
    return np.log(np.abs(np.linalg.eigvals(leslie)).max(axis=-1)).mean(axis=1)


def generation_time(stock: AtAge) -> float:
    unfished = unfished_by_year(stock)
    spawners = (unfished.survivorship * unfished.spawning)[:, 0]
    return float(np.mean(stock.ages @ spawners / spawners.sum(axis=0)))


def productivity_class(r: float, generation: float) -> str:
    """The lower of the two classes that r and the generation time give."""
    return CLASSES[min(int(r >= 0.15) + int(r > 0.5), int(generation <= 10) + int(generation < 5))]
