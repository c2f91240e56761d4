"""The ICES procedure for reference points: Fmmy, Flim, MSY Btrigger, Fpa, and Fmsy with its range.

The procedure is the one that the scripts of ICES working groups follow with EqSim. Fmmy is Fmsy
before the precautionary cap. F is Fbar per year, and biomass is SSB in tonnes.
"""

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
from refpts_cli.projection.f_scan import ACCEPTED_RISK, FScan
from refpts_cli.projection.long_term import project
from refpts_cli.projection.random_future import RandomFuture
from refpts_cli.results.estimates import Estimate, Estimates, Reason, undefined
from refpts_cli.results.intervals import scaled
from refpts_cli.results.rounding import rounded
from refpts_cli.results.sentences import listed

_YEARS_AT_FMMY = 5  # of fishing at or below Fmmy, before MSY Btrigger may rise above Bpa
_RISK_AT_FLIM = 0.5
_LEAST_TYPICAL_F = 0.01
_POINTS_THAT_NEED_BLIM = ("fp05", "flim", "btrigger", "fpa", "fmsy", "fmsy_lower", "fmsy_upper")


@dataclass(frozen=True)
class IcesSequence:
    """The projections and inputs from which the ICES reference points follow, one after another."""

    chosen: CurveAnalysis
    scan: FScan  # with advice error and no trigger
    curve_error: CurveError
    future_breaking_at_blim: Callable[[], tuple[RandomFuture, CurveError]]  # under hockey sticks
    bpa: Estimate
    given: Estimates  # the user's own points, which the later points follow

    def points(self, typical_f: float) -> Estimates:
        """Return all the reference points. The scans over F begin around `typical_f`."""
        points = self._points_without_trigger(typical_f)
        if not self._has_blim:
            return points | dict.fromkeys(_POINTS_THAT_NEED_BLIM, undefined("There is no Blim."))
        if points["fp05"].value > _LEAST_TYPICAL_F:
            typical_f = points["fp05"].value
        flim = self._given_or("flim", lambda: self._flim(typical_f))
        btrigger = self._given_or("btrigger", lambda: self._btrigger(points["fmmy"]))
        fpa = self._given_or(
            "fpa", lambda: self._fpa(flim=flim, btrigger=btrigger, typical_f=typical_f)
        )
        points |= {"flim": flim, "btrigger": btrigger, "fpa": fpa}
        return points | self._fmsy_with_range(points)

    @property
    def _has_blim(self) -> bool:
        return self.scan.blim > 0  # false if NaN

    def _given_or(self, name: str, work_out: Callable[[], Estimate]) -> Estimate:
        return self.given[name] if name in self.given else work_out()

    def _points_without_trigger(self, typical_f: float) -> Estimates:
        """Return Fmmy, its yield MMY, the range of F that gives 95% of MMY, and Fp05."""
        scan = self.scan
        error = self.curve_error
        scan.explore(
            typical_f, scan.near_peak, scan.near_range, lambda: scan.near_risk(ACCEPTED_RISK)
        )
        fmmy, mmy = scan.peak()
        lower, upper = scan.yield_range()
        points = {
            "fmmy": error.of_yield_point(fmmy, like="fmsy"),
            "mmy": error.of_yield_point(mmy, like="msy"),
            "fmmy_lower": error.of_yield_point(lower, like="fmsy"),
            "fmmy_upper": error.of_yield_point(upper, like="fmsy"),
        }
        if self._has_blim:
            points["fp05"] = error.of_risk_point(scan.f_at_risk(ACCEPTED_RISK), scan.blim)
        return {
            name: self.given.get(
                name, point.with_note("The simulation has advice error and no Btrigger.")
            )
            for name, point in points.items()
        }

    def _flim(self, typical_f: float) -> Estimate:
        """Return the F at which P(SSB < Blim) is 50%, with no advice error and no trigger."""
        if self.chosen.settings.eqsim.flim == "curves":
            future = self.scan.future
            error = self.curve_error
            curves = "the same stock-recruitment fits as for FMSY"
        else:
            future, error = self.future_breaking_at_blim()
            curves = "a segmented regression with its breakpoint at Blim"
        blim = self.scan.blim
        scan = FScan(replace(future, f_error=None), blim, "prob1", self.scan.judged_years)
        flim = _f_at_risk(scan, risk=_RISK_AT_FLIM, typical_f=typical_f)
        note = (
            f"Flim gives a 50% probability of SSB below Blim. The simulation uses {curves}, with "
            "no advice error and no Btrigger."
        )
        return error.of_risk_point(flim, blim).with_note(note)

    def _fpa(self, *, flim: Estimate, btrigger: Estimate, typical_f: float) -> Estimate:
        """Return the F at which P(SSB < Blim) is 5%, with advice error and the ICES advice rule.

        That rule multiplies F by min(1, SSB / Btrigger). With eqsim.fpa = "flim", the older
        definition applies: Fpa = Flim exp(-1.645 sigma).
        """
        settings = self.chosen.settings
        if settings.eqsim.fpa == "flim":
            sigma = settings.eqsim.sigma_f
            if not flim.exists:
                return flim.with_note("There is no Flim.")
            fpa = scaled(flim, math.exp(-Z_ONE_SIDED * sigma))
            return replace(fpa, note=f"Fpa = Flim exp(-1.645 x {sigma:g}).")
        scan = self.scan
        future = with_ssb_error(scan.future, settings.eqsim.ssb_cv, settings.seed)
        with_trigger = FScan(future, scan.blim, scan.risk_kind, scan.judged_years, btrigger.value)
        fpa = _f_at_risk(with_trigger, risk=ACCEPTED_RISK, typical_f=typical_f)
        fpa = self.curve_error.of_risk_point(fpa, scan.blim)
        return fpa.with_note(
            "Fpa gives a 5% probability of SSB below Blim, with advice error and the ICES advice "
            "rule."
        )

    def _btrigger(self, fmmy: Estimate) -> Estimate:
        """Return MSY Btrigger: as set, or else Bpa until F has settled at or below Fmmy.

        It has settled if it was there in eqsim.btrigger_years of the last five years.
        """
        stated = self.chosen.settings.eqsim.btrigger
        bpa = self.bpa.with_label("")
        if stated == "advice":
            agreed = self.chosen.inputs.agreed_point("btrigger")
            if not agreed.exists:
                raise RefptsError(
                    "eqsim.btrigger is 'advice', but there is no advice.btrigger; "
                    "set it, or give a number"
                )
            return agreed
        if stated == "bpa":
            return replace(bpa, note="MSY Btrigger is Bpa, as set in eqsim.btrigger.")
        if stated is not None:
            return Estimate(float(stated), note="MSY Btrigger is set in eqsim.btrigger.")
        if not fmmy.exists:
            return replace(
                bpa, note="MSY Btrigger is Bpa, as median yield has no maximum to compare F with."
            )
        fbar = self.chosen.history.series.fbar
        recent_fbar = fbar[np.isfinite(fbar)][-_YEARS_AT_FMMY:]
        needed = self.chosen.settings.eqsim.btrigger_years
        period = (
            "for five years" if needed == _YEARS_AT_FMMY else f"in {needed} of the last five years"
        )
        if (recent_fbar <= fmmy.value).sum() < needed:
            return replace(
                bpa,
                note=(
                    "MSY Btrigger is Bpa, as F has not been at or below the uncapped FMSY "
                    f"{period}."
                ),
            )
        return self._btrigger_after_fishing_at_fmmy(fmmy.value, period)

    def _btrigger_after_fishing_at_fmmy(self, fmmy: float, period: str) -> Estimate:
        """Return max(Bpa, min(B5, max(the agreed trigger, the lower 5% limit of the last SSB))).

        B5 is the 5th percentile of SSB at Fmmy, with no advice error and no trigger.
        """
        b5 = "the 5th percentile of SSB at the uncapped FMSY"
        lower_limit = "the lower 5% limit of the last SSB"
        agreed = "the agreed MSY Btrigger"
        candidates = {
            b5: self._fifth_percentile_of_ssb(fmmy),
            lower_limit: self._lower_limit_of_last_ssb(),
            agreed: self.chosen.inputs.agreed_point("btrigger"),
            "Bpa": replace(self.bpa, note="", label=""),
        }

        def ssb_of(candidate: str) -> float:
            return candidates[candidate].value

        floor = lower_limit
        if ssb_of(agreed) > ssb_of(lower_limit):  # false if no trigger was agreed
            floor = agreed
        capped = min(b5, floor, key=ssb_of)
        selected = max("Bpa", capped, key=ssb_of)

        others = listed(
            f"{name} ({rounded(candidate.value)})"
            for name, candidate in candidates.items()
            if name != selected and candidate.exists
        )
        return candidates[selected].with_note(
            f"MSY Btrigger is {selected}. F has been at or below the uncapped FMSY {period}, so "
            f"this value was compared with {others}."
        )

    def _fifth_percentile_of_ssb(self, f: float) -> Estimate:
        without_advice_error = replace(self.scan.future, f_error=None)
        outcome = project(without_advice_error, np.array([f]), self.scan.judged_years)
        percentile = monte_carlo.with_noise(monte_carlo.quantile(outcome.ssb, 0.05)[0])
        return self.curve_error.of_ssb(percentile, f)

    def _lower_limit_of_last_ssb(self) -> Estimate:
        history = self.chosen.history
        ssb = history.series.ssb
        last_ssb = ssb[np.isfinite(ssb)][-1]
        sigma, _ = buffer_sigma(self.chosen.settings.blim.sigma, history)
        return Estimate(last_ssb * math.exp(-Z_ONE_SIDED * sigma))

    def _fmsy_with_range(self, points: Estimates) -> Estimates:
        """Return Fmsy = min(Fmmy, Fpa), and its range.

        Fpa caps the upper end too. Where it caps Fmmy, the lower end is the F that gives 95% of
        the yield at Fpa.
        """
        fmmy = points["fmmy"]
        fpa = points["fpa"]
        if fpa.value > 0 and (math.isnan(fmmy.value) or fmmy.value > fpa.value):
            lower_end = self.scan.lower_end_under(fpa.value)
            lower = scaled(fpa, lower_end.value / fpa.value)
            lower = replace(
                lower,
                note="Fpa caps FMSY, so FMSY lower is the F that gives 95% of the yield at Fpa.",
            )
        else:
            lower = _capped(
                "the lowest F that gives 95% of the maximum median yield",
                points["fmmy_lower"],
                fpa=fpa,
            )
        return {
            "fmsy": _capped("the F that maximises median yield", fmmy, fpa=fpa),
            "fmsy_lower": lower,
            "fmsy_upper": _capped(
                "the highest F that gives 95% of the maximum median yield",
                points["fmmy_upper"],
                fpa=fpa,
            ),
        }


def _f_at_risk(scan: FScan, *, risk: float, typical_f: float) -> Estimate:
    scan.explore(typical_f, lambda: scan.near_risk(risk))
    return scan.f_at_risk(risk)


def _capped(name: str, point: Estimate, *, fpa: Estimate) -> Estimate:
    """Return the lower of an F and Fpa, with a note that says which it is."""
    if fpa.reason is Reason.RISK_NEVER_REACHED:
        return point.with_note(f"This is {name}. There is no Fpa to cap it.")
    if not fpa.exists:
        return fpa.with_note("There is no Fpa.")
    if not point.exists:
        return fpa.with_note(f"Fpa is used, as there is no value for {name}.")
    if point.value <= fpa.value:
        return point.with_note(f"This is {name}. Fpa does not cap it.")
    return fpa.with_note(f"The value is capped at Fpa, which is below {name}.")
