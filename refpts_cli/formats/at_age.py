"""Reading data at age, as one long table or as a table for each quantity."""

from dataclasses import replace
from typing import Any

import numpy as np

from refpts_cli.errors import RefptsError, suggest
from refpts_cli.formats.at_age_blanks import completed, spread_plus_group
from refpts_cli.formats.at_age_checks import BIOLOGY, fbar_problems, impossible_values
from refpts_cli.formats.files import Sources
from refpts_cli.formats.parts import part_columns, table_by_parts
from refpts_cli.formats.sheets import plain
from refpts_cli.formats.tables import (
    AXES,
    Grid,
    aliases,
    consecutive,
    known_columns,
    long_table,
    on_years,
    one_quantity,
    open_sheet,
)
from refpts_cli.numerics import Array, known_mean
from refpts_cli.setting_types import Tables
from refpts_cli.settings import Settings
from refpts_cli.stock import FLEET_TABLES, AtAge, Structure

COLUMNS = aliases(
    numbers="n stock.n stock_numbers naa abundance",
    f="harvest faa fishing_mortality selectivity sel",
    m="nm natmor natural_mortality",
    maturity="mat mo matprop propmat",
    stock_weight="stock.wt sw west weight wt",
    fecundity="fecund spawning_output",
    recruit_share="",
    catch_numbers="catch.n cn canum caa",
    catch_weight="catch.wt cw weca",
    landings_numbers="landings.n",
    landings_weight="landings.wt lw",
    discards_numbers="discards.n",
    discards_weight="discards.wt dw",
    landed_fraction="lf land.frac",
    f_before_spawning="harvest.spwn f.spwn pf fprop propf",
    m_before_spawning="m.spwn pm mprop propm",
)


def read_grid(tables: Tables, sources: Sources, needed: tuple[str, ...], years: Array | None = None) -> Grid:
    """Given `years`, a long table may leave its year column out, and then holds for each of them."""
    if isinstance(tables, str):
        sheet = open_sheet(sources, tables, ("year", "age") if years is None else ("age",))
        kinds = ("year", "age") if "year" in sheet.positions(aliases(year="yr years")) else ("age",)
        grid = long_table(sheet, kinds, known_columns(sheet, COLUMNS, sources), sources.decimal)
        if kinds == ("age",):
            assert years is not None
            values = {name: np.tile(by_age, (len(years), 1)) for name, by_age in grid.values.items()}
            grid = Grid(grid.source, {"year": years, **grid.axes}, values)
    else:
        grid = _joined(tables, sources)
    _require(grid, needed)
    return grid


def _require(grid: Grid, needed: tuple[str, ...]) -> None:
    if missing := [name for name in needed if name not in grid.values]:
        raise RefptsError(*(f"{grid.source}: has no {name}; add it under that name" for name in missing))


def _joined(tables: dict[str, str | float], sources: Sources) -> Grid:
    if unknown := [key for key in tables if plain(key) not in COLUMNS]:
        known = dict.fromkeys(COLUMNS.values())
        raise RefptsError(*(f"at_age.{key}: is no known quantity; {suggest(key, known)}" for key in unknown))
    named = {COLUMNS[plain(key)]: table for key, table in tables.items()}
    grids = {name: one_quantity(sources, table, name) for name, table in named.items() if isinstance(table, str)}
    if not grids:
        raise RefptsError("at_age: names no table; give a file for each quantity that varies")
    first = next(iter(grids.values()))
    ages = first.axes["age"]
    for grid in grids.values():
        if not np.array_equal(own := grid.axes["age"], ages):
            raise RefptsError(
                f"{grid.source}: has ages {own[0]} to {own[-1]}, but {first.source} has {ages[0]} to {ages[-1]}; "
                "give every table the same ages"
            )
    source = f"the tables in {sources.folder}"
    years = consecutive(np.concatenate([grid.axes["year"] for grid in grids.values()]), "year", source)
    shape = len(years), len(ages)
    values = {
        name: on_years(grids[name], name, years) if name in grids else np.full(shape, x) for name, x in named.items()
    }
    return Grid(source, {"year": years, "age": ages}, values)


def by_parts(tables: Tables, sources: Sources) -> Grid:
    """[year, fleet, group, season, age], whatever the layout."""
    if isinstance(tables, str):
        sheet = open_sheet(sources, tables, ("age",))
        if part_columns(sheet) or "year" not in sheet.positions(AXES):
            return table_by_parts(sheet, known_columns(sheet, COLUMNS, sources), sources.decimal)
        grid = long_table(sheet, ("year", "age"), known_columns(sheet, COLUMNS, sources), sources.decimal)
    else:
        grid = _joined(tables, sources)
    axes = {
        "year": grid.axes["year"],
        **dict.fromkeys(("fleet", "group", "season"), np.array([""])),
        "age": grid.axes["age"],
    }
    values = {name: table[:, None, None, None].copy() for name, table in grid.values.items()}
    return Grid(grid.source, axes, values, None if grid.lines is None else grid.lines[:, None, None, None])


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
        stated - 1 if stated else (values["maturity"] * values["stock_weight"] > 0).any(axis=(0, 1, 2, 4)).argmax()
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
        sources.warnings.append(f"{grid.source}: Fbar is 0 in {listed}; such years are left out of the selectivity")
    return stock


def read_at_age(tables: Tables, settings: Settings, sources: Sources, stock_file: object) -> AtAge:
    """A life history, which has no years, comes as the one year 0."""
    grid = by_parts(tables, sources)
    stock = _at_age(grid, settings, sources, stock_file)
    seasons = (stock.maturity * stock.stock_weight > 0).any(axis=(0, 1, 3))
    if seasons.sum() > 1 and not (settings.data and settings.data.spawning_season):
        sources.warnings.append(
            f"{grid.source}: has mature fish in {seasons.sum()} seasons, and the first of them is taken for spawning; "
            "set data.spawning_season"
        )
    return stock


def read_schedule(name: str, stock: AtAge, settings: Settings, sources: Sources, stock_file: object) -> AtAge:
    grid = by_parts(name, sources)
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
