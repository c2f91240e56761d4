"""The brp step's other tables: equilibria against F, by fleet, and through time."""

import numpy as np

from refpts_cli.analysis.history import averaging_years
from refpts_cli.analysis.reference_points.curve_analysis import CurveAnalysis
from refpts_cli.analysis.reference_points.equilibrium_estimates import percentages_to_report
from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.equilibrium.averaging import mean_schedule
from refpts_cli.equilibrium.fishing import Fishing
from refpts_cli.equilibrium.points import (
    SPR_PERCENTS,
    Equilibrium,
    WantedPoints,
    equilibrium_points,
    f_for_ssb,
    per_recruit_points,
)
from refpts_cli.equilibrium.schedule import Schedule
from refpts_cli.equilibrium.search import HIGHEST_F
from refpts_cli.errors import RefptsError
from refpts_cli.numerics.arrays import Array
from refpts_cli.results.estimates import Reason, Unavailable
from refpts_cli.results.labels import model_label
from refpts_cli.results.rows import Table
from refpts_cli.results.stock_warnings import WarningCode

_WINDOW_POINTS = ("b0", "r0", "fmsy", "bmsy", "msy", "fcrash", "flim", "fb35", "fb40")
_WINDOW_AMOUNTS = ("b0", "r0", "bmsy", "msy")
# The table of equilibria runs to the highest of these multiples of F reference points.
_F_RANGE_MULTIPLES = {"fsq": 1.2, "fmsy": 2.5, "fspr35": 2.5}
_SHORTEST_F_RANGE = 0.1
_F_VALUES = 201


def curve_table(analysis: StockAnalysis) -> Table:
    """List each curve's equilibria against F, from 0 to well past the reference points."""
    curves = analysis.curves
    schedule = curves.chosen.yield_schedule
    ends = [factor * curves.chosen.point(name).value for name, factor in _F_RANGE_MULTIPLES.items()]
    highest_f = min(np.nanmax([_SHORTEST_F_RANGE, *ends]), HIGHEST_F)
    f = np.linspace(0, highest_f, _F_VALUES)[None]
    if analysis.targets.without_curve:
        return _records_against_f("per-recruit", f, schedule, None)
    try:
        equilibria = {model: curves.under(model).equilibrium for model in curves.models_in_use}
    except Unavailable:
        return _records_against_f("per-recruit", f, schedule, None)
    records = []
    for model, equilibrium in equilibria.items():
        with_amounts = equilibrium if _has_scale(curves.under(model)) else None
        records += _records_against_f(model, f, equilibrium.schedule, with_amounts)
    return records


def _has_scale(curve: CurveAnalysis) -> bool:
    """Return whether a curve's amounts mean anything. With R0 on its boundary they do not."""
    return curve.point("b0").reason is not Reason.ON_BOUNDARY


def _records_against_f(
    model: str, f: Array, schedule: Schedule, equilibrium: Equilibrium | None
) -> Table:
    """Tabulate the values per recruit at each F, and the equilibria if the curve has any."""
    fishing = Fishing(schedule, f)
    columns = {"f": f, "spr": fishing.spawners_per_recruit, "ypr": fishing.yield_per_recruit}
    if equilibrium and equilibrium.recruitment.curve.stationary:
        columns["ssb"] = equilibrium.ssb(f)
        columns["recruits"] = equilibrium.recruits(f)
        columns["yield"] = equilibrium.yield_(f)
    else:
        columns |= dict.fromkeys(("ssb", "recruits", "yield"), np.full_like(f, np.nan))
    return [
        {"model": model} | {name: values[0, position] for name, values in columns.items()}
        for position in range(f.size)
    ]


def fleet_table(analysis: StockAnalysis) -> Table:
    """List each fleet's share of Fbar, and its equilibrium catch at the main F points."""
    chosen = analysis.curves.chosen
    schedule = chosen.schedule
    if schedule.fleets is None:
        raise RefptsError(
            "the stock has one fleet, so there is no table by fleet; give data.at_age a fleet "
            "column"
        )
    without_curve = analysis.targets.without_curve
    points = {"fsq": chosen.point("fsq"), "fbrp": analysis.targets.fbrp}
    if not without_curve:
        points["fmsy"] = chosen.point("fmsy")
    records = []
    for name, point in points.items():
        if not point.exists:
            continue
        fishing = Fishing(schedule, np.full((1, 1), point.value))
        try:
            if without_curve:
                recruits = without_curve.recruits_behind_b0()
            else:
                recruits = chosen.equilibrium.recruits(fishing.fbar).item()
        except Unavailable:
            recruits = np.nan
        # Without fishing, the shares are those that the lightest fishing would have.
        for_shares = Fishing(schedule, np.maximum(fishing.fbar, 1e-12))
        for position, (fleet, yields) in enumerate(fishing.by_fleet().items()):
            catch_per_fish, landings_per_fish = yields
            share = (for_shares.fbar_of_fleet(position) / for_shares.fbar).item()
            catch_per_recruit = (fishing.survivorship * catch_per_fish).sum()
            landings_per_recruit = (fishing.survivorship * landings_per_fish).sum()
            records.append(
                {
                    "point": name,
                    "fleet": fleet,
                    "share": share,
                    "fbar": share * point.value,
                    "catch_per_recruit": catch_per_recruit,
                    "catch": catch_per_recruit * recruits,
                    "landings": landings_per_recruit * recruits,
                }
            )
    return records


def window_table(analysis: StockAnalysis) -> Table:
    """List the reference points under the averaging years that end in each year.

    The stock-recruit curve and Blim are held as they are.
    """
    at_age = analysis.history.required_at_age
    chosen = analysis.curves.chosen
    curve = chosen.curve_for_equilibria
    settings = analysis.settings
    biology_years, selectivity_years = averaging_years(at_age, settings.averaging)
    if analysis.targets.without_curve:
        analysis.warn(
            WarningCode.DOUBTFUL_RESULT,
            "This table's B0, MSY and other equilibria are those of the "
            f"{model_label(chosen.model)}. "
            "They are not the council's reference points, which use no stock-recruitment model. "
            "The council's F proxies are among the SPR columns.",
        )

    records = []
    for end in range(max(len(biology_years), len(selectivity_years)), len(at_age.years) + 1):
        biology = np.arange(end - len(biology_years), end)
        selectivity = np.arange(end - len(selectivity_years), end)
        try:
            schedule = mean_schedule(
                at_age,
                biology,
                selectivity,
                settings.averaging.fleet_shares,
                settings.averaging.fixed_fleets,
            )
        except RefptsError:  # Years without fishing have no selectivity.
            continue
        schedule = schedule.with_yield_as(settings.brp.yield_)
        per_recruit = per_recruit_points(
            schedule, percentages_to_report(settings.brp, SPR_PERCENTS, "spr")
        )
        equilibrium = Equilibrium(schedule, curve)
        points = equilibrium_points(equilibrium, WantedPoints())
        points["flim"] = f_for_ssb(equilibrium, np.full((1, 1), analysis.limits.blim.value))

        record = {"model": chosen.model, "year": at_age.years[end - 1]}
        record |= {name: value.item() for name, value in per_recruit.items()}
        for name in _WINDOW_POINTS:
            record[name] = points[name].item() if curve.curve.stationary else np.nan
        if not _has_scale(chosen):
            record |= dict.fromkeys(_WINDOW_AMOUNTS, np.nan)
        records.append(record)
    return records
