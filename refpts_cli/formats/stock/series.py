"""A stock's yearly series, with its standard errors or 95% intervals."""

import re

import numpy as np

from refpts_cli.data.stock import Series
from refpts_cli.errors import RefptsError
from refpts_cli.formats.files import Sources
from refpts_cli.formats.tables.cleanup import Column, known_columns, open_sheet
from refpts_cli.formats.tables.grids import Grid, column_values, long_table, on_years
from refpts_cli.formats.tables.headings import Vocabulary, readings
from refpts_cli.formats.tables.sheets import Sheet
from refpts_cli.formats.units import TO_THOUSANDS, TO_TONNES
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.distributions import Z95
from refpts_cli.results.stock_warnings import WarningCode
from refpts_cli.settings.stock_keys import Units

QUANTITIES = {
    "ssb": "stocksize spawners spawning_biomass spawning_stock_biomass s",
    "recruits": "rec recruitment r recr",
    "fbar": "f fishing_pressure harvest meanf",
    "catch": "catches yield",
}
_ERRORS = {"se": "{}_sd", "log_se": "{}_cv", "lower": "{0}_low low_{0} {0}_lo", "upper": "{0}_high high_{0} {0}_hi"}
_PHRASES = {
    "ssb": "spawning stock, ssb spawning stock biomass, spawning output, sb",
    "fbar": "fishing mortality, f fishing mortality, fbar fishing mortality, fishing pressure f, f bar, fmean, total f",
    "catch": "total catch, total removals, removals",
    "landings": "total landings",
    "discards": "total discards",
}
_COLUMNS = Vocabulary(
    QUANTITIES | {f"{name}_{kind}": others.format(name) for name in QUANTITIES for kind, others in _ERRORS.items()},
    _PHRASES
    | {
        f"{name}_{kind}": ",".join(f"{x} {word}" for x in (*others.split(), *_PHRASES.get(name, name).split(",")))
        for name, others in QUANTITIES.items()
        for kind, word in (("se", "se"), ("log_se", "cv"), ("lower", "lower"), ("upper", "upper"))
    },
)


def _bare_bounds(sheet: Sheet) -> dict[int, str]:
    """The columns that are only called Low or High, as on an advice sheet."""
    return {
        at: end
        for at, title in enumerate(sheet.header)
        for end in ("lower", "upper")
        if any(heading.words == {end} for heading in readings(re.sub(r"[._]+\d$", "", title)))
    }


def _with_bounds(sheet: Sheet, columns: dict[str, Column], sources: Sources) -> dict[str, Column]:
    """A bare bound belongs to the neighbour whose values it bounds most closely."""
    main = {column.position: name for name, column in columns.items() if name in QUANTITIES}
    for at, end in _bare_bounds(sheet).items():
        near = {main[x]: Column(x) for x in main if abs(x - at) <= 2 and f"{main[x]}_{end}" not in columns}
        values = column_values(sheet, near | {"": Column(at)}, sources.decimal)
        with np.errstate(all="ignore"):
            gaps = {name: np.log(values[""] / values[name]) * (1 if end == "upper" else -1) for name in near}
        known = {name: gap[np.isfinite(gap)] for name, gap in gaps.items()}
        if fitting := {name: np.median(gap) for name, gap in known.items() if gap.size and np.mean(gap >= 0) > 0.9}:
            columns = columns | {f"{min(fitting, key=fitting.__getitem__)}_{end}": Column(at)}
        else:
            sources.warn(
                WarningCode.IGNORED_DATA,
                f"{sheet.name}: column {at + 1}, {sheet.header[at]!r}, bounds no neighbour and is not used",
            )
    return columns


def _in_one_unit(columns: dict[str, Column]) -> dict[str, Column]:
    """A unit that is written once serves a quantity and its errors."""
    for name in QUANTITIES:
        family = [key for key in (name, f"{name}_se", f"{name}_lower", f"{name}_upper") if key in columns]
        factor = next((columns[key].factor for key in family if columns[key].factor != 1), 1)
        columns = columns | {key: columns[key]._replace(factor=factor) for key in family if columns[key].factor == 1}
    return columns


def read_series_grid(name: str, sources: Sources) -> tuple[Grid, int | None]:
    """With the age of recruitment, if its heading names one."""
    sheet = open_sheet(sources, name, ("year",), "series|summary")
    columns = known_columns(sheet, _COLUMNS, sources, frozenset(_bare_bounds(sheet)))
    if "catch" in columns:
        columns = {key: column for key, column in columns.items() if key not in ("landings", "discards")}
    grid = long_table(sheet, ("year",), _in_one_unit(_with_bounds(sheet, columns, sources)), sources.decimal)
    if "landings" in grid.values:
        grid.values["catch"] = grid.values["landings"] + np.nan_to_num(grid.values.get("discards", 0))
    problems = [
        f"{grid.place(np.argmax(wrong))}: {column} is {values[wrong][0]:g}; correct it, or write NA"
        for column, values in grid.values.items()
        if (wrong := ((values < 0) | (values > 1e30)) & (not column.endswith("lower"))).any()
    ]
    if problems:
        raise RefptsError(*problems)
    return grid, columns["recruits"].age if "recruits" in columns else None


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


def _lost_pairs(grid: Grid, ssb: Array, recruits: Array, lag: int) -> list[str]:
    found, years = [], grid.axes["year"]
    spawners, young = np.isfinite(ssb[: max(len(ssb) - lag, 0)]), np.isfinite(recruits[lag:])
    for name, is_lost, shift in (("ssb", young & ~spawners, 0), ("recruits", spawners & ~young & young.any(), lag)):
        if (at := np.flatnonzero(is_lost) + shift).size:
            more = f" here and in {', '.join(map(str, years[at[1:8]]))}{', ...' * (at.size > 8)}" if at.size > 1 else ""
            found.append(
                f"{grid.place(at[0])}: {name} is blank{more}, which costs {at.size} of the stock-recruit pairs"
            )
    return found


def read_series(name: str, recruitment_age: int | None, units: Units, sources: Sources) -> Series:
    grid, headed_age = read_series_grid(name, sources)
    recruitment_age = headed_age if recruitment_age is None else recruitment_age
    if "ssb" not in grid.values or not (grid.values["ssb"] > 0).any():
        raise RefptsError(grid.lacks("ssb"))
    years = grid.axes["year"]
    ssb, recruits, fbar, catch = (grid.values.get(column, np.full(len(years), np.nan)) for column in QUANTITIES)
    if recruitment_age is None and np.isfinite(recruits).any():
        sources.warn(
            WarningCode.ASSUMED_DATA,
            f"{grid.source}: each row's recruits are paired with that row's SSB; "
            "set data.recruitment_age to their age, or to 0 if that is right",
        )
    if (empty := (ssb == 0) | (recruits == 0)).any():
        sources.warn(
            WarningCode.IGNORED_DATA,
            f"{grid.place(empty.argmax())}: ssb or recruits is 0; such pairs are left out of fits",
        )
    sources.warn(WarningCode.IGNORED_DATA, *_lost_pairs(grid, ssb, recruits, recruitment_age or 0))
    tonnes, thousands = TO_TONNES[units.biomass], TO_THOUSANDS[units.numbers]
    return Series(
        years, ssb * tonnes, recruits * thousands, fbar, catch * tonnes, recruitment_age or 0, log_errors(grid, years)
    )
