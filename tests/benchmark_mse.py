"""Measures how the full loop's memory grows with the number of iterations.

Run it alone with `python -m tests.benchmark_mse`, or call `refit_memory` from the benchmark.
"""

import os
import subprocess
import sys
from pathlib import Path

STOCK = Path(__file__).resolve().parents[1] / "stocks/state-space"
YEARS = 4
FEWER, MORE = 30, 300
# The results of 270 more iterations take under 1 MB. The rest allows for the allocator.
ALLOWED_GROWTH_MB = 5


def peak_memory(iterations):
    """Return the peak resident memory, in MB, of a short run of the full loop in one process."""
    command = [sys.executable, "-m", "refpts_cli", "simulate", STOCK, "--assessment", "refit"]
    command += ["--rule", "nz", "--iterations", str(iterations)]
    command += ["--set", f"simulate.years={YEARS}", "--set", "simulate.judged_years=1"]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, command
    return usage.ru_maxrss / 1e3


def refit_memory():
    """Print the peak memory at two numbers of iterations, and whether it stays level."""
    fewer, more = peak_memory(FEWER), peak_memory(MORE)
    verdict = "met" if more - fewer <= ALLOWED_GROWTH_MB else "MISSED"
    print(f"\n| the full loop | {FEWER} iterations | {MORE} iterations | growth, at most | |")
    print("|---|---|---|---|---|")
    print(f"| peak memory (MB) | {fewer:.1f} | {more:.1f} | {ALLOWED_GROWTH_MB} | {verdict} |")


if __name__ == "__main__":
    refit_memory()
