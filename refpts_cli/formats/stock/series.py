"""A stock's yearly series, with its standard errors or 95% intervals."""

import re

import numpy as np

from refpts_cli.data.stock import AtAge, Series
from refpts_cli.errors import RefptsError
from refpts_cli.formats.files import Sources
from refpts_cli.formats.tables.captions import with_caption_units
from refpts_cli.formats.tables.columns import Column, known_columns
from refpts_cli.formats.tables.grids import Grid, column_values, grid_from_long_table, on_years
from refpts_cli.formats.tables.harvest_rates import names_harvest_rate
from refpts_cli.formats.tables.headings import Vocabulary, heading_readings
from refpts_cli.formats.tables.opening import open_long_table
from refpts_cli.formats.tables.sheets import Sheet
from refpts_cli.formats.units import TO_THOUSANDS, TO_TONNES, factor_to_stated_unit
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.distributions import Z95
from refpts_cli.results.stock_warnings import WarningCode
from refpts_cli.settings.stock_keys import Units

_QUANTITIES = ("ssb", "recruits", "fbar", "catch")
_ALIASES = {
    "ssb": ("stocksize", "spawners", "spawning_biomass", "spawning_stock_biomass", "s"),
    "recruits": ("rec", "recruitment", "r", "recr"),
    "fbar": ("f", "fishing_pressure", "harvest", "meanf"),
    "catch": ("catches", "yield"),
}
_PHRASES = {
    "ssb": ("spawning stock", "ssb spawning stock biomass", "spawning output", "sb"),
    "recruits": ("recruits",),
    "fbar": (
        "fishing mortality",
        "f fishing mortality",
        "fbar fishing mortality",
        "fishing pressure f",
        "f bar",
        "fmean",
        "total f",
    ),
    "catch": ("total catch", "total removals", "removals"),
    "landings": ("total landings",),
    "discards": ("total discards",),
}
# For each measure of uncertainty: its aliases, and the word that marks it in a phrase.
_UNCERTAINTY_ALIASES = {
    "se": ("{}_sd",),
    "log_se": ("{}_cv",),
    "lower": ("{}_low", "low_{}", "{}_lo"),
    "upper": ("{}_high", "high_{}", "{}_hi"),
}
_UNCERTAINTY_WORDS = {"se": "se", "log_se": "cv", "lower": "lower", "upper": "upper"}
_FARTHEST_BOUND = 2  # columns from its quantity
_LEAST_SHARE_BOUNDED = 0.9  # of the years
_LARGEST_VALUE = 1e30
_MOST_YEARS_LISTED = 8


def _build_vocabulary() -> Vocabulary:
    """Return the names of the series' quantities, and of each one's measures of uncertainty."""
    aliases = dict(_ALIASES)
    phrases = dict(_PHRASES)
    for quantity in _QUANTITIES:
        names = _ALIASES[quantity] + _PHRASES[quantity]
        for measure, templates in _UNCERTAINTY_ALIASES.items():
            meaning = f"{quantity}_{measure}"
            aliases[meaning] = tuple(template.format(quantity) for template in templates)
            phrases[meaning] = tuple(f"{name} {_UNCERTAINTY_WORDS[measure]}" for name in names)
    return Vocabulary(aliases=aliases, phrases=phrases)


_VOCABULARY = _build_vocabulary()


def read_series(name: str, recruitment_age: int | None, units: Units, sources: Sources) -> Series:
    """Read a series in tonnes and thousands. A stated recruitment age overrides a heading's."""
    grid, age_in_heading = read_series_grid(name, sources)
    if "ssb" not in grid.values or not (grid.values["ssb"] > 0).any():
        raise RefptsError(grid.describe_missing("ssb"))
    ssb = grid.values["ssb"]
    recruits = grid.values.get("recruits", np.full_like(ssb, np.nan))
    if recruitment_age is None:
        recruitment_age = age_in_heading
    if recruitment_age is None:
        recruitment_age = 0
        if np.isfinite(recruits).any():
            sources.warn(
                WarningCode.ASSUMED_DATA,
                f"{grid.source}: each row's recruits are paired with that row's SSB; "
                "set data.recruitment_age to their age, or to 0 if that is right",
            )
    has_zero = (ssb == 0) | (recruits == 0)
    if has_zero.any():
        sources.warn(
            WarningCode.IGNORED_DATA,
            f"{grid.first_place(has_zero)}: ssb or recruits is 0; such years are left out of the "
            "stock-recruitment fit",
        )
    _warn_of_lost_pairs(grid, sources, ssb=ssb, recruits=recruits, lag=recruitment_age)
    return _as_series(grid, recruitment_age, units)


