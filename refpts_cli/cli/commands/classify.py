"""The command `refpts classify`."""

from refpts_cli.cli.options import ITERATIONS, POINTS, SCHEME, STATUS_TABLES
from refpts_cli.cli.step_command import step_command

_HELP = """Stock status by year, with probabilities.

A stock with only a series is classified against its [advice] values.

\b
Example:
  refpts classify stocks/medium --scheme wkref,kobe
"""
command = step_command("classify", _HELP, [SCHEME, POINTS, ITERATIONS], STATUS_TABLES)
