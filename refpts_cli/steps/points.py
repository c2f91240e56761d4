"""Per-recruit and equilibrium points as estimates: each with its interval, or the reason that it does not exist."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from refpts_cli.equilibrium.points import (
    BIOMASS_PERCENTS,
    SPR_PERCENTS,
    Equilibrium,
    Points,
    Wanted,
    equilibrium_points,
    per_recruit_points,
)
from refpts_cli.equilibrium.search import HIGHEST_F
from refpts_cli.projection import forecast
from refpts_cli.projection.population import last_complete_year
from refpts_cli.recruitment.curves.base import BOUNDARIES
from refpts_cli.results import Estimate, undefined
from refpts_cli.steps import assessed, blim, curves
from refpts_cli.steps.analysis import Analysis, remembered
from refpts_cli.stock import AtAge
from refpts_cli.uncertainty import Ensemble, lognormal

Estimates = dict[str, Estimate]
RANDOM_WALK = "a random walk has no equilibrium"
_EXACT = Ensemble("none", "no interval: the biology and selectivity are taken as known")
_FAR_BEYOND = 10  # times above the highest observed SSB, or below the lowest


def percents(analysis: Analysis, usual: Iterable[float], proxy: str) -> list[float]:
    options = analysis.settings.brp
    own = [options.percent] if options.percent and options.proxy == proxy else []
    return sorted({*usual, *options.also, *own})


def system(analysis: Analysis, model: str) -> Equilibrium:
    schedule = assessed.schedule(analysis, model).counting(analysis.settings.brp.yield_)
    return Equilibrium(schedule, curves.relationship(analysis, model))


def _summarised(own: Points, others: Points, ensemble: Ensemble, reason: Callable[[str], str]) -> Estimates:
    return {
        name: ensemble.summarise(value.item(), others.get(name))
        if np.isfinite(value).all()
        else undefined(reason(name))
        for name, value in own.items()
    }


def _last(values: np.ndarray) -> int:
    return int(np.flatnonzero(np.isfinite(values))[-1])


@remembered
def _per_recruit(analysis: Analysis, model: str) -> tuple[Points, Points]:
    """The points, and those of the assessment's ensemble if there is one."""
    schedule, wanted = system(analysis, model).schedule, percents(analysis, SPR_PERCENTS, "spr")
    own, fbar = per_recruit_points(schedule, wanted), assessed.history(analysis, model).series.fbar
    own = {"spr0": own["spr0"], "fsq": np.full((1, 1), fbar[_last(fbar)]), **own}
    if analysis.stock.observations is None:
        return own, {}
    members = curves.from_assessment(analysis, model)
    return own, per_recruit_points(members.varied(schedule), wanted, own) | {"fsq": own["fsq"] * members.fbar}


def _per_recruit_reason(name: str) -> str:
    if name == "fmax":
        return f"yield per recruit has no maximum at any F up to {HIGHEST_F:g}"
    return f"not reached at any F up to {HIGHEST_F:g}"


@remembered
def per_recruit(analysis: Analysis, model: str) -> Estimates:
    own, others = _per_recruit(analysis, model)
    ensemble = curves.from_assessment(analysis, model).ensemble if others else _EXACT
    estimates = _summarised(own, others, ensemble, _per_recruit_reason)
    series = assessed.history(analysis, model).series
    year = _last(series.fbar)
    estimates["fsq"] = lognormal(series.fbar[year], series.log_se_of("fbar")[year], f"Fbar in {series.years[year]}")
    estimates["spr0"] = _EXACT.summarise(own["spr0"].item(), None)
    if others:
        ratios = [
            {f"fbar_over_{name}": x["fsq"] / x[name] for name in own if name not in ("spr0", "fsq")}
            for x in (own, others)
        ]
        estimates |= _summarised(ratios[0], ratios[1], ensemble, lambda name: f"there is no {name.split('_')[-1]}")
    return estimates


def _biomass_at(points: Points) -> Points:
    return {f"ssb_{name}": f for name, f in points.items() if name != "spr0"}


@remembered
def equilibrium(analysis: Analysis, model: str) -> Estimates:
    """For a random walk these hold the last recruitment for ever, and are no equilibrium."""
    own_system, members = system(analysis, model), curves.members(analysis, model)
    own_f, other_f = _per_recruit(analysis, model)
    wanted = Wanted(percents(analysis, BIOMASS_PERCENTS, "biomass"), blim.limit(analysis).value, _biomass_at(own_f))
    own, others, other_system = equilibrium_points(own_system, wanted), {}, None
    if members.recruitment:
        other_system = Equilibrium(members.varied(own_system.schedule), members.recruitment)
        wanted = replace(wanted, biomass_at=_biomass_at(own_f if members.selectivity is None else other_f))
        others = equilibrium_points(other_system, wanted, own if members.ensemble.kind == "delta" else None)
    if _slope_is_unknown(analysis, model):
        own["fcrash"] = np.full((1, 1), np.nan)
    stock = assessed.history(analysis, model).ages
    if analysis.settings.brp.forecast or (analysis.settings.brp.forecast is None and analysis.stock.observations):
        _add_forecast(analysis, stock, own, own_system, others, other_system, members.ensemble)
    if members.ssb is not None and members.fbar is not None:
        _add_ratios(own, stock.ssb[-1], stock.fbar[-1])
        _add_ratios(others, stock.ssb[-1] * members.ssb, stock.fbar[-1] * members.fbar)
    estimates = _summarised(own, others, members.ensemble, lambda name: _reason(name, analysis, model, own | own_f))
    return {
        name: estimate.noting(*_cautions(name, estimate, analysis, model, own))
        for name, estimate in estimates.items()
        if name != "drift"
    }


