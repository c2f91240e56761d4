"""Reproducible streams of random numbers."""

import zlib

import numpy as np


def generator(seed: int, purpose: str) -> np.random.Generator:
    """Return the random stream of a seed and a purpose.

    Each purpose has an independent stream, so that no result depends on what else was computed.
    """
    return np.random.default_rng([seed, zlib.crc32(purpose.encode())])
