"""The command `refpts assess`."""

from pathlib import Path
from typing import Annotated

import typer

from refpts_cli.cli.options import MODEL, Flag, Force
from refpts_cli.cli.step_command import Option, step_command

_HELP = """Fit the state-space or the catch-at-age model to raw data.

The stock file's [assessment] section names the model and its data. Needs the `assess` extra.

\b
Example:
  refpts assess stocks/state-space --model beverton-holt --peels 3
  refpts assess stocks/state-space --table one-step-ahead --plot residuals.png
  refpts assess stocks/catch-at-age --save assessed
"""
_FLAGS = [
    MODEL._replace(help="The recruitment curve inside the model."),
    Flag(
        "--peels",
        "assessment.peels",
        "Run a retrospective over this many years, for Mohn's rho.",
        int,
        "N",
    ),
]
_TABLES = {
    "at-age": "N and F with intervals",
    "residuals": "each observation's fit",
    "parameters": "every estimate",
    "retrospective": "each peel's series",
    "one-step-ahead": "each observation against its prediction from the earlier ones",
    "leave-one-out": "the series without each survey",
    "jitter": "the series of refits from other starting values",
}
_SAVE = typer.Option(
    "--save",
    metavar="DIR",
    help="Write the estimates as a stock folder; for many stocks, one each within it.",
)
command = step_command(
    "assess",
    _HELP,
    _FLAGS,
    _TABLES,
    save=Option(Annotated[Path | None, _SAVE]),
    force=Option(Force, default=False),
)
