"""The command `refpts classify`."""

from refpts_cli.cli.options import ITERATIONS, POINTS, SCHEME, STATUS_TABLES
from refpts_cli.cli.step_command import step_command

_HELP = """Classify the stock's status in each year, with probabilities.

A stock with only a time series is compared with the agreed reference points under [advice].

\b
Example:
  refpts classify stocks/medium --scheme wkref,kobe
"""
command = step_command("classify", _HELP, [SCHEME, POINTS, ITERATIONS], STATUS_TABLES)
