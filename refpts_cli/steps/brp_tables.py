"""brp's other tables."""

import numpy as np

from refpts_cli.analysis.history import averaging_years
from refpts_cli.analysis.reference_points.equilibrium_estimates import percents
from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.equilibrium.averaging import averaged
from refpts_cli.equilibrium.points import (
    SPR_PERCENTS,
    Equilibrium,
    Wanted,
    equilibrium_points,
    f_holding,
    per_recruit_points,
)
from refpts_cli.equilibrium.schedule import Fishing
from refpts_cli.equilibrium.search import HIGHEST_F
from refpts_cli.errors import RefptsError
from refpts_cli.results.estimates import Unavailable
from refpts_cli.results.rows import Table

_WINDOW_POINTS = ("b0", "r0", "fmsy", "bmsy", "msy", "fcrash", "flim", "fb35", "fb40")


def curve_table(analysis: StockAnalysis) -> Table:
    """Equilibria against F, from 0 to well past the points of interest."""
    schedule, factors = analysis.chosen.counted_schedule, {"fsq": 1.2, "fmsy": 2.5, "fspr35": 2.5}
    reach = np.nanmax([0.1, *(factor * analysis.chosen.point(name).value for name, factor in factors.items())])
    f, records = np.linspace(0, min(reach, HIGHEST_F), 201)[None], []
    try:
        systems: dict[str, Equilibrium | None] = {
            model: analysis.under(model).system for model in analysis.fitted_models
        }
    except Unavailable:
        systems = {"per-recruit": None}
    for model, system in systems.items():
        fishing = Fishing(system.schedule if system else schedule, f)
        columns = {"f": f, "spr": fishing.spawners_per_recruit, "ypr": fishing.yield_per_recruit}
        columns |= dict.fromkeys(("ssb", "recruits", "yield"), f * np.nan)
        if system and system.recruitment.curve.stationary:
            columns |= {"ssb": system.ssb(f), "recruits": system.recruits(f), "yield": system.yield_(f)}
        records += [{"model": model} | {name: x[0, k] for name, x in columns.items()} for k in range(f.size)]
    return records


def fleet_table(analysis: StockAnalysis) -> Table:
    """Each fleet's share of Fbar, and its equilibrium catch and landings at the main F points."""
    chosen, at_age, records = analysis.chosen, analysis.history.ages, []
    schedule = chosen.schedule
    if schedule.fleets is None:
        raise RefptsError("has one fleet, so there is no table by fleet; give data.at_age a fleet column")
    by_cell = (
        (schedule.fleets.shares * schedule.selectivity)
        .sum(axis=1)
        .reshape(len(schedule.fleets.names), -1, schedule.groups)
    )
    shares = dict(zip(schedule.fleets.names, (by_cell @ schedule.shares)[:, at_age.in_fbar].mean(axis=1), strict=True))
    for name, point in {"fsq": chosen.point("fsq"), "fbrp": analysis.fbrp, "fmsy": chosen.point("fmsy")}.items():
        fishing = Fishing(schedule, np.full((1, 1), point.value))
        try:
            recruits = chosen.system.recruits(fishing.fbar).item()
        except Unavailable:
            recruits = np.nan
        for fleet, per_fish in fishing.by_fleet().items() if point.exists else ():
            catch, landings = ((fishing.survivorship * x).sum() for x in per_fish)
            record = {"point": name, "fleet": fleet, "share": shares[fleet], "fbar": shares[fleet] * point.value}
            records.append(
                record | {"catch_per_recruit": catch, "catch": catch * recruits, "landings": landings * recruits}
            )
    return records


def window_table(analysis: StockAnalysis) -> Table:
    """The points under each year's trailing window of biology and selectivity, with the chosen curve held."""
    at_age, curve, options = analysis.history.ages, analysis.chosen.relationship, analysis.settings.brp
    lengths, records = [len(years) for years in averaging_years(at_age, analysis.settings.averaging)], []
    shares = analysis.settings.averaging.fleet_shares
    for end in range(max(lengths), len(at_age.years) + 1):
        try:
            biology, selectivity = (np.arange(end - length, end) for length in lengths)
            schedule = averaged(at_age, biology, selectivity, shares).counting(options.yield_)
        except RefptsError:  # a window without fishing has no selectivity
            continue
        found, system = (
            per_recruit_points(schedule, percents(options, SPR_PERCENTS, "spr")),
            Equilibrium(schedule, curve),
        )
        points = equilibrium_points(system, Wanted()) | {
            "flim": f_holding(system, np.full((1, 1), analysis.blim.value))
        }
        found |= {name: points[name] * (1 if curve.curve.stationary else np.nan) for name in _WINDOW_POINTS}
        records.append(
            {"model": analysis.chosen.model, "year": at_age.years[end - 1]}
            | {name: x.item() for name, x in found.items()}
        )
    return records
