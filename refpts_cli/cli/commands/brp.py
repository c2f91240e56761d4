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

_HELP = """Estimate per-recruit and equilibrium reference points.

These include F0.1, Fmax, F40%SPR, FMSY, BMSY, MSY and B0. The targets are an FMSY proxy (fbrp) and
its equilibrium SSB (btrg). If several stock-recruitment models were fitted, the results are given
for each model and for their average.

\b
Example:
  refpts brp stocks/medium --also 20,30
  refpts fit-sr stocks/medium --model all | refpts brp stocks/medium --from -
"""
_FLAGS = [
    Flag(
        "--proxy",
        "brp.proxy",
        "The kind of FMSY proxy: a percentage of SPR, a percentage of B0, or FMSY itself.",
        Literal["spr", "biomass", "msy"],
    ),
    Flag("--percent", "brp.percent", "The proxy's percentage, such as 40 for F40%SPR.", float, "X"),
    Flag(
        "--also",
        "brp.also",
        "Further percentages of SPR and of B0 for which to report F.",
        metavar="X,Y",
        parse=parse_numbers,
        is_list=True,
    ),
    Flag(
        "--basis",
        "brp.basis",
        "Whether equilibria use median or mean recruitment.",
        Literal["median", "mean"],
    ),
    Flag(
        "--forecast/--no-forecast",
        "brp.forecast",
        "Also estimate FMSY by a 100-year projection.",
        bool,
    ),
    MODEL,
    INTERVAL,
    RESAMPLE,
    RESAMPLES,
]
_TABLES = {
    "curves": "equilibrium yield and SSB against F",
    "fleets": "each fleet's share of F, and its yield",
    "window": "the reference points by year, with a moving window of biology and selectivity",
}
command = step_command("brp", _HELP, _FLAGS, _TABLES | UNCERTAINTY_TABLE)
