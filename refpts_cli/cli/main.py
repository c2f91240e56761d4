"""The entry point: the commands, and the one place where errors become exit codes."""

import gc
import io
import keyword
import sys
from collections.abc import Iterable
from importlib import import_module
from typing import Annotated, Any

import typer

from refpts_cli import __version__
from refpts_cli.cli.streams import complain
from refpts_cli.errors import RefptsError, UsageError
from refpts_cli.execution import process
from refpts_cli.results.step_names import OTHER_STEPS, STOCK_STEPS

COMMANDS = ("run", *STOCK_STEPS, "report", "compare", "import", "init", "check", *OTHER_STEPS)
_EXIT_FAILED = 1
_EXIT_INVALID_CALL = 2
_EXIT_INTERRUPTED = 130


def _show_version(is_asked: bool) -> None:
    if is_asked:
        typer.echo(f"refpts {__version__}")
        raise typer.Exit


_Version = Annotated[
    bool, typer.Option("--version", is_eager=True, callback=_show_version, help="Show the version.")
]
_Debug = Annotated[bool, typer.Option("--debug", help="Show a traceback on an error.")]


def refpts(version: _Version = False, debug: _Debug = False) -> None:
    """Fisheries reference points and catch advice, with their uncertainty.

    A stock is a folder with a stock.toml and its tables. Make one with import or init. The command
    run estimates its reference points and status, forecast gives its catch scenarios, and report
    writes them up. In each command's help, a name in brackets after an option is the setting of the
    stock file that the option overrides.

    \b
    Example:
      refpts init demo --example medium
      refpts run demo
    """


def _load_command(name: str) -> Any:
    """Import a command: a function, or a Typer application if it has subcommands."""
    module = name.replace("-", "_")
    if keyword.iskeyword(module):
        module += "_"
    return import_module(f"refpts_cli.cli.commands.{module}").command


def application(names: Iterable[str] = COMMANDS) -> typer.Typer:
    """Build the command line with these commands."""
    app = typer.Typer(
        name="refpts",
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    app.callback()(refpts)
    for name in names:
        command = _load_command(name)
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name)(command)
    return app


def _commands_needed() -> tuple[str, ...]:
    """Return only the command that is called: building them all takes longer than many a step."""
    if len(sys.argv) > 1 and sys.argv[1] in COMMANDS:
        return (sys.argv[1],)
    return COMMANDS


def main() -> None:
    """Run the command line, and turn any error into one line and an exit code."""
    process.tune()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    try:
        app = application(_commands_needed())
        app(prog_name="refpts")
    except KeyboardInterrupt:
        sys.exit(_EXIT_INTERRUPTED)
    except Exception as error:
        if "--debug" in sys.argv:
            raise
        if isinstance(error, RefptsError):
            complain("error", str(error))
        else:
            complain("error", f"internal error ({error!r}); run with --debug and report it")
        sys.exit(_EXIT_INVALID_CALL if isinstance(error, UsageError) else _EXIT_FAILED)
    finally:
        gc.freeze()  # spares the interpreter a last collection on its way out
