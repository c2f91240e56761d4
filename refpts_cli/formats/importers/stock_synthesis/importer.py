"""Stock Synthesis' Report.sso, as data at age with its own curve, benchmark schedule, errors and benchmarks."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from refpts_cli.formats.importers.base import Imported, Importer, by_year, series_files
from refpts_cli.formats.importers.stock_synthesis.at_age import NotAtAge, Population, Tables
from refpts_cli.formats.importers.stock_synthesis.report_parser import Report, number
from refpts_cli.formats.stock.writer import Folder, parts_file
from refpts_cli.numerics.arrays import Array

_DIGITS = 8
_SAME_SSB = 2e-4  # the report has six digits
_SAME_F = 0.02
_CURVES = {2: "ricker", 3: "beverton-holt", 6: "beverton-holt"}
_OTHER_CURVES = {4: "constant", 5: "hockey stick", 7: "survival-based", 8: "Shepherd", 9: "Ricker power"}
# The benchmark that a ratio's denominator names.
_DENOMINATORS = {"msy": ("msy",), "spr": ("spr", "sprtgt"), "btgt": ("btgt",), "b": ("btgt",), "virgin": ("btgt",)}


@dataclass
class _Found:
    document: dict[str, Any]
    files: Folder = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def _basis(report: Report) -> str:
    return report.setting("F_std_report_basis", "F_report_basis")


def _benchmark_f(report: Report, *names: str) -> float | None:
    return report.value(*(f"{prefix}_{name}" for name in names for prefix in ("annf", "fstd")))


def _reported_f(report: Report) -> tuple[Array, str]:
    """F and its sd on the scale of the benchmarks, NaN where it cannot be put on that; and what it means."""
    basis, f = _basis(report), report.yearly(("f",), report.years)
    denominator, _, measure = basis.partition("with_F=")
    is_averaged = number(report.setting("F_std averaged over N years").partition(" ")[0]) > 1
    if not basis or is_averaged or re.search("log|multi", basis, re.IGNORECASE):
        return f * np.nan, f"{basis or 'of unknown basis'}, which is no plain yearly rate"
    if "/" in denominator:
        below = denominator.partition("/")[2].lower()
        names = next((names for word, names in _DENOMINATORS.items() if word in below), ())
        f = f * np.array([[_benchmark_f(report, *names) or np.nan], [np.nan]])  # a ratio's error is not F's own
    meanings = {
        r"exploit\(bio": "the catch over the summary biomass",
        r"exploit\(num": "the catch in numbers over the summary numbers",
        r"sum\(": "the sum of the fleets' apical F",
        "unweighted": "the mean F over some ages",
        "z-m": "Z less M over some ages, weighted by numbers",
    }
    meaning = next((text for pattern, text in meanings.items() if re.search(pattern, measure, re.IGNORECASE)), basis)
    return f, meaning + (f", as a ratio {denominator.strip(';_ ')}" if "/" in denominator else "")


def _is_biomass(report: Report) -> bool:
    """Whether the spawning output is a weight of mature fish, and not eggs."""
    series, block = report.series, report.block("Biology_at_age.*", "sex", "wt_beg", "mat*fecund")
    if "mature_bio" in series.names and np.allclose(report.total("spawnbio"), report.total("mature_bio"), rtol=0.01):
        return True
    if report.setting("Empirical_wt_at_age(0,1)") == "1" or not block:
        weights, selex = (report.block(title, "morph", "yr", "0") for title in ("MEAN_BODY_WT.*", "AGE_SELEX"))
        if not weights or not selex or not len(fecund := selex.where(factor="Fecund")):
            return False
        return bool(0.4 < fecund.at_age.max() / weights.where(morph="1").at_age.max(initial=1e-30) < 1.5)
    females = block.where(sex="1")
    name = next((name for name in ("mat_f_wtatage", "mat_bio") if name in block.names), "")
    mature = females.numbers(name) if name else females.numbers("wt_beg") * females.numbers("len_mat")
    return bool(np.isclose(females.numbers("mat*fecund").max(initial=0), mature.max(initial=0), 0.01 if name else 0.05))


def _curve(report: Report, warnings: list[str]) -> dict[str, Any] | None:
    text = report.setting("SPAWN_RECRUIT") + " ".join(
        line for line in report.lines if line.endswith("# SR_Function") or line.startswith("SPAWN_RECRUIT")
    )
    match = re.search(r"Function: *(\d{1,2})|(\d{1,2}) *# SR_Function", text)
    code = int(match[1] or match[2]) if match else 0
    (log_r0, log_se), (shape, se) = (
        report.parameter(r"sr_(ln\(r0\)|r0)"),
        report.parameter("sr_(bh_.*steep|steep|ricker.*)"),
    )
    sigma, rho = (report.parameter(name)[0] for name in ("sr_sigmar", "sr_autocorr"))
    if code not in _CURVES or not (abs(log_r0) < 60 and 0 <= sigma <= 5 and 0.2 * (code != 2) < shape < 7):
        name = _OTHER_CURVES.get(code, f"function {code}")
        warnings.append(f"its stock-recruit curve ({name}) is not taken over, so refpts fits one to the pairs")
        return None
    if code == 6:
        warnings.append("its Beverton-Holt curve is flat above B0, and here it goes on rising")
    steepness = float(np.exp(0.8 * shape) / 5) if code == 2 else min(shape, 0.9999)
    curve = {
        "model": _CURVES[code],
        "r0": report.value("recr_unfished") or float(np.exp(log_r0)),
        "steepness": steepness,
    }
    errors = {"r0_log_se": log_se, "steepness_se": 0.8 * steepness * se if code == 2 else se}
    curve |= {"sigma": sigma, "rho": rho if 0 < abs(rho) < 1 else None}
    return curve | {name: error for name, error in errors.items() if 0 < error < 5}


def _fbar_ages(report: Report, population: Population, f: Array) -> tuple[list[int], bool]:
    """The report's own; else those around the most fished age that have at least 80% of its F."""
    first, last = population.first_age, len(population.ages) - 1
    if (match := re.search(r"for_ages\D*(\d{1,3})_(\d{1,3})", _basis(report))) and first <= int(match[1]) <= int(
        match[2]
    ) <= last:
        return [int(match[1]), int(match[2])], True
    recent = f[f.any(axis=1)][-5:].sum(axis=0)
    low = np.flatnonzero(np.concatenate([[True], recent < 0.8 * recent.max(), [True]])) - 1
    lowest = max(int(low[low < recent.argmax()][-1]) + 1, first)
    return [lowest, max(min(int(low[low > recent.argmax()][0]) - 1, lowest + 9), lowest)], False