def longer_series(grid: Grid, at_age: AtAge, units: Units) -> Series | None:
    """Return the series if it has recruits from before the data at age begin, and else None."""
    if "recruits" not in grid.values:
        return None
    is_earlier = grid.axes["year"] < at_age.years[0]
    if not (grid.values["recruits"][is_earlier] > 0).any():
        return None
    return _as_series(grid, at_age.recruitment_lag, units)


def _as_series(grid: Grid, recruitment_age: int, units: Units) -> Series:
    """Return a table's columns as a series in tonnes and thousands."""
    years = grid.axes["year"]
    columns = {quantity: np.full(len(years), np.nan) for quantity in _QUANTITIES} | grid.values
    recruits = columns["recruits"]
    to_tonnes = TO_TONNES[units.biomass]
    if np.isfinite(recruits).any():  # otherwise units.numbers has no effect, and gets a warning
        recruits = recruits * TO_THOUSANDS[units.numbers]
    return Series(
        years=years,
        ssb=columns["ssb"] * to_tonnes,
        recruits=recruits,
        fbar=columns["fbar"],
        catch=columns["catch"] * to_tonnes,
        recruitment_age=recruitment_age,
        log_se=log_standard_errors(grid, years),
    )


def read_series_grid(name: str, sources: Sources) -> tuple[Grid, int | None]:
    """Return a series' columns by year, and the age of recruitment if its heading names one.

    A table without a catch gets the sum of its landings and discards.
    """
    sheet = open_long_table(
        sources, name, axes=("year",), title_pattern="series|summary", vocabulary=_VOCABULARY
    )
    bare_bounds = _bare_bounds(sheet)
    columns = known_columns(sheet, _VOCABULARY, sources, quiet=frozenset(bare_bounds))
    if "catch" in columns:
        columns.pop("landings", None)
        columns.pop("discards", None)
    _assign_bare_bounds(sheet, columns, bare_bounds, sources)
    _share_units(columns)
    columns = with_caption_units(columns, [*sheet.captions, sheet.title], sheet.name, sources)
    if "fbar" in columns:
        _warn_of_harvest_rate(sheet, columns["fbar"], sources)
    grid = grid_from_long_table(sheet, ("year",), columns, sources.decimal)
    if "landings" in grid.values:
        discards = np.nan_to_num(grid.values.get("discards", 0))
        grid.values["catch"] = grid.values["landings"] + discards
    _check_range(grid)
    return grid, columns["recruits"].age if "recruits" in columns else None


def log_standard_errors(grid: Grid, years: Array) -> dict[str, Array]:
    """Return the standard error of each quantity's log in these years, NaN where it is unknown.

    It is the first of these for which the table has columns: the stated log_se or CV, se / value,
    or log(upper / lower) / (2 * 1.96) for a 95% interval.
    """
    columns = {name: on_years(grid, name, years) for name in grid.values}
    log_se_by_quantity = {}
    for name in _QUANTITIES:
        with np.errstate(all="ignore"):
            if f"{name}_log_se" in columns:
                log_se = columns[f"{name}_log_se"]
            elif name in columns and f"{name}_se" in columns:
                log_se = columns[f"{name}_se"] / columns[name]
            elif f"{name}_lower" in columns and f"{name}_upper" in columns:
                log_se = np.log(columns[f"{name}_upper"] / columns[f"{name}_lower"]) / (2 * Z95)
            else:
                continue
        log_se_by_quantity[name] = np.where(np.isfinite(log_se) & (log_se >= 0), log_se, np.nan)
    return log_se_by_quantity


def _warn_of_harvest_rate(sheet: Sheet, fbar: Column, sources: Sources) -> None:
    """Warn if the column that is used as Fbar is described as a harvest rate."""
    texts = list(filter(names_harvest_rate, [sheet.header[fbar.position], *sheet.captions]))
    if texts:
        sources.warn(
            WarningCode.DOUBTFUL_DATA,
            f"{sheet.name}: {texts[0][:100]!r} names a harvest rate, but column "
            f"{fbar.position + 1} is used as Fbar; compare it only with reference points that "
            "are harvest rates too, or convert it to F",
        )


def _bare_bounds(sheet: Sheet) -> dict[int, str]:
    """Return "lower" or "upper" for each column only called Low or High, as on an advice sheet."""
    bounds = {}
    for position, title in enumerate(sheet.header):
        if _VOCABULARY.meaning(title):
            continue
        title = re.sub(r"[._]+\d$", "", title)  # R and pandas number a repeated heading: Low.1
        for end in ("lower", "upper"):
            if any(heading.words == {end} for heading in heading_readings(title)):
                bounds[position] = end
    return bounds


