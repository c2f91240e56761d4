"""The brp step: per-recruit points, each curve's equilibrium points and their average, productivity and targets."""

import numpy as np

from refpts_cli.equilibrium.points import SPR_PERCENTS, Equilibrium, Wanted, equilibrium_points, per_recruit_points
from refpts_cli.equilibrium.schedule import Fishing, averaged
from refpts_cli.equilibrium.search import HIGHEST_F
from refpts_cli.errors import RefptsError
from refpts_cli.recruitment.fit import akaike_weights
from refpts_cli.results import Row, Table, estimate_of, undefined
from refpts_cli.steps import assessed, blim, curves, points, targets
from refpts_cli.steps.analysis import NEEDS_AGES, Analysis
from refpts_cli.steps.targets import STEP
from refpts_cli.uncertainty import mixture

AVERAGE = "model-average"
_WINDOW_POINTS = ("b0", "r0", "fmsy", "bmsy", "msy", "fcrash", "flim", "fb35", "fb40")


def rows(analysis: Analysis) -> list[Row]:
    if not analysis.has_ages:
        analysis.warn(f"brp {NEEDS_AGES}")
        return targets.rows(analysis)
    models = curves.models(analysis)
    out = analysis.writer(STEP, "per-recruit")
    written = _dated(analysis, out.add_all(points.per_recruit(analysis, curves.chosen(analysis))))
    for model in models:
        written += _curve_rows(analysis, model)
    if len(models) > 1:
        written += _average_rows(analysis, models, written)
    limit, threshold = blim.limit(analysis).value, targets.target(analysis, "bthresh").value
    if limit > threshold:
        analysis.warn(f"Blim ({limit:.0f}) lies above Bthresh ({threshold:.0f}); review blim.method and brp.percent")
    return written + targets.leslie_rows(analysis) + targets.rows(analysis)


def _dated(analysis: Analysis, written: list[Row]) -> list[Row]:
    year = int(curves.history(analysis).series.years[-1])
    return [row._replace(year=year) if "_over_" in row.quantity else row for row in written]


def _curve_rows(analysis: Analysis, model: str) -> list[Row]:
    out, curve = analysis.writer(STEP, model), curves.relationship(analysis, model)
    basis = curves.basis(analysis, model)
    out.add("basis", curve.factor, f"the {basis} curve; yield is {analysis.settings.brp.yield_}", basis)
    for name, estimate in points.equilibrium(analysis, model).items():
        if curve.curve.stationary:
            out.add(name, estimate)
        elif name.endswith("_forecast"):
            out.add(name, estimate, "holding the last recruitment")
        else:
            out.add(name, undefined(points.RANDOM_WALK))
    return _dated(analysis, out.rows)


def _average_rows(analysis: Analysis, models: list[str], written: list[Row]) -> list[Row]:
    criteria = np.array([curves.given(analysis, model).values.get("aicc", np.nan) for model in models])
    weighting = "equal weights, as the curves came without an AICc" if np.isnan(criteria).all() else "Akaike weights"
    criteria = np.zeros(len(models)) if np.isnan(criteria).all() else criteria
    out, weights = analysis.writer(STEP, AVERAGE), akaike_weights(criteria)
    for name in points.equilibrium(analysis, curves.chosen(analysis)):
        if name.endswith("_unstable"):
            continue
        estimates = [estimate_of(written, STEP, model, name) for model in models]
        has = np.array([estimate.value > 0 for estimate in estimates]) & np.isfinite(criteria)
        if not has.any():
            out.add(name, undefined("no curve has it"))
            continue
        average = mixture([e for e, kept in zip(estimates, has, strict=True) if kept], akaike_weights(criteria[has]))
        out.add(
            name,
            average,
            f"{weighting}; {has.sum()} of {len(models)} curves have it, with {weights[has].sum():.1%} of the weight",
        )
    return _dated(analysis, out.rows)


def _require_ages(analysis: Analysis) -> None:
    if not analysis.has_ages:
        raise RefptsError(f"this table {NEEDS_AGES}")


def curve_table(analysis: Analysis) -> Table:
    """Equilibria against F, from 0 to well past the points of interest."""
    _require_ages(analysis)
    chosen = curves.chosen(analysis)
    known = points.per_recruit(analysis, chosen) | points.equilibrium(analysis, chosen)
    reach = np.nanmax(
        [0.1, *(factor * known[name].value for name, factor in (("fsq", 1.2), ("fmsy", 2.5), ("fspr35", 2.5)))]
    )
    f, records = np.linspace(0, min(reach, HIGHEST_F), 201)[None], []
    for model in curves.models(analysis):
        system = points.system(analysis, model)
        fishing, scale = Fishing(system.schedule, f), 1 if system.recruitment.curve.stationary else np.nan
        columns = {"f": f, "spr": fishing.spawners_per_recruit, "ypr": fishing.yield_per_recruit}
        columns |= {
            "ssb": scale * system.ssb(f),
            "recruits": scale * system.recruits(f),
            "yield": scale * system.yield_(f),
        }
        records += [{"model": model} | {name: x[0, k] for name, x in columns.items()} for k in range(f.size)]
    return records


def window_table(analysis: Analysis) -> Table:
    """The points under each year's trailing window of biology and selectivity, with the chosen curve held."""
    _require_ages(analysis)
    model = curves.chosen(analysis)
    stock, curve = curves.history(analysis).ages, curves.relationship(analysis, model)
    lengths = [len(years) for years in assessed.averaging_years(analysis, stock)]
    wanted, records = Wanted(blim=blim.limit(analysis).value), []
    for end in range(max(lengths), len(stock.years) + 1):
        try:
            schedule = averaged(stock, *(np.arange(end - length, end) for length in lengths)).counting(
                analysis.settings.brp.yield_
            )
        except RefptsError:  # a window without fishing has no selectivity
            continue
        found = per_recruit_points(schedule, points.percents(analysis, SPR_PERCENTS, "spr"))
        at_equilibrium = equilibrium_points(Equilibrium(schedule, curve), wanted)
        found |= {name: at_equilibrium[name] * (1 if curve.curve.stationary else np.nan) for name in _WINDOW_POINTS}
        records.append({"model": model, "year": stock.years[end - 1]} | {name: x.item() for name, x in found.items()})
    return records
