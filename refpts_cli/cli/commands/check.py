import typer

from refpts_cli.cli.options import Debug, Keys, Stocks


def command(stocks: Stocks, keys: Keys = None, debug: Debug = False) -> None:
    """List all of a stock's problems at once.

    Exits 1 on an error, and 0 if there are only warnings.

    \b
    Example:
      refpts check stocks/medium stocks/series
    """
    from refpts_cli.cli.inputs import overrides_of, stock_paths
    from refpts_cli.cli.streams import complain, emit, printable
    from refpts_cli.tools.check import check

    overrides, failed = overrides_of(keys), False
    for path in stock_paths(stocks):
        summary, errors, warnings = check(path, overrides)
        for kind, texts in (("error", errors), ("warning", warnings)):
            for text in texts:
                complain(kind, text)
        emit(f"{printable(summary)}\n".encode())
        failed = failed or bool(errors)
    raise typer.Exit(int(failed))
