"""Albertsen and Trijoulet's second estimator of Fmsy (section 2.3.2): the best constant F in a long forecast."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from refpts_cli.data.stock import AtAge
from refpts_cli.equilibrium.points import Equilibrium, Points
from refpts_cli.equilibrium.schedule import Fishing
from refpts_cli.equilibrium.search import Search
from refpts_cli.numerics.arrays import Array
from refpts_cli.projection import engine
from refpts_cli.projection.population import Population, expected_recruits

YEARS = 100
AVERAGED_YEARS = 20
SETTLED = 0.01  # the most by which the averaged years' yields may differ


@dataclass(frozen=True)
class Forecast:
    stock: AtAge
    last_year: int
    system: Equilibrium

    def last_years(self, f: Array) -> Array:
        """SSB and yield at Fbar [member or 1, point]: [2, year, member, point]."""
        fishing = Fishing(self.system.schedule, f)
        future = engine.Steady(YEARS, fishing.schedule, partial(expected_recruits, self.system.recruitment))
        rows, points = future.expected(fishing.survival[0]).shape
        population = Population.after(self.stock, self.last_year, fishing.schedule, (rows, points))
        years = engine.run(population, future, engine.at_constant(fishing), AVERAGED_YEARS)
        return np.array([(year.ssb, year.landings) for year in years]).swapaxes(0, 1)

    def points(self, near: Points | None = None) -> Points:
        """`near` holds the estimate's own points when the system is a delta-method ensemble."""
        with np.errstate(all="ignore"):
            search = Search(near["fmsy_forecast"] if near else None)
            fmsy = search.highest(lambda f: self.last_years(f)[1].mean(axis=0))
            ssb, yields = self.last_years(fmsy)
            msy = yields.mean(axis=0)
            return {
                "fmsy_forecast": fmsy,
                "bmsy_forecast": ssb.mean(axis=0),
                "msy_forecast": msy,
                "drift": np.ptp(yields, axis=0) / msy,
            }
