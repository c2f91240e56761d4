"""The per-recruit and equilibrium reference points under one stock-recruit curve."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache, cached_property, partial

import numpy as np

from refpts_cli.analysis.history import (
    History,
)
from refpts_cli.analysis.inputs.dependencies import PER_RECRUIT, kind_named
from refpts_cli.analysis.inputs.precedence import Inputs, UsageLog
from refpts_cli.analysis.reference_points import equilibrium_estimates
from refpts_cli.analysis.reference_points.curve_model import CurveModel
from refpts_cli.analysis.reference_points.equilibrium_estimates import Equilibria
from refpts_cli.analysis.reference_points.per_recruit_estimates import PerRecruit, per_recruit
from refpts_cli.analysis.stock_recruit.fit_results import (
    NO_EQUILIBRIUM,
)
from refpts_cli.analysis.stock_recruit.mean_recruitment import mean_recruitment
from refpts_cli.analysis.uncertainty.sources import DRIFT, FurtherSources
from refpts_cli.equilibrium.points import BIOMASS_PERCENTS, SPR_PERCENTS, WantedPoints
from refpts_cli.recruitment.relationship import Relationship
from refpts_cli.results.estimates import Estimate, Estimates, Origin, Reason, Unavailable, undefined
from refpts_cli.results.labels import model_label, quantity_label
from refpts_cli.results.rounding import SPREADSHEET_PRECISION
from refpts_cli.results.stock_warnings import WarningCode
from refpts_cli.settings.effects import Kind
from refpts_cli.settings.key_tracking import with_keys


class CurveAnalysis(CurveModel):
    """One curve's reference points. Each is worked out when first asked for, unless it was given.

    `sibling` is another curve on the same history. The reference points that depend on no curve
    are taken from it, and not worked out twice.
    """

    _sibling: "CurveAnalysis | None"

    def __init__(
        self,
        model: str,
        inputs: Inputs,
        history: Callable[[], History],
        sibling: "CurveAnalysis | None" = None,
    ) -> None:
        super().__init__(model, inputs, history, sibling)
        self._points_at = cache(self._equilibrium_points)
        self.sources = FurtherSources(self, partial(inputs.warn, WarningCode.FIT_PROBLEM))

    def on_history(self, history: History) -> "CurveAnalysis":
        """Return this curve's analysis of another history of the stock, without any intervals.

        The curve is fitted again, unless it was supplied by the user.
        """
        keeps_curve = self._given_fit is not None and not self.is_own_fit
        given = self.inputs.given.only(lambda entry: keeps_curve and entry.row.step == "fit-sr")
        keys = {"recruitment.interval": "none", "uncertainty": {}}
        stock = replace(self.stock, settings=with_keys(self.stock.settings, keys))
        return CurveAnalysis(self.model, Inputs(stock, given, UsageLog()), lambda: history)

    def curve_on(self, history: History) -> Relationship | None:
        """Return the curve for equilibria as another history gives it; None if there is none."""
        try:
            return self.on_history(history).curve_for_equilibria
        except Unavailable:
            return None

    # Reference points

    def _per_recruit_at(self, spr_percents: list[float]) -> PerRecruit:
        return per_recruit(
            self.yield_schedule, spr_percents, self.history, self._assessment_members, self.sources
        )

    @cached_property
    def worked_out_per_recruit(self) -> PerRecruit:
        """Return the per-recruit points as refpts works them out, whatever was given."""
        if self._sibling:
            return self._sibling.worked_out_per_recruit
        return self._per_recruit_at(
            equilibrium_estimates.percentages_to_report(self.settings.brp, SPR_PERCENTS, "spr")
        )

    @cached_property
    def equilibria(self) -> Equilibria:
        """Return the curve's equilibria together with their ensemble."""
        return Equilibria(
            system=self.equilibrium,
            members=self.members,
            history=self.history,
            boundary=self.fit.boundary,
            sources=self.sources,
            mean_recruitment=lambda history: mean_recruitment(
                history.series, self.options_for(self.model)
            ),
        )

    @property
    def _given_b0(self) -> float:
        """Return the B0 that the user supplied, or NaN."""
        given = self._given_points.get("b0", Estimate())
        return given.value if given.source.origin is Origin.GIVEN else np.nan

    def _equilibrium_points(self, percent: float | None) -> Estimates:
        """Work out the usual equilibrium points, or else those at one further percentage."""
        b0 = self._given_b0
        if percent is not None:
            f_points = self._per_recruit_at([percent])
            points, _ = self.equilibria.points(f_points, WantedPoints([percent], b0))
            return f_points.estimates | points

        options = self.settings.brp
        also_by_projection = options.forecast
        if also_by_projection is None:
            also_by_projection = self.history.assessment is not None
        wanted = WantedPoints(
            equilibrium_estimates.percentages_to_report(options, BIOMASS_PERCENTS, "biomass"), b0
        )
        points, warning = self.equilibria.points(
            self.worked_out_per_recruit, wanted, by_forecast=also_by_projection
        )
        if warning:
            self.inputs.warn(WarningCode.DOUBTFUL_RESULT, warning)
        return points

    def point(self, name: str) -> Estimate:
        """Return a per-recruit or equilibrium point by its name, such as fspr37 or bmsy.

        Flim needs a Blim, and so has a method of its own.
        """
        kind = kind_named("brp", PER_RECRUIT, name) or kind_named("brp", self.model, name)
        assert kind is not None, name
        given = self._given_points.get(name)
        return self.inputs.decide(kind, given, lambda: self._work_out_point(name, kind))

    def _work_out_point(self, name: str, kind: Kind) -> Estimate:
        """Work a point out. One that is per recruit is found without fitting the curve."""
        needs_no_curve = kind in (Kind.PER_RECRUIT, Kind.REPORTED)
        if needs_no_curve and name in self.worked_out_per_recruit.estimates:
            return self.worked_out_per_recruit.estimates[name]
        if needs_no_curve and name.startswith("fspr"):
            return self._per_recruit_at([float(name.removeprefix("fspr"))]).estimates[name]

        # A biomass or a yield at an F that was given by hand follows that F.
        f_name = "fmsy" if name in ("bmsy", "msy") else name.removeprefix("ssb_")
        given_f = self._given_points.get(f_name)
        if f_name != name and given_f and given_f.source.origin is Origin.GIVEN:
            return self.equilibria.at_given_f(given_f, f_name, "yield" if name == "msy" else "ssb")

        points = self._points_at(None)
        if name not in points and f_name.startswith(("fspr", "fb")):
            points = self._points_at(float(f_name.removeprefix("fspr").removeprefix("fb")))
        estimate = points.get(name) or undefined(
            f"The {model_label(self.model)} has no {quantity_label(name)}.", Reason.OUT_OF_REACH
        )
        if not self.curve.curve.stationary:
            return estimate.with_note(
                "This assumes that the last recruitment continues indefinitely."
            )
        return estimate

    @property
    def targets_need_drift(self) -> bool:
        """Return whether a target F must add the drift that other intervals leave out."""
        return self.history.assessment is None and DRIFT not in self.sources.requested

    def target_f(self, name: str) -> Estimate:
        """Return an F point as a target, with drift in biology and selectivity in its interval."""
        point = self.point(name)
        is_of_the_curve = kind_named("brp", self.model, name) is Kind.F_POINT
        is_estimated = point.exists and point.source.origin is not Origin.GIVEN
        if not (is_of_the_curve and is_estimated and self.targets_need_drift):
            return point
        percents = [float(name.removeprefix("fb"))] if name.startswith("fb") else []
        wanted = WantedPoints(percents, self._given_b0)
        points, _ = self.equilibria.points(self.worked_out_per_recruit, wanted, also=[DRIFT])
        with_drift = points.get(name, point)
        # A row from an earlier step overrides this value if it came from other data.
        if math.isclose(with_drift.value, point.value, rel_tol=SPREADSHEET_PRECISION):
            return replace(with_drift, value=point.value)
        return point

    def flim(self, blim: Callable[[], Estimate]) -> Estimate:
        """Return the F whose equilibrium SSB is Blim. Blim is asked for only if it is needed."""
        given = self._given_points.get("flim")
        return self.inputs.decide(Kind.FLIM, given, lambda: self.equilibria.flim(blim()))

    @property
    def per_recruit(self) -> Estimates:
        """Return every per-recruit point, given or worked out."""
        return {name: self.point(name) for name in self.worked_out_per_recruit.estimates}

    def equilibrium_points(self, blim: Callable[[], Estimate]) -> Estimates:
        """Return every equilibrium point. A random walk has only those found by projection."""
        points = {}
        for name in self._points_at(None):
            points[name] = self.point(name)
            if name == "fcrash":  # Flim's row follows that of Fcrash.
                points["flim"] = self.flim(blim)
        if self.curve.curve.stationary:
            return points
        return {
            name: estimate if name.endswith("_forecast") else NO_EQUILIBRIUM
            for name, estimate in points.items()
        }
