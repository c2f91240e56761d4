"""A stock's productivity and targets: given, chosen by the user's keys, or by default."""

from dataclasses import replace
from functools import cached_property

from refpts_cli.analysis.history import needs_ages
from refpts_cli.analysis.inputs.dependencies import LESLIE
from refpts_cli.analysis.inputs.precedence import Inputs
from refpts_cli.analysis.reference_points import targets
from refpts_cli.analysis.reference_points.equilibrium_estimates import biomass_name
from refpts_cli.analysis.reference_points.recruitment_points import RecruitmentPoints
from refpts_cli.analysis.reference_points.stock_curves import StockCurves
from refpts_cli.equilibrium.points import point_name
from refpts_cli.equilibrium.productivity import THRESHOLD_FRACTION, WKREF_TARGETS
from refpts_cli.results.estimates import (
    Estimate,
    Estimates,
    Origin,
    Reason,
    undefined,
    word_estimate,
)
from refpts_cli.results.intervals import scaled
from refpts_cli.results.labels import quantity_label
from refpts_cli.results.stock_warnings import WarningCode
from refpts_cli.settings.effects import Kind


class StockTargets:
    """The productivity class, and the targets that follow from it (Winker et al., Table 4).

    Under a US council's system the targets are the council's.
    """

    def __init__(self, inputs: Inputs, curves: StockCurves) -> None:
        self._inputs = inputs
        self._curves = curves
        self._council = inputs.system.council
        # The biomass points of a council that uses no stock-recruit curve.
        self.without_curve: RecruitmentPoints | None = None
        if self._council and not self._council.uses_a_curve:
            self.without_curve = RecruitmentPoints(inputs, curves, self._council.basis)

    def point(self, name: str) -> Estimate:
        """Return a per-recruit or equilibrium point, such as b0, as the system defines it."""
        if self.without_curve and self.without_curve.has(name):
            return self.without_curve.point(name)
        if self.without_curve and name in ("fmsy", "bmsy"):
            proxy = self.fbrp if name == "fmsy" else self.btrg
            return proxy.with_note(f"This is the council's proxy for {quantity_label(name)}.")
        return self._curves.chosen.point(name)

    @cached_property
    def growth(self) -> Estimates:
        """Return the Leslie matrix's growth rate r (per year) and generation time (years)."""
        inputs = self._inputs
        r = inputs.decide(
            Kind.GROWTH,
            inputs.given.growth.get("r"),
            lambda: targets.growth_rate(self._curves.chosen, inputs.settings, LESLIE),
        )
        return {"r": r, "generation_time": self.generation_time}

    @cached_property
    def generation_time(self) -> Estimate:
        """Return the mean age of unfished spawners, in years."""
        return self._inputs.decide(
            Kind.GROWTH,
            self._inputs.given.growth.get("generation_time"),
            lambda: targets.generation_time(self._curves.chosen, LESLIE),
        )

    @cached_property
    def life_table(self) -> Estimates:
        """Return r, the generation time and the class as the Euler-Lotka equation gives them."""
        return targets.life_table(self._curves.chosen, self._inputs.settings)

    @cached_property
    def productivity(self) -> Estimate:
        """Return the productivity class, whose label is low, medium or high."""
        given = self._inputs.given.growth.get("productivity")
        return self._inputs.decide(Kind.PRODUCTIVITY, given, self._work_out_productivity)

    def _work_out_productivity(self) -> Estimate:
        from_key = self._inputs.settings.brp.productivity
        if from_key:
            return word_estimate(from_key, "The class is set in brp.productivity.")
        return targets.productivity_class_of(self.growth)

    @cached_property
    def fbrp(self) -> Estimate:
        """Return the proxy for Fmsy. Its label names the point that it is, such as fspr40."""
        given = self._inputs.given.targets.get("fbrp")
        return self._inputs.decide(Kind.FBRP, given, self._work_out_fbrp)

    def _work_out_fbrp(self) -> Estimate:
        """Return the F point that serves as Fbrp, with its name as the label."""
        if not self._inputs.stock.has_ages:
            raise needs_ages()
        name, reason = targets.fbrp_proxy(self._inputs.settings.brp, lambda: self.productivity)
        if "brp.percent" in self._inputs.system.keys and "brp.percent" not in self._inputs.keys_set:
            reason = f"the default under --system {self._inputs.settings.system}"
        elif self._council and name == self._council.catch_f:
            name, reason = self._in_place_of_the_abc_proxy(name)
        chosen = self._curves.chosen
        if name.startswith("fb") and chosen.curve.curve.kinked:
            self._inputs.warn(
                WarningCode.DOUBTFUL_SETTING,
                "Winker et al. advise against a biomass proxy under a segmented regression.",
                "brp.proxy",
            )
        return (
            chosen.target_f(name)
            .with_note(f"The FMSY proxy is {quantity_label(name)}, {reason}.")
            .with_label(name)
        )

    def _in_place_of_the_abc_proxy(self, abc_proxy: str) -> tuple[str, str]:
        """Return the council's own proxy for the OFL and the reason, where [brp] names the ABC's.

        A North Pacific assessment states F40% as its SPR target, and an import carries that over.
        """
        name = point_name("fspr", self._inputs.system.keys["brp.percent"])
        self._inputs.warn(
            WarningCode.DOUBTFUL_SETTING,
            f"brp.percent names {quantity_label(abc_proxy)}, which is this council's F of the "
            f"ABC, so the F of the OFL remains {quantity_label(name)}. Leave brp.percent out.",
            "brp.percent",
        )
        return name, f"the default under --system {self._inputs.settings.system}"

    @cached_property
    def btrg(self) -> Estimate:
        """Return the target biomass: the equilibrium SSB at Fbrp, in tonnes."""
        given = self._inputs.given.targets.get("btrg")
        return self._inputs.decide(Kind.BTRG, given, self._work_out_btrg)

    def _work_out_btrg(self) -> Estimate:
        """Return the target SSB: a council's, or else the equilibrium SSB at Fbrp."""
        if self._council and self._council.uses_a_curve:
            return targets.share_of_b0(self.point("b0"), self._council.share_of_b0)
        fbrp = self.fbrp
        if self.without_curve:
            return self.without_curve.ssb_at(fbrp)
        if fbrp.source.origin is Origin.GIVEN:
            return self._curves.chosen.equilibria.at_given_f(fbrp, "fbrp")
        if not fbrp.label:  # No proxy could be chosen, and Fbrp's note says why.
            return fbrp
        chosen = self._curves.chosen
        btrg = chosen.point(biomass_name(fbrp.label))
        if btrg.reason is Reason.ON_BOUNDARY:  # The curve gives no Bmsy, and no share of B0.
            return chosen.equilibria.at_given_f(fbrp, "fbrp")
        return btrg

    @cached_property
    def btrigger(self) -> Estimate:
        """Return the SSB below which the system's rule lowers F."""
        given = self._inputs.given.targets.get("btrigger")
        return self._inputs.decide(Kind.BTRIGGER, given, self._work_out_btrigger)

    def _work_out_btrigger(self) -> Estimate:
        if self._council is None:
            return targets.share_of_target(self.btrg, self._trigger_fraction)
        if not self._council.trigger:
            return undefined("This council's harvest control rule does not reduce F at low SSB.")
        if self._council.trigger == "btrg":
            return self.btrg
        return self.point(self._council.trigger)

    def _trigger_fraction(self) -> float:
        from_key = self._inputs.settings.brp.trigger
        if from_key:
            return from_key
        return targets.usual_targets(self.productivity, WKREF_TARGETS).trigger

    @cached_property
    def bthresh(self) -> Estimate:
        """Return the SSB below which the stock counts as overfished: 0.8 Btrg, or the council's."""
        given = self._inputs.given.targets.get("bthresh")
        fraction = self._council.overfished_share if self._council else THRESHOLD_FRACTION
        return self._inputs.decide(
            Kind.BTHRESH,
            given,
            lambda: targets.share_of_target(
                self.btrg, lambda: fraction, is_council=bool(self._council)
            ),
        )

    def council_f(self) -> Estimate:
        """Return the F that a council's acceptable catch starts from."""
        assert self._council is not None
        name = self._council.catch_f
        f = self.fbrp if name == "fbrp" else self.point(name)
        share = self._council.catch_f_share
        if not f.exists or share == 1:
            return f.with_label(name)
        return replace(
            scaled(f, share),
            note=f"This is {share:g} times the {quantity_label(name)}.",
            label=name,
        )
