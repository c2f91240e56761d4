"""Other tools' files, converted to stock folders.

A new format is a module in this folder and an entry in IMPORTERS.
"""

from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from refpts_cli.data.stock import Series, Stock
from refpts_cli.errors import RefptsError, UsageError, suggest
from refpts_cli.formats.files import safe_file_name, write_files
from refpts_cli.formats.importers.base import Imported, Importer, PassedOver, content_of
from refpts_cli.formats.importers.databases.ices_sag import ICES_SAG
from refpts_cli.formats.importers.databases.ram_legacy import RAM_LEGACY
from refpts_cli.formats.importers.lowestoft import LOWESTOFT
from refpts_cli.formats.importers.r.detect import R_OBJECTS
from refpts_cli.formats.importers.stock_synthesis.importer import STOCK_SYNTHESIS
from refpts_cli.formats.stock.loader import advice_warnings, read_stock
from refpts_cli.formats.stock.toml_settings import Overrides, with_overrides
from refpts_cli.formats.stock.writer import Folder, stock_folder

# The first that recognises a file reads it.
IMPORTERS = [R_OBJECTS, STOCK_SYNTHESIS, ICES_SAG, RAM_LEGACY, LOWESTOFT]

_ZSTD_SIGNATURE = b"\x28\xb5\x2f\xfd"
_MOST_NAMES_SUGGESTED = 30


@dataclass
class Converted:
    """The files to write for all of a source's stocks, and what to tell the user about them."""

    files: dict[Path, bytes] = field(default_factory=dict)
    folders: list[Path] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    # Each stock whose source has reference points of its own, with those reference points.
    benchmarks: list[tuple[Stock, dict[str, float]]] = field(default_factory=list)
    refusals: list[str] = field(default_factory=list)

    def add(self, imported: Imported, folder: Path, files: Folder, stock: Stock) -> None:
        """Record a stock that was converted and checked."""
        self.files |= {folder / name: content for name, content in files.items()}
        self.folders.append(folder)
        self.notes += [f"{imported.name}: {note}" for note in imported.notes]
        for warning in (*imported.warnings, *advice_warnings(stock)):
            self.warnings.append(f"{imported.name}: {warning}")
        if imported.benchmarks:
            self.benchmarks.append((stock, imported.benchmarks))

    def pass_over(self, entry: PassedOver, source: Path) -> None:
        """Record why an entry of the source gives no stock folder."""
        if entry.is_error:
            self.refusals.append(f"{source}: {entry.name} is refused: {entry.reason}")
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
    content = b"" if path.is_dir() else content_of(path)
    for importer in IMPORTERS:
        if importer.recognises(path, content):
            return importer
    if content.startswith(_ZSTD_SIGNATURE):
        raise RefptsError(
            f"{path}: is packed with zstd, which refpts cannot unpack; "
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
            raise RefptsError(error.problems[0].replace(scratch, "the converted stock")) from None
    user_changed_units = any(key.startswith("units") for key in overrides)
    if stock.series is not None and not user_changed_units:
        _require_source_ssb(stock.series, imported)
    return files, stock


def _require_source_ssb(series: Series, imported: Imported) -> None:
    ssb_by_year = dict(zip(series.years.tolist(), series.ssb, strict=True))
    for year, source_ssb in imported.source_ssb.items():
        ssb = ssb_by_year.get(year, np.nan)
        if np.isnan(ssb) or abs(ssb - source_ssb) > imported.tolerance * abs(source_ssb):
            raise RefptsError(
                f"its SSB in {year} reads back as {ssb:.7g}, not {source_ssb:.7g}; check the source"
            )
