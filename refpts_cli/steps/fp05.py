"""The fp05 step: reference points from stochastic projections, and Ftrg."""

import math
from dataclasses import dataclass, field, replace

import msgspec
import numpy as np

from refpts_cli.equilibrium.schedule import combinations
from refpts_cli.errors import RefptsError
from refpts_cli.projection import eqsim
from refpts_cli.projection.scan import ACCEPTED_RISK, RISK_NEVER_REACHED, Scan
from refpts_cli.projection.world import World, simple_world
from refpts_cli.results import SELECTED, Estimate, Row, find, methods_in, undefined
from refpts_cli.settings import split_names
from refpts_cli.steps import assessed, blim, curves, fitting, points, targets
from refpts_cli.steps.analysis import NEEDS_AGES, Analysis, remembered
from refpts_cli.uncertainty import Z95

STEP = "fp05"
_DEFAULTS = {"constant-f": (100, "prob3"), "eqsim": (200, "prob1")}


@dataclass(frozen=True)
class Projected:
    estimates: dict[str, Estimate]
    scan: Scan | None = None
    winners: eqsim.Winners | None = None
    design: dict[str, Estimate] = field(default_factory=dict)


def _years(analysis: Analysis, method: str) -> int:
    options = analysis.settings.fp05
    years = options.years or _DEFAULTS[method][0]
    if options.judged_years > years:
        raise RefptsError(
            f"fp05.judged_years is {options.judged_years}, more than the {years} years projected; lower it"
        )
    return years


def _scan(analysis: Analysis, method: str, world: World) -> Scan:
    options = analysis.settings.fp05
    return Scan(world, blim.limit(analysis).value, options.risk or _DEFAULTS[method][1], options.judged_years)


def _design(scan: Scan, seed: int) -> dict[str, Estimate]:
    note = f"{scan.world.years} years, the last {scan.judged_years} judged by {scan.risk_kind}; seed {seed}"
    return {"iterations": Estimate(scan.world.iterations, note=note)}


def _typical_f(analysis: Analysis) -> float:
    """Where a scan begins to look."""
    fspr = points.per_recruit(analysis, curves.chosen(analysis))["fspr35"]
    return 1.5 * fspr.value if fspr.exists else 1.0


def unprojectable(analysis: Analysis) -> str:
    """Why the chosen curve cannot drive a long projection; nothing if it can."""
    if not analysis.has_ages:
        return NEEDS_AGES
    if math.isnan(points.system(analysis, curves.chosen(analysis)).ssb(np.zeros((1, 1))).item()):
        return f"{curves.chosen(analysis)} shows too little density dependence to bound the stock"
    return ""


def _constant_f(analysis: Analysis) -> Projected:
    if reason := unprojectable(analysis):
        return Projected(dict.fromkeys(("fp05", "fmmy", "mmy"), undefined(reason)))
    model, settings = curves.chosen(analysis), analysis.settings
    system, noise = points.system(analysis, model), curves.variability(analysis, model)
    years = _years(analysis, "constant-f")
    scan = _scan(
        analysis,
        "constant-f",
        simple_world(system.schedule, system.recruitment, noise, years, settings.fp05.iterations, settings.seed),
    )
    scan.explore(_typical_f(analysis), scan.near_peak, lambda: scan.near_risk(ACCEPTED_RISK))
    fmmy, mmy = scan.peak()
    fp05 = scan.f_at_risk(ACCEPTED_RISK) if scan.blim > 0 else undefined("there is no Blim")
    caution = "" if system.recruitment.curve.uses_ssb else "under this curve low SSB never harms recruitment"
    design = {"sigma": Estimate(noise.sigma, note=f"around {model}"), "rho": Estimate(noise.rho)}
    return Projected(
        {"fp05": fp05.noting(caution), "fmmy": fmmy, "mmy": mmy}, scan, design=design | _design(scan, settings.seed)
    )


def _eqsim(analysis: Analysis) -> Projected:
    if not analysis.has_ages:
        return Projected(dict.fromkeys(("fp05", "fmmy", "mmy"), undefined(NEEDS_AGES)))
    settings, options, stock = analysis.settings, analysis.settings.eqsim, curves.history(analysis).ages
    pairs, limit = curves.pairs(analysis), blim.limit(analysis)
    fit_options = fitting.decoded(curves.options(analysis, curves.chosen(analysis)))
    windows = {
        key: stock.window(getattr(options, key), f"eqsim.{key}") for key in ("biology_years", "selectivity_years")
    }
    assessed.doubt_selectivity(analysis, stock, windows["selectivity_years"], "eqsim.selectivity_years")
    alternatives = combinations(stock, *windows.values()).counting(settings.brp.yield_)

    def world(models: list[str], breakpoint: float | None) -> tuple[eqsim.Winners, World]:
        own = msgspec.structs.replace(fit_options, breakpoint=breakpoint)
        winners = eqsim.compete(pairs, models, own, settings.fp05.iterations, settings.seed)
        return winners, eqsim.eqsim_world(
            winners, alternatives, pairs, options, _years(analysis, "eqsim"), settings.seed
        )

    winners, mixed = world(split_names(options.models), fit_options.breakpoint)
    scan, at_blim = _scan(analysis, "eqsim", mixed), world(["hockey-stick"], limit.value)[1] if limit.exists else None
    fbar = stock.fbar[np.isfinite(stock.fbar)]
    estimates = eqsim.ices_sequence(scan, at_blim, blim.precautionary(analysis), fbar, _typical_f(analysis))
    if options.rounding:
        estimates = {name: _rounded(name, estimate) for name, estimate in estimates.items()}
    design = {
        key: Estimate(len(at), note=f"{stock.years[at[0]]} to {stock.years[at[-1]]}") for key, at in windows.items()
    }
    return Projected(estimates, scan, winners, _eqsim_design(analysis, winners) | design | _design(scan, settings.seed))


