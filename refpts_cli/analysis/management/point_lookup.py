"""Look any of a stock's estimated reference points up by its name."""

from collections.abc import Callable
from typing import NamedTuple

from refpts_cli.analysis.reference_points.stock_curves import StockCurves
from refpts_cli.analysis.reference_points.stock_targets import StockTargets
from refpts_cli.analysis.reference_points.targets import usual_targets
from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.equilibrium.points import point_name
from refpts_cli.equilibrium.productivity import NEW_ZEALAND_TARGETS
from refpts_cli.results.estimates import Estimate, Unavailable, undefined
from refpts_cli.results.labels import quantity_label

PointLookup = Callable[[str], Estimate]


class PointSets(NamedTuple):
    """The three sets of reference points that a harvest rule or a status scheme can use."""

    estimated: PointLookup
    in_force: PointLookup
    new_zealand: PointLookup


def estimated_point(analysis: StockAnalysis, name: str) -> Estimate:
    """Return a reference point as refpts estimates it, or as a given row replaces it."""
    if name in ("blim", "bpa"):
        limit: Estimate = getattr(analysis.limits, name)
        return limit
    if name in ("fbrp", "btrg", "btrigger", "bthresh"):
        target: Estimate = getattr(analysis.targets, name)
        return target
    if name == "ramp_top":  # It is never ICES's MSY Btrigger, as btrigger can be.
        return analysis.targets.btrigger
    if name == "ftrg":
        return analysis.stochastic.ftrg
    if name in ("fp05", "fmmy"):
        return analysis.stochastic.point(analysis.stochastic.method, name)
    if name == "fpa":
        return undefined("Set advice.fpa, or estimate Fpa by EqSim with --system ices.")
    if name == "flim":
        return analysis.curves.chosen.flim(lambda: analysis.limits.blim)
    return analysis.targets.point(name)


def new_zealand_point(curves: StockCurves, targets: StockTargets, name: str) -> Estimate:
    """Return fbrp, btrg, btrigger or b0 under New Zealand's Harvest Strategy Standard.

    The percentages of SPR and of B0 depend on the stock's productivity. The trigger is
    max(1 - M, 0.5) Btrg, with M the mean natural mortality per year over the Fbar ages.
    """
    try:
        percents = usual_targets(targets.productivity, NEW_ZEALAND_TARGETS)
    except Unavailable as error:
        return error.estimate
    chosen = curves.chosen
    if name == "fbrp":
        proxy = point_name("fspr", percents.spr_percent)
        return (
            chosen.point(proxy)
            .with_note(f"The FMSY proxy is {quantity_label(proxy)}.")
            .with_label(proxy)
        )
    if name not in ("btrg", "btrigger"):
        return chosen.point(name)

    btrg = chosen.point(f"ssb_{point_name('fb', percents.biomass_percent)}")
    if name == "btrg":
        return btrg.with_note(f"Btarget is {percents.biomass_percent:g}% of B0.")
    schedule = chosen.schedule
    m_at_age = schedule.m.sum(axis=0).reshape(-1, schedule.groups) @ schedule.shares
    mean_m = m_at_age[curves.history.required_at_age.in_fbar].mean()
    return Estimate(max(1 - mean_m, 0.5) * btrg.value)
