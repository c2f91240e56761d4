"""The frame that every step's command is built on."""

from collections.abc import Callable
from dataclasses import fields
from inspect import Parameter, Signature
from typing import Annotated, Any, Literal

import typer

from refpts_cli.cli.options import Call, Flag, Stocks


def step_command(
    name: str, doc: str, flags: list[Flag], tables: dict[str, str], **own: tuple[Any, Any]
) -> Callable[..., None]:
    """A command with the shared options, these flags, and `own` fields of Call given as (annotation, default)."""
    by_parameter = {f"flag_{number}": flag for number, flag in enumerate(flags)}

    def command(**values: Any) -> None:
        from refpts_cli.cli.execute import execute

        given = {
            flag: value for parameter, flag in by_parameter.items() if (value := values.pop(parameter)) is not None
        }
        execute(name, Call(**values, flags={flag.key: flag.parse(value) for flag, value in given.items()}))

    parameters: dict[str, tuple[Any, Any]] = {
        parameter: (
            Annotated[
                flag.kind | None, typer.Option(flag.name, metavar=flag.metavar, help=f"{flag.help} ({flag.key})")
            ],
            None,
        )
        for parameter, flag in by_parameter.items()
    }
    if tables:
        listing = "; ".join(f"{table}: {meaning}" for table, meaning in tables.items())
        names: Any = tuple(tables)
        option = typer.Option("--table", metavar="NAME", help=f"Give another table. {listing}.")
        parameters["table"] = Annotated[Literal[names] | None, option], None
    shared = {f.name: (f.type, f.default) for f in fields(Call) if hasattr(f.type, "__metadata__")}
    parameters = {**parameters, **own, **shared, "stocks": (Stocks, Parameter.empty)}
    signature = [
        Parameter(key, Parameter.KEYWORD_ONLY, default=default, annotation=kind)
        for key, (kind, default) in parameters.items()
    ]
    command.__signature__ = Signature(signature)  # type: ignore[attr-defined]
    command.__annotations__ = {key: kind for key, (kind, _) in parameters.items()}
    command.__doc__ = doc
    return command
