"""Run the assessment model of a stock that is given as observations."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from refpts_cli.data.observations import CatchAtAgeData, StateSpaceData
from refpts_cli.data.stock import Series, Stock
from refpts_cli.errors import RefptsError, require_extra
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.recruitment.steepness import MODELS
from refpts_cli.settings.stock_keys import Settings

if TYPE_CHECKING:
    from refpts_cli.assessment.catch_at_age.fit import CatchAtAge
    from refpts_cli.assessment.fitted_model import Assessed
    from refpts_cli.assessment.state_space.fit import StateSpace


def default_model(stock: Stock) -> str:
    if isinstance(stock.observations, StateSpaceData):
        return stock.observations.recruitment_model
    if stock.settings.recruitment.curve and stock.observations is None:
        return stock.settings.recruitment.curve.model
    return "conditioned-beverton-holt" if stock.at_age is not None else "beverton-holt"


def is_inside(stock: Stock, model: str) -> bool:
    """Whether the stock's assessment estimates this curve itself."""
    if isinstance(stock.observations, CatchAtAgeData):
        return model in MODELS
    return stock.observations is not None and not CURVES[model].needs_biology


def estimator(observations: StateSpaceData | CatchAtAgeData, settings: Settings) -> "StateSpace | CatchAtAge":
    require_extra("casadi", "assess", "fitting an assessment")
    if isinstance(observations, StateSpaceData):
        from refpts_cli.assessment.state_space.fit import StateSpace

        return StateSpace(observations, settings.recruitment)
    from refpts_cli.assessment.catch_at_age.fit import CatchAtAge

    return CatchAtAge(observations, settings)


def unidentified(fit: "Assessed") -> str:
    names = ", ".join(fit.health.unidentified)
    return names and f"with {fit.curve.name} recruitment the data do not identify {names}; intervals take them as known"


def peeled(stock: Stock, curve: str, count: int, warn: Callable[[str], None]) -> dict[int, Series]:
    """A retrospective's series, by the number of years peeled off. One that fails is left out, with a warning."""
    from refpts_cli.assessment.catch_at_age import fit as catch_at_age
    from refpts_cli.assessment.state_space import fit as state_space

    data, runs = stock.observations, {}
    assert data is not None
    if count > len(data.years) - 8:
        raise RefptsError(
            f"assessment.peels is {count}, which leaves fewer than 8 of {len(data.years)} years; lower it"
        )
    for peel in range(1, count + 1):
        shorter = (
            state_space.peeled(data, peel) if isinstance(data, StateSpaceData) else catch_at_age.peeled(data, peel)
        )
        try:
            runs[peel] = estimator(shorter, stock.settings).fit(curve).series
        except RefptsError as error:
            warn(f"peel {peel} is left out: {error}")
    return runs
