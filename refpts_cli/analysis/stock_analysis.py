"""One stock's results, wired together. Each is the given one, or is worked out once."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any, TypeVar

from refpts_cli.analysis.assessment_run import (
    assessment_model,
    under_stock_settings,
    warning_about_fit,
)
from refpts_cli.analysis.history import History
from refpts_cli.analysis.inputs.given_results import GivenResults, GivenRow
from refpts_cli.analysis.inputs.precedence import Inputs, UsageLog
from refpts_cli.analysis.reference_points.stochastic_points import StochasticPoints
from refpts_cli.analysis.reference_points.stock_curves import StockCurves
from refpts_cli.analysis.reference_points.stock_limits import StockLimits
from refpts_cli.analysis.reference_points.stock_targets import StockTargets
from refpts_cli.data.stock import Stock
from refpts_cli.errors import RefptsError
from refpts_cli.results.stock_warnings import StockWarning, WarningCode
from refpts_cli.settings.key_tracking import with_keys

if TYPE_CHECKING:
    from refpts_cli.assessment.catch_at_age.fit import CatchAtAge
    from refpts_cli.assessment.fitted_model import Assessed
    from refpts_cli.assessment.state_space.fit import StateSpace

_Result = TypeVar("_Result")


class StockAnalysis:
    """A stock's results in four parts, each of which builds on the ones before.

    `curves` are its stock-recruit curves, `targets` its productivity and MSY proxies, `limits`
    Blim and Bpa, and `stochastic` the points from projections. Nothing is worked out until it is
    asked for.
    """

    def __init__(
        self,
        stock: Stock,
        given: GivenResults | None = None,
        log: UsageLog | None = None,
        steps: tuple[str, ...] = (),
    ) -> None:
        self.stock = stock
        self.steps = steps  # those of the call
        self._shared: dict[Callable[..., Any], Any] = {}
        self.inputs = Inputs(stock, given or GivenResults(), log or UsageLog())
        self.given = self.inputs.given
        self.settings = self.inputs.settings
        self.warn = self.inputs.warn

        self._assessed_with: Callable[[str], History] = cache(self._assess)

        # The look-up is late, because a variant takes over the assessments of its original.
        self.curves = StockCurves(self.inputs, lambda model: self._assessed_with(model))
        self.targets = StockTargets(self.inputs, self.curves)
        self.limits = StockLimits(self.inputs, self.curves, lambda: self.targets.bthresh)
        self.stochastic = StochasticPoints(self.inputs, self.curves, self.limits, self.targets)

    @property
    def warnings(self) -> list[StockWarning]:
        """Return the warnings from reading the stock's files, and those from the work so far."""
        from_work = [warning.located_at(self.stock.name) for warning in self.inputs.log.warnings]
        return [*self.stock.warnings, *from_work]

    def shared(self, build: Callable[["StockAnalysis"], _Result]) -> _Result:
        """Return what `build` makes of this analysis. It is built once for the whole call."""
        if build not in self._shared:
            self._shared[build] = build(self)
        result: _Result = self._shared[build]
        return result

    def variant(
        self,
        keys: Mapping[str, Any],
        keeps: Callable[[GivenRow], bool] = lambda _: False,
        log: UsageLog | None = None,
    ) -> "StockAnalysis":
        """Return the analysis of the same data under other keys.

        `keeps` picks the given rows that still hold. The variant's warnings and the keys that it
        reads count as this analysis's own, unless it is given a log of its own.
        """
        choices = replace(
            self.stock.choices, in_this_call=self.stock.choices.in_this_call.union(keys)
        )
        stock = replace(self.stock, settings=with_keys(self.stock.settings, keys), choices=choices)
        if log is None:
            log = replace(self.inputs.log, given_results_used=[])
        variant = StockAnalysis(stock, self.given.only(keeps), log, self.steps)
        variant._assessed_with = self._assessed_with
        return variant

    @property
    def history(self) -> History:
        """Return the stock's past: as it was read, or as its assessment model estimates it."""
        return self.curves.history

    @property
    def assessment(self) -> "Assessed":
        """Return the fitted assessment model, or raise an error if the stock has none."""
        if self.history.assessment is None:
            raise RefptsError(
                "the stock file has no [assessment] section, so there is no model to fit; see "
                "`refpts init --example`"
            )
        return self.history.assessment

    @cached_property
    def _estimator(self) -> "StateSpace | CatchAtAge":
        assert self.stock.observations is not None
        return assessment_model(self.stock.observations, self.settings)

    def _assess(self, recruitment_model: str) -> History:
        fit = under_stock_settings(self._estimator.fit(recruitment_model), self.settings)
        warning = warning_about_fit(fit)
        if warning:
            self.warn(WarningCode.FIT_PROBLEM, warning)
        return History(fit.series, fit.at_age, fit, later_years=fit.later_years)
