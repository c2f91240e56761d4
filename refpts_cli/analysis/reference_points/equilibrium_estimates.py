"""Equilibrium reference points, each with its interval or why it does not exist.

A `Points` value is an array [member, 1], with a single member for the point estimate and NaN where
the point does not exist. F is Fbar per year, and SSB and yield are in tonnes.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from refpts_cli.analysis.history import History
from refpts_cli.analysis.reference_points.per_recruit_estimates import (
    PerRecruit,
    summarised,
    without_denominator,
)
from refpts_cli.analysis.stock_recruit.curve_ensemble import EnsembleMembers
from refpts_cli.analysis.stock_recruit.fit_results import UNKNOWN_SCALE, CurveFit
from refpts_cli.analysis.stock_recruit.ranking import aicc_of, are_comparable
from refpts_cli.analysis.uncertainty.members import Members
from refpts_cli.analysis.uncertainty.sources import FurtherSources
from refpts_cli.equilibrium.points import (
    Equilibrium,
    Points,
    WantedPoints,
    equilibrium_points,
    f_for_ssb,
)
from refpts_cli.equilibrium.search import HIGHEST_F
from refpts_cli.numerics.arrays import Array
from refpts_cli.projection import fmsy_by_projection
from refpts_cli.projection.population import last_complete_year
from refpts_cli.recruitment.fit import akaike_weights
from refpts_cli.results.estimates import Estimate, Estimates, Reason, undefined
from refpts_cli.results.intervals import FIT, Contribution, mixture
from refpts_cli.results.labels import label_in_sentence, model_label, quantity_label
from refpts_cli.settings.stock_keys import Brp

_FAR_BEYOND_DATA = 10  # times above the highest observed SSB, or below the lowest
_UNIDENTIFIED_SLOPE = 1e3  # times the recruits per spawner at the lowest observed SSB
_ZERO = np.zeros((1, 1))
_MSY_POINTS = ("fmsy", "bmsy", "msy")
_FORECAST_POINTS = ("fmsy_forecast", "bmsy_forecast", "msy_forecast")
_POINTS_OF_SCALE = ("b0", "r0", "bmsy", "msy", "bmsy_forecast", "msy_forecast")
_AT_MEAN_RECRUITMENT = (
    "This is SSB per recruit times the mean recruitment, as the stock-recruitment model gives no "
    "B0."
)


def percentages_to_report(options: Brp, usual: Iterable[float], proxy: str) -> list[float]:
    """Return the percentages to report for one kind of proxy: the usual and those asked for."""
    percentages = {*usual, *options.also}
    if options.percent and options.proxy == proxy:
        percentages.add(options.percent)
    return sorted(percentages)


def biomass_name(point: str) -> str:
    """Return the name of the equilibrium SSB at an F reference point."""
    return "bmsy" if point == "fmsy" else f"ssb_{point}"


@dataclass(frozen=True)
class Equilibria:
    """The equilibria of one stock-recruit curve and one schedule, with their ensemble.

    Equilibrium SSB solves S = SPR(F) R(S). Under a random walk the last recruitment holds for ever.
    Where R0 is at the end of its range, the curve gives the F points but no biomass or yield. The
    SSB at an F is then SPR(F) times the mean recruitment, as in the North Pacific's Tier 3.
    """

    system: Equilibrium
    members: EnsembleMembers
    history: History
    boundary: str  # the key in BOUNDARIES of the boundary that the curve's fit lies on, or ""
    sources: FurtherSources
    mean_recruitment: Callable[[History], Estimate]

    @property
    def has_unknown_scale(self) -> bool:
        """Whether R0 is at the end of its range, so that the curve says nothing of biomass."""
        return self.boundary == "r0"

    def points(
        self,
        f_points: PerRecruit,
        wanted: WantedPoints,
        *,
        by_forecast: bool = False,
        also: Sequence[str] = (),
    ) -> tuple[Estimates, str]:
        """Estimate the equilibrium reference points, and the SSB at each per-recruit F.

        `by_forecast` adds the MSY points of a long projection. The second result is a warning if
        that projection has not settled, or else "". `also` names sources of uncertainty to include
        besides those that the settings ask for.
        """
        points = equilibrium_points(self.system, _with_ssb_at(f_points.points, wanted))
        member_points: Points = {}
        member_f = f_points.member_points if self.members.varies_schedule else f_points.points
        if self._member_system:
            near = points if self._is_delta else None
            member_wanted = _with_ssb_at(member_f, wanted)
            member_points = equilibrium_points(self._member_system, member_wanted, near)
        if self._slope_is_unknown:
            points["fcrash"] = np.full((1, 1), np.nan)
        if by_forecast:
            self._add_forecast(points, member_points)
        if self.has_unknown_scale:
            points |= self._without_scale(points, f_points.points, wanted, Members())
        if self.has_unknown_scale and member_points:
            member_points |= self._without_scale(member_points, member_f, wanted, self.members)
        if self.members.ssb is not None and self.members.fbar is not None:
            ssb = self.history.series.ssb[-1]
            fbar = self.history.series.fbar[-1]
            points |= _status_ratios(points, ssb=ssb, fbar=fbar)
            member_points |= _status_ratios(
                member_points, ssb=ssb * self.members.ssb, fbar=fbar * self.members.fbar
            )

        drift = points.pop("drift", _ZERO).item()  # between the forecast's last yields
        all_points = points | f_points.points
        further = self._contributions([*also, *self.sources.requested], points, f_points, wanted)
        at_mean_recruitment = []
        if self.has_unknown_scale:
            at_mean_recruitment = [
                name for name in points if name.endswith(tuple(_ssb_names(f_points.points)))
            ]
        for name in at_mean_recruitment:
            further[name].insert(0, self._error_of_mean_recruitment)
        estimates = summarised(
            points,
            member_points,
            self.members.ensemble,
            further,
            lambda name: self._why_undefined(name, all_points),
            self._divisor,
        )
        for name, estimate in estimates.items():
            if estimate.exists and name in at_mean_recruitment:
                estimates[name] = estimate.with_note(_AT_MEAN_RECRUITMENT)
            elif estimate.exists:
                estimates[name] = estimate.with_note(*self._cautions(name, all_points, drift))
        warning = ""
        if drift > fmsy_by_projection.SETTLED:
            warning = (
                "The projection at FMSY under the "
                f"{model_label(self.system.recruitment.curve.name)} has not settled in "
                f"{fmsy_by_projection.YEARS} years."
            )
        return estimates, warning

    def _contributions(
        self, sources: list[str], points: Points, f_points: PerRecruit, wanted: WantedPoints
    ) -> dict[str, list[Contribution]]:
        """Return what each of these further sources adds to the error of each of these points."""

        def under(members: Members) -> Points:
            member_f = f_points.under(members)
            varied = equilibrium_points(members.around(self.system), _with_ssb_at(member_f, wanted))
            # A point that is found by projection varies in proportion to its equilibrium's.
            for name, by_projection in zip(_MSY_POINTS, _FORECAST_POINTS, strict=True):
                if by_projection in points:
                    varied[by_projection] = varied[name] * points[by_projection] / points[name]
            if self.has_unknown_scale:
                varied |= self._without_scale(varied, member_f, wanted, members)
            if self.members.ssb is not None:
                series = (members.history or self.history).series
                varied |= _status_ratios(varied, ssb=series.ssb[-1], fbar=series.fbar[-1])
            return varied

        return self.sources.contributions(sources, points, under)

    def _without_scale(
        self, points: Points, f_points: Points, wanted: WantedPoints, members: Members
    ) -> Points:
        """Return the points that change where the curve says nothing of biomass."""
        names = [name for name in _POINTS_OF_SCALE if name in points]
        if math.isnan(wanted.b0):
            names += [name for name in points if name.startswith("ssb_fb")]
        changed = dict.fromkeys(names, np.full((1, 1), np.nan))
        for name, f in _ssb_names(f_points).items():
            changed[name] = self._ssb_at_mean_recruitment(f, members)
        return changed

    def _ssb_at_mean_recruitment(self, f: Array, members: Members) -> Array:
        recruits = self.mean_recruitment(members.history or self.history).value
        return members.around(self.system).spr(f) * recruits

    @cached_property
    def _error_of_mean_recruitment(self) -> Contribution:
        mean = self.mean_recruitment(self.history)
        return Contribution(FIT, "the uncertainty of the mean recruitment", mean.se / mean.value)

    def flim(self, blim: Estimate) -> Estimate:
        """Estimate Flim, the F whose equilibrium SSB is Blim."""
        if not blim.exists:
            return undefined("There is no Blim.")
        ssb = np.full((1, 1), blim.value)
        flim = f_for_ssb(self.system, ssb)
        if np.isnan(flim).all():
            if blim.value >= self._b0 > 0:
                return undefined("The stock cannot reach Blim even unfished.", Reason.OUT_OF_REACH)
            return self._why_undefined("flim", {})
        member_flim = None
        if self._member_system:
            member_flim = f_for_ssb(self._member_system, ssb, flim if self._is_delta else None)

        def under(members: Members) -> Array:
            member_blim = ssb * members.blim_ratio(blim, self.system, self.history)
            return f_for_ssb(members.around(self.system), member_blim)

        further = self.sources.contributions_to(self.sources.requested, flim.item(), under)
        estimate = self.members.ensemble.summarise(flim.item(), member_flim, further=further)
        return estimate.with_note(self._boundary_note, "Blim is treated as known.")

    def at_given_f(self, f: Estimate, name: str, measure: str = "ssb") -> Estimate:
        """Estimate the equilibrium "ssb" or "yield" at an F, called `name`, taken as known."""
        label = quantity_label(name)
        if not f.exists:
            return undefined(f"There is no {label}.")
        fbar = np.full((1, 1), f.value)
        if self.has_unknown_scale and measure == "yield":
            return UNKNOWN_SCALE

        def under(members: Members) -> Array:
            if self.has_unknown_scale:
                return self._ssb_at_mean_recruitment(fbar, members)
            system = members.around(self.system)
            return system.positive_ssb(fbar) if measure == "ssb" else system.yield_(fbar)

        value = under(Members()).item()
        further = self.sources.contributions_to(self.sources.requested, value, under)
        remarks = [f"The stock is fished at the supplied {label}.", self._boundary_note]
        if self.has_unknown_scale:
            further.insert(0, self._error_of_mean_recruitment)
            remarks = [f"The stock is fished at {label_in_sentence(name)}.", _AT_MEAN_RECRUITMENT]
        elif np.isnan(self.system.positive_ssb(fbar)).all():
            return self._why_undefined(f"ssb_{name}", {name: fbar})
        member_values = under(self.members) if self._member_system else None
        estimate = self.members.ensemble.summarise(
            value, member_values, divisor=self._divisor, further=further
        )
        return estimate.with_note(*remarks)

    @cached_property
    def _member_system(self) -> Equilibrium | None:
        if self.members.recruitment is None:
            return None
        return self.members.around(self.system)

    @property
    def _divisor(self) -> Array | None:
        """Return the members' beta if the curve is a Ricker that was fitted to the pairs.

        Each of its biomasses and yields is a function of alpha, divided by beta. An interval that
        is symmetric in logs ends too low for such a ratio.
        """
        curves = self.members.recruitment
        has_students_t = math.isfinite(self.members.ensemble.degrees_of_freedom)
        if curves is None or curves.curve.name != "ricker" or not has_students_t:
            return None
        return np.asarray(curves.parameters["beta"])

    @cached_property
    def _b0(self) -> float:
        """Return unfished SSB: 0 if the stock collapses, and NaN if nothing bounds it."""
        return self.system.ssb(_ZERO).item()

    @cached_property
    def _lowest_ssb(self) -> float:
        """Return the lowest observed SSB, or infinity if there is none."""
        ssb = self.history.series.ssb
        return float(ssb[ssb > 0].min(initial=np.inf))

    @property
    def _is_delta(self) -> bool:
        """Return whether the members lie so near the estimate that searches can start from it."""
        return self.members.ensemble.kind == "delta"

    @cached_property
    def _slope_is_unknown(self) -> bool:
        """Return whether the curve's slope at the origin comes from the optimiser's bound.

        That is so for a fit on a boundary whose slope is far above any in the data.
        """
        if not self.boundary:
            return False
        curve = self.system.recruitment
        lowest = self._lowest_ssb
        highest_credible = _UNIDENTIFIED_SLOPE * curve.recruits(np.array(lowest)) / lowest
        return bool(np.all(curve.origin_slope() > highest_credible))

    @property
    def _boundary_note(self) -> str:
        if self.boundary in ("", "plateau"):
            return ""
        return "The stock-recruitment fit is on a boundary."

    def _add_forecast(self, points: Points, member_points: Points) -> None:
        """Add to both the MSY points of a long projection from the last complete year."""
        at_age = self.history.required_at_age
        start = last_complete_year(at_age)
        if start is None or np.isnan(points["b0"]).all():
            points |= dict.fromkeys(_FORECAST_POINTS, np.full((1, 1), np.nan))
            return
        points |= fmsy_by_projection.Forecast(at_age, start, self.system).points()
        if self._member_system:
            forecast = fmsy_by_projection.Forecast(at_age, start, self._member_system)
            member_points |= forecast.points(points if self._is_delta else None)

    def _cautions(self, name: str, points: Points, drift: float) -> list[str]:
        """Return the remarks for the note of a reference point that exists."""
        value = points[name].item()
        highest_ssb = self.system.recruitment.highest_ssb
        cautions = [self._boundary_note]
        if name in ("b0", "bmsy") and value > _FAR_BEYOND_DATA * highest_ssb:
            cautions.append(f"This is {value / highest_ssb:.0f} times the highest observed SSB.")
        far_below_data = self._lowest_ssb / _FAR_BEYOND_DATA
        has_ssb = math.isfinite(far_below_data)
        if name in _MSY_POINTS and has_ssb and points["bmsy"].item() < far_below_data:
            cautions.append("BMSY lies far below the lowest observed SSB, where there are no data.")
        if name == "fmsy" and value == points["fcrash"].item():
            cautions.append(
                "FMSY equals Fcrash, because the yield rises until the stock collapses."
            )
        if name == "fmsy" and math.isclose(value, points["fmax"].item(), rel_tol=1e-6):
            cautions.append("FMSY equals Fmax, because recruitment does not change with SSB there.")
        if name in _FORECAST_POINTS and drift > fmsy_by_projection.SETTLED:
            cautions.append(
                f"The projection has not settled: its last yields differ by {drift:.1%}."
            )
        return cautions

    def _why_undefined(self, name: str, points: Points) -> Estimate:
        """Return the empty estimate of a reference point, with the first reason that applies."""
        if "_over_" in name:
            return without_denominator(name)
        if self.has_unknown_scale and (name in _POINTS_OF_SCALE or name.startswith("ssb_fb")):
            return UNKNOWN_SCALE
        if name.endswith("_unstable"):
            return undefined(
                "The stock-recruitment model has no unstable equilibrium at this F.",
                Reason.OUT_OF_REACH,
            )
        if name == "fcrash":
            slope = self.system.recruitment.origin_slope().item()
            if slope == 0:
                note = "A depensatory model has no Fcrash. See the unstable equilibria instead."
                return undefined(note, Reason.OUT_OF_REACH)
            if math.isinf(slope) or self._slope_is_unknown:
                note = (
                    "The fitted model has no finite slope at the origin, so no F makes the stock "
                    "collapse."
                )
                return undefined(note, Reason.OUT_OF_REACH)
        if self._b0 == 0:
            return undefined("The stock cannot replace itself even unfished.", Reason.COLLAPSES)
        if name.startswith("ssb_"):
            f_name = name.removeprefix("ssb_")
            if math.isnan(points[f_name].item()):
                return undefined(f"There is no {quantity_label(f_name)}.")
            if self.system.ssb(points[f_name]).item() == 0:
                return undefined(
                    f"The stock collapses at {quantity_label(f_name)}.", Reason.COLLAPSES
                )
        if math.isnan(self._b0) and name != "fcrash":
            note = (
                "The stock-recruitment model shows too little density dependence to bound the "
                "stock."
            )
            return undefined(note, Reason.UNBOUNDED)
        depends_on_fmsy = name.split("_")[0] in _MSY_POINTS
        if name in _FORECAST_POINTS or (depends_on_fmsy and np.isnan(points["fmsy"]).all()):
            note = f"The yield has no maximum at any F up to {HIGHEST_F:g}."
        else:
            note = f"No F up to {HIGHEST_F:g} gives such a stable equilibrium."
        return undefined(note, Reason.OUT_OF_REACH)


def _with_ssb_at(f_points: Points, wanted: WantedPoints) -> WantedPoints:
    """Ask also for the equilibrium SSB at each of these per-recruit Fs."""
    return replace(wanted, biomass_at=_ssb_names(f_points))


def _ssb_names(f_points: Points) -> Points:
    """Return the per-recruit Fs, each by the name of the equilibrium SSB at it."""
    return {f"ssb_{name}": f for name, f in f_points.items() if name != "spr0"}


def _status_ratios(points: Points, *, ssb: Array, fbar: Array) -> Points:
    """Return the last year's SSB and Fbar over the main reference points."""
    ratios = {}
    for name, point in points.items():
        if name in ("b0", "bmsy", "bmsy_forecast") or name.startswith(("ssb_fspr", "ssb_fb")):
            ratios[f"ssb_over_{name}"] = ssb / point
    for name, point in points.items():
        if name in ("fmsy", "fmsy_forecast") or name.startswith("fb"):
            ratios[f"fbar_over_{name}"] = fbar / point
    return ratios


