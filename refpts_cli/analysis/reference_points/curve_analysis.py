"""The wiring of all that belongs to one curve: its pairs, fit, ensemble and equilibrium points."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, cached_property

import msgspec
import numpy as np

from refpts_cli.analysis.assessment_run import is_inside
from refpts_cli.analysis.history import History, averaging_years, future_schedule, odd_selectivity, pairs_of
from refpts_cli.analysis.inputs.dependencies import PER_RECRUIT, Kind, kind_named
from refpts_cli.analysis.inputs.precedence import Inputs
from refpts_cli.analysis.reference_points import equilibrium_estimates
from refpts_cli.analysis.stock_recruit import curve_ensemble
from refpts_cli.analysis.stock_recruit.curve_ensemble import EnsembleMembers
from refpts_cli.analysis.stock_recruit.fit_results import (
    NO_EQUILIBRIUM,
    PAIR_KEYS,
    CurveFit,
    Resampling,
    bootstrapped,
    fit_options,
    fitted_inside,
    fitted_to_pairs,
)
from refpts_cli.analysis.stock_recruit.stock_file_curve import stated_curve
from refpts_cli.equilibrium.points import BIOMASS_PERCENTS, SPR_PERCENTS, Equilibrium, Wanted
from refpts_cli.equilibrium.schedule import Schedule
from refpts_cli.projection.random_future import Variability
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.recruitment.fit import Fit, fit_curve
from refpts_cli.recruitment.pairs import Pairs
from refpts_cli.recruitment.relationship import Relationship
from refpts_cli.recruitment.steepness import mean_factor
from refpts_cli.results.estimates import Estimate, Estimates, Origin, Reason, undefined
from refpts_cli.results.stock_warnings import WarningCode
from refpts_cli.settings.stock_keys import Recruitment, StatedCurve
from refpts_cli.size_limits import RESAMPLES


class CurveAnalysis:
    """Each result is worked out when it is first asked for. One that the stock cannot have raises Unavailable."""

    def __init__(
        self, model: str, inputs: Inputs, history: Callable[[], History], first: "CurveAnalysis | None" = None
    ) -> None:
        """`first` is another curve on the same history, which shares all that depends on no curve."""
        self._first = first
        self.model, self.inputs, self.settings, self._history = model, inputs, inputs.settings, history
        self.is_inside = is_inside(inputs.stock, model)
        self._given_fit = inputs.given.fits.get(model)
        self._given_points = {
            name: estimate
            for name, estimate in (inputs.given.equilibria.get(model, {}) | inputs.given.per_recruit).items()
            if estimate.reason is not Reason.NO_EQUILIBRIUM
        }
        self.solved, self._points_at = cache(self._solved), cache(self._worked_out_points)
        self.bootstrap = cache(lambda how: self.solved(model).bootstrap(*how)[1])

    @cached_property
    def history(self) -> History:
        return self._history()

    def options_for(self, model: str) -> Recruitment:
        """For fitting that curve to this one's pairs."""
        fitted_under = self._given_fit.options if self._given_fit else None
        if fitted_under and model == self.model:
            return fitted_under
        options = fit_options(self.settings, CURVES[model])
        pair_keys = {key: getattr(fitted_under or options, key) for key in PAIR_KEYS}
        return msgspec.structs.replace(options, **pair_keys)

    @cached_property
    def pairs(self) -> Pairs:
        return pairs_of(self.history, self.options_for("geometric-mean"))

    def _solved(self, model: str) -> Fit:
        """Any curve, fitted to this one's pairs."""
        return fit_curve(CURVES[model], self.pairs, self.options_for(model))

    @property
    def _stated(self) -> StatedCurve | None:
        """The stock file's own curve holds until the user asks for a fit."""
        settings = self.inputs.stock.settings.recruitment
        holds = settings.curve and settings.curve.model == self.model and not settings.model and not self.is_inside
        return self.settings.recruitment.curve if holds else None

    @cached_property
    def fit(self) -> CurveFit:
        if self._given_fit:
            self.inputs.stands(Kind.CURVE, self._given_fit.source)
            return self._given_fit
        if stated := self._stated:
            fit = stated_curve(stated, lambda: self.history.spr0)
        elif self.is_inside and (assessment := self.history.assessment):
            fit = fitted_inside(self.model, assessment, pairs_of(self.history, Recruitment()), self.settings)
        else:
            fit = fitted_to_pairs(
                self.solved(self.model), self.settings.recruitment, self.settings.seed, self.bootstrap
            )
        return replace(fit, source=self.inputs.source(Kind.CURVE))

    @cached_property
    def curve(self) -> Relationship:
        """As it was fitted or given: a median, unless its rows say that it is a mean."""
        curve = curve_ensemble.curve_of(self.fit, lambda: self.history.spr0, self.history.highest_ssb)
        is_to_cap = self.fit.source.origin is Origin.GIVEN and curve.cap == np.inf and self.settings.recruitment.cap
        return replace(curve, cap=self.pairs.recruits.max()) if is_to_cap else curve

    @property
    def _is_mean(self) -> bool:
        return self.fit.label("basis") == "mean"

    @cached_property
    def median(self) -> Relationship:
        """What projections work on."""
        return replace(self.curve, factor=1 / mean_factor(self.variability.sigma)) if self._is_mean else self.curve

    @cached_property
    def _spread(self) -> tuple[float, float]:
        return curve_ensemble.residual_spread(self.fit, self.curve, lambda: self.pairs)

    def _spread_of(self, name: str, position: int) -> float:
        given = self.fit.estimates.get(name)
        if given and given.source.origin is Origin.GIVEN:
            self.inputs.stands(Kind.SPREAD, given.source)
            return self._spread[position]
        chosen = getattr(self.settings.recruitment, name)
        return self._spread[position] if chosen is None else float(chosen)

    @cached_property
    def variability(self) -> Variability:
        sigma, rho = self._spread_of("sigma", 0), self._spread_of("rho", 1)
        return Variability(sigma, rho, not self._is_mean and self.settings.recruitment.bias_correction)

    @cached_property
    def basis(self) -> str:
        """'median' or 'mean'."""
        if (given := self._given_points.get("basis")) and given.label in ("median", "mean"):
            self.inputs.stands(Kind.B0, given.source)
            return given.label
        assessment = self.history.assessment
        return self.settings.brp.basis or (assessment.basis if assessment else "mean" if self._is_mean else "median")

    @cached_property
    def relationship(self) -> Relationship:
        """On the basis that equilibria use."""
        if self.basis == "median":
            return self.median
        if self._is_mean:
            return self.curve
        sigma = self._spread[0] if "sigma" in self.fit.values else self.variability.sigma
        return replace(self.median, factor=mean_factor(sigma))

    @cached_property
    def schedule(self) -> Schedule:
        """Its yield is the landings."""
        if self._first:
            return self._first.schedule
        stock, windows = self.history.ages, self.settings.averaging
        if self.history.future is None:
            years = averaging_years(stock, windows)[1]
            self.inputs.ledger.warn(
                WarningCode.DOUBTFUL_DATA, odd_selectivity(stock, years, "averaging.selectivity_years")
            )
        return future_schedule(self.history, windows)

    @cached_property
    def counted_schedule(self) -> Schedule:
        """Its yield is what the user counts as yield."""
        return self._first.counted_schedule if self._first else self.schedule.counting(self.settings.brp.yield_)

    @cached_property
    def system(self) -> Equilibrium:
        return Equilibrium(self.counted_schedule, self.relationship)

    @cached_property
    def is_own_fit(self) -> bool:
        """Whether the curve is what this stock's data give."""
        if self.fit.label("interval") in ("", "stated") or self._given_fit is None:
            return self.fit.label("interval") not in ("", "stated")
        own = self.history.assessment if self.is_inside else self.solved(self.model)
        assert own is not None
        return curve_ensemble.are_alike(Relationship(own.curve, own.parameters, 1.0), self.curve, self.pairs.ssb)

    def resampled(self, how: Resampling) -> EnsembleMembers:
        if not self.is_own_fit:
            is_altered = self.fit.label("interval") not in ("", "stated")
            return curve_ensemble.ALTERED if is_altered else curve_ensemble.from_covariance(self.fit, self.relationship)
        others = replace(self.relationship, curve=CURVES[self.model], parameters=self.bootstrap(how).parameters)
        return EnsembleMembers(bootstrapped(how.what, how.replicates), others)

    @cached_property
    def assessment_members(self) -> EnsembleMembers | None:
        if (fit := self.history.assessment) is None:
            return None
        years = averaging_years(fit.at_age, self.settings.averaging)[1]
        return curve_ensemble.from_assessment(
            fit, years, self.relationship, None if self.is_inside and self.is_own_fit else self.fit
        )

    @cached_property
    def members(self) -> EnsembleMembers:
        fit, method = self.fit, self.fit.label("interval")
        if self.is_inside and fit.boundary == "flat" and self.assessment_members:
            return replace(self.assessment_members, ensemble=curve_ensemble.UNTOLD)
        if (self.is_inside or method == "delta") and self.assessment_members:
            return self.assessment_members
        if method == "none":
            return curve_ensemble.NOT_ASKED
        if method in ("pairs", "residuals"):
            replicates, seed = (int(np.nan_to_num(fit.value(name))) for name in ("interval", "settings"))
            return self.resampled(Resampling(method, min(max(replicates, 20), RESAMPLES), max(seed, 0)))
        return curve_ensemble.from_covariance(fit, self.relationship)

    def _per_recruit_at(self, percents: list[float]) -> equilibrium_estimates.PerRecruit:
        return equilibrium_estimates.per_recruit(self.counted_schedule, percents, self.history, self.assessment_members)

    @cached_property
    def worked_out_per_recruit(self) -> equilibrium_estimates.PerRecruit:
        if self._first:
            return self._first.worked_out_per_recruit
        return self._per_recruit_at(equilibrium_estimates.percents(self.settings.brp, SPR_PERCENTS, "spr"))

    @cached_property
    def equilibria(self) -> equilibrium_estimates.Equilibria:
        return equilibrium_estimates.Equilibria(self.system, self.members, self.history, self.fit.boundary)

    def _worked_out_points(self, percent: float | None) -> Estimates:
        """The usual equilibrium points, or those at one more percentage."""
        b0, options = self._given_points.get("b0", Estimate()), self.settings.brp
        b0_value = b0.value if b0.source.origin is Origin.GIVEN else np.nan
        if percent is not None:
            f_points = self._per_recruit_at([percent])
            return f_points.estimates | self.equilibria.points(f_points, Wanted([percent], b0_value), False)[0]
        by_forecast = self.history.assessment is not None if options.forecast is None else options.forecast
        wanted = Wanted(equilibrium_estimates.percents(options, BIOMASS_PERCENTS, "biomass"), b0_value)
        found, warning = self.equilibria.points(self.worked_out_per_recruit, wanted, by_forecast)
        self.inputs.ledger.warn(WarningCode.DOUBTFUL_RESULT, warning)
        return found

    def point(self, name: str) -> Estimate:
        """A per-recruit or equilibrium point, at any percentage. Flim needs a Blim, and has a method of its own."""
        kind = kind_named("brp", PER_RECRUIT, name) or kind_named("brp", self.model, name)
        assert kind is not None, name
        return self.inputs.decide(kind, self._given_points.get(name), lambda: self._worked_out(name, kind))

    def _worked_out(self, name: str, kind: Kind) -> Estimate:
        if kind in (Kind.PER_RECRUIT, Kind.REPORTED) and name in self.worked_out_per_recruit.estimates:
            return self.worked_out_per_recruit.estimates[name]
        f_name = "fmsy" if name in ("bmsy", "msy") else name.removeprefix("ssb_")
        if f_name != name and (f := self._given_points.get(f_name)) and f.source.origin is Origin.GIVEN:
            return self.equilibria.at(f, f_name, "yield" if name == "msy" else "ssb")
        found = self._points_at(None)
        if name not in found and (percent := f_name.removeprefix("fspr").removeprefix("fb")) != f_name:
            found = self._points_at(float(percent))
        estimate = found.get(name) or undefined(f"{self.model} has no {name}", Reason.OUT_OF_REACH)
        return estimate.noting("" if self.curve.curve.stationary else "if the last recruitment holds for ever")

    def flim(self, blim: Callable[[], Estimate]) -> Estimate:
        return self.inputs.decide(Kind.FLIM, self._given_points.get("flim"), lambda: self.equilibria.flim(blim()))

    @property
    def per_recruit(self) -> Estimates:
        return {name: self.point(name) for name in self.worked_out_per_recruit.estimates}

    def equilibrium(self, blim: Callable[[], Estimate]) -> Estimates:
        """Every point of the curve. A random walk has only those of the forecast."""
        found = {}
        for name in self._points_at(None):
            found[name] = self.point(name)
            if name == "fcrash":
                found["flim"] = self.flim(blim)
        if self.curve.curve.stationary:
            return found
        return {name: estimate if name.endswith("_forecast") else NO_EQUILIBRIUM for name, estimate in found.items()}
