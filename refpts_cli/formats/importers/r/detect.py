"""Files of R objects, saved or as dput text, and the assessments that lie anywhere in them."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from refpts_cli import size_limits
from refpts_cli.errors import RefptsError
from refpts_cli.formats.files import decode
from refpts_cli.formats.importers.base import Imported, Importer, PassedOver, content_of, or_refused
from refpts_cli.formats.importers.r import asap, bam, flstock, noaa_vpa
from refpts_cli.formats.importers.r import sam as sam_fit
from refpts_cli.formats.importers.r.dput_parser import looks_like_dput, parse_dput
from refpts_cli.formats.importers.r.rdata_parser import looks_like_r, read_objects
from refpts_cli.formats.importers.r.values import RValue
from refpts_cli.formats.tables.sheets import listed


class _Kind(NamedTuple):
    title: str
    recognises: Callable[[RValue], bool]
    convert: Callable[[str, RValue, dict[str, RValue]], Imported]  # given its name, and all the file's objects


_KINDS = [
    _Kind(title, module.recognises, module.convert)
    for title, module in {
        "FLStock": flstock,
        "SAM fit": sam_fit,
        "ASAP": asap,
        "BAM": bam,
        "NOAA VPA": noaa_vpa,
    }.items()
]
_RERUNS = {"samset", "sam_jitter"}  # the classes of SAM's retrospectives and leave-one-out runs


class _Found(NamedTuple):
    name: str
    kind: _Kind
    value: RValue
    is_rerun: bool


def _search(name: str, value: RValue, depth: int = 0, *, is_rerun: bool = False) -> Iterator[_Found]:
    if kind := next((kind for kind in _KINDS if kind.recognises(value)), None):
        yield _Found(name, kind, value, is_rerun)
    elif depth < size_limits.NESTING:
        names, is_rerun = value["names"].strings, is_rerun or bool(_RERUNS.intersection(value["class"].strings))
        for at, part in enumerate(value.parts):
            own = names[at] if at < len(names) else ""
            inner = own or (part["name"].text if flstock.recognises(part) else "") or f"{name}-{at + 1}"
            yield from _search(inner, part, depth + 1, is_rerun=is_rerun)


def _distinct(found: list[_Found], objects: dict[str, RValue], stem: str) -> list[_Found]:
    """An object at the top goes by the name within it, or if it is alone by its file's; unless two then share one."""
    labels = {id(value) for value in objects.values()}
    usual = [
        one.value["name"].text or (stem if len(found) == 1 and one.kind.title != "FLStock" else one.name)
        if id(one.value) in labels
        else one.name
        for one in found
    ]
    names = [name if usual.count(name) == 1 else one.name for name, one in zip(usual, found, strict=True)]
    return [
        one._replace(name=f"{name}-{names[:at].count(name) + 1}" if name in names[:at] else name)
        for at, (name, one) in enumerate(zip(names, found, strict=True))
    ]


def read(path: Path) -> Iterator[Imported | PassedOver]:
    content, stem = content_of(path), Path(path.name.removesuffix(".gz")).stem
    objects = read_objects(content, path) if looks_like_r(content) else {"": parse_dput(decode(content, path), path)}
    found = [one for name, value in objects.items() for one in _search(name or stem, value)]
    if not found:
        held = [f"{name} ({value['class'].text or 'no class'})" for name, value in objects.items() if name]
        what = listed(held or next(iter(objects.values()), RValue())["names"].strings) or "no named object"
        cure = "save the stock or the fit in it"
        if any(map(flstock.is_fit, objects.values())):
            cure = "it has N and F but no biology, so save the FLStock with it"
        raise RefptsError(f"{path}: holds {what}, and no {', '.join(kind.title for kind in _KINDS)} result; {cure}")
    for one in _distinct([one for one in found if not one.is_rerun] or found, objects, stem):
        yield or_refused(one.name, partial(one.kind.convert, one.name, one.value, objects))


IMPORTER = Importer(
    "R data or .rdat with an FLStock, or a SAM, ASAP, BAM or NOAA VPA result",
    lambda path, content: looks_like_r(content) or looks_like_dput(content),
    read,
)
