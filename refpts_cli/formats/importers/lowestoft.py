"""The importer of sets of Lowestoft files.

A set with surveys is a stock to be assessed. A set with only N and F is an assessment's result.
"""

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
from refpts_cli.formats.importers.base import (
    Imported,
    Importer,
    PassedOver,
    converted_or_refused,
    unit_warnings,
)
from refpts_cli.formats.stock.writer import Folder, at_age_file
from refpts_cli.formats.tables.grids import Grid, on_years
from refpts_cli.formats.tables.sheets import quoted_list

_RESULT_KINDS = ("numbers", "f")


def _recognises(path: Path, _content: bytes) -> bool:
    if path.is_dir():
        return any(lowestoft_set.is_member(file) for file in path.iterdir())
    return lowestoft_set.is_member(path) or lowestoft_set.is_index(path)


def _read(path: Path) -> Iterator[Imported | PassedOver]:
    places = lowestoft_set.sets_in(path) if path.is_dir() else [path]
    if len(places) == 1:
        yield _convert_set(places[0], name="")
        return
    for place in places:
        yield converted_or_refused(place.stem, partial(_convert_set, place, name=place.stem))


def _convert_set(place: Path, name: str) -> Imported:
    """Convert the set that a folder, an index file or one of the set's files stands for."""
    folder = place if place.is_dir() else place.parent
    sources = Sources(folder)
    paths = lowestoft_set.find_files(place)
    has_results = lowestoft_set.has_results(paths)
    if has_results:
        lowestoft_set.require_files(paths, place)
    else:
        paths = {kind: path for kind, path in paths.items() if kind not in _RESULT_KINDS}
        lowestoft_set.require_files(paths, place, SURVEYS)
    grid = lowestoft_set.read_set(paths, place, sources)
    years, ages = grid.axes["year"], grid.axes["age"]
    stems = [path.stem for path in paths.values()]
    prefix = os.path.commonprefix(stems)  # noqa: RUF071 (of names, not paths)

    notes = [
        "Lowestoft files have no SSB to check; numbers are taken as thousands and weights as kg"
    ]
    files = {}
    if has_results:
        files["at_age.csv"] = at_age_file(years, ages, grid.values)
    document: dict[str, Any]
    if SURVEYS in paths:
        config = _find_config(folder, prefix)
        files |= _assessment_inputs(paths, config, sources)
        config_name = "model.cfg" if config else None
        document = {"assessment": {"model": "state-space", "lowestoft": ".", "config": config_name}}
        notes.append(f"its surveys are those of {paths[SURVEYS].name}")
        if has_results:
            notes.append(
                "its own N and F are in at_age.csv; "
                'to use them, replace [assessment] by [data] at_age = "at_age.csv"'
            )
    else:
        config = None
        document = {"data": {"at_age": "at_age.csv"}}
    if config is None:
        document["fbar_ages"] = [int(ages[len(ages) // 4]), int(ages[(3 * len(ages) - 1) // 4])]
        notes.append(
            "there is no SAM configuration with the ages of Fbar, so the middle half of the ages "
            "is used; set fbar_ages to correct "
            "that"
        )

    warnings = [warning.message for warning in sources.warnings]
    if SURVEYS in paths:
        warnings += [
            f"{path.name} is left out, because refpts does not implement tags and recaptures; "
            "if SAM used them, this fit will differ from SAM's"
            for path in sorted(folder.glob("tag*.dat"))
        ]
    warnings += _check_against_totals(paths, grid, sources)
    name = name or _default_name(folder, prefix)
    return Imported(name, document, files, source_ssb={}, notes=notes, warnings=warnings)


def _default_name(folder: Path, prefix: str) -> str:
    if len(prefix) > 2:
        return prefix.strip("_-. ")
    return folder.resolve().name or "stock"


def _find_config(folder: Path, prefix: str) -> Path | None:
    """Find SAM's configuration, preferring one with the set's prefix, and then model.cfg."""
    configs = sorted(folder.glob("*.[cC][fF][gG]"))
    with_prefix = [config for config in configs if config.name.startswith(prefix)]
    if with_prefix:
        configs = with_prefix
    with_usual_name = [config for config in configs if config.name.lower() == "model.cfg"]
    if with_usual_name:
        configs = with_usual_name
    if len(configs) > 1:
        names = quoted_list(config.name for config in configs)
        raise RefptsError(
            f"{folder}: has several SAM configuration files ({names}); keep one beside the files"
        )
    return configs[0] if configs else None


def _assessment_inputs(paths: Files, config: Path | None, sources: Sources) -> Folder:
    """Copy the files that an assessment reads, under their usual names."""
    files = {
        lowestoft_set.usual_name(kind): sources.read(path)
        for kind, path in paths.items()
        if kind not in (*_RESULT_KINDS, TOTAL)
    }
    if config:
        files["model.cfg"] = sources.read(config)
    return files


def _check_against_totals(paths: Files, grid: Grid, sources: Sources) -> list[str]:
    """Warn if numbers times weights are in another unit than the file of total tonnes."""
    kind = "landings" if "landings_numbers" in grid.values else "catch"
    if TOTAL not in paths or f"{kind}_weight" not in grid.values:
        return []
    path = paths[TOTAL]
    try:
        table = parse_table(sources.text(path), path, TOTAL)
        totals = on_years(table, TOTAL, grid.axes["year"])[:, 0]
    except RefptsError:  # nothing else depends on the totals
        return []
    products = np.nansum(grid.values[f"{kind}_numbers"] * grid.values[f"{kind}_weight"], axis=1)
    if np.all(totals == 1):  # SAM's file of landed fractions has the same code as the totals
        return []
    return unit_warnings("numbers × weights", products, path.name, totals)


LOWESTOFT = Importer("a set of Lowestoft files", _recognises, _read)
