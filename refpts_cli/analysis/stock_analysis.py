"""A stock's results, wired together: each is the given one, or is worked out once from the earlier ones."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache, cached_property, partial
from typing import TYPE_CHECKING, Any

from refpts_cli.analysis.assessment_run import default_model, estimator, is_inside, peeled, unidentified
from refpts_cli.analysis.history import History, needs_ages
from refpts_cli.analysis.inputs.dependencies import CONSTANT_F, EQSIM, LESLIE, Kind, kind_named, kind_of
from refpts_cli.analysis.inputs.given_rows import Entry, GivenResults
from refpts_cli.analysis.inputs.precedence import Inputs, UsageLog
from refpts_cli.analysis.reference_points import blim_methods, blim_selection, targets
from refpts_cli.analysis.reference_points.blim_methods import Candidate
from refpts_cli.analysis.reference_points.blim_selection import AUTO
from refpts_cli.analysis.reference_points.constant_f import MAIN_POINTS, Projected, at_constant_f
from refpts_cli.analysis.reference_points.curve_analysis import CurveAnalysis
from refpts_cli.analysis.reference_points.eqsim_setup import by_eqsim
from refpts_cli.analysis.reference_points.equilibrium_estimates import biomass_name
from refpts_cli.analysis.stock_recruit.fit_results import CurveFit, requested_models
from refpts_cli.analysis.stock_recruit.ranking import are_comparable, best_of, ranked
from refpts_cli.data.stock import Stock
from refpts_cli.equilibrium.productivity import THRESHOLD_FRACTION, WKREF_TARGETS
from refpts_cli.errors import RefptsError
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.results.estimates import Estimate, Estimates, Origin, Reason, Unavailable, undefined, word
from refpts_cli.results.rows import Row
from refpts_cli.results.stock_warnings import StockWarning, WarningCode
from refpts_cli.settings.key_tracking import changed
from refpts_cli.settings.stock_keys import split_names

if TYPE_CHECKING:
    from refpts_cli.assessment.catch_at_age.fit import CatchAtAge
    from refpts_cli.assessment.fitted_model import Assessed
    from refpts_cli.assessment.state_space.fit import StateSpace


STAND_IN = "conditioned-beverton-holt"  # for a curve without an equilibrium


class StockAnalysis:
    def __init__(self, stock: Stock, given: GivenResults | None = None, ledger: UsageLog | None = None) -> None:
        self.inputs = Inputs(stock, given or GivenResults(), ledger or UsageLog())
        self.stock, self.given, self.settings = stock, self.inputs.given, self.inputs.settings
        self.warn, self._decide = self.inputs.ledger.warn, self.inputs.decide
        self._first: CurveAnalysis | None = None
        self.under: Callable[[str], CurveAnalysis] = cache(self._under)
        self.candidate: Callable[[str], Candidate] = cache(self._candidate)
        self.projected: Callable[[str], Projected] = cache(self._projected)
        self.peels = cache(
            lambda count: peeled(stock, self.assessment.curve.name, count, partial(self.warn, WarningCode.FIT_PROBLEM))
        )
        self._assessed: Callable[[str], History] = cache(self._assess)

    @property
    def warnings(self) -> list[StockWarning]:
        """The reader's, which name their file, and those of the work so far, under the stock's name."""
        return [*self.stock.warnings, *(warning.located_at(self.stock.name) for warning in self.inputs.ledger.warnings)]

    def variant(
        self, keys: Mapping[str, Any], keeps: Callable[[Entry], bool] = lambda _: False, ledger: UsageLog | None = None
    ) -> "StockAnalysis":
        """The same data under other keys, with only some of what was given. By default it shares this ledger."""
        choices = replace(self.stock.choices, called=self.stock.choices.called.union(keys))
        stock = replace(self.stock, settings=changed(self.stock.settings, keys), choices=choices)
        other = StockAnalysis(stock, self.given.only(keeps), ledger or replace(self.inputs.ledger, stood=[]))
        other._assessed = self._assessed
        return other

    @cached_property
    def _estimator(self) -> "StateSpace | CatchAtAge":
        assert self.stock.observations is not None
        return estimator(self.stock.observations, self.settings)

    def _assess(self, model: str) -> History:
        fit = self._estimator.fit(model)
        self.warn(WarningCode.FIT_PROBLEM, unidentified(fit))
        return History(fit.series, fit.at_age, fit)

    def _under(self, model: str) -> CurveAnalysis:
        stock = self.stock

        def history() -> History:
            if stock.series is not None:
                return History(stock.series, stock.at_age, future=stock.schedule)
            if is_inside(stock, model):
                return self._assessed(model)
            return self._assessed(next((x for x in self.models if not CURVES[x].stationary), default_model(stock)))

        curve = CurveAnalysis(model, self.inputs, history, self._first if stock.series is not None else None)
        self._first = self._first or curve
        return curve

    @cached_property
    def models(self) -> list[str]:
        """The curves to work through: those that given rows are of, else those asked for."""
        given = self.given
        by_hand = [model for model, points in given.equilibria.items() if _is_by_hand(points)]
        named = list(given.fits) or ([given.model.label] if given.model else by_hand)
        for model in by_hand:
            if model not in named and (model != STAND_IN or all(CURVES[x].stationary for x in named)):
                place = next(iter(given.equilibria[model].values())).source.place
                self.warn(
                    WarningCode.UNUSED_ROW, f"{place}: is a point of {model}, but the given curve is another", place
                )
        return named or requested_models(self.stock, self.settings)

    def fits_of(self, models: list[str]) -> dict[str, CurveFit]:
        """Of several curves inside an assessment, one that fails has only the reason."""
        fits = {}
        for model in models:
            try:
                fits[model] = self.under(model).fit
            except RefptsError as error:
                if len(models) == 1 or not self.under(model).is_inside:
                    raise
                self.warn(WarningCode.FIT_PROBLEM, str(error))
                fits[model] = CurveFit(model, {"aicc": undefined(str(error), Reason.FAILED)})
        return fits

    @cached_property
    def fits(self) -> dict[str, CurveFit]:
        fits = self.fits_of(self.models)
        if self.given.fits:
            return fits
        is_only_best = split_names(self.settings.recruitment.model or "") == ["best"] and len(fits) > 1
        return {model: fit for model, fit in ranked(fits).items() if not is_only_best or model == self.choice.label}

    @property
    def fitted_models(self) -> list[str]:
        return [model for model, fit in self.fits.items() if not fit.has_failed]

    @cached_property
    def choice(self) -> Estimate:
        """Its label names the curve that later results follow."""
        choice = self._decide(Kind.CURVE, self.given.model, self._choose)
        if choice.label and choice.label not in self.models:
            raise RefptsError(
                f"{choice.source.place}: selects {choice.label!r}, but no such curve is given; add its rows, "
                "or select another"
            )
        return choice

    def _choose(self) -> Estimate:
        if len(self.models) == 1:
            return word(self.models[0], "the only curve")
        fits = self.fits_of(self.models)
        if not self.given.fits:
            return best_of(fits)
        asked = split_names(self.settings.recruitment.model or "")
        if len(asked) == 1 and asked[0] in fits:
            return word(asked[0], "as set, among the given curves")
        has_criteria = are_comparable(fits) and any("aicc" in fit.values for fit in fits.values())
        choice = best_of(fits) if has_criteria else word(self.models[0], "the first given, as AICc cannot rank them")
        self.warn(
            WarningCode.DOUBTFUL_SETTING,
            f"the given rows hold several curves and select none; {choice.label} is followed: {choice.note}",
        )
        return choice

    @cached_property
    def chosen(self) -> CurveAnalysis:
        """A random walk has no equilibrium, so another curve on the same estimates takes its place."""
        model = self.choice.label or self.models[0]
        return self.under(model if CURVES[model].stationary or not self.stock.has_ages else STAND_IN)

    @property
    def history(self) -> History:
        stock = self.stock
        return (
            self.chosen.history if stock.series is None else History(stock.series, stock.at_age, future=stock.schedule)
        )

    @property
    def assessment(self) -> "Assessed":
        if self.history.assessment is None:
            raise RefptsError("has no [assessment] section, so there is no model to fit; see `refpts init --example`")
        return self.history.assessment

    def _candidate(self, method: str) -> Candidate:
        if (given := self.given.blim_candidates.get(method)) and given.source.origin is Origin.GIVEN:
            return Candidate(given)
        if method == AUTO:
            blim = blim_selection.automatic(self.candidate, self.evidence, lambda: self.bthresh.value)
            return replace(self.candidate(blim.label), blim=blim, steepness=None)
        return blim_methods.candidate(method, self.evidence)

    @property
    def evidence(self) -> blim_methods.Evidence:
        return blim_methods.Evidence(self.chosen, self.under, self.settings)

    @property
    def ices_type(self) -> int | None:
        """A call that names a method outranks the stock file's type."""
        choices, methods = self.stock.choices, blim_selection.requested_methods(self.stock.settings)
        called = choices.called | choices.carried
        is_outranked = "blim.method" in called and "blim.ices_type" not in called and AUTO not in methods[1:]
        return None if is_outranked else self.settings.blim.ices_type

    @cached_property
    def given_blim(self) -> Estimate | None:
        if given := self.given.limits.get("blim"):
            return given.labelled(given.label or "given")
        return blim_selection.among_given(
            self.given.blim_candidates, lambda: blim_selection.requested_methods(self.settings)
        )

    @cached_property
    def blim(self) -> Estimate:
        def work_out() -> Estimate:
            if number := self.ices_type:
                self.warn(
                    WarningCode.DOUBTFUL_RESULT,
                    "under ICES type 3, Blim at the highest SSB is a judgement, not an estimate" * (number == 3),
                )
                return blim_selection.of_type(number, self.candidate)
            methods = blim_selection.requested_methods(self.settings)
            return (
                self.candidate(AUTO).blim
                if AUTO in methods
                else blim_selection.first_with_an_answer(methods, self.candidate)
            )

        given = self.given_blim
        kind = kind_of(Row("", "blim", "", "blim", label=given.label)) if given else None
        return self._decide(kind or Kind.BLIM, given, work_out)

    def bpa_of(self, blim: Estimate) -> Estimate:
        options = self.settings.blim
        if options.bpa:
            self.warn(
                WarningCode.DOUBTFUL_SETTING,
                "blim.bpa lies below Blim; raise it, or take the method from-bpa" * (options.bpa < blim.value),
            )
            return Estimate(options.bpa, note="as set")
        if blim.label == "advice" and options.sigma is None and (official := self.inputs.official("bpa")).exists:
            return official
        return blim_methods.precautionary(blim, options.sigma, self.history)

    @cached_property
    def bpa(self) -> Estimate:
        return self._decide(Kind.BPA, self.given.limits.get("bpa"), lambda: self.bpa_of(self.blim))

    @cached_property
    def growth(self) -> Estimates:
        work = {
            "r": lambda: targets.growth_rate(self.chosen, self.settings, LESLIE),
            "generation_time": lambda: targets.generation_time(self.chosen, LESLIE),
        }
        return {name: self._decide(Kind.GROWTH, self.given.growth.get(name), own) for name, own in work.items()}

    @cached_property
    def life_table(self) -> Estimates:
        return targets.life_table(self.chosen, self.settings)

    @cached_property
    def productivity(self) -> Estimate:
        def work_out() -> Estimate:
            stated = self.settings.brp.productivity
            return word(stated, "as set") if stated else targets.class_of(self.growth)

        return self._decide(Kind.PRODUCTIVITY, self.given.growth.get("productivity"), work_out)

    @cached_property
    def fbrp(self) -> Estimate:
        """Its label names the point that it is."""

        def work_out() -> Estimate:
            if not self.stock.has_ages:
                raise needs_ages()
            name, reason = targets.proxy(self.settings.brp, lambda: self.productivity)
            if name.startswith("fb") and self.chosen.curve.curve.kinked:
                self.warn(
                    WarningCode.DOUBTFUL_SETTING, "Winker et al. advise against a biomass proxy under a hockey stick"
                )
            return self.chosen.point(name).noting(f"{name}, {reason}").labelled(name)

        return self._decide(Kind.FBRP, self.given.targets.get("fbrp"), work_out)

    @cached_property
    def btrg(self) -> Estimate:
        def work_out() -> Estimate:
            fbrp = self.fbrp
            if fbrp.source.origin is Origin.GIVEN:
                return self.chosen.equilibria.at(fbrp, "Fbrp")
            return self.chosen.point(biomass_name(fbrp.label)) if fbrp.label else fbrp

        return self._decide(Kind.BTRG, self.given.targets.get("btrg"), work_out)

    @cached_property
    def btrigger(self) -> Estimate:
        def fraction() -> float:
            return self.settings.brp.trigger or targets.usual_targets(self.productivity, WKREF_TARGETS).trigger

        given = self.given.targets.get("btrigger")
        return self._decide(Kind.BTRIGGER, given, lambda: targets.share_of_target(self.btrg, fraction))

    @cached_property
    def bthresh(self) -> Estimate:
        given = self.given.targets.get("bthresh")
        return self._decide(Kind.BTHRESH, given, lambda: targets.share_of_target(self.btrg, lambda: THRESHOLD_FRACTION))

    def _projected(self, method: str) -> Projected:
        try:
            if not self.stock.has_ages:
                raise needs_ages()
            if method == EQSIM:
                return by_eqsim(self.chosen, self.blim, self.bpa, self.settings)
            return at_constant_f(self.chosen, self.blim, self.settings)
        except Unavailable as lack:
            return Projected(dict.fromkeys(MAIN_POINTS, lack.estimate))

    def stochastic(self, method: str, name: str) -> Estimate:
        def work_out() -> Estimate:
            found = self.projected(method).estimates
            return found.get(name, found["fp05"])  # without a projection, all share the one reason

        given = self.given.stochastic.get(method, {}).get(name)
        return self._decide(kind_named("fp05", method, name) or Kind.REPORTED, given, work_out)

    @property
    def asked_projection(self) -> str:
        return self.settings.fp05.method or (EQSIM if self.settings.system == "ices" else CONSTANT_F)

    @cached_property
    def projection_method(self) -> str:
        """That of the given Fp05, else the one asked for."""
        offered = {method: found["fp05"] for method, found in self.given.stochastic.items() if "fp05" in found}
        if len(offered) == 1:
            self.inputs.stands(Kind.FTRG, next(iter(offered.values())).source)
            return next(iter(offered))
        if offered and self.asked_projection not in offered:
            place = next(iter(offered.values())).source.place
            raise RefptsError(f"{place}: the rows offer Fp05 by {', '.join(offered)} and select none; keep one")
        return self.asked_projection

    @cached_property
    def ftrg(self) -> Estimate:
        def work_out() -> Estimate:
            if self.settings.system == "ices" and self.projection_method == EQSIM:
                return self.stochastic(EQSIM, "fmsy").noting("Fmsy").labelled("fmsy")
            return targets.capped_target(self.fbrp, self.stochastic(self.projection_method, "fp05"))

        return self._decide(Kind.FTRG, self.given.ftrg, work_out)


def _is_by_hand(points: Estimates) -> bool:
    return any(estimate.source.origin is Origin.GIVEN for estimate in points.values())
