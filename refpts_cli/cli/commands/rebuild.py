"""The command `refpts rebuild`."""

from refpts_cli.cli.commands.forecast import INTERMEDIATE
from refpts_cli.cli.options import ITERATIONS, POINTS, Flag
from refpts_cli.cli.step_command import step_command

_HELP = """How soon a stock can rebuild, and the highest F at which it does.

It gives Tmin, Tmax and Frebuild, and the probability of recovery in each year without fishing, at
Frebuild and under any other scenario. Under --system ices it also gives the years in which each
scenario clears Blim and MSY Btrigger.

The plan starts in the advice year. The catches before it, the biology and the recruits are set
under [forecast], and the target, the year and the probability under [rebuild].

\b
Example:
  refpts rebuild stocks/low --system pfmc --plot recovery.png
  refpts rebuild stocks/low --set rebuild.year=2045 --set rebuild.probability=0.7
"""
_FLAGS = [
    Flag(
        "--scenario",
        "forecast.scenario",
        "Further scenarios, as a,b. Default: none; for ices, msy, fmsy and fsq.",
        metavar="NAMES",
        is_list=True,
    ),
    INTERMEDIATE,
    POINTS,
    ITERATIONS._replace(key="forecast.iterations"),
]
_TABLES = {
    "recovery": "the probability of recovery, SSB and catch, by scenario and year",
    "assumptions": "what was assumed, and where it came from",
}
command = step_command("rebuild", _HELP, _FLAGS, _TABLES)
