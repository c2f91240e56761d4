"""The importer of downloads from the ICES Stock Assessment Graphs database."""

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
    catch_unit_warnings,
    converted_or_refused,
    positive_or_none,
    series_files,
)
from refpts_cli.formats.importers.databases.multi_stock_table import Records, has_header
from refpts_cli.formats.tables.number_parsing import MISSING
from refpts_cli.formats.tables.sheets import plain_name
from refpts_cli.numerics.arrays import Array

# The database's column names for each of our quantities, in order of preference.
ColumnNames = dict[str, tuple[str, ...]]
_SERIES_COLUMNS: ColumnNames = {
    "ssb": ("stocksize", "ssb"),
    "recruits": ("recruitment",),
    "fbar": ("fishingpressure", "f"),
}
_REFERENCE_POINT_COLUMNS: ColumnNames = {
    "fmsy": ("fmsy",),
    "fpa": ("fpa",),
    "flim": ("flim",),
    "blim": ("blim",),
    "bpa": ("bpa",),
    "btrigger": ("msybtrigger",),
    "fmsy_lower": ("flowerwithar", "flowerwithoutar", "fmsylower"),
    "fmsy_upper": ("fupperwithar", "fupperwithoutar", "fmsyupper"),
}
_INSTANTANEOUS_F = r"|(f|fbar|mean f|fishing mortality) ?(\(?(ages? )?\d+ ?[-–] ?\d+\)?)?"
_HARVEST_RATE = r"harvest|\bhr|exploitation|%|percent"
_CUSTOM_POINT_NUMBERS = range(1, 6)
_RECRUITMENT_UNITS = {
    "thousands": "thousands",
    "ne3": "thousands",
    "millions": "millions",
    "ne6": "millions",
    "billions": "billions",
    "ne9": "billions",
    "numberofindividualsfisheries": "ones",
    "individuals": "ones",
}
_SSB_QUALIFIER = r"(fe)?males?|only|combined|both|and|sex(es)?|total|at|spawning|time|in|tonnes"
_SMALLEST_STOCK = 50  # tonnes; below it the numbers are ratios, whatever their label


def _is_header(names: set[str]) -> bool:
    has_stock = bool(names & {"fishstock", "stockkeylabel"})
    has_stock_size = bool(names & {"stocksize", "ssb"})
    return "year" in names and has_stock and has_stock_size


def _recognises(path: Path, content: bytes) -> bool:
    return has_header(content, path, _is_header)


def _read(path: Path) -> Iterator[Imported | PassedOver]:
    """Yield each stock of a download, with one for each component of its assessment."""
    records = Records.read(path, _is_header)
    stock_column = "fishstock" if records.has("fishstock") else "stockkeylabel"
    for name, stock_records in records.grouped_by(stock_column).items():
        for component, component_records in stock_records.grouped_by("assessmentcomponent").items():
            is_whole_stock = component.lower() in MISSING
            yield from _read_stock(
                name if is_whole_stock else f"{name}-{component}", component_records
            )


def _read_stock(name: str, records: Records) -> Iterator[Imported | PassedOver]:
    """Convert a stock's latest assessment that was used for advice, and pass over the others."""
    if records.has("assessmentkey"):
        assessments = records.grouped_by("assessmentkey")
    else:
        assessments = records.grouped_by("assessmentyear", "purpose")

    def preference(key: str) -> tuple[bool, str, str]:
        assessment = assessments[key]
        # Padded with zeros, numeric keys sort as numbers.
        return _is_for_advice(assessment), assessment.text("assessmentyear"), key.zfill(12)

    preferred, *others = sorted(assessments, key=preference, reverse=True)
    yield converted_or_refused(name, partial(_convert_assessment, name, assessments[preferred]))
    for key in others:
        purpose = assessments[key].text("purpose") or "an older one"
        label = key.removesuffix(f" {purpose}")
        yield PassedOver(
            name, f"{preferred} is imported", part=f"the assessment {label} ({purpose})"
        )


def _is_for_advice(records: Records) -> bool:
    return records.text("purpose").lower() in ("advice", "")


def _is_ssb(description: str) -> bool:
    """Return whether a stock size is SSB, of either or both sexes, and no index or ratio of it."""
    rest, mentions = re.subn(r"ssb|spawning.?(stock.?)?biomass", " ", description.lower())
    other_words = re.findall(r"[a-z]+|/", rest)
    are_harmless = all(re.fullmatch(_SSB_QUALIFIER, word) for word in other_words)
    return not description or (mentions > 0 and are_harmless)


