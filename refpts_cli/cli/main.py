"""The entry point: the commands, and the one place where errors become exit codes."""

import io
import os
import sys
from importlib import import_module
from typing import Annotated

import typer

from refpts_cli import __version__
from refpts_cli.cli.streams import complain
from refpts_cli.errors import RefptsError, UsageError

COMMANDS = [
    "run",
    "fit-sr",
    "blim",
    "brp",
    "fp05",
    "simulate",
    "classify",
    "assess",
    "report",
    "compare",
    "import",
    "init",
    "check",
    "convert",
    "study",
]
_INTERRUPTED = 130

app = typer.Typer(
    name="refpts",
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"refpts {__version__}")
        raise typer.Exit


@app.callback()
def refpts(
    version: Annotated[
        bool, typer.Option("--version", is_eager=True, callback=_show_version, help="Show the version.")
    ] = False,
    debug: Annotated[bool, typer.Option("--debug", help="Show a traceback on an error.")] = False,
) -> None:
    """Fisheries reference points, with their uncertainty.

    \b
    Example:
      refpts init demo --example medium
      refpts run demo
    """


for _name in COMMANDS:
    _command = import_module(f"refpts_cli.cli.{_name.replace('-', '_')}{'_' * (_name == 'import')}").command
    if isinstance(_command, typer.Typer):
        app.add_typer(_command, name=_name)
    else:
        app.command(_name)(_command)


def main() -> None:
    # The matrices are small, so threads only cost time; and one thread always sums in the same order.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ[variable] = "1"
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    try:
        app(prog_name="refpts")
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)
    except Exception as error:
        if "--debug" in sys.argv:
            raise
        known = isinstance(error, RefptsError)
        complain("error", str(error) if known else f"internal error ({error!r}); run with --debug and report it")
        sys.exit(2 if isinstance(error, UsageError) else 1)
