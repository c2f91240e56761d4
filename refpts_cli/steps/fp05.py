"""The fp05 step: reference points from stochastic projections, and Ftrg."""

from refpts_cli.analysis.history import needs_ages
from refpts_cli.analysis.inputs.dependencies import CONSTANT_F, EQSIM
from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.formats.result_table.row_writer import RowWriter
from refpts_cli.results.estimates import Estimates
from refpts_cli.results.rows import SELECTED, Row
from refpts_cli.results.stock_warnings import WarningCode


def method_of(analysis: StockAnalysis) -> str:
    """The projection that this step runs: the one that its call names, else that of any given rows."""
    if "fp05.method" not in analysis.stock.choices.called and analysis.projection_method in (CONSTANT_F, EQSIM):
        return analysis.projection_method
    return analysis.asked_projection


def rows(analysis: StockAnalysis, out: RowWriter) -> list[Row]:
    method = method_of(analysis)
    if not analysis.stock.has_ages:
        analysis.warn(WarningCode.NO_RESULT, f"fp05 {needs_ages()}")
    given, design = analysis.given.stochastic.get(method, {}), Estimates()
    if "iterations" in given and analysis.given.ftrg:
        names = list(given)
    else:
        names, design = list(analysis.projected(method).estimates), analysis.projected(method).design
    found = {name: analysis.stochastic(method, name) for name in names}
    return [*out.rows(method, found | design), out.row(SELECTED, "ftrg", analysis.ftrg)]
