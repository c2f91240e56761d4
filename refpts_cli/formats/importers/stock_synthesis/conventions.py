"""What a Stock Synthesis report means by its F, its spawning output and its recruitment curve."""

import re
from typing import Any

import numpy as np

from refpts_cli.formats.importers.stock_synthesis.report import (
    BIOLOGY_AT_AGE,
    Report,
    YearlyEstimates,
)
from refpts_cli.numerics.arrays import Array

# Stock Synthesis' codes for stock-recruit curves.
_RICKER = 2
_FLAT_TOPPED_BEVERTON_HOLT = 6
_CURVES = {_RICKER: "ricker", 3: "beverton-holt", _FLAT_TOPPED_BEVERTON_HOLT: "beverton-holt"}
_OTHER_CURVES = {
    4: "constant",
    5: "hockey stick",
    7: "survival-based",
    8: "Shepherd",
    9: "Ricker power",
}
_HIGHEST_STEEPNESS = 0.9999  # a Beverton-Holt curve needs less than 1

# Where F is reported as a ratio: a word in its denominator, and the labels of that benchmark.
_DENOMINATORS = {
    "msy": ("msy",),
    "spr": ("spr", "sprtgt"),
    "btgt": ("btgt",),
    "b": ("btgt",),
    "virgin": ("btgt",),
}
# A pattern in the report's basis of F, and what it means.
_F_MEANINGS = {
    r"exploit\(bio": "the catch over the summary biomass",
    r"exploit\(num": "the catch in numbers over the summary numbers",
    r"sum\(": "the sum of the fleets' apical F",
    "unweighted": "the mean F over some ages",
    "z-m": "Z less M over some ages, weighted by numbers",
}
_MOST_FISHED_FRACTION = 0.8  # of the highest F at age
_MOST_FBAR_AGES = 10
_RECENT_YEARS = 5
_SLIGHT_MOVEMENT = 0.02  # of the fish, in a year


def _f_basis(report: Report) -> str:
    return report.setting("F_std_report_basis", "F_report_basis")


def benchmark_f(report: Report, *benchmarks: str) -> float | None:
    """Return the F of the first of these benchmarks, such as "msy", that the report has."""
    labels = [f"{prefix}_{name}" for name in benchmarks for prefix in ("annf", "fstd")]
    return report.derived(*labels)


def reported_f(report: Report) -> tuple[YearlyEstimates, str]:
    """Return the yearly F on the scale of the benchmarks, and words for what it measures.

    F is NaN where it cannot be put on that scale.
    """
    basis = _f_basis(report)
    f = report.yearly("f")
    unknown = np.full(len(report.years), np.nan)
    is_averaged = report.numeric_setting("F_std averaged over N years") > 1
    if not basis or is_averaged or re.search("log|multi", basis, re.IGNORECASE):
        meaning = f"{basis or 'of unknown basis'}, which is not a plain yearly rate"
        return YearlyEstimates(unknown, unknown), meaning

    scaling, _, measure = basis.partition("with_F=")
    meaning = basis
    for pattern, words in _F_MEANINGS.items():
        if re.search(pattern, measure, re.IGNORECASE):
            meaning = words
            break
    if "/" not in scaling:
        return f, meaning
    denominator = _denominator_f(report, scaling.partition("/")[2].lower())
    absolute_f = YearlyEstimates(f.values * denominator, sd=unknown)  # a ratio's error is not F's
    return absolute_f, f"{meaning}, as a ratio {scaling.strip(';_ ')}"


def reports_harvest_rate(report: Report) -> bool:
    """Return whether the report's yearly F is the catch over the stock, and no instantaneous F."""
    return "exploit(" in _f_basis(report).lower()


def _denominator_f(report: Report, denominator: str) -> float:
    for word, benchmarks in _DENOMINATORS.items():
        if word in denominator:
            return benchmark_f(report, *benchmarks) or np.nan
    return np.nan


def stated_fbar_ages(report: Report, *, first_age: int, last_age: int) -> list[int] | None:
    """Return the ages over which the report averages F, if it states any within the stock's."""
    match = re.search(r"for_ages\D*(\d{1,3})_(\d{1,3})", _f_basis(report))
    if match and first_age <= int(match[1]) <= int(match[2]) <= last_age:
        return [int(match[1]), int(match[2])]
    return None


def most_fished_ages(f: Array, first_age: int) -> list[int]:
    """Return the ends of the run of ages around the most fished that have at least 80% of its F.

    `f` is [year, age], from age 0, and its last five fished years count. At most the run's
    youngest ten ages are kept.
    """
    recent_f = f[f.any(axis=1)][-_RECENT_YEARS:].sum(axis=0)
    is_lightly_fished = recent_f < _MOST_FISHED_FRACTION * recent_f.max()
    youngest = oldest = int(recent_f.argmax())
    while youngest > 0 and not is_lightly_fished[youngest - 1]:
        youngest -= 1
    while oldest + 1 < len(recent_f) and not is_lightly_fished[oldest + 1]:
        oldest += 1
    youngest = max(youngest, first_age)
    oldest = min(oldest, youngest + _MOST_FBAR_AGES - 1)
    return [youngest, max(oldest, youngest)]


