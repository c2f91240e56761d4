"""Sets of Lowestoft files. One with surveys is a stock to be assessed, and one with only N and F is a result."""

import os
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from refpts_cli.errors import RefptsError
from refpts_cli.formats.assessment_inputs import lowestoft_set
from refpts_cli.formats.assessment_inputs.lowestoft_file import parse_table
from refpts_cli.formats.assessment_inputs.lowestoft_set import SURVEYS, TOTAL, Files
from refpts_cli.formats.files import Sources
from refpts_cli.formats.importers.base import Imported, Importer, PassedOver, or_refused, unit_doubt
from refpts_cli.formats.stock.writer import at_age_file
from refpts_cli.formats.tables.grids import Grid, on_years
from refpts_cli.formats.tables.sheets import listed


def _recognises(path: Path, content: bytes) -> bool:
    if path.is_dir():
        return any(map(lowestoft_set.is_member, path.iterdir()))
    return lowestoft_set.is_member(path) or lowestoft_set.is_index(path)


def read(path: Path) -> Iterator[Imported | PassedOver]:
    places = lowestoft_set.sets_in(path) if path.is_dir() else [path]
    if len(places) == 1:
        yield _imported(places[0], "")
    else:
        yield from (or_refused(place.stem, partial(_imported, place, place.stem)) for place in places)


def _config(folder: Path, prefix: str) -> Path | None:
    configs = sorted(folder.glob("*.[cC][fF][gG]"))
    configs = [config for config in configs if config.name.startswith(prefix)] or configs
    configs = [config for config in configs if config.name.lower() == "model.cfg"] or configs
    if len(configs) > 1:
        raise RefptsError(
            f"{folder}: has several configs ({listed(x.name for x in configs)}); keep one beside the files"
        )
    return next(iter(configs), None)


def _unit_doubts(found: Files, grid: Grid, sources: Sources) -> list[str]:
    kind = "landings" if "landings_numbers" in grid.values else "catch"
    if TOTAL not in found or f"{kind}_weight" not in grid.values:
        return []
    try:
        totals = on_years(parse_table(sources.text(found[TOTAL]), found[TOTAL], TOTAL), TOTAL, grid.axes["year"])[:, 0]
    except RefptsError:  # nothing rests on the totals
        return []
    products = np.nansum(grid.values[f"{kind}_numbers"] * grid.values[f"{kind}_weight"], axis=1)
    is_total = ~np.all(totals == 1)  # SAM's file of landed fractions has this code too
    return (
        [doubt] if is_total and (doubt := unit_doubt("numbers × weights", products, found[TOTAL].name, totals)) else []
    )


def _imported(place: Path, name: str) -> Imported:
    folder = place if place.is_dir() else place.parent
    sources, found = Sources(folder), lowestoft_set.find_files(place)
    has_results = lowestoft_set.has_results(found)
    found = {kind: path for kind, path in found.items() if has_results or kind not in ("numbers", "f")}
    lowestoft_set.require(found, place, *[SURVEYS] * (not has_results))
    grid = lowestoft_set.read_set(found, place, sources)
    years, ages = grid.axes["year"], grid.axes["age"]
    prefix = os.path.commonprefix([file.stem for file in found.values()])  # noqa: RUF071 (of names, not paths)
    notes = ["Lowestoft files have no SSB to check; numbers are taken as thousands and weights as kg"]
    files = {"at_age.csv": at_age_file(years, ages, grid.values)} if has_results else {}
    document: dict[str, Any] = {"data": {"at_age": "at_age.csv"}}
    config = _config(folder, prefix) if SURVEYS in found else None
    if SURVEYS in found:
        raw = {kind: path for kind, path in found.items() if kind not in ("numbers", "f", TOTAL)}
        files |= {lowestoft_set.usual_name(kind): sources.read(file) for kind, file in raw.items()}
        files |= {"model.cfg": sources.read(config)} if config else {}
        document = {"assessment": {"model": "state-space", "lowestoft": ".", "config": config and "model.cfg"}}
        notes.append(f"its surveys are those of {found[SURVEYS].name}")
        notes += [
            'its own N and F are in at_age.csv; to use them, replace [assessment] by [data] at_age = "at_age.csv"'
        ] * has_results
    if not config:
        document["fbar_ages"] = ages[[len(ages) // 4, (3 * len(ages) - 1) // 4]].tolist()
        notes.append(
            "no config says the ages of Fbar; unless you set fbar_ages, it is only the middle half of the ages"
        )
    name = name or (prefix.strip("_-. ") if len(prefix) > 2 else folder.resolve().name or "stock")
    warnings = [warning.message for warning in sources.warnings] + _unit_doubts(found, grid, sources)
    return Imported(name, document, files, {}, notes, warnings=warnings)


IMPORTER = Importer("a set of Lowestoft files", _recognises, read)
