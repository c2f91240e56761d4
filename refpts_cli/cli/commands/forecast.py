"""The command `refpts forecast`."""

from refpts_cli.cli.options import ITERATIONS, Flag
from refpts_cli.cli.step_command import step_command

_HELP = """Next year's catch and SSB under each scenario.

A scenario is a rule's name, msy, an F point (fmsy, fmsy_lower, fmsy_upper, fpa, flim, fsq, fspr40
and so on), or a target: f=0.3, f=0.5fmsy, catch=15000, catch=tac+15%, landings=advice, ssb=blim,
ssb=6387. An SSB is that of the year after the advice year. The points are the official ones in
[advice], unless you give or choose others.

\b
Example:
  refpts forecast stocks/medium --set forecast.tac=16000
  refpts forecast stocks/medium --intermediate catch=15000 --scenario f=0.2,ssb=bpa --table at-age
"""
_FLAGS = [
    Flag(
        "--scenario",
        "forecast.scenario",
        "Scenarios, as a,b. Default: an advice sheet's.",
        metavar="NAMES",
    ),
    Flag(
        "--intermediate",
        "forecast.intermediate",
        "Fishing until then, as f=0.3 or catch=5000.",
        metavar="TARGET",
    ),
    ITERATIONS._replace(key="forecast.iterations"),
]
_TABLES = {
    "assumptions": "what was assumed, and where it came from",
    "at-age": "numbers, and the share of catch and SSB that rests on assumed recruits",
    "series": "the stock's past",
}
command = step_command("forecast", _HELP, _FLAGS, _TABLES)
