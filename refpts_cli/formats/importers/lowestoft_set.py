"""A set of Lowestoft files, with SAM's config if one lies beside them, as a stock to be assessed."""

import os
from collections.abc import Iterator
from pathlib import Path

from refpts_cli.errors import RefptsError
from refpts_cli.formats import lowestoft
from refpts_cli.formats.files import Sources, decode
from refpts_cli.formats.importers.base import Imported, Importer


def _recognises(path: Path, content: bytes) -> bool:
    if path.is_dir():
        return any(map(lowestoft.kind_by_name, path.iterdir()))
    return bool(lowestoft.kind_by_name(path)) or (
        b"\0\0" not in content and lowestoft.is_index(decode(content, path), path.parent)
    )


def read(path: Path) -> Iterator[Imported]:
    folder = path if path.is_dir() else path.parent
    sources = Sources(folder)
    found = lowestoft.find_files(path, sources)
    lowestoft.require_whole_set(found, path)
    tables = {
        kind: lowestoft.parse_table(sources.text(file), file, kind)
        for kind, file in found.items()
        if kind != lowestoft.SURVEYS
    }
    files = {lowestoft.usual_name(kind): sources.read(file) for kind, file in found.items()}
    prefix = os.path.commonprefix([file.stem for file in found.values()])  # noqa: RUF071 (of names, not paths)
    configs = sorted(folder.glob("*.[cC][fF][gG]"))
    configs = [config for config in configs if config.name.startswith(prefix)] or configs
    if len(configs) > 1:
        raise RefptsError(
            f"{folder}: has several configs ({', '.join(config.name for config in configs)}); keep one beside the files"
        )
    document: dict[str, object] = {
        "assessment": {"model": "state-space", "lowestoft": ".", "config": "model.cfg" if configs else None}
    }
    notes = ["these are raw data, with no SSB to check; numbers are taken as thousands and weights as kg"]
    if configs:
        files["model.cfg"] = sources.read(configs[0])
    else:
        ages = tables["catch_numbers"].axes["age"].tolist()
        document["fbar_ages"] = [ages[len(ages) // 4], ages[(3 * len(ages) - 1) // 4]]
        notes.append(
            "no config lies beside the files, so fbar_ages is only the middle half of the ages; set the stock's own"
        )
    yield Imported(
        prefix.strip("_-. ") if len(prefix) > 2 else folder.resolve().name or "stock", document, files, {}, notes
    )


IMPORTER = Importer("a set of Lowestoft files", _recognises, read)