def _assign_bare_bounds(
    sheet: Sheet, columns: dict[str, Column], bare_bounds: dict[int, str], sources: Sources
) -> None:
    """Add each bare bound to `columns`, for the neighbour whose values it bounds most closely."""
    for position, end in bare_bounds.items():
        neighbours = {
            name: Column(column.position)  # as written, whatever its unit
            for name, column in columns.items()
            if name in _QUANTITIES
            and abs(column.position - position) <= _FARTHEST_BOUND
            and f"{name}_{end}" not in columns
        }
        values = column_values(sheet, neighbours | {"bound": Column(position)}, sources.decimal)
        bound = values.pop("bound")
        quantity = _most_closely_bounded(values, bound, end)
        if quantity:
            columns[f"{quantity}_{end}"] = _bound_column(sheet, position, quantity, sources)
        else:
            sources.warn(
                WarningCode.IGNORED_DATA,
                f"{sheet.name}: could not tell which quantity the confidence limit in column "
                f"{position + 1}, {sheet.header[position]!r}, belongs to, so it is not used; "
                f"name the quantity, as in ssb_{end}",
            )


def _bound_column(sheet: Sheet, position: int, quantity: str, sources: Sources) -> Column:
    """Return the column of a bare bound, with any unit in its heading, as in "Low (kt)"."""
    for heading in heading_readings(sheet.header[position]):
        factor = factor_to_stated_unit(quantity, heading.unit, sources.units)
        if heading.unit and factor and len(heading.words) == 1:
            return Column(position, factor, has_unit=True, is_fraction=False)
    return Column(position, is_fraction=False)


def _most_closely_bounded(neighbours: dict[str, Array], bound: Array, end: str) -> str | None:
    """Return the neighbour nearest to a bound in log terms, of those on its right side."""
    median_gaps = {}
    for name, values in neighbours.items():
        with np.errstate(all="ignore"):
            gaps = np.log(bound / values)
        gaps = gaps[np.isfinite(gaps)]
        if end == "lower":
            gaps = -gaps
        if gaps.size and np.mean(gaps >= 0) > _LEAST_SHARE_BOUNDED:
            median_gaps[name] = np.median(gaps)
    return min(median_gaps, key=lambda name: median_gaps[name], default=None)


def _share_units(columns: dict[str, Column]) -> None:
    """Let a unit written once serve a quantity and its uncertainty, or landings and discards."""
    families = [(name, f"{name}_se", f"{name}_lower", f"{name}_upper") for name in _QUANTITIES]
    for related in (*families, ("landings", "discards")):
        family = [key for key in related if key in columns]
        written_factors = [columns[key].factor for key in family if columns[key].has_unit]
        for key in family:
            if written_factors and not columns[key].has_unit:
                columns[key] = columns[key]._replace(factor=written_factors[0], has_unit=True)


def _check_range(grid: Grid) -> None:
    """Raise an error for each column that has a negative or impossibly large value."""
    problems = []
    for name, values in grid.values.items():
        if name.endswith("lower"):  # a symmetric interval may reach below zero
            continue
        is_wrong = (values < 0) | (values > _LARGEST_VALUE)
        if is_wrong.any():
            problems.append(
                f"{grid.first_place(is_wrong)}: {name} is {values[is_wrong][0]:g}; "
                "correct it, or write NA"
            )
    if problems:
        raise RefptsError(*problems)


def _warn_of_lost_pairs(
    grid: Grid, sources: Sources, *, ssb: Array, recruits: Array, lag: int
) -> None:
    """Warn of blanks that leave an SSB without its recruits, or recruits without their SSB."""
    # Both are by year class.
    has_ssb = np.isfinite(ssb[: max(len(ssb) - lag, 0)])
    has_recruits = np.isfinite(recruits[lag:])
    if not has_recruits.any():
        return
    blank_rows = {
        "ssb": np.flatnonzero(has_recruits & ~has_ssb),
        "recruits": np.flatnonzero(has_ssb & ~has_recruits) + lag,
    }
    for name, rows in blank_rows.items():
        if not rows.size:
            continue
        message = f"{grid.place(rows[0])}: {name} is blank"
        if rows.size > 1:
            other_years = grid.axes["year"][rows[1:_MOST_YEARS_LISTED]]
            message += f" here and in {', '.join(map(str, other_years))}"
        if rows.size > _MOST_YEARS_LISTED:
            message += ", ..."
        sources.warn(
            WarningCode.IGNORED_DATA,
            f"{message}, which removes {rows.size} of the years from the stock-recruitment fit",
        )
