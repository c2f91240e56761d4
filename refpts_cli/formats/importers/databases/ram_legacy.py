"""The RAM Legacy database's time series: the long `timeseries` table, or a wide one."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

from refpts_cli.errors import RefptsError
from refpts_cli.formats.importers.base import (
    Imported,
    Importer,
    PassedOver,
    by_year,
    catch_doubts,
    or_refused,
    series_files,
)
from refpts_cli.formats.importers.databases.multi_stock_table import Records, has_header
from refpts_cli.formats.units import POUND
from refpts_cli.numerics.arrays import Array

_TONNES = {"MT": 1.0, "E00MT": 1.0, "E03MT": 1e3, "E06MT": 1e6, "E00KG": 1e-3, "E00LB": POUND / 1e3, "E03LB": POUND}
_THOUSANDS = {"E00": 1e-3, "E03": 1.0, "E06": 1e3, "E09": 1e6}
# Each series' names; and its units, with their factors to ours. A wide table that states none has the first.
_SERIES = {
    "ssb": (("ssb",), _TONNES),
    "recruits": (("r", "recruitment", "recruits"), _THOUSANDS),
    "fbar": (("f",), {"1/YR": 1.0, "1/T": 1.0}),
    "catch": (("tc", "tl"), _TONNES),
}
_PAIRING = "the table does not give the age of recruitment; set data.recruitment_age before fitting a curve"
Offered = dict[tuple[str, str], Array]  # by name and unit


def _is_header(names: set[str]) -> bool:
    return "stockid" in names and ({"tsid", "tsyear", "tsvalue"} <= names or {"year", "ssb"} <= names)


def _units_sheet(path: Path) -> dict[str, Records]:
    """The workbook's timeseries_units_views, by stock."""
    with suppress(RefptsError):
        found = Records.read(path, lambda names: {"stockid", "ssb", "r"} <= names and "year" not in names)
        return (
            found.by("stockid") if found.text("r").upper() in _THOUSANDS or "unit" in found.sheet.title.lower() else {}
        )
    return {}


def read(path: Path) -> Iterator[Imported | PassedOver]:
    records = Records.read(path, _is_header)
    units = _units_sheet(path) if records.sheet.title and not records.has("tsvalue") else {}
    for name, stock in records.by("stockid").items():
        runs = stock.by("assessid")
        latest = max(runs, key=lambda key: (runs[key].every_year().max(), key))
        convert = partial(_long, name) if records.has("tsvalue") else partial(_wide, name, units.get(name))
        yield or_refused(name, partial(convert, runs[latest]))
        yield from (PassedOver(name, f"its assessment {key}, in favour of {latest}") for key in runs if key != latest)


def _wide(name: str, units: Records | None, records: Records) -> Imported | PassedOver:
    offered, unstated = Offered(), []
    for names, factors in _SERIES.values():
        for own in (own for own in names if np.isfinite(records.column(own)).any()):
            unit = records.text(f"{own}unit", f"{own}units") or (units.text(own) if units else "")
            offered[own, unit or next(iter(factors))] = records.column(own)
            unstated += [f"{own.upper()} as {next(iter(factors))}"] * (not unit and own != "f")
    notes = [f"the table states no unit, so it takes {', '.join(unstated)}; check timeseries_units_views"] * bool(
        unstated
    )
    return _imported(name, records, records.years(), offered, notes)


def _long(name: str, records: Records) -> Imported | PassedOver:
    years, offered = np.unique(records.every_year()), Offered()
    for tsid, part in records.by("tsid").items():
        own, _, unit = tsid.partition("-")
        if any(own.lower() in names for names, _ in _SERIES.values()):
            offered[own.lower(), unit] = np.full(len(years), np.nan)
            offered[own.lower(), unit][np.searchsorted(years, part.years())] = part.column("tsvalue")
    return _imported(name, records, years, offered, [])


def _imported(name: str, records: Records, years: Array, offered: Offered, notes: list[str]) -> Imported | PassedOver:
    columns, is_relative = {}, False
    for quantity, (names, factors) in _SERIES.items():
        keys = [key for own in names for key in offered if key[0] == own and (offered[key] > 0).any()]
        if key := next((key for key in keys if key[1].upper() in factors), None):
            columns[quantity] = offered[key] * factors[key[1].upper()]
        elif keys and quantity == "ssb":
            columns[quantity], is_relative = offered[keys[0]], True
            notes.append(
                f'its SSB is in {keys[0][1]}, which is no weight, so its unit is "relative" and the catch is left out'
            )
        elif keys:
            notes.append(f"its {quantity} is in {keys[0][1]}, and is left out")
    if "ssb" not in columns:
        return PassedOver(name, "it has no SSB")
    columns = {quantity: x for quantity, x in columns.items() if quantity != "catch" or not is_relative}
    document = {
        "description": records.text("stocklong", "commonname") or None,
        "units": {"biomass": "relative" if is_relative else None},
        "data": {"series": "series.csv"},
    }
    files, notes = series_files(years, columns, records.sheet.name), notes + [_PAIRING] * ("recruits" in columns)
    return Imported(name, document, files, by_year(years, columns["ssb"]), notes, warnings=catch_doubts(columns))


IMPORTER = Importer("a RAM Legacy time-series table", lambda path, content: has_header(content, path, _is_header), read)
