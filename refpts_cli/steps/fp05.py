"""The fp05 step: reference points from stochastic projections, and the target F."""

from refpts_cli.analysis.inputs.dependencies import CONSTANT_F, EQSIM
from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.formats.result_table.row_writer import RowWriter
from refpts_cli.results.rows import SELECTED, Row
from refpts_cli.results.stock_warnings import WarningCode


def method_of(analysis: StockAnalysis) -> str:
    """Return the projection that this step runs: that of its call, else that of any given rows."""
    stochastic = analysis.stochastic
    is_called_for = "fp05.method" in analysis.stock.choices.in_this_call
    if not is_called_for and stochastic.method in (CONSTANT_F, EQSIM):
        return stochastic.method
    return stochastic.requested_method


def rows(analysis: StockAnalysis, writer: RowWriter) -> list[Row]:
    """Return the projection's reference points and its design, and then Ftrg."""
    stochastic = analysis.stochastic
    method = method_of(analysis)
    if not analysis.stock.has_ages:
        analysis.warn(
            WarningCode.NO_RESULT, "fp05 needs data at age, and this stock has only a time series."
        )

    given = analysis.given.stochastic.get(method, {})
    is_whole_step_given = "iterations" in given and analysis.given.ftrg is not None
    if is_whole_step_given:
        estimates = {name: stochastic.point(method, name) for name in given}
    else:
        projected = stochastic.projected(method)
        estimates = {name: stochastic.point(method, name) for name in projected.estimates}
        estimates |= projected.design
    return [*writer.rows(method, estimates), writer.row(SELECTED, "ftrg", stochastic.ftrg)]
