"""Per-recruit and equilibrium points as estimates: each with its interval, or the reason that it does not exist."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from refpts_cli.analysis.history import History
from refpts_cli.analysis.stock_recruit.curve_ensemble import EnsembleMembers
from refpts_cli.analysis.stock_recruit.fit_results import CurveFit
from refpts_cli.analysis.stock_recruit.ranking import are_comparable
from refpts_cli.equilibrium.points import (
    Equilibrium,
    Points,
    Wanted,
    equilibrium_points,
    f_holding,
    per_recruit_points,
)
from refpts_cli.equilibrium.schedule import Schedule
from refpts_cli.equilibrium.search import HIGHEST_F
from refpts_cli.numerics.arrays import Array
from refpts_cli.projection import fmsy_by_projection
from refpts_cli.projection.population import last_complete_year
from refpts_cli.recruitment.curves.base import BOUNDARIES
from refpts_cli.recruitment.fit import akaike_weights
from refpts_cli.results.estimates import Estimate, Estimates, Reason, undefined
from refpts_cli.results.intervals import Ensemble, lognormal, mixture
from refpts_cli.settings.stock_keys import Brp

_EXACT = Ensemble("none", "no interval: the biology and selectivity are taken as known")
_FAR_BEYOND = 10  # times above the highest observed SSB, or below the lowest
_ZERO = np.zeros((1, 1))
_UNBOUNDED = undefined("the curve shows too little density dependence to bound the stock", Reason.UNBOUNDED)
_FORECAST_POINTS = ("fmsy_forecast", "bmsy_forecast", "msy_forecast")


def percents(options: Brp, usual: Iterable[float], proxy: str) -> list[float]:
    own = [options.percent] if options.percent and options.proxy == proxy else []
    return sorted({*usual, *options.also, *own})


def biomass_name(point: str) -> str:
    return "bmsy" if point == "fmsy" else f"ssb_{point}"


def _summarised(own: Points, others: Points, ensemble: Ensemble, lack: Callable[[str], Estimate]) -> Estimates:
    return {
        name: ensemble.summarise(value.item(), others.get(name)) if np.isfinite(value).all() else lack(name)
        for name, value in own.items()
    }


@dataclass(frozen=True)
class PerRecruit:
    estimates: Estimates
    own: Points
    others: Points  # of the assessment's ensemble, if there is one


def per_recruit(
    schedule: Schedule, wanted: list[float], history: History, members: EnsembleMembers | None
) -> PerRecruit:
    series, own = history.series, per_recruit_points(schedule, wanted)
    fsq = undefined("no year has an Fbar")
    for year in np.flatnonzero(np.isfinite(series.fbar))[-1:]:
        fsq = lognormal(series.fbar[year], series.log_se_of("fbar")[year], f"Fbar in {series.years[year]}")
    own, others = {"spr0": own["spr0"], "fsq": np.full((1, 1), fsq.value), **own}, {}
    if members:
        others = per_recruit_points(members.varied(schedule), wanted, own) | {"fsq": own["fsq"] * members.fbar}
    ensemble = members.ensemble if members else _EXACT

    def lack(name: str) -> Estimate:
        what = "yield per recruit has no maximum" if name == "fmax" else "not reached"
        return undefined(f"{what} at any F up to {HIGHEST_F:g}", Reason.OUT_OF_REACH)

    found = _summarised(own, others, ensemble, lack) | {"fsq": fsq, "spr0": _EXACT.summarise(own["spr0"].item(), None)}
    if others:
        names = [name for name in own if name not in ("spr0", "fsq")]
        ratios, spreads = ({f"fbar_over_{name}": x["fsq"] / x[name] for name in names} for x in (own, others))
        found |= _summarised(ratios, spreads, ensemble, lambda name: undefined(f"there is no {name.split('_')[-1]}"))
    return PerRecruit(found, own, others)


@dataclass(frozen=True)
class Equilibria:
    """A curve and a schedule with their ensemble. Under a random walk the last recruitment holds for ever."""

    system: Equilibrium
    members: EnsembleMembers
    history: History
    boundary: str

    @cached_property
    def _others(self) -> Equilibrium | None:
        return self.members.around(self.system)

    @cached_property
    def _unfished(self) -> float:
        return self.system.ssb(_ZERO).item()

    @cached_property
    def _lowest_ssb(self) -> float:
        ssb = self.history.series.ssb
        return float(ssb[ssb > 0].min(initial=np.inf))

    @property
    def _is_delta(self) -> bool:
        return self.members.ensemble.kind == "delta"

    @cached_property
    def _slope_is_unknown(self) -> bool:
        """On a boundary, a slope at the origin far above any in the data is the search's bound at work."""
        curve, lowest = self.system.recruitment, self._lowest_ssb
        return bool(self.boundary and np.all(curve.origin_slope() > 1e3 * curve.recruits(np.array(lowest)) / lowest))

    def points(self, f_points: PerRecruit, wanted: Wanted, by_forecast: bool) -> tuple[Estimates, str]:
        """With a warning, if there is cause for one."""

        def at(points: Points) -> Wanted:
            return replace(wanted, biomass_at={f"ssb_{name}": f for name, f in points.items() if name != "spr0"})

        own, others = equilibrium_points(self.system, at(f_points.own)), {}
        if self._others:
            their_f = f_points.own if self.members.selectivity is None else f_points.others
            others = equilibrium_points(self._others, at(their_f), own if self._is_delta else None)
        if self._slope_is_unknown:
            own["fcrash"] = np.full((1, 1), np.nan)
        if by_forecast:
            self._add_forecast(own, others)
        if self.members.ssb is not None and self.members.fbar is not None:
            series = self.history.series
            own |= _ratios(own, series.ssb[-1], series.fbar[-1])
            others |= _ratios(others, series.ssb[-1] * self.members.ssb, series.fbar[-1] * self.members.fbar)
        drift, known = own.pop("drift", _ZERO).item(), own | f_points.own
        found = _summarised(own, others, self.members.ensemble, lambda name: self._lack(name, known))
        found = {name: x.noting(*self._cautions(name, known, drift)) if x.exists else x for name, x in found.items()}
        name = self.system.recruitment.curve.name
        return found, f"the forecast at Fmsy under {name} has not settled in {fmsy_by_projection.YEARS} years" * (
            drift > fmsy_by_projection.SETTLED
        )

    def flim(self, blim: Estimate) -> Estimate:
        if not blim.exists:
            return undefined("there is no Blim")
        level = np.full((1, 1), blim.value)
        if np.isnan(own := f_holding(self.system, level)).all():
            if blim.value >= self._unfished > 0:
                return undefined("the stock cannot reach Blim even unfished", Reason.OUT_OF_REACH)
            return self._lack("flim", {})
        others = f_holding(self._others, level, own if self._is_delta else None) if self._others else None
        return self.members.ensemble.summarise(own.item(), others).noting(self._on_boundary, "taking Blim as known")

    def at(self, f: Estimate, name: str, measure: str = "ssb") -> Estimate:
        """The SSB or the yield at an F that is taken as known."""
        if not f.exists:
            return undefined(f"there is no {name}")
        fbar = np.full((1, 1), f.value)
        if np.isnan(self.system.standing_ssb(fbar)).all():
            return self._lack(f"ssb_{name}", {name: fbar})
        own, others = (
            None if x is None else x.standing_ssb(fbar) if measure == "ssb" else x.yield_(fbar)
            for x in (self.system, self._others)
        )
        assert own is not None
        return self.members.ensemble.summarise(own.item(), others).noting(f"at the given {name}", self._on_boundary)

    def _add_forecast(self, own: Points, others: Points) -> None:
        stock = self.history.ages
        if (year := last_complete_year(stock)) is None or np.isnan(own["b0"]).all():
            own |= dict.fromkeys(_FORECAST_POINTS, np.full((1, 1), np.nan))
            return
        own |= fmsy_by_projection.Forecast(stock, year, self.system).points()
        if self._others:
            others |= fmsy_by_projection.Forecast(stock, year, self._others).points(own if self._is_delta else None)

    @property
    def _on_boundary(self) -> str:
        is_on = self.boundary not in ("", "plateau")
        return f"the fit is {BOUNDARIES[self.boundary].partition(':')[0]}" if is_on else ""

    def _cautions(self, name: str, points: Points, drift: float) -> list[str]:
        value, highest, cautions = points[name].item(), self.system.recruitment.highest_ssb, [self._on_boundary]
        if name in ("b0", "bmsy") and value > _FAR_BEYOND * highest:
            cautions.append(f"{value / highest:.0f} times the highest observed SSB")
        if name in ("fmsy", "bmsy", "msy") and points["bmsy"].item() < self._lowest_ssb / _FAR_BEYOND < np.inf:
            cautions.append("Bmsy lies far below the lowest observed SSB, where the data say nothing")
        if name == "fmsy" and value == points["fcrash"].item():
            cautions.append("equal to Fcrash: the yield rises until the stock collapses")
        if name == "fmsy" and math.isclose(value, points["fmax"].item(), rel_tol=1e-6):
            cautions.append("equal to Fmax, as recruitment does not change with SSB there")
        if name in _FORECAST_POINTS and drift > fmsy_by_projection.SETTLED:
            cautions.append(f"the forecast has not settled: its last yields differ by {drift:.1%}")
        return cautions

    def _lack(self, name: str, points: Points) -> Estimate:
        slope, f_name = self.system.recruitment.origin_slope().item(), name.removeprefix("ssb_")
        if "_over_" in name:
            return undefined(f"there is no {name.partition('_over_')[2]}")
        if name.endswith("_unstable"):
            return undefined("the curve has no unstable equilibrium there", Reason.OUT_OF_REACH)
        if name == "fcrash" and slope == 0:
            return undefined("a depensatory curve has no Fcrash; see the unstable equilibria", Reason.OUT_OF_REACH)
        if name == "fcrash" and (math.isinf(slope) or self._slope_is_unknown):
            note = "the fitted curve has no finite slope at the origin, so it never collapses"
            return undefined(note, Reason.OUT_OF_REACH)
        if self._unfished == 0:
            return undefined("the stock cannot replace itself even unfished", Reason.COLLAPSES)
        if f_name != name and math.isnan(points[f_name].item()):
            return undefined(f"there is no {f_name}")
        if f_name != name and self.system.ssb(points[f_name]).item() == 0:
            return undefined(f"the stock collapses at {f_name}", Reason.COLLAPSES)
        if math.isnan(self._unfished) and name != "fcrash":
            return _UNBOUNDED
        if name.split("_")[0] in ("fmsy", "bmsy", "msy") and (
            name in _FORECAST_POINTS or np.isnan(points["fmsy"]).all()
        ):
            return undefined(f"the yield has no maximum at any F up to {HIGHEST_F:g}", Reason.OUT_OF_REACH)
        return undefined(f"no F up to {HIGHEST_F:g} gives such a stable equilibrium", Reason.OUT_OF_REACH)


