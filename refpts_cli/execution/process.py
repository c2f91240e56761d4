"""Settings of a whole process, for the command line and its workers.

A Python user's process is left alone.
"""

import gc
import os

_THREAD_COUNT_VARIABLES = (
    "OPENBLAS_NUM_THREADS",
    "OMP_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


def tune() -> None:
    """Set the process up for speed and repeatable sums. Call this before numpy is imported."""
    # The matrices are small, so threads only cost time; and one thread always sums in one order.
    for variable in _THREAD_COUNT_VARIABLES:
        os.environ[variable] = "1"
    gc.set_threshold(100_000)  # importing makes many objects and no garbage
    # This block is freed at once. After that, glibc reuses the memory of arrays up to its size,
    # and does not fetch it afresh from the system.
    bytes(30 * 2**20)
