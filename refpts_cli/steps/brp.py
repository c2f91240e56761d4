"""The brp step: per-recruit and equilibrium reference points, productivity and targets."""

import numpy as np

from refpts_cli.analysis.diagnostics.doubt_checks import (
    doubts_about_curve_choice,
    doubts_about_targets,
)
from refpts_cli.analysis.inputs.dependencies import LESLIE, LIFE_TABLE, MODEL_AVERAGE, PER_RECRUIT
from refpts_cli.analysis.management.stock_status import depletion_of, yearly_value
from refpts_cli.analysis.management.systems import system_of
from refpts_cli.analysis.reference_points.curve_analysis import CurveAnalysis
from refpts_cli.analysis.reference_points.equilibrium_estimates import model_average
from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.formats.result_table.row_writer import RowWriter
from refpts_cli.results.doubt_kinds import Doubt, doubt_named
from refpts_cli.results.estimates import Estimate, Estimates, Unavailable, word_estimate
from refpts_cli.results.labels import model_label
from refpts_cli.results.rows import SELECTED, Row
from refpts_cli.results.sentences import sentences
from refpts_cli.results.stock_warnings import WarningCode

_DOUBTS_TO_WARN_OF = (Doubt.BLIM_ABOVE_BTHRESH, Doubt.LIFE_TABLE)
_TARGETS = ("fbrp", "btrg", "btrigger", "bthresh")
_MAIN_POINTS = ("b0", "r0", "fmsy", "bmsy", "msy", "fcrash", "flim", "fb30", "fb35", "fb40", "fb45")


def rows(analysis: StockAnalysis, writer: RowWriter) -> list[Row]:
    """Return the per-recruit points, each curve's points, the productivity and the targets."""
    curves = analysis.curves
    targets = analysis.targets
    selected = {name: getattr(targets, name) for name in _TARGETS}
    if not analysis.stock.has_ages:
        analysis.warn(
            WarningCode.NO_RESULT, "brp needs data at age, and this stock has only a time series."
        )
        return writer.rows(SELECTED, selected)

    if analysis.inputs.system.council:
        return _council_rows(analysis, writer, selected)

    by_method = {PER_RECRUIT: curves.chosen.per_recruit, **_points_by_curve(analysis)}
    by_method[LESLIE] = targets.growth | {"productivity": targets.productivity}
    by_method[LIFE_TABLE] = targets.life_table
    if curves.has_substitute:
        reason = (
            f"The {model_label(curves.choice.label)} has no equilibrium, so the targets, Blim and "
            "the projections use this stock-recruitment model."
        )
        selected = {"model": word_estimate(curves.chosen.model, reason)} | selected

    doubts = doubts_about_targets(curves, targets, analysis.limits.blim)
    doubts |= doubts_about_curve_choice(curves.chosen)
    for name, doubt in doubts.items():
        if doubt_named(name) in _DOUBTS_TO_WARN_OF:
            analysis.warn(WarningCode.DIAGNOSTIC, doubt.note, name)

    return _rows_by_method(analysis, writer, by_method) + writer.rows(SELECTED, selected | doubts)


def _council_rows(analysis: StockAnalysis, writer: RowWriter, selected: Estimates) -> list[Row]:
    """Return a US council's points, with the last year's depletion."""
    targets = analysis.targets
    by_method = {PER_RECRUIT: analysis.curves.chosen.per_recruit}
    if targets.without_curve:
        try:
            by_method[targets.without_curve.method] = targets.without_curve.reported(targets.fbrp)
        except Unavailable as error:
            analysis.warn(
                WarningCode.NO_RESULT,
                sentences("There are no biomass reference points.", str(error)),
                "brp",
            )
    else:
        by_method |= _points_by_curve(analysis)
    by_method[LESLIE] = {"generation_time": targets.generation_time}
    selected = system_of(analysis.settings).choices(analysis.inputs) | selected
    selected["ftrg"] = targets.council_f()
    written = _rows_by_method(analysis, writer, by_method) + writer.rows(SELECTED, selected)

    series = analysis.history.series
    for position in np.flatnonzero(np.isfinite(series.ssb))[-1:]:
        depletion = depletion_of(yearly_value(series, "ssb", position), targets.point("b0"))
        written.append(writer.row(SELECTED, "depletion", depletion, int(series.years[position])))
    return written


def _rows_by_method(
    analysis: StockAnalysis, writer: RowWriter, by_method: dict[str, Estimates]
) -> list[Row]:
    """Return each method's rows. A ratio to a reference point is that of the last year."""
    years = analysis.history.series.years
    last_year = int(years[-1]) if years.size else None
    written = []
    for method, estimates in by_method.items():
        for name, estimate in estimates.items():
            is_status_ratio = "_over_" in name
            written.append(
                writer.row(method, name, estimate, last_year if is_status_ratio else None)
            )
    return written


def _points_by_curve(analysis: StockAnalysis) -> dict[str, Estimates]:
    """Return each curve's equilibrium points and, if there are several curves, their average."""
    curves = analysis.curves
    try:
        models = curves.fitted_models
    except Unavailable as error:
        return {model: dict.fromkeys(_MAIN_POINTS, error.estimate) for model in curves.models}
    points = {
        model: curves.under(model).equilibrium_points(lambda: analysis.limits.blim)
        for model in (*models, curves.chosen.model)
    }
    by_method = {model: {"basis": _basis(curves.under(model))} | points[model] for model in points}
    if len(models) > 1:
        fits = {model: curves.fits[model] for model in models}
        by_method[MODEL_AVERAGE] = model_average(fits, points, points[curves.chosen.model])
    return by_method


def _basis(curve: CurveAnalysis) -> Estimate:
    """Return the row that says whether the equilibria are of the median curve or of the mean."""
    note = (
        f"The equilibria use {curve.basis} recruitment, and yield is the "
        f"{curve.settings.brp.yield_}."
    )
    return Estimate(curve.curve_for_equilibria.factor, note=note, label=curve.basis)
