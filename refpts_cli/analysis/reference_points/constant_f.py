"""Reference points from stochastic projections at constant F."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from refpts_cli.analysis.reference_points.curve_analysis import CurveAnalysis
from refpts_cli.analysis.reference_points.stochastic_intervals import CurveError, with_noise_rows
from refpts_cli.equilibrium.points import Equilibrium
from refpts_cli.equilibrium.schedule import Schedule
from refpts_cli.errors import RefptsError
from refpts_cli.projection import eqsim
from refpts_cli.projection.f_scan import ACCEPTED_RISK, Scan
from refpts_cli.projection.random_future import simple_world
from refpts_cli.results.estimates import Estimate, Estimates, Reason, Unavailable, undefined
from refpts_cli.settings.stock_keys import Fp05, Settings

MAIN_POINTS = ("fp05", "fmmy", "mmy")


@dataclass(frozen=True)
class Projected:
    estimates: Estimates
    scan: Scan | None = None
    winners: eqsim.ResampledCurves | None = None
    design: Estimates = field(default_factory=dict)


def years_to_project(options: Fp05, usual: int) -> int:
    years = options.years or usual
    if options.judged_years > years:
        raise RefptsError(
            f"fp05.judged_years is {options.judged_years}, more than the {years} years projected; lower it"
        )
    return years


def design_of(scan: Scan, seed: int) -> Estimates:
    note = f"{scan.world.years} years, the last {scan.judged_years} judged by {scan.risk_kind}; seed {seed}"
    return {"iterations": Estimate(scan.world.iterations, note=note)}


def typical_f(chosen: CurveAnalysis) -> float:
    """Where a scan begins to look."""
    fspr = chosen.worked_out_per_recruit.estimates["fspr35"]
    return 1.5 * fspr.value if fspr.exists else 1.0


def require_bounded(chosen: CurveAnalysis) -> None:
    """Raises Unavailable if the curve cannot drive a long projection."""
    if math.isnan(chosen.system.ssb(np.zeros((1, 1))).item()):
        raise Unavailable(f"{chosen.model} shows too little density dependence to bound the stock", Reason.UNBOUNDED)


def error_of(chosen: CurveAnalysis, schedule: Schedule) -> CurveError:
    """Of the median curve, whichever basis the equilibria use."""
    members, median = chosen.members, chosen.median
    if members.recruitment is None:
        return CurveError(members.ensemble, [])
    others = Equilibrium(members.varied(schedule), replace(members.recruitment, factor=median.factor))
    return CurveError(members.ensemble, [others], Equilibrium(schedule, median))


def at_constant_f(chosen: CurveAnalysis, blim: Estimate, settings: Settings) -> Projected:
    require_bounded(chosen)
    system, noise, options = chosen.system, chosen.variability, settings.fp05
    years = years_to_project(options, 100)
    world = simple_world(system.schedule, chosen.median, noise, years, options.iterations, settings.seed)
    scan = Scan(world, blim.value, options.risk or "prob3", options.judged_years)
    scan.explore(typical_f(chosen), scan.near_peak, lambda: scan.near_risk(ACCEPTED_RISK))
    fmmy, mmy = scan.peak()
    fp05 = scan.f_at_risk(ACCEPTED_RISK) if scan.blim > 0 else undefined("there is no Blim")
    caution = "" if system.recruitment.curve.uses_ssb else "under this curve low SSB never harms recruitment"
    design = {"sigma": Estimate(noise.sigma, note=f"around {chosen.model}"), "rho": Estimate(noise.rho)}
    error = error_of(chosen, system.schedule)
    estimates = {
        "fp05": error.of_risk_point(fp05, blim.value, blim_follows_b0=blim.label == "b0-fraction").noting(caution),
        "fmmy": error.of_yield_point(fmmy, "fmsy"),
        "mmy": error.of_yield_point(mmy, "msy"),
    }
    return Projected(with_noise_rows(estimates), scan, design=design | design_of(scan, settings.seed))