def _add_ratios(points: Points, ssb: np.ndarray, fbar: np.ndarray) -> None:
    biomasses = [
        name for name in points if name in ("b0", "bmsy", "bmsy_forecast") or name.startswith(("ssb_fspr", "ssb_fb"))
    ]
    fs = [name for name in points if name in ("fmsy", "fmsy_forecast") or name.startswith("fb")]
    points |= {f"ssb_over_{name}": ssb / points[name] for name in biomasses}
    points |= {f"fbar_over_{name}": fbar / points[name] for name in fs}


def _add_forecast(
    analysis: Analysis,
    stock: AtAge,
    own: Points,
    own_system: Equilibrium,
    others: Points,
    other_system: Equilibrium | None,
    ensemble: Ensemble,
) -> None:
    year = last_complete_year(stock)
    if year is None or np.isnan(own["b0"]).all():
        own |= dict.fromkeys(("fmsy_forecast", "bmsy_forecast", "msy_forecast"), np.full((1, 1), np.nan))
        return
    own |= forecast.Forecast(stock, year, own_system).points()
    if other_system:
        others |= forecast.Forecast(stock, year, other_system).points(own if ensemble.kind == "delta" else None)
    if own["drift"].item() > forecast.SETTLED:
        analysis.warn(
            f"the forecast at Fmsy under {own_system.recruitment.curve.name} has not settled in {forecast.YEARS} years"
        )


def _slope_is_unknown(analysis: Analysis, model: str) -> bool:
    """On a boundary, a slope at the origin far above any in the data is the search's bound at work."""
    curve = curves.given(analysis, model)
    if curve.boundary not in BOUNDARIES:
        return False
    lowest = curves.pairs(analysis, model).ssb.min()
    return bool(np.all(curve.median.origin_slope() > 1e3 * curve.median.recruits(np.array(lowest)) / lowest))


def _cautions(name: str, estimate: Estimate, analysis: Analysis, model: str, own: Points) -> list[str]:
    if not estimate.exists:
        return []
    curve, cautions = curves.given(analysis, model), []
    if curve.boundary in BOUNDARIES:
        cautions.append(
            f"the fit is {BOUNDARIES[curve.boundary].partition(':')[0]}" if curve.boundary != "plateau" else ""
        )
    if name in ("b0", "bmsy") and estimate.value > _FAR_BEYOND * curve.median.highest_ssb:
        cautions.append(f"{estimate.value / curve.median.highest_ssb:.0f} times the highest observed SSB")
    if name in ("fmsy", "bmsy", "msy"):
        observed = assessed.history(analysis, model).series.ssb
        if own["bmsy"].item() < observed[observed > 0].min() / _FAR_BEYOND:
            cautions.append("Bmsy lies far below the lowest observed SSB, where the data say nothing")
    if name == "fmsy" and estimate.value == own["fcrash"].item():
        cautions.append("equal to Fcrash: the yield rises until the stock collapses")
    if name == "fmsy" and math.isclose(estimate.value, per_recruit(analysis, model)["fmax"].value, rel_tol=1e-6):
        cautions.append("equal to Fmax, as recruitment does not change with SSB there")
    if name == "flim":
        cautions.append("taking Blim as known")
    if name.endswith("_forecast") and own["drift"].item() > forecast.SETTLED:
        cautions.append(f"the forecast has not settled: its last yields differ by {own['drift'].item():.1%}")
    return cautions


def _reason(name: str, analysis: Analysis, model: str, points: Points) -> str:
    own = system(analysis, model)
    unfished, slope = own.ssb(np.zeros((1, 1))).item(), own.recruitment.origin_slope().item()
    if "_over_" in name:
        return f"there is no {name.partition('_over_')[2]}"
    if name.endswith("_unstable"):
        return "the curve has no unstable equilibrium there"
    if name == "fcrash" and slope == 0:
        return "a depensatory curve has no Fcrash; see the unstable equilibria"
    if name == "fcrash" and (math.isinf(slope) or _slope_is_unknown(analysis, model)):
        return "the fitted curve has no finite slope at the origin, so it never collapses"
    if unfished == 0:
        return "the stock cannot replace itself even unfished"
    if name == "flim" and not blim.limit(analysis).exists:
        return "there is no Blim"
    if name == "flim" and blim.limit(analysis).value >= unfished:
        return "the stock cannot reach Blim even unfished"
    if name.startswith("ssb_") and math.isnan((f := points[name.removeprefix("ssb_")]).item()):
        return f"there is no {name.removeprefix('ssb_')}"
    if name.startswith("ssb_") and own.ssb(f).item() == 0:
        return f"the stock collapses at {name.removeprefix('ssb_')}"
    if math.isnan(unfished) and name != "fcrash":
        return "the curve shows too little density dependence to bound the stock"
    if name.split("_")[0] in ("fmsy", "bmsy", "msy") and (name.endswith("_forecast") or np.isnan(points["fmsy"]).all()):
        return f"the yield has no maximum at any F up to {HIGHEST_F:g}"
    return f"no F up to {HIGHEST_F:g} gives such a stable equilibrium"
