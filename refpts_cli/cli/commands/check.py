"""The command `refpts check`."""

import typer

from refpts_cli.cli.options import Debug, Keys, Stocks


def command(stocks: Stocks, keys: Keys = None, debug: Debug = False) -> None:
    """Check a stock's files, and list all their problems at once.

    The exit code is 1 if there is an error, and 0 if there are only warnings.

    \b
    Example:
      refpts check stocks/medium stocks/series
    """
    from refpts_cli.cli.inputs import overrides_of, stock_paths
    from refpts_cli.cli.streams import complain_of_each, emit, printable
    from refpts_cli.tools.check import check

    overrides = overrides_of(keys)
    has_errors = False
    for path in stock_paths(stocks):
        summary, errors, warnings = check(path, overrides)
        complain_of_each("error", errors)
        complain_of_each("warning", warnings)
        emit(f"{printable(summary)}\n".encode())
        if errors:
            has_errors = True
    raise typer.Exit(1 if has_errors else 0)
