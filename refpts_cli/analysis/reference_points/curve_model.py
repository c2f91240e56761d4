"""One stock-recruit curve of a stock: its fit, its equilibrium model, and their ensemble."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, cached_property

import msgspec
import numpy as np

from refpts_cli.analysis.assessment_run import is_inside_assessment
from refpts_cli.analysis.history import (
    History,
    averaging_years,
    future_schedule,
    pairs_of,
    selectivity_warning,
)
from refpts_cli.analysis.inputs.precedence import Inputs
from refpts_cli.analysis.stock_recruit import curve_ensemble
from refpts_cli.analysis.stock_recruit.curve_ensemble import EnsembleMembers
from refpts_cli.analysis.stock_recruit.fit_results import (
    NO_EQUILIBRIUM,
    PAIR_KEYS,
    CurveFit,
    Resampling,
    bootstrap_ensemble,
    fit_options,
    fitted_inside,
    fitted_to_pairs,
)
from refpts_cli.analysis.stock_recruit.rival_curves import rivals_of
from refpts_cli.analysis.stock_recruit.stock_file_curve import stated_curve
from refpts_cli.analysis.uncertainty.sources import Rival
from refpts_cli.equilibrium.points import Equilibrium
from refpts_cli.equilibrium.schedule import Schedule
from refpts_cli.projection.random_future import Variability
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.recruitment.curves.base import Solution
from refpts_cli.recruitment.fit import Fit, fit_curve
from refpts_cli.recruitment.pairs import Pairs
from refpts_cli.recruitment.relationship import Relationship
from refpts_cli.recruitment.steepness import mean_factor
from refpts_cli.results.estimates import Origin, Reason, Unavailable
from refpts_cli.results.stock_warnings import WarningCode
from refpts_cli.settings.effects import Kind
from refpts_cli.settings.stock_keys import Recruitment, StatedCurve
from refpts_cli.size_limits import RESAMPLES

_FEWEST_RESAMPLES = 20


class CurveModel:
    """A curve with the stock's data, from which `CurveAnalysis` works out the reference points.

    Each result is worked out when it is first asked for, unless it was given. A result that the
    stock cannot have raises Unavailable. `sibling` is another curve on the same history, whose
    biology and selectivity are taken over.
    """

    def __init__(
        self,
        model: str,
        inputs: Inputs,
        history: Callable[[], History],
        sibling: "CurveModel | None" = None,
    ) -> None:
        self.model = model
        self.inputs = inputs
        self.stock = inputs.stock
        self.settings = inputs.settings
        self.is_inside_assessment = is_inside_assessment(inputs.stock, model)
        self._history = history
        self._sibling = sibling
        self._given_fit = inputs.given.fits.get(model)
        given_points = inputs.given.equilibria.get(model, {}) | inputs.given.per_recruit
        self._given_points = {
            name: estimate
            for name, estimate in given_points.items()
            if estimate.reason is not Reason.NO_EQUILIBRIUM
        }
        self.fitted_to_pairs = cache(self._fit_to_pairs)
        self._bootstrap = cache(self._fit_to_resamples)

    # The fit

    @cached_property
    def history(self) -> History:
        """Return the stock's past. Inside an assessment, each curve has estimates of its own."""
        return self._history()

    def options_for(self, model: str) -> Recruitment:
        """Return the options for fitting any curve to the same pairs as this one."""
        given_options = self._given_fit.options if self._given_fit else None
        if given_options and model == self.model:
            return given_options
        options = fit_options(self.settings, CURVES[model])
        pair_options = {key: getattr(given_options or options, key) for key in PAIR_KEYS}
        return msgspec.structs.replace(options, **pair_options)

    @cached_property
    def pairs(self) -> Pairs:
        """Return the stock-recruit pairs of the years that are fitted."""
        options = self._pair_options
        if self._sibling and self._sibling._pair_options == options:
            return self._sibling.pairs
        return pairs_of(self.history, options)

    @cached_property
    def _pair_options(self) -> Recruitment:
        # The geometric mean has no options of its own, so only those of the pairs are read.
        return self.options_for("geometric-mean")

    def _fit_to_pairs(self, model: str) -> Fit:
        return fit_curve(CURVES[model], self.pairs, self.options_for(model))

    def _fit_to_resamples(self, resampling: Resampling) -> Solution:
        _, solution = self.fitted_to_pairs(self.model).bootstrap(*resampling)
        return solution

    @property
    def _stock_file_curve(self) -> StatedCurve | None:
        """Return the curve in [recruitment.curve], which holds until the user asks for a fit."""
        # These settings are not watched, since the key counts as read only if the curve is used.
        options = self.inputs.stock.settings.recruitment
        if options.curve is None or options.model or self.is_inside_assessment:
            return None
        if options.curve.model != self.model:
            return None
        return self.settings.recruitment.curve

    @cached_property
    def fit(self) -> CurveFit:
        """Return the curve's estimates: given, from the stock file, or fitted."""
        if self._given_fit:
            self.inputs.record_use(Kind.CURVE, self._given_fit.source)
            return self._given_fit
        stated = self._stock_file_curve
        if stated:
            fit = stated_curve(stated, lambda: self.history.mean_spr0)
        elif self.is_inside_assessment and self.history.assessment:
            all_pairs = pairs_of(self.history, Recruitment())
            fit = fitted_inside(self.model, self.history.assessment, all_pairs, self.settings)
        else:
            fit = fitted_to_pairs(
                self.fitted_to_pairs(self.model),
                self.settings.recruitment,
                self.settings.seed,
                self._bootstrap,
            )
        return replace(fit, source=self.inputs.source(Kind.CURVE))

    # The curve, as a median and as a mean

    @cached_property
    def curve(self) -> Relationship:
        """Return the curve as it was fitted or given: a median, unless its rows say otherwise."""
        curve = curve_ensemble.curve_of(
            self.fit, lambda: self.history.mean_spr0, self.history.highest_ssb
        )
        is_by_hand = self.fit.source.origin is Origin.GIVEN
        if is_by_hand and curve.cap == np.inf and self.settings.recruitment.cap:
            return replace(curve, cap=self.pairs.recruits.max())
        return curve

    @property
    def _is_mean(self) -> bool:
        return self.fit.label("basis") == "mean"

    @cached_property
    def median_curve(self) -> Relationship:
        """Return the stock-recruit curve that predicts median recruitment.

        Projections multiply it by lognormal deviations. A curve that was given as a mean is
        divided by exp(sigma^2 / 2) first.
        """
        if self._is_mean:
            return replace(self.curve, factor=1 / mean_factor(self.variability.sigma))
        return self.curve

    @cached_property
    def _fitted_spread(self) -> dict[str, float]:
        sigma, rho = curve_ensemble.residual_spread(self.fit, self.curve, lambda: self.pairs)
        return {"sigma": sigma, "rho": rho}

    def _spread_for_projections(self, name: str) -> float:
        """Return sigma or rho: from a hand-written row, else from its key, else from the fit."""
        estimate = self.fit.estimates.get(name)
        if estimate and estimate.source.origin is Origin.GIVEN:
            self.inputs.record_use(Kind.SPREAD, estimate.source)
            return self._fitted_spread[name]
        from_key = getattr(self.settings.recruitment, name)
        if from_key is None:
            return self._fitted_spread[name]
        return float(from_key)

    @cached_property
    def variability(self) -> Variability:
        """Return how log recruitment varies around the curve in projections."""
        return Variability(
            self._spread_for_projections("sigma"),
            self._spread_for_projections("rho"),
            not self._is_mean and self.settings.recruitment.bias_correction,
        )

    @cached_property
    def basis(self) -> str:
        """Return whether equilibria use the 'median' or the 'mean' of recruitment."""
        given = self._given_points.get("basis")
        if given and given.label in ("median", "mean"):
            self.inputs.record_use(Kind.B0, given.source)
            return given.label
        if self.settings.brp.basis:
            return self.settings.brp.basis
        if self.history.assessment:
            return self.history.assessment.basis
        return "mean" if self._is_mean else "median"

    @cached_property
    def curve_for_equilibria(self) -> Relationship:
        """Return the curve that equilibria use: the median, or that times exp(sigma^2 / 2)."""
        if self.basis == "median":
            return self.median_curve
        if self._is_mean:
            return self.curve
        has_own_sigma = "sigma" in self.fit.values
        sigma = self._fitted_spread["sigma"] if has_own_sigma else self.variability.sigma
        return replace(self.median_curve, factor=mean_factor(sigma))

    # Biology and selectivity

    @cached_property
    def schedule(self) -> Schedule:
        """Return the biology and selectivity of the future, with the landings as yield."""
        if self._sibling:
            return self._sibling.schedule
        at_age = self.history.required_at_age
        windows = self.settings.averaging
        if self.history.future is None:
            _, selectivity_years = averaging_years(at_age, windows)
            warning = selectivity_warning(at_age, selectivity_years, "averaging.selectivity_years")
            if warning:
                self.inputs.warn(WarningCode.DOUBTFUL_DATA, warning)
        return future_schedule(self.history, windows)

    @cached_property
    def yield_schedule(self) -> Schedule:
        """Return the future's schedule, with the yield that brp.yield asks for."""
        if self._sibling:
            return self._sibling.yield_schedule
        return self.schedule.with_yield_as(self.settings.brp.yield_)

    @cached_property
    def equilibrium(self) -> Equilibrium:
        """Return the equilibria of this curve under the future's schedule."""
        return Equilibrium(self.yield_schedule, self.curve_for_equilibria)

    # Uncertainty

    @property
    def _was_estimated(self) -> bool:
        """Return whether the curve was fitted by refpts, here or in an earlier step."""
        return self.fit.label("interval") not in ("", "stated")

    @cached_property
    def is_own_fit(self) -> bool:
        """Return whether the curve is the one that this stock's data give."""
        if not self._was_estimated:
            return False
        if self._given_fit is None:
            return True
        refitted = (
            self.history.assessment
            if self.is_inside_assessment
            else self.fitted_to_pairs(self.model)
        )
        assert refitted is not None
        recurve_model = Relationship(refitted.curve, refitted.parameters, 1.0)
        return curve_ensemble.are_alike(recurve_model, self.curve, self.pairs.ssb)

    def resampled(self, resampling: Resampling) -> EnsembleMembers:
        """Return the curves fitted to bootstrap samples, if the curve is this stock's own fit."""
        if not self._was_estimated:
            return curve_ensemble.from_covariance(self.fit, self.curve_for_equilibria)
        if not self.is_own_fit:
            return curve_ensemble.ALTERED
        parameters = self._bootstrap(resampling).parameters
        curves = replace(self.curve_for_equilibria, curve=CURVES[self.model], parameters=parameters)
        return EnsembleMembers(
            bootstrap_ensemble(resampling.resample, resampling.replicates), recruitment=curves
        )

    @cached_property
    def _assessment_members(self) -> EnsembleMembers | None:
        """Return the ensemble from the assessment's covariance, if the stock has an assessment."""
        assessment = self.history.assessment
        if assessment is None:
            return None
        _, selectivity_years = averaging_years(assessment.at_age, self.settings.averaging)
        fitted_afterwards = None if self.is_inside_assessment and self.is_own_fit else self.fit
        return curve_ensemble.from_assessment(
            assessment, selectivity_years, self.curve_for_equilibria, fitted_afterwards
        )

    def _resampling_of_fit(self) -> Resampling:
        """Return how the fit was bootstrapped, as its rows record it."""
        # The value of the row `interval` is the number of replicates, and `settings` the seed.
        replicates = int(np.nan_to_num(self.fit.value("interval")))
        seed = int(np.nan_to_num(self.fit.value("settings")))
        replicates = min(max(replicates, _FEWEST_RESAMPLES), RESAMPLES)  # Rows may be edited.
        return Resampling(self.fit.label("interval"), replicates, max(seed, 0))

    @cached_property
    def members(self) -> EnsembleMembers:
        """Return the ensemble from which this curve's reference points get their intervals."""
        method = self.fit.label("interval")
        if (self.is_inside_assessment or method == "delta") and self._assessment_members:
            if self.is_inside_assessment and self.fit.boundary == "flat":
                return replace(
                    self._assessment_members, ensemble=curve_ensemble.FLAT_CURVE_ENSEMBLE
                )
            return self._assessment_members
        if method == "none":
            return curve_ensemble.NOT_ASKED
        if method in ("pairs", "residuals"):
            return self.resampled(self._resampling_of_fit())
        return curve_ensemble.from_covariance(self.fit, self.curve_for_equilibria)

    @cached_property
    def rivals(self) -> list[Rival]:
        """Return this curve, followed by the other forms that are fitted to the same pairs."""
        if not self.is_own_fit:
            raise Unavailable(
                "The stock-recruitment model was not fitted to this stock's data, and so has no "
                "AICc."
            )
        if not self.curve.curve.stationary:
            raise Unavailable(NO_EQUILIBRIUM.note)
        fit = self.fitted_to_pairs(self.model)
        return rivals_of(fit, self.curve_for_equilibria, as_means=self.basis == "mean")
