"""The state-space model's biology: in its years, in later years, and as processes."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from refpts_cli.data.observations import UNUSED, BiologyProcess
from refpts_cli.errors import RefptsError
from refpts_cli.formats.assessment_inputs.sam_config import SamConfig
from refpts_cli.formats.assessment_inputs.sam_features import lacking
from refpts_cli.formats.assessment_inputs.shared import biology_on_years, positive_or_nan
from refpts_cli.formats.at_age.checks import BIOLOGY
from refpts_cli.formats.at_age.missing_values import completed_tables, fill_blanks
from refpts_cli.formats.at_age.structured_table import belongs_to_a_fleet
from refpts_cli.formats.files import Sources
from refpts_cli.formats.tables.grids import Grid, on_years
from refpts_cli.formats.units import TO_KILOGRAMS
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.statistics import known_mean
from refpts_cli.results.stock_warnings import WarningCode
from refpts_cli.settings.stock_keys import Settings

Tables = dict[str, Array]  # by quantity


class _ProcessOptions(NamedTuple):
    """The options of a SAM config that make one table a process."""

    model: str
    mean_keys: str
    variance_keys: str  # maturity has none


_PROCESS_OPTIONS = {
    "stock_weight": _ProcessOptions(
        "stockWeightModel", "keyStockWeightMean", "keyStockWeightObsVar"
    ),
    "catch_weight": _ProcessOptions(
        "catchWeightModel", "keyCatchWeightMean", "keyCatchWeightObsVar"
    ),
    "maturity": _ProcessOptions("matureModel", "keyMatureMean", ""),
    "m": _ProcessOptions("mortalityModel", "keyMortalityMean", "keyMortalityObsVar"),
}
_CODE_THAT_JOINS_THE_LAST_AGE = 2


def process_tables(config: SamConfig | None) -> list[str]:
    """Return the names of the tables that a config makes processes."""
    if config is None:
        return []
    names = []
    for name, options in _PROCESS_OPTIONS.items():
        code = config.integer(options.model, optional=True)
        if code > _CODE_THAT_JOINS_THE_LAST_AGE:
            raise config.error(
                options.model, lacking(f"the process with code {code}", "use 1 or 2")
            )
        if code > 0:
            names.append(name)
    return names


def in_model_years(
    grids: list[Grid], years: Array, processes: list[str], settings: Settings, sources: Sources
) -> Tables:
    """Return the tables of `StateSpaceData.biology`, from a grid for each catch fleet.

    The table of a process may have blanks. Until the process replaces it, they take the age's mean.
    """
    earlier_count = len(sources.warnings)
    by_fleet = []
    for grid in grids:
        filled = {}
        for name in grid.values.keys() & processes:
            table = np.where(grid.values[name] < 0, np.nan, grid.values[name])
            filled[name] = fill_blanks(table, fallback=known_mean(table))
        grid = replace(grid, values=grid.values | filled)
        by_fleet.append(biology_on_years(grid, years, settings, sources))
    sources.warnings[earlier_count:] = dict.fromkeys(sources.warnings[earlier_count:])
    return _stacked(by_fleet)


def ends_of_catch_tables(grids: list[Grid], years: Array, last_catch_year: int) -> dict[str, int]:
    """Return the last year of each of the catch's tables that ends before the model's last year.

    A table counts as lasting at least as long as the catch. A missing weight of the landings or
    discards ends with the catch weight, and a missing catch weight with the stock weight.
    """

    def last_year(*names: str) -> int:
        """Return the last year of the first of these tables that the stock has."""
        for name in names:
            tables = [on_years(grid, name, years) for grid in grids if name in grid.values]
            if tables:
                has_values = np.isfinite(tables).any(axis=(0, 2))
                return int(years[has_values].max(initial=last_catch_year))
        return last_catch_year

    ends = {"landed_fraction": last_year("landed_fraction")}
    for name in ("catch_weight", "landings_weight", "discards_weight"):
        ends[name] = last_year(name, "catch_weight", "stock_weight")
    return {name: year for name, year in ends.items() if year < years[-1]}


def after_model_years(
    grids: list[Grid], years: Array, processes: list[str], settings: Settings, sources: Sources
) -> Tables:
    """Return the tables' rows for the years after the model's last, with NaN for what they lack."""
    is_later = grids[0].axes["year"] > years[-1]
    if not is_later.any():
        return {}
    for name in processes:
        if np.isfinite(grids[0].values.get(name, np.zeros(is_later.shape))[is_later]).any():
            sources.warn(
                WarningCode.IGNORED_DATA,
                f"{grids[0].source}: the rows of {name} after {years[-1]} are left out, as in SAM; "
                "its process gives those years",
            )
    quiet = Sources(sources.folder)  # the warnings about the model's years are given already
    from_first_year = np.arange(years[0], grids[0].axes["year"][-1] + 1)
    by_fleet = []
    for grid in grids:
        values = {name: on_years(grid, name, from_first_year) for name in grid.values}
        grid = Grid(grid.source, axes=grid.axes | {"year": from_first_year}, values=values)
        try:
            by_fleet.append(completed_tables(grid, settings.units, quiet))
        except RefptsError as error:
            message = f"the rows after {years[-1]} are left out of any forecast: {error}"
            sources.warn(WarningCode.IGNORED_DATA, message)
            return {}
    tables = {name: table[len(years) :] for name, table in _stacked(by_fleet).items()}
    for name in BIOLOGY:  # a row of zeros only holds the place of a year
        tables[name][np.nansum(tables[name], axis=1) == 0] = np.nan
    return {
        name: table for name, table in tables.items() if name not in ("numbers", "f", *processes)
    }


def _stacked(by_fleet: list[Tables]) -> Tables:
    """Join the catch fleets' tables. What a fleet may have of its own gets an axis for fleets."""
    blank = np.full(by_fleet[0]["m"].shape, np.nan)
    tables = {}
    for name in dict.fromkeys(name for own in by_fleet for name in own):
        if belongs_to_a_fleet(name) or name == "f_before_spawning":
            tables[name] = np.stack([own.get(name, blank) for own in by_fleet], axis=1)
        else:
            tables[name] = by_fleet[0][name]
    return tables


