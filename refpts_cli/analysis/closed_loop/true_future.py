"""The stock-recruit curve, biology and selectivity that the true stock has in the future.

They are the ones that management assumes, unless a `simulate.true_` setting makes them differ.
The stock's past is always the assessed one.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from refpts_cli.analysis.history import History, future_schedule
from refpts_cli.analysis.inputs.given_results import GivenResults
from refpts_cli.analysis.inputs.precedence import Inputs
from refpts_cli.analysis.reference_points.curve_analysis import CurveAnalysis
from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.analysis.uncertainty.natural_mortality import with_m_times
from refpts_cli.equilibrium.schedule import Schedule
from refpts_cli.errors import RefptsError
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.results.estimates import Unavailable
from refpts_cli.results.labels import model_label
from refpts_cli.results.sentences import sentences
from refpts_cli.settings.key_tracking import with_keys
from refpts_cli.settings.stock_keys import Averaging


@dataclass(frozen=True)
class TrueFuture:
    """What the true stock follows, beside the curve that the stock's own settings choose."""

    curve: CurveAnalysis
    assumed_curve: CurveAnalysis
    windows: Averaging  # the years of the true biology and selectivity
    m_factor: float

    @cached_property
    def has_assumed_schedule(self) -> bool:
        """Whether the true biology and selectivity are, on average, the assumed ones."""
        return self.m_factor == 1 and self.windows == assumed_windows(self.assumed_curve)

    @cached_property
    def history(self) -> History:
        """The history whose years in `windows` give the true biology and selectivity."""
        history = self.assumed_curve.history
        if self.m_factor == 1:
            return history
        return with_m_times(history, self.m_factor)

    @cached_property
    def schedule(self) -> Schedule:
        """The mean of the true biology and selectivity."""
        if self.has_assumed_schedule:
            return self.assumed_curve.schedule
        return future_schedule(self.history, self.windows)


def assumed_windows(curve: CurveAnalysis) -> Averaging:
    """Return the settings under [averaging], and record that they were used."""
    options = curve.settings.averaging
    return Averaging(**{name: getattr(options, name) for name in Averaging.__struct_fields__})


def _is_fitted_to(curve: CurveAnalysis, years: tuple[int, int]) -> bool:
    """Return whether a curve is the stock's own fit to exactly the recruitment of these years."""
    if not curve.is_own_fit:
        return False
    fitted_years = curve.options_for(curve.model).years
    if fitted_years is not None:
        return tuple(fitted_years) == tuple(years)
    first, last = years
    return bool(first <= curve.pairs.years[0] and curve.pairs.years[-1] <= last)


def _true_curve(analysis: StockAnalysis) -> CurveAnalysis:
    """Return the chosen curve, or else another that is fitted to the same estimates."""
    chosen = analysis.curves.chosen
    options = analysis.settings.simulate
    model = options.true_model or chosen.model
    years = options.true_recruitment_years
    if model == chosen.model and (years is None or _is_fitted_to(chosen, years)):
        return chosen
    if not CURVES[model].stationary:
        raise RefptsError(
            f"simulate.true_model is {model}, which has no equilibrium; choose another curve"
        )
    keys: dict[str, Any] = {"recruitment.model": model}
    if years is not None:
        keys["recruitment.years"] = years
    stock = analysis.stock
    choices = replace(stock.choices, in_this_call=stock.choices.in_this_call.union(keys))
    # Without its observations, the stock's curve is fitted after the assessment and not inside it.
    stock = replace(
        stock, settings=with_keys(stock.settings, keys), choices=choices, observations=None
    )
    log = replace(analysis.inputs.log, given_results_used=[])
    curve = CurveAnalysis(model, Inputs(stock, GivenResults(), log), lambda: chosen.history)
    try:
        _ = curve.curve
    except Unavailable as error:
        raise RefptsError(
            sentences(
                f"The true stock's {model_label(model)} cannot be fitted.",
                str(error),
                "Check simulate.true_model and simulate.true_recruitment_years.",
            )
        ) from None
    return curve


def _true_windows(analysis: StockAnalysis) -> Averaging:
    history = analysis.history
    options = analysis.settings.simulate
    assumed = assumed_windows(analysis.curves.chosen)
    windows = {name: getattr(assumed, name) for name in Averaging.__struct_fields__}
    for name in ("biology_years", "selectivity_years"):
        key = f"simulate.true_{name}"
        window = getattr(options, f"true_{name}")
        if window is None:
            continue
        if history.future is not None:
            raise RefptsError(
                f"{key} is set, but data.schedule takes the place of the averaging years; "
                "leave one of them out"
            )
        history.required_at_age.year_positions(window, key)  # This checks the years.
        windows[name] = window
    return Averaging(**windows)


def true_future(analysis: StockAnalysis) -> TrueFuture:
    """Return what the true stock of a simulation follows under a stock's settings."""
    return TrueFuture(
        curve=_true_curve(analysis),
        assumed_curve=analysis.curves.chosen,
        windows=_true_windows(analysis),
        m_factor=analysis.settings.simulate.true_m_factor,
    )
