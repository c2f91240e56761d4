"""The brp step: per-recruit points, each curve's equilibrium points and their average, productivity and targets."""

from refpts_cli.analysis.diagnostics import doubt_checks
from refpts_cli.analysis.history import needs_ages
from refpts_cli.analysis.inputs.dependencies import AVERAGE, LESLIE, LIFE_TABLE, PER_RECRUIT
from refpts_cli.analysis.reference_points.equilibrium_estimates import model_average
from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.formats.result_table.row_writer import RowWriter
from refpts_cli.results.doubt_kinds import Doubt, doubt_named
from refpts_cli.results.estimates import Estimate, Estimates, Unavailable, word
from refpts_cli.results.rows import SELECTED, Row
from refpts_cli.results.stock_warnings import WarningCode

_WARNED_OF = (Doubt.BLIM_ABOVE_BTHRESH, Doubt.LIFE_TABLE)
_TARGETS = ("fbrp", "btrg", "btrigger", "bthresh")
_MAIN_POINTS = ("b0", "r0", "fmsy", "bmsy", "msy", "fcrash", "flim", "fb30", "fb35", "fb40", "fb45")


def rows(analysis: StockAnalysis, out: RowWriter) -> list[Row]:
    targets = out.rows(SELECTED, {name: getattr(analysis, name) for name in _TARGETS})
    if not analysis.stock.has_ages:
        analysis.warn(WarningCode.NO_RESULT, f"brp {needs_ages()}")
        return targets
    by_method = {PER_RECRUIT: analysis.chosen.per_recruit, **_by_curve(analysis)}
    by_method[LESLIE] = analysis.growth | {"productivity": analysis.productivity}
    by_method[LIFE_TABLE] = analysis.life_table
    if analysis.chosen.model != (analysis.choice.label or analysis.chosen.model):
        reason = f"{analysis.choice.label} has no equilibrium, so targets, Blim and projections rest on this curve"
        targets.insert(0, out.row(SELECTED, "model", word(analysis.chosen.model, reason)))
    doubted = doubt_checks.of_targets(analysis)
    for name, doubt in doubted.items():
        if doubt_named(name) in _WARNED_OF:
            analysis.warn(WarningCode.DIAGNOSTIC, doubt.note, name)
    targets += out.rows(SELECTED, doubted)
    years = analysis.history.series.years
    return [
        out.row(method, name, estimate, int(years[-1]) if "_over_" in name and years.size else None)
        for method, estimates in by_method.items()
        for name, estimate in estimates.items()
    ] + targets


def _by_curve(analysis: StockAnalysis) -> dict[str, Estimates]:
    try:
        models = analysis.fitted_models
    except Unavailable as lack:
        return {model: dict.fromkeys(_MAIN_POINTS, lack.estimate) for model in analysis.models}
    points = {
        model: analysis.under(model).equilibrium(lambda: analysis.blim) for model in (*models, analysis.chosen.model)
    }
    found = {model: {"basis": _basis(analysis, model)} | own for model, own in points.items()}
    if len(models) > 1:
        fits = {model: analysis.fits[model] for model in models}
        found[AVERAGE] = model_average(fits, points, points[analysis.chosen.model])
    return found


def _basis(analysis: StockAnalysis, model: str) -> Estimate:
    curve = analysis.under(model)
    note = f"the {curve.basis} curve; yield is {analysis.settings.brp.yield_}"
    return Estimate(curve.relationship.factor, note=note, label=curve.basis)
