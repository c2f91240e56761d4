"""The members of an ensemble: alternative inputs, from which a result is worked out again.

Every source of uncertainty is a set of such members, and a rule for reading a standard error from
the results under them.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from refpts_cli.analysis.history import History
from refpts_cli.equilibrium.points import Equilibrium
from refpts_cli.equilibrium.schedule import Schedule
from refpts_cli.numerics.arrays import Array
from refpts_cli.recruitment.relationship import Relationship
from refpts_cli.results.estimates import Estimate, Origin

# The Blim methods whose value is a number that was agreed, and so follows no other input.
_AGREED_BLIMS = ("advice", "from-bpa")


@dataclass(frozen=True, kw_only=True)
class Members:
    """One member, or many along the arrays' member axis. None stands for the estimate's input."""

    recruitment: Relationship | None = None
    schedule: Schedule | None = None  # built from the members' own values at age
    history: History | None = None  # the past numbers and F that go with those values
    selectivity: Array | None = None  # multipliers on selectivity, [age, member, 1]
    ssb: Array | None = None  # multipliers on the last year's SSB, [member, 1]
    fbar: Array | None = None  # multipliers on the last year's Fbar, [member, 1]

    @property
    def varies_schedule(self) -> bool:
        """Whether the members' biology or selectivity differs from the estimate's."""
        return self.schedule is not None or self.selectivity is not None

    def varied(self, schedule: Schedule) -> Schedule:
        """Return the members' biology and selectivity, given the estimate's."""
        schedule = self.schedule or schedule
        if self.selectivity is None:
            return schedule
        return replace(schedule, selectivity=schedule.selectivity * self.selectivity)

    def around(self, system: Equilibrium) -> Equilibrium:
        """Return the members' equilibrium model, given the estimate's."""
        return Equilibrium(self.varied(system.schedule), self.recruitment or system.recruitment)

    def blim_ratio(self, blim: Estimate, system: Equilibrium, history: History) -> Array:
        """Return the members' Blim over the estimate's, [member or 1, 1].

        A fraction of B0 follows the members' B0. A Blim that was read from the pairs follows their
        SSB in the year whose SSB is nearest to it. An agreed Blim stays as it is.
        """
        unchanged = np.ones((1, 1))
        if blim.source.origin is Origin.GIVEN or blim.label in _AGREED_BLIMS:
            return unchanged
        if blim.label == "b0-fraction":
            no_fishing = np.zeros((1, 1))
            return self.around(system).positive_ssb(no_fishing) / system.positive_ssb(no_fishing)
        ssb = history.series.ssb
        if self.history is None or not np.isfinite(ssb).any():
            return unchanged
        nearest = np.nanargmin(np.abs(ssb - blim.value))
        return np.full((1, 1), self.history.series.ssb[nearest] / ssb[nearest])


@dataclass(frozen=True)
class Variation:
    """The members that carry one source of uncertainty, and how their results are read.

    `log_se` takes log(member's result / estimate) for all the members in order, with NaN for a
    member that has no result. It returns the standard error of the log result, or NaN if too many
    members have none.
    """

    members: tuple[Members, ...]
    log_se: Callable[[Array], float]
