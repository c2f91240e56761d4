"""The table of weights on observations that assessment.weights names."""

from dataclasses import replace

import numpy as np

from refpts_cli.data.observations import Fleet, Role, StateSpaceData, Weights
from refpts_cli.errors import RefptsError, suggest
from refpts_cli.formats.files import Sources
from refpts_cli.formats.tables.columns import AXES
from refpts_cli.formats.tables.headings import Vocabulary
from refpts_cli.formats.tables.number_parsing import number_columns
from refpts_cli.formats.tables.opening import open_long_table
from refpts_cli.formats.tables.sheets import Sheet
from refpts_cli.formats.tables.year_age_labels import label_column, parse_label
from refpts_cli.numerics.arrays import Array
from refpts_cli.results.stock_warnings import WarningCode

_COLUMNS = Vocabulary(
    aliases={"fleet": ("survey", "name"), "weight": ("weights", "w"), "cv": ()}, phrases={}
)


def with_weights_table(
    data: StateSpaceData, name: str, sources: Sources, *, are_variances: list[bool]
) -> StateSpaceData:
    """Return the data with the weights of a table of fleet, year, age, and weight or cv.

    `are_variances` says for each fleet whether the config takes its weights as variances.
    """
    sheet = open_long_table(sources, name, axes=("year",), title_pattern="weights?")
    positions = sheet.positions(_COLUMNS.exact) | sheet.positions(AXES.exact)
    if "fleet" not in positions or positions.keys().isdisjoint({"weight", "cv"}):
        raise RefptsError(
            f"{sheet.name}: needs the columns fleet, year, age, and weight or cv; "
            "add what is missing"
        )
    weights, is_from_cv = _weights_by_row(sheet, positions, sources)
    years = label_column(sheet, positions["year"], "year")
    tables = np.full((len(data.fleets), len(data.years), len(data.ages)), np.nan)
    unused_rows = []
    for row in np.flatnonzero(np.isfinite(weights)).tolist():
        fleet_number = _fleet_number(sheet, row, positions["fleet"], data.fleets)
        fleet = data.fleets[fleet_number]
        if is_from_cv[row] and are_variances[fleet_number]:
            raise RefptsError(
                f"{sheet.place(row)}: gives a cv, but under $fixVarToWeight 1 the weights of "
                f"{fleet.name} are variances; give log(1 + cv^2) in the column weight"
            )
        year = years[row] - data.years[0]
        age = 0 if fleet.biomass else _age(sheet, row, positions) - data.ages[0]
        is_in_model = 0 <= year < len(data.years) and 0 <= age < len(data.ages)
        if not is_in_model or np.isnan(fleet.values[year, age]) or fleet.role is Role.TOTAL:
            unused_rows.append(row)
        elif np.isfinite(tables[fleet_number, year, age]):
            raise RefptsError(f"{sheet.place(row)}: repeats a fleet, year and age; remove one")
        else:
            tables[fleet_number, year, age] = weights[row]
    if unused_rows:
        sources.warn(
            WarningCode.IGNORED_DATA,
            f"{sheet.place(unused_rows[0])}: there is no such observation, or it is a total catch, "
            f"which takes no weight; rows that are left out for this reason: {len(unused_rows)}",
        )
    fleets = tuple(
        _with_weights(fleet, table, sheet, sources)
        for fleet, table in zip(data.fleets, tables, strict=True)
    )
    return replace(data, fleets=fleets)


def _weights_by_row(
    sheet: Sheet, positions: dict[str, int], sources: Sources
) -> tuple[Array, Array]:
    """Return each row's weight, or NaN, and whether it is 1 / log(1 + cv^2)."""
    columns = {name: positions[name] for name in ("weight", "cv") if name in positions}
    numbers = number_columns(sheet, list(columns.values()), sources.decimal)
    given = dict.fromkeys(("weight", "cv"), np.full(len(sheet.rows), np.nan))
    for name, position in columns.items():
        given[name] = numbers[position]
        for row in np.flatnonzero(given[name] <= 0)[:1].tolist():
            raise RefptsError(
                f"{sheet.place(row, position)}: the {name} is {given[name][row]:g}; "
                "give a number above 0, or NA for no weight"
            )
    has_cv = np.isfinite(given["cv"])
    for row in np.flatnonzero(has_cv & np.isfinite(given["weight"]))[:1].tolist():
        raise RefptsError(f"{sheet.place(row)}: has both a weight and a cv; keep one")
    with np.errstate(all="ignore"):
        weights = np.where(has_cv, 1 / np.log1p(given["cv"] ** 2), given["weight"])
    for row in np.flatnonzero(np.isinf(weights) | (weights == 0))[:1].tolist():
        raise RefptsError(f"{sheet.place(row)}: the cv is too extreme to give a weight; check it")
    return weights, has_cv


def _fleet_number(sheet: Sheet, row: int, position: int, fleets: tuple[Fleet, ...]) -> int:
    """Return the position of the fleet that a row names, by its name or by SAM's number from 1."""
    cell = " ".join(sheet.rows[row][position].split())
    names = [fleet.name for fleet in fleets]
    for labels in (names, [str(number + 1) for number in range(len(fleets))]):
        if cell in labels:
            return labels.index(cell)
    raise RefptsError(
        f"{sheet.place(row, position)}: {cell[:40]!r} is not a fleet; {suggest(cell, names)}"
    )


def _age(sheet: Sheet, row: int, positions: dict[str, int]) -> int:
    age = parse_label(sheet.rows[row][positions["age"]]) if "age" in positions else None
    if age is None:
        raise RefptsError(f"{sheet.place(row)}: needs an age, since its fleet has ages; add it")
    return age


def _with_weights(fleet: Fleet, table: Array, sheet: Sheet, sources: Sources) -> Fleet:
    """Return a fleet with the table's weights, which override those of its catch file."""
    if np.isnan(table).all():
        return fleet
    if fleet.weights is not None:
        earlier = fleet.weights.values
        if (np.isfinite(earlier + table) & (earlier != table)).any():
            sources.warn(
                WarningCode.IGNORED_DATA,
                f"{sheet.name}: overrides some of the weights in the catch file of {fleet.name}",
            )
        table = np.where(np.isnan(table), earlier, table)
    return replace(fleet, weights=Weights(table))
