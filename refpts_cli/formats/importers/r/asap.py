"""The converter of ASAP's .rdat results."""

import numpy as np

from refpts_cli import size_limits
from refpts_cli.data.stock import caught_fraction
from refpts_cli.errors import RefptsError
from refpts_cli.formats.importers.base import Imported, by_year
from refpts_cli.formats.importers.r.values import LATEST_YEAR, ModelResults, RValue
from refpts_cli.formats.stock.writer import at_age_file
from refpts_cli.numerics.arrays import Array

_UNWEIGHTED_F = 1  # a code of options$Freport.wtopt


def recognises(value: RValue) -> bool:
    """Return whether an R object holds ASAP's results."""
    return value.has("parms", "options", "N.age")


def convert(name: str, value: RValue, _objects: dict[str, RValue]) -> Imported:
    """Convert ASAP's results to a stock at age."""
    results = ModelResults(value, "ASAP 3")
    first_year = results.integer("parms", "styr", at_most=LATEST_YEAR)
    years = first_year + np.arange(results.integer("parms", "nyears", at_most=size_limits.YEARS))
    ages = 1 + np.arange(results.integer("parms", "nages", at_most=size_limits.AGES))
    if results.integer("options", "isfecund", at_most=1):
        raise RefptsError(
            "its spawning output is fecundity, not SSB (isfecund = 1); refpts needs SSB"
        )
    tables = _tables_at_age(results, year_count=len(years), age_count=len(ages))

    notes = [
        "ASAP states no units; its usual thousands and kg are taken. "
        "If yours differ, set them under [units]"
    ]
    if results.integer("options", "Freport.wtopt", at_most=9) != _UNWEIGHTED_F:
        notes.append(
            "ASAP's reported F is a weighted mean, "
            "and Fbar here is the plain mean over the same ages"
        )
    fbar_ages = [
        results.integer("options", "Freport.agemin", at_most=size_limits.AGES),
        results.integer("options", "Freport.agemax", at_most=size_limits.AGES),
    ]
    return Imported(
        name,
        document={"fbar_ages": fbar_ages, "plus_group": True, "data": {"at_age": "at_age.csv"}},
        files={"at_age.csv": at_age_file(years, ages, tables)},
        source_ssb=by_year(years, results.numbers("SSB", count=len(years))),
        notes=notes,
        tolerance=1e-5,
    )


def _tables_at_age(results: ModelResults, *, year_count: int, age_count: int) -> dict[str, Array]:
    """Return ASAP's results as tables [year, age], under refpts's names."""

    def table(*path: str) -> Array:
        by_column = results.numbers(*path, count=year_count * age_count)
        return by_column.reshape(age_count, year_count).T

    numbers = table("N.age")
    f = table("F.age")
    m = table("M.age")
    # Directed F is that of the landings, as against that of the discards.
    fleet_tables = results.root.get("fleet.FAA").by_name()
    directed_names = [name for name in fleet_tables if name.startswith("FAA.directed")]
    if not directed_names:
        directed_names = ["FAA.directed.fleet1"]  # so that the error names what is missing
    landings_f = sum(table("fleet.FAA", name) for name in directed_names)
    before_spawning = np.full(f.shape, results.number("options", "frac.yr.spawn"))
    return {
        "numbers": numbers,
        "f": f,
        "m": m,
        "maturity": table("maturity"),
        "stock_weight": table("WAA.mats", "WAA.ssb"),
        "catch_numbers": numbers * caught_fraction(f, f + m, np.exp(-f - m)),
        "landed_fraction": np.minimum(landings_f / np.where(f > 0, f, np.nan), 1),
        "landings_weight": table("WAA.mats", "WAA.catch.all"),
        "discards_weight": table("WAA.mats", "WAA.discard.all"),
        "f_before_spawning": before_spawning,
        "m_before_spawning": before_spawning,
    }
