"""The converter of the .rdat results of the NOAA Fisheries Toolbox's VPA."""

import re

import numpy as np

from refpts_cli import size_limits
from refpts_cli.errors import RefptsError
from refpts_cli.formats.importers.base import Imported, by_year
from refpts_cli.formats.importers.r.values import LATEST_YEAR, ModelResults, RValue
from refpts_cli.formats.stock.writer import at_age_file

# The VPA's name for each of our tables.
_TABLE_NAMES = {
    "numbers": "stocknumbers",
    "f": "fcalc",
    "m": "natmort",
    "maturity": "maturity",
    "stock_weight": "spstockwt",
    "catch_numbers": "catchnumbers",
    "catch_weight": "catchwt",
}


def recognises(value: RValue) -> bool:
    """Return whether an R object holds the VPA's results."""
    return value.has("genparms", "stocknumbers")


def convert(name: str, value: RValue, _objects: dict[str, RValue]) -> Imported:
    """Convert the VPA's results to a stock at age, with one more year for the survivors."""
    results = ModelResults(value, "the VPA")
    catch_year_count = results.integer("genparms", "nyears", at_most=size_limits.YEARS - 1)
    first_year = results.integer("genparms", "minyear", at_most=LATEST_YEAR)
    first_age = results.integer("genparms", "minage", at_most=size_limits.AGES)
    age_count = results.integer("genparms", "nages", at_most=size_limits.AGES)
    years = first_year + np.arange(catch_year_count + 1)
    ages = first_age + np.arange(age_count)
    shape = len(years), len(ages)

    tables = {ours: results.table(theirs, shape=shape) for ours, theirs in _TABLE_NAMES.items()}
    tables["numbers"][-1, 0] = np.nan  # the survivors' year has only a placeholder for recruits
    tables["f_before_spawning"] = np.full(shape, results.number("fspawn"))
    tables["m_before_spawning"] = np.full(shape, results.number("mspawn"))
    document = {
        "description": value.get("metadata", "descr").text or None,
        "fbar_ages": _fbar_ages(value),
        "plus_group": value.get("runopt", "plusgroup").text.lower() != "no",
        "data": {"at_age": "at_age.csv"},
    }
    ssb = results.table("ssb", shape=shape).sum(axis=1)
    return Imported(
        name,
        document,
        files={"at_age.csv": at_age_file(years, ages, tables)},
        source_ssb=by_year(years, ssb),
        notes=[
            "the VPA states no units; its usual thousands and kg are taken. "
            "If yours differ, set them under [units]"
        ],
        tolerance=1e-3,
    )


def _fbar_ages(value: RValue) -> list[int]:
    """Read the ages from the name of the first average F, such as avgf5_7."""
    for name in value.by_name():
        match = re.fullmatch(r"avgf(\d{1,3})_(\d{1,3})", name)
        if match:
            return [int(match[1]), int(match[2])]
    raise RefptsError("it has no average F, so the ages of Fbar are unknown; ask the VPA for one")
