"""The command `refpts blim`."""

from refpts_cli.cli.options import RESAMPLES, Flag
from refpts_cli.cli.step_command import step_command

_HELP = """Estimate Blim and Bpa.

\b
Methods:
  auto                      the default, which chooses a method from the data
  hockey-stick, segreg      the breakpoint of the segmented regression
  conditioned-hockey-stick  that breakpoint, kept between 10% and 30% of B0
  p50, p80                  the lowest SSB with recruitment at or above the
                            50th or the 80th percentile
  rk83, bh51                the SSB at 83% of the Ricker model's maximum, or
                            at 51% of the Beverton-Holt model's
  bloss, bmax20             the lowest SSB of the stock-recruitment data, or
                            20% of the highest
  lowest-ssb, highest-ssb   the lowest or highest SSB of the whole time series
  b0-fraction               a fraction of B0
  from-bpa                  the Blim that corresponds to Bpa
  advice                    the agreed Blim, under [advice] in the stock file

Later steps use the method of --ices-type if that is set. Otherwise they use auto if it is among the
methods asked for, or else the first method. --method all also lists ICES's six stock types, and
says whether the data are consistent with each.

\b
Example:
  refpts blim stocks/medium --method all
"""
_FLAGS = [
    Flag(
        "--method",
        "blim.method",
        "The methods for Blim: names separated by commas, or all.",
        metavar="NAMES",
        is_list=True,
    ),
    Flag("--ices-type", "blim.ices_type", "The ICES stock type, from 1 to 6.", int, "N"),
    Flag(
        "--fraction",
        "blim.fraction",
        "Blim as a fraction of B0, for the method b0-fraction.",
        float,
        "X",
    ),
    RESAMPLES._replace(key="blim.resamples"),
]
_TABLES = {
    "history": "Blim as years are added",
    "slopes": "the trend in Blim beside the trend in SSB",
    "precision": "the spread of Blim against the length of the time series",
    "alternatives": "one row for every method",
    "regression": "the corners of the segmented regression",
}
command = step_command("blim", _HELP, _FLAGS, _TABLES)
