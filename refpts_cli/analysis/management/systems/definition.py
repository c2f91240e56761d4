"""What an advice system consists of."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from refpts_cli.analysis.inputs.precedence import Inputs
from refpts_cli.analysis.management.point_lookup import PointLookup, PointSets
from refpts_cli.equilibrium.status_schemes import Scheme
from refpts_cli.numerics.arrays import Array
from refpts_cli.projection.harvest_rule import HarvestRule
from refpts_cli.projection.short_term import Outlook
from refpts_cli.results.estimates import Estimates
from refpts_cli.settings.stock_keys import Settings


@dataclass(frozen=True)
class DesignedRule:
    """A rule with its reference points filled in, and the Bthresh that it is judged against."""

    rule: HarvestRule
    bthresh: float
    note: str = ""  # says which reference point its F is


class CatchLimits(Protocol):
    """A council's way from a stock at the start of a year to that year's catch limits.

    Arrays are [1, iteration], and catches are in tonnes.
    """

    @property
    def description(self) -> str:
        """The rule in a sentence."""

    @property
    def assumptions(self) -> Estimates:
        """The choices that the limits depend on, to be shown beside them."""

    def constants(self, year: int) -> Estimates:
        """Return what the rule applies in a year, whatever the state of the stock."""

    def limits(self, outlook: Outlook, year: int) -> dict[str, Array]:
        """Return the OFL, the ABC and any ACL, by their names in the result table."""

    def f(self, outlook: Outlook, year: int) -> Array:
        """Return the Fbar that takes the whole of the lowest limit."""


class AgreedShare(NamedTuple):
    """A reference point as a multiple of a value under [advice]."""

    key: str
    factor: float = 1.0


@dataclass(frozen=True)
class AdviceSystem:
    """A body's way of giving advice. Its name is also that of its rule and of its scheme."""

    name: str
    title: str
    scheme: Scheme
    rule: Callable[[PointSets, Settings], DesignedRule]  # as simulate tests it
    headline: str  # the scenario that is the basis of its advice
    # Builds a council's catch limits, given the points in force and the last year with catch.
    catch_limits: Callable[[Inputs, PointLookup, int], CatchLimits] | None = None
    # Its targets as they follow from agreed values, where the stock file has those.
    agreed_targets: Callable[[Settings], Mapping[str, AgreedShare]] = lambda _: {}
    # The choices behind its targets, to be shown beside them.
    choices: Callable[[Inputs], Estimates] = lambda _: {}
    terms: Mapping[str, str] = field(default_factory=dict)  # its own words for quantities
    # A rebuilding run counts from the year in which it first reaches the target.
    stays_rebuilt: bool = False
    # The biomass that a stock is rebuilt to, and the others whose years of recovery are reported,
    # each with the probability that must be exceeded.
    rebuilding_target: str = "btrg"
    recovery_tests: Mapping[str, float] = field(default_factory=dict)
    rebuilding_scenarios: tuple[str, ...] = ()