def read_processes(
    grids: list[Grid], years: Array, config: SamConfig, settings: Settings, last_catch_year: int
) -> tuple[BiologyProcess, ...]:
    """Return the config's processes. That of the catch weight is one for each catch fleet."""
    processes = []
    for name in process_tables(config):
        options = _PROCESS_OPTIONS[name]
        own_grids = grids if name == "catch_weight" else grids[:1]
        mean_keys = _keys(config, options.mean_keys, own_grids)
        variance_keys = np.zeros_like(mean_keys)
        if options.variance_keys:
            variance_keys = _keys(config, options.variance_keys, own_grids)
        for fleet, grid in enumerate(own_grids):
            observed = _observed(grid, name, years, settings)
            if np.isnan(observed).all():
                raise config.error(options.model, f"needs a table of {name} above 0; add it")
            if name == "catch_weight":  # that table ends with the catch
                last_row = np.flatnonzero(np.isfinite(observed).any(axis=1))[-1]
                observed = observed[: max(last_row, last_catch_year - years[0]) + 1]
            process = BiologyProcess(
                table=name,
                fleet=fleet,
                observed=observed,
                mean_keys=mean_keys[fleet],
                variance_keys=variance_keys[fleet],
                joins_last_age=config.integer(options.model) == _CODE_THAT_JOINS_THE_LAST_AGE,
            )
            processes.append(process)
    return tuple(processes)


def _keys(config: SamConfig, option: str, grids: list[Grid]) -> Array:
    keys = config.integers(option, len(grids), len(grids[0].axes["age"]))
    if (keys == UNUSED).any():
        raise config.error(option, "needs a key for every age, since its process is switched on")
    return keys


def _observed(grid: Grid, name: str, years: Array, settings: Settings) -> Array:
    """Return a table as its process observes it: [year, age], and NaN where it has no log."""
    if name not in grid.values:
        return np.full((len(years), len(grid.axes["age"])), np.nan)
    table = on_years(grid, name, years)
    if name == "maturity":
        return np.where(table >= 0, np.minimum(table, 1), np.nan)
    if name.endswith("weight"):
        table = table * TO_KILOGRAMS[settings.units.weight]
    return positive_or_nan(table)
