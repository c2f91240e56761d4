"""A banded symmetric matrix, stored as band[d, j] = matrix[j + d, j]."""

from functools import lru_cache

import numpy as np
from scipy.linalg import lapack

from refpts_cli.numerics.arrays import Array


def cholesky(band: Array) -> Array | None:
    """None unless the matrix is positive definite."""
    factor, failed = lapack.dpbtrf(band, lower=1)
    return None if failed or not np.isfinite(factor[0]).all() else factor


def solve(factor: Array, right: Array) -> Array:
    return lapack.dpbtrs(factor, right, lower=1)[0] if right.size else right


@lru_cache(maxsize=8)
def _panel_positions(width: int, blocks: int) -> Array:
    """Where each cell of a band stands among panels [block, 2 * width, width]: a diagonal block over the next."""
    depth, column = np.arange(width + 1)[:, None], np.arange(blocks * width)
    return ((column // width * 2 * width + column % width + depth) * width + column % width).ravel()


def inverse_band(factor: Array) -> Array:
    """The inverse, only on the band: Takahashi's recursion, a block at a time."""
    width, size = len(factor) - 1, factor.shape[1]
    blocks = -(-size // width)
    padded = np.zeros((width + 1, blocks * width))
    padded[0] = 1
    padded[:, :size] = np.where(np.arange(width + 1)[:, None] + np.arange(size) < size, factor, 0)
    positions, panels = _panel_positions(width, blocks), np.zeros((blocks, 2 * width, width))
    panels.ravel()[positions] = padded.ravel()
    later = np.zeros((width, width))
    for panel in panels[::-1]:
        inverse = lapack.dtrtri(panel[:width], lower=1)[0]
        link = panel[width:] @ inverse
        panel[width:] = -later @ link
        panel[:width] = later = inverse.T @ inverse - link.T @ panel[width:]
    return panels.ravel()[positions].reshape(padded.shape)[:, :size]
