"""ASAP's .rdat results, at age."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from refpts_cli import limits
from refpts_cli.errors import RefptsError
from refpts_cli.formats.files import decode
from refpts_cli.formats.importers.base import Imported, Importer, by_year, content_of
from refpts_cli.formats.importers.dput import parse_dput
from refpts_cli.formats.importers.r_objects import RValue
from refpts_cli.formats.stock_folder import at_age_file
from refpts_cli.numerics import Array
from refpts_cli.stock import caught_fraction


class _Results:
    def __init__(self, path: Path) -> None:
        self.path, self.root = path, parse_dput(decode(content_of(path), path), path)

    def part(self, *names: str) -> RValue:
        part = self.root
        for name in names:
            if not isinstance(inner := part.named().get(name), RValue):
                raise RefptsError(f"{self.path}: has no {'$'.join(names)}; write it again with ASAP 3")
            part = inner
        return part

    def numbers(self, count: int, *names: str) -> Array:
        values = self.part(*names).values
        if len(values) != count or not all(isinstance(value, float) for value in values):
            raise RefptsError(f"{self.path}: {'$'.join(names)} must hold {count} numbers; write the file again")
        return np.array(values)

    def whole(self, most: int, *names: str) -> int:
        if not 0 <= (value := self.numbers(1, *names)[0]) <= most:
            raise RefptsError(f"{self.path}: {'$'.join(names)} is {value:g}, outside 0 to {most}; write the file again")
        return int(value)


def read(path: Path) -> Iterator[Imported]:
    results = _Results(path)
    years = results.whole(9999, "parms", "styr") + np.arange(results.whole(limits.YEARS, "parms", "nyears"))
    ages = 1 + np.arange(results.whole(limits.AGES, "parms", "nages"))

    def table(*names: str) -> Array:
        return results.numbers(len(years) * len(ages), *names).reshape(len(ages), len(years)).T

    if results.whole(1, "options", "isfecund"):
        raise RefptsError(f"{path}: its spawning output is fecundity, not SSB (isfecund = 1); refpts needs SSB")
    numbers, f, m = table("N.age"), table("F.age"), table("M.age")
    directed = [name for name in results.part("fleet.FAA").named() if str(name).startswith("FAA.directed")]
    landed = np.minimum(sum(table("fleet.FAA", name) for name in directed) / np.where(f > 0, f, np.nan), 1)
    timing = np.full(f.shape, results.numbers(1, "options", "frac.yr.spawn")[0])
    tables = {
        "numbers": numbers,
        "f": f,
        "m": m,
        "maturity": table("maturity"),
        "stock_weight": table("WAA.mats", "WAA.ssb"),
        "catch_numbers": numbers * caught_fraction(f, f + m, np.exp(-f - m)),
        "landed_fraction": landed,
        "landings_weight": table("WAA.mats", "WAA.catch.all"),
        "discards_weight": table("WAA.mats", "WAA.discard.all"),
        "f_before_spawning": timing,
        "m_before_spawning": timing,
    }
    notes = ["ASAP states no units; its usual thousands and kg are taken. If yours differ, set them under [units]"]
    if results.whole(9, "options", "Freport.wtopt") != 1:
        notes.append("ASAP's reported F is a weighted mean, and Fbar here is the plain mean over the same ages")
    fbar_ages = [results.whole(limits.AGES, "options", f"Freport.age{end}") for end in ("min", "max")]
    document = {"fbar_ages": fbar_ages, "plus_group": True, "data": {"at_age": "at_age.csv"}}
    files = {"at_age.csv": at_age_file(years, ages, tables)}
    yield Imported(
        path.stem, document, files, by_year(years, results.numbers(len(years), "SSB")), notes, tolerance=1e-5
    )


IMPORTER = Importer("ASAP's .rdat", lambda path, content: b"structure(" in content[:5000].replace(b"\0", b""), read)
