"""Run the assessment model of a stock that is given as observations."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from refpts_cli.data.observations import CatchAtAgeData, StateSpaceData
from refpts_cli.data.stock import Stock
from refpts_cli.errors import require_extra
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.recruitment.steepness import MODELS
from refpts_cli.results.labels import model_label
from refpts_cli.results.sentences import sentences
from refpts_cli.settings.stock_keys import Settings

if TYPE_CHECKING:
    from refpts_cli.assessment.catch_at_age.fit import CatchAtAge
    from refpts_cli.assessment.fitted_model import Assessed
    from refpts_cli.assessment.state_space.fit import StateSpace


def default_model(stock: Stock) -> str:
    """Return the name of the stock-recruit curve to use where the user names none."""
    if isinstance(stock.observations, StateSpaceData):
        return stock.observations.recruitment_model
    if stock.settings.recruitment.curve and stock.observations is None:
        return stock.settings.recruitment.curve.model
    if stock.at_age is not None:
        return "conditioned-beverton-holt"
    return "beverton-holt"


def is_inside_assessment(stock: Stock, model: str) -> bool:
    """Return whether the stock's assessment model estimates this stock-recruit curve itself.

    A curve that is limited to some years is fitted afterwards, to the assessment's estimates.
    """
    options = stock.settings.recruitment
    is_limited = options.years or options.exclude or options.exclude_ssb_years
    if is_limited and CURVES[model].stationary:
        return False
    if isinstance(stock.observations, CatchAtAgeData):
        return model in MODELS
    return stock.observations is not None and not CURVES[model].needs_biology


def assessment_model(
    observations: StateSpaceData | CatchAtAgeData, settings: Settings
) -> "StateSpace | CatchAtAge":
    """Return the assessment model for these observations, ready to be fitted."""
    # The models are imported only here, because casadi is optional and slow to load.
    require_extra("casadi", "assess", "fitting an assessment")
    if isinstance(observations, StateSpaceData):
        from refpts_cli.assessment.state_space.fit import StateSpace

        return StateSpace(observations, settings.recruitment)
    from refpts_cli.assessment.catch_at_age.fit import CatchAtAge

    return CatchAtAge(observations, settings)


def under_stock_settings(fit: "Assessed", settings: Settings) -> "Assessed":
    """Return a fit with what the models do not know of: how Fbar is weighted, and the stand-ins."""
    at_age = fit.at_age
    has_catch_weight = not np.array_equal(at_age.catch_weight[:, 0], at_age.stock_weight)
    at_age = replace(at_age, fbar_weights=settings.fbar_weights, has_catch_weight=has_catch_weight)
    return replace(fit, at_age=at_age)


def warning_about_fit(fit: "Assessed") -> str:
    """Return a warning of what in a fit the data do not support, or else ""."""
    warnings = (_unidentified_warning(fit), equilibrium_start_warning(fit))
    return sentences(*warnings)


def _unidentified_warning(fit: "Assessed") -> str:
    """Return a warning that names the parameters which the data do not identify, or else ""."""
    if not fit.health.unidentified:
        return ""
    names = ", ".join(fit.health.unidentified)
    return (
        f"With the {model_label(fit.curve.name)} for recruitment, the data do not identify "
        f"{names}. The intervals treat these parameters as known."
    )


def equilibrium_start_warning(fit: "Assessed") -> str:
    """Return a warning if the data reject the equilibrium start that was asked for, or else ""."""
    free_ssb = fit.health.last_ssb_from_free_start
    if free_ssb is None:
        return ""
    return (
        "assessment.initial_f puts the first year in equilibrium, but the data reject that, so "
        f"R0 and SSB are probably biased. The last SSB is {fit.at_age.ssb[-1]:,.0f} t, against "
        f"{free_ssb:,.0f} t with the first year estimated freely. Remove the setting to estimate "
        "it freely."
    )
