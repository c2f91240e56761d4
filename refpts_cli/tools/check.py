"""Finding all that is wrong with a stock, without running a step."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.data.stock import Series, Stock
from refpts_cli.errors import RefptsError
from refpts_cli.formats.stock.toml_settings import Overrides
from refpts_cli.results.estimates import Unavailable
from refpts_cli.results.stock_warnings import WarningCode
from refpts_cli.steps import catalogue


class CheckResult(NamedTuple):
    """What checking a stock found."""

    summary: str  # one line
    errors: list[str]
    warnings: list[str]


def check(path: Path, overrides: Overrides) -> CheckResult:
    """Load a stock, and try out the settings that can only be judged against its data."""
    try:
        stock = catalogue.load(path, overrides)
    except RefptsError as error:
        summary = f"{path}: {_counted(len(error.problems), 'error')}"
        return CheckResult(summary, errors=list(error.problems), warnings=[])

    analysis = StockAnalysis(stock)
    errors = []
    for probe in _probes(stock, analysis):
        try:
            with np.errstate(all="ignore"):
                probe()
        except Unavailable as unavailable:
            analysis.warn(WarningCode.NO_RESULT, str(unavailable))
        except RefptsError as error:
            errors += [f"{stock.path}: {problem}" for problem in error.problems]

    warnings = [warning.message for warning in analysis.warnings]
    verdict = _counted(len(errors), "error") if errors else "ok"
    summary = f"{stock.name}: {verdict}, {_counted(len(warnings), 'warning')} ({_extent(stock)})"
    distinct_errors = list(dict.fromkeys(errors))
    return CheckResult(summary, errors=distinct_errors, warnings=warnings)


def _probes(stock: Stock, analysis: StockAnalysis) -> list[Callable[[], object]]:
    """Return quick calls that raise an error if a setting does not suit the stock's data."""
    probes: list[Callable[[], object]] = [lambda: analysis.curves.models]
    # Any curve would serve here: it is not fitted.
    if stock.series is not None:
        probes.append(lambda: analysis.curves.under("ricker").pairs)
    if stock.at_age is not None:
        probes.append(lambda: analysis.curves.under("ricker").schedule)
        for key in ("biology_years", "selectivity_years"):
            window = getattr(stock.settings.eqsim, key)
            probes.append(partial(stock.at_age.year_positions, window, f"eqsim.{key}"))
    return probes


def _extent(stock: Stock) -> str:
    data = stock.observations or stock.at_age or stock.series
    assert data is not None
    has_years = data.years[-1] != 0  # a table without years is filed under the year 0
    years = f"{data.years[0]} to {data.years[-1]}" if has_years else "no years"
    if isinstance(data, Series):
        return years
    return f"{years}, ages {data.ages[0]} to {data.ages[-1]}"


def _counted(number: int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number} {noun}s"
