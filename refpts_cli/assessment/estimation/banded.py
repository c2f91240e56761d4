"""A banded symmetric matrix, stored as band[depth, column] = matrix[column + depth, column]."""

import math
from functools import lru_cache

import numpy as np
from scipy.linalg import lapack

from refpts_cli.numerics.arrays import Array


def cholesky(band: Array) -> Array | None:
    """Return the lower Cholesky factor, as a band; None unless the matrix is positive definite."""
    factor, failed = lapack.dpbtrf(band, lower=1)
    if failed or not np.isfinite(factor[0]).all():
        return None
    return factor


def solve(factor: Array, right_side: Array) -> Array:
    """Solve matrix x = right_side for x, given the matrix's Cholesky factor."""
    if not right_side.size:
        return right_side
    solution, _ = lapack.dpbtrs(factor, right_side, lower=1)
    return solution


@lru_cache(maxsize=8)
def _panel_positions(width: int, blocks: int) -> Array:
    """Return where each cell of a band stands among flattened panels [block, 2 width, width].

    A panel is a square block on the matrix's diagonal, over the block below it.
    """
    depth = np.arange(width + 1)[:, None]
    block, column_in_panel = np.divmod(np.arange(blocks * width), width)
    row_among_panels = block * 2 * width + column_in_panel + depth
    return (row_among_panels * width + column_in_panel).ravel()


def inverse_band(factor: Array) -> Array:
    """Return the cells of the matrix's inverse that lie on the band, from its Cholesky factor.

    This is Takahashi's recursion, a block at a time from the last. Let D be a diagonal block of
    the factor, B the block below it, K = B D^-1, and Z the inverse's next diagonal block. Then the
    inverse has -Z K in B's place, and D^-T D^-1 + K' Z K in D's.
    """
    width = len(factor) - 1
    size = factor.shape[1]
    blocks = math.ceil(size / width)

    # An identity matrix pads the factor to a whole number of blocks.
    padded = np.zeros((width + 1, blocks * width))
    padded[0] = 1
    is_in_matrix = np.arange(width + 1)[:, None] + np.arange(size) < size
    padded[:, :size] = np.where(is_in_matrix, factor, 0)
    positions = _panel_positions(width, blocks)
    panels = np.zeros((blocks, 2 * width, width))
    panels.ravel()[positions] = padded.ravel()

    next_diagonal = np.zeros((width, width))
    for panel in panels[::-1]:  # each is overwritten with the inverse's
        block_inverse, _ = lapack.dtrtri(panel[:width], lower=1)
        link = panel[width:] @ block_inverse
        panel[width:] = -next_diagonal @ link
        next_diagonal = block_inverse.T @ block_inverse - link.T @ panel[width:]
        panel[:width] = next_diagonal
    return panels.ravel()[positions].reshape(padded.shape)[:, :size]
