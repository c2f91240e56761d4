"""The command `refpts compare`."""

import math
from typing import Annotated, Any

import typer

from refpts_cli.cli.options import Debug, Format, Output
from refpts_cli.errors import UsageError

_FILE = "A result table, or - for standard input."
_PER_QUANTITY = "Write QUANTITY=X for one quantity, where * matches anything. May be repeated."


def _tolerance_option(name: str, meaning: str) -> Any:
    return typer.Option(name, metavar="X", help=f"{meaning} {_PER_QUANTITY}")


_RELATIVE = _tolerance_option("--relative", "The relative tolerance. Default: 1e-6.")
_ABSOLUTE = _tolerance_option("--absolute", "An absolute tolerance to add to it. Default: 0.")


def _parse_tolerances(texts: list[str] | None, default: float) -> tuple[float, dict[str, float]]:
    """Return the general tolerance, and those given as QUANTITY=X by their patterns."""
    by_pattern = {}
    for text in texts or []:
        pattern, _, number = text.rpartition("=")
        try:
            tolerance = float(number)
        except ValueError:
            tolerance = math.nan
        if not math.isfinite(tolerance) or tolerance < 0:
            raise UsageError(f"{text!r} is not a tolerance; write it as 0.01 or as fp05=0.05")
        by_pattern[pattern] = tolerance
    general = by_pattern.pop("", default)
    return general, by_pattern


def command(
    old: Annotated[str, typer.Argument(help=_FILE)],
    new: Annotated[str, typer.Argument(help=_FILE)],
    relative: Annotated[list[str] | None, _RELATIVE] = None,
    absolute: Annotated[list[str] | None, _ABSOLUTE] = None,
    values_only: Annotated[
        bool, typer.Option("--values-only", help="Ignore standard errors and confidence limits.")
    ] = False,
    format: Format = None,
    output: Output = None,
    debug: Debug = False,
) -> None:
    """Compare two result tables, and list their differences.

    It lists the values that changed, the rows that are in only one table, and changes of stock
    status. The exit code is 1 if there is any difference.

    \b
    Example:
      refpts run stocks/medium -o new.csv
      refpts compare new.csv new.csv --relative 0.01 --relative fp05=0.05
    """
    from refpts_cli.cli.inputs import read_given
    from refpts_cli.cli.outputs import write_table
    from refpts_cli.cli.streams import complain
    from refpts_cli.tools.compare import COLUMNS, Tolerance, differences

    general_relative, relative_for = _parse_tolerances(relative, default=1e-6)
    general_absolute, absolute_for = _parse_tolerances(absolute, default=0)
    tolerance = Tolerance(
        relative=general_relative,
        absolute=general_absolute,
        relative_for=relative_for,
        absolute_for=absolute_for,
    )
    if old == new == "-":
        raise UsageError("only one of the tables can come from standard input")
    old_rows = [placed.row for placed in read_given([old]) if not placed.row.is_provenance]
    new_rows = [placed.row for placed in read_given([new]) if not placed.row.is_provenance]
    columns = ("value",) if values_only else ("value", "se", "lower", "upper")
    changes = differences(old_rows, new_rows, tolerance, columns)
    write_table(changes, format, output, columns_if_empty=COLUMNS)
    row_count = len({row.key for row in old_rows + new_rows})
    complain("compare", f"{_count_in_words(len(changes))} in {row_count} rows")
    raise typer.Exit(1 if changes else 0)


def _count_in_words(count: int) -> str:
    if count == 0:
        return "no differences"
    return "1 difference" if count == 1 else f"{count} differences"
