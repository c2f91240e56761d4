"""The stock-recruit curves of one stock, and the one among them that later results use."""

from collections.abc import Callable
from functools import cached_property

from refpts_cli.analysis.assessment_run import default_model, is_inside_assessment
from refpts_cli.analysis.history import History
from refpts_cli.analysis.inputs.precedence import Inputs
from refpts_cli.analysis.reference_points.curve_analysis import CurveAnalysis
from refpts_cli.analysis.stock_recruit.fit_results import CurveFit, requested_models
from refpts_cli.analysis.stock_recruit.ranking import are_comparable, best_of, ranked
from refpts_cli.errors import RefptsError
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.results.estimates import Estimate, Origin, Reason, undefined, word_estimate
from refpts_cli.results.labels import model_label
from refpts_cli.results.stock_warnings import WarningCode
from refpts_cli.settings.effects import Kind
from refpts_cli.settings.stock_keys import split_names

# A random walk has no equilibrium, so this curve is fitted to its estimates to take its place.
_RANDOM_WALK_SUBSTITUTE = "conditioned-beverton-holt"


class StockCurves:
    """A stock's curves. `assessed_with` fits its assessment with a given recruitment model."""

    def __init__(self, inputs: Inputs, assessed_with: Callable[[str], History]) -> None:
        self._inputs = inputs
        self._assessed_with = assessed_with
        self._by_model: dict[str, CurveAnalysis] = {}

    def under(self, model: str) -> CurveAnalysis:
        """Return the stock's results under any curve."""
        if model not in self._by_model:
            # Curves share one history, unless each has an assessment fitted with it.
            sibling = None
            if self._inputs.stock.series is not None:
                sibling = next(iter(self._by_model.values()), None)
            self._by_model[model] = CurveAnalysis(
                model, self._inputs, lambda: self._history_for(model), sibling
            )
        return self._by_model[model]

    def _history_for(self, model: str) -> History:
        """Return the stock's past to which a curve is fitted.

        If the curve cannot be estimated inside the assessment, the assessment is fitted with a
        requested random walk, or else with the default curve.
        """
        stock = self._inputs.stock
        if stock.series is not None:
            return self._history_as_read
        if is_inside_assessment(stock, model):
            return self._assessed_with(model)
        for other_model in self.models:
            if not CURVES[other_model].stationary:
                return self._assessed_with(other_model)
        return self._assessed_with(default_model(stock))

    @property
    def history(self) -> History:
        """Return the stock's past: as it was read, or as assessed with the chosen curve."""
        if self._inputs.stock.series is None:
            return self.chosen.history
        return self._history_as_read

    @cached_property
    def _history_as_read(self) -> History:
        return History.as_read(self._inputs.stock)

    @cached_property
    def models(self) -> list[str]:
        """Return the curves to work through: those of the given rows, else those asked for."""
        given = self._inputs.given
        with_points_by_hand = [
            model
            for model, points in given.equilibria.items()
            if any(point.source.origin is Origin.GIVEN for point in points.values())
        ]
        if given.fits:
            models = list(given.fits)
        elif given.model:
            models = [given.model.label]
        else:
            models = with_points_by_hand

        has_random_walk = any(not CURVES[model].stationary for model in models)
        for model in with_points_by_hand:
            if model in models or (has_random_walk and model == _RANDOM_WALK_SUBSTITUTE):
                continue
            place = next(iter(given.equilibria[model].values())).source.place
            message = (
                f"{place}: This reference point belongs to the {model_label(model)}, but another "
                "stock-recruitment model was supplied."
            )
            self._inputs.warn(WarningCode.UNUSED_ROW, message, place)
        return models or requested_models(self._inputs.stock, self._inputs.settings)

    def fits_of(self, models: list[str]) -> dict[str, CurveFit]:
        """Fit these curves. Of several inside an assessment, one that fails keeps its reason."""
        fits = {}
        for model in models:
            try:
                fits[model] = self.under(model).fit
            except RefptsError as error:
                if len(models) == 1 or not self.under(model).is_inside_assessment:
                    raise
                self._inputs.warn(WarningCode.FIT_PROBLEM, str(error), model)
                fits[model] = CurveFit(model, {"aicc": undefined(str(error), Reason.FAILED)})
        return fits

    @property
    def _models_asked_for(self) -> list[str]:
        return split_names(self._inputs.settings.recruitment.model or "")

    @cached_property
    def fits(self) -> dict[str, CurveFit]:
        """Return the fits to report: as they were given, or else fitted and ranked by AICc."""
        fits = self.fits_of(self.models)
        if self._inputs.given.fits:
            return fits
        fits = ranked(fits)
        if self._models_asked_for == ["best"] and len(fits) > 1:
            return {model: fit for model, fit in fits.items() if model == self.choice.label}
        return fits

    @property
    def fitted_models(self) -> list[str]:
        """Return the names of the curves whose fit succeeded."""
        return [model for model, fit in self.fits.items() if not fit.has_failed]

    @property
    def models_in_use(self) -> list[str]:
        """Return the fitted curves, and then the one that takes the place of a random walk."""
        models = self.fitted_models
        if self.has_substitute and self.chosen.model not in models:
            models.append(self.chosen.model)
        return models

    @cached_property
    def choice(self) -> Estimate:
        """Return the choice among the curves. Its label names the model, and its note says why."""
        choice = self._inputs.decide(Kind.CURVE, self._inputs.given.model, self._choose)
        if choice.label and choice.label not in self.models:
            raise RefptsError(
                f"{choice.source.place}: this row selects {choice.label!r}, but no such "
                "stock-recruitment model is supplied; add its rows, or select another"
            )
        return choice

    def _choose(self) -> Estimate:
        """Choose among several curves: by AICc, unless the user names one of the supplied ones."""
        if len(self.models) == 1:
            return word_estimate(self.models[0], "No other stock-recruitment model was considered.")
        fits = self.fits_of(self.models)
        if not self._inputs.given.fits:
            return best_of(fits)
        asked_for = self._models_asked_for
        if len(asked_for) == 1 and asked_for[0] in fits:
            return word_estimate(
                asked_for[0], "recruitment.model selects this model among those supplied."
            )

        if are_comparable(fits) and any("aicc" in fit.values for fit in fits.values()):
            choice = best_of(fits)
        else:
            choice = word_estimate(
                self.models[0], "This is the first model supplied, as AICc cannot rank the models."
            )
        self._inputs.warn(
            WarningCode.DOUBTFUL_SETTING,
            "The supplied rows hold several stock-recruitment models and select none, so the "
            f"{model_label(choice.label)} is used. {choice.note}",
        )
        return choice

    @cached_property
    def chosen(self) -> CurveAnalysis:
        """Return the curve that Blim, the targets and the projections use."""
        model = self.choice.label or self.models[0]
        if not CURVES[model].stationary and self._inputs.stock.has_ages:
            return self.under(_RANDOM_WALK_SUBSTITUTE)
        return self.under(model)

    @property
    def has_substitute(self) -> bool:
        """Return whether another curve takes the place of a chosen random walk."""
        return bool(self.choice.label) and self.chosen.model != self.choice.label
