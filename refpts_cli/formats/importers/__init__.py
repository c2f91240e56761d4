"""Other tools' files, converted to stock folders.

A new format is a module in this folder and an entry in IMPORTERS.
"""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from refpts_cli.data.stock import AtAge, Series, Stock, caught_fraction
from refpts_cli.errors import RefptsError, UsageError, suggest
from refpts_cli.formats.files import safe_file_name, write_files
from refpts_cli.formats.importers.base import Benchmarks, Imported, Importer, PassedOver, content_of
from refpts_cli.formats.importers.databases.ices_sag import ICES_SAG
from refpts_cli.formats.importers.databases.ram_legacy import RAM_LEGACY
from refpts_cli.formats.importers.lowestoft import LOWESTOFT
from refpts_cli.formats.importers.r.detect import R_OBJECTS
from refpts_cli.formats.importers.stock_synthesis.importer import STOCK_SYNTHESIS
from refpts_cli.formats.stock.loader import STOCK_FILE, advice_warnings, read_stock
from refpts_cli.formats.stock.toml_settings import Overrides, with_overrides
from refpts_cli.formats.stock.writer import Folder, stock_folder

# The first that recognises a file reads it.
IMPORTERS = [R_OBJECTS, STOCK_SYNTHESIS, ICES_SAG, RAM_LEGACY, LOWESTOFT]

_ZSTD_SIGNATURE = b"\x28\xb5\x2f\xfd"
_MOST_NAMES_SUGGESTED = 30
_HARVEST_RATE_TOLERANCE = 0.005
# What a message calls each of the files that importers make up.
_WRITTEN_FILES = {
    STOCK_FILE: "its settings",
    "at_age.csv": "its values at age",
    "schedule.csv": "the values at age of its benchmarks",
    "forecast.csv": "the values at age of its forecast",
    "series.csv": "its yearly series",
    "covariance.csv": "its covariances",
}


@dataclass
class Converted:
    """The files to write for all of a source's stocks, and what to tell the user about them."""

    files: dict[Path, bytes] = field(default_factory=dict)
    folders: list[Path] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    # Each stock whose source has reference points of its own, with those reference points.
    benchmarks: list[tuple[Stock, Benchmarks]] = field(default_factory=list)
    refusals: list[str] = field(default_factory=list)

    def add(self, imported: Imported, folder: Path, files: Folder, stock: Stock) -> None:
        """Record a stock that was converted and checked."""
        self.files |= {folder / name: content for name, content in files.items()}
        self.folders.append(folder)
        self.notes += [f"{imported.name}: {note}" for note in imported.notes]
        for warning in (*imported.warnings, *advice_warnings(stock)):
            self.warnings.append(f"{imported.name}: {warning}")
        if imported.benchmarks.values:
            self.benchmarks.append(
                (replace(stock, path=str(folder / STOCK_FILE)), imported.benchmarks)
            )

    def pass_over(self, entry: PassedOver, source: Path) -> None:
        """Record why an entry of the source gives no stock folder."""
        if entry.is_error:
            self.refusals.append(f"{source}: {entry.name} is refused: {entry.reason}")
        elif entry.part:
            self.notes.append(f"{source}: {entry.part} of {entry.name} is skipped: {entry.reason}")
        else:
            self.notes.append(f"{source}: {entry.name} is skipped: {entry.reason}")


def convert(path: Path, destination: Path, overrides: Overrides, only: list[str]) -> Converted:
    """Convert the stocks in a file or folder, or `only` those that are named.

    Nothing is written to the destination: the result holds the files to put there. Several stocks
    get a subfolder each.
    """
    importer = _importer_for(path)
    with np.errstate(all="ignore"):
        entries = list(importer.read(path))
    if only:
        entries = _named_entries(entries, only, path)
    has_several_stocks = len({entry.name for entry in entries}) > 1

    converted = Converted()
    for entry in entries:
        if isinstance(entry, PassedOver):
            converted.pass_over(entry, path)
            continue
        folder = destination / safe_file_name(entry.name) if has_several_stocks else destination
        guesses = [warning for key, warning in entry.guesses.items() if key not in overrides]
        entry = replace(entry, warnings=[*entry.warnings, *guesses])
        try:
            _require_unused(folder, converted.folders)
            files, stock = _checked_files(entry, importer, path, overrides)
        except RefptsError as error:
            converted.pass_over(PassedOver(entry.name, error.problems[0], is_error=True), path)
        else:
            converted.add(entry, folder, files, stock)

    if not converted.folders:
        reasons = converted.refusals + converted.notes
        if reasons:
            raise RefptsError(reasons[0])
        raise RefptsError(f"{path}: holds no stock; check that it is the right file")
    return converted


