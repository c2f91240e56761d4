"""Loading a stock: its file, and everything that the file points to."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from refpts_cli import size_limits
from refpts_cli.data.stock import Series, Stock
from refpts_cli.errors import RefptsError, located
from refpts_cli.formats.at_age.forecast_years import read_ahead
from refpts_cli.formats.at_age.reader import read_at_age, read_schedule
from refpts_cli.formats.files import Sources, decode
from refpts_cli.formats.stock.series import log_errors, read_series, read_series_grid
from refpts_cli.formats.stock.toml_settings import Overrides, overridden, parse_toml, to_settings
from refpts_cli.results.stock_warnings import WarningCode
from refpts_cli.settings.key_tracking import Choices, keys_in, watched
from refpts_cli.settings.stock_keys import Settings

STOCK_FILE = "stock.toml"
_FARTHEST_APART = 20
_NOT_STOCK_FILES = dict.fromkeys(
    (".csv", ".tsv", ".xlsx", ".xls", ".ods", ".parquet", ".json"),
    "a table goes under [data] in a stock.toml, which `refpts init` starts, and results go after --from",
) | dict.fromkeys(
    (".rdata", ".rda", ".rds", ".rdat", ".sso", ".gz", ".dat"),
    "turn it into a stock with `refpts import FILE -o FOLDER`",
)


def read_stock(path: Path, overrides: Overrides, review: Callable[[Settings], list[str]] = lambda _: []) -> Stock:
    """`review` finds more problems in the settings, so that all can be told at once."""
    path = path / STOCK_FILE if path.is_dir() else path
    if cure := _NOT_STOCK_FILES.get(path.suffix.lower()):
        raise RefptsError(f"{path}: is not a stock file; {cure}")
    sources = Sources(path.parent)
    content = sources.read(path, size_limits.STOCK_FILE_BYTES)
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
        stock = _with_data(Stock(watched(settings, read), str(path)), replace(sources, units=settings.units))
        if settings.forecast.at_age:
            ahead = read_ahead(settings.forecast.at_age, stock, replace(sources, units=settings.units))
            stock = replace(stock, ahead=ahead)
    except RefptsError as error:
        problems += [problem if str(path.parent) in problem else f"{path}: {problem}" for problem in error.problems]
    if problems:
        raise RefptsError(*problems)
    if b"\0" not in content and settings.name.encode() not in content and settings.name in text:
        sources.warn(
            WarningCode.ASSUMED_DATA,
            f"{path}: is not UTF-8, so its name is read as Windows-1252, {settings.name!r}; "
            "if that is wrong, save it as UTF-8",
        )
    read |= {"units.biomass"} if settings.units.biomass == "relative" else set()
    choices = Choices(keys_in(overridden({}, overrides)), keys_in(filed), read=frozenset(read), overrides=overrides)
    stock = replace(stock, settings=settings, checksums=sources.checksums, choices=choices)
    sources.warn(WarningCode.DOUBTFUL_SETTING, *(f"{path}: {text}" for text in advice_doubts(stock)))
    return replace(stock, warnings=tuple(sources.warnings))


def _with_data(stock: Stock, sources: Sources) -> Stock:
    settings, data = stock.settings, stock.settings.data
    if settings.assessment and data:
        raise RefptsError(f"{stock.path}: has both [data] and [assessment]; keep one")
    if settings.assessment:
        from refpts_cli.formats.assessment_inputs.reader import read_observations

        return replace(stock, observations=read_observations(settings, sources, stock.path))
    if data and data.at_age is not None:
        at_age = read_at_age(data.at_age, settings, sources, stock.path)
        errors = log_errors(read_series_grid(data.series, sources)[0], at_age.years) if data.series else {}
        schedule = read_schedule(data.schedule, at_age, settings, sources, stock.path) if data.schedule else None
        series = at_age.series(errors) if at_age.years[0] else Series.empty()
        return replace(stock, at_age=at_age, series=series, schedule=schedule)
    if data and data.series:
        return replace(stock, series=read_series(data.series, data.recruitment_age, settings.units, sources))
    raise RefptsError(f"{stock.path}: names no data; add data.at_age, data.series or an [assessment]")


def advice_doubts(stock: Stock) -> list[str]:
    """Official values that contradict each other or the data."""
    advice, doubts = stock.settings.advice, []
    for low, high in (
        ("blim", "bpa"),
        ("blim", "btrigger"),
        ("fmsy_lower", "fmsy"),
        ("fmsy", "fmsy_upper"),
    ):
        below, above = getattr(advice, low), getattr(advice, high)
        if below and above and not below <= above <= _FARTHEST_APART * below:
            way = "lies below" if above < below else f"is over {_FARTHEST_APART} times"
            doubts.append(f"advice.{high} ({above:g}) {way} advice.{low} ({below:g}); check both against the advice")
    ssb = np.empty(0) if stock.series is None else stock.series.ssb[stock.series.ssb > 0]
    if advice.blim and ssb.size and not ssb.min() / 50 < advice.blim < ssb.max() * 50:
        doubts.append(
            f"advice.blim is {advice.blim:g}, far from the SSB ({ssb.min():g} to {ssb.max():g}); check the units"
        )
    return doubts
