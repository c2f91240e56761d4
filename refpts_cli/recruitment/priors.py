"""Priors on steepness h, which are normal on logit((h - 0.2) / 0.8).

Those by species are FishLife's predictions (Thorson 2020), as listed in Winker et al., Table B1.
"""

from typing import Any, NamedTuple

import numpy as np

from refpts_cli.numerics.arrays import Array
from refpts_cli.settings.stock_keys import Prior, Settings

VAGUE_PRIOR = Prior(mean=0.6, logit_sd=1.5)


class Species(NamedTuple):
    """A species' taxonomic order, and the centre and sd of its prior on steepness."""

    order: str
    steepness: float
    logit_sd: float


SPECIES = {
    "argentina silus": Species("Argentiniformes", 0.52, 1.14),
    "clupea harengus": Species("Clupeiformes", 0.58, 0.26),
    "sardina pilchardus": Species("Clupeiformes", 0.77, 0.60),
    "sprattus sprattus": Species("Clupeiformes", 0.80, 0.67),
    "brosme brosme": Species("Gadiformes", 0.57, 1.30),
    "gadus morhua": Species("Gadiformes", 0.79, 0.22),
    "melanogrammus aeglefinus": Species("Gadiformes", 0.66, 0.34),
    "merlangius merlangus": Species("Gadiformes", 0.71, 0.43),
    "merluccius merluccius": Species("Gadiformes", 0.56, 1.20),
    "micromesistius poutassou": Species("Gadiformes", 0.55, 0.73),
    "molva molva": Species("Gadiformes", 0.53, 1.33),
    "pollachius virens": Species("Gadiformes", 0.79, 0.40),
    "pandalus borealis": Species("Decapoda", 0.84, 0.30),
    "lophius piscatorius": Species("Lophiiformes", 0.92, 1.28),
    "dicentrarchus labrax": Species("Perciformes", 0.90, 1.93),
    "trachurus trachurus": Species("Perciformes", 0.75, 0.87),
    "glyptocephalus cynoglossus": Species("Pleuronectiformes", 0.63, 1.04),
    "lepidorhombus boscii": Species("Pleuronectiformes", 0.87, 1.23),
    "lepidorhombus whiffiagonis": Species("Pleuronectiformes", 0.84, 1.29),
    "pleuronectes platessa": Species("Pleuronectiformes", 0.82, 0.40),
    "scophthalmus maximus": Species("Pleuronectiformes", 0.86, 1.15),
    "solea solea": Species("Pleuronectiformes", 0.61, 0.42),
    "scomber scombrus": Species("Scombriformes", 0.64, 0.58),
    "sebastes norvegicus": Species("Scorpaeniformes", 0.58, 0.96),
}


def species_of(settings: Settings) -> Species | None:
    """Look up the stock file's species, whatever its case and spacing; None if it is not listed."""
    words = (settings.species or "").lower().split()
    return SPECIES.get(" ".join(words))


def steepness_prior(settings: Settings) -> Prior | None:
    """Return the stock file's prior on steepness, else its species' prior, else None."""
    # The species is read even if it is not needed, so that it never counts as an unused input.
    species = species_of(settings)
    if settings.recruitment.steepness_prior is not None:
        return settings.recruitment.steepness_prior
    if species is None:
        return None
    return Prior(mean=species.steepness, logit_sd=species.logit_sd)


def logit_steepness(steepness: float) -> float:
    """Return logit((h - 0.2) / 0.8), which maps a steepness h in (0.2, 1) to the whole line."""
    return float(np.log((steepness - 0.2) / (1 - steepness)))


def steepness_at(logit: Array, xp: Any = np) -> Array:
    """Return the steepness whose `logit_steepness` is given. `xp` is numpy or casadi."""
    return 0.2 + 0.8 / (1 + xp.exp(-logit))
