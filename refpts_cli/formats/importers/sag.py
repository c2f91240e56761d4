"""Downloads from the ICES Stock Assessment Graphs database."""

import re
from collections.abc import Iterator
from pathlib import Path
from statistics import NormalDist

import numpy as np

from refpts_cli.formats.importers.base import Imported, Importer, PassedOver, by_year, positive, series_files
from refpts_cli.formats.importers.records import Records, has_header
from refpts_cli.formats.sheets import plain

_SERIES = {"ssb": ("stocksize", "ssb"), "recruits": ("recruitment",), "fbar": ("fishingpressure", "f")}
_OFFICIAL = {"fmsy": "fmsy", "fpa": "fpa", "flim": "flim", "blim": "blim", "bpa": "bpa", "btrigger": "msybtrigger"}
_NUMERIC = {end + name for names in _SERIES.values() for name in names for end in ("", "low", "high")}
_NUMERIC |= {*_OFFICIAL.values(), "catches", "landings", "assessmentyear", "recruitmentage"}
_NUMBERS = {"thousands": "thousands", "ne3": "thousands", "millions": "millions", "ne6": "millions"}
_NUMBERS |= {"billions": "billions", "ne9": "billions", "numberofindividualsfisheries": "ones", "individuals": "ones"}
_SMALLEST_STOCK = 50  # tonnes; below it the numbers are ratios, whatever their label


def _is_header(names: set[str]) -> bool:
    return "year" in names and bool(names & {"fishstock", "stockkeylabel"}) and bool(names & {"stocksize", "ssb"})


def read(path: Path) -> Iterator[Imported | PassedOver]:
    for name, stock in Records.read(path, _is_header, _NUMERIC).by("fishstock", "stockkeylabel").items():
        assessments = stock.by("assessmentkey", "assessmentyear")
        order = sorted(assessments, key=lambda key: _standing(assessments[key], key), reverse=True)
        yield _stock(name, assessments[order[0]])
        for key in order[1:]:
            purpose = assessments[key].text("purpose") or "an older one"
            yield PassedOver(name, f"its assessment {key} ({purpose}), in favour of {order[0]}")


def _standing(records: Records, key: str) -> tuple[bool, float, str]:
    return records.text("purpose").lower() in ("advice", ""), records.number("assessmentyear") or 0, key.zfill(12)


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
    columns["catch"] = records.column("catches", "landings") * (np.nan if relative else 1)
    age = records.number("recruitmentage")
    key, year = (records.text(column).removesuffix(".0") for column in ("assessmentkey", "assessmentyear"))
    document = {
        "species": records.text("speciesname") or None,
        "description": f"ICES assessment {key} of {year}. {records.text('stockdescription')}",
        "units": {"numbers": _NUMBERS.get(plain(numbers)), "biomass": "relative" if relative else "tonnes"},
        "data": {"series": "series.csv", "recruitment_age": None if age is None else int(age)},
        "advice": {point: positive(records.number(column)) for point, column in _OFFICIAL.items()},
    }
    return Imported(name, document, series_files(years, columns, records.sheet.name), by_year(years, ssb), notes)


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
