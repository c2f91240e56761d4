"""The command `refpts fp05`."""

from typing import Literal

from refpts_cli.cli.options import ITERATIONS, SENSITIVITY_TABLE, UNCERTAINTY_TABLE, Flag
from refpts_cli.cli.step_command import step_command

_HELP = """Stochastic reference points (EqSim): FMSY, its range, Fp.05 and Fpa.

The method eqsim follows the ICES procedure for reference points, with bootstrapped
stock-recruitment models. The method constant-f uses the selected model to find Fp.05, and the F
with the highest median yield, Fmmy. Both give the target F for advice, Ftrg.

\b
Example:
  refpts fp05 stocks/medium
  refpts fp05 stocks/medium --method eqsim --round
"""
_FLAGS = [
    Flag("--method", "fp05.method", "The projection.", Literal["constant-f", "eqsim"]),
    Flag("--risk", "fp05.risk", "The mean or the highest yearly risk.", Literal["prob1", "prob3"]),
    ITERATIONS,
    Flag("--round/--no-round", "eqsim.rounding", "Round eqsim's points as ICES does.", bool),
]
_TABLES = {
    "profile": "risk and quantiles against F",
    "curves": "each stock-recruitment model's share of the bootstrap",
    "series": "simulated series",
}
command = step_command("fp05", _HELP, _FLAGS, _TABLES | SENSITIVITY_TABLE | UNCERTAINTY_TABLE)
