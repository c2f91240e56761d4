"""Reading data at age, as one long table or as a table for each quantity."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from refpts_cli.data.stock import FLEET_TABLES, AtAge, Structure
from refpts_cli.errors import RefptsError
from refpts_cli.formats.at_age.checks import BIOLOGY, fbar_problems, impossible_values
from refpts_cli.formats.at_age.missing_values import completed, spread_plus_group
from refpts_cli.formats.at_age.quantity_tables import (
    QUANTITIES,
    by_year_and_age,
    from_files,
    from_sheets,
    is_long,
    is_table,
)
from refpts_cli.formats.at_age.structured_table import part_columns, table_by_parts
from refpts_cli.formats.files import Sources
from refpts_cli.formats.tables.cleanup import as_long, found_in, has_axes, known_columns, one_of
from refpts_cli.formats.tables.grids import Grid
from refpts_cli.formats.tables.sheets import Sheet, plain
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.statistics import known_mean
from refpts_cli.results.stock_warnings import WarningCode
from refpts_cli.settings.stock_keys import Settings
from refpts_cli.settings.value_types import Tables


def _opened(tables: Tables, sources: Sources, titles: str) -> Sheet | Grid:
    """The one long table, or those of each quantity joined. `titles` is a pattern for the long one's sheet."""
    if not isinstance(tables, str):
        return from_files(tables, sources)
    sheets = found_in(sources, tables, is_table, "a column for age, and one for each quantity")
    are_named = [QUANTITIES.meaning(sheet.title) is not None for sheet in sheets]
    long = [sheet for sheet in sheets if is_long(sheet) and len(set(map(QUANTITIES.meaning, sheet.header))) > 4]
    if not long and sum(are_named) > 1:
        return from_sheets(sheets, sources)
    if not (long := long or [sheet for sheet in sheets if is_long(sheet)]):
        raise RefptsError(
            f"{sheets[0].name}: is a table by year and age, of one quantity; name each such table by its quantity, "
            'as in numbers = "n.csv" under [data.at_age], or give each a sheet of that name in one workbook'
        )
    return as_long(one_of(long, lambda title: bool(re.fullmatch(titles, plain(title))), sources))


def read_grid(tables: Tables, sources: Sources, needed: tuple[str, ...], years: Array | None = None) -> Grid:
    """[year, age]. Given `years`, the tables may have none, and then hold for each of them."""
    grid = _plain(_opened(tables, sources, "atage|biology"), sources)
    if not grid.axes["year"].any():
        if years is None:
            raise RefptsError(grid.lacks("year"))
        values = {name: np.tile(by_age, (len(years), 1)) for name, by_age in grid.values.items()}
        grid = replace(grid, axes=grid.axes | {"year": years}, values=values, lines=None)
    _require(grid, needed)
    return grid


def _require(grid: Grid, needed: tuple[str, ...]) -> None:
    if missing := [name for name in needed if name not in grid.values]:
        raise RefptsError(*map(grid.lacks, missing))


def _plain(table: Sheet | Grid, sources: Sources) -> Grid:
    if isinstance(table, Grid):
        return table
    return by_year_and_age(table, known_columns(table, QUANTITIES, sources), sources.decimal)


def by_parts(tables: Tables, sources: Sources, titles: str = "atage|data") -> Grid:
    """[year, fleet, group, season, age], whatever the layout."""
    table = _opened(tables, sources, titles)
    if isinstance(table, Sheet) and (part_columns(table) or not has_axes(table.header, "year")):
        return table_by_parts(table, known_columns(table, QUANTITIES, sources), sources.decimal)
    grid = _plain(table, sources)
    axes = {
        "year": grid.axes["year"],
        **dict.fromkeys(("fleet", "group", "season"), np.array([""])),
        "age": grid.axes["age"],
    }
    values = {name: table[:, None, None, None].copy() for name, table in grid.values.items()}
    return replace(
        grid, axes=axes, values=values, lines=None if grid.lines is None else grid.lines[:, None, None, None]
    )


def _first_season(is_so: Array) -> Array:
    """By group, of a table [year, fleet, group, season]."""
    return is_so.any(axis=(0, 1)).argmax(axis=1)


def _structure(grid: Grid, settings: Settings) -> Structure:
    values, seasons = grid.values, len(grid.axes["season"])
    births = _first_season(values.get("numbers", values["m"])[..., 0] > 0)
    groups = np.arange(len(births))
    if "recruit_share" in values:
        shares = np.nan_to_num(np.fmax.reduce(values["recruit_share"], axis=(0, 1, 3, 4)))
    elif "numbers" in values:
        recruits = values["numbers"][:, 0, groups, births, 0]
        shares = np.nan_to_num(
            known_mean(recruits / np.where(recruits.sum(axis=1) > 0, recruits.sum(axis=1), np.nan)[:, None])
        )
    else:
        shares = np.ones(len(groups))
    if not shares.sum() > 0 and len(groups) > 1:
        raise RefptsError(f"{grid.source}: no group has recruits; give numbers at the first age, or a recruit_share")
    stated = settings.data.spawning_season if settings.data and seasons > 1 else None
    if stated and stated > seasons:
        raise RefptsError(f"{grid.source}: has {seasons} seasons, and data.spawning_season is {stated}; lower it")
    spawning = (
        stated - 1
        if stated
        else ((values["maturity"] > 0) & (values["stock_weight"] > 0)).any(axis=(0, 1, 2, 4)).argmax()
    )
    names = (tuple(grid.axes[kind].tolist()) for kind in ("group", "fleet"))
    shares = shares / shares.sum() if len(groups) > 1 else np.ones(1)
    return Structure(next(names), next(names), tuple(shares.tolist()), tuple(births.tolist()), int(spawning))


