"""Data at age: reading them, saying what is wrong with them, and filling in what may be left out."""

import numpy as np

from refpts_cli.errors import RefptsError, suggest
from refpts_cli.formats.files import Sources
from refpts_cli.formats.sheets import plain
from refpts_cli.formats.tables import (
    Grid,
    aliases,
    consecutive,
    known_columns,
    long_table,
    on_years,
    one_quantity,
    open_sheet,
)
from refpts_cli.formats.units import TO_KILOGRAMS, TO_THOUSANDS
from refpts_cli.numerics import Array
from refpts_cli.settings import Settings, Tables, Units
from refpts_cli.stock import AtAge

COLUMNS = aliases(
    numbers="n stock.n stock_numbers naa abundance",
    f="harvest faa fishing_mortality",
    m="nm natmor natural_mortality",
    maturity="mat mo matprop propmat",
    stock_weight="stock.wt sw west",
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
BIOLOGY = ("m", "maturity", "stock_weight")
_FRACTIONS = ("maturity", "landed_fraction", "f_before_spawning", "m_before_spawning")
_CAUGHT = ("catch_numbers", "landings_numbers", "discards_numbers")
_LARGEST = {
    "maturity": 1.05,
    "landed_fraction": 1.001,
    "f_before_spawning": 2,
    "m_before_spawning": 2,
    "m": 50,
    "f": 200,
}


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
    if missing := [name for name in needed if name not in grid.values]:
        raise RefptsError(*(f"{grid.source}: has no {name}; add it under that name" for name in missing))
    return grid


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


def _first_of(grid: Grid, cells: Array) -> str:
    """The place of the first of some cells, and how many others there are."""
    others = int(cells.sum()) - 1
    return grid.place(*np.argwhere(cells)[0]) + (f" and {others} more" if others else "")


def impossible_values(grid: Grid) -> list[str]:
    problems = []
    for name, values in grid.values.items():
        if name not in _CAUGHT and (negative := values < 0).any():
            problems.append(f"{_first_of(grid, negative)}: {name} is negative; correct it, or write NA")
        if (large := values > _LARGEST.get(name, 1e18)).any():
            cure = "give it as a fraction" if name in _FRACTIONS else "check the value and its unit"
            problems.append(f"{_first_of(grid, large)}: {name} is {values[large][0]:g}; {cure}")
    if len(grid.axes["age"]) < 2:
        problems.append(f"{grid.source}: has one age; give at least two")
    for name in BIOLOGY:
        if (unknown := np.isnan(grid.values[name]).all(axis=0)).any():
            problems.append(f"{grid.source}: {name} at age {grid.axes['age'][unknown][0]} is never known; fill it in")
    fecundity = grid.values["maturity"] * grid.values["stock_weight"]
    if (barren := (fecundity == 0).all(axis=1)).any():
        problems.append(f"{grid.place(barren.argmax(), 0)}: no age of this year is mature and has weight; fill them in")
    if (immortal := grid.values["m"][:, -1] == 0).any():
        problems.append(f"{grid.place(immortal.argmax(), -1)}: m is 0 at the last age; give it a mortality")
    return problems


def doubtful_values(grid: Grid) -> list[str]:
    values, doubts = grid.values, []

    def doubt(cells: Array, text: str) -> None:
        if cells.any():
            doubts.append(f"{_first_of(grid, cells)}: {text}")

    for name, table in values.items():
        if name in _FRACTIONS:
            doubt(table > 1 + 1e-6, f"{name} is above 1; it is used as given")
        if name in _CAUGHT:
            doubt(table < 0, f"{name} is negative; it is taken as missing")
        if name in ("numbers", "f", *BIOLOGY):
            doubt(np.isnan(table), f"{name} is missing; what needs it in that year is left out")
    doubt((values["stock_weight"] == 0) & (values["maturity"] > 0), "stock_weight is 0 for mature fish; used as given")
    for kind in ("catch", "landings"):
        if f"{kind}_weight" in values and f"{kind}_numbers" in values:
            numbers = values[f"{kind}_numbers"]
            matters = numbers > 0.01 * np.nansum(numbers, axis=1, keepdims=True)
            doubt((values[f"{kind}_weight"] == 0) & matters, f"{kind}_weight is 0 for caught fish; used as given")
    if all(name in values for name in _CAUGHT) and "landed_fraction" not in values:
        catch, landings, discards = (np.nansum(values[name], axis=1) for name in _CAUGHT)
        if (apart := np.abs(landings + discards - catch) > 0.2 * catch).any():
            doubts.append(
                f"{grid.source}: landings plus discards are over 20% from the catch in {apart.sum()} years, the last "
                f"{grid.axes['year'][apart][-1]}; the landed fraction is landings over landings plus discards, "
                "so if discards are missing, add them or a landed_fraction column"
            )
    return doubts


def completed(grid: Grid, units: Units, sources: Sources) -> dict[str, Array]:
    """The tables that AtAge holds, in thousands and kilograms, after checking them."""
    if problems := impossible_values(grid):
        raise RefptsError(*problems)
    sources.warnings += doubtful_values(grid)
    factors = {"numbers": TO_THOUSANDS[units.numbers], "weight": TO_KILOGRAMS[units.weight]}
    given = {name: np.where(x < 0, np.nan, x) * factors.get(name.split("_")[-1], 1) for name, x in grid.values.items()}
    if np.nanmax(given["stock_weight"]) > 1000:
        sources.warnings.append(
            f'{grid.source}: fish weigh over a tonne; if weights are in grams, set units.weight = "g"'
        )
    unknown = np.full(given["m"].shape, np.nan)
    discards = given.get("discards_numbers", np.zeros_like(unknown))
    landings = given.get("landings_numbers", np.maximum(given.get("catch_numbers", unknown) - discards, 0))
    caught = landings + discards
    landed = landings / np.where(caught > 0, caught, np.nan) if np.nansum(discards) else np.ones_like(unknown)
    landed = given.get("landed_fraction", landed)
    landings_weight = given.get("landings_weight", given.get("catch_weight", unknown))
    discarded = np.nan_to_num(1 - landed) * given.get("discards_weight", landings_weight)
    catch_weight = given.get("catch_weight", np.nan_to_num(landed, nan=1) * landings_weight + np.nan_to_num(discarded))
    if np.isnan(catch_weight).all():
        sources.warnings.append(f"{grid.source}: has no catch_weight or landings_weight; stock_weight stands in")
        catch_weight = given["stock_weight"]
    return {
        **{name: given[name] for name in ("numbers", "f", *BIOLOGY) if name in given},
        **{name: given.get(name, np.zeros_like(unknown)) for name in ("f_before_spawning", "m_before_spawning")},
        "catch_numbers": given.get("catch_numbers", caught),
        "catch_weight": catch_weight,
        "landed_fraction": landed,
        "landings_weight": landings_weight,
    }


def fbar_problems(fbar_ages: tuple[int, int] | None, ages: Array, stock_file: object) -> list[str]:
    if fbar_ages is not None and ages[0] <= fbar_ages[0] <= fbar_ages[1] <= ages[-1]:
        return []
    state = "is missing" if fbar_ages is None else f"is {list(fbar_ages)}"
    return [f"{stock_file}: fbar_ages {state}; give [first, last] within ages {ages[0]} to {ages[-1]}"]


def read_at_age(tables: Tables, settings: Settings, sources: Sources, stock_file: object) -> AtAge:
    grid = read_grid(tables, sources, ("numbers", "f", *BIOLOGY))
    years, ages = grid.axes["year"], grid.axes["age"]
    if problems := fbar_problems(settings.fbar_ages, ages, stock_file):
        raise RefptsError(*problems, *impossible_values(grid))
    assert settings.fbar_ages is not None
    stock = AtAge(years, ages, settings.fbar_ages, settings.plus_group, **completed(grid, settings.units, sources))
    if (idle := stock.fbar == 0).any():
        listed = ", ".join(map(str, years[idle][:10]))
        sources.warnings.append(f"{grid.source}: Fbar is 0 in {listed}; such years are left out of the selectivity")
    return stock
