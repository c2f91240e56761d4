"""A stock's yearly series, with its standard errors or 95% intervals."""

import numpy as np

from refpts_cli.distributions import Z95
from refpts_cli.errors import RefptsError
from refpts_cli.formats.files import Sources
from refpts_cli.formats.tables import Grid, aliases, known_columns, long_table, on_years, open_sheet
from refpts_cli.formats.units import TO_THOUSANDS, TO_TONNES
from refpts_cli.numerics import Array
from refpts_cli.settings import Units
from refpts_cli.stock import Series

QUANTITIES = {
    "ssb": "stocksize spawners spawning_biomass spawning_stock_biomass s",
    "recruits": "rec recruitment r recr",
    "fbar": "f fishing_pressure harvest meanf",
    "catch": "catches yield",
}
_ERRORS = {"se": "{}_sd", "log_se": "{}_cv", "lower": "{0}_low low_{0} {0}_lo", "upper": "{0}_high high_{0} {0}_hi"}
_COLUMNS = aliases(**QUANTITIES) | aliases(
    **{f"{name}_{kind}": others.format(name) for name in QUANTITIES for kind, others in _ERRORS.items()}
)


def read_series_grid(name: str, sources: Sources) -> Grid:
    sheet = open_sheet(sources, name, ("year",))
    grid = long_table(sheet, ("year",), known_columns(sheet, _COLUMNS, sources), sources.decimal)
    problems = [
        f"{grid.place(np.argmax(wrong))}: {column} is {values[wrong][0]:g}; correct it, or write NA"
        for column, values in grid.values.items()
        if (wrong := ((values < 0) | (values > 1e30)) & (not column.endswith("lower"))).any()
    ]
    if problems:
        raise RefptsError(*problems)
    return grid


def log_errors(grid: Grid, years: Array) -> dict[str, Array]:
    """The standard error of each quantity's log, from whichever of its columns the table has."""
    columns = {name: on_years(grid, name, years) for name in grid.values}
    errors = {}
    for name in QUANTITIES:
        with np.errstate(all="ignore"):
            if f"{name}_log_se" in columns:
                errors[name] = columns[f"{name}_log_se"]
            elif {name, f"{name}_se"} <= columns.keys():
                errors[name] = columns[f"{name}_se"] / columns[name]
            elif {f"{name}_lower", f"{name}_upper"} <= columns.keys():
                errors[name] = np.log(columns[f"{name}_upper"] / columns[f"{name}_lower"]) / (2 * Z95)
    return {name: np.where(np.isfinite(error) & (error >= 0), error, np.nan) for name, error in errors.items()}


def read_series(name: str, recruitment_age: int | None, units: Units, sources: Sources) -> Series:
    grid = read_series_grid(name, sources)
    if "ssb" not in grid.values or not (grid.values["ssb"] > 0).any():
        raise RefptsError(f"{grid.source}: has no ssb; add a column of that name")
    years = grid.axes["year"]
    ssb, recruits, fbar, catch = (grid.values.get(column, np.full(len(years), np.nan)) for column in QUANTITIES)
    if recruitment_age is None and np.isfinite(recruits).any():
        sources.warnings.append(
            f"{grid.source}: each row's recruits are paired with that row's SSB; "
            "set data.recruitment_age to their age, or to 0 if that is right"
        )
    if (empty := (ssb == 0) | (recruits == 0)).any():
        sources.warnings.append(f"{grid.place(empty.argmax())}: ssb or recruits is 0; such pairs are left out of fits")
    tonnes, thousands = TO_TONNES[units.biomass], TO_THOUSANDS[units.numbers]
    return Series(
        years, ssb * tonnes, recruits * thousands, fbar, catch * tonnes, recruitment_age or 0, log_errors(grid, years)
    )
