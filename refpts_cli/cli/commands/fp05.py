"""The command `refpts fp05`."""

from typing import Literal

from refpts_cli.cli.options import ITERATIONS, SENSITIVITY_TABLE, UNCERTAINTY_TABLE, Flag
from refpts_cli.cli.step_command import step_command

_HELP = """Estimate stochastic reference points (EqSim): FMSY, Fp.05, Fpa.

The method eqsim follows the ICES procedure for reference points, with bootstrapped
stock-recruitment models. It also gives the FMSY range, Flim and MSY Btrigger. The method constant-f
uses the selected model to find Fp.05 and the F that maximises median yield (fmmy). Both methods
give the target F for advice (ftrg).

\b
Example:
  refpts fp05 stocks/medium
  refpts fp05 stocks/medium --method eqsim --round
"""
_FLAGS = [
    Flag(
        "--method",
        "fp05.method",
        "The kind of simulation. Default: constant-f, or eqsim with --system ices.",
        Literal["constant-f", "eqsim"],
    ),
    Flag(
        "--risk",
        "fp05.risk",
        "Whether risk is the mean (prob1) or the maximum (prob3) of the annual P(SSB < Blim).",
        Literal["prob1", "prob3"],
    ),
    ITERATIONS,
    Flag(
        "--round/--no-round", "eqsim.rounding", "Round EqSim's reference points as ICES does.", bool
    ),
]
_TABLES = {
    "profile": "risk, and the quantiles of yield and SSB, against F",
    "curves": "each stock-recruitment model's share of the bootstrap",
    "series": "the simulated time series",
}
command = step_command("fp05", _HELP, _FLAGS, _TABLES | SENSITIVITY_TABLE | UNCERTAINTY_TABLE)
