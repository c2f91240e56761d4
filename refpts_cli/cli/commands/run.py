"""The command `refpts run`."""

from refpts_cli.cli.options import INTERVAL, ITERATIONS, MODEL, POINTS, SCHEME, STATUS_TABLES
from refpts_cli.cli.step_command import step_command

_HELP = """From a stock file to reference points and status.

Runs fit-sr, blim, brp, fp05 and classify, and gives the same rows as their pipeline. Rows given
with --from stand, and the rest is worked out from them. With --system ices it is an ICES benchmark.

\b
Example:
  refpts run stocks/medium
  refpts run stocks/low stocks/high --jobs 2 -o points.csv
"""
command = step_command("run", _HELP, [MODEL, INTERVAL, ITERATIONS, SCHEME, POINTS], STATUS_TABLES)
