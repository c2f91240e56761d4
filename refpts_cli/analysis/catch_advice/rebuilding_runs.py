"""The stochastic runs of a rebuilding analysis, and the years and the F that are read off them.

Every F and scenario meets the same random recruits, so that their differences are not noise.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from refpts_cli.analysis.catch_advice.scenarios import fixed_target
from refpts_cli.equilibrium.search import HIGHEST_F
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.distributions import Z95
from refpts_cli.numerics.solvers import find_root
from refpts_cli.projection import engine
from refpts_cli.projection.short_term import Outlook, Policy, projected_under
from refpts_cli.results.estimates import (
    Estimate,
    Reason,
    undefined,
)

_F_TOLERANCE = 1e-4
_FIRST_F_TRIED = 0.05
MONTE_CARLO = "The interval shows Monte Carlo error."


class RunYear(NamedTuple):
    """One year of all the runs. Each array is [run]."""

    ssb: Array
    catch: Array
    fbar: Array
    # The SSB by which a run is judged: this year's, or the highest so far if it stays rebuilt.
    judged_ssb: Array


class Runs:
    """The runs under one policy from the plan's start. A year is projected when it is needed."""

    def __init__(
        self, fished: Iterator[engine.Year], years: list[int], *, stays_rebuilt: bool
    ) -> None:
        self._fished = fished
        self.years = years
        self._stays_rebuilt = stays_rebuilt
        self._done: list[RunYear] = []

    def in_year(self, year: int) -> RunYear:
        """Return the runs in a year."""
        position = self.years.index(year)
        while len(self._done) <= position:
            fished = next(self._fished)
            ssb = fished.ssb[0]
            judged_ssb = ssb
            if self._stays_rebuilt and self._done:
                judged_ssb = np.maximum(ssb, self._done[-1].judged_ssb)
            fbar = np.broadcast_to(fished.fishing.fbar, fished.ssb.shape)[0]
            self._done.append(RunYear(ssb, fished.catch[0], fbar, judged_ssb))
        return self._done[position]

    def first_year(self, has_happened: Callable[[RunYear], bool], note: str) -> Estimate:
        """Return the first year in which something holds, or why there is none."""
        for year in self.years:
            if has_happened(self.in_year(year)):
                return Estimate(year, note=note)
        return undefined(
            f"This does not happen by {self.years[-1]}. Raise rebuild.years to look further ahead.",
            Reason.OUT_OF_REACH,
        )


class RebuildingRuns:
    """The runs from one start under any policy, judged against a target SSB in tonnes.

    `last_catch` is the catch of the year before the first of `years`. With `stays_rebuilt`, a run
    counts as rebuilt from the year in which it first reaches the target.
    """

    def __init__(
        self,
        start: Outlook,
        last_catch: Array | float,
        years: list[int],
        target: float,
        *,
        stays_rebuilt: bool,
    ) -> None:
        self._start = start
        self._last_catch = last_catch
        self._years = years
        self._target = target
        self._stays_rebuilt = stays_rebuilt
        self.at_constant: Callable[[float], Runs] = cache(
            lambda f: self.under(fixed_target("f", f))
        )

    def under(self, policy: Policy, *, stays_rebuilt: bool = False) -> Runs:
        """Return the runs under a policy. With `stays_rebuilt`, reaching the target once counts."""
        projected = projected_under(policy, self._start, self._years, self._last_catch)
        return Runs(
            (fished for _, fished in projected),
            self._years,
            stays_rebuilt=stays_rebuilt or self._stays_rebuilt,
        )

    def share_rebuilt(self, year: RunYear) -> float:
        """Return the share of the runs that count as rebuilt in a year."""
        return float((year.judged_ssb >= self._target).mean())

    def median_year(self, runs: Runs, note: str) -> Estimate:
        """Return the first year in which half the runs count as rebuilt.

        Its limits are the years in which the share passes 0.5 less and plus 1.96 binomial
        standard errors.
        """
        estimate = runs.first_year(lambda year: self.share_rebuilt(year) >= 0.5, note)
        reach = Z95 * 0.5 / math.sqrt(self._start.numbers.shape[-1])
        earliest = runs.first_year(lambda year: self.share_rebuilt(year) >= 0.5 - reach, "")
        latest = runs.first_year(lambda year: self.share_rebuilt(year) >= 0.5 + reach, "")
        if not latest.exists:
            return estimate
        return replace(estimate, lower=earliest.value, upper=latest.value).with_closing_note(
            MONTE_CARLO
        )

    def highest_f(self, year: int, probability: float) -> float:
        """Return the highest constant F that rebuilds by a year with a probability.

        It is NaN if even a closure does not, and infinite if every F does. The share of runs that
        are rebuilt is a step function of F, so the search is on the SSB of the run that decides it.
        """
        count = self._start.numbers.shape[-1]
        needed = min(max(math.ceil(probability * count - 1e-9), 1), count)

        def margin(f: Array) -> Array:
            """Return how far the last of the runs that are needed lies above the target."""
            judged_ssb = self.at_constant(float(f)).in_year(year).judged_ssb
            return np.array(np.sort(judged_ssb)[-needed] / self._target - 1)

        low, high = 0.0, _FIRST_F_TRIED
        while margin(np.array(high)) >= 0:
            if high == HIGHEST_F:
                return math.inf
            low, high = high, min(4 * high, HIGHEST_F)
        f = float(find_root(margin, np.array(low), np.array(high), _F_TOLERANCE))
        # The root is found from either side, and the F must lie on the side that rebuilds.
        if margin(np.array(np.nan_to_num(f))) < 0:
            f = max(f - 2 * _F_TOLERANCE * (f + _FIRST_F_TRIED), 0) if f > 0 else math.nan
        return f
