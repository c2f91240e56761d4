"""What the blanks in data at age stand for. A table's first axis is the year, its last the age."""

import numpy as np

from refpts_cli.errors import RefptsError
from refpts_cli.formats.at_age.checks import BIOLOGY, doubtful_values, impossible_values
from refpts_cli.formats.files import Sources
from refpts_cli.formats.tables.grids import Grid
from refpts_cli.formats.units import TO_KILOGRAMS, TO_THOUSANDS
from refpts_cli.numerics.arrays import Array
from refpts_cli.results.stock_warnings import WarningCode
from refpts_cli.settings.stock_keys import Units

Tables = dict[str, Array]  # by quantity
_HEAVIEST_LIKELY_FISH = 1000  # kg
_ROUNDING_IN_CATCH = 1e-4  # a catch this little above the landings implies no discards


def spread_plus_group(tables: Tables) -> None:
    """Fill, in place, the ages above the plus group in years when it is below the last age.

    Such ages have neither fish nor F. They get no fish, and otherwise the values of the last age
    that has fish or F.
    """
    if "numbers" not in tables:
        return
    part_axes = tuple(range(1, tables["f"].ndim - 1))
    is_used = np.any((tables["numbers"] > 0) | (tables["f"] > 0), axis=part_axes)  # [year, age]
    has_f = np.isfinite(tables["f"]).any(axis=(*part_axes, -1))
    has_lower_plus_group = ~is_used[:, -1] & (is_used.sum(axis=1) > 1) & has_f
    for year in np.flatnonzero(has_lower_plus_group):
        plus_age = np.flatnonzero(is_used[year])[-1]
        for name, table in tables.items():
            if name == "numbers":
                table[year, ..., plus_age + 1 :] = 0
            else:
                table[year, ..., plus_age + 1 :] = table[year, ..., plus_age : plus_age + 1]


def fill_blanks(values: Array, fallback: Array) -> Array:
    """Return the values, with the fallback's wherever they are NaN."""
    return np.where(np.isnan(values), fallback, values)


def has_weight_of_catch(tables: Tables) -> bool:
    """Return whether the tables give the caught fish any weight of their own."""
    names = ("catch_weight", "landings_weight")
    return any((tables[name] > 0).any() for name in names if name in tables)


def completed_tables(grid: Grid, units: Units, sources: Sources) -> Tables:
    """Check a grid, and return the tables that `AtAge` holds, in thousands and kilograms.

    What the grid lacks of the catch is derived from the rest. Spawning is at the start of the
    year, or season, unless the grid says otherwise.
    """
    problems = impossible_values(grid)
    if problems:
        raise RefptsError(*problems)
    sources.warn(WarningCode.DOUBTFUL_DATA, *doubtful_values(grid))
    given = _in_thousands_and_kilograms(grid.values, units)
    if np.nanmax(given["stock_weight"]) > _HEAVIEST_LIKELY_FISH and "fecundity" not in given:
        sources.warn(
            WarningCode.DOUBTFUL_DATA,
            f"{grid.source}: fish weigh over a tonne; "
            'if weights are in grams, set units.weight = "g"',
        )
    catch_tables = _catch_tables(given)
    if np.isnan(catch_tables["catch_weight"]).all():
        if "numbers" in given or "catch_numbers" in given:
            sources.warn(
                WarningCode.ASSUMED_DATA,
                f"{grid.source}: has no catch_weight or landings_weight, so stock_weight is used "
                "for the catch",
            )
        catch_tables["catch_weight"] = given["stock_weight"]
    tables = {name: given[name] for name in ("numbers", "f", *BIOLOGY) if name in given}
    if "numbers" in given:
        known_weight = _known_weight(given, "stock_weight", given["numbers"])
        is_immature = given["maturity"] == 0
        tables["stock_weight"] = np.where(is_immature, given["stock_weight"], known_weight)
    for name in ("f_before_spawning", "m_before_spawning"):
        tables[name] = given.get(name, np.zeros(given["m"].shape))
    return tables | catch_tables


