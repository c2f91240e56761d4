"""The reference points that need no stock-recruit curve, each with its interval.

A `Points` value is an array [member, 1], with a single member for the point estimate and NaN where
the point does not exist. F is Fbar per year, and SSB per recruit is in kg.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from refpts_cli.analysis.history import History
from refpts_cli.analysis.stock_recruit.curve_ensemble import EnsembleMembers
from refpts_cli.analysis.uncertainty.members import Members
from refpts_cli.analysis.uncertainty.sources import DRIFT, SOURCES, FurtherSources
from refpts_cli.data.stock import Series
from refpts_cli.equilibrium.points import Points, per_recruit_points
from refpts_cli.equilibrium.schedule import Schedule
from refpts_cli.equilibrium.search import HIGHEST_F
from refpts_cli.numerics.arrays import Array
from refpts_cli.results.estimates import Estimate, Estimates, Reason, undefined
from refpts_cli.results.glossary import TONNES, unit_of
from refpts_cli.results.intervals import ASSESSMENT, Contribution, Ensemble, lognormal
from refpts_cli.results.labels import quantity_label

_EXACT = Ensemble(
    "none",
    "There is no interval, because the biology and selectivity are treated as known.",
    source=ASSESSMENT,
)


def summarised(
    points: Points,
    member_points: Points,
    ensemble: Ensemble,
    further: Mapping[str, Sequence[Contribution]],
    why_undefined: Callable[[str], Estimate],
    divisor: Array | None = None,
) -> Estimates:
    """Return each point with its interval, or with the reason why it does not exist.

    `divisor` holds by member a parameter to which every biomass and yield is inversely
    proportional, if the curve has one.
    """
    estimates = {}
    for name, value in points.items():
        if np.isfinite(value).all():
            is_amount = divisor is not None and (name == "r0" or unit_of(name) == TONNES)
            estimates[name] = ensemble.summarise(
                value.item(),
                member_points.get(name),
                divisor=divisor if is_amount else None,
                further=further.get(name, ()),
            )
        else:
            estimates[name] = why_undefined(name)
    return estimates


@dataclass(frozen=True)
class PerRecruit:
    """The per-recruit reference points, as estimates and as the arrays that equilibria build on."""

    estimates: Estimates
    points: Points
    member_points: Points  # of the assessment's ensemble; empty if there is none
    under: Callable[[Members], Points]  # gives the points under a further source's members


def per_recruit(
    schedule: Schedule,
    spr_percents: list[float],
    history: History,
    members: EnsembleMembers | None,
    sources: FurtherSources,
) -> PerRecruit:
    """Estimate the reference points that need no stock-recruit curve, and status quo F.

    `members` is the ensemble of the stock's own assessment, which also gives the ratios of the last
    Fbar to the points. Without one, the F points carry the drift in biology and selectivity.
    """
    fsq = _status_quo_f(history.series)
    points = per_recruit_points(schedule, spr_percents)
    f_names = [name for name in points if name != "spr0"]
    # The order of the keys is that of the result rows.
    points = {"spr0": points["spr0"], "fsq": np.full((1, 1), fsq.value), **points}

    def under(others: Members) -> Points:
        if not others.varies_schedule:
            return points
        last_fbar = _status_quo_f((others.history or history).series).value
        varied = per_recruit_points(others.varied(schedule), spr_percents)
        return varied | {"fsq": np.full((1, 1), last_fbar)}

    def with_ratios(of_points: Points) -> Points:
        return of_points | _fsq_over(f_names, of_points)

    requested = [name for name in sources.requested if SOURCES[name].varies_schedule]
    ensemble = _EXACT
    member_points: Points = {}
    if members:
        ensemble = members.ensemble
        member_points = per_recruit_points(members.varied(schedule), spr_percents, points)
        member_points["fsq"] = points["fsq"] * members.fbar
    further = sources.contributions(
        requested, with_ratios(points), lambda others: with_ratios(under(others))
    )
    if not members and DRIFT not in requested:
        drifts = sources.contributions([DRIFT], {name: points[name] for name in f_names}, under)
        further |= {name: drifts[name] + further[name] for name in f_names}

    estimates = summarised(points, member_points, ensemble, further, _out_of_reach)
    estimates["fsq"] = fsq
    estimates["spr0"] = _EXACT.summarise(points["spr0"].item(), None, further=further["spr0"])
    if member_points:
        ratios = _fsq_over(f_names, points)
        member_ratios = _fsq_over(f_names, member_points)
        estimates |= summarised(ratios, member_ratios, ensemble, further, without_denominator)
    return PerRecruit(estimates, points=points, member_points=member_points, under=under)


def _status_quo_f(series: Series) -> Estimate:
    with_fbar = np.flatnonzero(np.isfinite(series.fbar))
    if not with_fbar.size:
        return undefined("No year has an Fbar.")
    last = with_fbar[-1]
    log_se = series.log_se_of("fbar")[last]
    return lognormal(
        series.fbar[last], log_se, f"The status quo F is the Fbar of {series.years[last]}."
    )


def _fsq_over(names: list[str], points: Points) -> Points:
    return {f"fbar_over_{name}": points["fsq"] / points[name] for name in names}


def _out_of_reach(name: str) -> Estimate:
    problem = (
        "Yield per recruit has no maximum"
        if name == "fmax"
        else "This reference point is not reached"
    )
    return undefined(f"{problem} at any F up to {HIGHEST_F:g}.", Reason.OUT_OF_REACH)


def without_denominator(ratio_name: str) -> Estimate:
    """Return the empty estimate of a ratio, such as ssb_over_bmsy, whose denominator is missing."""
    return undefined(f"There is no {quantity_label(ratio_name.partition('_over_')[2])}.")
