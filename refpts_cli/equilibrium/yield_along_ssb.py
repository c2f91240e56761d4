"""The MSY reference points of a bootstrap's many curves, found by SSB instead of by F."""

from dataclasses import dataclass

import numpy as np

from refpts_cli.equilibrium.search import MSY_RANGE
from refpts_cli.equilibrium.tabulated import Tabulated
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.solvers import find_root, golden_peak
from refpts_cli.recruitment.relationship import POSITIONS, REPLICATE_STEPS, Relationship

POSITION_STEP = 1e-3  # a small step in log SSB


def has_one_hump(recruitment: Relationship) -> bool:
    """Return whether a curve is of a simple form, under which yield has a single peak.

    Under a depensatory curve or a spline, SSB can fall suddenly to a lower stable level as F rises.
    """
    return recruitment.curve.compensatory and recruitment.curve.delta_method


@dataclass(frozen=True)
class YieldAlongSsb:
    """A bootstrap's equilibrium yield as a function of SSB instead of F.

    A position is log(SSB / the highest observed SSB), and a log rate is log(R / SSB). At
    equilibrium the log rate is -log(SPR), from which the tables give F and YPR. So no equilibrium
    has to be solved for.
    """

    recruitment: Relationship
    tables: Tabulated

    def msy_points(self) -> dict[str, Array]:
        """Return Fmsy with its range, Bmsy and MSY; NaN where yield has no interior peak."""
        grid, grid_yields = self._grid_and_yields()
        best = np.clip(grid_yields.argmax(axis=1, keepdims=True), 1, len(grid) - 2)
        peak, msy = golden_peak(self._yield_at, grid[best - 1], grid[best + 1])
        fmsy = self._f_at(peak)
        can_be_fished_harder = self._yield_at(peak - POSITION_STEP) >= 0
        is_interior = (msy > 0) & can_be_fished_harder & np.isfinite(fmsy)
        ends = self._range_ends(grid=grid, grid_yields=grid_yields, peak=peak, msy=msy)
        f_at_ends = self._f_at(ends)
        points = {
            "fmsy": fmsy,
            "fmsy_lower": f_at_ends[:, :1],
            "fmsy_upper": f_at_ends[:, 1:],
            "bmsy": self.recruitment.highest_ssb * np.exp(peak),
            "msy": msy,
        }
        return {name: np.where(is_interior, value, np.nan) for name, value in points.items()}

    def _grid_and_yields(self) -> tuple[Array, Array]:
        """Return a grid of positions, and the yields [member, position] on it."""
        if has_one_hump(self.recruitment):
            grid = POSITIONS[::3]  # a coarse grid finds it
            log_rates = self.recruitment.log_rate(grid[None])
        else:
            grid = POSITIONS
            log_rates = self.recruitment.stable_rates
        return grid, self._reachable_yield(grid, log_rates)

    def _range_ends(self, *, grid: Array, grid_yields: Array, peak: Array, msy: Array) -> Array:
        """Return the highest and the lowest position that yield 95% of MSY: [member, 2]."""
        level = MSY_RANGE * msy
        is_high = grid_yields >= level
        first_high = grid[is_high.argmax(axis=1, keepdims=True)]
        last_high = grid[::-1][is_high[:, ::-1].argmax(axis=1, keepdims=True)]
        has_high = is_high.any(axis=1, keepdims=True)
        highest = np.where(has_high, np.maximum(last_high, peak), peak)
        lowest = np.where(has_high, np.minimum(first_high, peak), peak)
        next_above = np.searchsorted(grid, highest, "right")
        next_below = np.searchsorted(grid, lowest) - 1
        inner = np.hstack([highest, lowest])
        outer = grid.take(np.hstack([next_above, next_below]), mode="clip")

        shift = 20  # find_root's tolerance is relative, and positions lie around 0

        def excess_yield(shifted_position: Array) -> Array:
            position = shifted_position - shift
            return self._yield(position, self.recruitment.stable_rate(position)) - level

        shifted_ends = find_root(
            excess_yield, inner + shift, outer + shift, 1e-6, steps=REPLICATE_STEPS + 2
        )
        return shifted_ends - shift

    def _yield(self, position: Array, log_rate: Array) -> Array:
        recruits = self.recruitment.highest_ssb * np.exp(position + log_rate)
        return recruits * self.tables.ypr_at(log_rate)

    def _reachable_yield(self, position: Array, log_rate: Array) -> Array:
        """Return the yield, or -1 where even the highest F does not bring SSB this low."""
        return np.where(self.tables.is_in_reach(log_rate), self._yield(position, log_rate), -1.0)

    def _yield_at(self, position: Array) -> Array:
        return self._reachable_yield(position, self.recruitment.stable_rate(position))

    def _f_at(self, position: Array) -> Array:
        is_known = np.isfinite(position)
        log_rate = self.recruitment.stable_rate(np.where(is_known, position, 0))
        return self.tables.f_at(np.where(is_known, log_rate, np.nan))
