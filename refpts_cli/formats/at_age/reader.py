"""Reading an assessment's results at age, or a life history, into an `AtAge`.

Every grid here is [year, fleet, group, season, age].
"""

from dataclasses import replace
from typing import Any

import numpy as np

from refpts_cli.data.stock import STOCK_TABLES, AtAge, Structure
from refpts_cli.errors import RefptsError
from refpts_cli.formats.at_age.checks import BIOLOGY, fbar_problems, impossible_values
from refpts_cli.formats.at_age.layouts import read_grid_by_parts, require_quantities
from refpts_cli.formats.at_age.missing_values import (
    completed_tables,
    has_weight_of_catch,
    spread_plus_group,
)
from refpts_cli.formats.files import Sources
from refpts_cli.formats.tables.grids import Grid
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.statistics import known_mean
from refpts_cli.results.stock_warnings import WarningCode
from refpts_cli.settings.stock_keys import Settings
from refpts_cli.settings.value_types import Tables

_SPAWNING_TABLES = ("maturity", "f_before_spawning", "m_before_spawning", "stock_weight")
_MOST_YEARS_LISTED = 10


def read_at_age(tables: Tables, settings: Settings, sources: Sources, stock_file: object) -> AtAge:
    """Read the tables of data.at_age. A life history, which has no years, gets the one year 0."""
    grid = read_grid_by_parts(tables, sources, title_pattern="atage|data")
    at_age = _to_at_age(grid, settings, sources, stock_file)
    seasons_with_spawners = (at_age.maturity * at_age.stock_weight > 0).any(axis=(0, 1, 3)).sum()
    if seasons_with_spawners > 1 and not _stated_spawning_season(settings):
        sources.warn(
            WarningCode.ASSUMED_DATA,
            f"{grid.source}: has mature fish in {seasons_with_spawners} seasons, "
            "and the first of them is taken for spawning; set data.spawning_season",
        )
    return at_age


def read_schedule(
    name: str, at_age: AtAge, settings: Settings, sources: Sources, stock_file: object
) -> AtAge:
    """Read data.schedule: biology and selectivity for projections, with the parts of `at_age`."""
    grid = read_grid_by_parts(
        name, sources, title_pattern="schedule", seasons=at_age.structure.seasons
    )
    if len(grid.axes["year"]) > 1:
        raise RefptsError(
            f"{grid.source}: data.schedule is a table without years; "
            "remove that column, and keep one row for each age"
        )
    needed_labels = {
        "fleet": at_age.structure.fleets,
        "group": at_age.structure.groups,
        "age": tuple(at_age.ages.tolist()),
    }
    for kind, labels in needed_labels.items():
        if tuple(grid.axes[kind].tolist()) != labels:
            raise RefptsError(
                f"{grid.source}: needs the {kind}s of data.at_age "
                f"({', '.join(map(str, labels))}); make them agree"
            )
    seasons = at_age.m.shape[2]
    if len(grid.axes["season"]) != seasons:
        raise RefptsError(
            f"{grid.source}: needs the {seasons} seasons of data.at_age; make them agree"
        )
    grid = replace(grid, axes=grid.axes | {"year": np.zeros(1, int)})
    return _to_at_age(grid, settings, sources, stock_file, at_age.structure)


def _to_at_age(
    grid: Grid,
    settings: Settings,
    sources: Sources,
    stock_file: object,
    structure: Structure | None = None,
) -> AtAge:
    """Check and complete a grid, changing it in place. The structure is inferred if not given."""
    years, ages = grid.axes["year"], grid.axes["age"]
    has_years = years[0] != 0
    has_catch_weight = has_weight_of_catch(grid.values)
    if "fecundity" in grid.values:
        _express_fecundity_as_weight(grid.values)
    require_quantities(grid, ("numbers", "f", *BIOLOGY) if has_years else ("f", *BIOLOGY))
    if structure is None:
        structure = _infer_structure(grid, settings)
    grid.values.pop("recruit_share", None)
    _fill_what_cannot_matter(grid, structure)
    if has_years and settings.plus_group:
        spread_plus_group(grid.values)
    problems = fbar_problems(settings.fbar_ages, ages, stock_file)
    if problems:
        raise RefptsError(*problems, *impossible_values(grid))
    assert settings.fbar_ages is not None and settings.data is not None
    tables: dict[str, Any] = completed_tables(grid, settings.units, sources)
    if "numbers" not in tables:
        tables["numbers"] = np.full(grid.values["m"].shape, np.nan)
    for name, table in tables.items():
        if name in STOCK_TABLES:
            tables[name] = table[:, 0]  # every fleet has the same values
    at_age = AtAge(
        years=years,
        ages=ages,
        fbar_ages=settings.fbar_ages,
        plus_group=settings.plus_group,
        structure=structure,
        recruitment_age=settings.data.recruitment_age,
        has_fecundity="fecundity" in grid.values,
        has_catch_weight=has_catch_weight,
        fbar_weights=settings.fbar_weights,
        catch_equation=settings.data.catch_equation,
        **tables,
    )
    _check_fbar(at_age, grid.source, sources)
    return at_age


