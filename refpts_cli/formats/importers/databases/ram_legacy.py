"""The importer of the RAM Legacy database's series: the long `timeseries` table, or a wide one."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from refpts_cli.errors import RefptsError
from refpts_cli.formats.importers.base import (
    Imported,
    Importer,
    PassedOver,
    by_year,
    catch_unit_warnings,
    converted_or_refused,
    series_files,
)
from refpts_cli.formats.importers.databases.multi_stock_table import Records, has_header
from refpts_cli.formats.units import POUND
from refpts_cli.numerics.arrays import Array

_TO_TONNES = {
    "MT": 1.0,
    "E00MT": 1.0,
    "E03MT": 1e3,
    "E06MT": 1e6,
    "E00KG": 1e-3,
    "E00LB": POUND / 1e3,
    "E03LB": POUND,
}
_TO_THOUSANDS = {"E00": 1e-3, "E03": 1.0, "E06": 1e3, "E09": 1e6}


class _Quantity(NamedTuple):
    """How the database writes one of our quantities."""

    names: tuple[str, ...]  # in order of preference
    factors: dict[str, float]  # from each of its units to ours
    usual_unit: str  # for a wide table that states none


_QUANTITIES = {
    "ssb": _Quantity(("ssb",), _TO_TONNES, "MT"),
    "recruits": _Quantity(("r", "recruitment", "recruits"), _TO_THOUSANDS, "E00"),
    "fbar": _Quantity(("f",), {"1/YR": 1.0, "1/T": 1.0}, "1/YR"),
    "catch": _Quantity(("tc", "tl"), _TO_TONNES, "MT"),
}
# A stock's series as the database has them, by their name and unit there.
_SourceSeries = dict[tuple[str, str], Array]


def _is_header(names: set[str]) -> bool:
    is_long = {"tsid", "tsyear", "tsvalue"} <= names
    is_wide = {"year", "ssb"} <= names
    return "stockid" in names and (is_long or is_wide)


def _is_units_header(names: set[str]) -> bool:
    return {"stockid", "ssb", "r"} <= names and "year" not in names


def _recognises(path: Path, content: bytes) -> bool:
    return has_header(content, path, _is_header)


def _read(path: Path) -> Iterator[Imported | PassedOver]:
    """Yield each stock's latest assessment, and name the earlier ones as passed over."""
    records = Records.read(path, _is_header)
    is_long = records.has("tsvalue")
    is_workbook = bool(records.sheet.title)
    units = _units_by_stock(path) if is_workbook and not is_long else {}
    for name, stock_records in records.grouped_by("stockid").items():
        assessments = stock_records.grouped_by("assessid")
        _, latest = max((rows.year_column().max(), key) for key, rows in assessments.items())
        if is_long:
            convert = partial(_convert_long, name, assessments[latest])
        else:
            convert = partial(_convert_wide, name, assessments[latest], units.get(name))
        yield converted_or_refused(name, convert)
        for key in assessments:
            if key != latest:
                yield PassedOver(name, f"{latest} is imported", part=f"the assessment {key}")


def _units_by_stock(path: Path) -> dict[str, Records]:
    """Read the workbook's sheet timeseries_units_views, if it has one."""
    try:
        records = Records.read(path, _is_units_header)
    except RefptsError:
        return {}
    # Other sheets have the same headings.
    if records.text("r").upper() in _TO_THOUSANDS or "unit" in records.sheet.title.lower():
        return records.grouped_by("stockid")
    return {}


def _convert_wide(name: str, records: Records, units: Records | None) -> Imported | PassedOver:
    """Convert a table with a row for each year and a column for each series."""
    series: _SourceSeries = {}
    assumed_units = []
    for quantity in _QUANTITIES.values():
        for column in quantity.names:
            values = records.column(column)
            if not np.isfinite(values).any():
                continue
            unit = records.text(f"{column}unit", f"{column}units")
            if not unit and units:
                unit = units.text(column)
            if not unit:
                unit = quantity.usual_unit
                if column != "f":
                    assumed_units.append(f"{column.upper()} as {unit}")
            series[column, unit] = values
    notes = []
    if assumed_units:
        notes.append(
            f"the table states no unit, so it takes {', '.join(assumed_units)}; "
            "check timeseries_units_views"
        )
    return _convert_series(name, records, records.distinct_years(), series, notes)


def _convert_long(name: str, records: Records) -> Imported | PassedOver:
    """Convert a table with a row for each year and series, whose tsid is such as SSB-MT."""
    years = np.unique(records.year_column())
    series: _SourceSeries = {}
    for tsid, rows in records.grouped_by("tsid").items():
        series_name, _, unit = tsid.partition("-")
        series_name = series_name.lower()
        if any(series_name in quantity.names for quantity in _QUANTITIES.values()):
            values = np.full(len(years), np.nan)
            values[np.searchsorted(years, rows.distinct_years())] = rows.column("tsvalue")
            series[series_name, unit] = values
    return _convert_series(name, records, years, series, notes=[])


def _candidates(quantity: _Quantity, series: _SourceSeries) -> list[tuple[str, Array]]:
    """Return the unit and values of each series that may hold the quantity, the preferred first."""
    candidates = []
    for wanted_name in quantity.names:
        for (name, unit), values in series.items():
            if name == wanted_name and (values > 0).any():
                candidates.append((unit, values))
    return candidates


def _convert_series(
    name: str, records: Records, years: Array, series: _SourceSeries, notes: list[str]
) -> Imported | PassedOver:
    """Convert a stock's series to tonnes and thousands, as far as their units allow."""
    columns = {}
    is_relative = False
    for column, quantity in _QUANTITIES.items():
        candidates = _candidates(quantity, series)
        if not candidates:
            continue
        convertible = [
            (unit, values) for unit, values in candidates if unit.upper() in quantity.factors
        ]
        unit, values = convertible[0] if convertible else candidates[0]
        if convertible:
            columns[column] = values * quantity.factors[unit.upper()]
        elif column == "ssb":
            columns[column] = values
            is_relative = True
            notes.append(
                f"its SSB is in {unit}, which is not a weight, "
                'so its unit is "relative" and the catch is left out'
            )
        else:
            notes.append(f"its {column} is in {unit}, and is left out")
    if "ssb" not in columns:
        return PassedOver(name, "it has no SSB")
    if is_relative:
        columns.pop("catch", None)
    if "recruits" in columns:
        notes.append(
            "the table does not give the age of recruitment; "
            "set data.recruitment_age before fitting a stock-recruitment model"
        )

    document = {
        "description": records.text("stocklong", "commonname") or None,
        "units": {"biomass": "relative" if is_relative else None},
        "data": {"series": "series.csv"},
    }
    return Imported(
        name,
        document,
        files=series_files(years, columns, records.sheet.name),
        source_ssb=by_year(years, columns["ssb"]),
        notes=notes,
        warnings=catch_unit_warnings(columns),
    )


RAM_LEGACY = Importer("a RAM Legacy time-series table", _recognises, _read)
