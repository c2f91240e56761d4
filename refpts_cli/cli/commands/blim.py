"""The command `refpts blim`."""

from refpts_cli.cli.options import Flag
from refpts_cli.cli.step_command import step_command

_HELP = """Estimate Blim and Bpa.

The methods are p50, p80, hockey-stick, conditioned-hockey-stick, rk83, bh51, bloss, bmax20,
lowest-ssb, highest-ssb, b0-fraction, from-bpa, advice and auto. The segmented regression,
hockey-stick, may also be called segreg.

Later steps use the method of --ices-type if that is set. Otherwise they use auto if it is among the
methods asked for, or else the first method. --method all also lists ICES's six stock types, and
says whether the data are consistent with each.

\b
Example:
  refpts blim stocks/medium --method all
"""
_FLAGS = [
    Flag("--method", "blim.method", "Methods, as a,b or all.", metavar="NAMES", is_list=True),
    Flag("--ices-type", "blim.ices_type", "ICES's stock type, 1 to 6.", int, "N"),
    Flag("--fraction", "blim.fraction", "The fraction of B0 for b0-fraction.", float, "X"),
    Flag("--resamples", "blim.resamples", "Bootstrap replicates.", int, "N"),
]
_TABLES = {
    "history": "Blim as years are added",
    "slopes": "the trend in Blim beside the trend in SSB",
    "precision": "the spread of Blim against the length of the series",
    "alternatives": "one record for every method",
    "regression": "the corners of the segmented regression",
}
command = step_command("blim", _HELP, _FLAGS, _TABLES)
