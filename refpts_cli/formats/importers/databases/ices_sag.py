"""Downloads from the ICES Stock Assessment Graphs database."""

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import NormalDist

import numpy as np

from refpts_cli.formats.importers.base import (
    Imported,
    Importer,
    PassedOver,
    by_year,
    catch_doubts,
    or_refused,
    positive,
    series_files,
)
from refpts_cli.formats.importers.databases.multi_stock_table import Records, has_header
from refpts_cli.formats.tables.sheets import plain

_SERIES = {"ssb": ("stocksize", "ssb"), "recruits": ("recruitment",), "fbar": ("fishingpressure", "f")}
_OFFICIAL: dict[str, tuple[str, ...]] = {name: (name,) for name in ("fmsy", "fpa", "flim", "blim", "bpa")} | {
    "btrigger": ("msybtrigger",),
    "fmsy_lower": ("flowerwithar", "flowerwithoutar", "fmsylower"),
    "fmsy_upper": ("fupperwithar", "fupperwithoutar", "fmsyupper"),
}
_NUMBERS = {"thousands": "thousands", "ne3": "thousands", "millions": "millions", "ne6": "millions"}
_NUMBERS |= {"billions": "billions", "ne9": "billions", "numberofindividualsfisheries": "ones", "individuals": "ones"}
_SMALLEST_STOCK = 50  # tonnes; below it the numbers are ratios, whatever their label


def _is_header(names: set[str]) -> bool:
    return "year" in names and bool(names & {"fishstock", "stockkeylabel"}) and bool(names & {"stocksize", "ssb"})


def read(path: Path) -> Iterator[Imported | PassedOver]:
    records = Records.read(path, _is_header)
    for name, stock in records.by("fishstock" if records.has("fishstock") else "stockkeylabel").items():
        runs = stock.by(*["assessmentkey"] if stock.has("assessmentkey") else ["assessmentyear", "purpose"])
        order = sorted(runs, key=lambda key: _standing(runs[key], key), reverse=True)
        yield or_refused(name, partial(_stock, name, runs[order[0]]))
        for key in order[1:]:
            purpose = runs[key].text("purpose") or "an older one"
            yield PassedOver(
                name, f"its assessment {key.removesuffix(f' {purpose}')} ({purpose}), in favour of {order[0]}"
            )


def _standing(records: Records, key: str) -> tuple[bool, str, str]:
    return records.text("purpose").lower() in ("advice", ""), records.text("assessmentyear"), key.zfill(12)


def _official(records: Records, names: tuple[str, ...]) -> float | None:
    """From a column of its own, or from one of those for other reference points."""
    custom = [
        f"customrefpointvalue{at}" for at in range(1, 6) if plain(records.text(f"customrefpointname{at}")) in names
    ]
    return positive(records.number(*names, *custom))


def _stock(name: str, records: Records) -> Imported | PassedOver:
    measure, unit = records.text("stocksizedescription"), records.text("stocksizeunits")
    ssb = records.column(*_SERIES["ssb"])
    if not re.fullmatch(r"ssb|spawning.?stock.?biomass|", measure, re.IGNORECASE) or not (ssb > 0).any():
        return PassedOver(name, f"its stock size is {measure or 'empty'} ({unit or 'no unit'}), not SSB")
    years, notes = records.years(), list[str]()
    if records.text("purpose").lower() not in ("advice", ""):
        notes.append(
            f"the file has no assessment used for advice, so the one marked {records.text('purpose')} is taken"
        )
    relative = plain(unit) not in ("tonnes", "t", "tons", "") or np.nanmax(ssb) < _SMALLEST_STOCK
    if relative:
        notes.append(f'its SSB ({unit}, at most {np.nanmax(ssb):.3g}) is not in tonnes, so its unit is "relative"')
    wanted, numbers = dict(_SERIES), records.text("unitofrecruitment")
    if numbers and plain(numbers) not in _NUMBERS:
        notes.append(f"its recruitment is in {numbers}, not in numbers, and is left out")
        del wanted["recruits"]
    if (pressure := records.text("fishingpressuredescription")).lower() not in ("f", "fbar", ""):
        notes.append(f"fbar holds {pressure}, not an instantaneous F; the official points are on the same scale")
    if records.text("recruitmentdescription").lower() == "wr":
        notes.append("ages are winter rings; for autumn spawners, add 1 to data.recruitment_age")
    columns = {quantity: records.column(*names) for quantity, names in wanted.items()} | _errors(records, wanted, notes)
    catch = records.column("catches", "landings")
    if not np.isfinite(records.column("catches")).any():
        catch = catch + np.nan_to_num(records.column("discards"))
    columns["catch"] = catch * (np.nan if relative else 1)
    warnings = catch_doubts(columns) * (pressure.lower() in ("f", "fbar", ""))
    if not numbers and np.isfinite(columns["recruits"]).any():
        notes.append("the unit of its recruitment is not stated, and is taken to be thousands")
    age = records.number("recruitmentage")
    key, year = (records.text(column).removesuffix(".0") for column in ("assessmentkey", "assessmentyear"))
    document = {
        "species": records.text("speciesname") or None,
        "description": " ".join(f"ICES assessment {key} of {year}. {records.text('stockdescription')}".split()),
        "units": {"numbers": _NUMBERS.get(plain(numbers)), "biomass": "relative" if relative else "tonnes"},
        "data": {"series": "series.csv", "recruitment_age": None if age is None else int(age)},
        "advice": {point: _official(records, names) for point, names in _OFFICIAL.items()},
    }
    return Imported(
        name, document, series_files(years, columns, records.sheet.name), by_year(years, ssb), notes, warnings=warnings
    )


def _errors(records: Records, wanted: dict[str, tuple[str, ...]], notes: list[str]) -> dict[str, np.ndarray]:
    """Standard errors of the logs, from intervals of whatever level the download states."""
    widths = {}
    for quantity, names in wanted.items():
        low, high = (records.column(*(end + name for name in names)) for end in ("low", "high"))
        widths[f"{quantity}_log_se"] = np.where((low > 0) & (high > low), np.log(high / low), np.nan)
    stated = re.match(r"([5-9]\d)\s*%", records.text("confidenceintervaldefinition"))
    if not stated and any(np.isfinite(width).any() for width in widths.values()):
        notes.append("the level of its intervals is not stated, and is taken to be 95%")
    score = NormalDist().inv_cdf(0.5 + (int(stated[1]) if stated else 95) / 200)
    return {name: width / (2 * score) for name, width in widths.items()}


IMPORTER = Importer(
    "an ICES Stock Assessment Graphs download", lambda path, content: has_header(content, path, _is_header), read
)