def ssb_is_biomass(report: Report) -> bool:
    """Return whether the spawning output is shown to be a weight of mature fish, and not eggs."""
    has_mature_biomass = "mature_bio" in report.series().names
    biology = report.optional_block(BIOLOGY_AT_AGE, "sex", "wt_beg", "mat*fecund")
    if has_mature_biomass and np.allclose(
        report.total("spawnbio"), report.total("mature_bio"), rtol=0.01
    ):
        return True
    if report.setting("Empirical_wt_at_age(0,1)") == "1" or not biology:
        return _fecundity_resembles_weight(report)

    females = biology.where(sex="1")
    columns = [name for name in ("mat_f_wtatage", "mat_bio") if name in biology.names]
    if columns:
        mature_weight = females.numbers(columns[0])
        tolerance = 0.01
    else:
        mature_weight = females.numbers("wt_beg") * females.numbers("len_mat")
        tolerance = 0.05
    highest_fecundity = females.numbers("mat*fecund").max(initial=0)
    return bool(np.isclose(highest_fecundity, mature_weight.max(initial=0), rtol=tolerance))


def _fecundity_resembles_weight(report: Report) -> bool:
    """Return whether the highest fecundity is so near the highest weight as to be a weight."""
    weights = report.optional_block("MEAN_BODY_WT.*", "morph", "yr", "0")
    selex = report.block("AGE_SELEX", "morph", "yr", "0")
    if not weights or not selex:
        return False
    fecundity = selex.where(factor="Fecund")
    if not fecundity:
        return False
    highest_weight = weights.where(morph="1").at_age.max(initial=1e-30)
    return bool(0.4 < np.nan_to_num(fecundity.at_age).max() / highest_weight < 1.5)


def uses_popes_equations(report: Report) -> bool:
    """Return whether the catch is taken at mid-season, which is F_Method 1.

    In every version, TIME_SERIES then has a harvest rate for each fleet in place of its F.
    """
    return any(name.startswith("hrate:") for name in report.series().names)


def has_much_movement(report: Report) -> bool:
    """Return whether so many fish move between areas that the areas are better pooled.

    That is so if over 2% of any age leave their area in a year, or if the rates are not reported.
    """
    if not has_movement(report):
        return False
    table = report.optional_block("MOVEMENT", "seas", "gp", "source_area", "dest_area", "0")
    if not table:
        return True
    sources = table.numbers("source_area")
    patterns = table.numbers("gp")
    leaves = sources != table.numbers("dest_area")
    for source, pattern in set(zip(sources, patterns, strict=True)):
        rows = leaves & (sources == source) & (patterns == pattern)
        if np.any(np.nansum(table.at_age[rows], axis=0) > _SLIGHT_MOVEMENT):
            return True
    return False


def has_movement(report: Report) -> bool:
    """Return whether any fish move between areas."""
    return any(name.startswith("moveparm") for name in report.parameters)


def keeps_its_f(report: Report, fleet: int) -> bool:
    """Return whether a fleet's F stays the same in the benchmarks while the others' F varies.

    Only a bycatch fleet's can. The report does not state the choice, but a fleet that varies with
    the others has a catch even in those rows of the yield profile that leave out the fixed F.
    """
    definition = report.fleets.get(fleet)
    if definition is None or not definition.is_bycatch:
        return False
    profile = report.optional_block("SPR/YPR_Profile", "bycatch", "fmult")
    if not profile:
        return True
    without_fixed_f = profile.where(bycatch="0")
    columns = [name for name in profile.names if name.endswith(f"({fleet})dead")]
    return not any((without_fixed_f.numbers(name) > 0).any() for name in columns)


def stock_recruit_curve(report: Report, warnings: list[str]) -> dict[str, Any] | None:
    """Return the settings under recruitment.curve, or add a warning that there are none.

    Stock Synthesis gives a Ricker curve by its beta, whose steepness is 0.2 * exp(0.8 * beta).
    """
    code = report.curve_code
    log_r0 = report.parameter(r"sr_(ln\(r0\)|r0)")
    shape = report.parameter("sr_(bh_.*steep|steep|ricker.*)")  # steepness, or Ricker's beta
    sigma = report.parameter("sr_sigmar").value
    rho = report.parameter("sr_autocorr").value
    lowest_shape = 0 if code == _RICKER else 0.2
    is_plausible = abs(log_r0.value) < 60 and 0 <= sigma <= 5 and lowest_shape < shape.value < 7
    if code not in _CURVES or not is_plausible:
        name = _OTHER_CURVES.get(code, f"function {code}")
        warnings.append(
            f"its stock-recruit curve ({name}) is not taken over, so refpts fits one to the pairs"
        )
        return None
    if code == _FLAT_TOPPED_BEVERTON_HOLT:
        warnings.append("its Beverton-Holt curve is flat above B0, and here it goes on rising")

    if code == _RICKER:
        steepness = float(np.exp(0.8 * shape.value) / 5)
        steepness_se = 0.8 * steepness * shape.sd  # by the delta method
    else:
        steepness = min(shape.value, _HIGHEST_STEEPNESS)
        steepness_se = shape.sd
    return {
        "model": _CURVES[code],
        "r0": report.derived("recr_unfished") or float(np.exp(log_r0.value)),
        "steepness": steepness,
        "sigma": sigma,
        "rho": rho if 0 < abs(rho) < 1 else None,
        "r0_log_se": log_r0.sd if 0 < log_r0.sd < 5 else None,
        "steepness_se": steepness_se if 0 < steepness_se < 5 else None,
    }