def _eqsim_design(analysis: Analysis, winners: eqsim.Winners) -> dict[str, Estimate]:
    options, count, design = analysis.settings.eqsim, len(winners.sigma), {}
    for run, curve in winners.curves:
        share = (run.stop - run.start) / count
        se = math.sqrt(share * (1 - share) / count)
        design[f"share_{curve.curve.name.replace('-', '_')}"] = Estimate(
            share, se, max(share - Z95 * se, 0), min(share + Z95 * se, 1), "Monte Carlo error"
        )
    design["sigma"] = Estimate(float(np.median(winners.sigma)), note="the median of the resamples' own")
    if options.autocorrelation is True:
        design["rho"] = Estimate(float(np.median(winners.rho)), note="the median of the resamples' own")
    else:
        design["rho"] = Estimate(float(options.autocorrelation), note="as set")
    return design | {key: Estimate(getattr(options, key)) for key in ("advice_cv", "advice_autocorrelation")}


def _rounded(name: str, estimate: Estimate) -> Estimate:
    if not estimate.exists:
        return estimate
    value = eqsim.ices_rounded(estimate.value) if name.startswith("f") else round(estimate.value)
    return replace(estimate, value=value, lower=min(estimate.lower, value), upper=max(estimate.upper, value)).noting(
        "ICES rounding"
    )


METHODS = {"constant-f": _constant_f, "eqsim": _eqsim}


@remembered
def projected(analysis: Analysis, method: str) -> Projected:
    return METHODS[method](analysis)


def rows(analysis: Analysis) -> list[Row]:
    method = analysis.settings.fp05.method
    found = projected(analysis, method)
    if not analysis.has_ages:
        analysis.warn(f"fp05 {NEEDS_AGES}")
    return [
        *analysis.writer(STEP, method).add_all(found.estimates | found.design),
        _ftrg(analysis, found.estimates["fp05"]),
    ]


def _ftrg(analysis: Analysis, fp05: Estimate) -> Row:
    fbrp, out = targets.target(analysis, "fbrp"), analysis.writer(STEP, SELECTED)
    if not fbrp.exists:
        out.add("ftrg", undefined(f"there is no Fbrp: {fbrp.note}"))
    elif fp05.value < fbrp.value:
        out.add("ftrg", fp05, "Fp05, which caps Fbrp", "fp05")
    elif fp05.exists or RISK_NEVER_REACHED in fp05.note:
        out.add("ftrg", fbrp, "Fbrp, which Fp05 does not cap", "fbrp")
    else:
        out.add("ftrg", undefined(f"there is no Fp05: {fp05.note}"))
    return out.rows[0]


@remembered
def selection(analysis: Analysis) -> list[Row]:
    """Ftrg: as given, or from the given Fp05, or from a projection."""
    given, own = analysis.given_in(STEP), analysis.settings.fp05.method
    if row := find(given, STEP, SELECTED, "ftrg"):
        return [row]
    offered = {method: row for method in methods_in(given, STEP) if (row := find(given, STEP, method, "fp05"))}
    if len(offered) > 1 and own not in offered:
        raise RefptsError(f"the given rows offer Fp05 by {', '.join(offered)} and select none; keep one")
    fp05 = (
        offered.get(own, next(iter(offered.values()))).estimate
        if offered
        else projected(analysis, own).estimates["fp05"]
    )
    return [_ftrg(analysis, fp05)]


def target_f(analysis: Analysis) -> Estimate:
    return selection(analysis)[0].estimate


def ices_point(analysis: Analysis, name: str) -> Estimate:
    """From given EqSim rows, else from the stock file's [advice]."""
    if (given := analysis.given_estimate(STEP, "eqsim", name)) and given.exists:
        return given.noting("from eqsim")
    official = getattr(analysis.settings.advice, name)
    return Estimate(official, note=f"advice.{name}") if official else undefined(f"the stock file has no advice.{name}")