def _importer_for(path: Path) -> Importer:
    """Return the first importer that recognises a file, or raise an error that lists them."""
    content = b"" if path.is_dir() else content_of(path)
    for importer in IMPORTERS:
        if importer.recognises(path, content):
            return importer
    if content.startswith(_ZSTD_SIGNATURE):
        raise RefptsError(
            f"{path}: is compressed with zstd, which refpts cannot read; "
            'save it with compress = "gzip"'
        )
    titles = "; ".join(importer.title for importer in IMPORTERS)
    raise RefptsError(
        f"{path}: is none of the formats that can be imported ({titles}); "
        "for a plain table, use `refpts init`"
    )


def _named_entries(
    entries: list[Imported | PassedOver], wanted_names: list[str], path: Path
) -> list[Imported | PassedOver]:
    names = [entry.name for entry in entries]
    for name in wanted_names:
        if name not in names:
            cure = suggest(name, names[:_MOST_NAMES_SUGGESTED])
            raise UsageError(f"{path}: has no stock {name!r}; {cure}")
    return [entry for entry in entries if entry.name in wanted_names]


def _require_unused(folder: Path, used_folders: list[Path]) -> None:
    # Some file systems ignore case.
    if str(folder).lower() in {str(used).lower() for used in used_folders}:
        raise RefptsError(
            f"another stock has the folder {folder}; import it alone with --stock, or rename it"
        )


def _checked_files(
    imported: Imported, importer: Importer, path: Path, overrides: Overrides
) -> tuple[Folder, Stock]:
    """Return a stock's files, and the stock as read back from them with the source's own SSB."""
    document = with_overrides({"name": imported.name, **imported.document}, overrides)
    origin = f"Imported from {path.name} ({importer.title})."
    files = stock_folder(document, imported.files, (origin, *imported.notes, *imported.warnings))
    with TemporaryDirectory() as scratch:
        write_files({Path(scratch) / name: content for name, content in files.items()})
        try:
            stock = read_stock(Path(scratch), {})
        except RefptsError as error:
            raise RefptsError(_without_scratch_files(error.problems[0], scratch)) from None
    user_changed_units = any(key.startswith("units") for key in overrides)
    if stock.series is not None and not user_changed_units:
        _require_source_ssb(stock.series, imported)
    if stock.at_age is not None:
        _require_instantaneous_f(stock.at_age)
    return files, stock


def _without_scratch_files(message: str, scratch: str) -> str:
    """Name the parts of the source in place of files, and rows, that the user never sees."""

    def in_words(place: re.Match[str]) -> str:
        if place["file"] in _WRITTEN_FILES:
            return _WRITTEN_FILES[place["file"]]
        return f"its {place['file']}{place['row'] or ''}" if place["file"] else "its files"

    pattern = rf"{re.escape(scratch)}(?:[/\\](?P<file>[\w.-]*\w))?(?P<row>, (?:row|line) \d+)?"
    return re.sub(pattern, in_words, message)


def _require_instantaneous_f(at_age: AtAge) -> None:
    """Refuse an F that is the catch over the numbers, where Baranov's equation gives another."""
    z = (at_age.total_f + at_age.m)[:, None]
    with np.errstate(all="ignore"):
        caught = at_age.catch_numbers / at_age.numbers[:, None]
        misfit_as_rate = np.abs(at_age.f / caught - 1)
        misfit_as_f = np.abs(caught_fraction(at_age.f, z, np.exp(-z)) / caught - 1)
    is_known = np.isfinite(misfit_as_rate + misfit_as_f)
    if not is_known.any():
        return
    is_harvest_rate = np.median(misfit_as_rate[is_known]) < _HARVEST_RATE_TOLERANCE
    if is_harvest_rate and np.median(misfit_as_f[is_known]) > 5 * _HARVEST_RATE_TOLERANCE:
        raise RefptsError(
            "its F equals its catch over its numbers, so it is a harvest rate; "
            "convert it to an instantaneous F by Baranov's equation"
        )


def _require_source_ssb(series: Series, imported: Imported) -> None:
    ssb_by_year = dict(zip(series.years.tolist(), series.ssb, strict=True))
    for year, source_ssb in imported.source_ssb.items():
        ssb = ssb_by_year.get(year, np.nan)
        if np.isnan(ssb) or abs(ssb - source_ssb) > imported.tolerance * abs(source_ssb):
            raise RefptsError(
                f"its SSB in {year} reads back as {ssb:.7g}, not {source_ssb:.7g}; check the source"
            )
