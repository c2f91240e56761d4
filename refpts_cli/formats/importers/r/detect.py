"""The importer of R objects, saved or as dput text, which finds assessments anywhere in them."""

from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from refpts_cli import size_limits
from refpts_cli.errors import RefptsError
from refpts_cli.formats.files import decode
from refpts_cli.formats.importers.base import (
    Imported,
    Importer,
    PassedOver,
    content_of,
)
from refpts_cli.formats.importers.r import asap, bam, flstock, flstock_fits, noaa_vpa, sam, wham
from refpts_cli.formats.importers.r.dput_parser import looks_like_dput, parse_dput
from refpts_cli.formats.importers.r.rdata_parser import looks_like_rdata, read_objects
from refpts_cli.formats.importers.r.values import RValue
from refpts_cli.formats.importers.stock_synthesis import r4ss_list
from refpts_cli.formats.importers.stock_synthesis.importer import convert_report
from refpts_cli.formats.tables.sheets import quoted_list


class _Kind(NamedTuple):
    """A kind of R object that holds an assessment."""

    title: str
    recognises: Callable[[RValue], bool]
    # Takes the stock's name, the object, and all the file's objects by name.
    convert: Callable[[str, RValue, dict[str, RValue]], Imported | list[Imported]]


def _convert_r4ss_list(name: str, value: RValue, _objects: dict[str, RValue]) -> Imported:
    return convert_report(name, r4ss_list.SavedList(value))


_KINDS = [
    _Kind("FLStock", flstock.recognises, flstock.convert),
    _Kind("SAM fit", sam.recognises, sam.convert),
    _Kind("WHAM fit", wham.recognises, wham.convert),
    _Kind("r4ss", r4ss_list.recognises, _convert_r4ss_list),
    _Kind("ASAP", asap.recognises, asap.convert),
    _Kind("BAM", bam.recognises, bam.convert),
    _Kind("NOAA VPA", noaa_vpa.recognises, noaa_vpa.convert),
]
_RERUN_CLASSES = {"samset", "sam_jitter"}  # SAM's retrospective, leave-one-out and jitter runs


class _Assessment(NamedTuple):
    name: str
    kind: _Kind
    value: RValue
    is_rerun: bool


def _recognises(_path: Path, content: bytes) -> bool:
    return looks_like_rdata(content) or looks_like_dput(content)


def _read(path: Path) -> Iterator[Imported | PassedOver]:
    """Yield a stock for each assessment in an R file. Reruns count only if there is no other."""
    content = content_of(path)
    file_stem = Path(path.name.removesuffix(".gz")).stem
    if looks_like_rdata(content):
        objects = read_objects(content, path)
    else:
        objects = {"": parse_dput(decode(content, path), path)}

    assessments: list[_Assessment] = []
    for name, value in objects.items():
        assessments += _assessments_in(value, name or file_stem)
    if not assessments:
        raise _no_assessment_error(path, objects)
    main_runs = [assessment for assessment in assessments if not assessment.is_rerun]
    if main_runs:
        assessments = main_runs

    names = _distinct_names(assessments, objects, file_stem)
    for name, assessment in zip(names, assessments, strict=True):
        try:
            stocks = assessment.kind.convert(name, assessment.value, objects)
        except RefptsError as error:  # The file's other assessments are spared.
            yield PassedOver(name, str(error), is_error=True)
        else:
            yield from stocks if isinstance(stocks, list) else [stocks]


def _assessments_in(
    value: RValue, name: str, depth: int = 0, *, is_rerun: bool = False
) -> Iterator[_Assessment]:
    """Yield the object if it is an assessment, or else those within it, through nested lists."""
    for kind in _KINDS:
        if kind.recognises(value):
            yield _Assessment(name, kind, value, is_rerun)
            return
    if depth >= size_limits.NESTING:
        return
    if _RERUN_CLASSES.intersection(value["class"].strings):
        is_rerun = True
    part_names = value["names"].strings
    for position, part in enumerate(value.parts):
        part_name = part_names[position] if position < len(part_names) else ""
        if not part_name and flstock.recognises(part):
            part_name = part["name"].text
        if not part_name:
            part_name = f"{name}-{position + 1}"
        yield from _assessments_in(part, part_name, depth + 1, is_rerun=is_rerun)


def _distinct_names(
    assessments: list[_Assessment], objects: dict[str, RValue], file_stem: str
) -> list[str]:
    """Return a name for each assessment's stock.

    An object at the top of the file takes the name in its name slot, or else, if it is alone and
    no FLStock, the file's name. Where two would share a name, they keep their names in R. Names
    that are still repeated get a number.
    """
    top_level_ids = {id(value) for value in objects.values()}

    def preferred_name(assessment: _Assessment) -> str:
        if id(assessment.value) not in top_level_ids:
            return assessment.name
        if assessment.value["name"].text:
            return assessment.value["name"].text
        if len(assessments) == 1 and assessment.kind.title != "FLStock":
            return file_stem
        return assessment.name

    preferred_names = [preferred_name(assessment) for assessment in assessments]
    uses: Counter[str] = Counter()
    names = []
    for preferred, assessment in zip(preferred_names, assessments, strict=True):
        name = preferred if preferred_names.count(preferred) == 1 else assessment.name
        uses[name] += 1
        names.append(name if uses[name] == 1 else f"{name}-{uses[name]}")
    return names


def _no_assessment_error(path: Path, objects: dict[str, RValue]) -> RefptsError:
    """Return the error for an R file without an assessment, which says what it does hold."""
    contents = [
        f"{name} ({value['class'].text or 'no class'})" for name, value in objects.items() if name
    ]
    if not contents and "" in objects:  # the one object of an .rds or dput file
        contents = objects[""]["names"].strings
    if any(flstock_fits.is_fit(value) for value in objects.values()):
        cure = "it has N and F but no biology, so save the FLStock with it"
    else:
        cure = "save the stock or the fit in it"
    titles = ", ".join(kind.title for kind in _KINDS)
    return RefptsError(
        f"{path}: holds {quoted_list(contents) or 'no named object'}, and no {titles} result; "
        f"{cure}"
    )


R_OBJECTS = Importer(
    "R data or .rdat with an FLStock, or a SAM, WHAM, r4ss, ASAP, BAM or NOAA VPA result",
    _recognises,
    _read,
)
