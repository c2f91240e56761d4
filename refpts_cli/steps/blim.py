"""The blim step: the biomass limit by each method, the choice among them, and Bpa."""

import math

from refpts_cli.analysis.diagnostics import doubt_checks as doubts
from refpts_cli.analysis.reference_points.blim_selection import (
    AUTO,
    ICES_TYPES,
    of_type,
    requested_methods,
    support_for_types,
)
from refpts_cli.analysis.stock_analysis import Resolver
from refpts_cli.formats.result_table.row_writer import RowWriter
from refpts_cli.results.estimates import SELECTED, Estimate, Row, undefined


def rows(stock: Resolver, out: RowWriter) -> list[Row]:
    written = []
    if not stock.blim.exists:
        stock.warn(f"there is no Blim: {stock.blim.note}")
    if stock.given_blim is None or "blim.method" in stock.stock.choices.called:
        for method in _methods(stock):
            found = stock.candidate(method)
            cv = undefined(found.blim.note, found.blim.reason) if math.isnan(found.cv) else Estimate(found.cv)
            written += out.rows(method, {"blim": found.blim, "cv": cv})
            written += out.rows(method, {"implied_steepness": found.steepness} if found.steepness else {})
        if stock.settings.blim.method in ("all", ["all"]):
            for number, support in support_for_types(stock.candidate, stock.evidence).items():
                written += out.rows(
                    f"ices-type-{number}", {"blim": of_type(number, stock.candidate), "support": support}
                )
    return written + out.rows(SELECTED, {"blim": stock.blim, "bpa": stock.bpa} | doubts.of_blim(stock))


def _methods(stock: Resolver) -> list[str]:
    """Those asked for; and with auto, the hockey stick that it judged and the method that it took."""
    names = requested_methods(stock.settings)
    if number := stock.ices_type:
        names = list(dict.fromkeys([*names * (names != [AUTO]), ICES_TYPES[number]]))
        if AUTO not in names and len(names) > 1:
            stock.inputs.ledger.unused.append("blim.method does not choose Blim, as blim.ices_type does; leave one out")
    if AUTO not in names:
        return names
    others = [name for name in names if name != AUTO]
    return list(dict.fromkeys([*others, "hockey-stick", stock.candidate(AUTO).blim.label, AUTO]))