def _convert_assessment(name: str, records: Records) -> Imported | PassedOver:
    """Convert one assessment's records to a series, unless its stock size is not SSB."""
    measure = records.text("stocksizedescription")
    ssb_unit = records.text("stocksizeunits")
    ssb = records.column(*_SERIES_COLUMNS["ssb"])
    if not _is_ssb(measure) or not (ssb > 0).any():
        reason = f"its stock size is {measure or 'empty'} ({ssb_unit or 'no unit'}), not SSB"
        return PassedOver(name, reason)
    years = records.distinct_years()

    notes = []
    if "female" in measure.lower():
        notes.append(f"its stock size is {measure}")
    if not _is_for_advice(records):
        notes.append(
            "the file has no assessment used for advice, "
            f"so the one marked {records.text('purpose')} is taken"
        )
    is_labelled_tonnes = plain_name(ssb_unit) in ("tonnes", "t", "tons", "")
    is_relative = not is_labelled_tonnes or np.nanmax(ssb) < _SMALLEST_STOCK
    if is_relative:
        notes.append(
            f"its SSB ({ssb_unit}, at most {np.nanmax(ssb):.3g}) is not in tonnes, "
            'so its unit is "relative"'
        )
    columns, warnings = _series(records, notes, is_relative=is_relative)

    recruitment_age = records.number("recruitmentage")
    document = {
        "species": records.text("speciesname") or None,
        "description": _description(records),
        "units": {
            "numbers": _RECRUITMENT_UNITS.get(plain_name(records.text("unitofrecruitment"))),
            "biomass": "relative" if is_relative else "tonnes",
        },
        "data": {
            "series": "series.csv",
            "recruitment_age": None if recruitment_age is None else int(recruitment_age),
        },
        "advice": {
            point: _reference_point(records, names)
            for point, names in _REFERENCE_POINT_COLUMNS.items()
        },
    }
    files = series_files(years, columns, records.sheet.name)
    return Imported(name, document, files, by_year(years, ssb), notes=notes, warnings=warnings)


def _series(
    records: Records, notes: list[str], *, is_relative: bool
) -> tuple[dict[str, Array], list[str]]:
    """Return the columns of series.csv and any warnings about them, and add to `notes`."""
    wanted = dict(_SERIES_COLUMNS)
    recruitment_unit = records.text("unitofrecruitment")
    if recruitment_unit and plain_name(recruitment_unit) not in _RECRUITMENT_UNITS:
        notes.append(f"its recruitment is in {recruitment_unit}, not in numbers, and is left out")
        del wanted["recruits"]
    pressure = records.text("fishingpressuredescription")
    pressure_unit = records.text("fishingpressureunits")
    if re.search(_HARVEST_RATE, pressure_unit, re.IGNORECASE):
        pressure = f"{pressure} ({pressure_unit})"
    is_instantaneous_f = re.fullmatch(_INSTANTANEOUS_F, pressure, re.IGNORECASE) is not None
    warnings = []
    if not is_instantaneous_f:
        if re.search(_HARVEST_RATE, pressure, re.IGNORECASE):
            pressure = f"a harvest rate, {pressure}"
        warnings.append(
            f"fbar holds {pressure}, not an instantaneous F; "
            "the agreed reference points are on the same scale"
        )
    if records.text("recruitmentdescription").lower() == "wr":
        notes.append("ages are winter rings; for autumn spawners, add 1 to data.recruitment_age")

    columns = {quantity: records.column(*names) for quantity, names in wanted.items()}
    columns |= _log_standard_errors(records, wanted, notes)
    catch = records.column("catches")
    if not np.isfinite(catch).any():
        catch = records.column("landings") + np.nan_to_num(records.column("discards"))
    if not is_relative:  # tonnes of catch mean nothing beside a relative SSB
        columns["catch"] = catch
    if not recruitment_unit and np.isfinite(columns["recruits"]).any():
        notes.append("the unit of its recruitment is not stated, and is taken to be thousands")
    if is_instantaneous_f:
        warnings += catch_unit_warnings(columns)
    return columns, warnings


def _log_standard_errors(
    records: Records, wanted: ColumnNames, notes: list[str]
) -> dict[str, Array]:
    """Return log(high / low) / (2 z), for intervals of whatever level the download states."""
    log_widths = {}
    for quantity, names in wanted.items():
        low = records.column(*(f"low{name}" for name in names))
        high = records.column(*(f"high{name}" for name in names))
        log_widths[quantity] = np.where((low > 0) & (high > low), np.log(high / low), np.nan)

    stated_level = re.match(r"([5-9]\d)\s*%", records.text("confidenceintervaldefinition"))
    if stated_level:
        percent = int(stated_level[1])
    else:
        percent = 95
        if any(np.isfinite(width).any() for width in log_widths.values()):
            notes.append("the level of its intervals is not stated, and is taken to be 95%")
    z_score = NormalDist().inv_cdf(0.5 + percent / 200)
    return {f"{quantity}_log_se": width / (2 * z_score) for quantity, width in log_widths.items()}


def _description(records: Records) -> str:
    key = records.text("assessmentkey").removesuffix(".0")
    year = records.text("assessmentyear").removesuffix(".0")
    text = f"ICES assessment {key} of {year}. {records.text('stockdescription')}"
    return " ".join(text.split())


def _reference_point(records: Records, names: tuple[str, ...]) -> float | None:
    """Read an agreed reference point from its own column, or from a custom one with its name."""
    custom_columns = [
        f"customrefpointvalue{number}"
        for number in _CUSTOM_POINT_NUMBERS
        if plain_name(records.text(f"customrefpointname{number}")) in names
    ]
    return positive_or_none(records.number(*names, *custom_columns))


ICES_SAG = Importer("an ICES Stock Assessment Graphs download", _recognises, _read)
