"""Schedules made from a stock's years: their mean, their pairings, or each year by itself."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from refpts_cli.data.stock import AtAge, surviving_to_spawn
from refpts_cli.equilibrium.fishing import Fishing
from refpts_cli.equilibrium.schedule import FixedFishing, Fleets, Schedule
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
# Fixed fleets that spare the Fbar ages count as this much of Fbar, so that yield is continuous.
_LOWEST_FIXED_FBAR = 1e-6

# A stock's tables by name, with `selectivity` in the place of F. Where the stock's tables have
# years, these have alternatives: one mean, or many pairings of years. If some fleets keep their F,
# `fixed_f` holds it, with NaN for the other fleets.
ScheduleTables = dict[str, Array]
Shares = Mapping[str, float]  # of Fbar, by fleet


def as_cells(table: Array) -> Array:
    """Rearrange [alternative, ..., group, season, age] as [..., season, cell, 1, alternative]."""
    alternative, *others, group, season, age = range(table.ndim)
    moved = table.transpose(*others, season, age, group, alternative)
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
    _require_one_way_to_scale_f(at_age, values)
    structure = at_age.structure
    season = structure.spawning_season
    is_born = born(at_age)

    fleet_selectivity = as_cells(values["selectivity"] * is_born)
    selectivity = fleet_selectivity.sum(axis=0)
    fleet_shares = _shares_of_fleets(fleet_selectivity)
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
        uses_pope=at_age.catch_equation == "pope",
        fixed=_fixed_fishing(at_age, values) if "fixed_f" in values else None,
    )


def _shares_of_fleets(f: Array) -> Array:
    """Return each fleet's share of F [fleet, ...]; the shares are equal where none fishes."""
    if len(f) == 1:
        return np.ones_like(f)
    total = f.sum(axis=0)
    return np.where(total > 0, f / np.where(total > 0, total, 1), 1 / len(f))


def _require_one_way_to_scale_f(at_age: AtAge, values: ScheduleTables) -> None:
    """Raise an error if two settings would each decide how F at age follows from Fbar."""
    choices = {
        'fbar_weights = "numbers"': at_age.fbar_weights == "numbers",
        'data.catch_equation = "pope"': at_age.catch_equation == "pope",
        "averaging.fixed_fleets": "fixed_f" in values,
    }
    chosen = [key for key, is_chosen in choices.items() if is_chosen]
    if len(chosen) > 1:
        raise RefptsError(f"{' and '.join(chosen)} cannot be used together; keep one of them")


def _fixed_fishing(at_age: AtAge, values: ScheduleTables) -> FixedFishing:
    """Gather the fleets whose F is fixed. Their values are the means over the alternatives."""
    fixed_f = np.nan_to_num(values["fixed_f"]).mean(axis=0, keepdims=True) * born(at_age)
    f = as_cells(fixed_f)
    shares = _shares_of_fleets(f)

    def mean_of(table: Array) -> Array:
        return (shares * as_cells(table).mean(axis=-1, keepdims=True)).sum(axis=0)

    return FixedFishing(
        fbar=max(at_age.as_fbar(fixed_f.sum(axis=1)).item(), _LOWEST_FIXED_FBAR),
        f=f.sum(axis=0),
        landed_weight=mean_of(values["landed_fraction"] * values["landings_weight"]),
        catch_weight=mean_of(values["catch_weight"]),
        landed_fraction=mean_of(values["landed_fraction"]),
        fleet_shares=shares,
    )


def _one_alternative_if_alike(values: Array) -> Array:
    first = values[..., :1]
    return first if (values == first).all() else values


def selectivity_by_year(at_age: AtAge) -> Array:
    """Return F over its plain mean at the Fbar ages, as [year, fleet, group, season, age].

    It is NaN in a year without fishing. Under Pope's equations the harvest rate stands for F.
    """
    fbar = at_age.as_fbar(at_age.fishing_rates.sum(axis=1))
    fbar = np.where(fbar > 0, fbar, np.nan)
    return at_age.fishing_rates / fbar[:, None, None, None, None]


def _require_fleets(at_age: AtAge, names: Iterable[str], key: str) -> None:
    fleets = at_age.structure.fleets
    for name in names:
        if name not in fleets:
            cure = suggest(name, fleets) if len(fleets) > 1 else "this stock has no fleet column"
            raise RefptsError(f"{key}: {name!r} is no fleet; {cure}")


