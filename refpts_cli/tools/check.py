"""All that is wrong with a stock, without running a step."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.errors import RefptsError
from refpts_cli.formats.stock.toml_settings import Overrides
from refpts_cli.results.estimates import Unavailable
from refpts_cli.results.stock_warnings import WarningCode
from refpts_cli.steps import catalogue


def check(path: Path, overrides: Overrides) -> tuple[str, list[str], list[str]]:
    """A line of summary, the errors and the warnings."""
    try:
        stock = catalogue.load(path, overrides)
    except RefptsError as error:
        return f"{path}: {_count(len(error.problems), 'error')}", list(error.problems), []
    resolver, errors = StockAnalysis(stock), []
    trials: list[Callable[[], object]] = [lambda: resolver.curves.models]
    if stock.series is not None:
        trials.append(lambda: resolver.curves.under("ricker").pairs)
    if at_age := stock.at_age:
        trials.append(lambda: resolver.curves.under("ricker").schedule)
        windows = {key: getattr(stock.settings.eqsim, key) for key in ("biology_years", "selectivity_years")}
        trials += [partial(at_age.window, window, f"eqsim.{key}") for key, window in windows.items()]
    for trial in trials:
        try:
            with np.errstate(all="ignore"):
                trial()
        except Unavailable as lack:
            resolver.warn(WarningCode.NO_RESULT, str(lack))
        except RefptsError as error:
            errors += [f"{stock.path}: {problem}" for problem in error.problems]
    data = stock.observations or stock.at_age or stock.series
    assert data is not None
    extent = (f"{data.years[0]} to {data.years[-1]}" if data.years[-1] else "no years") + (
        f", ages {data.ages[0]} to {data.ages[-1]}" if hasattr(data, "ages") else ""
    )
    warnings = [warning.message for warning in resolver.warnings]
    verdict = _count(len(errors), "error") if errors else "ok"
    return (
        f"{stock.name}: {verdict}, {_count(len(warnings), 'warning')} ({extent})",
        list(dict.fromkeys(errors)),
        warnings,
    )


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"
