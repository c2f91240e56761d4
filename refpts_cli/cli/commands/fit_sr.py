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

_HELP = """Fit stock-recruitment models.

The models are ricker, beverton-holt, hockey-stick, bent-hyperbola, power, shepherd, hassell,
saila-lorda, sigmoidal-beverton-holt, geometric-mean, ar1, random-walk, cmp-spline, general-spline,
conditioned-beverton-holt and conditioned-hockey-stick. The last two are parameterised by R0 and
the unfished SSB per recruit. The default with data at age is conditioned-beverton-holt, which has a
prior on steepness.

The segmented regression is hockey-stick. The names segreg and bevholt are accepted too. If several
models are fitted, later steps use the one with the lowest AICc.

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
        "Years of recruitment to leave out, such as 1990,1995:1997.",
        metavar="YEARS",
        parse=parse_years,
        is_list=True,
    ),
    Flag(
        "--breakpoint",
        "recruitment.breakpoint",
        "Fix the segmented regression's breakpoint.",
        float,
        "SSB",
    ),
    Flag(
        "--edf",
        "recruitment.edf",
        "A spline's degrees of freedom. Default: chosen by generalised cross-validation.",
        float,
        "EDF",
    ),
    Flag("--cap/--no-cap", "recruitment.cap", "Cap recruitment at the highest observed.", bool),
    INTERVAL,
    RESAMPLE,
    RESAMPLES,
]
_TABLES = {
    "curves": "each model with its confidence band",
    "residuals": "the stock-recruitment data with their residuals",
    "alternatives": "the usual models and their MSY reference points",
}
command = step_command("fit-sr", _HELP, _FLAGS, _TABLES)
