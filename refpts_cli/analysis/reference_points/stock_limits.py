"""A stock's biomass limits, Blim and Bpa: given, chosen by the user's keys, or by default."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, cached_property

from refpts_cli.analysis.inputs.dependencies import kind_of_blim
from refpts_cli.analysis.inputs.precedence import Inputs
from refpts_cli.analysis.reference_points import blim_methods, blim_selection
from refpts_cli.analysis.reference_points.blim_methods import Candidate, Evidence
from refpts_cli.analysis.reference_points.blim_selection import AUTO, OVERFISHED, requested_methods
from refpts_cli.analysis.reference_points.stock_curves import StockCurves
from refpts_cli.results.estimates import Estimate, Origin
from refpts_cli.results.stock_warnings import WarningCode
from refpts_cli.settings.effects import Kind


class StockLimits:
    """Blim by any method, the Blim that is used, and Bpa. All are in tonnes of SSB.

    `bthresh` gives the value that the automatic method holds Blim against.
    """

    def __init__(
        self, inputs: Inputs, curves: StockCurves, bthresh: Callable[[], Estimate]
    ) -> None:
        self._inputs = inputs
        self._curves = curves
        self._bthresh = bthresh
        self.candidate: Callable[[str], Candidate] = cache(self._candidate)

    @property
    def evidence(self) -> Evidence:
        """Return what the Blim methods draw on."""
        return Evidence(self._curves.chosen, self._curves.under, self._inputs.settings)

    def _candidate(self, method: str) -> Candidate:
        """Return Blim by one method, unless a row written by hand gives that method's value."""
        given = self._inputs.given.blim_candidates.get(method)
        if given and given.source.origin is Origin.GIVEN:
            return Candidate(given)
        if method == OVERFISHED:
            bthresh = self._bthresh()
            return Candidate(
                bthresh.with_note("The limit is the overfished level."),
                cv=bthresh.se / bthresh.value,
            )
        if method == AUTO:
            blim = blim_selection.automatic_blim(
                self.candidate, self.evidence, lambda: self._bthresh().value
            )
            return replace(self.candidate(blim.label), blim=blim, steepness=None)
        return blim_methods.candidate(method, self.evidence)

    @property
    def ices_type(self) -> int | None:
        """Return the ICES stock type that picks the method, if one does.

        A method that is named on a command line overrides a type in the stock file.
        """
        stock = self._inputs.stock
        keys = stock.choices.on_command_lines
        only_lists_methods = AUTO in requested_methods(stock.settings)[1:]
        if "blim.method" in keys and "blim.ices_type" not in keys and not only_lists_methods:
            return None
        return self._inputs.settings.blim.ices_type

    @cached_property
    def given_blim(self) -> Estimate | None:
        """Return the Blim that the given rows select, labelled with its method."""
        given = self._inputs.given
        selected = given.limits.get("blim")
        if selected:
            return selected.with_label(selected.label or "given")
        return blim_selection.among_given(
            given.blim_candidates, lambda: requested_methods(self._inputs.settings)
        )

    @cached_property
    def blim(self) -> Estimate:
        """Return the Blim that later results use, labelled with its method."""
        given = self.given_blim
        kind = kind_of_blim(given.label) if given else Kind.BLIM
        return self._inputs.decide(kind, given, self._work_out_blim)

    def _work_out_blim(self) -> Estimate:
        """Choose Blim by the ICES stock type if one is set, and else by blim.method."""
        if self.ices_type == 3:
            self._inputs.warn(
                WarningCode.DOUBTFUL_RESULT,
                "Under ICES type 3, Blim at the highest SSB is a judgement, not an estimate.",
                "blim.ices_type",
            )
        if self.ices_type:
            return blim_selection.blim_of_ices_type(self.ices_type, self.candidate)
        methods = requested_methods(self._inputs.settings)
        if AUTO in methods:
            return self.candidate(AUTO).blim
        return blim_selection.first_with_an_answer(methods, self.candidate)

    def bpa_of(self, blim: Estimate) -> Estimate:
        """Return the Bpa that belongs to a Blim: blim.bpa, else Blim exp(1.645 sigma)."""
        options = self._inputs.settings.blim
        if options.bpa:
            if options.bpa < blim.value:
                self._inputs.warn(
                    WarningCode.DOUBTFUL_SETTING,
                    "blim.bpa lies below Blim. Raise it, or set blim.method to from-bpa.",
                    "blim.bpa",
                )
            return Estimate(options.bpa, note="Bpa is set in blim.bpa.")
        if blim.label == "advice" and options.sigma is None:
            agreed_bpa = self._inputs.agreed_point("bpa")
            if agreed_bpa.exists:
                return agreed_bpa
        return blim_methods.bpa_from_blim(blim, options.sigma, self._curves.history)

    @cached_property
    def bpa(self) -> Estimate:
        """Return the Bpa that later results use."""
        given = self._inputs.given.limits.get("bpa")
        return self._inputs.decide(Kind.BPA, given, lambda: self.bpa_of(self.blim))