def _in_thousands_and_kilograms(tables: Tables, units: Units) -> Tables:
    """Convert tables from the stock file's units, and take negative values as missing."""
    converted = {}
    for name, table in tables.items():
        table = np.where(table < 0, np.nan, table)
        # A unit is looked up only where it is needed, so that one without effect gets a warning.
        if name.endswith("numbers") and np.isfinite(table).any():
            table = table * TO_THOUSANDS[units.numbers]
        elif name.endswith("weight"):
            table = table * TO_KILOGRAMS[units.weight]
        converted[name] = table
    return converted


def _table_or_blanks(given: Tables, name: str) -> Array:
    if name in given:
        return given[name]
    return np.full(given["m"].shape, np.nan)


def _known_weight(given: Tables, name: str, numbers: Array) -> Array:
    """Return a table of weights in which a zero is NaN wherever there were no fish to weigh."""
    weight = _table_or_blanks(given, name)
    has_no_fish = np.isnan(numbers) | (numbers <= 0)
    return np.where((weight == 0) & has_no_fish, np.nan, weight)


def _landings_and_discards(given: Tables) -> tuple[Array, Array]:
    """Return the numbers landed and discarded, from whichever of them and the catch are given."""
    catch = _table_or_blanks(given, "catch_numbers")
    landings = _table_or_blanks(given, "landings_numbers")
    discards = _table_or_blanks(given, "discards_numbers")
    has_discards = not np.isnan(discards).all()
    if np.isnan(landings).all():
        if has_discards:
            discards = np.where(catch >= 0, np.nan_to_num(discards), discards)
        else:
            discards = np.zeros(catch.shape)
        return np.maximum(catch - discards, 0), discards
    if not has_discards:
        none_or_unknown = np.where(np.isnan(landings), np.nan, 0.0)
        exceeds_landings = catch > landings * (1 + _ROUNDING_IN_CATCH)
        return landings, np.where(exceeds_landings, catch - landings, none_or_unknown)
    # Where one of the two is known, a blank in the other is zero.
    is_known = np.isfinite(landings) | np.isfinite(discards)
    return (
        np.where(is_known, np.nan_to_num(landings), np.nan),
        np.where(is_known, np.nan_to_num(discards), np.nan),
    )


def _catch_tables(given: Tables) -> Tables:
    """Return the catch's numbers and weight, the landed fraction and the landings' weight.

    Where they are not given, with L and D the numbers landed and discarded:

        catch_numbers = L + D
        landed_fraction = L / (L + D), or 1 if nothing is ever discarded
        catch_weight = landed_fraction * landings_weight + (1 - landed_fraction) * discards_weight
    """
    landings, discards = _landings_and_discards(given)
    total = landings + discards
    if "landed_fraction" in given:
        landed_fraction = given["landed_fraction"]
    elif np.nansum(discards) != 0:
        landed_fraction = landings / np.where(total > 0, total, np.nan)
    else:
        landed_fraction = np.ones(total.shape)
    catch_numbers = fill_blanks(_table_or_blanks(given, "catch_numbers"), fallback=total)

    landings_weight = _known_weight(given, "landings_weight", landings)
    own_discards_weight = _known_weight(given, "discards_weight", discards)
    discards_weight = fill_blanks(own_discards_weight, fallback=landings_weight)
    share = np.nan_to_num(landed_fraction, nan=1)
    # A part that has no fish adds nothing, even if its weight is unknown.
    landed_part = np.where(share > 0, share * landings_weight, 0)
    discarded_part = np.where(share < 1, (1 - share) * discards_weight, 0)
    catch_weight = _known_weight(given, "catch_weight", catch_numbers)
    catch_weight = fill_blanks(catch_weight, fallback=landed_part + discarded_part)
    tables = {
        "catch_numbers": catch_numbers,
        "catch_weight": catch_weight,
        "landed_fraction": landed_fraction,
        "landings_weight": landings_weight,
    }
    if np.isnan(landings_weight).all():
        tables["landings_weight"] = catch_weight
    elif np.isfinite(own_discards_weight).any():
        tables["discards_weight"] = own_discards_weight
    return tables
