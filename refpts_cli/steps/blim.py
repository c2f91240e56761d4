"""The blim step: the biomass limit by each method, the choice among them, and Bpa."""

import math

from refpts_cli.analysis.diagnostics import doubt_checks
from refpts_cli.analysis.reference_points.blim_selection import (
    AUTO,
    ICES_TYPES,
    of_type,
    requested_methods,
    support_for_types,
)
from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.formats.result_table.row_writer import RowWriter
from refpts_cli.results.estimates import Estimate, undefined
from refpts_cli.results.rows import SELECTED, Row
from refpts_cli.results.stock_warnings import WarningCode


def rows(analysis: StockAnalysis, out: RowWriter) -> list[Row]:
    written = []
    if not analysis.blim.exists:
        analysis.warn(WarningCode.NO_RESULT, f"there is no Blim: {analysis.blim.note}")
    if analysis.given_blim is None or "blim.method" in analysis.stock.choices.called:
        for method in _methods(analysis):
            found = analysis.candidate(method)
            cv = undefined(found.blim.note, found.blim.reason) if math.isnan(found.cv) else Estimate(found.cv)
            written += out.rows(method, {"blim": found.blim, "cv": cv})
            written += out.rows(method, {"implied_steepness": found.steepness} if found.steepness else {})
        if analysis.settings.blim.method in ("all", ["all"]):
            for number, support in support_for_types(analysis.candidate, analysis.evidence).items():
                written += out.rows(
                    f"ices-type-{number}", {"blim": of_type(number, analysis.candidate), "support": support}
                )
    return written + out.rows(SELECTED, {"blim": analysis.blim, "bpa": analysis.bpa} | doubt_checks.of_blim(analysis))


def _methods(analysis: StockAnalysis) -> list[str]:
    """Those asked for; and with auto, the hockey stick that it judged and the method that it took."""
    names = requested_methods(analysis.settings)
    if number := analysis.ices_type:
        names = list(dict.fromkeys([*names * (names != [AUTO]), ICES_TYPES[number]]))
        if AUTO not in names and len(names) > 1:
            analysis.inputs.ledger.warn(
                WarningCode.UNUSED_ROW, "blim.method does not choose Blim, as blim.ices_type does; leave one out"
            )
    if AUTO not in names:
        return names
    others = [name for name in names if name != AUTO]
    return list(dict.fromkeys([*others, "hockey-stick", analysis.candidate(AUTO).blim.label, AUTO]))
