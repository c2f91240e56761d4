"""The command `refpts forecast`."""

from refpts_cli.cli.options import ITERATIONS, POINTS, SAG_INFO_TABLE, Flag
from refpts_cli.cli.step_command import step_command

_HELP = """Forecast the catch and SSB under each catch scenario.

A scenario is the MSY approach (msy, msy_lower), the name of another harvest control rule, an F
reference point (fmsy, fmsy_lower, fmsy_upper, fpa, flim, fsq, fspr40 and so on), or a target such
as f=0.3, f=0.5fmsy, catch=15000, catch=tac+15%, landings=advice, ssb=blim or ssb=6387. A target for
SSB is for the year after the advice year.

The forecast uses the agreed reference points under [advice]. To use those of a new benchmark, add
--from benchmark.csv. The output lists the reference points that were used.

With --system pfmc, npfmc or nefsc, the forecast gives that US council's OFL and ABC. With npfmc,
the scenario 'standard' gives the seven standard projections. To project any scenario for N years,
add --set forecast.years=N.

\b
Example:
  refpts forecast stocks/medium --set forecast.tac=16000
  refpts forecast stocks/medium --intermediate catch=15000 --scenario f=0.2,ssb=bpa --table at-age
"""
_INTERMEDIATE = Flag(
    "--intermediate",
    "forecast.intermediate",
    "The intermediate-year assumption, such as f=0.3, catch=5000 or fsq,tac.",
    metavar="TARGET",
    is_list=True,
)


def projection_flags(scenario_help: str) -> list[Flag]:
    """Return the flags that forecast and rebuild share, with each one's own help for --scenario."""
    scenario = Flag("--scenario", "forecast.scenario", scenario_help, metavar="NAMES", is_list=True)
    return [scenario, _INTERMEDIATE, POINTS, ITERATIONS._replace(key="forecast.iterations")]


_FLAGS = projection_flags("The scenarios, separated by commas. Default: those of an advice sheet.")
_TABLES = {
    "scenarios": "one row for each scenario, as in the catch table of an advice sheet",
    "years": "one row for each scenario and year, with any OFL, ABC and ACL",
    "assumptions": "what was assumed, and where it came from",
    "at-age": "numbers at age, and the share of catch and SSB that comes from assumed recruitment",
    "series": "the assessment summary",
    "sag": "the summary for ICES's Stock Assessment Graphs, with the intermediate year",
    **SAG_INFO_TABLE,
}
command = step_command("forecast", _HELP, _FLAGS, _TABLES)