def _schedule(report: Report, population: Population) -> Tables | None:
    """Age 0 may count in the benchmarks' SSB though it does not in a year's. The report's own B0 shows it."""
    ways = [population.schedule(counts) for counts in (population.spawning.counts_recruits, True)]
    b0, r0 = report.value("ssb_unfished"), report.value("recr_unfished")
    if ways[0] is None or ways[1] is None or not b0 or not r0:
        return ways[0]
    recruits = population.recruits
    m, is_born = ways[0]["m"][0, 0], (population.virgin > 0) | (population.ages > population.first_age)
    z = (m * is_born).swapaxes(1, 2)  # [group, age, season]
    alive = np.exp(z - z.reshape(len(z), -1).cumsum(axis=1).reshape(z.shape)).swapaxes(1, 2) * is_born
    alive[..., -1] /= -np.expm1(-m[..., -1].sum(axis=1, keepdims=True))
    numbers = r0 * (recruits / recruits.sum())[:, None, None] * alive * np.exp(-population.spawning.timing * m)
    return min(ways, key=lambda way: abs((numbers * (way or {})["fecundity"]).sum() - b0))


def _at_age(report: Report, errors: dict[str, Array]) -> _Found:
    moves = any(name.startswith("moveparm") for name in report.parameters)
    population, found = Population(report, moves), _Found({"data": {"at_age": "at_age.csv"}})
    tables, years, first = population.history(), report.years, population.first_age
    if moves:
        found.warnings.append("its fish move between areas, which refpts does not model, so the areas are pooled")
    if any(name.startswith("herm") for name in report.parameters):
        found.warnings.append(
            "its fish change sex, which refpts does not model: in equilibria each keeps its sex at birth"
        )
    if np.any((population.recruits == 0) & population.virgin.any(axis=(1, 2))):
        found.warnings.append(
            "some of its groups have fish and no recruits at the first age; equilibria leave them out"
        )
    ratio = report.total("spawnbio") / population.ssb(population.spawning)
    if not np.all(np.abs(ratio - 1) <= _SAME_SSB):
        found.warnings.append(
            f"its numbers and fecundity give an SSB up to {np.abs(1 / ratio - 1).max():.2%} from its own, "
            "so each year's fecundity is scaled to match; check B0 against the report's"
        )
        tables["fecundity"] = tables["fecundity"] * ratio[:, None, None, None, None]
    shares = tables.get("recruit_share", np.ones(1)).ravel()
    f = np.einsum("ykgsa,g->ya", tables["f"], shares)
    ages, are_its_own = _fbar_ages(report, population, f)
    reported, meaning = _reported_f(report)
    fbar = f[:, ages[0] : ages[1] + 1].mean(axis=1)
    compared = np.isfinite(reported[0]) & (fbar > 0)
    is_same = are_its_own and compared.any() and np.allclose(reported[0, compared], fbar[compared], rtol=_SAME_F)
    found.notes.append(
        f"its reported F is {meaning}. Fbar here is the mean F at ages {ages[0]} to {ages[1]}"
        + ("" if are_its_own else ", the most fished")
        + ("; the two agree" if is_same else "; that is another scale, so its Fmsy is left out of [advice]")
    )
    found.document |= {"fbar_ages": ages, "advice": {"fmsy": _benchmark_f(report, "msy") if is_same else None}}
    names = report.setting("Fleet_name", "fleet_names").split()
    fleets = [
        names[k - 1] if len(set(names)) == len(names) >= k else f"fleet {k}" for k in population.fleets.astype(int)
    ]
    axes = {"fleet": fleets, "season": population.seasons, "age": population.ages[first:]}

    def file(own: Tables, **more: Array) -> bytes:
        own = {name: x[..., first:] if x.shape[-1] > 1 else x for name, x in own.items()}
        return parts_file(axes | more, own, population.groups, _DIGITS)

    found.files["at_age.csv"] = file(tables, year=years)
    if schedule := _schedule(report, population):
        found.files["schedule.csv"], found.document["data"]["schedule"] = file(schedule), "schedule.csv"
    else:
        found.notes.append("it has no schedule for its benchmarks, so the last years' values at age serve")
    if len(population.seasons) > 1:
        found.document["data"]["spawning_season"] = population.spawning.season + 1
    if any(np.isfinite(error).any() for error in errors.values()):
        found.files |= series_files(years, errors, str(report.path))
        found.document["data"]["series"] = "series.csv"
    found.document["recruitment"] = {"curve": _curve(report, found.warnings)}
    if "male" in population.groups["sex"] or population.spawning.share < 1:
        found.notes.append("SSB counts females only")
    return found


