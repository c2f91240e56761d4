"""What the other usual choices of curve and of Blim would have given."""

from refpts_cli.analysis.inputs.precedence import Ledger
from refpts_cli.analysis.reference_points import blim_methods as limits
from refpts_cli.analysis.stock_analysis import Resolver
from refpts_cli.results.estimates import Table, Unavailable

_CURVES = ("conditioned-beverton-holt", "beverton-holt", "ricker", "hockey-stick")


def curve_table(stock: Resolver) -> Table:
    """The curves at work, and unless they lie inside an assessment, the usual others on the same pairs."""
    other, records = stock.variant({"recruitment.interval": "none"}, ledger=Ledger()), []
    own = dict.fromkeys((stock.chosen.model, *stock.fitted_models))
    for model in own | dict.fromkeys(() if stock.stock.observations else _CURVES[not stock.stock.has_ages :]):
        curve = (stock if model in own else other).under(model)
        try:
            found = {name: curve.fit.value(name) for name in ("aicc", "sigma", "steepness")}
        except Unavailable:
            continue
        points = {name: curve.point(name).value for name in ("fmsy", "bmsy", "b0")}
        records.append({"model": model, **found, **points, "boundary": curve.fit.boundary})
    return records


def blim_table(stock: Resolver) -> Table:
    other = stock.variant({}, lambda _: True, Ledger())
    found = {method: other.candidate(method) for method in limits.METHODS}
    return [
        {"method": method, "meaning": limits.MEANINGS[method], "cv": one.cv} | one.blim.columns()
        for method, one in found.items()
    ]
