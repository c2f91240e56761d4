"""The blim step: the biomass limit by each method, the choice among them, and Bpa."""

import math

from refpts_cli.analysis.diagnostics.doubt_checks import doubts_about_blim
from refpts_cli.analysis.reference_points.blim_methods import Candidate
from refpts_cli.analysis.reference_points.blim_selection import (
    AUTO,
    ICES_TYPES,
    blim_of_ices_type,
    requested_methods,
    support_for_types,
)
from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.formats.result_table.row_writer import RowWriter
from refpts_cli.results.estimates import Estimate, Estimates, for_lack_of, undefined
from refpts_cli.results.rows import SELECTED, Row
from refpts_cli.results.stock_warnings import WarningCode


def rows(analysis: StockAnalysis, writer: RowWriter) -> list[Row]:
    """Return Blim by each method that was asked for, and then the selected Blim and its Bpa."""
    limits = analysis.limits
    if not limits.blim.exists:
        analysis.warn(WarningCode.NO_RESULT, for_lack_of("Blim", limits.blim).note, "blim")

    written = []
    if limits.given_blim is None or "blim.method" in analysis.stock.choices.in_this_call:
        for method in _methods_to_report(analysis):
            written += writer.rows(method, _estimates_of(limits.candidate(method)))
        if analysis.settings.blim.method in ("all", ["all"]):
            for number, support in support_for_types(limits.candidate, limits.evidence).items():
                estimates = {
                    "blim": blim_of_ices_type(number, limits.candidate),
                    "support": support,
                }
                written += writer.rows(f"ices-type-{number}", estimates)

    selected = {"blim": limits.blim, "bpa": limits.bpa}
    selected |= doubts_about_blim(limits, analysis.history.series)
    return written + writer.rows(SELECTED, selected)


def _estimates_of(candidate: Candidate) -> Estimates:
    estimates = {"blim": candidate.blim, "cv": Estimate(candidate.cv)}
    if math.isnan(candidate.cv):
        estimates["cv"] = undefined("This Blim has no bootstrap CV.", candidate.blim.reason)
        if not candidate.blim.exists:
            estimates["cv"] = for_lack_of("Blim by this method", candidate.blim)
    if candidate.steepness:
        estimates["implied_steepness"] = candidate.steepness
    return estimates


def _methods_to_report(analysis: StockAnalysis) -> list[str]:
    """Return the methods asked for; with auto, also the hockey stick and the method it took."""
    methods = requested_methods(analysis.settings)
    ices_type = analysis.limits.ices_type
    if ices_type:
        if methods == [AUTO]:
            methods = []
        methods = list(dict.fromkeys([*methods, ICES_TYPES[ices_type]]))
        if AUTO not in methods and len(methods) > 1:
            analysis.warn(
                WarningCode.UNUSED_KEY,
                "blim.method does not choose Blim, because blim.ices_type does. Leave one of them "
                "out.",
                "blim.method",
            )
    if AUTO not in methods:
        return methods
    others = [method for method in methods if method != AUTO]
    taken = analysis.limits.candidate(AUTO).blim.label
    return list(dict.fromkeys([*others, "hockey-stick", taken, AUTO]))