def _express_fecundity_as_weight(values: dict[str, Array]) -> None:
    """Make maturity times stock_weight equal fecundity. The true weight may serve for the catch."""
    if "stock_weight" in values and not has_weight_of_catch(values):
        values["catch_weight"] = values["stock_weight"]
    fecundity = values["fecundity"]
    values["maturity"] = np.where(np.isnan(fecundity), np.nan, fecundity > 0)
    values["stock_weight"] = fecundity


def _check_fbar(at_age: AtAge, source: str, sources: Sources) -> None:
    """Warn of years without fishing, and refuse a life history that has no selectivity."""
    is_life_history = at_age.years[0] == 0
    if is_life_history and (np.isnan(at_age.fbar[0]) or at_age.fbar[0] <= 0):
        raise RefptsError(f"{source}: has no selectivity or f above 0 at fbar_ages; fill it in")
    unfished_years = at_age.years[at_age.fbar == 0]
    if unfished_years.size:
        years = ", ".join(map(str, unfished_years[:_MOST_YEARS_LISTED]))
        sources.warn(
            WarningCode.IGNORED_DATA,
            f"{source}: Fbar is 0 in {years}; such years are left out of the selectivity",
        )


def _infer_structure(grid: Grid, settings: Settings) -> Structure:
    """Work out a stock's groups, fleets and seasons, and when it spawns and recruits."""
    # A group is born in the first season in which its first age has fish, or else mortality.
    evidence = grid.values["numbers" if "numbers" in grid.values else "m"]
    is_present = (evidence[..., 0] > 0).any(axis=(0, 1))  # [group, season]
    birth_seasons = is_present.argmax(axis=1)
    shares = _recruit_shares(grid, birth_seasons)
    return Structure(
        groups=tuple(grid.axes["group"].tolist()),
        fleets=tuple(grid.axes["fleet"].tolist()),
        shares=tuple(shares.tolist()),
        birth_seasons=tuple(birth_seasons.tolist()),
        spawning_season=_spawning_season(grid, settings),
        seasons=tuple(grid.axes["season"].tolist()),
        group_parts=grid.group_parts,
    )


def _recruit_shares(grid: Grid, birth_seasons: Array) -> Array:
    """Return each group's mean share of the recruits, from recruit_share or else the numbers.

    Without either, the shares are equal.
    """
    values = grid.values
    group_count = len(birth_seasons)
    if group_count == 1:
        return np.ones(1)
    if "recruit_share" in values:  # it may stand in any of a year's rows
        recruits = np.fmax.reduce(values["recruit_share"], axis=(1, 3, 4))  # [year, group]
        has_share = np.isfinite(recruits)
        is_complete = (has_share == has_share.any(axis=0)).all(axis=1)
        recruits = np.nan_to_num(
            recruits[is_complete] if is_complete.any() else known_mean(recruits)[None]
        )
    elif "numbers" in values:
        recruits = values["numbers"][:, 0, np.arange(group_count), birth_seasons, 0]
    else:
        recruits = np.ones((1, group_count))
    totals = recruits.sum(axis=1)
    shares = np.nan_to_num(known_mean(recruits / np.where(totals > 0, totals, np.nan)[:, None]))
    if shares.sum() <= 0:
        raise RefptsError(
            f"{grid.source}: no group has recruits; "
            "give numbers at the first age, or a recruit_share"
        )
    return shares / shares.sum()


def _stated_spawning_season(settings: Settings) -> int | None:
    return settings.data.spawning_season if settings.data else None


def _spawning_season(grid: Grid, settings: Settings) -> int:
    """Return the position of the stated spawning season, or of the first with mature fish."""
    seasons = len(grid.axes["season"])
    # With one season the setting is not read, so that it counts as an unused input.
    stated = _stated_spawning_season(settings) if seasons > 1 else None
    if stated:
        if stated > seasons:
            raise RefptsError(
                f"{grid.source}: has {seasons} seasons, and data.spawning_season is {stated}; "
                "lower it"
            )
        return stated - 1
    has_spawners = (grid.values["maturity"] > 0) & (grid.values["stock_weight"] > 0)
    return int(has_spawners.any(axis=(0, 1, 2, 4)).argmax())


def _fill_what_cannot_matter(grid: Grid, structure: Structure) -> None:
    """Zero the first age before its birth, and blanks about spawning outside its season."""
    for name, table in grid.values.items():
        for group, birth_season in enumerate(structure.birth_seasons):
            table[:, :, group, :birth_season, 0] = 0
        if name in _SPAWNING_TABLES:
            is_other_season = np.arange(table.shape[3])[:, None] != structure.spawning_season
            table[np.isnan(table) & is_other_season] = 0
