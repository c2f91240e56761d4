"""The command `refpts fit-sr`."""

from refpts_cli.cli.options import (
    INTERVAL,
    MODEL,
    RESAMPLE,
    RESAMPLES,
    Flag,
    parse_span,
    parse_years,
)
from refpts_cli.cli.step_command import step_command

_HELP = """Fit stock-recruit curves.

The curves are ricker, beverton-holt, hockey-stick, bent-hyperbola, power, shepherd, hassell,
saila-lorda, sigmoidal-beverton-holt, geometric-mean, ar1, random-walk, cmp-spline, general-spline,
conditioned-beverton-holt and conditioned-hockey-stick. Of several, later steps follow the one with
the lowest AICc.

\b
Example:
  refpts fit-sr stocks/medium --model ricker,beverton-holt --exclude 1999
"""
_FLAGS = [
    MODEL,
    Flag(
        "--years",
        "recruitment.years",
        "The years of recruitment to fit.",
        metavar="FIRST:LAST",
        parse=parse_span,
    ),
    Flag(
        "--exclude",
        "recruitment.exclude",
        "Years to leave out, as 1990,1995:1997.",
        metavar="YEARS",
        parse=parse_years,
        is_list=True,
    ),
    Flag(
        "--breakpoint", "recruitment.breakpoint", "Fix the hockey stick's breakpoint.", float, "SSB"
    ),
    Flag(
        "--edf",
        "recruitment.edf",
        "A spline's degrees of freedom, in place of GCV's.",
        float,
        "EDF",
    ),
    Flag("--cap/--no-cap", "recruitment.cap", "Cap recruitment at the highest observed.", bool),
    INTERVAL,
    RESAMPLE,
    RESAMPLES,
]
_TABLES = {
    "curves": "each curve with its band",
    "residuals": "the pairs and their fit",
    "alternatives": "the usual curves and their MSY points",
}
command = step_command("fit-sr", _HELP, _FLAGS, _TABLES)
