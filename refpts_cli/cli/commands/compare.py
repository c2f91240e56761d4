from typing import Annotated

import typer

from refpts_cli.cli.options import Debug, Format, Output
from refpts_cli.errors import UsageError

_FILE = "A result table, or - for standard input."
_PER_QUANTITY = "As QUANTITY=X it holds for one quantity; * matches anything. Repeatable."


def _tolerances(texts: list[str] | None, usual: float) -> tuple[float, dict[str, float]]:
    by_pattern = {}
    for text in texts or []:
        pattern, _, number = text.rpartition("=")
        try:
            by_pattern[pattern] = float(number)
        except ValueError:
            by_pattern[pattern] = -1
        if not 0 <= by_pattern[pattern] < float("inf"):
            raise UsageError(f"{text!r} is no tolerance; write it as 0.01 or as fp05=0.05")
    return by_pattern.pop("", usual), by_pattern


def command(
    old: Annotated[str, typer.Argument(help=_FILE)],
    new: Annotated[str, typer.Argument(help=_FILE)],
    relative: Annotated[
        list[str] | None,
        typer.Option("--relative", metavar="X", help=f"The share by which a number may move: 1e-6. {_PER_QUANTITY}"),
    ] = None,
    absolute: Annotated[
        list[str] | None, typer.Option("--absolute", metavar="X", help=f"The amount added to that: 0. {_PER_QUANTITY}")
    ] = None,
    values_only: Annotated[bool, typer.Option("--values-only", help="Leave se, lower and upper out.")] = False,
    format: Format = None,
    output: Output = None,
    debug: Debug = False,
) -> None:
    """Compare two result tables, and exit 1 if they differ.

    Shows what moved, appeared, vanished or changed zone.

    \b
    Example:
      refpts run stocks/medium -o new.csv
      refpts compare new.csv new.csv --relative 0.01 --relative fp05=0.05
    """
    from refpts_cli.cli.inputs import read_given
    from refpts_cli.cli.outputs import write_table
    from refpts_cli.cli.streams import complain
    from refpts_cli.tools.compare import COLUMNS, Tolerance, differences

    (share, shares), (amount, amounts) = _tolerances(relative, 1e-6), _tolerances(absolute, 0)
    if old == new == "-":
        raise UsageError("only one of the tables can come from standard input")
    before, after = ([row for row, *_ in read_given([name]) if not row.is_provenance] for name in (old, new))
    columns = ("value",) if values_only else ("value", "se", "lower", "upper")
    found = differences(before, after, Tolerance(share, amount, shares, amounts), columns)
    write_table(found, format, output, COLUMNS)
    complain(
        "compare",
        f"{len(found) or 'no'} difference{'s' * (len(found) != 1)} in {len({row.key for row in before + after})} rows",
    )
    raise typer.Exit(int(bool(found)))
