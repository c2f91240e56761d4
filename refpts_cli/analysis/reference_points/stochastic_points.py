"""A stock's reference points from stochastic projections, and the target F that they cap."""

import math
from collections.abc import Callable
from functools import cache, cached_property

from refpts_cli.analysis.history import needs_ages
from refpts_cli.analysis.inputs.dependencies import CONSTANT_F, EQSIM, kind_named
from refpts_cli.analysis.inputs.precedence import Inputs
from refpts_cli.analysis.reference_points.constant_f import MAIN_POINTS, Projected, at_constant_f
from refpts_cli.analysis.reference_points.eqsim_setup import by_eqsim
from refpts_cli.analysis.reference_points.stochastic_intervals import FurtherError
from refpts_cli.analysis.reference_points.stock_curves import StockCurves
from refpts_cli.analysis.reference_points.stock_limits import StockLimits
from refpts_cli.analysis.reference_points.stock_targets import StockTargets
from refpts_cli.analysis.reference_points.targets import capped_target
from refpts_cli.analysis.uncertainty.sources import DRIFT
from refpts_cli.errors import RefptsError
from refpts_cli.results.estimates import Estimate, Origin, Unavailable
from refpts_cli.results.intervals import widened
from refpts_cli.settings.effects import Kind


class StochasticPoints:
    """Fp05, Fmmy and EqSim's points, each given or worked out once; and Ftrg."""

    def __init__(
        self, inputs: Inputs, curves: StockCurves, limits: StockLimits, targets: StockTargets
    ) -> None:
        self._inputs = inputs
        self._curves = curves
        self._limits = limits
        self._targets = targets
        self.projected: Callable[[str], Projected] = cache(self._project)

    def _project(self, method: str) -> Projected:
        """Run a method's projections. If they cannot be run, each point holds the reason."""
        settings = self._inputs.settings
        try:
            if not self._inputs.stock.has_ages:
                raise needs_ages()
            if method == EQSIM:
                return by_eqsim(self._curves.chosen, self._limits.blim, self._limits.bpa, settings)
            return at_constant_f(self._curves.chosen, self._limits.blim, settings)
        except Unavailable as error:
            return Projected(dict.fromkeys(MAIN_POINTS, error.estimate))

    def point(self, method: str, name: str) -> Estimate:
        """Return one point of a projection method, such as EqSim's fmsy."""

        def work_out() -> Estimate:
            estimates = self.projected(method).estimates
            # A projection that could not be run lists few points, and all have the same reason.
            return estimates.get(name, estimates["fp05"])

        kind = kind_named("fp05", method, name) or Kind.REPORTED
        given = self._inputs.given.stochastic.get(method, {}).get(name)
        return self._inputs.decide(kind, given, work_out)

    @property
    def requested_method(self) -> str:
        """Return the projection method that the keys ask for."""
        settings = self._inputs.settings
        if settings.fp05.method:
            return settings.fp05.method
        return EQSIM if self._inputs.system.follows_eqsim else CONSTANT_F

    @cached_property
    def method(self) -> str:
        """Return the projection method in use: that of the given Fp05, else the one asked for."""
        given_fp05 = {
            method: points["fp05"]
            for method, points in self._inputs.given.stochastic.items()
            if "fp05" in points
        }
        if not given_fp05:
            return self.requested_method
        first_method, first_fp05 = next(iter(given_fp05.items()))
        if len(given_fp05) == 1:
            self._inputs.record_use(Kind.FTRG, first_fp05.source)
            return first_method
        if self.requested_method not in given_fp05:
            raise RefptsError(
                f"{first_fp05.source.place}: the rows offer Fp05 by {', '.join(given_fp05)} "
                "and select none; keep one"
            )
        return self.requested_method

    @property
    def follows_ices_sequence(self) -> bool:
        """Return whether the target F is EqSim's Fmsy."""
        return self._inputs.system.follows_eqsim and self.method == EQSIM

    @cached_property
    def ftrg(self) -> Estimate:
        """Return the target F: EqSim's Fmsy under ICES, a council's F, or min(Fbrp, Fp05)."""
        return self._inputs.decide(Kind.FTRG, self._inputs.given.ftrg, self._work_out_ftrg)

    def _work_out_ftrg(self) -> Estimate:
        """Work out the target F. If Fp05 caps it, drift is added to that point's interval."""
        if self._inputs.system.council:
            return self._targets.council_f()
        if self.follows_ices_sequence:
            return self.point(EQSIM, "fmsy").with_note("Ftarget is FMSY.").with_label("fmsy")
        ftrg = capped_target(self._targets.fbrp, self.point(self.method, "fp05"))
        chosen = self._curves.chosen
        is_estimated_cap = (
            ftrg.label == "fp05"
            and math.isfinite(ftrg.se)
            and ftrg.source.origin is not Origin.GIVEN
        )
        if is_estimated_cap and self._inputs.stock.has_ages and chosen.targets_need_drift:
            drift = FurtherError(chosen, self._limits.blim, [DRIFT]).of_risk_point(ftrg.value)
            return widened(ftrg, drift)
        return ftrg
