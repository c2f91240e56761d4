"""Loading a stock: its file, and everything that the file points to."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from refpts_cli import size_limits
from refpts_cli.data.stock import Series, Stock
from refpts_cli.errors import RefptsError, located
from refpts_cli.formats.at_age.forecast_years import read_forecast_years
from refpts_cli.formats.at_age.reader import read_at_age, read_schedule
from refpts_cli.formats.files import Sources, decode
from refpts_cli.formats.stock.covariance import read_covariance
from refpts_cli.formats.stock.series import (
    log_standard_errors,
    longer_series,
    read_series,
    read_series_grid,
)
from refpts_cli.formats.stock.starting_draws import read_starting_draws
from refpts_cli.formats.stock.toml_settings import (
    Overrides,
    parse_toml,
    to_settings,
    with_overrides,
)
from refpts_cli.results.stock_warnings import WarningCode
from refpts_cli.settings.key_tracking import Choices, keys_in, watched
from refpts_cli.settings.stock_keys import Settings

STOCK_FILE = "stock.toml"
_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xls", ".ods", ".parquet", ".json")
_IMPORTABLE_SUFFIXES = (".rdata", ".rda", ".rds", ".rdat", ".sso", ".gz", ".dat")
_KEYS_THAT_LEAD_TO_DATA = ("format", "name", "fbar_ages", "units", "data")
# Pairs of agreed reference points, of which the first should be the lower.
_ORDERED_ADVICE = (
    ("blim", "bpa"),
    ("blim", "btrigger"),
    ("fmsy_lower", "fmsy"),
    ("fmsy", "fmsy_upper"),
)
_LARGEST_RATIO_IN_PAIR = 20
_LARGEST_RATIO_TO_SSB = 50  # of Blim to the highest SSB, or of the lowest SSB to Blim


def read_stock(
    path: Path, overrides: Overrides, review: Callable[[Settings], list[str]] = lambda _: []
) -> Stock:
    """Load a stock from its file or folder, with `overrides` in place of the file's settings.

    `review` finds further problems in the settings. One error reports the problems of the settings
    and of the data together.
    """
    path = _stock_file(path)
    sources = Sources(path.parent)
    content = sources.read(path, size_limits.STOCK_FILE_BYTES)
    text = decode(content, path)
    file_document = parse_toml(text, path)
    settings, problems = _settings_and_problems(
        with_overrides(file_document, overrides), path, review
    )
    sources.units = settings.units
    keys_read = {"format", "name", "units.decimal"}  # `watched` adds each key that the readers use
    try:
        stock = _with_data(Stock(watched(settings, keys_read), str(path)), sources)
        if settings.data and settings.data.forecast:
            keys_read.add("data.forecast")
            own_forecast = read_forecast_years(settings.data.forecast, stock, sources)
            stock = replace(stock, own_forecast_tables=own_forecast)
        if settings.forecast.at_age:
            forecast_years = read_forecast_years(settings.forecast.at_age, stock, sources)
            stock = replace(stock, forecast_tables=forecast_years)
        if settings.forecast.draws:
            draws = read_starting_draws(settings.forecast.draws, stock, sources)
            stock = replace(stock, starting_draws=draws)
    except RefptsError as error:
        for problem in error.problems:
            names_a_file = str(path.parent) in problem
            problems.append(problem if names_a_file else f"{path}: {problem}")
    if problems:
        raise RefptsError(*problems)

    is_utf_16_or_32 = b"\0" in content
    if not is_utf_16_or_32 and settings.name in text and settings.name.encode() not in content:
        sources.warn(
            WarningCode.ASSUMED_DATA,
            f"{path}: is not UTF-8, so its name is read as Windows-1252, {settings.name!r}; "
            "if that is wrong, save it as UTF-8",
        )
    if settings.units.biomass == "relative":
        keys_read.add("units.biomass")
    keys_in_call = keys_in(with_overrides({}, overrides))
    keys_in_file = keys_in(file_document)
    choices = Choices(keys_in_call, keys_in_file, read=frozenset(keys_read), overrides=overrides)
    stock = replace(stock, settings=settings, checksums=sources.checksums, choices=choices)
    for message in advice_warnings(stock):
        sources.warn(WarningCode.DOUBTFUL_SETTING, f"{path}: {message}")
    return replace(stock, warnings=tuple(sources.warnings))


def _stock_file(path: Path) -> Path:
    """Return the stock file that a path means, refusing the files often given in its place."""
    if path.is_dir():
        return path / STOCK_FILE
    if path.suffix.lower() in _TABLE_SUFFIXES:
        raise RefptsError(
            f"{path}: is not a stock file; a table goes under [data] in a stock.toml, "
            "which `refpts init` starts, and results go after --from"
        )
    if path.suffix.lower() in _IMPORTABLE_SUFFIXES:
        raise RefptsError(
            f"{path}: is not a stock file; turn it into a stock with `refpts import FILE -o FOLDER`"
        )
    return path


def _settings_and_problems(
    document: dict[str, Any], path: Path, review: Callable[[Settings], list[str]]
) -> tuple[Settings, list[str]]:
    """Return the settings and their problems.

    If the settings are invalid, those that lead to the data may still be sound. Then only these
    are returned, so that the data can be checked too.
    """
    try:
        settings = to_settings(document, path)
        return settings, [located(path, problem) for problem in review(settings)]
    except RefptsError as error:
        if "data" not in document:
            raise
        data_document = {key: document[key] for key in _KEYS_THAT_LEAD_TO_DATA if key in document}
        try:
            return to_settings(data_document, path), list(error.problems)
        except RefptsError:
            raise error from None


def _with_data(stock: Stock, sources: Sources) -> Stock:
    """Add the data that a stock's settings name: observations, results at age, or a series."""
    settings = stock.settings
    data = settings.data
    if settings.assessment and data:
        raise RefptsError(f"{stock.path}: has both [data] and [assessment]; keep one")
    if settings.assessment:
        from refpts_cli.formats.assessment_inputs.reader import read_observations

        return replace(stock, observations=read_observations(settings, sources, stock.path))
    if data and data.at_age is not None:
        all_years = read_at_age(data.at_age, settings, sources, stock.path)
        at_age = all_years.without_later_years()
        if at_age is not all_years:
            stock = replace(stock, with_later_years=all_years)
        if data.covariance:
            stock = replace(stock, state_errors=read_covariance(data.covariance, at_age, sources))
        log_se = {}
        if data.series:  # Beside data at age, it gives standard errors and earlier recruits.
            series_grid, _ = read_series_grid(data.series, sources)
            log_se = log_standard_errors(series_grid, at_age.years)
            stock = replace(stock, longer_series=longer_series(series_grid, at_age, settings.units))
        schedule = None
        if data.schedule:
            schedule = read_schedule(data.schedule, at_age, settings, sources, stock.path)
        is_life_history = at_age.years[0] == 0
        series = Series.empty() if is_life_history else at_age.series(log_se)
        return replace(stock, at_age=at_age, series=series, schedule=schedule)
    if data and data.series:
        series = read_series(data.series, data.recruitment_age, settings.units, sources)
        return replace(stock, series=series)
    raise RefptsError(
        f"{stock.path}: names no data; add data.at_age, data.series or an [assessment]"
    )


def advice_warnings(stock: Stock) -> list[str]:
    """Return a warning's text for each value in [advice] that contradicts another, or the data."""
    advice = stock.settings.advice
    messages = []
    for low_key, high_key in _ORDERED_ADVICE:
        low, high = getattr(advice, low_key), getattr(advice, high_key)
        if not low or not high or low <= high <= _LARGEST_RATIO_IN_PAIR * low:
            continue
        relation = "lies below" if high < low else f"is over {_LARGEST_RATIO_IN_PAIR} times"
        messages.append(
            f"advice.{high_key} ({high:g}) {relation} advice.{low_key} ({low:g}); "
            "check both against the advice"
        )
    if advice.blim and stock.series is not None and (stock.series.ssb > 0).any():
        ssb = stock.series.ssb[stock.series.ssb > 0]
        lowest, highest = ssb.min(), ssb.max()
        if not lowest / _LARGEST_RATIO_TO_SSB < advice.blim < highest * _LARGEST_RATIO_TO_SSB:
            messages.append(
                f"advice.blim is {advice.blim:g}, far from the SSB ({lowest:g} to {highest:g}); "
                "check the units"
            )
    return messages
