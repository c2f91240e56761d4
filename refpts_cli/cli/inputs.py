"""Read a call's inputs: its stocks, its settings and the rows that it is given."""

import glob
import os
import sys
from functools import partial
from pathlib import Path
from typing import Any

from refpts_cli import size_limits
from refpts_cli.cli.options import Call
from refpts_cli.cli.streams import complain_of_each
from refpts_cli.data.stock import Stock
from refpts_cli.errors import RefptsError, UnknownName, UsageError
from refpts_cli.execution.workers import Workers
from refpts_cli.formats.files import read_bytes
from refpts_cli.formats.result_table.reader import read_results, without_repeats
from refpts_cli.formats.stock.toml_settings import parse_override
from refpts_cli.results.rows import PlacedRow
from refpts_cli.steps import catalogue


def overrides_of(keys: list[str] | None, flags: dict[str, Any] | None = None) -> dict[str, Any]:
    """Parse and check the call's settings, by key. A flag overrides a --set of the same key."""
    overrides = dict(parse_override(text) for text in keys or [])
    if flags:
        overrides |= flags
    catalogue.check_call(overrides)
    return overrides


def stock_paths(arguments: list[str]) -> list[Path]:
    """Return each stock's path once. Wildcards are expanded, since Windows' shells do not."""
    paths: list[Path] = []
    for argument in arguments:
        matches = [argument] if os.path.exists(argument) else sorted(glob.glob(argument))
        if not matches:
            raise UsageError(
                f"{argument}: there is no such file or folder; "
                "check the path, or start with `refpts init`"
            )
        paths += [Path(match) for match in matches]
    return list(dict.fromkeys(paths))


def load_stocks(call: Call, workers: Workers | None = None) -> tuple[list[Stock], bool]:
    """Return the stocks that load, and whether any failed to. Print the error of each failure.

    Workers on this computer share the reading.
    """
    flags = dict(call.flags)
    if call.seed is not None:
        flags["seed"] = call.seed
    if call.system is not None:
        flags["system"] = call.system
    overrides = overrides_of(call.keys, flags)

    stocks: dict[str, Stock] = {}
    errors: list[RefptsError] = []
    paths = stock_paths(call.stocks)
    read_by_workers: list[Stock | None] = [None] * len(paths)
    if workers and workers.are_local_processes and len(paths) > 1:
        read_by_workers = workers.map(partial(_stock_or_none, overrides=overrides), paths)
    for path, already_read in zip(paths, read_by_workers, strict=True):
        try:
            stock = already_read or catalogue.load(path, overrides)
        except RefptsError as error:
            if call.debug:
                raise
            errors.append(error)
            continue
        namesake = stocks.setdefault(stock.name, stock)
        if not os.path.samefile(namesake.path, stock.path):
            raise UsageError(
                f"{namesake.path} and {stock.path} are both named {stock.name!r}; "
                "give each its own name"
            )
    # Only the stock files can tell whether a rule exists. If none of them knows the rule that the
    # call names, the call is wrong.
    if errors and not stocks and all(_is_unknown_name_in(overrides, error) for error in errors):
        raise UsageError(str(errors[0]))
    complain_of_each("error", map(str, errors))
    _refuse_to_overwrite_inputs(call.output, list(stocks.values()))
    return list(stocks.values()), bool(errors)


def _stock_or_none(path: Path, overrides: dict[str, Any]) -> Stock | None:
    """Read a stock in a worker. If that fails, the main process reads it again to say why."""
    try:
        return catalogue.load(path, overrides)
    except RefptsError:
        return None


def _is_unknown_name_in(overrides: dict[str, Any], error: RefptsError) -> bool:
    problem = error.problems[0]
    return isinstance(problem, UnknownName) and problem.key in overrides


def _refuse_to_overwrite_inputs(output: Path | None, stocks: list[Stock]) -> None:
    if output is None or not output.is_file():
        return
    for stock in stocks:
        folder = Path(stock.path).parent
        if any(output.samefile(folder / name) for name in stock.checksums):
            raise UsageError(
                f"-o {output} is one of {stock.name}'s own files; write the results elsewhere"
            )


def read_given(names: list[str]) -> list[PlacedRow]:
    """Read and merge result tables. The name "-" stands for standard input."""
    rows = []
    try:
        for name in dict.fromkeys(names):
            if name == "-":
                rows += read_results(_read_standard_input(), "standard input")
            else:
                rows += read_results(read_bytes(Path(name)), name)
        return without_repeats(rows)
    except RefptsError as error:
        raise UsageError(error.problems[0]) from None


def _read_standard_input() -> bytes:
    content = sys.stdin.buffer.read(size_limits.FILE_BYTES + 1)
    if len(content) > size_limits.FILE_BYTES:
        megabytes = size_limits.FILE_BYTES // 2**20
        raise RefptsError(
            f"standard input: is larger than the limit of {megabytes} MB; split the call"
        )
    return content
