"""What the readers of both assessment models need: the biology, and checks of their settings."""

import numpy as np

from refpts_cli.errors import RefptsError
from refpts_cli.formats.at_age.checks import BIOLOGY, fbar_problems
from refpts_cli.formats.at_age.missing_values import completed_tables, fill_blanks
from refpts_cli.formats.files import Sources
from refpts_cli.formats.tables.grids import Grid, on_years
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.statistics import known_mean
from refpts_cli.results.stock_warnings import WarningCode
from refpts_cli.settings.assessment_keys import Assessment
from refpts_cli.settings.stock_keys import Settings


def require_tables(options: Assessment, stock_file: str, keys: tuple[str, ...]) -> None:
    """Raise an error that names each of these keys of [assessment] that is not set."""
    problems = [
        f"{stock_file}: assessment.{key} is missing; this model needs that table"
        for key in keys
        if getattr(options, key) is None
    ]
    if problems:
        raise RefptsError(*problems)


def check_fbar_ages(fbar_ages: tuple[int, int] | None, ages: Array, stock_file: str) -> None:
    """Raise an error if the Fbar age range is missing or does not lie within the ages."""
    problems = fbar_problems(fbar_ages, ages, stock_file)
    if problems:
        raise RefptsError(*problems)


def positive_or_nan(values: Array) -> Array:
    """Return the values, with NaN for those that have no logarithm."""
    return np.where(values > 0, values, np.nan)


def biology_on_years(
    grid: Grid, years: Array, settings: Settings, sources: Sources
) -> dict[str, Array]:
    """Return the biology and the catch over a model's years: [year, age], by `AtAge`'s names.

    Years at the end that have no biology repeat the year before, with a warning if they have a
    catch. A blank catch weight takes the mean at its age, or else the stock weight. Numbers are in
    thousands and weights in kilograms.
    """
    tables = {name: on_years(grid, name, years) for name in grid.values}
    caught = tables.get("catch_numbers", tables.get("landings_numbers"))
    last_with_catch = len(years) - 1
    if caught is not None:
        last_with_catch = np.flatnonzero((caught > 0).any(axis=1)).max(initial=0)
    for name, table in tables.items():
        known_years = np.flatnonzero(np.isfinite(table).any(axis=1))
        if known_years.size and not name.endswith("numbers"):
            last_known = known_years[-1]
            table[last_known + 1 :] = table[last_known]
            if last_known < last_with_catch and np.nanmax(table) > 0:
                sources.warn(
                    WarningCode.ASSUMED_DATA,
                    f"{grid.source}: {name} ends in {years[last_known]}, before the catch does, "
                    f"so its values of that year are repeated up to {years[-1]}; "
                    "add the later years",
                )
    grid = Grid(grid.source, axes={"year": years, "age": grid.axes["age"]}, values=tables)
    biology = completed_tables(grid, settings.units, sources)
    for name in (*BIOLOGY, "f_before_spawning", "m_before_spawning"):
        is_missing = np.isnan(biology[name])
        if is_missing.any():
            raise RefptsError(f"{grid.first_place(is_missing)}: {name} is missing; fill it in")
    catch_weight = biology["catch_weight"]
    catch_weight = fill_blanks(catch_weight, fallback=known_mean(catch_weight))
    biology["catch_weight"] = fill_blanks(catch_weight, fallback=biology["stock_weight"])
    return {name: table for name, table in biology.items() if name not in ("numbers", "f")}
