"""What the blanks in data at age stand for. A table's first axis is the year, and its last the age."""

import numpy as np

from refpts_cli.errors import RefptsError
from refpts_cli.formats.at_age.checks import BIOLOGY, doubtful_values, impossible_values
from refpts_cli.formats.files import Sources
from refpts_cli.formats.tables.grids import Grid
from refpts_cli.formats.units import TO_KILOGRAMS, TO_THOUSANDS
from refpts_cli.numerics.arrays import Array
from refpts_cli.results.stock_warnings import WarningCode
from refpts_cli.settings.stock_keys import Units

Tables = dict[str, Array]


def spread_plus_group(tables: Tables) -> None:
    """In a year whose oldest ages have neither fish nor F, those ages take the values of the last age with fish."""
    if "numbers" not in tables:
        return
    inner = tuple(range(1, tables["f"].ndim - 1))
    is_used = np.sum((tables["numbers"] > 0) | (tables["f"] > 0), axis=inner) > 0
    has_f = np.isfinite(tables["f"]).any(axis=(*inner, -1))
    for year in np.flatnonzero(~is_used[:, -1] & (is_used.sum(axis=1) > 1) & has_f):
        last = np.flatnonzero(is_used[year])[-1]
        for name, table in tables.items():
            table[year, ..., last + 1 :] = 0 if name == "numbers" else table[year, ..., last : last + 1]


def _parts_of_the_catch(given: Tables, unknown: Array) -> tuple[Array, Array]:
    """The numbers landed and discarded."""
    catch, landings, discards = (given.get(f"{kind}_numbers", unknown) for kind in ("catch", "landings", "discards"))
    if np.isnan(landings).all():
        discards = (
            np.zeros_like(unknown)
            if np.isnan(discards).all()
            else np.where(catch >= 0, np.nan_to_num(discards), discards)
        )
        return np.maximum(catch - discards, 0), discards
    if np.isnan(discards).all():
        return landings, np.where(catch > landings * (1 + 1e-4), catch - landings, 0 * landings)
    is_known = np.isfinite(landings) | np.isfinite(discards)
    return np.where(is_known, np.nan_to_num(landings), np.nan), np.where(is_known, np.nan_to_num(discards), np.nan)


def _weight(given: Tables, name: str, fish: Array) -> Array:
    weight = given.get(name, np.full(fish.shape, np.nan))
    return np.where((weight == 0) & ~(fish > 0), np.nan, weight)


def _or(values: Array, stand_in: Array) -> Array:
    return np.where(np.isnan(values), stand_in, values)


def completed(grid: Grid, units: Units, sources: Sources) -> Tables:
    """The tables that AtAge holds, in thousands and kilograms, after checking them."""
    if problems := impossible_values(grid):
        raise RefptsError(*problems)
    sources.warn(WarningCode.DOUBTFUL_DATA, *doubtful_values(grid))
    factors = {"numbers": TO_THOUSANDS[units.numbers], "weight": TO_KILOGRAMS[units.weight]}
    given = {name: np.where(x < 0, np.nan, x) * factors.get(name.split("_")[-1], 1) for name, x in grid.values.items()}
    if np.nanmax(given["stock_weight"]) > 1000 and "fecundity" not in given:
        sources.warn(
            WarningCode.DOUBTFUL_DATA,
            f'{grid.source}: fish weigh over a tonne; if weights are in grams, set units.weight = "g"',
        )
    unknown = np.full(given["m"].shape, np.nan)
    landings, discards = _parts_of_the_catch(given, unknown)
    caught = landings + discards
    landed = landings / np.where(caught > 0, caught, np.nan) if np.nansum(discards) else np.ones_like(unknown)
    landed, caught = given.get("landed_fraction", landed), _or(given.get("catch_numbers", unknown), caught)
    catch_weight, landings_weight = _weight(given, "catch_weight", caught), _weight(given, "landings_weight", landings)
    discards_weight, share = _weight(given, "discards_weight", discards), np.nan_to_num(landed, nan=1)
    parts = np.where(share > 0, share * landings_weight, 0) + np.where(
        share < 1, (1 - share) * _or(discards_weight, landings_weight), 0
    )
    catch_weight = _or(catch_weight, parts)
    if np.isnan(landings_weight).all():
        landings_weight = catch_weight
    if np.isnan(catch_weight).all():
        if "numbers" in given or "catch_numbers" in given:
            sources.warn(
                WarningCode.ASSUMED_DATA,
                f"{grid.source}: has no catch_weight or landings_weight; stock_weight stands in",
            )
        catch_weight = given["stock_weight"]
    if "numbers" in given:
        given["stock_weight"] = np.where(
            given["maturity"] == 0, given["stock_weight"], _weight(given, "stock_weight", given["numbers"])
        )
    return {
        **{name: given[name] for name in ("numbers", "f", *BIOLOGY) if name in given},
        **{name: given.get(name, np.zeros_like(unknown)) for name in ("f_before_spawning", "m_before_spawning")},
        "catch_numbers": caught,
        "catch_weight": catch_weight,
        "landed_fraction": landed,
        "landings_weight": landings_weight,
    }
