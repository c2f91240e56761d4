"""The .rdat results of the NOAA Fisheries Toolbox's VPA."""

import re

import numpy as np

from refpts_cli import size_limits
from refpts_cli.errors import RefptsError
from refpts_cli.formats.importers.base import Imported, by_year
from refpts_cli.formats.importers.r.values import Results, RValue
from refpts_cli.formats.stock.writer import at_age_file

_TABLES = {
    "numbers": "stocknumbers",
    "f": "fcalc",
    "m": "natmort",
    "maturity": "maturity",
    "stock_weight": "spstockwt",
    "catch_numbers": "catchnumbers",
    "catch_weight": "catchwt",
}


def recognises(value: RValue) -> bool:
    return value.has("genparms", "stocknumbers")


def convert(name: str, value: RValue, _: dict[str, RValue]) -> Imported:
    results = Results(value, "the VPA")
    count = results.whole(size_limits.YEARS - 1, "genparms", "nyears")
    years = results.whole(9999, "genparms", "minyear") + np.arange(count + 1)
    ages = results.whole(size_limits.AGES, "genparms", "minage") + np.arange(
        results.whole(size_limits.AGES, "genparms", "nages")
    )
    tables = {own: results.table(len(years), len(ages), theirs) for own, theirs in _TABLES.items()}
    tables["numbers"][-1, 0] = np.nan  # the survivors' year has only a stand-in for its recruits
    for own, theirs in (("f_before_spawning", "fspawn"), ("m_before_spawning", "mspawn")):
        tables[own] = np.full((len(years), len(ages)), results.numbers(1, theirs)[0])
    spans = [match for part in value.named() if (match := re.fullmatch(r"avgf(\d{1,3})_(\d{1,3})", part))]
    if not spans:
        raise RefptsError("it has no average F, so the ages of Fbar are unknown; ask the VPA for one")
    document = {
        "description": value.get("metadata", "descr").text or None,
        "fbar_ages": [int(age) for age in spans[0].groups()],
        "plus_group": value.get("runopt", "plusgroup").text.lower() != "no",
        "data": {"at_age": "at_age.csv"},
    }
    notes = ["the VPA states no units; its usual thousands and kg are taken. If yours differ, set them under [units]"]
    ssb = results.table(len(years), len(ages), "ssb").sum(axis=1)
    return Imported(name, document, {"at_age.csv": at_age_file(years, ages, tables)}, by_year(years, ssb), notes, 1e-3)
