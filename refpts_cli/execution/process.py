"""Settings of a whole process, for the command line and its workers. A Python user's process is left alone."""

import gc
import os


def tune() -> None:
    """Call this before numpy is imported."""
    # The matrices are small, so threads only cost time; and one thread always sums in the same order.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ[variable] = "1"
    gc.set_threshold(100_000)  # importing makes many objects and no garbage
    # Once a block this large has been freed, glibc reuses arrays' memory and does not fetch it afresh from the system.
    bytes(30 * 2**20)
