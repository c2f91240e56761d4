"""Reference points from stochastic projections at constant F."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from refpts_cli.analysis.reference_points.curve_analysis import CurveAnalysis
from refpts_cli.analysis.reference_points.stochastic_intervals import (
    CurveError,
    FurtherError,
    with_noise_rows,
)
from refpts_cli.analysis.stock_recruit.fit_results import UNKNOWN_SCALE
from refpts_cli.equilibrium.points import Equilibrium
from refpts_cli.equilibrium.schedule import Schedule
from refpts_cli.equilibrium.search import Search
from refpts_cli.errors import RefptsError
from refpts_cli.projection import eqsim
from refpts_cli.projection.f_scan import ACCEPTED_RISK, FScan
from refpts_cli.projection.random_future import simple_future
from refpts_cli.results.estimates import Estimate, Estimates, Reason, Unavailable, undefined
from refpts_cli.results.labels import model_label
from refpts_cli.settings.stock_keys import Fp05, Settings

MAIN_POINTS = ("fp05", "fmmy", "mmy")
_DEFAULT_YEARS = 100


@dataclass(frozen=True)
class Projected:
    """The reference points of one projection method, and what they came from."""

    estimates: Estimates
    scan: FScan | None = None  # None if the stock cannot be projected
    resampled_curves: eqsim.ResampledCurves | None = None  # EqSim's curve for each iteration
    design: Estimates = field(default_factory=dict)  # the rows that describe the projection


def years_to_project(options: Fp05, usual: int) -> int:
    """Return the projection's length in years, which must hold the evaluation period."""
    years = options.years or usual
    if options.judged_years > years:
        raise RefptsError(
            f"fp05.judged_years is {options.judged_years}, "
            f"more than the {years} years projected; lower it"
        )
    return years


_RISK_MEANINGS = {
    "prob1": "the mean of the annual probabilities",
    "prob3": "the highest annual probability",
}


def design_of(scan: FScan, seed: int) -> Estimates:
    """Return the row that gives a projection's iterations, length, kind of risk and seed."""
    note = (
        f"Each iteration runs for {scan.future.years} years, and the last {scan.judged_years} are "
        f"evaluated. The risk of SSB below Blim is {_RISK_MEANINGS[scan.risk_kind]} "
        f"({scan.risk_kind.capitalize()}). The seed is {seed}."
    )
    return {"iterations": Estimate(scan.future.iterations, note=note)}


def typical_f(chosen: CurveAnalysis) -> float:
    """Return an F of the right size for this stock, where a scan over F begins to look."""
    equilibrium = chosen.equilibrium
    unfished_spr = equilibrium.spr(np.zeros((1, 1)))
    fspr35 = equilibrium.f_leaving(0.35 * unfished_spr, Search()).item()
    return 1.5 * fspr35 if math.isfinite(fspr35) else 1.0


def require_bounded(chosen: CurveAnalysis) -> None:
    """Raise Unavailable if the unfished stock would grow without bound under the curve."""
    b0 = chosen.equilibrium.ssb(np.zeros((1, 1))).item()
    if math.isnan(b0):
        raise Unavailable(
            f"The {model_label(chosen.model)} shows too little density dependence to bound the "
            "stock.",
            Reason.UNBOUNDED,
        )


def curve_error_of(chosen: CurveAnalysis, schedule: Schedule, blim: Estimate) -> CurveError:
    """Return the uncertainty of the median curve, whichever basis the equilibria use."""
    members = chosen.members
    median = chosen.median_curve
    further = FurtherError(chosen, blim, chosen.sources.requested)
    if members.recruitment is None:
        return CurveError(members.ensemble, members=[], further=further)
    member_medians = replace(members.recruitment, factor=median.factor)
    return CurveError(
        members.ensemble,
        members=[Equilibrium(members.varied(schedule), member_medians)],
        further=further,
        central=Equilibrium(schedule, median),
    )


def at_constant_f(chosen: CurveAnalysis, blim: Estimate, settings: Settings) -> Projected:
    """Estimate Fp05, Fmmy and MMY by projections with no trigger and no advice error.

    Fp05 is the F at which P(SSB < Blim) is 5% in the evaluation period, by default in its worst
    year. Fmmy is the F with the highest median yield, and MMY is that yield in tonnes. The method
    follows Winker et al. (draft).
    """
    require_bounded(chosen)
    schedule = chosen.equilibrium.schedule
    variability = chosen.variability
    options = settings.fp05
    years = years_to_project(options, _DEFAULT_YEARS)
    future = simple_future(
        schedule, chosen.median_curve, variability, years, options.iterations, settings.seed
    )
    scan = FScan(future, blim.value, options.risk or "prob3", options.judged_years)
    scan.explore(typical_f(chosen), scan.near_peak, lambda: scan.near_risk(ACCEPTED_RISK))
    fmmy, mmy = scan.peak()
    fp05 = scan.f_at_risk(ACCEPTED_RISK) if scan.blim > 0 else undefined("There is no Blim.")

    curve_error = curve_error_of(chosen, schedule, blim)
    fp05 = curve_error.of_risk_point(fp05, blim.value, blim_follows_b0=blim.label == "b0-fraction")
    if not chosen.equilibrium.recruitment.curve.uses_ssb:
        fp05 = fp05.with_note(
            "Under this stock-recruitment model, low SSB never reduces recruitment."
        )
    estimates = {
        "fp05": fp05,
        "fmmy": curve_error.of_yield_point(fmmy, like="fmsy"),
        "mmy": curve_error.of_yield_point(mmy, like="msy"),
    }
    if chosen.equilibria.has_unknown_scale:
        estimates["mmy"] = UNKNOWN_SCALE
    design = {
        "sigma": Estimate(
            variability.sigma,
            note=(
                "This is the standard deviation of log recruitment around the "
                f"{model_label(chosen.model)}."
            ),
        ),
        "rho": Estimate(variability.rho),
        **design_of(scan, settings.seed),
    }
    return Projected(with_noise_rows(estimates), scan, design=design)