def fixed_f_table(at_age: AtAge, years: Array, fixed_fleets: Sequence[str]) -> ScheduleTables:
    """Return `fixed_f`, these fleets' mean F over the years at these positions, if any is named."""
    if not fixed_fleets:
        return {}
    _require_fleets(at_age, fixed_fleets, "averaging.fixed_fleets")
    is_fixed = np.isin(at_age.structure.fleets, fixed_fleets)[:, None, None, None]
    mean_f = np.nan_to_num(known_mean(at_age.f[years]))
    return {"fixed_f": np.where(is_fixed, mean_f, np.nan)[None]}


def with_fleet_choices(
    at_age: AtAge, values: ScheduleTables, shares: Shares | None
) -> ScheduleTables:
    """Take any fixed fleets out of the selectivity, and give the others their wanted shares."""
    selectivity = values["selectivity"]
    if "fixed_f" in values:
        is_fixed = np.isfinite(values["fixed_f"])
        for name, fleet_is_fixed in zip(at_age.structure.fleets, is_fixed[0], strict=True):
            if fleet_is_fixed.any() and name in (shares or {}):
                raise RefptsError(
                    f"averaging.fixed_fleets and averaging.fleet_shares both name {name}; "
                    "leave it out of one"
                )
        selectivity = np.where(is_fixed, 0, selectivity)
        fbar = at_age.as_fbar(selectivity.sum(axis=1))
        if not np.all(fbar > 0):
            raise RefptsError(
                "averaging.fixed_fleets leaves no fleet with F at fbar_ages in some selectivity "
                "years; name fewer fleets, or choose other years"
            )
        selectivity = selectivity / fbar[:, None, None, None, None]
    return values | {"selectivity": _with_fleet_shares(at_age, selectivity, shares)}


def _with_fleet_shares(at_age: AtAge, selectivity: Array, wanted: Shares | None) -> Array:
    """Rescale the fleets' selectivities so that each named fleet has its wanted share of Fbar.

    The fleets that are not named share the rest of Fbar in the proportions that they had.
    """
    if not wanted:
        return selectivity
    fleets = at_age.structure.fleets
    key = "averaging.fleet_shares"
    _require_fleets(at_age, wanted, key)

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
    """Raise an error if a mean over the averaging years is unknown at some age."""
    is_unknown = np.isnan(mean)
    if is_unknown.any():
        age = ages[np.argwhere(is_unknown)[0, -1]]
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
    fixed_fleets: Sequence[str] = (),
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
    if "selectivity" not in values:
        return values
    values |= fixed_f_table(at_age, selectivity_years, fixed_fleets)
    return with_fleet_choices(at_age, values, shares)


def mean_schedule(
    at_age: AtAge,
    biology_years: Array,
    selectivity_years: Array,
    shares: Shares | None = None,
    fixed_fleets: Sequence[str] = (),
) -> Schedule:
    """Return the schedule of the means over these years, which are given as positions."""
    values = mean_values(
        at_age, biology_years, selectivity_years, shares, fixed_fleets=fixed_fleets
    )
    return schedule_of(at_age, values)


def paired_years_schedule(
    at_age: AtAge,
    biology_years: Array,
    selectivity_years: Array,
    shares: Shares | None = None,
    held: tuple[str, ...] = (),
    fixed_fleets: Sequence[str] = (),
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
    values |= fixed_f_table(at_age, selectivity_years, fixed_fleets)
    return schedule_of(at_age, with_fleet_choices(at_age, values, shares))


def gaps_filled(table: Array) -> Array:
    """Return a table [year, ...] in which each missing cell holds its mean over the years."""
    is_missing = np.isnan(table)
    return np.where(is_missing, known_mean(table), table) if is_missing.any() else table


def unfished_by_year(at_age: AtAge) -> Fishing:
    """Return a year without fishing under each year's own biology, with axes [cell, 1, year]."""
    of_the_fishery = ("selectivity", "landed_fraction", "catch_weight", "landings_weight")
    values = {
        name: gaps_filled(getattr(at_age, name)) for name in BIOLOGY if name not in of_the_fishery
    }
    one_idle_fleet = np.zeros_like(values["m"])[:, None]
    values |= dict.fromkeys(of_the_fishery, one_idle_fleet)
    schedule = replace(schedule_of(at_age, values), is_fbar_by_numbers=False, uses_pope=False)
    return Fishing(schedule, fbar=np.zeros((1, 1)))