def _ratios(points: Points, ssb: Array, fbar: Array) -> Points:
    biomasses = [
        name for name in points if name in ("b0", "bmsy", "bmsy_forecast") or name.startswith(("ssb_fspr", "ssb_fb"))
    ]
    fs = [name for name in points if name in ("fmsy", "fmsy_forecast") or name.startswith("fb")]
    return {f"ssb_over_{name}": ssb / points[name] for name in biomasses} | {
        f"fbar_over_{name}": fbar / points[name] for name in fs
    }


def model_average(fits: Mapping[str, CurveFit], points: Mapping[str, Estimates], names: Iterable[str]) -> Estimates:
    """`points` holds each curve's estimates."""
    names = [name for name in names if not name.endswith("_unstable")]
    if not are_comparable(fits):
        note = "the curves were fitted to different pairs, so their AICc cannot be compared"
        return dict.fromkeys(names, undefined(note, Reason.OTHER_PAIRS))
    criteria = np.array([fit.value("aicc") for fit in fits.values()])
    weighting = "equal weights, as the curves came without an AICc" if np.isnan(criteria).all() else "Akaike weights"
    criteria = np.zeros(len(fits)) if np.isnan(criteria).all() else criteria
    weights, found = akaike_weights(criteria), {}
    for name in names:
        estimates = [points[model].get(name, Estimate()) for model in fits]
        has = np.array([estimate.value > 0 for estimate in estimates]) & np.isfinite(criteria)
        if not has.any():
            found[name] = undefined("no curve has it")
            continue
        average = mixture([e for e, kept in zip(estimates, has, strict=True) if kept], akaike_weights(criteria[has]))
        found[name] = average.noting(
            f"{weighting}; {has.sum()} of {len(fits)} curves have it, with {weights[has].sum():.1%} of the weight"
        )
    return found
