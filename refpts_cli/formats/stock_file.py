"""Loading a stock: its file, and everything that the file points to."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from refpts_cli import limits
from refpts_cli.choices import Choices, keys_in, watched
from refpts_cli.errors import RefptsError, located
from refpts_cli.formats.at_age import read_at_age, read_schedule
from refpts_cli.formats.at_age_ahead import read_ahead
from refpts_cli.formats.files import Sources, decode
from refpts_cli.formats.series import log_errors, read_series, read_series_grid
from refpts_cli.formats.settings_file import Overrides, overridden, parse_toml, to_settings
from refpts_cli.settings import Settings
from refpts_cli.stock import Series, Stock

STOCK_FILE = "stock.toml"


def read_stock(path: Path, overrides: Overrides, review: Callable[[Settings], list[str]] = lambda _: []) -> Stock:
    """`review` finds more problems in the settings, so that all can be told at once."""
    path = path / STOCK_FILE if path.is_dir() else path
    sources = Sources(path.parent)
    content = sources.read(path, limits.STOCK_FILE_BYTES)
    text = decode(content, path)
    filed, read = parse_toml(text, path), {"format", "name", "units.decimal"}
    document = overridden(filed, overrides)
    try:
        settings = to_settings(document, path)
        problems = [located(path, problem) for problem in review(settings)]
    except RefptsError as error:
        problems = list(error.problems)
        try:  # the keys that lead to the data may still be sound
            keys = ("format", "name", "fbar_ages", "units", "data")
            settings = to_settings({key: document[key] for key in keys if key in document and "data" in document}, path)
        except RefptsError:
            raise error from None
    try:
        stock = _with_data(Stock(watched(settings, read), str(path)), replace(sources, decimal=settings.units.decimal))
        if settings.forecast.at_age:
            ahead = read_ahead(settings.forecast.at_age, stock, replace(sources, decimal=settings.units.decimal))
            stock = replace(stock, ahead=ahead)
    except RefptsError as error:
        problems += [problem if str(path.parent) in problem else f"{path}: {problem}" for problem in error.problems]
    if problems:
        raise RefptsError(*problems)
    if b"\0" not in content and settings.name.encode() not in content and settings.name in text:
        sources.warnings.append(
            f"{path}: is not UTF-8, so its name is read as Windows-1252, {settings.name!r}; "
            "if that is wrong, save it as UTF-8"
        )
    read |= {"units.biomass"} if settings.units.biomass == "relative" else set()
    choices = Choices(keys_in(overridden({}, overrides)), keys_in(filed), read=frozenset(read), overrides=overrides)
    stock = replace(stock, settings=settings, checksums=sources.checksums, choices=choices)
    return replace(stock, warnings=(*sources.warnings, *_advice_doubts(stock)))


def _with_data(stock: Stock, sources: Sources) -> Stock:
    settings, data = stock.settings, stock.settings.data
    if settings.assessment and data:
        raise RefptsError(f"{stock.path}: has both [data] and [assessment]; keep one")
    if settings.assessment:
        from refpts_cli.formats.raw_data import read_observations

        return replace(stock, observations=read_observations(settings, sources, stock.path))
    if data and data.at_age is not None:
        at_age = read_at_age(data.at_age, settings, sources, stock.path)
        errors = log_errors(read_series_grid(data.series, sources), at_age.years) if data.series else {}
        schedule = read_schedule(data.schedule, at_age, settings, sources, stock.path) if data.schedule else None
        series = at_age.series(errors) if at_age.years[0] else Series.empty()
        return replace(stock, at_age=at_age, series=series, schedule=schedule)
    if data and data.series:
        return replace(stock, series=read_series(data.series, data.recruitment_age, settings.units, sources))
    raise RefptsError(f"{stock.path}: names no data; add data.at_age, data.series or an [assessment]")


def _advice_doubts(stock: Stock) -> list[str]:
    blim = stock.settings.advice.blim
    if blim is None or stock.series is None or not (ssb := stock.series.ssb[stock.series.ssb > 0]).size:
        return []
    if np.min(ssb) / 50 < blim < np.max(ssb) * 50:
        return []
    return [
        f"{stock.path}: advice.blim is {blim:g}, far from the SSB ({ssb.min():g} to {ssb.max():g}); check the units"
    ]
