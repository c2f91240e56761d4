"""The results that were given with --from, as the same typed values that refpts works out."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import msgspec

from refpts_cli.analysis.inputs.dependencies import LESLIE, PER_RECRUIT, REUSABLE_STEPS
from refpts_cli.analysis.stock_recruit.fit_results import CurveFit
from refpts_cli.errors import RefptsError
from refpts_cli.formats.result_table.provenance import Provenance
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.results.estimates import Estimate, Estimates, Origin, Reason, Source
from refpts_cli.results.rows import SELECTED, Row
from refpts_cli.results.stock_warnings import StockWarning
from refpts_cli.settings.effects import Kind
from refpts_cli.settings.key_tracking import from_text
from refpts_cli.settings.stock_keys import Recruitment

OPTION_PREFIX = "option."  # of the rows in which fit-sr records the options of a fit


class GivenRow(NamedTuple):
    """A given row in refpts's own units, with the kind of result that it holds."""

    row: Row
    kind: Kind
    source: Source
    provenance: Provenance | None  # what the step that wrote the row recorded

    @property
    def is_by_hand(self) -> bool:
        """Return whether a person wrote this row, or edited it after a step wrote it."""
        return self.provenance is None

    @property
    def estimate(self) -> Estimate:
        """Return the row's value with its source."""
        estimate = replace(self.row.estimate, source=self.source)
        if self.is_by_hand and not estimate.note:
            estimate = replace(estimate, note="This value was supplied with --from.")
        if not estimate.exists and not estimate.reason:
            estimate = replace(estimate, reason=Reason.MISSING_INPUT)
        return estimate


@dataclass(frozen=True)
class GivenResults:
    """One stock's given results."""

    entries: tuple[GivenRow, ...] = ()
    provenance: Mapping[str, tuple[Provenance, ...]] = field(default_factory=dict)  # by step
    unknown_rows: tuple[Row, ...] = ()  # rows that hold no known result
    warnings: tuple[StockWarning, ...] = ()

    @cached_property
    def _by_step_and_method(self) -> dict[str, dict[str, Estimates]]:
        estimates: dict[str, dict[str, Estimates]] = defaultdict(lambda: defaultdict(dict))
        # Of a quantity that is given for several years, the last year's is kept.
        for entry in sorted(self.entries, key=lambda entry: entry.row.year or 0):
            row = entry.row
            if row.step in REUSABLE_STEPS:
                estimates[row.step][row.method][row.quantity] = entry.estimate
        return estimates

    def _estimates(self, step: str, method: str) -> Estimates:
        return self._by_step_and_method[step].get(method, {})

    def _candidates(self, step: str) -> dict[str, Estimates]:
        by_method = self._by_step_and_method[step]
        return {method: estimates for method, estimates in by_method.items() if method != SELECTED}

    @cached_property
    def fits(self) -> dict[str, CurveFit]:
        """Return the given stock-recruit fits, by model."""
        by_model = self._candidates("fit-sr")
        return {model: _as_fit(model, estimates) for model, estimates in by_model.items()}

    @property
    def model(self) -> Estimate | None:
        """Return the given choice of curve, whose label is the model's name."""
        choice = self._estimates("fit-sr", SELECTED).get("model")
        if choice and choice.label:
            return choice
        return None

    def at_seen_recruitment(self, method: str) -> Estimates:
        """Return the given biomasses that a method without a curve has found."""
        return self._estimates("brp", method)

    @property
    def blim_candidates(self) -> Estimates:
        """Return the given values of Blim, by method."""
        return {
            method: estimates["blim"]
            for method, estimates in self._candidates("blim").items()
            if "blim" in estimates
        }

    @property
    def limits(self) -> Estimates:
        """Return the selected Blim and Bpa, as far as they were given."""
        return self._estimates("blim", SELECTED)

    @property
    def per_recruit(self) -> Estimates:
        """Return the given per-recruit reference points."""
        return self._estimates("brp", PER_RECRUIT)

    @property
    def equilibria(self) -> dict[str, Estimates]:
        """Return the given equilibrium reference points, by model."""
        by_method = self._candidates("brp")
        return {model: points for model, points in by_method.items() if model in CURVES}

    @property
    def growth(self) -> Estimates:
        """Return r, the generation time and the productivity class, as far as they were given."""
        return self._estimates("brp", LESLIE)

    @property
    def targets(self) -> Estimates:
        """Return Fbrp, Btrg, Btrigger and Bthresh, as far as they were given."""
        return self._estimates("brp", SELECTED)

    @property
    def stochastic(self) -> dict[str, Estimates]:
        """Return the given stochastic reference points, by projection method."""
        return self._candidates("fp05")

    @property
    def ftrg(self) -> Estimate | None:
        """Return the given target F."""
        return self._estimates("fp05", SELECTED).get("ftrg")

    @property
    def by_hand(self) -> list[GivenRow]:
        """Return the hand-written and edited rows that other results can depend on."""
        return [
            entry for entry in self.entries if entry.is_by_hand and entry.kind is not Kind.REPORTED
        ]

    def only(self, keeps: Callable[[GivenRow], bool]) -> "GivenResults":
        """Return the given results that pass a test."""
        return GivenResults(tuple(filter(keeps, self.entries)))


def _as_fit(model: str, given: Estimates) -> CurveFit:
    """Gather a curve's given rows into a fit, with the options that it was fitted under."""
    estimates = {}
    options = {}
    for name, estimate in given.items():
        if name.startswith(OPTION_PREFIX):
            options[name.removeprefix(OPTION_PREFIX)] = from_text(estimate.label)
        else:
            estimates[name] = estimate
    source = _source_of_curve(model, given)
    was_fitted_to_pairs = "settings" in given  # Only such a fit has this row.
    if not was_fitted_to_pairs:
        return CurveFit(model, estimates, None, source)
    try:
        return CurveFit(model, estimates, msgspec.convert(options, Recruitment), source)
    except msgspec.ValidationError as error:
        raise RefptsError(
            f"{source.place}: an option of {model} is damaged ({error}); run fit-sr again"
        ) from None


def _source_of_curve(model: str, given: Estimates) -> Source:
    """Return the source of a curve. It counts as given by hand if any of its parameters is."""
    shaping_names = (*CURVES[model].parameters, "r0", "rmax")
    sources = [estimate.source for name, estimate in given.items() if name in shaping_names]
    for source in sources:
        if source.origin is Origin.GIVEN:
            return source
    if sources:
        return sources[0]
    first_row = next(iter(given.values()))
    return first_row.source
