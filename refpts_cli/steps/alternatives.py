"""What the other usual choices of curve and of Blim would have given."""

from refpts_cli.analysis.inputs.precedence import UsageLog
from refpts_cli.analysis.reference_points import blim_methods
from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.results.estimates import Unavailable
from refpts_cli.results.rows import Table

_CURVES = ("conditioned-beverton-holt", "beverton-holt", "ricker", "hockey-stick")


def curve_table(analysis: StockAnalysis) -> Table:
    """The curves at work, and unless they lie inside an assessment, the usual others on the same pairs."""
    other, records = analysis.variant({"recruitment.interval": "none"}, ledger=UsageLog()), []
    own = dict.fromkeys((analysis.chosen.model, *analysis.fitted_models))
    for model in own | dict.fromkeys(() if analysis.stock.observations else _CURVES[not analysis.stock.has_ages :]):
        curve = (analysis if model in own else other).under(model)
        try:
            found = {name: curve.fit.value(name) for name in ("aicc", "sigma", "steepness")}
        except Unavailable:
            continue
        points = {name: curve.point(name).value for name in ("fmsy", "bmsy", "b0")}
        records.append({"model": model, **found, **points, "boundary": curve.fit.boundary})
    return records


def blim_table(analysis: StockAnalysis) -> Table:
    other = analysis.variant({}, lambda _: True, UsageLog())
    found = {method: other.candidate(method) for method in blim_methods.METHODS}
    return [
        {"method": method, "meaning": blim_methods.MEANINGS[method], "cv": one.cv} | one.blim.columns()
        for method, one in found.items()
    ]
