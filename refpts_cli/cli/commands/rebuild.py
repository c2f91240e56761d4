"""The command `refpts rebuild`."""

from refpts_cli.cli.commands.forecast import projection_flags
from refpts_cli.cli.step_command import step_command

_HELP = """Find how soon a stock can rebuild, and at what F.

The results are Tmin, Tmax and Frebuild, and the probability of recovery in each year without
fishing, at Frebuild and under any other scenario. With --system ices they also include the years in
which each scenario brings SSB above Blim and above MSY Btrigger.

The plan starts in the advice year. The stock file's [forecast] section sets the earlier catches,
the biology and the recruitment. Its [rebuild] section sets the target, the year and the
probability.

\b
Example:
  refpts rebuild stocks/low --system pfmc --plot recovery.png
  refpts rebuild stocks/low --set rebuild.year=2045 --set rebuild.probability=0.7
"""
_FLAGS = projection_flags(
    "Further scenarios, separated by commas. Default: none, but msy, fmsy and fsq with "
    "--system ices."
)
_TABLES = {
    "recovery": "the probability of recovery, SSB and catch, by scenario and year",
    "assumptions": "what was assumed, and where it came from",
}
command = step_command("rebuild", _HELP, _FLAGS, _TABLES)
