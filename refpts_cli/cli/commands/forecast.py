"""The command `refpts forecast`."""

from refpts_cli.cli.options import ITERATIONS, POINTS, Flag
from refpts_cli.cli.step_command import step_command

_HELP = """The catch and SSB under each scenario, next year or for many years.

A scenario is a rule's name, msy, msy_lower, an F point (fmsy, fmsy_lower, fmsy_upper, fpa, flim,
fsq, fspr40 and so on), or a target: f=0.3, f=0.5fmsy, catch=15000, catch=tac+15%, landings=advice,
ssb=blim, ssb=6387. A target for SSB is for the year after the advice year.

The forecast uses the agreed reference points under [advice]. To use those of a new benchmark, add
--from benchmark.csv. The output lists the reference points that were used.

With --system pfmc, npfmc or nefsc it gives that council's OFL and ABC, and under npfmc the scenario
'standard' gives the seven projections. forecast.years carries any scenario further.

\b
Example:
  refpts forecast stocks/medium --set forecast.tac=16000
  refpts forecast stocks/medium --intermediate catch=15000 --scenario f=0.2,ssb=bpa --table at-age
"""
INTERMEDIATE = Flag(
    "--intermediate",
    "forecast.intermediate",
    "The intermediate-year assumption, such as f=0.3, catch=5000 or fsq,tac.",
    metavar="TARGET",
    is_list=True,
)
_FLAGS = [
    Flag(
        "--scenario",
        "forecast.scenario",
        "Scenarios, as a,b. Default: an advice sheet's.",
        metavar="NAMES",
        is_list=True,
    ),
    INTERMEDIATE,
    POINTS,
    ITERATIONS._replace(key="forecast.iterations"),
]
_TABLES = {
    "scenarios": "one line for each scenario, as the catch table of an advice sheet",
    "years": "one line for each scenario and year, with any OFL, ABC and ACL",
    "assumptions": "what was assumed, and where it came from",
    "at-age": "numbers, and the share of catch and SSB that depends on assumed recruits",
    "series": "the assessment summary",
}
command = step_command("forecast", _HELP, _FLAGS, _TABLES)
