"""The command `refpts brp`."""

from typing import Literal

from refpts_cli.cli.options import (
    INTERVAL,
    MODEL,
    RESAMPLE,
    RESAMPLES,
    UNCERTAINTY_TABLE,
    Flag,
    parse_numbers,
)
from refpts_cli.cli.step_command import step_command

_HELP = """Per-recruit and equilibrium points, productivity and targets.

Works through every curve that it is given, and of several also gives their average.

\b
Example:
  refpts brp stocks/medium --also 20,30
  refpts fit-sr stocks/medium --model all | refpts brp stocks/medium --from -
"""
_FLAGS = [
    Flag("--proxy", "brp.proxy", "What sets Fbrp.", Literal["spr", "biomass", "msy"]),
    Flag("--percent", "brp.percent", "The proxy's percentage.", float, "X"),
    Flag(
        "--also",
        "brp.also",
        "More percentages for Fspr and Fb.",
        metavar="X,Y",
        parse=parse_numbers,
        is_list=True,
    ),
    Flag(
        "--basis", "brp.basis", "Work on the median or the mean curve.", Literal["median", "mean"]
    ),
    Flag(
        "--forecast/--no-forecast", "brp.forecast", "Also find Fmsy by a 100-year forecast.", bool
    ),
    MODEL,
    INTERVAL,
    RESAMPLE,
    RESAMPLES,
]
_TABLES = {
    "curves": "equilibria against F",
    "fleets": "each fleet's share of F, and its yield",
    "window": "the points by year, under a moving window of biology and selectivity",
}
command = step_command("brp", _HELP, _FLAGS, _TABLES | UNCERTAINTY_TABLE)
