"""Build a step's command from its flags and tables, and the options that all steps share."""

from collections.abc import Callable
from dataclasses import fields
from inspect import Parameter, Signature
from typing import Annotated, Any, Literal, NamedTuple

import typer

from refpts_cli.cli.options import Call, Flag, Stocks


class Option(NamedTuple):
    """A command's parameter, as Typer reads it from a function's signature."""

    annotation: Any
    default: Any = None


def step_command(
    name: str, help_text: str, flags: list[Flag], tables: dict[str, str], **extra_options: Option
) -> Callable[..., None]:
    """Return the function that Typer turns into a step's command.

    `tables` holds the meaning of each name that --table takes. `extra_options` are further fields
    of Call that only this command offers.
    """
    flag_by_parameter = {f"flag_{number}": flag for number, flag in enumerate(flags)}

    def command(**arguments: Any) -> None:
        from refpts_cli.cli.execute import execute

        settings = {}
        for parameter, flag in flag_by_parameter.items():
            value = arguments.pop(parameter)
            if flag.is_list and value:
                settings[flag.key] = flag.parse(",".join(value))
            elif not flag.is_list and value is not None:
                settings[flag.key] = flag.parse(value)
        execute(name, Call(**arguments, flags=settings))

    # The order here is that of the help.
    options = {parameter: _flag_option(flag) for parameter, flag in flag_by_parameter.items()}
    if tables:
        options["table"] = _table_option(tables)
    options |= extra_options
    options |= _shared_options()
    options["stocks"] = Option(Stocks, default=Parameter.empty)

    # Typer reads a command's options and help from the function's signature and docstring.
    parameters = [
        Parameter(key, Parameter.KEYWORD_ONLY, default=option.default, annotation=option.annotation)
        for key, option in options.items()
    ]
    command.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {key: option.annotation for key, option in options.items()}
    command.__doc__ = help_text
    return command


def _flag_option(flag: Flag) -> Option:
    option = typer.Option(flag.name, metavar=flag.metavar, help=f"{flag.help} ({flag.key})")
    kind = list[str] if flag.is_list else flag.kind
    return Option(Annotated[kind | None, option])


def _table_option(tables: dict[str, str]) -> Option:
    listing = " ".join(f"'{table}' gives {meaning}." for table, meaning in tables.items())
    names: Any = tuple(tables)
    option = typer.Option(
        "--table", metavar="NAME", help=f"Write another table in place of the results. {listing}"
    )
    return Option(Annotated[Literal[names] | None, option])


def _shared_options() -> dict[str, Option]:
    """Return the fields of Call whose types are Annotated with a Typer option."""
    return {
        field.name: Option(field.type, field.default)
        for field in fields(Call)
        if hasattr(field.type, "__metadata__")
    }
