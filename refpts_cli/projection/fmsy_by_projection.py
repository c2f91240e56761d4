"""Fmsy as the best constant F in a long forecast without noise.

This is the second estimator of Albertsen and Trijoulet (2020), section 2.3.2,
doi:10.1016/j.fishres.2020.105618.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from refpts_cli.data.stock import AtAge
from refpts_cli.equilibrium.fishing import Fishing
from refpts_cli.equilibrium.points import Equilibrium, Points
from refpts_cli.equilibrium.search import Search
from refpts_cli.numerics.arrays import Array
from refpts_cli.projection import engine
from refpts_cli.projection.population import Population, expected_recruits

YEARS = 100
AVERAGED_YEARS = 20
SETTLED = 0.01  # the most by which the averaged years' yields may differ, relative to their mean


@dataclass(frozen=True)
class Forecast:
    """A forecast of 100 years from the assessed numbers, under an equilibrium's assumptions."""

    at_age: AtAge
    last_year: int  # the position of the assessed year that the forecast follows
    equilibrium: Equilibrium

    def _ssb_and_yield(self, fbar: Array) -> tuple[Array, Array]:
        """Return SSB and yield [averaged year, member, point] at Fbar [member or 1, point]."""
        schedule = self.equilibrium.schedule
        fishing = Fishing(schedule, fbar)
        recruiter = partial(expected_recruits, self.equilibrium.recruitment)
        # Members may differ in F, in schedule or in curve; one call broadcasts all three.
        members, points = recruiter(fishing.survival[0]).shape
        population = Population.after(self.at_age, self.last_year, schedule, (members, points))
        future = engine.SteadyFuture(YEARS, schedule, recruiter)
        years = engine.run(population, future, engine.at_constant(fishing), AVERAGED_YEARS)
        ssb, yields = np.array([(year.ssb, year.landings) for year in years]).swapaxes(0, 1)
        return ssb, yields

    def points(self, near: Points | None = None) -> Points:
        """Find the F with the highest mean yield in years 81 to 100, and the means there.

        Each result is [member, 1], with SSB and yield in tonnes. `drift` is the range of those
        years' yields over their mean. When the members are the delta method's, `near` holds the
        estimate's own points, which spares a search.
        """

        def mean_yield(fbar: Array) -> Array:
            _, yields = self._ssb_and_yield(fbar)
            return yields.mean(axis=0)

        with np.errstate(all="ignore"):
            fmsy = Search(near["fmsy_forecast"] if near else None).f_of_maximum(mean_yield)
            ssb, yields = self._ssb_and_yield(fmsy)
            msy = yields.mean(axis=0)
            return {
                "fmsy_forecast": fmsy,
                "bmsy_forecast": ssb.mean(axis=0),
                "msy_forecast": msy,
                "drift": np.ptp(yields, axis=0) / msy,
            }
