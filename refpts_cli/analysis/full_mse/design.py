"""What a replicate of the full loop needs, and the stocks that the full loop can simulate."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from refpts_cli.analysis.closed_loop.agreed_years import agreed_years
from refpts_cli.analysis.closed_loop.true_future import true_future
from refpts_cli.analysis.closed_loop.uncertain_stock import UncertainStock, uncertain_stock
from refpts_cli.analysis.full_mse.yearly_advice import YearlyAdvice, yearly_advice
from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.data.observations import StateSpaceData
from refpts_cli.data.stock import Stock
from refpts_cli.errors import RefptsError
from refpts_cli.numerics.random_streams import generator
from refpts_cli.projection.operating_model import OperatingModel
from refpts_cli.settings.stock_keys import Recruitment

if TYPE_CHECKING:
    from refpts_cli.assessment.state_space.restart import Restart


@dataclass(frozen=True)
class Design:
    """All that a replicate needs, so that it can travel to another machine.

    It does not hold the number of replicates, since none of them depends on that.
    """

    stock: UncertainStock
    fit: "Restart"  # the real assessment
    fit_options: Recruitment
    advice: YearlyAdvice
    m_factor: float  # the true M of the projected years over the M that the assessment is given
    implementation_cv: float

    @property
    def years(self) -> int:
        """The number of projected years."""
        return self.stock.years

    def stream(self, purpose: str, replicate: int) -> np.random.Generator:
        """Return one replicate's random stream for a purpose. Every rule meets the same draws."""
        return generator(self.stock.seed, f"{purpose} of replicate {replicate}")

    def operating_model(self, replicate: int) -> OperatingModel:
        """Draw the true stock of one replicate."""
        return self.stock.operating_model(slice(replicate, replicate + 1))


def _refusal(reason: str) -> RefptsError:
    return RefptsError(f'simulate.assessment is "refit", but {reason}; use "shortcut"')


def require_refittable(stock: Stock) -> None:
    """Raise RefptsError unless the full loop can simulate this stock's data and refit its model."""
    data = stock.observations
    if not isinstance(data, StateSpaceData):
        raise _refusal("the stock has no state-space model under [assessment] to refit")
    if data.processes:
        raise _refusal(f"the model treats {data.processes[0].table} as a process")
    if stock.schedule is not None:
        raise _refusal("data.schedule leaves no years to draw the biology from")
    if stock.settings.averaging.fixed_fleets:
        raise _refusal("the catches of the fleets in averaging.fixed_fleets cannot be simulated")


def design_of(analysis: StockAnalysis) -> Design:
    """Return the design of the full loop for a stock."""
    require_refittable(analysis.stock)
    history = analysis.history
    years = history.required_at_age.years
    if history.projection_start() != len(years) - 1:
        raise _refusal(f"the biology of {years[-1]}, the model's last year, is incomplete")
    truth = analysis.shared(true_future)
    agreed = analysis.shared(agreed_years)
    stock = uncertain_stock(truth, agreed)
    assert history.assessment is not None and stock is not None
    return Design(
        stock=stock,
        fit=history.assessment.restart,
        fit_options=analysis.stock.settings.recruitment,
        advice=yearly_advice(analysis, agreed),
        m_factor=truth.m_factor,
        implementation_cv=analysis.settings.simulate.implementation_cv,
    )
