"""A call's inputs: its stocks, its keys and the rows that it is given."""

import glob
import os
import sys
from pathlib import Path
from typing import Any

from refpts_cli import size_limits
from refpts_cli.cli.options import Call
from refpts_cli.cli.streams import complain
from refpts_cli.data.stock import Stock
from refpts_cli.errors import RefptsError, UnknownName, UsageError
from refpts_cli.formats.files import read_bytes
from refpts_cli.formats.result_table.reader import merged, read_results
from refpts_cli.formats.stock.toml_settings import parse_override
from refpts_cli.results.rows import Placed
from refpts_cli.steps import catalogue


def overrides_of(keys: list[str] | None, flags: dict[str, Any] | None = None) -> dict[str, Any]:
    overrides = dict(map(parse_override, keys or [])) | (flags or {})
    catalogue.check_call(overrides)
    return overrides


def stock_paths(arguments: list[str]) -> list[Path]:
    """Wildcards are expanded here too, since Windows' shells leave them be."""
    paths: list[Path] = []
    for argument in arguments:
        matches = [argument] if os.path.exists(argument) else sorted(glob.glob(argument))
        if not matches:
            raise UsageError(
                f"{argument}: there is no such file or folder; check the path, or start with `refpts init`"
            )
        paths += map(Path, matches)
    return list(dict.fromkeys(paths))


def load_stocks(call: Call) -> tuple[list[Stock], bool]:
    """The stocks that load, and whether any did not. Those are reported."""
    shared = {key: value for key in ("seed", "system") if (value := getattr(call, key)) is not None}
    overrides = overrides_of(call.keys, call.flags | shared)
    stocks, errors = dict[str, Stock](), list[RefptsError]()
    for path in stock_paths(call.stocks):
        try:
            stock = catalogue.load(path, overrides)
        except RefptsError as error:
            if call.debug:
                raise
            errors.append(error)
            continue
        first = stocks.setdefault(stock.name, stock)
        if not os.path.samefile(first.path, stock.path):
            raise UsageError(f"{first.path} and {stock.path} are both named {stock.name!r}; give each its own name")
    # Only the stock files can tell whether a rule exists. If none of them knows the call's, the call is wrong.
    firsts = [error.problems[0] for error in errors]
    if errors and not stocks and all(isinstance(first, UnknownName) and first.key in overrides for first in firsts):
        raise UsageError(str(errors[0]))
    for failure in errors:
        complain("error", str(failure))
    _protect_inputs(call, list(stocks.values()))
    return list(stocks.values()), bool(errors)


def _protect_inputs(call: Call, stocks: list[Stock]) -> None:
    if call.output and call.output.is_file():
        for stock in stocks:
            if any(call.output.samefile(Path(stock.path).parent / name) for name in stock.checksums):
                raise UsageError(f"-o {call.output} is one of {stock.name}'s own files; write the results elsewhere")


def read_given(names: list[str]) -> list[Placed]:
    rows = []
    try:
        for name in dict.fromkeys(names):
            content = sys.stdin.buffer.read(size_limits.FILE_BYTES + 1) if name == "-" else read_bytes(Path(name))
            if len(content) > size_limits.FILE_BYTES:
                raise RefptsError(
                    f"standard input: is larger than the limit of {size_limits.FILE_BYTES >> 20} MB; split the call"
                )
            rows += read_results(content, "standard input" if name == "-" else name)
        return merged(rows)
    except RefptsError as error:
        raise UsageError(error.problems[0]) from None
