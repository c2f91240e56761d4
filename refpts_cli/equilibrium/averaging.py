"""From a stock's years to a schedule: their mean, their pairings, or each year's own."""

from collections.abc import Mapping

import numpy as np

from refpts_cli.data.stock import AtAge, surviving_to_spawn
from refpts_cli.equilibrium.schedule import Fishing, Fleets, Schedule
from refpts_cli.errors import RefptsError, suggest
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.statistics import known_mean

BIOLOGY = ("m", "maturity", "stock_weight", "catch_weight", "landings_weight", "f_before_spawning", "m_before_spawning")
_STAND_INS = {"catch_weight": "stock_weight", "landings_weight": "catch_weight"}
Values = dict[str, Array]  # a stock's tables, with `selectivity` for F, and alternatives in the place of years
Shares = Mapping[str, float]  # of Fbar, by fleet


def as_cells(table: Array) -> Array:
    """[alternative, ..., group, season, age] as [..., season, cell, 1, alternative]."""
    moved = np.moveaxis(np.moveaxis(table, -3, -1), 0, -1)
    return np.ascontiguousarray(moved).reshape(*moved.shape[:-3], -1, 1, moved.shape[-1])


def born(stock: AtAge) -> Array:
    """[group, season, age]: False for the first age before its season of birth."""
    seasons = np.arange(stock.m.shape[2])[:, None]
    return (seasons >= np.array(stock.structure.birth_seasons)[:, None, None]) | (stock.ages > stock.ages[0])


def schedule_of(stock: AtAge, values: Values) -> Schedule:
    structure, season, is_born = stock.structure, stock.structure.spawning_season, born(stock)
    alive = surviving_to_spawn(0, values["m"], 0, values["m_before_spawning"])
    by_fleet = as_cells(values["selectivity"] * is_born)
    total = by_fleet.sum(axis=0)
    shares = np.where(total > 0, by_fleet / np.where(total > 0, total, 1), 1 / len(by_fleet))
    landed, caught = as_cells(values["landed_fraction"] * values["landings_weight"]), as_cells(values["catch_weight"])
    return Schedule(
        stock.lag,
        stock.plus_group,
        np.maximum(as_cells(values["m"] * is_born), 1e-9),
        total,
        as_cells(values["maturity"] * values["stock_weight"] * alive * is_born)[season],
        _one_if_alike(as_cells(values["f_before_spawning"])[season]),
        (shares * landed).sum(axis=0),
        (shares * caught).sum(axis=0),
        structure.shares,
        season,
        Fleets(structure.fleets, shares, landed, caught) if len(structure.fleets) > 1 else None,
    )


def _one_if_alike(values: Array) -> Array:
    return values[..., :1] if (values == values[..., :1]).all() else values


def selectivity_by_year(stock: AtAge) -> Array:
    return stock.f / np.where(stock.fbar > 0, stock.fbar, np.nan)[:, None, None, None, None]


def _shared_out(stock: AtAge, selectivity: Array, wanted: Shares) -> Array:
    """The fleets that are not named share the rest of Fbar as they did."""
    if not wanted:
        return selectivity
    fleets, key = stock.structure.fleets, "averaging.fleet_shares"
    for name in wanted:
        if name not in fleets:
            cure = suggest(name, fleets) if len(fleets) > 1 else "this stock has no fleet column"
            raise RefptsError(f"{key}: {name!r} is no fleet; {cure}")
    own, is_named = stock.as_fbar(selectivity), np.isin(fleets, list(wanted))
    shares, rest = np.array([wanted.get(name, 0) for name in fleets]), 1 - sum(wanted.values())
    others = (own * ~is_named).sum(axis=1, keepdims=True)
    if rest < -1e-6 or (rest > 1e-6 and not others.all()):
        raise RefptsError(f"{key} add up to {1 - rest:g}; make that 1, or less if another fleet is to take the rest")
    if (idle := ((own == 0) & (shares > 0)).any(axis=0)).any():
        raise RefptsError(
            f"{key}: {fleets[idle.argmax()]} has no F at fbar_ages in some selectivity years; leave it out"
        )
    factors = np.where(is_named, shares / np.where(own > 0, own, 1), max(rest, 0) / np.where(others > 0, others, 1))
    return selectivity * factors[:, :, None, None, None]