def model_average(
    fits: Mapping[str, CurveFit], points: Mapping[str, Estimates], names: Iterable[str]
) -> Estimates:
    """Average the named reference points over stock-recruit curves.

    `points` holds each curve's estimates. The average is a geometric mean over the curves that have
    the point, with Akaike weights in proportion to exp(-AICc / 2).
    """
    names = [name for name in names if not name.endswith("_unstable")]
    if not are_comparable(fits):
        note = (
            "The models were fitted to different stock-recruitment data, so their AICc cannot be "
            "compared."
        )
        return dict.fromkeys(names, undefined(note, Reason.OTHER_PAIRS))
    aicc = aicc_of(fits)
    weighting = "The average uses Akaike weights."
    if np.isnan(aicc).all():
        aicc = np.zeros(len(fits))
        weighting = "The average uses equal weights, as the models were supplied without an AICc."
    weights = akaike_weights(aicc)
    averages = {}
    for name in names:
        estimates = [points[model].get(name, Estimate()) for model in fits]
        is_usable = np.array([estimate.value > 0 for estimate in estimates]) & np.isfinite(aicc)
        if not is_usable.any():
            averages[name] = undefined("No stock-recruitment model gives this reference point.")
            continue
        usable = [estimates[i] for i in np.flatnonzero(is_usable)]
        averages[name] = mixture(usable, akaike_weights(aicc[is_usable])).with_note(
            f"{weighting} It covers {len(usable)} of the {len(fits)} models, with "
            f"{weights[is_usable].sum():.1%} of the weight."
        )
    return averages
