"""Reproducible streams of random numbers."""

import zlib

import numpy as np


def generator(seed: int, purpose: str) -> np.random.Generator:
    """An independent stream for each purpose, so that no result depends on what else was computed."""
    return np.random.default_rng([seed, zlib.crc32(purpose.encode())])
