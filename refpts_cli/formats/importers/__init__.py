"""Other tools' files as stock folders. A new format is a module in this folder and an entry in IMPORTERS."""

from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from refpts_cli.data.stock import Stock
from refpts_cli.errors import RefptsError, UsageError, suggest
from refpts_cli.formats.files import safe_name, write_files
from refpts_cli.formats.importers import lowestoft as lowestoft_set
from refpts_cli.formats.importers.base import Imported, Importer, PassedOver, content_of
from refpts_cli.formats.importers.databases import ices_sag, ram_legacy
from refpts_cli.formats.importers.r import detect as r_files
from refpts_cli.formats.importers.stock_synthesis import importer as stock_synthesis
from refpts_cli.formats.stock.loader import advice_doubts, read_stock
from refpts_cli.formats.stock.toml_settings import Overrides, overridden
from refpts_cli.formats.stock.writer import Folder, stock_folder

IMPORTERS = [module.IMPORTER for module in (r_files, stock_synthesis, ices_sag, ram_legacy, lowestoft_set)]


@dataclass
class Converted:
    files: dict[Path, bytes] = field(default_factory=dict)
    folders: list[Path] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    benchmarks: list[tuple[Stock, dict[str, float]]] = field(default_factory=list)  # the source's own
    refusals: list[str] = field(default_factory=list)


def _importer(path: Path) -> Importer:
    content = b"" if path.is_dir() else content_of(path)
    for importer in IMPORTERS:
        if importer.recognises(path, content):
            return importer
    if content.startswith(b"\x28\xb5\x2f\xfd"):
        raise RefptsError(f'{path}: is packed with zstd, which refpts cannot unpack; save it with compress = "gzip"')
    titles = "; ".join(importer.title for importer in IMPORTERS)
    raise RefptsError(
        f"{path}: is none of the formats that can be imported ({titles}); for a plain table, use `refpts init`"
    )


def convert(path: Path, destination: Path, overrides: Overrides, only: list[str]) -> Converted:
    """Nothing is written to the destination: the result holds the files to put there."""
    importer = _importer(path)
    with np.errstate(all="ignore"):
        found = list(importer.read(path))
    if unknown := [name for name in only if name not in {item.name for item in found}]:
        raise UsageError(
            f"{path}: has no stock {unknown[0]!r}; {suggest(unknown[0], [item.name for item in found][:30])}"
        )
    found = [item for item in found if not only or item.name in only]
    several, result = len({item.name for item in found}) > 1, Converted()
    for item in found:
        if isinstance(item, PassedOver):
            verdict = "is refused" if item.is_error else "is skipped"
            (result.refusals if item.is_error else result.notes).append(f"{path}: {item.name} {verdict}: {item.reason}")
            continue
        folder = destination / safe_name(item.name) if several else destination
        try:
            if str(folder).lower() in {str(other).lower() for other in result.folders}:
                raise RefptsError(f"another stock has the folder {folder}; import it alone with --stock, or rename it")
            files, stock = _checked(item, importer, path, overrides)
        except RefptsError as error:
            result.refusals.append(f"{path}: {item.name} is refused: {error.problems[0]}")
            continue
        result.files |= {folder / name: content for name, content in files.items()}
        result.folders.append(folder)
        result.notes += [f"{item.name}: {note}" for note in item.notes]
        result.warnings += [f"{item.name}: {warning}" for warning in (*item.warnings, *advice_doubts(stock))]
        result.benchmarks += [(stock, item.benchmarks)] * bool(item.benchmarks)
    if not result.folders:
        raise RefptsError(
            [*result.refusals, *result.notes, f"{path}: holds no stock; check that it is the right file"][0]
        )
    return result


def _checked(item: Imported, importer: Importer, path: Path, overrides: Overrides) -> tuple[Folder, Stock]:
    """The stock's files, once they have been read back and have given the source's own SSB."""
    document = overridden({"name": item.name, **item.document}, overrides)
    files = stock_folder(
        document, item.files, (f"Imported from {path.name} ({importer.title}).", *item.notes, *item.warnings)
    )
    with TemporaryDirectory() as scratch:
        write_files({Path(scratch) / name: content for name, content in files.items()})
        try:
            stock = read_stock(Path(scratch), {})
        except RefptsError as error:
            raise RefptsError(error.problems[0].replace(scratch, "the converted stock")) from None
    if stock.series is not None and not any(key.startswith("units") for key in overrides):
        own = dict(zip(stock.series.years.tolist(), stock.series.ssb, strict=True))
        for year, ssb in item.source_ssb.items():
            if not abs(own.get(year, np.nan) - ssb) <= item.tolerance * abs(ssb):
                raise RefptsError(
                    f"its SSB in {year} reads back as {own.get(year, np.nan):.7g}, not {ssb:.7g}; check the source"
                )
    return files, stock
