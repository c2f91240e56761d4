"""The command `refpts init`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from refpts_cli.cli.options import Debug, Force

Example = Literal["low", "medium", "high", "series", "state-space", "catch-at-age"]


def command(
    folder: Annotated[Path, typer.Argument(help="Where to write the stock.")] = Path(),
    example: Annotated[
        Example | None, typer.Option("--example", help="Write this simulated stock instead.")
    ] = None,
    schema: Annotated[
        bool,
        typer.Option("--schema", help="Only print the stock file's JSON Schema, for an editor."),
    ] = False,
    force: Force = False,
    debug: Debug = False,
) -> None:
    """Write a commented stock file to start from, or an example stock.

    The stock file comes with simulated data that show the table's layout, so it runs as it is. A
    JSON Schema for your editor is written beside it.

    \b
    Example:
      refpts init my-stock
      refpts init demo --example high
    """
    from refpts_cli.cli.streams import complain, emit
    from refpts_cli.formats.files import write_new_files
    from refpts_cli.formats.stock.toml_settings import json_schema

    if schema:
        emit(json_schema())
        return
    from refpts_cli.tools.examples import EXAMPLES, starter

    files = EXAMPLES[example]() if example else starter(folder.resolve().name or "stock")
    write_new_files({folder / name: content for name, content in files.items()}, force)
    complain("note", f"wrote {', '.join(files)} in {folder}; next: refpts run {folder}")
