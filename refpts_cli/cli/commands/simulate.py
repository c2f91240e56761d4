"""The command `refpts simulate`."""

from refpts_cli.cli.options import ITERATIONS, POINTS, Flag
from refpts_cli.cli.step_command import step_command

_HELP = """Test harvest rules with feedback.

A rule is named for its F and its trigger, as fspr40-0.8btrg, fb35-2blim or fmsy-0.8btrg; or is
wkref, ices, nz, or one from the stock file's [rules]. grid is the 32 rules of Winker et al.

\b
Example:
  refpts simulate stocks/medium --rule wkref,nz,fmsy-0.8btrg
"""
_FLAGS = [
    Flag("--rule", "simulate.rule", "Rules, as a,b or grid.", metavar="NAMES", is_list=True),
    Flag(
        "--assessment",
        "simulate.assessment",
        "shortcut, or refit to fit the state-space model anew every year.",
        metavar="NAME",
    ),
    Flag(
        "--checkpoint",
        "simulate.checkpoint",
        "Under refit, keep finished iterations in this file, and resume from it.",
        metavar="FILE",
    ),
    POINTS,
    ITERATIONS._replace(key="simulate.iterations"),
    Flag(
        "--rule-model",
        "simulate.rule_model",
        "Take the rules' points from this curve, not the true one.",
        metavar="NAME",
    ),
    Flag(
        "--assessment-cv",
        "simulate.assessment_cv",
        "Error on the numbers that a rule sees.",
        float,
        "X",
    ),
    Flag(
        "--implementation-cv",
        "simulate.implementation_cv",
        "Error on the catch that is taken.",
        float,
        "X",
    ),
]
_TABLES = {
    "trajectories": "risk and quantiles by year",
    "trade-off": "catch and risk in the short, medium and long term",
}
command = step_command("simulate", _HELP, _FLAGS, _TABLES)
