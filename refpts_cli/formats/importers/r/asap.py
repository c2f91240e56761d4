"""ASAP's .rdat results, at age."""

import numpy as np

from refpts_cli import size_limits
from refpts_cli.data.stock import caught_fraction
from refpts_cli.errors import RefptsError
from refpts_cli.formats.importers.base import Imported, by_year
from refpts_cli.formats.importers.r.values import Results, RValue
from refpts_cli.formats.stock.writer import at_age_file
from refpts_cli.numerics.arrays import Array


def recognises(value: RValue) -> bool:
    return value.has("parms", "options", "N.age")


def convert(name: str, value: RValue, _: dict[str, RValue]) -> Imported:
    results = Results(value, "ASAP 3")
    years = results.whole(9999, "parms", "styr") + np.arange(results.whole(size_limits.YEARS, "parms", "nyears"))
    ages = 1 + np.arange(results.whole(size_limits.AGES, "parms", "nages"))

    def table(*names: str) -> Array:
        return results.numbers(len(years) * len(ages), *names).reshape(len(ages), len(years)).T

    if results.whole(1, "options", "isfecund"):
        raise RefptsError("its spawning output is fecundity, not SSB (isfecund = 1); refpts needs SSB")
    numbers, f, m = table("N.age"), table("F.age"), table("M.age")
    directed = [own for own in value.get("fleet.FAA").named() if own.startswith("FAA.directed")] or [
        "FAA.directed.fleet1"
    ]
    landed = np.minimum(sum(table("fleet.FAA", own) for own in directed) / np.where(f > 0, f, np.nan), 1)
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
    fbar_ages = [results.whole(size_limits.AGES, "options", f"Freport.age{end}") for end in ("min", "max")]
    document = {"fbar_ages": fbar_ages, "plus_group": True, "data": {"at_age": "at_age.csv"}}
    files = {"at_age.csv": at_age_file(years, ages, tables)}
    return Imported(name, document, files, by_year(years, results.numbers(len(years), "SSB")), notes, tolerance=1e-5)
