"""The fp05 step: reference points from stochastic projections, and Ftrg."""

from refpts_cli.analysis.history import needs_ages
from refpts_cli.analysis.inputs.dependencies import CONSTANT_F, EQSIM
from refpts_cli.analysis.stock_analysis import Resolver
from refpts_cli.formats.result_table.row_writer import RowWriter
from refpts_cli.results.estimates import SELECTED, Estimates, Row


def method_of(stock: Resolver) -> str:
    """The projection that this step runs: the one that its call names, else that of any given rows."""
    if "fp05.method" not in stock.stock.choices.called and stock.projection_method in (CONSTANT_F, EQSIM):
        return stock.projection_method
    return stock.asked_projection


def rows(stock: Resolver, out: RowWriter) -> list[Row]:
    method = method_of(stock)
    if not stock.stock.has_ages:
        stock.warn(f"fp05 {needs_ages()}")
    given, design = stock.given.stochastic.get(method, {}), Estimates()
    if "iterations" in given and stock.given.ftrg:
        names = list(given)
    else:
        names, design = list(stock.projected(method).estimates), stock.projected(method).design
    found = {name: stock.stochastic(method, name) for name in names}
    return [*out.rows(method, found | design), out.row(SELECTED, "ftrg", stock.ftrg)]
