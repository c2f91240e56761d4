"""The ICES sequence of reference points: Fmmy, Flim, MSY Btrigger, Fpa, and Fmsy with its range."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from refpts_cli.analysis.reference_points.blim_methods import Z_ONE_SIDED, buffer_sigma
from refpts_cli.analysis.reference_points.curve_analysis import CurveAnalysis
from refpts_cli.analysis.reference_points.stochastic_intervals import CurveError
from refpts_cli.errors import RefptsError
from refpts_cli.projection import monte_carlo
from refpts_cli.projection.eqsim import with_ssb_error
from refpts_cli.projection.f_scan import ACCEPTED_RISK, Scan
from refpts_cli.projection.long_term import project
from refpts_cli.projection.random_future import RandomFuture
from refpts_cli.results.estimates import Estimate, Estimates, Reason, undefined
from refpts_cli.results.intervals import scaled
from refpts_cli.results.rounding import rounded

_SETTLED_YEARS = 5


@dataclass(frozen=True)
class IcesSequence:
    chosen: CurveAnalysis
    scan: Scan  # with advice error and no trigger
    error: CurveError
    at_blim: Callable[[], tuple[RandomFuture, CurveError]]  # of hockey sticks that break at Blim
    bpa: Estimate
    by_hand: Estimates  # points that stand, so that the later ones follow them

    def points(self, scale: float) -> Estimates:
        """`scale` is a typical F."""
        scan, error = self.scan, self.error
        scan.explore(scale, scan.near_peak, scan.near_range, lambda: scan.near_risk(ACCEPTED_RISK))
        (fmmy, mmy), (lower, upper) = scan.peak(), scan.yield_range()
        found = {
            name: error.of_yield_point(point, "msy" if name == "mmy" else "fmsy")
            for name, point in {"fmmy": fmmy, "mmy": mmy, "fmmy_lower": lower, "fmmy_upper": upper}.items()
        }
        if scan.blim > 0:
            found["fp05"] = error.of_risk_point(scan.f_at_risk(ACCEPTED_RISK), scan.blim)
        found = {name: self.by_hand.get(name) or x.noting("with advice error, no trigger") for name, x in found.items()}
        if not scan.blim > 0:
            names = ("fp05", "flim", "btrigger", "fpa", "fmsy", "fmsy_lower", "fmsy_upper")
            return found | dict.fromkeys(names, undefined("there is no Blim"))
        scale = found["fp05"].value if found["fp05"].value > 0.01 else scale
        found["flim"] = self.by_hand.get("flim") or self._flim(scale)
        found["btrigger"] = self.by_hand.get("btrigger") or self._trigger(found["fmmy"])
        found["fpa"] = self.by_hand.get("fpa") or self._fpa(found["flim"], found["btrigger"], scale)
        return found | self._capped_range(found)

    def _flim(self, scale: float) -> Estimate:
        is_own = self.chosen.settings.eqsim.flim == "curves"
        world, error = (self.scan.world, self.error) if is_own else self.at_blim()
        flim = _f_at_risk(
            Scan(replace(world, f_error=None), self.scan.blim, "prob1", self.scan.judged_years), 0.5, scale
        )
        curves = "the run's own curves" if is_own else "a hockey stick that breaks at Blim"
        return error.of_risk_point(flim, self.scan.blim).noting(f"50% risk under {curves}; no advice error, no trigger")

    def _fpa(self, flim: Estimate, trigger: Estimate, scale: float) -> Estimate:
        settings, scan = self.chosen.settings, self.scan
        if settings.eqsim.fpa == "flim":
            sigma = settings.eqsim.sigma_f
            older = replace(scaled(flim, math.exp(-Z_ONE_SIDED * sigma)), note=f"Flim exp(-1.645 x {sigma:g})")
            return older if flim.exists else flim.noting("there is no Flim")
        world = with_ssb_error(scan.world, settings.eqsim.ssb_cv, settings.seed)
        fpa = _f_at_risk(Scan(world, scan.blim, scan.risk_kind, scan.judged_years, trigger.value), ACCEPTED_RISK, scale)
        return self.error.of_risk_point(fpa, scan.blim).noting("5% risk with advice error and the trigger")

    def _trigger(self, fmmy: Estimate) -> Estimate:
        stated, bpa = self.chosen.settings.eqsim.btrigger, self.bpa.labelled("")
        if stated == "advice":
            if not (official := self.chosen.inputs.official("btrigger")).exists:
                raise RefptsError(
                    "eqsim.btrigger is 'advice', but there is no advice.btrigger; set it, or give a number"
                )
            return official
        if stated is not None:
            return replace(bpa, note="Bpa, as set") if stated == "bpa" else Estimate(float(stated), note="as set")
        if not fmmy.exists:
            return replace(bpa, note="Bpa, as there is no Fmmy")
        fbar = self.chosen.history.series.fbar
        recent = fbar[np.isfinite(fbar)][-_SETTLED_YEARS:]
        if len(recent) < _SETTLED_YEARS or not (recent <= fmmy.value).all():
            return replace(bpa, note="Bpa, as F has not been at or below Fmmy for five years")
        return self._raised_trigger(fmmy.value)

    def _raised_trigger(self, fmmy: float) -> Estimate:
        """max(Bpa, min(B5, max(the official trigger, the lower 5% limit of the last SSB)))"""
        history, scan = self.chosen.history, self.scan
        outcome = project(replace(scan.world, f_error=None), np.array([fmmy]), scan.judged_years)
        b5 = self.error.of_ssb(monte_carlo.with_noise(monte_carlo.quantile(outcome.ssb, 0.05)[0]), fmmy)
        last = history.series.ssb[np.isfinite(history.series.ssb)][-1]
        low = last * math.exp(-Z_ONE_SIDED * buffer_sigma(self.chosen.settings.blim.sigma, history)[0])
        offered = {
            "the 5th percentile of SSB at Fmmy": b5,
            "the lower 5% limit of the last SSB": Estimate(low),
            "the official trigger": self.chosen.inputs.official("btrigger"),
            "Bpa": replace(self.bpa, note="", label=""),
        }
        fifth, lower_limit, official, bpa = offered
        name = max((lower_limit, official), key=lambda own: np.nan_to_num(offered[own].value))
        name = max((bpa, min((fifth, name), key=lambda own: offered[own].value)), key=lambda own: offered[own].value)
        others = ", ".join(f"{own} {rounded(x.value)}" for own, x in offered.items() if own != name and x.exists)
        return offered[name].noting(f"{name}, as F has been at most Fmmy for five years (against {others})")

    def _capped_range(self, found: Estimates) -> Estimates:
        fmmy, fpa = found["fmmy"], found["fpa"]
        lower = _capped("the lower end of Fmmy's range", found["fmmy_lower"], fpa)
        if fpa.value > 0 and not fmmy.value <= fpa.value:
            end = self.scan.lower_end_under(fpa.value)
            lower = replace(scaled(fpa, end.value / fpa.value), note="95% of the yield at Fpa, which caps Fmmy")
        upper = _capped("the upper end of Fmmy's range", found["fmmy_upper"], fpa)
        return {"fmsy": _capped("Fmmy", fmmy, fpa), "fmsy_lower": lower, "fmsy_upper": upper}


def _f_at_risk(scan: Scan, level: float, scale: float) -> Estimate:
    scan.explore(scale, lambda: scan.near_risk(level))
    return scan.f_at_risk(level)


def _capped(name: str, point: Estimate, fpa: Estimate) -> Estimate:
    if fpa.reason is Reason.RISK_NEVER_REACHED:
        return point.noting(f"{name}; no Fpa caps it")
    if not fpa.exists:
        return fpa.noting("there is no Fpa")
    if point.value <= fpa.value:
        return point.noting(f"{name}, which is below Fpa")
    return fpa.noting(f"Fpa, which caps {name}" if point.exists else f"Fpa, as there is no value for {name}")
