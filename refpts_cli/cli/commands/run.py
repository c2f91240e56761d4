"""The command `refpts run`."""

from refpts_cli.cli.options import INTERVAL, ITERATIONS, MODEL, POINTS, SCHEME, STATUS_TABLES
from refpts_cli.cli.step_command import step_command

_HELP = """Estimate reference points and stock status in one command.

It runs fit-sr, blim, brp, fp05 and classify, and gives the same results as a pipeline of them. A
value supplied with --from overrides the calculated one, and every result that depends on it is
recalculated. With --system ices, it follows the ICES procedure for reference points.

\b
Example:
  refpts run stocks/medium
  refpts run stocks/low stocks/high --jobs 2 -o points.csv
"""
command = step_command("run", _HELP, [MODEL, INTERVAL, ITERATIONS, SCHEME, POINTS], STATUS_TABLES)