def mean_values(
    stock: AtAge,
    biology_years: Array,
    selectivity_years: Array,
    shares: Shares | None = None,
    names: tuple[str, ...] = (),
) -> Values:
    """Cell by cell over the given positions, skipping what is missing. With `names`, only those."""
    values = {name: known_mean(getattr(stock, name)[biology_years]) for name in BIOLOGY}
    values["selectivity"] = known_mean(selectivity_by_year(stock)[selectivity_years])
    values["landed_fraction"] = np.nan_to_num(known_mean(stock.landed_fraction[selectivity_years]), nan=1.0)
    for name, stand_in in _STAND_INS.items():
        values[name] = np.where(np.isnan(values[name]), values[stand_in], values[name])
    values = {name: values[name] for name in names or values}
    for name, table in values.items():
        if np.isnan(table).any():
            key = "selectivity_years" if name == "selectivity" else "biology_years"
            raise RefptsError(
                f"{name} at age {stock.ages[np.argwhere(np.isnan(table))[0, -1]]} is unknown in every averaging year; "
                f"fill it in, or choose other averaging.{key}"
            )
    values = {name: table[None] for name, table in values.items()}
    return {name: _shared_out(stock, x, shares or {}) if name == "selectivity" else x for name, x in values.items()}


def with_given(stock: AtAge, values: Values, given: Values) -> Values:
    """Known cells replace the usual ones. The weights of the catch and of its parts follow each other."""
    if not given:
        return values

    def or_else(name: str, usual: Array) -> Array:
        return np.where(np.isnan(given[name]), usual, given[name]) if name in given else usual

    new = {name: or_else(name, usual) for name, usual in values.items()}
    share, catch, landed = values["landed_fraction"], values["catch_weight"], values["landings_weight"]
    growth = np.divide(new["catch_weight"], catch, out=np.ones_like(catch), where=catch > 0)
    discarded = np.divide(catch - share * landed, 1 - share, out=catch.copy(), where=share < 1 - 1e-6)
    share, new["landings_weight"] = new["landed_fraction"], or_else("landings_weight", landed * growth)
    if given.keys() & {"landed_fraction", "landings_weight", "discards_weight"}:
        parts = share * new["landings_weight"] + (1 - share) * or_else("discards_weight", discarded)
        new["catch_weight"] = or_else("catch_weight", parts)
    fbar = stock.as_fbar(new["selectivity"].sum(axis=1)).item()
    if not fbar > 0:
        raise RefptsError("forecast.at_age has no selectivity above 0 at fbar_ages; fill it in")
    return new | {"selectivity": new["selectivity"] / fbar}


def averaged(stock: AtAge, biology_years: Array, selectivity_years: Array, shares: Shares | None = None) -> Schedule:
    return schedule_of(stock, mean_values(stock, biology_years, selectivity_years, shares))


def combinations(
    stock: AtAge,
    biology_years: Array,
    selectivity_years: Array,
    shares: Shares | None = None,
    held: tuple[str, ...] = (),
) -> Schedule:
    """Every pairing of a biology year with a selectivity year, along the last axis. Gaps take the mean.

    So does what is `held`: the biology, the selectivity or both.
    """
    means = mean_values(stock, biology_years, selectivity_years)
    fished = selectivity_years[stock.fbar[selectivity_years] > 0]
    biology, selection = (grid.ravel() for grid in np.meshgrid(biology_years, fished))
    tables = {
        "biology": {name: getattr(stock, name)[biology] for name in BIOLOGY},
        "selectivity": {
            "selectivity": selectivity_by_year(stock)[selection],
            "landed_fraction": stock.landed_fraction[selection],
        },
    }
    values = {
        name: means[name] if kind in held else np.where(np.isnan(table), means[name], table)
        for kind, own in tables.items()
        for name, table in own.items()
    }
    return schedule_of(stock, values | {"selectivity": _shared_out(stock, values["selectivity"], shares or {})})


def filled(table: Array) -> Array:
    """A table whose gaps hold their cell's mean over the years."""
    return np.where(np.isnan(table), known_mean(table), table)


def unfished_by_year(stock: AtAge) -> Fishing:
    """Each year's own biology without fishing: [cell, 1, year]."""
    values = {name: filled(getattr(stock, name)) for name in BIOLOGY if not name.startswith(("catch", "landings"))}
    nothing = np.zeros_like(values["m"])[:, None]
    values |= dict.fromkeys(("selectivity", "landed_fraction", "catch_weight", "landings_weight"), nothing)
    return Fishing(schedule_of(stock, values), np.zeros((1, 1)))
