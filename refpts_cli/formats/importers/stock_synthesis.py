"""Stock Synthesis' Report.sso, as a series with its uncertainty and benchmarks."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from refpts_cli import limits
from refpts_cli.errors import RefptsError
from refpts_cli.formats.files import decode, read_bytes
from refpts_cli.formats.importers.base import Imported, Importer, by_year, positive, series_files
from refpts_cli.formats.numbers import parse_number
from refpts_cli.numerics import Array

_BENCHMARKS = {"msy": "MSY", "spr": "SPR", "btgt": "Btgt", "%*virgin": "Btgt"}


def _number(word: str) -> float:
    value = parse_number(word)
    return np.nan if value is None else value


class _Report:
    def __init__(self, path: Path) -> None:
        self.path, self.text = path, decode(read_bytes(path), path)
        self.derived = {
            words[0]: [*map(_number, words[1:3]), np.nan]
            for words in self.section("DERIVED_QUANTITIES")
            if len(words) > 1
        }

    def section(self, name: str) -> list[list[str]]:
        """Its lines as words, up to the blank line that ends it."""
        # Each line can match in one way only, or a section that never ends would take forever to reject.
        match = re.search(rf"^{name}\b(?! is).*\n((?:[ \t]*\S.*\n)++)[ \t]*\n", self.text, re.MULTILINE)
        if match is None:
            raise RefptsError(f"{self.path}: has no whole {name} section; it may be cut short, so run the model again")
        return [line.split() for line in match[1].splitlines()]

    def setting(self, pattern: str) -> str:
        match = re.search(rf"^(?:{pattern}):[ \t]*(.*)", self.text, re.MULTILINE)
        return match[1].strip() if match else ""

    def yearly(self, prefix: str, years: Array) -> Array:
        """The values and their standard deviations, [2, year]."""
        return np.array([self.derived.get(f"{prefix}_{year}", [np.nan] * 2)[:2] for year in years]).T

    def value(self, *labels: str) -> float | None:
        return positive(next((self.derived[label][0] for label in labels if label in self.derived), None))

    def time_series(self) -> tuple[Array, dict[str, Array]]:
        """The assessed years, and each column summed over areas and seasons."""
        lines = self.section("TIME_SERIES")
        header = next((words for words in lines if words[:2] in (["Area", "Yr"], ["Area", "Year"])), [])
        rows = [words for words in lines if words[2:3] == ["TIME"] and re.fullmatch("[0-9]{1,4}", words[1])]
        if "SpawnBio" not in header or not rows or any(len(words) != len(header) for words in rows):
            raise RefptsError(f"{self.path}: its TIME_SERIES section is damaged; run the model again")
        years, at = np.unique([int(words[1]) for words in rows], return_inverse=True)
        if len(years) > limits.YEARS:
            raise RefptsError(f"{self.path}: goes past the limit of {limits.YEARS} years; check the file")
        cells = np.nan_to_num([[_number(word) for word in words] for words in rows])
        return years, {name: np.bincount(at, column) for name, column in zip(header, cells.T, strict=True)}


def _fishing(report: _Report, years: Array, notes: list[str]) -> Array:
    """F and its sd on the scale of the benchmarks, or nothing where the reported F cannot be put on it."""
    basis = report.setting("F_std_report_basis|F_report_basis")
    averaged = _number(report.setting("F_std averaged over N years").partition(" ")[0]) > 1
    denominator, _, measure = basis.partition("with_F=")
    if not basis or averaged or "log" in basis.lower() or "multi" in basis.lower():
        notes.append(f"its F ({basis or 'of unknown basis'}) is no plain yearly rate, so it is left out")
        return np.full((2, len(years)), np.nan)
    f = report.yearly("F", years)
    if "/" in denominator:
        name = next((name for word, name in _BENCHMARKS.items() if word in denominator.lower()), "")
        f = f * (report.value(f"annF_{name}", f"Fstd_{name}") or np.nan)
        notes.append(f"its F is a ratio ({denominator.strip(';_ ')}), and is multiplied back by that benchmark")
    kind = (
        "an exploitation rate, not an instantaneous F"
        if "exploit" in measure.lower()
        else "Stock Synthesis' own measure"
    )
    notes.append(f"fbar holds {measure.strip() or basis}, {kind}; advice.fmsy is on the same scale")
    return f


def read(path: Path) -> Iterator[Imported]:
    report, notes = _Report(path), list[str]()
    years, series = report.time_series()
    # Spawning output is biomass only if it equals the mature biomass that the model also reports.
    is_biomass = "mature_bio" in series and np.allclose(series["SpawnBio"], series["mature_bio"], rtol=0.01)
    if not is_biomass:
        notes.append('its spawning output is not shown to be mature biomass (eggs, perhaps), so its unit is "relative"')
    elif report.setting("N_sexes") == "2":
        notes.append("SSB counts females only")
    spawning = "SSB" if f"SSB_{years[0]}" in report.derived else "SPB"
    columns: dict[str, Array] = {}
    for name, (values, sd) in (
        ("ssb", report.yearly(spawning, years)),
        ("recruits", report.yearly("Recr", years)),
        ("fbar", _fishing(report, years, notes)),
    ):
        columns |= {name: values, f"{name}_se": np.where(sd > 0, sd, np.nan)}
    # The derived quantities may cover fewer years than the time series does.
    columns["ssb"] = np.where(np.isnan(columns["ssb"]), series["SpawnBio"], columns["ssb"])
    columns["recruits"] = np.where(np.isnan(columns["recruits"]), series.get("Recruit_0", np.nan), columns["recruits"])
    if is_biomass:
        columns["catch"] = sum((x for name, x in series.items() if name.startswith("dead(B)")), np.zeros(len(years)))
    advice = {
        "fmsy": report.value("annF_MSY", "Fstd_MSY") if np.isfinite(columns["fbar"]).any() else None,
        "bmsy": report.value("SSB_MSY"),
        "b0": report.value("SSB_unfished", "SSB_Unfished", f"{spawning}_Virgin"),
    }
    document = {
        "units": {"biomass": "tonnes" if is_biomass else "relative"},
        "data": {"series": "series.csv", "recruitment_age": 0},
        "advice": advice,
    }
    name = path.resolve().parent.name if path.stem.lower() == "report" else path.stem
    yield Imported(
        name or "stock",
        document,
        series_files(years, columns, str(path)),
        by_year(years, series["SpawnBio"]),
        notes,
        1e-4,
    )


def _recognises(path: Path, content: bytes) -> bool:
    return re.search(rb"Stock[_ ]Synthesis|^#V3\.", content[:2000].replace(b"\0", b"")) is not None


IMPORTER = Importer("Stock Synthesis' Report.sso", _recognises, read)