def _fill_what_cannot_matter(grid: Grid, structure: Structure) -> None:
    """The first age before it is born, and what has to do with spawning outside its season."""
    for name, table in grid.values.items():
        for group, season in enumerate(structure.birth_seasons):
            table[:, :, group, :season, 0] = 0
        if name in ("maturity", "f_before_spawning", "m_before_spawning", "stock_weight"):
            elsewhere = np.arange(table.shape[3])[:, None] != structure.spawning_season
            table[np.isnan(table) & elsewhere] = 0


def _at_age(grid: Grid, settings: Settings, sources: Sources, stock_file: object, like: AtAge | None = None) -> AtAge:
    """A schedule is `like` its stock."""
    values, years, ages = grid.values, grid.axes["year"], grid.axes["age"]
    if "fecundity" in values:
        weight = values.get("stock_weight")
        values.update(
            {}
            if weight is None or "catch_weight" in values or "landings_weight" in values
            else {"catch_weight": weight}
        )
        values["maturity"] = np.where(np.isnan(values["fecundity"]), np.nan, values["fecundity"] > 0)
        values["stock_weight"] = values["fecundity"]
    _require(grid, ("numbers",) * bool(years[0]) + ("f", *BIOLOGY))
    structure = like.structure if like else _structure(grid, settings)
    values.pop("recruit_share", None)
    _fill_what_cannot_matter(grid, structure)
    if years[0] and settings.plus_group:
        spread_plus_group(values)
    if problems := fbar_problems(settings.fbar_ages, ages, stock_file):
        raise RefptsError(*problems, *impossible_values(grid))
    assert settings.fbar_ages is not None and settings.data is not None
    tables = {"numbers": np.full(values["m"].shape, np.nan)} | completed(grid, settings.units, sources)
    shaped: dict[str, Any] = {name: table if name in FLEET_TABLES else table[:, 0] for name, table in tables.items()}
    lag = settings.data.recruitment_age
    stock = AtAge(
        years, ages, settings.fbar_ages, settings.plus_group, **shaped, structure=structure, recruitment_age=lag
    )
    if not years[0] and not stock.fbar[0] > 0:
        raise RefptsError(f"{grid.source}: has no selectivity or f above 0 at fbar_ages; fill it in")
    if (idle := stock.fbar == 0).any():
        listed = ", ".join(map(str, years[idle][:10]))
        sources.warn(
            WarningCode.IGNORED_DATA,
            f"{grid.source}: Fbar is 0 in {listed}; such years are left out of the selectivity",
        )
    return stock


def read_at_age(tables: Tables, settings: Settings, sources: Sources, stock_file: object) -> AtAge:
    """A life history, which has no years, comes as the one year 0."""
    grid = by_parts(tables, sources)
    stock = _at_age(grid, settings, sources, stock_file)
    seasons = (stock.maturity * stock.stock_weight > 0).any(axis=(0, 1, 3))
    if seasons.sum() > 1 and not (settings.data and settings.data.spawning_season):
        sources.warn(
            WarningCode.ASSUMED_DATA,
            f"{grid.source}: has mature fish in {seasons.sum()} seasons, and the first of them is taken for spawning; "
            "set data.spawning_season",
        )
    return stock


def read_schedule(name: str, stock: AtAge, settings: Settings, sources: Sources, stock_file: object) -> AtAge:
    grid = by_parts(name, sources, "schedule")
    if len(grid.axes["year"]) > 1:
        raise RefptsError(f"{grid.source}: a schedule has no years; remove that column, and keep one row for each age")
    wanted = {"fleet": stock.structure.fleets, "group": stock.structure.groups, "age": tuple(stock.ages.tolist())}
    for kind, names in wanted.items():
        if tuple(grid.axes[kind].tolist()) != names:
            raise RefptsError(
                f"{grid.source}: needs the {kind}s of data.at_age ({', '.join(map(str, names))}); make them agree"
            )
    if len(grid.axes["season"]) != stock.m.shape[2]:
        raise RefptsError(f"{grid.source}: needs the {stock.m.shape[2]} seasons of data.at_age; make them agree")
    return _at_age(replace(grid, axes=grid.axes | {"year": np.zeros(1, int)}), settings, sources, stock_file, stock)