def _as_series(report: Report, errors: dict[str, Array], is_biomass: bool, lack: NotAtAge) -> _Found:
    (f, _), meaning = _reported_f(report)
    columns = {"ssb": report.total("spawnbio"), "recruits": report.total("recruit_0"), "fbar": f}
    if is_biomass:
        columns["catch"] = report.total(*(name for name in report.series.names if name.startswith("dead(b)")))
    advice = {"fmsy": _benchmark_f(report, "msy") if np.isfinite(f).any() else None}
    return _Found(
        {"data": {"series": "series.csv", "recruitment_age": 0}, "advice": advice},
        series_files(report.years, columns | errors, str(report.path)),
        [
            f"its F is {meaning}; "
            + ("fbar holds it, and advice.fmsy is on that scale" if advice["fmsy"] else "it is left out")
        ],
        [f"it has no {lack}, so only its series come in; run the model with the full report to have more"],
    )


def read(path: Path) -> Iterator[Imported]:
    report = Report(path)
    years, is_biomass = report.years, _is_biomass(report)
    yearly = {
        "ssb": report.yearly(("ssb", "spb"), years),
        "recruits": report.yearly(("recr",), years),
        "fbar": _reported_f(report)[0],
    }
    errors = {f"{name}_log_se": np.where((sd > 0) & (x > 0), sd / x, np.nan) for name, (x, sd) in yearly.items()}
    try:
        found = _at_age(report, errors)
    except NotAtAge as lack:
        found = _as_series(report, errors, is_biomass, lack)
    if not is_biomass:
        found.notes.append(
            'its spawning output is not shown to be mature biomass (eggs, perhaps), so its unit is "relative"'
        )
        found.document["units"] = {"biomass": "relative"}
    points = {"b0": report.value("ssb_unfished", "ssb_virgin", "spb_virgin"), "bmsy": report.value("ssb_msy")}
    found.document["advice"] |= points
    points["msy"] = report.value("dead_catch_msy", "totyield_msy")
    stem = (
        path.name.partition(".")[0]
        if path.name.lower().startswith("report.")
        else path.name.removesuffix(".gz").rpartition(".")[0]
    )
    yield Imported(
        (path.resolve().parent.name if stem.lower() == "report" else stem) or "stock",
        found.document,
        found.files,
        by_year(years, report.total("spawnbio")),
        found.notes,
        2 * _SAME_SSB,
        found.warnings,
        {name: value for name, value in points.items() if value and "at_age.csv" in found.files},
    )


def _recognises(path: Path, content: bytes) -> bool:
    return re.search(rb"Stock[_ ]Synthesis|^#V3\.", content[:2000].replace(b"\0", b"")) is not None


IMPORTER = Importer("Stock Synthesis' Report.sso", _recognises, read)
