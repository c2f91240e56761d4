"""The command `refpts assess`."""

from pathlib import Path
from typing import Annotated

import typer

from refpts_cli.cli.options import MODEL, Flag, Force
from refpts_cli.cli.step_command import Option, step_command

_HELP = """Fit a state-space (SAM) or a catch-at-age assessment model.

The stock file's [assessment] section names the model and its data. This command needs refpts to be
installed with the extra `assess` or `all`.

\b
Example:
  refpts assess stocks/state-space --model beverton-holt --peels 3
  refpts assess stocks/state-space --table one-step-ahead --plot residuals.png
  refpts assess stocks/catch-at-age --save assessed
"""
_FLAGS = [
    MODEL._replace(help="The stock-recruitment model inside the assessment."),
    Flag(
        "--peels",
        "assessment.peels",
        "The number of years of a retrospective analysis, for Mohn's rho.",
        int,
        "N",
    ),
]
_TABLES = {
    "at-age": "numbers and F at age with their confidence intervals",
    "residuals": "each observation with its fitted value",
    "parameters": "the estimated parameters",
    "retrospective": "the time series of each retrospective peel",
    "one-step-ahead": "each observation against its prediction from the earlier ones",
    "leave-one-out": "the time series of a refit without each survey",
    "jitter": "the time series of refits from other starting values",
}
_SAVE = typer.Option(
    "--save",
    metavar="DIR",
    help="Save the estimates as a stock folder. Several stocks get one subfolder each.",
)
command = step_command(
    "assess",
    _HELP,
    _FLAGS,
    _TABLES,
    save=Option(Annotated[Path | None, _SAVE]),
    force=Option(Force, default=False),
)
