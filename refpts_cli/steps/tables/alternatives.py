"""The tables of what the other usual choices of curve and of Blim would have given."""

from refpts_cli.analysis.inputs.precedence import UsageLog
from refpts_cli.analysis.reference_points import blim_methods
from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.results.estimates import Unavailable
from refpts_cli.results.rows import Table

_USUAL_CURVES = ("conditioned-beverton-holt", "beverton-holt", "ricker", "hockey-stick")


def curve_table(analysis: StockAnalysis) -> Table:
    """Compare the curves in use with the usual others, fitted to the same pairs.

    Inside an assessment each further curve would need a refit, so only those in use are listed.
    """
    in_use = (analysis.curves.chosen.model, *analysis.curves.fitted_models)
    curves = {model: analysis.curves.under(model) for model in in_use}
    if not analysis.stock.observations:
        without_intervals = analysis.variant({"recruitment.interval": "none"}, log=UsageLog())
        for model in _USUAL_CURVES:
            if analysis.stock.has_ages or not CURVES[model].needs_biology:
                curves.setdefault(model, without_intervals.curves.under(model))

    records = []
    for model, curve in curves.items():
        try:
            fitted = {name: curve.fit.value(name) for name in ("aicc", "sigma", "steepness")}
        except Unavailable:
            continue
        points = {name: curve.point(name).value for name in ("fmsy", "bmsy", "b0")}
        records.append({"model": model, **fitted, **points, "boundary": curve.fit.boundary})
    return records


def blim_table(analysis: StockAnalysis) -> Table:
    """List Blim by every method."""
    # With a log of its own, the keys that only these methods read still count as unused.
    limits = analysis.variant({}, keeps=lambda _: True, log=UsageLog()).limits
    records = []
    for method in blim_methods.METHODS:
        candidate = limits.candidate(method)
        record = {"method": method, "meaning": blim_methods.MEANINGS[method], "cv": candidate.cv}
        records.append(record | candidate.blim.columns())
    return records
