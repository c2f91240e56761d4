"""The sources of uncertainty beyond the fitted curve and the assessment.

A source is one entry in SOURCES. It says which inputs to try in place of the estimate's, and how to
read a standard error from the results. Every reference point then gets its share of that source.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from refpts_cli.analysis.history import History, future_schedule
from refpts_cli.analysis.uncertainty import drift, natural_mortality
from refpts_cli.analysis.uncertainty.members import Members, Variation
from refpts_cli.data.stock import Stock
from refpts_cli.errors import RefptsError
from refpts_cli.numerics.arrays import Array
from refpts_cli.recruitment.fit import akaike_weights
from refpts_cli.recruitment.relationship import Relationship
from refpts_cli.results.estimates import Unavailable
from refpts_cli.results.intervals import Contribution
from refpts_cli.results.sentences import sentences
from refpts_cli.settings.stock_keys import Settings, split_names

DRIFT = "drift"
NATURAL_MORTALITY = "m"
CURVE_CHOICE = "curve"
ALL = "all"


class Rival(NamedTuple):
    """A stock-recruit curve that was fitted to the same pairs as the others, and its AICc."""

    model: str
    curve: Relationship
    aicc: float


class Baseline(Protocol):
    """The inputs of the estimates, from which a source's members depart."""

    @property
    def stock(self) -> Stock:
        """The stock as it was read."""

    @property
    def settings(self) -> Settings:
        """The stock's settings."""

    @property
    def history(self) -> History:
        """The stock's past."""

    @property
    def rivals(self) -> list[Rival]:
        """The chosen curve, followed by the other forms that are fitted beside it."""

    def curve_on(self, history: History) -> Relationship | None:
        """Return the chosen curve as another history gives it, or None if there is no curve."""


def _drift(baseline: Baseline) -> Variation:
    settings = baseline.settings
    return drift.between_windows(
        baseline.history.required_at_age, settings.averaging, settings.brp.yield_
    )


def _natural_mortality(baseline: Baseline) -> Variation:
    """Multiply all M by exp(-m_cv) and exp(m_cv). The log-se is half the log difference.

    The stock's past and its curve are estimated again under each, and selectivity is kept.
    """
    settings = baseline.settings
    m_cv = settings.uncertainty.m_cv
    members = []
    for factor in (math.exp(-m_cv), math.exp(m_cv)):
        with_same_f = natural_mortality.with_m_times(baseline.history, factor)
        schedule = future_schedule(with_same_f, settings.averaging)
        history = natural_mortality.reestimated(baseline.history, baseline.stock, factor)
        members.append(
            Members(
                schedule=schedule.with_yield_as(settings.brp.yield_),
                history=history,
                recruitment=baseline.curve_on(history),
            )
        )
    return Variation(tuple(members), lambda log_ratios: abs(log_ratios[1] - log_ratios[0]) / 2)


def _curve_choice(baseline: Baseline) -> Variation:
    """Try each rival curve. The log-se is sqrt(sum of w log(rival's point / estimate)^2).

    The Akaike weights w are those of the curves that have the point.
    """
    rivals = baseline.rivals
    members = tuple(Members(recruitment=rival.curve) for rival in rivals)
    aicc = np.array([rival.aicc for rival in rivals])
    return Variation(members, partial(_weighted_root_mean_square, aicc=aicc))


def _weighted_root_mean_square(log_ratios: Array, *, aicc: Array) -> float:
    is_usable = np.isfinite(log_ratios) & np.isfinite(aicc)
    if is_usable.sum() <= 1:
        return math.nan
    return math.sqrt(akaike_weights(aicc[is_usable]) @ log_ratios[is_usable] ** 2)


@dataclass(frozen=True)
class UncertaintySource:
    """One source of uncertainty. `variation` raises Unavailable if the stock cannot show it."""

    description: str
    variation: Callable[[Baseline], Variation]
    varies_schedule: bool = False  # whether it can move a per-recruit point
    varies_history: bool = False  # whether it can move a Blim that is read from the pairs


SOURCES = {
    DRIFT: UncertaintySource("drift in biology and selectivity", _drift, varies_schedule=True),
    NATURAL_MORTALITY: UncertaintySource(
        "natural mortality", _natural_mortality, varies_schedule=True, varies_history=True
    ),
    CURVE_CHOICE: UncertaintySource("the choice of recruitment model", _curve_choice),
}


def requested_sources(settings: Settings) -> list[str]:
    """Return the sources that every interval is to include. M counts whenever its CV is set."""
    options = settings.uncertainty
    named = split_names(options.include)
    included = set(SOURCES) if ALL in named else set(named)
    if options.m_cv > 0:
        included.add(NATURAL_MORTALITY)
    else:
        included.discard(NATURAL_MORTALITY)
    return [name for name in SOURCES if name in included]


Results = Mapping[str, Array]  # by quantity, each [member or 1, 1]


class FurtherSources:
    """The sources of uncertainty around one curve's estimates. Each one's members are made once."""

    def __init__(self, baseline: Baseline, warn: Callable[[str], None]) -> None:
        self._baseline = baseline
        self._warn = warn
        self._variations: dict[str, Variation | RefptsError] = {}

    @property
    def requested(self) -> list[str]:
        """The sources that every interval is to include."""
        return requested_sources(self._baseline.settings)

    def _variation(self, source: str) -> Variation | RefptsError:
        """Return how the stock varies under one source, or the error that prevents it."""
        if source not in self._variations:
            try:
                self._variations[source] = SOURCES[source].variation(self._baseline)
            except Unavailable as error:
                self._variations[source] = error
            except RefptsError as error:  # An assessment could not be fitted again.
                self._variations[source] = error
                self._warn(
                    sentences(f"The intervals leave out {SOURCES[source].description}.", str(error))
                )
        return self._variations[source]

    def contributions(
        self, sources: Iterable[str], estimates: Results, under: Callable[[Members], Results]
    ) -> dict[str, list[Contribution]]:
        """Return, for each quantity in `estimates`, what each of these sources adds to its error.

        `under` works the same quantities out again from a source's members.
        """
        by_quantity: dict[str, list[Contribution]] = {name: [] for name in estimates}
        for source in sources:
            description = SOURCES[source].description
            variation = self._variation(source)
            if isinstance(variation, RefptsError):
                for contributions in by_quantity.values():
                    contributions.append(
                        Contribution(source, description, math.nan, str(variation))
                    )
                continue
            member_results = [under(members) for members in variation.members]
            for name, estimate in estimates.items():
                values = [np.ravel(results.get(name, np.nan)) for results in member_results]
                with np.errstate(all="ignore"):
                    log_ratios = np.log(np.concatenate(values) / estimate.item())
                log_se = variation.log_se(np.where(np.isfinite(log_ratios), log_ratios, np.nan))
                obstacle = "Too few of the alternatives give this reference point."
                by_quantity[name].append(Contribution(source, description, float(log_se), obstacle))
        return by_quantity

    def contributions_to(
        self, sources: Iterable[str], estimate: float, under: Callable[[Members], Array]
    ) -> list[Contribution]:
        """Return what each of these sources adds to the error of a single quantity."""
        estimates = {"point": np.array(estimate)}
        by_name = self.contributions(sources, estimates, lambda members: {"point": under(members)})
        return by_name["point"]
