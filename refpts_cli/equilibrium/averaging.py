"""Schedules made from a stock's years: their mean, their pairings, or each year by itself."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from refpts_cli.data.stock import AtAge, surviving_to_spawn
from refpts_cli.equilibrium.schedule import Fishing, Fleets, Schedule
from refpts_cli.errors import RefptsError, suggest
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.statistics import known_mean

BIOLOGY = (
    "m",
    "maturity",
    "stock_weight",
    "catch_weight",
    "landings_weight",
    "f_before_spawning",
    "m_before_spawning",
)
# Where a weight is unknown, another is taken. The order matters: landings may get the stock's.
_FALLBACK_WEIGHTS = {"catch_weight": "stock_weight", "landings_weight": "catch_weight"}
_LOWEST_M = 1e-9  # keeps Z above 0, so that F / Z exists
_SHARE_TOLERANCE = 1e-6

# A stock's tables by name, with `selectivity` in the place of F. Where the stock's tables have
# years, these have alternatives: one mean, or many pairings of years.
ScheduleTables = dict[str, Array]
Shares = Mapping[str, float]  # of Fbar, by fleet


def as_cells(table: Array) -> Array:
    """Rearrange [alternative, ..., group, season, age] as [..., season, cell, 1, alternative]."""
    groups_last = np.moveaxis(table, -3, -1)
    moved = np.moveaxis(groups_last, 0, -1)  # [..., season, age, group, alternative]
    return np.ascontiguousarray(moved).reshape(*moved.shape[:-3], -1, 1, moved.shape[-1])


def born(at_age: AtAge) -> Array:
    """Return a mask [group, season, age] that is False for recruits before their birth season."""
    seasons = np.arange(at_age.m.shape[2])[:, None]
    birth_seasons = np.array(at_age.structure.birth_seasons)[:, None, None]
    return (seasons >= birth_seasons) | (at_age.ages > at_age.ages[0])


def schedule_of(at_age: AtAge, values: ScheduleTables) -> Schedule:
    """Build a schedule from tables of biology and selectivity, with the stock's structure.

    The fleets' selectivities are summed, and their weights are averaged by their shares of each
    cell's F. Where no fleet fishes, the shares are equal.
    """
    structure = at_age.structure
    season = structure.spawning_season
    is_born = born(at_age)

    fleet_selectivity = as_cells(values["selectivity"] * is_born)
    selectivity = fleet_selectivity.sum(axis=0)
    is_fished = selectivity > 0
    fleet_shares = np.where(
        is_fished,
        fleet_selectivity / np.where(is_fished, selectivity, 1),
        1 / len(fleet_selectivity),
    )
    landed_weight = as_cells(values["landed_fraction"] * values["landings_weight"])
    catch_weight = as_cells(values["catch_weight"])
    fleets = None
    if len(structure.fleets) > 1:
        fleets = Fleets(
            structure.fleets,
            shares=fleet_shares,
            landed_weight=landed_weight,
            catch_weight=catch_weight,
        )

    alive_unfished = surviving_to_spawn(
        f=0, m=values["m"], f_before=0, m_before=values["m_before_spawning"]
    )
    mature_weight = values["maturity"] * values["stock_weight"] * alive_unfished * is_born
    return Schedule(
        lag=at_age.recruitment_lag,
        plus_group=at_age.plus_group,
        m=np.maximum(as_cells(values["m"] * is_born), _LOWEST_M),
        selectivity=selectivity,
        mature_weight=as_cells(mature_weight)[season],
        f_before_spawning=_one_alternative_if_alike(as_cells(values["f_before_spawning"])[season]),
        landed_weight=(fleet_shares * landed_weight).sum(axis=0),
        catch_weight=(fleet_shares * catch_weight).sum(axis=0),
        shares=structure.shares,
        spawning_season=season,
        fleets=fleets,
        in_fbar=np.repeat(at_age.in_fbar, len(structure.groups))[:, None, None].astype(np.float32),
        is_fbar_by_numbers=at_age.fbar_weights == "numbers",
        landed_fraction=(fleet_shares * as_cells(values["landed_fraction"])).sum(axis=0),
    )


def _one_alternative_if_alike(values: Array) -> Array:
    first = values[..., :1]
    return first if (values == first).all() else values


def selectivity_by_year(at_age: AtAge) -> Array:
    """Return F over its plain mean at the Fbar ages, as [year, fleet, group, season, age].

    It is NaN in a year without fishing.
    """
    fbar = at_age.as_fbar(at_age.total_f)
    fbar = np.where(fbar > 0, fbar, np.nan)
    return at_age.f / fbar[:, None, None, None, None]


def with_fleet_shares(at_age: AtAge, selectivity: Array, wanted: Shares | None) -> Array:
    """Rescale the fleets' selectivities so that each named fleet has its wanted share of Fbar.

    The fleets that are not named share the rest of Fbar in the proportions that they had.
    """
    if not wanted:
        return selectivity
    fleets = at_age.structure.fleets
    key = "averaging.fleet_shares"
    for name in wanted:
        if name not in fleets:
            cure = suggest(name, fleets) if len(fleets) > 1 else "this stock has no fleet column"
            raise RefptsError(f"{key}: {name!r} is no fleet; {cure}")

    current_shares = at_age.as_fbar(selectivity)  # [alternative, fleet]
    wanted_shares = np.array([wanted.get(name, 0) for name in fleets])
    is_named = np.isin(fleets, list(wanted))
    current_rest = (current_shares * ~is_named).sum(axis=1, keepdims=True)
    wanted_rest = 1 - sum(wanted.values())
    nobody_takes_the_rest = wanted_rest > _SHARE_TOLERANCE and not current_rest.all()
    if wanted_rest < -_SHARE_TOLERANCE or nobody_takes_the_rest:
        raise RefptsError(
            f"{key} add up to {1 - wanted_rest:g}; "
            "make that 1, or less if another fleet is to take the rest"
        )
    is_idle = ((current_shares == 0) & (wanted_shares > 0)).any(axis=0)
    if is_idle.any():
        raise RefptsError(
            f"{key}: {fleets[is_idle.argmax()]} has no F at fbar_ages in some selectivity years; "
            "leave it out"
        )

    factors = np.where(
        is_named,
        wanted_shares / np.where(current_shares > 0, current_shares, 1),
        max(wanted_rest, 0) / np.where(current_rest > 0, current_rest, 1),
    )
    return selectivity * factors[:, :, None, None, None]


def _require_known(name: str, mean: Array, ages: Array) -> None:
    unknown_cells = np.argwhere(np.isnan(mean))
    if len(unknown_cells):
        age = ages[unknown_cells[0, -1]]
        key = "selectivity_years" if name == "selectivity" else "biology_years"
        raise RefptsError(
            f"{name} at age {age} is unknown in every averaging year; "
            f"fill it in, or choose other averaging.{key}"
        )


def mean_values(
    at_age: AtAge,
    biology_years: Array,
    selectivity_years: Array,
    shares: Shares | None = None,
    names: tuple[str, ...] = (),
) -> ScheduleTables:
    """Average the stock's tables cell by cell over years, skipping what is missing.

    The years are given as positions. Selectivity and the landed fraction take the selectivity
    years, and all else takes the biology years. With `names`, only those tables are checked and
    returned. Each result has one alternative on its first axis.
    """
    means = {name: known_mean(getattr(at_age, name)[biology_years]) for name in BIOLOGY}
    means["selectivity"] = known_mean(selectivity_by_year(at_age)[selectivity_years])
    landed_fraction = known_mean(at_age.landed_fraction[selectivity_years])
    means["landed_fraction"] = np.nan_to_num(landed_fraction, nan=1.0)
    if at_age.has_fecundity:  # The weight is the fecundity, whose mean allows for immature years.
        means["maturity"] = np.where(means["maturity"] > 0, 1, means["maturity"])
    for name, fallback in _FALLBACK_WEIGHTS.items():
        means[name] = np.where(np.isnan(means[name]), means[fallback], means[name])

    values = {}
    for name in names or means:
        _require_known(name, means[name], at_age.ages)
        values[name] = means[name][None]
    if "selectivity" in values:
        values["selectivity"] = with_fleet_shares(at_age, values["selectivity"], shares)
    return values


def mean_schedule(
    at_age: AtAge, biology_years: Array, selectivity_years: Array, shares: Shares | None = None
) -> Schedule:
    """Return the schedule of the means over these years, which are given as positions."""
    return schedule_of(at_age, mean_values(at_age, biology_years, selectivity_years, shares))


def paired_years_schedule(
    at_age: AtAge,
    biology_years: Array,
    selectivity_years: Array,
    shares: Shares | None = None,
    held: tuple[str, ...] = (),
) -> Schedule:
    """Return a schedule whose last axis has every pairing of a biology and a selectivity year.

    Years without fishing give no selectivity, and a missing cell takes its mean over the years.
    `held` names what is held at its mean throughout: "biology", "selectivity" or both.
    """
    means = mean_values(at_age, biology_years, selectivity_years)
    fished_years = selectivity_years[at_age.fbar[selectivity_years] > 0]
    biology_grid, selectivity_grid = np.meshgrid(biology_years, fished_years)
    paired_tables = {
        "biology": {name: getattr(at_age, name)[biology_grid.ravel()] for name in BIOLOGY},
        "selectivity": {
            "selectivity": selectivity_by_year(at_age)[selectivity_grid.ravel()],
            "landed_fraction": at_age.landed_fraction[selectivity_grid.ravel()],
        },
    }
    values = {}
    for kind, tables in paired_tables.items():
        for name, table in tables.items():
            if kind in held:
                values[name] = means[name]
            else:
                values[name] = np.where(np.isnan(table), means[name], table)
    values["selectivity"] = with_fleet_shares(at_age, values["selectivity"], shares)
    return schedule_of(at_age, values)


def gaps_filled(table: Array) -> Array:
    """Return a table [year, ...] in which each missing cell holds its mean over the years."""
    return np.where(np.isnan(table), known_mean(table), table)


def unfished_by_year(at_age: AtAge) -> Fishing:
    """Return a year without fishing under each year's own biology, with axes [cell, 1, year]."""
    of_the_fishery = ("selectivity", "landed_fraction", "catch_weight", "landings_weight")
    values = {
        name: gaps_filled(getattr(at_age, name)) for name in BIOLOGY if name not in of_the_fishery
    }
    one_idle_fleet = np.zeros_like(values["m"])[:, None]
    values |= dict.fromkeys(of_the_fishery, one_idle_fleet)
    schedule = replace(schedule_of(at_age, values), is_fbar_by_numbers=False)
    return Fishing(schedule, fbar=np.zeros((1, 1)))
