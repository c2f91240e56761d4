"""The entry point: the commands, and the one place where errors become exit codes."""

import gc
import io
import sys
from collections.abc import Iterable
from importlib import import_module
from typing import Annotated

import typer

from refpts_cli import __version__
from refpts_cli.cli.streams import complain
from refpts_cli.errors import RefptsError, UsageError
from refpts_cli.execution import process

COMMANDS = (
    "run fit-sr blim brp fp05 simulate classify forecast assess report compare import init check convert study".split()
)
_INTERRUPTED = 130


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"refpts {__version__}")
        raise typer.Exit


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


def application(names: Iterable[str] = COMMANDS) -> typer.Typer:
    app = typer.Typer(
        name="refpts",
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    app.callback()(refpts)
    for name in names:
        command = import_module(f"refpts_cli.cli.commands.{name.replace('-', '_')}{'_' * (name == 'import')}").command
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name)(command)
    return app


def main() -> None:
    process.tune()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    try:
        # Building every command takes longer than many a step does, so only the one that is called is built.
        application([name for name in sys.argv[1:2] if name in COMMANDS] or COMMANDS)(prog_name="refpts")
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)
    except Exception as error:
        if "--debug" in sys.argv:
            raise
        known = isinstance(error, RefptsError)
        complain("error", str(error) if known else f"internal error ({error!r}); run with --debug and report it")
        sys.exit(2 if isinstance(error, UsageError) else 1)
    finally:
        gc.freeze()  # spares the interpreter a last collection on its way out
