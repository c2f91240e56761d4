"""The command `refpts simulate`."""

from refpts_cli.cli.options import ITERATIONS, POINTS, Flag
from refpts_cli.cli.step_command import step_command

_HELP = """Evaluate harvest control rules in a closed-loop simulation (MSE).

A rule is named for its target F and its trigger, such as fspr40-0.8btrg, fb35-2blim or
fmsy-0.8btrg. The other rules are wkref, ices, nz, and your own under [rules] in the stock file.
The name grid stands for the 32 rules that Winker et al. compare.

To test robustness, let the true stock differ from what management assumes with the settings that
begin with simulate.true_, such as --set simulate.true_m_factor=1.2.

\b
Example:
  refpts simulate stocks/medium --rule wkref,nz,fmsy-0.8btrg
"""
_FLAGS = [
    Flag(
        "--rule",
        "simulate.rule",
        "The rules to evaluate, separated by commas, or grid.",
        metavar="NAMES",
        is_list=True,
    ),
    Flag(
        "--assessment",
        "simulate.assessment",
        "How the stock is estimated: shortcut (the default), or refit, which refits the "
        "state-space assessment every year.",
        metavar="NAME",
    ),
    Flag(
        "--checkpoint",
        "simulate.checkpoint",
        "With refit, keep the finished iterations in this file, and resume from it.",
        metavar="FILE",
    ),
    POINTS,
    ITERATIONS._replace(key="simulate.iterations"),
    Flag(
        "--rule-model",
        "simulate.rule_model",
        "Calculate the rules' reference points with this stock-recruitment model.",
        metavar="NAME",
    ),
    Flag(
        "--assessment-cv",
        "simulate.assessment_cv",
        "In the shortcut, the CV of the perceived numbers at age and SSB.",
        float,
        "X",
    ),
    Flag(
        "--implementation-cv",
        "simulate.implementation_cv",
        "The CV of the realised catch around the quota.",
        float,
        "X",
    ),
]
_TABLES = {
    "trajectories": "the annual risk, and quantiles of SSB, catch and F",
    "trade-off": "catch and risk in the short, medium and long term",
}
command = step_command("simulate", _HELP, _FLAGS, _TABLES)
