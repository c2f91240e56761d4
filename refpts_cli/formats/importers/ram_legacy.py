"""The RAM Legacy database's time series: the long `timeseries` table, or the wide `timeseries_values_views`."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from refpts_cli.formats.importers.base import Imported, Importer, PassedOver, by_year, series_files
from refpts_cli.formats.importers.records import Records, has_header
from refpts_cli.numerics import Array

_TONNES = {"MT": 1.0, "E03MT": 1e3, "E00LB": 4.5359237e-4, "E03LB": 0.45359237}
_THOUSANDS = {"E00": 1e-3, "E03": 1.0, "E06": 1e3, "E09": 1e6}
# Each series by its name and unit, which make up its tsid, with the factor to our unit.
_SERIES = {
    "ssb": {f"SSB-{unit}": factor for unit, factor in _TONNES.items()},
    "recruits": {f"R-{unit}": factor for unit, factor in _THOUSANDS.items()},
    "fbar": {"F-1/YR": 1.0, "F-1/T": 1.0},
    "catch": {f"{name}-{unit}": factor for name in ("TC", "TL") for unit, factor in _TONNES.items()},
}
_PAIRING = "the table does not give the age of recruitment; set data.recruitment_age before fitting a curve"


def _is_header(names: set[str]) -> bool:
    return "stockid" in names and ({"tsid", "tsyear", "tsvalue"} <= names or {"year", "ssb"} <= names)


def read(path: Path) -> Iterator[Imported | PassedOver]:
    records = Records.read(path, _is_header, {"tsvalue", "ssb", "r", "f", "tc", "tl"})
    for name, stock in records.by("stockid").items():
        yield from _long(name, stock) if "tsvalue" in records.numbers else [_wide(name, stock)]


def _imported(name: str, records: Records, years: Array, columns: dict[str, Array], notes: list[str]) -> Imported:
    document = {"description": records.text("stocklong") or None, "data": {"series": "series.csv"}}
    notes = notes + [_PAIRING] * bool(np.isfinite(columns.get("recruits", np.nan)).any())
    return Imported(
        name, document, series_files(years, columns, records.sheet.name), by_year(years, columns["ssb"]), notes
    )


def _wide(name: str, records: Records) -> Imported | PassedOver:
    if not (records.column("ssb") > 0).any():
        return PassedOver(name, "it has no SSB")
    columns = {"ssb": records.column("ssb"), "recruits": records.column("r") * _THOUSANDS["E00"]}
    columns |= {"fbar": records.column("f"), "catch": records.column("tc", "tl")}
    note = "this table states no units; SSB is taken as tonnes and R as single fish. Check timeseries_units_views"
    return _imported(name, records, records.years(), columns, [note])


def _long(name: str, stock: Records) -> Iterator[Imported | PassedOver]:
    assessments = stock.by("assessid")
    latest = max(assessments, key=lambda key: (assessments[key].column("tsyear").max(), key))
    by_tsid = {tsid.upper(): part for tsid, part in assessments[latest].by("tsid").items()}
    years, columns = np.unique(assessments[latest].column("tsyear")), {}
    for quantity, factors in _SERIES.items():
        if tsid := next((tsid for tsid in factors if tsid in by_tsid), None):
            columns[quantity] = np.full(len(years), np.nan)
            columns[quantity][np.searchsorted(years, by_tsid[tsid].years())] = (
                by_tsid[tsid].column("tsvalue") * factors[tsid]
            )
    if (columns.get("ssb", np.zeros(1)) > 0).any():
        yield _imported(name, stock, years, columns, [])
    else:
        others = [tsid for tsid in by_tsid if tsid.startswith("SSB-")]
        yield PassedOver(name, f"its only SSB is {others[0]}, which is no weight" if others else "it has no SSB")
    yield from (
        PassedOver(name, f"its assessment {key}, in favour of {latest}") for key in assessments if key != latest
    )


IMPORTER = Importer("a RAM Legacy time-series table", lambda path, content: has_header(content, path, _is_header), read)
